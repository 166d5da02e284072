"""Giving traces their loops: those that a file states, and otherwise that of `--loop`."""

from collections.abc import Sequence
from dataclasses import replace

from ltlkit.io.formats.options import Reading
from ltlkit.runtime.errors import InputError
from ltlkit.traces.lassos import packed_loops, require_loop_inside
from ltlkit.traces.sample import Sample


def with_loops(
    sample: Sample, stated: Sequence[int | None], places: Sequence[str], reading: Reading
) -> Sample:
    """Make lassos of the traces, unless none has a loop. `places` tell where each was written."""
    loops = [reading.loop if loop is None else loop for loop in stated]
    if loops.count(None) == len(loops):
        return sample
    if reading.window is not None:
        raise InputError(
            f"{places[0]}: --window cannot cut a lasso, which has no end; leave it out"
        )
    if len(loops) != len(sample):
        raise InputError(f"{places[0]}: two lassos have ids that differ only in their spelling")
    for loop, length, place in zip(loops, sample.lengths.tolist(), places, strict=True):
        if loop is not None:
            require_loop_inside(loop, length, place)
    return replace(sample, loops=packed_loops(loops, places))
