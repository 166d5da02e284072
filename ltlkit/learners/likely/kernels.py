"""Declares the loops of kernels.c, which sum over all estimates of a trace without listing them.

An *estimate* is a clean trace that may have been recorded as the observed one. A *letter* is the
values of a formula's atoms at one step, a bit for each. A formula comes as a *table* (see
table.py) that reads letters from the last step to the first, and ends with the verdict.

Two estimates that are read back to the same step can be merged, and their weights added, if they
agree on three things: the table's entry, the letter at that step, and the number of flips so far.
Nothing else affects the earlier steps. So the work is linear in the length of the trace.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ltlkit.native.binding import Record, kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

TINY = 1e-300
"""Stands in for a probability of zero, where that would be divided by or have its log taken."""


@dataclass(frozen=True)
class Projection(Record):
    """A sample reduced to some of its atoms, with the steps of all traces in one row."""

    starts: Integers
    """The first step of each trace, and one past the last."""
    letters: Integers
    """By step: the observed letter."""
    may_flip: Integers
    """By step: a bit for each atom whose cell may have flipped."""
    lost: Integers
    """By step: a bit for each atom whose value is unknown."""
    first: Floats
    """The probability of each letter at the first step."""
    follows: Floats
    """follows[a, b]: the probability of the letter b after a."""
    flip_weights: Floats
    """By trace, noise level and n: the weight of any one way to flip n of these atoms' cells."""


@dataclass(frozen=True)
class LabelAssumptions(Record):
    """The labels, and the ways in which they may have come about.

    A *hypothesis* is one choice of a noise level, class odds and an error rate.
    """

    labels: NDArray[np.bool_]
    copies: Floats
    """How many traces of the sample each trace stands for."""
    class_odds: Floats
    """The possible factors by which the sample favours traces that satisfy the formula."""
    error_rates: Floats
    """The possible shares of wrong labels."""
    log_priors: Floats
    """One for each hypothesis, with the error rate changing fastest and the noise level slowest."""


@dataclass(frozen=True)
class _Workspace(Record):
    """The memory that the kernels reuse from trace to trace."""

    weights: Floats
    states: Integers
    sums: Floats
    logs: Floats
    """For each hypothesis, the log of its probability together with the labels so far."""
    products: Floats
    """For each hypothesis, the probability of the last few labels, which `logs` still lacks."""


def _new_workspace(traces: Projection, table: Integers, logs: Floats) -> _Workspace:
    flip_counts = traces.flip_weights.shape[2]
    # Each row of the table stands for two entries, one for each verdict.
    states = 2 * table.size * flip_counts
    sums = np.empty((2, flip_counts))
    weights, frontiers = np.zeros((2, states)), np.empty((2, states, 3), np.int64)
    return _Workspace(weights, frontiers, sums, logs, np.ones(len(logs)))


def weigh_traces(traces: Projection, table: Integers) -> Floats:
    """Sum the weights of every trace's estimates, by trace, verdict and number of flips."""
    sums = np.empty((len(traces.flip_weights), 2, traces.flip_weights.shape[2]))
    weigh_each_trace(traces, table, _new_workspace(traces, table, np.empty(0)), sums)
    return sums


def surprise(traces: Projection, table: Integers, given: LabelAssumptions, cutoff: float) -> float:
    """Return -log P(labels | traces, formula), or stop early with a value above `cutoff`.

    Stopping is safe because each further trace can only add to the surprise.
    """
    space = _new_workspace(traces, table, given.log_priors.copy())
    return label_surprise(traces, table, space, given, cutoff)


@kernel
def weigh_each_trace(traces: Projection, table: Integers, space: _Workspace, sums: Floats) -> None:
    """Do the work of `weigh_traces`."""


@kernel
def label_surprise(
    traces: Projection, table: Integers, space: _Workspace, given: LabelAssumptions, cutoff: float
) -> float:
    """Do the work of `surprise`."""
