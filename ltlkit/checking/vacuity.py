"""Vacuous passes: traces that satisfy a rule only because what it responds to never happened.

The *trigger* of `G(request -> F grant)` is `request`. A trace with no request satisfies the rule,
but is no evidence for it.
"""

from functools import reduce
from operator import and_

import numpy as np

from ltlkit.checking.judge import Judge
from ltlkit.logic.bounds import Bound
from ltlkit.logic.catalogue import recognise
from ltlkit.logic.formula import Formula, Op
from ltlkit.semantics import kleene
from ltlkit.semantics.bits import Flags


def triggers(formula: Formula) -> list[Formula]:
    """List the `a` of each `G(a -> ...)` or `G(!a | ...)` that the formula demands."""
    return list(occurrences(formula))


def occurrences(formula: Formula) -> dict[Formula, Formula]:
    """Map each trigger to a formula that says that it occurs where the rule looks for it.

    That is `F a` for `G(a -> b)`, and `F[0,5] a` for `G[0,5](a -> b)`. Only `&` and `G` are
    searched through, since below another operator a rule need not hold.
    """
    found: dict[Formula, Formula] = {}
    # Each part comes with the bounds of the `G`s above it, innermost first; None is no bound.
    stack: list[tuple[Formula, tuple[Bound | None, ...]]] = [(formula, ())]
    seen = set()
    while stack:
        part, bounds = stack.pop()
        if (part, bounds) in seen:
            continue
        seen.add((part, bounds))
        if part.op is Op.AND or (part.op is Op.ALWAYS and bounds[:1] == (None,)):
            stack += [(arg, bounds) for arg in reversed(part.args)]
        elif part.op in (Op.ALWAYS, Op.ALWAYS_WITHIN):
            stack.append((part.args[0], (part.bound, *bounds)))
        elif bounds and (trigger := premise(part)) is not None:
            occurs = reduce(_eventually, bounds, trigger)
            found[trigger] = found[trigger] | occurs if trigger in found else occurs
    return found


def premise(part: Formula) -> Formula | None:
    """Return the `a` of `a -> b` or `!a | b`."""
    if part.op is Op.OR and part.args[0].op is Op.NOT:
        return part.args[0].args[0]
    return part.args[0] if part.op is Op.IMPLIES else None


def _eventually(operand: Formula, bound: Bound | None) -> Formula:
    return Op.EVENTUALLY_WITHIN(operand, bound=bound) if bound else Op.EVENTUALLY(operand)


def activating_conditions(rule: Formula) -> list[Formula]:
    """List the conditions of which one must occur in a trace for the rule to demand anything.

    Besides `triggers`, this knows the `a` of `F a -> ...`, and the trigger of each built-in
    template, such as the `b` of `!b W a`. A rule that always demands something has none.
    """
    if known := recognise(rule):
        template, fillings = known
        if template.trigger:
            return [fillings[template.holes.index(template.trigger)]]
    if rule.op is Op.IMPLIES and rule.args[0].op is Op.EVENTUALLY:
        return [rule.args[0].args[0]]
    return triggers(rule)


def untriggered(judge: Judge, formula: Formula) -> dict[Formula, Flags]:
    """Flag, for each trigger of the formula, the traces in which it certainly never holds."""
    return {part: _never(judge, occurs) for part, occurs in occurrences(formula).items()}


def _never(judge: Judge, ever: Formula) -> Flags:
    """Flag the traces in which `ever` is false, whatever is unknown."""
    sample = judge.sample
    if not sample.has_unknowns and set(ever.atoms) <= set(sample.atoms):
        return ~judge.bits.verdicts(ever)
    never: Flags = kleene.values(ever, sample)[0][sample.starts] == 0
    return never


def vacuous(untriggered_traces: dict[Formula, Flags], satisfied: Flags) -> Flags:
    """Flag the satisfying traces in which no trigger holds; none if there is no trigger."""
    if not untriggered_traces:
        return np.zeros_like(satisfied)
    return reduce(and_, untriggered_traces.values(), satisfied)
