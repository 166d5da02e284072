"""Lists the *literals*: the simplest statements about one step, from which rules are built.

They are the atoms, their negations, and comparisons of each signal with a few rough thresholds.
"""

from math import ceil, log10

import numpy as np

from ltlkit.logic.comparisons import Arithmetic, Column, Comparison, Term
from ltlkit.logic.formula import Formula, atom
from ltlkit.problem.cost import Floats
from ltlkit.rules.numbers.round_numbers import roundest
from ltlkit.semantics.comparisons import values_of
from ltlkit.traces.sample import Sample

_MOST_COMPARISONS = 160
"""Pairs of literals are tried, so with many signals each gets fewer thresholds."""
_SHARE_FOR_CHANGES = 1 / 4
"""Of a signal's thresholds, this share is for its change from step to step."""
_QUANTILES = (0.5, 0.85, 0.15, 0.7, 0.3, 0.93, 0.07, 0.78, 0.22, 0.6, 0.4)
"""Where the thresholds lie among a term's values. The list is cut short if signals are many."""
_EXTREMES = np.array([0.01, 0.5])
"""Further thresholds: these quantiles of the traces' minima, and their mirror images for maxima."""
_BEFORE_EXTREMES = 3
"""How many of `_QUANTILES` rank before those further thresholds."""
_VALUES_PER_SLACK = 300
"""To become round, a threshold may move past one in so many of a term's distinct values."""
_TRUSTED_DIGITS = 11
"""The significant digits that are kept. A float has about 16, and a subtraction loses some."""


def change(term: Term, steps: int = 1) -> Term:
    """Make the term for `diff(term, steps)`."""
    return Arithmetic("diff", (term, float(steps)))


def numbers_of(term: Term, sample: Sample) -> Floats:
    """Compute a term at each step, with NaN where it has no value."""
    numbers, undefined, _ = values_of(term, sample)
    known: Floats = np.where(undefined, np.nan, numbers)
    return known


def comparing(term: Term, comparator: str, threshold: float) -> Formula:
    """Make the formula `term comparator threshold`, such as `x > 3`."""
    return atom(Comparison(term, comparator, float(threshold)))


def literals_of(sample: Sample, signals: tuple[str, ...]) -> list[Formula]:
    """List each atom and its negation, and comparisons of each signal in both directions."""
    literals = [literal for name in sample.atoms for literal in (atom(name), ~atom(name))]
    for name in signals:
        allowed = _MOST_COMPARISONS // (2 * len(signals))
        for_changes = int(allowed * _SHARE_FOR_CHANGES)
        counts = {Column(name): max(allowed - for_changes, 1), change(Column(name)): for_changes}
        for term, count in counts.items():
            for threshold in _grid(numbers_of(term, sample), sample)[:count]:
                literals += [comparing(term, comparator, threshold) for comparator in "><"]
    return literals


def _grid(numbers: Floats, sample: Sample) -> list[float]:
    """Spread thresholds over a term's values, the most useful first.

    Besides quantiles over all steps, there are those of the positive traces' least and greatest
    values. They are for limits and for short spikes, which few steps come near.
    """
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)
    levels = np.unique(without_float_noise(numbers[~np.isnan(numbers)]))
    if len(levels) < 2:
        return []
    spots = list(np.nanquantile(numbers, _QUANTILES))
    is_positive = np.array([label is not False for label in sample.labels])
    for extreme, quantiles in (np.fmin, _EXTREMES), (np.fmax, 1 - _EXTREMES):
        extremes = extreme.reduceat(numbers, sample.starts)[is_positive]
        if not np.isnan(extremes).all():
            spots[_BEFORE_EXTREMES:_BEFORE_EXTREMES] = np.nanquantile(extremes, quantiles)
    # Each threshold lies between two distinct values, and may pass a few others to become round.
    slack = len(levels) // _VALUES_PER_SLACK
    above = levels.searchsorted(spots).clip(1 + slack, len(levels) - 1 - slack).tolist()
    thresholds = (
        roundest(float(levels[at - 1 - slack]), float(levels[at + slack])) for at in above
    )
    return list(dict.fromkeys(thresholds))


def without_float_noise(numbers: Floats) -> Floats:
    """Round away the last digits, in which 7.3 - 7.2 differs from 0.4 - 0.3."""
    largest = float(abs(numbers[np.isfinite(numbers)]).max(initial=0))
    return numbers.round(_TRUSTED_DIGITS - ceil(log10(largest))) if largest > 1e-200 else numbers


def has_only_levels(rule: Formula) -> bool:
    """Tell whether a rule's only numbers are thresholds on the signals themselves."""
    has_a_diff = any(comparison.looks_back for comparison in rule.comparisons)
    return not has_a_diff and not any(part.bound for part in rule.subformulas())


def is_plain(rule: Formula) -> bool:
    """Tell whether a rule has neither a `diff` nor a window that starts late."""
    starts_late = any(part.bound and part.bound.low for part in rule.subformulas())
    return not starts_late and not any(comparison.looks_back for comparison in rule.comparisons)
