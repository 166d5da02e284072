"""The conditions that rules about a long run are made of: atoms, thresholds, and other tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ltlkit.logic.comparisons import OPPOSITES, Column, Comparison
from ltlkit.logic.formula import Formula, atom
from ltlkit.rules.numbers.literals import comparing, numbers_of
from ltlkit.rules.numbers.round_numbers import roundest
from ltlkit.semantics.comparisons import compare
from ltlkit.traces.sample import UNKNOWN, Cells, Sample

_QUANTILES = (0.5, 0.8, 0.2, 0.95, 0.05, 0.65, 0.35, 0.9, 0.1, 0.99, 0.01)
"""Where the first thresholds lie among a signal's values. Each is tuned once it is in a rule."""
_MOST_THRESHOLDS = 120
"""With many signals, each gets only the first few quantiles."""


@dataclass(frozen=True)
class Condition:
    """An atom, `column > threshold`, or a test on a discrete column (see discrete.py)."""

    column: str
    threshold: float | None = None
    test: Comparison | None = None
    reach: int = 0
    """How many steps the test looks back."""
    is_a_landmark: bool = False
    """Whether the test is for a state, or for an end of a count, and not for a value on the way."""
    is_about_data: bool = False
    """Whether the test compares wide values, which may now and then be equal by accident."""

    @property
    def name(self) -> str:
        """The atom or the test, under which its rate of noise is kept."""
        return self.test or self.column

    @property
    def is_sharp(self) -> bool:
        """Whether it is no threshold. A signal wavers around one, which has to be tuned."""
        return self.threshold is None

    @property
    def may_flip(self) -> bool:
        """Whether it has a rate of noise, which takes one reading that may be wrong by itself."""
        return self.is_sharp and (self.test is None or isinstance(self.test.right, str | float))

    def may_precede(self, later: "Condition") -> bool:
        """Tell whether a rule may have this test, and another on its column at a later step.

        Others, such as `n > 4` and then `n > 3`, only repeat in many ways that a count is gradual.
        """
        return not self.reach and (later.reach > 0 or (self.is_a_landmark and later.is_a_landmark))

    def is_an_alternative_to(self, other: "Condition") -> bool:
        """Tell whether a rule may ask for this test or another on its column, at one step."""
        return bool(self.reach and other.reach) or (self.is_a_landmark and other.is_a_landmark)

    def formula(self, *, is_true: bool) -> Formula:
        if test := self.test:
            comparator = test.comparator if is_true else OPPOSITES[test.comparator]
            return atom(Comparison(test.left, comparator, test.right))
        if self.threshold is None:
            return atom(self.column) if is_true else ~atom(self.column)
        return comparing(Column(self.column), ">" if is_true else "<=", self.threshold)

    def cells(self, sample: Sample) -> Cells:
        if self.test:
            return compare(self.test, sample)
        if self.threshold is None:
            return sample.row(self.column)
        numbers = numbers_of(Column(self.column), sample)
        return np.where(np.isnan(numbers), UNKNOWN, numbers > self.threshold).astype(np.int8)


def conditions_of(sample: Sample, signals: Sequence[str]) -> list[Condition]:
    """List each atom but those of the reset, and a few thresholds for each signal."""
    of_the_reset = {*sample.reset.atoms} if sample.reset and len(sample.reset.atoms) == 1 else ()
    conditions = [Condition(name) for name in sample.atoms if name not in of_the_reset]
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
