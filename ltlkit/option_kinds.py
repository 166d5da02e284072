"""The kinds of value that an option may have, each with the function that reads and checks it."""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any

from ltlkit.logic.vocabulary import parse_operators
from ltlkit.runtime.errors import InputError, share, whole_number
from ltlkit.runtime.settings import Kind

_LEAST_MEMORY = 300_000_000
"""Bytes. Most of this is set aside for Python and its libraries."""


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return (value,) if isinstance(value, str | re.Pattern) else tuple(value)


def _seconds(value: Any) -> float:
    if not (isinstance(value, Real) and float(value) > 0):
        raise InputError(f"must be more than 0 seconds, not {value}")
    return float(value)


def _probability(value: Any) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"must be above 0 and below 1, not {value}")
    return float(value)


def _confidence(value: Any) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 < float(value) <= 1):
        raise InputError(f"must be a share above 0 and at most 1, such as 0.95, not {value}")
    return float(value)


def _trace_kind(value: str) -> str:
    if value not in ("finite", "lassos"):
        raise InputError(f"must be finite or lassos, not {value!r}")
    return value


def _bytes(value: str | float) -> int:
    """Read an amount of memory such as 500MB or 2GB; a bare number is in GB."""
    match = re.fullmatch(r"([0-9]{1,9}\.?[0-9]*|\.[0-9]+) ?(?:([MG])I?B?)?", str(value).upper())
    amount = float(match[1]) * (1e6 if match[2] == "M" else 1e9) if match else 0
    if amount < _LEAST_MEMORY:
        raise InputError(f"must be 300MB or more, written like 500MB or 2GB, not {value}")
    return int(amount)


def _pairs(value: Mapping[str, object] | Iterable[str]) -> dict[str, str]:
    """Read KEY=VALUE texts, or a mapping, as a mapping of texts."""
    if isinstance(value, Mapping):
        return {key: str(v).lower() if isinstance(v, bool) else str(v) for key, v in value.items()}
    pairs = [text.partition("=") for text in _as_tuple(value)]
    for key, equals, rest in pairs:
        if not (key.strip() and equals):
            raise InputError(f"must have the form KEY=VALUE, not {key + equals + rest!r}")
    return {key.strip(): text for key, _, text in pairs}


def _tolerances(value: Mapping[str, object] | Iterable[str]) -> dict[str, float]:
    """Read COLUMN=AMOUNT texts, or a mapping, as the amount for each column."""
    amounts = {}
    for column, text in _pairs(value).items():
        try:
            amounts[column] = float(text)
        except ValueError:
            raise InputError(f"must give {column} a number, as in x=0.5, not {text!r}") from None
        if not 0 <= amounts[column] < float("inf"):
            raise InputError(f"must be a finite amount, 0 or more, not {column}={text}")
    return amounts


def _lengths(value: int | str | tuple[int, int] | range) -> range:
    """Read a number of steps, or a range of them such as 5-10."""
    if isinstance(value, range) and value.step == 1:
        value = value.start, value.stop - 1
    text = "-".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    match = re.fullmatch(r"\s*([0-9]{1,12})\s*(?:-\s*([0-9]{1,12})\s*)?", text)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise InputError(f"must be a number of steps, or a range such as 5-10, not {text}")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def _spec(value: Any, *, joins: bool = False) -> Any:
    """Read a spec. With `joins`, a flag may be repeated, which means all of its specs."""
    # Imported late, as the parser is too slow to load for `--help`.
    from ltlkit.logic.spec import joined, read_spec

    given = value if isinstance(value, list | tuple) else [value]
    if len(given) > 1 and not joins:
        raise InputError("is given twice; put all the rules in one spec")
    return joined(list(map(read_spec, given))) if given else None


def _templates(value: Any) -> tuple[Any, ...]:
    from ltlkit.logic.template_reader import read_templates

    given = value if isinstance(value, list | tuple) else [value]
    return tuple(template for one in given for template in read_templates(one))


def whole(least: int) -> Kind:
    return Kind(int, "a whole number", partial(whole_number, "", least=least))


TEXT = Kind(str, "text")
TEXTS = Kind(list[str], "text or a list of texts", _as_tuple)
PATTERNS = Kind(list[str], "text or a list of texts", lambda value: _as_tuple(value) or None)
VALUE = Kind(str, "text, a number or a truth value", str)
SWITCH = Kind(bool, "true or false")
SHARE = Kind(str, "a number", partial(share, ""))
PROBABILITY = Kind(float, "a number", _probability)
CONFIDENCE = Kind(float, "a number", _confidence)
SECONDS = Kind(float, "a number", _seconds)
TRACE_KIND = Kind(str, "text", _trace_kind)
BYTES = Kind(str, "text or a number", _bytes)
PAIRS = Kind(list[str], "a table", _pairs)
TOLERANCES = Kind(list[str], "a table", _tolerances)
LENGTHS = Kind(str, "text or a number", _lengths)
OPERATORS = Kind(str, "text or a list of texts", parse_operators)
SPEC = Kind(list[str], "text", _spec)
SPECS = Kind(list[str], "text or a list of texts", partial(_spec, joins=True))
TEMPLATES = Kind(list[str], "text or a list of texts", _templates)
