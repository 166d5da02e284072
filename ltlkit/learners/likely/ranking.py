"""The most probable formulas so far, and their final order.

A formula's *score* is minus the log of its probability, so lower is better. It is its prior cost
plus the *surprise* of the sample. Formulas are ranked by the surprise of the labels. Those
that explain the labels about as well as the leader are its *rivals*. At the end, if the sample
suits the Markov model, the surprise of the traces themselves decides among the rivals.
"""

from bisect import insort
from collections.abc import Iterable, Iterator

import numpy as np

from ltlkit.learners.likely.markov import MarkovModel, looks_markov
from ltlkit.learners.likely.model import LabelModel, TraceModel
from ltlkit.learners.likely.prior import COST_PER_NODE, prior_cost
from ltlkit.learners.likely.rates import fitted_scores
from ltlkit.logic.formula import Formula
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.semantics.bits import Bits
from ltlkit.traces.random_traces import random_test_traces

_RIVAL_SURPRISE = 2.5
"""A rival's surprise is at most this much above the leader's: a factor of about 12."""
_RIVAL_EXTRA_NODES = 3
"""Rivals are sought up to this many nodes larger than the leader."""
_MOST_RIVALS = 600
"""Only the best so many are scored again, which bounds the time that it takes."""
_DOUBTED_SHARE, _MOST_DOUBTED = 0.25, 60
"""The surprise of the labels rests on rough rates for the atoms, so its error grows with it. For
the best 60 formulas, the margin is therefore wider by a quarter of the leader's surprise."""
_RESCORED_PER_ANSWER = 4
"""For each answer wanted, this many leading formulas are scored again, rivals or not."""
_MOST_BLANK_STEPS = 2000
"""TraceModel reads one blank trace of each length. Beyond this many steps in all, it is skipped."""
_SMALLEST_CLASS = 3
"""A class gets a Markov model of its own only if it has one in this many of the traces."""
_TEST_TRACES = 1024
_LONGEST_TEST_TRACE = 12
"""The random traces that tell apart formulas which agree on the sample: how many, and how long."""


