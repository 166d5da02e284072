"""Lists the neighbours of a formula: one part is replaced, dropped, wrapped or extended.

Neighbours are given as *contexts*, formulas with a hole, so that the kernels can try many small
formulas in each. At the b of G(a -> b), the moves include G(a -> _), G(a -> (b & _)), G(a -> X b)
and G(a -> F(_ & b)). A *place* is the context around one node of the formula.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ltlkit.engine.engine import ROOT, Engine
from ltlkit.engine.gates import CONSTANT, gate_of, gates_of
from ltlkit.engine.growers.chains import Link
from ltlkit.engine.layout import Numbers
from ltlkit.logic.formula import Formula, Op

_LINKS = (
    Link(Op.EVENTUALLY, Op.AND, None),
    Link(Op.EVENTUALLY, Op.AND, Op.NEXT),
    Link(None, Op.AND, Op.NEXT),
    Link(Op.NEXT, Op.AND, None),
    Link(Op.ALWAYS, Op.IMPLIES, None),
    Link(Op.ALWAYS, Op.IMPLIES, Op.NEXT),
    Link(Op.ALWAYS, Op.OR, None),
    Link(Op.ALWAYS, Op.OR, Op.NEXT),
    Link(None, Op.OR, Op.NEXT),
    Link(None, Op.IMPLIES, Op.NEXT),
    Link(Op.ONCE, Op.AND, None),
    Link(Op.ONCE, Op.AND, Op.PREVIOUS),
    Link(None, Op.AND, Op.PREVIOUS),
    Link(None, Op.AND, Op.ONCE),
    Link(Op.ALWAYS, Op.IMPLIES, Op.PREVIOUS),
    Link(Op.ALWAYS, Op.IMPLIES, Op.ONCE),
)
"""Common steps of two or three operators, whose halves would not improve a formula alone."""


@dataclass
class Moves:
    """Contexts, by what their holes are for."""

    open: Numbers
    """Any small formula may go here."""
    links: Numbers
    """These need only the very smallest."""
    closed: Numbers
    """These ignore their hole."""


def moves_from(
    engine: Engine, formulas: Sequence[Formula], operators: tuple[Op, ...], around: Numbers = ROOT
) -> Moves:
    """Make the contexts for all neighbours of these formulas, inside the context `around`."""
    places, parts = _places(engine, formulas, around)
    fixed = engine.add_operands(parts)
    unary, binary = (np.array(gates_of(operators, arity), np.int64) for arity in (1, 2))
    extended = engine.nest(places[:, None], binary, fixed[:, None])
    wrapped = engine.nest(places[:, None], unary)
    closed = [engine.nest(wrapped, CONSTANT, fixed.repeat(len(unary)))]
    closed += _changed_in_place(engine, places, parts, unary, binary)
    links = [np.zeros(0, np.int64)]
    links += [link.before(engine, places, parts) for link in _LINKS if link.is_allowed(operators)]
    replaced = places[places != ROOT]  # Replacing the whole formula is plain enumeration.
    return Moves(
        np.concatenate([replaced, extended]), np.concatenate(links), np.concatenate(closed)
    )


def _places(
    engine: Engine, formulas: Sequence[Formula], around: Numbers
) -> tuple[Numbers, list[Formula]]:
    """Return, for each node of each formula, the context around it and the subformula at it."""
    contexts, parts = [around.repeat(len(formulas))], list(formulas)
    level = list(formulas)
    while below := [(n, side) for n, part in enumerate(level) for side in range(part.op.arity)]:
        gates = [gate_of(level[n].op, hole_is_left=side == 0) for n, side in below]
        # Index side - 1 is the other operand; a unary gate ignores it.
        others = engine.add_operands(level[n].args[side - 1] for n, side in below)
        contexts.append(engine.nest(contexts[-1][[n for n, _ in below]], np.array(gates), others))
        level = [level[n].args[side] for n, side in below]
        parts += level
    return np.concatenate(contexts), parts


def _changed_in_place(
    engine: Engine, places: Numbers, parts: list[Formula], unary: Numbers, binary: Numbers
) -> list[Numbers]:
    """Make the neighbours that need no new part, as contexts that ignore their hole.

    A node is replaced by its operand or its operand's operand, or takes another operator.
    """
    lifted = [
        (place, lower)
        for place, part in zip(places.tolist(), parts, strict=True)
        for arg in part.args
        for lower in (arg, *arg.args)
    ]
    if not lifted:
        return []
    around, lower = zip(*lifted, strict=True)
    contexts = [engine.nest(np.array(around), CONSTANT, engine.add_operands(lower))]
    for arity, gates in (1, unary), (2, binary):
        chosen = [n for n, part in enumerate(parts) if part.op.arity == arity]
        first, last = (engine.add_operands(parts[n].args[side] for n in chosen) for side in (0, -1))
        changed = engine.nest(places[chosen, None], gates, first[:, None])
        contexts.append(engine.nest(changed, CONSTANT, last.repeat(len(gates))))
    return contexts
