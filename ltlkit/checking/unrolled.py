"""A formula evaluated on one trace, in such a way that each doubtful cell stays open.

Each doubtful cell gets a variable that says "this cell is not as observed". The formula is then
evaluated as usual, but on functions of those variables. For `F[0,1] a` on three steps at which `a`
was seen false and may have flipped:

    step        0          1          2
    a           v0         v1         v2
    F[0,1] a    v0 | v1    v1 | v2    v2

The function at step 0 is true for just the estimates that satisfy the formula. A cell in the loop
of a lasso has one variable, so it is flipped in every pass or in none.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ltlkit.automata.estimates import LOST, MAY_FLIP
from ltlkit.logic.formula import BOOLEAN, PAST, Formula, Op
from ltlkit.runtime.errors import LimitError
from ltlkit.semantics.algebra import B, interpret
from ltlkit.semantics.clock import Clock
from ltlkit.semantics.kleene import only_helps
from ltlkit.semantics.lattice import Connective, Lattice, Row
from ltlkit.semantics.loops import steps_to_unroll
from ltlkit.traces.sample import Sample

Cell = tuple[int, int]
"""The position of an atom in `formula.atoms`, and a step."""

_MOST_STEPS = 1_000_000
"""Each step costs some calls of Python functions for each subformula."""


class Unrolled:
    """The cells of one trace whose change could make a formula true.

    `codes` has a row for each of `formula.atoms`, as `automata/estimates.py` defines them.
    """

    def __init__(self, formula: Formula, trace: Sample, codes: NDArray[np.uint8]) -> None:
        self._formula = formula
        length = _steps_read(formula, trace)
        self._trace = trace.with_steps(np.arange(trace.lengths[0]) < length)
        self._columns = np.arange(length)
        if trace.loops is not None:
            added = steps_to_unroll(formula, trace)
            _require_few_steps(length + int(added[0]))
            self._trace, self._columns = trace.unrolled(added), trace.unrolled_columns(added)
        self.length = len(self._columns)
        _require_few_steps(self.length)
        self._codes = _without_useless_doubts(formula, codes[:, :length])
        self.flippable = _cells_where((self._codes & MAY_FLIP) > 0)
        self.lost = _cells_where(self._codes == LOST)

    def value(self, true: B, variables: Sequence[B]) -> B:
        """Evaluate the formula, given a variable for each flippable cell and then each lost one."""
        cells = np.array([true ^ true, true], object)[self._codes & 1]
        for cell, variable in zip(self.flippable + self.lost, variables, strict=True):
            cells[cell] ^= variable
        atoms = dict(zip(self._formula.atoms, cells[:, self._columns], strict=True))
        first: B = interpret(self._formula, _Functions(self._trace, atoms, true))[self._formula][0]
        return first


class _Functions(Lattice):
    """The algebra in which a formula's value is an array with a function for each step."""

    def __init__(self, trace: Sample, atoms: dict[str, Row], true: B) -> None:
        both, either = Connective(np.bitwise_and, true), Connective(np.bitwise_or, true ^ true)
        super().__init__(trace, both, either)
        self.true: Row = np.full(trace.lengths[0], true, object)
        self._atoms = atoms

    def atom(self, name: str) -> Row:
        return self._atoms[name]


def _require_few_steps(steps: int) -> None:
    if steps > _MOST_STEPS:
        raise LimitError(f"the formula reads {steps} steps of it")


def _without_useless_doubts(formula: Formula, codes: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Settle the cells whose best value is plain: for `F a`, each lost or true `a` is true."""
    codes = codes.copy()
    for name, row in zip(formula.atoms, codes, strict=True):
        for best, helped in (1, formula), (0, ~formula):
            if only_helps(helped, name):
                row[(row == LOST) | (row == MAY_FLIP + best)] = best
    return codes


def _cells_where(flags: NDArray[np.bool_]) -> list[Cell]:
    """List the flagged cells in the order of time."""
    steps, rows = np.nonzero(flags.T)
    return list(zip(rows.tolist(), steps.tolist(), strict=True))


def _steps_read(formula: Formula, trace: Sample) -> int:
    """Count the steps at the start of a trace that the verdict can depend on."""
    if trace.loops is not None:
        return int(trace.lengths[0])
    clock, end = Clock(trace), int(trace.lengths[0]) - 1
    last_read = {formula: 0}
    furthest = 0
    for part in reversed(formula.subformulas()):
        reach = last_read[part]
        if part.op in (Op.NEXT, Op.WEAK_NEXT, Op.LAST):
            reach = min(reach + 1, end)
        elif part.op not in BOOLEAN | PAST:
            reach = max(reach, int(clock.window(part.bound)[1][reach]) - 1) if part.bound else end
        for operand in part.args:
            last_read[operand] = max(last_read.get(operand, 0), reach)
        furthest = max(furthest, reach)
    return furthest + 1
