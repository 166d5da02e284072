"""The one exception family, and the wording that its messages share."""

import difflib
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from typing import Any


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
