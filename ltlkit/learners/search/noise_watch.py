"""Notices when the search has nothing left to do but to memorise noise.

A formula that explains most labels may be the truth under noise, or a step towards a large truth.
A step is bettered by the next round, and usually errs on one class alone. Noise does neither.
"""

from collections.abc import Sequence

from ltlkit.logic.formula import Formula
from ltlkit.problem.cost import Prices, nats_saved
from ltlkit.problem.overfit import CLEAR_GAIN, has_telling_labels, lossy_rival
from ltlkit.problem.problem import Problem

_LEAST_MISFITS = 2
"""A single odd trace may well show a rare rule."""
_LEAST_PROGRESS = 3.0
"""In nats, about the price of one node."""


class NoiseWatch:
    """Follows one search. It is shown the best valid formula, if any, and the others of note."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._most_saved = 0.0
        """The most nats that any formula had saved when `has_stalled` was last asked."""

    def is_plainly_noise(self, valid: Formula | None, others: Sequence[Formula]) -> bool:
        """Tell whether a formula with ample evidence errs on both classes."""
        problem = self._problem
        if (rival := lossy_rival(valid, others, problem)) is None:
            return False
        misfits = ~problem.fits(rival)
        on_each = min(misfits[problem.wanted].sum(), misfits[~problem.wanted].sum())
        is_ample = nats_saved(rival, problem) > Prices.of(problem).of_rulebook(rival)
        return bool(on_each >= _LEAST_MISFITS and is_ample)

    def has_stalled(self, valid: Formula | None, others: Sequence[Formula]) -> bool:
        """Tell whether the last round has explained no more, and no valid formula is any good."""
        problem = self._problem
        before, self._most_saved = (
            self._most_saved,
            max([0, *(nats_saved(one, problem) for one in others)]),
        )
        if self._most_saved > before + _LEAST_PROGRESS:
            return False
        if rival := lossy_rival(valid, others, problem):
            return bool((~problem.fits(rival)).sum() >= _LEAST_MISFITS)
        return self._most_saved < CLEAR_GAIN and has_telling_labels(problem)
