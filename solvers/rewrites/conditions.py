"""Comparisons, Expr_if, floor and ceil: a binary for each case, or a whole number."""

from tariffopt.solvers.algebra.form import Form, Term
from tariffopt.solvers.rewrites.work import Rewrite, derived, name_of

_ONE = Form(constant=1.0)


class Conditions(Rewrite):
    def term(self, term: Term, side: int) -> Form | None:
        first, last = term.arguments[0], term.arguments[-1]
        match term.function:
            case "<=":
                return self._at_most_zero(term, first - last, side)
            case "<":
                return _ONE - derived(term, "<=", last, first)
            case "==":
                return derived(term, "<=", first, last) + derived(term, "<=", last, first) - _ONE
            case "if":
                return self._branch(term, *term.arguments)
            case "floor":
                return self._floor(term, first, side)
            case "ceil":
                return -1 * derived(term, "floor", -1 * first)
        return None

    def _at_most_zero(self, term: Term, gap: Form, side: int) -> Form:
        """Only a stand-in that must not be too small needs the strict inequality."""
        work, (low, high) = self.work, self.limits.rough(gap)
        if high <= 0 or low > 1e-9:
            return Form(constant=float(high <= 0))
        work.bounded(gap, term, [-side] if side else [1, -1])
        below, above = (
            work.around_zero(gap, term) if side >= 0 or work.margin is not None else (0, 0)
        )
        holds, fails = work.cases(2, name_of(term))
        if side <= 0:
            work.require(gap, term.origin, upper=below, when=holds)
        if side >= 0:
            work.require(gap, term.origin, lower=above, when=fails)
        return holds

    def _branch(self, term: Term, test: Form, then: Form, otherwise: Form) -> Form:
        (low, high), grid = self.limits.rough(test), self.limits.discrete.grid(test)
        if low < 0 or high > 1 or grid[0] % 1 or grid[1] != 1:  # any number but 0 is true
            test = _ONE - derived(term, "==", test, Form())
        if (change := then - otherwise).is_constant:
            return otherwise + change.constant * test
        if then.is_linear and otherwise.is_linear:
            return otherwise + derived(term, "product", test, change)
        test = self.work.named(test, 0, term, whole=True)
        return derived(term, "product", test, then) + derived(
            term, "product", _ONE - test, otherwise
        )

    def _floor(self, term: Term, value: Form, side: int) -> Form:
        work = self.work
        whole = work.column_for(term.alone(), name_of(term), whole=True)
        shortfall = whole + _ONE - value
        exact = side < 0 and work.margin is None
        below, above = (0, 0) if exact else work.around_zero(shortfall, term)
        if side <= 0:
            work.require(whole - value, term.origin, upper=below)
        if side >= 0:
            work.require(shortfall, term.origin, lower=above)
        return whole
