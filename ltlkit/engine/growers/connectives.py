"""Joins formulas into a conjunction or a disjunction, with whatever operators are allowed."""

from collections.abc import Sequence
from functools import reduce

from ltlkit.logic.formula import Formula, Op, atom

_DISTRIBUTES_OVER = {Op.AND: Op.ALWAYS, Op.OR: Op.EVENTUALLY}
"""G distributes over &, and F over |. X distributes over both."""


def can_join(operators: tuple[Op, ...]) -> bool:
    """Tell whether these operators can express both conjunction and disjunction."""
    have = set(operators)
    return {Op.AND, Op.OR} <= have or (Op.NOT in have and bool(have & {Op.AND, Op.OR, Op.IMPLIES}))


def join(op: Op, formulas: Sequence[Formula], operators: tuple[Op, ...]) -> Formula:
    """Join formulas by & or |, with their common temporal operators taken out.

    For example, G a, G b and X c give G(a & b) & X c.
    """
    # Group the formulas by how many X's they start with, then nest the groups from the deepest.
    by_depth: list[list[Formula]] = []
    while formulas:
        by_depth.append([formula for formula in formulas if formula.op is not Op.NEXT])
        formulas = [formula.args[0] for formula in formulas if formula.op is Op.NEXT]
    factor, deeper = _DISTRIBUTES_OVER[op], list[Formula]()
    for terms in reversed(by_depth):
        inner = [term.args[0] for term in terms if term.op is factor]
        terms = [term for term in terms if term.op is not factor]
        if inner:
            terms.append(factor(_connect(op, inner, operators)))
        deeper = [Op.NEXT(_connect(op, terms + deeper, operators))]
    return deeper[0].args[0]  # The outermost group is under no X.


def _connect(op: Op, formulas: Sequence[Formula], operators: tuple[Op, ...]) -> Formula:
    """Join formulas by & or |, spelled with ! and another connective if `op` is not allowed."""

    def pair(left: Formula, right: Formula) -> Formula:
        if op in operators:
            return op(left, right)
        if Op.IMPLIES in operators:
            return Op.IMPLIES(~left, right) if op is Op.OR else ~Op.IMPLIES(left, ~right)
        return ~(Op.AND if op is Op.OR else Op.OR)(~left, ~right)

    return reduce(pair, formulas)


def with_atoms(formula: Formula, names: Sequence[str], operators: tuple[Op, ...]) -> Formula:
    """Return an equivalent formula in which all these atoms occur."""
    missing = [atom(name) for name in names if name not in formula.atoms]
    if not missing:
        return formula
    # Both `!m | m | ...` and `formula | m | ...` hold whenever the formula does.
    implied = [~missing[0], *missing] if Op.NOT in operators else [formula, *missing]
    return _connect(Op.AND, [formula, _connect(Op.OR, implied, operators)], operators)
