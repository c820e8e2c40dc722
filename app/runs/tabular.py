"""A table as CSV, Markdown or LaTeX, in which users' text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
_MARKDOWN = re.compile(r"[\\`*_\[\]|~$!]")
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*-`'\""},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """A text that a spreadsheet would take for a formula gets an apostrophe before it."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            text = _line(value)
            return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
        return "" if isinstance(value, float) and math.isnan(value) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in (header, *rows))
    return text.getvalue()


def markdown_text(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int) -> str:
    """The first `labels` columns are text, and the rest figures."""

    def line(cells: Sequence[str]) -> str:
        escaped = (_MARKDOWN.sub(r"\\\g<0>", escape(_line(cell), quote=False)) for cell in cells)
        return f"| {' | '.join(escaped)} |\n"

    rule = "|" + "---|" * labels + "---:|" * (len(header) - labels) + "\n"
    return line(header) + rule + "".join(map(line, rows))


def latex_text(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int) -> str:
    escapes = str.maketrans(_LATEX)

    def line(cells: Sequence[str]) -> str:
        return " & ".join(_line(cell).translate(escapes) for cell in cells) + " \\\\\n"

    return (
        f"\\begin{{tabular}}{{{'l' * labels}{'r' * (len(header) - labels)}}}\n\\hline\n"
        f"{line(header)}\\hline\n{''.join(map(line, rows))}\\hline\n\\end{{tabular}}\n"
    )


def _line(text: str) -> str:
    """A file's name may hold anything, even bytes that are no characters."""
    return _CONTROL.sub(" ", text).encode(errors="replace").decode()
