"""Boolean circuits, and the fewest inputs to set for an output to be true.

The solver is asked for the output with all inputs false. If that cannot be, it names a *core*: some
of those wishes, of which one has to go. The wishes are then weakened to allow just that, and it is
asked again. So the number of cores is the number of inputs to set. This is the MaxRes algorithm of
Narodytska and Bacchus (AAAI 2014). Unlike a bound on the sum of the inputs, it finds twenty
separate violations no harder than one.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from ltlkit.runtime.errors import LimitError

_MOST_CONFLICTS = 100_000
"""For each question to the solver; that is a few seconds. Most need under ten."""


class Gate:
    """An input, or an SMT-LIB operator on two gates. Constants are folded away."""

    __slots__ = ("operands", "operator")

    def __init__(self, operator: str = "", *operands: "Gate") -> None:
        self.operator, self.operands = operator, operands

    def __and__(self, other: "Gate") -> "Gate":
        if self is FALSE or other is TRUE or self is other:
            return self
        return other if other is FALSE or self is TRUE else Gate("and", self, other)

    def __or__(self, other: "Gate") -> "Gate":
        if self is TRUE or other is FALSE or self is other:
            return self
        return other if other is TRUE or self is FALSE else Gate("or", self, other)

    def __xor__(self, other: "Gate") -> "Gate":
        if self is other:
            return FALSE
        if self is FALSE or other is FALSE:
            return self | other
        if self is TRUE or other is TRUE:
            return Gate("not", self & other)
        return Gate("xor", self, other)


TRUE, FALSE = Gate("true"), Gate("false")


def fewest_true_inputs(output: Gate, inputs: Sequence[Gate], most: int) -> list[int] | None:
    """Number the fewest of `inputs` that have to be true for `output`, or None if over `most`.

    Any other input of the circuit may have whatever value suits.
    """
    if output in (TRUE, FALSE):
        return [] if output is TRUE else None
    import z3  # Imported late, because it is slow to load.

    context = z3.Context()
    solver = z3.SolverFor("QF_FD", ctx=context)
    solver.set("max_conflicts", _MOST_CONFLICTS)
    names = {gate: f"g{number}" for number, gate in enumerate(_gates_below(output))}
    solver.from_string("".join(_definition(gate, names) for gate in names))
    solver.add(z3.Bool(names[output], context))
    read = {n: z3.Bool(names[gate], context) for n, gate in enumerate(inputs) if gate in names}
    wishes = {wish.get_id(): wish for wish in map(z3.Not, read.values())}
    for _ in range(most + 1):
        answer = solver.check(list(wishes.values()))
        if answer == z3.unknown:
            raise LimitError("the solver gave up")
        if answer == z3.sat:
            model = solver.model()
            return [number for number, symbol in read.items() if z3.is_true(model[symbol])]
        core = [wishes.pop(wish.get_id()) for wish in solver.unsat_core()]
        if not core:
            return None
        wishes |= {wish.get_id(): wish for wish in _all_but_one(core, solver)}
    return None


def _all_but_one(core: list[Any], solver: Any) -> Iterator[Any]:
    """Replace wishes of which one must fail by new ones, of which one fewer fail.

    Each new wish says that an old one holds, or else is the first to fail.
    """
    import z3

    all_earlier = core[0]
    for wish in core[1:]:
        weaker, all_so_far = z3.FreshBool(ctx=solver.ctx), z3.FreshBool(ctx=solver.ctx)
        solver.add(z3.Implies(weaker, wish | all_earlier), all_so_far == (all_earlier & wish))
        all_earlier = all_so_far
        yield weaker


def _gates_below(output: Gate) -> list[Gate]:
    """List the gates that an output reads, each after its operands."""
    listed: dict[Gate, None] = {}
    stack = [output]
    while stack:
        if missing := [operand for operand in stack[-1].operands if operand not in listed]:
            stack += missing
        else:
            listed[stack.pop()] = None
    return list(listed)


def _definition(gate: Gate, names: dict[Gate, str]) -> str:
    """Declare a gate in SMT-LIB, with its meaning unless it is an input."""
    declaration = f"(declare-const {names[gate]} Bool)"
    if not gate.operands:
        return declaration
    operands = " ".join(names[operand] for operand in gate.operands)
    return f"{declaration}(assert (= {names[gate]} ({gate.operator} {operands})))"
