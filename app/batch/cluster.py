"""Tasks on a Dask cluster. Each takes its files along, so the workers need no shared disk."""

import json
import os
import tempfile
import threading
from collections.abc import Generator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from tariffopt.batch.pool import threads_of
from tariffopt.batch.process import Process
from tariffopt.batch.task import Ending, Task
from tariffopt.batch.versions import machine, versions
from tariffopt.batch.worker import mirrored
from tariffopt.instances.files import MAX_BYTES
from tariffopt.models.errors import InputError, listed, quoted

_PATIENCE = 30  # seconds, for the scheduler and then for a first worker
_own = threading.local()


def run_on_cluster(tasks: Sequence[Task], address: str) -> Generator[tuple[Task, Ending]]:
    """As they finish. Dask runs a lost worker's tasks again on the others."""
    if not tasks:
        return
    with _client(address) as client:
        from distributed import KilledWorker, as_completed

        waiting, sent = iter(tasks), {}
        finishing = as_completed(loop=client.loop, raise_errors=False)
        ahead = 2 * sum(client.nthreads().values()) + 2  # the files of the rest stay on disk

        def send(count: int) -> None:
            for task in islice(waiting, count):
                packed = _Packed(task, _contents(task.files), Path.cwd())
                future = client.submit(_run_packed, packed, pure=False)
                sent[future.key] = task
                finishing.add(future)

        send(ahead)
        for future in finishing:
            try:
                ending = future.result()
            except KilledWorker:
                ending = Ending("crash", "Each worker that took it was lost.", 0)
            except Exception as error:
                raise InputError(
                    f"--scheduler {address}: the cluster failed with {type(error).__name__}: "
                    f"{error}. The rows so far are kept; run the command again."
                ) from None
            yield sent.pop(future.key), ending
            future.release()
            send(1)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install ".[cluster]" in the clone.') from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, TypeError, ValueError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {quoted(address)}. Check the address."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
        for worker, theirs in client.run(versions).items():
            if other := [name for name, mine in versions().items() if theirs.get(name) != mine]:
                raise RuntimeError(f"{worker} has another version of {listed(other)}")
    except Exception as error:
        client.close()
        raise InputError(
            f"--scheduler {address}: {error}. Start workers that have the same packages as here."
        ) from None
    return client


class _Packed:
    """Dask would look through a dict or a dataclass for tasks of its own."""

    def __init__(self, task: Task, files: Mapping[Path, bytes], folder: Path) -> None:
        self.task, self.files, self.folder = task, files, folder


def _contents(files: Sequence[Path]) -> dict[Path, bytes]:
    """A file that cannot be read is left for the task to miss."""
    contents = {}
    for path in files:
        with suppress(OSError), path.open("rb") as file:
            contents[Path(os.path.abspath(path))] = file.read(MAX_BYTES + 1)  # noqa: PTH100
    return contents


def _run_packed(packed: _Packed) -> Ending:
    if not hasattr(_own, "process"):
        _own.process = Process(threads_of(_jobs_on_this_host()))
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        mirrored(root, packed.folder).mkdir(parents=True, exist_ok=True)
        for path, content in packed.files.items():
            mirrored(root, path).parent.mkdir(parents=True, exist_ok=True)
            mirrored(root, path).write_bytes(content)
        ending = _own.process.run(packed.task, mirrored(root, packed.folder), root)
    # Messages name the files as the sender does.
    value = json.loads(json.dumps(ending.value).replace(json.dumps(name)[1:-1], ""))
    return replace(ending, value=value, machine=machine())


def _jobs_on_this_host() -> int:
    from distributed import get_client, get_worker

    workers = get_client().scheduler_info(n_workers=-1)["workers"]
    host = workers[get_worker().address]["host"]
    return sum(each["nthreads"] for each in workers.values() if each["host"] == host)
