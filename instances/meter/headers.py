"""What a column's name says, in English, French or German."""

import re
import unicodedata
from functools import lru_cache

from tariffopt.instances.meter.settings import Stamps
from tariffopt.instances.meter.spelling import offset_seconds

# In kW or kWh.
UNITS = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "Wh": 1e-3, "kWh": 1.0, "MWh": 1e3}

_UNIT = re.compile(r"(?<![a-z0-9/])(?<!per )([km]?wh?)(?![a-z/])")
_SPELT_UNIT = re.compile(
    r"\b(?:(kilo|mega|giga|[kmg])[ .-]?)?(watts?|w)(?:[ .·*-]?(hours?|heures?|hrs?|h))?\b"
)
_DRAWN = re.compile(r"load|conso|consum|usage|demand|import|soutir|verbrauch|bezug")
_QUANTITY = re.compile(r"power|energ|value|puissance|valeur|leistung")
_GIVEN_BACK = re.compile(r"export|inject|generat|product|solar|\bpv\b|feed.?in|einspeis|erzeug")
_OTHER_QUANTITY = re.compile(
    r"reacti|blind|apparent|\b[km]?va(rh?|h)?\b|factor|facteur"
    r"|cost|price|prix|co2|\beur\b|[$€£]|subscri|souscrit|\b(erd)?ga[sz](\b|verbrauch)"
)
_REGISTER = re.compile(r"\bindex\b|register|cumul|zahlerstand")
_RUNNING = re.compile(r"meter read|today|so far|to date|running|lifetime")
_SCALE = re.compile(
    r"(\bx|[×*])\s*(10|0[.,]|1[ ,.]000)|\b(thousands|milliers)\b"
    r"|([(\[]|\b[ie]n )\s*(0[.,]0*1|(1/)?10+|1[ ,.]000|'?000s?)\s*x?\s*[km]?wh?\b"
)
_ENDS: dict[Stamps, re.Pattern[str]] = {
    "start": re.compile(r"\b(start|starting|begin|beginning|debut)\b|\b(from|von)$"),
    "end": re.compile(r"\b(end|ending|fin|ende)\b|\b(to|until|bis)$"),
}


class Header:
    def __init__(self, name: str) -> None:
        self.words = folded(name)
        units = {unit for unit in UNITS if unit.lower() in _UNIT.findall(self.words)}
        named = len(units) == 1
        # As in `kWh x 1000`. A milliwatt may be a megawatt that was mistyped.
        self.is_scaled = bool(_SCALE.search(self.words) or re.search(r"\bmWh?\b", name))
        self.unit = units.pop() if named and not self.is_scaled else None
        self.is_drawn = bool(_DRAWN.search(self.words))
        self.is_power_or_energy = self.is_drawn or bool(named or _QUANTITY.search(self.words))
        self.is_given_back = not self.is_drawn and bool(_GIVEN_BACK.search(self.words))
        self.is_other_quantity = bool(_OTHER_QUANTITY.search(self.words))
        self.is_register = bool(_REGISTER.search(self.words))
        self.may_be_register = self.is_register or bool(_RUNNING.search(self.words))
        self.holds_units = bool(re.fullmatch(r"unit[se]?|uom|einheit", self.words))

    @property
    def marks(self) -> Stamps | None:
        """Which end of its interval a stamp is."""
        found = [end for end, words in _ENDS.items() if words.search(self.words)]
        return found[0] if len(found) == 1 else None

    @property
    def offset(self) -> int | None:
        """The stamps' offset from UTC, as in `time (UTC+1)`."""
        words = re.sub("[−–—]", "-", self.words)
        found = re.findall(r"\b(?:utc|gmt|tu)\b\s*(?:([+-])\s*(\d[\d:.,]*))?", words)
        if len(set(found)) != 1 or re.search(r"\b(bst|dst)\b|\d\s*/\s*[+-]?\d", words):
            return None  # none, or one for each season
        sign, hours = found[0]
        return offset_seconds(sign + re.sub(r"[.,]50?$", ":30", hours) or "z")


@lru_cache(maxsize=1024)  # a line is folded whole for each separator that it lacks
def folded(name: str) -> str:
    """Lower-case words without accents. `StartTime` becomes `start time`, and `kW·h` `kwh`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z]{3})(?=kW)|(?<=UTC)(?=[A-Z])|_", " ", name)
    words = " ".join(unaccented(spaced).split())
    return _SPELT_UNIT.sub(lambda unit: "".join(part[0] for part in unit.groups() if part), words)


def unaccented(text: str) -> str:
    """In lower case, too."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(each for each in letters if not unicodedata.combining(each))
