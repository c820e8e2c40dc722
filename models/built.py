"""What a model was built from, so that a change which cannot reach its rows is not passed over."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NoReturn

import pyomo.environ as pyo
from pyomo.core.expr import identify_mutable_parameters, identify_variables

from tariffopt.models.editing import pending_edits
from tariffopt.models.errors import InputError, UnsupportedModel, entry_name
from tariffopt.models.structure import every_level, variables_of
from tariffopt.models.traits import traits_of

_RECORD = "_tariffopt_record"
_ENDS = 500  # members that are kept of each end of a set, beside its length
_ROWS = (pyo.Constraint, pyo.Objective)
_REBUILD = "Change the data, and load the model again."


class Outdated(InputError, UnsupportedModel):
    """No solver can honour this change, so none is asked."""


class BuiltIn(InputError, TypeError):
    """An assignment to a parameter that is not mutable."""


@dataclass(frozen=True)
class _Record:
    parts: dict[str, pyo.Component]
    members: dict[str, tuple[Any, ...]]  # by set
    formulas: list[tuple[pyo.Component, Any]]


def recorded(m: pyo.AbstractModel, formulas: tuple[str, ...] = ()) -> pyo.AbstractModel:
    """End a declaration. The rows and expressions in `formulas` can be asked `first_changed`."""
    m.as_built = pyo.BuildAction(rule=lambda m: _record(m, formulas))
    return m


def require_current(model: pyo.Block) -> None:
    """Refuse a model whose rows no longer say what its sets and parameters do."""
    for block in model.block_data_objects(active=True):
        if pending_edits(block):
            raise Outdated(f"{block.name} has edits that were never run. Use create_instance.")
        if (record := vars(block).get(_RECORD)) is None:
            continue
        for name, part in record.parts.items():
            if (present := block.component(name)) is not None and present is not part:
                _require_unused(model, part, present)
            elif name in record.members and _outline(part) != record.members[name]:
                _require_only_a_domain(model, part)
        if requires := traits_of(block).requires:
            requires(block)


def first_changed(m: pyo.Model) -> pyo.Component | None:
    """Of the formulas that the declaration recorded, one that is no longer as it was."""
    for each, expression in vars(m)[_RECORD].formulas:
        if each.expr is not expression or each.model() is not m.model() or not _is_active(each):
            return each
    return None


def recorded_formulas(m: pyo.Model) -> set[int]:
    return {id(each) for each, _ in vars(m)[_RECORD].formulas}


def _is_active(each: pyo.Component) -> bool:
    return each.ctype is pyo.Expression or each.active


def _record(m: pyo.Model, formulas: tuple[str, ...]) -> None:
    kinds = (pyo.Set, pyo.Param, pyo.Var, pyo.Expression)
    parts = {x.local_name: x for x in m.component_objects(kinds, descend_into=False)}
    parts = {name: part for name, part in parts.items() if part.is_constructed()}
    members = {name: _outline(x) for name, x in parts.items() if isinstance(x, pyo.Set)}
    kept = (m.component(name) for name in formulas)
    entries = [each for x in kept if x is not None and x.is_constructed() for each in x.values()]
    setattr(m, _RECORD, _Record(parts, members, [(each, each.expr) for each in entries]))
    for part in parts.values():
        if part.ctype is pyo.Param and not part.mutable:
            refuse = partial(_refuse_assignment, part.local_name)
            part._setitem_impl = part._setitem_when_not_present = refuse
            if not part.is_indexed():
                part.set_value = partial(refuse, None)


def _outline(members: pyo.Set) -> tuple[Any, ...]:
    """All of a short set. To go through a long one would take longer than a solve."""
    if members.is_indexed() or not members.isordered():
        return (len(members),)
    return len(members), *islice(members, _ENDS), *islice(reversed(members), _ENDS)


def _refuse_assignment(name: str, index: Any, *_: Any) -> NoReturn:
    entry = entry_name(name, index)
    raise BuiltIn(
        f"{entry} is built into the model's rows, so it cannot be set now. Load the model again "
        f'with overrides={{"{entry}": ...}}, or give --set.'
    )


def _require_only_a_domain(model: pyo.Block, members: pyo.Set) -> None:
    """A variable reads its domain when it is solved. Everything else read the set at building."""
    parts = model.component_objects(descend_into=every_level())
    indexes = (x.index_set().subsets(False) for x in parts if x.is_indexed())
    indexing = any(each is members for index in indexes for each in index)
    if indexing or not members or all(v.domain is not members for v in variables_of(model)):
        raise Outdated(
            f"{members.name} has changed since the model was built, and the rows that were made "
            f"from it have not. {_REBUILD}"
        )


def _require_unused(model: pyo.Block, old: pyo.Component, new: pyo.Component) -> None:
    name = new.name
    if old.ctype is pyo.Set or (old.ctype is pyo.Param and not old.mutable):
        raise Outdated(f"{name} was replaced, but is built into the model's rows. {_REBUILD}")
    entries = set(map(id, old.values()))
    for user in model.component_data_objects(_ROWS, True, descend_into=every_level()):
        if not entries.isdisjoint(map(id, _leaves(user.expr, old))):
            entry = f"{name}[...]" if old.is_indexed() else name
            way = {pyo.Param: f"{entry} = ...", pyo.Var: f"{entry}.bounds = ..."}
            raise Outdated(
                f"{name} was replaced, but {user.name} still uses the old one. Change it in "
                f"place, as in m.{way.get(old.ctype, f'{entry}.expr = ...')}"
            )


def _leaves(expression: Any, part: pyo.Component) -> Iterator[Any]:
    if part.ctype is pyo.Param:
        return identify_mutable_parameters(expression)
    if part.ctype is pyo.Var:
        return identify_variables(expression)
    return named_in(expression)


def named_in(expression: Any) -> Iterator[pyo.Expression]:
    pending, seen = [expression], set()
    while pending:
        if getattr(node := pending.pop(), "is_expression_type", bool)() and id(node) not in seen:
            seen.add(id(node))
            pending += node.args
            if node.is_named_expression_type():
                yield node
