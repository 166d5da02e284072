"""Comparisons, such as `abs(x - y) <= 2 * z`, and the arithmetic terms on their two sides.

To the rest of the logic, a comparison is just an atom. Its name is its text, as a `str` that also
carries the parts. So whatever works on atoms and their names works on comparisons too, and only
the code that needs numbers asks `isinstance(name, Comparison)`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

from ltlkit.logic.names import Verbatim, quote, spell

if TYPE_CHECKING:
    from ltlkit.logic.formula import Formula

FUNCTIONS = ("abs", "min", "max", "diff", "known")
CARRIED = ("prev", "latest", "count", "activation")
DEEPEST_TERM = 100
"""Terms, unlike formulas, are walked by recursion."""
OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
"""For each comparator, the one that holds of two numbers when it does not."""
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
"""For each comparator, the one that says the same if the two sides change places."""

_TIGHTNESS = {"+": 1, "-": 1, "*": 2, "/": 2, "negate": 3}
_TIGHTEST = 4


@dataclass(frozen=True)
class Column:
    """The value of a column at the present step."""

    name: str


@dataclass(frozen=True)
class Arithmetic:
    """One of `+ - * /`, "negate" or a function, applied to terms.

    "diff" always has two operands: a term, and the number of steps to look back. "bits"
    has three: a term, its highest bit and its lowest, as in `x[7:4]`.
    """

    operator: str
    operands: tuple[Term, ...]


@dataclass(frozen=True)
class Carried:
    """A value from another step of the trace.

    prev(x)            `x` at the step before
    latest(x, cond)    `x` at the latest step, up to this one, where `cond` held
    count(cond)        how many steps so far satisfied `cond`, this one included
    activation(x)      `x` at the step from which the temporal operator around it looks
    """

    function: Literal["prev", "latest", "count", "activation"]
    term: Term | None = None
    condition: Formula | None = None


Term = Column | Arithmetic | Carried | float


class Text(str):
    """A text in single quotes. One in double quotes might have been meant as a column."""

    __slots__ = ()

    @property
    def quoted(self) -> str:
        return quote(self, "'")


class Comparison(Verbatim):
    """A test of the numbers at one step. `right` is a `str` in a comparison with text."""

    left: Term
    comparator: str
    """One of < <= > >= == !="""
    right: Term | str

    def __new__(cls, left: Term, comparator: str, right: Term | str) -> Self:
        if isinstance(right, str):
            written = right.quoted if isinstance(right, Text) else quote(right)
        elif comparator in ("==", "!=") and isinstance(right, Column) and '"' in spell(right.name):
            # A name in double quotes would be read as text here.
            written = quote(right.name, "`")
        else:
            written = write_term(right)
        comparison = super().__new__(cls, f"{write_term(left)} {comparator} {written}")
        comparison.left, comparison.comparator, comparison.right = left, comparator, right
        return comparison

    def __reduce__(self) -> tuple[Any, ...]:
        return Comparison, (self.left, self.comparator, self.right)

    def terms(self) -> list[Term]:
        """List the terms on both sides, with all their parts."""
        sides = (side for side in (self.left, self.right) if not isinstance(side, str))
        return [part for side in sides for part in parts_of(side)]

    @property
    def carried(self) -> tuple[Carried, ...]:
        """Those of its terms that take a value from another step."""
        return tuple(term for term in self.terms() if isinstance(term, Carried))

    @property
    def conditions(self) -> tuple[Formula, ...]:
        """The conditions of its `latest` and `count` terms."""
        return tuple(term.condition for term in self.carried if term.condition is not None)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that it compares, followed by those that its conditions do."""
        own = [term.name for term in self.terms() if isinstance(term, Column)]
        tests = (test for condition in self.conditions for test in condition.comparisons)
        return tuple(dict.fromkeys(own + [name for test in tests for name in test.columns]))

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names that it reads from traces: its columns, and the atoms of its conditions."""
        in_conditions = (name for condition in self.conditions for name in condition.inputs)
        return tuple(dict.fromkeys((*self.columns, *in_conditions)))

    @property
    def looks_back(self) -> bool:
        """Whether it reads other steps too, through `diff` or a carried value."""
        return any(
            isinstance(term, Carried) or (isinstance(term, Arithmetic) and term.operator == "diff")
            for term in self.terms()
        )


def may_be_text(term: Term | None) -> bool:
    """Tell whether a term is the value of a column, at this step or at another."""
    return may_be_text(term.term) if isinstance(term, Carried) else isinstance(term, Column)


def parts_of(term: Term) -> Iterator[Term]:
    """Yield a term and all the terms inside it. The parser limits their depth."""
    yield term
    if isinstance(term, Arithmetic):
        for operand in term.operands:
            yield from parts_of(operand)
    elif isinstance(term, Carried) and term.term is not None:
        yield from parts_of(term.term)


def write_term(term: Term) -> str:
    """Write a term with no more brackets than reading it back needs."""
    if isinstance(term, Column):
        return spell(term.name)
    if isinstance(term, Carried):
        value = [] if term.term is None else [write_term(term.term)]
        condition = [] if term.condition is None else [str(term.condition)]
        return f"{term.function}({', '.join(value + condition)})"
    if not isinstance(term, Arithmetic):
        # Adding zero turns -0.0 into 0.0.
        return repr(float(term) + 0.0).removesuffix(".0")
    operator, operands = term.operator, term.operands
    if operator in FUNCTIONS:
        shown = operands[:1] if operator == "diff" and operands[1] == 1 else operands
        return f"{operator}({', '.join(map(write_term, shown))})"
    if operator == "bits":
        bits = dict.fromkeys(map(write_term, operands[1:]))
        return f"{_at_least_as_tight(operands[0], _TIGHTEST)}[{':'.join(bits)}]"
    if operator == "negate":
        return f"-{_at_least_as_tight(operands[0], _TIGHTEST)}"
    # Floating-point sums and products depend on their order, so `a + (b + c)` keeps its brackets.
    left = _at_least_as_tight(operands[0], _TIGHTNESS[operator])
    right = _at_least_as_tight(operands[1], _TIGHTNESS[operator] + 1)
    return f"{left} {operator} {right}"


def _at_least_as_tight(term: Term, tightness: int) -> str:
    """Write an operand, in brackets if it binds more loosely than its place needs."""
    own = _TIGHTNESS.get(term.operator, _TIGHTEST) if isinstance(term, Arithmetic) else _TIGHTEST
    if isinstance(term, float) and term < 0:
        own = _TIGHTNESS["negate"]
    return write_term(term) if own >= tightness else f"({write_term(term)})"
