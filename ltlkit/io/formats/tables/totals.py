"""The rows of totals and averages that a spreadsheet often has at its foot, which are no steps."""

import math
import re

import numpy as np
import polars as pl

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.header import TOTAL
from ltlkit.io.formats.tables.numbers import holds_numbers, numbers_of
from ltlkit.io.formats.tables.roles import is_usual
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.truth import truth_values
from ltlkit.runtime.errors import InputError

_AVERAGE = re.compile(r"(average|avg|mean)s?\W*", re.IGNORECASE)
_ROUNDING = 0.005
"""By what share a total may differ from the sum of the numbers as they are shown."""


def without_totals(table: Table, reading: Reading) -> Table:
    """Leave out the rows of totals, with a warning for each."""
    steps = _above_totals(table, reading)
    for row in range(len(steps), len(table)):
        reading.note(table.at(row), "leaving out the row of totals", is_warning=True)
    return steps


def _above_totals(table: Table, reading: Reading) -> Table:
    """Drop each last row that has a word such as Total or Average, and sums up a column.

    The word alone is not enough, as an event or a case may be called so. Nor do times count, as
    those of steps often add up by chance: 0, 1, 2, 3.
    """
    last = len(table) - 1
    filled = [name for name, column in table.columns.items() if not column[last:].has_nulls()]
    if last < 1 or (titled := _column_with_title(table, filled)) is None:
        return table
    word = table.columns[titled][last]
    above, foot = table.head(last), table.take(np.array([last]))
    times = table.matching([reading.time] if reading.time else [])
    summed = [n for n in filled if n != titled and n not in times and not is_usual(n, "time")]
    is_average = bool(_AVERAGE.fullmatch(word))
    if (above.texts(titled) == word).any():
        return table
    rest = _above_totals(above, reading)
    is_total = any(_sums_up(rest, foot, name, is_average=is_average) for name in summed)
    return rest if is_total else table


def _column_with_title(table: Table, filled: list[str]) -> str | None:
    """Find the word of a last row of totals: first in the row, or alone in its column."""
    for name in filled:
        column = table.columns[name]
        is_placed = name == filled[0] or column.null_count() == len(table) - 1
        if is_placed and column.dtype == pl.String:
            word = column[len(table) - 1]
            if TOTAL.fullmatch(word) or _AVERAGE.fullmatch(word):
                return name
    return None


def _sums_up(above: Table, foot: Table, name: str, *, is_average: bool) -> bool:
    """Tell whether the number at the foot of a column is the sum or the mean of those above.

    A 0 below zeros, a 1 below a single 1, or the mean of equal values is as likely that of a step.
    """
    try:
        if (cells := truth_values(above, name)) is not None:
            terms = (cells == 1).astype(np.float64)
        elif holds_numbers(above, name):
            terms = numbers_of(above, name)
            terms = terms[~np.isnan(terms)]
        else:
            return False
        stated = numbers_of(foot, name)[0]
    except InputError:
        return False
    if is_average:
        return len(np.unique(terms)) > 1 and math.isclose(terms.mean(), stated, rel_tol=_ROUNDING)
    has_several = bool(np.count_nonzero(terms) > 1)
    return has_several and math.isclose(terms.sum(), stated, rel_tol=_ROUNDING)
