"""Parsing a large CSV file's decimal numbers straight to floats, for the quick reader.

That is far quicker than keeping them as text and parsing them later. It gives what the careful
reader gives, for three reasons:

- Without quotes, a line is a row. Polars refuses a long row and pads a short one with nulls, so a
  row for each line, and no null in the last column, prove that it cut the fields as `csv` does.
- Polars refuses a field that is no number, and what it forgives (01, +1, a leading space) has the
  same value for the careful reader. Files in which a point may mark thousands are left out.
- Where the spelling counts, as in a message or in `x == "1.50"`, the column is read again as text.
"""

import re
from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from ltlkit.io.formats.tables.header import Header
from ltlkit.io.formats.tables.table import GLANCE, Indices

_NUMBER = re.compile(r" *-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_MOST_PASSES = 3
_PIECE_BYTES = 1 << 18
"""Lines are counted in pieces that fit the processor's cache."""


def are_decimals(values: Collection[str]) -> bool:
    """Tell whether a column's first values are numbers, some with a point, and not just 0 and 1."""
    return (
        all(map(_NUMBER.fullmatch, values))
        and any("." in value for value in values)
        and any(float(value) not in (0, 1) for value in values)
    )


def parse_rows(
    data: bytes, header: Header, types: Sequence[type[pl.DataType]]
) -> pl.DataFrame | None:
    """Parse the rows into these types. Return None if that is not sure to be right, or quick.

    Columns of 0 and 1 come as text, since 01 is no truth value. That costs more than floats save,
    unless those are more.
    """
    may_mark_thousands = header.delimiter == ";" or header.decimal_mark == ","
    if may_mark_thousands or types.count(pl.Float64) <= types.count(pl.Int8):
        return None
    start = 0
    for _ in range(header.last_line):
        start = data.index(b"\n", start) + 1
    if data.find(b'"', start) >= 0 or data.find(b"'", start) >= 0:
        return None
    try:
        frame = _read(data, header, [pl.String if kind == pl.Int8 else kind for kind in types])
    except pl.exceptions.PolarsError:
        return None
    # A lost time is an error, whose wording depends on how the cell is written.
    must_be_whole = [frame.to_series(-1), *(column for column in frame if column.dtype == pl.Int64)]
    if any(column.has_nulls() for column in must_be_whole):
        return None
    return frame if frame.height == _count_lines(data, start) else None


class Rereader:
    """Reads columns again, as text, from a file that `parse_rows` has accepted."""

    def __init__(self, data: bytes, header: Header, names: Sequence[str]) -> None:
        self._data, self._header, self._names = data, header, names
        self._heads: dict[str, pl.Series] = {}
        """Each column from its first row on, as far as it has been needed."""
        self._passes: list[int] = []
        """The number of rows in each reading so far."""

    def __call__(self, name: str, lines: Indices) -> pl.Series:
        """Give a column's text on these lines."""
        rows = lines - (self._header.last_line + 1)
        count = int(rows.max(initial=0)) + 1
        if len(self._heads.get(name, ())) < count:
            self._read_heads(name, max(count, GLANCE))
        texts = self._heads[name][rows].alias("").str.strip_chars_start(" ")
        return texts.replace("", None) if (texts == "").any() else texts

    def _read_heads(self, name: str, count: int) -> None:
        """Read the first rows of one column, or of all once that has been asked for too often."""
        # A pass for each column would take time in the square of their number.
        takes_all = sum(2 * earlier >= count for earlier in self._passes) >= _MOST_PASSES
        names = self._names if takes_all else [name]
        column = None if takes_all else self._names.index(name)
        count *= 1 + takes_all
        frame = _read(self._data, self._header, [pl.String] * len(self._names), column, count)
        self._passes.append(count)
        for own, texts in zip(names, frame, strict=True):
            self._heads[own] = max(texts, self._heads.get(own, texts), key=len)


def _read(
    data: bytes,
    header: Header,
    types: Sequence[type[pl.DataType]],
    column: int | None = None,
    rows: int | None = None,
) -> pl.DataFrame:
    """Have Polars read all columns or one, in all rows or the first few."""
    return pl.read_csv(
        data,
        has_header=False,
        schema={str(number): kind for number, kind in enumerate(types)},
        separator=header.delimiter,
        skip_lines=header.last_line,
        columns=None if column is None else [column],
        n_rows=rows,
    )


def _count_lines(data: bytes, start: int) -> int:
    """Count the newlines from byte `start`. NumPy is several times as fast as `bytes.count`."""
    codes = np.frombuffer(data, np.uint8)
    pieces = (codes[at : at + _PIECE_BYTES] for at in range(start, len(codes), _PIECE_BYTES))
    return sum(int(np.count_nonzero(piece == ord("\n"))) for piece in pieces)
