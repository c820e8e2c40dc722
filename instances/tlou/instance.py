"""From scenarios to the data of a tlou instance."""

from tariffopt.instances.dat.writer import Values
from tariffopt.instances.tlou.scenarios import Scenarios

BASELINE_PRICE = 0.2


def tlou_values(scenarios: Scenarios, steps: int) -> Values:
    """Both prices have equal steps up to the top level."""
    top = float(scenarios.levels[-1]) or 1.0
    starts = {step: float(f"{top * step / steps:.12g}") for step in range(1, steps)} | {steps: top}
    return {
        "problem": {None: "tlou"},
        "baseline_price": {None: BASELINE_PRICE},
        "LOWER_STEPS": {None: list(starts)},
        "lower_from": starts,
        "HIGHER_STEPS": {None: list(starts)},
        "higher_from": dict(starts),
        "SCENARIOS": {None: list(range(1, scenarios.levels.size + 1))},
        "consumption": dict(enumerate(scenarios.levels.tolist(), 1)),
        "probability": dict(enumerate(scenarios.probabilities.tolist(), 1)),
    }
