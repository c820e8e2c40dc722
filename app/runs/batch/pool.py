"""Tasks on local processes, through a pool of threads that each watch one."""

import queue
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from tariffopt.runs.batch.process import Process
from tariffopt.runs.batch.task import Ending, Task
from tariffopt.solvers.plugin import usable_cores


def run_here(tasks: Sequence[Task], jobs: int) -> Generator[tuple[Task, Ending]]:
    """As they finish. Each job has an equal share of the cores."""
    processes = [Process(threads_of(jobs)) for _ in range(min(jobs, len(tasks)))]
    idle: queue.SimpleQueue[Process] = queue.SimpleQueue()
    for process in processes:
        idle.put(process)
    folder = Path.cwd()

    def run(task: Task) -> tuple[Task, Ending]:
        process = idle.get()
        try:
            return task, process.run(task, folder)
        finally:
            idle.put(process)

    pool = ThreadPoolExecutor(max(1, len(processes)))
    try:
        for future in as_completed([pool.submit(run, task) for task in tasks]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.close()


def threads_of(jobs: int) -> int:
    return max(1, usable_cores() // jobs)
