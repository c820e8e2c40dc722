"""Writing an instance as a `.dat` file that stock Pyomo loads."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.environ as pyo

from tariffopt.instances.dat.statements import KEYWORDS
from tariffopt.models.reference import index_names

Values = dict[str, dict[Any, Any]]  # by component and then index, with None for no index

_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_]*|\d{4}-\d\d")
_RESERVED = {*KEYWORDS, "namespace", "store", "true", "false"}


def format_dat(model: pyo.Model, values: Values, comment: str = "") -> str:
    """The text of `values`, in the model's order. A set and its parameters make one table."""
    lines = [f"# {line}" for line in comment.splitlines()]
    names = [name for name in model.component_map() if name in values]
    tables: dict[str, list[str]] = {n: [] for n in names if model.component(n).ctype is pyo.Set}
    loose = []
    for name in names:
        sets = index_names(model.component(name))
        if len(sets) == 1 and sets[0] in tables:
            tables[sets[0]].append(name)
        elif name not in tables:
            loose.append(name)
    for name in loose:
        lines += _param(name, values[name])
    for name, columns in tables.items():
        lines += _table(name, columns, values)
    return "\n".join(lines) + "\n"


def _param(name: str, entries: Mapping[Any, Any]) -> Iterator[str]:
    if None in entries:
        yield f"param {name} := {_cell(entries[None])};"
        return
    yield f"param {name} :="
    yield from (f"  {_cell(index)} {_cell(value)}" for index, value in entries.items())
    yield ";"


def _table(name: str, columns: list[str], values: Values) -> Iterator[str]:
    if None not in values[name]:
        for index, members in values[name].items():
            key = ",".join(map(_cell, index if isinstance(index, tuple) else (index,)))
            yield f"set {name}[{key}] := {' '.join(map(_cell, members))};"
        return
    members = values[name][None]
    if not columns or not members:
        yield f"set {name} := {' '.join(map(_cell, members))};"
        return
    yield f"param: {name}: {' '.join(columns)} :="
    entries = [values[column] for column in columns]
    for member in members:
        yield "  " + " ".join(map(_cell, (member, *(entry.get(member) for entry in entries))))
    yield ";"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, str):
        plain = _PLAIN.fullmatch(value) and value.lower() not in _RESERVED
        return value if plain else '"' + value.replace('"', '""') + '"'
    if isinstance(value, tuple):
        return " ".join(map(_cell, value))
    return "." if value is None else str(value)
