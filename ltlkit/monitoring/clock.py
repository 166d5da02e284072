"""The times of a stream, as nanoseconds since its first row.

A file's times are read as a whole. A stream's notation is decided from its first rows and then
kept, so one that those leave open, as in 01/02/2024, has to be named with `--time-format`.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property

import numpy as np
import polars as pl

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables import moments
from ltlkit.io.formats.tables.moments import NANOSECONDS, Kind
from ltlkit.io.formats.tables.table import FEW_ROWS, Table
from ltlkit.io.formats.tables.times import TimeColumn
from ltlkit.io.formats.tables.times.cells import Cells
from ltlkit.io.formats.tables.times.column import advice
from ltlkit.io.formats.tables.times.dates import LEAP_YEAR, Calendar
from ltlkit.io.formats.tables.times.decision import Decision, decide
from ltlkit.io.formats.tables.times.notations import (
    Count,
    Formatted,
    Found,
    Notation,
    Typed,
    Written,
)
from ltlkit.monitoring.machine.program import Numbers
from ltlkit.monitoring.rows import Rows, Texts
from ltlkit.runtime.errors import InputError, listing

log = logging.getLogger("ltlkit")

FARTHEST = 2**62
"""How many nanoseconds a row may lie from the first: 146 years, which leaves room for a bound."""
_EPOCH = datetime(1970, 1, 1)
_EPOCH_IN_UTC = _EPOCH.replace(tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[-+]\d\d:\d\d)?")
_DECIMAL = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_EXACT_FLOATS = 1e15
_UNIT_OF_EPOCHS = {10**17: "ns", 10**14: "us", 10**11: "ms"}
"""For counts from each size on, a unit in which they fit."""
_NO_YEAR = (
    "the dates have no year, so Feb 28 to Mar 1 counts as two days, "
    "and time runs backwards at New Year"
)


@dataclass(frozen=True)
class Clock:
    """Reads the time column, and writes its times for reports."""

    decision: Decision
    """It has just one notation."""
    kind: Kind
    origin: int
    """The whole seconds of the first row."""
    unit: int
    """The nanoseconds that 1 stands for in a column of numbers."""

    @property
    def columns(self) -> Texts:
        return tuple(filter(None, [self.decision.column, self.decision.day_column]))

    def of_rows(self, rows: Rows) -> Numbers:
        """Give each row's time, and refuse the rows that have none."""
        return rows.by_halves(self._of_table, self.columns, np.int64)

    def _of_table(self, table: Table) -> Numbers:
        name = self.decision.column
        if table.columns[name].dtype.is_temporal() == (Typed() in self.decision.notations):
            found = self.decision.read(table)
        else:
            # The first rows had their times as text and these have a type, or the reverse.
            found = decide(Cells(table, name), None)[1]
        times, *others = found.values()
        if others or (times.kind, times.zone) != (self.kind, self.decision.zone):
            raise table.fault(name, 0, "is not written like the times of the first rows")
        if times.doubt:
            raise table.fault(name, times.doubt.row, times.doubt.cause)
        try:
            seconds, nanoseconds = times.split()
        except InputError:
            raise table.fault(name, 0, "is too large for a time") from None
        farthest = max(self.origin - int(seconds.min()), int(seconds.max()) - self.origin)
        if farthest >= FARTHEST // NANOSECONDS:
            cause = "is over 146 years from the first row; --time-format can give a unit such as ms"
            raise table.fault(name, 0, cause)
        return (seconds - self.origin) * NANOSECONDS + nanoseconds

    @cached_property
    def counts(self) -> bool:
        """Whether a whole number in the column is just that many units."""
        return isinstance(self.decision.notations[0], Count) and not self.decision.day_column

    def of_cell(self, value: object) -> int:
        """Read a time of the usual kinds without Polars. Raise ValueError at any other."""
        if self.counts and self.unit <= NANOSECONDS:
            return self._of_number(value) - self.origin * NANOSECONDS
        if self._is_iso and isinstance(value, str) and _ISO.fullmatch(value):
            value = datetime.fromisoformat(value)
        if self._is_iso and isinstance(value, datetime) and not getattr(value, "nanosecond", 0):
            since = value - (_EPOCH_IN_UTC if self.decision.zone else _EPOCH)
            return since // _MICROSECOND * 1000 - self.origin * NANOSECONDS
        raise ValueError(value)

    def _of_number(self, value: object) -> int:
        if type(value) is float and abs(ticks := value * self.unit) < _EXACT_FLOATS:
            return round(ticks)
        if not _DECIMAL.fullmatch(text := str(value)):
            raise ValueError(value)
        return int((Decimal(text) * self.unit).to_integral_value(ROUND_HALF_UP))

    @cached_property
    def _is_iso(self) -> bool:
        is_usual = self.decision.notations[0] in (Typed(), Written(Calendar()))
        is_plain = len(self.columns) == 1 and self.decision.zone in (None, moments.UTC)
        return is_usual and is_plain and self.kind == "date"

    def as_list(self, times: Numbers) -> list[int | float | str]:
        """Give what `written` does. A few whole numbers are much quicker without Polars."""
        if self.kind == "number" and len(times) <= FEW_ROWS:
            start = self.origin * NANOSECONDS
            parts = [divmod(start + time, self.unit) for time in times.tolist()]
            if not any(rest for _, rest in parts):
                return [whole for whole, _ in parts]
        return self.written(times).to_list()

    def written(self, times: Numbers) -> pl.Series:
        """Write times for a report: numbers in the column's own unit, and all else as text."""
        seconds, nanoseconds = np.divmod(times, NANOSECONDS)
        seconds += self.origin
        if self.kind == "number":
            return pl.Series(self._as_numbers(seconds, nanoseconds))
        rest = pl.Series(nanoseconds).cast(pl.Time).dt.to_string("%.f")
        if self.kind == "clock":
            hours = pl.Series(abs(seconds) // 3600).cast(pl.String).str.zfill(2)
            within = pl.Series(abs(seconds) % 3600 * NANOSECONDS).cast(pl.Time)
            sign = pl.Series(["", "-"]).gather((seconds < 0).astype(int))
            return sign + hours + within.dt.to_string(":%M:%S") + rest
        day = "%Y-%m-%d" if self.kind == "date" else "--%m-%d"
        whole = pl.Series(seconds * 1000).cast(pl.Datetime("ms")).dt.to_string(f"{day}T%H:%M:%S")
        return whole + rest + ("Z" if self.decision.zone == moments.UTC else "")

    def _as_numbers(self, seconds: Numbers, nanoseconds: Numbers) -> np.ndarray:
        if self.unit == 1:
            return seconds * NANOSECONDS + nanoseconds
        if self.unit > NANOSECONDS:
            return (seconds + nanoseconds / NANOSECONDS) / (self.unit // NANOSECONDS)
        whole, rest = np.divmod(nanoseconds, self.unit)
        whole += seconds * (NANOSECONDS // self.unit)
        # One division rounds only once, so that 1.14 comes back as it was written.
        is_small = abs(whole) < _EXACT_FLOATS / self.unit
        return np.where(is_small, (whole * self.unit + rest) / self.unit, whole + rest / self.unit)


def find_clock(table: Table, names: list[str], reading: Reading, *, needed: bool) -> Clock | None:
    """Decide how to read the times, from the first rows and the columns that may hold them."""
    columns: dict[str, TimeColumn] = {}
    for name in sorted(names, key=lambda name: name.lower() == "date"):
        if all(name != column.decision.day_column for column in columns.values()):
            try:
                columns[name] = _from_good_rows(table, name, reading)
            except InputError:
                if reading.time or reading.time_format or (needed and len(names) == 1):
                    raise
    if needed and len(columns) != 1:
        choice = f" (one of {listing(columns)})" if columns else ""
        raise InputError(f"{table.place}: the steps have no times; give --time{choice}")
    if not columns:
        return None
    column = next(columns[name] for name in names if name in columns)
    try:
        clock = _settled(column, needed=needed)
    except InputError as error:
        if needed:
            raise
        log.warning(f"{error}. The rows are taken in the order in which they come, without times")
        return None
    if needed and clock.kind == "date without year":
        reading.note(table.place, _NO_YEAR, is_warning=True)
    if not reading.time:
        reading.assume(table.place, f"--time {clock.decision.column}")
    return clock


def _from_good_rows(table: Table, name: str, reading: Reading) -> TimeColumn:
    """Read a column as times; if some rows are malformed, from a stretch without them."""
    try:
        return TimeColumn.of(table, name, np.array([len(table)]), reading)
    except InputError:
        for rows in _stretches(len(table)):
            with suppress(InputError):
                return TimeColumn.of(table.take(rows), name, np.array([len(rows)]), reading)
        raise


def _stretches(count: int) -> Iterator[Numbers]:
    """Yield the first four of ever shorter parts of some rows."""
    while (length := count // 4) or count > 1:
        length = length or 1
        for start in range(0, min(4, count) * length, length):
            yield np.arange(start, start + length)
        count = length


def _settled(column: TimeColumn, *, needed: bool) -> Clock:
    """Keep one of the notations that fit the first rows, or raise InputError if that is a guess."""
    decision, table, name = column.decision, column.table, column.decision.column
    found: Found = {
        notation: times
        for notation, times in column.found.items()
        if notation not in decision.unlikely or (needed and "%Y" in str(notation.flag))
    }
    # Only a leap year has room for every date without a year that may still come.
    found = {one: times for one, times in found.items() if not _lacks_leap_day(one)} or found
    if len(found) > 1:
        raise table.fault(name, 0, f"can be read in several ways; {advice(found)}")
    ((notation, times),) = found.items()
    if doubt := times.doubt or (decision.doubt if needed else None):
        raise table.fault(name, doubt.row, doubt.cause)
    decision = replace(decision, notations=(notation,))
    if not needed and notation == Count():
        # Nothing is measured, so a wrong unit does no harm, and seconds would overflow.
        units = (unit for least, unit in _UNIT_OF_EPOCHS.items() if times.ticks[0] >= least)
        if unit := next(units, None):
            decision = replace(decision, notations=(Count(unit),))
            (times,) = decision.read(table).values()
    return Clock(decision, times.kind, int(times.split()[0][0]), int(times.unit * NANOSECONDS))


def _lacks_leap_day(notation: Notation) -> bool:
    """Tell whether a notation puts dates without a year into a year that has no Feb 29."""
    if isinstance(notation, Written) and notation.calendar:
        return notation.calendar.missing_year != LEAP_YEAR
    return isinstance(notation, Formatted) and not notation.in_leap_year
