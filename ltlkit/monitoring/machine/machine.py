"""The compiled back end of a monitor: it takes rows of numbers, and gives the steps that fail.

It knows cases by number, times as whole nanoseconds, and nothing of files or columns. All of its
state is in a few arrays, which grow when the kernel asks for room. So it can be pickled.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.monitoring.machine.program import Numbers, Program
from ltlkit.native.binding import ANY, Record, Where, kernel, prepared
from ltlkit.runtime.errors import LimitError

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]

NEVER = 2**63 - 1
_MOST_CELLS = 2**30
"""A wire's number is twice that of its cell, and has 32 bits."""
_FIRST_CELL = 2
"""The numbers 0 and 1 stand for false and true."""
_FIRST_SIZE = 64
_COUNTERS = (
    *("first_free", "touched", "used", "entries", "suspects", "findings", "closed", "alarms"),
    *("row", "rows_so_far", "clock", "idle", "closer"),
)
_AT = {name: at for at, name in enumerate(_COUNTERS)}
_STEPS, _TIME, _ALARM = range(3)


@dataclass(frozen=True)
class Memory(Record):
    """What the kernel reads and writes. machine.h names the columns."""

    nodes: Annotated[Numbers, ANY, 12]
    constants: Annotated[Floats, ANY]
    roots: Annotated[Numbers, ANY]
    counters: Annotated[Numbers, 1, len(_COUNTERS)]
    outcomes: Annotated[Numbers, "len(nodes)", 2]
    numbers: Annotated[Floats, "len(nodes)"]
    cells: Annotated[NDArray[np.uint64], ANY, 4]
    """The gates, the watches and the entries of windows, of all cases."""
    suspects: Annotated[Indices, "len(cells)"]
    settled: Annotated[Indices, "len(cells)"]
    findings: Annotated[Indices, "len(cells)"]
    """These three are stacks of cells. They seldom fill, and the rest takes no real memory."""
    cases: Annotated[Numbers, ANY, 3]
    slots: Annotated[Indices, "len(cases)", ANY]
    carried: Annotated[Floats, "len(cases)", ANY]
    closed: Annotated[Indices, ANY]
    alarms: Annotated[Numbers, ANY, 2]


@dataclass(frozen=True)
class _OneRow(Record):
    """The arguments of `run_rows` as one, since each argument of a call takes about 100 ns."""

    m: Memory
    trace: Annotated[Numbers, 1]
    time: Annotated[Numbers, 1]
    inputs: Annotated[Floats, ANY, 1]
    has_alarms: int


class Findings(NamedTuple):
    """The demands that have failed, in the order of the rows that settled them."""

    rows: Numbers
    cases: Numbers
    steps: Numbers
    """Of the activations, within their cases."""
    demands: Numbers
    detected: Numbers
    """The latest step of the case when the failure was certain."""
    times: Numbers
    """Of the activations."""


class News(NamedTuple):
    """What some rows, or the end of some cases, have brought."""

    findings: Findings
    closed: Numbers
    """The cases that ended, once for each time. A later row may have opened one again."""
    skipped: list[int]
    """The rows that were left out, as their time is before that of their case's last row."""


