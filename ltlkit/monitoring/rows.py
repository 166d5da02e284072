"""A batch of rows that is being read. A cell that cannot be read costs only its own row."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, time, timedelta
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.frames import table_of
from ltlkit.io.formats.tables.table import FEW_ROWS, Table, spelt
from ltlkit.monitoring.machine.program import Numbers
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.lookup import column_named

Texts = tuple[str, ...]


class Rows:
    """A table, and the rows of it that have turned out to be unreadable."""

    def __init__(self, table: Table, needed: Texts) -> None:
        """A column that is `needed` but absent is empty, as when objects lack a key."""
        absent = {}
        for name in set(needed).difference(table.columns):
            found = column_named(name, table.columns)
            empty = pl.Series("", [], pl.String).extend_constant(None, len(table))
            absent[name] = table.columns[found] if found else empty
        self.table = replace(table, columns=table.columns | absent)
        self.faults: dict[int, str] = {}
        """The message for each unreadable row."""
        self._distinct: dict[Texts, tuple[list[Texts], Numbers]] = {}

    def distinct(self, columns: Texts) -> tuple[list[Texts], Numbers]:
        """List the combinations of texts in these columns, and give each row's place there."""
        if columns not in self._distinct:
            texts, codes = distinct_texts(self.table, columns[-1])
            found: list[Texts] = [(text,) for text in texts]
            if len(columns) > 1:
                others, their_codes = self.distinct(columns[:-1])
                pairs, codes = np.unique(their_codes * len(texts) + codes, return_inverse=True)
                found = [others[n // len(texts)] + found[n % len(texts)] for n in pairs.tolist()]
            self._distinct[columns] = found, codes
        return self._distinct[columns]

    def refuse(self, row: int, column: str, text: str, cause: str) -> None:
        """Give a row up. `cause` continues a sentence that starts with the cell's text."""
        shown = repr(text) if text else "an empty cell"
        self.faults.setdefault(row, f"{self.table.at(row)}: column {column}: {shown} {cause}")

    def by_halves(
        self, read: Callable[[Table], NDArray[Any]], columns: Texts, dtype: type
    ) -> NDArray[Any]:
        """Use a reader that stops at the first bad cell, halving the rows to find all of those."""
        table = self.table.only(columns)
        values: NDArray[Any] = np.zeros(len(table), dtype)
        parts = [(0, len(table))]
        while parts:
            start, stop = parts.pop()
            try:
                is_whole = stop - start == len(table)
                values[start:stop] = read(table if is_whole else table.take(np.arange(start, stop)))
            except InputError as error:
                if stop - start == 1:
                    self.faults.setdefault(start, str(error))
                else:
                    parts += [((start + stop) // 2, stop), (start, (start + stop) // 2)]
        return values


def distinct_texts(table: Table, name: str) -> tuple[list[str], Numbers]:
    """List the different texts of a column, and give each row's place among them."""
    column = table.columns[name]
    if len(column) <= FEW_ROWS:
        places: dict[str, int] = {}
        codes = [places.setdefault(text or "", len(places)) for text in table.texts(name).to_list()]
        return list(places), np.array(codes, np.int64)
    if holds_integers(table, name):
        numbers = column.cast(pl.Int64).to_numpy()
        if int(numbers.max()) - (lowest := int(numbers.min())) < 4 * len(numbers):
            # Numbers that lie close together need no hashing.
            is_there = np.bincount(offsets := numbers - lowest) > 0
            present = pl.Series(np.flatnonzero(is_there) + lowest)
            return present.cast(pl.String).to_list(), (is_there.cumsum() - 1)[offsets]
    texts = table.texts(name).fill_null("")
    different = texts.unique()
    return different.to_list(), texts.cast(pl.Enum(different)).to_physical().to_numpy().astype(int)


def holds_integers(table: Table, name: str) -> bool:
    """Tell whether each cell of a column is a whole number that fits 64 bits with a sign."""
    column = table.columns[name]
    is_typed = column.dtype.is_integer() and column.dtype != pl.UInt64
    return is_typed and not (column.has_nulls() or table.was_text(name))


def text_of(value: object) -> str:
    """Write a value as `Table.texts` does. A lost one is empty."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    return "" if isinstance(value, float) and value != value else spelt(value) or ""


def table_of_row(row: Mapping[str, Any], place: str, line: int) -> Table:
    """Make a table of one row, in which numbers and times keep their types."""

    def typed(value: Any) -> Any:
        is_a_count = type(value) is int and abs(value) < 2**63
        is_typed = is_a_count or isinstance(value, bool | float | date | time | timedelta)
        return value if is_typed and value == value else text_of(value) or None

    frame = pl.DataFrame({str(name): [typed(value)] for name, value in row.items()})
    return replace(table_of(frame.cast({pl.Null: pl.String}), place), lines=line)
