"""Finds the rate at which each atom's cells flip, from the patterns that are rarely seen.

The higher the rate that `counts.py` subtracts, the lower each count. A true count cannot be
negative, so the first pattern to go clearly below 0 sets a *limit* on the rate. The counts of the
rules reach 0 just before that, at the true rate, while a tendency would need more:

    rate                                    0%     1%     2%     3%
    a, then !b  (a rule, with 2% noise)    200    100      0   -100    the limit is about 2.5%
    c, then !d  (a tendency)               600    500    400    300

The rate is raised in this way for all atoms together, for each atom alone, which finds a flaky
sensor, and for all but those that set the limit, which spares a clean one.
"""

from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import takewhile
from math import sqrt
from typing import NamedTuple

import numpy as np

from ltlkit.problem.cost import Floats
from ltlkit.rules.long_runs.counts import TrueCounts
from ltlkit.rules.long_runs.patterns import Pattern, cell, conditions_in, opposite
from ltlkit.rules.long_runs.recording import MANY_FLIPS, Recording
from ltlkit.rules.long_runs.search import Rare, deficit, most_varied
from ltlkit.semantics.bits import Flags

_RATES = np.geomspace(0.00005, 0.1, 156)
"""Those that are tried. Beyond 10%, noise cannot be told from a tendency."""
_MOST_FOR_ALL = 0.065
"""For several atoms at once. With more, a lone tendency of 85% would pass for a rule."""
_PATTERNS, _PATTERNS_FOR_SUSPECTS = 600, 200
_RARE_ENOUGH = 0.7
"""A pattern is of use if it is seen at most this share of the times that were expected."""
_FEWEST_RIVALS = 25
"""With this, the first pattern sets a limit at 2.5 standard errors below 0, and the last at 3.6."""
_SIMPLE_SPANS, _NATS_PER_EXTRA_SPAN = 3, 3.0
_LEADING, _NATS_IF_LEADING = 3, 1.5
"""An atom is not taken for flaky if one of its very clearest patterns speaks against that, or a
plain rule without any exception."""
_FEW_FLIPS = int(_RATES.searchsorted(0.01))
_AT_ALL, _CLEARLY, _CLEARLY_BESIDE_OTHER_NOISE = 0.3, 3.5, 6.5
"""By so many standard errors a higher rate has to lower a count, to be believed."""
_MOST_CELLS_TO_BLAME = 8
"""A larger pattern is more likely a tendency than a sign of a flaky atom."""
_MOST_OF_ITS_SIGNAL = 0.45
"""No more of an atom's rarer value is put down to its own noise. Stray pulses look the same."""
_GROUPS = 3


class _Rise(NamedTuple):
    """What raising the rate of some atoms comes to."""

    rate: float
    """0 if no rule calls for a higher one."""
    support: float
    """In standard errors: how clearly the best pattern calls for it."""
    at_the_limit: frozenset[int]
    """The conditions of the patterns that allow no more."""


def noise_rates(recording: Recording, found: Sequence[Rare]) -> dict[str, float]:
    """Give the rate for each condition that may flip. Those come first in a recording."""
    flipping = list(takewhile(lambda one: one.may_flip, recording.conditions))
    atoms = [condition.name for condition in flipping]
    rare = (one for one in found if one.seen <= _RARE_ENOUGH * one.expected)
    patterns = [one.pattern for one in most_varied(rare, _PATTERNS)]
    # A slow atom's blips are nearly all noise, so they set a tight limit.
    for literal in range(2 * len(atoms)):
        blip = cell(0, opposite(literal)), cell(1, literal), cell(2, opposite(literal))
        patterns += [blip, (cell(0, literal),)]

    # An enumeration comes from software more often than from a sensor, so it is judged alone.
    plain = {number for number, condition in enumerate(flipping) if not condition.test}
    fit, group = _Fit(recording, patterns, np.zeros(len(atoms))), set(plain)
    for number in range(_GROUPS):
        if 2 * len(group) < len(plain) or not group:
            break
        rise = fit.rise(group)
        fit, group = fit.raised(group, rise.rate), group - rise.at_the_limit
        if number == 0:
            fit = _with_flaky_atoms(fit)
            group -= set(np.flatnonzero(fit.rates > rise.rate).tolist())
        if not rise.at_the_limit:
            break
    return dict(zip(atoms, fit.rates.tolist(), strict=True))


