"""The model of clean traces, and a test of whether it suits a sample.

Each atom is a Markov chain of its own: its value depends on its previous value and on nothing else.
So a heater that is on tends to stay on, but the model cannot know that it follows the thermostat.
"""

from dataclasses import dataclass
from math import lgamma, log

import numpy as np
from numpy.typing import NDArray

from ltlkit.learners.likely.kernels import Floats, Integers
from ltlkit.traces.sample import UNKNOWN, Sample

_START = 2
"""Stands for the previous value at a trace's first step."""
_PREVIOUS_VALUES = 3
"""False, true and _START."""
_MOST_ATOMS_TO_TEST = 16
"""The test's work grows with the square of the number of atoms."""
_DECISIVE_LOG_FACTOR = 3.0
"""A Bayes factor of e^3, about 20, counts as strong evidence against the model."""


@dataclass(frozen=True)
class MarkovModel:
    """A two-state Markov chain for each atom, independent of the others."""

    probabilities: Floats
    """By atom, previous value (or _START) and value."""

    @classmethod
    def fitted_to(cls, sample: Sample) -> "MarkovModel":
        """Fit the model by counting transitions. Each gets one extra, so none is impossible."""
        counts = _count_transitions(sample) + 1.0
        return cls(counts / counts.sum(axis=2, keepdims=True))

    def shifted(self, rows: list[int], changes: Floats) -> "MarkovModel":
        """Add to the log odds of a true value: three changes in a row for each atom in `rows`."""
        by_atom = changes.reshape(len(rows), _PREVIOUS_VALUES)
        probabilities = self.probabilities.copy()
        for row, of_atom in zip(rows, by_atom, strict=True):
            # An atom with no change keeps its rates to the last digit, so that callers can tell.
            if of_atom.any():
                probabilities[row, :, 1] *= np.exp(of_atom)
                probabilities[row] /= probabilities[row].sum(axis=1, keepdims=True)
        return MarkovModel(probabilities)

    def log_probabilities(self, sample: Sample) -> Floats:
        """Return the log probability of each trace's known values, whatever the lost ones are."""
        chances = np.take_along_axis(self.probabilities[..., 1], _last_known_values(sample), axis=1)
        if sample.has_unknowns:
            # With each lost value, the chance of a true one moves towards its long-run share.
            rises, falls = self.probabilities[:, 0, 1:], self.probabilities[:, 1, :1]
            long_run = rises / (rises + falls)
            chances = long_run + (chances - long_run) * (1 - rises - falls) ** _lost_before(sample)
        of_cells = np.where(sample.cells == 1, chances, 1 - chances)
        of_steps = np.log(of_cells).sum(axis=0, where=sample.cells != UNKNOWN)
        of_traces: Floats = np.add.reduceat(of_steps, sample.starts)
        return of_traces

    def letter_probabilities(self, rows: list[int]) -> tuple[Floats, Floats]:
        """Return first[a], for starting with the letter a, and follows[a, b], for b after a.

        A letter gives the values of some atoms at one step: bit n is the atom in `rows[n]`.
        """
        letters = np.arange(1 << len(rows))
        first, follows = np.ones(len(letters)), np.ones((len(letters), len(letters)))
        for bit, of_atom in enumerate(self.probabilities[rows]):
            values = letters >> bit & 1
            first *= of_atom[_START, values]
            follows *= of_atom[values[:, None], values]
        return first, follows


def looks_markov(sample: Sample) -> bool:
    """Test that nothing but an atom's previous value helps to predict it.

    Each possible predictor is tried beside the previous value, and compared by a Bayes factor with
    the previous value alone. With too many atoms to test, the answer is no.
    """
    if len(sample.atoms) > _MOST_ATOMS_TO_TEST:
        return False
    cells, previous, steps = sample.cells, _previous_values(sample), sample.step_numbers()
    true_so_far = (cells == 1).cumsum(axis=1) - (cells == 1)
    has_occurred = true_so_far > true_so_far[:, sample.starts].repeat(sample.lengths, axis=1)
    is_second_step = steps == 1
    is_last_step = steps == sample.lengths.repeat(sample.lengths) - 1
    for row, values in enumerate(cells):
        others = np.arange(len(cells)) != row
        was_true_two_steps_ago = (np.roll(previous[row], 1) == 1) & (steps > 1)
        predictors = [
            *(cells[others] == 1),
            *(previous[others] == 1),
            *has_occurred,
            is_second_step,
            is_last_step,
            was_true_two_steps_ago,
        ]
        alone = _log_evidence(_count_values(values, previous[row], _PREVIOUS_VALUES))
        best = max(
            _log_evidence(_count_values(values, previous[row] * 2 + flag, 2 * _PREVIOUS_VALUES))
            for flag in predictors
        )
        # The more predictors are tried, the better one of them looks by chance.
        if best - alone > _DECISIVE_LOG_FACTOR + log(len(predictors) * len(cells)):
            return False
    return True


def _previous_values(sample: Sample) -> NDArray[np.int8]:
    """Return each cell's value one step earlier, or _START at the first step of a trace."""
    previous = np.roll(sample.cells, 1, axis=1)
    previous[:, sample.starts] = _START
    return previous


def _lost_before(sample: Sample) -> Integers:
    """Count the lost values that come directly before each cell in its trace."""
    columns = np.arange(sample.cells.shape[1])
    follows_known = np.where(_previous_values(sample) != UNKNOWN, columns, 0)
    counts: Integers = columns - np.maximum.accumulate(follows_known, axis=1)
    return counts


def _last_known_values(sample: Sample) -> NDArray[np.int8]:
    """Return the last known value before each cell, or _START if its trace has had none."""
    columns = np.arange(sample.cells.shape[1]) - _lost_before(sample)
    return np.take_along_axis(_previous_values(sample), columns, axis=1)


def _count_transitions(sample: Sample) -> Integers:
    """Count the cells by atom, previous value and value."""
    rows = zip(sample.cells, _previous_values(sample), strict=True)
    return np.array([_count_values(now, before, _PREVIOUS_VALUES) for now, before in rows])


def _count_values(values: NDArray[np.int8], contexts: NDArray[np.int8], kinds: int) -> Integers:
    """Count false and true values in each context, from 0 to kinds - 1. Skip what is unknown."""
    known = (values != UNKNOWN) & (contexts >= 0)
    return np.bincount((2 * contexts + values)[known], minlength=2 * kinds).reshape(kinds, 2)


def _log_evidence(counts: Integers) -> float:
    """Return the log probability of the values, if each context has a coin of uniform bias."""
    return sum(
        lgamma(no + 1) + lgamma(yes + 1) - lgamma(no + yes + 2) for no, yes in counts.tolist()
    )
