"""Following a verdict down the formula, to the subformula and the step that decide it."""

from collections.abc import Mapping
from dataclasses import dataclass

from ltlkit.logic.formula import Formula, Op

Values = Mapping[Formula, list[int]]
"""For each subformula, 1, 0 or -1 (unknown) at each step of one trace."""

_LONGEST_QUOTE = 200


@dataclass(frozen=True)
class Blame:
    step: int
    subformula: Formula
    sentence: str
    path: tuple[tuple[Formula, int], ...]
    """Each subformula on the way down, with its step."""


def blame(formula: Formula, values: Values) -> Blame:
    path, premises = [(formula, 0)], []
    while lower := _deciding_part(*path[-1], values):
        part, step = path[-1]
        if part.op is Op.IMPLIES and not values[part][step]:
            premises.append(f"{_quoted(part.args[0])} holds at step {step}")
        if part.op in (Op.UNTIL, Op.WEAK_UNTIL) and not values[part][step]:
            premises.append(f"{_quoted(part.args[1])} has not come by step {lower[1]}")
        path.append(lower)
    part, step = path[-1]
    fact = _fact(part, step, values)
    return Blame(
        step, part, f"{' and '.join(premises[-3:])}, but {fact}" if premises else fact, tuple(path)
    )


def _deciding_part(part: Formula, step: int, values: Values) -> tuple[Formula, int] | None:
    """The one operand, at one step, that is enough to give this value; None if there is none."""
    value, length = values[part][step], len(values[part])

    def first(side: int, wanted: int, steps: range) -> tuple[Formula, int] | None:
        operand = part.args[side]
        return next(((operand, at) for at in steps if values[operand][at] == wanted), None)

    now, rest = range(step, step + 1), range(step, length)
    match part.op, value:
        case Op.NOT, 0 | 1:
            return first(0, 1 - value, now)
        case (Op.AND, 0) | (Op.OR, 1):
            return first(0, value, now) or first(1, value, now)
        case Op.IMPLIES, 0:
            return first(1, 0, now)
        case Op.IMPLIES, 1:
            return first(0, 0, now) or first(1, 1, now)
        case Op.NEXT | Op.WEAK_NEXT, 0 | 1:
            return first(0, value, rest[1:2])
        case (Op.ALWAYS, 0) | (Op.EVENTUALLY, 1):
            return first(0, value, rest)
        case Op.UNTIL | Op.WEAK_UNTIL, 0:
            return first(0, 0, rest)
        case Op.UNTIL | Op.WEAK_UNTIL, 1:
            return first(1, 1, rest)
        case Op.RELEASE | Op.STRONG_RELEASE, 0:
            return first(1, 0, rest)
        case Op.RELEASE | Op.STRONG_RELEASE, 1:
            return first(0, 1, rest)
    return None


def _fact(part: Formula, step: int, values: Values) -> str:
    value, onwards = values[part][step], f"from step {step} on"
    left, right = (_quoted(arg) for arg in (part.args * 2 or (part, part))[:2])
    match part.op, value:
        case _, -1:
            return f"{_quoted(part)} comes out the same at step {step}, whatever the unknown values"
        case Op.ATOM, _:
            return f"{left} is {'true' if value else 'false'} at step {step}"
        case Op.NEXT | Op.WEAK_NEXT, _:
            return f"the trace ends at step {step}, so {_quoted(part)} has no next step"
        case (Op.EVENTUALLY, 0) | (Op.STRONG_RELEASE, 0):
            return f"{left} never holds {onwards}"
        case Op.UNTIL, 0:
            return f"{right} never holds {onwards}"
        case (Op.ALWAYS, 1) | (Op.WEAK_UNTIL, 1):
            return f"{left} always holds {onwards}"
        case Op.OR, 0:
            return f"neither {left} nor {right} holds at step {step}"
        case Op.AND, 1:
            return f"both {left} and {right} hold at step {step}"
    return f"{_quoted(part)} {'holds' if value else 'fails'} at step {step}"


def _quoted(formula: Formula) -> str:
    return f"`{formula}`" if formula.tree_size <= _LONGEST_QUOTE else "a large subformula"
