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
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Column, Term
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.vocabulary import with_bound
from ltlkit.native.threads import map_on_threads
from ltlkit.rules.numbers.focus import Focus
from ltlkit.rules.numbers.literals import change, comparing, numbers_of
from ltlkit.rules.numbers.round_numbers import roundest
from ltlkit.rules.numbers.sweeps import Features, sweep_thresholds
from ltlkit.traces.sample import Sample

T = TypeVar("T")

_LAG_RATIO = 1.4
"""How much further each `diff` looks back than the one before."""
_HOLDS = (2, 4, 8, 16, 32)
"""The values of w in `G[0,w]` that are tried, up to a quarter of a trace."""
_SHIFTS_PER_WIDTH, _MOST_SHIFTS = 3, 100
"""Windows of one width start a third of that width apart, or a hundredth of a trace if more."""
_OPEN_WINDOWS = 16
"""About so many windows of the form `[l,inf]` are tried, with evenly spaced starts."""
_LAYOUTS_KEPT = 256
"""The same windows come up for every signal, and making them is slow."""
_TESTS_KEPT = 12
"""How many tests one call of `propose_windows` returns."""


@dataclass(frozen=True)
class WindowTests:
    """The tests that differ only in their windows and thresholds."""

    term: Term
    hold: int
    """The w of the inner operator, or 0 if there is none."""
    takes_greatest: bool
    windows: list[Bound]
    features: Features

    def test(self, row: int, threshold: float, *, above: bool) -> Formula:
        """Make the formula which says that a row's feature is above, or below, the threshold."""
        outer, inner = Op.ALWAYS, Op.EVENTUALLY
        if self.takes_greatest == above:
            outer, inner = inner, outer
        formula = comparing(self.term, ">" if above else "<", threshold)
        if self.hold:
            formula = with_bound(inner(formula), Bound(0, self.hold))
        window = self.windows[row]
        return formula if window.high == 0 else with_bound(outer(formula), window)

    def only(self, rows: list[int]) -> "WindowTests":
        """Keep the tests in these rows, and let go of the others' features."""
        windows = [self.windows[row] for row in rows]
        return replace(self, windows=windows, features=self.features[rows])


def pick_from_window_tests(
    pick: Callable[[WindowTests], Iterable[T]],
    sample: Sample,
    signals: tuple[str, ...],
    *,
    of_shape: bool,
) -> list[T]:
    """List all that `pick` yields for each group of tests. It is called on several threads.

    The tests are of each signal's level, and with `of_shape` also of its slopes and bends.
    """

    def picks_of(term_and_lag: tuple[Term, int]) -> list[T]:
        groups = _tests_of(sample, *term_and_lag, of_shape=of_shape)
        return [picked for tests in groups for picked in pick(tests)]

    by_term = map_on_threads(picks_of, _terms(sample, signals, of_shape=of_shape))
    return [picked for own in by_term for picked in own]


def _tests_of(sample: Sample, term: Term, lag: int, *, of_shape: bool) -> Iterator[WindowTests]:
    """Yield the tests of one term, which looks `lag` steps back."""
    length = int(sample.lengths.max())
    exists = np.arange(length) < sample.lengths[:, None]
    by_trace = np.full(exists.shape, np.nan, np.float32)
    with np.errstate(over="ignore"):
        by_trace[exists] = numbers_of(term, sample)
    values = np.ascontiguousarray(by_trace.T)
    for hold in 0, *(hold for hold in _HOLDS if of_shape and hold <= length / 4):
        for takes_greatest in (True, False):
            held = _held(values, hold, np.fmin if takes_greatest else np.fmax)
            features = _extremes(held, lag, takes_greatest=takes_greatest)
            yield WindowTests(term, hold, takes_greatest, _windows(length, lag), features)


def _terms(sample: Sample, signals: tuple[str, ...], *, of_shape: bool) -> list[tuple[Term, int]]:
    """List the signals, their changes and the changes of those, with the steps each looks back."""
    length, terms = int(sample.lengths.max()), list[tuple[Term, int]]()
    for signal in map(Column, signals):
        terms.append((signal, 0))
        lag = 1
        while of_shape and lag <= length / 2:
            terms.append((change(signal, lag), lag))
            if lag <= length / 4:
                terms.append((change(change(signal, lag), lag), 2 * lag))
            lag = max(lag + 1, round(lag * _LAG_RATIO))
    return terms


