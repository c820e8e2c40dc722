"""Components that pass a change on, where the plain declaration would be slow or not linear."""

import operator
from collections.abc import Callable
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.expression import ExpressionData, IndexedExpression
from pyomo.core.base.param import IndexedParam, ParamData, ScalarParam
from pyomo.core.expr import NPV_UnaryFunctionExpression, NumericValue

Reaction = Callable[[pyo.Block, Any], None]  # given the component's block and the index


class _WatchedEntry(ExpressionData):
    __slots__ = ()

    def set_value(self, expr: Any) -> None:
        super().set_value(expr)
        if (whole := self.parent_component()) is not None and whole.is_watched:
            whole.reaction(self.parent_block(), self.index())


class WatchedExpression(IndexedExpression):
    """Once it is built, each edit of an entry is followed by `reaction`."""

    _ComponentDataClass = _WatchedEntry

    def __init__(self, *index: pyo.Set, reaction: Reaction, **keywords: Any) -> None:
        super().__init__(*index, **keywords)
        self.reaction, self.is_watched = reaction, False

    def construct(self, data: Any = None) -> None:
        super().construct(data)
        self.is_watched = True


def _compares(name: str) -> Callable[[ParamData, Any], Any]:
    def compare(self: ParamData, other: Any) -> Any:
        if isinstance(other, Real):
            return getattr(operator, name)(self.value, other)
        return getattr(super(_Figure, self), name)(other)

    return compare


class _Figure(ParamData):
    __slots__ = ()
    __hash__ = object.__hash__
    __eq__, __lt__, __le__ = map(_compares, ("__eq__", "__lt__", "__le__"))
    __ne__, __gt__, __ge__ = map(_compares, ("__ne__", "__gt__", "__ge__"))

    def __bool__(self) -> bool:
        return bool(self.value)

    def __float__(self) -> float:
        return float(self.value)

    def __int__(self) -> int:
        return int(self.value)

    def __index__(self) -> int:
        return operator.index(self.value)


class Figures(IndexedParam):
    """Mutable, though scripts may still compare and convert its entries as plain numbers."""

    def __init__(self, *index: pyo.Set, **keywords: Any) -> None:
        super().__init__(*index, mutable=True, **keywords)

    def construct(self, data: Any = None) -> None:
        super().construct(data)
        for key in self.index_set():
            self[key].__class__ = _Figure


class OptionalLimit(ScalarParam):
    """Its initial value is only a figure to go by. Data or an assignment puts it in force."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(mutable=True, **keywords)
        self.is_given = False

    def construct(self, data: Any = None) -> None:
        given = self.is_given or bool(data) or self._default is not None
        super().construct(data)
        self.is_given = given

    def set_value(self, value: Any, *index: Any) -> None:
        super().set_value(value, *index)
        self.is_given = True

    def in_force(self, value: float) -> float:
        return value if self.is_given else float("inf")


def live_value(function: Callable[[float], float], argument: Any) -> NumericValue:
    """A constant of an expression that is worked out anew whenever it is read."""
    return NPV_UnaryFunctionExpression(
        (argument,), getattr(function, "func", function).__name__, function
    )
