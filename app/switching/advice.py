"""Stay or switch, for one household that has kept its plan through all the months."""

import math
from typing import Any

import numpy as np

from tariffopt.instances.plan_switching.months import label
from tariffopt.models.plan_switching.data import PLANS
from tariffopt.solvers.switching import chase
from tariffopt.switching.history import History
from tariffopt.switching.study import Contract


def advise(history: History, contract: Contract) -> dict[str, Any]:
    """What gchase says for the month after the last, along the household's own path."""
    p, terms, on_variable = contract.problem(history), contract.terms, contract.start == 1
    leads = chase.run(p, "gchase", held=np.array([[on_variable]])).leads
    assert leads is not None
    lead, span = float(leads[-1, 0]), contract.fee(0)
    age = 0 if on_variable else int((p.steps - 1) % terms.term + 1)
    gain = float(p.fixed[0, -1, min(max(age, 1), p.oldest) - 1] - p.variable[0, -1])
    other = PLANS[not on_variable]
    distance: float | None = lead + span if on_variable else 0.0 - lead

    if age == terms.term:
        offer = float(p.fixed[0, -1, 0] - p.variable[0, -1])
        switch, distance = offer > 0 or not terms.renewable, None
        why = _cheaper(offer) if terms.renewable else "It cannot be renewed."
        reason = f"The term is over, so leaving is free. {why}"
    elif not on_variable and not terms.may_leave(age):
        switch = False
        reason = f"The contract cannot be left for another {terms.min_term - age} month(s)."
    elif not span:
        switch, distance = gain < 0 if on_variable else gain > 0, None
        reason = f"Switching is free. {_cheaper(gain)}"
    else:
        switch = distance == 0
        amount = f"{'at least ' * switch}{span - (distance or 0):,.2f}"
        if contract.fee_per_month:
            amount += f", counting {contract.fee_per_month:,.2f} a month for the fixed one"
        reason = (
            f"The {other} plan has lately saved {amount}. "
            f"The rule moves at {span:,.2f}, which is the full fee."
        )
    return {
        "verdict": "switch" if switch else "stay",
        "month": label(history.months[-1] + 1),
        "plan": PLANS[on_variable],
        "reason": reason,
        "distance": distance,
        "threshold": span,
        "fee_now": 0 if on_variable else contract.fee(age),
        "months_left": None if on_variable or terms.term == math.inf else terms.term - age,
        "last_gain": -gain if on_variable else gain,
    }


def _cheaper(gain: float) -> str:
    return f"Last month the {PLANS[gain > 0]} plan was the cheaper, by {abs(gain):,.2f}."
