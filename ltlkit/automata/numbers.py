"""Numbers for a trace that the automaton has found, or the reason why there are none.

The automaton only says which comparisons are true at each step. Here z3 looks for real numbers that
make them so. If there are none, it names a few comparisons that clash, such as

    x > 5 at step 3,    diff(x) > 0 at step 4,    not x > 5 at step 4.

They would clash at any other steps too, so they become a new *fact* (see `arithmetic.py`):

    G !(x > 5 & X(diff(x) > 0) & X !(x > 5))

The automaton then searches again. Without `diff` there are finitely many facts, so this ends.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple, cast

import z3

from ltlkit.automata.arithmetic import (
    COMPARATORS,
    Values,
    checked,
    literal,
    refuse_what_needs_traces,
    steps_back,
)
from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Arithmetic, Column, Comparison, Term
from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.runtime.errors import InputError, LimitError, listing
from ltlkit.semantics.comparisons import may_compare_times
from ltlkit.traces.sample import Sample

Steps = Sequence[Sequence[str]]

_EFFORT = 3_000_000
"""For one question to z3, in its own unit of work, which is the same on every machine."""
_GRIDS = (1, 2, 10, 4, 100, 1000, 10**6, 10**9)
"""A number is rounded to the first of these fractions of 1 that still fits."""
_MARGIN = Fraction(1, 10**12)
"""Two sides that differ by this share of their size are well beyond a float's rounding."""
_BINARY = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "min": lambda a, b: z3.If(a <= b, a, b),
    "max": lambda a, b: z3.If(a >= b, a, b),
}


class _Demand(NamedTuple):
    """An atom, and the truth value that it must have at a step."""

    step: int
    name: str
    truth: bool


class Solver:
    """Finds the numbers and texts behind the comparisons among some atoms."""

    def __init__(self, atoms: Sequence[str]) -> None:
        self._tests = [name for name in atoms if isinstance(name, Comparison)]
        refuse_what_needs_traces(self._tests)
        self._columns = list(dict.fromkeys(c for test in self._tests for c in test.columns))
        self._flags = [name for name in self._columns if name in atoms]
        """The columns that are atoms too, and so hold 0 or 1."""
        self._texts: dict[str, list[str]] = {}
        """For each column of text, the texts that it is compared with. z3 sees their positions."""
        for test in self._tests:
            if isinstance(test.right, str):
                self._texts.setdefault(test.columns[0], []).append(test.right)
        self._refuse_what_has_no_numbers()
        self._looks_back = any(test.looks_back for test in self._tests)
        self._context = z3.Context()

    def _refuse_what_has_no_numbers(self) -> None:
        numeric = {c for t in self._tests if not isinstance(t.right, str) for c in t.columns}
        for column in self._texts:
            if column in numeric or column in self._flags:
                raise InputError(
                    f"{column} is compared with text, and also used as a number or an atom; "
                    "write it in one way throughout"
                )
        for test in self._tests:
            if may_compare_times(test):
                raise InputError(
                    f"`{test}` compares with a time, which needs traces; "
                    "name it with `let` to treat it as a plain atom, or use `check`"
                )

    def new_facts(self, steps: Steps) -> list[Formula]:
        """List facts that the trace contradicts. There are none if real numbers can produce it."""
        clashes = (self._clash(self._demands(piece)) for piece in set(self._pieces(steps)))
        return sorted({_fact_against(clash) for clash in clashes if clash}, key=str)

    def values(self, steps: Steps) -> Values:
        """Find values for a trace that contradicts no fact, and have the checker confirm them."""
        pieces = self._pieces(steps)
        found = {piece: self._confirmed_values(piece) for piece in dict.fromkeys(pieces)}
        return {c: tuple(v for piece in pieces for v in found[piece][c]) for c in self._columns}

    def _pieces(self, steps: Steps) -> list[tuple[tuple[str, ...], ...]]:
        """Cut a trace into parts that can be solved apart: single steps, unless there is `diff`."""
        relevant = {*self._tests, *self._flags}
        letters = tuple(tuple(name for name in step if name in relevant) for step in steps)
        return [letters] if self._looks_back else [(letter,) for letter in letters]

    def _demands(self, steps: Steps) -> list[_Demand]:
        return [
            _Demand(at, name, name in step)
            for at, step in enumerate(steps)
            for name in (*self._tests, *self._flags)
            if at >= steps_back(name)
        ]

    def _clash(self, demands: list[_Demand]) -> list[_Demand]:
        """Find a few demands that no numbers meet together, or return none."""
        solver = self._new_solver()
        switches = {d: z3.Bool(f"demand {n}", self._context) for n, d in enumerate(demands)}
        for demand, switch in switches.items():
            solver.add(z3.Implies(switch, self._constraint(demand)))

        def is_possible(some: list[_Demand]) -> bool:
            return self._is_possible(solver, *(switches[demand] for demand in some))

        if is_possible(demands):
            return []
        # A clash within few steps rules out the most traces, and keeps the automaton small.
        clash = next(some for some in _stretches(demands) if not is_possible(some))
        core = set(solver.unsat_core())
        clash = [demand for demand in clash if switches[demand] in core]
        for demand in list(clash):
            if not is_possible(rest := [other for other in clash if other != demand]):
                clash = rest
        return clash

    def _confirmed_values(self, steps: Steps) -> Values:
        """Find values on which the checker, in floating point, agrees with the trace."""
        blank = Sample.of([[()] * len(steps)])
        for off_the_edge in False, True:
            values = self._round_values(steps, off_the_edge)
            wrong = [
                test
                for test in self._tests
                if checked(test, values, blank).tolist() != [test in step for step in steps]
            ]
            if not wrong:
                return values
        raise LimitError(f"a trace exists in real numbers, but rounding upsets `{wrong[0]}` in it")

    def _round_values(self, steps: Steps, off_the_edge: bool) -> Values:
        """Find values with few digits. `off_the_edge` keeps compared sides apart where it can."""
        solver, demands = self._new_solver(), self._demands(steps)
        solver.add(*map(self._constraint, demands))
        for step, name, _ in demands if off_the_edge else ():
            if isinstance(name, Comparison):
                left, right, _ = self._sides(name, step)
                margin = self._number(_MARGIN) * (_absolute(left) + _absolute(right))
                _add_if_possible(solver, _absolute(left - right) > margin)
        if not self._is_possible(solver):
            raise ValueError("the trace contradicts a fact")
        model = solver.model()
        values: dict[str, list[float | str]] = {column: [] for column in self._columns}
        variables = [(c, self._variable(c, at)) for at in range(len(steps)) for c in self._columns]
        for _, variable in variables:
            for rounded in _roundings(_value(model, variable)):
                if better := _add_if_possible(solver, variable == self._number(rounded)):
                    model = better
                    break
        for column, variable in variables:
            values[column].append(self._decoded(column, _value(model, variable)))
        return values

    def _decoded(self, column: str, number: Fraction) -> float | str:
        """Turn z3's value for a column into a float, or into the text that it stands for."""
        if column not in self._texts:
            try:
                return float(number)
            except OverflowError:
                raise LimitError(f"a trace exists only if {column} is beyond any float") from None
        texts = self._texts[column]
        if number.denominator == 1 and 0 <= number < len(texts):
            text = texts[int(number)]
            if texts.index(text) == number:
                return text
        other = "other"
        while other in texts:
            other += "_"
        return other

    def _new_solver(self) -> Any:
        solver = z3.SimpleSolver(ctx=self._context)
        solver.set("rlimit", _EFFORT)
        return solver

    def _is_possible(self, solver: Any, *assumptions: Any) -> bool:
        answer = solver.check(*assumptions)
        if answer == z3.unknown:
            raise LimitError(
                f"the solver could not settle the arithmetic of {listing(self._tests)}"
            )
        return bool(answer == z3.sat)

    def _constraint(self, demand: _Demand) -> Any:
        step, name, truth = demand
        if not isinstance(name, Comparison):
            return self._variable(name, step) == int(truth)
        left, right, divisors = self._sides(name, step)
        holds = z3.And(COMPARATORS[name.comparator](left, right), *(d != 0 for d in divisors))
        return holds if truth else z3.Not(holds)

    def _sides(self, test: Comparison, step: int) -> tuple[Any, Any, list[Any]]:
        """Translate both sides of a comparison at a step, and list what they divide by."""
        divisors: list[Any] = []
        right = test.right
        if isinstance(right, str):
            right = float(self._texts[test.columns[0]].index(right))
        return self._term(test.left, step, divisors), self._term(right, step, divisors), divisors

    def _term(self, term: Term, step: int, divisors: list[Any]) -> Any:
        """Translate a term at a step, and add whatever it divides by to `divisors`."""
        if isinstance(term, Column):
            return self._variable(term.name, step)
        if not isinstance(term, Arithmetic):
            # Through its text, so that 0.1 is exactly a tenth.
            return self._number(Fraction(repr(term)))
        first = self._term(term.operands[0], step, divisors)
        if term.operator == "diff":
            earlier = step - int(cast(float, term.operands[1]))
            return first - self._term(term.operands[0], earlier, divisors)
        if term.operator == "negate":
            return -first
        if term.operator == "abs":
            return _absolute(first)
        others = [self._term(operand, step, divisors) for operand in term.operands[1:]]
        if term.operator == "/":
            divisors += others
        return reduce(_BINARY[term.operator], others, first)

    def _variable(self, column: str, step: int) -> Any:
        return z3.Real(f"column {self._columns.index(column)} at {step}", self._context)

    def _number(self, number: Fraction) -> Any:
        return z3.RealVal(str(number), self._context)


