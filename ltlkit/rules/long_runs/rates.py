"""Finds the rate at which each atom's cells flip, from the patterns that are rarely seen.

A pattern that never truly occurs is seen where one flip makes it. So it is seen about

    rate of a * near misses at a  +  rate of b * near misses at b  +  ...

times, and any other pattern more often than that. This gives an equation for each rule, and an
inequality for each other pattern. Which patterns are rules is not known yet, so they are tried one
by one, the rarest first. A pattern is taken for a rule if rates that explain it are still likely.

Each atom flips at a common rate plus an excess of its own, and each of those is 0 unless it pays
for itself. To tell which atom of a rule flips, a pattern's positions are split by which of its
cells, if any, differs from the steps before and after it, as a flipped cell of a slow atom does.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from math import prod
from typing import NamedTuple

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.problem.cost import Floats
from ltlkit.rules.long_runs.counts import TrueCounts
from ltlkit.rules.long_runs.patterns import Pattern, cell, conditions_in, opposite, simplest
from ltlkit.rules.long_runs.recording import Recording
from ltlkit.rules.long_runs.search import Rare, deficit, most_varied
from ltlkit.semantics.bits import Flags

_PATTERNS = 400
_NATS_FOR_A_CELL = 12.0
"""A cell stays in a pattern if it makes that so much rarer, for its near misses."""
_RATE_IF_DOUBLED = 0.4
"""A pattern that repeats a cell of a rule shows about this share of the rate, by two flips."""
_OBJECTIONS = 20
_RARE_ENOUGH = 0.6
"""A pattern is of use if it is seen at most this share of the times that were expected."""
_NATS_FOR_A_RULE = 15.0
"""How much less likely the rates may become, for one more pattern to be a rule."""
_NATS_PER_RATE, _NATS_FOR_WHICH_ATOM, _NATS_PER_UNIT = 2.0, 3.0, 100.0
"""A rate costs the first for not being 0, the second if it is an excess, and the third times
itself. So a single rule can put about 8% of an atom's cells down to noise, but no more."""
_NATS_OF_LUCK = 2.0
"""Among hundreds of patterns, some are this much too rare by chance."""
_MOST_PRECISE = 60
"""No count weighs more than one of this size, as the equations hold only approximately."""
_VOUCHING = 0.1
"""Rules vouch for an atom if they have this share of a new pattern's near misses at it."""
_TRUST_IN_A_SURPLUS = 0.7
"""In the end, a count that is too high has this weight, as some tendencies pass for rules."""
_MOST_CELLS_TO_BLAME = 8
"""A larger pattern alone is more likely a tendency than a sign of a flaky atom."""
_HIGHEST_RATE = 0.15
_ITERATIONS, _MOST_ROUNDS, _SETTLED = 10, 3, 0.12


class _Counts(NamedTuple):
    """For each part of a pattern's positions: what was seen, and what would be for each rate."""

    seen: Floats
    per_rate: Floats
    """The first column is for the common rate, and the others are for each atom's excess."""
    weights: Floats


@dataclass(frozen=True)
class _Equations:
    counts: _Counts
    is_exact: Flags
    """Which rows belong to rules. The others may have been seen more often than noise explains."""

    def nats(self, rates: Floats) -> float:
        """Give minus the log of how likely the rates are, for Poisson counts."""
        price = _NATS_PER_RATE * np.count_nonzero(rates) + _NATS_PER_UNIT * rates.sum()
        price += _NATS_FOR_WHICH_ATOM * np.count_nonzero(rates[1:])
        return float(self._misfits(self.counts.per_rate @ rates + 1e-9).sum() + price)

    def _misfits(self, expected: Floats) -> Floats:
        seen, _, weights = self.counts
        nats = weights * (expected - seen + seen * np.log((seen + 1e-9) / expected))
        if_too_rare = (nats - _NATS_OF_LUCK).clip(0) * (expected > seen)
        return np.where(self.is_exact, nats, if_too_rare)

    def fitted(self, rates: Floats, trust: float = 1.0) -> Floats:
        """Improve the rates that are not 0, by expectation maximisation."""
        seen, per_rate, weights = self.counts
        for _ in range(_ITERATIONS):
            expected = per_rate @ rates + 1e-9
            binding = weights * (self._misfits(expected) > 0) * np.where(expected > seen, 1, trust)
            ratios = (binding * seen / expected) @ per_rate / (binding @ per_rate + _NATS_PER_UNIT)
            # A whole step would leap to and fro over an inequality.
            rates = np.minimum(rates * ratios**0.7, _HIGHEST_RATE)
        return rates