def _held(values: Features, hold: int, extreme: np.ufunc) -> Features:
    """Take the extreme of each step and the `hold` steps after it. Rows are steps."""
    held, covered = values.copy(), 1
    while covered <= hold:
        shift = min(covered, hold + 1 - covered)
        held[:-shift] = extreme(held[:-shift], held[shift:])
        covered += shift
    return held


def _extremes(values: Features, first: int, *, takes_greatest: bool) -> Features:
    """Take each trace's extreme in each of the windows that `_windows` lists."""
    extreme, if_empty = (np.maximum, -np.inf) if takes_greatest else (np.minimum, np.inf)
    extremes = np.where(np.isnan(values), np.float32(if_empty), values)
    open_starts, *by_width = _starts(len(values), first)
    pieces = extreme.reduceat(extremes, open_starts) if open_starts else extremes[:0]
    features = [extreme.accumulate(pieces[::-1])[::-1]]
    for doublings, starts in enumerate(by_width):
        # Row i of `extremes` covers the `width` steps from step i on.
        width = 2**doublings
        features.append(extremes[starts.start :: starts.step])
        extremes = extreme(extremes[:-width], extremes[width:])
    return np.concatenate(features)


@lru_cache(maxsize=_LAYOUTS_KEPT)
def _starts(length: int, first: int) -> list[range]:
    """List where windows start, from step `first` on: those without an end, then by width."""
    starts, width = [range(first, length, max(length // _OPEN_WINDOWS, 1))], 1
    while first + width < length:
        stride = max(width // _SHIFTS_PER_WIDTH, length // _MOST_SHIFTS, 1)
        starts.append(range(first, length - width + 1, stride))
        width *= 2
    return starts


@lru_cache(maxsize=_LAYOUTS_KEPT)
def _windows(length: int, first: int) -> list[Bound]:
    """List the windows that have these starts."""
    open_starts, *by_width = _starts(length, first)
    windows = [Bound(start, None) for start in open_starts]
    for doublings, starts in enumerate(by_width):
        windows += [Bound(start, start + 2**doublings - 1) for start in starts]
    return windows


def propose_windows(
    focus: Focus, signals: tuple[str, ...], price_of: Callable[[Formula], float], *, of_shape: bool
) -> list[Formula]:
    """List the best tests by misfit and price, no two of which differ in their numbers alone."""

    # Pricing needs the interpreter, so one thread does it while the other sorts.
    def best_with_prices(tests: WindowTests) -> Iterator[tuple[float, Formula]]:
        for misfit, test in _best_in_each_direction(tests, focus):
            yield misfit + price_of(test), test

    scored = pick_from_window_tests(best_with_prices, focus.sample, signals, of_shape=of_shape)
    return [test for _, test in sorted(scored, key=lambda pair: pair[0])[:_TESTS_KEPT]]


def _best_in_each_direction(tests: WindowTests, focus: Focus) -> Iterator[tuple[float, Formula]]:
    """Yield the best test with `>` and the best with `<`, each after its misfit."""
    order = tests.features.argsort(axis=1)
    misfits, cuts = np.zeros((len(order), 2)), np.zeros((len(order), 2), np.int64)
    sweep_thresholds(tests.features, order, focus.misfits, misfits, cuts)
    for direction, row in enumerate(misfits.argmin(axis=0).tolist()):
        if np.isfinite(misfits[row, direction]):
            cut = cuts[row, direction]
            threshold = threshold_between(*tests.features[row, order[row, cut - 1 : cut + 1]])
            yield misfits[row, direction], tests.test(row, threshold, above=direction == 0)


def threshold_between(below: float, above: float) -> float:
    """Pick a round number between two features. An empty window has an infinite feature."""
    finite = [float(feature) for feature in (below, above) if np.isfinite(feature)] or [0.0]
    room = abs(finite[0]) + 1
    low = float(below) if np.isfinite(below) else finite[0] - room
    return roundest(low, float(above) if np.isfinite(above) else finite[0] + room)
