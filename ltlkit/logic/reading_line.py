"""The line of a spec file that says how its traces were read.

    read with --case order --event task --time-format '%d/%m/%Y %H:%M'

It looks like a command line, but it is only data: it can hold just the flags below, and none of
them names a file. Like `unfinished traces`, it is no comment, which an old file might hold.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ltlkit.runtime.errors import InputError, listing

REMEMBERED = (
    *("pattern", "case", "event", "time", "time_format"),
    *("hold", "ignore", "window", "clock", "scope"),
)
"""The options that say what the data mean. Labels, filters and formats belong to a single file."""
_REPEATED = ("pattern", "event", "ignore")
_FLAGS = {"--" + key.replace("_", "-"): key for key in REMEMBERED}

READING_LINE = r"read with[ \t]+--[^\r\n]*"
_WORD = re.compile(r"""(?:'([^']*)'|("(?:[^"\\]|\\.)*")|([^\s'"]+))(?:\s+|$)""")


def reading_line(flags: Mapping[str, Any]) -> str:
    """Write the line for these options, or nothing if there are none."""
    words = []
    for flag, key in _FLAGS.items():
        if (value := flags.get(key)) is True:
            words.append(flag)
        elif value:
            for one in value if key in _REPEATED else [value]:
                words += [flag, _quoted(str(one))]
    return " ".join(["read with", *words]) if words else ""


def parse_reading_line(line: str, place: str) -> dict[str, Any]:
    """Give the options of such a line, by keyword."""
    flags: dict[str, Any] = {}
    words = _words(line.removeprefix("read with").strip(), place)
    for flag in words:
        if (key := _FLAGS.get(flag)) is None:
            raise InputError(
                f"{place}: `read with` cannot hold {flag!r}, but only {listing(_FLAGS, 20)}"
            )
        if key == "hold":
            flags[key] = True
        elif not (value := next(words, "")):
            raise InputError(f"{place}: {flag} needs a value")
        elif key in _REPEATED:
            flags[key] = (*flags.get(key, ()), value)
        elif key in flags:
            raise InputError(f"{place}: {flag} is given twice")
        elif key == "window" and not re.fullmatch("[1-9][0-9]{0,17}", value):
            raise InputError(f"{place}: --window must be a whole number, 1 or more, not {value!r}")
        else:
            flags[key] = int(value) if key == "window" else value
    return flags


def _quoted(text: str) -> str:
    """Quote as a shell does, or as JSON does where that would need escapes or a second line."""
    if re.fullmatch(r"[\w.:/%+-]+", text):
        return text
    return f"'{text}'" if text.isprintable() and "'" not in text else json.dumps(text)


def _words(text: str, place: str) -> Iterator[str]:
    """Undo `_quoted` for each word, up to a comment."""
    while text and not text.startswith("#"):
        if not (word := _WORD.match(text)):
            raise InputError(f"{place}: a quote must enclose a whole value, unlike in {text!r}")
        try:
            yield json.loads(word[2]) if word[2] else word[1] or word[3] or ""
        except ValueError:
            raise InputError(f"{place}: {word[2]!r} has a bad escape; use single quotes") from None
        text = text[word.end() :]
