"""Decides whether a pattern never truly occurs, and whether that is more than chance.

A pattern *never occurs* if its true count is 0, within what the noise leaves open. That must also
be so beside each nearby cell. A deadline that is one step too tight has few true exceptions, which
the noise could hide, but all of them have the answer in the very next cell.

Its *surprise* is how unlikely that would be, in nats, if its parts had nothing to do with each
other. A slow column gives long stretches of one chance, so each such stretch counts once.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from math import ceil, exp, log, sqrt

import numpy as np

from ltlkit.problem.cost import Floats
from ltlkit.rules.long_runs.counts import TrueCounts, Values, variances
from ltlkit.rules.long_runs.patterns import (
    Pattern,
    Span,
    cell,
    conditions_in,
    length_of,
    others,
    pattern_of,
    steps_near,
)
from ltlkit.rules.long_runs.search import deficit
from ltlkit.semantics.bits import Flags

_SLACK, _SLACK_BESIDE_A_CELL = 0.2, 0.5
"""By this share the noise may exceed its estimate: in all, and beside one cell."""
_NATS_TO_REJECT, _NATS_TO_REJECT_BESIDE_A_CELL = 4.0, 8.0
"""The second is higher, as hundreds of cells are tried."""
_NEGLIGIBLE_COUNT, _NEGLIGIBLE_DOUBT = 0.05, 0.1
"""A span grows until it is expected so often, plus this share of what the noise hides anyway."""
_LEAST_FACTOR, _DECISIVE_NATS = 0.1, 50
"""How near to 0 or 1 the fall of a count may be taken, and a surprise that leaves no doubt."""
_NATS_FOR_A_LIMIT = 5.0
_RARE_SHARE, _NATS_FOR_A_CORNER = 0.2, 100.0
"""An effect is rare below this share of the steps, and keeping it out then needs this surprise."""
_REACH = 1
"""A cell is nearby if it is at most so many steps from an end of a span."""
_MOST_PER_FLIP = 4
"""Exceptions come in clumps, but a count is never trusted less than for clumps of this size."""


class Evidence:
    """What a recording says about patterns, given its noise."""

    def __init__(self, counts: TrueCounts) -> None:
        self.counts, self.recording = counts, counts.recording
        self.never_occurs = cache(self._never_occurs)
        self._per_flip = cache(self._exceptions_per_flip)

    def _never_occurs(self, pattern: Pattern) -> bool:
        return self.is_absent(pattern) and self.is_absent_in_each_context(pattern)

    def is_absent_in_each_context(self, pattern: Pattern, among: Flags | None = None) -> bool:
        """Tell whether no nearby cell singles out true occurrences, which the noise hid before."""
        if not self.counts.is_noisy(pattern):
            return True
        values = self._values(pattern, among)
        trusted = self._trusted(pattern)
        contexts = [values] if trusted.all() else [values, values * trusted]
        true, by_noise = self._beside_each_cell(pattern, np.stack(contexts))
        nats = _excess(true, by_noise, _SLACK_BESIDE_A_CELL).max()
        return self._is_chance(nats, _NATS_TO_REJECT_BESIDE_A_CELL, pattern)

    def _trusted(self, pattern: Pattern) -> Flags:
        """Flag the positions at which no cell of a slow atom looks flipped."""
        trusted = np.ones(self.recording.positions, bool)
        for span in pattern:
            if self.counts.is_noisy([span]) and self.counts.is_slow(span.literal):
                trusted &= ~self.recording.looks_flipped(span, pattern)
        return trusted

    def _values(self, pattern: Pattern, among: Flags | None) -> Values:
        values = self.counts.values(pattern)
        return values if among is None else values * among

    def doubt(self, patterns: Sequence[Pattern]) -> float:
        """Estimate how many true occurrences of any of these patterns the noise may hide."""
        if not self.counts.is_noisy(patterns[-1]):
            return 0.0
        values = np.stack([self.counts.values(pattern) for pattern in patterns])
        return max(float(values.sum()), 0) + sqrt(max(float(variances(values).sum()), 0))

    def is_absent(self, pattern: Pattern, among: Flags | None = None, tries: int = 1) -> bool:
        """Tell whether the count is 0, in all positions or in some, as one of so many tests."""
        if not self.counts.is_noisy(pattern):
            occurs = self.recording.occurrences(pattern)
            return not (occurs if among is None else occurs & among).any()
        values = self._values(pattern, among)
        nats = _excess(values.sum(dtype=float), variances(values).sum(dtype=float), _SLACK)
        return self._is_chance(float(nats), _NATS_TO_REJECT + log(tries), pattern)

    def _is_chance(self, nats: float, limit: float, pattern: Pattern) -> bool:
        """Tell whether an excess is within a limit, allowing for exceptions that come in clumps."""
        if not limit < nats < limit * _MOST_PER_FLIP:
            return nats <= limit
        return nats <= limit * self._per_flip(pattern)

    def _exceptions_per_flip(self, pattern: Pattern) -> float:
        return self.recording.near_misses(pattern).per_cell

    def _beside_each_cell(self, pattern: Pattern, values: Values) -> tuple[Floats, Floats]:
        """Sum each row of values, and its variances, over the positions with each nearby cell.

        The values are moved to all steps first, as one large product is faster than one a step.
        """
        recording, steps = self.recording, steps_near(pattern, _REACH)
        both = np.concatenate([values, variances(values)])
        moved = np.zeros((len(both), len(steps), recording.width), np.float32)
        for row, step in enumerate(steps):
            moved[:, row, recording.at(step)] = both
        where_true = moved.reshape(-1, recording.width) @ recording.table
        where_true = where_true.reshape(len(both), len(steps), -1)
        sums = np.stack([where_true, both.sum(axis=1)[:, None, None] - where_true], axis=-1)
        for span in pattern:
            # The noise of the pattern's own cells is part of the count, so they cannot divide it.
            if span.condition < recording.first_conditions:
                rows = [row for row, step in enumerate(steps) if span.start <= step < span.stop]
                sums[:, rows, span.condition] = 0
        return sums[: len(values)].astype(float), sums[len(values) :].astype(float)

    def surprise(self, pattern: Pattern) -> float:
        """Give the surprise if one condition, the most telling one, ran on its own."""
        conditions = conditions_in(pattern)
        if len(conditions) == 1:
            return self.surprise_of_each_part(pattern)
        splits = ([span for span in pattern if span.condition == one] for one in conditions)
        expected = max(self._expected(pattern, own, others(pattern, *own)) for own in splits)
        return self.nats(pattern, expected * self.counts.stretches_per_step(pattern), expected)

    def surprise_of_each_part(self, pattern: Pattern, *excused: Span) -> float:
        """Give the least surprise if any two spans were unrelated, given the others.

        It is low if a span is needless, or if two tendencies together make the pattern rare.
        """
        if len(pattern) == 1:
            return min(self._ends(pattern, pattern[0]))[0]
        whole, parts = pattern, _with_edges_as_one(others(pattern, *excused))
        if len(parts) == 1:
            # Of course a slow atom stays. The question is whether its earlier steps tell more.
            pieces = [piece for span in parts[0] for piece in _with_last_cell_apart(span)]
            whole, parts = tuple(sorted([*excused, *pieces])), [[piece] for piece in pieces]
        expected = min(self._expected(whole, *pair) for pair in combinations(parts, 2))
        return self.nats(pattern, expected * self.counts.stretches_per_step(pattern), expected)

    def margin(self, pattern: Pattern, span: Span) -> int:
        """Give the steps that a span has to grow by, if its length is only a record.

        With each cell of a span the count falls by some factor. At a true limit, such as a
        deadline, it falls to 0 all at once. Otherwise longer waits are still to come.
        """
        surprise, expected, factor = min(self._ends(pattern, span))
        hidden = max(expected, 1) / (1 + exp(min(surprise, _DECISIVE_NATS)))
        negligible = _NEGLIGIBLE_COUNT + _NEGLIGIBLE_DOUBT * self.doubt([pattern])
        return max(ceil(log(negligible / hidden) / log(factor)), 0)

    def may_be_a_corner(self, pattern: Pattern, endings: Sequence[Span]) -> bool:
        """Tell whether a pattern only keeps a rare effect from one of many places.

        Some rare input may yet bring it there: a timer at 2 does not expire next, unless it is
        loaded with 0 just then.
        """
        counts = (self.counts.count([cell(0, span.literal)]) for span in endings)
        seen = min(counts, default=0)
        is_rare = seen < _RARE_SHARE * self.recording.steps
        is_weak = self.surprise(pattern) < min(_NATS_FOR_A_CORNER, seen / 2)
        return length_of(pattern) > 1 and is_rare and is_weak

    def has_true_limits(self, patterns: Sequence[Pattern]) -> bool:
        """Tell whether a rule's numbers of steps are limits that the run often comes right up to.

        A queue that never filled within 15 steps of being empty will do so in some later run.
        """
        pattern = patterns[-1]
        longer = (span for span in patterns[0] if span.steps > 1)
        if any(min(self._ends(patterns[0], span))[0] < _NATS_FOR_A_LIMIT for span in longer):
            return False
        last = max(pattern, key=lambda span: (span.stop, span.start))
        if length_of(pattern) <= 2 or last.steps > 1 or len(pattern) == 1:
            return True
        moves = (1,) if len(patterns) > 1 else (-1, 1)
        moved = (pattern_of([*others(pattern, last), last.moved(move)]) for move in moves)
        return any(self.counts.count(one) >= 2 * _NATS_FOR_A_LIMIT for one in moved if one)

    def _ends(self, pattern: Pattern, span: Span) -> Iterator[tuple[float, float, float]]:
        """For both ends of a span: the surprise, the count that was expected, and the factor."""
        if span.steps == 1:
            yield self.nats(pattern, half := self.recording.steps / 2, half), half, 1 / 2
            return
        for start, stop in (0, 1), (1, 0):

            def count_without(cells: int, start: int = start, stop: int = stop) -> float:
                shorter = Span(span.start + cells * start, span.stop - cells * stop, span.literal)
                rest = others(pattern, span)
                return self.counts.count(sorted([*rest, shorter] if shorter.steps else rest))

            # Counts of a long span fall slowly, so the factor is taken over more cells.
            cells = max(span.steps // 4, 1)
            ratio = (count_without(1) + 1) / (count_without(1 + cells) + 1)
            factor = min(max(ratio, _LEAST_FACTOR), 1 - _LEAST_FACTOR) ** (1 / cells)
            expected = count_without(1) * factor
            yield self.nats(pattern, expected, expected), expected, factor

    def _expected(self, pattern: Pattern, first: Sequence[Span], second: Sequence[Span]) -> float:
        """Give the count if two parts of a pattern were unrelated, given the rest of it."""
        count = self.counts.count
        rest = count(others(pattern, *first, *second))
        lesser, greater = sorted(count(others(pattern, *part)) for part in (first, second))
        return lesser * min(greater / max(rest, 1), 1)

    def nats(
        self, pattern: Pattern, stretches: float, expected: float, among: Flags | None = None
    ) -> float:
        """Give the surprise at a pattern's count, where so many were expected in so many stretches.

        It is the lesser of two: that so few stretches began, and that no noise hides the others.
        """
        if expected <= 0:
            return 0.0
        values = self._values(pattern, among)
        true, by_noise = float(values.sum()), float(variances(values).sum())
        if by_noise <= 0:
            return float(deficit(np.array(true), np.array(expected))) * stretches / expected
        return min(stretches, expected - max(by_noise + true, 0) * log(1 + expected / by_noise))


def _with_edges_as_one(spans: Sequence[Span]) -> list[list[Span]]:
    """Group the spans of one condition that follow each other directly."""
    parts: dict[tuple[int, int], list[Span]] = {}
    for span in spans:
        parts[span.condition, span.stop] = [*parts.pop((span.condition, span.start), []), span]
    return list(parts.values())


def _with_last_cell_apart(span: Span) -> list[Span]:
    last = span.stop - 1
    return [span._replace(stop=last), span._replace(start=last)] if span.steps > 1 else [span]


def _excess(true: Floats | np.float64, by_noise: Floats | np.float64, slack: float) -> Floats:
    """Give the nats by which a Poisson count is above the one that the noise explains."""
    expected = np.maximum(by_noise, 0) * (1 + slack) + 0.1
    seen = np.maximum(by_noise + true, expected)
    nats: Floats = seen * np.log(seen / expected) - (seen - expected)
    return nats