def noise_rates(recording: Recording, found: Sequence[Rare]) -> dict[str, float]:
    """Give the rate for each atom."""
    atoms = len(recording.sample.atoms)
    relations = _relations(recording, found)
    # An atom alone proves no noise, as it may be rare or jumpy. But it sets a limit.
    blips = [
        (cell(0, opposite(one)), cell(1, one), cell(2, opposite(one))) for one in range(2 * atoms)
    ]
    limits = [*blips, *((cell(0, literal),) for literal in range(2 * atoms))]
    rates = dict.fromkeys(recording.sample.atoms, 0.0)
    # The first round ignores that two flips may come together. Each later one corrects for that.
    for _ in range(_MOST_ROUNDS if relations else 0):
        counts = [_counts(one, recording, rates) for one in (*relations, *limits)]
        fitted = _likeliest(counts, relations)
        before, after = np.array(list(rates.values())), fitted[0] + fitted[1:]
        after[after < 1 / recording.steps] = 0
        rates = dict(zip(rates, after.tolist(), strict=True))
        objections = _objections(found, TrueCounts(recording, rates), blamed=fitted[1:] > 0)
        limits += objections
        if np.allclose(before, after, rtol=_SETTLED, atol=0) and not objections:
            break
    return rates


def _objections(found: Sequence[Rare], counts: TrueCounts, blamed: Flags) -> list[Pattern]:
    """Find the patterns whose true counts are most clearly below 0, if these atoms are flaky."""
    suspects, shortfalls = set(np.flatnonzero(blamed).tolist()), {}
    for rare in found:
        if rare.seen <= _RARE_ENOUGH * rare.expected and suspects & conditions_in(rare.pattern):
            by_noise = rare.seen - float(counts.values(rare.pattern).sum())
            shortfalls[rare.pattern] = float(deficit(np.array(rare.seen), np.array(by_noise)))
    worst = sorted(shortfalls, key=lambda pattern: -shortfalls[pattern])[:_OBJECTIONS]
    return [pattern for pattern in worst if shortfalls[pattern] > _NATS_FOR_A_CELL]


def _relations(recording: Recording, found: Sequence[Rare]) -> list[Pattern]:
    """List the rare patterns that relate an atom to another condition, and could show its noise."""
    count_by_flips = cache(recording.count_by_flips)

    def is_as_rare(pattern: Pattern, simpler: Pattern) -> bool:
        """Among thousands of needless cells, the search finds those that dodge the noise."""
        (seen, near), (more_seen, more_near) = map(count_by_flips, (pattern, simpler))
        expected = near * more_seen / max(more_near, 1)
        if {span.literal for span in simpler} == {span.literal for span in pattern}:
            expected *= _RATE_IF_DOUBLED
        return bool(deficit(np.array(seen), np.array(expected)) < _NATS_FOR_A_CELL)

    def is_a_relation(pattern: Pattern) -> bool:
        conditions = conditions_in(pattern)
        return len(conditions) > 1 and min(conditions) < len(recording.sample.atoms)

    rare = (one for one in found if one.seen <= _RARE_ENOUGH * one.expected)
    best = (one.pattern for one in most_varied(rare, _PATTERNS))
    simple = (simplest(pattern, partial(is_as_rare, pattern)) for pattern in best)
    return list(filter(is_a_relation, dict.fromkeys(simple)))


