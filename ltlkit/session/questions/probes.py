"""Short traces to ask about: edited stretches of the sample's own, and random ones.

A step of an event log has one event, and `hot = T > 30` implies `warm = T > 20`. In such samples a
probe is made only of steps that occur, so that nobody is asked about a trace which cannot happen.
"""

import numpy as np
from numpy.typing import NDArray

from ltlkit.io.formats.events import has_one_event_a_step
from ltlkit.traces.sample import Cells, Sample

_LONGEST = 10
_DENSITIES = (0, 0.15, 0.3, 0.5, 0.5, 0.7, 0.85, 1)
"""Chances that an atom holds at a step. Rivals often differ only where it never or always does."""
_EDITS_PER_TRACE = 1.5
_STEPS_PER_PALETTE = 4


def probes(sample: Sample, count: int, rng: np.random.Generator) -> Sample:
    """Make `count` unlabelled traces of the sample's kind, half of them close to its own."""
    keeps_steps = bool(sample.derived) or has_one_event_a_step(sample)
    draw = _known_steps if keeps_steps else _free_steps
    lengths = rng.integers(1, _LONGEST + 1, count - count // 2)
    columns, near_lengths = _stretches(sample, count // 2, rng)
    near = sample.cells[:, columns]
    is_edited = rng.random(len(columns)) * near_lengths.repeat(near_lengths) < _EDITS_PER_TRACE / 2
    near = np.where(is_edited, draw(sample, near_lengths, rng), near)
    cells = np.hstack([near, draw(sample, lengths, rng)])
    lengths = np.append(near_lengths, lengths)
    loops = None if sample.loops is None else rng.integers(lengths)
    return Sample(
        sample.atoms, ("",) * count, (None,) * count, lengths, cells, sample.events, loops=loops
    )


def _stretches(
    sample: Sample, count: int, rng: np.random.Generator
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Pick the columns and lengths of stretches of traces, with a few steps dropped or repeated."""
    chosen = rng.integers(len(sample), size=count)
    whole = sample.lengths[chosen]
    lengths = np.minimum(rng.integers(2, 2 * _LONGEST, count), np.minimum(whole, _LONGEST))
    first = sample.starts[chosen] + rng.integers(2, size=count) * (whole - lengths)
    starts = lengths.cumsum() - lengths
    is_edited = rng.random(lengths.sum()) * lengths.repeat(lengths) < _EDITS_PER_TRACE / 2
    copies = np.where(is_edited, rng.choice((0, 0, 2), len(is_edited)), 1)
    copies[starts[np.add.reduceat(copies, starts) == 0]] = 1
    columns = np.arange(lengths.sum()) + (first - starts).repeat(lengths)
    return columns.repeat(copies), np.add.reduceat(copies, starts)


def _free_steps(sample: Sample, lengths: NDArray[np.int64], rng: np.random.Generator) -> Cells:
    """Draw steps in which each atom has a density of its own in each trace."""
    density = rng.choice(_DENSITIES, (len(sample.atoms), len(lengths))).repeat(lengths, axis=1)
    cells: Cells = (rng.random(density.shape) < density).astype(np.int8)
    return cells


def _known_steps(sample: Sample, lengths: NDArray[np.int64], rng: np.random.Generator) -> Cells:
    """Draw each trace from a palette of a few of the sample's steps, so that events recur."""
    palettes = rng.integers(sample.cells.shape[1], size=(len(lengths), _STEPS_PER_PALETTE))
    traces = np.arange(len(lengths)).repeat(lengths)
    return sample.cells[:, palettes[traces, rng.integers(_STEPS_PER_PALETTE, size=len(traces))]]
