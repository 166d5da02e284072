"""Proves least tree size by trying every formula of size 1, then of size 2, and so on.

A formula's *cost* is the weight of the traces that it misses; it is *valid* if that is within the
problem's budget. *Work* is the enumerator's measure of effort.
"""

from bisect import insort
from collections.abc import Iterator

from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.front import ParetoFront
from ltlkit.logic.formula import PAST, Formula
from ltlkit.problem.learner import Candidate
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.bits import Bits
from ltlkit.traces.random_traces import random_test_traces

_LEAST_WORK_PER_SIZE = 20_000
"""Less than this is overhead, and says nothing about how the work grows."""
_LEAST_GROWTH, _MOST_GROWTH = 4.0, 12.0
"""The range of the factor by which the work grows from one size to the next."""
_MOST_SIZES_AHEAD = 40
"""A forecast this far ahead is out of reach anyway, and a longer one could overflow."""
_ALWAYS_WORTH_STORING = 300_000
"""The work, about 2 ms, below which a size is stored whatever it saves."""
_WORK_PER_FORMULA = 10_000
_WORK_PER_EXACT_CHECK = 500_000
"""The time that Python takes to build a formula, and to check it under uncertainty, as work."""
_TEST_TRACES = 256
"""How many random traces tell a runner-up from the earlier answers."""
_TEST_TRACES_WITH_PAST = 1024
"""With past operators each trace gives one value, not one a step, so more are needed."""


class _MergedTooMuch(Exception):
    """A formula only seemed to fit, so one that was merged with it may really fit."""


class Prover:
    """Finds the `problem.top` smallest valid formulas, one tree size per call of `advance`."""

    def __init__(self, enumerator: Enumerator, front: ParetoFront) -> None:
        self._enumerator, self._front, self._problem = enumerator, front, enumerator.problem
        self.size = 1
        """The next size to try. All smaller formulas have been tried."""
        self.answers: list[Formula] = []
        """The valid formulas found, best first."""
        self._work_by_size = [_LEAST_WORK_PER_SIZE, _LEAST_WORK_PER_SIZE]
        self._test_traces: Bits | None = None
        self._reads_past = not PAST.isdisjoint(self._problem.operators)
        if self._problem.top > 1:
            count = _TEST_TRACES_WITH_PAST if self._reads_past else _TEST_TRACES
            atoms, lassos = self._problem.sample.atoms, self._problem.is_infinite
            self._test_traces = Bits(random_test_traces(atoms, count, lassos=lassos))
        self._fingerprints: set[int] = set()

    def work_to_finish(self, size: int) -> float:
        """Forecast the work of trying all remaining sizes up to this one, from the last two."""
        before_last, last = self._work_by_size[-2:]
        growth = min(max(last / before_last, _LEAST_GROWTH), _MOST_GROWTH)
        sizes_left = min(size - self.size, _MOST_SIZES_AHEAD) + 1
        forecast = sum(last * growth**ahead for ahead in range(1, sizes_left + 1))
        sizes = range(self.size, self.size + sizes_left)
        return max(forecast, sum(map(self._enumerator.least_work, sizes)))

    def advance(self) -> Iterator[Candidate]:
        """Try the next size, and yield its valid formulas. The first one ever is minimal."""
        work_before = self._enumerator.work
        try:
            found = self._best_of_size()
        except _MergedTooMuch:
            self._enumerator.stop_merging()
            found = self._best_of_size()
        for cost, formula in found:
            self._front.offer(formula, cost)
            yield Candidate(formula, minimal=not self.answers)
            self.answers.append(formula)
        self._work_by_size.append(max(self._enumerator.work - work_before, _LEAST_WORK_PER_SIZE))
        self.size += 1

    def _best_of_size(self) -> list[tuple[int, Formula]]:
        """Return the cheapest valid (cost, formula) pairs of this size, as many as are wanted."""
        enumerator, problem = self._enumerator, self._problem
        wanted = problem.top - len(self.answers)
        found: list[tuple[int, Formula]] = []

        def cost_to_beat() -> int:
            return found[-1][0] if len(found) == wanted else problem.budget + 1

        # Storing speeds up the larger sizes too, so it may take half of this size's work.
        storing_work = max(int(self.work_to_finish(self.size)) // 2, _ALWAYS_WORTH_STORING)
        enumerator.store_up_to(self.size, storing_work)
        objective = enumerator.objective()
        for formula, _, least_cost in enumerator.formulas(self.size, objective, cost_to_beat):
            enumerator.add_work(_WORK_PER_FORMULA)
            cost = least_cost
            if not enumerator.is_exact:
                enumerator.add_work(_WORK_PER_EXACT_CHECK)
                cost = problem.cost(formula)
                if cost > least_cost and enumerator.is_merging:
                    self._fingerprints -= {self._fingerprint(other) for _, other in found}
                    raise _MergedTooMuch
            if cost < cost_to_beat() and self._note_if_new(formula):
                insort(found, (cost, formula), key=lambda pair: pair[0])
                del found[wanted:]
        return found

    def _note_if_new(self, formula: Formula) -> bool:
        """Remember a formula, and tell whether it surely differs in meaning from those before."""
        if not self._test_traces:
            return True
        fingerprint = self._fingerprint(formula)
        is_new = fingerprint not in self._fingerprints
        self._fingerprints.add(fingerprint)
        return is_new

    def _fingerprint(self, formula: Formula) -> int:
        """Return the formula's values on the random traces. Equivalent formulas have the same."""
        if not self._test_traces:
            return 0
        if self._reads_past:
            # `O a` and `a` are equivalent, yet differ after the first step.
            return Bits.pack(self._test_traces.verdicts(formula))
        return interpret(formula, self._test_traces)[formula]
