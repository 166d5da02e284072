"""Raw columns, with the place of each row for messages."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.runtime.errors import InputError, UnfitFlag, suggest
from ltlkit.semantics.lookup import column_named
from ltlkit.traces.cells import MISSING

Indices = NDArray[np.integer[Any]]
Lengths = NDArray[np.int64]
"""The number of rows in each trace, where the traces follow one another."""

TICKS_PER_SECOND = {"ms": 10**3, "us": 10**6, "ns": 10**9}
"""For each of the units in which Polars counts time."""
FEW_ROWS = 1000
"""Up to here, plain Python is quicker than a call to Polars; a folder may have many such files."""
_MANY_ROWS = 100_000
"""From here on, it pays to share the work on one column among the cores."""
GLANCE = 200
"""How many of a column's first rows are looked at to guess its kind."""


@dataclass(frozen=True)
class Table:
    """Columns of equal length, as they were read and before they are given any meaning."""

    place: str
    """The file or frame, for messages."""
    columns: dict[str, pl.Series]
    """The series themselves have no name, as Polars takes one like ^a$ for a pattern."""
    lines: Indices | int = 1
    """The line of each row, or that of the first if the others follow it."""
    decimal_mark: str = ""
    """A point or a comma, if the file's first rows show which."""
    delimiter: str = ""
    units: dict[str, str] = field(default_factory=dict)
    """For each column, what the row of units says, if there is such a row."""
    reread: Callable[[str, Indices], pl.Series] | None = None
    """Gives a column's text on some lines, if the reader parsed its numbers and kept no text."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def at(self, row: int) -> str:
        """Name a row as FILE:LINE."""
        return (
            f"{self.place}:{self.lines + row if isinstance(self.lines, int) else self.lines[row]}"
        )

    def fault(self, name: str, row: int, cause: str) -> InputError:
        """Make the error for one cell. `cause` continues a sentence that starts with its value."""
        value = self.only([name]).take(np.array([row])).texts(name)[0]
        shown = "an empty cell" if value is None else repr(value)
        # A column that a format made up has a tab before its name.
        return InputError(f"{self.at(row)}: column {name.lstrip()}: {shown} {cause}")

    def require(self, name: str, flag: str) -> str:
        """Return the header's spelling of the column that `flag` names, or raise InputError."""
        found = column_named(name, self.columns)
        if found is None:
            hint = suggest(name, self.columns)
            raise UnfitFlag(f"{self.place}: {flag}: there is no column {name!r}; {hint}", flag)
        return found

    def matching(self, names: Iterable[str]) -> set[str]:
        """Return the header's spelling of each of the names that is a column's."""
        return {found for name in names if (found := column_named(name, self.columns))}

    def take(self, rows: Indices) -> "Table":
        """Keep these rows, in this order."""
        lines = self.lines + rows if isinstance(self.lines, int) else self.lines[rows]
        return replace(
            self, columns={name: column[rows] for name, column in self.columns.items()}, lines=lines
        )

    def head(self, count: int) -> "Table":
        """Keep the first rows. Unlike `take`, this copies nothing."""
        columns = {name: column.slice(0, count) for name, column in self.columns.items()}
        lines = self.lines if isinstance(self.lines, int) else self.lines[:count]
        return replace(self, columns=columns, lines=lines)

    def only(self, names: Iterable[str]) -> "Table":
        """Keep these columns."""
        return replace(self, columns={name: self.columns[name] for name in names})

    def texts(self, name: str) -> pl.Series:
        """Return a column as text. A whole number has no decimals, whatever its type."""
        if self.reread and self.was_text(name):
            lines = self.lines + np.arange(len(self)) if isinstance(self.lines, int) else self.lines
            return self.reread(name, lines)
        return _as_texts(self.columns[name])

    def was_text(self, name: str) -> bool:
        """Tell whether a column of numbers was parsed from text, which `texts` gives as written."""
        return self.reread is not None and self.columns[name].dtype in (pl.Float64, pl.Int64)

    def is_missing(self, name: str) -> NDArray[np.bool_]:
        """Flag the rows in which a column is empty, or has a word for a lost value such as NA."""
        texts = self.texts(name).fill_null("").str.strip_chars().str.to_lowercase()
        return texts.is_in(MISSING).to_numpy()


def computed(column: pl.Series, expression: pl.Expr) -> pl.Series:
    """Compute an expression of `pl.first()` on a column; on all cores, if the column is long."""
    query = column.to_frame().lazy().select(expression)
    return query.collect(engine="streaming" if len(column) > _MANY_ROWS else "auto").to_series()


def _as_texts(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.Duration):
        per_second = TICKS_PER_SECOND[column.dtype.time_unit]
        texts = [None if n is None else _duration(n, per_second) for n in column.to_physical()]
        return pl.Series("", texts, pl.String)
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
        return pl.Series("", [spelt(value) for value in column], pl.String)
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)


def _duration(ticks: int, per_second: int) -> str:
    """Write a duration as Python does, even if it has more days than a timedelta can hold."""
    days, microseconds = divmod(ticks * 10**6 // per_second, timedelta(1) // timedelta.resolution)
    clock = timedelta(microseconds=microseconds)
    return f"{days} {'day' if abs(days) == 1 else 'days'}, {clock}" if days else str(clock)


def from_records(place: str, records: Sequence[dict[str, Any]], lines: Sequence[int]) -> Table:
    """Make a table of text from one dictionary a row. A key that a row lacks is an empty cell."""
    names = dict.fromkeys(name for record in records for name in record)
    columns = {
        name: pl.Series("", [spelt(r.get(name)) for r in records], pl.String) for name in names
    }
    return Table(place, columns, np.array(lines))


def spelt(value: object) -> str | None:
    """Write a Python value as a cell of text."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return None if value is None else str(value).encode(errors="replace").decode()
