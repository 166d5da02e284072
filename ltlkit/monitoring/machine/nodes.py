"""The nodes of a program. Each is worked out once a row, from its operands and what it remembers.

A node has a *decisive* value, which is true for `|`, F, U, O and S. With false it is their dual.
"""

from dataclasses import dataclass
from enum import IntEnum
from hashlib import blake2b
from typing import Literal, NamedTuple

from ltlkit.logic.comparisons import Arithmetic

OPERATIONS = ("+", "-", "*", "/", "min", "max", "negate", "abs", "high bits", "low bits")
"""Those of a COMPUTE node, in the order of terms.h."""
TICKS_PER_SECOND = 10**9
WIDEST = 2**61
"""A window ends here at the latest, 73 years on, so that no sum of a time and a bound overflows."""


class Code(IntEnum):
    CONSTANT = 0
    IS = 1
    JOIN = 2
    COMPARE = 3
    PREVIOUS = 4
    SINCE = 5
    BEHIND = 6
    PAIR_BEHIND = 7
    NEXT = 8
    UNTIL = 9
    AHEAD = 10
    PAIR_AHEAD = 11
    NUMBER = 12
    READING = 13
    COMPUTE = 14
    EARLIER = 15
    TRUTH = 16
    LATEST = 17
    TOTAL = 18
    STORED = 19


FUTURE = frozenset({Code.NEXT, Code.UNTIL, Code.AHEAD, Code.PAIR_AHEAD})
PAIRS = frozenset({Code.PAIR_AHEAD, Code.PAIR_BEHIND})


class Input(NamedTuple):
    """One number that the machine needs of each row. It is NaN if the value is lost.

    truth       1 or 0: an atom, a `Comparison` with a text, or one of two bare columns
    number      the reading of a column
    quantity    that, or a time in seconds
    value       either of those, or a `text_number`; it is only tested for being equal to `other`
    term        a `term` that only the front end can work out, as it needs the column's cells
    """

    kind: Literal["truth", "number", "quantity", "value", "term"]
    name: str
    other: str = ""
    term: Arithmetic | None = None


def text_number(text: str) -> float:
    """Give the number that stands for a text. Two texts share one with a chance of 2 ** -53."""
    digest = blake2b(text.encode(errors="surrogatepass"), digest_size=7).digest()
    return float(int.from_bytes(digest) >> 3)


class Window(NamedTuple):
    """How far a node looks, in steps or ticks. In a term, `low` is its operation or its steps."""

    low: int = 0
    high: int = 0
    is_timed: bool = False
    is_strict: bool = False
    """Whether a pair leaves out the present step."""


NO_WINDOW = Window()


@dataclass(frozen=True, eq=False)
class Node:
    """Made by `Nodes`, so that equal nodes are one object."""

    code: Code
    operands: tuple["Node", ...]
    decisive: bool
    window: Window
    source: Input | float | None
    depth: int
    """How many levels of nodes in it depend on the future."""
    is_paired: bool
    """Whether it compares two steps, and so has a value only for the pair around it."""

    @property
    def is_lazy(self) -> bool:
        """Whether it is worked out only at the rows that ask for it."""
        return self.code in FUTURE or (self.code is Code.JOIN and self.depth > 0)


class Nodes:
    """Makes nodes, and keeps them in an order in which operands come first."""

    def __init__(self) -> None:
        self.made: dict[tuple[object, ...], Node] = {}

    def make(
        self,
        code: Code,
        *operands: Node,
        decisive: bool = False,
        window: Window = NO_WINDOW,
        source: Input | float | None = None,
    ) -> Node:
        depth = max((operand.depth for operand in operands), default=0)
        depth += bool(depth or code in FUTURE)
        is_paired = code not in PAIRS and any(operand.is_paired for operand in operands)
        fields = code, operands, decisive, window, source
        return self.made.setdefault(fields, Node(*fields, depth, is_paired or code is Code.STORED))

    def like(self, node: Node, *operands: Node) -> Node:
        """Make a node of the same kind, with other operands."""
        if node.code is Code.JOIN:
            return self.join(node.decisive, *operands)
        return self.make(node.code, *operands, decisive=node.decisive, window=node.window)

    def constant(self, value: bool) -> Node:
        return self.make(Code.CONSTANT, decisive=value)

    def join(self, decisive: bool, first: Node, second: Node) -> Node:
        for one, other in (first, second), (second, first):
            if one.code is Code.CONSTANT:
                return one if one.decisive == decisive else other
        # The operand that is known now comes first, as it may spare the other.
        operands = sorted((first, second), key=lambda node: node.depth)
        return self.make(Code.JOIN, *operands, decisive=decisive)
