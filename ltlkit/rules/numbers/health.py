"""Rules that say that one sensor is healthy, and the clock too, learned from a few long runs.

    x_range       G(x >= 0 & x <= 900)
    x_jump        G !(abs(diff(x)) > 40)
    x_not_stuck   G(x != 0 -> !H[0,100] diff(x) == 0)       x may rest at 0
    no_gap        G(X true -> F[1s,120s] true)

They are meant to hold on later recordings, so each limit has room, and the recording's own spikes,
stuck stretches and gaps become exceptions. `extremes` decides on both. A comparison with `diff` is
false at the first step, so no rule depends on where a run starts.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import inf, sqrt

import numpy as np

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Column
from ltlkit.logic.formula import TRUE, Formula, Op, conjunction
from ltlkit.logic.templates import Rule
from ltlkit.problem.cost import Floats
from ltlkit.rules.numbers import extremes
from ltlkit.rules.numbers.envelopes import never_jumps, stays_between
from ltlkit.rules.numbers.extremes import LEAST_ROOM, MOST_ROOM, Steps, Stillness
from ltlkit.rules.numbers.literals import change, comparing
from ltlkit.rules.numbers.round_numbers import Ruler, roundest
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.comparisons import values_of
from ltlkit.traces.sample import Sample

_FEWEST_READINGS = 100
"""Fewer say too little about the next ones."""
_READINGS_TO_SAMPLE = 20_000
"""So many are enough to tell whether a signal is noise, and whether it has few values."""
_LEAST_MEMORY, _STANDARD_ERRORS = 0.1, 5
"""A signal is noise unless its memory is at least this, and so many standard errors above 0."""
_MEMORY_FOR_JUMPS = 0.75
"""With less memory, a signal's jumps are mostly noise."""
_ROOM_FOR_WIDTH, _ROOM_FOR_DRIFT = 0.25, 2.0
"""Each end of a range moves out by about these multiples of the width, and of that end's drift."""
_FEWEST_VALUES = 10
"""A signal with fewer values is a mode or a setting, which may stay as it is for any time."""
_SHORTEST_STUCK = Fraction(10)
"""In steps. Even a sensor that never repeated a reading may do so a few times."""
_LONGEST_LIMIT = 0.2
"""A limit on a duration is given only if it is at most this share of the recording."""


def sensor_rules(sample: Sample, signals: Sequence[str]) -> list[Rule]:
    """Give the rules about each signal alone, and about the clock, that the runs support.

    A few steps of the runs may be exceptions to them.
    """
    clock_rules, after_gaps = _about_the_clock(sample)
    breaks = np.union1d(sample.starts, after_gaps)
    rules: list[Rule] = []
    with np.errstate(over="ignore", invalid="ignore"):
        for name in signals:
            readings = values_of(Column(name), sample).numbers
            rules += _about_a_signal(Column(name), _series(readings, breaks))
    return rules + clock_rules


def _series(readings: Floats, breaks: Steps) -> Floats:
    """Leave out the lost readings, and put NaNs before each break and at the end.

    There are enough NaNs that the search for spikes does not look across them.
    """
    is_finite = np.isfinite(readings)
    if not is_finite.all():
        readings, breaks = readings[is_finite], np.flatnonzero(is_finite).searchsorted(breaks)
    padding = np.full(extremes.LONGEST_SPIKE, np.nan)
    pieces = np.split(readings, breaks)
    return np.concatenate([part for piece in pieces for part in (piece, padding)])


def _about_a_signal(signal: Column, series: Floats) -> Iterator[Rule]:
    if np.isfinite(series).sum() < _FEWEST_READINGS:
        return
    series[extremes.spikes_in(series)] = np.nan
    stillness = extremes.stillness_of(series)
    has_many_values = len(np.unique(_some_of(series[np.isfinite(series)]))) >= _FEWEST_VALUES
    for stretch in stillness.stuck if has_many_values else ():
        series[stretch] = np.nan
    readings = series[np.isfinite(series)]
    if len(readings) < _FEWEST_READINGS:
        return
    memory = _memory(readings)
    if abs(memory) < max(_LEAST_MEMORY, _STANDARD_ERRORS / sqrt(len(readings))):
        return
    least, most = _range(readings)
    if least > -inf:
        yield Rule(f"{signal.name}_range", stays_between(signal, least, most))
    # A limit that is wider than the range would add nothing to it.
    if memory > _MEMORY_FOR_JUMPS and (jump := _limit_on_jumps(series)) < most - least:
        yield Rule(f"{signal.name}_jump", never_jumps(signal, jump))
    if has_many_values and (rule := _not_stuck(signal, stillness, len(readings))) is not None:
        yield Rule(f"{signal.name}_not_stuck", rule)


