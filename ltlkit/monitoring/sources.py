"""Where the numbers come from that the program needs of each row.

A source says what the texts of some cells mean: 1, 0, a reading, or NaN for a lost value. That is
asked once for each different text in a batch, and remembered for single rows. So a new kind of
source needs only `meaning`. It overrides `of_rows` where a whole column can be read faster.
"""

import operator
import re
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import isnan, nan

import numpy as np
import polars as pl

from ltlkit.io.formats.tables.numbers import numbers_of
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.times import signs_against
from ltlkit.io.formats.tables.truth import OTHER, cells_of
from ltlkit.monitoring.machine.machine import Floats
from ltlkit.monitoring.rows import Rows, Texts
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError
from ltlkit.traces.cells import MISSING, cell
from ltlkit.traces.sample import UNKNOWN

_COMPARE = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne},
}
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_LOST = ("", "?")


class BadCell(ValueError):
    """A cell cannot be read. The message continues a sentence that starts with its text."""


@dataclass(frozen=True)
class Source(ABC):
    columns: Texts

    @abstractmethod
    def meaning(self, texts: Texts) -> float:
        """Give the number for a row that has these texts in the columns, or raise BadCell."""

    def of_rows(self, rows: Rows) -> Floats:
        """Give the number for each row, and refuse the rows that have none."""
        different, codes = rows.distinct(self.columns)
        values, causes = np.zeros(len(different)), {}
        for code, texts in enumerate(different):
            try:
                values[code] = self.meaning(texts)
            except BadCell as error:
                causes[code] = str(error)
        for row in np.flatnonzero(np.isin(codes, list(causes))).tolist() if causes else ():
            rows.refuse(row, self.columns[0], different[codes[row]][0], causes[codes[row]])
        return values.take(codes)


@dataclass(frozen=True)
class Constant(Source):
    value: float

    def meaning(self, texts: Texts) -> float:
        return self.value

    def of_rows(self, rows: Rows) -> Floats:
        return np.full(len(rows.table), self.value)


class Truth(Source):
    """A column of truth values."""

    def meaning(self, texts: Texts) -> float:
        if (value := cell(texts[0])) is None:
            example = f"--define 'high = {self.columns[0]} > 0'"
            raise BadCell(f"is not 0, 1 or ?; for an atom from other values, try {example}")
        return nan if value == UNKNOWN else value

    def of_rows(self, rows: Rows) -> Floats:
        column = rows.table.columns[self.columns[0]]
        if column.dtype == pl.Boolean and not column.has_nulls():
            return column.to_numpy().astype(float)
        cells = cells_of(rows.table, self.columns[0])
        if cells.max() == OTHER:
            return super().of_rows(rows)
        return np.where(cells == UNKNOWN, nan, cells) if cells.min() < 0 else cells.astype(float)


@dataclass(frozen=True)
class Number(Source):
    """A column of readings."""

    decimal_mark: str = ""

    def meaning(self, texts: Texts) -> float:
        (text,) = texts
        if self.decimal_mark != "," and _PLAIN_NUMBER.fullmatch(text):
            return float(text)
        if text.strip().lower() in MISSING:
            return nan
        if re.search(r"\d|inf", text.lower()):
            with suppress(InputError):
                table = Table("", {"": pl.Series([text])}, decimal_mark=self.decimal_mark)
                return float(numbers_of(table, "")[0])
        raise BadCell("is not a number; if the reading was lost, leave the cell empty or write ?")

    def of_rows(self, rows: Rows) -> Floats:
        try:
            return numbers_of(replace(rows.table, decimal_mark=self.decimal_mark), self.columns[0])
        except InputError:
            return super().of_rows(rows)


@dataclass(frozen=True)
class Event(Source):
    """Whether a row has this event."""

    name: str
    seen: set[str] = field(default_factory=set, compare=False)
    """Holds the name once a row has had it."""

    def meaning(self, texts: Texts) -> float:
        if (event := event_in(texts)) == self.name:
            self.seen.add(self.name)
        return nan if event is None else event == self.name


def event_in(texts: Texts) -> str | None:
    """Name the event that the texts of its columns make, as in pay+complete; None if it is lost."""
    parts = [tidy(text) for text in texts]
    return None if not parts[0] or "?" in parts else "+".join(filter(None, parts))


@dataclass(frozen=True)
class HasText(Source):
    """`mode == "eco"`, or with `!=`."""

    text: str
    comparator: str
    as_truth: bool
    """Whether the column holds truth values, so that "on" equals 1."""

    def meaning(self, texts: Texts) -> float:
        compare, text = _COMPARE[self.comparator], tidy(texts[0])
        if self.as_truth and (value := cell(text)) is not None:
            return nan if value == UNKNOWN else compare(value, bool(cell(self.text)))
        return nan if text in _LOST else compare(text, self.text)


@dataclass(frozen=True)
class TwoColumns(Source):
    """`user != owner`, with a source for each side."""

    comparator: str
    sides: tuple[Source, Source]

    def meaning(self, texts: Texts) -> float:
        first, second = self.sides
        cut = len(first.columns)
        try:
            left, right = first.meaning(texts[:cut]), second.meaning(texts[cut:])
        except BadCell:
            raise BadCell(f"cannot be compared with {texts[cut]!r}") from None
        return nan if isnan(left) or isnan(right) else _COMPARE[self.comparator](left, right)

    def of_rows(self, rows: Rows) -> Floats:
        left, right = (side.of_rows(rows) for side in self.sides)
        holds = _COMPARE[self.comparator](left, right)
        return np.where(np.isnan(left) | np.isnan(right), nan, holds)


@dataclass(frozen=True)
class AgainstTime(Source):
    """`due > "2024-03-01"`."""

    time: str
    comparator: str
    is_time_first: bool
    format: str | None

    def meaning(self, texts: Texts) -> float:
        try:
            return float(self.of_table(Table("", {self.columns[0]: pl.Series(texts)}))[0])
        except InputError:
            raise BadCell(f"cannot be compared with {self.time!r}") from None

    def of_rows(self, rows: Rows) -> Floats:
        return rows.by_halves(self.of_table, self.columns, float)

    def of_table(self, table: Table) -> Floats:
        signs = signs_against(table, self.columns[0], self.time, self.format)
        holds = _COMPARE[self.comparator](-signs if self.is_time_first else signs, 0)
        return np.where(np.isnan(signs), nan, holds)


@dataclass(frozen=True)
class Where(Source):
    """Whether `--where` keeps a row."""

    wanted: str

    def meaning(self, texts: Texts) -> float:
        return texts[0].strip().lower() == self.wanted.strip().lower()


@dataclass(frozen=True)
class NotIgnored(Source):
    """Whether `--ignore` spares a row's event."""

    ignored: Texts

    def meaning(self, texts: Texts) -> float:
        return event_in(texts) not in self.ignored
