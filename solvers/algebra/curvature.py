"""Proofs that a Form is convex or concave, by the rules of disciplined convex programming."""

from collections.abc import Sequence
from typing import NamedTuple

from tariffopt.models.curve import Curve
from tariffopt.solvers.algebra.form import Form, Term
from tariffopt.solvers.algebra.intervals import sign_of
from tariffopt.solvers.algebra.span import Span


class Curvature(NamedTuple):
    convex: bool = False
    concave: bool = False

    def scaled(self, factor: float) -> "Curvature":
        return Curvature(self.concave, self.convex) if factor < 0 else self

    def suits(self, side: int) -> bool:
        """Whether lines can bound it from below (+1), from above (−1) or from both sides (0)."""
        return self.scaled(side).convex if side else all(self)


_CONVEX, _CONCAVE, _UNKNOWN = Curvature(convex=True), Curvature(concave=True), Curvature()


def curvature_of(form: Form, spans: Sequence[Span]) -> Curvature:
    parts = [_CONVEX.scaled(w) if j == k else _UNKNOWN for (j, k), w in form.products.items()]
    parts += [_of_term(term, spans).scaled(term.weight) for term in form.terms]
    return Curvature(all(part.convex for part in parts), all(part.concave for part in parts))


def _of_term(term: Term, spans: Sequence[Span]) -> Curvature:
    name, (first, *others) = term.function, term.arguments
    if name == "abs" and (sign := sign_of(first, spans)):
        return curvature_of(first, spans).scaled(sign)
    if name == "power" and first.is_constant and first.constant > 0:
        return _composed(_CONVEX, 1 if first.constant > 1 else -1, others, spans)
    if name == "power" and not others[0].is_constant:
        return _UNKNOWN
    arguments = [first] if name == "power" else term.arguments
    return _composed(*outer_shape(term, spans), arguments, spans)


def outer_shape(term: Term, spans: Sequence[Span]) -> tuple[Curvature, int]:
    """The function's own curvature, and whether it rises (+1), falls (−1) or does both (0)."""
    name = term.function
    if isinstance(term.code, Curve):
        return Curvature(term.code.convex, term.code.concave), -term.code.falling
    if name in ("exp", "max", "min"):
        return _CONCAVE if name == "min" else _CONVEX, 1
    sign = sign_of(term.arguments[0], spans)
    exponent = term.arguments[1].constant if name == "power" else None
    if name in ("square", "abs") or (exponent and exponent > 0 and exponent % 2 == 0):
        return _CONVEX, sign
    if sign > 0 and name in ("log", "log10", "sqrt"):
        return _CONCAVE, 1
    if sign > 0 and exponent:
        return _CONCAVE if 0 < exponent < 1 else _CONVEX, 1 if exponent > 0 else -1
    return _UNKNOWN, 0


def _composed(
    outer: Curvature, trend: int, arguments: Sequence[Form], spans: Sequence[Span]
) -> Curvature:
    inner = [curvature_of(argument, spans) for argument in arguments]
    along = [each.scaled(trend) if trend or all(each) else _UNKNOWN for each in inner]
    return Curvature(
        outer.convex and all(each.convex for each in along),
        outer.concave and all(each.concave for each in along),
    )