def _some_of(readings: Floats) -> Floats:
    """Take evenly spread readings, if there are many."""
    return readings[:: len(readings) // _READINGS_TO_SAMPLE + 1]


def _memory(readings: Floats) -> float:
    """Correlate the rank of each reading with that of the next: 0 for noise, near 1 if smooth."""
    now, then = (
        np.unique(_some_of(part), return_inverse=True)[1] for part in (readings[:-1], readings[1:])
    )
    return float(np.corrcoef(now, then)[0, 1]) if now.any() and then.any() else 0.0


def _range(readings: Floats) -> tuple[float, float]:
    """Bound the readings, with more room at an end that moved during the recording."""
    mirrored = -readings
    if extremes.keeps_rising(readings) or extremes.keeps_rising(mirrored):
        return -inf, inf
    low, high = float(readings.min()), float(readings.max())
    room = _ROOM_FOR_WIDTH * (high - low)
    lowest = low - _ROOM_FOR_DRIFT * extremes.drift_of_peak(mirrored)
    highest = high + _ROOM_FOR_DRIFT * extremes.drift_of_peak(readings)
    least = roundest(lowest - 2 * room, lowest)
    # A signal that was never negative, and whose low end hardly moves, most likely cannot be.
    if low >= 0 and lowest > -room:
        least = max(least, 0)
    return least, roundest(highest, highest + 2 * room)


def _limit_on_jumps(series: Floats) -> float:
    """Give the limit, which is infinite if the signal hardly ever changes, or ever faster."""
    jumps = extremes.jumps_of(series)
    largest = extremes.largest_ordinary(jumps)
    if not largest or extremes.keeps_rising(jumps):
        return inf
    return roundest(LEAST_ROOM * largest, MOST_ROOM * largest)


def _not_stuck(signal: Column, stillness: Stillness, count: int) -> Formula | None:
    """Limit how long a reading stays the same. In steps, so that a gap is not taken for that."""
    ruler = Ruler(False, Fraction(1), Fraction(count))
    steps = max(_with_room(Fraction(stillness.longest), ruler), _SHORTEST_STUCK)
    if steps > _LONGEST_LIMIT * count:
        return None
    is_unchanged = comparing(change(signal), "==", 0)
    moves = ~Op.HISTORICALLY_WITHIN(is_unchanged, bound=ruler.bound(0, steps))
    awake = [comparing(signal, "!=", rest) for rest in stillness.rests]
    return Op.ALWAYS(Op.IMPLIES(conjunction(awake), moves) if awake else moves)


def _about_the_clock(sample: Sample) -> tuple[list[Rule], Steps]:
    """Give the rule that the next step comes soon, if any, and the steps that came too late."""
    nothing: tuple[list[Rule], Steps] = [], np.zeros(0, np.int64)
    if sample.measures is None:
        return nothing
    try:
        ticks, per_second = sample.measures.instants()
    except InputError:
        return nothing
    gaps = np.diff(ticks, prepend=ticks[0])
    gaps[sample.starts] = 0
    waits = gaps[gaps > 0]
    if len(waits) < _FEWEST_READINGS or extremes.keeps_rising(gaps.astype(float)):
        return nothing
    ordinary = extremes.largest_ordinary(waits.astype(float))
    shortest = Fraction(int(waits.min()), per_second)
    ruler = Ruler(True, shortest, Fraction(int(waits.sum(dtype=float)), per_second))
    limit = _with_room(Fraction(ordinary) / per_second, ruler)
    if limit > _LONGEST_LIMIT * ruler.longest:
        return nothing
    # The window starts just after the present moment, as it would otherwise hold the step itself.
    units = (Fraction(1, 1000**power) for power in range(4))
    soon = Bound(next((unit for unit in units if unit <= shortest), shortest), limit, timed=True)
    rule = Op.ALWAYS(Op.IMPLIES(Op.NEXT(TRUE), Op.EVENTUALLY_WITHIN(TRUE, bound=soon)))
    return [Rule("no_gap", rule)], np.flatnonzero(gaps > float(limit * per_second))


def _with_room(duration: Fraction, ruler: Ruler) -> Fraction:
    return ruler.roundest(LEAST_ROOM * duration, MOST_ROOM * duration)
