"""The numbers that are worth trying in a number hole.

A hole's *scale* has *rungs*, a few round numbers to try first, and can list finer ones between two.

A hole in a bound is measured by a `Ruler`. For a hole in a comparison, what matters is its
*crossings*: for each step, the number at which the two sides are equal. In `x > ?t` these are the
values of x, and in `x > ?k * y` those of x / y. Wherever the difference of the sides is linear in
the hole, or in its reciprocal, two probes give the crossings of all steps at once.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, log10

import numpy as np

from ltlkit.logic.comparisons import Arithmetic, Column, Comparison, parts_of
from ltlkit.logic.formula import atom
from ltlkit.logic.holes import Hole, OpenBound, Seconds
from ltlkit.logic.templates import Filling, Fillings, Template, holes_in
from ltlkit.problem.cost import Floats
from ltlkit.rules.numbers.literals import numbers_of, without_float_noise
from ltlkit.rules.numbers.round_numbers import Ruler, rulers_of
from ltlkit.traces.sample import Sample

_QUANTILES = (0, 0.01, 0.03, *np.linspace(0.1, 0.9, 9), 0.97, 0.99, 1)
"""Where the rungs lie among a hole's crossings."""
_LEAST_UNITS = 20
"""Thresholds are multiples of a *unit*: a power of ten that fits this often in their range."""
_FAR = 100
"""Probes lie so many times beyond all readings, where abs, min and max have no corner."""
_WITHOUT_CROSSINGS = np.array([sign * 10.0**power for sign in (-1, 1) for power in range(-1, 3)])
"""The numbers to go by for a hole whose crossings cannot be computed."""
_FINER_RUNGS = 6
"""How many numbers are tried between two neighbours, each time that a search closes in."""
_ROOM_IN_TIME = Fraction(1, 10)
"""A duration is tight enough if one that is shorter by this share does not hold."""


@dataclass(frozen=True)
class Distances:
    """The scale of a hole in a bound."""

    ruler: Ruler

    @property
    def rungs(self) -> list[Fraction]:
        return [Fraction(0), *self.ruler.ladder]

    def filling(self, number: Fraction) -> Filling:
        return Seconds(number) if self.ruler.timed else int(number)

    def between(self, low: Fraction, high: Fraction) -> list[Fraction]:
        """List a few round numbers strictly between two others; none if those are close enough."""
        if self.ruler.timed and high - low <= _ROOM_IN_TIME * max(high, self.ruler.step):
            return []
        return self.ruler.between(low, high, _FINER_RUNGS)


