"""Sources for the columns in terms that hold no plain numbers: texts, times and bits.

The machine computes only with floats. So a text becomes its `text_number`, and a time its seconds.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from math import nan

import numpy as np
import polars as pl

from ltlkit.io.formats.tables.moments import NANOSECONDS
from ltlkit.io.formats.tables.numbers import numbers_of
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.times import seconds_of
from ltlkit.io.formats.tables.times.comparison import kind_of_times
from ltlkit.monitoring.clock import Clock
from ltlkit.monitoring.machine.kinds import NUMBER, Kind
from ltlkit.monitoring.machine.machine import Floats
from ltlkit.monitoring.machine.nodes import text_number
from ltlkit.monitoring.rows import Rows, Texts
from ltlkit.monitoring.sources import BadCell, Constant, Number, Source
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.terms import bits_of
from ltlkit.traces.cells import MISSING, cell, is_data

_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[-+]\d\d:\d\d)?)?", re.ASCII)


class Words(Source):
    """A column of texts."""

    def meaning(self, texts: Texts) -> float:
        text = tidy(texts[0])
        return nan if text in ("", "?") else text_number(text)


@dataclass(frozen=True)
class Times(Source):
    """A column of times other than the stream's clock."""

    format: str | None = None
    kind: str = ""
    """What the first rows had, such as "date". If they had none, any kind is taken."""

    def meaning(self, texts: Texts) -> float:
        text = texts[0].strip()
        if text.lower() in MISSING:
            return nan
        with suppress(ValueError, InputError):
            if self.kind in ("", "date") and not self.format and _ISO.fullmatch(text):
                time = datetime.fromisoformat(text)
                time = time if time.tzinfo else time.replace(tzinfo=UTC)
                return float(np.round(time.timestamp(), 6))
            if (seconds := self._of_table(Table("", {self.columns[0]: pl.Series([text])}))).size:
                return float(seconds[0])
        raise BadCell(f"cannot be read as a {self.kind or 'time'}; write it as 2024-03-01 12:00:00")

    def of_rows(self, rows: Rows) -> Floats:
        with suppress(InputError):
            if (seconds := self._of_table(rows.table)).size:
                return seconds
        return super().of_rows(rows)

    def _of_table(self, table: Table) -> Floats:
        """Read the whole column, or give nothing if it holds something else."""
        found = seconds_of(table, self.columns[0], None, self.format)
        return found[0] if found and self.kind in ("", found[1]) else np.zeros(0)


@dataclass(frozen=True)
class ClockTimes(Source):
    """The column that gives the rows their times, in the notation that the clock has settled on."""

    clock: Clock

    def meaning(self, texts: Texts) -> float:
        with suppress(ValueError, TypeError):
            return float(self._seconds(self.clock.of_cell(texts[0])))
        cells = zip(self.columns, texts, strict=True)
        row = Rows(Table("", {name: pl.Series([text]) for name, text in cells}), ())
        seconds = self.of_rows(row)
        if row.faults:
            raise BadCell("is not written like the times of the first rows")
        return float(seconds[0])

    def of_rows(self, rows: Rows) -> Floats:
        return self._seconds(self.clock.of_rows(rows))

    def _seconds(self, ticks: int | np.ndarray) -> Floats:
        whole, part = np.divmod(ticks, NANOSECONDS)
        seconds: Floats = np.round(whole + self.clock.origin + part / NANOSECONDS, 6)
        return seconds


@dataclass(frozen=True)
class Undecided(Source):
    """A column whose first rows leave open what it holds, so that each cell has to tell."""

    number: Number
    times: Times
    takes_words: bool
    takes_truths: bool
    """Whether "no" and "off" are both 0, rather than two texts."""

    def meaning(self, texts: Texts) -> float:
        (text,) = texts
        truth = cell(text)
        if truth is not None and (self.takes_truths or truth < 0 or is_data(text)):
            return nan if truth < 0 else truth
        if is_data(text) or not self.takes_words:
            for way in (self.times,) if _ISO.fullmatch(text) else (self.number, self.times):
                with suppress(BadCell):
                    return way.meaning(texts)
        elif text.lstrip("+-")[:1] == ".":
            with suppress(BadCell):
                return self.number.meaning(texts)
        return text_number(tidy(text)) if self.takes_words else self.number.meaning(texts)

    def of_rows(self, rows: Rows) -> Floats:
        try:
            table = replace(rows.table, decimal_mark=self.number.decimal_mark)
            return numbers_of(table, self.columns[0])
        except InputError:
            return super().of_rows(rows)


@dataclass(frozen=True)
class BitsOf(Source):
    """`x[7:4]`, where no column has just that name."""

    whole: Source
    highest: float
    lowest: float

    def meaning(self, texts: Texts) -> float:
        return float(bits_of(self.whole.meaning(texts), self.highest, self.lowest))

    def of_rows(self, rows: Rows) -> Floats:
        bits: Floats = bits_of(self.whole.of_rows(rows), self.highest, self.lowest)
        return bits


@dataclass(frozen=True)
class Known(Source):
    """Whether a cell has a value."""

    is_text: bool
    """Whether the column holds words, among which "none" is one like any other."""

    def meaning(self, texts: Texts) -> float:
        return tidy(texts[0]).lower() not in (("", "?") if self.is_text else MISSING)


@dataclass(frozen=True)
class QuotedTime(Constant):
    """A time in a formula, in seconds."""

    kind: str


def kind_of(source: Source) -> Kind:
    """Tell whether a source gives numbers or some kind of time, if that is known."""
    if isinstance(source, ClockTimes):
        return kind_of_times(source.clock.kind, source.clock.decision.zone)
    if isinstance(source, Times | QuotedTime):
        return source.kind
    return None if isinstance(source, Undecided | Words) else NUMBER


def quoted_time(text: str) -> tuple[float, str] | None:
    """Read a name in a formula as a time, as in `prev(due) < "2024-03-01"`: seconds and kind."""
    found = seconds_of(Table(f"{text!r}", {"": pl.Series([text])}), "", None)
    return found and (float(found[0][0]), found[1])
