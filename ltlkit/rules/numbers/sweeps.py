"""Declares the loops of sweeps.c, which score window tests, and pairs of literals.

They take the traces of a `Focus`, positive ones first, and look their scores up in `misfits`,
its table. They write their results into arrays that the caller supplies. One call does all tests of
a term, so a thread seldom waits for the interpreter.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ltlkit.engine.layout import Numbers, Words
from ltlkit.native.binding import Record, aligned_words, kernel
from ltlkit.problem.cost import Floats

Features = NDArray[np.float32]
"""A column for each trace."""

_LANES = 32
"""As in sweeps.c."""


@dataclass(frozen=True)
class Sweep(Record):
    """The window tests of one term, which `windows.py` explains, and room to compute them."""

    values: Features
    """A row for each step, with NaN where the term has no value."""
    kinds: Numbers
    """A row for each kind of test: its hold, and whether it takes the greatest value."""
    windows: Numbers
    """A row for each window: its start, and its width, which is a power of two."""
    extremes: Features
    features: Features
    """A row for each window, for one kind of test at a time."""
    block: Features

    @classmethod
    def of(cls, values: Features, kinds: Numbers, windows: Numbers) -> "Sweep":
        def room(rows: int, columns: int) -> Features:
            return (
                aligned_words(rows * columns).view(np.float32)[: rows * columns].reshape(rows, -1)
            )

        steps, traces = values.shape
        scratch = room(steps, traces), room(len(windows), traces), room(traces, _LANES)
        return cls(values, kinds, windows, *scratch)


@kernel
def compute_features(sweep: Sweep, kind: int) -> None:
    """Fill `sweep.features`. Where a window is empty, the feature is infinite."""


@kernel
def sweep_thresholds(sweep: Sweep, misfits: Floats, cuts: Floats) -> None:
    """Find the best window and threshold for each kind of test, in both directions.

    `cuts[kind, 0]` is for rejecting the traces below the threshold, and `cuts[kind, 1]` for those
    above. Each is the misfit, the window's row, and the features on either side of the threshold.
    The misfit is infinite if no feature tells any traces apart. The table must never favour losing
    more traces, or catching fewer.
    """


@kernel
def measure_separations(sweep: Sweep, positives: int, separations: Floats) -> None:
    """Measure how far the positive traces lie above the negative ones, by kind and window.

    This is the difference of the classes' means, in standard deviations of the feature, which ranks
    as Fisher's ratio does. A feature that is constant, or that some trace lacks, gets 0.
    """


@kernel
def sweep_pairs(
    trigger: Words, consequents: Words, misfits: Floats, scratch: Words, scores: Floats
) -> None:
    """Score `G(trigger -> c)` and `F(trigger & c)`, in rows 0 and 1, for each consequent c.

    The steps at which a formula holds are an array of words, with a column for each trace.
    `scratch` has two words for each trace.
    """


@kernel
def find_least(scores: Floats, columns: Numbers) -> None:
    """Fill each row of `columns` with the places of the least scores of that row, in order."""


def least_columns(scores: Floats, count: int) -> Numbers:
    """Give the places of each row's least scores. Among equals, the earlier and plainer wins."""
    columns = np.empty((len(scores), min(count, scores.shape[1])), np.int64)
    find_least(scores, columns)
    return columns