@dataclass(frozen=True)
class Thresholds:
    """The scale of a hole in a comparison. It has the same methods as `Distances`."""

    rungs: list[Fraction]
    """Round numbers in rising order, from below all crossings to above them."""
    unit: Fraction

    def filling(self, number: Fraction) -> Filling:
        return float(number)

    def between(self, low: Fraction, high: Fraction) -> list[Fraction]:
        first, end = floor(low / self.unit) + 1, ceil(high / self.unit)
        stride = max((end - first) // _FINER_RUNGS, 1)
        return [count * self.unit for count in range(first, end, stride)]


Scale = Distances | Thresholds


class Scales:
    """Makes the scales of number holes, for one sample."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.rulers = rulers_of(sample)
        self._thresholds: dict[tuple[Comparison, ...], Thresholds] = {}

    def of(self, template: Template, hole: str, others: Fillings) -> list[Scale]:
        """List the ways to measure a hole. Any hole that `others` lacks is taken to be 1."""
        bounds = [part.bound for part in template.pattern.subformulas()]
        own = [bound for bound in bounds if isinstance(bound, OpenBound) and hole in bound.holes]
        tests = comparisons_with(template, hole)
        if not all(bound.allows(timed=False) for bound in own):
            return [Distances(self._in_time())]
        if own:
            # A number that is compared too has no unit.
            may_be_timed = not tests and all(bound.allows(timed=True) for bound in own)
            return [Distances(one) for one in self.rulers if may_be_timed or not one.timed]
        numbers = {name: others.get(name, 1.0) for name in template.kinds if name != hole}
        key = tuple(filled_comparison(test, numbers) for test in tests)
        if key not in self._thresholds:
            crossings = np.concatenate([self._crossings(test, hole) for test in key])
            self._thresholds[key] = _scale_for(crossings if crossings.size else _WITHOUT_CROSSINGS)
        return [self._thresholds[key]]

    def _in_time(self) -> Ruler:
        """Give the ruler in time, which `rulers_of` leaves out if the steps come steadily."""
        if self.rulers[-1].timed:
            return self.rulers[-1]
        sample, step = self._sample, Fraction(1)
        if sample.measures and (longer := sample.starts[sample.lengths > 1]).size:
            ticks, per_second = sample.measures.instants()
            step = Fraction(int(ticks[longer[0] + 1] - ticks[longer[0]]), per_second) or step
        return Ruler(True, step, step * self.rulers[0].longest)

    def _crossings(self, test: Comparison, hole: str) -> Floats:
        """Compute the numbers for a comparison's only hole at which its sides are equal."""

        def at_each_step(term: Column | Arithmetic) -> Floats:
            return np.broadcast_to(numbers_of(term, self._sample), self._sample.cells.shape[1])

        def gap(number: float) -> Floats:
            filled = filled_comparison(test, {hole: number})
            if isinstance(filled.right, str):
                return np.zeros(0)
            return at_each_step(Arithmetic("-", (filled.left, filled.right)))

        columns = [at_each_step(Column(name)) for name in test.columns if name != hole]
        far = _FAR * max([1.0, *(abs(one[np.isfinite(one)]).max(initial=0) for one in columns)])
        found = []
        with np.errstate(all="ignore"):
            for probe, power in (1.0, 1), (1.0, -1), (far, 1), (-far, 1):
                first, second, third = (gap(float(probe * n) ** power) for n in (1, 2, 3))
                slope = second - first
                crossings = (probe * (1 - first / slope)) ** power
                is_exact = np.isclose(third - second, slope, atol=0) & np.isfinite(crossings)
                found.append(crossings[is_exact & (slope != 0)])
        return without_float_noise(np.concatenate(found))


def _scale_for(crossings: Floats) -> Thresholds:
    """Spread round rungs over a hole's crossings. If those are few, each is a rung."""
    spots = np.quantile(crossings, _QUANTILES)
    spread = float(spots[-2] - spots[1] or spots[-1] - spots[0] or abs(spots[0]) or 1)
    unit = Fraction(10) ** floor(log10(spread / _LEAST_UNITS))
    if len(levels := np.unique(crossings.round(-floor(log10(unit)) + 3))) <= len(_QUANTILES):
        rungs = {Fraction(repr(level)) for level in levels.tolist()}
    else:
        rungs = {round(spot / float(unit)) * unit for spot in spots.tolist()}
    room = ceil(spread / float(unit) / 10) * unit
    beyond = floor(min(rungs) / unit) * unit - room, ceil(max(rungs) / unit) * unit + room
    return Thresholds(sorted({*rungs, *beyond}), unit)


def comparisons_with(template: Template, hole: str) -> list[Comparison]:
    """List the comparisons of a template in which a hole stands."""
    tests = template.pattern.comparisons
    return [t for t in tests if any(isinstance(c, Hole) and c == hole for c in t.columns)]


def is_one_threshold(template: Template, hole: str) -> bool:
    """Tell whether a hole is the whole right side of one inequality, and stands nowhere else."""
    places = [part for part in template.pattern.subformulas() if hole in holes_in(part)]
    test = places[0].name
    if len(places) > 1 or not isinstance(test, Comparison) or test.comparator in ("==", "!="):
        return False
    return test.right == Column(hole) and Column(hole) not in parts_of(test.left)


def filled_comparison(test: Comparison, numbers: Fillings) -> Comparison:
    """Put numbers in the holes of one comparison."""
    return Template(atom(test), {}).fill(numbers).comparisons[0]
