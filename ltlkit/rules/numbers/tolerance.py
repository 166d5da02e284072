"""Adjusts thresholds to `--tolerance`, since the search takes every reading as exact."""

from collections.abc import Sequence

import numpy as np

from ltlkit.logic.formula import Formula, atom, conjunction
from ltlkit.problem.problem import Problem
from ltlkit.rules.numbers.literals import comparing
from ltlkit.rules.numbers.round_numbers import roundest

_NUDGES = sorted(np.linspace(-2, 2, 17), key=abs)
"""The moves of a threshold that are tried, as multiples of the tolerance, smallest first."""


def within_tolerance(rules: Sequence[Formula], problem: Problem) -> tuple[Formula, ...]:
    """Move each threshold a little, if more traces then fit once readings may be off."""
    rules, tolerance = tuple(rules), problem.sample.tolerance
    for comparison in conjunction(rules).comparisons:
        reach = max(tolerance.get(name, 0) for name in comparison.columns)
        if (
            not reach
            or not isinstance(comparison.right, float)
            or comparison in problem.sample.atoms
        ):
            continue
        nudged = [rules]
        for nudge in _NUDGES[1:]:
            middle = comparison.right + float(nudge) * reach
            threshold = roundest(middle - reach / 4, middle + reach / 4)
            change = {
                atom(comparison): comparing(comparison.left, comparison.comparator, threshold)
            }
            nudged.append(tuple(rule.replace(change) for rule in rules))
        rules = min(nudged, key=lambda others: problem.cost(conjunction(others)))
    return rules
