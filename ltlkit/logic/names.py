"""How names are spelt: reserved words, quoting and dialects."""

import re
from collections.abc import Container, Iterable

from ltlkit.runtime.errors import InputError, suggest

DIALECTS = ("ltlkit", "spot", "latex")

RESERVED = frozenset(
    {"true", "false", "last", "let", "xor", "X", "WX", "wX", "F", "G", "U", "R", "W", "M"}
)
"""The words that are never an atom. This set must not grow, as users have atoms of every other
name; a newer operator's word is an operator only where an atom could not stand."""

SPOT_CONSTANTS = {"true": "true", "1": "true", "false": "false", "0": "false"}
"""Spot takes these in any case."""
# Spot reads `GFa` as `G F a`, but `F1` as an atom.
SPOT_GLUED = re.compile(r"(?:[FGX](?![0-9]))*")

_LISTED = re.compile(r'\s*"(?:[^"\\]|\\.)*"\s*(?=,|$)|[^,]+')
_CODE_POINT = "u[0-9a-fA-F]{4}|U00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4}"


class Verbatim(str):
    """The name of an atom that is itself formula text, such as `x > 5`, and so is never quoted."""


def check_dialect(dialect: str | None) -> None:
    if dialect is not None and dialect not in DIALECTS:
        raise InputError(f"unknown dialect {dialect!r}; {suggest(dialect, DIALECTS)}")


def spell(name: str, dialect: str | None = None) -> str:
    """Write an atom's name for a formula: bare if it can be, and otherwise quoted."""
    if isinstance(name, Verbatim):
        # Spot has no comparisons, but takes any quoted text as an atom.
        return quote(name) if dialect == "spot" else name
    bare = name.isidentifier() and name.isprintable() and name not in RESERVED
    if dialect == "spot":
        reserved = name.lower() in SPOT_CONSTANTS or name == "V" or name.startswith(tuple("FGX"))
        bare = bare and name.isascii() and not reserved
    return name if bare else quote(name)


def quote(text: str, mark: str = '"') -> str:
    """Put text between two marks, escaping that mark, backslashes and control characters."""
    return mark + printable(text.replace("\\", "\\\\").replace(mark, "\\" + mark)) + mark


def unquote(text: str) -> str:
    """Undo `quote`. A backslash before anything else stands for itself."""

    def unescape(match: re.Match[str]) -> str:
        return chr(int(match[1][1:], 16)) if len(match[1]) > 1 else match[1]

    return re.sub(rf"\\([{text[0]}\\]|{_CODE_POINT})", unescape, text[1:-1])


def split_names(value: str | Iterable[str], known: Container[str]) -> tuple[str, ...]:
    """Split comma-separated lists of names. A name with a comma needs quotes, unless `known`."""
    names = []
    for item in [value] if isinstance(value, str) else value:
        for part in [item] if item in known else _LISTED.findall(item):
            name = part if part in known else part.strip()
            names.append(unquote(name) if len(name) > 1 and name[0] == name[-1] == '"' else name)
    return tuple(dict.fromkeys(filter(None, names)))


def printable(text: str) -> str:
    """Escape control characters, so that the text cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else _escape(ord(char)) for char in text)


def _escape(code: int) -> str:
    return f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"


def unglued(name: str, atoms: Container[str]) -> str | None:
    """Suggest `G F a` for the name GFa, if `a` is one of the atoms; otherwise return None."""
    glued = SPOT_GLUED.match(name)
    for length in range(1, glued.end() + 1 if glued else 0):
        if name[length:] in atoms:
            return " ".join([*name[:length], name[length:]])
    return None
