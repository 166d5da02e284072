"""Chooses the formulas whose probability is computed, since that is too slow to do for all.

Counting the traces that a formula misses is fast, and a probable formula misses few. So the
candidates come in three passes, each of which hands them to the ranking:

1. the formulas of each size that miss the fewest traces as observed;
2. larger formulas: a list of rules, or else what heuristics can grow;
3. every small formula that could still beat the best, which makes the answer exact up to a size.

*Work* is the enumerator's measure of effort; a core does about 150 million units a second.
"""

from bisect import insort
from collections.abc import Generator, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice
from math import log

import numpy as np

from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.front import NO_LIMIT, ParetoFront
from ltlkit.engine.growers.grower import Grower
from ltlkit.engine.kernels import Objective
from ltlkit.learners.likely.prior import COST_PER_NODE, prior_cost
from ltlkit.learners.likely.ranking import Ranking
from ltlkit.logic.formula import Formula, Op
from ltlkit.problem.cost import LARGEST_SINGLE_RULE
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.rules.scout import Scout
from ltlkit.traces.uncertainty import Uncertainty

_RANDOM_TRACES = 256
"""Formulas that agree on the sample are still different answers; these traces keep them apart."""

# The first pass.
_CLASS_FACTORS = ((1, 1), (4, 1), (1, 4))
"""What a missed (positive, negative) counts for. Flips mostly break one class, such as the
positives of a G, so misses are also counted unevenly."""
_KEPT_PER_SIZE = 30
_TRIED_PER_SIZE = 20 * _KEPT_PER_SIZE
"""Most good formulas of a large size only respell a smaller one, so many more are tried."""
_SLACK_FACTOR, _SLACK_TRACES = 1.3, 3
"""A larger formula stays promising while it misses at most 30% and three traces more."""
_WORK_PER_FORMULA = 10_000
"""The time that Python takes to build a formula and compare it with the others, as work."""
_USUAL_GROWTH, _LEAST_GROWTH = 6, 2
"""The factor by which the work grows from one size to the next."""
_STORING_GROWTH = 3
"""Storing a size may take this many times the last size's work: half of what is expected."""
_WORK_FOR_LAST_SIZE = 48
"""The most that a size may be expected to take, in multiples of the work for round 0."""

# The second pass.
_MOST_ROUNDS = 3
_WORK_BEFORE_RULES = 3
"""Rules are tried before any size that would take this many times the work for round 0."""
_FEW_ATOMS = 4
"""With at most so many, rules wait for the whole first pass: it reaches the size of a usual rule,
and a list of several is unlikely."""
_UNEXPLAINED = 0.5
"""They are tried only if the best small formula leaves this share of the labels' entropy."""

# The third pass.
_WORK_FOR_ALL_CONTENDERS = 16
_WORK_FOR_STORING = 0.25
"""What the pass may take, and what storing one size may, in multiples of the work for round 0."""
_MOST_CONTENDERS_PER_SIZE = 2500
_MOST_CELLS_PER_SIZE = 1_500_000
"""Scoring takes longer the more cells are in doubt, so formulas times such cells is capped too."""
_COST_GRID_POINTS = 2000
"""At how many costs the least surprise is computed; a coarser grid only loosens the bound."""


