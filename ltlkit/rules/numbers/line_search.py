"""Finds the number of least misfit, where no sweep can score all numbers at once.

A few round numbers are tried (the *rungs*), and then finer and finer ones around the best of them.
Usually a whole range does equally well, and a round number from its middle is taken.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache

from ltlkit.rules.numbers.round_numbers import Ruler, roundest

TIE = 1e-6
"""In nats. Scores that differ by less are equal."""
_FINER_DISTANCES = 6
"""How many distances are tried between two neighbours, each time that the search closes in."""
_PRECISION = 8
"""The edges of the best range are found to within its width divided by this."""
_MOST_HALVINGS = 12
"""How often the search for a threshold's best range closes in on that range's edges."""


def best_distance(
    misfits_at: Callable[[list[Fraction]], Iterable[float]], rungs: list[Fraction], ruler: Ruler
) -> Fraction:
    """Close in on both edges of the best range of distances, and pick one from its middle."""
    misfits: dict[Fraction, float] = {}
    while rungs:
        misfits |= zip(rungs, misfits_at(rungs), strict=True)
        tried, least = sorted(misfits), min(misfits.values())
        is_best = [misfits[distance] <= least + TIE for distance in tried]
        first = is_best.index(True)
        last = [*is_best, False].index(False, first) - 1
        # Next to a wide range, a small difference would not move its middle.
        close_enough = max(tried[last] - tried[first], ruler.step / _PRECISION) / _PRECISION
        rungs = []
        for below, above in (first - 1, first), (last, last + 1):
            if below >= 0 and above < len(tried) and tried[above] - tried[below] > close_enough:
                rungs += ruler.between(tried[below], tried[above], _FINER_DISTANCES)
    # People set deadlines at round times, so there roundness counts for more than room.
    margin = Fraction(0) if ruler.timed else (tried[last] - tried[first]) / 4
    return min(ruler.roundest(tried[first] + margin, tried[last] - margin), tried[last])


def best_number(misfit: Callable[[Fraction], float], rungs: list[Fraction]) -> Fraction:
    """Close in on both edges of the best range of numbers, and pick a round one from its middle."""
    misfit = cache(misfit)
    for _ in range(_MOST_HALVINGS):
        least = min(map(misfit, rungs))
        is_best = [misfit(rung) <= least + TIE for rung in rungs]
        first = is_best.index(True)
        last = [*is_best, False].index(False, first) - 1
        low, high = rungs[first], rungs[last]
        outside = rungs[max(first - 1, 0)], rungs[min(last + 1, len(rungs) - 1)]
        rungs = sorted({*rungs, (outside[0] + low) / 2, (high + outside[1]) / 2})
    return Fraction(roundest(float(low), float(high)))
