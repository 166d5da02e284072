"""Finding the day of a time of day, where another column holds it.

Beside `Time`, a column called `Date`, `Datum` or `Event Date` gives the day. One called `Due Date`
may do so too, or may not. If such a column is left unused and changes within a trace, the times are
in doubt: 23:00 and 23:30 may be a day apart.
"""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import product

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
from ltlkit.io.formats.tables.times.other_parts import changes_within_a_trace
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
_DIRECTIVES = {"month": set("mbBjcx"), "year": set("YyGcx")}
"""The parts of a date that may have columns of their own, and the directives that read each."""
_USUAL_DAYS = ("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d", "%j")
_USUAL_CLOCKS = ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%H%M%S")


def decide_with_day(
    table: Table, name: str, lengths: Lengths, reading: Reading
) -> tuple[Decision, Found]:
    """Decide how a time column is read, together with any column that holds its days."""
    cells, format = Cells(table, name), reading.time_format
    if format and (day := _day_in_format(table, name, format, reading)):
        with reporting(cells, by_format=True):
            found = at_least_one(Formatted.in_any_year(format, day), cells)
        parts = _parts_beyond(format, table, name, reading)
        doubt = _doubt_about([part for part in parts if part != day], cells, lengths, reading)
        return replace(Decision.on(name, found), day_column=day, doubt=doubt), found
    decision, found = decide(cells, format)
    has_unit = bool(format or stated_unit(table, name))
    clocks = [notation for notation, times in found.items() if times.kind == "clock"]
    # Beside a date, 10.11.12 is a time of day, but 101112 may still count seconds.
    if clocks and Count() not in found:
        days = _named_for_the_day(table, name, reading)
        for day in days:
            if dated := _on_days(cells, clocks[0], day):
                return dated
        days += _holding_days(table, name, reading)
        days += _parts_beyond("", table, name, reading)
    elif _may_restart(cells, found, has_unit=has_unit):
        days = _named_for_the_day(table, name, reading)
        # A given unit is taken at its word, unless the times run backwards or the days outrun them.
        if has_unit and next(iter(found.values())).order(lengths) is None:
            days = [day for day in days if _spans_a_whole_day(cells.beside(day), lengths)]
    else:
        days = []
    return replace(
        decision, doubt=_doubt_about(days, cells, lengths, reading) or decision.doubt
    ), found


def _doubt_about(days: list[str], cells: Cells, lengths: Lengths, reading: Reading) -> Doubt | None:
    """Doubt the times if one of these unused columns changes within a trace."""
    for day in days:
        if changes_within_a_trace(cells.table, day, lengths):
            remedy = "join the columns, or give one --time-format for both"
            if format := _format_for_both(cells.table, cells.name, day, reading):
                remedy = f"give one --time-format for both, as in {format!r}"
            cause = (
                f"may be a time of day, with its day in the column {day}; if so, {remedy}, "
                f"and if not, --ignore {day!r}"
            )
            return Doubt(0, cause, affects_order=True)
    return None


def _format_for_both(table: Table, name: str, day: str, reading: Reading) -> str | None:
    """Find a format to suggest that fits the first row. None would read a third column too."""
    if _parts_beyond("", table, name, reading):
        return None
    first = first_cell(table, name, day)
    usual = map(" ".join, product(_USUAL_DAYS, _USUAL_CLOCKS))
    return next((format for format in usual if fitting([Formatted(format, day)], first)), None)


def _parts_beyond(format: str, table: Table, name: str, reading: Reading) -> list[str]:
    """List the columns called Month or Year, if the format does not read that part of a date."""
    directives = formats.directives_of(format)
    return [
        other
        for other in _other_columns(table, name, reading)
        if other.lower() in _DIRECTIVES and _DIRECTIVES[other.lower()].isdisjoint(directives)
    ]


def _spans_a_whole_day(days: Cells, lengths: Lengths) -> bool:
    """Tell whether a trace has dates that are further apart than one midnight explains."""
    with suppress(InputError):
        dates = [times for times in decide(days, None)[1].values() if times.kind.startswith("date")]
        return bool(dates) and all(times.longest_trace(lengths) > SECONDS_A_DAY for times in dates)
    return False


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


def _may_restart(cells: Cells, found: Found, *, has_unit: bool) -> bool:
    """Tell whether times may start again each day, as seconds since midnight or 101559 do."""
    times = next(iter(found.values()))
    if times.kind != "number":
        return False
    is_within_a_day = times.ticks.min() >= 0 and times.ticks.max() <= int(
        SECONDS_A_DAY / times.unit
    )
    return bool(is_within_a_day or (not has_unit and fitting([Digits("%H%M%S")], cells)))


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
