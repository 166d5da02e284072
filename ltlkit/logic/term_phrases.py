"""English for the comparisons that carry a value, take bits or ask if there is a value."""

from collections.abc import Callable

from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison, Term, write_term
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.guards import guarded_term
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
    if not isinstance(name, Comparison):
        return False
    return bool(guarded_term(name)) or any(map(_has_a_phrase, name.terms()))


def comparison_in_words(test: Comparison, noun: Wording) -> str:
    """Word a comparison as a clause, as in "user differs from the user at the latest submit"."""
    if guard := guarded_term(test):
        return f"{_phrase(guard[0], noun)} {'has a value' if guard[1] else 'has no value'}"
    right = quote(test.right) if isinstance(test.right, str) else _phrase(test.right, noun)
    return f"{_phrase(test.left, noun)} {_VERBS[test.comparator]} {right}"


def update_in_words(test: str) -> str | None:
    """Word `q == prev(d)` as seen from the step before: "the next q equals the current d".

    Give None unless it is a comparison that carries nothing but the previous values of columns.
    """
    if not (isinstance(test, Comparison) and test.carried) or isinstance(test.right, str):
        return None
    are_previous = all(
        one.function == "prev" and one.condition is None and isinstance(one.term, Column)
        for one in test.carried
    )
    if not are_previous or any(getattr(one, "operator", "") == "diff" for one in test.terms()):
        return None
    if test.comparator in ("==", "!=") and test.right == Carried("prev", test.left):
        verb = "keeps" if test.comparator == "==" else "changes"
        return f"{write_term(test.left)} {verb} its value at the next step"
    left, right = (write_term(_seen_earlier(side)) for side in (test.left, test.right))
    return f"{left} {_VERBS[test.comparator]} {right}"


def _seen_earlier(term: Term) -> Term:
    match term:
        case Column():
            return Column(Verbatim(f"the next {write_term(term)}"))
        case Carried(_, Column() as column):
            return Column(Verbatim(f"the current {write_term(column)}"))
        case Arithmetic(operator, operands):
            return Arithmetic(operator, tuple(map(_seen_earlier, operands)))
    return term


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
