"""Writes patterns as rules, cause first. What happens at a pattern's last step is the effect.

    a at 0, !b at 2                      G(a -> X X b)
    !a at 0, a at 1, !b from 1 to 4      G((!a & X a) -> F[1,4] b)
    a from 0 to 5, !b at 5               G(G[0,5] a -> F[5,5] b)
    a at 0, b at 0                       G !(a & b)

No rule looks back. G(b -> O[0,3] a) would fail on a run that starts between a and b, so it is
written G(G[0,3] !a -> F[3,3] !b).
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import Formula, Op, conjunction, disjunction
from ltlkit.rules.long_runs.conditions import Condition
from ltlkit.rules.long_runs.patterns import (
    Pattern,
    Span,
    cell,
    conditions_in,
    length_of,
    opposite,
    others,
)

_MOST_NEXTS = 2
"""A longer delay is written as a bound."""


class Roles(NamedTuple):
    """The spans of a pattern that make up a rule's trigger, and those that it then rules out."""

    cause: tuple[Span, ...]
    effect: tuple[Span, ...]


class Wording:
    """Writes rules over these conditions. If there are `outputs`, only they are effects."""

    def __init__(self, conditions: Sequence[Condition], outputs: Collection[str]) -> None:
        self._conditions, self._outputs = conditions, outputs

    def is_an_output(self, condition: int) -> bool:
        return not self._outputs or self._conditions[condition].column in self._outputs

    def endings(self, pattern: Pattern) -> list[Span]:
        """List the spans that could be an effect."""
        last = length_of(pattern)
        return [span for span in pattern if span.stop == last and self.is_an_output(span.condition)]

    def can_be_said(self, pattern: Pattern) -> bool:
        """Tell whether a pattern is about an output, and is neither a truism nor an accident.

        That a column has one value at a time is a truism. That two bytes are never equal after
        some cause is an accident, as one time in 256 they will be.
        """
        endings, conditions = self.endings(pattern), self._conditions
        for span in (span for span in pattern if span.literal % 2):
            own = conditions[span.condition]
            if own.is_about_data and (own.reach or span in endings):
                return False
            beside = (one for one in others(pattern, span) if _overlap(one, span))
            if own.test and any(conditions[one.condition].column == own.column for one in beside):
                return False
        return bool(endings)

    def lead(self, spans: Sequence[Span]) -> int:
        """Count the steps before the first that some `prev` reads. A rule starts there."""
        return max([0, *(self._conditions[span.condition].reach - span.start for span in spans)])

    def roles(self, pattern: Pattern) -> Roles:
        """Split a pattern that has some `endings`."""
        effect = self.endings(pattern)
        earlier = conditions_in(others(pattern, *effect))
        # The second half of an edge is part of the cause, if something else can be the effect.
        effect = [span for span in effect if span.condition not in earlier] or effect
        if len(effect) == len(pattern):
            latest = max(span.start for span in pattern)
            effect = [span for span in pattern if span.start == latest]
        if len(effect) < len(pattern):
            return Roles(others(pattern, *effect), tuple(effect))
        if length_of(pattern) > 1:
            cause = tuple(cell(0, span.literal) for span in pattern)
            return Roles(cause, tuple(span._replace(start=1) for span in pattern))
        present = tuple(span for span in pattern if span.literal % 2)
        return Roles(present, others(pattern, *present))

    def rule(self, pattern: Pattern) -> Formula:
        lead = self.lead(pattern)
        cause, effect = ([span.moved(lead) for span in spans] for spans in self.roles(pattern))
        if not effect and lead:
            cause, effect = cause[:-1], cause[-1:]
        if not effect:
            is_single = len(cause) == 1
            never = self.literal(opposite(cause[0].literal)) if is_single else ~self.trigger(cause)
            return Op.ALWAYS(never)
        ways_out = (
            sometime(start, stop, disjunction(self.literal(opposite(s.literal)) for s in spans))
            for (start, stop), spans in _by_steps(effect)
        )
        return self.response(cause, disjunction(ways_out))

    def response(self, cause: Sequence[Span], consequent: Formula) -> Formula:
        return Op.ALWAYS(Op.IMPLIES(self.trigger(cause), consequent) if cause else consequent)

    def trigger(self, cause: Sequence[Span]) -> Formula:
        return conjunction(
            throughout(start, stop, conjunction(self.literal(span.literal) for span in spans))
            for (start, stop), spans in _by_steps(cause)
        )

    def literal(self, literal: int) -> Formula:
        return self._conditions[literal // 2].formula(is_true=bool(literal % 2))


def _overlap(first: Span, second: Span) -> bool:
    return first.start < second.stop and second.start < first.stop


def _by_steps(spans: Sequence[Span]) -> Iterable[tuple[tuple[int, int], Iterable[Span]]]:
    return groupby(sorted(spans), key=lambda span: (span.start, span.stop))


def later(steps: int, formula: Formula) -> Formula:
    if steps > _MOST_NEXTS:
        return Op.EVENTUALLY_WITHIN(formula, bound=Bound(steps, steps))
    for _ in range(steps):
        formula = Op.NEXT(formula)
    return formula


def sometime(start: int, stop: int, formula: Formula) -> Formula:
    if stop - start == 1:
        return later(start, formula)
    return Op.EVENTUALLY_WITHIN(formula, bound=Bound(start, stop - 1))


def throughout(start: int, stop: int, formula: Formula) -> Formula:
    if stop - start == 1:
        return later(start, formula)
    return Op.ALWAYS_WITHIN(formula, bound=Bound(start, stop - 1))


def joined(rules: Sequence[Formula]) -> list[Formula]:
    """Join the rules that have the same trigger and step, and then those with the same consequent.

    G(a -> X c) and G(a -> X d) become G(a -> X(c & d)), and with G(b -> X c) in place of the
    second, G((a | b) -> X c).
    """
    by_trigger: dict[object, list[Formula]] = {}
    for rule in dict.fromkeys(map(_without_an_idle_wait, rules)):
        body = rule.args[0]
        is_plain = body.op is Op.IMPLIES and _delay_and_literal(body.args[1])
        by_trigger.setdefault((body.args[0], is_plain[0]) if is_plain else rule, []).append(rule)
    by_consequent: dict[Formula, list[Formula]] = {}
    for key, alike in by_trigger.items():
        body = alike[0].args[0]
        if isinstance(key, tuple):
            found = filter(None, (_delay_and_literal(rule.args[0].args[1]) for rule in alike))
            body = Op.IMPLIES(key[0], later(key[1], conjunction(literal for _, literal in found)))
        by_consequent.setdefault(body.args[1] if body.op is Op.IMPLIES else alike[0], []).append(
            body
        )
    return [
        Op.ALWAYS(
            Op.IMPLIES(disjunction(body.args[0] for body in bodies), key)
            if len(bodies) > 1
            else bodies[0]
        )
        for key, bodies in by_consequent.items()
    ]


def _without_an_idle_wait(rule: Formula) -> Formula:
    """Write G(a -> X(b W (b & !a))) as G(a -> X b): while a lasts, it renews b anyway."""
    body = rule.args[0]
    if body.op is not Op.IMPLIES or body.args[1].op is not Op.NEXT:
        return rule
    trigger, wait = body.args[0], body.args[1].args[0]
    if wait.op is not Op.WEAK_UNTIL:
        return rule
    kept, end = wait.args
    ceased = trigger.args[0] if trigger.op is Op.NOT else ~trigger
    return Op.ALWAYS(Op.IMPLIES(trigger, Op.NEXT(kept))) if end == kept & ceased else rule


def _delay_and_literal(consequent: Formula) -> tuple[int, Formula] | None:
    """Read `X X !a` as (2, `!a`). Give None for any other kind of consequent."""
    steps, bound = 0, consequent.bound
    if consequent.op is Op.EVENTUALLY_WITHIN and bound and bound.low == bound.high:
        steps, consequent = int(bound.low), consequent.args[0]
    while consequent.op is Op.NEXT:
        steps, consequent = steps + 1, consequent.args[0]
    return (steps, consequent) if consequent.op in (Op.ATOM, Op.NOT) else None
