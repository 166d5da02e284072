"""Formulas as English sentences.

A rule that fills a known pattern gets that pattern's sentence. Any other is put into words
operator by operator, with brackets wherever the words alone could be grouped in two ways:

    G(a -> F(b | c))            Whenever a occurs, (b or c) occurs then or later.
    G((a & X b) -> (c U d))     Whenever a holds and b holds at the next step, c holds until
                                d holds, which must happen.

A part whose operator has no wording here is quoted as a formula. A sentence about a window does not
say what happens where the trace ends inside it.
"""

from enum import IntEnum
from typing import NamedTuple

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.guards import without_guards
from ltlkit.logic.known_patterns import pattern_sentence
from ltlkit.logic.names import quote, spell
from ltlkit.logic.rephrase import (
    as_a_delay,
    as_a_streak,
    as_an_edge,
    chain,
    is_literal,
    opposite,
    seen_later,
)
from ltlkit.logic.sensor_sentences import sensor_sentence
from ltlkit.logic.templates import is_propositional
from ltlkit.logic.term_phrases import comparison_in_words, needs_words, update_in_words
from ltlkit.runtime.errors import listing

_LARGEST_FOR_A_TEMPLATE = 250
"""In nodes. A long list of events is still readable. This also bounds the depth of recursion."""
_LARGEST_TO_SPELL_OUT = 40
"""In nodes. Beyond this, the formula is easier to read than its brackets and words."""
_ATOMS_NAMED = 6
_CONNECTIVES = frozenset({"and", "or", "not", "both", "if", "then", "until", "holds", "is"})
"""An atom with such a name is quoted, or it would be read as part of the sentence."""

# For each prefix operator: when its operand holds, seen from the first step and from another one.
_WHEN = {
    Op.NEXT: ("at the second step", "at the next step"),
    Op.WEAK_NEXT: ("at the second step if there is one", "at the next step if there is one"),
    Op.EVENTUALLY: ("at some step", "at some step from then on"),
    Op.ALWAYS: ("at every step", "at every step from then on"),
    Op.PREVIOUS: ("at the step before the first, which cannot be", "at the previous step"),
    Op.WEAK_PREVIOUS: ("before the first step, if ever", "at the previous step if there is one"),
    Op.ONCE: ("at the first step", "at some step up to then"),
    Op.HISTORICALLY: ("at the first step", "at every step up to then"),
    Op.EVENTUALLY_WITHIN: ("at some step {}", "at some step {}"),
    Op.ALWAYS_WITHIN: ("at every step {}", "at every step {}"),
    Op.ONCE_WITHIN: ("at some step {}", "at some step {}"),
    Op.HISTORICALLY_WITHIN: ("at every step {}", "at every step {}"),
}
_NEAR = {
    Op.EVENTUALLY_WITHIN: ("within {}", "within the next {}"),
    Op.ALWAYS_WITHIN: ("then and for the next {}", "for the next {}"),
    Op.ONCE_WITHIN: ("then or in the {} before", "at some point in the {} before"),
    Op.HISTORICALLY_WITHIN: ("then and throughout the {} before", "throughout the {} before"),
}
"""Shorter words for a window that starts at the step in question, and at the one beside it."""
_DUALS = {
    Op.NEXT: Op.WEAK_NEXT,
    Op.WEAK_NEXT: Op.NEXT,
    Op.EVENTUALLY: Op.ALWAYS,
    Op.ALWAYS: Op.EVENTUALLY,
}
_SPANS = {
    Op.UNTIL: "{0} until {1}, which must happen",
    Op.WEAK_UNTIL: "{0} until {1}, or throughout if that never happens",
    Op.STRONG_RELEASE: "{1} up to and including a step at which {0}, which must come",
    Op.RELEASE: "{1} up to and including a step at which {0}, or throughout if none comes",
    Op.UNTIL_WITHIN: "{0} until {1}, which must happen {2}",
    Op.SINCE: "{0} at every step since {1}, which must have happened",
    Op.SINCE_WITHIN: "{0} at every step since {1}, which must have happened {2}",
}


class _Looseness(IntEnum):
    """How easily a clause runs into the words around it, which decides when it needs brackets."""

    STATE = 0  # a holds
    TIMED = 1  # a holds at the next step
    LIST = 2  # a holds and b holds at the next step
    OPEN = 3  # if a holds, then b holds at the next step


class _Clause(NamedTuple):
    text: str
    looseness: _Looseness

    def within(self, loosest: _Looseness) -> str:
        """Give the text, in brackets if it is looser than its place allows."""
        return self.text if self.looseness <= loosest else f"({self.text})"


