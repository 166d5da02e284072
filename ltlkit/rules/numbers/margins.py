"""Chooses window tests by their margins, for a sample that is too small to choose by its labels.

A window test compares one number of each trace, its *feature*, with a threshold; see `windows.py`.

Twenty traces admit thousands of tests that get every label right. The one to trust is the one whose
threshold leaves the most room: its *margins*, the distances of the traces' features from the
threshold, are large compared with the spread of that feature. So an error is not counted as 0 or 1
here, but by a *soft loss* that fades as the margin grows.

If even the best test leaves much of that loss, three tests vote, and any two of them decide. Where
one is near its threshold, the others seldom are.

The constants were chosen by cross-validation, on the training parts of public data sets.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from ltlkit.logic.formula import Formula
from ltlkit.native.threads import map_on_threads
from ltlkit.problem.cost import Floats
from ltlkit.rules.numbers.focus import Focus
from ltlkit.rules.numbers.round_numbers import roundest
from ltlkit.rules.numbers.sweeps import least_columns, measure_separations
from ltlkit.rules.numbers.windows import WindowTests, window_tests

_SHORTLIST, _SHORTLIST_PER_KIND = 400, 40
"""How many features get a soft loss, in all and of those that differ only in their windows."""
_SOFTNESS = 0.3
"""In standard deviations of a feature: the margin at which the odds of an error fall e-fold."""
_WRONG_LABELS = 0.02
"""The presumed share of wrong labels, which caps the loss of any one trace."""
_THRESHOLDS = np.linspace(-1.5, 1.5, 61)
"""The thresholds that are tried, in standard deviations from a feature's mean."""
_NATS_FOR_WIDTH = 0.4
"""A window is worth this much more for each factor e in width, as it forgives a shift in time."""
_OWN_SHARE = 0.3
"""How much a voter's own score counts, beside the loss of the vote."""
_CLEAR_LOSS = 0.08
"""In nats per trace. If the best test has less soft loss than this, there is no vote."""
_ROUNDING = 0.1
"""In standard deviations. A threshold may move this far to become a round number."""
_PLAIN_TEST_SIZE = 2
"""The size of `F[l,h] x > t`. A vote writes two of its tests twice, so those may be no larger."""


@dataclass(frozen=True)
class _Voter:
    test: Formula
    margins: Floats
    """For each trace, in standard deviations: above 0 if the test gets it right."""
    score: float


def by_margin(focus: Focus, signals: tuple[str, ...]) -> list[tuple[Formula, ...]]:
    """List rulebooks, the most trusted first: a vote of three if that helps, and single tests."""
    voters = sorted(_voters(focus, signals), key=lambda voter: voter.score)
    singles: list[tuple[Formula, ...]] = [(voter.test,) for voter in voters]
    if not voters or _soft_loss(voters[0].margins) < _CLEAR_LOSS * len(focus.sample):
        return singles
    chosen = voters[:1]
    for _ in range(2):
        has_a_large_one = any(voter.test.tree_size > _PLAIN_TEST_SIZE for voter in chosen)
        others = [
            voter
            for voter in voters
            if all(voter.test is not other.test for other in chosen)
            and not (has_a_large_one and voter.test.tree_size > _PLAIN_TEST_SIZE)
        ]
        if not others:
            return singles
        together = sum(voter.margins for voter in chosen) + np.array([v.margins for v in others])
        is_positive = np.arange(len(focus.sample)) < focus.positives
        spread = np.where(is_positive, together, -together).std(axis=1, keepdims=True)
        own_scores = np.array([voter.score for voter in others])
        scores = _soft_loss(together / np.maximum(spread, 1e-9)) + _OWN_SHARE * own_scores
        chosen.append(others[int(scores.argmin())])
    a, b, c = sorted((voter.test for voter in chosen), key=lambda test: test.tree_size)
    # Together, these two rules say that at least two of a, b and c hold.
    return [(a | b, c | (a & b)), *singles]


def _soft_loss(margins: Floats) -> Floats:
    """Sum, along the last axis, minus the log of the chance that each label is predicted."""
    chance = (1 + np.tanh(margins / _SOFTNESS / 2)) / 2
    losses: Floats = -np.log(_WRONG_LABELS + (1 - 2 * _WRONG_LABELS) * chance).sum(axis=-1)
    return losses


def _voters(focus: Focus, signals: tuple[str, ...]) -> list[_Voter]:
    """Shortlist the features that set the classes furthest apart, and give each its threshold."""

    def most_separating(tests: WindowTests) -> Floats:
        """Give a table of separations, each with its kind and its window."""
        separations = np.empty((len(tests.kinds), len(tests.windows)))
        measure_separations(tests.sweep(), focus.positives, separations)
        rows = least_columns(-abs(separations), _SHORTLIST_PER_KIND)
        kinds = np.indices(rows.shape)[0]
        return np.dstack([separations[kinds, rows], kinds, rows]).reshape(-1, 3)

    if not (terms := window_tests(focus.sample, signals, of_shape=True)):
        return []
    tables = map_on_threads(most_separating, terms)
    owners, table = np.arange(len(terms)).repeat(list(map(len, tables))), np.concatenate(tables)
    (shortlist,) = least_columns(-abs(table[None, :, 0]), _SHORTLIST)
    return [
        _voter(focus, terms[owner], int(kind), int(row), above=separation > 0)
        for owner, (separation, kind, row) in zip(owners[shortlist], table[shortlist], strict=True)
        if separation
    ]


def _voter(focus: Focus, tests: WindowTests, kind: int, row: int, *, above: bool) -> _Voter:
    """Give one feature the threshold of least soft loss."""
    feature, window = tests.feature(kind, row).astype(float), tests.bound(row)
    mean, spread = float(feature.mean()), float(feature.std())
    side = np.where((np.arange(len(feature)) < focus.positives) == above, 1, -1)
    losses = _soft_loss(side * ((feature - mean) / spread - _THRESHOLDS[:, None]))
    best = mean + spread * float(_THRESHOLDS[losses.argmin()])
    threshold = _rounded(best, feature, _ROUNDING * spread)
    last = len(tests.readings) if window.high is None else window.high + 1
    score = float(losses.min()) - _NATS_FOR_WIDTH * log(last - window.low)
    test = tests.test(kind, window, threshold, above=above)
    return _Voter(test, side * (feature - threshold) / spread, score)


def _rounded(threshold: float, feature: Floats, reach: float) -> float:
    """Round a threshold without moving it far, or past any trace's feature."""
    low = feature[feature < threshold].max(initial=threshold - 2 * reach)
    high = feature[feature >= threshold].min(initial=threshold + 2 * reach)
    return roundest(float(low), float(high))
