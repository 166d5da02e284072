"""The arrays that the kernels read and write, and the names of their columns.

tables.h has the same in C. A test checks that the two agree on fields and columns.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

from ltlkit.engine.layout import LANES, LENGTH, STOP_PLANE, Numbers, Words
from ltlkit.native.binding import ANY, Record, Where

PARENT, GATE, FIXED, STEPS, REQUIRED, SIZE = range(6)
"""The columns of a context: the context around its innermost gate, that gate, the gate's fixed
operand, how many steps of the hole it reads, its required atoms as bits, and its tree size.
Context 0 is the bare hole."""
SCORE, FILLING, COST, SIGNATURE = range(4)
"""The columns of a result. The signature is a hash of the set of missed traces."""
STORED_SIZE, STORED_REQUIRED = range(2)
"""The columns that describe a stored formula: its tree size, and its required atoms as bits."""


@dataclass(frozen=True)
class Tables(Record):
    """The arrays that every kernel reads."""

    blocks: Annotated[Numbers, ANY, 5]
    alive: Annotated[Words, "blocks[:, LENGTH].sum()"]
    """For each word, the traces that have not ended before its step."""
    in_loop: Annotated[Words, ANY, Where("len(in_loop) in (0, len(alive))")]
    """For each word, the lassos whose loop has its step. It is empty if the traces are finite."""
    gates: Annotated[Numbers, ANY, 6]
    contexts: Annotated[Numbers, ANY, 6]
    fixed: Annotated[Words, ANY, Where("len(fixed) >= len(alive)")]
    """The value of each fixed operand, one after the other."""
    tiles: Annotated[Words, ANY]

    @cached_property
    def most_stored(self) -> int:
        """How many formulas fit into whole tiles."""
        return len(self.tiles) // (len(self.alive) * LANES) * LANES

    @cached_property
    def longest_block(self) -> int:
        return int(self.blocks[:, LENGTH].max())

    @cached_property
    def planes(self) -> int:
        return int(self.blocks[:, STOP_PLANE].max())


@dataclass(frozen=True)
class Growth(Record):
    """How a context grows when a gate is put into its hole."""

    by_gate: Annotated[Numbers, ANY, 3]
    """Whether the gate has a fixed operand, the nodes that it adds, and how many more steps of its
    hole it reads than are read of it."""
    most_steps: int


@dataclass(frozen=True)
class Objective(Record):
    """How to score a formula: the sum of a weight for each trace that it misses."""

    wanted: Annotated[Words, ANY]
    """For each judged block, the lanes that should satisfy the formula."""
    masks: Annotated[Words, ANY]
    """For each plane, its traces. A plane is some traces of one block that weigh the same."""
    scores: Annotated[Numbers, "len(masks)"]
    """For each plane, what a miss adds to the score."""
    costs: Annotated[Numbers, "len(masks)"]
    """For each plane, what a miss adds to the cost, which favours neither class."""
    required: int
    """The atoms that a formula must have, as bits."""


@dataclass(frozen=True)
class Scratch(Record):
    """One thread's working memory."""

    rows: Annotated[Words, ANY]
    """A row for each step of the longest block."""
    missed: Annotated[Words, ANY]
    """For each judged block, a row with the traces that each lane misses."""
