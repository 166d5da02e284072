"""How an answer is likely to fare on new traces, and the interval around that figure.

Each trace has two scores between 0 and 1. Its *held-out* score is from an answer that was learned
without it. That errs low, as the folds had less to learn from. Its *hopeful* score is from the
user's own answer, which has seen it, and so errs high. The interval runs from the lower limit of
the first to the upper limit of the second:

    held out    44 of 50 right    76% to 94%
    hopeful     50 of 50 right    93% to 100%       so: 88%, probably 76% to 100%

The limits are Wilson's, for each class. Copies of a trace add weight but are one observation.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import hypot, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.formula import Formula

Scores = NDArray[np.float64]

_Z = 1.96
"""For limits at 95%. Only 90% is promised, since folds learn from much the same traces."""


@dataclass(frozen=True, kw_only=True)
class HeldOut:
    """What `validate=True` found. Just one of `balanced_accuracy` and `accepted` is set."""

    balanced_accuracy: float | None
    """The share of held-out traces that got the right verdict, with both classes weighed alike."""
    accepted: float | None
    """With no negative trace, the share of held-out traces, or steps, that break no rule."""
    interval: tuple[float, float]
    """Where that figure probably lies for the answer itself, on new traces."""
    unit: str
    """What was held out: "traces", or "steps" of a long run."""
    folds: int
    unanswered: int
    """The number of folds on which the learner found nothing."""
    stability: Mapping[Formula, float] = field(repr=False, hash=False)
    """For each rule of the answer, the share of the folds that found it."""

    def to_json(self) -> dict[str, Any]:
        fields = {key: value for key, value in vars(self).items() if key != "stability"}
        del fields["balanced_accuracy" if self.balanced_accuracy is None else "accepted"]
        return fields | {"interval": list(self.interval)}


class Estimate(NamedTuple):
    share: float
    low: float
    high: float


def balanced_estimate(
    scores: Scores, wanted: NDArray[np.bool_], groups: NDArray[np.int64]
) -> Estimate:
    """Average the scores of each class and then the classes. A group is one observation."""
    classes = [_estimate(scores[wanted == one], groups[wanted == one]) for one in np.unique(wanted)]
    share = sum(one.share for one in classes) / len(classes)
    # The classes err independently, so their margins add as squares.
    below = hypot(*(one.share - one.low for one in classes)) / len(classes)
    above = hypot(*(one.high - one.share for one in classes)) / len(classes)
    return Estimate(share, max(share - below, 0.0), min(share + above, 1.0))


def _estimate(scores: Scores, groups: NDArray[np.int64]) -> Estimate:
    """Give the mean score with Wilson's limits, for Kish's effective number of observations."""
    share = float(scores.mean())
    count = len(scores) ** 2 / float(np.square(np.bincount(groups)).sum())
    prior = _Z**2 / count
    middle = (share + prior / 2) / (1 + prior)
    margin = sqrt(prior * share * (1 - share) + prior**2 / 4) / (1 + prior)
    return Estimate(share, middle - margin, 1.0 if share == 1 else middle + margin)
