"""Columns of numbers, as different countries write them."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.traces.tables.table import Table
from ltlkit.traces.values import MISSING

_COMMAS_GROUP = r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"
_POINTS_GROUP = r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$"


def numbers_of(table: Table, name: str) -> NDArray[np.float64]:
    """A lost value is NaN."""
    column = table.columns[name]
    if column.dtype.is_numeric() or column.dtype == pl.Boolean:
        return column.cast(pl.Float64).to_numpy()
    texts = table.texts(name)
    numbers = texts.cast(pl.Float64, strict=False)
    if numbers.null_count() > texts.null_count():
        texts = texts.str.strip_chars().str.replace_all("\u2212", "-")
        texts = texts.str.replace_all(r"(\d)[\s'\u2019](\d{3})", "${1}${2}")
        numbers = _with_points(table, name, texts).cast(pl.Float64, strict=False)
        unread = numbers.is_null() & ~texts.fill_null("").str.to_lowercase().is_in(MISSING)
        if unread.any():
            raise table.fault(name, unread.arg_true()[0], "is not a number")
    return numbers.to_numpy()


def _with_points(table: Table, name: str, texts: pl.Series) -> pl.Series:
    """The whole column has to agree on what a comma means."""
    has_comma, has_point = (
        texts.str.contains(mark, literal=True).fill_null(False) for mark in ",."
    )
    if not has_comma.any():
        return texts
    not_grouping = has_comma & ~texts.str.contains(_COMMAS_GROUP)
    not_decimal = has_point & ~texts.str.contains(_POINTS_GROUP) | texts.str.contains(",.*,")
    if not_grouping.any() and not_decimal.any():
        row = max(not_grouping.arg_true()[0], not_decimal.arg_true()[0])
        raise table.fault(name, row, "does not have the decimal mark of the rows above")
    if not_decimal.any():
        return texts.str.replace_all(",", "", literal=True)
    if not (not_grouping.any() or table.decimal_comma):
        cause = "may have a decimal comma or a thousands mark; save the numbers without either"
        raise table.fault(name, has_comma.arg_true()[0], cause)
    return texts.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
