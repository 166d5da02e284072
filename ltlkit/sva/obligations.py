"""What the activations of a rule still owe, as one flag for each thing that can be owed.

`a -> F[1,2] b` is owed anew in each cycle. What is left for the next one depends on the present:

    owed               if          then owed next
    a -> F[1,2] b      a           F[0,1] b
    F[0,1] b           not b       F[0,0] b
    F[0,0] b           not b       nothing can help: the rule fails

Activations that owe the same share a flag. So a rule fails in just the cycles in which `check`
detects an exception. A condition counts against a rule only if it is certainly false.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import FALSE, TRUE, Formula, Op, conjunction, disjunction, looks_ahead
from ltlkit.sva.circuit import in_cycles

MOST_MOVES = 4096
_MOST_CLAUSES = 256

Clauses = frozenset[frozenset[Formula]]
"""A conjunction of disjunctions. Each member is a condition on the present, or starts with X."""
_KEPT: Clauses = frozenset()
_BROKEN: Clauses = frozenset([frozenset()])

Guard = tuple[tuple[Formula, bool], ...]
"""Some conditions, each with whether it may hold (True) or is certainly false (False)."""


class Move(NamedTuple):
    """If `owed` is owed and the guard is met, `left` is owed next; None means failure."""

    owed: Formula
    guard: Guard
    left: Formula | None


class TooManyObligations(Exception):
    """The flags would make a checker too large."""


def moves_of(demand: Formula) -> list[Move]:
    """List the moves by which a demand can come to fail."""
    moves: list[Move] = []
    queue, seen = [demand], {demand}
    for owed in queue:
        for guard, rest in _cases(_clauses(owed, holds=True), ()):
            left = None if rest == _BROKEN else _owed_next(rest)
            moves.append(Move(owed, guard, left))
            if len(moves) > MOST_MOVES:
                raise TooManyObligations
            if left is not None and left not in seen:
                seen.add(left)
                queue.append(left)
    can_fail: set[Formula | None] = {None}
    while more := {move.owed for move in moves if move.left in can_fail} - can_fail:
        can_fail |= more
    return [move for move in moves if move.left in can_fail]


def negated(formula: Formula) -> Formula:
    return formula.args[0] if formula.op is Op.NOT else ~formula


def _clauses(formula: Formula, *, holds: bool) -> Clauses:
    """Say what it takes, now and from the next cycle on, for a formula to hold or to fail."""
    op, args = formula.op, formula.args
    if formula in (TRUE, FALSE):
        return _KEPT if (formula is TRUE) == holds else _BROKEN
    if op is Op.NOT:
        return _clauses(args[0], holds=not holds)
    if not looks_ahead(formula) or op.row.past:
        return frozenset([frozenset([formula if holds else ~formula])])
    if op in (Op.NEXT, Op.WEAK_NEXT):
        return frozenset([frozenset([Op.NEXT(args[0] if holds else negated(args[0]))])])
    if op not in (Op.AND, Op.OR):
        return _clauses(_unrolled(formula), holds=holds)
    left, right = (_clauses(arg, holds=holds) for arg in args)
    if (op is Op.AND) == holds:
        return _minimal(left | right)
    return _minimal(one | other for one in left for other in right)


def _unrolled(formula: Formula) -> Formula:
    """Rewrite an operator as what it asks of this cycle, and what of the next."""
    op, args = formula.op, formula.args
    low, high = in_cycles(formula.bound)
    if high == 0:
        return args[-1]
    shorter = formula.bound and Bound(max(low - 1, 0), high and high - 1)
    later = Op.NEXT(op(*args, bound=shorter))
    match op:
        case Op.EVENTUALLY | Op.EVENTUALLY_WITHIN:
            return later if low else args[0] | later
        case Op.ALWAYS | Op.ALWAYS_WITHIN:
            return later if low else args[0] & later
        case Op.UNTIL | Op.WEAK_UNTIL | Op.UNTIL_WITHIN:
            return args[0] & later if low else args[1] | (args[0] & later)
    return expanded(formula)


def expanded(formula: Formula) -> Formula:
    """Express an operator by simpler ones."""
    if formula.op is Op.XOR:
        one, other = formula.args
        return (one & ~other) | (~one & other)
    assert formula.op.row.expansion is not None
    simpler: Formula = formula.op.row.expansion(*formula.args, *filter(None, [formula.bound]))
    return simpler


def _minimal(clauses: Iterable[frozenset[Formula]]) -> Clauses:
    """Drop each clause that follows from a shorter one."""
    kept: list[frozenset[Formula]] = []
    for clause in sorted(set(clauses), key=len):
        if not any(shorter <= clause for shorter in kept):
            kept.append(clause)
        if len(kept) > _MOST_CLAUSES:
            raise TooManyObligations
    return frozenset(kept)


def _cases(clauses: Clauses, guard: Guard) -> Iterator[tuple[Guard, Clauses]]:
    """Decide the conditions on the present in every way that leaves something owed."""
    present = {member for clause in clauses for member in clause if member.op is not Op.NEXT}
    if not present:
        if clauses != _KEPT:
            yield guard, clauses
        return
    # One that all clauses share comes first: it is the premise, and settles the most.
    condition = min(present, key=lambda one: (-sum(one in c for c in clauses), str(one)))
    if (negated(condition), False) not in guard:
        rest = _minimal(clause - {condition} for clause in clauses)
        yield from _cases(rest, (*guard, (condition, False)))
    rest = frozenset(clause for clause in clauses if condition not in clause)
    yield from _cases(rest, (*guard, (condition, True)))


def _owed_next(clauses: Clauses) -> Formula:
    """Take the X off each member, and join them in an order that is always the same."""
    choices = (disjunction(sorted((one.args[0] for one in c), key=str)) for c in clauses)
    return conjunction(sorted(choices, key=str))
