"""After any edit of a built model, each solver refuses or agrees with the model built afresh."""

import copy
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

import pyomo.environ as pyo
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

import tariffopt
from tariffopt.core.problems import PROBLEMS


@dataclass
class Subject:
    sizes: dict
    solvers: tuple  # those that prove an optimum
    variable: str
    values: tuple  # for it
    sets: tuple
    # An edit of a named expression, and the change of data that means the same.
    twin: tuple[Callable, Callable]
    more_data: dict = field(default_factory=dict)
    # What a default must not change.
    afresh: dict = field(default_factory=dict)


def scaled(data, name, factor, keys=None):
    data[name] = {k: v * factor if keys is None or k in keys else v for k, v in data[name].items()}


def scale(expressions, factor):
    for each in expressions.values():
        each.expr = factor * each.expr


def a_customer_uses_more(m):
    for each in m.use.values():
        each.expr = each.expr + 0.25


def all_customers_use_more(data):
    data["observed"] = {key: use + 0.25 for key, use in data["observed"].items()}


SUBJECTS = {
    "contract": Subject(
        {"readings": 60, "peak": 20},
        ("optim_sp", "scaling_pav", "chain_dp", "highs"),
        "subscribed",
        (0, 5, 12, 19, 26, 41),
        ("CLASSES", "READINGS"),
        (lambda m: scale(m.overrun, 3), lambda data: scaled(data, "overrun_price", 3)),
        afresh={"max_power": {None: 200}},
    ),
    "day_ahead": Subject(
        {"customers": 1, "preemptive": 2, "non_preemptive": 1, "peak_weight": 20},
        ("price_search", "mixmip"),
        "price",
        (0, 5, 12, 20),
        ("DEVICES",),
        (lambda m: scale(m.delay_cost, 2), lambda data: scaled(data, "reluctance", 2)),
    ),
    "tlou": Subject(
        {"scenarios": 3, "steps": 2, "risk_aversion": 0.01},
        ("slea", "plea"),
        "lower_price",
        (0.05, 0.15, 0.19),
        ("SCENARIOS", "HIGHER_STEPS"),
        (
            lambda m: scale(m.premium, 2),
            lambda data: [scaled(data, name, 2) for name in ("margin", "risk_aversion")],
        ),
    ),
    "class_pricing": Subject(
        {"customers": 30, "hours": 2, "spread": 0, "price_step": 0.05},
        ("highs",),
        "price",
        (0.1, 0.15, 0.2, 0.25),
        ("PRICES",),
        (a_customer_uses_more, all_customers_use_more),
        # These limits are shares of today's use, which the twins do not treat alike.
        more_data={"min_use": {None: 0}, "max_use": {None: 100}},
    ),
    "tou_pricing": Subject(
        {"customers": 30, "hours": 3, "spread": 0, "price_step": 0.1},
        ("policy_search", "highs"),
        "price",
        (0.1, 0.2, 0.3),
        ("CLASSES",),
        (lambda m: scale(m.total_load, 2), lambda data: scaled(data, "purchase_cost", 2)),
    ),
    "plan_switching": Subject(
        {"months": 6, "term": 3, "fee_per_month": 2},
        ("switch_dp", "highs"),
        "on_variable",
        (0, 1),
        ("MONTHS",),
        (
            lambda m: scale(m.fee, 0.25),
            lambda data: [scaled(data, x, 0.25) for x in ("cancellation_fee", "fee_per_month")],
        ),
    ),
}


@cache
def generated(problem, seed):
    generator, subject = PROBLEMS[problem].generator, SUBJECTS[problem]
    options = {option.name: option.default for option in generator.OPTIONS} | subject.sizes
    return generator.generate(seed=seed, **options) | subject.more_data


def built(problem, data, edits=()):
    declared = PROBLEMS[problem].model.declare()
    for each in edits:
        tariffopt.edit(declared)(each)
    return declared.create_instance({None: copy.deepcopy(data)})


# Each kind of edit draws itself. It gives the change to the built model, and what the model that
# is built afresh gets for it: the same change as an edit, or other data.


