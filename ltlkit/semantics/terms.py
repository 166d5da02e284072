"""The value of a term, such as `time - latest(time, order)`, at each step of a sample.

Every value is a 64-bit float: a number, a time in seconds, or the code of a text. A term can lack
one for two reasons, which differ in their effect:

- A reading that it needs is *lost* (empty, `?` or NaN). A comparison with it is then unknown.
- It is *undefined*: it divides by zero, takes inf - inf or 0 * inf, or would reach back before the
  trace. A comparison with it is then false, whatever its comparator.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial, reduce
from typing import Any, NamedTuple, cast

import numpy as np

from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Term, write_term
from ltlkit.runtime.errors import InputError
from ltlkit.semantics import carried, tolerance
from ltlkit.semantics.carried import Source
from ltlkit.semantics.lookup import find_atom, intended_name, no_column
from ltlkit.semantics.tolerance import Interval
from ltlkit.traces.cells import cell, is_data
from ltlkit.traces.sample import UNKNOWN, Cells, Sample

_UNARY = {"negate": np.negative, "abs": np.abs}
_BINARY = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide},
    **{"min": np.minimum, "max": np.maximum},
}
_EXACT_BELOW = 2.0**53
"""A float holds every bit of a whole number below this."""
_DECIMALS_OF_A_TIME = 6
"""A date in seconds is off by up to 2e-7 as a float. Rounding makes 100 ms exactly 0.1 again."""


class Values(NamedTuple):
    """A term's value at each step. One value may stand for all steps."""

    numbers: Any
    """NaN where a reading is lost."""
    undefined: Any = False
    time: str = ""
    """If the numbers are times in seconds, their kind, such as "date"."""


class Terms:
    """Computes terms on one sample.

    `cells_of` gives the cells of an atom in a condition. `read` gives a column's values, if they
    are to be something other than its numbers or times.
    """

    def __init__(
        self,
        sample: Sample,
        cells_of: Callable[[str], Cells],
        read: Callable[[str], Values] | None = None,
    ) -> None:
        self._sample, self._cells_of, self._read = sample, cells_of, read or self._readings
        self.reads_numbers = read is None

    def values(self, term: Term) -> Values:
        """Compute a term at each step."""
        term = as_meant(term, self._sample)
        if isinstance(term, Column):
            return self._read(intended_name(term.name, self._sample))
        if isinstance(term, Carried):
            if term.term is None:
                return Values(carried.count(self._condition(term), self._sample))
            return _taken(self.values(term.term), self.source(term))
        if not isinstance(term, Arithmetic):
            return Values(float(term))
        if term.operator == "known":
            return Values(self._is_known(cast(Column, term.operands[0]).name).astype(float))
        operands = [self.values(operand) for operand in term.operands]
        first = operands[0]
        if term.operator == "diff":
            return _combined("-", first, _taken(first, self.source(term)))
        if term.operator in _BINARY:
            return reduce(partial(_combined, term.operator), operands)
        if first.time:
            raise InputError(f"`{write_term(term)}` needs a number, and not a time")
        if term.operator == "bits":
            return Values(bits_of(*(operand.numbers for operand in operands)), first.undefined)
        return Values(_UNARY[term.operator](first.numbers), first.undefined)

    def interval(self, term: Term) -> Interval:
        """Bound the values that a term can have at each step, given the sample's tolerances."""
        term = as_meant(term, self._sample)
        if isinstance(term, Column):
            name = intended_name(term.name, self._sample)
            return tolerance.around(self._read(name).numbers, self._sample.tolerance.get(name, 0))
        if isinstance(term, Carried) and term.term is not None:
            return _interval_taken(self.interval(term.term), self.source(term))
        if not isinstance(term, Arithmetic) or term.operator == "known":
            exact = np.float64(self.values(term).numbers)
            return Interval(exact, exact)
        operands = [self.interval(operand) for operand in term.operands]
        first = operands[0]
        if term.operator == "diff":
            return tolerance.binary(np.subtract, first, _interval_taken(first, self.source(term)))
        if term.operator == "bits":
            return _interval_of_bits(first, operands[1].low, operands[2].low)
        if term.operator in _UNARY:
            return tolerance.unary(term.operator, first)
        return reduce(partial(tolerance.binary, _BINARY[term.operator]), operands)

    def source(self, term: Carried | Arithmetic) -> Source:
        """Find the step from which `prev`, `latest` or `diff` takes its value at each step."""
        if isinstance(term, Arithmetic):
            self._refuse_lassos("diff")
            return carried.steps_ago(int(cast(float, term.operands[1])), self._sample)
        if term.function == "activation":
            raise InputError(
                f"`{write_term(term)}` has a value only in the goal of a temporal operator, "
                "as in `G(order -> F(pay & amount >= activation(amount)))`, "
                "and only `check` and `monitor` take it"
            )
        if term.function == "latest":
            return carried.latest(self._condition(term), self._sample)
        self._refuse_lassos("prev")
        return carried.steps_ago(1, self._sample)

    def _condition(self, term: Carried) -> Cells:
        assert term.condition is not None
        self._refuse_lassos(term.function)
        return carried.truth_of(term.condition, self._sample, self._cells_of)

    def _refuse_lassos(self, function: str) -> None:
        if self._sample.loops is not None:
            raise InputError(
                f"{self._sample.source}: `{function}` does not work on lassos, as it may differ "
                "from pass to pass; compare with a number, and use X for the next step"
            )

    def _is_known(self, name: str) -> Any:
        """Flag the steps at which a column of any kind has a value."""
        name, measures = intended_name(name, self._sample), self._sample.measures
        if measures and name in self._sample.measured and holds_text(name, self._sample):
            return measures.categories(name)[0] >= 0
        return ~np.isnan(self._readings(name).numbers)

    def _readings(self, name: str) -> Values:
        """Read a column as numbers or as times. Truth values count as 0 and 1."""
        measures = self._sample.measures
        if measures and (name in self._sample.measured or measures.times == (name,)):
            if measures.is_numeric(name):
                return Values(measures.numbers(name))
            if not measures.holds_truth_values(name):
                if times := measures.seconds(name):
                    return Values(times[0], time=times[1])
                return Values(measures.numbers(name))  # This names the cell that is no number.
        if (cells := find_atom(self._sample, name)) is None:
            raise no_column(self._sample, name)
        return Values(np.where(cells == UNKNOWN, np.nan, cells))


