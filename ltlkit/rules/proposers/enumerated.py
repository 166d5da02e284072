"""Proposes rules about atoms from the enumeration, aimed at what a rulebook still gets wrong."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from math import log

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.engine.patterns import Pattern
from ltlkit.logic.formula import Formula
from ltlkit.logic.templates import split_into_rules
from ltlkit.problem.cost import NATS_PER_OPERATOR
from ltlkit.problem.problem import Problem
from ltlkit.rules.objective import Labels
from ltlkit.rules.proposer import Proposer, Standing
from ltlkit.rules.proposers.filler import Aim, Filler
from ltlkit.rules.proposers.shapes import Shapes, forbidding
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.unfinished import with_unknown_ending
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
_LARGEST_TO_GROW = 17
"""A rule of a larger tree size is more likely a tangle than the truth, so it gets only atoms."""
_PATTERN_WORK, _REPLACEMENT_WORK, _PATTERNS_KEPT = 750_000, 600_000, 24
"""The work of the first search for patterns, and of a search in the place of some rules."""
_MOST_SEARCHES = 4
"""For the same open traces. Each has four times the work of the one before."""
_LEAST_LEAD, _CLEAR_GAIN = 3, 20
"""In nats: a lead that random labels do not give, and a gain that needs no further search."""
_MANY_OPEN = 0.1
"""If this share of the negative traces passes, a second search is made even without a lead."""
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
        """For a set of rejected traces, the lead that each search for patterns gave."""
        self._latest_lead = 0.0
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
        # Under `--noisy`, what two rounds leave of well explained labels is taken for noise.
        is_explained = self.problem.noisy and standing.misfit < standing.gain
        if standing.round < _LEAST_ROUNDS - is_explained or standing.has_paid:
            return True
        # Flips leave signs, which give a lead too. Lost traces show that there is such noise.
        lost, _ = standing.lost_and_caught
        if is_explained and lost and not _has_many_open(standing):
            return False
        return self._latest_lead > _LEAST_LEAD and self._wants_search(standing)

    def new_rules(self, standing: Standing) -> Iterator[Formula]:
        if standing.chosen and len(self._working) < len(self.problem.sample):
            self._filler = self._new_filler(standing.rejected)
        if standing.round and _leaves_only_noise(standing):
            return
        filler, aim = self._filler, self._aim(standing, standing)
        work = self._work(_FIRST_WORK, min(standing.round, _LEAST_ROUNDS - 1))
        yield from self._split(self._shapes.from_built_in_templates(filler, aim, work))
        yield from self._split(self._shapes.from_open_templates(filler, aim, work))
        # Patterns come a round behind the templates, which are cheaper and mostly enough.
        if standing.chosen or standing.round:
            yield from self._from_patterns(standing, aim, max(standing.round, 1))

    def replacements(self, rules: Sequence[int], standing: Standing) -> Iterator[Formula]:
        for rule in rules:
            yield from self.neighbours(rule, standing)
        attempt = standing.rejected.tobytes()
        if not self.problem.declare and attempt not in self._tried:
            self._tried.add(attempt)
            aim = self._aim(standing, standing.with_chosen([*standing.chosen, *rules]))
            found = self._filler.patterns(aim, self._work(_REPLACEMENT_WORK), _PATTERNS_KEPT)
            yield from self._forbidding(found.patterns)

    def neighbours(self, rule: int, standing: Standing) -> list[Formula]:
        # The neighbours of a Declare constraint would be no Declare constraints.
        if self.problem.declare or _leaves_only_noise(standing):
            return []
        fillings = _FIRST_FILLINGS * _FILLINGS_GROWTH ** min((standing.round + 1) // 2, 2)
        if standing.formula(rule).tree_size > _LARGEST_TO_GROW:
            fillings = 1
        caught = (standing.rejected & ~standing.objective.is_positive).tobytes()
        attempt = rule, fillings, caught, _extra_per_lost(standing)
        if attempt in self._tried:
            return []
        self._tried.add(attempt)
        aim = self._aim(standing, standing.with_chosen([*standing.chosen, rule]))
        found = self._filler.neighbours(standing.formula(rule), aim, fillings, _NEIGHBOURS_KEPT)
        return self._split(found)

    def _from_patterns(self, standing: Standing, aim: Aim, searches: int) -> Iterator[Formula]:
        """Search for patterns with ever more work, until one pays or nothing leads further."""
        leads = self._leads.setdefault(standing.rejected.tobytes(), [])
        while len(leads) < searches and self._wants_search(standing):
            work = self._work(_PATTERN_WORK, len(leads))
            found = self._filler.patterns(aim, work, _PATTERNS_KEPT)
            leads.append(found.lead)
            self._latest_lead = found.lead
            yield from self._forbidding(found.patterns)
            if found.gain > _CLEAR_GAIN:
                break

    def _wants_search(self, standing: Standing) -> bool:
        """Tell whether the negative traces that pass have earned one more search for patterns.

        They have if some pattern tells them from the positive ones, which none does for noise.
        """
        is_patching = standing.selector.price_factor < 1
        if self.problem.declare or is_patching or _leaves_only_noise(standing, margin=1):
            return False
        if not (leads := self._leads.get(standing.rejected.tobytes())):
            return True
        if self.problem.max_size:
            return False  # What a deeper search finds is larger, and would be turned away.
        if len(leads) == 1 and _has_many_open(standing):
            return True
        return leads[-1] > _LEAST_LEAD and len(leads) < _MOST_SEARCHES

    def _forbidding(self, patterns: Iterable[Pattern]) -> list[Formula]:
        return self._split(forbidding(one, self.problem.operators) for one in patterns)

    def _work(self, first: int, steps: int = 0) -> float:
        """Scale an amount of work to the sample, and let it grow so many times."""
        return float(first * _WORK_GROWTH**steps * max(self._filler.words / _USUAL_WORDS, 1))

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
        return Filler(replace(plain, sample=with_unknown_ending(sample), require=()))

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


def _leaves_only_noise(standing: Standing, margin: float = _NOISE_MARGIN) -> bool:
    """Tell whether no more negative traces pass than noise would account for.

    The share of the positive traces that is lost shows how much noise there is. `margin` is the
    factor on that which is allowed for chance.
    """
    (positives, negatives), (lost, caught) = standing.objective.totals, standing.lost_and_caught
    noise = min(lost / positives, _MOST_NOISE) if lost else 0.0
    return negatives - caught <= margin * noise * negatives + 1e-9


def _has_many_open(standing: Standing) -> bool:
    negatives, caught = standing.objective.totals[1], standing.lost_and_caught[1]
    return negatives - caught > _MANY_OPEN * negatives


def _extra_per_lost(standing: Standing) -> float:
    return standing.objective.extra_per_lost if isinstance(standing.objective, Labels) else 0.0
