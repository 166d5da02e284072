"""Wires and registers for what a formula says of the present cycle and of earlier ones.

A truth value is a four-state bit. Verilog's `!`, `&&` and `||` treat x as `check` treats an unknown
value. A number is signed and wider than every bus, so `x - y` does not wrap around; it is either
known or x in all its bits. Registers stand in for `$past`, as a rule needs to know whether there
has been such a cycle: until then, a comparison is false.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import (
    MIRRORED,
    Arithmetic,
    Carried,
    Column,
    Comparison,
    Term,
    write_term,
)
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import TRUE, Formula
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.lookup import CONSTANTS, TIME
from ltlkit.sva.names import Names, path

LONGEST_HISTORY = 4096
_ROUNDING = {"<": math.ceil, ">=": math.ceil, "<=": math.floor, ">": math.floor}


@dataclass(frozen=True)
class Bit:
    """An expression of one bit, which needs no further brackets as an operand."""

    text: str

    def __and__(self, other: "Bit") -> "Bit":
        if ZERO in (self, other):
            return ZERO
        return self if other == ONE else other if self == ONE else Bit(f"({self} && {other})")

    def __or__(self, other: "Bit") -> "Bit":
        if ONE in (self, other):
            return ONE
        return self if other == ZERO else other if self == ZERO else Bit(f"({self} || {other})")

    def __xor__(self, other: "Bit") -> "Bit":
        return ~self if other == ONE else Bit(f"({self} != {other})")

    def __invert__(self) -> "Bit":
        if self in (ZERO, ONE):
            return ONE if self == ZERO else ZERO
        return Bit(self.text[1:] if self.text[0] == "!" else f"!{self}")

    def __str__(self) -> str:
        return self.text


ZERO, ONE = Bit("1'b0"), Bit("1'b1")


class _Number(NamedTuple):
    text: str
    defined: Bit = ONE


class Circuit:
    """The ports, wires and registers that the rules of one checker share.

    It is an algebra for the formulas that do not look ahead.
    """

    true = ONE

    def __init__(self, names: Names, definitions: Sequence[Definition]) -> None:
        self._names, self._definitions = names, list(definitions)
        self.number_type = names.fresh("number_t")
        self.ports: dict[str, str] = {}
        """The port for each signal of the design."""
        self.buses: dict[str, str] = {}
        """For each signal that is read as a number, the parameter that holds its width."""
        self.factors = 1
        """No product has more factors than this."""
        self.declarations: list[str] = []
        self.updates: list[tuple[str, str]] = []
        """Each register, with the value that it takes at a clock edge."""
        self._made: dict[tuple[str, ...], str] = {}

    def port(self, signal: str) -> str:
        """Give the port for a signal, and add it if there is none."""
        if signal == TIME:
            raise InputError(
                "SVA counts clock cycles, and has no `time`; use a bound such as G[0,4], or "
                "compare a counter of the design"
            )
        if signal not in self.ports:
            path(signal)  # A name that cannot be bound is refused with the rule that has it.
            self.ports[signal] = self._names.fresh(signal)
        return self.ports[signal]

    def truth(self, formula: Formula) -> Bit:
        """Compute a formula that does not look ahead."""
        return interpret(formula, self)[formula]

    def atom(self, name: str) -> Bit:
        if isinstance(name, Comparison):
            return self._compare(name)
        scope = self._definitions
        for place, definition in enumerate(scope):
            if definition.name == name:
                self._definitions = scope[:place]  # A `let` sees only those above it.
                try:
                    return Bit(self._wire("logic", name, self.truth(definition.condition).text))
                finally:
                    self._definitions = scope
        if name in CONSTANTS:
            return ONE if CONSTANTS[name] else ZERO
        return Bit(self.port(name))

    def next(self, *_: object) -> Bit:
        raise InputError("SVA has no future operator inside a past one, `latest` or `count`")

    until = until_within = next

    def previous(self, value: Bit) -> Bit:
        return Bit(self._delayed("logic", f"was_{value}", value.text))

    def since(self, hold: Bit, goal: Bit) -> Bit:
        return Bit(self._recurrence("logic", "since", (goal | hold & Bit("@")).text))

    def since_within(self, hold: Bit, goal: Bit, bound: Bound) -> Bit:
        low, high = in_cycles(bound)
        # Bit k says that the goal held k cycles ago, and `hold` ever since.
        width = _within_reach(low if high is None else high) + 1
        goal = self.since(hold, goal) if high is None else goal
        shifted = f"(@ << 1 & {{{width}{{{hold}}}}}) | {width}'({goal})"
        ages = self._recurrence(f"logic [{width - 1}:0]", "ages", shifted)
        return Bit(f"(|{ages}[{width - 1}:{low}])")

    def _compare(self, test: Comparison) -> Bit:
        left, comparator, right = test.left, test.comparator, test.right
        if isinstance(right, str):
            raise InputError(f"`{test}` compares text, but a signal holds bits; use its number")
        if isinstance(left, float):
            left, comparator, right = right, MIRRORED[comparator], left
        if isinstance(right, float) and math.isfinite(right) and comparator in _ROUNDING:
            right = float(_ROUNDING[comparator](right))
        products = sum(isinstance(t, Arithmetic) and t.operator == "*" for t in test.terms())
        self.factors = max(self.factors, products + 1)
        one, other = self._number(left), self._number(right)
        return one.defined & other.defined & Bit(f"({one.text} {comparator} {other.text})")

    def _number(self, term: Term) -> _Number:
        if isinstance(term, Column):
            return _Number(self._column(term.name))
        if isinstance(term, Carried):
            return self._carried(term)
        if isinstance(term, Arithmetic):
            return self._arithmetic(term)
        if not float(term).is_integer() or abs(term) >= 2**63:
            raise InputError(
                f"{write_term(term)} is no whole number of 64 bits; scale both sides to get one"
            )
        digits = f"{abs(int(term))}"
        digits = digits if abs(term) < 2**31 else f"{self.number_type}'(64'd{digits})"
        return _Number(f"(-{digits})" if term < 0 else digits)

    def _column(self, name: str) -> str:
        if any(one.name == name and name not in one.inputs for one in self._definitions):
            source = self.atom(name).text
        else:
            source = self.port(name)
            if name not in self.buses:
                self.buses[name] = self._names.fresh(f"{source}_bits".upper())
        # One unknown bit makes all bits of a sum unknown.
        return self._wire(self.number_type, f"{name}_value", f"{self._widened(source)} + 0")

    def _widened(self, unsigned: object) -> str:
        return f"{self.number_type}'({{1'b0, {unsigned}}})"

    def _arithmetic(self, term: Arithmetic) -> _Number:
        operator, first = term.operator, self._number(term.operands[0])
        value, constants = first.text, cast(tuple[float, ...], term.operands[1:])
        if operator == "/":
            raise InputError(
                f"`{write_term(term)}` divides, and Verilog drops the remainder; multiply instead"
            )
        if operator == "known":
            return _Number(self._widened(f"!$isunknown({value})"))
        if operator == "negate":
            return _Number(f"(-{value})", first.defined)
        if operator == "abs":
            return _Number(f"({value} < 0 ? -{value} : {value})", first.defined)
        if operator == "bits":
            high, low = map(int, constants)
            bits = f"({value} >>> {low} & ~(-1 << {high - low + 1})) + 0"
            return _Number(self._wire(self.number_type, write_term(term), bits), first.defined)
        if operator == "diff":
            earlier = first
            for _ in range(_within_reach(int(constants[0]))):
                earlier = self._before(earlier, f"prev_{write_term(term.operands[0])}")
            return _Number(f"({value} - {earlier.text})", first.defined & earlier.defined)
        defined = first.defined
        for other in map(self._number, term.operands[1:]):
            defined &= other.defined
            if operator in ("min", "max"):
                test = f"{value} {'<' if operator == 'min' else '>'} {other.text}"
                value = self._wire(self.number_type, operator, f"{test} ? {value} : {other.text}")
            else:
                value = f"({value} {operator} {other.text})"
        return _Number(value, defined)

    def _before(self, number: _Number, wish: str) -> _Number:
        earlier = self._delayed(self.number_type, wish, number.text)
        return _Number(earlier, self.previous(number.defined))

    def _carried(self, term: Carried) -> _Number:
        wish = write_term(term)
        if term.function == "activation":
            raise InputError(f"`{wish}` needs a value for each activation; use `prev` or `latest`")
        condition = self.truth(term.condition or TRUE)
        if term.term is None:
            total = f"@ + {self._widened(condition)}"
            return _Number(self._recurrence(self.number_type, wish, total))
        value = self._number(term.term)
        if term.function == "prev":
            return self._before(value, wish)
        yes, no = f"{condition} === 1'b1", f"{condition} === 1'b0"
        held = self._recurrence(self.number_type, wish, f"{yes} ? {value.text} : {no} ? @ : 'x")
        defined = f"{yes} ? {value.defined} : {no} ? @ : 1'b1"
        return _Number(held, Bit(self._recurrence("logic", f"has_{wish}", defined)))

    def _wire(self, kind: str, wish: str, value: str) -> str:
        if (key := ("wire", kind, value)) not in self._made:
            name = self._made[key] = self._names.fresh(wish)
            self.declarations.append(f"{kind} {name}; assign {name} = {value};")
        return self._made[key]

    def _register(self, kind: str, wish: str) -> str:
        name = self._names.fresh(wish)
        self.declarations.append(f"{kind} {name} = 0;")
        return name

    def _delayed(self, kind: str, wish: str, value: str) -> str:
        """Make a register that holds a value from the cycle before, and 0 at first."""
        if (key := ("delayed", kind, value)) not in self._made:
            self._made[key] = self._register(kind, "started" if value == ONE.text else wish)
            self.updates.append((self._made[key], value))
        return self._made[key]

    def _recurrence(self, kind: str, wish: str, value: str) -> str:
        """Make a wire in whose value `@` stands for its own of the cycle before, and 0 at first."""
        if (key := ("recurrence", kind, value)) not in self._made:
            before = self._register(kind, f"{wish}_before")
            self._made[key] = self._wire(kind, wish, value.replace("@", before))
            self.updates.append((before, self._made[key]))
        return self._made[key]


def in_cycles(bound: Bound | None) -> tuple[int, int | None]:
    """Give the ends of a window, which must count steps."""
    bound = bound or Bound()
    if bound.timed:
        raise InputError(f"SVA counts clock cycles, and {bound} is a time; give it in cycles")
    return int(bound.low), None if bound.high is None else int(bound.high)


def _within_reach(cycles: int) -> int:
    if cycles > LONGEST_HISTORY:
        raise InputError(f"it looks back {cycles} cycles, and at most {LONGEST_HISTORY} are kept")
    return cycles
