"""A model's variables as the nested objects of a result, and back."""

import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo

from tariffopt.models.check import TOLERANCE
from tariffopt.models.errors import entry_name, quoted, suggestion

Keys = tuple[str, ...]
# From a model's other values, those of the variables that follow: by name, then by index.
Derive = Callable[[Any], Mapping[str, Mapping[Any, float]]]


def read_solution(model: Any, derive: Derive | None) -> dict[str, Any]:
    """Each variable, as a number or as objects nested once per index, unless `derive` gives it."""
    derived = [
        name
        for name, values in _derived(model, derive).items()
        if all(
            v.value is not None and abs(v.value - values[index]) <= TOLERANCE
            for index, v in model.component(name).items()
        )
    ]
    solution: dict[str, Any] = {}
    for keys, variable in _variables(model).items():
        if keys[0] in derived:
            continue
        level = solution
        for key in keys[:-1]:
            level = level.setdefault(key, {})
        value = variable.value
        if value is not None:
            whole = not variable.is_continuous() and value == round(value)
            value = int(value) if whole else float(value)
        level[keys[-1]] = value
    return solution


def write_solution(model: Any, solution: Mapping[str, Any], derive: Derive | None) -> list[str]:
    """Give the variables a solution's values. Returns a sentence for each that does not fit."""
    variables, given = _variables(model), dict(flattened(solution))
    names = [_name(keys) for keys in variables]
    faults = [
        f"The model has no {_name(keys)}. {suggestion(_name(keys), names)}"
        for keys in [keys for keys in given if keys not in variables][:10]
    ]
    for keys, variable in variables.items():
        faults += _assign(variable, given.get(keys), _name(keys))
    for name, values in _derived(model, derive).items():
        if name not in solution:
            for index, variable in model.component(name).items():
                if not variable.fixed:
                    variable.set_value(values[index], skip_validation=True)
    missing = [keys for keys, variable in variables.items() if variable.value is None]
    return faults + [f"The solution has no value for {_name(keys)}." for keys in missing]


def _assign(variable: Any, value: Any, name: str) -> list[str]:
    if variable.fixed:
        if value is None or value == variable.value:
            return []
        return [f"{name} is {value}, but the model fixes it at {variable.value}."]
    variable.set_value(value if is_number(value) else None, skip_validation=True)
    if value is None or is_number(value):
        return []
    return [f"{name} is {quoted(value)}, which is not a number."]


def _derived(model: Any, derive: Derive | None) -> dict[str, Mapping[Any, float]]:
    """What `derive` gives for the variables that a variant has kept as they were declared."""
    try:
        derived = derive(model) if derive else {}
    except TypeError:  # a value that it needs is None
        return {}
    kept = model.component_map(pyo.Var)
    return {n: values for n, values in derived.items() if n in kept and set(kept[n]) == set(values)}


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


def _variables(model: Any) -> dict[Keys, Any]:
    variables = {}
    for component in model.component_objects(pyo.Var):
        name = component.name
        for index, variable in component.items():
            parts = () if index is None else index if isinstance(index, tuple) else (index,)
            variables[(name, *map(str, parts))] = variable
    return variables


def _name(keys: Keys) -> str:
    return entry_name(keys[0], keys[1:] or None)
