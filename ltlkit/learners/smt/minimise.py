"""The search loop: try each size in turn, and within a size ask for ever less loss.

The encoding starts with no trace. Each formula from the solver is checked on the whole sample, and
if it misses too much, some of the missed traces are added as counterexamples. A size at which even
those few traces cannot be fitted is ruled out for the whole sample.
"""

from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from ltlkit.automata.decide import same
from ltlkit.learners.smt.closure import Refutation
from ltlkit.learners.smt.encoding import Encoding
from ltlkit.learners.smt.nearby import Nearby
from ltlkit.learners.smt.shape import largest_size, least_size
from ltlkit.logic.formula import Formula
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import NoFormula

_CONSTRAINED = "the smallest that the learner's encoding admits"


def minimise(encoding: Encoding) -> Iterator[Candidate]:
    """Yield a formula of least size and then least loss, followed by any runners-up.

    A subclass of Encoding may rule out formulas that fit, so nothing is then claimed as proved.
    """
    problem, proves = encoding.problem, type(encoding) is Encoding
    counterexamples, refutation = _Counterexamples(encoding), Refutation(problem)
    nearby = Nearby(problem, is_allowed=proves and problem.top == 1)
    answers: list[Formula] = []
    for size in _sizes(problem):
        if proves and not answers:
            problem.trying(size)
        while len(encoding.nodes) < size:
            encoding.grow()
        while len(answers) < problem.top:
            best = None
            for best in _improvements(counterexamples, nearby, answers):
                yield Candidate(best)
            if best is None:
                break
            if not answers:
                yield Candidate(best, minimal=proves, reason=None if proves else _CONSTRAINED)
            answers.append(best)
        if len(answers) == problem.top:
            return
        if not answers and refutation.advance():
            break
    if proves and not answers:
        scope = f"of size {problem.max_size} or less" if problem.max_size else "of any size"
        shape = " and has the shape of a --template" if problem.template else ""
        raise NoFormula(f"proved: no formula {scope} fits{shape}")


def _sizes(problem: Problem) -> Iterable[int]:
    """List the sizes that `max_size` and the templates allow, which may have no end."""
    least = least_size(problem.template)
    limits = [limit for limit in (problem.max_size, largest_size(problem.template)) if limit]
    return range(least, min(limits) + 1) if limits else count(least)


def _improvements(
    counterexamples: "_Counterexamples", nearby: Nearby, known: list[Formula]
) -> Iterator[Formula]:
    """Yield valid formulas of the current size, each with less loss than the one before.

    Formulas that are equivalent to a `known` one are skipped.
    """
    encoding = counterexamples.encoding
    budget, size = encoding.problem.budget, len(encoding.nodes)
    for guess in nearby.improvements(size, encoding.step_count):
        yield guess
        budget = encoding.problem.cost(guess) - 1
    while budget >= 0 and (formula := encoding.solve(budget)):
        cost = counterexamples.check(formula, budget)
        if cost > budget:
            nearby.note(formula, cost)
            continue
        if any(same(formula, other, infinite=encoding.problem.is_infinite) for other in known):
            encoding.exclude_last()
            continue
        yield formula
        budget = cost - 1


class _Counterexamples:
    """Chooses which of a problem's distinct traces the encoding gets."""

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        problem = encoding.problem
        groups = problem.distinct
        self._positions = np.array([group[0] for group in groups])
        self._copies = np.array([len(group) for group in groups])
        self._weights = self._copies * problem.weights[self._positions]
        self._lengths = problem.sample.lengths[self._positions]
        self._added = np.zeros(len(groups), bool)
        self._times_missed = np.zeros(len(groups))

    def check(self, formula: Formula, budget: int) -> int:
        """Return the weight of the traces that the formula misses, in the whole sample.

        If that exceeds the budget, add just enough of them to the encoding to rule the formula out.
        """
        missed = ~self.encoding.problem.fits(formula)[self._positions]
        cost = int(self._weights[missed].sum())
        self._times_missed += missed
        if cost > budget:
            lacking = budget + 1 - int(self._weights[missed & self._added].sum())
            # Short traces are cheap, and one that earlier formulas missed will rule out many more.
            priority = self._times_missed * self._weights / self._lengths
            unused = np.flatnonzero(missed & ~self._added)
            unused = unused[np.argsort(-priority[unused], kind="stable")]
            needed = int(np.searchsorted(self._weights[unused].cumsum(), lacking)) + 1
            chosen = unused[:needed]
            self._added[chosen] = True
            self.encoding.add_traces(
                zip(self._positions[chosen].tolist(), self._copies[chosen].tolist(), strict=True)
            )
        return cost
