"""What an exception lacked, in words: "Here `pay` held, but no `ship` followed."

The words come from the rule alone, as a monitor keeps no rows. So where a rule can fail in several
ways, they name each. They quote only parts of the rule, never the formulas that it is run as.
"""

from ltlkit.checking.activations import step_by_step
from ltlkit.checking.vacuity import premise
from ltlkit.logic.catalogue import recognise
from ltlkit.logic.formula import Formula, Op
from ltlkit.monitoring.repeats import FIRST_ROW

_TEMPLATE_LACKS = {
    "precedence": "no {a} came before",
    "chain_precedence": "no step just before had {a}",
    "alternate_precedence": "no {a} came since the last {b} or the start",
    "responded_existence": "no {b} came before or after",
    "not_coexistence": "{b} occurred in the same trace",
    "alternate_response": "no {b} followed before the next {a} or the end",
    "not_response": "{b} occurred then or later",
    "not_chain_response": "the next step had {b}",
    "at_most_once": "it occurred again",
    "end": "the last step lacked {a}",
    "later_response": "no later step had {b}",
}
"""For the templates whose outermost operator does not tell the story."""

_OPERATOR_LACKS = {
    Op.NOT: "{} was true",
    Op.NEXT: "no next step had {}",
    Op.WEAK_NEXT: "the next step lacked {}",
    Op.PREVIOUS: "no step just before had {}",
    **dict.fromkeys([Op.EVENTUALLY, Op.EVENTUALLY_WITHIN], "no {} followed"),
    **dict.fromkeys([Op.ALWAYS, Op.ALWAYS_WITHIN], "{} did not keep holding"),
    **dict.fromkeys([Op.ONCE, Op.ONCE_WITHIN], "no {} came before"),
}


def what_was_missing(rule: Formula) -> str:
    """Say what an activation that fails had, and what it lacked."""
    return f"Here {'; or '.join(map(_failure, _parts(rule)))}."


def _parts(rule: Formula) -> list[Formula]:
    """Split a conjunction, such as Declare's Succession, into rules with one trigger each."""
    parts, waiting, seen = [], [rule], set[Formula]()
    while waiting:
        if (part := waiting.pop()) in seen:
            continue
        seen.add(part)
        if part.op is Op.AND and not recognise(part):
            waiting += reversed(part.args)
        else:
            parts.append(part)
    return parts


def _failure(rule: Formula) -> str:
    trigger, demand = step_by_step(rule)
    if trigger == ~FIRST_ROW:
        return _template_lack(rule) or _lack(rule)
    if premise(demand) != trigger:
        return _lack(demand)
    if words := _template_lack(rule):
        lack = words
    elif rule.op is Op.IMPLIES:
        # Its conclusion is about the whole trace, and not about the steps from here on.
        lack = f"the trace did not satisfy `{rule.args[1]}`"
    else:
        lack = _lack(demand.args[1])
    return f"`{trigger}` held, but {lack}"


def _template_lack(rule: Formula) -> str | None:
    if not (known := recognise(rule)) or not (words := _TEMPLATE_LACKS.get(str(known[0].name))):
        return None
    fillings = zip(known[0].holes, known[1], strict=True)
    return words.format_map({hole.lstrip("?"): f"`{filling}`" for hole, filling in fillings})


def _lack(demand: Formula) -> str:
    """Say how a formula fails."""
    if demand.op not in _OPERATOR_LACKS:
        return f"`{demand}` did not hold"
    operand, within = demand.args[0], f" within {demand.bound}" if demand.bound else ""
    return _OPERATOR_LACKS[demand.op].format(f"`{operand}`") + within
