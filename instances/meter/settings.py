"""What a user may say about a meter file when the file itself does not."""

from dataclasses import dataclass
from typing import Literal

Stamps = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy"]
Decimal = Literal["point", "comma"]


@dataclass(frozen=True)
class MeterSettings:
    column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamps: Stamps | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
