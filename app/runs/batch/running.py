"""Running the tasks that a journal does not have yet."""

import queue
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from tariffopt.models.errors import InputError
from tariffopt.models.options import Option, number
from tariffopt.runs.batch.journal import Journal
from tariffopt.runs.batch.process import Process
from tariffopt.runs.batch.task import Ending, Task
from tariffopt.solvers.plugin import usable_cores

Advance = Callable[[int, int], None]  # is told how many tasks are done, and how many there are

_JOBS = Option("jobs", None, number(1, 512, whole=True), "")


@dataclass(frozen=True)
class Runner:
    jobs: int
    scheduler: str | None

    @classmethod
    def of(cls, jobs: int | None, scheduler: str | None, owner: str) -> "Runner":
        if scheduler is not None and jobs is not None:
            raise InputError(f"{owner}: a cluster's workers set the jobs. Leave jobs out.")
        return cls(usable_cores() if jobs is None else _JOBS.read(jobs, owner), scheduler)

    def run(self, tasks: Sequence[Task], journal: Journal | None) -> Generator[tuple[str, Ending]]:
        """Each key once, with its ending: first those that are kept, then as they finish."""
        kept, unique = journal.endings if journal else {}, {task.key: task for task in tasks}
        yield from ((key, kept[key]) for key in unique if key in kept)
        pending = [task for key, task in unique.items() if key not in kept]
        if self.scheduler is None:
            endings = _run_here(pending, self.jobs)
        else:
            from tariffopt.runs.batch.cluster import run_on_cluster

            endings = run_on_cluster(pending, self.scheduler)
        with closing(endings):
            for task, ending in endings:
                if journal:
                    journal.add(task.key, ending)
                yield task.key, ending


def _run_here(tasks: Sequence[Task], jobs: int) -> Generator[tuple[Task, Ending]]:
    """As they finish, through a pool of threads that each watch a process."""
    processes = [Process(jobs) for _ in range(min(jobs, len(tasks)))]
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
