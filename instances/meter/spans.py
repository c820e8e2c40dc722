"""The columns of a regular table as spans of its bytes, which spares a string for each cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

_LONGEST = 64  # bytes of a cell
_MASKS = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)


@dataclass(frozen=True)
class Spans(Sequence[str]):
    data: bytes  # with room to read on past its last cell
    starts: np.ndarray
    lengths: np.ndarray

    def __len__(self) -> int:
        return self.starts.size

    def __getitem__(self, row: Any) -> Any:
        return self.data[self.starts[row] : self.starts[row] + self.lengths[row]].decode()

    def byte(self, place: int) -> np.ndarray:
        """Of each cell, or 0 past its end."""
        return np.frombuffer(self.data, np.uint8)[place:][self.starts] * (self.lengths > place)

    def cut(self, place: int) -> tuple["Spans", "Spans"]:
        head = replace(self, lengths=np.full_like(self.lengths, place))
        return head, Spans(self.data, self.starts + place, self.lengths - place)


def coded(column: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Each row's place among the distinct cells, and those in their order of appearance."""
    if not isinstance(column, Spans):
        codes, distinct = pd.factorize(np.array(column, dtype=object))
        return codes, list(distinct)
    words = np.ndarray(len(column.data) - 7, "<u8", column.data, strides=1)
    shortest, longest = int(column.lengths.min()), int(column.lengths.max())
    codes = np.zeros(len(column), dtype=np.intp)
    for place in range(0, longest, 8):
        left = (
            min(8, longest - place) if shortest == longest else (column.lengths - place).clip(0, 8)
        )
        more, distinct = pd.factorize(words[place:][column.starts] & _MASKS[left])
        codes = pd.factorize(codes * distinct.size + more)[0] if place else more
    firsts = np.searchsorted(np.maximum.accumulate(codes), np.arange(codes.max() + 1))
    spans = zip(column.starts[firsts].tolist(), column.lengths[firsts].tolist(), strict=True)
    return codes, [column.data[start : start + length].decode() for start, length in spans]


def regular_columns(
    text: str, separator: str, width: int, positions: Sequence[int]
) -> list[Spans] | None:
    """None unless every line is a full row, with no quote and no padding."""
    if '"' in text or f"{separator} " in text or text.startswith(" ") or "\n " in text:
        return None
    data = text.rstrip("\n").encode() + b"\n" + bytes(_LONGEST + 8)
    codes = np.frombuffer(data, np.uint8)
    breaks = codes == ord("\n")
    ends = np.flatnonzero(breaks | (codes == ord(separator))).astype(np.int32)
    if ends.size != width * np.count_nonzero(breaks) or not breaks[ends[width - 1 :: width]].all():
        return None
    starts = np.r_[np.int32(0), ends[:-1] + 1]
    columns = [
        Spans(data, starts[k::width].astype(np.intp), ends[k::width] - starts[k::width])
        for k in positions
    ]
    return columns if all(column.lengths.max() <= _LONGEST for column in columns) else None
