"""The checked outcome of a solve, as Python and JSON see it."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from tariffopt.models.errors import InputError, quoted, suggestion
from tariffopt.models.solution import flattened
from tariffopt.solvers.answer import Status

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Result:
    """The fields are those of the JSON document. `optimal` means proved."""

    format: int = FORMAT
    problem: str
    solver: str
    status: Status
    objective: float | None
    bound: float | None
    verified: bool
    seconds: dict[str, float]
    solution: dict[str, Any]
    details: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def series(self, name: str) -> pd.Series:
        """One component of the solution, with a level of the index for each of its own."""
        import pandas as pd

        if name not in self.solution:
            raise InputError(
                f"The solution has no {quoted(name)}. {suggestion(name, self.solution)}"
            )
        entries = dict(flattened(self.solution[name]))
        labels = [keys if len(keys) > 1 else (keys or (name,))[0] for keys in entries]
        return pd.Series(list(entries.values()), index=pd.Index(labels), name=name)

    def to_frame(self) -> pd.DataFrame:
        """The whole solution, with a row per value and the columns component, index and value."""
        import pandas as pd

        rows = [(keys[0], ",".join(keys[1:]), value) for keys, value in flattened(self.solution)]
        return pd.DataFrame(rows, columns=["component", "index", "value"])
