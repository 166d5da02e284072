"""The fewest flips for a verdict, on lassos and for formulas with bounds or the past.

An automaton does not know the times of the steps, so the formula is *unrolled* on one trace
instead. Each doubtful cell gets a variable that says "this cell is not as observed", and the
formula is evaluated as usual, but on binary decision diagrams (BDDs) over those variables. For
`F[0,1] a` on three steps at which `a` was seen false and may have flipped:

    step        0          1          2
    a           v0         v1         v2
    F[0,1] a    v0 | v1    v1 | v2    v2

The diagram at step 0 holds every estimate that satisfies the formula. The fewest flips are the path
to "true" that sets the fewest variables.

A cell in the loop of a lasso has one variable, so it is flipped in every pass or in none.
"""

import numpy as np
from numpy.typing import NDArray
from oxidd.bcdd import BCDDManager

from ltlkit.automata.automaton import MAX_VARIABLES, Bdd, nodes_that_fit
from ltlkit.automata.estimates import LOST, MAY_FLIP
from ltlkit.logic.formula import BOOLEAN, PAST, Formula, Op
from ltlkit.runtime.errors import LimitError
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.clock import Clock, Steps
from ltlkit.semantics.lattice import Connective, Lattice, Row
from ltlkit.semantics.loops import steps_to_unroll
from ltlkit.traces.sample import Sample

_MOST_NODES = 4_000_000
"""A diagram that outgrows this has taken a few seconds, and is likely to be exponential."""
_MOST_STEPS = 1_000_000
"""Each step costs some calls to the diagram library for each subformula."""
_MOST_WORK = 1_000_000
"""Doubtful cells, summed over the windows of all steps. Each may add a node to a diagram."""
_CACHE_ENTRIES = 1 << 18


class Unroller:
    """Searches the estimates of single traces. Codes have a row for each of `formula.atoms`."""

    def __init__(self, formula: Formula, flips: int) -> None:
        self._formula, self._flips = formula, flips
        self._manager = BCDDManager(nodes_that_fit(_MOST_NODES), _CACHE_ENTRIES, 1)

    def repair(
        self, trace: Sample, codes: NDArray[np.uint8], verdict: bool
    ) -> list[tuple[str, int]] | None:
        """Find a smallest set of (atom, step) flips that gives the verdict, or None."""
        length = _steps_read(self._formula, trace)
        codes = codes[:, :length]
        # Variables are in the order of time, as a formula relates steps that are near each other.
        steps, rows = np.nonzero(codes.T >= MAY_FLIP)
        if len(steps) > MAX_VARIABLES or length > _MOST_STEPS:
            raise LimitError(f"it has {len(steps)} doubtful cells in {length} steps")
        read = trace.with_steps(np.arange(trace.lengths[0]) < length)
        if (work := _cells_in_windows(self._formula, read, steps)) > _MOST_WORK:
            raise LimitError(f"its windows hold {work} doubtful cells in all")
        manager, names = self._manager, self._formula.atoms
        if manager.num_inner_nodes() > _MOST_NODES // 2:
            manager.gc()
        manager.add_vars(max(len(steps) - manager.num_vars(), 0))
        cells = np.array([manager.false(), manager.true()], object)[codes & 1]
        lost = manager.true()
        for variable in reversed(range(len(steps))):
            cell = rows[variable], steps[variable]
            cells[cell] ^= manager.var(variable)
            if codes[cell] == LOST:
                lost &= manager.var(variable)
        if read.loops is not None:
            added = steps_to_unroll(self._formula, read)
            if length + added[0] > _MOST_STEPS:
                raise LimitError(f"the past operators unroll its loop by {added[0]} steps")
            cells, read = cells[:, read.unrolled_columns(added)], read.unrolled(added)
        algebra = _Diagrams(read, dict(zip(names, cells, strict=True)), manager.true())
        holds = interpret(self._formula, algebra)[self._formula][0]
        flipped = _cheapest_path((holds if verdict else ~holds).exists(lost), self._flips)
        return None if flipped is None else [(names[rows[v]], int(steps[v])) for v in flipped]


class _Diagrams(Lattice):
    """The algebra in which a formula's value is an array with a BDD for each step."""

    def __init__(self, trace: Sample, atoms: dict[str, Row], true: Bdd) -> None:
        super().__init__(trace, Connective(np.bitwise_and, true), Connective(np.bitwise_or, ~true))
        self.true: Row = np.full(trace.lengths[0], true, object)
        self._atoms = atoms

    def atom(self, name: str) -> Row:
        return self._atoms[name]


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


def _cells_in_windows(formula: Formula, trace: Sample, steps: Steps) -> int:
    """Count the doubtful cells, which lie at `steps`, in each window of each bound with an end."""
    clock, count = Clock(trace), 0
    for part in formula.subformulas():
        if part.bound and part.bound.high is not None:
            first, stop = clock.window(part.bound, past=part.op in PAST)
            count += int((steps.searchsorted(stop) - steps.searchsorted(first)).sum())
    return count


def _cheapest_path(diagram: Bdd, most: int) -> tuple[int, ...] | None:
    """Find the fewest variables to set, with all others false, for the diagram to be true.

    The search is breadth-first: all nodes that n variables reach come before those that need n + 1.
    Return None if it takes more than `most`.
    """
    frontier: list[tuple[Bdd, tuple[int, ...]]] = [(diagram, ())]
    seen = set()
    for _ in range(most + 1):
        further = []
        for node, chosen in frontier:
            while node not in seen and (branches := node.cofactors()):
                seen.add(node)
                variable = node.node_var()
                assert variable is not None, "a node with branches has a variable"
                further.append((branches[0], (*chosen, variable)))
                node = branches[1]
            if node.valid():
                return chosen
        frontier = further
    return None
