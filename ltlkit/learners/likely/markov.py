"""The model of clean traces: a two-state Markov chain for each atom, and a test of its fit."""

from dataclasses import dataclass
from math import lgamma, log

import numpy as np
from numpy.typing import NDArray

from ltlkit.learners.likely.kernels import Numbers, Reals
from ltlkit.traces.sample import UNKNOWN, Sample

_START = 2
_MOST_ATOMS_TO_TEST = 16
_DECISIVE = 3.0


@dataclass(frozen=True)
class Chains:
    probabilities: Reals
    """By atom, previous value (or 2, at the first step) and value."""

    @classmethod
    def fitted_to(cls, sample: Sample) -> "Chains":
        counts = _transitions(sample) + 1.0
        return cls(counts / counts.sum(axis=2, keepdims=True))

    def log_probability(self, sample: Sample) -> float:
        return float((_transitions(sample) * np.log(self.probabilities)).sum())

    def joint(self, rows: list[int]) -> tuple[Reals, Reals]:
        """For the letters over some atoms: their probabilities at first, and after each other."""
        first, follows = np.ones(1), np.ones((1, 1))
        for chain in self.probabilities[rows]:
            first, follows = np.kron(chain[_START], first), np.kron(chain[:_START], follows)
        return first, follows


def chains_fit(sample: Sample) -> bool:
    """Whether nothing but an atom's previous value helps to predict it, by Bayes factors."""
    if len(sample.atoms) > _MOST_ATOMS_TO_TEST:
        return False
    cells, previous, steps = sample.cells, _previous(sample), sample.step_numbers()
    true_so_far = (cells == 1).cumsum(axis=1) - (cells == 1)
    has_occurred = true_so_far > true_so_far[:, sample.starts].repeat(sample.lengths, axis=1)
    places = [steps == 1, steps == sample.lengths.repeat(sample.lengths) - 1]
    for row, own in enumerate(cells):
        others = np.arange(len(cells)) != row
        hints = [*(cells[others] == 1), *(previous[others] == 1), *has_occurred, *places]
        hints.append((np.roll(previous[row], 1) == 1) & (steps > 1))
        alone = _evidence(_counts(own, previous[row], 3))
        best = max(_evidence(_counts(own, previous[row] * 2 + hint, 6)) for hint in hints)
        if best - alone > _DECISIVE + log(len(hints) * len(cells)):
            return False
    return True


def _previous(sample: Sample) -> NDArray[np.int8]:
    previous = np.roll(sample.cells, 1, axis=1)
    previous[:, sample.starts] = _START
    return previous


def _transitions(sample: Sample) -> Numbers:
    return np.array(
        [_counts(*pair, 3) for pair in zip(sample.cells, _previous(sample), strict=True)]
    )


def _counts(values: NDArray[np.int8], contexts: NDArray[np.int8], kinds: int) -> Numbers:
    known = (values != UNKNOWN) & (contexts >= 0)
    return np.bincount((2 * contexts + values)[known], minlength=2 * kinds).reshape(kinds, 2)


def _evidence(counts: Numbers) -> float:
    return sum(
        lgamma(no + 1) + lgamma(yes + 1) - lgamma(no + yes + 2) for no, yes in counts.tolist()
    )
