"""A solver with its options, as `--solvers` writes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tariffopt.instances.dat.parsing import parse_value
from tariffopt.models.errors import InputError, quoted


@dataclass(frozen=True)
class Entrant:
    label: str
    name: str
    options: dict[str, Any]


def entrants_of(given: str | Sequence[str]) -> list[Entrant]:
    """`a,b:key=value:other=1`. An option or a number after a comma goes with the last one."""
    labels: list[str] = []
    for text in [given] if isinstance(given, str) else given:
        if not isinstance(text, str):
            raise InputError('Write each solver as a text, such as "highs:gap=0".')
        for place, part in enumerate(map(str.strip, text.split(","))):
            head = part.partition(":")[0]
            if place and ":" in labels[-1] and "=" in head:
                labels[-1] += f":{part}"
            elif place and ":" in labels[-1] and not isinstance(parse_value(head), str):
                labels[-1] += f",{part}"
            else:
                labels.append(part)
    if not labels:
        raise InputError("solvers is empty. Name one, or leave it out.")
    return list(map(_entrant, dict.fromkeys(labels)))


def _entrant(label: str) -> Entrant:
    name, *pairs = label.split(":")
    options = [pair.partition("=") for pair in pairs]
    if not name or "=" in name or not all(all(parts) for parts in options):
        raise InputError(f"A solver is written as NAME or NAME:KEY=VALUE, not {quoted(label)}.")
    settings = {key.strip(): parse_value(text.strip()) for key, _, text in options}
    return Entrant(label, name, settings)
