"""The data of one instance, merged from files and overrides, with the place of every value."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from tariffopt.instances.dat.parsing import Parsed, find_component, parse, parse_value
from tariffopt.instances.dat.statements import Statement
from tariffopt.models.errors import InputError, entry_name, quoted
from tariffopt.models.reference import index_names, is_initialised

_TARGET = re.compile(r"\s*(\w+)\s*(?:\[(.+)\])?\s*")


@dataclass(frozen=True)
class Table:
    """Values from a file that is no `.dat`, and the place of each index."""

    source: str
    values: dict[str, dict[Any, Any]]
    places: Mapping[Any, str]
    defaults: Mapping[str, Any] = field(default_factory=dict)

    def place(self, name: str, index: Any) -> str:
        return self.places.get(index, self.source)


@dataclass
class Dataset:
    """`values` is in Pyomo's form: by component and then index, with None for no index."""

    source: str
    values: dict[str, dict[Any, Any]] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    _parsed: list[Parsed | Table] = field(default_factory=list)
    _overridden: dict[tuple[str, Any], str] = field(default_factory=dict)

    @property
    def files(self) -> set[Path]:
        """The `.dat` files that gave data, included ones too."""
        return {each.statement.file for each in self._parsed if isinstance(each, Parsed)}

    def add_layer(self, statements: list[Statement], model: pyo.Model) -> None:
        """Add one file's statements. They may override earlier layers, but not each other."""
        layer: dict[str, dict[Any, Any]] = {}
        start = len(self._parsed)
        with PauseGC():
            for statement in statements:
                parsed = parse(statement, model)
                for name, entries in parsed.values.items():
                    known = layer.setdefault(name, {})
                    if known and (repeats := [index for index in entries if index in known]):
                        self._check_agreement(parsed, name, repeats[0], known, start)
                    known.update(entries)
                earlier = self._parsed[start:] if parsed.defaults else []
                if any(other.defaults.keys() & parsed.defaults for other in earlier):
                    raise statement.error("this default is repeated. Remove one.")
                self._parsed.append(parsed)
                self.defaults.update(parsed.defaults)
        self.update(layer, model)

    def add_table(self, table: Table, model: pyo.Model) -> None:
        self._parsed.append(table)
        self.update(table.values, model)

    def update(self, layer: Mapping[str, Mapping[Any, Any]], model: pyo.Model) -> None:
        """Override parameters entry by entry, and replace sets whole."""
        for name, entries in layer.items():
            if model.component(name).ctype is pyo.Set:
                self._forget_members(model, name, entries.get(None))
        for name, entries in layer.items():
            self.values.setdefault(name, {}).update(entries)

    def in_full(self, model: pyo.Model) -> dict[str, dict[Any, Any]]:
        """The values, with what the defaults stand for in the model that was built from them."""
        return self.values | {
            name: model.component(name).extract_values() for name in self.defaults
        }

    def override(self, changes: Mapping[str, Any], model: pyo.Model) -> None:
        """Set `name` or `name[index]`. An indexed parameter with no index is set throughout."""
        for target, value in changes.items():
            place = f"setting {target}"
            param, index = override_target(target, model)
            name = param.local_name
            self._overridden[name, index] = place
            if param.default() == math.inf and str(value).lower() == "inf" and index is None:
                self.values.pop(name, None)
                self.defaults.pop(name, None)
            elif index is not None or not param.is_indexed():
                self.values[name] = {**self.values.get(name, {}), index: value}
            elif is_initialised(param):
                raise InputError(f"{place}: name one entry, as {name}[INDEX].")
            else:
                self.values[name], self.defaults[name] = {}, value

    def place(self, name: str, index: Any) -> str:
        """Where an entry was given, or else the component, or else the files."""
        for key in ((name, index), (name, None)):
            if key in self._overridden:
                return self._overridden[key]
        giving = [p for p in reversed(self._parsed) if name in p.values or name in p.defaults]
        for parsed in giving:
            if index in parsed.values.get(name, ()):
                return parsed.place(name, index)
        return giving[0].place(name, index) if giving else self.source

    def _check_agreement(
        self, parsed: Parsed, name: str, index: Any, known: dict[Any, Any], start: int
    ) -> None:
        # A table may restate a set that the file has already listed.
        if isinstance(known[index], list) and known[index] == parsed.values[name][index]:
            return
        first = next(p for p in self._parsed[start:] if index in p.values.get(name, ()))
        raise InputError(
            f"{parsed.place(name, index)}: {entry_name(name, index)} is repeated; it is first at "
            f"{first.place(name, index)}. Remove one, or put the change in a second file."
        )

    def _forget_members(self, model: pyo.Model, name: str, members: list[Any] | None) -> None:
        """Drop what earlier layers said of the members that a replaced set loses."""
        gone = set(self.values.get(name, {}).get(None, ())) - set(members or ())
        if not gone:
            return
        for other, entries in self.values.items():
            sets = index_names(model.component(other))
            if sets == [name]:
                self.values[other] = {i: v for i, v in entries.items() if i not in gone}
            elif name in sets:
                axes = [axis for axis, members_of in enumerate(sets) if members_of == name]
                self.values[other] = {
                    i: v for i, v in entries.items() if all(i[axis] not in gone for axis in axes)
                }


def override_target(target: str, model: pyo.Model) -> tuple[pyo.Param, Any]:
    """The parameter and the index, or None, that `name` or `name[index]` stands for."""
    match = _TARGET.fullmatch(target)
    try:
        if not match:
            raise InputError(f"{quoted(target)} is not NAME or NAME[INDEX].")
        param = find_component(model, match[1], pyo.Param)
    except InputError as error:
        raise InputError(f"setting {target}: {error}") from None
    if match[2] is None:
        return param, None
    index = tuple(parse_value(part.strip()) for part in match[2].split(","))
    return param, index if len(index) > 1 else index[0]
