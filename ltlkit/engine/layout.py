"""Packs a sample for the kernels: a word holds one step of up to 64 traces, one bit each.

- A *block* is the words of some traces, step after step. For the traces `a;-` and `a;a;a`, with the
  first in the lowest bit, the block of the atom a is 11, 10, 10.
- An *estimate* of a trace is what it may really have been, if some cells have flipped.
- A *batch* is up to 64 traces, with a block for each of their estimates. A trace fits a formula if
  it gets its verdict in any of them.
- A *plane* is those traces of a batch that have the same class and weight, so that their misses are
  weighed by one bit count. A trace with 5 copies is in the planes of weight 1 and 4.

Where a cell is unknown, a block holds 32 traces twice over: low bits for "certainly true" and high
bits for "possibly true". Negation then has to rotate the word by 32.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby
from math import comb

import numpy as np
from numpy.typing import NDArray

from ltlkit.problem.problem import Problem
from ltlkit.traces.random_traces import random_test_traces
from ltlkit.traces.sample import UNKNOWN, Sample

Words = NDArray[np.uint64]
Numbers = NDArray[np.int64]

LANES = 64
START, LENGTH, ROTATION, FIRST_PLANE, STOP_PLANE = range(5)
"""The columns of `Layout.blocks`: the first word, the number of steps, the rotation that negation
needs (0 or 32), and the range of planes. Only the last block of a batch has planes."""

_BITS = np.uint64(1) << np.arange(LANES, dtype=np.uint64)

_MOST_ESTIMATES = 256
_MOST_WORDS_FOR_ESTIMATES = 20_000
"""Limits on listing estimates, per trace and in all. Past them, flippable cells count as unknown,
which is fast but inexact."""


@dataclass(frozen=True)
class _Trace:
    """A distinct trace."""

    index: int
    copies: int
    length: int
    flips: list[tuple[tuple[int, int], ...]]
    """For each listed estimate, the (atom, step) cells that it flips."""
    has_unknowns: bool
    """Whether some of its cells count as unknown."""


class Layout:
    """The words of a sample, with the tables that say what each stands for.

    With `ignore_uncertainty`, nothing flips and unknown cells are false. `random_traces` adds that
    many traces which count for no score, but tell more formulas apart. With
    `only_certain_violations`, a negative trace with unknown cells fits a formula only if it
    violates it whatever their values.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        ignore_uncertainty: bool = False,
        random_traces: int = 0,
        only_certain_violations: bool = False,
    ) -> None:
        self._only_certain_violations = only_certain_violations
        self._block_of = np.zeros(len(problem.sample), np.int64)
        self._bit_of = np.zeros(len(problem.sample), np.uint64)
        """For each trace, the block and the bit that judge it; a repeated trace has no bit."""
        self._problem = problem
        self._blocks: list[list[int]] = []
        self._words: list[Words] = []
        self._wanted: list[int] = []
        self._planes: list[tuple[int, int, bool]] = []
        self._size = 0
        sample = problem.sample
        self._cells = np.maximum(sample.cells, 0) if ignore_uncertainty else sample.cells.copy()
        traces = self._distinct_traces(ignore_uncertainty)
        self.is_exact = not any(trace.has_unknowns for trace in traces)
        """If not, a formula may seem to fit a trace that it misses, but never the reverse."""
        for batch in _batches(traces, problem):
            self._add_batch(batch)
        self.judged_blocks = len(self._blocks)
        """How many blocks belong to the sample. Those of the random traces follow them."""
        if random_traces:
            lassos = problem.is_infinite
            self._add_unlabelled(random_test_traces(sample.atoms, random_traces, lassos=lassos))
        words = np.concatenate(self._words, axis=1)
        self.atoms, self.alive = words[: len(sample.atoms)], words[len(sample.atoms)].copy()
        """The value of each atom; and for each word, the traces that have not yet ended."""
        self.in_loop = words[-1].copy() if problem.is_infinite else np.zeros(0, np.uint64)
        """For each word, the lassos whose loop has its step."""
        self.blocks = np.array(self._blocks, np.int64)
        self.wanted = np.array(self._wanted, np.uint64)
        masks, weights, positive = zip(*self._planes, strict=True)
        self.plane_masks = np.array(masks, np.uint64)
        self.plane_weights = np.array(weights, np.int64)
        self.plane_is_positive = np.array(positive, bool)

    def _distinct_traces(self, ignore_uncertainty: bool) -> list[_Trace]:
        """List the distinct traces with their estimates.

        Where a trace has too many estimates to list, mark its flippable cells as unknown instead.
        """
        problem, sample = self._problem, self._problem.sample
        if ignore_uncertainty or problem.judge.certain:
            lengths = sample.lengths.tolist()
            return [
                _Trace(group[0], len(group), lengths[group[0]], [()], has_unknowns=False)
                for group in problem.distinct
            ]
        flippable, flips = problem.uncertainty.flippable(sample), problem.uncertainty.flips
        affordable = _MOST_WORDS_FOR_ESTIMATES * LANES // int(sample.lengths.sum())
        most_estimates = min(_MOST_ESTIMATES, affordable)
        traces = []
        for group in problem.distinct:
            columns = sample.columns(group[0])
            cells = [(atom, step) for atom, step in np.argwhere(flippable[:, columns]).tolist()]
            counts = range(min(flips, len(cells)) + 1)
            listed: list[tuple[tuple[int, int], ...]] = [()]
            # n flips give at least 2 ** n estimates, so many flips need no counting.
            has_few_flips = len(counts) <= _MOST_ESTIMATES.bit_length()
            if has_few_flips and sum(comb(len(cells), n) for n in counts) <= most_estimates:
                listed = [chosen for n in counts for chosen in combinations(cells, n)]
            else:
                self._cells[:, columns][flippable[:, columns]] = UNKNOWN
            has_unknowns = bool((self._cells[:, columns] == UNKNOWN).any())
            length = columns.stop - columns.start
            traces.append(_Trace(group[0], len(group), length, listed, has_unknowns))
        return traces

    def _add_batch(self, traces: list[_Trace]) -> None:
        """Append a block for each estimate of these traces, and the planes that weigh them."""
        problem = self._problem
        indices = [trace.index for trace in traces]
        cells = _padded(problem.sample, self._cells, indices)
        positive = problem.wanted[indices]
        rotation = LANES // 2 if any(trace.has_unknowns for trace in traces) else 0
        # A positive trace is judged by whether it possibly satisfies the formula.
        by_possibility = positive | self._only_certain_violations
        bits = np.uint64(1) << (np.arange(len(traces)) + rotation * by_possibility).astype(
            np.uint64
        )
        for estimate in range(max(len(trace.flips) for trace in traces)):
            flipped = cells.copy()
            # Estimate 0 flips nothing. A trace with fewer estimates than the others repeats them.
            for lane, trace in enumerate(traces if estimate else ()):
                for atom, step in trace.flips[estimate % len(trace.flips)]:
                    flipped[atom, step, lane] ^= 1
            self._add_block(flipped, rotation, int(bits[positive].sum()))
        self._add_planes(traces, bits)
        self._block_of[indices], self._bit_of[indices] = len(self._blocks) - 1, bits

    def _add_planes(self, traces: list[_Trace], bits: Words) -> None:
        """Give the last block a plane for each class and each binary digit of the copy counts."""
        indices = [trace.index for trace in traces]
        positive, weights = self._problem.wanted[indices], self._problem.weights[indices]
        self._blocks[-1][FIRST_PLANE] = len(self._planes)
        copies = np.array([trace.copies for trace in traces])
        for label in True, False:
            unit = int(weights[positive == label].max(initial=0))
            for power in range(int(copies.max()).bit_length()):
                has_digit = (copies >> power) & 1 == 1
                if mask := int(bits[(positive == label) & has_digit].sum()):
                    self._planes.append((mask, unit << power, label))
        self._blocks[-1][STOP_PLANE] = len(self._planes)

    def _add_unlabelled(self, sample: Sample) -> None:
        """Append blocks without planes, which count for no score."""
        for first in range(0, len(sample), LANES):
            indices = list(range(first, min(first + LANES, len(sample))))
            self._add_block(_padded(sample, sample.cells, indices), 0, 0)

    def _add_block(self, cells: NDArray[np.int8], rotation: int, wanted: int) -> None:
        """Pack cells, by atom, step and trace, into words. `wanted` has the positive traces."""
        _, length, count = cells.shape
        lanes = np.zeros((*cells.shape[:2], LANES), bool)
        lanes[..., :count] = cells == 1
        if rotation:
            lanes[..., rotation : rotation + count] = cells != 0
        self._words.append(np.packbits(lanes, axis=2, bitorder="little").view("<u8")[..., 0])
        self._blocks.append([self._size, length, rotation, 0, 0])
        self._wanted.append(wanted)
        self._size += length

    def bits_by_block(self, traces: NDArray[np.bool_]) -> Words:
        """Return, for each block, the bits that judge the flagged traces."""
        by_block = np.zeros(len(self.blocks), np.uint64)
        np.bitwise_or.at(by_block, self._block_of[traces], self._bit_of[traces])
        return by_block

    def plane_masks_for(self, traces: NDArray[np.bool_]) -> Words:
        """Return the planes' masks with only the flagged traces left in them."""
        planes = self.blocks[:, STOP_PLANE] - self.blocks[:, FIRST_PLANE]
        masks: Words = self.plane_masks & self.bits_by_block(traces).repeat(planes)
        return masks

    def at_step(self, tiles: Words, step: int) -> Words:
        """Pick one step from values that are given by tile, word and lane: a word for each block.

        Past its end, a finite trace gives false and a lasso goes round its loop.
        """
        starts, lengths = self.blocks[: self.judged_blocks, [START, LENGTH]].T
        if not self._problem.is_infinite:
            picked: Words = tiles[:, starts + np.minimum(step, lengths - 1)]
            picked[:, step >= lengths] = 0
            return picked
        loops, periods = self._loops_and_periods
        reached = np.where(step < loops, step, loops + (step - loops) % periods)
        # The lassos of a block are now at different words, so each word gets a mask of its own.
        words, which = np.unique(starts[:, None] + reached, return_inverse=True)
        masks = np.zeros(len(words), np.uint64)
        np.bitwise_or.at(masks, which.ravel(), np.tile(_BITS, len(starts)))
        parts = tiles[:, words] & masks[:, None]
        joined: Words = np.bitwise_or.reduceat(parts, words.searchsorted(starts), axis=1)
        return joined

    @cached_property
    def _loops_and_periods(self) -> tuple[Numbers, Numbers]:
        """For each judged block and each bit: where that lasso's loop starts, and its length."""
        lengths, periods = (
            np.add.reduceat(mask[:, None] & _BITS != 0, self.blocks[:, START], dtype=np.int64)
            for mask in (self.alive, self.in_loop)
        )
        # A bit that holds no trace counts as a loop of one step, at which all values are false.
        judged = slice(self.judged_blocks)
        return (lengths - periods)[judged], np.maximum(periods, 1)[judged]

    def last_steps(self) -> Words:
        """Return the value of `last`: for each word, the traces that end at its step."""
        if self._problem.is_infinite:
            return np.zeros(len(self.alive), np.uint64)
        later = np.roll(self.alive, -1)
        later[self.blocks[:, START] + self.blocks[:, LENGTH] - 1] = 0
        last: Words = self.alive & ~later
        return last


