"""The entries of a Green Button feed, whatever their prefixes."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from tariffopt.models.errors import InputError, quoted

_KINDS = {"UsagePoint", "MeterReading", "ReadingType", "LocalTimeParameters", "IntervalBlock"}
_READING = ("start", "duration", "value")
_DEEPEST = 50


@dataclass
class Entry:
    kind: str = ""
    links: dict[str, list[str]] = field(default_factory=dict)  # by relation
    fields: dict[str, int] = field(default_factory=dict)
    readings: list[tuple[int, int, int, float]] = field(default_factory=list)  # with the line

    @property
    def address(self) -> str:
        return self.links.get("self", [""])[0]

    def leads_to(self, other: "Entry") -> bool:
        theirs = {*other.links.get("self", ()), *other.links.get("up", ())}
        below = bool(self.address) and other.address.startswith(f"{self.address}/")
        return below or bool(theirs & {*self.links.get("related", ())})


def is_xml(text: str) -> bool:
    return text[:1000].lstrip().startswith("<")


def entries_of(path: Path, text: str) -> list[Entry]:
    from defusedxml import DefusedXmlException
    from defusedxml.expatreader import DefusedExpatParser

    parser = DefusedExpatParser(forbid_dtd=True)
    parser.setContentHandler(handler := _Handler(path, parser))
    # The text is decoded already, whatever it declares. Its lines keep their numbers.
    body = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text, count=1)
    try:
        parser.feed(body)
        parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{path}: XML with a DOCTYPE or entities is not read. Remove those."
        ) from None
    except SAXParseException as error:
        raise InputError(
            f"{path}, line {error.getLineNumber()}: the XML is damaged or cut off "
            f"({error.getMessage()}). Download it again."
        ) from None
    return handler.entries


class _Handler(ContentHandler):
    def __init__(self, path: Path, parser: Any) -> None:
        super().__init__()
        self._path, self._parser = path, parser
        self.entries = [Entry()]
        self._open: list[str] = []
        self._text: list[str] = []
        self._reading: dict[str, str] = {}

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        self._open.append(name := name.rpartition(":")[2])
        self._text, entry = [], self.entries[-1]
        if len(self._open) > _DEEPEST:
            raise self._error("the XML is nested too deep.")
        if name == "entry":
            self.entries.append(Entry())
        elif name == "link":
            address = attrs.get("href", "").rstrip("/")
            entry.links.setdefault(attrs.get("rel", ""), []).append(address)
        elif name in _KINDS and _KINDS.isdisjoint(self._open[:-1]):
            if entry.kind not in ("", name):
                self.entries.append(entry := Entry())
            entry.kind = name
        elif name == "IntervalReading":
            self._reading = {}

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, _: str) -> None:  # noqa: N802
        name, text, entry = self._open.pop(), "".join(self._text).strip(), self.entries[-1]
        self._text = []
        if name == "IntervalReading":
            start, duration = (self._whole(key) for key in _READING[:2])
            if not (0 <= start < 7 * 10**9 and 0 < duration < 10**9):
                raise self._error("the start must be Unix seconds, and the duration above 0.")
            value = self._whole("value") if self._reading.get("value") else float("nan")
            entry.readings.append((self._parser.getLineNumber(), start, duration, value))
        elif "IntervalReading" in self._open:
            self._reading[name] = text
        elif self._open[-1:] in ([entry.kind], ["ServiceCategory"]) and re.fullmatch(
            r"[+-]?[0-9]{1,9}", text
        ):
            entry.fields[name] = int(text)

    def _whole(self, key: str) -> Any:
        text = self._reading.get(key, "")
        if not re.fullmatch(r"[+-]?[0-9]{1,18}(\.[0-9]*)?", text):
            raise self._error(f"a reading's {key} is {quoted(text)}, not a number. Correct it.")
        return float(text) if key == "value" else int(text.partition(".")[0])

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self._parser.getLineNumber()}: {cause}")
