"""The times of a column's rows, held as numbers that neither overflow nor round.

One 64-bit count of nanoseconds spans only the years 1678 to 2262. So a time has two parts: a count
of coarse ticks, and what is left over. Most columns need only the first.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.tables.table import GLANCE, Indices, Lengths
from ltlkit.runtime.errors import InputError

Integers = NDArray[np.int64]
Kind = Literal["number", "rank", "clock", "date without year", "date"]
"""A clock is a time of day or a duration. A rank stands in for a number too large to count."""

UTC = "UTC"
SECONDS_A_DAY = 86_400
NANOSECONDS = 10**9
REST_DIGITS = 18
"""What is left over after the ticks is kept to this many decimals of a second."""
_REST_PER_NANOSECOND = 10**REST_DIGITS // NANOSECONDS
_LARGEST_INTEGER = 2**63 - 1
_MOST_SECONDS = 2**62
_EXACT_BELOW = 10**15
"""No two decimal numbers of up to 15 digits give the same float."""


class Unreadable(Exception):
    """The cell in one row is no time, or is not written like the others."""

    def __init__(self, row: int, cause: str = "is no time") -> None:
        super().__init__(cause)
        self.row = row

    @classmethod
    def at_first(cls, is_wrong: NDArray[np.bool_], cause: str = "is no time") -> None:
        """Raise this error for the first row that is flagged, if there is one."""
        if is_wrong.any():
            raise cls(int(is_wrong.argmax()), cause)


@dataclass(frozen=True)
class Doubt:
    """A reason not to measure time by a column, although it could be read."""

    row: int
    cause: str
    """Continues a sentence that starts with the row's value, and ends with the remedy."""
    affects_order: bool = False
    """Whether it is also a reason not to move rows."""