def on_a_variable(draw, subject, model, data):
    keys = st.sampled_from(list(model.component(subject.variable)))
    one, other, value = draw(keys), draw(keys), draw(st.sampled_from(subject.values))
    kind = draw(st.sampled_from(["setlb", "setub", "fix", "sum", "step"]))

    def change(m):
        x = m.component(subject.variable)
        if kind in ("sum", "step"):
            row = x[one] + x[other] <= 2 * value if kind == "sum" else x[one] >= x[other] + value
            m.add_component(f"row_{len(m.component_map())}", pyo.Constraint(expr=row))
        else:
            getattr(x[one], kind)(value)

    assume(kind != "step" or one != other)
    return change, [change]


def a_parameter(draw, subject, model, data):
    def entries(param):
        values = param.extract_values() if len(param) < 100 else {}
        return {k: v for k, v in values.items() if isinstance(v, int | float) and abs(v) < 1e9}

    params = [x for x in model.component_map(pyo.Param).values() if entries(x)]
    name = draw(st.sampled_from([x.name for x in params for _ in range(1 + 3 * x.mutable)]))
    values = entries(model.component(name))
    key = draw(st.sampled_from(list(values)))
    values[key] = draw(st.sampled_from([2 * values[key], values[key] / 2, values[key] + 1]))
    values[key] = int(values[key]) if values[key] % 1 == 0 else values[key]
    data[name] = {**data.get(name, {}), key: values[key]}
    if name == "deviation":
        data["budget"] = dict.fromkeys(model.CLASSES, 2)

    def assign(m):
        m.component(name)[key] = values[key]
        if name == "deviation":
            m.budget.store_values(2)

    def replace(m):
        index = [m.component(name).index_set()] if key is not None else []
        m.del_component(name)
        m.add_component(name, pyo.Param(*index, initialize=values, mutable=True))

    return draw(st.sampled_from([assign] * 5 + [replace])), []


def a_set(draw, subject, model, data):
    members = model.component(name := draw(st.sampled_from(subject.sets)))
    last = members.last()
    if name == "PRICES":
        data["max_price"] = {None: members.at(-2)}
    else:
        data[name] = {None: list(members)[:-1]}
        for param in model.component_map(pyo.Param).values():
            if param.name in data and any(x is members for x in param.index_set().subsets()):
                kept = data[param.name].items()
                data[param.name] = {k: v for k, v in kept if last not in (k, *_parts(k))}
    return lambda m: m.component(name).discard(last), []


def _parts(key):
    return key if isinstance(key, tuple) else ()


def a_named_expression(draw, subject, model, data):
    subject.twin[1](data)
    return subject.twin[0], []


def outcome(model, solver=None):
    result = tariffopt.solve(model, solver)
    assert result.status in ("optimal", "infeasible")
    return result.status, result.objective or 0


@pytest.mark.parametrize("problem", SUBJECTS)
@settings(max_examples=settings().max_examples // 2, phases=[Phase.generate])
@given(st.data())
def test_each_solver_refuses_an_edit_or_agrees_with_a_fresh_model(problem, drawing):
    draw, subject = drawing.draw, SUBJECTS[problem]
    data = dict(generated(problem, draw(st.integers(0, 2))))
    model = built(problem, data)
    tariffopt.solve(model)  # so that whatever is cached is stale

    # The twins come last, since they scale the data as it then stands.
    kinds = draw(st.lists(st.sampled_from([on_a_variable, a_parameter]), max_size=3))
    kinds += draw(st.sampled_from([[], [], [a_named_expression], [a_named_expression], [a_set]]))
    assume(kinds)
    edits = []
    for kind in kinds:
        change, afresh = kind(draw, subject, model, data)
        edits += afresh
        try:
            change(model)
        except (tariffopt.InputError, ValueError):
            return
    try:
        expected = outcome(built(problem, subject.afresh | data, edits))
    except (tariffopt.UnsupportedModel, ValueError, KeyError, RuntimeError):
        expected = None  # the data is bad, or no solver takes the edit
    for solver in subject.solvers:
        with suppress(tariffopt.UnsupportedModel, tariffopt.InputError):
            status, objective = outcome(model, solver)
            assume(expected)
            assert status == expected[0]
            assert objective == pytest.approx(expected[1], rel=3e-4, abs=1e-7)