def _likeliest(counts: Sequence[_Counts], relations: Sequence[Pattern]) -> Floats:
    """Take the relations for rules one at a time, and give the rates that explain those taken."""
    all_counts = _Counts(*map(np.concatenate, zip(*counts, strict=True)))
    owners = np.repeat(np.arange(len(counts)), [len(one.seen) for one in counts])
    equations = _Equations(all_counts, np.zeros(len(owners), bool))
    rates = np.zeros(all_counts.per_rate.shape[1])
    highest = _highest_rates(all_counts)
    is_tangled = [sum(span.steps for span in one) > _MOST_CELLS_TO_BLAME for one in relations]
    needed = [
        (one.seen.sum() + 3) / (one.per_rate[:, 0].sum() + 1) for one in counts[: len(relations)]
    ]
    for number in np.argsort(needed, kind="stable").tolist():
        seen, per_rate = counts[number].seen.sum(), counts[number].per_rate.sum(axis=0)
        if seen > per_rate[1:] @ highest[1:]:
            continue
        limit = equations.nats(rates) + _NATS_FOR_A_RULE
        trial = _Equations(all_counts, equations.is_exact | (owners == number))
        if trial.nats(rates) < limit - _NATS_FOR_A_RULE + _NATS_PER_RATE:
            equations = trial
            continue
        # An atom that rules have shown to be as good as the others is not blamed for a tendency.
        is_vouched_for = equations.is_exact @ all_counts.per_rate > _VOUCHING * per_rate
        is_vouched_for &= rates[0] > 0
        is_blameless = (is_vouched_for | is_tangled[number]) & (rates == 0)
        starts = _starts(rates, np.where(is_blameless, 0, highest), per_rate, seen)
        best = min(map(trial.fitted, starts), key=trial.nats, default=rates)
        if trial.nats(best) < limit:
            equations, rates = trial, best
    rates = equations.fitted(rates, _TRUST_IN_A_SURPLUS)
    if excesses := rates[1:][rates[1:] > 0].tolist():
        shared = min(excesses)
        evener = np.append(rates[0] + shared, (rates[1:] - shared).clip(0))
        rates = min(equations.fitted(evener, _TRUST_IN_A_SURPLUS), rates, key=equations.nats)
    for number in np.argsort(rates, kind="stable"):
        if rates[number]:
            fewer = np.where(np.arange(len(rates)) == number, 0, rates)
            fewer = equations.fitted(fewer, _TRUST_IN_A_SURPLUS)
            rates = min(fewer, rates, key=equations.nats)
    return rates


def _highest_rates(counts: _Counts) -> Floats:
    """Give, for each rate, the most that no count rules out."""
    plausible = counts.seen + 2 * np.sqrt(counts.seen / counts.weights) + 2 / counts.weights
    highest: Floats = (plausible[:, None] / (counts.per_rate + 1e-9)).min(axis=0)
    return np.minimum(highest, _HIGHEST_RATE)


def _starts(rates: Floats, highest: Floats, per_rate: Floats, seen: float) -> Iterator[Floats]:
    """Yield ways to explain a count: by the common rate, by one atom, or by all of its atoms."""
    missing = max(seen - per_rate @ rates, 1)
    suspects = np.flatnonzero(per_rate[1:] * highest[1:]) + 1
    yield rates + (np.arange(len(rates)) == 0) * missing / per_rate[0]
    for raised in (*suspects[:, None], *([suspects] if len(suspects) > 1 else [])):
        rise = missing / per_rate[raised].sum()
        if rise <= 2 * highest[raised].max():
            start = rates.copy()
            start[raised] += rise
            yield start


def _counts(pattern: Pattern, recording: Recording, rates: Mapping[str, float]) -> _Counts:
    atoms = len(recording.sample.atoms)
    parts, count = _parts(pattern, recording), len(pattern) + 1
    occurs, near = recording.occurrences(pattern), recording.near_misses(pattern)
    seen = np.bincount(parts[occurs], minlength=count).astype(float)
    may_flip = near.conditions < atoms
    cells = parts[near.positions[may_flip]] * atoms + near.conditions[may_flip]
    per_atom = np.bincount(cells, minlength=count * atoms).reshape(count, atoms).astype(float)
    if any(rates.values()):
        true_counts = TrueCounts(recording, rates)
        own = [(true_counts.rate(span.condition), span.steps) for span in pattern]
        if_seen = prod(((1 - rate) / (1 - 2 * rate)) ** steps for rate, steps in own)
        by_noise = seen - np.bincount(parts, true_counts.values(pattern), count) / if_seen
        by_one_flip = per_atom @ np.array(list(rates.values()))
        per_atom *= ((by_noise.clip(0) + 1) / (by_one_flip + 1))[:, None]
    weights = 1 / (near.per_cell + seen / _MOST_PRECISE)
    per_rate = np.column_stack([per_atom.sum(axis=1), per_atom])
    is_used = (seen > 0) | (per_rate[:, 0] > 0)
    return _Counts(seen[is_used], per_rate[is_used], weights[is_used])


def _parts(pattern: Pattern, recording: Recording) -> Numbers:
    """Number each position by the last span whose neighbours make it look flipped, from 1."""
    parts = np.zeros(recording.positions, np.int64)
    for number, span in enumerate(pattern, 1):
        parts[recording.looks_flipped(span, pattern)] = number
    return parts
