"""Formulas in the temporal operators of SVA, which not every simulator has.

Negations are pushed down to the conditions, since SVA's `not` would count an x against the rule
and turn a weak operator into a strong one. Only what waits without a deadline is strong.
"""

from ltlkit.logic.formula import Formula, Op, looks_ahead
from ltlkit.sva.circuit import Circuit, in_cycles
from ltlkit.sva.obligations import expanded


class Property:
    """The text of a formula as a property."""

    def __init__(self, formula: Formula, circuit: Circuit) -> None:
        self._circuit = circuit
        self.waits = False
        """Whether it waits for something without a deadline."""
        self.text = self._written(formula, holds=True)

    def _written(self, formula: Formula, *, holds: bool) -> str:
        op, args = formula.op, formula.args
        if not looks_ahead(formula) or op.row.past:
            return f"({self._circuit.truth(formula)} !== 1'b{int(not holds)})"
        if op is Op.NOT:
            return self._written(args[0], holds=not holds)
        if op is Op.NEXT:
            return f"(nexttime {self._written(args[0], holds=holds)})"
        if op in (Op.AND, Op.OR):
            left, right = (self._written(arg, holds=holds) for arg in args)
            return f"({left} {'and' if (op is Op.AND) == holds else 'or'} {right})"
        if op in (Op.UNTIL, Op.UNTIL_WITHIN):
            return self._until(formula, holds=holds)
        return self._written(expanded(formula), holds=holds)

    def _until(self, formula: Formula, *, holds: bool) -> str:
        low, high = in_cycles(formula.bound)
        hold, goal = (self._written(arg, holds=holds) for arg in formula.args)
        self.waits |= holds and high is None
        some, every, join = (
            ("eventually", "always", "and") if holds else ("always", "eventually", "or")
        )
        if high is None:
            window = f"({'s_eventually' if holds else 'always'} {goal})"
        else:
            window = f"({some} [0:{high - low}] {goal})"
        if formula.args[0].op is Op.TRUE:
            return f"(nexttime [{low}] {window})" if low else window
        if holds and high is None:
            rest = f"({hold} s_until {goal})"
        else:
            rest = f"({hold} until {goal})" if holds else f"({goal} until_with {hold})"
            rest = rest if high is None else f"({rest} {join} {window})"
        return f"(({every} [0:{low - 1}] {hold}) {join} (nexttime [{low}] {rest}))" if low else rest
