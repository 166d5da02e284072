"""The steps before and after the search, which let it ignore two things that would slow it down.

Before it, a large sample is cut down to a random part. After it, the thresholds are adjusted to
`--tolerance`, since the search takes every reading as exact.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ltlkit.logic.formula import Formula, atom, conjunction
from ltlkit.problem.problem import Problem
from ltlkit.rules.numbers.literals import comparing
from ltlkit.rules.numbers.round_numbers import roundest

_MOST_STEPS = 200_000
"""A larger sample is cut down to about this many steps."""
_LEAST_TRACES = 100
"""So many traces of each class are kept, even if they have more steps than that."""
_NUDGES = sorted(np.linspace(-2, 2, 17), key=abs)
"""The moves of a threshold that are tried, as multiples of the tolerance, smallest first."""


def part_to_search(problem: Problem) -> Problem:
    """Cut a large sample down at random. Both classes shrink alike, but a rare one is spared."""
    share = _MOST_STEPS / problem.sample.cells.shape[1]
    if share >= 1:
        return problem
    rng = np.random.default_rng(problem.seed)
    drawn = [
        rng.permutation(np.flatnonzero(own))[: max(int(share * own.sum()), _LEAST_TRACES)]
        for own in (problem.wanted, ~problem.wanted)
    ]
    return replace(problem, sample=problem.sample.take(np.sort(np.concatenate(drawn))))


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
