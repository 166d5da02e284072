"""Declares the loops of sweeps.c, which score window tests, and pairs of literals.

They take the traces of a `Focus`, positive ones first, and look their scores up in `misfits`,
its table. They write their results into arrays that the caller supplies. One call does all tests of
a term, so a thread seldom waits for the interpreter.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ltlkit.engine.layout import Numbers, Words
from ltlkit.native.binding import ANY, Record, Where, aligned_words, kernel
from ltlkit.problem.cost import Floats

Features = NDArray[np.float32]
"""A column for each trace."""

_LANES = 32
"""As in sweeps.c."""


@dataclass(frozen=True)
class Sweep(Record):
    """The window tests of one term, which `windows.py` explains, and room to compute them."""

    values: Annotated[Features, ANY, ANY]
    """A row for each step, with NaN where the term has no value."""
    kinds: Annotated[Numbers, ANY, 2]
    """A row for each kind of test: its hold, and whether it takes the greatest value."""
    windows: Annotated[Numbers, ANY, 2]
    """A row for each window: its start, and its width, which is a power of two."""
    extremes: Annotated[Features, "len(values)", "values.shape[1]"]
    features: Annotated[Features, "len(windows)", "values.shape[1]"]
    """A row for each window, for one kind of test at a time."""
    block: Annotated[Features, "values.shape[1]", _LANES]

    @classmethod
    def of(cls, values: Features, kinds: Numbers, windows: Numbers) -> "Sweep":
        def room(rows: int, columns: int) -> Features:
            cells = aligned_words((rows * columns + 1) // 2).view(np.float32)
            return cells[: rows * columns].reshape(rows, columns)

        steps, traces = values.shape
        scratch = room(steps, traces), room(len(windows), traces), room(traces, _LANES)
        return cls(values, kinds, windows, *scratch)


_Misfits = Annotated[Floats, ANY, ANY, Where("misfits.size > 0")]
"""A row for each number of positive traces, from 0 on, and a column for each of negative ones."""


@kernel
def compute_features(
    sweep: Sweep, kind: Annotated[int, Where("0 <= kind < len(sweep.kinds)")]
) -> None:
    """Fill `sweep.features`. Where a window is empty, the feature is infinite."""


@kernel
def sweep_thresholds(
    sweep: Sweep,
    misfits: Annotated[_Misfits, Where("sum(misfits.shape) - 2 == sweep.values.shape[1]")],
    cuts: Annotated[Floats, "len(sweep.kinds)", 2, 4],
) -> None:
    """Find the best window and threshold for each kind of test, in both directions.

    `cuts[kind, 0]` is for rejecting the traces below the threshold, and `cuts[kind, 1]` for those
    above. Each is the misfit, the window's row, and the features on either side of the threshold.
    The misfit is infinite if no feature tells any traces apart. The table must never favour losing
    more traces, or catching fewer.
    """


@kernel
def measure_separations(
    sweep: Sweep,
    positives: Annotated[int, Where("0 <= positives <= sweep.values.shape[1]")],
    separations: Annotated[Floats, "len(sweep.kinds)", "len(sweep.windows)"],
) -> None:
    """Measure how far the positive traces lie above the negative ones, by kind and window.

    This is the difference of the classes' means, in standard deviations of the feature, which ranks
    as Fisher's ratio does. A feature that is constant, or that some trace lacks, gets 0.
    """


@kernel
def sweep_pairs(
    trigger: Annotated[Words, ANY, ANY, Where("len(trigger) > 0")],
    consequents: Annotated[Words, ANY, "len(trigger)", "trigger.shape[1]"],
    misfits: Annotated[_Misfits, Where("sum(misfits.shape) - 2 == trigger.shape[1]")],
    scratch: Annotated[Words, "2 * trigger.shape[1]"],
    scores: Annotated[Floats, 2, "len(consequents)"],
) -> None:
    """Score `G(trigger -> c)` and `F(trigger & c)`, in rows 0 and 1, for each consequent c.

    The steps at which a formula holds are an array of words, with a column for each trace.
    """


@kernel
def find_least(
    scores: Annotated[Floats, ANY, ANY],
    columns: Annotated[Numbers, "len(scores)", ANY, Where("columns.shape[1] <= scores.shape[1]")],
) -> None:
    """Fill each row of `columns` with the places of the least scores of that row, in order."""


def least_columns(scores: Floats, count: int) -> Numbers:
    """Give the places of each row's least scores. Among equals, the earlier and plainer wins."""
    columns = np.empty((len(scores), min(count, scores.shape[1])), np.int64)
    find_least(scores, columns)
    return columns
