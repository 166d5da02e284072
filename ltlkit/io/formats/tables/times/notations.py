"""The ways to read a time column.

Each is a small value that leaves nothing open, so it reads later rows just as it read the first.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ltlkit.io.formats.tables.moments import SECONDS_A_DAY, UTC, Moments, Unreadable
from ltlkit.io.formats.tables.table import GLANCE
from ltlkit.io.formats.tables.times import digits, formats, zones
from ltlkit.io.formats.tables.times.cells import Cells, from_typed
from ltlkit.io.formats.tables.times.dates import Calendar, with_century
from ltlkit.io.formats.tables.times.units import SECONDS_PER_UNIT

PART_OF_A_YEAR = r"^(0?[1-9]|[1-4][0-9]|5[0-3])\.((?:19|20)?[0-9]{2})$"
_MOST_WEEKS_A_YEAR = 53


class Notation:
    """One way to read a column."""

    def read(self, cells: Cells) -> Moments:
        """Give the time of each row, or raise Unreadable."""
        raise NotImplementedError

    @property
    def flag(self) -> str | None:
        """The value of `--time-format` that asks for this notation, if it is known."""
        return None


Found = dict[Notation, Moments]
"""The times of some rows, in each notation that fits them."""


def fitting(notations: Iterable[Notation], cells: Cells) -> Found:
    """Read the cells in each notation that fits them all."""
    found = {}
    for notation in notations:
        with suppress(Unreadable):
            found[notation] = notation.read(cells)
    return found


def at_least_one(notations: Iterable[Notation], cells: Cells) -> Found:
    """Do as `fitting`, but if no notation fits, raise the Unreadable of the first."""
    found: Found = {}
    errors = []
    for notation in notations:
        try:
            found[notation] = notation.read(cells)
        except Unreadable as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found


@dataclass(frozen=True)
class Typed(Notation):
    """The dates, times of day or durations of a frame or a Parquet file."""

    def read(self, cells: Cells) -> Moments:
        if not cells.column.dtype.is_temporal():
            raise Unreadable(0)
        return from_typed(cells.column)


@dataclass(frozen=True)
class Count(Notation):
    """Plain numbers that count a unit of time."""

    unit: str = "s"

    def read(self, cells: Cells) -> Moments:
        if cells.numbers is None:
            is_text = cells.texts.cast(pl.Float64, strict=False).is_null()
            raise Unreadable(is_text.arg_max() or 0, f"is no plain number that counts {self.unit}")
        return replace(cells.numbers, unit=SECONDS_PER_UNIT[self.unit])

    @property
    def flag(self) -> str:
        return self.unit


@dataclass(frozen=True)
class Digits(Notation):
    """Dates or times of day that are written as one number: 20240301, 101559."""

    format: str

    def read(self, cells: Cells) -> Moments:
        numbers = cells.numbers
        if numbers is None or numbers.kind == "rank" or np.abs(numbers.ticks[:GLANCE]).max() > 1e17:
            raise Unreadable(0)
        # The first rows rule out most columns at little cost.
        digits.read(Moments("number", numbers.ticks[:GLANCE].astype(np.int64)), self.format)
        Unreadable.at_first(np.abs(numbers.ticks) > 1e17)
        return digits.read(cells.with_every_digit(numbers), self.format)

    @property
    def flag(self) -> str:
        return self.format


@dataclass(frozen=True)
class PartOfYear(Notation):
    """Months or weeks with their year: 01.24, 52.2023.

    Months sort as weeks do, so both are counted as weeks. This is never a column's only notation.
    """

    def read(self, cells: Cells) -> Moments:
        Unreadable.at_first(~cells.texts.str.contains(PART_OF_A_YEAR).to_numpy())
        weeks, years = (
            cells.texts.str.extract(PART_OF_A_YEAR, group).cast(pl.Int64).to_numpy()
            for group in (1, 2)
        )
        years = np.where(years < 100, with_century(years), years)
        return Moments("number", (years * _MOST_WEEKS_A_YEAR + weeks) * 7 * SECONDS_A_DAY)


@dataclass(frozen=True)
class Duration(Notation):
    """Times with no date and no zone: 09:30, -0:00:05, `2 days, 1:00:00`."""

    in_minutes: bool = False
    """Whether two fields are minutes and seconds, and not hours and minutes."""

    def read(self, cells: Cells) -> Moments:
        return cells.written.as_durations(in_minutes=self.in_minutes)


@dataclass(frozen=True)
class Written(Notation):
    """Dates with any time of day and zone; or, with no calendar, times of day such as 3 pm."""

    calendar: Calendar | None

    def read(self, cells: Cells) -> Moments:
        if self.calendar == Calendar() and cells.iso:
            return cells.iso
        return cells.written.as_times(self.calendar)


@dataclass(frozen=True)
class Formatted(Notation):
    """Text in a format of `strptime`."""

    format: str
    day_column: str | None = None
    """The column whose text, with a space, goes before each cell's."""
    in_leap_year: bool = True
    """Where dates with no year lie."""

    @classmethod
    def in_any_year(cls, format: str, day_column: str | None = None) -> list["Formatted"]:
        """List what a format may mean: from Feb 28 to Mar 1 there is one day, or two."""
        is_open = formats.kind_of(format) == "date without year" and "%j" not in format
        return [cls(format, day_column, leap) for leap in ([True, False] if is_open else [True])]

    def read(self, cells: Cells) -> Moments:
        try:
            times = cells.formatted(self.format, self.day_column)
        except Unreadable as error:
            prefix = f"with its {self.day_column} " if self.day_column else ""
            raise Unreadable(error.row, f"{prefix}{error}") from None
        return times if self.in_leap_year else formats.in_a_common_year(times)


@dataclass(frozen=True)
class OnDay(Notation):
    """Times of day, each on the day that another column gives."""

    clock: Notation
    day_column: str
    day: Notation

    def read(self, cells: Cells) -> Moments:
        clock, day_cells = self.clock.read(cells), cells.beside(self.day_column)
        try:
            Unreadable.at_first(day_cells.column.is_null().to_numpy())
            day = self.day.read(day_cells)
            midnights, past_midnight = day.split()
            Unreadable.at_first((midnights % SECONDS_A_DAY != 0) | (past_midnight != 0))
        except Unreadable as error:
            raise Unreadable(error.row, f"has no day in the column {self.day_column}") from None
        seconds, nanoseconds = clock.split()
        if clock.zone != UTC:
            # Beyond a day, the times may as well count from the first row's day as from their own.
            Unreadable.at_first((seconds < 0) | (seconds > SECONDS_A_DAY), "is no time of day")
        times = Moments.of_seconds(day.kind, midnights + seconds, nanoseconds)
        if clock.zone in (None, UTC):
            return replace(times, zone=clock.zone, doubt=clock.doubt)
        return zones.in_utc(times, [clock.zone], np.zeros(len(seconds), np.int64))
