"""Cuts long traces into *stretches*, so that one bit for each still says something.

With 2% of its cells flipped, nearly every trace of 200 steps breaks even a true rule somewhere. Of
its stretches of 16 steps, only about one in six does.

A stretch is a short trace, with steps of unknown values where the rest of its trace would be. It
violates a rule only if it does whatever those values are, so a cut breaks no rule:

    trace         a  b  a  -  a  b
    head          a  b  ?  ?            G(a -> X b) may hold
    middle        ?  ?  a  -  ?  ?      it is violated
    tail          ?  ?  a  b            it may hold
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ltlkit.traces.sample import UNKNOWN, Sample

STEPS = 16
"""The known steps of a stretch."""
_PADDING = 4
"""The unknown steps at a cut. A rule that looks further ahead than this may fail at the cut."""


def can_be_cut(sample: Sample) -> bool:
    """Tell whether the traces are long, and have nothing that unknown cells cannot stand for."""
    is_plain = sample.loops is None and sample.measures is None
    return is_plain and bool(sample.lengths.mean() >= 1.5 * STEPS)


def stretches_of(sample: Sample, most: int, rng: np.random.Generator) -> Sample:
    """Draw up to `most` each of the heads, the middles and the tails. They keep their labels."""
    long = np.flatnonzero(sample.lengths > STEPS)
    last_offsets = sample.lengths[long] - STEPS
    middle_counts = (last_offsets - 1) // STEPS
    earlier_middles = (middle_counts.cumsum() - middle_counts).repeat(middle_counts)
    place_in_trace = 1 + np.arange(middle_counts.sum()) - earlier_middles
    # Each row is a trace and an offset in it.
    heads = np.column_stack([long, np.zeros_like(last_offsets)])
    middles = np.column_stack([long.repeat(middle_counts), place_in_trace * STEPS])
    tails = np.column_stack([long, last_offsets])
    drawn = [rng.permutation(kind)[:most] for kind in (heads, middles, tails)]
    return _cut(sample, *np.concatenate(drawn).T)


def _cut(sample: Sample, traces: NDArray[np.int64], offsets: NDArray[np.int64]) -> Sample:
    """Take the stretch that starts at each offset of each trace."""
    relative = np.arange(-_PADDING, STEPS + _PADDING)
    steps = offsets[:, None] + relative
    exists = (steps >= 0) & (steps < sample.lengths[traces, None])
    cells = sample.cells.take((sample.starts[traces, None] + steps)[exists], axis=1)
    is_padding = np.broadcast_to((relative < 0) | (relative >= STEPS), steps.shape)
    cells[:, is_padding[exists]] = UNKNOWN
    return replace(
        sample,
        ids=tuple(sample.ids[trace] for trace in traces.tolist()),
        labels=tuple(sample.labels[trace] for trace in traces.tolist()),
        lengths=exists.sum(axis=1),
        cells=cells,
    )