def in_english(formula: Formula) -> str:
    """Say in one sentence what a formula demands of a trace."""
    if formula.tree_size <= _LARGEST_FOR_A_TEMPLATE:
        formula = without_guards(formula)
        if sentence := pattern_sentence(formula, _condition):
            return sentence
    if sentence := sensor_sentence(formula):
        return sentence
    if formula.tree_size > _LARGEST_TO_SPELL_OUT:
        names = listing([_name(name) for name in formula.atoms], _ATOMS_NAMED)
        subject = f" on {names}" if names else ""
        return f"A condition{subject} that is too long to put into words holds."
    text = _clause(formula, at_start=True).text
    # Names are case-sensitive, so a sentence that starts with one keeps its small letter.
    starts_with_a_name = any(text.startswith(f"{name} ") for name in formula.atoms)
    if not starts_with_a_name or text.startswith("if "):
        text = text[0].upper() + text[1:]
    return f"{text}."


def _name(name: str) -> str:
    if isinstance(name, Comparison) and needs_words(name):
        return f"({comparison_in_words(name, _condition)})"
    return quote(name) if name.lower() in _CONNECTIVES else spell(name)


def _condition(formula: Formula) -> str:
    """Word a condition on one step as a noun: a name, or a phrase in brackets."""
    if formula.op is Op.ATOM:
        name = _name(formula.name)
        is_bare = isinstance(formula.name, Comparison) and not needs_words(formula.name)
        return f"({name})" if is_bare else name
    if formula.op in (Op.TRUE, Op.FALSE):
        return str(formula)
    if formula.op is Op.NOT:
        return f"(not {_condition(formula.args[0])})"
    if formula.op in (Op.AND, Op.OR):
        *others, last = map(_condition, chain(formula))
        if formula.op is Op.OR:
            return f"({', '.join(others)} or {last})"
        return f"({'both' if len(others) == 1 else 'all of'} {', '.join(others)} and {last})"
    if formula.op in (Op.IMPLIES, Op.IFF, Op.XOR):
        left, right = map(_condition, formula.args)
        return {
            Op.IMPLIES: f"(if {left} then {right})",
            Op.IFF: f"(both or neither of {left} and {right})",
            Op.XOR: f"(exactly one of {left} and {right})",
        }[formula.op]
    return f"`{formula}`"


def _clause(formula: Formula, *, at_start: bool) -> _Clause:
    """Word a formula as a statement about the first step, or about a step named before."""
    op = formula.op
    if isinstance(formula.name, Comparison) and needs_words(formula.name):
        # "The previous x at the next step" could be grouped in two ways, so this is no STATE.
        words = comparison_in_words(formula.name, _condition)
        return _Clause(f"at the first step, {words}" if at_start else words, _Looseness.TIMED)
    is_plain = not any(map(needs_words, formula.atoms))
    if op is Op.AND and is_plain and all(part.op is Op.ATOM for part in chain(formula)):
        *others, last = (_name(part.name) for part in chain(formula))
        verb = "both hold" if len(others) == 1 else "all hold"
        return _state(f"{', '.join(others)} and {last} {verb}", at_start=at_start)
    if op is Op.ATOM:
        return _state(f"{_name(formula.name)} holds", at_start=at_start)
    if is_propositional(formula) and not (op is Op.AND and all(map(is_literal, chain(formula)))):
        is_negated = op is Op.NOT
        subject = _condition(formula.args[0] if is_negated else formula)
        return _state(f"{subject} {'is false' if is_negated else 'holds'}", at_start=at_start)
    if op is Op.LAST:
        text = "the trace has only one step" if at_start else "no step follows"
        return _Clause(text, _Looseness.TIMED)
    if op in _WHEN:
        return _timed(as_a_delay(formula), at_start=at_start)
    if op in _SPANS:
        return _span(formula, at_start=at_start)
    if op is Op.NOT:
        return _negation(formula.args[0], at_start=at_start)
    if op in (Op.AND, Op.OR, Op.IMPLIES, Op.IFF, Op.XOR):
        return _connection(formula, at_start=at_start)
    return _state(f"`{formula}` holds", at_start=at_start)


def _state(text: str, *, at_start: bool) -> _Clause:
    if at_start:
        return _Clause(f"{text} at the first step", _Looseness.TIMED)
    return _Clause(text, _Looseness.STATE)


def _timed(formula: Formula, *, at_start: bool) -> _Clause:
    """Word a temporal operator of one operand, such as X or G, with that operand."""
    op, (operand,) = formula.op, formula.args
    if op is Op.ALWAYS and operand.op is Op.IMPLIES:
        opening = "whenever" if at_start else "from then on, whenever"
        return _Clause(f"{opening} {_cause_and_effect(*operand.args)}", _Looseness.OPEN)
    if op is Op.ALWAYS and at_start and (names := _excluding_each_other(operand)):
        together = f"{', '.join(names[:-1])} and {names[-1]}"
        return _Clause(f"there is no step at which {together} hold together", _Looseness.OPEN)
    is_next = op in (Op.NEXT, Op.WEAK_NEXT) and not at_start
    if is_next and (update := update_in_words(operand.name)):
        proviso = "" if op is Op.NEXT else " if there is a next step"
        return _Clause(update + proviso, _Looseness.TIMED)
    when = _when(formula, at_start=at_start)
    if op is Op.NEXT and operand.op in (Op.UNTIL, Op.WEAK_UNTIL) and when == _WHEN[op][1]:
        when = "from the next step on"
    inner = _clause(operand, at_start=False)
    if inner.looseness is _Looseness.STATE:
        return _Clause(f"{inner.text} {when}", _Looseness.TIMED)
    return _Clause(f"{when}, {inner.text}", _Looseness.OPEN)


