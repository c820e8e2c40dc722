"""The example package adds a problem and a solver through its entry points."""

import json
import os
import subprocess
import tomllib

import pytest

from tests.compare_support import COMMAND
from tests.tlou_support import EXAMPLES


@pytest.fixture
def installed(write, tmp_path):
    """As pip would leave it, with one more entry point that is broken."""
    project = tomllib.loads((EXAMPLES / "charging" / "pyproject.toml").read_text())["project"]
    groups = project["entry-points"]
    groups["tariffopt.problems"]["broken"] = "nowhere:PROBLEM"
    lines = (
        line
        for group, points in groups.items()
        for line in (f"[{group}]", *(f"{name} = {value}" for name, value in points.items()))
    )
    write("charging-1.0.dist-info/entry_points.txt", "\n".join(lines))
    write("charging-1.0.dist-info/METADATA", f"Name: {project['name']}\nVersion: 1.0\n")
    write("night.dat", (EXAMPLES / "charging" / "night.dat").read_text())
    paths = os.pathsep.join(map(str, (tmp_path, EXAMPLES / "charging")))

    def run(*arguments):
        settings = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": paths}, "text": True}
        done = subprocess.run(
            [*COMMAND, *arguments, "--json"], capture_output=True, check=True, **settings
        )
        assert "the problem broken is left out" in done.stderr
        return json.loads(done.stdout)

    return run


def test_it_is_solved_described_and_compared(installed):
    result = installed("solve", "night.dat")
    assert (result["solver"], result["solution"]) == (
        "cheapest_first",
        {"charge": {"22": 0, "23": 7, "0": 3}},
    )
    assert installed("describe", "charging")["solvers"] == ["cheapest_first", "highs"]
    rows = installed("compare", "night.dat", "--sweep", "need=10,20,30", "--jobs", "1")["rows"]
    assert [row["objective"] for row in rows] == pytest.approx([1.3, 1.3, 3.9, 3.9, None, None])
