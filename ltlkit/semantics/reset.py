"""Rules under a reset, as plain formulas. The meaning is that of SVA's `disable iff`.

To an activation, the trace seems to break off just before the next reset. It fails only if it has
failed for good by then. So each operator gets an `Outlook`, as on an unfinished trace:

    formula        certain where                possible where
    X a            X(!reset & a)                X(reset | a)
    a U b          (!reset & a) U (!reset & b)  a U (reset | b)

and `G(a -> X b)` becomes `G(!reset & a -> X(reset | b))`. A rule that is no `G` starts anew after
each reset. The past operators stay as they are, and so see through a reset.
"""

from dataclasses import replace
from functools import lru_cache

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import Formula, Op, conjunction, looks_ahead
from ltlkit.logic.pairs import compares_two_steps, pairs_in
from ltlkit.logic.reset import reset_of
from ltlkit.logic.spec import Spec
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.unfinished import OpenEnd, Outlook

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


@lru_cache(_FORMULAS_KEPT)
def under_reset(rule: Formula, reset: Formula | None) -> Formula:
    """Build the formula that a trace satisfies if each activation holds or is dropped."""
    if reset is None:
        return rule
    if pairs_in(rule) or any(map(compares_two_steps, (rule & reset).atoms)):
        raise InputError(
            f"`{rule}`: activation(...) does not work under a reset; use prev(...) or latest(...), "
            f"or name the reset in the rule, which exempts it"
        )
    outlook_of, parts = outlooks_up_to(reset, rule), []
    for part in conjuncts(rule):
        trigger, demand = _trigger_and_demand(part)
        is_activated = ~reset if trigger is None else ~reset & outlook_of[trigger].certain
        if part.op is not Op.ALWAYS:
            is_activated &= Op.WEAK_PREVIOUS(reset)
        parts.append(Op.ALWAYS(Op.IMPLIES(is_activated, outlook_of[demand].possible)))
    return conjunction(parts)


def _trigger_and_demand(rule: Formula) -> tuple[Formula | None, Formula]:
    """Split `G(a -> b)` or `G(!a | b)` into `a` and `b`. Other rules have no trigger."""
    if rule.op is not Op.ALWAYS:
        return None, rule
    body = rule.args[0]
    if body.op is Op.OR and body.args[0].op is Op.NOT:
        return body.args[0].args[0], body.args[1]
    return (body.args[0], body.args[1]) if body.op is Op.IMPLIES else (None, body)


def conjuncts(rule: Formula) -> list[Formula]:
    """List the distinct parts that the `&`s at the top of a rule join."""
    found = {rule: None}
    for part in reversed(rule.subformulas()):
        if part in found and part.op is Op.AND:
            found |= dict.fromkeys(part.args)
    return [part for part in found if part.op is not Op.AND]


def without_reset(spec: Spec) -> Spec:
    """Give a spec that means the same and has no reset, as that is written into its rules."""
    if spec.reset is None:
        return spec
    rules = []
    for rule in spec.rules:
        reset = reset_of(rule.formula, spec.reset, spec.definitions)
        rules.append(replace(rule, formula=under_reset(rule.formula, reset), typed=None))
    return replace(spec, rules=tuple(rules), reset=None)
