"""Finds fillings of the user's templates that tell positive from negative traces.

It starts from fillings with literals. Each *pass* then takes the selected rules and the most
promising others, tunes their numbers, adds their neighbours to the pool, and selects again. When
passes no longer help and labels are left unexplained, it draws fillings with larger formulas.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ltlkit.logic.formula import Formula, conjunction
from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import Rulebook
from ltlkit.rules.numbers.focus import Goal
from ltlkit.rules.numbers.holes import HoleTuner
from ltlkit.rules.proposers.user_templates import Filler
from ltlkit.rules.selection import Floats, Pool, Selector, label_entropy

_MOST_PASSES = 12
"""How often the promising rules are refined, at most, before new ones are drawn."""
_NEWCOMERS = 4
"""How many unselected rules a pass refines for the first time."""
_RIVALS = 2
"""How many rules a pass refines as replacements for each selected one."""
_MOST_RANKED = 100
"""How many of the pool's best rules are looked at, to find the best of each `Filler.family`."""
_IDLE_PASSES = 2
"""So many passes in a row may gain nothing, as a rule may be two changes from a better one."""
_WEIGHT_IF_FLIPPED = 0.5
"""What a rejected positive trace counts for with `--flips`, so that rules do not fit the flips."""
_LOWER_PRICES = (1 / 2, 1 / 8, 1 / 32)
"""The factors on all prices that `ever_closer_fits` tries in turn."""
_TIE_BREAKING = 1e-4
"""A factor on prices so small that they only decide between rules that fit equally well."""
_LEAST_GAIN = 1e-6
"""In nats. A smaller gain may be a rounding error."""