def _excluding_each_other(formula: Formula) -> list[str]:
    """Name the atoms of a formula like `!(a & b)`. Any other shape gives none."""
    if formula.op is not Op.NOT or formula.args[0].op is not Op.AND:
        return []
    parts = list(chain(formula.args[0]))
    return [_name(part.name) for part in parts] if all(p.op is Op.ATOM for p in parts) else []


def _cause_and_effect(trigger: Formula, demand: Formula) -> str:
    """Word the two sides of a rule. After an edge or a streak, steps count from its end."""
    cause, afterword = _clause(trigger, at_start=False).within(_Looseness.LIST), ""
    if (edge := as_an_edge(trigger)) and (later := seen_later(demand, edge[1])):
        cause, demand = _about(edge[0], "becomes true", "becomes false"), later
    elif streak := as_a_streak(trigger):
        literal, steps = streak
        cause = f"{_about(literal, 'has held', 'has been false')} for {steps + 1} steps in a row"
        if later := seen_later(demand, steps):
            demand = later
        else:
            afterword = ", counting from the first of them"
    return f"{cause}, {_clause(demand, at_start=False).text}{afterword}"


def _about(literal: Formula, if_plain: str, if_negated: str) -> str:
    if literal.op is Op.NOT:
        return f"{_name(literal.args[0].name)} {if_negated}"
    return f"{_name(literal.name)} {if_plain}"


def _when(formula: Formula, *, at_start: bool) -> str:
    """Word when the operand of a prefix operator holds, as in "within 3 steps"."""
    op, bound = formula.op, formula.bound
    if bound and bound.high and bound.low == bound.high:
        if op in (Op.EVENTUALLY_WITHIN, Op.ONCE_WITHIN):
            return _window(formula, at_start=at_start)
    elif bound and bound.high and not at_start and bound.low in ((0,) if bound.timed else (0, 1)):
        words = _NEAR[op][int(bound.low)].format(bound.ends()[1] + _unit(bound))
        return words.replace("next 1 step", "next step").replace("the 1 step", "the step")
    return _WHEN[op][0 if at_start else 1].format(_window(formula, at_start=at_start))


def _unit(bound: Bound) -> str:
    return "" if bound.timed else " step" if bound.high == 1 else " steps"


def _window(formula: Formula, *, at_start: bool) -> str:
    """Word the bound of a formula's operator, as in "0 to 3 steps later"."""
    bound = formula.bound or Bound()
    low, high = bound.ends()
    unit = _unit(bound)
    extent = f"{low} to {high}{unit}"
    if bound.high is None:
        extent = f"{low} or more{unit}"
    elif bound.high == bound.low:
        extent = f"exactly {high}{unit}"
    if formula.op.row.past:
        return f"{extent} {'before the start' if at_start else 'earlier'}"
    return f"{extent} {'after the start' if at_start else 'later'}"


def _span(formula: Formula, *, at_start: bool) -> _Clause:
    """Word a temporal operator of two operands, such as U, with those operands."""
    operands = (_clause(arg, at_start=False).within(_Looseness.STATE) for arg in formula.args)
    text = _SPANS[formula.op].format(*operands, _window(formula, at_start=at_start))
    return _Clause(f"from the start, {text}" if at_start else text, _Looseness.OPEN)


def _negation(operand: Formula, *, at_start: bool) -> _Clause:
    """Word the negation of a temporal formula: `!F a` reads best as `G !a`."""
    if operand.op in _DUALS:
        (inner,) = operand.args
        if is_propositional(inner):
            return _timed(_DUALS[operand.op](opposite(inner)), at_start=at_start)
    text = _clause(operand, at_start=at_start).text
    return _Clause(f"it is false that ({text})", _Looseness.TIMED)


def _connection(formula: Formula, *, at_start: bool) -> _Clause:
    """Word a binary Boolean operator by a clause for each operand."""
    if formula.op in (Op.AND, Op.OR):
        parts = (_clause(part, at_start=at_start) for part in chain(formula))
        word = " and " if formula.op is Op.AND else " or "
        return _Clause(word.join(part.within(_Looseness.TIMED) for part in parts), _Looseness.LIST)
    left, right = (_clause(arg, at_start=at_start) for arg in formula.args)
    if formula.op is Op.IMPLIES:
        return _Clause(f"if {left.within(_Looseness.LIST)}, then {right.text}", _Looseness.OPEN)
    first, second = left.within(_Looseness.TIMED), right.within(_Looseness.TIMED)
    if formula.op is Op.IFF:
        return _Clause(f"{first} if and only if {second}", _Looseness.OPEN)
    return _Clause(f"either {first} or {second}, but not both", _Looseness.OPEN)
