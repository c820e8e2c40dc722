"""How people write a number in a table: either decimal mark, and any grouping of thousands."""

import re
from typing import Literal

Mark = Literal["point", "comma"]

MISSING = frozenset({"", "?", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"})
FORMS: dict[Mark, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?"),
}
_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")


def cleaned(cell: str) -> str:
    text = cell.strip().lower()
    if text.replace(".", "").isdigit():
        return text
    return _SPACE.sub("", text.lstrip("'")).replace("−", "-")


def looks_like_number(cell: str) -> bool:
    text = cleaned(cell)
    return any(form.fullmatch(text) for form in FORMS.values())


def value_of(text: str, mark: Mark) -> float | None:
    """Of a cleaned cell, or None if it is no number with that mark."""
    if not FORMS[mark].fullmatch(text):
        return None
    return float(text.replace("," if mark == "point" else ".", "").replace(",", "."))
