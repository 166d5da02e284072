"""The Pareto front of size against cost: the best formulas that any part of a search has found.

A formula's cost is the total weight of the traces that it misses. It is *valid* if that is within
the problem's budget.
"""

from collections.abc import Iterator

from ltlkit.logic.formula import Formula
from ltlkit.problem.problem import Problem

NO_LIMIT = 1 << 60
"""Larger than any size or score, and still safe to add to in 64 bits."""


class ParetoFront:
    """Keeps each formula unless another is both as small and as cheap.

    Unless `costs_are_exact`, an offered cost may be too low, and is computed again.
    """

    def __init__(self, problem: Problem, *, costs_are_exact: bool) -> None:
        self._problem, self._costs_are_exact = problem, costs_are_exact
        self.costs: dict[Formula, int] = {}
        """The formulas on the front, with their true costs."""
        self.best: Formula | None = None
        """The smallest valid formula."""
        self._reported: set[Formula] = set()

    @property
    def size_limit(self) -> int:
        """The largest tree size that is still of use."""
        return self.best.tree_size if self.best else self._problem.max_size or NO_LIMIT

    @property
    def progress(self) -> tuple[int, int]:
        """(size of the best valid formula, 0), or (NO_LIMIT, least cost) until there is one."""
        if self.best:
            return self.best.tree_size, 0
        return NO_LIMIT, min(self.costs.values(), default=NO_LIMIT)

    def offer(self, formula: Formula, cost: int) -> bool:
        """Add a formula if it belongs on the front. Return False if `cost` turned out too low."""
        problem, size = self._problem, formula.tree_size
        if size > self.size_limit or self._is_dominated(size, cost):
            return True
        if not set(problem.require) <= set(formula.atoms):
            return True
        true_cost = cost if self._costs_are_exact else problem.cost(formula)
        if not self._is_dominated(size, true_cost):
            self._add(formula, true_cost)
        return true_cost == cost

    def _add(self, formula: Formula, cost: int) -> None:
        """Put a formula on the front, and drop those that it makes useless."""
        if cost <= self._problem.budget:
            self.best = formula
        self.costs = {
            other: other_cost
            for other, other_cost in self.costs.items()
            if other.tree_size < formula.tree_size
            or (other_cost < cost and other.tree_size <= self.size_limit)
        }
        self.costs[formula] = cost

    def _is_dominated(self, size: int, cost: int) -> bool:
        """Tell whether a formula on the front is both as small and as cheap as this."""
        return any(
            other.tree_size <= size and other_cost <= cost
            for other, other_cost in self.costs.items()
        )

    def take_new(self) -> Iterator[Formula]:
        """Yield the formulas on the front that no earlier call has yielded, cheapest first."""
        for formula in sorted(self.costs.keys() - self._reported, key=self.costs.__getitem__):
            self._reported.add(formula)
            yield formula
