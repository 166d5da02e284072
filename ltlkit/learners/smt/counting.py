"""Cardinality constraints as clauses, since pySMT has none of its own."""

from collections.abc import Sequence

from pysmt.fnode import FNode

from ltlkit.learners.smt.solver import SmtSolver


class Counter:
    """A totalizer that can grow: it counts true literals, and stops counting above `most`."""

    def __init__(self, solver: SmtSolver, most: int) -> None:
        self._solver = solver
        self._most = most
        self._sum: list[FNode] = []

    def add(self, literals: Sequence[tuple[FNode, int]]) -> None:
        """Count these (literal, weight) pairs as well."""
        sums = [[literal] * min(weight, self._most + 1) for literal, weight in literals]
        while len(sums) > 1:
            sums = [*sums[2:], self._merge(sums[0], sums[1])]
        if sums:
            self._sum = self._merge(self._sum, sums[0])

    def exceeds(self, count: int) -> FNode:
        """A literal that must be true if the sum is above `count`, itself at most `most`."""
        if count < 0:
            return self._solver.true
        return self._sum[count] if count < len(self._sum) else self._solver.false

    def _merge(self, first: list[FNode], second: list[FNode]) -> list[FNode]:
        """Add two unary numbers, in which entry n means "more than n"."""
        if not first:
            return second
        solver = self._solver
        total = [solver.fresh() for _ in range(min(len(first) + len(second), self._most + 1))]
        below_first = [solver.false, *map(solver.no, first)]
        below_second = [solver.false, *map(solver.no, second)]
        for i, a in enumerate(below_first):
            for j, b in enumerate(below_second[: len(total) - i + 1]):
                if i + j:
                    solver.clause(a, b, total[i + j - 1])
        return total
