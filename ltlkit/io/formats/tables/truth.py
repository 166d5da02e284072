"""Columns of truth values, which become atoms, and the column of labels."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import polars as pl

from ltlkit.io.formats.tables.table import FEW_ROWS, GLANCE, Lengths, Table
from ltlkit.runtime.encodings import tidy
from ltlkit.traces.cells import cell
from ltlkit.traces.sample import UNKNOWN, Cells

OTHER = 2
"""The cell of a value that is no truth value."""
_LABEL_WORDS = {"positive": 1, "pos": 1, "+": 1, "+1": 1, "negative": 0, "neg": 0, "-": 0, "-1": 0}
_GOOD_WORDS = ("good", "ok", "pass", "passed", "success")
_BAD_WORDS = ("bad", "nok", "fail", "failed", "faulty", "failure")
"""These are labels too, unless `--positive-label` is given and so decides alone."""


def cells_of(table: Table, name: str) -> Cells:
    """Read each row of a column as 1, 0, UNKNOWN or OTHER."""
    column = table.columns[name]
    if not (column.dtype == pl.Boolean or column.dtype.is_numeric()):
        return _cells_of_texts(table.texts(name))
    cells = _cells_of_numbers(column)
    if table.was_text(name) and len(rows := np.flatnonzero(cells != OTHER)):
        # Only here does the spelling count: 1.0 is a truth value, and 01 is none.
        cells[rows] = _cells_of_texts(table.only([name]).take(rows).texts(name))
    return cells


def _cells_of_numbers(column: pl.Series) -> Cells:
    values = (column.cast(pl.Int8) if column.dtype == pl.Boolean else column).to_numpy()
    if values.dtype.kind == "i" and values.min() >= 0 and values.max() <= 1:
        return values.astype(np.int8)
    cells: Cells = np.where((values == 0) | (values == 1), values, OTHER).astype(np.int8)
    cells[values != values] = UNKNOWN  # NumPy has NaN for a null.
    return cells


def _cells_of_texts(texts: pl.Series) -> Cells:
    if len(texts) <= FEW_ROWS:
        return np.array([_truth_cell(text or "") for text in texts.to_list()], np.int8)
    is_one, is_zero = (texts.eq_missing(digit).to_numpy() for digit in "10")
    if (is_one | is_zero).all():
        return is_one.astype(np.int8)
    texts = texts.fill_null("")
    meanings = {text: _truth_cell(text) for text in texts.unique()}
    return texts.replace_strict(meanings, return_dtype=pl.Int8).to_numpy()


@lru_cache(maxsize=1024)
def _truth_cell(text: str) -> int:
    found = cell(text)
    return OTHER if found is None else found


def truth_values(table: Table, name: str) -> Cells | None:
    """Return the cells of a column, or None if it holds anything but truth values."""
    if len(table) > GLANCE and _others_at_a_glance(table, name) > 0:
        return None
    cells = cells_of(table, name)
    return None if cells.max() == OTHER else cells


def stray_row(table: Table, name: str) -> int | None:
    """Find a likely typing error: the first row that is no truth value, where most rows are."""
    if len(table) > GLANCE and _others_at_a_glance(table, name) > 0.5:
        return None
    cells = cells_of(table, name)
    is_other = cells == OTHER
    return int(is_other.argmax()) if 0 < 2 * is_other.sum() <= (cells != UNKNOWN).sum() else None


def _others_at_a_glance(table: Table, name: str) -> float:
    """Give the share of a column's first rows that are no truth values; roughly, if over half."""
    first_rows = table.only([name]).head(GLANCE)
    # A number other than 0 and 1 is none however it is written, which spares reading its text.
    share = float((cells_of(replace(first_rows, reread=None), name) == OTHER).mean())
    if share > 0.5 or not table.was_text(name):
        return share
    return float((cells_of(first_rows, name) == OTHER).mean())


def labels_of(table: Table, name: str, lengths: Lengths, positive: str | None) -> list[bool | None]:
    """Read each trace's label from a column. `positive` is the value of `--positive-label`.

    One row with a label is enough for a trace; a trace with none is unlabelled.
    """
    texts = table.texts(name).fill_null("")
    meanings = {text: _label_cell(tidy(text).lower(), positive) for text in texts.unique()}
    cells = texts.replace_strict(meanings, return_dtype=pl.Int8).to_numpy()
    if cells.max() == OTHER:
        cause = "is neither positive nor negative; name the positive value with --positive-label"
        raise table.fault(name, int(cells.argmax()), cause)
    labels = np.maximum.reduceat(cells, lengths.cumsum() - lengths)
    clashes = (cells != UNKNOWN) & (cells != labels.repeat(lengths))
    if clashes.any():
        cause = (
            "is not the label of the trace's other rows; --case or --window can tell traces apart, "
            "and --format ucr reads each row as a whole series"
        )
        raise table.fault(name, int(clashes.argmax()), cause)
    return [None if label == UNKNOWN else bool(label) for label in labels.tolist()]


def is_a_label_word(text: str) -> bool:
    """Tell whether a text is positive or negative as a label, without `--positive-label`."""
    return _label_cell(tidy(text).lower(), None) in (0, 1)


def _label_cell(text: str, positive: str | None) -> int:
    """Return 1 for a positive label, 0 for a negative one, UNKNOWN for none, or else OTHER."""
    if text in ("", "?", "unlabelled"):
        return UNKNOWN
    meaning = _LABEL_WORDS.get(text, cell(text))
    if positive is None:
        if text in _GOOD_WORDS + _BAD_WORDS:
            return int(text in _GOOD_WORDS)
        return OTHER if meaning is None else meaning
    wanted = tidy(positive).lower()
    return int(
        text == wanted or (meaning in (0, 1) and meaning == _LABEL_WORDS.get(wanted, cell(wanted)))
    )
