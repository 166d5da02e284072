"""The one place that decides what the values of a time column are."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ltlkit.io.formats.tables.moments import Doubt, Kind, Moments, Unreadable
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.times import digits, units
from ltlkit.io.formats.tables.times.cells import Cells
from ltlkit.io.formats.tables.times.dates import Calendar, calendars_for
from ltlkit.io.formats.tables.times.names import speaks_of_dates, speaks_of_instants
from ltlkit.io.formats.tables.times.notations import (
    PART_OF_A_YEAR,
    Count,
    Digits,
    Duration,
    Formatted,
    Found,
    Notation,
    PartOfYear,
    Typed,
    Written,
    at_least_one,
    fitting,
)
from ltlkit.runtime.errors import InputError, UnfitFlag

FAR_FETCHED = 10
"""A notation is far-fetched if it spreads the rows over this many times as long as another does."""

_MONTH, _YEAR = r"(0?[1-9]|1[0-2])", r"(19|20)\d\d"
_MONTH_AND_YEAR = (rf"^{_MONTH}\.{_YEAR}$", rf"^{_YEAR}\.{_MONTH}$")
_DAY_AND_MONTH = r"^[0-3]\d\.[01]\d$"
_DIGITS_OF_AN_EPOCH = 10
"""Seconds since 1970 have this many."""


@dataclass(frozen=True)
class Decision:
    """How a time column is read. It holds no rows, and can be applied to further ones."""

    column: str
    notations: tuple[Notation, ...]
    """Those that fit all rows."""
    unlikely: frozenset[Notation] = frozenset()
    """Those that are no reason to move rows. In a column `time`, 20240301 as a date is one."""
    zone: str | None = None
    """As in `Moments`."""
    doubt: Doubt | None = None
    day_column: str | None = None

    @classmethod
    def on(cls, column: str, found: Found) -> "Decision":
        """Settle on the notations that were found."""
        return cls(column, tuple(found), zone=next(iter(found.values())).zone)

    def read(self, table: Table) -> Found:
        """Read a table's rows in each of the notations that fits them, or raise InputError."""
        cells = Cells(table, self.column)
        with reporting(cells):
            found = at_least_one(self.notations, cells)
            if next(iter(found.values())).zone != self.zone:
                raise Unreadable(0, "and the rows above have time zones that cannot be compared")
        return found


def decide(cells: Cells, format: str | None) -> tuple[Decision, Found]:
    """Find each notation that a column may have, and its times in each. Or raise InputError."""
    with reporting(cells, advise=not format, by_format=bool(format)):
        likely, unlikely = (_as_told(cells, format), {}) if format else _by_itself(cells)
    found, doubt = likely | unlikely, None
    if Count() in found and not format and not units.stated_unit(cells.table, cells.name):
        doubt = units.doubt_about_seconds(cells.table, cells.name, found[Count()])
    return replace(Decision.on(cells.name, found), unlikely=frozenset(unlikely), doubt=doubt), found


def first_cell(table: Table, *names: str) -> Cells:
    """Give the first value of the first of these columns, with the others beside it."""
    row = table.columns[names[0]].is_not_null().arg_max() or 0
    return Cells(table.only(names).take(np.array([row])), names[0])


def kind_of_first_time(table: Table, name: str) -> Kind | None:
    """Tell what kind of time the column's first value is, or return None if it is no time."""
    try:
        return next(iter(decide(first_cell(table, name), None)[1].values())).kind
    except InputError:
        return None


@contextmanager
def reporting(cells: Cells, *, advise: bool = False, by_format: bool = False) -> Iterator[None]:
    """Refuse empty cells, and turn Unreadable into an InputError that names the cell.

    `by_format` says that the cells are read as `--time-format` asks, so that flag may be at fault.
    """
    table, name = cells.table, cells.name
    if cells.column.has_nulls():
        raise table.fault(name, cells.column.is_null().arg_true()[0], "is no time")
    try:
        yield
    except Unreadable as error:
        if by_format:
            fault = table.fault(name, error.row, str(error))
            raise UnfitFlag(str(fault), "--time-format") from None
        if advise and (row := _number_among_times(cells.texts)) is not None:
            cause = (
                "is a plain number, but other rows hold dates or durations; write them all alike "
                "(in a workbook, a number that is too large for its time format counts as plain)"
            )
            raise table.fault(name, row, cause) from None
        hint = "; --time-format can say how to read it" if advise and ";" not in str(error) else ""
        raise table.fault(name, error.row, f"{error}{hint}") from None


def _number_among_times(texts: pl.Series) -> int | None:
    """Find the first plain number in a column where another row looks like 10:00 or 2024-03-01."""
    is_number = texts.cast(pl.Float64, strict=False).is_finite()
    if is_number.any() and texts.str.contains(r"\d[-/:]\d").any():
        return int(is_number.arg_true()[0])
    return None


def _as_told(cells: Cells, format: str) -> Found:
    """Read a column as `--time-format` says."""
    if format in units.SECONDS_PER_UNIT:
        return at_least_one([Count(format)], cells)
    if cells.column.dtype.is_temporal():
        return at_least_one([Typed()], cells)
    if format in (*digits.DAYS, *digits.CLOCKS) and (found := fitting([Digits(format)], cells)):
        return found
    return at_least_one(Formatted.in_any_year(format), cells)


