"""Other ways to look at a formula, which make for a more natural sentence."""

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import Formula, Op


def chain(formula: Formula) -> list[Formula]:
    """List the operands of a run of one operator, such as a, b and c of `a | (b | c)`."""
    operands, stack = [], [formula]
    while stack:
        part = stack.pop()
        if part.op is formula.op:
            stack += reversed(part.args)
        else:
            operands.append(part)
    return operands


def is_literal(formula: Formula) -> bool:
    return (formula.args[0] if formula.op is Op.NOT else formula).op is Op.ATOM


def opposite(formula: Formula) -> Formula:
    return formula.args[0] if formula.op is Op.NOT else ~formula


def as_a_delay(formula: Formula) -> Formula:
    """Turn `X X a` into `F[2,2] a`, and `Y Y a` into `O[2,2] a`. Leave anything else as it is."""
    if formula.op not in (Op.NEXT, Op.PREVIOUS):
        return formula
    steps, operand = 0, formula
    while operand.op is formula.op:
        steps, operand = steps + 1, operand.args[0]
    within = Op.EVENTUALLY_WITHIN if formula.op is Op.NEXT else Op.ONCE_WITHIN
    return within(operand, bound=Bound(steps, steps)) if steps > 1 else formula


def as_an_edge(formula: Formula) -> tuple[Formula, int] | None:
    """Find the literal that turns true in `!a & X a` or `a & Y !a`, and after how many steps."""
    for now, other in (formula.args, formula.args[::-1]) if formula.op is Op.AND else ():
        if is_literal(now) and other in (Op.NEXT(opposite(now)), Op.PREVIOUS(opposite(now))):
            return (other.args[0], 1) if other.op is Op.NEXT else (now, 0)
    return None


def as_a_streak(formula: Formula) -> tuple[Formula, int] | None:
    """Find the literal that lasts in `G[0,5] a`, and for how many further steps."""
    match formula.op, formula.bound:
        case Op.ALWAYS_WITHIN, Bound(0, int(steps), False) if steps and is_literal(formula.args[0]):
            return formula.args[0], steps
    return None


def seen_later(formula: Formula, steps: int) -> Formula | None:
    """Restate a formula as seen so many steps later, or give None if it concerns earlier ones.

    Seen one step later, `F[1,6] b` is `F[0,5] b`.
    """
    if not steps:
        return formula
    if formula.op is Op.NEXT:
        return seen_later(formula.args[0], steps - 1)
    match formula.op, formula.bound:
        case Op.EVENTUALLY_WITHIN | Op.ALWAYS_WITHIN, Bound(low, int(high), False) if low >= steps:
            window = Bound(low - steps, high - steps)
            return formula.op(formula.args[0], bound=window) if window.high else formula.args[0]
    return None
