"""`tariffopt.edit`, and changes that must be honoured or refused aloud."""

import json
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import tariffopt
from tariffopt.models import class_pricing, contract, day_ahead
from tests.day_ahead_support import STREET

INSTANCES = Path(__file__).parents[2] / "instances"
TOWN = INSTANCES / "class_pricing/small.dat"
SITE = """\
param problem := contract;
param: CLASSES: subscription_price overrun_price := peak 3 4  night 1 4;
param: READINGS: time_class month power := 1 peak 1 10  2 peak 1 6  3 night 1 12  4 night 2 3;
"""


@pytest.fixture
def site(write):
    return write("site.dat", SITE)


@pytest.fixture
def street(write):
    return write("street.dat", STREET)


def cheapest(m, allowed=lambda peak, night: True, extra=lambda peak, night: 0):
    """By trying every contract up to far above the readings."""

    def cost(*powers):
        for name, power in zip(m.CLASSES, powers, strict=True):
            m.subscribed[name].set_value(power, skip_validation=True)
        return sum(map(pyo.value, m.arc_cost.values())) + extra(*powers)

    pairs = ((peak, night) for night in range(90) for peak in range(night + 1))
    return min(cost(*pair) for pair in pairs if allowed(*pair))


def test_edits_run_in_order_after_the_overrides(site):
    declared, seen = contract.declare(), []
    tariffopt.edit(declared)(lambda m: seen.append(m.overrun_price["peak"].value))
    tariffopt.edit(declared)(lambda m: m.subscribed.setub(7))
    tariffopt.edit(declared)(lambda m: seen.append(m.subscribed["peak"].ub))
    tariffopt.load(site, model=declared, overrides={"overrun_price[peak]": 9})
    assert seen == [9, 7]


def test_an_edit_travels_with_the_model_and_runs_once(site):
    declared = contract.declare()

    @tariffopt.edit(declared)
    def double(m):
        m.objective.expr *= 2

    stock = tariffopt.solve(tariffopt.load(site)).objective
    for built in (declared.create_instance(str(site)), declared.clone().create_instance(str(site))):
        assert tariffopt.solve(tariffopt.load(model=built)).objective == pytest.approx(2 * stock)


def test_pyomo_solve_applies_an_edit(site, write):
    variant = write(
        "capped.py",
        "import tariffopt\nfrom tariffopt.models import contract\nmodel = contract.declare()\n"
        "tariffopt.edit(model)(lambda m: m.subscribed.setub(5))\n",
    )
    command = ["solve", variant, site, "--solver=optim_sp", "--results-format=json"]
    program = "from pyomo.scripting.pyomo_main import main; main()"
    subprocess.run([sys.executable, "-c", program, *command], cwd=site.parent, check=True)
    variables = json.loads((site.parent / "results.json").read_text())["Solution"][1]["Variable"]
    assert variables["subscribed[night]"]["Value"] == 5


def test_a_model_of_the_users_own_takes_edits_whether_declared_or_built():
    declared = pyo.AbstractModel()
    declared.x = pyo.Var([1, 2], bounds=(0, 9))
    declared.aim = pyo.Objective(rule=lambda m: -sum(m.x.values()))
    tariffopt.edit(declared)(lambda m: m.x.setub(4))
    built = declared.create_instance()
    tariffopt.edit(built)(lambda m: m.x[1].fix(1))
    assert tariffopt.solve(built).objective == -5


def test_an_edit_may_transform_the_model(site):
    declared = contract.declare()

    @tariffopt.edit(declared)
    def flat_or_steep(m):
        m.subscribed.setub(40)
        step = m.subscribed["night"] - m.subscribed["peak"]
        m.choice = Disjunction(expr=[[step == 0], [step >= 9]])
        pyo.TransformationFactory("gdp.bigm").apply_to(m)

    m = tariffopt.load(site, model=declared)
    objective = tariffopt.solve(m).objective
    assert objective == pytest.approx(cheapest(m, lambda peak, night: not 0 < night - peak < 9))


def test_an_edit_may_add_a_follower(street):
    declared = day_ahead.declare()

    @tariffopt.edit(declared)
    def add_a_buyer(m):
        m.bought = pyo.Var(bounds=(0, 1))
        m.buyer = tariffopt.SubModel(fixed=m.price)
        m.buyer.loss = pyo.Objective(expr=(m.price[0] - 1000) * m.bought)
        m.objective.expr -= 7 * m.bought

    stock = tariffopt.solve(tariffopt.load(street)).objective
    result = tariffopt.solve(tariffopt.load(street, model=declared))
    assert result.objective == pytest.approx(stock - 7)


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("model.price.setub(15)", "m.price.setub(15)"),
        ("model.price[3].fix(15)", "m.price[3]"),
        ("model.peak.fix(2)", "m.peak.fix(2)"),
        ("model.objective.expr += 1", "m.objective.expr"),
        ("model.peak_load[0].deactivate()", "m.peak_load[0]"),
        ("model.price.fix(1 / 0)", "ZeroDivisionError"),
    ],
)
def test_a_change_to_a_declared_model_shows_the_edit(street, cli, write, line, shown):
    text = f"from tariffopt.models import day_ahead\nmodel = day_ahead.declare()\n{line}\n"
    done = cli("solve", street, "--model", write("early.py", text))
    assert (done.status, "early.py, line 3" in done.err, shown in done.err) == (2, True, True)
    assert ("@tariffopt.edit(model)" in done.err) == shown.startswith("m.")


def test_an_error_in_an_edit_names_its_line(street, cli, write):
    text = (
        "import tariffopt\nfrom tariffopt.models import day_ahead\nmodel = day_ahead.declare()\n"
        "@tariffopt.edit(model)\ndef change(m):\n    m.prise.setub(1)\n"
    )
    done = cli("solve", street, "--model", write("typo.py", text))
    assert (done.status, "typo.py, line 6: AttributeError" in done.err) == (2, True)


