"""The value of a comparison at each step of a sample.

Numbers are 64-bit floats. A term can lack one for two reasons, which differ in their effect:

- A reading that it needs is lost (empty, `?` or NaN). The comparison is then unknown.
- It is *undefined*: it divides by zero, takes inf - inf or 0 * inf, or has a `diff` that would
  reach back before the trace. The comparison is then false, whatever its comparator.

A comparison is also unknown where the sample's tolerances could turn it; see `tolerance.py`.
"""

import logging
import operator
import re
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.comparisons import Arithmetic, Column, Comparison, Term, parts_of, write_term
from ltlkit.logic.names import quote
from ltlkit.runtime.errors import InputError
from ltlkit.semantics import texts, tolerance
from ltlkit.semantics.lookup import find_atom, intended_name, no_column
from ltlkit.semantics.tolerance import Interval
from ltlkit.traces.cells import cell
from ltlkit.traces.sample import UNKNOWN, Cells, Sample

log = logging.getLogger("ltlkit")

_COMPARE = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne},
}
_UNARY = {"negate": np.negative, "abs": np.abs}
_BINARY = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide},
    **{"min": np.minimum, "max": np.maximum},
}
_LIKE_A_TIME = re.compile(r"\d[-/.:]\w|\b\d{4}\b")


class Values(NamedTuple):
    """A term's value at each step. Either field may be one value that stands for all steps."""

    numbers: Any
    """NaN where a reading is lost."""
    undefined: Any = False


def cells_of(name: str, sample: Sample) -> Cells:
    """Compute an atom that is not among the sample's own, which only a comparison can be."""
    if not isinstance(name, Comparison):
        raise KeyError(name)
    return compare(name, sample)


def compare(comparison: Comparison, sample: Sample) -> Cells:
    """Compute a comparison at each step: 1, 0, or UNKNOWN where a reading is lost."""
    left, right = comparison.left, comparison.right
    test = _COMPARE[comparison.comparator]
    _warn_about_names_read_as_arithmetic(comparison, sample)
    _warn_about_integer_arithmetic(comparison, sample)
    texts.refuse_unquoted_text(comparison, sample)
    if isinstance(right, str):
        if (with_text := texts.compare_with_text(comparison, sample)) is not None:
            return with_text
        right = _as_truth_value(right)
    elif texts.compares_columns_of_text(comparison, sample):
        return texts.compare_columns(comparison, sample)
    is_within_tolerance = None
    if (signs := _signs_against_time(sample, left, right)) is not None:
        first, second = Values(signs), Values(0.0)
    elif (signs := _signs_against_time(sample, right, left)) is not None:
        first, second = Values(0.0), Values(signs)
    else:
        first, second = values_of(left, sample), values_of(right, sample)
        if any(sample.tolerance.get(intended_name(name, sample)) for name in comparison.columns):
            with np.errstate(all="ignore"):
                intervals = _interval_of(left, sample), _interval_of(right, sample)
            is_within_tolerance = tolerance.could_go_either_way(test, *intervals)
    cells: Cells = np.asarray(test(first.numbers, second.numbers)).view(np.int8)
    if not cells.ndim:
        cells = np.full(sample.cells.shape[1], cells)
    for side in first, second:
        if _has_nan(side.numbers):
            np.copyto(cells, UNKNOWN, where=np.isnan(side.numbers))
    if np.any(undefined := first.undefined | second.undefined):
        np.copyto(cells, 0, where=undefined)
    if is_within_tolerance is not None:
        np.copyto(cells, UNKNOWN, where=is_within_tolerance)
    return cells


def margins(comparison: Comparison, sample: Sample) -> NDArray[np.float64] | None:
    """Compute by how much a comparison holds at each step; it is negative where it fails.

    It is NaN where a reading is lost, and -inf where a term is undefined. Return None for a
    comparison with text or with a date, which is just true or false.
    """
    left, right, comparator = comparison.left, comparison.right, comparison.comparator
    if texts.compares_columns_of_text(comparison, sample):
        return None
    if isinstance(right, str) or any(
        _signs_against_time(sample, *sides) is not None for sides in ((left, right), (right, left))
    ):
        return None
    if comparator in ("<", "<="):
        left, right = right, left
    first, second = values_of(left, sample), values_of(right, sample)
    found = np.zeros(sample.cells.shape[1])
    with np.errstate(all="ignore"):
        # Equal infinities keep the margin 0, although their difference is NaN.
        np.subtract(first.numbers, second.numbers, found, where=first.numbers != second.numbers)
    if comparator in ("==", "!="):
        found = np.abs(found) if comparator == "!=" else -np.abs(found)
    np.copyto(found, -np.inf, where=first.undefined | second.undefined)
    return found


