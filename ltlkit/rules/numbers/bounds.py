"""Writes chains of X as bounds, which say the same in fewer nodes.

`X c` is `F[1,1] c`, and `c` is `F[0,0] c`. Nested windows add up, and windows that touch join:

    F[0,2] X X c        is    F[2,4] c
    X(c | X c)          is    F[1,2] c

The same holds for WX, G and `&`. Bounds in time are left alone, and so is the familiar `X F c`.
"""

from collections.abc import Iterator
from math import inf

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.vocabulary import WITH_A_BOUND, with_bound

_FAMILIES = (Op.NEXT, Op.EVENTUALLY, Op.OR), (Op.WEAK_NEXT, Op.ALWAYS, Op.AND)
"""A step ahead, the operator that it is a case of, and the connective that joins its windows."""


def folded(rule: Formula) -> Formula:
    """Give an equivalent rule with bounds for its chains of X and WX."""

    def fold(part: Formula, args: list[Formula]) -> Formula:
        part = part.with_args(*args)
        has_a_bound = any(one.bound for one in (part, *args))
        for step, operator, connective in _FAMILIES:
            low, high, operand = _as_window(part, step, operator)
            if part.op is connective:
                first, second = (_as_window(arg, step, operator) for arg in args)
                touch = max(first[0], second[0]) <= min(first[1], second[1]) + 1
                if touch and first[2] == second[2]:
                    low, high = min(first[0], second[0]), max(first[1], second[1])
                    operand = first[2]
            if operand.tree_size + 1 < part.tree_size and (has_a_bound or high < inf):
                return with_bound(operator(operand), Bound(low, None if high == inf else int(high)))
        return part

    return rule.fold(fold)[rule]


def _as_window(part: Formula, step: Op, operator: Op) -> tuple[int, float, Formula]:
    """Peel off nested windows. Return the ends of their sum, and the formula inside them."""
    low, high = 0, 0.0
    while part.op in (step, operator, WITH_A_BOUND[operator]):
        bound = Bound(1, 1) if part.op is step else part.bound or Bound()
        if bound.timed:
            break
        low, high = low + int(bound.low), high + (inf if bound.high is None else int(bound.high))
        part = part.args[0]
    return low, high, part


def with_one_operand_less(rule: Formula) -> Iterator[Formula]:
    """Yield the rule without each operand of an `&` or `|`, whose work a wider bound may do."""
    for part in rule.subformulas():
        if part.op in (Op.AND, Op.OR):
            yield from (rule.replace({part: kept}) for kept in part.args)
