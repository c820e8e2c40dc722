"""One statement through Pyomo's reader, with the checks that it lacks.

This is the only module that calls the reader's internals.
"""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.dataportal import parse_datacmds, process_data

from tariffopt.instances.dat.loaded import cleaned_copy
from tariffopt.instances.dat.statements import Statement
from tariffopt.models.errors import InputError, entry_name, listed, quoted, suggestion
from tariffopt.models.reference import is_computed, is_initialised

_FAILURES = (ArithmeticError, LookupError, OSError, ValueError)
_DEFAULT = re.compile(r"param\s+(\w+)\s+(default\s+(\S+?))\s*(:.*)?", re.DOTALL)


@dataclass(frozen=True)
class Layout:
    """A list or a table: each row is an index, and then a cell for each of `columns`."""

    keys: list[Any]
    dimension: int
    columns: list[str]

    def cell(self, name: str, index: Any) -> int | None:
        if index not in self.keys:
            return None
        column = self.dimension + self.columns.index(name) if name in self.columns else 0
        return self.keys.index(index) * (self.dimension + len(self.columns)) + column


@dataclass(frozen=True)
class Parsed:
    """What a statement gives: values by component and index, and defaults by component."""

    statement: Statement
    values: dict[str, dict[Any, Any]]
    defaults: dict[str, Any]
    layout: Layout | None = None

    def place(self, name: str, index: Any) -> str:
        cell = self.layout.cell(name, index) if self.layout else None
        return self.statement.place(0 if cell is None else self.statement.cell_offset(cell))


def parse_value(text: str) -> Any:
    """A number or a name, as a `.dat` file would give it."""
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1]
    try:
        return process_data._process_token(text) if text else text
    except _FAILURES:
        return text


def find_component(model: pyo.Model, name: object, kind: type) -> pyo.Component:
    """The set or parameter of that name."""
    component = model.component(name) if isinstance(name, str) else None
    if component is None or component.ctype is not kind:
        what = "set" if kind is pyo.Set else "parameter"
        raise InputError(
            f"the model has no {what} {quoted(name)}. {suggestion(name, model.component_map(kind))}"
        )
    return component


def parse(statement: Statement, model: pyo.Model) -> Parsed:
    defaults = {}
    if match := _DEFAULT.fullmatch(statement.text):
        _check_names(statement, model, [], [match[1]])
        if is_initialised(model.component(match[1])):
            raise statement.error(f"{match[1]} takes no default. Give it a value with :=.")
        defaults[match[1]] = parse_value(match[3])
        if match[4] in (None, ":="):  # AMPL's form, which Pyomo rejects
            return Parsed(statement, {}, defaults)
    command = _tokens(statement)
    values: dict[Any, Any] = {}
    copies = ExitStack()
    try:
        layout = None
        if command[0] in ("param", "set"):
            layout = _check_shape(statement, model, process_data._preprocess_data(command))
        elif command[0] == "load":
            command[1] = str(copies.enter_context(cleaned_copy(_to_load(statement, command[1]))))
        if command[0] == "param" and command[-1] == ":=" and command[1] != ":":
            return Parsed(statement, {command[1]: {}}, defaults)
        process_data._process_data(command, model, values, {}, str(statement.file), statement.line)
    except InputError:
        raise
    except Exception as error:  # `load` runs one of many readers, each with its own errors
        raise _unreadable(statement, error) from None
    finally:
        copies.close()
    values = values.pop(None, values)  # `load` nests them under a namespace
    for name, entries in values.items():
        is_set = any(isinstance(entry, list) for entry in list(entries.values())[:1])
        _check_names(statement, model, *(([name], []) if is_set else ([], [name])))
    return Parsed(statement, values, defaults, layout)


def _to_load(statement: Statement, name: object) -> Path:
    path = statement.file.parent / str(name).strip('"')
    if not path.is_file():
        raise statement.error(f"there is no file {path} to load.")
    return path


def _tokens(statement: Statement) -> list[Any]:
    if lexer := parse_datacmds.dat_lexer:
        lexer.begin("INITIAL")  # an earlier failure leaves it in mid-statement
    try:
        return parse_datacmds.parse_data_commands(data=statement.text + " ;")[None][0]
    except _FAILURES:
        offset = min(parse_datacmds.dat_lexer.lexpos, len(statement.text) - 1)
    start = statement.text.rfind("\n", 0, offset) + 1
    line = statement.text[start:].partition("\n")[0].strip()
    hint = "Put a name with unusual signs in quotes, and a number in plain digits."
    if ":=" not in statement.text[:offset]:
        hint = "Write `param NAME := VALUES;` or `param: SET: NAMES := ROWS;`."
    raise statement.error(f"cannot read {quoted(line)}. {hint}", offset)


