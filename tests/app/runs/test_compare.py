"""Comparisons: a row for each run whatever happens, and a folder that goes on after a kill."""

import csv
import json
import subprocess
import threading
from html.parser import HTMLParser

import pandas as pd
import pytest

import tariffopt
from tariffopt.core.problems import PROBLEMS
from tariffopt.runs.batch import cluster as remote
from tariffopt.runs.batch.running import Runner
from tariffopt.runs.batch.task import Ending, Task
from tariffopt.runs.comparison import run
from tariffopt.runs.comparison.entrants import entrants_of
from tariffopt.runs.comparison.planning import Plan, plan
from tariffopt.runs.comparison.table import disputes, table_of
from tariffopt.runs.tabular import csv_text, latex_text, markdown_text
from tests.compare_support import COMMAND, SLOW, UNRULY, cluster, lines_of, wait_for
from tests.day_ahead_support import STREET
from tests.plan_switching_support import YEAR
from tests.tlou_support import EXAMPLES, HOME
from tests.town_support import HAMLET, VILLAGE

FEES = list(range(1, 17))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def slow(write, tmp_path):
    """A variant that logs each run, on an instance that includes another file."""
    write("neighbour.py", f"LOG = {str(tmp_path / 'log')!r}")
    write("slow.py", SLOW)
    write("data/months.inc", YEAR)
    write("data/year.dat", "include months.inc;")
    return {"solvers": "gchase", "sweep": {"cancellation_fee": FEES}, "model": "slow.py"}


def test_every_problem_and_a_broken_file(cli, write, tmp_path):
    texts = [PROBLEMS["contract"].examples[1].read_text(), STREET, HOME, VILLAGE, HAMLET, YEAR]
    for name, text in zip(PROBLEMS, texts, strict=True):
        write(f"all/{name}.dat", text)
    write("all/broken.dat", YEAR[:90])
    done = cli("compare", "all", "--out", "out", "--json")
    table = pd.read_csv("out/results.csv", keep_default_na=False).set_index(["problem", "solver"])
    pairs = [(name, solver) for name in PROBLEMS for solver in PROBLEMS[name].solvers]
    assert (done.status, len(done.json["rows"])) == (0, len(pairs) + 1)
    pairs.remove(("tlou", "general"))  # which gives no front
    assert table.loc[("tlou", "general"), "status"] == "unsupported"
    assert table.loc[pairs, "verified"].all()
    assert not table["disputed"].any()
    assert "the file ends inside" in table.loc[("", ""), "message"]
    optimum = tariffopt.solve(tariffopt.load("all/plan_switching.dat")).objective
    online = table.loc["plan_switching", "gchase"]
    assert float(online["gap_to_best"]) == pytest.approx(float(online["objective"]) / optimum - 1)
    assert float(table.loc[("day_ahead", "base_case"), "gap_to_best"]) > 0
    facts = json.loads((tmp_path / "out" / "run.json").read_text())
    assert (facts["seeds"], facts["versions"]["tariffopt"]) == ([0], tariffopt.__version__)


def test_a_solver_that_misbehaves_is_a_row(cli, write):
    write("year.dat", YEAR), write("unruly.py", UNRULY)
    solvers = "hang,crash,raises,cheat,liar,slea,ofa:x=1,nobody,switch_dp"
    done = cli(
        "compare", "year.dat", "--model", "unruly.py", "--solvers", solvers, "--time-limit", 0.5
    )
    table = pd.read_csv("comparison/results.csv").set_index("solver")
    assert table["status"].tolist() == [
        *("timeout", "error", "error", "no_solution", "optimal", "unsupported", "error", "error"),
        "optimal",
    ]
    assert "Aborted" in table.loc["crash", "message"]
    assert "ZeroDivisionError" in table.loc["raises", "message"]
    assert table.index[table["disputed"]].tolist() == ["liar"]
    assert (done.status, "SOLVERS DISAGREE" in done.out) == (1, True)


@pytest.mark.parametrize(
    ("status", "objective", "bound", "disputed"),
    [
        ("optimal", 99.995, 100.001, False),
        ("optimal", 99, 99, True),
        ("optimal", 99, None, True),
        ("feasible", 90, 99, True),
        ("feasible", 90, None, False),
        ("infeasible", None, None, True),
        ("unbounded", None, None, True),
    ],
)
def test_a_claim_is_disputed_if_a_verified_maximum_beats_it(status, objective, bound, disputed):
    names = ("status", "objective", "bound", "verified")
    claims = ("optimal", 100, 100, True), (status, objective, bound, objective is not None)
    rows = [{**dict(zip(names, claim, strict=True)), "sense": "maximize"} for claim in claims]
    tasks = [type("Task", (), {"key": key}) for key in "ab"]
    planned = Plan([{"instance": "i", "solver": key} for key in "ab"], tasks, [], {})
    table = table_of(
        planned, {key: Ending("done", row, 0) for key, row in zip("ab", rows, strict=True)}
    )
    assert table["disputed"].tolist() == [False, disputed]
    assert len(disputes(table, [])) == disputed