@dataclass(frozen=True)
class Moments:
    """The times of a column, read in one way. Dates count from the start of 1970."""

    kind: Kind
    ticks: NDArray[Any]
    """An integer for each row; floats if the column holds short decimal numbers."""
    per_second: int = 1
    rest: Integers | None = None
    """The part of each time that is finer than a tick, in units of 10**-REST_DIGITS seconds."""
    zone: str | None = None
    """None for local times, UTC if their zones are known, or else the unknown zone of all rows."""
    unit: Fraction = Fraction(1)
    """The seconds that 1 stands for in a column of plain numbers. Only `split` applies it."""
    doubt: Doubt | None = None

    @classmethod
    def of_seconds(cls, kind: Kind, seconds: Integers, nanoseconds: Integers) -> "Moments":
        """Join what `split` gives."""
        rest = nanoseconds * _REST_PER_NANOSECOND if nanoseconds.any() else None
        return cls(kind, seconds, rest=rest)

    def order(self, lengths: Lengths) -> Indices | None:
        """Return the rows so that each trace is sorted, with ties in file order.

        `lengths` gives the rows of each trace. Return None if no row has to move.
        """
        falls = self.ticks[1:] < self.ticks[:-1]
        if self.rest is not None:
            falls |= (self.ticks[1:] == self.ticks[:-1]) & (self.rest[1:] < self.rest[:-1])
        falls[lengths.cumsum()[:-1] - 1] = False
        if not falls.any():
            return None
        traces = np.arange(len(lengths)).repeat(lengths)
        return np.lexsort([key for key in (self.rest, self.ticks, traces) if key is not None])

    def longest_trace(self, lengths: Lengths) -> float:
        """Return roughly how many seconds the longest-lasting trace takes."""
        starts, seconds = lengths.cumsum() - lengths, self.ticks / self.per_second
        spans = np.maximum.reduceat(seconds, starts) - np.minimum.reduceat(seconds, starts)
        return float(spans.max())

    def split(self) -> tuple[Integers, Integers]:
        """Return each time as whole seconds and nanoseconds. Finer digits are rounded."""
        whole, billionths = self._split_count()
        if self.unit == 1:
            return whole, billionths
        if self.unit < 1:
            seconds, rest = np.divmod(whole, self.unit.denominator)
            return seconds, (rest * NANOSECONDS + billionths) // self.unit.denominator
        if max(-int(whole.min()), int(whole.max())) * self.unit > _MOST_SECONDS:
            raise InputError("its numbers are too large to be counted in their unit")
        nanoseconds = billionths * self.unit.numerator
        if self.unit == SECONDS_A_DAY:
            # An hour is no exact decimal of a day. Spreadsheets round to milliseconds too.
            nanoseconds = (nanoseconds + 500_000) // 1_000_000 * 1_000_000
        carried, nanoseconds = np.divmod(nanoseconds, NANOSECONDS)
        return whole * self.unit.numerator + carried, nanoseconds

    def _split_count(self) -> tuple[Integers, Integers]:
        """Split as if the unit were seconds."""
        exact = _from_floats(self.ticks) if self.ticks.dtype.kind == "f" else self
        if exact is None or exact.kind == "rank":
            raise InputError("its numbers are too large to be counted as seconds")
        ticks = exact.ticks.astype(np.int64, copy=False)
        if exact.per_second == 1:
            seconds, nanoseconds = ticks, np.zeros(len(ticks), np.int64)
        else:
            seconds = ticks // exact.per_second
            nanoseconds = (ticks - seconds * exact.per_second) * (NANOSECONDS // exact.per_second)
        if exact.rest is None:
            return seconds, nanoseconds
        nanoseconds += (exact.rest + _REST_PER_NANOSECOND // 2) // _REST_PER_NANOSECOND
        return seconds + nanoseconds // NANOSECONDS, nanoseconds % NANOSECONDS


def _from_floats(floats: NDArray[np.float64]) -> Moments | None:
    """Take each float for the shortest decimal number that gives it, so 0.1 is exactly a tenth."""
    largest = max(-floats.min(), floats.max())
    for per_second in (10**digits for digits in range(10) if largest < _EXACT_BELOW / 10**digits):
        # The first rows rule out most units at little cost.
        for rows in floats[:GLANCE], floats:
            ticks = np.rint(rows * per_second)
            if (ticks / per_second != rows).any():
                break
        else:
            return Moments("number", ticks.astype(np.int64), per_second)
    return from_decimals(pl.Series(floats).cast(pl.String))


def from_decimals(texts: pl.Series) -> Moments | None:
    """Read decimal numbers as seconds, without floats. Return None if one does not fit."""
    scaled = texts.cast(pl.Decimal(38, REST_DIGITS), strict=False).to_physical()
    one = pl.Series([10**REST_DIGITS]).cast(pl.Int128)
    seconds = (scaled // one).cast(pl.Int64, strict=False)
    if seconds.has_nulls():
        return None
    return Moments("number", seconds.to_numpy(), rest=(scaled % one).cast(pl.Int64).to_numpy())


def rest_from_digits(digits: pl.Series) -> Integers:
    """Convert the digits after the decimal point of each second, or null, to a `Moments.rest`."""
    padded = digits.fill_null("").str.slice(0, REST_DIGITS).str.pad_end(REST_DIGITS, "0")
    return padded.cast(pl.Int64).to_numpy()


def as_ticks(seconds: Integers, nanoseconds: Integers) -> tuple[Integers, int]:
    """Count times in the coarsest decimal unit that is exact. Return that, and ticks per second.

    If the counts would overflow, they start at the earliest time and not at zero.
    """
    if not nanoseconds.any() and int(seconds.max()) - int(seconds.min()) < _LARGEST_INTEGER:
        return seconds, 1
    per_second = next(
        10**digits
        for digits in range(10)
        if _are_multiples(nanoseconds[:GLANCE], tick := NANOSECONDS // 10**digits)
        and _are_multiples(nanoseconds, tick)
    )
    first, last = int(seconds.min()), int(seconds.max())
    if (last - first + 1) * per_second > _LARGEST_INTEGER:
        raise InputError(f"its times lie too far apart to be counted in 1/{per_second} seconds")
    if (max(-first, last) + 1) * per_second > _LARGEST_INTEGER:
        seconds = seconds - first
    return seconds * per_second + nanoseconds // (NANOSECONDS // per_second), per_second


def _are_multiples(numbers: Integers, unit: int) -> bool:
    # NumPy divides by a constant several times as fast as it takes a remainder.
    return bool((numbers // unit * unit == numbers).all())
