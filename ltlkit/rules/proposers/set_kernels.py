"""Declares the loops of set_kernels.c, which evaluate a template whose holes hold sets of literals.

A *row* has a bit for each step of a sample, with earlier steps in higher bits, so that `U` is an
addition as in semantics/bits.py. A *program* is a list of (instruction, operand, operand), whose
n-th line writes the n-th row of a scratch table. Its last line gives the rule's *faults*: the steps
at which the rule makes a demand that is not met.

A *filling* is a table with a line for each hole. A line lists literals by number, then EMPTY.
It has room for at least two.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ltlkit.engine.layout import Numbers, Words
from ltlkit.native.binding import ANY, Record, Where, kernel

TRUE, FIRST, LOAD, AND, OR, XOR, NEXT, UNTIL = range(8)
EMPTY = -1


@dataclass(frozen=True)
class Rows(Record):
    """A sample, as the kernels read it."""

    literals: Annotated[Words, 2, ANY, "len(steps)"]
    """Where each literal certainly holds, and then where each possibly holds."""
    steps: Annotated[Words, ANY, Where("len(steps) > 0")]
    first_steps: Annotated[Words, "len(steps)"]
    has_next: Annotated[Words, "len(steps)"]


@dataclass(frozen=True)
class Workspace(Record):
    """One thread's working memory."""

    lines: Annotated[Words, ANY, ANY]
    """A row for each line of the program, and one more."""
    faults: Annotated[Words, ANY, "lines.shape[1]"]
    """For each literal, the faults that are left if it fills the goal alone, squeezed."""
    moves: Annotated[Numbers, "2 * lines.shape[1]"]
    """For each word that has a demand, its number and its place in a squeezed row."""
    mends: Annotated[Numbers, "len(faults)"]
    """For each literal, how many faults it mends."""
    untried: Annotated[Numbers, "len(faults)"]
    """The same, but 0 once the literal has been the start of a set."""


def new_workspace(program: Numbers, rows: Rows, literals: int = 0) -> Workspace:
    """Allocate the memory to run a program, and to try this many literals in its goal."""
    lines, faults = (
        np.empty((n, len(rows.steps)), np.uint64) for n in (len(program) + 1, literals)
    )
    sizes = 2 * len(rows.steps), literals, literals
    return Workspace(lines, faults, *(np.empty(size, np.int64) for size in sizes))


_Program = Annotated[Numbers, ANY, 3, Where("len(program) > 0")]
_Fillings = Annotated[Numbers, ANY, ANY, ANY, Where("fillings.shape[2] >= 2")]
_Space = Annotated[Workspace, Where("space.lines.shape == (len(program) + 1, len(rows.steps))")]


@kernel
def count_violations(
    program: _Program,
    fillings: _Fillings,
    rows: Rows,
    space: _Space,
    counts: Annotated[Numbers, "len(fillings)"],
    most: int,
) -> None:
    """Count, for each filling, the traces that have a fault. Stop at one more than `most`."""


@kernel
def find_goals(
    program: _Program,
    fillings: _Fillings,
    rows: Rows,
    space: _Space,
    found: Annotated[Numbers, "len(fillings)", ANY, ANY, Where("found.shape[2] > 0")],
    hole: Annotated[int, Where("0 <= hole < fillings.shape[1]")],
    literals: Annotated[Numbers, "len(space.mends)", Where("len(literals) > 0")],
    allowed: int,
    least_surprise: float,
) -> None:
    """Find sets of `literals` for an empty hole that leave at most `allowed` faults.

    `found` has some lines for each filling, all EMPTY, and the sets are written there. A step is a
    fault of `G(a -> F(b | c))` if it is one both of `G(a -> F b)` and of `G(a -> F c)`. So each
    literal is evaluated once, and the rest is a set cover, grown greedily from each good start.

    A few frequent literals cover everything by luck. So a set is kept only if it would leave
    `least_surprise` faults for each literal, were its literals independent of each other.
    """
