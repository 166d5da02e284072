"""Learns from a large sample by searching on a few of its traces, the *working set*.

A small formula is usually pinned down by a few hundred traces, so searching all of them is a waste.
The answer for the working set is checked on the whole sample. Traces that it misses there are
*counterexamples*: they join the set, and the search starts again. Proofs carry over, since what
misses a trace of the set misses a trace of the sample.

That fails if some loss is allowed: a formula that is poor on a few traces may make up for it on the
rest. The working set then only suggests an answer, and the proof is made on the whole sample.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from math import ceil, sqrt

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.formula import Formula
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import NoFormula
from ltlkit.semantics.bits import Flags

_RunSearch = Callable[[Problem, Formula | None], Iterator[Candidate]]
"""Searches a problem; or, given a valid formula, only tries to prove or beat that."""

_FIRST_TRACES = 512
"""Few formulas within the reach of a proof fit this many traces by chance."""
_GROWTH = 2
"""The set grows by this factor each time, so that there are few searches."""
_LEAST_SAVING = 3
"""A working set is worth the risk of another search only if the sample is this much larger."""
_DEVIATIONS = 2
"""By chance, a working set may hold so many standard deviations more than its share of misses."""


def on_a_working_set(problem: Problem, search: _RunSearch) -> Iterator[Candidate]:
    """Yield the candidates of `search`, which sees no more of the traces than it has to."""
    is_small = len(problem.sample.duplicates) < _FIRST_TRACES * _LEAST_SAVING
    # Runners-up would need the same check as the answer. With --prove, all the time could go to
    # proving an answer that misses a trace outside the set.
    if is_small or problem.top > 1 or problem.prove:
        yield from search(problem, None)
    elif problem.budget:
        suggestion = yield from _suggest(problem, search)
        yield from search(problem, suggestion)
    else:
        yield from _with_counterexamples(problem, search)


def _with_counterexamples(problem: Problem, search: _RunSearch) -> Iterator[Candidate]:
    """Search on ever larger working sets, until an answer misses no trace of the sample."""
    order, size = _alternating_classes(problem), _FIRST_TRACES
    chosen, missed = np.zeros((2, len(order)), bool)
    while size * _LEAST_SAVING <= len(order):
        chosen, answer = _enlarged(chosen, missed, order, size), None
        posed = problem.on(problem.sample.take(np.flatnonzero(chosen)), 0)
        for candidate in search(posed, None):
            fits = problem.fits(candidate.formula)
            if fits[chosen].all():
                answer, missed = candidate.formula, ~fits
            # A claim of `minimal` carries over only if the formula is valid on the whole sample.
            yield candidate if fits.all() else Candidate(candidate.formula)
        if answer is None:
            # Nothing fits even these traces, so a larger set is no use. The last search takes
            # the whole sample, so that its near misses are the best for all traces.
            break
        if not missed.any():
            return
        size *= _GROWTH
    yield from search(problem, None)


def _suggest(problem: Problem, search: _RunSearch) -> Generator[Candidate, None, Formula | None]:
    """Search on some random traces, and return the smallest find that is valid on the sample."""
    chosen = np.random.default_rng(problem.seed).permutation(len(problem.sample))[:_FIRST_TRACES]
    weights = problem.weights[chosen]
    expected = problem.budget * weights.sum() / problem.weights.sum()
    budget = ceil(expected + _DEVIATIONS * sqrt(expected * weights.max()))
    # What is ruled out on these traces is not ruled out on the sample.
    posed = replace(problem.on(problem.sample.take(chosen), budget), trying=lambda size: None)
    valid = []
    with suppress(NoFormula):
        for candidate in search(posed, None):
            yield Candidate(candidate.formula)
            if problem.cost(candidate.formula) <= problem.budget:
                valid.append(candidate.formula)
    return min(valid, key=lambda formula: formula.tree_size, default=None)


def _alternating_classes(problem: Problem) -> NDArray[np.int64]:
    """Shuffle the positions of the traces, so that the two classes take turns while they last."""
    order = np.random.default_rng(problem.seed).permutation(len(problem.sample))
    is_positive = problem.wanted[order]
    rank_in_class = np.where(is_positive, is_positive.cumsum(), (~is_positive).cumsum())
    return order[np.argsort(rank_in_class, kind="stable")]


def _enlarged(chosen: Flags, missed: Flags, order: NDArray[np.int64], size: int) -> Flags:
    """Fill the working set up to a size: first with the missed traces, and then with any others."""
    priority = np.where(chosen, 0, np.where(missed, 1, 2))[order]
    enlarged = np.zeros_like(chosen)
    enlarged[order[np.argsort(priority, kind="stable")[:size]]] = True
    return enlarged
