"""What a run's results depend on besides its inputs: the code, and the machine."""

import os
import platform
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

from tariffopt.batch.task import digest_of
from tariffopt.solvers.catalogue import added

_LIBRARIES = ("tariffopt", "pyomo", "pao", "highspy", "numpy", "scipy", "numba", "pandas")


@cache
def versions() -> dict[str, str]:
    """`source` tells apart two checkouts with one version number."""
    found = {}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    for point in (*added("solvers").values(), *added("problems").values()):
        if point.dist:
            found[point.dist.name] = point.dist.version
    root = Path(import_module("tariffopt").__path__[0])
    return {**found, "source": digest_of(sorted([*root.rglob("*.py"), *root.rglob("*.toml")]))}


@cache
def machine() -> str:
    processor = platform.machine()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        processor = next(x for x in lines if x.startswith("model name")).partition(":")[2].strip()
    system = f"{platform.system()} {platform.release()}"
    return f"{processor}, {os.cpu_count()} cores, {system}, Python {platform.python_version()}"
