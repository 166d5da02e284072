"""What the rules are for: the evidence, and how well a rulebook explains it.

An objective has a sample, whose traces are the columns of the pool. A rulebook *loses* the positive
ones that it rejects, and *catches* the negative ones. `Labels` is the objective for traces of both
classes. `log_objective.py` has the one for a log without negative traces, and
`long_runs/objective.py` that for a few long runs.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ltlkit.logic.formula import Formula
from ltlkit.problem.cost import Floats, Misfit, Prices, label_entropy
from ltlkit.problem.problem import Problem
from ltlkit.rules.pool import Pool
from ltlkit.semantics.bits import Flags
from ltlkit.traces.sample import Sample

LOST_SHARE_IF_FLIPPED = 0.5
"""A flip turns a positive trace into one that breaks a rule, but often leaves telltale signs. At
full weight, rules would be bent to spot those signs, and be wrong on clean traces."""


@dataclass(frozen=True)
class Goal:
    """How a set of rejected traces is scored, and what the other rules reject already."""

    misfit: Misfit
    weights: Floats
    """What each trace counts for."""
    is_positive: Flags
    rejected: Flags

    def weigh(self, traces: Flags) -> tuple[Floats, Floats]:
        """Sum the weights of the positive and of the negative traces, in each row of flags."""
        positive = self.weights * self.is_positive
        return traces @ positive, traces @ (self.weights - positive)

    def misfit_with(self, also_rejected: Flags) -> Floats:
        """Give the misfit if these traces are rejected too, for each row of flags."""
        return self.misfit(*self.weigh(self.rejected | also_rejected))


class Objective(ABC):
    """The evidence that a search has to explain."""

    sample: Sample
    weights: tuple[float, float] = (1.0, 1.0)
    """What a positive and a negative trace count for. An unlabelled trace is positive."""

    @abstractmethod
    def misfit(self, lost: Floats, caught: Floats) -> Floats:
        """Give the nats that are left to explain, by the weights of the rejected traces."""

    def admits(self, rule: Formula) -> bool:
        """Tell whether a rule may be taken at all, however much it would explain."""
        return True

    def may_admit(self, exceptions: Floats, activations: Floats) -> Flags:
        """Tell, by their counts in the positive traces, which rules `admits` might take."""
        return np.ones(exceptions.shape, bool)

    def empty_pool(self, prices: Prices) -> Pool:
        return Pool(self.sample, prices, self.weights)

    @cached_property
    def is_positive(self) -> Flags:
        return np.array([label is not False for label in self.sample.labels], bool)

    @cached_property
    def totals(self) -> tuple[float, float]:
        """The weights of all positive and of all negative traces."""
        positives = int(self.is_positive.sum())
        return positives * self.weights[0], (len(self.is_positive) - positives) * self.weights[1]

    def goal(self, rejected: Flags) -> Goal:
        """Pose the goal for one more rule, given the traces that the others reject."""
        weights = np.where(self.is_positive, *self.weights)
        return Goal(self.misfit, weights, self.is_positive, rejected)


@dataclass(frozen=True)
class Labels(Objective):
    """Explain the labels of the traces. Numbers are read as they are, without their tolerance."""

    sample: Sample
    weights: tuple[float, float] = (1.0, 1.0)
    lost_share: float = 1.0
    """What share of the lost traces is held against the rules, and not put down to flips."""
    extra_per_lost: float = 0.0
    """In nats. Raise it to get rules that are gentler with the positive traces."""

    @classmethod
    def of(cls, problem: Problem) -> "Labels":
        """Weigh the classes as the problem does, but so that the average trace counts for 1."""
        scale = len(problem.sample) / problem.weights.sum()
        positive, negative = (
            float(problem.weights[problem.wanted == label].max(initial=1) * scale)
            for label in (True, False)
        )
        lost_share = LOST_SHARE_IF_FLIPPED if problem.uncertainty.flips else 1.0
        return cls(replace(problem.sample, tolerance={}), (positive, negative), lost_share)

    def misfit(self, lost: Floats, caught: Floats) -> Floats:
        positives, negatives = self.totals
        # At less than full weight, even a rule that rejects every trace would seem of use.
        tells_apart = lost * negatives < caught * positives
        counted = np.where(tells_apart, lost * self.lost_share, positives)
        return label_entropy(positives, negatives)(counted, caught) + self.extra_per_lost * lost
