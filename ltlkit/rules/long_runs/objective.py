"""The objective for a few long runs: hold but for the noise, and rule out what did not happen.

The columns of the pool are *near misses*: single cells that could well have read otherwise, had
their atom run on its own. A rule catches one if its effect is at that cell, and flipping it would
be an exception. Each is worth a nat. So once G(a -> X b) and G(b -> X c) are chosen, G(a -> X X c)
has none left to catch. The constants here and in the package were set on generated controllers.
"""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.logic.formula import Formula
from ltlkit.problem.cost import Floats, Prices
from ltlkit.problem.problem import Problem
from ltlkit.rules.long_runs.conditions import conditions_of
from ltlkit.rules.long_runs.counts import TrueCounts
from ltlkit.rules.long_runs.discrete import discrete_tests
from ltlkit.rules.long_runs.evidence import Evidence
from ltlkit.rules.long_runs.near_miss_numbers import NearMissNumbers
from ltlkit.rules.long_runs.patterns import Pattern
from ltlkit.rules.long_runs.rates import noise_rates
from ltlkit.rules.long_runs.recording import Recording
from ltlkit.rules.long_runs.search import Rare, Search
from ltlkit.rules.long_runs.wording import Wording
from ltlkit.rules.objective import Objective
from ltlkit.rules.pool import Columns, Pool
from ltlkit.semantics.bits import Flags
from ltlkit.traces.sample import Sample, numbered_ids

_WORKING_STEPS, _STRETCHES = 100_000, 20
"""Of a longer recording, so many steps are searched, in so many stretches."""
_LEAST_NEWS = 0.3
"""This share of a rule's near misses must be its own, or it only varies what other rules say."""
_LEAST_NEWS_IN_A_CIRCUIT = 0.05
"""A simulation has no noise to make variants, and its faults hide in the corners."""
_NATS_PER_FALSE_ALARM = 5.0
"""What a rule pays for each true exception that the noise may hide."""
_SHARE_OF_THE_PRICE = 0.25
"""A proposed rule has paid its price by its surprise. Here that only favours the simpler one."""
_RULES_KEPT = 128
_FAR_TOO_OFTEN = 0.7
"""A pattern that is seen this share of the expected times is not worth a test."""


class LongRuns(Objective):
    """Describe a few long runs, which may have noise."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.sample = problem, _working_part(problem.sample)
        self.is_a_circuit = self.sample.is_waveform
        conditions = conditions_of(self.sample, problem.signals)
        conditions += discrete_tests(self.sample, problem.discrete, problem.outputs)
        conditions.sort(key=lambda condition: not condition.may_flip)
        self.recording = Recording(self.sample, conditions)
        self.rare = Search(self.recording).rare_patterns() if self.recording.conditions else []
        self.rates = noise_rates(self.recording, self.rare) if problem.noisy else {}
        """For each atom, the share of its cells that look flipped."""
        self.evidence = Evidence(TrueCounts(self.recording, self.rates))
        self.wording = Wording(self.recording.conditions, problem.outputs)
        self.prices = Prices.of(problem)
        self.forbidden: dict[Formula, tuple[Pattern, ...]] = {}
        """The patterns of each rule. A proposer fills this in."""
        self.caught_by = lru_cache(_RULES_KEPT)(self._find_caught)
        self._least_news = _LEAST_NEWS_IN_A_CIRCUIT if self.is_a_circuit else _LEAST_NEWS

    def is_plausible(self, rare: Rare) -> bool:
        """Tell from its counts alone whether a pattern, perhaps with other thresholds, may hold."""
        conditions = self.recording.conditions
        has_a_threshold = not all(conditions[span.condition].is_sharp for span in rare.pattern)
        if (
            self.problem.confidence
            or has_a_threshold
            or self.evidence.counts.is_noisy(rare.pattern)
        ):
            return rare.seen <= _FAR_TOO_OFTEN * rare.expected or len(rare.pattern) == 1
        return not rare.seen

    def holds(self, pattern: Pattern) -> bool:
        """Tell whether a pattern never occurs, or as rarely as `--confidence` asks."""
        if not self.problem.confidence:
            return self.evidence.never_occurs(pattern)
        if not self.wording.endings(pattern):
            return False
        cause, effect = self.wording.roles(pattern)
        count = self.evidence.counts.count
        activations = count(cause if effect else ())
        return count(pattern) <= (1 - self.problem.confidence) * activations

    def has_exceptions(self, rule: Formula) -> bool:
        return any(self.recording.occurrences(one).any() for one in self.forbidden[rule])

    def misfit(self, lost: Floats, caught: Floats) -> Floats:
        return self.totals[1] - caught

    def admits(self, rule: Formula) -> bool:
        """Tell whether a rule also holds in the steps that were not searched."""
        if self.sample is self.problem.sample or self.problem.confidence:
            return True
        for condition in self.recording.conditions[len(self._whole.recording.conditions) :]:
            self._whole.recording.number_of(condition)
        patterns = self.forbidden[rule]
        return all(self._whole.is_absent(one, tries=len(patterns)) for one in patterns)

    @cached_property
    def _whole(self) -> Evidence:
        return Evidence(TrueCounts(Recording(self.problem.sample, []), self.rates))

    def empty_pool(self, prices: Prices) -> Pool:
        def price(rule: Formula) -> float:
            old_news = self._least_news * np.count_nonzero(self.caught_by(rule))
            risk = _NATS_PER_FALSE_ALARM * self.evidence.doubt(self.forbidden[rule])
            return float(_SHARE_OF_THE_PRICE * prices(rule) + old_news + risk)

        return Pool(Columns(~self.is_positive, self.caught_by), price)

    @cached_property
    def _near_misses(self) -> NearMissNumbers:
        has_states = self.is_a_circuit or (self.problem.discrete and not any(self.rates.values()))
        return NearMissNumbers(
            self.problem, self.evidence.counts, self.wording, keeps_accounts=bool(has_states)
        )

    @cached_property
    def is_positive(self) -> Flags:
        return np.zeros(self._near_misses.total, bool)

    def is_news(self, pattern: Pattern, caught: Flags) -> bool:
        """Tell whether enough of a pattern's near misses are not `caught` yet."""
        own = self._near_misses.caught_by(pattern)
        return bool(np.count_nonzero(~caught[own]) > self._least_news * len(own))

    def _find_caught(self, rule: Formula) -> Flags:
        caught = np.zeros(len(self.is_positive), bool)
        for pattern in self.forbidden[rule]:
            caught[self._near_misses.caught_by(pattern)] = True
        return caught


def _working_part(sample: Sample) -> Sample:
    """Take evenly spread stretches of a recording that is too long to search as a whole."""
    steps = int(sample.lengths.sum())
    if steps <= _WORKING_STEPS:
        return sample
    is_kept = np.arange(steps) % (steps // _STRETCHES) < _WORKING_STEPS // _STRETCHES
    is_first = np.diff(is_kept, prepend=False)
    is_first[sample.starts] = True
    lengths = np.diff(np.flatnonzero(is_first[is_kept]), append=np.count_nonzero(is_kept))
    return _as_runs(_as_runs(sample, np.array([steps])).with_steps(is_kept), lengths)


def _as_runs(sample: Sample, lengths: Numbers) -> Sample:
    """Divide the same steps into runs of these lengths."""
    labels = (None,) * len(lengths)
    return replace(sample, ids=numbered_ids(labels), labels=labels, lengths=lengths)
