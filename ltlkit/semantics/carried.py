"""Values that are carried forward along a trace.

`prev`, `latest` and `diff` differ only in the *source* of each step, the step whose value it takes.
`count` adds up its condition. With `?` for a lost value and `-` for an undefined one:

    x               5  6  7  8  9
    a               0  1  0  ?  1
    prev(x)         -  5  6  7  8
    latest(x, a)    -  6  6  ?  9
    count(a)        0  1  1  ?  ?
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import BOOLEAN, PAST, Formula
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.clock import Flags, Steps
from ltlkit.semantics.lattice import Connective, Lattice
from ltlkit.traces.sample import UNKNOWN, Cells, Sample


class Source(NamedTuple):
    """For each step, the step whose value it takes. That means nothing where a flag is set."""

    steps: Steps
    undefined: Flags
    """Where the trace has had no such step yet."""
    lost: Any = False
    """Where an unknown condition leaves open which step it is."""

    def take(self, values: Any) -> Any:
        """Give each step the value at its source. One value may stand for all steps."""
        return values.take(self.steps) if np.ndim(values) else values

    def take_numbers(self, numbers: Any) -> NDArray[np.float64]:
        """Give each step the number at its source, or NaN if that is undefined or lost."""
        taken = np.broadcast_to(np.float64(numbers), self.steps.shape)[self.steps]
        np.copyto(taken, np.nan, where=self.undefined | self.lost)
        return taken


def steps_ago(count: int, sample: Sample) -> Source:
    """Find the step that lies `count` steps before each."""
    total = sample.cells.shape[1]
    count = min(count, total)
    return Source(np.arange(-count, total - count), sample.step_numbers() < count)


def latest(condition: Cells, sample: Sample) -> Source:
    """Find the latest step, up to each, at which a condition held."""
    # A trace's first step stops the search too, so that it never reaches the trace before.
    stops = condition != 0
    stops[sample.starts] = True
    found = np.flatnonzero(stops)
    steps = found.repeat(np.diff(found, append=len(stops)))
    there = condition.take(steps)
    return Source(steps, there == 0, there == UNKNOWN)


def count(condition: Cells, sample: Sample) -> NDArray[np.float64]:
    """Count the steps, up to each, at which a condition held. It is NaN after an unknown one."""
    counts = _so_far(condition == 1, sample)
    if (is_unknown := condition == UNKNOWN).any():
        counts[_so_far(is_unknown, sample) > 0] = np.nan
    return counts


def _so_far(flags: Flags, sample: Sample) -> NDArray[np.float64]:
    """Add up flags within each trace."""
    sums = flags.astype(np.float64)
    sums[sample.starts[1:]] -= np.add.reduceat(sums, sample.starts)[:-1]
    return sums.cumsum(out=sums)


def truth_of(condition: Formula, sample: Sample, cells_of: Callable[[str], Cells]) -> Cells:
    """Compute a condition at each step, given the cells of its atoms."""
    for part in condition.subformulas():
        if part.op not in BOOLEAN | PAST:
            raise InputError(
                f"the condition `{condition}` looks ahead, with {part.op.symbol}; "
                "it may use only this step and the past operators Y, O, H and S"
            )
    if not condition.args and condition.name:
        return cells_of(condition.name)
    signs = interpret(condition, _Condition(sample, cells_of))[condition].signs
    return _swapped(signs)


def _swapped(values: Cells) -> Cells:
    """Exchange 0 and -1, which turns cells into signs and signs into cells."""
    swapped: Cells = 2 * (values == 1).view(np.int8) + (values == -1).view(np.int8) - np.int8(1)
    return swapped


@dataclass(frozen=True)
class _Truth:
    """-1 for false, 0 for unknown and 1 for true. In that order, `&` is the minimum."""

    signs: Cells

    def __and__(self, other: "_Truth") -> "_Truth":
        return _Truth(np.minimum(self.signs, other.signs))

    def __or__(self, other: "_Truth") -> "_Truth":
        return _Truth(np.maximum(self.signs, other.signs))

    def __xor__(self, other: "_Truth") -> "_Truth":
        return _Truth(-self.signs * other.signs)


class _Condition:
    """The algebra of `_Truth`. `Kleene` gives the same values, but is built on comparisons."""

    def __init__(self, sample: Sample, cells_of: Callable[[str], Cells]) -> None:
        self._steps = Lattice(sample, Connective(np.minimum, 1), Connective(np.maximum, -1))
        self._cells_of = cells_of
        self.true = _Truth(np.ones(sample.cells.shape[1], np.int8))

    def atom(self, name: str) -> _Truth:
        return _Truth(_swapped(self._cells_of(name)))

    def next(self, value: _Truth) -> _Truth:
        return _Truth(self._steps.next(value.signs))

    def until(self, hold: _Truth, goal: _Truth) -> _Truth:
        return _Truth(self._steps.until(hold.signs, goal.signs))

    def previous(self, value: _Truth) -> _Truth:
        return _Truth(self._steps.previous(value.signs))

    def since(self, hold: _Truth, goal: _Truth) -> _Truth:
        return _Truth(self._steps.since(hold.signs, goal.signs))

    def since_within(self, hold: _Truth, goal: _Truth, bound: Bound) -> _Truth:
        return _Truth(self._steps.since_within(hold.signs, goal.signs, bound))
