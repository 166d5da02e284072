"""Turns the noise that was found into the flips that a learner has to be told."""

from bisect import bisect_left

import numpy as np

from ltlkit.checking.judge import Judge
from ltlkit.logic.formula import Formula
from ltlkit.problem.noise.model import Noise
from ltlkit.traces.sample import Sample
from ltlkit.traces.uncertainty import Uncertainty, Window

_MOST_FLIPS = 3
"""With more flips than this, almost any formula fits almost any trace."""
_MOST_AMBIGUOUS = 0.5
"""If flips could turn a greater share of the verdicts, they would explain the labels alone."""


def uncertainty_for(formula: Formula, noise: Noise | None, sample: Sample) -> Uncertainty:
    """Give the fewest flips and the narrowest window of steps that mend all that flips can.

    Only the atoms that look wrong may flip. A narrow window leaves a wrong formula fewer excuses.
    If the window is too wide for that, no flip is allowed, and the misfits count as a loss.
    """
    # Flips are the sharper excuse, so they are taken even if wrong labels are a bit likelier.
    accounts = [noise, noise.rival] if noise else []
    rates = next((one.cells for one in accounts if one and one.is_in_traces), {})
    atoms = [name for name in formula.atoms if rates.get(name)]
    if not atoms:
        return Uncertainty()
    wanted = np.array([label is not False for label in sample.labels], bool)

    def uncertainty(flips: int, first: int, last: int) -> Uncertainty:
        return Uncertainty(flips, tuple(Window(name, first, last) for name in atoms))

    def fitting(flips: int, first: int, last: int) -> int:
        return int(Judge(sample, uncertainty(flips, first, last)).reachable(formula, wanted).sum())

    end = int(sample.lengths.max()) - 1
    most = fitting(_MOST_FLIPS, 0, end)
    flips = next(count for count in range(1, _MOST_FLIPS + 1) if fitting(count, 0, end) == most)
    # Fewer traces fit as either end moves inwards, so each end is found by bisection.
    last = bisect_left(range(end), True, key=lambda step: fitting(flips, 0, step) == most)
    first = bisect_left(
        range(1, last + 1), True, key=lambda step: fitting(flips, step, last) < most
    )
    narrowest = uncertainty(flips, first, last)
    is_ambiguous = Judge(sample, narrowest).ambiguous(formula)
    return narrowest if is_ambiguous.mean() <= _MOST_AMBIGUOUS else Uncertainty()
