"""The row of totals that a spreadsheet often has at its foot, and that is no step."""

import math

import numpy as np
import polars as pl

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.header import TOTAL
from ltlkit.io.formats.tables.numbers import holds_numbers, numbers_of
from ltlkit.io.formats.tables.roles import is_usual
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.truth import truth_values
from ltlkit.runtime.errors import InputError

_ROUNDING = 0.005
"""By what share a total may differ from the sum of the numbers as they are shown."""


def without_totals(table: Table, reading: Reading) -> Table:
    """Leave out the last row if it starts with a word such as Total, and adds up a column.

    The word alone is not enough, as an event or a case may be called so. Nor do times count, as
    those of steps often add up by chance: 0, 1, 2, 3.
    """
    last = len(table) - 1
    filled = (name for name, column in table.columns.items() if not column[last:].has_nulls())
    first = next(filled, None)
    if first is None or not last or table.columns[first].dtype != pl.String:
        return table
    if not TOTAL.fullmatch(word := table.columns[first][last]):
        return table
    above, foot = table.head(last), table.take(np.array([last]))
    times = table.matching([reading.time] if reading.time else [])
    summed = (name for name in filled if name not in times and not is_usual(name, "time"))
    if (above.texts(first) == word).any() or not any(_adds_up(above, foot, n) for n in summed):
        return table
    reading.note(table.at(last), "leaving out the row of totals", is_warning=True)
    return above


def _adds_up(above: Table, foot: Table, name: str) -> bool:
    """Tell whether the number at the foot of a column is the sum of several above.

    A 0 below zeros, or a 1 below a single 1, is as likely the value of a step.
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
    has_several = bool(np.count_nonzero(terms) > 1)
    return has_several and math.isclose(terms.sum(), stated, rel_tol=_ROUNDING)