def _by_itself(cells: Cells) -> tuple[Found, Found]:
    """Read a column by what it holds. Return the likely notations and the unlikely ones."""
    if cells.column.dtype.is_temporal():
        return at_least_one([Typed()], cells), {}
    if cells.numbers:
        return _as_numbers(cells, cells.numbers)
    # 10.11.12 is a date, or a time of day as it is written in Finland and Italy.
    if re.fullmatch(r"\d\d?\.\d\d\.\d\d", cells.first) and not speaks_of_dates(cells.name):
        clocks = fitting([Formatted("%H.%M.%S")], cells)
        with suppress(Unreadable):
            return as_written(cells), clocks
        if clocks:
            return clocks, {}
    return as_written(cells), {}


def as_written(cells: Cells) -> Found:
    """Read text as dates, times of day or durations, or raise Unreadable."""
    notations: list[Notation]
    if cells.iso:
        notations = [Written(Calendar())]
    elif cells.written.are_durations:
        notations = [Duration(), *[Duration(in_minutes=True)] * cells.written.may_be_minutes]
    elif any(day.fields for day in cells.written.days):
        notations = [Written(calendar) for calendar in calendars_for(cells.written.days)]
    else:
        notations = [Written(None)]
    return at_least_one(notations, cells)


def _as_numbers(cells: Cells, numbers: Moments) -> tuple[Found, Found]:
    """Read numbers as a count, or as dates that have no separator, or only a point."""
    if unit := units.stated_unit(cells.table, cells.name):
        return at_least_one([Count(unit)], cells), {}
    if spaced := re.fullmatch(r"(\d{6}|\d{8}) (\d{4}|\d{6})([.,]\d+)?", cells.first):
        (clock,) = _of_width(len(spaced[2]), digits.CLOCKS)
        formats = [f"{day} {clock}" for day in _of_width(len(spaced[1]), digits.DAYS)]
        return _year_first(at_least_one(map(Digits, formats), cells))
    dotted = _as_dotted_dates(cells)
    if dotted and cells.texts.str.starts_with("0").any():
        return dotted, {}
    width = _width(cells, numbers)
    compact = fitting(map(Digits, _formats_of_digits(cells, width)), cells)
    if compact and _are_surely_dates(cells.name, width, compact):
        return _year_first(compact)
    return at_least_one([Count()], cells) | (dotted or _as_parts_of_years(cells)), compact


def _width(cells: Cells, numbers: Moments) -> int:
    """Count the digits before the point, if all numbers have as many, but for one lost zero."""
    if padded := re.match(r"0\d+", cells.first):
        return len(padded[0])
    if not 10**4 <= numbers.ticks[0] < 1e17 or not numbers.ticks.max() < 1e17:
        return 0
    width = len(str(int(numbers.ticks.max())))
    return width if numbers.ticks.min() >= 10 ** (width - 2) else 0


def _are_surely_dates(name: str, width: int, found: Found) -> bool:
    """Tell whether it can be no chance that numbers with `width` digits are all valid dates."""
    if width < _DIGITS_OF_AN_EPOCH:
        return speaks_of_dates(name)
    return width > _DIGITS_OF_AN_EPOCH and any("%Y" in str(one.flag) for one in found)


def _formats_of_digits(cells: Cells, width: int) -> list[str]:
    """List the formats to try. Short numbers often fit one by chance, so the name must agree."""
    if speaks_of_dates(cells.name):
        # The first nine days of a month lose their leading zero in a column of numbers.
        days = _of_width(8 if width == 7 else width, digits.DAYS)
        return [*days, *_of_width(width, [digits.MONTH, *digits.STAMPS])]
    short_days = ["%y%m%d"] if speaks_of_instants(cells.name) else []
    return _of_width(width, ["%Y%m%d", *short_days, *digits.STAMPS, *digits.CLOCKS])


def _of_width(width: int, formats: list[str] | tuple[str, ...]) -> list[str]:
    return [format for format in formats if digits.width_of(format) == width]


def _year_first(found: Found) -> tuple[Found, Found]:
    """Prefer 240305 as 5 March 2024, as ISO 8601 has it. Keep others unless far-fetched."""
    first, *others = found
    if not str(first.flag).lower().startswith("%y"):
        return found, {}
    longest = FAR_FETCHED * np.ptp(found[first].ticks)
    kept = [n for n in others if n == Digits(digits.MONTH) or np.ptp(found[n].ticks) <= longest]
    return {first: found[first]}, {notation: found[notation] for notation in kept}


def _all_match(cells: Cells, pattern: str) -> bool:
    is_text = cells.column.dtype != pl.Float64 or cells.table.was_text(cells.name)
    return (
        is_text and bool(re.match(pattern, cells.first)) and cells.texts.str.contains(pattern).all()
    )


def _as_dotted_dates(cells: Cells) -> Found:
    """Read a column such as 12.2023 or 31.12 as dates, if every row can be one."""
    # With no year, only a leading zero tells a day and month from seconds such as 10.05.
    are_days = _all_match(cells, _DAY_AND_MONTH) and cells.texts.str.starts_with("0").any()
    if are_days or any(_all_match(cells, pattern) for pattern in _MONTH_AND_YEAR):
        with suppress(Unreadable):
            return as_written(cells)
    return {}


def _as_parts_of_years(cells: Cells) -> Found:
    """Read 01.24 or 52.2023 as months or weeks, if a leading zero or full years suggest that."""
    if not _all_match(cells, PART_OF_A_YEAR):
        return {}
    is_plausible = cells.texts.str.starts_with("0").any() or _all_match(cells, r"^\d+\.\d{4}$")
    return fitting([PartOfYear()], cells) if is_plausible else {}
