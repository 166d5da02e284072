"""The built-in templates: the shapes that rules usually have, each with a name and a sentence.

Those with a Declare name follow the LTLf definitions of Di Ciccio and Montali (Process Mining
Handbook, 2022). A shape may be listed twice under one name, to be spelt with other operators.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.parser import parse
from ltlkit.logic.templates import Rule, Template, formulas_in

KNOWN_EVENTS = "known_events"
"""The name of the mined rule which says that only the log's events occur."""


class _Row(NamedTuple):
    """A template as text. `trigger` is the hole that activates it, `declare` its Declare name.

    A sentence that counts `a` has `{together}` where it must say so if `a` is a set of events.
    """

    name: str
    pattern: str
    trigger: str | None
    sentence: str
    declare: str | None = None


_ROWS = (
    _Row("existence", "F a", None, "{a} occurs at least once.", "Existence"),
    _Row("absence", "G !a", None, "{a} never occurs.", "Absence"),
    _Row("at_most_once", "G(a -> !X F a)", "a", "{a} occurs at most once{together}.", "Absence2"),
    _Row(
        "at_least_twice", "F(a & X F a)", None, "{a} occurs at least twice{together}.", "Existence2"
    ),
    _Row("init", "a", None, "The trace starts with {a}.", "Init"),
    _Row("end", "F G a", None, "The trace ends with {a}.", "End"),
    _Row(
        "response", "G(a -> F b)", "a", "Whenever {a} occurs, {b} occurs then or later.", "Response"
    ),
    _Row(
        "chain_response",
        "G(a -> X b)",
        "a",
        "Whenever {a} occurs, {b} comes next.",
        "Chain Response",
    ),
    _Row(
        "alternate_response",
        "G(a -> X(!a U b))",
        "a",
        "Each {a} is followed by {b} before the next {a}.",
        "Alternate Response",
    ),
    _Row("precedence", "!b W a", "b", "{b} does not occur before {a} has.", "Precedence"),
    _Row("precedence", "F b -> (!b U a)", "b", "{b} does not occur before {a} has."),
    _Row(
        "chain_precedence",
        "!b & G(X b -> a)",
        "b",
        "{b} occurs only right after {a}.",
        "Chain Precedence",
    ),
    _Row(
        "alternate_precedence",
        "(!b W a) & G(b -> WX(!b W a))",
        "b",
        "Each {b} has its own earlier {a}, with no other {b} between.",
        "Alternate Precedence",
    ),
    _Row(
        "responded_existence",
        "F a -> F b",
        "a",
        "If {a} occurs, so does {b}, earlier or later.",
        "Responded Existence",
    ),
    _Row(
        "not_coexistence",
        "F a -> G !b",
        "a",
        "{a} and {b} never both occur in one trace.",
        "Not Co-Existence",
    ),
    _Row("not_coexistence", "F a -> !F b", "a", "{a} and {b} never both occur in one trace."),
    _Row(
        "not_response",
        "G(a -> G !b)",
        "a",
        "Once {a} has occurred, {b} never does.",
        "Not Response",
    ),
    _Row(
        "not_chain_response",
        "G(a -> !X b)",
        "a",
        "{b} never comes right after {a}.",
        "Not Chain Response",
    ),
    _Row("choice", "F(a | b)", None, "At least one of {a} and {b} occurs.", "Choice"),
    _Row("exclusion", "G(a -> !b)", "a", "{a} and {b} never hold at the same step."),
    _Row("implication", "G(a -> b)", "a", "Whenever {a} holds, so does {b}."),
    _Row("invariant", "G a", None, "{a} holds at every step."),
    _Row("latch", "G(a -> G b)", "a", "Once {a} has occurred, {b} holds to the end."),
    _Row("later_response", "G(a -> X F b)", "a", "Whenever {a} occurs, {b} occurs later."),
    _Row(
        "right_after", "G(X b -> a)", "b", "After the first step, {b} occurs only right after {a}."
    ),
    _Row("occurs_first", "!b U a", None, "{a} occurs, and {b} does not occur before it."),
    _Row("until", "a U b", None, "{a} holds from the start until {b} occurs, which it does."),
    _Row(
        "blocked_response",
        "G(a -> (!b U c))",
        "a",
        "Whenever {a} occurs, {c} follows, with no {b} before it.",
    ),
    _Row(
        "holding_response",
        "G(a -> (b U c))",
        "a",
        "Whenever {a} occurs, {b} holds until {c} occurs, which it does.",
    ),
    _Row(
        "blocked_until",
        "G(a -> (!b W c))",
        "a",
        "Whenever {a} occurs, {b} does not occur before {c} has.",
    ),
    _Row("separation", "G(a -> WX(!b W c))", "a", "Between {a} and a later {b} comes {c}."),
    _Row(
        "at_most_twice",
        "G(a -> !X F(a & X F a))",
        "a",
        "{a} occurs at most twice{together}.",
        "Absence3",
    ),
    _Row(
        "repeat_needs", "F(a & X F a) -> F b", "a", "If {a} occurs twice{together}, {b} occurs too."
    ),
    _Row("once_before", "F a -> F(a & X F b)", "a", "If {a} occurs, some {a} comes before {b}."),
    _Row("once_after", "F a -> F(b & X F a)", "a", "If {a} occurs, some {a} comes after {b}."),
    _Row("joint_existence", "(F a & F b) -> F c", "a", "If both {a} and {b} occur, so does {c}."),
)


@cache
def built_in_templates() -> tuple[Template, ...]:
    """List the built-in templates. Their holes are ?a, ?b and ?c."""
    return tuple(
        Template.from_atoms(
            parse(row.pattern),
            name=row.name,
            sentence=row.sentence,
            trigger=row.trigger and f"?{row.trigger}",
            declare=row.declare,
        )
        for row in _ROWS
    )


def recognise(rule: Formula) -> tuple[Template, tuple[Formula, ...]] | None:
    """Find the built-in template that a rule fills, with its fillings.

    Of several, the one with the largest pattern says the most: `G !x` is an absence, although it
    is also an invariant.
    """
    for template in _most_specific_first(rule.op):
        if fillings := formulas_in(template.match(rule) or {}):
            return template, fillings
    return None


@cache
def _most_specific_first(root: Op) -> list[Template]:
    """List the templates that a rule with this outermost operator could fill."""
    possible = (t for t in built_in_templates() if t.pattern.op in (root, Op.ATOM))
    return sorted(possible, key=lambda template: -template.pattern.tree_size)


def named_rules(formulas: Iterable[Formula]) -> tuple[Rule, ...]:
    """Name each formula after its template and its place, as in `response_2`."""
    rules = []
    for number, formula in enumerate(formulas, 1):
        known = recognise(formula)
        rules.append(Rule(f"{known[0].name if known else 'rule'}_{number}", formula))
    return tuple(rules)