def _padded(sample: Sample, cells: NDArray[np.int8], indices: list[int]) -> NDArray[np.int8]:
    """Return the cells of some traces by atom, step and trace, padded with 0 to one length.

    One more atom at the end says where the trace still runs. For lassos, another follows that says
    where it is in its loop.
    """
    lengths = sample.lengths[indices]
    steps = np.arange(lengths.max())[:, None]
    alive = steps < lengths
    values = cells[:, np.where(alive, sample.starts[indices] + steps, 0)] * alive
    masks = [alive] if sample.loops is None else [alive, alive & (steps >= sample.loops[indices])]
    return np.concatenate([values, masks]).astype(np.int8)


def _batches(traces: list[_Trace], problem: Problem) -> Iterator[list[_Trace]]:
    """Split the traces into batches that waste few bits.

    Traces go together if they are alike in length, unknowns and number of estimates. The first
    batch of each kind has both classes, so that it rejects most formulas by itself.
    """

    def kind(trace: _Trace) -> tuple[int, bool]:
        return (len(trace.flips) - 1).bit_length(), trace.has_unknowns

    shuffled = [traces[n] for n in np.random.default_rng(problem.seed).permutation(len(traces))]
    shuffled.sort(key=lambda trace: (kind(trace), trace.length))
    if len(traces) <= LANES // 2:
        yield shuffled
        return
    for (_, has_unknowns), group in groupby(shuffled, kind):
        alike = list(group)
        width = LANES // 2 if has_unknowns else LANES
        per_class = width // 2
        first = []
        for label in True, False:
            own = [trace for trace in alike if problem.wanted[trace.index] == label]
            # Every formula is run on the first batch, so it samples the shorter half evenly.
            shorter = own[: max(len(own) // 2, per_class)]
            stride = max(1, len(shorter) // per_class)
            first += shorter[::stride][:per_class]
        taken = {trace.index for trace in first}
        ordered = first + [trace for trace in alike if trace.index not in taken]
        yield from (ordered[start : start + width] for start in range(0, len(ordered), width))
