"""How probable a formula is, given a sample with flipped cells, lost values and wrong labels.

The idea. An *estimate* of a trace is a clean trace that may have been recorded as it. It is too
easy to ask only that some estimate gets the trace's label: a formula that reads an uncertain cell
passes whatever the label is. So each estimate is weighed by its probability. A formula is good if
most of that weight lies on estimates whose verdict is the label.

An example, with round numbers. Of 20 traces, the positive ones were recorded with a and b true, and
the negative ones with both false. The cell of a may have flipped, with probability 0.2; b is
certain. Both `a` and `b` fit every trace, and so does `!a`, by flipping every time.

    formula   P(one label)   surprise = -log P(all 20)   + prior cost = score
    b         1.0             0.0                           2.6
    a         0.8             4.5                           7.1
    !a        0.2            32.2                          36.4

A *score* is minus the log of the formula's probability, up to a constant, so lower is better: `b`
is e^4.5, or about 90, times as probable as `a`. The real model is not told the rate of flips, the
share of wrong labels or how the classes were sampled. It averages over a few values of each.

There are two scores. `LabelModel` uses P(labels | traces), as above, and ranks all formulas.
`TraceModel` uses P(traces | labels), which assumes more, and decides among close rivals.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from ltlkit.learners.likely import kernels
from ltlkit.learners.likely.kernels import TINY, Floats, Integers, LabelAssumptions
from ltlkit.learners.likely.markov import MarkovModel
from ltlkit.learners.likely.noise import NOISE_LEVELS, NoisyTraces
from ltlkit.learners.likely.prior import COST_PER_NODE, prior_cost
from ltlkit.learners.likely.table import backward_table
from ltlkit.logic.formula import Formula
from ltlkit.problem.problem import Problem
from ltlkit.traces.sample import UNKNOWN, Sample, numbered_ids
from ltlkit.traces.uncertainty import Uncertainty

WRONG_LABELS = {1e-5: 0.8, 0.02: 0.06, 0.05: 0.06, 0.12: 0.05, 0.25: 0.03}
"""The possible shares of wrong labels, each with its prior probability."""
CLASS_ODDS = np.exp([-6.0, -3.0, -1.5, 0.0, 1.5, 3.0, 6.0])
"""The possible factors by which the sample favours traces that satisfy the true formula."""

_ERROR_RATES = np.array(list(WRONG_LABELS))
_ERROR_LOG_PRIORS = np.log(list(WRONG_LABELS.values()))


def _distinct_traces(problem: Problem) -> tuple[Sample, Floats]:
    """Return the distinct traces, and how many traces each stands for once classes are weighted.

    They are shuffled so that both classes come early, and scoring a bad formula can stop soon.
    """
    order = np.random.default_rng(problem.seed).permutation(len(problem.distinct))
    groups = [problem.distinct[n] for n in order]
    weights = np.array([len(group) * problem.weights[group[0]] for group in groups])
    copies = weights * len(problem.sample) / weights.sum()
    return problem.sample.take([group[0] for group in groups]), copies


class LabelModel:
    """Scores a formula by P(labels | traces): how well it predicts each trace's label.

    The Markov model only weighs a trace's estimates against each other, so it may be rough.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        sample, copies = _distinct_traces(problem)
        markov = MarkovModel.fitted_to(problem.sample)
        self._traces = NoisyTraces(sample, problem.uncertainty, markov)
        # Every pair of a noise level and class odds is equally probable.
        pairs = len(NOISE_LEVELS) * len(CLASS_ODDS)
        log_priors = np.tile(_ERROR_LOG_PRIORS, pairs) - np.log(pairs)
        self._assumptions = LabelAssumptions(
            np.array(sample.labels, bool), copies, CLASS_ODDS, _ERROR_RATES, log_priors
        )

    def score(self, formula: Formula, cutoff: float = np.inf) -> float:
        """Return the formula's prior cost plus the surprise of the labels.

        Work stops once that exceeds `cutoff`, so such a result says only that the formula loses.
        If a formula is too large for a table, each trace is taken as it was observed, and so flips
        count as wrong labels.
        """
        least_prior = COST_PER_NODE * formula.tree_size
        surprise = self._surprise(formula, cutoff - least_prior)
        # Most formulas lose whatever their exact prior cost is, and that takes a while to find.
        return surprise + (least_prior if least_prior + surprise > cutoff else prior_cost(formula))

    def _surprise(self, formula: Formula, cutoff: float) -> float:
        """Return the surprise of the labels, or any value above `cutoff` if it exceeds that."""
        problem = self._problem
        if cutoff < 0:
            return np.inf
        if problem.judge.certain:
            return float(self.least_surprise(np.array([problem.cost(formula)]))[0])
        atoms = tuple(sorted(formula.atoms))
        if (table := backward_table(formula, atoms)) is None:
            cost = problem.weights[problem.judge.bits.verdicts(formula) != problem.wanted].sum()
            return float(self.least_surprise(np.array([cost]))[0])
        return kernels.surprise(self._traces.project(atoms), table, self._assumptions, cutoff)

    def least_surprise(self, costs: Integers) -> Floats:
        """Return the least surprise of a formula that cannot fit traces of each total weight.

        Those traces must have wrong labels; at best, all the others are predicted with certainty.
        If no cell is uncertain, this is the surprise itself.
        """
        count = len(self._problem.sample)
        wrong = costs[:, None] * count / self._problem.weights.sum()
        logs = wrong * np.log(_ERROR_RATES) + (count - wrong) * np.log1p(-_ERROR_RATES)
        surprise: Floats = -np.logaddexp.reduce(logs + _ERROR_LOG_PRIORS, axis=1)
        return surprise