def test_a_killed_run_repeats_nothing_and_loses_nothing(slow, tmp_path):
    sweep = f"cancellation_fee={','.join(map(str, FEES))}"
    options = ["--solvers", "gchase", "--sweep", sweep, "--model", "slow.py", "--jobs", "1"]
    journal, log = tmp_path / "out" / "runs.jsonl", tmp_path / "log"
    with subprocess.Popen([*COMMAND, "compare", "data", *options, "--out", "out"]) as process:
        wait_for(lambda: len(lines_of(journal)) >= 8)
        process.kill()
    saved = len(lines_of(journal))
    assert 8 <= saved < len(FEES)
    with journal.open("a") as file:
        file.write('{"key": "cut sho')
    log.write_text("")
    table = tariffopt.compare("data", **slow, out="out")
    assert sorted(set(map(int, lines_of(log)))) == FEES[saved:]
    assert table["cancellation_fee"].tolist() == FEES
    assert table["verified"].all()
    log.write_text("")
    pd.testing.assert_frame_equal(tariffopt.compare("data", **slow, out="out"), table)
    assert lines_of(log) == []


def test_whatever_a_run_depends_on_changes_its_key(slow, write, monkeypatch, tmp_path):
    def key(solvers="gchase", seed=0, time_limit=9, overrides=()):
        paths = [tmp_path / "data"], solvers, {}, 1, seed, time_limit, tmp_path / "slow.py"
        return plan(*paths, dict(overrides), Runner(1, None)).tasks[0].key

    keys = [key(), key("gchase:x=1"), key(seed=1), key(time_limit=8), key(overrides={"term": 3})]
    assert key() == keys[0]
    for name in ("data/months.inc", "slow.py", "neighbour.py"):
        write(name, (tmp_path / name).read_text() + "\n# changed")
        keys.append(key())
    monkeypatch.setattr("tariffopt.runs.comparison.planning.versions", lambda: {"tariffopt": "9"})
    assert len({*keys, key()}) == len(keys) + 1


def test_a_cluster_gives_the_local_table_even_if_a_worker_is_killed(slow, cli, write, tmp_path):
    write("data/broken.dat", "param x")
    instances = "data/year.dat", tmp_path / "data" / "broken.dat"
    here = tariffopt.compare(*instances, **slow).drop(columns="seconds")
    with cluster(tmp_path / "elsewhere") as (address, workers):

        def kill_one():
            wait_for(lambda: len(lines_of(tmp_path / "out" / "runs.jsonl")) >= 3)
            workers[0].kill()

        killer = threading.Thread(target=kill_one)
        killer.start()
        there = tariffopt.compare(*instances, **slow, scheduler=address, out="out")
        killer.join()
        site = cli("contract", EXAMPLES / "workshop.csv", "--scheduler", address, "--json").json
    pd.testing.assert_frame_equal(there.drop(columns="seconds"), here)
    assert (
        site["details"]["bill"]
        == cli("contract", EXAMPLES / "workshop.csv", "--json").json["details"]["bill"]
    )


def test_a_worker_on_a_cluster_reads_the_files_that_were_sent(write, tmp_path, monkeypatch):
    path = write("year.dat", YEAR)
    request = run.Request(path, None, None, 0, {}, "ofa", {}, 0, 9)
    task = Task("", "tariffopt.runs.comparison.run:run", request, (path,))
    packed = remote._Packed(task, remote._contents(task.files), tmp_path / "gone")
    expected = tariffopt.solve(tariffopt.load(path)).objective
    path.unlink()
    monkeypatch.setattr(remote, "_jobs_on_this_host", lambda: 1)
    assert remote._run_packed(packed).value["objective"] == pytest.approx(expected)


def test_seeds_and_a_model_with_its_own_data():
    table = tariffopt.compare(
        model=EXAMPLES / "start_up.py", solvers=["gchase_random"], repeats=8, jobs=1
    )
    model = tariffopt.load(model=EXAMPLES / "start_up.py")
    expected = [tariffopt.solve(model, "gchase_random", seed=seed).objective for seed in range(8)]
    assert table["objective"].tolist() == pytest.approx(expected)
    assert len(set(expected)) > 1


