"""Tests of one signal in a window of steps, such as `F[10,20] x < 31`.

Such a test compares one number of each trace, its *feature*, with a threshold:

    test                         feature
    G[l,h] x > t                 the least value of x in the window
    F[l,h] x > t                 the greatest
    F[l,h] G[0,w] x > t          the greatest of the least values in each w + 1 steps in a row

In the last, w is the *hold*: for how many further steps the comparison must stay true.

The negation of each is a test too, with `<` and with F and G swapped. So one sort of the traces by
a feature scores all its thresholds, in both directions. Windows come in widths of 1, 2, 4 and so
on, since each width follows from the one before in one pass. Tuning moves their ends later.

There are millions of tests, so they are scored and priced in arrays. Only the winners become
formulas.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Column, Term
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.vocabulary import with_bound
from ltlkit.native.threads import map_on_threads
from ltlkit.problem.cost import Floats, Prices
from ltlkit.rules.numbers.focus import Focus
from ltlkit.rules.numbers.literals import change, comparing, numbers_of
from ltlkit.rules.numbers.round_numbers import roundest
from ltlkit.rules.numbers.sweeps import Features, Sweep, compute_features, sweep_thresholds
from ltlkit.traces.sample import Sample

_LAG_RATIO = 1.4
"""How much further each `diff` looks back than the one before."""
_HOLDS = (2, 4, 8, 16, 32)
"""The values of w in `G[0,w]` that are tried, up to a quarter of a trace."""
_SHIFTS_PER_WIDTH, _MOST_SHIFTS = 3, 100
"""Windows of one width start a third of that width apart, or a hundredth of a trace if more."""
_OPEN_WINDOWS = 16
"""About so many windows of the form `[l,inf]` are tried, with evenly spaced starts."""
_LAYOUTS_KEPT = 256
"""The same windows come up for every signal."""
_TESTS_KEPT = 12
"""How many tests one call of `propose_windows` returns."""


@dataclass(frozen=True)
class WindowTests:
    """The tests of one term. Each is known by its row in `kinds` and its row in `windows`."""

    signal: str
    lags: tuple[int, ...]
    """How far each `diff` of the term looks back: none for a level, and two for a bend."""
    readings: Floats
    """The signal, with a row for each step and a column for each trace. NaN pads the short ones."""
    kinds: Numbers
    windows: Numbers
    """`Sweep` says what these two hold. A window that is as wide as the traces has no end."""

    def sweep(self) -> Sweep:
        """Compute the term, for the kernels. It is not kept, as all terms would fill the memory."""
        numbers, values = self.readings, np.full(self.readings.shape, np.nan, np.float32)
        with np.errstate(all="ignore"):
            for lag in self.lags:
                numbers = numbers[lag:] - numbers[:-lag]
            values[sum(self.lags) :] = numbers
        return Sweep.of(values, self.kinds, self.windows)

    def feature(self, kind: int, row: int) -> Features:
        """Compute the number that one test compares with its threshold, for each trace."""
        sweep = replace(self, windows=self.windows[row : row + 1]).sweep()
        compute_features(sweep, kind)
        return sweep.features.flatten()

    def bound(self, row: int) -> Bound:
        start, width = self.windows[row].tolist()
        return Bound(start, start + width - 1 if width < len(self.readings) else None)

    def test(self, kind: int, window: Bound, threshold: float, *, above: bool) -> Formula:
        """Make the formula which says that a feature is above, or below, the threshold."""
        hold, takes_greatest = self.kinds[kind].tolist()
        outer, inner = Op.ALWAYS, Op.EVENTUALLY
        if takes_greatest == above:
            outer, inner = inner, outer
        term: Term = Column(self.signal)
        for lag in self.lags:
            term = change(term, lag)
        formula = comparing(term, ">" if above else "<", threshold)
        if hold:
            formula = with_bound(inner(formula), Bound(0, hold))
        return formula if window.high == 0 else with_bound(outer(formula), window)


def window_tests(sample: Sample, signals: Sequence[str], *, of_shape: bool) -> list[WindowTests]:
    """List the tests of each signal's level, and with `of_shape` also of its slopes and bends."""
    length, found = int(sample.lengths.max()), []
    holds = 0, *(hold for hold in _HOLDS if of_shape and hold <= length / 4)
    kinds = np.array([(hold, greatest) for hold in holds for greatest in (True, False)], np.int64)
    exists = np.arange(length) < sample.lengths[:, None]
    for signal in signals:
        readings = np.full((length, len(sample)), np.nan)
        readings.T[exists] = numbers_of(Column(signal), sample)
        for lags in _lags(length) if of_shape else [()]:
            found.append(WindowTests(signal, lags, readings, kinds, _windows(length, sum(lags))))
    return found


