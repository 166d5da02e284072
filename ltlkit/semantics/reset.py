"""Rules under a reset, as plain formulas. The meaning is that of SVA's `disable iff`.

To an activation, the trace seems to break off just before the next reset. It fails only if it has
failed for good by then. So each operator gets an `Outlook`, as on an unfinished trace:

    formula        certain where                possible where
    X a            X(!reset & a)                X(reset | a)
    a U b          (!reset & a) U (!reset & b)  a U (reset | b)

and `G(a -> X b)` becomes `G(!reset & a -> X(reset | b))`. A rule that is no `G` starts anew after
each reset. The past operators stay as they are, and so see through a reset.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ltlkit.logic.bounds import Bound
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import FALSE, Formula, Op, conjunction, conjuncts, looks_ahead
from ltlkit.logic.pairs import compares_two_steps, pairs_in
from ltlkit.logic.reset import reset_of
from ltlkit.logic.spec import Spec
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.unfinished import OpenEnd, Outlook
from ltlkit.traces.sample import Sample

_FORMULAS_KEPT = 4096


class _UpToReset(OpenEnd):
    """The algebra of `Outlook`s on the steps before the next reset."""

    def __init__(self, reset: Formula) -> None:
        self._reset = reset

    def _cut(self, value: Outlook) -> Outlook:
        return Outlook(~self._reset & value.certain, self._reset | value.possible)

    def next(self, value: Outlook) -> Outlook:
        value = self._cut(value)
        return Outlook(Op.NEXT(value.certain), Op.NEXT(value.possible))

    def until(self, hold: Outlook, goal: Outlook) -> Outlook:
        goal = self._cut(goal)
        certain = Op.UNTIL(self._cut(hold).certain, goal.certain)
        return Outlook(certain, Op.UNTIL(hold.possible, goal.possible))

    def until_within(self, hold: Outlook, goal: Outlook, bound: Bound) -> Outlook:
        certain = Op.UNTIL_WITHIN(self._cut(hold).certain, self._cut(goal).certain, bound=bound)
        # Only the first row beyond a window in time shows that it is over, so a reset there counts.
        interrupts = hold.possible & Op.NEXT(self._reset) if bound.timed else self._reset
        if not bound.low:
            return Outlook(
                certain, Op.UNTIL_WITHIN(hold.possible, interrupts | goal.possible, bound=bound)
            )
        in_time = Op.UNTIL_WITHIN(hold.possible, goal.possible, bound=bound)
        interrupted = Op.UNTIL_WITHIN(hold.possible, interrupts, bound=replace(bound, low=0))
        return Outlook(certain, in_time | interrupted)


def outlooks_up_to(reset: Formula, formula: Formula) -> dict[Formula, Outlook]:
    """Give each subformula's outlook on the steps before the next reset."""
    found = interpret(formula, _UpToReset(reset))
    return {part: found[part] if looks_ahead(part) else Outlook(part, part) for part in found}


@dataclass(frozen=True)
class Reset:
    """A reset, and what it applies to."""

    condition: Formula
    parts: frozenset[Formula]
    """The conjuncts of the rules that are not exempt."""

    @classmethod
    def of(
        cls, rules: Iterable[Formula], condition: Formula | None, definitions: Sequence[Definition]
    ) -> "Reset | None":
        """Find the rules that a reset applies to. Give None if there are none."""
        covered = [rule for rule in rules if reset_of(rule, condition, definitions)]
        if condition is None or not covered:
            return None
        for rule in covered:
            if pairs_in(rule) or any(map(compares_two_steps, (rule & condition).atoms)):
                raise InputError(
                    f"`{rule}`: activation(...) does not work under a reset; use prev(...) or "
                    "latest(...), or name the reset in the rule, which exempts it"
                )
        return cls(condition, frozenset(part for rule in covered for part in conjuncts(rule)))

    def applied_to(self, rule: Formula) -> Formula:
        """Build the formula that a trace satisfies if each activation holds or is dropped."""
        parts = []
        for part in conjuncts(rule):
            if part in self.parts:
                activated, demand = _duty(part, self.condition)
                part = Op.ALWAYS(Op.IMPLIES(activated, demand.possible))
            parts.append(part)
        return conjunction(parts)

    def dropped(self, rule: Formula) -> Formula:
        """Build a formula that holds at an activation if the next reset drops it."""
        if not self.parts.issuperset(conjuncts(rule)):
            return FALSE
        duties = (_duty(part, self.condition) for part in conjuncts(rule))
        return conjunction(~start | (one.possible & ~one.certain) for start, one in duties)


@lru_cache(_FORMULAS_KEPT)
def _duty(rule: Formula, reset: Formula) -> tuple[Formula, Outlook]:
    """Give a formula that holds where a rule is activated, and the outlook of what it demands."""
    outlook_of = outlooks_up_to(reset, rule)
    if rule.op is not Op.ALWAYS:
        return ~reset & Op.WEAK_PREVIOUS(reset), outlook_of[rule]
    body = rule.args[0]
    if body.op is Op.IMPLIES:
        return ~reset & outlook_of[body.args[0]].certain, outlook_of[body.args[1]]
    if body.op is Op.OR and body.args[0].op is Op.NOT:
        return ~reset & outlook_of[body.args[0].args[0]].certain, outlook_of[body.args[1]]
    return ~reset, outlook_of[body]


def judged(rule: Formula, reset: Reset | None) -> Formula:
    """Give the plain formula by which traces are judged on a rule."""
    return reset.applied_to(rule) if reset else rule


def reset_in(sample: Sample, formula: Formula) -> Reset | None:
    """Apply the sample's reset to a learned formula, each conjunct of which is a rule."""
    if sample.reset is None:
        return None
    return Reset.of(conjuncts(formula), sample.reset, sample.definitions)


def without_reset(spec: Spec, definitions: Sequence[Definition] = ()) -> Spec:
    """Give a spec that means the same and has no reset, as that is written into its rules.

    `definitions` are those that were given beside the spec.
    """
    if spec.reset is None:
        return spec
    rules = []
    for rule in spec.rules:
        reset = Reset.of([rule.formula], spec.reset, (*definitions, *spec.definitions))
        rules.append(replace(rule, formula=judged(rule.formula, reset), typed=None))
    return replace(spec, rules=tuple(rules), reset=None)
