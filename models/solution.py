"""A model's variables as the nested objects of a result, and back."""

import sys
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo

from tariffopt.models.errors import entry_name, quoted, suggestion

Keys = tuple[str, ...]


def read_solution(model: Any, derived: Collection[str] = ()) -> dict[str, Any]:
    """Each variable but the derived ones, as a number or as objects nested once per index."""
    solution: dict[str, Any] = {}
    for (*path, last), variable in _variables(model, derived).items():
        level = solution
        for key in path:
            level = level.setdefault(key, {})
        value = variable.value
        if value is not None:
            whole = not variable.is_continuous() and value == round(value)
            value = int(value) if whole else float(value)
        level[last] = value
    return solution


def write_solution(model: Any, solution: Mapping[str, Any], derived: Collection[str]) -> list[str]:
    """Give the variables a solution's values. Returns a sentence for each that does not fit."""
    variables = _variables(model, derived)
    given = {keys: value for keys, value in flattened(solution) if keys[0] not in derived}
    names = [_name(keys) for keys in variables]
    faults = [
        f"The model has no {_name(keys)}. {suggestion(_name(keys), names)}"
        for keys in [keys for keys in given if keys not in variables][:10]
    ]
    for keys, variable in variables.items():
        value = given.get(keys)
        if value is None:
            faults.append(f"The solution has no value for {_name(keys)}.")
        elif not is_number(value):
            faults.append(f"{_name(keys)} is {quoted(value)}, which is not a number.")
        elif not variable.fixed:
            variable.set_value(value, skip_validation=True)
        elif value != variable.value:
            faults.append(f"{_name(keys)} is {value}, but the model fixes it at {variable.value}.")
    return faults


def flattened(nested: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """Each leaf of nested objects, with the keys that lead to it."""
    if isinstance(nested, Mapping):
        for key, inner in nested.items():
            yield from flattened(inner, (*keys, str(key)))
    else:
        yield keys, nested


def is_number(value: object) -> bool:
    """True for a finite int or float; a bool is neither."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return abs(value) <= sys.float_info.max


def _variables(model: Any, derived: Collection[str]) -> dict[Keys, Any]:
    variables = {}
    for component in model.component_objects(pyo.Var):
        name = component.name
        if name not in derived:
            for index, variable in component.items():
                parts = () if index is None else index if isinstance(index, tuple) else (index,)
                variables[(name, *map(str, parts))] = variable
    return variables


def _name(keys: Keys) -> str:
    return entry_name(keys[0], keys[1:] or None)
