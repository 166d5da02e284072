"""The conditions on one attribute, and sums over the events that meet each of them.

The events are sorted by value, so those that meet a condition are a stretch of them, or all but a
stretch. One running sum then serves all conditions.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import floor, log, log10
from typing import NamedTuple

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.logic.comparisons import Column, Comparison, Text
from ltlkit.logic.formula import Formula, atom, disjunction
from ltlkit.problem.cost import Floats
from ltlkit.traces.attributes import Attribute

_QUANTILES = np.linspace(0, 1, 201)
"""Thresholds are sought near so many of the values."""


class Conditions(NamedTuple):
    """Tests of one column against a number. Each field but the first has an entry for each."""

    column: str
    comparators: list[str]
    numbers: list[float]
    starts: Numbers
    stops: Numbers
    """The sorted values from `starts` up to `stops` meet the test; for `!=`, all the others do."""
    surcharges: Floats
    """In nats, for the digits of a threshold. Of two that do about as well, the rounder wins."""

    @classmethod
    def on(cls, attribute: Attribute, ordered: Floats) -> "Conditions":
        """List the tests that are worth trying on these sorted values."""
        if attribute.is_a_quantity:
            cuts, kinds = _round_numbers(ordered), [">", "<=", ">=", "<"]
        else:
            cuts = np.unique(ordered).tolist()
            kinds = ["==", "!="] if len(cuts) > 2 else ["=="]
        below, up_to = ordered.searchsorted(cuts, "left"), ordered.searchsorted(cuts, "right")
        first, end = np.zeros_like(below), np.full_like(below, len(ordered))
        stretches = {
            ">": (up_to, end),
            ">=": (below, end),
            "<": (first, below),
            "<=": (first, up_to),
        }
        starts, stops = np.hstack([stretches.get(kind, (below, up_to)) for kind in kinds])
        surcharges = [_nats_of_digits(cut) * attribute.is_a_quantity for cut in cuts] * len(kinds)
        comparators = [kind for kind in kinds for _ in cuts]
        return cls(
            attribute.name, comparators, cuts * len(kinds), starts, stops, np.array(surcharges)
        )

    def sums(self, rows: Floats) -> Floats:
        """Sum, for each test, the rows of the events that meet it. Rows are in order of value."""
        running = np.vstack([np.zeros(rows.shape[1]), rows.cumsum(axis=0)])
        inside = running[self.stops] - running[self.starts]
        sums: Floats = np.where(self.having("!=")[:, None], running[-1] - inside, inside)
        return sums

    def having(self, comparator: str) -> np.typing.NDArray[np.bool_]:
        return np.array([one == comparator for one in self.comparators], bool)

    def any_of(self, tests: Sequence[int], texts: Sequence[str]) -> Formula:
        """Write that one of these tests is met. `texts` are the column's, if it holds any."""

        def written(at: int) -> Formula:
            value = Text(texts[int(self.numbers[at])]) if texts else self.numbers[at]
            return atom(Comparison(Column(self.column), self.comparators[at], value))

        return disjunction(map(written, tests))


def _round_numbers(ordered: Floats) -> list[float]:
    """List numbers of one or two digits near the values, and finer ones if those lie close."""
    finite = ordered[np.isfinite(ordered)]
    if not len(finite):
        return []
    near = set(finite[(_QUANTILES * (len(finite) - 1)).astype(int)].tolist())
    found = {float(f"{value:.{decimals}e}") for value in near for decimals in (0, 1)}
    # Two digits cannot tell 37.5 from 38 degrees, nor one year from the next.
    if spread := max(near) / 10 - min(near) / 10:
        found |= {round(value, -floor(log10(spread))) for value in near if abs(value) < 1e300}
    return sorted(cut + 0.0 for cut in found if np.isfinite(cut))


@lru_cache(maxsize=4096)
def _nats_of_digits(number: float) -> float:
    """Price the significant digits of a number. A last digit of 5 is half way to one fewer."""
    digits = f"{abs(number):.12e}".split("e")[0].replace(".", "").rstrip("0")
    return len(digits) * log(10) - digits.endswith("5") * log(5)
