"""The probability model, and the score of a formula under it. docs/likely.md explains it."""

from math import lgamma

import numpy as np

from ltlkit.learners.likely import kernels
from ltlkit.learners.likely.kernels import Hypotheses, Reals, View
from ltlkit.learners.likely.table import backward_table
from ltlkit.learning.problem import Problem
from ltlkit.logic.formula import BOOLEAN, Formula
from ltlkit.traces.sample import UNKNOWN, Sample

COST_PER_NODE = 1.6
"""There are about five times as many formulas with each further node."""
WRONG_LABELS = {1e-5: 0.8, 0.02: 0.06, 0.05: 0.06, 0.12: 0.05, 0.25: 0.03}
"""The possible shares of wrong labels, each with its prior probability."""
NOISE_LEVELS = (0.01, 0.25, 1.0, 4.0)
"""Possible ratios between the probabilities of n + 1 flips and of n flips in a trace."""
CLASS_ODDS = np.exp([-6.0, -3.0, -1.5, 0.0, 1.5, 3.0, 6.0])

_TIE_BREAK = 0.001
_MOST_FLIPS = 30
_ONE_ATOM = np.zeros((1, 2), np.int64)


class Model:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # In random order, so that the first traces already tell a hopeless formula.
        order = np.random.default_rng(problem.seed).permutation(len(problem.distinct))
        groups = [problem.distinct[n] for n in order]
        self._sample = sample = problem.sample.take([group[0] for group in groups])
        self._per_weight = len(problem.sample) / problem.weights.sum()
        copies = np.array([len(group) * problem.weights[group[0]] for group in groups])
        self._errors, self._error_priors = np.array(list(WRONG_LABELS.items())).T
        repeats = len(NOISE_LEVELS) * len(CLASS_ODDS)
        priors = np.log(np.tile(self._error_priors, repeats) / repeats)
        labels, errors = np.array(sample.labels, bool), self._errors.copy()
        self._given = Hypotheses(labels, copies * self._per_weight, CLASS_ODDS, errors, priors)
        self._flippable = problem.uncertainty.flippable(sample)
        self._chains = [_markov_chain(sample, cells) for cells in sample.cells]
        cells = np.add.reduceat(self._flippable.sum(axis=0), sample.starts)
        self._noise = _noise(cells, min(problem.uncertainty.flips, cells.max(), _MOST_FLIPS))
        alone = (self._view([row], self._noise) for row in range(len(sample.atoms)))
        self._masses = [kernels.flip_masses(view, _ONE_ATOM) for view in alone]
        self._views: dict[tuple[str, ...], View] = {}

    def score(self, formula: Formula, cutoff: float = np.inf) -> float:
        """-log of the formula's posterior, up to a constant. Any result above `cutoff` is a bound."""
        prior = COST_PER_NODE * formula.tree_size + _TIE_BREAK * _nesting(formula)
        if self._problem.judge.certain:
            return prior + float(self.least_surprise(np.array([self._problem.cost(formula)]))[0])
        atoms = tuple(sorted(formula.atoms))
        if prior > cutoff or (table := backward_table(formula, atoms)) is None:
            return np.inf
        if atoms not in self._views:
            rows = list(map(self._sample.atoms.index, atoms))
            self._views[atoms] = self._view(rows, self._noise_seen_by(rows))
        return prior + kernels.surprise(self._views[atoms], table, self._given, cutoff - prior)

    def least_surprise(self, costs: kernels.Numbers) -> Reals:
        """A bound for formulas that miss traces of this weight, whichever estimate is taken."""
        wrong = costs[:, None] * self._per_weight
        right = len(self._problem.sample) - wrong
        logs = wrong * np.log(self._errors) + right * np.log1p(-self._errors)
        surprise: Reals = -np.logaddexp.reduce(logs + np.log(self._error_priors), axis=1)
        return surprise

    def _view(self, rows: list[int], flips: Reals) -> View:
        sample, bits = self._sample, 1 << np.arange(len(rows))
        first, follows = np.ones(1), np.ones((1, 1))
        for row in rows:
            first, follows = np.kron(self._chains[row][0], first), np.kron(self._chains[row][1], follows)
        masks = sample.cells[rows] == 1, self._flippable[rows], sample.cells[rows] == UNKNOWN
        letters, may_flip, lost = (bits @ mask for mask in masks)
        starts = np.append(sample.starts, len(letters))
        return View(starts, letters, may_flip, lost, first, follows, flips)

    def _noise_seen_by(self, rows: list[int]) -> Reals:
        """The other atoms can take up flips too, and are summed out."""
        noise, width = self._noise, self._noise.shape[2]
        for row, masses in enumerate(self._masses):
            if row not in rows:
                shares = (masses / masses.sum(axis=1, keepdims=True))[:, None]
                sums = [(noise[..., n:] * shares[..., : width - n]).sum(axis=2) for n in range(width)]
                noise = np.stack(sums, axis=2)
                noise /= noise.max(axis=2, keepdims=True)
        return noise


def _nesting(formula: Formula) -> int:
    """How many nodes stand under each temporal operator, added up. Flatter formulas win a tie."""

    def visit(part: Formula, below: list[int]) -> int:
        return sum(below) + (0 if part.op in BOOLEAN else part.tree_size - 1)

    return formula.fold(visit)[formula]


def _markov_chain(sample: Sample, cells: np.typing.NDArray[np.int8]) -> tuple[Reals, Reals]:
    """One atom's probabilities at the first step, and after each value."""
    is_pair = (cells[:-1] != UNKNOWN) & (cells[1:] != UNKNOWN) & (sample.step_numbers()[1:] > 0)
    pairs = np.bincount((2 * cells[:-1] + cells[1:])[is_pair], minlength=4).reshape(2, 2) + 1.0
    first = np.bincount(cells[sample.starts] + 1, minlength=3)[1:] + 1.0
    return first / first.sum(), pairs / pairs.sum(axis=1, keepdims=True)


def _noise(cells: kernels.Numbers, most: int) -> Reals:
    """By trace, noise level and n, the weight of one particular choice of n flipped cells."""

    def one_choice(total: int, flips: int) -> float:
        if flips > total:
            return 0.0
        return float(np.exp(lgamma(flips + 1) + lgamma(total - flips + 1) - lgamma(total + 1)))

    counts = np.arange(most + 1)
    choices = np.array([[one_choice(total, n) for n in counts] for total in cells.tolist()])
    weights: Reals = choices[:, None] * np.array(NOISE_LEVELS)[:, None] ** counts
    return weights
