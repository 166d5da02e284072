"""Lassos: infinite traces that end in a loop.

The lasso `a;b;c::1` goes on after its last step with step 1, so it stands for a b c b c b c ...
One infinite word has many spellings, such as `a;b;c;b::2` and `a;b;c;b;c::1`. The shortest is its
*normal form*.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ltlkit.runtime.errors import InputError


@dataclass(frozen=True)
class Shape:
    """The length and the loop of one trace. It counts steps on through the passes of a lasso.

    In `a;b;c::1`, the counted step 3 is the written step 1, in pass 2.
    """

    length: int
    loop: int | None = None

    def written(self, step: int) -> int:
        """Return the written step that a counted step repeats."""
        if self.loop is None or step < self.length:
            return step
        return self.loop + (step - self.loop) % (self.length - self.loop)

    def pass_of(self, step: int) -> int:
        """Return the pass that a counted step lies in. The written steps are pass 1."""
        if self.loop is None or step < self.length:
            return 1
        return 1 + (step - self.loop) // (self.length - self.loop)

    def name(self, step: int) -> str:
        """Word a counted step, as in "step 1" or "step 1 of pass 2"."""
        later = f" of pass {self.pass_of(step)}" if self.pass_of(step) > 1 else ""
        return f"step {self.written(step)}{later}"


def split_loop(written: str, place: str) -> tuple[str, int | None]:
    """Split a written trace into its steps and the number after `::`, if it has one."""
    steps, mark, loop = written.partition("::")
    if not mark:
        return written, None
    if not re.fullmatch(r"-?[0-9]{1,18}", loop.strip()):
        raise InputError(f"{place}: the step to loop to was expected after '::', not {loop!r}")
    return steps, int(loop)


def loop_suffix(loop: int | None) -> str:
    """Write the end of a lasso, such as `::2`, or nothing for a finite trace."""
    return "" if loop is None else f"::{loop}"


def require_loop_inside(loop: int, length: int, place: str) -> None:
    """Refuse a loop to a step that the trace does not have."""
    if not 0 <= loop < length:
        raise InputError(
            f"{place}: the trace loops to step {loop}, but its steps are 0 to {length - 1}"
        )


def mixed_kinds(finite: str, lasso: str) -> InputError:
    """Word the error for a finite trace and a lasso, at these places, in one sample."""
    return InputError(
        f"{finite}: is a finite trace, but {lasso} is a lasso, and the two cannot be mixed; "
        "--only finite or --only lassos picks one kind. If the finite ones do loop, give --loop K"
    )


def packed_loops(loops: Sequence[int | None], places: Sequence[str]) -> NDArray[np.int64] | None:
    """Make `Sample.loops` of each trace's loop. Refuse finite traces among lassos."""
    lasso = next((at for at, loop in enumerate(loops) if loop is not None), None)
    if lasso is None:
        return None
    if None in loops:
        raise mixed_kinds(places[loops.index(None)], places[lasso])
    return np.array(loops, np.int64)


def normal_form(steps: bytes, width: int, loop: int) -> tuple[bytes, int]:
    """Return the steps and the loop of the shortest spelling. A step takes `width` bytes."""
    if width == 0:
        return b"", 0
    start = loop * width
    cycle = steps[start:]
    twice = cycle + cycle
    period = twice.find(cycle, width)
    while period % width:
        period = twice.find(cycle, period + 1)
    # The loop can start a step earlier if that step equals the loop's last.
    while start and steps[start - width : start] == steps[start + period - width : start + period]:
        start -= width
    return steps[: start + period], start // width
