"""Declares the loops of kernels.c, which sum over all estimates of a trace without listing them.

An *estimate* is a clean trace that may have been recorded as the observed one. A *letter* is the
values of a formula's atoms at one step, a bit for each. A formula comes as a *table* (see
table.py) that reads letters from the last step to the first, and ends with the verdict.

Two estimates that are read back to the same step can be merged, and their weights added, if they
agree on three things: the table's entry, the letter at that step, and the number of flips so far.
Nothing else affects the earlier steps. So the work is linear in the length of the trace.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ltlkit.native.binding import ANY, Record, Where, kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

TINY = 1e-300
"""Stands in for a probability of zero, where that would be divided by or have its log taken."""


@dataclass(frozen=True)
class Projection(Record):
    """A sample reduced to some of its atoms, with the steps of all traces in one row."""

    starts: Annotated[Integers, "len(flip_weights) + 1"]
    """The first step of each trace, and one past the last."""
    letters: Annotated[Integers, "starts[-1]"]
    """By step: the observed letter."""
    may_flip: Annotated[Integers, "len(letters)"]
    """By step: a bit for each atom whose cell may have flipped."""
    lost: Annotated[Integers, "len(letters)"]
    """By step: a bit for each atom whose value is unknown."""
    first: Annotated[Floats, ANY]
    """The probability of each letter at the first step."""
    follows: Annotated[Floats, "len(first)", "len(first)"]
    """follows[a, b]: the probability of the letter b after a."""
    flip_weights: Annotated[Floats, ANY, ANY, ANY, Where("flip_weights.shape[2] > 0")]
    """By trace, noise level and n: the weight of any one way to flip n of these atoms' cells."""


@dataclass(frozen=True)
class LabelAssumptions(Record):
    """The labels, and the ways in which they may have come about.

    A *hypothesis* is one choice of a noise level, class odds and an error rate.
    """

    labels: Annotated[NDArray[np.bool_], ANY]
    copies: Annotated[Floats, "len(labels)"]
    """How many traces of the sample each trace stands for."""
    class_odds: Annotated[Floats, ANY]
    """The possible factors by which the sample favours traces that satisfy the formula."""
    error_rates: Annotated[Floats, ANY]
    """The possible shares of wrong labels."""
    log_priors: Annotated[Floats, ANY]
    """One for each hypothesis, with the error rate changing fastest and the noise level slowest."""


@dataclass(frozen=True)
class _Workspace(Record):
    """The memory that the kernels reuse from trace to trace."""

    weights: Annotated[Floats, 2, ANY]
    states: Annotated[Integers, 2, "weights.shape[1]", 3]
    sums: Annotated[Floats, 2, ANY]
    logs: Annotated[Floats, ANY]
    """For each hypothesis, the log of its probability together with the labels so far."""
    products: Annotated[Floats, "len(logs)"]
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


_Table = Annotated[Integers, ANY, "len(traces.first)", Where("table.size > 0")]
_Space = Annotated[
    _Workspace,
    Where("space.sums.shape[1] == traces.flip_weights.shape[2]"),
    Where("space.weights.shape[1] == table.size * space.sums.size"),
]


@kernel
def weigh_each_trace(
    traces: Projection,
    table: _Table,
    space: _Space,
    sums: Annotated[Floats, "len(traces.flip_weights)", 2, "traces.flip_weights.shape[2]"],
) -> None:
    """Do the work of `weigh_traces`."""


@kernel
def label_surprise(
    traces: Projection,
    table: _Table,
    space: _Space,
    given: Annotated[
        LabelAssumptions,
        Where("len(given.labels) == len(traces.flip_weights)"),
        Where(
            "len(space.logs)"
            " == traces.flip_weights.shape[1] * len(given.class_odds) * len(given.error_rates)"
        ),
    ],
    cutoff: float,
) -> float:
    """Do the work of `surprise`."""
