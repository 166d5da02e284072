"""The walk through the XML of an XES log. It streams, and keeps only the attributes asked for.

A log holds traces, a trace holds events, and each of them has attributes with a key and a value.
Ahead of the traces, `<global>` elements give default values for attributes, and a `<classifier>`
gives a name to a list of keys whose values together identify an event.
"""

import codecs
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from xml.parsers import expat

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.runtime.encodings import codec_name, marked_encoding
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.limits import MAX_NESTING

NAME = "concept:name"
TIME = "time:timestamp"
LIFECYCLE = "lifecycle:transition"
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")

Attributes = dict[str, str]


@dataclass
class ParsedTrace:
    attributes: Attributes = field(default_factory=dict)
    events: list[Attributes] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    """The line on which each event starts."""


def _utf8_chunks(source: Source) -> Iterator[bytes]:
    """Yield the file piece by piece as UTF-8, since Expat knows few other encodings."""
    head = source.head()
    # A byte-order mark wins, as an editor that saves as UTF-16 leaves the declaration as it was.
    encoding = marked_encoding(head) or source.encoding
    if encoding:
        encoding = codec_name(encoding, f"--encoding {encoding}")
    elif declared := _DECLARED_ENCODING.match(head):
        name = declared[1].decode()
        encoding = codec_name(name, f"{source.place}:1: the encoding {name}")
    if encoding in (None, "utf-8"):
        yield from source.chunks()
        return
    try:
        for text in codecs.iterdecode(source.chunks(), str(encoding)):
            yield text.encode()
    except UnicodeError:
        cause = f"not valid {encoding} text; save it as UTF-8 or give --encoding"
        raise InputError(f"{source.place}: {cause}") from None


def split_classifier_keys(text: str, known: Collection[str]) -> list[str]:
    """Split a classifier's keys at spaces, except within single quotes or within a known key."""
    words = [quoted or bare for quoted, bare in re.findall(r"'([^']+)'|(\S+)", text)]
    keys = []
    while words:
        counts = range(1, len(words) + 1)
        count = next((n for n in counts if " ".join(words[:n]) in known), 1)
        keys.append(" ".join(words[:count]))
        words = words[count:]
    return keys


class LogParser:
    """Collects the traces, defaults and classifiers of a log while Expat walks through it."""

    def __init__(self, place: str, reading: Reading) -> None:
        self.place = place
        self.traces: list[ParsedTrace] = []
        self.defaults: dict[str, Attributes] = {"trace": {}, "event": {}}
        self.classifiers: dict[str, str] = {}
        self.event_keys: set[str] = set()
        """Every key that some event has, whether it is kept or not."""
        self.transitions: set[str] = set()
        """The values of LIFECYCLE that occur, in lower case."""
        self.first_disorder: str | None = None
        """The first place at which time goes backwards within a trace."""
        self._asked_events = {name.casefold() for name in reading.event}
        asked = {*(reading.event or [NAME]), reading.time, reading.label, *reading.defined_from}
        self._kept_keys = {key.casefold() for key in (*asked, *reading.where) if key}
        self._open_tags: list[str] = []
        self._scope_of_defaults = "event"
        self._last_time: datetime | None = None
        self._expat = expat.ParserCreate("utf-8")
        self._expat.StartElementHandler = self._start_element
        self._expat.EndElementHandler = lambda _: self._open_tags.pop()
        self._expat.EntityDeclHandler = self._refuse_entity

    def parse(self, source: Source) -> None:
        """Parse the whole log."""
        try:
            for number, chunk in enumerate(_utf8_chunks(source)):
                self._expat.Parse(chunk if number else chunk.lstrip(b" \t\r\n"))
            self._expat.Parse(b"", True)
        except expat.ExpatError as error:
            cause = str(error).partition(": line")[0]
            hint = "; if it is not UTF-8, give --encoding" if "invalid token" in cause else ""
            raise InputError(f"{self._here}: not valid XML: {cause}{hint}") from None

    @property
    def _here(self) -> str:
        return f"{self.place}:{self._expat.CurrentLineNumber}"

    def _refuse_entity(self, *_: object) -> None:
        cause = "XML entities are not allowed, as they can grow without limit"
        raise InputError(f"{self._here}: {cause}")

    def _start_element(self, tag: str, xml: Attributes) -> None:
        """Record an element according to its parents. Nested attributes are passed over."""
        tag, parents, key = tag.rpartition(":")[2], self._open_tags[1:], xml.get("key", "")
        if not self._open_tags and tag != "log":
            raise InputError(f"{self._here}: an XES file starts with <log>, not <{tag}>")
        if len(self._open_tags) >= MAX_NESTING:
            cause = f"elements are nested over {MAX_NESTING} deep, the limit"
            raise InputError(f"{self._here}: {cause}")
        self._open_tags.append(tag)
        if not parents:
            self._start_child_of_log(tag, xml)
        elif parents == ["trace"] and tag == "event":
            self.traces[-1].events.append({})
            self.traces[-1].lines.append(self._expat.CurrentLineNumber)
        elif "value" not in xml:
            return
        elif parents == ["trace", "event"]:
            self.event_keys.add(key)
            if key.casefold() in self._kept_keys:
                self.traces[-1].events[-1][key] = xml["value"]
            if key == TIME:
                self._watch_for_disorder(xml["value"])
            elif key == LIFECYCLE:
                self.transitions.add(xml["value"].lower())
        elif parents == ["trace"]:
            self.traces[-1].attributes[key] = xml["value"]
        elif parents == ["global"]:
            self.defaults.setdefault(self._scope_of_defaults, {})[key] = xml["value"]

    def _start_child_of_log(self, tag: str, xml: Attributes) -> None:
        """Begin a trace or a list of defaults, or record a classifier."""
        if tag == "event":
            raise InputError(f"{self._here}: this event is in no trace")
        if tag == "global":
            self._scope_of_defaults = xml.get("scope", "event")
        elif tag == "classifier" and xml.get("scope", "event") == "event":
            self.classifiers[xml.get("name", "")] = xml.get("keys", "")
        elif tag == "trace":
            if not self.traces:
                self._keep_keys_of_classifiers()
            self.traces.append(ParsedTrace())
            self._last_time = None

    def _keep_keys_of_classifiers(self) -> None:
        """Keep the attributes that a classifier needs, if `--event` names it."""
        for name, text in self.classifiers.items():
            if name.casefold() in self._asked_events:
                keys = split_classifier_keys(text, self.defaults["event"])
                self._kept_keys.update(key.casefold() for key in keys)

    def _watch_for_disorder(self, timestamp: str) -> None:
        """Remember this place if it is the first with a time before that of the last event."""
        with suppress(ValueError, TypeError):
            before, self._last_time = self._last_time, datetime.fromisoformat(timestamp)
            if before and self._last_time < before:
                self.first_disorder = self.first_disorder or self._here