def holds_text(name: str, sample: Sample) -> bool:
    """Tell whether a column holds neither numbers, times nor truth values."""
    measures = sample.measures
    if measures is None or name not in sample.measured or measures.is_numeric(name):
        return False
    with suppress(InputError):
        if measures.holds_truth_values(name) or measures.seconds(name):
            return False
    return any(not is_data(text) and cell(text) is None for text in measures.categories(name)[1])


def as_meant(term: Term, sample: Sample) -> Term:
    """Take `x[3]` for the column of just that name, if there is one."""
    if isinstance(term, Arithmetic) and term.operator == "bits":
        whole, *places = term.operands
        if isinstance(whole, Column):
            bits = ":".join(dict.fromkeys(map(write_term, places)))
            name = intended_name(f"{whole.name}[{bits}]", sample)
            if name in sample.measured or name in sample.atoms:
                return Column(name)
    return term


def has_nan(numbers: Any) -> bool:
    """Tell whether any number is NaN."""
    # The minimum is NaN if any number is, and needs no array of flags.
    return bool(np.isnan(np.min(numbers, initial=0)))


def require_alike(left: Values, right: Values) -> None:
    """Refuse to set a time against a number, or against another kind of time."""
    # A column in which every value is lost is of no kind.
    if left.time != right.time and not any(np.isnan(one.numbers).all() for one in (left, right)):
        raise unlike_kinds(left.time or "number", right.time or "number")


def unlike_kinds(left: str, right: str) -> InputError:
    """Make the error for two kinds, such as "date" and "number", in one comparison."""
    return InputError(
        f"a {left} cannot be compared with a {right}; "
        "the difference between two times of one kind is a number of seconds"
    )


def not_for_times(operator: str) -> InputError:
    """Make the error for arithmetic that has no meaning on times, such as their product."""
    return InputError(
        f"`{operator}` does not work on these times; subtract one from another to get seconds"
    )


def _taken(values: Values, source: Source) -> Values:
    undefined = source.undefined | (source.take(values.undefined) & np.logical_not(source.lost))
    return Values(source.take_numbers(values.numbers), undefined, values.time)


def _interval_taken(interval: Interval, source: Source) -> Interval:
    low, high, may_be_undefined = interval
    low, high = source.take_numbers(low), source.take_numbers(high)
    return Interval(low, high, source.take(may_be_undefined))


def _combined(symbol: str, left: Values, right: Values) -> Values:
    """Apply a binary operator, and note where that makes the result undefined."""
    with np.errstate(all="ignore"):
        numbers = _BINARY[symbol](left.numbers, right.numbers)
    undefined = left.undefined | right.undefined
    if symbol == "/":
        undefined = undefined | (right.numbers == 0)
    if has_nan(numbers):
        is_lost = np.isnan(left.numbers) | np.isnan(right.numbers)
        undefined = undefined | (np.isnan(numbers) & ~is_lost)
    if left.time or right.time:
        time = _kind_of_result(symbol, left, right)
        return Values(np.round(numbers, _DECIMALS_OF_A_TIME), undefined, time)
    return Values(numbers, undefined)


def _kind_of_result(symbol: str, left: Values, right: Values) -> str:
    """Tell what kind of time an operator makes of a time, or return "" if it makes a number."""
    if symbol in ("*", "/") or (symbol == "+" and left.time and right.time):
        raise not_for_times(symbol)
    if symbol == "+" or (symbol == "-" and not right.time and not np.isnan(right.numbers).all()):
        return left.time or right.time
    require_alike(left, right)
    return "" if symbol == "-" else left.time or right.time


def bits_of(numbers: Any, highest: float, lowest: float) -> Any:
    """Take bits, in two's complement. They are lost if a float is too short to have kept them."""
    with np.errstate(all="ignore"):
        bits = np.floor(numbers / np.exp2(lowest)) % np.exp2(highest - lowest + 1)
        return np.where(np.maximum(np.abs(numbers), bits) < _EXACT_BELOW, bits, np.nan)


def _interval_of_bits(whole: Interval, highest: float, lowest: float) -> Interval:
    """Bound some bits of a term. They rise with it, unless they wrap around within its interval."""
    period = np.exp2(highest + 1)
    wraps = np.floor(whole.low / period) < np.floor(whole.high / period)
    low = np.where(wraps, 0, bits_of(whole.low, highest, lowest))
    high = np.where(wraps, np.exp2(highest - lowest + 1) - 1, bits_of(whole.high, highest, lowest))
    return Interval(low, high, whole.may_be_undefined)
