"""What the extremes of one recording say about those of the next.

A limit that just fits a recording is soon broken, so each gets *room*. And a recording has faults
of its own, which must not widen the limit. Both come from one idea: a size is *ordinary* if it is
within reach of a smaller ordinary one, and *wild* otherwise. With a reach of 2.5 times:

    sizes   ... 3  3  4  9  20  400     the ordinary ones end at 20, and 400 is wild
    sizes   ... 3  3  4  4   5   20     they end at 5

So a heavy tail, whose sizes rise by degrees, widens a limit, and a lone fault does not.

A *series* here is a signal's readings, with NaN wherever two of them are not neighbours.
The constants were set on the simulated sensors of `benchmarks/sensors.py`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.problem.cost import Floats

Steps = NDArray[np.int64]

LEAST_ROOM, MOST_ROOM = 2, 3
"""A limit on a size is a round number between these multiples of the largest ordinary one."""
LONGEST_SPIKE = 10
"""In steps. A change that lasts longer is the signal's own."""
_REACH = (LEAST_ROOM + MOST_ROOM) / 2
_FAULTS = 3
"""A recording may have so many wild gaps, or shifts of a level. More would be a habit."""
_STEPS_PER_SPIKE, _SPIKES = 500, (10, 300)
"""A series may have one spike in so many steps, kept between these two counts."""
_STILL_VALUES = 5
"""At most so many values are ones at which a signal rests, or got stuck."""
_SHARE_AT_REST = 0.1
"""A signal that keeps one value for this share of the recording rests there, and is not stuck."""
_STRETCHES_FOR_RECORDS = 16
_STRETCHES_FOR_DRIFT = 4


def largest_ordinary(sizes: Floats) -> float:
    """Give the largest size that is not wild. Only the few largest can be."""
    ordinary, *suspects = np.sort(sizes)[-_FAULTS - 1 :].tolist()
    return _climb(ordinary, suspects)


def _climb(ordinary: float, suspects: Iterable[float]) -> float:
    """Climb from a size that is known to be ordinary through the suspects that are within reach."""
    for size in sorted(suspects):
        if size > _REACH * ordinary:
            break
        ordinary = max(ordinary, size)
    return ordinary


def jumps_of(series: Floats) -> Floats:
    """Give the size of the change from each reading to the next, or 0 if they are no neighbours."""
    return np.fmax(abs(np.diff(series)), 0)


def spikes_in(series: Floats) -> Steps:
    """Find the few readings that lie wildly far from the median of those around them.

    Only the steps near its largest jumps are looked at.
    """
    jumps = jumps_of(series)
    count = 2 * int(np.clip(len(series) // _STEPS_PER_SPIKE, *_SPIKES))
    # Sorting beats `partition` here, which is slow on the many equal jumps of a coarse sensor.
    ordinary = float(np.sort(jumps)[-count - 1])
    if not 0 < ordinary < jumps.max():
        return np.zeros(0, np.int64)
    around = np.arange(-LONGEST_SPIKE, LONGEST_SPIKE + 1)
    near = np.flatnonzero(jumps > ordinary)[:, None] + around
    suspects = np.unique(near.clip(0, len(series) - 1))
    windows = np.sort(series.take(suspects[:, None] + around, mode="wrap"))
    medians = windows[np.arange(len(windows)), np.isfinite(windows).sum(axis=1) // 2]
    distances = np.fmax(abs(series[suspects] - medians), 0)
    # A spike counts by its peak alone, or its own flanks would make it ordinary.
    peaks = np.maximum.reduceat(distances, np.flatnonzero(np.diff(suspects, prepend=-2) > 1))
    spikes: Steps = suspects[distances > _climb(ordinary, peaks.tolist())]
    return spikes


class Stillness(NamedTuple):
    """How long a signal keeps the very same reading."""

    longest: int
    """The most equal readings in a row that are ordinary."""
    rests: list[float]
    """The values that it keeps for far longer, and as a habit."""
    stuck: list[slice]
    """The other stretches in which it kept a value for far longer."""


def stillness_of(series: Floats) -> Stillness:
    """Measure the stretches of equal readings, and tell a rest from a fault."""
    edges = np.flatnonzero(np.diff(series[1:] == series[:-1], prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2] + 1
    values, remaining = series[starts], lengths.copy()
    longest_at: dict[float, int] = {}
    while len(longest_at) < _STILL_VALUES and remaining.any():
        at = remaining.argmax()
        longest_at[float(values[at])] = int(lengths[at])
        remaining[values == values[at]] = 0
    longest = int(_climb(int(remaining.max(initial=1)), longest_at.values()))
    rests, stuck = [], []
    for value in sorted(value for value, length in longest_at.items() if length > longest):
        first, *others = np.flatnonzero((values == value) & (lengths > longest))
        if others or lengths[first] > _SHARE_AT_REST * len(series):
            rests.append(value)
        else:
            stuck.append(slice(starts[first], starts[first] + lengths[first]))
    return Stillness(longest, rests, stuck)


def keeps_rising(numbers: Floats) -> bool:
    """Tell whether most stretches break the record of all before them, so that no limit holds."""
    peaks = _peaks(numbers, _STRETCHES_FOR_RECORDS)
    records = peaks[1:] > np.maximum.accumulate(peaks)[:-1]
    return bool(records.mean() > 1 / 2)


def drift_of_peak(numbers: Floats) -> float:
    """Say by how much the greatest number differs between the quarters of a recording."""
    return float(np.ptp(_peaks(numbers, _STRETCHES_FOR_DRIFT)))


def _peaks(numbers: Floats, stretches: int) -> Floats:
    return np.maximum.reduceat(numbers, np.arange(stretches) * len(numbers) // stretches)
