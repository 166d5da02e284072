"""The values behind a comparison, in words: "user is ann and prev(user) is bob, from step 2"."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison, Term, write_term
from ltlkit.logic.names import printable
from ltlkit.semantics import texts
from ltlkit.semantics.comparisons import terms_on
from ltlkit.semantics.lookup import intended_name
from ltlkit.semantics.terms import Terms, as_meant
from ltlkit.traces.sample import Sample

_START_OF_DATES = datetime(1970, 1, 1)


def readings_behind(comparison: Comparison, sample: Sample, index: int, step: int) -> str:
    """Word the values that a comparison reads at a step of one trace, to end a sentence."""
    if any(term.function == "activation" for term in comparison.carried):
        return ""
    trace = sample.take([index])
    terms, readings = terms_on(trace), []
    as_text = comparison.comparator in ("==", "!=") and (
        isinstance(comparison.right, str) or texts.compares_columns_of_text(comparison, trace)
    )
    sides = (side for side in (comparison.left, comparison.right) if not isinstance(side, str))
    for term in dict.fromkeys(term for side in sides for term in _worth_showing(side, trace)):
        if isinstance(term, Column) and intended_name(term.name, trace) not in trace.measured:
            continue
        shown = _value(term, step, terms, trace, as_text=as_text)
        readings.append(f"{write_term(term)} is {shown}")
    return f", where {' and '.join(readings)}" if readings else ""


def _worth_showing(term: Term, sample: Sample) -> Iterator[Term]:
    """Yield the columns and the carried values that a term does its arithmetic on."""
    term = as_meant(term, sample)
    if isinstance(term, Column | Carried):
        yield term
    elif isinstance(term, Arithmetic) and term.operator != "diff":
        for operand in term.operands:
            yield from _worth_showing(operand, sample)


def _value(term: Term, step: int, terms: Terms, trace: Sample, *, as_text: bool) -> str:
    """Word a term's value, with the step that it was carried from."""
    origin = step
    while isinstance(term, Carried) and term.term is not None:
        source = terms.source(term)
        if source.undefined[origin]:
            return "undefined"
        if source.lost is not False and source.lost[origin]:
            return "lost"
        term, origin = term.term, int(source.steps[origin])
    since = "" if origin == step else f", from step {origin}"
    name = texts.column_behind(term, trace)
    if as_text and trace.measures and name in trace.measured:
        places, known = trace.measures.categories(name)
        return ("lost" if places[origin] < 0 else printable(known[places[origin]])) + since
    numbers, undefined, time = terms.values(term)
    number, is_undefined = (np.broadcast_to(x, trace.lengths)[origin] for x in (numbers, undefined))
    return ("undefined" if is_undefined else _in_words(float(number), time)) + since


def _in_words(number: float, time: str) -> str:
    if math.isnan(number):
        return "lost"
    if not time:
        return f"{number:.15g}"
    if not time.startswith("date"):
        return f"{number:.15g} s"
    try:
        date = _START_OF_DATES + timedelta(seconds=number)
    except OverflowError:
        return "after the year 9999" if number > 0 else "before the year 1"
    written = date.isoformat(" ").removesuffix(" 00:00:00")
    return written.partition("-")[2] if time.startswith("date without year") else written
