"""Compiles rules into a *program*: a list of nodes, each of which is worked out once a row.

A cell may be unknown, so "not true" is not the same as "false". Each subformula therefore becomes
two nodes, its *rails*: one says that it certainly holds, and the other that it certainly fails. A
negation only swaps them. A rule needs just the second rail of what it demands at each step:

    G(a -> F[0,5] b)       AND(a is 1, AHEAD[0,5](b is 0))

A node has a *decisive* value, which is true for `|`, F, U, O and S. With false it is their dual.
`a U[l,h] b` is taken apart into windows of one operand and an unbounded `U`; see `_within`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import reduce
from math import ceil, floor
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Arithmetic, Column, Comparison, Term
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import FALSE, Formula
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.comparisons import may_compare_times

Numbers = NDArray[np.int64]

TICKS_PER_SECOND = 10**9
_WIDEST = 2**61
"""A window ends here at the latest, 73 years on, so that no sum of a time and a bound overflows."""
_DEEPEST = 2000
"""The kernel recurses through the nodes of the future."""

_OPERATIONS = ("+", "-", "*", "/", "min", "max", "negate", "abs")
_ORDERS = {"<": 1, "==": 2, "<=": 3, ">": 4, "!=": 5, ">=": 6}
"""For each comparator, a bit for each of below, equal and above in which it holds."""


class Code(IntEnum):
    CONSTANT = 0
    IS = 1
    JOIN = 2
    COMPARE = 3
    PREVIOUS = 4
    SINCE = 5
    BEHIND = 6
    NEXT = 7
    UNTIL = 8
    AHEAD = 9
    NUMBER = 10
    READING = 11
    COMPUTE = 12
    EARLIER = 13


_FUTURE = frozenset({Code.NEXT, Code.UNTIL, Code.AHEAD})
_WITH_A_SLOT = _FUTURE | {Code.PREVIOUS, Code.SINCE, Code.BEHIND}


class Input(NamedTuple):
    """One number that the machine needs of each row. It is NaN if the value is lost.

    A "truth" is 1 or 0: an atom, or a `Comparison` with a text or a time, or of two bare columns,
    which may hold text. A "number" is the reading of a column.
    """

    kind: Literal["truth", "number"]
    name: str


@dataclass(frozen=True, eq=False)
class _Node:
    """Equal nodes are one object. In a term, `low` is its operation, orders or steps."""

    code: Code
    operands: tuple["_Node", ...] = ()
    decisive: bool = False
    low: int = 0
    high: int = 0
    is_timed: bool = False
    source: Input | float | None = None
    depth: int = 0
    """How many levels of nodes in it depend on the future."""

    @property
    def is_lazy(self) -> bool:
        """Whether it is worked out only at the rows that ask for it."""
        return self.code in _FUTURE or (self.code is Code.JOIN and self.depth > 0)


@dataclass(frozen=True)
class Program:
    """The tables that the kernel reads, and what it needs of each row and each case."""

    nodes: Numbers
    constants: tuple[float, ...]
    roots: tuple[int, ...]
    """For each demand, the node that says that it fails."""
    closer: int
    """The node that says that a row ends its case."""
    inputs: tuple[Input, ...]
    slots: int
    """For each case, the truth values and windows that it remembers."""
    carried: int
    """For each case, the numbers that it remembers."""
    needs_times: bool
    has_deadlines: bool
    """Whether a window in time looks ahead."""


def compile_program(
    demands: Sequence[Formula], definitions: Sequence[Definition], closed_by: Formula = FALSE
) -> Program:
    """Make the program that finds the steps at which each of these formulas fails."""
    compiler = _Compiler(definitions)
    roots = [compiler.rails(demand).fails for demand in demands]
    if (closer := compiler.rails(closed_by).holds).depth:
        raise InputError(f"`{closed_by}` cannot end a case, as it looks ahead; use no X, F, G or U")
    if max(root.depth for root in (*roots, closer)) > _DEEPEST:
        raise InputError(f"a rule is nested over {_DEEPEST} deep; `check` takes it")
    needed, waiting = {*roots, closer}, [*roots, closer]
    while waiting:
        waiting += (new := set(waiting.pop().operands) - needed)
        needed |= new
    numbers = {
        node: n for n, node in enumerate(one for one in compiler.made.values() if one in needed)
    }
    sources = list(dict.fromkeys(node.source for node in numbers))
    inputs = tuple(one for one in sources if isinstance(one, Input))
    constants = tuple(one for one in sources if isinstance(one, float))
    places = {one: at for group in (inputs, constants) for at, one in enumerate(group)}
    rows, slots, carried = [], 0, 0
    for node in numbers:
        first, second, *_ = *(numbers[operand] for operand in node.operands), 0, 0
        first = first if node.source is None else places[node.source]
        slot = carried if node.code is Code.EARLIER else slots
        window = node.low, node.high, node.is_timed
        rows.append((node.code, first, second, node.decisive, *window, slot, node.is_lazy))
        slots += node.code in _WITH_A_SLOT
        carried += node.low if node.code is Code.EARLIER else 0
    timed = {node.code for node in numbers if node.is_timed}
    return Program(
        nodes=np.array(rows, np.int64),
        constants=constants,
        roots=tuple(numbers[root] for root in roots),
        closer=numbers[closer],
        inputs=inputs,
        slots=slots,
        carried=carried,
        needs_times=bool(timed),
        has_deadlines=Code.AHEAD in timed,
    )


@dataclass(frozen=True)
class _Rails:
    """Where a formula certainly holds, and where it certainly fails."""

    compiler: "_Compiler"
    holds: _Node
    fails: _Node

    def __and__(self, other: "_Rails") -> "_Rails":
        return ~(~self | ~other)

    def __or__(self, other: "_Rails") -> "_Rails":
        join = self.compiler.join
        return _Rails(
            self.compiler, join(True, self.holds, other.holds), join(False, self.fails, other.fails)
        )

    def __invert__(self) -> "_Rails":
        return _Rails(self.compiler, self.fails, self.holds)

    def __xor__(self, other: "_Rails") -> "_Rails":
        return (self & ~other) | (~self & other)


class _Compiler:
    """The algebra of `_Rails`, for `interpret`."""

    def __init__(self, definitions: Sequence[Definition]) -> None:
        self.made: dict[tuple[object, ...], _Node] = {}
        """Operands come before the nodes that read them."""
        self._constant = {one: self._node(Code.CONSTANT, (), one) for one in (False, True)}
        self.true = _Rails(self, self._constant[True], self._constant[False])
        self._defined: dict[str, _Rails] = {}
        for definition in definitions:
            self._defined[definition.name] = self.rails(definition.condition)

    def rails(self, formula: Formula) -> _Rails:
        return interpret(formula, self)[formula]

    def _node(
        self,
        code: Code,
        operands: tuple[_Node, ...] = (),
        decisive: bool = False,
        window: tuple[int, int, bool] = (0, 0, False),
        source: Input | float | None = None,
    ) -> _Node:
        depth = max((operand.depth for operand in operands), default=0)
        depth += bool(depth or code in _FUTURE)
        fields = code, operands, decisive, *window, source
        return self.made.setdefault(fields, _Node(*fields, depth))

    def join(self, decisive: bool, first: _Node, second: _Node) -> _Node:
        for one, other in (first, second), (second, first):
            if one.code is Code.CONSTANT:
                return one if one.decisive == decisive else other
        # The operand that is known now comes first, as it may spare the other.
        operands = tuple(sorted((first, second), key=lambda node: node.depth))
        return self._node(Code.JOIN, operands, decisive)

    def _dual(
        self, code: Code, *operands: _Rails, window: tuple[int, int, bool] = (0, 0, False)
    ) -> _Rails:
        """Make an operator's node for the first rail, and its dual for the second."""
        holds = self._node(code, tuple(one.holds for one in operands), True, window)
        fails = self._node(code, tuple(one.fails for one in operands), False, window)
        return _Rails(self, holds, fails)

    def atom(self, name: str) -> _Rails:
        if name in self._defined:
            return self._defined[name]
        if isinstance(name, Comparison) and not _may_be_about_text(name):
            assert not isinstance(name.right, str)
            sides, orders = (
                (self._term(name.left), self._term(name.right)),
                _ORDERS[name.comparator],
            )
            rails = (
                self._node(Code.COMPARE, sides, one, (orders, 0, False)) for one in (True, False)
            )
        else:
            source = Input("truth", name)
            rails = (self._node(Code.IS, (), one, source=source) for one in (True, False))
        return _Rails(self, *rails)

    def _term(self, term: Term) -> _Node:
        if isinstance(term, Column):
            if term.name in self._defined:
                raise InputError(f"a monitor cannot compute with {term.name}, which is a condition")
            return self._node(Code.READING, source=Input("number", term.name))
        if not isinstance(term, Arithmetic):
            return self._node(Code.NUMBER, source=float(term))
        if term.operator == "diff":
            now, steps = self._term(term.operands[0]), term.operands[1]
            assert isinstance(steps, float | int)
            earlier = self._node(Code.EARLIER, (now,), window=(int(steps), 0, False))
            return self._computed("-", now, earlier)
        first, *more = map(self._term, term.operands)
        if term.operator in ("negate", "abs"):
            more = [first]
        return reduce(lambda left, right: self._computed(term.operator, left, right), more, first)

    def _computed(self, operator: str, left: _Node, right: _Node) -> _Node:
        return self._node(
            Code.COMPUTE, (left, right), window=(_OPERATIONS.index(operator), 0, False)
        )

    def next(self, value: _Rails) -> _Rails:
        return self._dual(Code.NEXT, value)

    def previous(self, value: _Rails) -> _Rails:
        return self._dual(Code.PREVIOUS, value)

    def until(self, hold: _Rails, goal: _Rails) -> _Rails:
        return self._dual(Code.UNTIL, hold, goal)

    def since(self, hold: _Rails, goal: _Rails) -> _Rails:
        return self._dual(Code.SINCE, hold, goal)

    def until_within(self, hold: _Rails, goal: _Rails, bound: Bound) -> _Rails:
        return self._within(hold, goal, bound, (Code.NEXT, Code.UNTIL, Code.AHEAD))

    def since_within(self, hold: _Rails, goal: _Rails, bound: Bound) -> _Rails:
        return self._within(hold, goal, bound, (Code.PREVIOUS, Code.SINCE, Code.BEHIND))

    def _within(
        self, hold: _Rails, goal: _Rails, bound: Bound, codes: tuple[Code, Code, Code]
    ) -> _Rails:
        """Write `a U[l,h] b` as `F[l,h] b & G[0,l) (a & X(a U b))`, and the past likewise."""
        step, unbounded, window = codes
        unit = TICKS_PER_SECOND if bound.timed else 1
        low = min(ceil(bound.low * unit), _WIDEST)
        reached = self._dual(unbounded, hold, goal)
        if low:
            leads_there = hold & self._dual(step, reached)
            reached = ~self._dual(window, ~leads_there, window=(0, low - 1, bound.timed))
        if bound.high is None:
            return reached
        high = min(floor(bound.high * unit), _WIDEST)
        in_time = self._dual(window, goal, window=(low, high, bound.timed))
        return in_time if hold == self.true else in_time & reached


def _may_be_about_text(test: Comparison) -> bool:
    """Tell whether only the rows can say if a comparison is about numbers."""
    are_columns = isinstance(test.left, Column) and isinstance(test.right, Column)
    is_an_equation = are_columns and test.comparator in ("==", "!=")
    return isinstance(test.right, str) or is_an_equation or may_compare_times(test)
