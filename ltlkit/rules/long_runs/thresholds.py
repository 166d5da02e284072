"""Tunes the thresholds of a pattern: as wide as it never occurs, less a margin, and round.

For G((temp > t & occupied) -> X cooling), take the steps at which the room was occupied and was
not cooled next. The highest temperature among them is the *edge*. If many of them come close to
it, it is a true threshold, and t is the roundest number next to it. If they thin out, the next
recording will go further, and t keeps as far away as the edge is from the tenth highest.
"""

from math import ceil, floor, log10

import numpy as np

from ltlkit.problem.cost import Floats
from ltlkit.rules.long_runs.conditions import Condition
from ltlkit.rules.long_runs.counts import TrueCounts
from ltlkit.rules.long_runs.patterns import Pattern, Span, others, pattern_of

_RANK_FOR_THE_MARGIN = 10
"""The margin is the distance from the highest reading to the one of this rank."""
_STEPS_APART = 10
"""Of readings that are this close in time, only the highest counts towards the margin."""
_TOLERATED = 0.2
"""Under noise, the edge is where the pattern gets rarer than this share of its usual frequency."""


def tuned(pattern: Pattern, counts: TrueCounts) -> Pattern | None:
    """Tune each threshold that one span has. Give None if that leaves nothing of the pattern."""
    conditions = counts.recording.conditions
    literals = [span.literal for span in pattern]
    for literal in literals:
        is_single = sum(one // 2 == literal // 2 for one in literals) == 1
        if is_single and conditions[literal // 2].threshold is not None:
            span = next(span for span in pattern if span.literal == literal)
            if (better := _tuned(span, others(pattern, span), counts)) is None:
                return None
            pattern = pattern_of([*others(pattern, span), better]) or pattern
    return pattern


def _tuned(span: Span, rest: tuple[Span, ...], counts: TrueCounts) -> Span | None:
    """Move a span's threshold past the readings at which the rest occurs, if any lie beyond."""
    recording = counts.recording
    column = recording.conditions[span.condition].column
    # Mirrored for `<=`, so that the pattern always has the high readings.
    sign = 1 if span.literal % 2 else -1
    levels = _least_of_each(sign * recording.readings(column), span.steps)[recording.at(span.start)]
    known = np.flatnonzero(np.isfinite(levels))
    occurs = recording.occurrences(rest)
    if counts.is_noisy(rest) and len(known):
        values = counts.values(rest)[known]
        order = np.argsort(-levels[known], kind="stable")
        gains = np.cumsum(_TOLERATED * values.mean() - values[order])
        occurs[known[order[: int(gains.argmax()) + 1]]] = False
    seen = np.where(occurs & np.isfinite(levels), levels, -np.inf)
    peaks = np.maximum.reduceat(seen, np.arange(0, len(seen), _STEPS_APART))
    peaks = np.sort(peaks[np.isfinite(peaks)])[-_RANK_FOR_THE_MARGIN:]
    if not len(peaks) or not len(beyond := levels[known][levels[known] > peaks[-1]]):
        return None
    edge, margin = float(peaks[-1]), float(peaks[-1] - peaks[0])
    halfway = edge / 2 + float(np.median(beyond)) / 2
    furthest = max(min(edge + 2 * margin, halfway), float(beyond.min()))
    # `x > t` leaves out a reading of t, and `x <= t` does not.
    low, high = (edge, furthest) if sign > 0 else (-furthest, -edge)
    number = recording.number_of(Condition(column, _roundest_from(low, high)))
    return span._replace(literal=2 * number + span.literal % 2)


def _least_of_each(numbers: Floats, steps: int) -> Floats:
    """Give the least of so many numbers in a row, from each entry on."""
    covered = 1
    while covered < steps:
        shift = min(covered, steps - covered)
        numbers, covered = np.minimum(numbers[:-shift], numbers[shift:]), covered + shift
    return numbers


def _roundest_from(low: float, high: float) -> float:
    """Pick the number with the fewest digits from `low` to below `high`, and near their middle.

    Unlike `roundest`, it leaves no margin, as `low` itself may be the true threshold.
    """
    middle = low / 2 + high / 2
    coarsest = floor(log10(max(abs(low), abs(high))))
    for power in range(coarsest, coarsest - 17, -1):
        for unit in (5 * 10.0**power, 10.0**power):
            nearest = (round(way(middle / unit) * unit, -power) for way in (floor, ceil))
            if inside := [number for number in nearest if low <= number < high]:
                return min(inside, key=lambda number: abs(number - middle))
    return low
