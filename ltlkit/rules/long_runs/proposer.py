"""Proposes the rules that hold in a long run, each in its simplest and in its strongest form."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np

from ltlkit.logic.formula import Formula
from ltlkit.problem.problem import Problem
from ltlkit.rules.long_runs.lasting import Family, Lasting
from ltlkit.rules.long_runs.objective import LongRuns
from ltlkit.rules.long_runs.patterns import (
    Pattern,
    Span,
    conditions_in,
    from_step_zero,
    is_within,
    length_of,
    others,
    pattern_of,
    simplest,
)
from ltlkit.rules.long_runs.recording import LONGEST
from ltlkit.rules.long_runs.search import Rare
from ltlkit.rules.long_runs.thresholds import tuned
from ltlkit.rules.proposer import Proposer, Standing

_PLAIN_SPANS = 3
_NATS_TO_TRY = 3.0
"""A pattern with so little surprise is no rule, but may be one step of an effect that lasts."""
_NATS_PER_PART = 8.0
"""The surprise that each part of a rule needs. There are a few hundred cells to choose it from."""


class NeverSeen(Proposer):
    """Turns the rare patterns of a `LongRuns` objective into rules."""

    def __init__(self, problem: Problem, runs: LongRuns) -> None:
        super().__init__(problem)
        self._runs, self._evidence, self._wording = runs, runs.evidence, runs.wording
        self._lasting = Lasting(runs.evidence, runs.wording)
        self._known: dict[frozenset[int], set[Pattern]] = {}
        """The patterns that hold, by their literals."""
        self._families = cache(lambda: list(self._find_families()))

    def new_rules(self, standing: Standing) -> Iterable[Formula]:
        return (family.rule for family in self._families())

    def _find_families(self) -> Iterator[Family]:
        """Go from simple patterns to tangled ones, and skip those that add little by then."""
        runs = self._runs
        caught = np.zeros(len(runs.is_positive), bool)
        for rare in sorted(filter(runs.is_plausible, runs.rare), key=_simple_first):
            if self._is_known(rare.pattern) or not self._may_be_a_rule(rare.pattern):
                continue
            if len(rare.pattern) > 2 and not runs.is_news(rare.pattern, caught):
                continue
            if self._is_padded(rare.pattern):
                continue
            if pattern := self._as_a_rule(rare.pattern):
                for family in self._families_of(pattern):
                    runs.forbidden[family.rule] = family.patterns
                    caught |= runs.caught_by(family.rule)
                    self._remember(family.patterns)
                    yield family

    def _is_padded(self, pattern: Pattern) -> bool:
        """Tell whether a tangled pattern has a needless span. The search has met it without, too.

        Thresholds count double, as slow signals give thousands of such patterns.
        """
        conditions = self._evidence.recording.conditions
        tangle = sum(1 if conditions[span.condition].is_sharp else 2 for span in pattern)
        is_tangled = len(pattern) > 2 and tangle > _PLAIN_SPANS
        return is_tangled and self._evidence.surprise_of_each_part(pattern) < _NATS_TO_TRY

    def _families_of(self, pattern: Pattern) -> Iterator[Family]:
        """Yield a pattern's own rule, and those in which its effect lasts, if they are no luck."""
        if (surprise := self._evidence.surprise(pattern)) >= _NATS_TO_TRY:
            for family in self._variants(pattern, min(surprise, _NATS_PER_PART)):
                # The chances e ** -price of all rules add up to less than one in twenty.
                is_paid = surprise + family.surprise >= self._runs.prices(family.rule)
                wording, later = self._wording, family.patterns[1:]
                if is_paid and all(wording.can_be_said(p) and not wording.lead(p) for p in later):
                    yield family

    def _variants(self, pattern: Pattern, nats_per_part: float) -> Iterator[Family]:
        evidence = self._evidence
        is_sound = evidence.surprise_of_each_part(pattern) >= nats_per_part
        if is_sound:
            yield Family(self._wording.rule(pattern), (pattern,))
        for effect in self._wording.endings(pattern):
            rest = others(pattern, effect)
            if not rest or effect.steps > 1 or self._wording.lead(pattern):
                continue
            if is_sound:
                for window in self._lasting.for_some_steps(*_from_the_cause(rest, effect)):
                    if not self._runs.is_a_circuit or self._is_exact(window.patterns):
                        yield window
                yield from self._lasting.until_something(*_from_the_cause(rest, effect))
            # What ends a wait may seldom come with the cause, and so add little surprise here.
            for wait in (span for span in rest if span.stop >= effect.start and len(rest) > 1):
                if evidence.surprise_of_each_part(pattern, wait) >= nats_per_part:
                    cause = others(rest, wait)
                    yield from self._lasting.until_something(*_from_the_cause(cause, effect))

    def _is_exact(self, patterns: Sequence[Pattern]) -> bool:
        """Tell whether a circuit's rule is likely to hold in all runs, and not just in most."""
        last, evidence = patterns[-1], self._evidence
        is_a_corner = evidence.may_be_a_corner(last, self._wording.endings(last))
        return not is_a_corner and evidence.has_true_limits(patterns)

    def _as_a_rule(self, pattern: Pattern) -> Pattern | None:
        """Give a pattern without needless cells and with tuned numbers, if it holds and is new."""
        holds, counts = self._runs.holds, self._evidence.counts
        holding = pattern if holds(pattern) else tuned(pattern, counts)
        if not (holding and holds(holding)):
            return None
        simple = simplest(holding, holds)
        if self._is_known(simple):
            return None
        self._remember([simple])
        if not ((wide := tuned(simple, counts)) and holds(wide)):
            return None
        simple = simplest(wide, holds)
        final = self._with_margins(simple) if self._may_be_a_rule(simple) else None
        return final if final and self._may_be_a_rule(final) else None

    def _remember(self, patterns: Iterable[Pattern]) -> None:
        for pattern in patterns:
            self._known.setdefault(frozenset(span.literal for span in pattern), set()).add(pattern)

    def _is_known(self, pattern: Pattern) -> bool:
        """Tell whether a pattern only adds cells to one that has been dealt with."""
        literals = {span.literal for span in pattern}
        parts = (part for own, parts in self._known.items() if own <= literals for part in parts)
        return any(is_within(part, pattern) for part in parts)

    def _may_be_a_rule(self, pattern: Pattern) -> bool:
        """Tell whether a pattern is about an output, and about more than one signal's wavering."""
        first, *more = (self._evidence.recording.conditions[n] for n in conditions_in(pattern))
        return self._wording.can_be_said(pattern) and bool(more or first.is_sharp)

    def _with_margins(self, pattern: Pattern) -> Pattern | None:
        """Lengthen each span whose length is only the greatest that happened to be seen.

        It grows until the pattern would not occur by chance. Give None if that is too long.
        A circuit's delays are exact, so there such a length means that there is no rule.
        """
        if self._runs.is_a_circuit:
            return pattern if self._is_exact([pattern]) else None
        if len(pattern) == 1:
            return pattern
        spans = []
        for span in pattern:
            more = self._evidence.margin(pattern, span) if span.steps > 1 else 0
            is_a_wait = span in self._wording.roles(pattern).effect
            start, stop = (
                (span.start, span.stop + more) if is_a_wait else (span.start - more, span.stop)
            )
            spans.append(Span(start, stop, span.literal))
        wider = pattern_of(spans)
        return wider if wider and length_of(wider) <= LONGEST else None


def _simple_first(rare: Rare) -> tuple[int, int]:
    """Sort by the number of spans, and then by the steps over which the cause is spread."""
    return len(rare.pattern), max((span.start for span in rare.pattern[:-1]), default=0)


def _from_the_cause(cause: Pattern, effect: Span) -> tuple[Pattern, Span]:
    """Count the steps from the first one of the cause."""
    return from_step_zero(cause), effect.moved(-cause[0].start)
