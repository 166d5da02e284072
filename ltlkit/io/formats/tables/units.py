"""The unit in which a column of plain numbers counts time. Unless it is stated, that is seconds."""

import re
from fractions import Fraction

import numpy as np

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.moments import NANOSECONDS, Integers
from ltlkit.io.formats.tables.table import Table
from ltlkit.runtime.errors import InputError

_SPELLINGS = {
    Fraction(1, 10**9): "ns nsec nanoseconds",
    Fraction(1, 10**6): "us \u00b5s \u03bcs usec microseconds",
    Fraction(1, 1000): "ms msec millis milliseconds",
    Fraction(1): "s sec seconds",
    Fraction(60): "min minutes",
    Fraction(3600): "h hours",
    Fraction(86_400): "d days",
}
SECONDS_PER_UNIT = {name: unit for unit, names in _SPELLINGS.items() for name in names.split()}

_UNIT_IN_A_NAME = re.compile(r"[\[(]\s*(\w+)\s*[\])]$|[_ ](?!min$)([^\W_]{2,})$")
"""As in `Time [ms]` and `time_ms`. In `time_min`, a minimum may be meant."""
_EPOCHS = range(10**9, 4 * 10**9)
"""The years 2001 to 2096, in seconds since 1970."""
_MOST_SECONDS = 2**62


def in_seconds(
    counts: tuple[Integers, Integers], table: Table, reading: Reading
) -> tuple[Integers, Integers]:
    """Convert the whole units and billionths of a table's one column to seconds and nanoseconds."""
    (name,) = table.columns
    unit = reading.time_format or _stated_unit(table, name)
    if unit is None:
        _warn_about_epochs(int(counts[0][0]), table.place, name, reading)
        return counts
    factor = SECONDS_PER_UNIT[unit]
    if factor == 1:
        return counts
    if not reading.time_format:
        reading.note(table.place, f"the column {name} counts {unit}, as the file says")
    whole, billionths = counts
    if factor < 1:
        seconds, rest = np.divmod(whole, factor.denominator)
        return seconds, (rest * NANOSECONDS + billionths) // factor.denominator
    if max(-int(whole.min()), int(whole.max())) * factor > _MOST_SECONDS:
        raise InputError(f"{table.place}: column {name}: its numbers are too large to count {unit}")
    carried, nanoseconds = np.divmod(billionths * factor.numerator, NANOSECONDS)
    return whole * factor.numerator + carried, nanoseconds


def _stated_unit(table: Table, name: str) -> str | None:
    """Find a unit of time in the row of units, or else at the end of the column's name."""
    match = _UNIT_IN_A_NAME.search(name)
    stated = table.units.get(name, "").strip("[]() "), (match[1] or match[2]) if match else ""
    return next((unit.lower() for unit in stated if unit.lower() in SECONDS_PER_UNIT), None)


def _warn_about_epochs(first: int, place: str, name: str, reading: Reading) -> None:
    """Warn if the first time would be a date of this century in a finer unit than seconds."""
    for unit in ("ms", "us", "ns"):
        if int(first * SECONDS_PER_UNIT[unit]) in _EPOCHS:
            doubt = f"the column {name} is read as seconds, but looks like {unit} since 1970"
            reading.note(place, f"{doubt}; give --time-format {unit}, or s", is_warning=True)
