"""A sample as packed bits: one big integer holds a formula's truth at every step.

The traces lie end to end, one bit a step, with earlier steps in higher bits. A Boolean operator is
then one integer operation for the whole sample, and `X` is a shift to the left.

`U` is an addition. The truth of `a U b` starts where b holds and spreads to earlier steps while a
holds, just as a carry starts at 1 + 1 and spreads to higher bits through 1 + 0. For one trace of
five steps, with step 0 on the left:

    a                                   1 1 0 0 1
    b                                   0 0 1 0 0
    alive = b | (a & has_next)          1 1 1 0 0
    alive + b                         1 0 0 0 0 0
    (alive + b) ^ alive ^ b           1 1 1 0 0 0    the carry into each bit
    shifted right by one                1 1 1 0 0    the carry out of each bit: a U b

The mask `has_next` is 0 at the last step of each trace, so that neither a shift nor a carry passes
from one trace into another. Zeros on the right pad the integer to whole bytes.

Carries run in one direction only, so `S` is computed as `U` on the mirror image of the bits.

`a U[0,w] b` holds where `a U b` does and some b is at most w steps ahead. Shifting and or-ing
doubles the distance that is covered, so a window of a million steps takes 20 shifts.

On a lasso, the last step takes its next value from the loop step. A goal that is ever reached is
reached before the second pass through the loop ends, so `U` is two additions. `loops.py` has the
bounds and the past.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import Formula
from ltlkit.runtime.errors import InputError
from ltlkit.semantics import loops
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.clock import Clock
from ltlkit.semantics.comparisons import cells_of
from ltlkit.traces.sample import Cells, Sample

Flags = NDArray[np.bool_]

_MIRRORED_BYTES = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Bits:
    """Evaluates formulas on a sample as it was observed, taking unknown cells as false.

    On lassos, the past operators need a sample from `loops.unrolled_for`, and `is_unrolled`.
    `verdicts` sees to that itself.
    """

    def __init__(self, sample: Sample, *, is_unrolled: bool = False) -> None:
        self._sample = sample
        self._has_loops, self._is_unrolled = sample.loops is not None, is_unrolled
        self._steps = sample.cells.shape[1]
        self._rows = {name: row for row, name in enumerate(sample.atoms)}
        self._clock = Clock(sample)
        self._atoms: dict[str, int] = {}
        has_next = np.ones(self._steps, bool)
        has_next[sample.starts + sample.lengths - 1] = False
        self._has_next = self.pack(has_next)
        padding = -self._steps % 8
        self.true = ((1 << self._steps) - 1) << padding
        # Where the first step of each trace is: its byte, and its bit within that byte.
        self._first_bytes = sample.starts >> 3
        self._first_masks = (0b1000_0000 >> (sample.starts & 7)).astype(np.uint8)

    def atom(self, name: str) -> int:
        """Return the steps at which an atom is true."""
        if name not in self._atoms:
            self._atoms[name] = self.pack(self.cells(name) == 1)
        return self._atoms[name]

    def cells(self, name: str) -> Cells:
        """Return the cells of an atom. A comparison that the sample lacks is computed now."""
        if name in self._rows:
            cells: Cells = self._sample.cells[self._rows[name]]
            return cells
        return cells_of(name, self._sample)

    def next(self, value: int) -> int:
        """Return the steps that have a next step at which `value` holds."""
        within = (value << 1) & self._has_next
        return within | self._around_loop(value) if self._has_loops else within

    def until(self, hold: int, goal: int) -> int:
        """Return the steps at which `hold U goal` holds."""
        reached = _until(hold, goal, self._has_next)
        if self._has_loops:
            return _until(hold, goal | (hold & self._around_loop(reached)), self._has_next)
        return reached

    def _around_loop(self, value: int) -> int:
        """Return the last steps of the lassos at whose loop step `value` holds."""
        mirror = self._mirror
        spread = _until(mirror(self.true), mirror(value & self._loops), self._mirrored_has_previous)
        return mirror(spread) & ~self._has_next

    @cached_property
    def _loops(self) -> int:
        assert self._sample.loops is not None
        is_loop = np.zeros(self._steps, bool)
        is_loop[self._sample.starts + self._sample.loops] = True
        return self.pack(is_loop)

    def _require_one_past(self) -> None:
        """Refuse to give one value to a step whose past differs from pass to pass."""
        if self._has_loops and not self._is_unrolled:
            raise InputError("on lassos, only `check` takes the past operators Y, WY, O, H and S")

    def previous(self, value: int) -> int:
        """Return the steps that have a previous step at which `value` holds."""
        self._require_one_past()
        return (value & self._has_next) >> 1

    def since(self, hold: int, goal: int) -> int:
        """Return the steps at which `hold S goal` holds."""
        self._require_one_past()
        mirror = self._mirror
        return mirror(_until(mirror(hold), mirror(goal), self._mirrored_has_previous))

    def until_within(self, hold: int, goal: int, bound: Bound) -> int:
        """Return the steps at which `hold U goal` holds with a goal inside the window."""
        if self._has_loops:
            operands = self.unpack(hold), self.unpack(goal)
            return self.pack(loops.until_within(self._sample, *operands, bound))
        if (steps := self._clock.in_steps(bound)) is None:
            return self.pack(self._clock.until(self.unpack(hold), self.unpack(goal), bound))
        return _until_within(hold, goal, self._has_next, *steps)

    def since_within(self, hold: int, goal: int, bound: Bound) -> int:
        """Return the steps at which `hold S goal` holds with a goal inside the window."""
        self._require_one_past()
        if (steps := self._clock.in_steps(bound)) is None:
            return self.pack(self._clock.since(self.unpack(hold), self.unpack(goal), bound))
        mirror, has_previous = self._mirror, self._mirrored_has_previous
        return mirror(_until_within(mirror(hold), mirror(goal), has_previous, *steps))

    @cached_property
    def _mirrored_has_previous(self) -> int:
        return self._mirror(self._has_next >> 1)

    def _mirror(self, value: int) -> int:
        """Reverse the order of the bits."""
        as_bytes = value.to_bytes((self._steps + 7) // 8)
        return int.from_bytes(as_bytes.translate(_MIRRORED_BYTES), "little")

    def verdicts(self, formula: Formula) -> Flags:
        """Tell, for each trace, whether the formula holds at its first step."""
        unrolled = loops.unrolled_for(formula, self._sample)
        bits = self if unrolled is self._sample else Bits(unrolled, is_unrolled=True)
        return bits.at_first_steps(interpret(formula, bits)[formula])

    def at_first_steps(self, value: int) -> Flags:
        """Read the bit of each trace's first step."""
        flags: Flags = (self._bytes(value)[self._first_bytes] & self._first_masks) != 0
        return flags

    def unpack(self, value: int) -> Flags:
        """Turn packed bits into a flag for each step of the sample."""
        return np.unpackbits(self._bytes(value), count=self._steps).view(np.bool_)

    def _bytes(self, value: int) -> NDArray[np.uint8]:
        return np.frombuffer(value.to_bytes((self._steps + 7) // 8), np.uint8)

    @staticmethod
    def pack(flags: Flags) -> int:
        """Turn a flag for each step into one integer, with the first step in the highest bit."""
        return int.from_bytes(np.packbits(flags).tobytes())


def _until(hold: int, goal: int, has_next: int) -> int:
    # A goal generates a carry and a holding step passes it on.
    alive = goal | (hold & has_next)
    return ((alive + goal) ^ alive ^ goal) >> 1


def _until_within(hold: int, goal: int, has_next: int, low: int, high: int | None) -> int:
    """Compute `hold U[low,high] goal`, as `low` holding steps followed by a window from 0."""
    reached = _until(hold, goal, has_next)
    if high is not None:
        # This looks past the end of a trace, but `reached` has made sure of a goal before that.
        reached &= _any_ahead(goal, high - low + 1)
    if low == 0:
        return reached
    # ~ sets all the bits above the first step too, and `has_next` clears them again.
    return (reached << low) & ~_any_ahead(~(hold & has_next), low) & has_next


def _any_ahead(value: int, width: int) -> int:
    """Find the steps at which `value` holds now or in the `width - 1` steps that follow."""
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        value |= value << shift
        covered += shift
    return value
