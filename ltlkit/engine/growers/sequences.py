"""Finds long patterns, such as F(a & X F(b & X(c & X F d))), by how early and often they match.

A *pattern* is a list of literals, its *heads*. Each head follows the one before it either at once
or at some later step. A long pattern cannot be found by its verdicts: its first half occurs in
every trace, as do thousands of other short patterns. But if only positive traces contain the whole,
then its first half stands out in two ways:

- *Earliness*: it is completed earlier in the positive traces, which leaves room for the rest.
- *Frequency*: it occurs at more steps of them. This tells more for a *factor*, a pattern whose
  heads all follow at once, as that is rare wherever it stands.

A beam of the earliest patterns, and one of the most frequent factors, are extended by one head at a
time. Each keeps the steps at which its matches end, packed as in the kernels: a word is one step of
64 traces. The end of a pattern is as good a clue as its start, so reversed traces get beams too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ltlkit.engine.layout import LANES, Numbers, Words
from ltlkit.logic.formula import Formula, Op, atom
from ltlkit.native.binding import ANY, Where, kernel
from ltlkit.native.threads import share_out, thread_count
from ltlkit.problem.problem import Problem
from ltlkit.traces.sample import Sample

Ratings = NDArray[np.float64]
"""A row for each pattern, with these columns."""
_EARLINESS, _FREQUENCY, _LOST, _MISSED, _COLUMNS = range(5)
"""The last two ratings count the positive traces without a match, and all the missed traces."""

_LEAST_TRACES_PER_CLASS, _MOST_TRACES_PER_CLASS = 8, 256
"""With fewer, the ratings are mere chance. More would sharpen them, but the same work is better
spent on a wider beam."""
_MOST_HEADS = 24
_EXTENSIONS_PER_FACTOR, _EXTENSIONS_PER_PATTERN = 8, 192
"""How often one place in the beams is rated with all heads, over a whole search. Factors have one
way to go on and not two, and a beam of the wrong ones soon dies out."""
_LEAST_WIDTH, _MOST_WIDTH = 8, 20_000
_MOST_WORDS_IN_BEAM = 4_000_000
"""The beam is copied a few times while it is extended, and this keeps that near 200 MB."""
_WORDS_PER_WORK, _WORK_PER_RATING = 2, 40
"""The time that the kernel takes, and the time that Python takes besides, as work."""
_WORDS_PER_THREAD = 200_000
"""Fewer take no longer than waking a thread."""


@kernel
def rate_extensions(
    allowed: Annotated[Words, ANY, "heads.shape[1]", "heads.shape[2]"],
    heads: Annotated[Words, ANY, ANY, ANY],
    positive_words: Annotated[int, Where("0 <= positive_words <= heads.shape[2]")],
    traces: Annotated[Numbers, 2],
    scratch: Annotated[Words, "heads.shape[2]"],
    ratings: Annotated[Ratings, "len(allowed)", "len(heads)", _COLUMNS],
) -> None:
    """Rate each of `heads` at each set of `allowed` steps. Both are by item, step and word.

    The first `positive_words` words of a step hold the positive traces, and `traces` counts the
    two classes. Earliness is the statistic of Mann and Whitney on the step of the first match.
    Frequency is the surplus of matches in the positive traces, in standard deviations.
    """


@dataclass(frozen=True)
class _Pattern:
    """A head, and the pattern before it."""

    head: Formula
    follows_at_once: bool
    before: "_Pattern | None"

    def formula(self, is_reversed: bool) -> Formula:
        """Write the pattern as a formula. One from reversed traces has its last head first."""
        links = [self]
        while links[-1].before:
            links.append(links[-1].before)
        heads = [link.head for link in links]
        joints = [link.follows_at_once for link in links[:-1]]
        if is_reversed:
            heads, joints = heads[::-1], joints[::-1]
        rest = heads[0]
        for head, at_once in zip(heads[1:], joints, strict=True):
            rest = head & Op.NEXT(rest if at_once else Op.EVENTUALLY(rest))
        return Op.EVENTUALLY(rest)


def find_sequences(problem: Problem, work: int) -> Iterator[tuple[Formula, int]]:
    """Yield ever longer patterns and negated patterns with their costs, until one is valid."""
    if problem.is_infinite or not {Op.EVENTUALLY, Op.NEXT, Op.AND} <= set(problem.operators):
        return
    may_negate = Op.NOT in problem.operators
    order = np.random.default_rng(problem.seed).permutation(len(problem.sample))
    labels = (True, False) if may_negate else (True,)
    for is_reversed, label in product((False, True), labels):
        ours = order[problem.wanted[order] == label][:_MOST_TRACES_PER_CLASS]
        others = order[problem.wanted[order] != label][:_MOST_TRACES_PER_CLASS]
        if min(len(ours), len(others)) < _LEAST_TRACES_PER_CLASS:
            return
        class_weight = int(problem.weights[problem.wanted == label].sum())
        most_lost = len(ours) * problem.budget // class_weight
        steps = _Steps(problem.sample, ours, others, may_negate, is_reversed)
        for only_factors in False, True:
            for pattern in _ever_better_patterns(steps, only_factors, most_lost, work):
                formula = pattern.formula(is_reversed) if label else ~pattern.formula(is_reversed)
                cost = problem.cost(formula)
                yield formula, cost
                if cost <= problem.budget:
                    return


class _Steps:
    """The steps at which each head holds, in the traces `ours` and `others`.

    The former count as positive here: they should contain the pattern.
    """

    def __init__(
        self, sample: Sample, ours: Numbers, others: Numbers, may_negate: bool, is_reversed: bool
    ) -> None:
        self.heads = [atom(name) for name in sample.atoms]
        if may_negate:
            self.heads += [~head for head in self.heads]
        self._sample, self._classes, self._is_reversed = sample, (ours, others), is_reversed
        self._length = int(sample.lengths[np.concatenate([ours, others])].max())
        self.traces = np.array([len(ours), len(others)])
        self._positive_words, negative_words = (-(-len(own) // LANES) for own in self._classes)
        self.words_per_head = self._length * (self._positive_words + negative_words)

    @cached_property
    def values(self) -> Words:
        """By head, step and word. Packing waits until a beam is affordable.

        Each trace is padded to the longest, so one very long trace could take gigabytes.
        """
        by_class = [
            _packed(self._sample, own, self._length, self._is_reversed) for own in self._classes
        ]
        return np.concatenate(by_class, axis=2)[: len(self.heads)]

    def rate(self, allowed: Words) -> Ratings:
        """Rate every head at each set of allowed steps."""
        values = self.values
        ratings = np.empty((len(allowed), len(values), _COLUMNS))

        def rate_part(part: slice, _: int) -> None:
            scratch = np.empty(values.shape[2], np.uint64)
            rate_extensions(
                allowed[part], values, self._positive_words, self.traces, scratch, ratings[part]
            )

        threads = min(thread_count(), 1 + len(allowed) * values.size // _WORDS_PER_THREAD)
        share_out(len(allowed), threads, rate_part)
        return ratings.reshape(-1, _COLUMNS)


def _ever_better_patterns(
    steps: _Steps, only_factors: bool, most_lost: int, work: int
) -> Iterator[_Pattern]:
    """Run one beam, and yield each pattern that misses fewer traces than all shorter ones."""
    extensions = _EXTENSIONS_PER_FACTOR if only_factors else _EXTENSIONS_PER_PATTERN
    words = steps.words_per_head * len(steps.heads)
    work_each = words // _WORDS_PER_WORK + _WORK_PER_RATING * len(steps.heads)
    affordable = work // (extensions * work_each)
    width = min(affordable, _MOST_WORDS_IN_BEAM // steps.words_per_head, _MOST_WIDTH)
    if width < _LEAST_WIDTH:
        return
    beam: list[_Pattern | None] = [None]
    allowed, fewest_missed = ~np.zeros_like(steps.values[:1]), steps.traces[1]
    for _ in range(_MOST_HEADS):
        ratings = steps.rate(allowed)
        chosen = _choose(ratings, _FREQUENCY if only_factors else _EARLINESS, most_lost, width)
        if not len(chosen):
            return
        rows, heads = np.divmod(chosen, len(steps.heads))
        beam = [
            _Pattern(steps.heads[head], row < len(beam), beam[row % len(beam)])
            for row, head in zip(rows.tolist(), heads.tolist(), strict=True)
        ]
        if beam[0] and (missed := ratings[chosen[0], _MISSED]) < fewest_missed:
            fewest_missed = missed
            yield beam[0]
        allowed = _steps_after(allowed[rows] & steps.values[heads], only_factors)


def _choose(ratings: Ratings, column: int, most_lost: int, width: int) -> Numbers:
    """Pick the rows for the next beam: first the best fit, and then the best in a column."""
    viable = np.flatnonzero(ratings[:, _LOST] <= most_lost)
    merits = ratings[viable, column]
    if len(viable):
        merits[ratings[viable, _MISSED].argmin()] = np.inf
    return viable[np.argsort(-merits, kind="stable")[:width]]


def _steps_after(ends: Words, only_at_once: bool) -> Words:
    """Return where the next head may stand: for each pattern at once, then for each at all."""
    at_once = np.zeros_like(ends)
    at_once[:, 1:] = ends[:, :-1]
    if only_at_once:
        return at_once
    return np.concatenate([at_once, np.bitwise_or.accumulate(at_once, axis=1)])


def _packed(sample: Sample, traces: Numbers, steps: int, is_reversed: bool) -> Words:
    """Pack where each atom is true, and then where each is false, by step and word."""
    lengths, step = sample.lengths[traces], np.arange(steps)[:, None]
    is_alive = step < lengths
    position = np.where(is_alive, lengths - 1 - step if is_reversed else step, 0)
    cells = sample.cells[:, sample.starts[traces] + position]
    lanes = np.zeros((2 * len(cells), steps, -(-len(traces) // LANES) * LANES), bool)
    # An unknown cell may be either.
    lanes[..., : len(traces)] = np.concatenate([cells != 0, cells != 1]) & is_alive
    return np.packbits(lanes, axis=2, bitorder="little").view("<u8")
