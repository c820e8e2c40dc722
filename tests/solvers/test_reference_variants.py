"""Variants as researchers write them, against optima that were computed without Pyomo."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[3] / "shared" / "variants"
EXPECTED = json.loads((FOLDER / "expected.json").read_text()) if FOLDER.is_dir() else {}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_variant_gives_its_optimum_or_a_refusal_that_it_allows(cli, name):
    case = EXPECTED[name]
    data = [FOLDER / case["data"]] if case["data"] else []
    done = cli("solve", *data, "--model", FOLDER / f"{name}.py", "--json", "--time-limit", 20)
    if done.status == 2 and "or_refuse" in case:
        assert case["or_refuse"] in done.err
    else:
        assert done.status == 0, done.err
        tolerance = case["tolerance"] * max(1, abs(case["objective"]))
        # A value that is only the best known may be beaten, as far as the bound allows.
        ends = (
            done.json["objective"],
            done.json["objective" if case.get("proved", True) else "bound"],
        )
        beaten = (ends[0] - case["objective"]) * (ends[1] - ends[0]) > 0
        assert beaten or ends[0] == pytest.approx(case["objective"], abs=tolerance)
        assert done.json["verified"]
