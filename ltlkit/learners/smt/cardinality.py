"""Limits on how many literals are true, as clauses, since pySMT has no such constraint.

They bound the flips in a trace, and the weight of the traces that a formula misses.
"""

from collections.abc import Iterable, Sequence

from pysmt.fnode import FNode

from ltlkit.learners.smt.solver import SmtSolver


class Totalizer:
    """A count of true literals, in unary: entry n is forced true if more than n of them are.

    Literals can be added at any time. Counts above `limit` are not told apart, which saves clauses.
    """

    def __init__(self, solver: SmtSolver, limit: int) -> None:
        self._solver = solver
        self._limit = limit
        self._sum: list[FNode] = []

    def add(self, literals: Sequence[tuple[FNode, int]]) -> None:
        """Count these (literal, number of times) pairs as well."""
        sums = [[literal] * min(times, self._limit + 1) for literal, times in literals]
        # Adding in pairs, oldest first, keeps the tree of sums balanced.
        while len(sums) > 1:
            sums = [*sums[2:], self._add_unary(sums[0], sums[1])]
        if sums:
            self._sum = self._add_unary(self._sum, sums[0])

    def exceeds(self, count: int) -> FNode:
        """Return a literal that must be true if the sum is above `count` (at most `limit`)."""
        if count < 0:
            return self._solver.true
        return self._sum[count] if count < len(self._sum) else self._solver.false

    def _add_unary(self, first: list[FNode], second: list[FNode]) -> list[FNode]:
        """Return the sum of two unary numbers: at least i and at least j make at least i + j."""
        if not first:
            return second
        solver = self._solver
        total = [solver.fresh() for _ in range(min(len(first) + len(second), self._limit + 1))]
        first_is_below = [solver.false, *map(solver.no, first)]
        second_is_below = [solver.false, *map(solver.no, second)]
        for i, below_i in enumerate(first_is_below):
            for j, below_j in enumerate(second_is_below[: len(total) - i + 1]):
                if i + j:
                    solver.clause(below_i, below_j, total[i + j - 1])
        return total


class MissedWeight:
    """The total weight of the missed traces: the loss, times the weight of the whole sample.

    All traces of a class weigh the same, so there are at most two weights, each with a totalizer.
    With equal weights one totalizer serves both classes, which helps the solver to propagate.
    """

    def __init__(self, solver: SmtSolver, weights: Iterable[int], largest_budget: int) -> None:
        self._solver = solver
        self._counts = {
            weight: Totalizer(solver, largest_budget // weight)
            for weight in sorted(set(weights), reverse=True)
        }
        self._last_limit: tuple[int, FNode] | None = None

    def add(self, misses: Sequence[tuple[FNode, int, int]]) -> None:
        """Count more traces, each as (symbol for "it is missed", weight, number of copies)."""
        for weight, count in self._counts.items():
            count.add([(missed, copies) for missed, own, copies in misses if own == weight])
        self._last_limit = None

    def at_most(self, budget: int) -> FNode:
        """Return a symbol that, when assumed, keeps the total within the budget."""
        if self._last_limit and self._last_limit[0] == budget:
            return self._last_limit[1]
        clause, no = self._solver.clause, self._solver.no
        assumed = self._solver.fresh()
        (heavy_weight, heavy), *lighter = self._counts.items()
        clause(no(assumed), no(heavy.exceeds(budget // heavy_weight)))
        for light_weight, light in lighter:
            # Each number of heavy misses leaves room for only so many light ones.
            for count in range(budget // heavy_weight + 1):
                room = (budget - count * heavy_weight) // light_weight
                clause(no(assumed), no(heavy.exceeds(count - 1)), no(light.exceeds(room)))
        self._last_limit = budget, assumed
        return assumed
