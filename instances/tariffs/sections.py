"""Typed access to a TOML file, with errors that name the file and the key."""

import tomllib
from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Any

from tariffopt.instances.files import check_lengths, read_text
from tariffopt.models.errors import InputError, quoted, suggestion
from tariffopt.models.solution import is_number

_REQUIRED: Any = object()
_KINDS = {
    float: "a number from 0 to 1,000,000",
    str: "text in quotes",
    date: "a date such as 2026-08-01, without quotes",
    bool: "true or false",
    dict: "a section",
}


class Section:
    def __init__(self, path: Path, prefix: str, entries: dict[str, Any]) -> None:
        self._path, self._prefix, self._entries = path, prefix, entries

    @classmethod
    def read(cls, path: Path) -> "Section":
        check_lengths(path, text := read_text(path, limit=1_000_000), "\n,")
        try:
            return cls(path, "", tomllib.loads(text))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: this is not valid TOML: {error}.") from None

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self._path}: {self._prefix}{key} {cause}")

    def allow(self, *keys: str) -> None:
        if unknown := [key for key in self._entries if key not in keys]:
            raise self.error(unknown[0], f"is not a known key. {suggestion(unknown[0], keys)}")

    def names(self) -> Collection[str]:
        return self._entries.keys()

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        if key in self._entries:
            return self._checked(key, self._entries[key], kind)
        if default is _REQUIRED:
            raise self.error(key, f"is missing. Add it, as {_KINDS[kind]}.")
        return default

    def get_list(self, key: str, kind: type, *, required: bool = True) -> list[Any]:
        items = self._entries.get(key, [])
        if not isinstance(items, list) or (required and not items):
            raise self.error(key, f"must be a list in which each item is {_KINDS[kind]}.")
        return [self._checked(f"{key}[{k}]", item, kind) for k, item in enumerate(items, 1)]

    def section(self, key: str, *, required: bool = True) -> "Section":
        return self._child(key, self.get(key, dict, _REQUIRED if required else {}))

    def sections(self, key: str, *, required: bool = True) -> list["Section"]:
        tables = self.get_list(key, dict, required=required)
        return [self._child(f"{key}[{k}]", table) for k, table in enumerate(tables, 1)]

    def _child(self, key: str, entries: dict[str, Any]) -> "Section":
        return Section(self._path, f"{self._prefix}{key}.", entries)

    def _checked(self, key: str, value: Any, kind: type) -> Any:
        if (is_number(value) and 0 <= value <= 1e6) if kind is float else type(value) is kind:
            return value
        raise self.error(key, f"must be {_KINDS[kind]}, not {quoted(value)}.")
