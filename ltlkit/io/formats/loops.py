"""Giving traces their loops, and keeping one kind of trace: finite ones or lassos.

A trace has the loop that its file states, and otherwise that of `--loop`. `--only` goes by what
the files state.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from ltlkit.io.formats.options import Reading
from ltlkit.runtime.errors import InputError, UnfitFlag, listing
from ltlkit.traces.lassos import packed_loops, require_loop_inside
from ltlkit.traces.sample import Sample

T = TypeVar("T")


def picked(traces: list[T], is_lasso: Callable[[T], bool], reading: Reading) -> list[T]:
    """Keep those of a file's traces that `--only` asks for.

    If there is none, keep them all: a sample cannot be empty, so `of_one_kind` drops the file.
    """
    return [trace for trace in traces if _is_wanted(is_lasso(trace), reading)] or traces


def with_loops(
    sample: Sample, stated: Sequence[int | None], places: Sequence[str], reading: Reading
) -> Sample:
    """Make lassos of the traces, unless none has a loop. `places` tell where each was written."""
    default = None if reading.only else reading.loop
    loops = [default if loop is None else loop for loop in stated]
    if loops.count(None) == len(loops):
        return sample
    if reading.window is not None:
        raise UnfitFlag(
            f"{places[0]}: --window cannot cut a lasso, which has no end; leave it out", "--window"
        )
    if len(loops) != len(sample):
        raise InputError(f"{places[0]}: two lassos have ids that differ only in their spelling")
    for loop, length, place in zip(loops, sample.lengths.tolist(), places, strict=True):
        if loop is not None:
            require_loop_inside(loop, length, place)
    return replace(sample, loops=packed_loops(loops, places))


def of_one_kind(files: list[Sample], reading: Reading) -> list[Sample]:
    """Apply `--only` and `--loop` to whole files, of any format."""
    if reading.only == "finite" and reading.loop is not None:
        raise InputError("--loop makes lassos, so it cannot go with --only finite")
    kept = [file for file in files if _is_wanted(file.loops is not None, reading)]
    if not kept:
        sources, kind = listing(file.source for file in files), reading.only
        raise InputError(f"{sources}: --only {kind} leaves no trace, as all are of the other kind")
    return [_with_default_loop(file, reading) for file in kept]


def _is_wanted(is_lasso: bool, reading: Reading) -> bool:
    return reading.only in (None, "lassos" if is_lasso else "finite")


def _with_default_loop(file: Sample, reading: Reading) -> Sample:
    """Apply `--loop` to the traces of one file, unless they are lassos already."""
    if reading.loop is None or file.loops is not None:
        return file
    places = [f"{file.source}: {id}" for id in file.ids]
    return with_loops(file, [None] * len(file), places, reading)
