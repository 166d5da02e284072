"""Fits the numbers of a rule of any shape, one at a time, until none can do better.

**A threshold.** As it rises, each trace changes its verdict once at most. For `G(x > t -> F pump)`
that happens at the greatest x which no pump follows. These *turning points* are found by bisection,
for all traces at once, since each trace can be given a threshold of its own in one evaluation. A
pass over the sorted turning points then scores every threshold.

**An end of a bound.** A few round distances are tried (the *rungs* of `Ruler.ladder`), then finer
and finer ones around the best of them.

Usually a whole range of numbers does equally well. A round one from its middle is taken, as that
leaves the most room for traces not yet seen.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Column, Comparison, Term
from ltlkit.logic.formula import Formula, Op, atom
from ltlkit.logic.vocabulary import WITH_A_BOUND
from ltlkit.rules.numbers.focus import Goal
from ltlkit.rules.numbers.literals import comparing, without_float_noise
from ltlkit.rules.numbers.prices import with_bound
from ltlkit.rules.numbers.round_numbers import Ruler, roundest
from ltlkit.rules.selection import Floats
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.comparisons import values_of
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import UNKNOWN, Sample

Ranks = np.typing.NDArray[np.int32]

_MOST_PASSES = 4
"""How often each number of a rule is fitted at most. Moving one can let another do better."""
_FINER_DISTANCES = 6
"""How many distances are tried between two neighbours, each time that the search closes in."""
_PRECISION = 8
"""The edges of the best range are found to within its width divided by this."""
_TIE = 1e-6
"""In nats. Scores that differ by less are equal."""
_ROOM_BEYOND = 0.1
"""A threshold beyond all turning points may lie this share of the term's range further out."""
_STAND_IN = atom("\0the comparison that is being tuned")
_HOLDS_ABOVE = {">": True, ">=": True, "<": False, "<=": False}
"""For each comparator that can be tuned, whether it holds of values above the threshold."""


@dataclass(frozen=True)
class _Ranked:
    """The values of a term, each as its place among the distinct values."""

    levels: Floats
    """The distinct values, in rising order."""
    ranks: Ranks
    unknown: Numbers
    """The steps at which the term is NaN, as when a reading is missing."""
    undefined: Numbers
    """The steps at which it has no value, as when `diff` reaches back before the trace."""


