"""Long runs as arrays, in which to find a pattern, and the places that are one flip away from it.

The runs lie end to end, with `GAP` unknown steps around each. No literal holds at an unknown step,
so no pattern reaches from one run into another, and none depends on where a run starts or stops.
A reset ends a run too, and its own steps are left out.
A *position* is the step at which a pattern starts.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.engine.layout import Numbers
from ltlkit.logic.comparisons import Column
from ltlkit.problem.cost import Floats
from ltlkit.rules.long_runs.conditions import Condition
from ltlkit.rules.long_runs.patterns import Pattern, Span, cell, opposite
from ltlkit.rules.long_runs.resets import in_reset
from ltlkit.rules.numbers.literals import numbers_of
from ltlkit.semantics.bits import Flags
from ltlkit.traces.sample import UNKNOWN, Sample

GAP = 256
"""The unknown steps around each run, and the furthest step to which an effect is followed."""
LONGEST = 2048
"""The most steps in a pattern."""
CACHED_BYTES = 60_000_000
"""For each kind of array that is kept for later patterns."""
MANY_FLIPS = 5
"""A position that is so many flips away from a pattern no longer matters."""
_LAGS = (4, 16, 64, 256)
"""The distances at which a wavering condition is compared with itself. None exceeds `GAP`."""
_STILL_ALIKE = 0.3
"""Below this correlation, a condition has forgotten its earlier value."""


class NearMisses(NamedTuple):
    """The positions at which a pattern would occur if one cell were flipped, and those cells."""

    positions: Numbers
    conditions: Numbers
    steps: Numbers
    """As entries of the recording's arrays."""

    @property
    def per_cell(self) -> float:
        """How many exceptions one flip tends to make, as when it ends a wait for several causes."""
        if not len(self.steps):
            return 1.0
        # The near misses of one cell follow each other.
        sizes = np.diff(np.flatnonzero(np.diff(self.steps, prepend=-1, append=-1)))
        return float(sizes @ sizes / len(self.steps))


