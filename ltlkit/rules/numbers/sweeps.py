"""Declares the loops of sweeps.c, which score thresholds, and pairs of literals.

Both take the traces of a `Focus`, positive ones first, and look their scores up in `misfits`,
its table. They write their results into arrays that the caller supplies.
"""

import numpy as np
from numpy.typing import NDArray

from ltlkit.engine.layout import Numbers, Words
from ltlkit.native.binding import kernel
from ltlkit.problem.cost import Floats

Features = NDArray[np.float32]
"""A row for each test, with the value that it compares with its threshold in each trace."""


@kernel
def sweep_thresholds(
    features: Features, order: Numbers, misfits: Floats, best: Floats, cuts: Numbers
) -> None:
    """Find the best threshold for each row of features, in both directions.

    `order` sorts each row. A threshold has the first `cut` traces in that order below it. Column 0
    of `best` and `cuts` is for rejecting those, and column 1 for rejecting the others.
    """


@kernel
def sweep_pairs(first: Words, seconds: Words, misfits: Floats, met: Words, scores: Floats) -> None:
    """Score two rules about each of `seconds`: that it never meets `first`, and that it does.

    Two sets of steps *meet* in a trace if they share a step. A set is an array of words, with a
    column for each trace. `met` is scratch space. The scores go to rows 0 and 1 of `scores`.
    """