class SketchFinder:
    """Searches one labelled sample. It reads the numbers as they are, without their tolerance."""

    def __init__(self, problem: Problem, known: Sequence[Formula] = ()) -> None:
        self._problem = problem = replace(problem, sample=replace(problem.sample, tolerance={}))
        sample, self._filler = problem.sample, Filler(problem)
        self._tuner = HoleTuner(problem, self._filler)
        weights = problem.weights * (len(sample) / problem.weights.sum())
        positive, negative = weights[problem.wanted], weights[~problem.wanted]
        own_weights = float(positive.max(initial=1)), float(negative.max(initial=1))
        self._pool = Pool(sample, self._filler.price, own_weights)
        self._pool.add(known)
        self._entropy = label_entropy(float(positive.sum()), float(negative.sum()))
        self._selector = Selector(self._pool, self._misfit)
        self._goal = Goal(self._misfit, weights, problem.wanted, np.zeros(len(sample), bool))
        self._most_rules = problem.max_rules
        self._chosen: list[int] = []
        self._tuned: set[tuple[int, bytes]] = set()
        """Each rule that has been tuned, with the traces that the other rules rejected then."""
        self._expanded: set[int] = set()
        """The rules whose neighbours are in the pool."""

    def run(self, extra_rounds: int = 0) -> Iterator[Rulebook]:
        """Yield ever better rulebooks."""
        for round_ in range(2 + extra_rounds):
            for sketch in self._problem.template:
                self._pool.add(self._filler.starts(sketch, only_literals=round_ == 0))
                self._select()
                yield self.rulebook()
            yield from self._passes()
            if self._is_perfect() and round_ >= extra_rounds:
                return

    def ever_closer_fits(self) -> Iterator[Rulebook]:
        """Yield rulebooks that do not pay their price, for when none that does is good enough.

        The first is the best single filling, and the last has the fewest errors.
        """
        pool = self._pool
        attempts = [(Selector(pool, self._misfit, _TIE_BREAKING), 1)]
        most = self._problem.max_rules or len(self._problem.sample)
        attempts += [(Selector(pool, self._misfit, factor), most) for factor in _LOWER_PRICES]
        attempts += [(Selector(pool, self._errors, _TIE_BREAKING), most)]
        for self._selector, self._most_rules in attempts:
            self._goal = replace(self._goal, misfit=self._selector.misfit)
            self._tuned.clear()
            self._select()
            list(self._passes())
            yield self.rulebook()

    def rulebook(self) -> Rulebook:
        """Give the selected rules, each with its numbers in the middle of what the others allow."""
        rules = self._selector.most_useful_first(self._chosen)
        return Rulebook(self.tuned_in_turn(rules), self._selector.score(self._chosen))

    def tuned_in_turn(self, rules: Sequence[Formula]) -> tuple[Formula, ...]:
        """Tune each rule in turn, on the traces that the others accept."""
        tuned = list(rules)
        for at, rule in enumerate(rules):
            rejected = self._tuner.violated(conjunction(tuned[:at] + tuned[at + 1 :]))
            tuned[at] = self._tuner.tuned(rule, replace(self._goal, rejected=rejected))
        return tuple(dict.fromkeys(tuned))

    def _passes(self) -> Iterator[Rulebook]:
        """Refine the promising rules and select again, until that no longer helps."""
        idle = 0
        for _ in range(_MOST_PASSES):
            before, known = self._selector.score(self._chosen), len(self._pool.rules)
            for rule in self._chosen:
                others = [other for other in self._chosen if other != rule]
                self._refine([rule, *self._best_of_each_family(others)[:_RIVALS]], others)
            newcomers = self._best_of_each_family(self._chosen)
            fresh = [rule for rule in newcomers if rule not in self._expanded]
            self._refine([*newcomers[:_RIVALS], *fresh[:_NEWCOMERS]], self._chosen)
            self._select()
            idle += 1
            if self._selector.score(self._chosen) < before - _LEAST_GAIN:
                idle = 0
                yield self.rulebook()
            if (
                idle >= (1 if self._is_perfect() else _IDLE_PASSES)
                or len(self._pool.rules) == known
            ):
                return

    def _refine(self, rules: list[int], others: list[int]) -> None:
        """Add each rule, tuned on the traces that `others` accept, and its neighbours."""
        pool = self._pool
        rejected = pool.as_flags(pool.rejected_by(others))
        for rule in rules:
            if (key := (rule, rejected.tobytes())) in self._tuned:
                continue
            self._tuned.add(key)
            tuned = self._tuner.tuned(pool.rules[rule], replace(self._goal, rejected=rejected))
            pool.add([tuned])
            if rule not in self._expanded:
                self._expanded.add(rule)
                pool.add(self._filler.neighbours(tuned))

    def _select(self) -> None:
        """Select the best rulebook that keeps to `--max-size` and `--max-rules`."""
        selector, most = self._selector, self._most_rules
        chosen = selector.within_size(selector.improve(self._chosen), self._problem.max_size)
        if most and len(chosen) > most:
            chosen = selector.within_count(chosen, most)
            chosen = selector.within_size(chosen, self._problem.max_size)[:most]
        if most and len(self._chosen) > most:
            self._chosen = chosen
        self._chosen = min(chosen, self._chosen, key=selector.score)

    def _best_of_each_family(self, others: list[int]) -> list[int]:
        """Rank the rules that could join the others, with one for those that differ in numbers."""
        best: dict[object, int] = {}
        for rule in self._selector.best_additions(others, _MOST_RANKED):
            best.setdefault(self._filler.family(self._pool.rules[rule]), rule)
        return list(best.values())

    def _misfit(self, lost: Floats, caught: Floats) -> Floats:
        if not self._problem.uncertainty.flips:
            return self._entropy(lost, caught)
        # At half weight, even a rule that rejects every trace would seem to tell the classes apart.
        positives, negatives = self._goal.weigh(np.ones(len(self._problem.sample), bool))
        tells_apart = lost * negatives < caught * positives
        return self._entropy(np.where(tells_apart, lost * _WEIGHT_IF_FLIPPED, positives), caught)

    def _errors(self, lost: Floats, caught: Floats) -> Floats:
        """Weigh the misclassified traces, less the constant weight of all negative ones."""
        return lost - caught

    def _is_perfect(self) -> bool:
        return bool((self._pool.rejected_by(self._chosen) == self._pool.negatives).all())