def test_each_run_has_fresh_neighbours_and_an_error_can_be_retried(write):
    write("lib/base.py", (EXAMPLES / "start_up.py").read_text())
    write("v.py", "from lib.base import model\nmodel.cost.expr *= int(open('factor').read())")
    options = {"model": "v.py", "solvers": "ofa", "repeats": 3, "jobs": 1, "out": "out"}
    assert set(tariffopt.compare(**options)["status"]) == {"error"}
    write("factor", "2")
    assert set(tariffopt.compare(**options)["status"]) == {"error"}
    assert tariffopt.compare(**options, retry=True)["objective"].tolist() == [230] * 3
    write("lib/base.py", (EXAMPLES / "start_up.py").read_text() + "m.cost.expr += 1")
    assert tariffopt.compare(**options)["objective"].tolist() == [232] * 3


def test_solvers_with_options():
    entrants = entrants_of("a,b:x=1:y=no,z=2,c:list=1,0.5,a")
    assert [(each.name, each.options) for each in entrants] == [
        ("a", {}),
        ("b", {"x": 1, "y": "no", "z": 2}),
        ("c", {"list": "1,0.5"}),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["missing.dat"], "no such file or folder"),
        (["--solvers", "gchaze"], "is not known"),
        (["--solvers", "ofa:x"], "NAME:KEY=VALUE"),
        (["--sweep", "term"], "PARAM=V1,V2"),
        (["--repeats", 100_000], "the limit is 200,000"),
        (["--jobs", 0], "jobs must be"),
        (["--out", "mine"], "a results.csv that this command did not write"),
        (["--out", "year.dat"], "cannot be used"),
    ],
)
def test_bad_usage_is_refused(cli, write, options, message):
    mine = write("mine/results.csv", "mine")
    done = cli("compare", write("year.dat", YEAR), *options)
    assert (done.status, message in done.err, mine.read_text()) == (2, True, "mine"), done.err


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_names_stay_text_in_every_output(write, tmp_path):
    name = "=1+<marquee>_&$#%{x}~^\\|*.dat"
    write(name, YEAR)
    tariffopt.compare(
        name, solvers="ofa", sweep={"start_plan": ["fixed", "</script><blink>"]}, out="out"
    )
    out = tmp_path / "out"
    assert next(csv.DictReader(lines_of(out / "results.csv")))["instance"] == f"'{name}"
    page = Page((out / "report.html").read_text())
    assert (name in page.texts, page.tags & {"marquee", "blink"}) == (True, set())
    assert r"=1+&lt;marquee&gt;\_&amp;\$#%{x}\~^\\\|\*.dat" in (out / "results.md").read_text()
    assert (
        r"\_\&\$\#\%\{x\}\textasciitilde{}\textasciicircum{}\textbackslash{}"
        in (out / "results.tex").read_text()
    )


def test_only_text_gets_an_apostrophe_and_a_cell_stays_on_its_line():
    assert csv_text(["@a"], [["-x", -1.5, " +y", "a\nb"]]) == "'@a\n'-x,-1.5,' +y,a b\n"
    assert markdown_text(["a"], [["b\nc"]], 1) == "| a |\n|---|\n| b c |\n"
    assert "\n{[}x{]} \\\\\n" in latex_text(["a"], [["[x]"]], 1)


def test_many_sites_give_one_table_and_go_on_from_it(cli, write, tmp_path):
    text = (EXAMPLES / "workshop.csv").read_text()
    files = [
        write("@a.csv", text).name,
        write("b.csv", text[:40_000]).name,
        write("c.csv", "x").name,
    ]
    done = cli("contract", *files, "--out", "sites")
    assert (done.status, "c.csv: there are no readings" in done.err) == (2, True)
    rows = list(csv.DictReader(lines_of(tmp_path / "sites" / "sites.csv")))
    assert [(row["site"], row["status"]) for row in rows] == [
        ("'@a.csv", "optimal"),
        ("b.csv", "optimal"),
        ("c.csv", "error"),
    ]
    saving = cli("contract", files[0], "--json").json["details"]["saving"]
    assert float(rows[0]["saving"]) == pytest.approx(saving)
    write("c.csv", text)
    assert (
        subprocess.run([*COMMAND, "contract", *files, "--out", "sites"], check=False).returncode
        == 0
    )
    assert len(lines_of(tmp_path / "sites" / "runs.jsonl")) == 4
