"""What the operators need on lassos, where the last step of a trace is followed by its loop step.

The future looks the same in every pass through a loop, so a formula about the future has one value
for each written step. The past does not: on `a;b::1`, `Y a` holds in the first pass only. But each
past operator takes only so many passes to settle. `unrolled_for` writes those passes out, and the
loop that remains has one value for each step again:

    a;b::1    becomes    a;b;b::2    where `Y a` is 0;1;0::2
"""

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import Formula, Op
from ltlkit.runtime.errors import InputError
from ltlkit.traces.sample import Sample

Flags = NDArray[np.bool_]
Numbers = NDArray[np.int64]

_NEVER = 2**62
"""The distance to a step that does not come."""
_MOST_ADDED_STEPS = 20_000_000
"""Unrolling takes some 30 bytes a step, and this keeps it under a gigabyte."""


def steps_of(bound: Bound) -> tuple[int, int | None]:
    """Give the ends of a bound in steps. Refuse a bound in time."""
    if bound.timed:
        raise InputError(
            f"the bound {bound} is in time, and a lasso has no times; give the bound in steps"
        )
    low, high = int(bound.low), None if bound.high is None else int(bound.high)
    if low > _MOST_ADDED_STEPS:
        raise InputError(f"on a lasso, the bound {bound} must start by step {_MOST_ADDED_STEPS:,}")
    return low, high


def ahead(sample: Sample, distance: int) -> Numbers:
    """Give, for each column, the column that comes so many steps later."""
    assert sample.loops is not None
    loops = (sample.starts + sample.loops).repeat(sample.lengths)
    periods = (sample.lengths - sample.loops).repeat(sample.lengths)
    later = np.arange(len(loops)) + distance
    return np.where(later < loops, later, loops + (later - loops) % periods)


def distances(sample: Sample, flags: Flags) -> Numbers:
    """Count, for each column, the steps to the first flagged one from there on."""
    assert sample.loops is not None
    columns = np.arange(len(flags))
    ends = (sample.starts + sample.lengths).repeat(sample.lengths)
    loops = (sample.starts + sample.loops).repeat(sample.lengths)
    first = np.minimum.accumulate(np.where(flags, columns, _NEVER)[::-1])[::-1]
    in_next_pass = np.where(first[loops] < ends, ends - columns + first[loops] - loops, _NEVER)
    return np.where(first < ends, first - columns, in_next_pass)


def until_within(sample: Sample, hold: Flags, goal: Flags, bound: Bound) -> Flags:
    """Compute `hold U goal` with a bound, as `low` holding steps followed by a window from 0."""
    low, high = steps_of(bound)
    to_goal, to_failure = distances(sample, goal), distances(sample, ~hold)
    width = _NEVER - 1 if high is None else min(high - low, _NEVER - 1)
    reached = to_goal <= np.minimum(to_failure, width)
    return (to_failure >= low) & reached[ahead(sample, low)]


def unrolled_for(formula: Formula, sample: Sample) -> Sample:
    """Write out as much of each loop as the formula's past operators need to settle.

    The steps of the sample keep their numbers. Without loops or the past, nothing changes.
    """
    if sample.loops is None or not any(part.op.row.past for part in formula.subformulas()):
        return sample
    return sample.unrolled(steps_to_unroll(formula, sample))


def steps_to_unroll(formula: Formula, sample: Sample) -> Numbers:
    """Count, for each lasso, the steps after which the formula's values repeat with the loop."""
    assert sample.loops is not None
    periods = sample.lengths - sample.loops

    def steps_to_settle(part: Formula, of_operands: list[Numbers]) -> Numbers:
        own = np.zeros_like(periods)
        if part.op.row.past:
            low, high = steps_of(part.bound) if part.bound else (0, None)
            is_previous = part.op in (Op.PREVIOUS, Op.WEAK_PREVIOUS)
            # Without an end, the operator has seen all that it ever will after one pass.
            reach = min(low if high is None else high, _MOST_ADDED_STEPS + 1)
            own += 1 if is_previous else reach + periods * (high is None)
        return own + np.max(of_operands, axis=0) if of_operands else own

    added = formula.fold(steps_to_settle)[formula]
    if added.sum() > _MOST_ADDED_STEPS:
        raise InputError(
            f"the past operators would unroll the loops by over {_MOST_ADDED_STEPS:,} steps; "
            "use smaller bounds or fewer traces"
        )
    return added