def pull_to_50(m):
    m.objective.expr += (m.subscribed["night"] - 50) ** 2


@pytest.mark.parametrize("solver", [None, "optim_sp", "scaling_pav", "chain_dp", "highs"])
@pytest.mark.parametrize(
    ("change", "allowed", "extra"),
    [
        (lambda m: m.step_up.setlb(20), lambda peak, night: night >= peak + 20, None),
        (lambda m: m.subscribed["peak"].setlb(30), lambda peak, night: peak >= 30, None),
        (lambda m: m.subscribed["peak"].fix(70), lambda peak, night: peak == 70, None),
        (pull_to_50, lambda *_: True, lambda peak, night: (night - 50) ** 2),
    ],
)
def test_a_power_that_the_data_does_not_limit_may_pass_every_reading(
    site, solver, change, allowed, extra
):
    m = tariffopt.load(site)
    change(m)
    result = tariffopt.solve(m, solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(cheapest(m, allowed, extra or (lambda *_: 0)))


def test_a_limit_that_is_given_or_assigned_holds(site):
    given, assigned = tariffopt.load(site, overrides={"max_power": 12}), tariffopt.load(site)
    assigned.max_power = 12
    for m in (given, assigned):
        m.step_up.setlb(20)
        assert tariffopt.solve(m).status == "infeasible"


def test_the_robust_data_can_be_swept_and_still_reads_as_numbers(site):
    m = tariffopt.load(site)
    tariffopt.solve(m)
    m.deviation["peak"], m.budget["peak"] = 4.5, 2
    fresh = tariffopt.load(site, overrides={"deviation[peak]": 4.5, "budget[peak]": 2})
    assert tariffopt.solve(m).objective == tariffopt.solve(fresh).objective
    assert m.deviation["peak"] > 4
    assert (float(m.deviation["peak"]), list(range(m.budget["peak"]))) == (4.5, [0, 1])
    assert not m.budget["night"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.ALLOWED_POWERS.update([5, 15]), "ALLOWED_POWERS has changed"),
        (lambda m: m.READINGS.remove(3), "READINGS has changed"),
        (lambda m: m.power.__setitem__(3, 40), r'overrides=\{"power\[3\]"'),
        (lambda m: setattr(m, "overrun_measure", "count"), 'overrides={"overrun_measure"'),
        (
            lambda m: (
                m.del_component("overrun_price"),
                m.add_component("overrun_price", pyo.Param(m.CLASSES, initialize=9)),
            ),
            r"overrun_price was replaced.*m.overrun_price\[...\] = ",
        ),
    ],
)
def test_a_change_that_cannot_reach_the_rows_is_refused(site, change, words):
    for solve in (tariffopt.solve, pyo.SolverFactory("optim_sp").solve):
        m = tariffopt.load(site)
        with pytest.raises(tariffopt.InputError, match=words):
            solve((change(m), m)[1])


def test_a_set_that_is_only_a_domain_may_change(site, write):
    m = tariffopt.load(site, write("steps.dat", "set ALLOWED_POWERS := 4 8 10 12;"))
    m.ALLOWED_POWERS.remove(12)
    m.ALLOWED_POWERS.add(13)
    objective, offered = tariffopt.solve(m).objective, {4, 8, 10, 13}
    assert objective == pytest.approx(cheapest(m, lambda *powers: offered.issuperset(powers)))


def test_an_edited_bill_reaches_the_revenue_and_the_follower(street):
    m = tariffopt.load(street)
    stock, device = tariffopt.solve(m).objective, m.DEVICES.first()
    m.bill[device].expr += 5
    assert tariffopt.solve(m).objective == pytest.approx(stock + 5)
    m.bill[device].expr *= 0.5
    assert tariffopt.solve(m).verified
    assert pyo.value(m.revenue) == pytest.approx(sum(map(pyo.value, m.bill.values())))


def test_an_edited_use_reaches_the_bills():
    declared = class_pricing.declare()

    @tariffopt.edit(declared)
    def use_a_tenth_less(m):
        m.use[m.CLASSES.first(), 0].expr *= 0.9

    m = tariffopt.load(TOWN, model=declared)
    assert tariffopt.solve(m).status == "optimal"
    c = m.CLASSES.first()
    sold = (m.customers[c] * m.use[c, h] + m.deviations[c].hourly[h] for h in m.HOURS)
    paid = sum(m.price[c, h] * kwh for h, kwh in zip(m.HOURS, sold, strict=True))
    assert pyo.value(m.bill[c]) == pytest.approx(pyo.value(paid))


@pytest.mark.parametrize("suffix", ["mps", "lp", "nl"])
def test_a_file_is_not_written_without_its_followers(street, tmp_path, suffix):
    m = tariffopt.load(street)
    with pytest.raises(tariffopt.UnsupportedModel, match=r"is a follower.*tariffopt\.mixmip"):
        m.write(str(tmp_path / f"street.{suffix}"))
    assert list(tmp_path.iterdir()) == [street]
    single = pyo.TransformationFactory("tariffopt.mixmip").create_using(m)
    assert Path(single.write(str(tmp_path / f"street.{suffix}"))[0]).stat().st_size


def test_a_dual_suffix_is_emptied_aloud():
    m = tariffopt.load(INSTANCES / "plan_switching/constant_fee.dat")
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    for solve in (tariffopt.solve, pyo.SolverFactory("switch_dp").solve):
        m.dual[m.one_plan[m.MONTHS.first()]] = 3
        with pytest.warns(UserWarning, match="leaves the suffix dual empty"):
            solve(m)
        assert not m.dual