def _absolute(number: Any) -> Any:
    return z3.If(number >= 0, number, -number)


def _stretches(demands: list[_Demand]) -> Iterator[list[_Demand]]:
    """Yield the demands on each stretch of 1, 2, 4, ... steps, and at last all of them."""
    steps, width = demands[-1].step + 1, 1
    while width < steps:
        for start in range(steps - width + 1):
            yield [demand for demand in demands if start <= demand.step < start + width]
        width *= 2
    yield demands


def _fact_against(clash: list[_Demand]) -> Formula:
    """Build the fact that these demands are never met together, at whichever steps."""
    first = clash[0].step
    parts = [
        Op.EVENTUALLY_WITHIN(literal(name, truth), bound=Bound(step - first, step - first))
        for step, name, truth in clash
    ]
    # Any earlier, a `diff` among them would be undefined, and false whatever the numbers are.
    earliest = max(0, *(steps_back(name) - (step - first) for step, name, _ in clash))
    return Op.ALWAYS_WITHIN(~conjunction(parts), bound=Bound(earliest))


def _add_if_possible(solver: Any, constraint: Any) -> Any:
    """Add a constraint and return a model, or return None if z3 finds none with it."""
    solver.push()
    solver.add(constraint)
    if solver.check() == z3.sat:
        return solver.model()
    solver.pop()
    return None


def _value(model: Any, variable: Any) -> Fraction:
    value = model.eval(variable, model_completion=True)
    exact: Fraction = (value.approx(20) if z3.is_algebraic_value(value) else value).as_fraction()
    return exact


def _roundings(number: Fraction) -> list[Fraction]:
    """List the numbers next to this one on ever finer grids."""
    ways = (round, math.floor, math.ceil)
    return list(dict.fromkeys(Fraction(way(number * n), n) for n in _GRIDS for way in ways))
