"""Round numbers: the threshold or the bound that a person would write, among those that fit."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import ceil, floor, log10

import numpy as np

from ltlkit.logic.bounds import SECONDS_IN, Bound
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.clock import Clock
from ltlkit.traces.sample import Sample

_FLOAT_DIGITS = 17
"""So many significant digits tell any two floats apart."""
_MULTIPLES = {
    "ms": (1, 2, 5, 10, 20, 50, 100, 200, 500),
    "s": (1, 2, 5, 10, 15, 30),
    "min": (1, 2, 5, 10, 15, 30),
    "h": (1, 2, 6, 12),
    "d": (1, 7, 28, 364),
}
_ROUND_DURATIONS = [SECONDS_IN[unit] * n for unit, ns in _MULTIPLES.items() for n in ns]
"""In seconds, shortest first. A multiple of a longer one is rounder: 2h beats 90min."""
_ROUND_STEPS = [Fraction(n * 10**power) for power in range(9) for n in (1, 5)]
"""The same for bounds in steps: 1, 5, 10, 50 and so on."""
_RUNG_RATIO = Fraction(3, 2)
"""The ratio of each distance in `Ruler.ladder` to the one before."""


def roundest(low: float, high: float) -> float:
    """Pick the number with the fewest digits in the middle half of an interval.

    The outer quarters are left as a margin: between 22.1 and 23.5 it picks 23, and not 22.2.
    """
    # An end may have overflowed, and the sum or the difference of the ends could.
    low, high = (min(max(end, -sys.float_info.max), sys.float_info.max) for end in (low, high))
    middle, reach = low / 2 + high / 2, high / 4 - low / 4
    if abs(middle) <= reach:
        return 0.0
    coarsest = -floor(log10(abs(middle)))
    for digits in range(coarsest, coarsest + _FLOAT_DIGITS):
        with suppress(OverflowError):  # 1.6e308 rounds to 2e308, which is no float.
            if abs(round(middle, digits) - middle) <= reach:
                return round(middle, digits)
    return middle


@dataclass(frozen=True)
class Ruler:
    """A way to measure the ends of bounds on one sample: in steps, or in seconds."""

    timed: bool
    step: Fraction
    """The usual distance from one step to the next."""
    longest: Fraction
    """The distance from the first step of the longest trace to its last."""

    def bound(self, low: Fraction | int, high: Fraction | int | None) -> Bound:
        return Bound(low, high, self.timed)

    @cached_property
    def ladder(self) -> list[Fraction]:
        """The distances to try first as the end of a bound, which are called *rungs*.

        They are round, each is about 1.5 times the one before, and the last spans every trace.
        """
        rungs = [self.roundest(self.step / 2, self.step)]
        while rungs[-1] < self.longest:
            length = max(rungs[-1] * _RUNG_RATIO, rungs[-1] + self._units[0])
            rungs.append(self.roundest(length * 9 / 10, length * 11 / 10))
        return rungs

    def between(self, low: Fraction, high: Fraction, most: int) -> list[Fraction]:
        """List up to `most` evenly spaced, round distances strictly between two others."""
        unit = next((u for u in self._units if (high - low) / u <= most), self._units[-1])
        return [unit * count for count in range(floor(low / unit) + 1, ceil(high / unit))][:most]

    def roundest(self, low: Fraction, high: Fraction) -> Fraction:
        """Pick the roundest distance in a closed interval, or else the nearest above it."""
        for unit in reversed(self._units):
            if low <= (nearest := round((low + high) / 2 / unit) * unit) <= high:
                return nearest
        return ceil(high / self._units[0]) * self._units[0]

    @property
    def _units(self) -> list[Fraction]:
        return _ROUND_DURATIONS if self.timed else _ROUND_STEPS


def rulers_of(sample: Sample) -> list[Ruler]:
    """Give the ruler in steps, and the one in time if the steps come at uneven times.

    At a steady rate both would say the same.
    """
    in_steps = Ruler(False, Fraction(1), Fraction(int(sample.lengths.max()) - 1))
    try:
        if sample.measures is None or Clock(sample).period(Bound(timed=True)) is not None:
            return [in_steps]
    except InputError:
        return [in_steps]
    ticks, per_second = sample.measures.instants()
    gaps = np.delete(np.diff(ticks), sample.starts[1:] - 1)
    if not gaps.any():
        return [in_steps]
    spans = ticks[sample.starts + sample.lengths - 1] - ticks[sample.starts]
    # Events come in bursts, so the short gaps tell how fine a deadline can be.
    step = Fraction(int(np.quantile(gaps[gaps > 0], 0.25)), per_second)
    return [in_steps, Ruler(True, step, Fraction(int(spans.max()), per_second))]
