"""The model of noise: how probable it is that a clean trace was recorded as the observed one.

First a number of flips is drawn, from 0 to the most allowed; the noise level says how quickly
larger numbers become rarer. Then that many of the uncertain cells are chosen, all choices being
equally probable. An *estimate* of a trace is a clean trace that can lead to it in this way, with
any values in the cells that were lost.
"""

from copy import copy
from math import exp, lgamma

import numpy as np

from ltlkit.learners.likely import kernels
from ltlkit.learners.likely.kernels import Floats, Integers, Projection
from ltlkit.learners.likely.markov import MarkovModel
from ltlkit.traces.sample import UNKNOWN, Sample
from ltlkit.traces.uncertainty import Uncertainty

NOISE_LEVELS = (1.0, 0.01, 0.25, 4.0)
"""Possible ratios between the probabilities of n + 1 flips and of n flips in a trace."""

_MOST_FLIPS = 30
"""More flips than this in one trace are not considered; the work grows with their number."""
_ALWAYS_FALSE = np.zeros((1, 2), np.int64)
"""The table of a formula over one atom that is never true, so all weight goes to verdict 0."""


class NoisyTraces:
    """A sample with the weights of its traces' estimates, ready for the kernels to sum."""

    def __init__(self, sample: Sample, uncertainty: Uncertainty, markov: MarkovModel) -> None:
        self._sample, self._markov = sample, markov
        self._flippable = uncertainty.flippable(sample)
        uncertain_cells = np.add.reduceat(self._flippable.sum(axis=0), sample.starts)
        most_flips = min(uncertainty.flips, uncertain_cells.max(), _MOST_FLIPS)
        self._flip_weights = _flip_probabilities(uncertain_cells, most_flips)
        self._weights_by_atom = list(map(self._weigh_flips_of_atom, range(len(sample.atoms))))
        self._projections: dict[tuple[str, ...], Projection] = {}

    def with_markov(self, markov: MarkovModel) -> "NoisyTraces":
        """Return these traces under another model. Only the atoms that differ are weighed again."""
        other = copy(self)
        other._markov, other._projections = markov, {}
        other._weights_by_atom = self._weights_by_atom.copy()
        differs = (markov.probabilities != self._markov.probabilities).any(axis=(1, 2))
        for row in np.flatnonzero(differs).tolist():
            other._weights_by_atom[row] = other._weigh_flips_of_atom(row)
        return other

    def project(self, atoms: tuple[str, ...]) -> Projection:
        """Reduce the sample to these atoms, which is all that a formula over them needs."""
        if atoms not in self._projections:
            rows = list(map(self._sample.atoms.index, atoms))
            flip_weights, _ = self._sum_out_other_atoms(rows)
            self._projections[atoms] = self._projection(rows, flip_weights)
        return self._projections[atoms]

    def log_probabilities(self) -> Floats:
        """Return the log probability of each observed trace, at the first noise level."""
        flip_weights, log_factors = self._sum_out_other_atoms([])
        # The weights share an unknown factor. Comparing with the estimates that have no flip,
        # whose probability the Markov model gives, cancels it.
        without_flips = sum(np.log(weights[:, 0]) for weights in self._weights_by_atom)
        log_ratios: Floats = np.log(flip_weights[:, 0, 0]) + log_factors - without_flips
        return self._markov.log_probabilities(self._sample) + log_ratios

    def verdict_probabilities(self, atoms: tuple[str, ...], table: Integers) -> Floats:
        """Return P(observed trace and verdict) for a formula's table, by trace, level and verdict.

        Each is divided by the probability of that observed trace at the first noise level.
        """
        traces = self.project(atoms)
        joint: Floats = traces.flip_weights @ kernels.weigh_traces(traces, table).transpose(0, 2, 1)
        joint /= joint[:, :1].sum(axis=2, keepdims=True)
        return joint

    def _weigh_flips_of_atom(self, row: int) -> Floats:
        """Weigh all ways to flip n cells of one atom, by trace and n."""
        if self._flip_weights.shape[2] == 1:
            return np.ones((len(self._sample), 1))
        traces = self._projection([row], self._flip_weights)
        return kernels.weigh_traces(traces, _ALWAYS_FALSE)[:, 0]

    def _projection(self, rows: list[int], flip_weights: Floats) -> Projection:
        """Pack the cells of the atoms in `rows` into one integer a step, with a bit for each."""
        sample, bits = self._sample, 1 << np.arange(len(rows))
        masks = sample.cells[rows] == 1, self._flippable[rows], sample.cells[rows] == UNKNOWN
        letters, may_flip, lost = (bits @ mask for mask in masks)
        starts = np.append(sample.starts, len(letters))
        first, follows = self._markov.letter_probabilities(rows)
        return Projection(starts, letters, may_flip, lost, first, follows, flip_weights)

    def _sum_out_other_atoms(self, rows: list[int]) -> tuple[Floats, Floats]:
        """Weigh n flips among the atoms in `rows`, by trace, noise level and n.

        All atoms share one limit on flips. So the weight of n flips here is the sum, over m, of
        the weight of n + m flips in all times that of the ways to flip m cells of another atom.
        Also return the log of the factor by which each trace's weights have been divided.
        """
        log_factors = np.zeros(len(self._sample))
        weights, counts = self._flip_weights, self._flip_weights.shape[2]
        for row, of_other_atom in enumerate(self._weights_by_atom):
            if row not in rows:
                sums = [
                    (weights[..., n:] * of_other_atom[:, None, : counts - n]).sum(axis=2)
                    for n in range(counts)
                ]
                weights = np.stack(sums, axis=2)
                # This keeps the weights from underflowing.
                largest = weights.max(axis=(1, 2))
                weights /= largest[:, None, None]
                log_factors += np.log(largest)
        return weights, log_factors


def _flip_probabilities(uncertain_cells: Integers, most_flips: int) -> Floats:
    """Return the probability that one given set of n cells flips, by trace, noise level and n."""

    def share_of_one_choice(cells: int, flips: int) -> float:
        """Return 1 / (cells choose flips), or 0 if there are too few cells."""
        if flips > cells:
            return 0.0
        return exp(lgamma(flips + 1) + lgamma(cells - flips + 1) - lgamma(cells + 1))

    counts = range(most_flips + 1)
    shares = np.array(
        [[share_of_one_choice(cells, n) for n in counts] for cells in uncertain_cells.tolist()]
    )[:, None]
    odds_of_count = np.array(NOISE_LEVELS)[:, None] ** np.array(counts) * (shares > 0)
    probabilities: Floats = shares * odds_of_count / odds_of_count.sum(axis=2, keepdims=True)
    return probabilities
