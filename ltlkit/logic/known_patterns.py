"""The patterns that people know: the built-in templates, Declare's, and those of Dwyer et al.

Learners fill only the built-in templates. The others serve to spell a rule and to put it in words.
"""

from collections.abc import Callable, Iterator
from functools import cache

from ltlkit.logic.catalogue import built_in_templates, recognise
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.parser import parse
from ltlkit.logic.spec import pattern_catalogue
from ltlkit.logic.templates import Template, formulas_in

_SMALLEST_FURTHER_PATTERN = 5
"""In nodes. A smaller rule is worded without reading the further patterns."""

# A name in specs/patterns.ltl is one of these demands, and then one of these scopes.
_DEMANDS = {
    "absence": "{p} never occurs",
    "existence": "{p} occurs at least once",
    "universality": "{p} holds at every step",
    "response": "each {p} is answered by {s}",
    "precedence": "{p} does not occur before {s} has",
}
_SCOPES = {
    "before": "Before the first {r}, if there is one, ",
    "after": "From the first {q} on, ",
    "between": "Between each {q} and the next {r}, if one comes, ",
    "after_until": "From each {q} until the next {r}, or to the end if none comes, ",
}
_OTHERS = {
    # Declare's templates that join two of the built-in ones.
    "G(a -> F b) & (!b W a)": "Each {a} is followed by {b}, and each {b} is preceded by {a}.",
    "G(a -> X(!a U b)) & ((!b W a) & G(b -> WX(!b W a)))": (
        "{a} and {b} take turns, starting with {a} and ending with {b}."
    ),
    "G(a -> X b) & (!b & G(X b -> a))": "{b} comes right after each {a}, and nowhere else.",
    "F a <-> F b": "Either both {a} and {b} occur, or neither does.",
    "F(a | b) & (F a -> G !b)": "{a} or {b} occurs, but not both.",
    "F a & G(a -> !X F a)": "{a} occurs exactly once{together}.",
    # Dwyer's chains, over the whole trace.
    "G(a -> F(b & X F c))": "Whenever {a} occurs, {b} occurs then or later, and {c} after that.",
    "G((a & X F b) -> X F(b & F c))": "Whenever {b} follows {a}, {c} occurs then or later.",
    "F c -> (!c U (a & !c & X(!c U b)))": "{c} does not occur before {a} and then {b} have.",
    "F(b & X F c) -> (!b U a)": "If {c} ever follows {b}, then {b} does not occur before {a} has.",
}


@cache
def further_patterns() -> tuple[Template, ...]:
    """List the known patterns that are no built-in templates, each with its sentence."""
    sentences = {parse(text): sentence for text, sentence in _OTHERS.items()}
    for rule in pattern_catalogue().rules:
        demand, _, scope = str(rule.name).partition("_")
        # With no scope, it is a built-in template.
        if scope:
            sentences[rule.formula] = f"{_SCOPES[scope]}{_DEMANDS[demand]}."
    return tuple(Template.from_atoms(shape, sentence=text) for shape, text in sentences.items())


def known_patterns() -> tuple[Template, ...]:
    """List all known patterns, the built-in templates first."""
    return (*built_in_templates(), *further_patterns())


def pattern_sentence(rule: Formula, noun: Callable[[Formula], str]) -> str | None:
    """Word a rule by the sentence of a pattern that it fills, with a `noun` for each filling."""
    for pattern, fillings in _matches(rule):
        if len(set(fillings)) == len(fillings) and all(map(_reads_as_an_event, fillings)):
            holes = (hole.removeprefix("?") for hole in pattern.holes)
            words = dict(zip(holes, map(noun, fillings), strict=True))
            together = ", counted together" if fillings[0].op is Op.OR else ""
            return pattern.sentence.format(**words, together=together)
    return None


def _matches(rule: Formula) -> Iterator[tuple[Template, tuple[Formula, ...]]]:
    """Yield the built-in template that a rule fills, and then the further patterns."""
    if known := recognise(rule):
        yield known
    for pattern in further_patterns() if rule.tree_size >= _SMALLEST_FURTHER_PATTERN else ():
        if fillings := formulas_in(pattern.match(rule) or {}):
            yield pattern, fillings


def _reads_as_an_event(filling: Formula) -> bool:
    """Tell whether "occurs" suits a filling. It is odd for constants, comparisons, ! and &."""
    return bool(filling.atoms) and not filling.comparisons and filling.op not in (Op.AND, Op.NOT)
