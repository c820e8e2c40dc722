"""A result holds each device's consumption, which stands for `draw` and `start`."""

from typing import Any

from tariffopt.models.traits import Derived, Shown


def derive(m: Any, consumption: Shown) -> Derived:
    def load(d: Any, h: int) -> float:
        return consumption.get((str(d), str(h)), 0)

    first = {
        d: next((h for h in starts if load(d, h) > m.power[d].value / 2), None)
        for d, starts in m.starts_of.items()
    }
    return {
        "draw": {(d, h): load(d, h) for d, h in m.DRAWS},
        "start": {(d, h): int(h == first[d]) for d, h in m.STARTS},
    }
