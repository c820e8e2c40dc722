"""abs, max and min: a column above the arguments, and binaries only if it must touch one."""

from tariffopt.solvers.algebra.form import Form, Term
from tariffopt.solvers.rewrites.work import Rewrite, derived, name_of


class Extremes(Rewrite):
    def term(self, term: Term, side: int) -> Form | None:
        if term.function == "abs":
            return self._greatest(term, [term.arguments[0], -1 * term.arguments[0]], side)
        if term.function == "min":
            return -1 * self._greatest(term, [-1 * each for each in term.arguments], -side)
        return self._greatest(term, list(term.arguments), side) if term.function == "max" else None

    def _greatest(self, term: Term, forms: list[Form], side: int) -> Form:
        work, ranges = self.work, list(map(self.limits.rough, forms))
        floor = max(low for low, _ in ranges)
        leader = next(k for k, (low, _) in enumerate(ranges) if low == floor)
        forms = [form for k, form in enumerate(forms) if k == leader or ranges[k][1] > floor]
        if len(forms) == 1:
            return forms[0]
        for form in forms if side <= 0 else ():
            work.bounded(form, term)
        value = term.alone() if term.function == "abs" else derived(term, "max", *forms)
        top = work.column_for(value, name_of(term))
        for form in forms:
            if side >= 0 or form.is_linear:
                work.require(top - form, term.origin, lower=0)
        if side <= 0:
            for case, form in zip(work.cases(len(forms), name_of(term)), forms, strict=True):
                work.require(top - form, term.origin, upper=0, when=case)
        return top
