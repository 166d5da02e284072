"""How probable the estimates of each trace are, under Markov chains and each level of noise."""

from math import exp, lgamma

import numpy as np

from ltlkit.learners.likely import kernels
from ltlkit.learners.likely.kernels import Numbers, Reals, View
from ltlkit.learners.likely.markov import Chains
from ltlkit.traces.sample import UNKNOWN, Sample
from ltlkit.traces.uncertainty import Uncertainty

NOISE_LEVELS = (1.0, 0.01, 0.25, 4.0)
"""Possible ratios between the probabilities of n + 1 flips and of n flips in a trace."""

_MOST_FLIPS = 30
_ONE_ATOM = np.zeros((1, 2), np.int64)


class Estimates:
    def __init__(self, sample: Sample, uncertainty: Uncertainty, chains: Chains) -> None:
        self._sample, self._chains = sample, chains
        self._flippable = uncertainty.flippable(sample)
        cells = np.add.reduceat(self._flippable.sum(axis=0), sample.starts)
        self._noise = _noise(cells, min(uncertainty.flips, cells.max(), _MOST_FLIPS))
        alone = (self._view([row], self._noise) for row in range(len(sample.atoms)))
        self._masses = [kernels.masses(view, _ONE_ATOM)[:, 0] for view in alone]
        self._views: dict[tuple[str, ...], View] = {}

    def view(self, atoms: tuple[str, ...]) -> View:
        if atoms not in self._views:
            rows = list(map(self._sample.atoms.index, atoms))
            self._views[atoms] = self._view(rows, self._noise_seen_by(rows))
        return self._views[atoms]

    def verdicts(self, atoms: tuple[str, ...], table: Numbers) -> Reals:
        """By trace, noise level and verdict: the probability of both the trace and that verdict.

        The unit is the trace's own probability at the first level.
        """
        view = self.view(atoms)
        joint: Reals = view.flips @ kernels.masses(view, table).transpose(0, 2, 1)
        joint /= joint[:, :1].sum(axis=2, keepdims=True)
        return joint

    def _view(self, rows: list[int], flips: Reals) -> View:
        sample, bits = self._sample, 1 << np.arange(len(rows))
        masks = sample.cells[rows] == 1, self._flippable[rows], sample.cells[rows] == UNKNOWN
        letters, may_flip, lost = (bits @ mask for mask in masks)
        starts = np.append(sample.starts, len(letters))
        return View(starts, letters, may_flip, lost, *self._chains.joint(rows), flips)

    def _noise_seen_by(self, rows: list[int]) -> Reals:
        """The other atoms can take up flips too, and are summed out."""
        noise, width = self._noise, self._noise.shape[2]
        for row, masses in enumerate(self._masses):
            if row not in rows:
                sums = [
                    (noise[..., n:] * masses[:, None, : width - n]).sum(axis=2)
                    for n in range(width)
                ]
                noise = np.stack(sums, axis=2)
                noise /= noise.max(axis=(1, 2), keepdims=True)
        return noise


def _noise(cells: Numbers, most: int) -> Reals:
    """By trace, noise level and n, the probability of one particular choice of n flipped cells."""

    def one_choice(total: int, flips: int) -> float:
        if flips > total:
            return 0.0
        return exp(lgamma(flips + 1) + lgamma(total - flips + 1) - lgamma(total + 1))

    counts = np.arange(most + 1)
    choices = np.array(
        [[one_choice(total, n) for n in range(most + 1)] for total in cells.tolist()]
    )[:, None]
    odds = np.array(NOISE_LEVELS)[:, None] ** counts * (choices > 0)
    weights: Reals = choices * odds / odds.sum(axis=2, keepdims=True)
    return weights
