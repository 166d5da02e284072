"""The walk through the XML of an XES log. It streams, so the text is never held whole."""

import codecs
import re
from collections.abc import Iterator
from xml.parsers import expat

from ltlkit.io.formats.source import Source
from ltlkit.io.formats.xes_log import Log
from ltlkit.runtime.encodings import codec_name, marked_encoding
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.limits import MAX_NESTING

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")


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


class LogParser:
    """Fills a log while Expat walks through a file."""

    def __init__(self, source: Source) -> None:
        self._source, self._log = source, Log(source.place)
        self._open_tags: list[str] = []
        self._scope_of_defaults = "event"
        self._expat = expat.ParserCreate("utf-8")
        self._expat.StartElementHandler = self._start_element
        self._expat.EndElementHandler = lambda _: self._open_tags.pop()
        self._expat.EntityDeclHandler = self._refuse_entity

    def parse(self) -> Log:
        """Parse the whole log."""
        try:
            for number, chunk in enumerate(_utf8_chunks(self._source)):
                self._expat.Parse(chunk if number else chunk.lstrip(b" \t\r\n"))
            self._expat.Parse(b"", True)
        except expat.ExpatError as error:
            cause = str(error).partition(": line")[0]
            hint = "; if it is not UTF-8, give --encoding" if "invalid token" in cause else ""
            raise InputError(f"{self._here}: not valid XML: {cause}{hint}") from None
        return self._log

    @property
    def _here(self) -> str:
        return f"{self._source.place}:{self._expat.CurrentLineNumber}"

    def _refuse_entity(self, *_: object) -> None:
        cause = "XML entities are not allowed, as they can grow without limit"
        raise InputError(f"{self._here}: {cause}")

    def _start_element(self, tag: str, xml: dict[str, str]) -> None:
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
        elif tag == "event" and parents == ["trace"]:
            self._log.start_event(self._expat.CurrentLineNumber)
        elif "value" not in xml:
            return
        elif parents == ["trace", "event"]:
            self._log.describe_event(key, xml["value"])
        elif parents == ["trace"]:
            self._log.describe_trace(key, xml["value"])
        elif parents == ["global"]:
            self._log.defaults.setdefault(self._scope_of_defaults, {})[key] = xml["value"]

    def _start_child_of_log(self, tag: str, xml: dict[str, str]) -> None:
        """Begin a trace or a list of defaults, or record a classifier."""
        if tag == "event":
            raise InputError(f"{self._here}: this event is in no trace")
        if tag == "global":
            self._scope_of_defaults = xml.get("scope", "event")
        elif tag == "classifier" and xml.get("scope", "event") == "event":
            self._log.classifiers[xml.get("name", "")] = xml.get("keys", "")
        elif tag == "trace":
            self._log.start_trace()
