"""Looks for a valid formula near those that the solver proposes in vain.

At the last size, the solver may take far longer to find a formula than it took to rule out all the
smaller sizes. But its failed proposals are often a few edits away from one, and an edit is checked
in microseconds. The proof is not touched: it is still the solver that rules out each smaller size.
"""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import cycle, islice

from ltlkit.logic.formula import Formula
from ltlkit.logic.variants import variants
from ltlkit.problem.problem import Problem

_LEAST_SIZE = 7
"""Below this size, the solver answers more quickly than the edits could be tried."""
_MANY_STEPS = 200
_LEAST_SIZE_WITH_MANY_STEPS = 5
"""The same for an encoding with that many steps, as is usual when some traces may be missed."""
_FORMULAS_EDITED = 60
"""How many formulas have their edits tried at each size, which takes about a second."""


class Nearby:
    """Keeps the cost of each formula seen, and tries the edits of the most promising ones."""

    def __init__(self, problem: Problem, *, is_allowed: bool) -> None:
        self._problem = problem
        # Edits would leave a template, and are slow to check under uncertainty.
        self._is_on = is_allowed and problem.judge.certain and not problem.template
        self._costs: dict[Formula, int] = {}
        self._by_size: dict[int, list[tuple[int, int, Formula]]] = defaultdict(list)
        """Heaps of the formulas that have not been edited yet, as (cost, order seen, formula)."""

    def note(self, formula: Formula, cost: int) -> None:
        if formula not in self._costs:
            self._costs[formula] = cost
            heappush(self._by_size[formula.size], (cost, len(self._costs), formula))

    def improvements(self, size: int, step_count: int) -> Iterator[Formula]:
        """Yield valid formulas of this size, each with less loss than the one before.

        The cheapest formula of each size is edited in turn. `step_count` is that of the encoding.
        """
        problem, budget = self._problem, self._problem.budget
        least_size = _LEAST_SIZE_WITH_MANY_STEPS if step_count >= _MANY_STEPS else _LEAST_SIZE
        if not self._is_on or size < least_size:
            return
        for smaller in islice(cycle(range(size // 2, size + 1)), _FORMULAS_EDITED):
            if not self._by_size[smaller]:
                continue
            *_, formula = heappop(self._by_size[smaller])
            for edited in variants(formula, problem.sample.atoms, problem.operators):
                if edited in self._costs or edited.size > size:
                    continue
                self.note(edited, cost := problem.cost(edited))
                has_required = set(problem.require) <= set(edited.atoms)
                if cost <= budget and edited.size == size and has_required:
                    yield edited
                    budget = cost - 1
                    if budget < 0:
                        return
