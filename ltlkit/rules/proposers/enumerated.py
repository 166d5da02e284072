"""Proposes rules for a labelled sample, aimed at what a rulebook still gets wrong."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from math import log

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.logic.formula import Formula
from ltlkit.logic.templates import split_into_rules
from ltlkit.problem.problem import Problem
from ltlkit.rules.proposers.filler import Aim, Filler
from ltlkit.rules.proposers.shapes import Shapes
from ltlkit.rules.selection import Pool
from ltlkit.traces.uncertainty import Uncertainty

_NATS_PER_NODE = 2.0
"""The price of an average node, which steers the kernels."""
_FIRST_WORK, _WORK_GROWTH = 3_000_000, 4
"""The work for each size of trigger in round 0, and the factor for each further round."""
_USUAL_WORDS = 200
"""A sample that packs into more words than this gets more work, in proportion."""
_FIRST_FILLINGS, _FILLINGS_GROWTH = 250, 5
"""How many formulas are tried as a rule's new part in round 0, and its growth every two rounds."""
_NEIGHBOURS_KEPT = 12
"""How many of the best changes to one rule enter the pool."""
_PRESUMED_NOISE = (1, 20)
"""Until rules have rejected many traces, it is presumed that 1 in 20 of those will be positive."""
_LEAST_SLOPE = 0.05
"""In nats a trace, so that neither class is ever ignored, however rare the other is."""
_MOST_WORKING_STEPS = 24_000
_LEAST_WORKING_TRACES = 256
"""A larger sample gets its proposals from a part of it. Selection always sees all traces."""


class Proposer:
    """Adds rules to a pool. Rulebooks are given as lists of the pool's rule numbers."""

    def __init__(self, problem: Problem, pool: Pool) -> None:
        self._problem, self._pool = problem, pool
        self._shapes = Shapes(problem)
        self._tried: set[object] = set()
        """The rules whose neighbours are known, each with all that those depend on."""
        self._working: Numbers = np.arange(len(problem.sample))
        """The positions of the traces that the kernels see."""
        self._filler = self._new_filler([])
        self.extra_per_positive = 0.0
        """In nats. Raise it to be offered rules that are gentler with the positive traces."""

    def focus_on(self, rulebook: Sequence[int]) -> None:
        """If the kernels see only part of the sample, show them the part that matters most now."""
        if rulebook and len(self._working) < len(self._problem.sample):
            self._filler = self._new_filler(rulebook)

    def add_new_rules(self, others: Sequence[int], round_number: int) -> None:
        """Propose rules of every shape, as additions to the `others`."""
        filler, aim = self._filler, self._aim(others)
        work = _FIRST_WORK * _WORK_GROWTH**round_number * max(filler.words / _USUAL_WORDS, 1)
        self._add(self._shapes.from_built_in_templates(filler, aim, work))
        self._add(self._shapes.from_open_templates(filler, aim, work))

    def add_neighbours(self, rules: list[int], others: Sequence[int], round_number: int) -> None:
        """Propose the best changes to each of these rules, as additions to the `others`."""
        pool = self._pool
        fillings = _FIRST_FILLINGS * _FILLINGS_GROWTH ** ((round_number + 1) // 2)
        caught = (pool.rejected_by(others) & pool.negatives).tobytes()
        for rule in rules:
            attempt = rule, fillings, caught, self.extra_per_positive
            if attempt not in self._tried:
                self._tried.add(attempt)
                aim = self._aim(others, also=[rule])
                self._add(
                    self._filler.neighbours(pool.rules[rule], aim, fillings, _NEIGHBOURS_KEPT)
                )

    def _add(self, formulas: Iterable[Formula]) -> None:
        """Add formulas to the pool. A conjunction counts as several rules, except in Declare."""
        if not self._problem.declare:
            formulas = (rule for formula in formulas for rule in split_into_rules(formula))
        self._pool.add(formulas)

    def _aim(self, others: Sequence[int], also: Sequence[int] = ()) -> Aim:
        """Say what a rule gains or loses for each trace that it rejects beside the `others`.

        The kernels need a fixed figure for each trace, but the labels' entropy is not linear. So
        this takes its slope, at the rulebook made of `others` and `also`.
        """
        pool = self._pool
        positives, negatives = pool.weigh(pool.positives | pool.negatives)
        lost, caught = pool.weigh(pool.rejected_by([*others, *also]))
        positive_if_rejected = (lost + _PRESUMED_NOISE[0]) / (lost + caught + _PRESUMED_NOISE[1])
        positive_if_accepted = (positives - lost + 1) / (positives - lost + negatives - caught + 2)
        per_positive = log(positive_if_accepted / positive_if_rejected)
        per_negative = log((1 - positive_if_rejected) / (1 - positive_if_accepted))
        return Aim(
            accepted=~pool.as_flags(pool.rejected_by(others))[self._working],
            per_positive=(max(per_positive, _LEAST_SLOPE) + self.extra_per_positive)
            * pool.weights[0],
            per_negative=max(per_negative, _LEAST_SLOPE) * pool.weights[1],
            per_node=_NATS_PER_NODE,
        )

    def _new_filler(self, rulebook: Sequence[int]) -> Filler:
        """Pack the sample for the kernels as it was observed, or part of it if it is large."""
        problem, sample = self._problem, self._problem.sample
        share = _MOST_WORKING_STEPS / sample.lengths.sum()
        count = max(int(share * len(sample)), _LEAST_WORKING_TRACES)
        if count < len(sample):
            self._working = self._most_telling_traces(rulebook, count)
            sample = sample.take(self._working)
        plain = replace(problem, uncertainty=Uncertainty(), max_loss=Fraction(0), balance=False)
        return Filler(replace(plain, sample=sample, require=()))

    def _most_telling_traces(self, rulebook: Sequence[int], count: int) -> Numbers:
        """Draw traces of both classes, up to half of them among those that the rules miss."""
        wanted = self._problem.wanted
        is_wrong = self._pool.as_flags(self._pool.rejected_by(rulebook)) == wanted
        shuffled = np.random.default_rng(self._problem.seed).permutation(len(wanted))
        drawn = []
        for label in True, False:
            own = shuffled[wanted[shuffled] == label]
            wrong = own[is_wrong[own]][: count // 4]
            drawn += [wrong, own[~np.isin(own, wrong)][: count // 2 - len(wrong)]]
        return np.concatenate(drawn)
