"""The quickest way to read a block of CSV, for rows that are mostly integers and truth values.

One pass in C proves that the rows are plain and reads those two kinds of fields, in a fraction of
the time that Polars takes. Polars then reads only the columns that hold anything else.
"""

import csv
from typing import Annotated

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.roles import is_usual
from ltlkit.io.streams.text import count_lines
from ltlkit.native.binding import ANY, Where, kernel
from ltlkit.traces.cells import is_data

_BIT, _INTEGER, _TRUTH, _EMPTY, _TEXT = 1, 2, 4, 8, 16
"""The kinds of fields: 0 or 1, any other integer, true or false, nothing, and all the rest."""


@kernel
def read_fields(  # type: ignore[empty-body]
    data: Annotated[NDArray[np.uint8], ANY, Where("len(data) > 0 and data[-1] == 10")],
    delimiter: int,
    longest: int,
    values: Annotated[NDArray[np.int64], ANY, ANY],
    kinds: Annotated[NDArray[np.int64], "len(values)"],
) -> int:
    """Fill `values`, by column and row, and flag the `kinds` of fields that each column has.

    Return 0 if a row has the wrong width, a quote, a field longer than `longest`, or one that
    starts with a space or an apostrophe. An empty field gets the least integer.
    """


def is_free(name: str, reading: Reading) -> bool:
    """Tell whether a column is sure to have no use for which the spelling of a value counts."""
    used = [reading.case or "", reading.time or "", *reading.event, *reading.where]
    used += [*reading.defined_from, *reading.compared]
    has_a_role = any(is_usual(name, role) for role in ("case", "event", "time"))
    return not has_a_role and name.casefold() not in map(str.casefold, used)


def simple_columns(
    data: bytes, delimiter: str, names: list[str], free: set[str]
) -> dict[str, pl.Series] | None:
    """Read whole lines into columns. Return None if `csv` might see the rows differently.

    In the `free` columns, true and false become 1 and 0.
    """
    rows = count_lines(data)
    if delimiter not in ",;\t|\x1f" or "" in names or rows * len(names) > len(data):
        return None
    values, kinds = np.empty((len(names), rows), np.int64), np.zeros(len(names), np.int64)
    codes = np.frombuffer(data, np.uint8)
    if not read_fields(codes, ord(delimiter), csv.field_size_limit(), values, kinds):
        return None
    # A column with a value in each row proves that no row is blank, and that none is the header.
    if (kinds & (_EMPTY | _TEXT)).all() or any(map(is_data, names)):
        return None
    columns = {
        name: _column(own, kind, name in free)
        for name, own, kind in zip(names, values, kinds.tolist(), strict=True)
    }
    texts = iter(_texts(data, delimiter, [column is None for column in columns.values()]))
    return {name: next(texts) if column is None else column for name, column in columns.items()}


def _column(values: NDArray[np.int64], kinds: int, is_free: bool) -> pl.Series | None:
    """Make a column of the values, or return None if they do not say all that its text does."""
    if kinds & _TEXT or (kinds & _TRUTH and (kinds & _INTEGER or not is_free)):
        return None
    are_bits = is_free and not kinds & _INTEGER
    column = pl.Series("", values.astype(np.int8) if are_bits else values)
    if kinds & _EMPTY:
        column = column.set(pl.Series(values == np.iinfo(np.int64).min), None)
    return column


def _texts(data: bytes, delimiter: str, wanted: list[bool]) -> list[pl.Series]:
    """Read the wanted columns of plain rows as text."""
    if not any(wanted):
        return []
    frame = pl.read_csv(
        data,
        has_header=False,
        schema={str(number): pl.String for number in range(len(wanted))},
        separator=delimiter,
        columns=np.flatnonzero(wanted).tolist(),
        quote_char=None,
    )
    return [column.alias("") for column in frame]
