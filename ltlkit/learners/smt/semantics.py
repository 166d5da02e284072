"""The semantic constraints: the value of each node at each step of a trace."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pysmt.fnode import FNode

from ltlkit.learners.smt.solver import SmtSolver
from ltlkit.learners.smt.syntax import Node
from ltlkit.logic.formula import Op


@dataclass(eq=False)
class Step:
    """A step with all that follows it. Traces that end alike share these."""

    letter: Mapping[str, FNode]
    """The value of each atom: a constant, or a literal if the cell is in doubt."""
    next: "Step | None"
    values: list[FNode] = field(default_factory=list)
    """The value of each node from this step on."""
    lefts: list[FNode] = field(default_factory=list)
    """The value of each node's first operand."""


def evaluate(solver: SmtSolver, node: Node, step: Step) -> None:
    """Give the next node its value at this step. The following step must have one already."""
    clause, no, true, false = solver.clause, solver.no, solver.true, solver.false
    number = len(step.values)
    value = solver.fresh()
    left = _operand(solver, node.left, step.values)
    right = _operand(solver, node.right, step.values)
    step.values.append(value)
    step.lefts.append(left)
    for name, label in node.atoms.items():
        _equal(solver, no(label), value, step.letter[name])

    # Past the end, a strong operator sees false and a weak one true.
    strong, weak = (step.next.values[number],) * 2 if step.next else (false, true)
    next_strong, next_weak = (step.next.lefts[number],) * 2 if step.next else (false, true)
    for op, label in node.operators.items():
        off = no(label)
        match op:
            case Op.LAST:
                clause(off, no(value) if step.next else value)
            case Op.NOT:
                _equal(solver, off, value, no(left))
            case Op.NEXT:
                _equal(solver, off, value, next_strong)
            case Op.WEAK_NEXT:
                _equal(solver, off, value, next_weak)
            case Op.AND:
                _or(solver, off, no(value), no(left), no(right))
            case Op.OR:
                _or(solver, off, value, left, right)
            case Op.IMPLIES:
                _or(solver, off, value, no(left), right)
            case Op.XOR:
                _xor(solver, off, value, left, right)
            case Op.IFF:
                _xor(solver, off, no(value), left, right)
            case Op.EVENTUALLY:
                _or(solver, off, value, left, strong)
            case Op.ALWAYS:
                _or(solver, off, no(value), no(left), no(weak))
            case Op.UNTIL:
                _until(solver, off, value, left, right, strong)
            case Op.WEAK_UNTIL:
                _until(solver, off, value, left, right, weak)
            case Op.RELEASE:
                _until(solver, off, no(value), no(left), no(right), no(weak))
            case Op.STRONG_RELEASE:
                _until(solver, off, no(value), no(left), no(right), no(strong))


def _operand(solver: SmtSolver, links: list[FNode], values: list[FNode]) -> FNode:
    """One symbol for the operand's value, so that no clause has to name a pair of operands."""
    if len(values) <= 1:
        return values[0] if values else solver.false
    operand = solver.fresh()
    for link, value in zip(links, values, strict=True):
        _equal(solver, solver.no(link), operand, value)
    return operand


# Each gate below defines `out`, unless the literal `off` is true.


def _equal(solver: SmtSolver, off: FNode, out: FNode, a: FNode) -> None:
    clause, no = solver.clause, solver.no
    clause(off, no(out), a)
    clause(off, out, no(a))


def _or(solver: SmtSolver, off: FNode, out: FNode, a: FNode, b: FNode) -> None:
    clause, no = solver.clause, solver.no
    clause(off, no(out), a, b)
    clause(off, out, no(a))
    clause(off, out, no(b))


def _xor(solver: SmtSolver, off: FNode, out: FNode, a: FNode, b: FNode) -> None:
    clause, no = solver.clause, solver.no
    clause(off, no(out), a, b)
    clause(off, no(out), no(a), no(b))
    clause(off, out, no(a), b)
    clause(off, out, a, no(b))


def _until(
    solver: SmtSolver, off: FNode, out: FNode, hold: FNode, goal: FNode, later: FNode
) -> None:
    clause, no = solver.clause, solver.no
    clause(off, out, no(goal))
    clause(off, out, no(hold), no(later))
    clause(off, no(out), goal, hold)
    clause(off, no(out), goal, later)
