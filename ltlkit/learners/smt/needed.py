"""Clauses that tell the solver which atoms a formula cannot do without.

A formula over the atoms a and b gives one verdict to all traces that agree on a and b. If such
traces have different labels, it misses either the positive or the negative ones. Where those misses
outweigh the budget, the set {a, b} is *too few*, and a clause says that some other atom occurs.

Every valid formula obeys these clauses, however it is spelled. The solver would otherwise have to
find that out for one formula over a and b after another.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ltlkit.learners.smt.solver import SmtSolver
from ltlkit.learners.smt.syntax import Node
from ltlkit.problem.problem import Problem
from ltlkit.traces.sample import Sample

_LEAST_SIZE = 5
"""Below this size, the solver answers more quickly than the sets could be tried."""
_MOST_SETS = 500
"""How many sets of atoms are tried. Each costs one sort of the traces."""
_MOST_SORTED = 5_000_000
"""How many traces all those sorts may take together, so that a large sample tries fewer sets."""

_Classes = NDArray[np.int64]
"""A number for each trace. Traces with the same number agree on some set of atoms."""


class NeededAtoms:
    """Makes the formula have an atom outside each set that is too few."""

    def __init__(self, solver: SmtSolver, problem: Problem) -> None:
        self._solver = solver
        self._problem = problem

    def constrain(self, nodes: Sequence[Node]) -> None:
        """State the clauses for the current size."""
        # Traces that look alike may have different estimates, and so different verdicts.
        if len(nodes) < _LEAST_SIZE or not self._problem.judge.certain:
            return
        labels = [pair for node in nodes for pair in node.atoms.items()]
        for atoms in self._too_few:
            others = (label for name, label in labels if name not in atoms)
            self._solver.clause(self._solver.no(nodes[-1].is_root), *others)

    @cached_property
    def _too_few(self) -> list[set[str]]:
        return too_few_atoms(self._problem)


def too_few_atoms(problem: Problem) -> list[set[str]]:
    """List sets of atoms over which no formula is within the budget, the smallest first.

    Each subset of such a set is too few as well, so only those that are found are extended.
    """
    atoms = problem.sample.atoms
    most_sets = min(_MOST_SETS, _MOST_SORTED // (len(problem.sample) or 1))
    by_atom = list(islice(_classes_by_atom(problem.sample), most_sets))
    found: list[set[str]] = []
    all_alike = np.zeros(len(problem.sample), np.int64)
    queue: list[tuple[list[int], _Classes]] = [([row], all_alike) for row in range(len(by_atom))]
    # The loop also takes the sets that it appends. Each comes with the classes of all but its last.
    for rows, coarser in queue:
        pairs = coarser * len(coarser) + by_atom[rows[-1]]
        classes = np.unique(pairs, return_inverse=True)[1]
        if _least_cost(problem, classes) > problem.budget:
            found.append({atoms[row] for row in rows})
            later = range(rows[-1] + 1, len(by_atom))[: most_sets - len(queue)]
            queue += [([*rows, row], classes) for row in later]
    return found


def _classes_by_atom(sample: Sample) -> Iterator[_Classes]:
    """Number the traces, for each atom in turn, by that atom's cells and the start of any loop."""
    columns = [sample.columns(index) for index in range(len(sample))]
    loops = [None] * len(sample) if sample.loops is None else sample.loops.tolist()
    for cells in sample.cells:
        keys = zip((cells[part].tobytes() for part in columns), loops, strict=True)
        numbers: dict[object, int] = {}
        yield np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def _least_cost(problem: Problem, classes: _Classes) -> int:
    """Sum the weight that is missed if each class gets the better of the two verdicts."""
    weights = np.zeros((len(classes), 2), np.int64)
    np.add.at(weights, (classes, problem.wanted.astype(np.int64)), problem.weights)
    return int(weights.min(axis=1).sum())
