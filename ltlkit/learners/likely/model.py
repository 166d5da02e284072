"""The two scores of a formula: by P(labels | traces) and by P(traces | labels).

Both are minus the log of a posterior, up to a constant. docs/likely.md explains them.
"""

from dataclasses import replace

import numpy as np

from ltlkit.learners.likely import kernels
from ltlkit.learners.likely.estimates import NOISE_LEVELS, Estimates
from ltlkit.learners.likely.kernels import Hypotheses, Numbers, Reals
from ltlkit.learners.likely.markov import Chains
from ltlkit.learners.likely.table import backward_table
from ltlkit.learning.problem import Problem
from ltlkit.logic.formula import BOOLEAN, Formula
from ltlkit.traces.sample import UNKNOWN, Sample, numbered_ids
from ltlkit.traces.uncertainty import Uncertainty

COST_PER_NODE = 1.6
"""There are about five times as many formulas with each further node."""
WRONG_LABELS = {1e-5: 0.8, 0.02: 0.06, 0.05: 0.06, 0.12: 0.05, 0.25: 0.03}
"""The possible shares of wrong labels, each with its prior probability."""
CLASS_ODDS = np.exp([-6.0, -3.0, -1.5, 0.0, 1.5, 3.0, 6.0])

_TIE_BREAK = 0.001
_ERRORS = np.array(list(WRONG_LABELS))
_ERROR_PRIORS = np.log(list(WRONG_LABELS.values()))


def prior_cost(formula: Formula) -> float:
    """Flatter formulas win a tie: those with fewer nodes under their temporal operators."""

    def nesting(part: Formula, below: list[int]) -> int:
        return sum(below) + (0 if part.op in BOOLEAN else part.tree_size - 1)

    return COST_PER_NODE * formula.tree_size + _TIE_BREAK * formula.fold(nesting)[formula]


def _distinct(problem: Problem) -> tuple[Sample, Reals]:
    """The distinct traces and what each counts for, shuffled so that the first are telling."""
    order = np.random.default_rng(problem.seed).permutation(len(problem.distinct))
    groups = [problem.distinct[n] for n in order]
    copies = np.array([len(group) * problem.weights[group[0]] for group in groups])
    return problem.sample.take([group[0] for group in groups]), copies * len(
        problem.sample
    ) / copies.sum()


class LabelModel:
    """P(labels | traces). It uses the chains only to weigh the estimates of a trace."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        sample, copies = _distinct(problem)
        self._estimates = Estimates(sample, problem.uncertainty, Chains.fitted_to(problem.sample))
        repeats = len(NOISE_LEVELS) * len(CLASS_ODDS)
        priors = np.tile(_ERROR_PRIORS, repeats) - np.log(repeats)
        self._given = Hypotheses(np.array(sample.labels, bool), copies, CLASS_ODDS, _ERRORS, priors)

    def score(self, formula: Formula, cutoff: float = np.inf) -> float:
        """A result above `cutoff` is only a lower bound."""
        prior, atoms = prior_cost(formula), tuple(sorted(formula.atoms))
        if self._problem.judge.certain:
            return prior + float(self.least_surprise(np.array([self._problem.cost(formula)]))[0])
        if prior > cutoff or (table := backward_table(formula, atoms)) is None:
            return np.inf
        view = self._estimates.view(atoms)
        return prior + kernels.surprise(view, table, self._given, cutoff - prior)

    def least_surprise(self, costs: Numbers) -> Reals:
        """A bound for formulas that miss traces of this weight, whichever estimate is taken."""
        count = len(self._problem.sample)
        wrong = costs[:, None] * count / self._problem.weights.sum()
        logs = wrong * np.log(_ERRORS) + (count - wrong) * np.log1p(-_ERRORS)
        surprise: Reals = -np.logaddexp.reduce(logs + _ERROR_PRIORS, axis=1)
        return surprise


class TraceModel:
    """P(traces | labels), if each class is drawn from the chains given its verdict."""

    def __init__(self, problem: Problem, chains: Chains) -> None:
        sample, self._copies = _distinct(problem)
        self._estimates = Estimates(sample, problem.uncertainty, chains)
        self._labels = np.array(sample.labels, bool)[:, None]
        self._chains_cost = -chains.log_probability(problem.sample)
        # A trace with every value lost stands for all traces of its length.
        lengths, self._length_of = np.unique(sample.lengths, return_inverse=True)
        cells, labels = (
            np.full((len(sample.atoms), lengths.sum()), UNKNOWN, np.int8),
            (None,) * len(lengths),
        )
        blanks = replace(
            sample, ids=numbered_ids(labels), labels=labels, lengths=lengths, cells=cells
        )
        self._blanks = Estimates(blanks, Uncertainty(), chains)

    def score(self, formula: Formula) -> float:
        atoms = tuple(sorted(formula.atoms))
        if (table := backward_table(formula, atoms)) is None:
            return np.inf
        shares = self._blanks.verdicts(atoms, table)[self._length_of, :1]
        within = self._estimates.verdicts(atoms, table) / np.maximum(shares, 1e-300)
        own, other = (
            np.where(self._labels == side, within[..., 1], within[..., 0]) for side in (True, False)
        )
        logs = np.log(own[..., None] * (1 - _ERRORS) + other[..., None] * _ERRORS + 1e-300)
        evidence = np.logaddexp.reduce(
            np.tensordot(self._copies, logs, 1) + _ERROR_PRIORS, axis=None
        )
        return prior_cost(formula) + self._chains_cost - float(evidence)
