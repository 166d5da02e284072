"""Counts a pattern as the run would show it without noise.

If a cell flips at the rate e and reads x, then (x - e) / (1 - 2e) has its true value as its mean.
Cells flip on their own, so the product of these over a pattern's cells has the mean 1 where the
pattern truly occurs, and 0 elsewhere. With e = 2%, in 1,000 activations of G(a -> X b):

    a reads   b reads   positions   product     sum
    1         0                30     1.042    31.3
    1         1               970    -0.021   -20.6
    0         0               500    -0.021   -10.6
    0         1               500     0.000     0.2

So the 30 exceptions are just what the noise makes, and the true count is about 0.
"""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ltlkit.rules.long_runs.patterns import (
    Pattern,
    Span,
    cell,
    conditions_in,
    from_step_zero,
    opposite,
)
from ltlkit.rules.long_runs.recording import CACHED_BYTES, Recording

Values = NDArray[np.float32]

_SLOW = 0.7
"""A literal is slow if its chances of starting and of ending add up to less. A coin's make 1."""
_NEGLIGIBLE = 1e-7
"""Smaller products are made 0, as arithmetic on the tiniest floats is very slow."""


class TrueCounts:
    """Unbiased counts in a recording, given the rate at which each column's cells flip."""

    def __init__(self, recording: Recording, rates: Mapping[str, float]) -> None:
        self.recording, self._rates = recording, rates
        self._spans = lru_cache(CACHED_BYTES // (4 * recording.width) + 16)(self._span_values)
        self._counts = cache(self._count)
        self._crossings = cache(self._chance_of_crossing)
        self.chance_of_ending = cache(self._chance_of_ending)

    def rate(self, condition: int) -> float:
        return self._rates.get(self.recording.conditions[condition].name, 0.0)

    def is_noisy(self, spans: Sequence[Span]) -> bool:
        return any(self.rate(span.condition) for span in spans)

    def is_slow(self, literal: int) -> bool:
        """Tell whether a literal tends to keep its value from one step to the next."""
        return self.chance_of_ending(literal) + self.chance_of_ending(opposite(literal)) < _SLOW

    def stretches_per_step(self, pattern: Pattern) -> float:
        """Give the chance that a pattern which occurs does not occur one step later as well.

        A change of a condition is seen for as many steps as lie between its two sides. A signal
        that wavers around a threshold crosses it many times, and those count as one.
        """
        lasting = 1.0
        for condition in conditions_in(pattern):
            first, *more = (span for span in pattern if span.condition == condition)
            ending = self.chance_of_ending(first.literal)
            if change := next((span for span in more if span.literal != first.literal), None):
                is_an_atom = self.recording.conditions[condition].is_sharp
                real = 1 if is_an_atom else ending / self._crossings(first.literal)
                ending = min(real, 1) / (1 + change.start - first.stop)
            lasting *= 1 - ending
        return 1 - lasting

    def _chance_of_crossing(self, literal: int) -> float:
        """Give the chance that a literal is false at the very next step, for whatever reason."""
        now = cell(0, literal)
        return (self.count([now, cell(1, opposite(literal))]) + 1) / (self.count([now]) + 1)

    def values(self, spans: Sequence[Span]) -> Values:
        """Give the product for each position."""
        factors = [
            self._spans(one.literal, one.steps)[self.recording.at(one.start)] for one in spans
        ]
        if len(factors) < 2:
            return factors[0].copy() if factors else np.ones(self.recording.positions, np.float32)
        values = factors[0] * factors[1]
        for factor in factors[2:]:
            values *= factor
        return values

    def count(self, spans: Sequence[Span]) -> float:
        """Estimate how often some of a pattern's spans truly occur together, but not below 0."""
        return self._counts(from_step_zero(spans))

    def _count(self, pattern: Pattern) -> float:
        return max(float(self.values(pattern).sum()), 0) if pattern else self.recording.steps

    def _chance_of_ending(self, literal: int) -> float:
        return self.recording.chance_of_ending(literal, self.rate(literal // 2))

    def _span_values(self, literal: int, steps: int) -> Values:
        """Multiply the values of so many cells in a row, from each entry on."""
        if steps == 1:
            holds, rate = self.recording.holds, self.rate(literal // 2)
            if_true, if_false = (np.float32(one / (1 - 2 * rate)) for one in (1 - rate, -rate))
            cells = holds[literal] * if_true + holds[opposite(literal)] * if_false
            return cells.astype(np.float32, copy=False)
        head = 1 << (steps - 1).bit_length() - 1
        tail = self._spans(literal, steps - head)[head:]
        values: Values = self._spans(literal, head)[: len(tail)] * tail
        values[abs(values) < _NEGLIGIBLE] = 0
        return values


def variances(values: Values) -> Values:
    """Estimate the variance of each product. Their sum is about the exceptions that noise makes.

    The true value t is 0 or 1, so the mean of x * x - x is the variance plus t * t - t, which is 0.
    """
    return values * values - values
