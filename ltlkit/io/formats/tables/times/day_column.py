"""Finding the day of a time of day, where another column holds it.

Beside `Time`, a column called `Date`, `Datum` or `Event Date` gives the day. One called `Due Date`
may do so too, or may not. If such a column is left unused and changes within a trace, the times are
in doubt: 23:00 and 23:30 may be a day apart.
"""

import re
from contextlib import suppress
from dataclasses import replace

import polars as pl

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.moments import SECONDS_A_DAY, Doubt
from ltlkit.io.formats.tables.table import Lengths, Table
from ltlkit.io.formats.tables.times import formats
from ltlkit.io.formats.tables.times.cells import MIDNIGHT, Cells
from ltlkit.io.formats.tables.times.dates import MONTHS
from ltlkit.io.formats.tables.times.decision import (
    Decision,
    decide,
    first_cell,
    kind_of_first_time,
    reporting,
)
from ltlkit.io.formats.tables.times.names import DAY_WORDS, words_of
from ltlkit.io.formats.tables.times.notations import (
    Count,
    Digits,
    Formatted,
    Found,
    Notation,
    OnDay,
    at_least_one,
    fitting,
)
from ltlkit.io.formats.tables.times.units import stated_unit
from ltlkit.io.formats.tables.truth import truth_values
from ltlkit.runtime.errors import InputError

_WORDS_FOR_ANY_ROW = {"event", "log", "record", "sample", "measurement", "calendar", "local", "utc"}
"""With these, the name of a day column still speaks of the row itself."""
_LIKE_A_DAY = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}|(19|20)\d\d[01]\d[0-3]\d"
    rf"|(?=.*\d)(\w+,? )?(\d\d?\w*\W+)?({'|'.join(MONTHS)})\b[^:]*",
    re.IGNORECASE,
)


def decide_with_day(
    table: Table, name: str, lengths: Lengths, reading: Reading
) -> tuple[Decision, Found]:
    """Decide how a time column is read, together with any column that holds its days."""
    cells, format = Cells(table, name), reading.time_format
    if format and (day := _day_in_format(table, name, format, reading)):
        with reporting(cells):
            found = at_least_one(Formatted.in_any_year(format, day), cells)
        return replace(Decision.on(name, found), day_column=day), found
    decision, found = decide(cells, format)
    clocks = [notation for notation, times in found.items() if times.kind == "clock"]
    # Beside a date, 10.11.12 is a time of day, but 101112 may still count seconds.
    if clocks and Count() not in found:
        days = _named_for_the_day(table, name, reading)
        for day in days:
            if dated := _on_days(cells, clocks[0], day):
                return dated
        days += _holding_days(table, name, reading)
        days += [n for n in _other_columns(table, name, reading) if n.lower() in ("month", "year")]
    else:
        may_restart = _may_restart(cells, found, lengths, format)
        days = _named_for_the_day(table, name, reading) if may_restart else []
    for day in days:
        if _changes_within_a_trace(table, day, lengths):
            cause = (
                f"may be a time of day, with its day in the column {day}; if so, give one "
                f"--time-format for both, as in '%Y-%m-%d %H:%M:%S', and if not, --ignore {day!r}"
            )
            return replace(decision, doubt=Doubt(0, cause, affects_order=True)), found
    return decision, found


def _day_in_format(table: Table, name: str, format: str, reading: Reading) -> str | None:
    """Find the column that `--time-format` describes along with the time column, if any."""
    if formats.kind_of(format) == "clock":
        return None
    if fitting([Formatted(format)], first_cell(table, name)):
        return None
    if table.columns[name].dtype.is_temporal() and kind_of_first_time(table, name) != "clock":
        return None
    for day in [*_named_for_the_day(table, name, reading), *_holding_days(table, name, reading)]:
        if fitting([Formatted(format, day)], first_cell(table, name, day)):
            return day
    return None


def _on_days(cells: Cells, clock: Notation, day_column: str) -> tuple[Decision, Found] | None:
    """Put each time of day on its day. Return None unless the column has a day in each row."""
    with suppress(InputError):
        day, days = decide(cells.beside(day_column), None)
        dates = [notation for notation, times in days.items() if times.kind.startswith("date")]
        notations = [OnDay(clock, day_column, date) for date in dates]
        if len(dates) == len(days) and (found := fitting(notations, cells)):
            unlikely = frozenset(one for one in notations if one.day in day.unlikely)
            decision = Decision.on(cells.name, found)
            return replace(decision, unlikely=unlikely, day_column=day_column), found
    return None


def _may_restart(cells: Cells, found: Found, lengths: Lengths, format: str | None) -> bool:
    """Tell whether times may start again each day, as seconds since midnight or 101559 do."""
    times = next(iter(found.values()))
    if times.kind != "number":
        return False
    is_within_a_day = times.ticks.min() >= 0 and times.ticks.max() <= int(
        SECONDS_A_DAY / times.unit
    )
    if format or stated_unit(cells.table, cells.name):
        # The unit is taken at its word, as long as the times do not run backwards.
        return bool(is_within_a_day) and times.order(lengths) is not None
    return bool(is_within_a_day or fitting([Digits("%H%M%S")], cells))


def _other_columns(table: Table, name: str, reading: Reading) -> list[str]:
    left_out = {name, *table.matching(reading.ignore)}
    return [other for other in table.columns if other not in left_out]


def _named_for_the_day(table: Table, name: str, reading: Reading) -> list[str]:
    """List the columns whose names say that they hold the day, the best match first.

    Beside `Start Time`, that is `Start Date`, then `Date`, and not `End Date`.
    """
    own = set(words_of(name))
    allowed = own | DAY_WORDS | _WORDS_FOR_ANY_ROW
    ranks = {}
    for other in _other_columns(table, name, reading):
        words = set(words_of(other))
        # A column called day may be an atom, the opposite of night.
        if words & DAY_WORDS and words <= allowed and truth_values(table, other) is None:
            ranks[other] = -len(words & own), words != {"date"}
    return sorted(ranks, key=ranks.__getitem__)


def _holding_days(table: Table, name: str, reading: Reading) -> list[str]:
    """List the columns whose first value looks like a date with no time of day."""
    found = []
    for other in _other_columns(table, name, reading):
        column = table.columns[other]
        if column.dtype in (pl.String, pl.Date, pl.Datetime) or column.dtype.is_integer():
            first = column.head(1).cast(pl.String)[0] or ""
            if _LIKE_A_DAY.fullmatch(re.sub(MIDNIGHT, "", first.strip())):
                found.append(other)
    return found


def _changes_within_a_trace(table: Table, name: str, lengths: Lengths) -> bool:
    texts = table.texts(name)
    changes = texts.ne_missing(texts.shift()).to_numpy(writable=True)
    changes[lengths.cumsum() - lengths] = False
    return bool(changes.any())
