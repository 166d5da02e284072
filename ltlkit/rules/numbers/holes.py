"""Fits the numbers in a rule's holes, and leaves the rest of the rule as the user wrote it.

Against labels, `HoleTuner` moves one number at a time. A hole that is one whole side of one
comparison gets the exact sweep of `signals/tuning.py`, and any other a search along its scale.
Without negative traces, `tightened` moves each number as far as the rule still holds.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from math import inf

from ltlkit.logic.comparisons import Column, Comparison, parts_of
from ltlkit.logic.formula import Formula, atom, conjunction
from ltlkit.logic.holes import Hole
from ltlkit.logic.sketches import Filling, Sketch
from ltlkit.logic.vocabulary import WITH_A_BOUND
from ltlkit.problem.problem import Problem
from ltlkit.rules.numbers.focus import Goal
from ltlkit.rules.numbers.literals import comparing
from ltlkit.rules.numbers.prices import with_bound
from ltlkit.rules.numbers.round_numbers import Ruler, roundest
from ltlkit.rules.numbers.scales import (
    Distances,
    Scale,
    comparisons_with,
    filled_comparison,
)
from ltlkit.rules.numbers.tuner import Tuner, best_distance
from ltlkit.rules.proposers.user_templates import Filler
from ltlkit.runtime.errors import InputError

_MOST_PASSES = 4
"""How often each number of a rule is fitted at most. Moving one can let another do better."""
_MOST_HALVINGS = 12
"""How often the search for a threshold's best range closes in on that range's edges."""
_TIE = 1e-6
"""In nats. Scores that differ by less are equal."""
_MIRRORED = {">": "<", ">=": "<=", "<": ">", "<=": ">="}
_BEING_TUNED = 1.2345e300
"""Stands for the threshold that is swept, so that no other comparison of the rule is the same."""


class HoleTuner:
    """Fits the holes of rules to one labelled sample."""

    def __init__(self, problem: Problem, filler: Filler) -> None:
        self._filler, self._atoms = filler, problem.sample.atoms
        self._boundable = {
            op
            for pair in WITH_A_BOUND.items()
            if pair[1] in problem.allowed_operators
            for op in pair
        }
        self._tuner = Tuner(problem.sample, (), (), filler.price)
        self.violated = self._tuner.violated

    def tuned(self, rule: Formula, goal: Goal) -> Formula:
        """Change the numbers in a rule's holes for as long as its score falls."""
        sketch, fillings = self._filler.origin(rule)
        score = self._tuner.score(rule, goal)
        for _ in range(_MOST_PASSES):
            before = score
            for hole in sketch.kinds:
                for filling in self._better(sketch, fillings, hole, goal):
                    other = self._filler.fill(sketch, fillings | {hole: filling})
                    if other and (own := self._tuner.score(other, goal)) <= score + _TIE:
                        # In place, so that the next proposal for this hole starts from here.
                        rule, score, fillings[hole] = other, own, filling
            if score > before - _TIE:
                break
        return rule

    def _better(
        self, sketch: Sketch, fillings: dict[str, Filling], hole: str, goal: Goal
    ) -> Iterator[Filling]:
        """Yield the best numbers for a hole, or its formula with the best numbers inside."""

        def misfit(filling: Filling) -> float:
            rule = self._filler.fill(sketch, fillings | {hole: filling})
            return float(goal.misfit_with(self.violated(rule))) if rule else inf

        if sketch.kinds[hole] != "number":
            yield from self._with_better_numbers(sketch, fillings, hole, goal, misfit)
            return
        for scale in self._filler.scales.of(sketch, hole, fillings):
            along = partial(_along, scale, misfit)
            now = fillings[hole]
            assert not isinstance(now, Formula)
            rungs = sorted({*scale.rungs, Fraction(str(float(now)))})
            if isinstance(scale, Distances):
                is_on_it = type(scale.filling(Fraction(0))) is type(now)
                yield scale.filling(
                    best_distance(along, rungs if is_on_it else scale.rungs, scale.ruler)
                )
            elif (swept := self._swept(sketch, fillings, hole, goal)) is not None:
                yield swept
            else:
                yield _best_threshold(along, rungs)

    def _swept(
        self, sketch: Sketch, fillings: dict[str, Filling], hole: str, goal: Goal
    ) -> float | None:
        """Find the best threshold exactly, if the hole is one side of one comparison."""
        test, *more = comparisons_with(sketch, hole)
        if more or test.comparator not in _MIRRORED or isinstance(test.right, str):
            return None
        term, comparator, alone = test.left, test.comparator, test.right
        if term == Column(hole):
            term, comparator, alone = alone, _MIRRORED[comparator], term
        if alone != Column(hole) or alone in parts_of(term) or isinstance(term, float):
            return None
        marked = filled_comparison(Comparison(term, comparator, _BEING_TUNED), fillings)
        if not marked.columns:
            return None
        pattern = sketch.pattern.replace({atom(test): atom(marked)})
        best = self._tuner.best_threshold(Sketch(pattern, {}).fill(fillings), marked, goal)
        return None if best == _BEING_TUNED else best

    def _with_better_numbers(
        self,
        sketch: Sketch,
        fillings: dict[str, Filling],
        hole: str,
        goal: Goal,
        misfit: Callable[[Filling], float],
    ) -> Iterator[Formula]:
        """Yield a hole's formula with a better threshold or deadline, for each of its parts."""
        first = fillings[hole]
        assert isinstance(first, Formula)
        for place in range(first.size):
            filling = fillings[hole]
            assert isinstance(filling, Formula)
            part = filling.subformulas()[place % filling.size]
            if isinstance(test := part.name, Comparison) and test not in self._atoms:
                marked = comparing(test.left, test.comparator, _BEING_TUNED)
                rule = sketch.fill(fillings | {hole: filling.replace({part: marked})})
                best = self._tuner.best_threshold(rule, marked.comparisons[0], goal)
                if best != _BEING_TUNED:
                    yield filling.replace({part: comparing(test.left, test.comparator, best)})
            elif part.op in self._boundable:
                for ruler in self._filler.scales.rulers:
                    yield _with_best_deadline(filling, part, ruler, misfit)


