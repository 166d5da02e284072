"""The unit in which a column of plain numbers counts time.

Where the user or the file states none, it is seconds, unless the column's name or its numbers
suggest another. That is no reason to take the other unit, but it is one to refuse a bound in time.
"""

import re
from fractions import Fraction

import numpy as np

from ltlkit.io.formats.tables.moments import SECONDS_A_DAY, Doubt, Moments
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.times.names import DAY_WORDS, spaced, speaks_of_instants, words_of

_SPELLINGS = {
    Fraction(1, 10**9): "ns nsec nanos nanoseconds",
    Fraction(1, 10**6): "us \u00b5s \u03bcs usec micros microseconds",
    Fraction(1, 1000): "ms msec millis milliseconds",
    Fraction(1): "s sec secs seconds",
    Fraction(60): "min mins minutes",
    Fraction(3600): "h hrs hours",
    Fraction(SECONDS_A_DAY): "d days",
}
SECONDS_PER_UNIT = {name: unit for unit, names in _SPELLINGS.items() for name in names.split()}

_UNIT_IN_A_NAME = re.compile(r"[\[(]\s*(\w+)\s*[\])]$|(?:^|[_ ])(?!min$)([^\W_]{2,})$")
"""As in `Time [ms]`, `time_ms` and `timeMs`. In `time_min`, a minimum may be meant."""
_SHORT_UNIT = re.compile(r"[fpnu\u00b5\u03bcm]s(ecs?)?|(pico|nano|micro|milli)(s|sec|seconds?)?")
_LONG_UNIT = re.compile(r"[hd]|(min|minute|hr|hour|day|week|month|year)s?|m?jd")
_CLOCKS = {"hhmm": "%H%M", "hhmmss": "%H%M%S", "mmss": "%M%S"}
_EPOCHS = (10**8, 10**10)
"""The years 1973 to 2286, in seconds since 1970."""
_SERIAL_DAYS = (25_569, 73_050)
"""The years 1970 to 2099, as a spreadsheet numbers their days."""


def stated_unit(table: Table, name: str) -> str | None:
    """Find a unit of time in the row of units, or else at the end of the column's name."""
    match = _UNIT_IN_A_NAME.search(spaced(name).lower())
    stated = table.units.get(name, "").strip("[]() "), (match[1] or match[2]) if match else ""
    return next((unit.lower() for unit in stated if unit.lower() in SECONDS_PER_UNIT), None)


def doubt_about_seconds(table: Table, name: str, numbers: Moments) -> Doubt | None:
    """Say why a column with no stated unit may not count seconds, if there is a reason."""
    words = words_of(f"{name} {table.units.get(name, '')}")
    if any(SECONDS_PER_UNIT.get(word) == 1 for word in words):
        return None
    least = float(numbers.ticks.min())
    if least >= _EPOCHS[1]:
        unit = next((u for u in ("ms", "us") if least * SECONDS_PER_UNIT[u] < _EPOCHS[1]), "ns")
        return _doubt(f"is too large for seconds since 1970, and may count {unit}", unit)
    if _may_be_serial_days(name, numbers, least):
        return _doubt("may count seconds, or days as a spreadsheet does", "d")
    for word in words:
        if format := _CLOCKS.get(word):
            return _doubt(f"may be a time of day, as the header says {word!r}", format)
        is_day = word in DAY_WORDS and "time" not in words
        is_long = is_day or (_LONG_UNIT.fullmatch(word) and word != "day")
        if _SHORT_UNIT.fullmatch(word) or (is_long and least < _EPOCHS[0]):
            unit = word if word in SECONDS_PER_UNIT else "d" if is_day else "UNIT"
            return _doubt(f"may not count seconds, as the header says {word!r}", unit)
    return None


def _doubt(cause: str, unit: str) -> Doubt:
    return Doubt(0, f"{cause}; give --time-format {unit}, or s")


def _may_be_serial_days(name: str, numbers: Moments, least: float) -> bool:
    """Tell whether numbers such as 45354.375 may be a spreadsheet's dates.

    Seconds since midnight have the same size. So unless the name speaks of instants, the decimals
    have to look like those of a time of day.
    """
    if least < _SERIAL_DAYS[0] or numbers.ticks.max() > _SERIAL_DAYS[1]:
        return False
    if speaks_of_instants(name):
        return True
    days = numbers.ticks + (0 if numbers.rest is None else numbers.rest / 1e18)
    decimals = next((n for n in range(6) if (days.round(n) == days).all()), None)
    if decimals is not None and decimals <= 2:
        return False
    seconds = days * SECONDS_A_DAY
    # Five decimals are too few to give whole seconds, but they are what a spreadsheet shows.
    return decimals == 5 or bool(np.allclose(seconds, seconds.round(), 0, 0.01))
