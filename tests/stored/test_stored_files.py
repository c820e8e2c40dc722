"""Files as a release wrote them still open, whole, and give the same answer."""

import json
import shutil
from pathlib import Path

import pytest

import tariffopt
from tariffopt.models.solution import flattened
from tariffopt.runs.batch.journal import Journal

FORMAT_1 = Path(__file__).parent / "format_1"
STORED = json.loads((FORMAT_1 / "result.json").read_text())


def test_an_instance_and_its_result():
    model = tariffopt.load(FORMAT_1 / "site.dat")
    assert tariffopt.check(model, FORMAT_1 / "result.json").verified
    assert tariffopt.solve(model).solution == STORED["solution"]


def test_a_tariff_file_and_every_key_of_the_advice(cli):
    files = (FORMAT_1 / "load.csv", "--tariff", FORMAT_1 / "tariff.toml")
    today = cli("contract", *files, "--standard-steps", "--json").json
    assert today["details"]["bill"]["best"] == pytest.approx(STORED["details"]["bill"]["best"])
    assert dict(flattened(STORED)).keys() <= dict(flattened(today)).keys()


@pytest.mark.parametrize("name", ["day_ahead", "class_pricing", "tou_pricing", "plan_switching"])
def test_an_instance_and_every_key_of_its_result(name):
    model = tariffopt.load(FORMAT_1 / f"{name}.dat")
    stored = json.loads((FORMAT_1 / f"{name}.json").read_text())
    assert tariffopt.check(model, stored).verified
    today = tariffopt.solve(model).to_dict()
    assert today["objective"] == pytest.approx(stored["objective"])
    assert stored["solution"].keys() <= today["solution"].keys()
    assert dict(flattened(stored["details"])).keys() <= dict(flattened(today["details"])).keys()


def test_a_tlou_instance_and_every_key_of_its_result():
    model = tariffopt.load(FORMAT_1 / "tlou.dat")
    stored = json.loads((FORMAT_1 / "tlou.json").read_text())
    assert tariffopt.check(model, stored).verified
    today = tariffopt.solve(model).to_dict()
    assert today["solution"]["capacity"] == stored["solution"]["capacity"]
    assert stored["details"].keys() <= today["details"].keys()
    for before, now in zip(stored["details"]["front"], today["details"]["front"], strict=True):
        assert before.keys() <= now.keys()
        assert now["financial_loss"] == pytest.approx(before["financial_loss"])


def test_an_online_state_goes_on_with_its_locked_price():
    switcher = tariffopt.Switcher.load(FORMAT_1 / "switcher.json")
    assert (switcher.months, switcher.last_month, switcher.total_cost) == (1, "2026-01", 100)
    decision = switcher.step(1000, 0.3, 0.06)
    assert (decision.on_variable, decision.fee) == (1, 30)


def test_a_comparison_folder_opens_and_loses_no_run(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "comparison", tmp_path / "comparison")
    before = (folder / "runs.jsonl").read_text()
    with Journal(folder, "comparison", ()) as journal:
        statuses = sorted(ending.value["status"] for ending in journal.endings.values())
    assert statuses == ["feasible", "optimal", "unsupported"]
    table = tariffopt.compare(FORMAT_1 / "plan_switching.dat", solvers="ofa", out=folder)
    assert (folder / "runs.jsonl").read_text().startswith(before)
    stored = (FORMAT_1 / "comparison" / "results.csv").read_text().splitlines()[0].split(",")
    assert set(stored) <= set(table.columns)
