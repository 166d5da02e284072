"""`--hold`, for signals that are sampled at different times: an empty cell keeps the last value.

time   speed  gear          speed  gear
0.00   10                   10             nothing comes before the first value
0.01          1      ->     10     1
0.10   ?                    ?      1       a `?` says that the reading was lost
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.tables.table import Lengths, Table


def with_held_values(table: Table, names: Iterable[str], lengths: Lengths) -> Table:
    """Fill the empty cells of these columns from the rows above, within each trace."""
    rows, columns = np.arange(len(table)), dict(table.columns)
    for name in names:
        column = table.columns[name]
        if table.was_text(name) and column.has_nulls():
            column = table.texts(name)  # Only the text tells an empty cell from a `?`.
        if (is_empty := _is_empty(column)).any():
            sources = np.where(is_empty, 0, rows)
            firsts = lengths.cumsum() - lengths
            sources[firsts] = firsts
            columns[name] = column[np.maximum.accumulate(sources)]
    return replace(table, columns=columns)


def _is_empty(column: pl.Series) -> NDArray[np.bool_]:
    """Flag the cells without a value. A frame has NaN for those."""
    if column.dtype == pl.String:
        return (column.fill_null("").str.strip_chars() == "").to_numpy()
    return (column.fill_nan(None) if column.dtype.is_float() else column).is_null().to_numpy()
