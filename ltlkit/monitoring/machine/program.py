"""Compiles rules into a *program*: the table of the nodes that they need."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import FALSE, Formula
from ltlkit.monitoring.machine.nodes import FUTURE, Code, Input
from ltlkit.monitoring.machine.rails import Compiler
from ltlkit.runtime.errors import InputError

Numbers = NDArray[np.int64]

_DEEPEST = 2000
"""The kernel recurses through the nodes of the future."""
_WITH_A_SLOT = FUTURE | {Code.PREVIOUS, Code.SINCE, Code.BEHIND, Code.PAIR_BEHIND}
_WITH_NUMBERS = frozenset({Code.EARLIER, Code.LATEST, Code.TOTAL})


@dataclass(frozen=True)
class Program:
    """The tables that the kernel reads, and what it needs of each row and each case."""

    nodes: Numbers
    constants: tuple[float, ...]
    roots: tuple[int, ...]
    """For each demand, the node that says that it fails."""
    closer: int
    """The node that says that a row ends its case."""
    inputs: tuple[Input, ...]
    slots: int
    """For each case, the truth values and windows that it remembers."""
    carried: int
    """For each case, the numbers that it remembers."""
    needs_times: bool
    has_deadlines: bool
    """Whether a window in time looks ahead."""


def compile_program(
    demands: Sequence[Formula], definitions: Sequence[Definition], closed_by: Formula = FALSE
) -> Program:
    """Make the program that finds the steps at which each of these formulas fails."""
    compiler = Compiler(definitions)
    roots = [compiler.rails(demand).fails for demand in demands]
    if (closer := compiler.rails(closed_by).holds).depth:
        raise InputError(f"`{closed_by}` cannot end a case, as it looks ahead; use no X, F, G or U")
    if max(root.depth for root in (*roots, closer)) > _DEEPEST:
        raise InputError(f"a rule is nested over {_DEEPEST} deep; `check` takes it")
    if any(root.is_paired for root in (*roots, closer)):
        raise InputError(
            "activation(...) needs a temporal operator around it, as in F(x > activation(x))"
        )
    needed, waiting = {*roots, closer}, [*roots, closer]
    while waiting:
        waiting += (new := set(waiting.pop().operands) - needed)
        needed |= new
    numbers = {
        node: n
        for n, node in enumerate(one for one in compiler.nodes.made.values() if one in needed)
    }
    sources = list(dict.fromkeys(node.source for node in numbers))
    inputs = tuple(one for one in sources if isinstance(one, Input))
    constants = tuple(one for one in sources if isinstance(one, float))
    places = {one: at for group in (inputs, constants) for at, one in enumerate(group)}
    rows, slots, carried = [], 0, 0
    for node in numbers:
        first, second, third, *_ = *(numbers[operand] for operand in node.operands), 0, 0, 0
        first = first if node.source is None else places[node.source]
        slot = carried if node.code in _WITH_NUMBERS else slots
        manner = slot, node.is_lazy, node.is_paired
        rows.append((node.code, first, second, third, node.decisive, *node.window, *manner))
        slots += node.code in _WITH_A_SLOT
        carried += node.window.low if node.code in _WITH_NUMBERS else 0
    timed = {node.code for node in numbers if node.window.is_timed}
    return Program(
        nodes=np.array(rows, np.int64),
        constants=constants,
        roots=tuple(numbers[root] for root in roots),
        closer=numbers[closer],
        inputs=inputs,
        slots=slots,
        carried=carried,
        needs_times=bool(timed),
        has_deadlines=bool(timed & FUTURE),
    )