class Ranking:
    """Scores the formulas that it is given, and keeps the best of each fingerprint in order."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.model = LabelModel(problem)
        self._test_traces = Bits(
            random_test_traces(problem.sample.atoms, _TEST_TRACES, longest=_LONGEST_TEST_TRACE)
        )
        self._markov_models = _suitable_markov_models(problem)
        self._least_size_by_fingerprint: dict[bytes, int] = {}
        self._entry_by_fingerprint: dict[bytes, tuple[float, Formula]] = {}
        self.ranked: list[tuple[float, Formula]] = []
        """Pairs of score and formula, best first."""
        self._reported: dict[Formula, float] = {}

    @property
    def cutoff(self) -> float:
        """The score to stay below, to be one of the answers wanted or a possible rival."""
        if len(self.ranked) < self._problem.top:
            return np.inf
        margin = _RIVAL_SURPRISE + _RIVAL_EXTRA_NODES * COST_PER_NODE if self._markov_models else 0
        return max(self.ranked[self._problem.top - 1][0], self.ranked[0][0] + margin)

    def is_new(self, formula: Formula) -> bool:
        """Tell whether this is the smallest formula yet with its fingerprint, and remember it."""
        fingerprint = self._fingerprint(formula)
        least_size = self._least_size_by_fingerprint.get(fingerprint)
        if least_size is not None and least_size <= formula.tree_size:
            return False
        self._least_size_by_fingerprint[fingerprint] = formula.tree_size
        return True

    def enter(self, formulas: Iterable[Formula]) -> None:
        """Score formulas, and rank those that beat the cutoff and stay within the largest loss.

        Each replaces any earlier one with its fingerprint, so filter them by `is_new` first.
        """
        problem = self._problem
        for formula in formulas:
            score = self.model.score(formula, self.cutoff)
            if score < self.cutoff and (
                not problem.limits_loss or problem.cost(formula) <= problem.budget
            ):
                fingerprint = self._fingerprint(formula)
                if fingerprint in self._entry_by_fingerprint:
                    self.ranked.remove(self._entry_by_fingerprint[fingerprint])
                self._entry_by_fingerprint[fingerprint] = score, formula
                insort(self.ranked, (score, formula), key=lambda pair: pair[0])

    def news(self, *, only_leader: bool = False) -> Iterator[Candidate]:
        """Yield the leading formulas that have not been yielded before."""
        for score, formula in self.ranked[: 1 if only_leader else self._problem.top]:
            if formula not in self._reported:
                self._reported[formula] = score
                yield Candidate(formula, score=score)

    def conclude(self, reason: str) -> Iterator[Candidate]:
        """Yield the answers with their final scores. The winner carries `reason`."""
        final = sorted(self._final_scores().items(), key=lambda pair: pair[1])
        # What was reported earlier gets its final score before the winners take their places.
        for formula, score in final:
            if formula in self._reported:
                yield Candidate(formula, score=score)
        for place, (formula, score) in enumerate(final[: self._problem.top]):
            yield Candidate(formula, score=score, reason=None if place else reason)

    def _final_scores(self) -> dict[Formula, float]:
        """Score the leading formulas again by TraceModel if it applies, or else keep the scores."""
        scores = self._reported | {formula: score for score, formula in self.ranked}
        if not (self._markov_models and self.ranked):
            return scores
        best_score, leader = self.ranked[0]
        models = (TraceModel(self._problem, markov) for markov in self._markov_models)
        model = min(models, key=lambda each: each.score(leader))
        if not np.isfinite(model.score(leader)):
            return scores
        rivals = self._rivals()
        leading = [f for _, f in self.ranked[: _RESCORED_PER_ANSWER * self._problem.top]]
        others = [f for f in dict.fromkeys([*leading, *self._reported]) if f not in rivals]
        of_traces = fitted_scores(model, rivals, others)
        # The two kinds of score are made comparable by giving the leader the same under both.
        shift = best_score - of_traces[leader]
        # The traces may count against the other formulas too, but never for them.
        of_others = {f: max(scores[f], of_traces[f] + shift) for f in others}
        return of_others | {f: of_traces[f] + shift for f in rivals}

    def _rivals(self) -> list[Formula]:
        """List the formulas that predict the labels about as well as the leader, best first."""
        surprises = {formula: score - prior_cost(formula) for score, formula in self.ranked}
        of_leader = surprises[self.ranked[0][1]]
        rivals = []
        for place, (formula, surprise) in enumerate(surprises.items()):
            doubt = _DOUBTED_SHARE * of_leader if place < _MOST_DOUBTED else 0
            if surprise <= of_leader + _RIVAL_SURPRISE + doubt:
                rivals.append(formula)
        return rivals[:_MOST_RIVALS]

    def _fingerprint(self, formula: Formula) -> bytes:
        """Pack the formula's verdicts on the random test traces and on the sample."""
        trace_sets = self._test_traces, self._problem.judge.bits
        return b"".join(np.packbits(bits.verdicts(formula)).tobytes() for bits in trace_sets)


def _suitable_markov_models(problem: Problem) -> list[MarkovModel]:
    """Fit a Markov model to the whole sample and to each class, where it passes the test.

    A class that random traces seldom fall into is far from the model, and spoils the test of the
    whole sample. The other class may still pass alone.
    """
    sample = problem.sample
    if np.unique(sample.lengths).sum() > _MOST_BLANK_STEPS:
        return []
    classes = [sample.take(np.flatnonzero(problem.wanted == label)) for label in (True, False)]
    return [
        MarkovModel.fitted_to(part)
        for part in (sample, *classes)
        if _SMALLEST_CLASS * len(part) >= len(sample) and looks_markov(part)
    ]
