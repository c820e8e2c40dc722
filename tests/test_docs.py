"""The manual's examples run, in order, and print what it shows. `...` stands for anything."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tariffopt
from tariffopt.core.problems import PROBLEMS
from tariffopt.core.variants import run_model_file
from tariffopt.models.reference import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(
        r"^```(console|python|dat|text)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    )


def run_command(cli, line):
    command, _, target = line.partition(" > ")
    program, *arguments = shlex.split(command)
    if program == "pyomo":
        module = [sys.executable, "-m", "pyomo.scripting.pyomo_main"]
        return 0, subprocess.check_output([*module, *arguments], text=True)
    done = cli(*arguments)
    if target:
        Path(target).write_text(done.out)
    return done.status, done.out + done.err


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_examples(page, cli, tmp_path, monkeypatch, capsys):
    for folder in ("docs/examples", *(f"instances/{name}" for name in PROBLEMS)):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names, printed = {}, ""
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
            printed = capsys.readouterr().out
        elif language == "text":
            assert printed == text
        elif language == "dat":
            Path(text.splitlines()[0].lstrip("# ")).write_text(text)
        for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.M):
            status, printed = run_command(cli, line)
            assert status == (2 if shown.startswith("Error") else ": infeasible" in shown), printed
            pattern = ".*".join(map(re.escape, re.split(r"\.\.\.\n?", shown or "...")))
            assert re.fullmatch(pattern, printed, re.S), f"{line} printed:\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, section in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if section:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert section in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def component_table(problem):
    lines = ["| Name | Kind | Unit | Default | Meaning |", "|---|---|---|---|---|"]
    for row in reference(PROBLEMS[problem].model.declare()):
        name = f"`{row.name}[{row.index}]`" if row.index else f"`{row.name}`"
        kind = f"mutable {row.kind}" if row.mutable else row.kind
        lines.append(f"| {name} | {kind} | {row.unit} | {row.default} | {row.meaning} |")
    return "\n".join(lines)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_component_table_is_the_models_own(problem):
    table = component_table(problem)
    if problem == "tou_pricing":  # whose page leaves out what the other town's has
        shared = component_table("class_pricing").splitlines()[2:]
        table = "\n".join(line for line in table.splitlines() if line not in shared)
    page = (ROOT / "docs" / f"{problem}.md").read_text("utf-8")
    assert table in page, f"The page should have:\n{table}"


def test_ci_runs_the_readmes_test_command():
    command = re.search(r"^pip .*pytest$", PAGES[0].read_text("utf-8"), re.M)[0]
    assert command.removeprefix("pip install") in (ROOT / ".ci" / "run").read_text()


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("variants", "transformer ramp start_up monthly_deviation many_plans"),
        ("variants", "renewables fuse two_beliefs"),
        ("bilevel", "retailer bid batteries"),
    ],
)
def test_the_guides_show_the_example_files_as_they_are(page, names):
    for name in names.split():
        text = (ROOT / "docs" / "examples" / f"{name}.py").read_text()
        shown = text.partition("import tariffopt\n\n")[2] if page == "bilevel" else text
        assert shown
        assert shown in (ROOT / "docs" / f"{page}.md").read_text()


def test_the_open_questions_take_at_most_30_lines():
    for name in ("monthly_deviation.py", "many_plans.py"):
        assert len((ROOT / "docs" / "examples" / name).read_text().splitlines()) <= 30


@given(st.data())
def test_many_plans_agrees_with_trying_every_path(data):
    months, plans, amounts = range(1, 6), "abc", st.integers(0, 9)
    values = {
        "demand": {t: data.draw(amounts) for t in months},
        "price": {(t, plan): data.draw(amounts) for t in months for plan in plans},
        "term": {plan: data.draw(st.integers(1, 6)) for plan in plans},
        "fee": {plan: data.draw(amounts) for plan in plans},
    }
    demand, price, term, fee = values.values()

    def least(t, plan=None, signed=0):
        if t > 5:
            return 0
        running = plan is not None and t - signed < term[plan]
        moves = [(new, t, fee[plan] if running else 0) for new in plans]
        moves += [(plan, signed, 0)] * running
        return min(x + price[s, p] * demand[t] + least(t + 1, p, s) for p, s, x in moves)

    declared = run_model_file(ROOT / "docs" / "examples" / "many_plans.py")
    sets = {"MONTHS": {None: list(months)}, "PLANS": {None: list(plans)}}
    model = declared.create_instance({None: values | sets})
    assert tariffopt.solve(model).objective == pytest.approx(least(1))
