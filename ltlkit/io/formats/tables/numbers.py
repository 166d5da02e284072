"""Columns of numbers, as different countries write them."""

import logging

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.tables.table import Table, computed
from ltlkit.traces.cells import MISSING

log = logging.getLogger("ltlkit")

_COMMAS_MARK_THOUSANDS = r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"
_POINTS_MARK_THOUSANDS = r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$"
_LIKE_A_NUMBER = r"^[-+\u2212]?(\d[\d\s'\u2019.,]*|[.,]\d+)([eE][-+]?\d+)?$|^[-+]?(?i:inf(inity)?)$"
_ROWS_LOOKED_AT = 200


def holds_numbers(table: Table, name: str) -> bool:
    """Tell whether a column is meant as numbers: most of its first values look like one."""
    dtype = table.columns[name].dtype
    if dtype not in (pl.String, pl.Enum):
        return dtype.is_numeric()
    texts = table.columns[name].drop_nulls().head(_ROWS_LOOKED_AT).cast(pl.String).str.strip_chars()
    texts = texts.filter(~texts.str.to_lowercase().is_in(MISSING))
    return bool(2 * texts.str.contains(_LIKE_A_NUMBER).sum() > len(texts))


def numbers_of(table: Table, name: str) -> NDArray[np.float64]:
    """Read a column as floats, with NaN for a lost value. Raise InputError at any other text."""
    column = table.columns[name]
    if column.dtype.is_float() and column.dtype != pl.Float64:
        # Widened directly, a 32-bit 3.2 would be more than 3.2.
        return column.cast(pl.String).cast(pl.Float64).to_numpy()
    if column.dtype.is_numeric() or column.dtype == pl.Boolean:
        return column.cast(pl.Float64).to_numpy()
    texts = table.texts(name)
    numbers = computed(texts, pl.first().cast(pl.Float64, strict=False))
    points_may_mark_thousands = (
        table.decimal_mark == "," if table.decimal_mark else table.delimiter == ";"
    )
    if numbers.null_count() > texts.null_count() or points_may_mark_thousands:
        texts = texts.str.strip_chars().str.replace_all("\u2212", "-")
        texts = texts.str.replace_all(r"(\d)[\s'\u2019](\d{3})", "${1}${2}")
        numbers = _with_decimal_points(table, name, texts).cast(pl.Float64, strict=False)
        unread = numbers.is_null() & ~texts.fill_null("").str.to_lowercase().is_in(MISSING)
        if unread.any():
            advice = "compare text with == and double quotes"
            if 2 * unread.sum() < len(unread):
                advice = "if the reading was lost, leave the cell empty or write ?"
            raise table.fault(name, unread.arg_true()[0], f"is not a number; {advice}")
    return numbers.to_numpy()


def _with_decimal_points(table: Table, name: str, texts: pl.Series) -> pl.Series:
    """Rewrite 1.234,5 and 1,234.5 as 1234.5. All rows must have the same decimal mark."""
    has_comma, has_point = (
        texts.str.contains(mark, literal=True).fill_null(False) for mark in ",."
    )
    shows_decimal_comma = has_comma & ~texts.str.contains(_COMMAS_MARK_THOUSANDS)
    shows_decimal_point = has_point & ~texts.str.contains(
        _POINTS_MARK_THOUSANDS
    ) | texts.str.contains(",.*,")
    if shows_decimal_comma.any() and shows_decimal_point.any():
        row = max(shows_decimal_comma.arg_true()[0], shows_decimal_point.arg_true()[0])
        raise table.fault(name, row, "does not have the decimal mark of the rows above")
    mark = (
        "."
        if shows_decimal_point.any()
        else ","
        if shows_decimal_comma.any()
        else table.decimal_mark
    )
    mark = mark or _assumed_mark(table, name, has_comma, has_point)
    if mark == ".":
        return texts.str.replace_all(",", "", literal=True)
    return texts.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)


def _assumed_mark(table: Table, name: str, has_comma: pl.Series, has_point: pl.Series) -> str:
    """Choose the decimal mark when all numbers look like 1,234 or 1.234, and so do not show it."""
    if not has_comma.any():
        if table.delimiter == ";" and has_point.any():
            cause = "is taken to have a decimal point, and not a thousands mark"
            log.warning(table.fault(name, has_point.arg_true()[0], cause))
        return "."
    if table.delimiter != ";":
        cause = "may have a decimal comma or a thousands mark; save the numbers without either"
        raise table.fault(name, has_comma.arg_true()[0], cause)
    return ","