def _unreadable(statement: Statement, error: Exception) -> InputError:
    if statement.words[0] == "load":
        return statement.error(f"{statement.words[1]} cannot be loaded: {str(error)[:200]}")
    if "comma" in str(error):
        return statement.error(
            "a comma cannot stand here. Put spaces between values, and a point before decimals.",
            statement.text.find(","),
        )
    return statement.error(f"this statement cannot be read: {str(error)[:200]}")


def _check_names(
    statement: Statement, model: pyo.Model, sets: list[Any], params: list[Any]
) -> None:
    for kind, names in ((pyo.Set, sets), (pyo.Param, params)):
        for name in names:
            try:
                if is_computed(find_component(model, name, kind)):
                    raise InputError(f"{name} follows from the other data. Leave it out.")
            except InputError as error:
                raise statement.error(str(error), statement.word_offset(name)) from None
    _check_columns(statement, params)


def _check_columns(statement: Statement, labels: list[Any]) -> None:
    if (place := _first_repeat(labels)) is not None:
        raise statement.error(f"the column {labels[place]} is repeated. Remove one.")


def _check_shape(statement: Statement, model: pyo.Model, command: list[Any]) -> Layout | None:
    """Refuse unknown names, ragged rows and repeats, all of which Pyomo may let through."""
    split = command.index(":=")
    head, body = command[1:split], command[split + 1 :]
    if command[0] == "set":
        _check_names(statement, model, head[:1], [])
        members = model.component(head[0])
        if len(head) > 1 or members.is_indexed() or process_data._guess_set_dimen(members) != 1:
            return None
        return _rows(statement, head[0], body, Layout([], 1, []))

    sets: list[Any] = []
    params = head[:1]
    if head[0] == ":":
        sets, params = (head[1:2], head[3:]) if head[2:3] == [":"] else ([], head[1:])
    elif ":" in head:
        _check_names(statement, model, [], params)
        labels = head[head.index(":") + 1 :]
        _check_columns(statement, labels)
        _rows(statement, params[0], body, Layout([], 1, labels))
        return None
    _check_names(statement, model, sets, params)
    dimensions = {_dimension(model.component(name)) for name in params}
    if len(dimensions) != 1:
        raise statement.error(f"{listed(params)} do not share an index. Give each a statement.")
    name, shape = (sets + params)[0], Layout([], dimensions.pop(), params)
    if "[" not in statement.text:
        return _rows(statement, name, body, shape)
    _rows(replace(statement, text=":="), name, process_data._apply_templates(body), shape)
    return None


def _dimension(param: pyo.Param) -> int:
    dimension = param.dim()
    if isinstance(dimension, int):
        return dimension
    return process_data._guess_set_dimen(param.index_set()) or 1


def _rows(statement: Statement, name: str, cells: list[Any], shape: Layout) -> Layout:
    dimension, width = shape.dimension, shape.dimension + len(shape.columns)
    if not dimension and len(cells) != width:
        raise statement.error(f"{name} takes one value, and has {len(cells)}.")
    if len(cells) % width:
        raise _ragged(statement, shape)
    indices = [cells[k::width] for k in range(dimension)]
    keys = indices[0] if dimension == 1 else list(zip(*indices, strict=True))
    if (row := _first_repeat(keys)) is not None:
        first = statement.place(statement.cell_offset(keys.index(keys[row]) * width))
        raise statement.error(
            f"{entry_name(name, keys[row])} is repeated; it is first at {first}. Remove one.",
            statement.cell_offset(row * width),
        )
    return replace(shape, keys=keys)


def _ragged(statement: Statement, shape: Layout) -> InputError:
    width = shape.dimension + len(shape.columns)
    counts = Counter(statement.text.rfind("\n", 0, cell.start()) + 1 for cell in statement.cells())
    start, count = next(((s, n) for s, n in counts.items() if n % width), (0, 0))
    return statement.error(
        f"a row needs {width} values (its index, then {listed(shape.columns)})"
        + (f", and this line has {count}" if count else "")
        + ". Write `.` for a value that is left out.",
        start,
    )


def _first_repeat(items: Iterable[Any]) -> int | None:
    seen = set()
    for place, item in enumerate(items):
        if item in seen:
            return place
        seen.add(item)
    return None
