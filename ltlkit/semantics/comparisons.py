"""The value of a comparison at each step of a sample.

It is unknown where a term is lost, and false where one is undefined; see `terms.py`. It is also
unknown where the sample's tolerances could turn it; see `tolerance.py`.
"""

import logging
import operator
import re
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.comparisons import Arithmetic, Column, Comparison, Term, parts_of, write_term
from ltlkit.logic.names import quote
from ltlkit.runtime.errors import typo_hint
from ltlkit.semantics import texts, tolerance
from ltlkit.semantics.lookup import find_atom, intended_name, no_column
from ltlkit.semantics.terms import Terms, Values, has_nan, require_alike
from ltlkit.traces.sample import UNKNOWN, Cells, Sample
from ltlkit.traces.unknown_names import warn_of_unknown_event

log = logging.getLogger("ltlkit")

_COMPARE = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne},
}
_LIKE_A_TIME = re.compile(r"\d[-/.:]\w|\b\d{4}\b")


def cells_of(name: str, sample: Sample) -> Cells:
    """Compute an atom that is not among the sample's own, which only a comparison can be."""
    if not isinstance(name, Comparison):
        raise KeyError(name)
    return compare(name, sample)


def compare(comparison: Comparison, sample: Sample) -> Cells:
    """Compute a comparison at each step: 1, 0, or UNKNOWN where a reading is lost."""
    _warn_about_names_read_as_arithmetic(comparison, sample)
    _warn_about_integer_arithmetic(comparison, sample)
    texts.refuse_unquoted_text(comparison, sample)
    return compare_sides(comparison, sample, *sides_of(comparison, sample))


def compare_sides(
    comparison: Comparison, sample: Sample, terms: Terms, left: Term, right: Term
) -> Cells:
    """Compute a comparison from what `sides_of` gives."""
    test = _COMPARE[comparison.comparator]
    first, second = terms.values(left), terms.values(right)
    require_alike(first, second)
    is_within_tolerance = None
    has_tolerance = any(sample.tolerance.get(intended_name(n, sample)) for n in comparison.columns)
    if has_tolerance and terms.reads_numbers:
        with np.errstate(all="ignore"):
            intervals = terms.interval(left), terms.interval(right)
        is_within_tolerance = tolerance.could_go_either_way(test, *intervals)
    cells: Cells = np.asarray(test(first.numbers, second.numbers)).view(np.int8)
    if not cells.ndim:
        cells = np.full(sample.cells.shape[1], cells)
    for side in first, second:
        if has_nan(side.numbers):
            np.copyto(cells, UNKNOWN, where=np.isnan(side.numbers))
    if np.any(undefined := first.undefined | second.undefined):
        np.copyto(cells, 0, where=undefined)
    if is_within_tolerance is not None:
        np.copyto(cells, UNKNOWN, where=is_within_tolerance)
    return cells


def margins(comparison: Comparison, sample: Sample) -> NDArray[np.float64] | None:
    """Compute by how much a comparison holds at each step; it is negative where it fails.

    It is NaN where a reading is lost, and -inf where a term is undefined. Return None for a
    comparison with text or with a quoted date, which is just true or false.
    """
    if isinstance(comparison.right, str):
        return None
    (terms, left, right), comparator = sides_of(comparison, sample), comparison.comparator
    if not terms.reads_numbers:
        return None
    if comparator in ("<", "<="):
        left, right = right, left
    first, second = terms.values(left), terms.values(right)
    found = np.zeros(sample.cells.shape[1])
    with np.errstate(all="ignore"):
        # Equal infinities keep the margin 0, although their difference is NaN.
        np.subtract(first.numbers, second.numbers, found, where=first.numbers != second.numbers)
    if comparator in ("==", "!="):
        found = np.abs(found) if comparator == "!=" else -np.abs(found)
    np.copyto(found, -np.inf, where=first.undefined | second.undefined)
    return found


def values_of(term: Term, sample: Sample) -> Values:
    """Compute a term of numbers or times at each step."""
    return terms_on(sample).values(term)


