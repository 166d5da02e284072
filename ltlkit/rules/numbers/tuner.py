"""Fits the numbers of a rule of any shape, one at a time, until none can do better.

**A threshold.** As it rises, each trace changes its verdict once at most. For `G(x > t -> F pump)`
that happens at the greatest x which no pump follows. These *turning points* are found by bisection,
for all traces at once, since each trace can be given a threshold of its own in one evaluation. A
pass over the sorted turning points then scores every threshold.

**A number hole** of the user's template may stand in several places, or inside a term. It is then
searched for along its scale (see `scales.py`). Whatever is tuned, the rule keeps its shape.

**An end of a bound** is found by `line_search.py`.

Usually a whole range of numbers does equally well. A round one from its middle is taken, as that
leaves the most room for traces not yet seen.

The best value of a number depends only on the rest of its rule, and the same rest comes up again
and again: in the last pass over a rule, and whenever it is tuned once more. So searches are cached.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache, partial
from math import inf

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Column, Comparison, Term
from ltlkit.logic.formula import Formula, atom, conjunction
from ltlkit.logic.templates import Template, first_match
from ltlkit.logic.vocabulary import WITH_A_BOUND, with_bound
from ltlkit.problem.cost import Floats, Prices
from ltlkit.problem.problem import Problem
from ltlkit.rules.numbers.bounds import folded
from ltlkit.rules.numbers.line_search import TIE, best_distance, best_number
from ltlkit.rules.numbers.literals import comparing, without_float_noise
from ltlkit.rules.numbers.round_numbers import Ruler, roundest
from ltlkit.rules.numbers.scales import Distances, Scale, Scales, is_one_threshold
from ltlkit.rules.objective import Goal, Objective
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.comparisons import values_of
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import UNKNOWN

Ranks = np.typing.NDArray[np.int32]

_MOST_PASSES = 4
"""How often each number of a rule is fitted at most. Moving one can let another do better."""
_ROOM_BEYOND = 0.1
"""A threshold beyond all turning points may lie this share of the term's range further out."""
_SEARCHES_KEPT = 256
"""Of thresholds. Each takes ten bytes for each trace."""
_STAND_IN = atom("\0the part that is being tuned")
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
    """Fits rules to a problem's traces. It reads the numbers without their tolerance."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._price_of = problem, cache(Prices.of(problem))
        self._sample = sample = replace(problem.sample, tolerance={})
        self._scales = Scales(sample)
        self.rulers = self._scales.rulers
        allowed = problem.allowed_operators
        self._boundable = {op for pair in WITH_A_BOUND.items() if pair[1] in allowed for op in pair}
        self._finder = ViolationFinder(sample)
        self._ranked = cache(self._rank)
        self._turning_points = lru_cache(_SEARCHES_KEPT)(self._bisect)
        self._bounds: dict[tuple[object, ...], Formula] = {}
        """The rule with the best bound, by all else that the search for that bound depends on."""

    def violated(self, rule: Formula) -> Flags:
        return self._finder.violated(rule)

    def score(self, rule: Formula, goal: Goal) -> float:
        """Add a rule's price and its misfit. It is infinite if the rule has lost its shape."""
        templates = self._problem.template
        if templates and first_match(templates, rule) is None:
            return inf
        return float(goal.misfit_with(self.violated(rule))) + self._price_of(rule)

    def tuned(self, rule: Formula, goal: Goal) -> Formula:
        """Change thresholds and bounds for as long as the score falls."""
        score = self.score(rule, goal)
        for _ in range(_MOST_PASSES):
            before = score
            # A part is known by its place, since each change makes new formulas.
            changes = [partial(self._changes, place) for place in range(rule.size)]
            changes += [partial(self._refillings, *hole) for hole in self._number_holes(rule)]
            for change in changes:
                for changed in change(rule, goal):
                    if changed is not rule and (own := self.score(changed, goal)) <= score + TIE:
                        rule, score = changed, own
            if score > before - TIE:
                break
        return rule

    def tuned_in_turn(self, rules: Sequence[Formula], objective: Objective) -> list[Formula]:
        """Tune each rule on the traces that the others accept, and give it its shortest form."""
        tuned = list(rules)
        for at, rule in enumerate(rules):
            rejected = self.violated(conjunction(tuned[:at] + tuned[at + 1 :]))
            tuned[at] = self.tuned(rule, objective.goal(rejected))
        return list(dict.fromkeys(map(self.folded, tuned)))

    def folded(self, rule: Formula) -> Formula:
        """Write a rule's chains of X as bounds, if the problem allows that."""
        shorter = folded(rule)
        return shorter if self._problem.allows(shorter) and not self._problem.template else rule

    def _number_holes(self, rule: Formula) -> list[tuple[Template, str]]:
        """List the number holes of the user's templates that a rule fills."""
        filled = (one for one in self._problem.template if one.match(rule) is not None)
        return [(one, hole) for one in filled for hole in one.holes if one.kinds[hole] == "number"]

    def _refillings(
        self, template: Template, hole: str, rule: Formula, goal: Goal
    ) -> Iterator[Formula]:
        """Yield the rule with the best number in a hole, for each of the hole's scales."""
        fillings = template.match(rule)
        if fillings is None or is_one_threshold(template, hole):
            return  # The exact sweep has seen to it.

        def refilled(scale: Scale, number: Fraction) -> Formula | None:
            with suppress(InputError):  # A bound may come out reversed.
                return template.fill(fillings | {hole: scale.filling(number)})
            return None

        def misfit(scale: Scale, number: Fraction) -> float:
            other = refilled(scale, number)
            return float(goal.misfit_with(self.violated(other))) if other else inf

        now = fillings[hole]
        assert not isinstance(now, Formula)
        for scale in self._scales.of(template, hole, fillings):
            rungs = scale.rungs
            if type(scale.filling(Fraction(0))) is type(now):
                rungs = sorted({*rungs, Fraction(str(float(now)))})
            if isinstance(scale, Distances):
                best = best_distance(partial(map, partial(misfit, scale)), rungs, scale.ruler)
            else:
                best = best_number(partial(misfit, scale), rungs)
            if other := refilled(scale, best):
                yield other

    def _changes(self, place: int, rule: Formula, goal: Goal) -> Iterator[Formula]:
        """Yield the rule with the best new numbers for one of its parts."""
        part = rule.subformulas()[place % rule.size]
        name = part.name
        if isinstance(name, Comparison) and name not in self._sample.atoms:
            if isinstance(name.right, float) and name.comparator in _HOLDS_ABOVE:
                threshold = self.best_threshold(rule, name, goal)
                yield rule.replace({part: comparing(name.left, name.comparator, threshold)})
        elif part.op in self._boundable:
            rest = rule.replace({part: _STAND_IN}), with_bound(part, Bound())
            bound = part.bound or Bound()
            for ruler in self.rulers:
                low = Fraction(bound.low if bound.timed == ruler.timed else 0)
                key = rest, ruler, low, goal.misfit, np.packbits(goal.rejected).tobytes()
                if key not in self._bounds:
                    self._bounds[key] = self._with_best_bound(rule, part, ruler, low, goal)
                yield self._bounds[key]

    def best_threshold(self, rule: Formula, comparison: Comparison, goal: Goal) -> float:
        """Find the best number for the right side of one of the rule's comparisons."""
        levels = self._ranked(comparison.left).levels
        at_lowest, at_highest, turns = self._turning_points(
            rule.replace({atom(comparison): _STAND_IN}), comparison.left, comparison.comparator
        )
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
        gap = int(np.where(misfits <= misfits.min() + TIE, np.diff(edges), -1).argmax())
        return _threshold_in(float(edges[gap]), float(edges[gap + 1]), comparison)

    def _bisect(self, rule: Formula, term: Term, comparator: str) -> tuple[Flags, Flags, Numbers]:
        """Find the violations at the lowest and at the highest threshold, and the turning points.

        A trace's turning point is the lowest threshold, as a rank among the term's values, at which
        its verdict is the one that it has at the highest threshold. The rule has the stand-in for
        the comparison.
        """
        ranked, lengths = self._ranked(term), self._sample.lengths
        compare = np.greater if _HOLDS_ABOVE[comparator] else np.less_equal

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
        numbers, undefined, _ = values_of(term, self._sample)
        if not isinstance(term, Column):
            numbers = without_float_noise(numbers)
        levels = np.unique(numbers[np.isfinite(numbers) & ~np.asarray(undefined)])
        # Minus infinity has to lie below every threshold, as infinity lies above.
        ranks = np.where(numbers == -np.inf, -1, levels.searchsorted(numbers)).astype(np.int32)
        return _Ranked(levels, ranks, np.flatnonzero(np.isnan(numbers)), np.flatnonzero(undefined))

    def _with_best_bound(
        self, rule: Formula, part: Formula, ruler: Ruler, low: Fraction, goal: Goal
    ) -> Formula:
        """Fit the far end of a bound that starts at `low`, and then its near end, on one ruler."""

        def with_ends(low: Fraction, high: Fraction | None) -> Formula:
            return rule.replace({part: with_bound(part, ruler.bound(low, high))})

        def misfits(ends: Iterable[tuple[Fraction, Fraction | None]]) -> Floats:
            return goal.misfit_with(np.array([self.violated(with_ends(*own)) for own in ends]))

        rungs = [low, *(low + rung for rung in ruler.ladder)]
        fitted = best_distance(lambda ends: misfits((low, end) for end in ends), rungs, ruler)
        high = min((None, fitted), key=lambda end: self.score(with_ends(low, end), goal))
        last = ruler.longest if high is None else high
        rungs = [Fraction(0), low, *(rung for rung in ruler.ladder if rung <= last)]
        fitted = best_distance(lambda ends: misfits((end, high) for end in ends), rungs, ruler)
        return min(
            (with_ends(end, high) for end in (Fraction(0), fitted)),
            key=partial(self.score, goal=goal),
        )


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
