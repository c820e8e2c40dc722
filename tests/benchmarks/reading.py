"""Ten years of one-minute readings, against pandas: python -m tests.benchmarks.reading"""

import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

# Each runs in a process of its own, for its peak of memory.
WRITING = """
import numpy, pandas
stamps = pandas.date_range("2015-01-01", "2025-01-01", freq="min", tz="Europe/Paris")[:-1]
texts = numpy.datetime_as_string(stamps.tz_localize(None).to_numpy(), "m").tolist()
kw = numpy.random.default_rng(0).gamma(9, 30, stamps.size).round(2).tolist()
rows = "".join(f"{{t}},{{p}}\\n" for t, p in zip(texts, kw)).replace("T", " ")
open({file!r}, "w").write("time,kW\\n" + rows)
"""
TIMING = """
import pathlib, resource, statistics, timeit, pandas
from tariffopt.instances.meter.reader import MeterSettings, read_meter
file = pathlib.Path({file!r})
seconds = statistics.median(timeit.repeat(lambda: {action}, number=1, repeat=3))
print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
"""
PANDAS = "pandas.read_csv(file, parse_dates=['time'], date_format='%Y-%m-%d %H:%M')"
ACTIONS = {
    "pandas": PANDAS,
    "pandas, with the zone": f"{PANDAS}['time'].dt.tz_localize('Europe/Paris', ambiguous='infer')",
    "tariffopt": "read_meter(file, MeterSettings()).summary()",
}


def run(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


if __name__ == "__main__":
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "load.csv")
        run(WRITING.format(file=file))
        figures = {
            name: run(TIMING.format(file=file, action=code)) for name, code in ACTIONS.items()
        }
    for name, (seconds, peak) in figures.items():
        ratio = float(seconds) / float(figures["pandas"][0])
        print(f"{name}: {float(seconds):.2f} s, {ratio:.2f} times pandas, {peak} MB")
