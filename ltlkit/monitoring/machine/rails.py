"""Turns formulas into nodes.

A cell may be unknown, so "not true" is not the same as "false". Each subformula therefore becomes
two nodes, its *rails*: one says that it certainly holds, and the other that it certainly fails. A
negation only swaps them. A rule needs just the second rail of what it demands at each step:

    G(a -> F[0,5] b)       AND(a is 1, AHEAD[0,5](b is 0))
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import ceil, floor
from typing import NamedTuple, cast

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison, Term
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import Formula
from ltlkit.logic.pairs import Pair
from ltlkit.monitoring.machine.nodes import (
    NO_WINDOW,
    OPERATIONS,
    TICKS_PER_SECOND,
    WIDEST,
    Code,
    Input,
    Node,
    Nodes,
    Window,
)
from ltlkit.monitoring.machine.pairs import pair
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.comparisons import may_compare_times

_ORDERS = {"<": 1, "==": 2, "<=": 3, ">": 4, "!=": 5, ">=": 6}
"""For each comparator, a bit for each of below, equal and above in which it holds."""
_NO_BOUND, _FROM_THE_NEXT_STEP = Window(0, WIDEST), Window(0, WIDEST, is_strict=True)

_Reader = Callable[[str], Input]
"""Gives the input that stands for a column."""


class _Direction(NamedTuple):
    """The nodes that look one way."""

    step: Code
    unbounded: Code
    window: Code
    pair: Code


_AHEAD = _Direction(Code.NEXT, Code.UNTIL, Code.AHEAD, Code.PAIR_AHEAD)
_BEHIND = _Direction(Code.PREVIOUS, Code.SINCE, Code.BEHIND, Code.PAIR_BEHIND)


@dataclass(frozen=True)
class Rails:
    """Where a formula certainly holds, and where it certainly fails."""

    nodes: Nodes
    holds: Node
    fails: Node

    def __and__(self, other: "Rails") -> "Rails":
        return ~(~self | ~other)

    def __or__(self, other: "Rails") -> "Rails":
        holds = self.nodes.join(True, self.holds, other.holds)
        return Rails(self.nodes, holds, self.nodes.join(False, self.fails, other.fails))

    def __invert__(self) -> "Rails":
        return Rails(self.nodes, self.fails, self.holds)

    def __xor__(self, other: "Rails") -> "Rails":
        return (self & ~other) | (~self & other)


class Compiler:
    """The algebra of `Rails`, for `interpret`."""

    def __init__(self, definitions: Sequence[Definition]) -> None:
        self.nodes = Nodes()
        self.true = Rails(self.nodes, self.nodes.constant(True), self.nodes.constant(False))
        self._defined: dict[str, Rails] = {}
        for definition in definitions:
            self._defined[definition.name] = self.rails(definition.condition)

    def rails(self, formula: Formula) -> Rails:
        return interpret(formula, self)[formula]

    def atom(self, name: str) -> Rails:
        if name in self._defined:
            return self._defined[name]
        if isinstance(name, Pair):
            return self.rails(name.formula)
        make = self.nodes.make
        if isinstance(name, Comparison) and not _is_for_the_front_end(name := _as_meant(name)):
            return self._comparison(name)
        source = Input("truth", name)
        holds = make(Code.IS, decisive=True, source=source)
        return Rails(self.nodes, holds, make(Code.IS, source=source))

    def next(self, value: Rails) -> Rails:
        return self._step(value, _AHEAD)

    def previous(self, value: Rails) -> Rails:
        return self._step(value, _BEHIND)

    def until(self, hold: Rails, goal: Rails) -> Rails:
        return self._within(hold, goal, Bound(), _AHEAD)

    def since(self, hold: Rails, goal: Rails) -> Rails:
        return self._within(hold, goal, Bound(), _BEHIND)

    def until_within(self, hold: Rails, goal: Rails, bound: Bound) -> Rails:
        return self._within(hold, goal, bound, _AHEAD)

    def since_within(self, hold: Rails, goal: Rails, bound: Bound) -> Rails:
        return self._within(hold, goal, bound, _BEHIND)

    def _dual(self, code: Code, *operands: Rails, window: Window = NO_WINDOW) -> Rails:
        """Make an operator's node for the first rail, and its dual for the second."""
        holds = self.nodes.make(
            code, *(one.holds for one in operands), decisive=True, window=window
        )
        fails = self.nodes.make(code, *(one.fails for one in operands), window=window)
        return Rails(self.nodes, holds, fails)

    def _pair(self, hold: Rails, goal: Rails, window: Window, way: _Direction) -> Rails:
        holds = pair(self.nodes, way.pair, hold.holds, goal.holds, True, window)
        fails = pair(self.nodes, way.pair, hold.fails, goal.fails, False, window)
        return Rails(self.nodes, holds, fails)

    def _step(self, value: Rails, way: _Direction) -> Rails:
        if _is_paired(value):
            return self._pair(~self.true, value, _FROM_THE_NEXT_STEP, way)
        if value.holds.code is way.pair and value.holds.window == _NO_BOUND:
            # In X(a U b), the activation is the step of the X.
            holds, fails = (
                self.nodes.make(
                    one.code, *one.operands, decisive=one.decisive, window=_FROM_THE_NEXT_STEP
                )
                for one in (value.holds, value.fails)
            )
            return Rails(self.nodes, holds, fails) & self._dual(way.step, self.true)
        return self._dual(way.step, value)

    def _within(self, hold: Rails, goal: Rails, bound: Bound, way: _Direction) -> Rails:
        """Write `a U[l,h] b` as `F[l,h] b & G[0,l) (a & X(a U b))`, and the past likewise."""
        unit = TICKS_PER_SECOND if bound.timed else 1
        low = min(ceil(bound.low * unit), WIDEST)
        high = WIDEST if bound.high is None else min(floor(bound.high * unit), WIDEST)
        if _is_paired(hold) or _is_paired(goal):
            return self._pair(hold, goal, Window(low, high, bound.timed), way)
        reached = self._dual(way.unbounded, hold, goal)
        if low:
            leads_there = hold & self._dual(way.step, reached)
            reached = ~self._dual(way.window, ~leads_there, window=Window(0, low - 1, bound.timed))
        if bound.high is None:
            return reached
        in_time = self._dual(way.window, goal, window=Window(low, high, bound.timed))
        return in_time if hold == self.true else in_time & reached

    def _comparison(self, test: Comparison) -> Rails:
        read = self._reader(test)
        if isinstance(test.right, str):
            # `prev(mode) == 'eco'` says that `mode == 'eco'` held at the step before.
            sides, orders = (self._term(test.left, read), self._number(1)), Window(_ORDERS["=="])
        else:
            sides = self._term(test.left, read), self._term(test.right, read)
            orders = Window(_ORDERS[test.comparator])
        holds = self.nodes.make(Code.COMPARE, *sides, decisive=True, window=orders)
        return Rails(self.nodes, holds, self.nodes.make(Code.COMPARE, *sides, window=orders))

    def _reader(self, test: Comparison) -> _Reader:
        """Choose how a comparison reads its columns, by what they could hold there."""
        left, right = _column_behind(test.left), _column_behind(test.right)
        if isinstance(text := test.right, str):
            if left is None:
                raise InputError(f"`{test}`: a text can be compared only with a column")
            return lambda name: Input("truth", Comparison(Column(name), test.comparator, text))
        if left and right and test.comparator in ("==", "!="):
            return lambda name: Input("value", name, right if name == left else left)
        columns = sum(isinstance(term, Column) for term in test.terms())
        has_diff = any(isinstance(t, Arithmetic) and t.operator == "diff" for t in test.terms())
        return lambda name: Input("quantity" if columns > 1 or has_diff else "number", name)

    def _term(self, term: Term, read: _Reader) -> Node:
        if isinstance(term, Column):
            if term.name in self._defined:
                return self._as_a_number(self._defined[term.name])
            return self.nodes.make(Code.READING, source=read(term.name))
        if isinstance(term, Carried):
            return self._carried(term, read)
        if not isinstance(term, Arithmetic):
            return self._number(term)
        inner = term.operands[0]
        is_of_a_column = isinstance(inner, Column) and inner.name not in self._defined
        if term.operator in ("bits", "known") and is_of_a_column:
            name = cast(Column, inner).name
            return self.nodes.make(Code.READING, source=Input("term", name, term=term))
        first = self._term(inner, read)
        if term.operator == "diff":
            steps = int(cast(float, term.operands[1]))
            return self._computed("-", first, self._remembering(Code.EARLIER, first, steps=steps))
        if term.operator == "bits":
            high, low = cast("tuple[float, float]", term.operands[1:])
            shifted = self._computed("high bits", first, self._number(low))
            return self._computed("low bits", shifted, self._number(high - low + 1))
        if term.operator not in OPERATIONS:
            raise InputError(f"a monitor takes `{term.operator}` only of a column; use check")
        more = [self._term(one, read) for one in term.operands[1:]] or [first]
        return reduce(lambda left, right: self._computed(term.operator, left, right), more, first)

    def _number(self, value: float) -> Node:
        return self.nodes.make(Code.NUMBER, source=float(value))

    def _computed(self, operator: str, left: Node, right: Node) -> Node:
        return self.nodes.make(Code.COMPUTE, left, right, window=Window(OPERATIONS.index(operator)))

    def _carried(self, carried: Carried, read: _Reader) -> Node:
        value = self._term(0.0 if carried.term is None else carried.term, read)
        if carried.condition is not None:
            truth = self._as_a_number(self.rails(carried.condition))
            code = Code.TOTAL if carried.function == "count" else Code.LATEST
            return self._remembering(code, value, truth)
        return self._remembering(Code.EARLIER if carried.function == "prev" else Code.STORED, value)

    def _remembering(self, code: Code, *operands: Node, steps: int = 1) -> Node:
        if any(operand.is_paired for operand in operands):
            raise InputError("activation(...) cannot stand inside a function of other steps")
        return self.nodes.make(code, *operands, window=Window(steps))

    def _as_a_number(self, condition: Rails) -> Node:
        if condition.holds.depth or condition.fails.depth:
            raise InputError(
                "a monitor cannot compute with a condition that looks ahead; use check"
            )
        return self.nodes.make(Code.TRUTH, condition.holds, condition.fails)


def _is_paired(value: Rails) -> bool:
    return value.holds.is_paired or value.fails.is_paired


def _as_meant(test: Comparison) -> Comparison:
    """Treat a text after `<` or `>` as a name in quotes, since it can only be a time."""
    if isinstance(test.right, str) and test.comparator not in ("==", "!="):
        return Comparison(test.left, test.comparator, Column(str(test.right)))
    return test


def _column_behind(term: Term | str) -> str | None:
    """Name the column whose values a term has, carried or not."""
    while isinstance(term, Carried) and term.term is not None:
        term = term.term
    return term.name if isinstance(term, Column) else None


def _is_for_the_front_end(test: Comparison) -> bool:
    """Tell whether only the rows can say if a comparison of columns is about numbers."""
    if not isinstance(test.left, Column):
        return False
    is_an_equation = isinstance(test.right, Column) and test.comparator in ("==", "!=")
    return isinstance(test.right, str) or is_an_equation or may_compare_times(test)
