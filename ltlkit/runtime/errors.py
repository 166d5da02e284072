"""The one exception family, and the wording that its messages share."""

import difflib
import re
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from typing import Any

_SHORTEST_MISTYPED = 4
"""Among shorter words, such as `get` and `set`, one letter often makes another word."""


class LtlkitError(Exception):
    """The base of every error that ltlkit raises on purpose."""


class InputError(LtlkitError, ValueError):
    """A file, formula or option is wrong. The message names the place and the cause."""


class ParseError(InputError):
    """Text is not a formula or a spec. `line` and `column` count from 1."""

    def __init__(self, message: str, line: int = 0, column: int = 0) -> None:
        super().__init__(message)
        self.line = line
        self.column = column


class UnfitFlag(InputError):
    """A reading flag, such as `--case`, does not fit a file that may well be read without it."""

    def __init__(self, message: str, flag: str = "") -> None:
        super().__init__(message)
        self.flag = flag


class LimitError(LtlkitError):
    """A time or memory limit was hit, so the answer is unknown."""


class NoFormula(LtlkitError):
    """Raised by a learner that has proved that no formula solves the problem."""


def matching_name(name: str, known: Iterable[str]) -> str | None:
    """Find `name` among the known names, or else the only one that differs from it just in case."""
    alike = {other for other in known if other.casefold() == name.casefold()}
    if name in alike:
        return name
    return alike.pop() if len(alike) == 1 else None


def suggest(wrong: str, known: Iterable[str]) -> str:
    """Name the nearest known names, to end a message about a name that does not exist."""
    names = list(known)
    near = [name for name in names if name.casefold() == wrong.casefold()]
    near = near or difflib.get_close_matches(wrong, names)
    if near:
        return f"did you mean {' or '.join(map(repr, near))}?"
    return f"choose from {listing(names)}" if names else "there are none"


def typo_hint(absent: str, known: Iterable[str], plural: str) -> str:
    """End a message about a value that does not occur, which may well be spelt as it was meant."""
    names = list(known)
    if near := [name for name in names if _is_typo(absent, name)]:
        return f"did you mean {' or '.join(map(repr, near[:3]))}?"
    return f"the {plural} are {listing(names)}" if names else f"there are no {plural}"


def _is_typo(typed: str, name: str) -> bool:
    """Tell whether two names differ only in case, in separators, or by one slip within a word.

    So `aprove` is a typo for `approve`. But `unlock` and `lock` are two names, and so are `req1`
    and `req2`, or `Release A` and `Release B`.
    """
    ours, theirs = (re.findall(r"[^\W\d_]+|\d+", one.casefold()) for one in (typed, name))
    if "".join(ours) == "".join(theirs):
        return bool(ours)
    if len(ours) != len(theirs):
        return False
    (one, other), *more = [pair for pair in zip(ours, theirs, strict=True) if pair[0] != pair[1]]
    if more or not (one + other).isalpha() or max(len(one), len(other)) < _SHORTEST_MISTYPED:
        return False
    # Cut off the start that they share. The slip is then at the front.
    while one and one[:1] == other[:1]:
        one, other = one[1:], other[1:]
    is_swap = one[:2] == other[:2][::-1] and one[2:] == other[2:]
    return is_swap or one[1:] in (other, other[1:]) or one == other[1:]


def listing(names: Iterable[str], most: int = 20) -> str:
    """Join names for a message, cutting a long list short."""
    items = list(names)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def counted(count: int, noun: str) -> str:
    """Write a number with its noun, as in "1 trace" and "2 traces"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def whole_number(flag: str, value: Any, least: int) -> int:
    """Return a flag's value as an int, or raise an InputError unless it is one, `least` or more."""
    if not hasattr(value, "__index__") or value < least:
        raise InputError(f"{flag} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def share(flag: str, value: object) -> Fraction:
    """Return a flag's value as an exact fraction, or raise an InputError unless it is 0 to 1."""
    # Through its text, so that 0.29 is 29/100 and not the float just below it.
    with suppress(ValueError, ZeroDivisionError):
        if 0 <= (exact := Fraction(str(value))) <= 1:
            return exact
    raise InputError(f"{flag} must be a share between 0 and 1, not {value}")
