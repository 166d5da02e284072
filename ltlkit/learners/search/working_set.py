"""Learns from a large sample by searching on a few of its traces, the *working set*.

A small formula is usually pinned down by a few hundred traces, so searching all of them is a waste.
The answer for the working set is checked on the whole sample. Traces that it misses there are
*counterexamples*: they join the set, and the search starts again.

Proofs carry over, because the working set keeps the whole sample's budget. Leaving traces out can
only lower a formula's cost, so what is invalid on the set is invalid on the sample. Suppose also
that the answer misses no trace outside the set. A rival of its size that costs as much or more on
the set then costs as much or more on the sample, and the answer is minimal there too.
"""

from collections.abc import Generator, Iterator

import numpy as np
from numpy.typing import NDArray

from ltlkit.learning.learner import Candidate, Learn
from ltlkit.learning.problem import Problem
from ltlkit.logic.formula import Formula
from ltlkit.semantics.bits import Flags

_FIRST_TRACES = 512
"""Few formulas within the reach of a proof fit this many traces by chance."""
_TRACES_PER_ALLOWED_MISS = 8
"""The set has to be this much larger than the budget, or almost any formula is valid on it."""
_GROWTH = 2
"""The set grows by this factor each time, so that there are few searches."""
_LEAST_SAVING = 3
"""A working set is worth the risk of another search only if the sample is this much larger."""


def on_a_working_set(problem: Problem, learn: Learn) -> Iterator[Candidate]:
    """Yield the candidates of `learn`, which sees no more of the traces than it has to."""
    allowed_misses = problem.budget // int(problem.weights.min())
    size = _FIRST_TRACES + _TRACES_PER_ALLOWED_MISS * allowed_misses
    # Runners-up would need the same check as the answer, and repeated traces cost nothing.
    if problem.top == 1 and size * _LEAST_SAVING <= len(problem.sample.duplicates):
        order = _alternating_classes(problem)
        chosen, missed = np.zeros((2, len(order)), bool)
        while size * _LEAST_SAVING <= len(order):
            chosen = _enlarged(chosen, missed, order, size)
            answer = yield from _search(problem, chosen, learn)
            if answer is None:
                break  # More traces will not make it easier, but near misses should count them all.
            missed = ~problem.fits(answer) & ~chosen
            if not missed.any():
                return
            size *= _GROWTH
    yield from learn(problem)


def _alternating_classes(problem: Problem) -> NDArray[np.int64]:
    """Shuffle the positions of the traces, so that the two classes take turns while they last."""
    order = np.random.default_rng(problem.seed).permutation(len(problem.sample))
    is_positive = problem.wanted[order]
    rank_in_class = np.where(is_positive, is_positive.cumsum(), (~is_positive).cumsum())
    return order[np.argsort(rank_in_class, kind="stable")]


def _enlarged(chosen: Flags, missed: Flags, order: NDArray[np.int64], size: int) -> Flags:
    """Fill the working set up to a size: first with the missed traces, and then with any others."""
    is_later = np.where(chosen, 0, np.where(missed, 1, 2))[order]
    enlarged = np.zeros_like(chosen)
    enlarged[order[np.argsort(is_later, kind="stable")[:size]]] = True
    return enlarged


def _search(
    problem: Problem, chosen: Flags, learn: Learn
) -> Generator[Candidate, None, Formula | None]:
    """Yield the candidates for the chosen traces, and return the last that is valid on them."""
    posed = problem.on(problem.sample.take(np.flatnonzero(chosen)), problem.budget)
    answer = None
    for candidate in learn(posed):
        formula = candidate.formula
        if posed.cost(formula) <= problem.budget:
            answer = formula
        is_proved = candidate.minimal and problem.cost(formula) == posed.cost(formula)
        yield candidate if is_proved else Candidate(formula)
    return answer