def _with_flaky_atoms(fit: "_Fit") -> "_Fit":
    """Raise single atoms, each time the one for which that is clearest."""
    suspects = fit.suspects()
    while rises := {one: rise for one in suspects if (rise := fit.rise({one})).rate}:
        flakiest = max(rises, key=lambda one: rises[one].support)
        fit, suspects = fit.raised({flakiest}, rises[flakiest].rate), rises.keys() - {flakiest}
    return fit


class _Fit:
    """Some rates, and what the patterns say about higher ones."""

    def __init__(self, recording: Recording, patterns: list[Pattern], rates: Floats) -> None:
        self._recording, self._patterns, self.rates = recording, patterns, rates

    def raised(self, atoms: Collection[int], rate: float) -> "_Fit":
        rates = self.rates.copy()
        rates[list(atoms)] = rates[list(atoms)].clip(rate)
        return _Fit(self._recording, self._patterns, rates) if rate else self

    def suspects(self) -> set[int]:
        """Find the atoms whose noise alone could explain a simple pattern that is still seen."""
        found = set[int]()
        for pattern in list(filter(_can_blame, self._patterns))[:_PATTERNS_FOR_SUSPECTS]:
            for one in conditions_in(pattern) - found if self._is_seen(pattern) else ():
                if one < len(self.rates) and self._errors(pattern, {one}).min() < 0:
                    found.add(one)
        return found

    def _is_seen(self, pattern: Pattern) -> bool:
        values = self._counts.values(pattern)
        return bool(values.sum() > self._least_support() * np.sqrt(values @ values))

    def _least_support(self) -> float:
        return _CLEARLY_BESIDE_OTHER_NOISE if self.rates.any() else _AT_ALL

    def rise(self, atoms: set[int]) -> _Rise:
        """Find the rate for these atoms at which the rules' counts are 0, if within the limit."""
        patterns = [pattern for pattern in self._patterns if atoms & conditions_in(pattern)]
        errors = np.array([self._errors(pattern, atoms) for pattern in patterns])
        objects = errors < -_limits(patterns, errors[:, 0] <= 0, is_alone=len(atoms) == 1)[:, None]
        allowed = int(np.append(objects.any(axis=0), True).argmax())
        objecting = np.flatnonzero(objects[:, allowed : allowed + 1].any(axis=1))
        at_the_limit = frozenset[int]().union(*(conditions_in(patterns[n]) for n in objecting))

        is_alone = len(atoms) == 1
        may_call = list(map(_can_blame if is_alone else _is_a_relation, patterns))
        if is_alone:
            allowed = min(allowed, int(_RATES.searchsorted(self._most_plausible(*atoms))))
        else:
            allowed = min(allowed, int(_RATES.searchsorted(_MOST_FOR_ALL)))
        now = min(int(_RATES.searchsorted(self.rates[list(atoms)].min())), len(_RATES) - 1)
        zeros = np.column_stack([errors <= 0, np.ones(len(errors), bool)]).argmax(axis=1)
        support = np.where((zeros < allowed) & may_call, errors[:, now], 0)
        # A few stray flips cannot show clearly, but one of an atom's best patterns may have them.
        has_strays = is_alone & (np.arange(len(patterns)) < _LEADING) & (zeros < _FEW_FLIPS)
        support[(support < self._least_support()) | ((support < _CLEARLY) & ~has_strays)] = 0
        if is_alone and self.rates.any():
            # Stray pulses of one value are likelier than a second source of noise.
            calling = (patterns[number] for number in np.flatnonzero(support))
            own = ([span.literal for span in one if span.condition in atoms] for one in calling)
            support *= len({literals[0] for literals in own if len(literals) == 1}) == 2
        if not support.any():
            return _Rise(0, 0, at_the_limit)
        # The median, in which the clearest patterns count by far the most.
        order = np.argsort(zeros, kind="stable")
        weights = np.cumsum(support[order] ** 4)
        middle = order[weights.searchsorted(weights[-1] / 2)]
        return _Rise(
            float(_RATES[zeros[middle] - 1 : zeros[middle] + 1].mean()), support.max(), at_the_limit
        )

    def _most_plausible(self, atom: int) -> float:
        rarer = min(self._recording.holds[2 * atom + value].sum() for value in (0, 1))
        return float(_MOST_OF_ITS_SIGNAL * rarer / self._recording.steps)

    def _errors(self, pattern: Pattern, atoms: Collection[int]) -> Floats:
        """Give a pattern's count in standard errors, with these atoms at each of `_RATES`.

        The product of counts.py falls by -e / (1 - e) with each cell that differs. So it is enough
        to know how many positions are one flip away, two flips and so on.
        """
        flips = self._recording.flips_to([span for span in pattern if span.condition in atoms])
        if rest := [span for span in pattern if span.condition not in atoms]:
            values = self._counts.values(rest)
            by_flips = [values * (flips == number) for number in range(MANY_FLIPS)]
            sums = np.array([one.sum() for one in by_flips])
            squares = np.array([one @ one for one in by_flips])
        else:
            sums = squares = np.array([np.count_nonzero(flips == n) for n in range(MANY_FLIPS)])
        counts = _FACTORS @ sums
        spread = _FACTORS**2 @ squares + 1e-9
        # Seeing none of six is far rarer than a normal distribution would have it.
        below = -np.sqrt(2 * deficit(spread, spread - counts))
        # One flip in a longer span tends to make two exceptions.
        clumps = 1 if _cells(pattern) == len(pattern) else 2
        errors: Floats = np.where(counts < 0, below, counts / np.sqrt(spread + 1)) / sqrt(clumps)
        return errors

    @cached_property
    def _counts(self) -> TrueCounts:
        names = (condition.name for condition in self._recording.conditions)
        return TrueCounts(self._recording, dict(zip(names, self.rates.tolist(), strict=False)))


