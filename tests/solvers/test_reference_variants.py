"""Variants as researchers write them, against optima that were computed without Pyomo."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[3] / "shared" / "variants"
EXPECTED = json.loads((FOLDER / "expected.json").read_text()) if FOLDER.is_dir() else {}
# Followers beyond the linear ones, and leaders that are not linear.
REFUSED = {
    "tou_continuous_prices",
    "tou_pure_shifting",
    "tou_quadratic_supply",
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_variant_gives_its_optimum_or_a_refusal_that_it_allows(cli, name):
    case = EXPECTED[name]
    data = [FOLDER / case["data"]] if case["data"] else []
    done = cli("solve", *data, "--model", FOLDER / f"{name}.py", "--json", "--time-limit", 20)
    if name in REFUSED or (done.status == 2 and "or_refuse" in case):
        assert done.status == 2
        assert case.get("or_refuse", "cannot solve") in done.err
    else:
        assert done.status == 0, done.err
        tolerance = case["tolerance"] * max(1, abs(case["objective"]))
        assert done.json["objective"] == pytest.approx(case["objective"], abs=tolerance)
        assert done.json["verified"]