class Recording:
    """The cells of some conditions in a sample. More conditions can be added."""

    def __init__(self, sample: Sample, conditions: Sequence[Condition]) -> None:
        self.sample = sample
        self._is_live = ~in_reset(sample)
        is_first = np.diff(self._is_live, prepend=False)
        is_first[sample.starts] = True
        runs_before = is_first[self._is_live].cumsum() - 1
        self.steps = len(runs_before)
        """How many were recorded, outside a reset."""
        self.positions = self.steps + GAP * int(runs_before.max(initial=0))
        self.width = GAP + self.positions + LONGEST + GAP
        """The length of each array. Position 0 is its entry number `GAP`."""
        self._entries = GAP + np.arange(self.steps) + GAP * runs_before
        self._firsts = self._entries[is_first[self._is_live]]
        self.conditions: list[Condition] = []
        self._numbers_by_condition: dict[Condition, int] = {}
        self.holds: list[Flags] = []
        """For each literal, where it was seen to hold."""
        self._mismatches = lru_cache(CACHED_BYTES // self.width + 8)(self._count_mismatches)
        self.flips_before = lru_cache(CACHED_BYTES // (4 * self.width) + 2)(self._sum_flips)
        self.readings = lru_cache(CACHED_BYTES // (8 * self.width) + 1)(self._lay_out_readings)
        for condition in conditions:
            self.number_of(condition)
        self.first_conditions = len(self.conditions)
        """How many there were at the start. The later ones are tuned thresholds."""

    def number_of(self, condition: Condition) -> int:
        """Look a condition up, and add it if it is new."""
        if condition not in self._numbers_by_condition:
            cells = self.laid_out(condition.cells(self.sample), UNKNOWN)
            for step in range(condition.reach):
                cells[self._firsts + step] = UNKNOWN
            self._numbers_by_condition[condition] = len(self.conditions)
            self.conditions.append(condition)
            self.holds += [cells == 0, cells == 1]
        return self._numbers_by_condition[condition]

    def laid_out(self, values: NDArray[Any], gap: float) -> NDArray[Any]:
        """Spread values, one for each step of the sample, over the entries."""
        entries = np.full(self.width, gap, values.dtype)
        entries[self._entries] = values[self._is_live]
        return entries

    def _lay_out_readings(self, column: str) -> Floats:
        return self.laid_out(numbers_of(Column(column), self.sample), np.nan)

    def at(self, step: int) -> slice:
        """Slice an array so that it has, for each position, the entry so many steps later."""
        return slice(GAP + step, GAP + step + self.positions)

    def occurrences(self, spans: Sequence[Span]) -> Flags:
        """Flag the positions at which all the spans were seen to hold."""
        occurs = np.ones(self.positions, bool)
        for span in spans:
            if span.steps == 1:
                occurs &= self.holds[span.literal][self.at(span.start)]
            else:
                occurs &= self._mismatches(span.literal, span.steps)[self.at(span.start)] == 0
        return occurs

    def flips_to(self, spans: Sequence[Span]) -> NDArray[np.uint8]:
        """Count, for each position, the flips that would make the spans hold, up to many."""
        first, *more = self._mismatches_of(spans)
        return sum(more, first)

    def _mismatches_of(self, spans: Sequence[Span]) -> list[NDArray[np.uint8]]:
        return [self._mismatches(one.literal, one.steps)[self.at(one.start)] for one in spans]

    def near_misses(self, spans: Sequence[Span], only: Sequence[Span] = ()) -> NearMisses:
        """Find the near misses of a pattern, or those with their cell in `only` some spans."""
        by_span = self._mismatches_of(spans)
        positions = np.flatnonzero(sum(by_span[1:], by_span[0]) == 1)
        found = []
        for span, mismatches in zip(spans, by_span, strict=True):
            if only and span not in only:
                continue
            own = positions[mismatches[positions] == 1]
            steps = GAP + own + span.start
            if span.steps > 1:
                before = self.flips_before(span.literal)
                steps = before.searchsorted(before[steps], "right") - 1
            found.append((own, np.full(len(own), span.condition), steps))
        return NearMisses(*map(np.concatenate, zip(*found, strict=True)))

    def looks_flipped(self, span: Span, pattern: Pattern) -> Flags:
        """Flag the positions at which a span's one cell differs from the steps next to it.

        Only the steps outside the pattern count, so that the flags say nothing of its own noise.
        """
        own = [one for one in pattern if one.condition == span.condition]
        beside = [
            step
            for step in (span.start - 1, span.stop)
            if not any(one.start <= step < one.stop for one in own)
        ]
        if span.steps > 1 or not beside:
            return np.zeros(self.positions, bool)
        return self.occurrences([cell(step, opposite(span.literal)) for step in beside])

    def _sum_flips(self, literal: int) -> NDArray[np.int32]:
        """Count the flips that would make a literal hold at all entries before each one.

        An unknown cell counts as many, so that it is never part of a near miss.
        """
        fails = self.holds[opposite(literal)]
        flips = fails + np.int8(MANY_FLIPS) * ~(fails | self.holds[literal])
        before = np.zeros(self.width + 1, np.int32)
        np.cumsum(flips, out=before[1:])
        return before

    def _count_mismatches(self, literal: int, steps: int) -> NDArray[np.uint8]:
        """Count, up to a few, the flips that would make a literal hold for so many steps."""
        before = self.flips_before(literal)
        flips: NDArray[np.int32] = np.minimum(before[steps:] - before[:-steps], MANY_FLIPS)
        return flips.astype(np.uint8)

    @cached_property
    def table(self) -> NDArray[np.float32]:
        """A row for each entry and a column for each of the first conditions: 1 where it holds."""
        return np.stack(self.holds[1 : 2 * self.first_conditions : 2], axis=1).astype(np.float32)

    def chance_of_ending(self, literal: int, rate: float) -> float:
        """Estimate how likely a literal that holds is to be false at the next step.

        Flips at this `rate`, and a signal that wavers around a threshold, make a slow condition
        look lively from one step to the next. There the change over longer lags is used.
        """
        holds, fails = self.holds[literal], self.holds[opposite(literal)]
        share = _share(holds, fails)
        true_share = (share - rate) / (1 - 2 * rate)
        if not 0 < true_share < 1:
            return float(true_share <= 0)
        wavers = rate > 0 or not self.conditions[literal // 2].is_sharp
        memory = 0.0
        for lag in (1, *(_LAGS if wavers else ())):
            kept = _share(holds[:-lag] & holds[lag:], holds[:-lag] & fails[lag:])
            covariance = share * (kept - share) / (1 - 2 * rate) ** 2
            correlation = min(covariance / (true_share * (1 - true_share)), 1)
            if correlation > (_STILL_ALIKE if lag > 1 else 0):
                memory = max(memory, correlation ** (1 / lag))
        return float((1 - memory) * (1 - true_share))


def _share(yes: Flags, no: Flags) -> float:
    """Give the share of the known entries that say yes."""
    count = int(np.count_nonzero(yes))
    return count / max(count + int(np.count_nonzero(no)), 1)