class Screening:
    """One run of the `likely` learner."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._ranking = problem, Ranking(problem)
        as_observed = replace(problem, uncertainty=Uncertainty(), max_loss=Fraction(0))
        self._observed = Enumerator(as_observed, random_traces=_RANDOM_TRACES)
        self._bounds = dict.fromkeys(_CLASS_FACTORS, NO_LIMIT)
        """The score that a promising formula stays below, for each way of counting misses."""
        self._last_work = 0
        """What the last size of the first pass took."""

    def run(self) -> Iterator[Candidate]:
        """Yield the leading formulas as they change, and at last the final ranking."""
        has_few_atoms = len(self._problem.sample.atoms) <= _FEW_ATOMS
        first_work = _WORK_FOR_LAST_SIZE if has_few_atoms else _WORK_BEFORE_RULES
        screened_size = yield from self._score_promising(1, first_work)
        rulebooks = yield from self._score_rulebooks()
        # A rulebook that leaves much unexplained may only imitate a rule of the next few sizes.
        if not (self._is_led_by(rulebooks) and self._explains_labels(with_prior=False)):
            screened_size = yield from self._score_promising(screened_size + 1, _WORK_FOR_LAST_SIZE)
        if self._is_led_by(rulebooks):
            reason = "a list of rules, more probable than the promising smaller formulas"
            yield from self._ranking.conclude(reason)
            return
        yield from self._score_grown(screened_size)
        complete_size = yield from self._score_all_contenders(screened_size)
        scope = " and of the promising larger ones" if self._may_matter(complete_size + 1) else ""
        reason = f"the most probable of all formulas up to tree size {complete_size}{scope}"
        yield from self._ranking.conclude(reason)

    def _may_matter(self, size: int) -> bool:
        """Tell whether this size is allowed, and a perfect formula of it would enter the ranks."""
        is_allowed = size <= (self._problem.max_size or size)
        if self._problem.template and self._observed.has_nothing_new_from(size):
            return False
        return is_allowed and COST_PER_NODE * size < self._ranking.cutoff

    def _is_led_by(self, formulas: list[Formula]) -> bool:
        """Tell whether the best formula so far is one of these."""
        return any(leader in formulas for _, leader in self._ranking.ranked[:1])

    def _leader_fits(self, most_size: int) -> bool:
        """Tell whether the best formula so far is within a size, and needs no label to be wrong."""
        leaders = (leader for _, leader in self._ranking.ranked[:1])
        return any(f.tree_size <= most_size and not self._problem.cost(f) for f in leaders)

    def _explains_labels(self, *, with_prior: bool) -> bool:
        """Tell whether the leader's score, or its surprise alone, is far below that of guessing."""
        if not self._ranking.ranked:
            return False
        score, leader = self._ranking.ranked[0]
        remaining = score if with_prior else score - prior_cost(leader)
        return remaining < _UNEXPLAINED * log(2) * len(self._problem.sample)

    def _score_promising(self, first_size: int, most_work: int) -> Generator[Candidate, None, int]:
        """Score the formulas of each size that do best on the traces as observed.

        Stop before a size that would take over `most_work` times the work for round 0, and return
        the largest size that was reached.
        """
        enumerator, work_unit = self._observed, self._observed.work_for_round(0)
        slack = _SLACK_TRACES * int(self._problem.weights.max())
        bounds = self._bounds
        for size in count(first_size):
            expected_work = max(self._last_work * _USUAL_GROWTH, enumerator.least_work(size))
            if expected_work > most_work * work_unit or not self._may_matter(size):
                break
            work_before = enumerator.work
            enumerator.store_up_to(size, max(_STORING_GROWTH * self._last_work, work_unit))
            for factors, bound in bounds.items():
                found = self._best_of_size(enumerator.objective(*factors), size, bound)
                self._ranking.enter(formula for _, formula in found)
                if found:
                    least_score = found[0][0]
                    bounds[factors] = min(bound, int(_SLACK_FACTOR * least_score) + slack)
            # The first sizes pass in moments, and each formula that is reported has to be checked.
            yield from self._ranking.news(only_leader=enumerator.work < work_unit)
            # A template may have no instance of a size, which says nothing about the next.
            if spent := enumerator.work - work_before:
                self._last_work = max(spent, _LEAST_GROWTH * self._last_work)
        return size - 1

    def _best_of_size(
        self, objective: Objective, size: int, bound: int
    ) -> list[tuple[int, Formula]]:
        """Return the best new (score, formula) pairs of a size below `bound`, best first."""
        found: list[tuple[int, Formula]] = []

        def score_to_beat() -> int:
            return found[-1][0] if len(found) == _KEPT_PER_SIZE else bound

        formulas = self._observed.formulas(size, objective, score_to_beat)
        for formula, score, _ in islice(formulas, _TRIED_PER_SIZE):
            self._observed.add_work(_WORK_PER_FORMULA)
            if self._ranking.is_new(formula):
                insort(found, (score, formula), key=lambda pair: pair[0])
                del found[_KEPT_PER_SIZE:]
        return found

    def _score_rulebooks(self) -> Generator[Candidate, None, list[Formula]]:
        """Score conjunctions of rules, if the labels are far from explained.

        Return those of them that are too large to stand in for a single rule.
        """
        problem, ranking = self._problem, self._ranking
        is_explained = self._explains_labels(with_prior=True)
        if is_explained or problem.template or Op.AND not in problem.operators:
            return []
        scout, joined = Scout(problem), []
        for rulebook in scout.run_while_promising():
            formula = scout.as_one_formula(rulebook)
            if len(rulebook.rules) > 1 and self._may_matter(formula.tree_size):
                joined.append(formula)
                ranking.enter(filter(ranking.is_new, [formula]))
                yield from ranking.news()
        return [formula for formula in joined if formula.tree_size > LARGEST_SINGLE_RULE]

    def _score_grown(self, screened_size: int) -> Iterator[Candidate]:
        """Grow larger formulas and score them, in rounds, until a round keeps the same leader."""
        ranking = self._ranking
        grower = Grower(self._observed, ParetoFront(self._observed.problem, costs_are_exact=True))
        for round_number in range(_MOST_ROUNDS):
            old_leader = ranking.ranked[:1]
            if self._may_matter(screened_size + 1):
                ranking.enter(filter(ranking.is_new, grower.explore(round_number)))
                yield from ranking.news()
            # This aims at a formula that fits every trace as observed. If noise accounts for all
            # that a small formula misses, that would only memorise the noise, and slowly.
            if self._may_matter(screened_size + 1) and not self._leader_fits(screened_size):
                ranking.enter(filter(ranking.is_new, grower.complete(round_number)))
                yield from ranking.news()
            if ranking.ranked and ranking.ranked[:1] == old_leader:
                break

    def _score_all_contenders(self, largest_size: int) -> Generator[Candidate, None, int]:
        """Score every formula that could still beat the best one, size by size.

        A formula is skipped when the traces that it cannot fit, whatever has flipped, already
        make it too improbable. Stop when the rest are too many, and return the largest size that
        was finished.
        """
        problem, ranking, enumerator = self._problem, self._ranking, self._observed
        if problem.uncertainty.flips:
            enumerator = Enumerator(problem, random_traces=_RANDOM_TRACES)
        objective, work_unit = enumerator.objective(), enumerator.work_for_round(0)
        stop = enumerator.work + _WORK_FOR_ALL_CONTENDERS * work_unit
        grid = np.linspace(0, problem.weights.sum(), _COST_GRID_POINTS)
        costs = np.unique(grid.astype(np.int64))
        least_surprises = ranking.model.least_surprise(costs)
        doubted_cells = int((problem.judge.codes > 1).sum())
        most_formulas = min(_MOST_CONTENDERS_PER_SIZE, _MOST_CELLS_PER_SIZE // (doubted_cells + 1))
        for size in range(1, largest_size + 1):
            hopeless_costs = costs[COST_PER_NODE * size + least_surprises >= ranking.cutoff]
            bound = int(hopeless_costs[0]) if len(hopeless_costs) else NO_LIMIT
            enumerator.store_up_to(size, int(_WORK_FOR_STORING * work_unit))
            for number, (formula, _, _) in enumerate(enumerator.formulas(size, objective, bound)):
                if number == most_formulas or enumerator.work > stop:
                    yield from ranking.news()
                    return size - 1
                if ranking.is_new(formula):
                    ranking.enter([formula])
            yield from ranking.news()
        return largest_size