_FACTORS = (-_RATES / (1 - _RATES))[:, None] ** np.arange(MANY_FLIPS)


def _limits(patterns: list[Pattern], is_never_seen: Flags, *, is_alone: bool) -> Floats:
    """Give the standard errors by which each count may be below 0, as the search favours luck.

    The further down the list a pattern is, and the larger, the more others could have been there.
    """
    nats = np.log(np.arange(len(patterns)) + _FEWEST_RIVALS)
    if is_alone:
        is_a_pair = np.array([len(pattern) == 2 for pattern in patterns])
        nats[is_a_pair & is_never_seen] = nats[:_LEADING] = _NATS_IF_LEADING
    extra_spans = np.array([max(len(pattern) - _SIMPLE_SPANS, 0) for pattern in patterns])
    limits: Floats = np.sqrt(2 * (nats + _NATS_PER_EXTRA_SPAN * extra_spans))
    return limits


def _cells(pattern: Pattern) -> int:
    return sum(span.steps for span in pattern)


def _is_a_relation(pattern: Pattern) -> bool:
    """Tell whether a pattern can show noise. One atom alone may just be jumpy."""
    return len(conditions_in(pattern)) > 1


def _can_blame(pattern: Pattern) -> bool:
    """Tell whether a pattern can show a flaky atom. After a long cause, a tendency is likelier."""
    last_start = max(span.start for span in pattern)
    has_a_long_cause = any(span.steps > 1 and span.start < last_start for span in pattern)
    is_small = _cells(pattern) <= _MOST_CELLS_TO_BLAME
    return _is_a_relation(pattern) and is_small and not has_a_long_cause