class Machine:
    """Runs a program on the rows of many cases.

    With `has_one_clock`, each row's time also passes the deadlines of the other cases, and ends
    those without a row for over `idle` nanoseconds.
    """

    def __init__(
        self, program: Program, *, has_one_clock: bool = True, idle: int | None = None
    ) -> None:
        self.program = program
        self._has_alarms = idle is not None or (has_one_clock and program.has_deadlines)
        counters = dict.fromkeys(_COUNTERS, 0) | {"touched": _FIRST_CELL, "used": _FIRST_CELL}
        counters |= {"clock": -NEVER, "idle": NEVER if idle is None else idle}
        counters["closer"] = program.closer
        self._memory = Memory(
            nodes=program.nodes,
            constants=np.array(program.constants, float),
            roots=np.array(program.roots, np.int64),
            counters=np.array([list(counters.values())], np.int64),
            outcomes=np.zeros((len(program.nodes), 2), np.int64),
            numbers=np.zeros(len(program.nodes)),
            cells=np.zeros((_FIRST_SIZE, 4), np.uint64),
            suspects=np.zeros(_FIRST_SIZE, np.uint32),
            settled=np.zeros(_FIRST_SIZE, np.uint32),
            findings=np.zeros(_FIRST_SIZE, np.uint32),
            cases=np.zeros((0, 3), np.int64),
            slots=np.zeros((0, program.slots), np.uint32),
            carried=np.zeros((0, program.carried)),
            closed=np.zeros(_FIRST_SIZE, np.uint32),
            alarms=np.zeros((_FIRST_SIZE, 2), np.int64),
        )
        self.make_room_for(1)

    def run(self, cases: Numbers, times: Numbers, inputs: Floats) -> News:
        """Take some rows. `inputs` has a line for each of the program's, with their values."""
        self.make_room_for(int(cases.max(initial=0)) + 1)
        at, skipped = 0, []
        while (at := run_rows(self._memory, cases, times, inputs, at, self._has_alarms)) < len(
            cases
        ):
            if not self._has_grown():
                skipped.append(at)
                at += 1
        return self.news(skipped)

    def row_runner(self, case: Numbers, time: Numbers, inputs: Floats) -> Callable[[], int]:
        """Make the quickest way to take one row, which the caller writes into these arrays.

        The function gives 0 if there is nothing new, and a positive number if there is `news`. If
        it gives -1, the row was not taken, and `run` has to. It is good only until the next call
        of `run`, `close` or `make_room_for`, and for the cases that there is room for.
        """
        return prepared(run_one_row, _OneRow(self._memory, case, time, inputs, self._has_alarms))

    def close(self, cases: Numbers) -> News:
        """End these cases. A finding's row is the place of its case among them."""
        at = 0
        while (at := close_cases(self._memory, cases, at)) < len(cases):
            self._has_grown()
        return self.news([])

    def news(self, skipped: list[int]) -> News:
        """Take what has been found since the last time."""
        table = np.empty((self._count("findings"), len(Findings._fields)), np.int64)
        take_findings(self._memory, table)
        closed = self._memory.closed[: self._count("closed")].astype(np.int64)
        self._memory.counters[0, _AT["closed"]] = 0
        return News(Findings(*table[np.lexsort(table.T[3::-1])].T), closed, skipped)

    @property
    def steps(self) -> Numbers:
        """For each case that there is room for, how many rows it has had. 0 if it is not open."""
        return self._memory.cases[:, _STEPS]

    @property
    def times(self) -> Numbers:
        """For each open case, the time of its latest row."""
        return self._memory.cases[:, _TIME]

    @property
    def clock(self) -> int:
        """The latest time of any row."""
        return self._count("clock")

    @property
    def cells_in_use(self) -> int:
        """How much is waiting, in units of 32 bytes."""
        return self._count("used") - _FIRST_CELL

    def make_room_for(self, cases: int) -> None:
        """See that the cases with numbers below this can be given."""
        if cases > (before := len(self._memory.cases)):
            self._resize(max(cases, before + before // 4), "cases", "slots", "carried")
            self._memory.cases[before:, _ALARM] = NEVER

    def _has_grown(self) -> bool:
        """Enlarge what the kernel found too small. Tell whether there was any such thing."""
        before = self._memory
        needed = 8 * len(before.nodes) + len(before.roots) + 2 * self._count("entries")
        if (cells := self._count("used") + needed) >= len(before.cells):
            if cells >= _MOST_CELLS:
                raise LimitError("too many activations are pending; end cases with --closed-by")
            self._resize(cells + cells // 2, "cells", "suspects", "settled", "findings")
        for name in ("closed", "alarms"):
            if (count := self._count(name)) >= len(getattr(before, name)):
                self._resize(2 * count, name)
        return self._memory is not before

    def _resize(self, length: int, *names: str) -> None:
        arrays = {}
        for name in names:
            old = getattr(self._memory, name)
            arrays[name] = np.zeros((length, *old.shape[1:]), old.dtype)
            # Pages of zeros that are never written take no memory.
            used = self._count(_USED[name]) if name in _USED else len(old)
            arrays[name][:used] = old[:used]
        self._memory = replace(self._memory, **arrays)

    def _count(self, name: str) -> int:
        return int(self._memory.counters[0, _AT[name]])

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the room that is not in use."""
        memory = vars(self._memory).copy()
        memory.pop("packed", None)
        for name in ("cells", "suspects", "settled", "findings"):
            memory[name] = memory[name][: self._count("touched")]
        return vars(self) | {"_memory": memory}

    def __setstate__(self, state: dict[str, Any]) -> None:
        arrays = {name: array.copy() for name, array in state["_memory"].items()}
        vars(self).update(state, _memory=Memory(**arrays))


_USED = {"cells": "touched", "suspects": "suspects", "settled": "suspects", "findings": "findings"}
"""For the arrays of which only a part is in use, the counter that says how much."""


@kernel
def run_rows(
    m: Memory,
    traces: Annotated[Numbers, ANY],
    times: Annotated[Numbers, "len(traces)"],
    inputs: Annotated[Floats, ANY, "len(traces)"],
    first: Annotated[int, Where("0 <= first <= len(traces)")],
    has_alarms: int,
) -> int:
    """Take the rows from `first` on. Stop at one that needs more room or goes back in time."""
    raise NotImplementedError


@kernel
def run_one_row(row: _OneRow) -> int:
    """Take one row, and count the findings and the closed cases. Give -1 if it was not taken."""
    raise NotImplementedError


@kernel
def close_cases(
    m: Memory,
    traces: Annotated[Numbers, ANY],
    first: Annotated[int, Where("0 <= first <= len(traces)")],
) -> int:
    """End the cases from `first` on. Stop at one that needs more room."""
    raise NotImplementedError


@kernel
def take_findings(m: Memory, table: Annotated[Numbers, ANY, 6]) -> None:
    """Move all findings into a table that has a row for each."""
