"""The conditions that rules about a long run are made of: its atoms, and thresholds on numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ltlkit.logic.comparisons import Column
from ltlkit.logic.formula import Formula, atom
from ltlkit.rules.numbers.literals import comparing, numbers_of
from ltlkit.rules.numbers.round_numbers import roundest
from ltlkit.traces.sample import UNKNOWN, Cells, Sample

_QUANTILES = (0.5, 0.8, 0.2, 0.95, 0.05, 0.65, 0.35, 0.9, 0.1, 0.99, 0.01)
"""Where the first thresholds lie among a signal's values. Each is tuned once it is in a rule."""
_MOST_THRESHOLDS = 120
"""With many signals, each gets only the first few quantiles."""


@dataclass(frozen=True)
class Condition:
    """An atom, or `column > threshold`."""

    column: str
    threshold: float | None = None

    @property
    def may_flip(self) -> bool:
        """Whether it has a rate of noise. A threshold keeps clear of a sensor's noise instead."""
        return self.threshold is None

    def formula(self, *, is_true: bool) -> Formula:
        if self.threshold is None:
            return atom(self.column) if is_true else ~atom(self.column)
        return comparing(Column(self.column), ">" if is_true else "<=", self.threshold)

    def cells(self, sample: Sample) -> Cells:
        if self.threshold is None:
            return sample.row(self.column)
        numbers = numbers_of(Column(self.column), sample)
        return np.where(np.isnan(numbers), UNKNOWN, numbers > self.threshold).astype(np.int8)


def conditions_of(sample: Sample, signals: Sequence[str]) -> list[Condition]:
    """List each atom, and a few thresholds for each signal."""
    conditions = [Condition(name) for name in sample.atoms]
    for name in signals:
        numbers = numbers_of(Column(name), sample)
        numbers = numbers[np.isfinite(numbers)]
        if len(levels := np.unique(numbers)) < 2:
            continue
        quantiles = _QUANTILES[: max(_MOST_THRESHOLDS // len(signals), 3)]
        above = levels.searchsorted(np.quantile(numbers, quantiles), "right")
        for at in np.unique(above.clip(1, len(levels) - 1)).tolist():
            conditions.append(Condition(name, roundest(float(levels[at - 1]), float(levels[at]))))
    return conditions