def _along(scale: Scale, misfit: Callable[[Filling], float], number: Fraction) -> float:
    return misfit(scale.filling(number))


def _with_best_deadline(
    filling: Formula, part: Formula, ruler: Ruler, misfit: Callable[[Filling], float]
) -> Formula:
    def within(end: Fraction) -> Formula:
        return filling.replace({part: with_bound(part, ruler.bound(0, end))})

    return within(best_distance(lambda end: misfit(within(end)), Distances(ruler).rungs, ruler))


def _best_threshold(misfit: Callable[[Fraction], float], rungs: list[Fraction]) -> float:
    """Close in on both edges of the best range of numbers, and pick a round one from its middle."""
    misfit = cache(misfit)
    for _ in range(_MOST_HALVINGS):
        least = min(map(misfit, rungs))
        is_best = [misfit(rung) <= least + _TIE for rung in rungs]
        first = is_best.index(True)
        last = [*is_best, False].index(False, first) - 1
        low, high = rungs[first], rungs[last]
        outside = rungs[max(first - 1, 0)], rungs[min(last + 1, len(rungs) - 1)]
        rungs = sorted({*rungs, (outside[0] + low) / 2, (high + outside[1]) / 2})
    return roundest(float(low), float(high))


def with_thresholds_as_holes(
    sketch: Sketch, fillings: dict[str, Filling], atoms: Collection[str]
) -> tuple[Sketch, dict[str, Filling]]:
    """Fill the formula holes for good, but make a number hole of each threshold in them.

    A comparison among `atoms` is the user's own, and stays as it is.
    """
    formulas = {hole: one for hole, one in fillings.items() if isinstance(one, Formula)}
    numbers = {hole: one for hole, one in fillings.items() if hole not in formulas}
    opened: dict[Formula, Formula] = {}
    for test in conjunction(formulas.values()).comparisons:
        if test not in atoms and isinstance(test.right, float):
            # No hole of the user's starts with a digit.
            numbers[hole := Hole(f"?{len(opened)}")] = test.right
            opened[atom(test)] = atom(Comparison(test.left, test.comparator, Column(hole)))
    pattern = sketch.fill({hole: one.replace(opened) for hole, one in formulas.items()})
    return Sketch(pattern, dict.fromkeys(numbers, "number")), numbers


def tightened(
    sketch: Sketch,
    fillings: dict[str, Filling],
    filler: Filler,
    holds: Callable[[Formula], bool],
    strength: Callable[[Formula], int],
) -> Formula:
    """Move each number of a filling that holds to the last round value at which it still does.

    Where a number could go either way without end, `strength` decides which end says more.
    """
    fillings = dict(fillings)
    for hole in (hole for hole, kind in sketch.kinds.items() if kind == "number"):
        now = fillings[hole]
        assert not isinstance(now, Formula)
        scales = filler.scales.of(sketch, hole, fillings)
        scale = next((s for s in scales if type(s.filling(Fraction(0))) is type(now)), scales[0])

        def rule_at(number: Fraction, hole: str = hole, scale: Scale = scale) -> Formula | None:
            with suppress(InputError):
                return sketch.fill(fillings | {hole: scale.filling(number)})
            return None

        start = now if isinstance(now, Fraction) else Fraction(str(now))
        ends = [_last_that_holds(rule_at, holds, scale, start, up) for up in (False, True)]
        at_an_edge = [number for number, fails_beyond in ends if fails_beyond]
        if len(at_an_edge) == 2:
            # Neither end is the tighter, as for ?c in `abs(x - ?c) < 3`.
            continue
        options = at_an_edge or [number for number, _ in ends]
        rules = {number: rule for number in options if (rule := rule_at(number))}
        fillings[hole] = scale.filling(max(rules, key=lambda number: strength(rules[number])))
    return sketch.fill(fillings)


def _last_that_holds(
    rule_at: Callable[[Fraction], Formula | None],
    holds: Callable[[Formula], bool],
    scale: Scale,
    number: Fraction,
    upwards: bool,
) -> tuple[Fraction, bool]:
    """Walk along a scale while the rule holds. Return where to, and whether it fails beyond."""
    ahead = [rung for rung in scale.rungs if rung != number and (rung > number) == upwards]
    stop, fails = None, False
    while ahead:
        for rung in sorted(ahead, reverse=not upwards):
            rule = rule_at(rung)
            if not (rule and holds(rule)):
                stop, fails = rung, rule is not None
                break
            number = rung
        ahead = [] if stop is None else scale.between(min(number, stop), max(number, stop))
    return number, fails
