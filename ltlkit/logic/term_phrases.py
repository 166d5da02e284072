"""English for the comparisons that carry a value or take bits. Others read best as they are."""

from collections.abc import Callable

from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison, Term, write_term
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.names import Verbatim, quote

_VERBS = {
    "<": "is less than",
    "<=": "is at most",
    ">": "is more than",
    ">=": "is at least",
    "==": "equals",
    "!=": "differs from",
}
Wording = Callable[[Formula], str]
"""Words a condition as a noun."""


def needs_words(name: str) -> bool:
    """Tell whether an atom is a comparison that `comparison_in_words` says better."""
    return isinstance(name, Comparison) and any(map(_has_a_phrase, name.terms()))


def comparison_in_words(test: Comparison, noun: Wording) -> str:
    """Word a comparison as a clause, as in "user differs from the user at the latest submit"."""
    right = quote(test.right) if isinstance(test.right, str) else _phrase(test.right, noun)
    return f"{_phrase(test.left, noun)} {_VERBS[test.comparator]} {right}"


def _has_a_phrase(term: Term) -> bool:
    return isinstance(term, Carried) or (isinstance(term, Arithmetic) and term.operator == "bits")


def _phrase(term: Term, noun: Wording) -> str:
    match term:
        case Carried("count", _, Formula() as condition):
            return f"the number of steps so far with {noun(condition)}"
        case Carried(function, value, condition) if value is not None:
            subject = _subject(value, noun)
            if condition is None:
                return f"the {'previous' if function == 'prev' else 'triggering'} {subject}"
            is_an_event = condition.op is Op.ATOM and not condition.comparisons
            step = noun(condition) if is_an_event else f"step with {noun(condition)}"
            return f"the {subject} at the latest {step}"
        case Arithmetic("bits", (value, high, low)):
            whole = _subject(value, noun)
            if high == low:
                return f"bit {write_term(high)} of {whole}"
            return f"the number in bits {write_term(high)} to {write_term(low)} of {whole}"
    return write_term(_with_phrases(term, noun))


def _subject(term: Term, noun: Wording) -> str:
    return write_term(term) if isinstance(term, Column) else f"({_phrase(term, noun)})"


def _with_phrases(term: Term, noun: Wording) -> Term:
    """Keep arithmetic in symbols, and put the phrases among its operands in brackets."""
    if _has_a_phrase(term):
        return Column(Verbatim(f"({_phrase(term, noun)})"))
    if isinstance(term, Arithmetic):
        return Arithmetic(term.operator, tuple(_with_phrases(one, noun) for one in term.operands))
    return term
