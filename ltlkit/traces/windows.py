"""Cutting long recordings into windows, each of which is then a trace."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ltlkit.traces.sample import Sample

_WINDOW_ID = re.compile(r"(?P<name>.*):(?P<first>[0-9]+)-(?P<last>[0-9]+)", re.DOTALL)


def cut(
    ids: Sequence[str], lengths: NDArray[np.int64], window: int | None
) -> tuple[list[str], NDArray[np.int64]]:
    """Cut traces into windows of `window` steps, and return the windows' ids and lengths.

    The last window of a trace may be shorter. With no `window`, the traces stay whole.
    """
    if window is None:
        return list(ids), lengths
    spans = [
        (name, first, min(first + window, length))
        for name, length in zip(ids, lengths.tolist(), strict=True)
        for first in range(0, length, window)
    ]
    names = [f"{name}:{first}-{stop - 1}" for name, first, stop in spans]
    return names, np.array([stop - first for _, first, stop in spans], np.int64)


def cut_sample(sample: Sample, window: int | None) -> Sample:
    """Cut each trace into windows of at most `window` steps, which keep the trace's label."""
    if window is None:
        return sample
    ids, lengths = cut(sample.ids, sample.lengths, window)
    labels = tuple(
        label
        for label, length in zip(sample.labels, sample.lengths.tolist(), strict=True)
        for _ in range(0, length, window)
    )
    return replace(sample, ids=tuple(ids), labels=labels, lengths=lengths)


def rejoined(sample: Sample) -> tuple[Sample, NDArray[np.int64]] | None:
    """Undo the cuts, by the ids that `cut` gave, or return None if there were none.

    Give the recordings, without labels, and for each window the position of its recording.
    """
    names: list[str] = []
    lengths: list[int] = []
    positions = []
    for window_id, length in zip(sample.ids, sample.lengths, strict=True):
        match = _WINDOW_ID.fullmatch(window_id)
        if not match or int(match["last"]) + 1 - int(match["first"]) != length:
            return None
        if not names or (names[-1], lengths[-1]) != (match["name"], int(match["first"])):
            if int(match["first"]):
                return None
            names.append(match["name"])
            lengths.append(0)
        lengths[-1] += int(length)
        positions.append(len(names) - 1)
    if len(names) == len(sample) or sample.loops is not None:
        return None
    unlabelled = (None,) * len(names)
    recordings = replace(sample, ids=tuple(names), labels=unlabelled, lengths=np.array(lengths))
    return recordings, np.array(positions)
