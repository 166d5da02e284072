"""Proposes rules with thresholds and time bounds, with rough numbers that the tuner then fits.

Each round offers a richer kind of rule, for as long as the labels are not explained:

0. rules about two literals, and tests of a signal's level in a window;
1. further rules about two literals that have a bound, and rules with one more literal;
2. rules of any shape, over the atoms and the best comparisons so far;
3. tests of a signal's slopes and bends, alone or as exceptions to a rule.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ltlkit.logic.formula import Formula, conjunction
from ltlkit.logic.templates import is_propositional
from ltlkit.logic.vocabulary import without_bounds
from ltlkit.problem.cost import Prices
from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import Driver
from ltlkit.rules.numbers.bounds import with_one_operand_less
from ltlkit.rules.numbers.focus import Focus, focus_on
from ltlkit.rules.numbers.literals import has_only_levels, is_plain, literals_of
from ltlkit.rules.numbers.pairs import propose_pairs, propose_triples
from ltlkit.rules.numbers.tuner import Tuner
from ltlkit.rules.numbers.windows import propose_windows
from ltlkit.rules.objective import Labels
from ltlkit.rules.proposer import Proposer, Standing
from ltlkit.rules.proposers.enumerated import Enumerated
from ltlkit.semantics.bits import Bits, Flags

FOCUS, _FOCUS_FOR_SHAPES = 200, 60
"""How many traces of each class the proposers see. There are far more tests of shape."""
AMPLE_EVIDENCE = 30
"""In nats. A rulebook that gains this much is no lucky pick among millions of tests."""
LITTLE_MISFIT = 5
"""In nats. No rule pays for explaining less than this."""
_DEADLINES_TUNED = 24
"""How many rules with a bound get a second chance, if the first round leaves labels unexplained."""
_GROWN_PER_ROUND = 2
"""How many rules, besides the chosen ones, are tried with one more literal."""
_SOURCES_OF_ATOMS, _COMPARISONS_AS_ATOMS = 7, 8
"""The search for rules of any shape gets so many comparisons, from the chosen rules and so many
others. Each atom slows it down."""


class Thresholds(Proposer):
    """Proposes rules about signals and atoms, for traces of both classes."""

    rounds = 4

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._sample = replace(problem.sample, tolerance={})
        self._rng = np.random.default_rng(problem.seed)
        self._tuner, self._prices = Tuner(problem), Prices.of(problem)
        self._retuned: set[Formula] = set()

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        has_numbers = bool(problem.signals or problem.bounds)
        return has_numbers and not (problem.template or problem.wanted.all())

    def wants_round(self, standing: Standing) -> bool:
        return standing.round < self.rounds and not _is_explained(standing)

    def new_rules(self, standing: Standing) -> Iterator[Formula]:
        if _is_explained(standing):
            return
        # Without atoms, and with little evidence, rules about several literals fit by chance.
        is_promising = bool(self._sample.atoms) or standing.gain >= AMPLE_EVIDENCE
        if standing.round == 0:
            yield from self._about_literals(propose_pairs, standing)
            yield from self._windows(self._focus(standing, FOCUS), of_shape=False)
        if standing.round == 1 and is_promising:
            yield from self._deadlines(standing.with_chosen(()))
            yield from self._about_literals(propose_triples, standing)
            yield from self._grown(standing)
        if standing.round == 2 and is_promising:
            yield from self._of_any_shape(standing)
        # Lower prices mean that every kind of rule is needed to meet a `--max-loss`.
        if standing.round >= 3 or standing.selector.price_factor < 1:
            yield from self._windows(self._focus(standing, _FOCUS_FOR_SHAPES), of_shape=True)
            yield from self._exceptions(standing)

    def _about_literals(
        self, propose: Callable[..., list[Formula]], standing: Standing
    ) -> list[Formula]:
        if not (self._literals and (focus := self._focus(standing, FOCUS))):
            return []
        operators = self.problem.allowed_operators
        return propose(focus, self._literals, self._tuner.rulers, operators, self._prices)

    def _windows(self, focus: Focus | None, *, of_shape: bool) -> list[Formula]:
        signals = self.problem.signals
        return propose_windows(focus, signals, self._prices, of_shape=of_shape) if focus else []

    def _deadlines(self, empty: Standing) -> Iterator[Formula]:
        """Propose the best plain rules that have a bound, each tuned as if it were the only rule.

        With a rough threshold and a rough bound, even the true rule can rank too low to be tuned.
        """
        ranked = map(empty.formula, empty.contenders())
        bounded = [rule for rule in ranked if is_plain(rule) and not has_only_levels(rule)]
        for rule in [rule for rule in bounded[:_DEADLINES_TUNED] if rule not in self._retuned]:
            self._retuned.add(rule)
            yield self._tuner.tuned(rule, empty.goal)

    def _grown(self, standing: Standing) -> Iterator[Formula]:
        """Propose the most promising rules with one more literal in one of their conditions."""
        promising = *standing.chosen, *standing.contenders()[:_GROWN_PER_ROUND]
        for rule in map(standing.formula, promising):
            operands = (arg for part in rule.subformulas() for arg in part.args)
            for condition in dict.fromkeys(filter(is_propositional, operands)):
                for literal in self._literals:
                    yield rule.replace({condition: condition & literal})
                    yield rule.replace({condition: condition | literal})

    def _of_any_shape(self, standing: Standing) -> Iterator[Formula]:
        """Propose the rules that a search without numbers finds, with comparisons as atoms."""
        promising = *standing.chosen, *standing.contenders()[:_SOURCES_OF_ATOMS]
        rules = conjunction(without_bounds(standing.formula(rule)) for rule in promising)
        sample, bits = replace(self._sample, measures=None), Bits(self._sample)
        for comparison in rules.comparisons[:_COMPARISONS_AS_ATOMS]:
            sample = sample.with_cells(comparison, bits.cells(comparison))
        plain = replace(self.problem, sample=sample, signals=(), bounds=False, max_rules=None)
        for rulebook in Driver(plain, Labels.of(plain), [Enumerated(plain)]).run():
            for rule in rulebook.rules:
                yield (shorter := self._tuner.folded(rule))
                if shorter != rule:
                    # Lacking bounds, that search spells a window out, and in pieces.
                    others = conjunction(other for other in rulebook.rules if other != rule)
                    goal = standing.objective.goal(self._tuner.violated(others))
                    for pruned in with_one_operand_less(shorter):
                        yield self._tuner.tuned(pruned, goal)

    def _exceptions(self, standing: Standing) -> Iterator[Formula]:
        """Propose `rule | test` for each chosen rule, to spare the positive traces it rejects."""
        for rule in standing.chosen:
            among = standing.with_chosen([rule]).rejected
            focus = self._focus(standing.without(rule), FOCUS, among)
            if focus and focus.positives:
                for test in self._windows(focus, of_shape=False):
                    yield standing.formula(rule) | test

    def _focus(self, standing: Standing, most: int, among: Flags | None = None) -> Focus | None:
        """Draw up to `most` traces of each class, from those that the chosen rules accept."""
        among = np.ones(len(self._sample), bool) if among is None else among
        return focus_on(self._sample, standing.goal, among, most, self._rng)

    @cached_property
    def _literals(self) -> list[Formula]:
        return list(filter(self.problem.allows, literals_of(self._sample, self.problem.signals)))


def _is_explained(standing: Standing) -> bool:
    little = LITTLE_MISFIT * standing.selector.price_factor
    return bool(standing.chosen) and standing.misfit <= little
