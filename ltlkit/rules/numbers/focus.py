"""The traces at which new rules aim, and what rejecting them is worth.

Proposers try a great many rules, so they see only a *focus*: a few of the traces that the selected
rules still accept. To score a rule they count the positive and the negative traces of the focus
that it rejects, and look the misfit up in a table.
"""

from dataclasses import dataclass

import numpy as np

from ltlkit.problem.cost import Floats
from ltlkit.rules.objective import Goal
from ltlkit.semantics.bits import Flags
from ltlkit.traces.sample import Sample

_MOST_PADDED_STEPS = 100_000
"""Proposers pad all traces to the longest one, and see about this many steps at most."""
_LEAST_TRACES = 10
"""That limit never cuts a class to fewer traces than this, however long they are."""
_LENGTH_QUANTILE, _LENGTH_SLACK = 0.9, 3
"""A trace over 3 times the 90% quantile of lengths is left out, to spare padding the others."""


@dataclass(frozen=True)
class Focus:
    """A few of the traces that are still accepted, the positive ones first."""

    sample: Sample
    positives: int
    """How many of the traces are positive."""
    misfits: Floats
    """At [p, n], the misfit to expect of a rule that rejects p positive and n negative ones."""


def focus_on(
    sample: Sample, goal: Goal, among: Flags, most: int, rng: np.random.Generator
) -> Focus | None:
    """Draw up to `most` traces of each class from `among`. Return None if none is negative."""
    among = among & ~goal.rejected
    if not (among & ~goal.is_positive).any():
        return None
    usual = np.quantile(sample.lengths[among & ~goal.is_positive], _LENGTH_QUANTILE)
    usual = max(usual, np.quantile(sample.lengths[among], _LENGTH_QUANTILE))
    is_usual = sample.lengths <= _LENGTH_SLACK * usual
    longest = int(sample.lengths[among & is_usual].max())
    most = min(most, max(_MOST_PADDED_STEPS // (2 * longest), _LEAST_TRACES))
    positives, negatives = (
        rng.permutation(np.flatnonzero(among & is_usual & own))[:most]
        for own in (goal.is_positive, ~goal.is_positive)
    )
    # Each drawn trace stands for its share of those that were not drawn.
    lost, caught = (
        before + np.linspace(0, total, len(drawn) + 1)
        for before, total, drawn in zip(
            goal.weigh(goal.rejected), goal.weigh(among), (positives, negatives), strict=True
        )
    )
    misfits = goal.misfit(lost[:, None], caught[None, :])
    return Focus(sample.take(np.concatenate([positives, negatives])), len(positives), misfits)
