"""Rules whose effect lasts: for some steps, or until something happens.

Each forbids a *family* of patterns, in which the effect comes ever later:

    G(a -> G[1,3] b)       a at 0, and !b at 1, at 2 or at 3
    G(a -> X(b W c))       a at 0, !c from 1 to n, and !b at n, for each n

So each is found from its first member, which the search finds as it would any other pattern.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.formula import Formula, Op
from ltlkit.rules.long_runs.evidence import Evidence
from ltlkit.rules.long_runs.patterns import Pattern, Span, cell, opposite, pattern_of
from ltlkit.rules.long_runs.recording import GAP
from ltlkit.rules.long_runs.search import deficit
from ltlkit.rules.long_runs.wording import Wording, later, throughout
from ltlkit.semantics.bits import Flags

_NATS_FOR_A_STEP = 2.0
"""The surprise that the last step of `G[l,h]` needs. With less, it may hold by luck."""
_MOST_STEPS_WITHOUT_NEWS = 16
"""A window stops growing if so many steps together do not reach that surprise."""
_NATS_FOR_UNTIL, _ENOUGH_NATS = 15.0, 60.0
"""The surprise that a wait needs, and that which pays for any rule."""
_LEAST_WAITING = 3
"""A family ends where fewer activations still wait."""
_MEMBERS_TESTED_CLOSELY = 3
"""The first members of a wait are also tested beside each nearby cell, which is slow."""
_WAITS = (1, 3, 9, 27)
"""The steps after the first effect at which each literal is tried as the end of the wait."""
_ACTIVATIONS_LOOKED_AT = 400


class Family(NamedTuple):
    """A rule, and the patterns that it forbids."""

    rule: Formula
    patterns: tuple[Pattern, ...]
    surprise: float = 0.0
    """What the patterns add to the surprise of the one that they were found from."""


class Lasting:
    """Tries to make an effect last. The cause starts at step 0, and the effect is one cell."""

    def __init__(self, evidence: Evidence, wording: Wording) -> None:
        self._evidence, self._wording = evidence, wording
        self._recording, self._counts = evidence.recording, evidence.counts

    @cached_property
    def _flips_before(self) -> NDArray[np.int32]:
        """A column for each literal. It holds between two entries if their rows agree on it."""
        literals = range(2 * self._recording.first_conditions)
        return np.stack([self._recording.flips_before(one) for one in literals], 1)

    def for_some_steps(self, cause: Pattern, effect: Span) -> Iterator[Family]:
        """Yield the rule with the widest window around the effect, if that is wider than it."""
        earliest = max(span.stop for span in cause) - 1
        first, before = self._furthest(cause, effect, range(effect.start - 1, earliest - 1, -1))
        last, after = self._furthest(cause, effect._replace(start=first), range(effect.stop, GAP))
        members = [pattern_of([*cause, cell(at, effect.literal)]) for at in range(first, last + 1)]
        # Where the cause itself settles the first step, that step need not be named.
        while members[0] is None:
            first, members = first + 1, members[1:]
        if first < last:
            kept = throughout(first, last + 1, self._wording.literal(opposite(effect.literal)))
            yield Family(
                self._wording.response(cause, kept), tuple(filter(None, members)), before + after
            )

    def _furthest(self, cause: Pattern, known: Span, steps: range) -> tuple[int, float]:
        """Widen a window by these steps. Give the last that is no luck, and the surprise."""
        triggered = self._recording.occurrences(cause)
        reached = known.start if steps.step < 0 else known.stop - 1
        # Where another activation has the same cell in its window, a step is no news.
        is_news = np.ones(len(triggered), bool)
        for distance in range(1, known.steps):
            is_news &= self._is_alone(cause, triggered, distance * steps.step)
        chance = self._counts.chance_of_ending(opposite(known.literal))
        stretches = self._counts.count(cause) * self._counts.stretches_per_step(cause)
        surprise = in_all = 0.0
        for distance, step in enumerate(steps, known.steps):
            is_news &= self._is_alone(cause, triggered, distance * steps.step)
            if member := pattern_of([*cause, cell(step, known.literal)]):
                if not self._evidence.is_absent(member, is_news):
                    break
                expected = chance * min(float(self._counts.values(cause) @ is_news), stretches)
                surprise += self._evidence.nats(member, expected, expected, is_news)
                if not self._evidence.is_absent_in_each_context(member, is_news):
                    break
            if surprise >= _NATS_FOR_A_STEP:
                reached, surprise, in_all = step, 0.0, in_all + surprise
            elif abs(step - reached) > _MOST_STEPS_WITHOUT_NEWS:
                break
        return reached, in_all

    def _is_alone(self, cause: Pattern, triggered: Flags, distance: int) -> Flags:
        """Flag the positions that are not triggered so many steps later."""
        shares_a_cell = any(
            one.condition == other.condition
            and one.start + distance < other.stop
            and other.start < one.stop + distance
            for one in cause
            for other in cause
        )
        return np.ones_like(triggered) if shares_a_cell else ~np.roll(triggered, -distance)

    def until_something(self, cause: Pattern, effect: Span) -> Iterator[Family]:
        """Yield the strongest rule that keeps the effect until the likeliest literal, if any."""
        if (waiting := self._likeliest_wait(cause, effect)) is None:
            return
        needs_no_cause = pattern_of([effect, cell(effect.start, waiting)])
        if needs_no_cause and self._evidence.never_occurs(needs_no_cause):
            return
        step, word = effect.start, self._wording.literal
        kept, end = word(opposite(effect.literal)), word(opposite(waiting))
        # Each way has the step at which the wait starts, and the lag with which its end frees the
        # effect. The first that holds is taken.
        ways = [
            (step, 1, later(step, Op.WEAK_UNTIL(kept, kept & end))),
            (step, 0, later(step, Op.WEAK_UNTIL(kept, end))),
        ]
        if step >= max(span.stop for span in cause):
            ways.append((step - 1, 1, later(step - 1, Op.WEAK_UNTIL(Op.NEXT(kept), end))))
        for start, lag, consequent in ways:
            members, surprise = self._while_waiting(cause, effect, cell(start, waiting), lag)
            if members:
                yield Family(self._wording.response(cause, consequent), members, surprise)
                return

    def _while_waiting(
        self, cause: Pattern, effect: Span, wait: Span, lag: int
    ) -> tuple[tuple[Pattern, ...], float]:
        """List the family, in which the wait ends `lag` steps before the effect, if it holds."""
        members, surprise = list[Pattern](), 0.0
        chance = self._counts.chance_of_ending(opposite(effect.literal))
        for step in range(effect.start, GAP):
            waited = wait._replace(stop=step + 1 - lag)
            waiting = pattern_of([*cause, waited] if waited.steps else cause)
            if waiting is None or (activations := self._counts.count(waiting)) < _LEAST_WAITING:
                break
            if member := pattern_of([*waiting, cell(step, effect.literal)]):
                if not self._evidence.is_absent(member, tries=len(members) + 1):
                    return (), 0
                if members and surprise < _ENOUGH_NATS:
                    expected = chance * activations
                    stretches = expected * self._counts.stretches_per_step(cause)
                    surprise += self._evidence.nats(member, stretches, expected)
                members.append(member)
        first = members[:_MEMBERS_TESTED_CLOSELY]
        is_found = surprise >= _NATS_FOR_UNTIL and all(map(self._evidence.never_occurs, first))
        return tuple(members) if is_found else (), surprise

    def _likeliest_wait(self, cause: Sequence[Span], effect: Span) -> int | None:
        """Find the literal during which the effect is kept best, if it is kept much better."""
        positions = GAP + np.flatnonzero(self._recording.occurrences(cause)) + effect.start
        positions = positions[:: len(positions) // _ACTIVATIONS_LOOKED_AT + 1]
        before = self._flips_before[positions]
        waits, failures, all_failures = np.zeros(before.shape[1]), np.zeros(before.shape[1]), 0
        for wait in _WAITS:
            is_waiting = self._flips_before[positions + wait + 1] == before
            fails = self._recording.holds[effect.literal][positions + wait]
            waits += is_waiting.sum(axis=0)
            failures += is_waiting[fails].sum(axis=0)
            all_failures += int(fails.sum())
        usual = all_failures / (len(_WAITS) * len(positions) + 1)
        gains = deficit(failures, usual * waits)
        own = self._recording.conditions[effect.condition].column
        for number, condition in enumerate(self._recording.conditions[: len(gains) // 2]):
            if condition.column == own:
                gains[2 * number : 2 * number + 2] = 0
        return int(gains.argmax()) if gains.max() > _NATS_FOR_A_STEP else None
