"""The temporal operators on arrays with a value for each step, where values are not just bits.

All that they need is an "and" and an "or" that behave as the usual ones do. Robustness takes the
minimum and the maximum of numbers; the search for flips takes `&` and `|` of decision diagrams.

`a U[l,h] b` is the conjunction of three simpler things: `a` holds up to the window, `b` holds
somewhere in the window, and `a U b` holds at the window's first step. Each takes time linear in the
number of steps, however wide the window is.

On lassos, the past operators need a sample from `loops.unrolled_for`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.bounds import Bound
from ltlkit.semantics import loops
from ltlkit.semantics.clock import Clock, Steps
from ltlkit.traces.sample import Sample

Row = NDArray[Any]

_BLOCK = 64
"""In steps. Each block of so many is combined into one value first, so that a wide window needs
only its two ends and the blocks between them."""


@dataclass(frozen=True)
class Connective:
    """An "and" or an "or" on arrays, with its result for no operands."""

    combine: np.ufunc
    neutral: Any

    def over_windows(self, values: Row, first: Steps, stop: Steps) -> Row:
        """Combine, for each window, the values from `first` up to before `stop`."""
        if (stop - first).max() <= 2 * _BLOCK:
            return self._by_doubling(values, first, stop)
        head = self._by_doubling(values, first, np.minimum(first + _BLOCK, stop))
        tail = self._by_doubling(values, np.maximum(stop - _BLOCK, first), stop)
        blocks = self.combine.reduceat(values, np.arange(0, len(values), _BLOCK))
        middle = self._by_doubling(blocks, -(-first // _BLOCK), stop // _BLOCK)
        combined: Row = self.combine(self.combine(head, middle), tail)
        return combined

    def _by_doubling(self, values: Row, first: Steps, stop: Steps) -> Row:
        """Cover each window by two spans, which may overlap, whose length is a power of two."""
        result = np.full(len(first), self.neutral, values.dtype)
        # A window of 2**n to 2**(n+1) - 1 steps has the level n + 1; an empty one has 0.
        levels = np.frexp(np.maximum(stop - first, 0))[1].astype(np.int8)
        spans, span = values, 1
        for level in range(1, int(levels.max()) + 1):
            if level > 1:
                spans, span = self.combine(spans[:-span], spans[span:]), 2 * span
            served = np.flatnonzero(levels == level)
            result[served] = self.combine(spans[first[served]], spans[stop[served] - span])
        return result


class Lattice:
    """The temporal core operators on the steps of one sample."""

    def __init__(self, sample: Sample, both: Connective, either: Connective) -> None:
        self._both, self._either = both, either
        self._false = either.neutral
        self._clock = Clock(sample)
        self._firsts, self._lasts = sample.starts, sample.starts + sample.lengths - 1
        self._sample = sample
        self._loops = None if sample.loops is None else sample.starts + sample.loops

    def next(self, value: Row) -> Row:
        shifted = np.roll(value, -1)
        shifted[self._lasts] = self._false if self._loops is None else value[self._loops]
        return shifted

    def previous(self, value: Row) -> Row:
        return self._false_at(self._firsts, np.roll(value, 1))

    def until(self, hold: Row, goal: Row) -> Row:
        lasts, within = self._lasts, self._false_at(self._lasts, hold.copy())
        reached = self._scan(within, goal)
        if self._loops is None:
            return reached
        # A last step may also reach a goal in the second pass, and no later pass has a new one.
        around, goal = self._both.combine(hold[lasts], reached[self._loops]), goal.copy()
        goal[lasts] = self._either.combine(goal[lasts], around)
        return self._scan(within, goal)

    def since(self, hold: Row, goal: Row) -> Row:
        return self._scan(self._false_at(self._firsts, hold.copy())[::-1], goal[::-1])[::-1]

    def until_within(self, hold: Row, goal: Row, bound: Bound) -> Row:
        if self._loops is not None:
            return self._until_within_on_lassos(hold, goal, bound)
        first, stop = self._clock.window(bound)
        result = self._either.over_windows(goal, first, stop)
        if (hold == self._both.neutral).all():
            return result
        before = self._both.over_windows(hold, np.arange(len(hold)), first)
        # Only an empty window starts outside the sample, and its result is false already.
        onwards = self.until(hold, goal).take(first, mode="clip")
        return self._all_of(result, before, onwards)

    def _until_within_on_lassos(self, hold: Row, goal: Row, bound: Bound) -> Row:
        """Lay the windows over lassos that are unrolled to twice their length.

        A window as long as its lasso has every step that a longer one has, so none needs more.
        """
        sample, (low, high) = self._sample, loops.steps_of(bound)
        columns = sample.unrolled_columns(sample.lengths)
        shifts, lengths = (
            sample.starts.repeat(sample.lengths),
            sample.lengths.repeat(sample.lengths),
        )
        now, first = np.arange(len(hold)) + shifts, loops.ahead(sample, low)
        widths = lengths if high is None else np.minimum(lengths, min(high - low + 1, len(hold)))
        result = self._either.over_windows(goal[columns], first + shifts, first + shifts + widths)
        if (hold == self._both.neutral).all():
            return result
        before = self._both.over_windows(hold[columns], now, now + np.minimum(lengths, low))
        return self._all_of(result, before, self.until(hold, goal)[first])

    def since_within(self, hold: Row, goal: Row, bound: Bound) -> Row:
        first, stop = self._clock.window(bound, past=True)
        result = self._either.over_windows(goal, first, stop)
        if (hold == self._both.neutral).all():
            return result
        after = self._both.over_windows(hold, stop, np.arange(len(hold)) + 1)
        backwards = self.since(hold, goal).take(stop - 1, mode="clip")
        return self._all_of(result, after, backwards)

    def _all_of(self, one: Row, two: Row, three: Row) -> Row:
        combined: Row = self._both.combine(self._both.combine(one, two), three)
        return combined

    def _false_at(self, steps: Steps, value: Row) -> Row:
        value[steps] = self._false
        return value

    def _scan(self, hold: Row, goal: Row) -> Row:
        """Solve `result[i] = goal[i] or (hold[i] and result[i + 1])`, which is false past the end.

        Two neighbouring steps act like one. So the even steps are a problem of half the size, and
        each odd step follows from the even one after it.
        """
        if len(goal) == 1:
            return goal
        both, either = self._both.combine, self._either.combine
        pairs = len(goal) // 2
        pair_hold, pair_goal = hold[::2].copy(), goal[::2].copy()
        pair_goal[:pairs] = either(pair_goal[:pairs], both(pair_hold[:pairs], goal[1::2]))
        pair_hold[:pairs] = both(pair_hold[:pairs], hold[1::2])
        result = goal.copy()
        result[::2] = self._scan(pair_hold, pair_goal)
        result[1:-1:2] = either(goal[1:-1:2], both(hold[1:-1:2], result[2::2]))
        return result