def _lags(length: int) -> list[tuple[int, ...]]:
    """List the lags of a signal's level, and of its slopes and bends."""
    lags, lag = list[tuple[int, ...]]([()]), 1
    while lag <= length / 2:
        lags += [(lag,), (lag, lag)] if lag <= length / 4 else [(lag,)]
        lag = max(lag + 1, round(lag * _LAG_RATIO))
    return lags


@lru_cache(maxsize=_LAYOUTS_KEPT)
def _windows(length: int, first: int) -> Numbers:
    """List the windows that start at step `first` or later: those without an end, then by width."""
    whole, stride = 2 ** length.bit_length(), max(length // _OPEN_WINDOWS, 1)
    windows, width = [(start, whole) for start in range(first, length, stride)], 1
    while first + width < length:
        stride = max(width // _SHIFTS_PER_WIDTH, length // _MOST_SHIFTS, 1)
        windows += [(start, width) for start in range(first, length - width + 1, stride)]
        width *= 2
    return np.array(windows, np.int64)


def propose_windows(
    focus: Focus, signals: Sequence[str], prices: Prices, *, of_shape: bool
) -> list[Formula]:
    """List the best tests by misfit and price, no two of which differ in their numbers alone."""

    def best_cuts(tests: WindowTests) -> Floats:
        cuts = np.empty((len(tests.kinds), 2, 4))
        sweep_thresholds(tests.sweep(), focus.misfits, cuts)
        return cuts

    if not (terms := window_tests(focus.sample, signals, of_shape=of_shape)):
        return []
    cuts = np.array(map_on_threads(best_cuts, terms))
    rows = cuts[..., 1].astype(np.int64)
    # Rounded, so that among equals the earlier and plainer test wins.
    scores = (cuts[..., 0] + _prices_of(terms, rows, prices)).round(9)
    winners = []
    for place in scores.argsort(axis=None, kind="stable")[:_TESTS_KEPT]:
        term, kind, side = at = tuple(map(int, np.unravel_index(place, scores.shape)))
        if np.isfinite(scores[at]):
            window, threshold = terms[term].bound(rows[at]), threshold_between(*cuts[at][2:])
            winners.append(terms[term].test(kind, window, threshold, above=side == 0))
    return winners


def _prices_of(terms: Sequence[WindowTests], rows: Numbers, prices: Prices) -> Floats:
    """Price the test in each of these windows, which are given by term, kind and direction.

    Signals and lags all cost the same. So one formula stands for many, and their windows are added.
    """
    examples = {len(tests.lags): tests for tests in terms}

    @cache
    def of_example(diffs: int, window: Bound) -> list[list[float]]:
        tests = examples[diffs]
        return [
            [prices(tests.test(kind, window, 0, above=above)) for above in (True, False)]
            for kind in range(len(tests.kinds))
        ]

    at_all_steps, at_step_zero = (
        np.array([of_example(len(tests.lags), window) for tests in terms])
        for window in (Bound(), Bound(0, 0))
    )
    windows = np.array([tests.windows[own] for tests, own in zip(terms, rows, strict=True)])
    starts, widths = np.moveaxis(windows, -1, 0)
    ends, has_an_end = starts + widths - 1, widths < len(terms[0].readings)
    for_bounds = (starts > 0) * prices.of_ends(starts) + has_an_end * prices.of_ends(ends)
    return np.where(ends == 0, at_step_zero, at_all_steps + for_bounds)


def threshold_between(below: float, above: float) -> float:
    """Pick a round number between two features. An empty window has an infinite feature."""
    finite = [float(feature) for feature in (below, above) if np.isfinite(feature)] or [0.0]
    room = abs(finite[0]) + 1
    low = float(below) if np.isfinite(below) else finite[0] - room
    return roundest(low, float(above) if np.isfinite(above) else finite[0] + room)