def terms_on(sample: Sample, read: Callable[[str], Values] | None = None) -> Terms:
    """Prepare to compute terms, whose conditions may hold comparisons in turn."""
    return Terms(sample, partial(atom_in_condition, sample=sample), read)


def sides_of(comparison: Comparison, sample: Sample) -> tuple[Terms, Term, Term]:
    """Give the two terms to compare as numbers, and the way to compute them.

    Texts become codes. Against a quoted date, a column becomes -1, 0 or 1, and the date 0.
    """
    left, right = comparison.left, comparison.right
    if isinstance(right, str):
        codes = texts.Codes(sample)
        return terms_on(sample, codes.read), left, codes.of_text_in(comparison)
    if signs := _signs_against_time(sample, left, right):
        return terms_on(sample, signs), left, 0.0
    if signs := _signs_against_time(sample, right, left):
        return terms_on(sample, signs), 0.0, right
    if texts.compares_columns_of_text(comparison, sample):
        return terms_on(sample, texts.Codes(sample).read), left, right
    return terms_on(sample), left, right


def atom_in_condition(name: str, sample: Sample) -> Cells:
    """Return the cells of an atom that a definition, `latest` or `count` uses as a truth value."""
    if isinstance(name, Comparison):
        return compare(name, sample)
    if (cells := find_atom(sample, name)) is not None:
        return cells
    if not sample.events:
        raise no_column(sample, name)
    warn_of_unknown_event(sample.source, name, typo_hint(name, sample.atoms, "events"))
    return np.zeros(sample.cells.shape[1], np.int8)


def _warn_about_names_read_as_arithmetic(comparison: Comparison, sample: Sample) -> None:
    """Warn if `a-b` subtracts, although a column has that name."""
    for term in comparison.terms():
        if isinstance(term, Arithmetic) and term.operator in ("+", "-", "*", "/"):
            written = write_term(term)
            for name in {written, written.replace(" ", "")} & {*sample.measured, *sample.atoms}:
                log.warning(
                    f"{sample.source}: `{written}` is computed; for the column of that name, "
                    f"write {quote(name)}"
                )


def _warn_about_integer_arithmetic(comparison: Comparison, sample: Sample) -> None:
    """Warn if the model checker that wrote the traces would compute a term otherwise."""
    for term in comparison.terms() if sample.integer_arithmetic else ():
        if isinstance(term, Arithmetic) and term.operator in ("+", "-", "*", "/"):
            names = (intended_name(p.name, sample) for p in parts_of(term) if isinstance(p, Column))
            if any(term.operator in sample.integer_arithmetic.get(name, "") for name in names):
                log.warning(
                    f"{sample.source}: `{write_term(term)}` is computed in real numbers, but NuSMV "
                    "drops the remainder of a division, and its words wrap around; for its value, "
                    "give the term a DEFINE in the model"
                )
                return


def _signs_against_time(sample: Sample, term: Term, time: Term) -> Callable[[str], Values] | None:
    """Give a way to read a column against a time, as in `When > "2024-03-01"`: as -1, 0 or 1.

    The parser takes a time in double quotes for the name of a column. Return None if there is such
    a column, or if the operands are anything else.
    """
    name, measures = texts.column_behind(term, sample), sample.measures
    if not (measures and name in sample.measured and isinstance(time, Column)):
        return None
    text = time.name
    is_a_name = intended_name(text, sample) in (*sample.atoms, *sample.measured)
    if is_a_name or not _LIKE_A_TIME.search(text):
        return None
    return lambda column: Values(measures.signs_against(column, text))


def is_like_a_time(name: str) -> bool:
    """Tell whether a name in a formula may be a time, if no column has it."""
    return bool(_LIKE_A_TIME.search(name))


def may_compare_times(test: Comparison) -> bool:
    """Tell, without traces, whether a comparison may be one like `When > "2024-03-01"`."""
    names = [side.name for side in (test.left, test.right) if isinstance(side, Column)]
    return len(names) == 2 and any(map(_LIKE_A_TIME.search, names))