def values_of(term: Term, sample: Sample) -> Values:
    """Compute a term at each step."""
    if isinstance(term, Column):
        return Values(_readings(intended_name(term.name, sample), sample))
    if not isinstance(term, Arithmetic):
        return Values(float(term))
    operands = [values_of(operand, sample) for operand in term.operands]
    if term.operator in _UNARY:
        return Values(_UNARY[term.operator](operands[0].numbers), operands[0].undefined)
    if term.operator == "diff":
        now, steps = operands
        return _combined("-", now, _steps_ago(now, int(steps.numbers), sample))
    return reduce(lambda left, right: _combined(term.operator, left, right), operands)


def _interval_of(term: Term, sample: Sample) -> Interval:
    """Bound the values that a term can have at each step, given the sample's tolerances."""
    if isinstance(term, Column):
        name = intended_name(term.name, sample)
        return tolerance.around(_readings(name, sample), sample.tolerance.get(name, 0))
    if not isinstance(term, Arithmetic):
        return Interval(np.float64(term), np.float64(term))
    operands = [_interval_of(operand, sample) for operand in term.operands]
    if term.operator in _UNARY:
        return tolerance.unary(term.operator, operands[0])
    if term.operator == "diff":
        count, (now, steps) = sample.cells.shape[1], operands
        ago = min(int(steps.low), count)
        earlier = Interval(*(np.roll(np.broadcast_to(field, count), ago) for field in now))
        low, high, may_be_undefined = tolerance.binary(np.subtract, now, earlier)
        gap = np.where(sample.step_numbers() < ago, np.nan, 0)
        return Interval(low + gap, high + gap, may_be_undefined)
    return reduce(partial(tolerance.binary, _BINARY[term.operator]), operands)


def _combined(symbol: str, left: Values, right: Values) -> Values:
    """Apply a binary operator, and note where that makes the result undefined."""
    with np.errstate(all="ignore"):
        numbers = _BINARY[symbol](left.numbers, right.numbers)
    undefined = left.undefined | right.undefined
    if symbol == "/":
        undefined = undefined | (right.numbers == 0)
    if _has_nan(numbers):
        is_lost = np.isnan(left.numbers) | np.isnan(right.numbers)
        undefined = undefined | (np.isnan(numbers) & ~is_lost)
    return Values(numbers, undefined)


def _has_nan(numbers: Any) -> bool:
    # The minimum is NaN if any number is, and needs no array of flags.
    return bool(np.isnan(np.min(numbers, initial=0)))


def _steps_ago(values: Values, steps: int, sample: Sample) -> Values:
    """Shift values to later steps. They are undefined at the first steps of each trace."""
    if sample.loops is not None:
        raise InputError(
            f"{sample.source}: `diff` does not work on lassos, as it may differ from pass to pass; "
            "compare with a number, and use X for the next step"
        )
    count = sample.cells.shape[1]
    steps = min(steps, count)
    numbers, undefined = (np.roll(np.broadcast_to(field, count), steps) for field in values)
    return Values(numbers, undefined | (sample.step_numbers() < steps))


def _readings(name: str, sample: Sample) -> Any:
    """Read a column as numbers. An atom counts as 0 or 1."""
    if sample.measures and name in sample.measured:
        return sample.measures.numbers(name)
    cells = find_atom(sample, name)
    if cells is None:
        raise no_column(sample, name)
    return np.where(cells == UNKNOWN, np.nan, cells)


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


def _signs_against_time(sample: Sample, column: Term, time: Term) -> Any:
    """Compare a column with a time, as in `When > "2024-03-01"`: -1, 0, 1 or NaN at each step.

    The parser takes the quoted time for the name of a column. Return None if there is such a
    column, or if the operands are anything else.
    """
    if not (isinstance(column, Column) and isinstance(time, Column) and sample.measures):
        return None
    name = intended_name(column.name, sample)
    is_a_name = intended_name(time.name, sample) in (*sample.atoms, *sample.measured)
    if is_a_name or name not in sample.measured or not _LIKE_A_TIME.search(time.name):
        return None
    return sample.measures.signs_against(name, time.name)


def may_compare_times(test: Comparison) -> bool:
    """Tell, without traces, whether a comparison may be one like `When > "2024-03-01"`."""
    names = [side.name for side in (test.left, test.right) if isinstance(side, Column)]
    return len(names) == 2 and any(map(_LIKE_A_TIME.search, names))


def _as_truth_value(text: str) -> float:
    """Convert text to compare it with a column of "on" and "off", which has become an atom.

    Text that is no truth value becomes infinity, which equals no cell.
    """
    meaning = cell(text)
    return float(meaning) if meaning in (0, 1) else np.inf
