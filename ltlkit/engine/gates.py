"""Gates: operators with one operand fixed. The other is the hole, x; the fixed one is s.

So `a U _` and `_ U a` are two gates, and `G _` is one that has no use for s.

Every gate is one of five loops over the steps, with coefficients that are 0, 1, s or !s:

    POINTWISE   out = x & p | !x & q | r
    SHIFT       out = x at the next step
    SCAN        out = x & (p | q & later) | r | u & later, where later is out at the next step
    PAST_SHIFT, PAST_SCAN: the same two, with the previous step in place of the next

For example, s U x is x | s & later: a SCAN with p = 1 and u = s.
After the last step and before the first, a weak gate sees true and any other false.
On a lasso, what comes after the last step is the start of the loop.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ltlkit.logic.formula import COMMUTATIVE, Formula, Op

POINTWISE, SHIFT, SCAN, PAST_SHIFT, PAST_SCAN = range(5)
ZERO, ONE, S, NOT_S = range(4)


class Gate(NamedTuple):
    """An operator with a hole on one side, and the loop and coefficients that compute it."""

    op: Op | None
    """None for the gate that ignores its hole and gives s."""
    hole_is_left: bool
    loop: int
    p: int = ZERO
    q: int = ZERO
    r: int = ZERO
    u: int = ZERO
    weak: bool = False

    def build(self, hole: Formula, fixed: Formula) -> Formula:
        """Return the formula that this gate makes of its hole's filling and its fixed operand."""
        if self.op is None:
            return fixed
        if self.op.arity == 1:
            return self.op(hole)
        return self.op(hole, fixed) if self.hole_is_left else self.op(fixed, hole)


GATES = (
    Gate(None, True, POINTWISE, r=S),
    Gate(Op.NOT, True, POINTWISE, q=ONE),
    Gate(Op.NEXT, True, SHIFT),
    Gate(Op.WEAK_NEXT, True, SHIFT, weak=True),
    Gate(Op.EVENTUALLY, True, SCAN, p=ONE, u=ONE),
    Gate(Op.ALWAYS, True, SCAN, q=ONE, weak=True),
    Gate(Op.AND, False, POINTWISE, p=S),
    Gate(Op.OR, False, POINTWISE, p=ONE, r=S),
    Gate(Op.XOR, False, POINTWISE, p=NOT_S, q=S),
    Gate(Op.IFF, False, POINTWISE, p=S, q=NOT_S),
    Gate(Op.IMPLIES, False, POINTWISE, p=ONE, r=NOT_S),
    Gate(Op.IMPLIES, True, POINTWISE, q=ONE, r=S),
    Gate(Op.UNTIL, False, SCAN, p=ONE, u=S),
    Gate(Op.UNTIL, True, SCAN, q=ONE, r=S),
    Gate(Op.WEAK_UNTIL, False, SCAN, p=ONE, u=S, weak=True),
    Gate(Op.WEAK_UNTIL, True, SCAN, q=ONE, r=S, weak=True),
    Gate(Op.RELEASE, False, SCAN, p=S, q=ONE, weak=True),
    Gate(Op.RELEASE, True, SCAN, p=S, u=S, weak=True),
    Gate(Op.STRONG_RELEASE, False, SCAN, p=S, q=ONE),
    Gate(Op.STRONG_RELEASE, True, SCAN, p=S, u=S),
    Gate(Op.PREVIOUS, True, PAST_SHIFT),
    Gate(Op.WEAK_PREVIOUS, True, PAST_SHIFT, weak=True),
    Gate(Op.ONCE, True, PAST_SCAN, p=ONE, u=ONE),
    Gate(Op.HISTORICALLY, True, PAST_SCAN, q=ONE, weak=True),
    Gate(Op.SINCE, False, PAST_SCAN, p=ONE, u=S),
    Gate(Op.SINCE, True, PAST_SCAN, q=ONE, r=S),
)
CONSTANT = 0
"""The number of the gate that ignores its hole. It lets the kernels score a given formula."""
OPERATORS = frozenset(gate.op for gate in GATES if gate.op) | {Op.ATOM, Op.TRUE, Op.FALSE, Op.LAST}
"""What the kernels can evaluate: each operator that has a gate, and the leaves."""
TABLE = np.array([gate[2:] for gate in GATES], np.int64)
"""The gates as the kernels read them: the fields from `loop` on."""
_NUMBERS = {(gate.op, gate.hole_is_left): number for number, gate in enumerate(GATES)}


def gate_of(op: Op, *, hole_is_left: bool = False) -> int:
    """Return the number of an operator's gate. The side matters only if it is not commutative."""
    return _NUMBERS[op, op.arity == 1 or (hole_is_left and op not in COMMUTATIVE)]


def gates_of(operators: tuple[Op, ...], arity: int) -> list[int]:
    """List the numbers of the gates for those of the operators that have this arity."""
    return [n for n, gate in enumerate(GATES) if gate.op in operators and gate.op.arity == arity]


# (outer, inner, operators needed): with those, `outer(inner(...))` has an equivalent that has the
# same atoms and is smaller, or is as small with its negation further in or its X or Y further out.
# They agree at every step, not just the first, so either may stand under any operator.
# They agree on lassos too.
_REDUNDANT = (
    (Op.NOT, Op.NOT, ()),
    (Op.EVENTUALLY, Op.EVENTUALLY, ()),
    (Op.ALWAYS, Op.ALWAYS, ()),
    (Op.EVENTUALLY, Op.NEXT, ()),
    (Op.NOT, Op.EVENTUALLY, (Op.ALWAYS,)),
    (Op.NOT, Op.ALWAYS, (Op.EVENTUALLY,)),
    (Op.NOT, Op.AND, (Op.IMPLIES,)),
    (Op.NOT, Op.IMPLIES, (Op.AND,)),
    (Op.OR, Op.NOT, (Op.IMPLIES,)),
    (Op.ONCE, Op.ONCE, ()),
    (Op.HISTORICALLY, Op.HISTORICALLY, ()),
    (Op.ONCE, Op.PREVIOUS, ()),
    (Op.NOT, Op.ONCE, (Op.HISTORICALLY,)),
    (Op.NOT, Op.HISTORICALLY, (Op.ONCE,)),
)


@cache
def redundant_pairs(operators: tuple[Op, ...]) -> np.typing.NDArray[np.bool_]:
    """Tabulate the pairs of gates that no smallest formula needs, such as F directly inside F.

    Entry [outer, inner] is set if the inner gate need not be tried in the hole of the outer one.
    """
    pairs = {(outer, inner) for outer, inner, needed in _REDUNDANT if set(needed) <= set(operators)}
    return np.array([[(outer.op, inner.op) in pairs for inner in GATES] for outer in GATES])
