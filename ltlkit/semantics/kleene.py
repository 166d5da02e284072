"""Three-valued (Kleene) evaluation, for traces with unknown cells.

A formula is true, false or unknown at each step. "True" and "false" are never wrong, but "unknown"
may be needless, as each operator sees only the values of its operands: where `a` is unknown, so is
`a | !a`. The exact and slower answer comes from `automata/estimates.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import Formula, conjunction
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.bits import Bits, Flags
from ltlkit.semantics.loops import unrolled_for
from ltlkit.semantics.unfinished import not_violated, outlooks
from ltlkit.traces.sample import UNKNOWN, Cells, Sample


@dataclass(frozen=True)
class _Value:
    """The steps at which a formula is certainly true, and those at which it is certainly false."""

    true: int
    false: int

    def __and__(self, other: "_Value") -> "_Value":
        return _Value(self.true & other.true, self.false | other.false)

    def __or__(self, other: "_Value") -> "_Value":
        return _Value(self.true | other.true, self.false & other.false)

    def __xor__(self, other: "_Value") -> "_Value":
        differ = self.true & other.false | self.false & other.true
        return _Value(differ, self.true & other.true | self.false & other.false)


class Kleene:
    """The operators on three values, for `interpret`.

    The temporal core operators are monotone, so each is evaluated twice on packed bits: on the
    steps where its operands are certainly true, and on those where they are possibly true.
    """

    def __init__(self, sample: Sample, *, is_unrolled: bool = False) -> None:
        self.bits = Bits(sample, is_unrolled=is_unrolled)
        self._all = self.bits.true
        self.true = _Value(self._all, 0)
        self._atoms: dict[str, _Value] = {}
        self._has_met_unknowns = False

    def atom(self, name: str) -> _Value:
        if name not in self._atoms:
            self.assume(name, self.bits.cells(name))
        return self._atoms[name]

    def assume(self, name: str, cells: Cells) -> None:
        self._atoms[name] = value = _Value(self.bits.pack(cells == 1), self.bits.pack(cells == 0))
        self._has_met_unknowns |= value.true | value.false != self._all

    def next(self, value: _Value) -> _Value:
        return self._both_ways(self.bits.next, value)

    def previous(self, value: _Value) -> _Value:
        return self._both_ways(self.bits.previous, value)

    def until(self, hold: _Value, goal: _Value) -> _Value:
        return self._both_ways(self.bits.until, hold, goal)

    def since(self, hold: _Value, goal: _Value) -> _Value:
        return self._both_ways(self.bits.since, hold, goal)

    def until_within(self, hold: _Value, goal: _Value, bound: Bound) -> _Value:
        return self._both_ways(partial(self.bits.until_within, bound=bound), hold, goal)

    def since_within(self, hold: _Value, goal: _Value, bound: Bound) -> _Value:
        return self._both_ways(partial(self.bits.since_within, bound=bound), hold, goal)

    def _both_ways(self, operator: Callable[..., int], *operands: _Value) -> _Value:
        certain = operator(*(operand.true for operand in operands))
        if not self._has_met_unknowns:
            return _Value(certain, certain ^ self._all)
        possible = operator(*(operand.false ^ self._all for operand in operands))
        return _Value(certain, possible ^ self._all)


@dataclass(frozen=True)
class _Signs:
    """The atoms whose being true can help a formula, and those whose being true can harm it."""

    helping: frozenset[str] = frozenset()
    harming: frozenset[str] = frozenset()

    def __and__(self, other: "_Signs") -> "_Signs":
        return _Signs(self.helping | other.helping, self.harming | other.harming)

    __or__ = __and__

    def __xor__(self, other: "_Signs") -> "_Signs":
        if other is _Polarity.true:
            return _Signs(self.harming, self.helping)
        atoms = self.helping | self.harming | other.helping | other.harming
        return _Signs(atoms, atoms)


class _Polarity:
    """The algebra of `_Signs`. Every temporal core operator is helped by its operands."""

    true = _Signs()

    def atom(self, name: str) -> _Signs:
        return _Signs(frozenset([name]))

    def next(self, value: _Signs) -> _Signs:
        return value & self.true

    def until(self, hold: _Signs, goal: _Signs, bound: Bound | None = None) -> _Signs:
        return hold & goal

    previous = next
    since = until_within = since_within = until


def is_exact(formula: Formula, unknown_atoms: set[str]) -> bool:
    """Tell whether "unknown" is sure to mean that the unknown values can give either verdict.

    That is so if none of these atoms can both help and harm. One choice of values is then the best
    for all subformulas at once, and its opposite the worst.
    """
    signs = interpret(formula, _Polarity())[formula]
    return not signs.helping & signs.harming & unknown_atoms


def only_helps(formula: Formula, name: str) -> bool:
    """Tell whether an atom's being true can never make the formula false."""
    return name not in interpret(formula, _Polarity())[formula].harming


class ViolationFinder:
    """Finds the traces that violate a formula whatever their unknown values, for many formulas.

    An unfinished trace must also violate it however it goes on.
    """

    def __init__(self, sample: Sample) -> None:
        self._logic, self._has_unknowns = Kleene(sample), sample.has_unknowns
        self._sample = sample

    def violated(self, formula: Formula) -> Flags:
        bits, formula = self._logic.bits, not_violated(formula, self._sample)
        if not (self._has_unknowns or formula.comparisons):
            return ~bits.verdicts(formula)
        return bits.at_first_steps(interpret(formula, self._logic)[formula].false)

    def violated_if(self, formula: Formula, stand_in: str, cells: Cells) -> Flags:
        """Find the violations if `stand_in`, which is no atom of the sample, has these cells."""
        self._logic.assume(stand_in, cells)
        formula = not_violated(formula, self._sample)
        return self._logic.bits.at_first_steps(interpret(formula, self._logic)[formula].false)


def values(formula: Formula, sample: Sample, parts: list[Formula] | None = None) -> list[Cells]:
    """Evaluate the formula, or each of these subformulas, at every step of the sample.

    Return a row for each, with 1 for true, 0 for false and -1 for unknown. On a lasso, these are
    the values in the first pass through the loop.
    """
    unrolled = unrolled_for(formula, sample)
    logic = Kleene(unrolled, is_unrolled=True)
    found = interpret(formula, logic)
    rows = []
    for part in parts or [formula]:
        true = logic.bits.unpack(found[part].true).view(np.int8)
        false = logic.bits.unpack(found[part].false).view(np.int8)
        # 1 where true, 0 where false, and -1 where neither; this is quicker than masking.
        rows.append(2 * true + false - np.int8(1))
    if unrolled is not sample:
        is_written = unrolled.step_numbers() < sample.lengths.repeat(unrolled.lengths)
        return [row[is_written] for row in rows]
    return rows


def settled_values(formula: Formula, sample: Sample, parts: list[Formula]) -> list[Cells]:
    """Evaluate as `values` does, but give -1 also where the steps to come may change a value."""
    if not sample.unfinished:
        return values(formula, sample, parts)
    outlook_of = outlooks(formula)
    sides = [side for p in parts for side in (outlook_of[p].certain, outlook_of[p].possible)]
    rows = values(conjunction(sides), sample, sides)
    return [
        np.where(certain == possible, certain, np.int8(UNKNOWN))
        for certain, possible in zip(rows[::2], rows[1::2], strict=True)
    ]