class TraceModel:
    """Scores a formula by P(traces | labels): how well it predicts the traces of each class.

    A positive trace is taken to be drawn from the Markov model, given that it satisfies the
    formula; a negative one, given that it violates it. The fewer traces a formula allows in a
    class, the more probable those that were seen. This is sound only if the Markov model is right.
    """

    def __init__(self, problem: Problem, markov: MarkovModel) -> None:
        self.markov = markov
        sample, self.copies = _distinct_traces(problem)
        self.atoms = sample.atoms
        self._traces = NoisyTraces(sample, problem.uncertainty, markov)
        self._labels = np.array(sample.labels, bool)[:, None]
        self._log_probabilities = self._traces.log_probabilities()
        lengths, self._blank_of_trace = np.unique(sample.lengths, return_inverse=True)
        self._blanks = NoisyTraces(_blank_traces(sample, lengths), Uncertainty(), markov)

    def with_markov(self, markov: MarkovModel) -> "TraceModel":
        """Return the model of the same sample with other rates for the atoms."""
        other = copy(self)
        other.markov = markov
        other._traces = self._traces.with_markov(markov)
        other._blanks = self._blanks.with_markov(markov)
        other._log_probabilities = other._traces.log_probabilities()
        return other

    def score(self, formula: Formula) -> float:
        """Return the formula's prior cost plus the surprise of the traces; infinity if too big."""
        atoms = tuple(sorted(formula.atoms))
        if (table := backward_table(formula, atoms)) is None:
            return np.inf
        surprise, _ = self.surprise(self.log_likelihoods(atoms, table))
        return prior_cost(formula) + surprise

    def log_likelihoods(self, atoms: tuple[str, ...], table: Integers) -> Floats:
        """Return log P(observed trace | label) for a formula's table, by trace and hypothesis.

        A *hypothesis* is one choice of a noise level and a share of wrong labels.
        """
        # P(trace | verdict) = P(trace and verdict) / P(verdict), by trace, noise level and verdict.
        of_verdict = self._blanks.verdict_probabilities(atoms, table)[self._blank_of_trace, :1]
        joint = self._traces.verdict_probabilities(atoms, table)
        given_verdict = joint / np.maximum(of_verdict, TINY)
        if_violated, if_satisfied = given_verdict[..., 0], given_verdict[..., 1]
        if_label_right = np.where(self._labels, if_satisfied, if_violated)[..., None]
        if_label_wrong = np.where(self._labels, if_violated, if_satisfied)[..., None]
        logs: Floats = np.log(
            if_label_right * (1 - _ERROR_RATES) + if_label_wrong * _ERROR_RATES + TINY
        )
        return logs.reshape(len(logs), -1) + self._log_probabilities[:, None]

    def surprise(self, log_likelihoods: Floats) -> tuple[float, Floats]:
        """Return the surprise of the whole sample, and the probability of each hypothesis."""
        log_priors = np.tile(_ERROR_LOG_PRIORS, len(NOISE_LEVELS)) - np.log(len(NOISE_LEVELS))
        # Multiply over the traces, then add over the hypotheses.
        of_sample = self.copies @ log_likelihoods + log_priors
        log_evidence = float(np.logaddexp.reduce(of_sample))
        return -log_evidence, np.exp(of_sample - log_evidence)


def _blank_traces(sample: Sample, lengths: Integers) -> Sample:
    """Make a trace of each length with every value lost. Its estimates are all such traces."""
    labels = (None,) * len(lengths)
    cells = np.full((len(sample.atoms), lengths.sum()), UNKNOWN, np.int8)
    return replace(sample, ids=numbered_ids(labels), labels=labels, lengths=lengths, cells=cells)
