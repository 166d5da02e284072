"""Data in memory: a Polars or pandas frame, or a NumPy array."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from ltlkit.io.formats.tables.table import Table, spelt
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError

_POLARS_UNITS = {"us": "us", "ns": "ns", "ps": "ns", "fs": "ns", "as": "ns"}
"""Coarser units of NumPy become milliseconds. Nanoseconds would overflow after the year 2262."""


def tables_in(data: Any, place: str, atoms: Sequence[str] | None) -> Iterator[Table]:
    """Yield the table of a frame, or one table for each trace of an array.

    An array has the shape (steps, atoms) or (traces, steps, atoms); `atoms` names its last axis.
    """
    if not isinstance(data, np.ndarray):
        yield table_of(data, place)
        return
    if data.ndim not in (2, 3) or (atoms is not None and len(atoms) != data.shape[-1]):
        width = "atoms" if atoms is None else f"{len(atoms)} atoms"
        shapes = f"(steps, {width}) or (traces, steps, {width})"
        raise InputError(f"{place}: an array must have the shape {shapes}, not {data.shape}")
    names = atoms or [f"x{number}" for number in range(data.shape[-1])]
    for number, trace in enumerate(data if data.ndim == 3 else [data]):
        columns = [_from_numpy(column) for column in trace.T]
        yield _table(names, columns, f"{place}[{number}]" if data.ndim == 3 else place)


def table_of(frame: Any, place: str) -> Table:
    """Convert a Polars or pandas frame. A named pandas index becomes a column."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        frame = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
        return _table(frame.columns, frame.get_columns(), place)
    if not hasattr(frame, "iloc") or not hasattr(frame, "columns"):
        raise InputError(
            f"{place}: a {type(frame).__name__} is no path, frame, array or list of traces"
        )
    if any(frame.index.names):
        frame = frame.reset_index()
    return _table(list(frame.columns), [_from_pandas(column) for _, column in frame.items()], place)


def _table(names: Sequence[object], columns: Sequence[pl.Series], place: str) -> Table:
    """Put columns under their names, which must differ."""
    tidied = [tidy(str(name)) for name in names]
    if len(set(tidied)) < len(tidied):
        raise InputError(f"{place}: two columns have the name {max(tidied, key=tidied.count)!r}")
    named = {name: _plain(column) for name, column in zip(tidied, columns, strict=True)}
    return Table(place, named, lines=0)


def _plain(column: pl.Series) -> pl.Series:
    """Drop a column's name, and turn 128-bit integers into text, as NumPy has no type for them."""
    is_too_wide = str(column.dtype) in ("Int128", "UInt128")
    return (column.cast(pl.String) if is_too_wide else column).alias("")


def _from_pandas(column: Any) -> pl.Series:
    # Polars' own conversion needs pyarrow for text.
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return _from_numpy(column.to_numpy())
    return _from_numpy(column.astype(object).where(column.notna(), None).to_numpy())


def _from_numpy(values: Any) -> pl.Series:
    if values.dtype.kind in "biuf" and not np.ma.is_masked(values):
        return pl.Series(np.ascontiguousarray(values))
    if values.dtype.kind in "mM":
        unit = _POLARS_UNITS.get(np.datetime_data(values.dtype)[0], "ms")
        return pl.Series(values.astype(f"{values.dtype.kind}8[{unit}]"))
    return pl.Series([spelt(value) for value in values.tolist()], dtype=pl.String)