class Tuner:
    """Fits rules to one sample. An operator gets a bound only if `operators` has that form."""

    def __init__(
        self,
        sample: Sample,
        rulers: Sequence[Ruler],
        operators: Collection[Op],
        price_of: Callable[[Formula], float],
    ) -> None:
        self._sample, self._rulers, self._price_of = sample, rulers, price_of
        self._boundable = {
            op for pair in WITH_A_BOUND.items() if pair[1] in operators for op in pair
        }
        self._finder = ViolationFinder(sample)
        self._ranked = cache(self._rank)

    def violated(self, rule: Formula) -> Flags:
        return self._finder.violated(rule)

    def score(self, rule: Formula, goal: Goal) -> float:
        return float(goal.misfit_with(self.violated(rule))) + self._price_of(rule)

    def tuned(self, rule: Formula, goal: Goal) -> Formula:
        """Change thresholds and bounds for as long as the score falls."""
        score = self.score(rule, goal)
        for _ in range(_MOST_PASSES):
            before = score
            # A part is known by its place, since each change makes new formulas.
            for place in range(rule.size):
                for changed in self._changes(rule, rule.subformulas()[place % rule.size], goal):
                    if (own := self.score(changed, goal)) <= score + _TIE:
                        rule, score = changed, own
            if score > before - _TIE:
                break
        return rule

    def _changes(self, rule: Formula, part: Formula, goal: Goal) -> Iterator[Formula]:
        """Yield the rule with the best new numbers for one of its parts."""
        name = part.name
        if isinstance(name, Comparison) and name not in self._sample.atoms:
            if isinstance(name.right, float) and name.comparator in _HOLDS_ABOVE:
                threshold = self.best_threshold(rule, name, goal)
                yield rule.replace({part: comparing(name.left, name.comparator, threshold)})
        elif part.op in self._boundable:
            for ruler in self._rulers:
                yield self._with_best_bound(rule, part, ruler, goal)

    def best_threshold(self, rule: Formula, comparison: Comparison, goal: Goal) -> float:
        """Find the best number for the right side of one of the rule's comparisons."""
        levels = self._ranked(comparison.left).levels
        at_lowest, at_highest, turns = self._turning_points(rule, comparison)
        turning = np.flatnonzero((at_lowest != at_highest) & ~goal.rejected)
        points, place = np.unique(turns[turning], return_inverse=True)
        if not turning.size or len(levels) < 2:
            assert isinstance(comparison.right, float)
            return comparison.right
        # Past its turning point, a trace joins the rejected ones or leaves them.
        gained = np.where(at_highest, goal.weights, -goal.weights)[turning]
        lost, caught = (
            start + np.append(0, np.bincount(place, gained * own[turning]).cumsum())
            for start, own in zip(
                goal.weigh(goal.rejected | at_lowest),
                (goal.is_positive, ~goal.is_positive),
                strict=True,
            )
        )
        misfits = goal.misfit(np.maximum(lost, 0), np.maximum(caught, 0))
        room = _ROOM_BEYOND * levels[-1] - _ROOM_BEYOND * levels[0]
        edges = np.concatenate(
            [[levels[points[0]] - room], levels[points], [levels[points[-1]] + room]]
        )
        # Of the ranges of thresholds with the least misfit, the widest leaves the most room.
        gap = int(np.where(misfits <= misfits.min() + _TIE, np.diff(edges), -1).argmax())
        return _threshold_in(float(edges[gap]), float(edges[gap + 1]), comparison)

    def _turning_points(
        self, rule: Formula, comparison: Comparison
    ) -> tuple[Flags, Flags, Numbers]:
        """Find the violations at the lowest and at the highest threshold, and the turning points.

        A trace's turning point is the lowest threshold, as a rank among the term's values, at which
        its verdict is the one that it has at the highest threshold.
        """
        ranked, lengths = self._ranked(comparison.left), self._sample.lengths
        rule = rule.replace({atom(comparison): _STAND_IN})
        compare = np.greater if _HOLDS_ABOVE[comparison.comparator] else np.less_equal

        def violated_at(ranks: Ranks) -> Flags:
            cells = compare(ranked.ranks, ranks.repeat(lengths)).view(np.int8)
            cells[ranked.unknown], cells[ranked.undefined] = UNKNOWN, 0
            return self._finder.violated_if(rule, _STAND_IN.name, cells)

        low, high = (np.full(len(lengths), rank, np.int32) for rank in (-1, len(ranked.levels) - 1))
        at_lowest, at_highest = violated_at(low), violated_at(high)
        while (high - low).max() > 1:
            middle = (low + high) // 2
            has_turned = violated_at(middle) != at_lowest
            low, high = np.where(has_turned, low, middle), np.where(has_turned, middle, high)
        return at_lowest, at_highest, high.astype(np.int64)

    def _rank(self, term: Term) -> _Ranked:
        numbers, undefined = values_of(term, self._sample)
        if not isinstance(term, Column):
            numbers = without_float_noise(numbers)
        levels = np.unique(numbers[np.isfinite(numbers) & ~np.asarray(undefined)])
        # Minus infinity has to lie below every threshold, as infinity lies above.
        ranks = np.where(numbers == -np.inf, -1, levels.searchsorted(numbers)).astype(np.int32)
        return _Ranked(levels, ranks, np.flatnonzero(np.isnan(numbers)), np.flatnonzero(undefined))

    def _with_best_bound(self, rule: Formula, part: Formula, ruler: Ruler, goal: Goal) -> Formula:
        """Fit the far end of an operator's bound and then its near end, on one ruler."""

        def with_ends(low: Fraction, high: Fraction | None) -> Formula:
            return rule.replace({part: with_bound(part, ruler.bound(low, high))})

        def misfit(low: Fraction, high: Fraction | None) -> float:
            return float(goal.misfit_with(self.violated(with_ends(low, high))))

        bound = part.bound if part.bound and part.bound.timed == ruler.timed else Bound()
        low = Fraction(bound.low)
        rungs = [low, *(low + rung for rung in ruler.ladder)]
        fitted = best_distance(partial(misfit, low), rungs, ruler)
        high = min((None, fitted), key=lambda end: self.score(with_ends(low, end), goal))
        last = ruler.longest if high is None else high
        rungs = [Fraction(0), low, *(rung for rung in ruler.ladder if rung <= last)]
        fitted = best_distance(lambda end: misfit(end, high), rungs, ruler)
        return min(
            (with_ends(end, high) for end in (Fraction(0), fitted)),
            key=partial(self.score, goal=goal),
        )


def best_distance(
    misfit: Callable[[Fraction], float], rungs: list[Fraction], ruler: Ruler
) -> Fraction:
    """Close in on both edges of the best range of distances, and pick one from its middle."""
    misfits: dict[Fraction, float] = {}
    while rungs:
        misfits |= {distance: misfit(distance) for distance in rungs}
        tried, least = sorted(misfits), min(misfits.values())
        is_best = [misfits[distance] <= least + _TIE for distance in tried]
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


def _threshold_in(low: float, high: float, comparison: Comparison) -> float:
    """Pick a threshold between two readings.

    If a sensor shows nothing between 7.2 and 7.3, then `x > 7.2` is plainer than `x > 7.25`.
    """
    middle = roundest(low, high)
    is_finer_than_readings = len(repr(middle)) > max(len(repr(low)), len(repr(high))) or (
        low.is_integer() and high.is_integer() and not middle.is_integer()
    )
    if isinstance(comparison.left, Column) and is_finer_than_readings and np.isfinite(high - low):
        return low if comparison.comparator in (">", "<=") else high
    return middle
