"""A rule that is no `G` is reported once for each case, although it may fail at several steps.

`!pay W order` fails at each `pay` before an `order`, and only the first of those is news. Within
one batch, a case may end and begin again under the same number. To see that, the program gets one
more demand, `FIRST_ROW`, which fails just at the first row of each case.
"""

from collections.abc import Sequence

import numpy as np

from ltlkit.checking.activations import step_by_step
from ltlkit.logic.formula import TRUE, Formula, Op
from ltlkit.monitoring.machine.machine import Findings

FIRST_ROW = Op.PREVIOUS(TRUE)


def may_repeat(rule: Formula) -> bool:
    """Tell whether a rule is no `G` nor a conjunction of them, and yet has several activations."""
    parts = {rule}
    while joined := {part for part in parts if part.op is Op.AND}:
        parts = (parts - joined) | {arg for part in joined for arg in part.args}
    return any(part.op is not Op.ALWAYS for part in parts) and step_by_step(rule)[0] != ~FIRST_ROW


class Repeats:
    """Remembers which of such rules each open case has broken. `FIRST_ROW` is the last demand."""

    def __init__(self, rules: Sequence[Formula]) -> None:
        self._is_watched = np.array([*map(may_repeat, rules), True])
        self._watches_any = bool(self._is_watched[:-1].any())
        self._is_broken = np.zeros((0, len(rules) + 1), bool)

    def __bool__(self) -> bool:
        return self._watches_any

    def without(self, found: Findings) -> Findings:
        """Leave out what was reported before, and remember the rest."""
        if not self._watches_any:
            return found
        is_news = ~self._is_watched[found.demands]
        if not len(own := np.flatnonzero(~is_news)):
            return found
        first_row = len(self._is_watched) - 1
        # One row can end an idle case and begin it again. The times tell the two apart.
        keys = found.demands != first_row, found.times, found.rows, found.cases
        own = own[np.lexsort([key[own] for key in keys])]
        cases, demands = found.cases[own], found.demands[own]
        if (more := cases[-1] + 1 - len(self._is_broken)) > 0:
            self._is_broken = np.pad(self._is_broken, [(0, more + cases[-1] // 4), (0, 0)])
        begins = demands == first_row
        starts = begins | (np.diff(cases, prepend=-1) != 0)
        lives = starts.cumsum() - 1
        is_broken = self._is_broken[cases[starts]] & ~begins[starts, None]
        firsts = np.unique(lives * len(self._is_watched) + demands, return_index=True)[1]
        is_news[own[firsts]] = ~(is_broken[lives[firsts], demands[firsts]] | begins[firsts])
        is_broken[lives, demands] = True
        is_latest = np.diff(cases[starts], append=-1) != 0
        self._is_broken[cases[starts][is_latest]] = is_broken[is_latest]
        return Findings(*(column[is_news] for column in found))

    def forget(self, cases: np.ndarray) -> None:
        """Start afresh for these cases, which have ended."""
        self._is_broken[cases[cases < len(self._is_broken)]] = False
