"""A problem in the few forms that SCIP reads, as plain data."""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

from tariffopt.solvers.algebra.form import Form, Row, total
from tariffopt.solvers.algebra.intervals import interval_of
from tariffopt.solvers.algebra.span import Span

# How far a real number must pass a limit to count as past it: just over SCIP's tolerance.
MARGIN = 3e-6
_INWARD = 2e-8
_WEAK = 1e6  # a big-M from here on does nothing for the LP
_FAR = 1e12  # a proved bound this large does more harm than good


class Switch(NamedTuple):
    """A binary column, and the value of it at which something applies."""

    column: int
    on: bool = True

    @property
    def off(self) -> "Switch":
        return Switch(self.column, not self.on)

    @property
    def form(self) -> Form:
        return Form({self.column: 1.0}) if self.on else Form({self.column: -1.0}, constant=1.0)


@dataclass
class Formulation:
    """Minimise `objective`. Switched rows are linear, and have an upper limit only.

    The column `inward` is 0. At 1 it moves values off the edges where a function jumps or ends,
    so that rounding cannot leave them on the wrong side.
    """

    spans: list[Span]
    inward: int
    objective: Form = field(default_factory=Form)
    rows: list[Row] = field(default_factory=list)
    switched: list[tuple[Switch, Row]] = field(default_factory=list)
    sos: list[tuple[int, list[int]]] = field(default_factory=list)  # a level and its columns

    def copy(self) -> "Formulation":
        return Formulation(*map(copy, vars(self).values()))

    def column(self, low: float = -math.inf, high: float = math.inf, whole: bool = False) -> int:
        low, high = low if low > -_FAR else -math.inf, high if high < _FAR else math.inf
        self.spans.append(Span(-math.inf, math.inf, whole).narrowed(low, high))
        return len(self.spans) - 1

    def switch(self) -> Switch:
        return Switch(self.column(0, 1, whole=True))

    def one_of(self, count: int) -> list[Switch]:
        """Switches of which exactly one is on."""
        if count == 2:
            return [switch := self.switch(), switch.off]
        switches = [self.switch() for _ in range(count)]
        self.hold(Form({each.column: 1.0 for each in switches}), 1, 1)
        return switches

    def hold(
        self,
        form: Form,
        lower: float = -math.inf,
        upper: float = math.inf,
        when: Switch | None = None,
    ) -> None:
        if when is None:
            self.rows.append(form.within(None, lower, upper))
            return
        for sign, limit in ((1, upper), (-1, -lower)):
            if limit == math.inf:
                continue
            excess = sign * form - number(limit)
            if (reach := interval_of(excess, self.spans)[1]) <= 0:
                continue
            if not excess.is_linear:
                slack = Form({self.column(0, reach): 1.0})
                self.hold(excess.add(slack, -1), upper=0)
                excess = slack
            self.switched.append((when, excess.within(None, upper=0)))
            if reach < _WEAK:  # the switched row stays, since this one leaks by reach · tolerance
                self.hold(excess - reach * when.off.form, upper=0)

    def hold_below_zero(self, form: Form, strictly: bool, when: Switch | None = None) -> None:
        """form ≤ 0, or form < 0, at an edge."""
        if self.is_whole(Form(form.linear, form.products, form.terms)):
            limit = math.ceil(-form.constant) - 1 if strictly else math.floor(-form.constant)
            self.hold(form, upper=limit + form.constant, when=when)
            return
        size = max(1, abs(form.constant))
        if strictly:
            self.hold(form, upper=-MARGIN * size, when=when)
        else:
            self.hold(Form({self.inward: _INWARD * size}).add(form), upper=0, when=when)

    def is_whole(self, form: Form) -> bool:
        weights = (form.constant, *form.linear.values(), *form.products.values())
        if form.terms or any(weight % 1 for weight in weights):
            return False
        return all(self.spans[j].whole for j in form.columns())


def number(value: float) -> Form:
    return Form(constant=float(value))


def weighted(weights: Iterable[float], switches: Iterable[Switch]) -> Form:
    return total(float(x) * each.form for x, each in zip(weights, switches, strict=True))
