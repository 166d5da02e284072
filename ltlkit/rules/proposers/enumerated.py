"""Proposes rules about atoms from the enumeration, aimed at what a rulebook still gets wrong."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from math import log

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.logic.formula import Formula
from ltlkit.logic.templates import split_into_rules
from ltlkit.problem.cost import NATS_PER_OPERATOR
from ltlkit.problem.problem import Problem
from ltlkit.rules.objective import Labels
from ltlkit.rules.proposer import Proposer, Standing
from ltlkit.rules.proposers.filler import Aim, Filler
from ltlkit.rules.proposers.shapes import Shapes, forbidding
import os
PW=float(os.environ.get("PW",.25))
from ltlkit.semantics.bits import Flags
from ltlkit.traces.uncertainty import Uncertainty

_LEAST_ROUNDS = 3
"""The third round reaches triggers and consequents of four nodes, over a dozen atoms."""
_MOST_NOISE, _NOISE_MARGIN = 0.04, 2
"""At most 4% of a class is put down to noise without a search; chance may double that."""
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


class Enumerated(Proposer):
    """Has the kernels try small formulas in the holes of templates, and in every part of a rule."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._shapes = Shapes(problem)
        self._tried: set[object] = set()
        """The rules whose neighbours are known, each with all that those depend on."""
        self._leads: dict[bytes, list[float]] = {}
        self._working: Numbers = np.arange(len(problem.sample))
        """The positions of the traces that the kernels see."""
        self._filler = self._new_filler(np.zeros(len(problem.sample), bool))

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return not (problem.template or problem.signals or problem.bounds or problem.wanted.all())

    def wants_round(self, standing: Standing) -> bool:
        if _leaves_only_noise(standing):
            # A second round may still find smaller rules that do the same.
            return standing.round < 2 and standing.has_paid
        has_lead = _is_worth_more(self._leads.get(standing.rejected.tobytes(), []))
        has_lead &= standing.round < 5 and not self.problem.declare
        return standing.round < _LEAST_ROUNDS or standing.has_paid or has_lead

    def new_rules(self, standing: Standing) -> Iterator[Formula]:
        if standing.chosen and len(self._working) < len(self.problem.sample):
            self._filler = self._new_filler(standing.rejected)
        if standing.round and _leaves_only_noise(standing):
            return
        filler, aim = self._filler, self._aim(standing, standing)
        work = self._work(min(standing.round, _LEAST_ROUNDS - 1))
        yield from self._split(self._shapes.from_built_in_templates(filler, aim, work))
        yield from self._split(self._shapes.from_open_templates(filler, aim, work))
        is_first = not (standing.round or standing.chosen)
        if not (self.problem.declare or is_first or _leaves_only_noise(standing) or standing.misfit < 15):
            yield from self._from_patterns(standing, aim)

    def _from_patterns(self, standing: Standing, aim: Aim) -> Iterator[Formula]:
        """Search for patterns with ever more work, until one pays or nothing leads further."""
        leads = self._leads.setdefault(standing.rejected.tobytes(), [])
        while len(leads) <= standing.round and _is_worth_more(leads):
            work, search = self._work(len(leads)), self._filler.pattern_search(aim)
            patterns = search.best(work*PW, 24)
            leads.append(search.lead)
            if os.environ.get("V"): print("round",standing.round,"lead",leads,standing.lost_and_caught, self._filler._store.largest_size, search.gain)
            yield from self._split(forbidding(one, self.problem.operators) for one in patterns)
            if search.gain > 20:
                break

    def replacements(self, rules: Sequence[int], standing: Standing) -> Iterator[Formula]:
        if self.problem.declare:
            return
        for rule in rules:
            yield from self.neighbours(rule, standing)
        attempt = standing.round, standing.rejected.tobytes()
        if attempt not in self._tried:
            self._tried.add(attempt)
            search = self._filler.pattern_search(self._aim(standing, standing.with_chosen([*standing.chosen, *rules])))
            patterns = search.best(self._work(min(standing.round,2))*float(os.environ.get("RW",.1)), 12)
            yield from self._split(forbidding(one, self.problem.operators) for one in patterns)

    def _work(self, round_number: int) -> float:
        """Give the work for each kind of attempt in a round."""
        return _FIRST_WORK * _WORK_GROWTH**round_number * max(self._filler.words / _USUAL_WORDS, 1)

    def neighbours(self, rule: int, standing: Standing) -> list[Formula]:
        # The neighbours of a Declare constraint would be no Declare constraints.
        if self.problem.declare or _leaves_only_noise(standing):
            return []
        fillings = _FIRST_FILLINGS * _FILLINGS_GROWTH ** ((standing.round + 1) // 2)
        if standing.formula(rule).tree_size > 17:
            fillings = 1
        caught = (standing.rejected & ~standing.objective.is_positive).tobytes()
        attempt = rule, fillings, caught, _extra_per_lost(standing)
        if attempt in self._tried:
            return []
        self._tried.add(attempt)
        aim = self._aim(standing, standing.with_chosen([*standing.chosen, rule]))
        found = self._filler.neighbours(standing.formula(rule), aim, fillings, _NEIGHBOURS_KEPT)
        return self._split(found)

    def _split(self, formulas: Iterable[Formula]) -> list[Formula]:
        """List the rules of these formulas. A conjunction counts as several, except in Declare."""
        if self.problem.declare:
            return list(formulas)
        return [rule for formula in formulas for rule in split_into_rules(formula)]

    def _aim(self, others: Standing, near: Standing) -> Aim:
        """Say what a rule gains or loses for each trace that it rejects beside the `others`.

        The kernels need a fixed figure for each trace, but the labels' entropy is not linear. So
        this takes its slope, at the rulebook `near`.
        """
        (positives, negatives), weights = near.objective.totals, near.objective.weights
        lost, caught = near.lost_and_caught
        positive_if_rejected = (lost + _PRESUMED_NOISE[0]) / (lost + caught + _PRESUMED_NOISE[1])
        positive_if_accepted = (positives - lost + 1) / (positives - lost + negatives - caught + 2)
        per_positive = log(positive_if_accepted / positive_if_rejected)
        per_negative = log((1 - positive_if_rejected) / (1 - positive_if_accepted))
        return Aim(
            accepted=~others.rejected[self._working],
            per_positive=(max(per_positive, _LEAST_SLOPE) + _extra_per_lost(near)) * weights[0],
            per_negative=max(per_negative, _LEAST_SLOPE) * weights[1],
            per_node=NATS_PER_OPERATOR,
        )

    def _new_filler(self, rejected: Flags) -> Filler:
        """Pack the sample for the kernels as it was observed, or part of it if it is large."""
        problem, sample = self.problem, self.problem.sample
        share = _MOST_WORKING_STEPS / sample.lengths.sum()
        count = max(int(share * len(sample)), _LEAST_WORKING_TRACES)
        if count < len(sample):
            self._working = self._most_telling_traces(rejected, count)
            sample = sample.take(self._working)
        plain = replace(problem, uncertainty=Uncertainty(), max_loss=Fraction(0), balance=False)
        return Filler(replace(plain, sample=sample, require=()))

    def _most_telling_traces(self, rejected: Flags, count: int) -> Numbers:
        """Draw traces of both classes, up to half of them among those that the rules miss."""
        wanted = self.problem.wanted
        is_wrong = rejected == wanted
        shuffled = np.random.default_rng(self.problem.seed).permutation(len(wanted))
        drawn = []
        for label in True, False:
            own = shuffled[wanted[shuffled] == label]
            wrong = own[is_wrong[own]][: count // 4]
            drawn += [wrong, own[~np.isin(own, wrong)][: count // 2 - len(wrong)]]
        return np.concatenate(drawn)


def _is_worth_more(leads):
    return len(leads) < 2 or (leads[-1] > 3 and len(leads) < 5)


def _leaves_only_noise(standing: Standing) -> bool:
    """Tell whether no more negative traces pass than noise would account for.

    The share of the positive traces that is lost shows how much noise there is.
    """
    (positives, negatives), (lost, caught) = standing.objective.totals, standing.lost_and_caught
    noise = min(lost / positives, _MOST_NOISE) if lost else 0.0
    return negatives - caught <= _NOISE_MARGIN * noise * negatives + 1e-9


def _extra_per_lost(standing: Standing) -> float:
    return standing.objective.extra_per_lost if isinstance(standing.objective, Labels) else 0.0
