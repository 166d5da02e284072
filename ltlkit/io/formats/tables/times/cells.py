"""One column's cells, with the parsing that its notations share. Each part is done only once."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.tables import moments
from ltlkit.io.formats.tables.moments import Moments, Unreadable
from ltlkit.io.formats.tables.numbers import numbers_of
from ltlkit.io.formats.tables.table import TICKS_PER_SECOND, Table
from ltlkit.io.formats.tables.times import formats
from ltlkit.io.formats.tables.times.written import WrittenTimes
from ltlkit.runtime.errors import InputError

MIDNIGHT = r"[ T]00:00(:00(\.0+)?)?$"
"""What programs add to a date that has no time of day."""
_ISO_FORMATS = [f"%Y-%m-%d{gap}%H:%M:%S%.f{zone}" for gap in " T" for zone in ("", "%#z")]
_YEARS_IN_NANOSECONDS = ("1679", "2261")
"""A 64-bit count of nanoseconds surely holds the times from the first year up to the second."""
_SAFE_FLOAT_LENGTH = 16
"""Numbers of up to this many characters stay distinct as floats."""


class Cells:
    """The column `name` of a table."""

    def __init__(self, table: Table, name: str) -> None:
        self.table, self.name, self.column = table, name, table.columns[name]
        self._beside: dict[str, Cells] = {}
        self._formatted: dict[tuple[str, str | None], Moments] = {}

    def beside(self, name: str) -> "Cells":
        """Give another column of the same table."""
        return self._beside.setdefault(name, Cells(self.table, name))

    @cached_property
    def texts(self) -> pl.Series:
        return self.table.texts(self.name).fill_null("").str.strip_chars()

    @property
    def first(self) -> str:
        """The text of the first cell, without making text of a whole column of numbers."""
        return str(self.column[0]) if self._is_typed_number else str(self.texts[0])

    @cached_property
    def written(self) -> WrittenTimes:
        return WrittenTimes(self.texts)

    def formatted(self, format: str, day_column: str | None) -> Moments:
        """Read the texts by a format; if `day_column` is given, each after its day and a space."""
        if (format, day_column) not in self._formatted:
            texts = self.texts
            if day_column:
                texts = self.beside(day_column).texts.str.replace(MIDNIGHT, "") + " " + texts
            self._formatted[format, day_column] = formats.read(texts, format)
        return self._formatted[format, day_column]

    @cached_property
    def iso(self) -> Moments | None:
        """The times, read the quick way; None unless all have one usual form of ISO 8601."""
        texts = self.texts
        if not re.match(r"\d{4}-\d\d-\d\d[ T]", texts[0]) or (texts.str.slice(4, 1) != "-").any():
            return None
        earliest, latest = _YEARS_IN_NANOSECONDS
        fits_nanoseconds = earliest <= str(texts.min()) and str(texts.max()) < latest
        for iso in _ISO_FORMATS:
            with suppress(pl.exceptions.PolarsError):
                texts.head(1).str.to_datetime(iso)  # A wrong format fails here at little cost.
                if fits_nanoseconds:
                    return from_typed(_in_nanoseconds(texts, iso))
                microseconds = from_typed(texts.str.to_datetime(iso, time_unit="us"))
                finer = "000000" + texts.str.extract(r"\.\d{6}(\d+)")
                return replace(microseconds, rest=moments.rest_from_digits(finer))
        return None

    @cached_property
    def numbers(self) -> Moments | None:
        """The cells as plain numbers, precise enough to sort by; None if one is anything else."""
        if self.column.dtype.is_integer():
            return _from_integers(self.column)
        if self._is_typed_number and self.column.is_finite().all():
            return Moments("number", self.column.to_numpy())
        texts = self.texts
        if not re.fullmatch(r"[-+\u2212]?[\d.,\s'\u2019]+([eE][-+]?\d+)?", texts[0]):
            return None
        if re.match(r"\d\d?\. ?\d\d?\. ?\d|\d+\.\d\d?\.\d", texts[0]):
            return None  # 1.3.2024 is a date, whatever a point means in this file.
        for integer_type in (pl.Int64, pl.Int128) if texts[0].lstrip("+-").isdigit() else ():
            with suppress(pl.exceptions.PolarsError):
                return _from_integers(texts.cast(integer_type))
        try:
            floats = numbers_of(self.table, self.name)
        except InputError:
            return None
        Unreadable.at_first(np.isnan(floats))
        rounded = Moments("number", floats)
        if (texts.str.len_bytes() > _SAFE_FLOAT_LENGTH).any() and _has_ties(floats):
            return self.with_every_digit(rounded)
        return rounded

    def with_every_digit(self, numbers: Moments) -> Moments:
        """Read the column's numbers again from their text, if floats may have rounded them."""
        if numbers.ticks.dtype.kind != "f" or self._is_typed_number:
            return numbers
        if not (self.texts.str.len_bytes() > _SAFE_FLOAT_LENGTH).any():
            return numbers
        texts = self.texts.str.replace(" ", "", literal=True).str.replace(",", ".", literal=True)
        exact = moments.from_decimals(texts)
        return exact if exact and np.allclose(exact.ticks, numbers.ticks, 0, 1) else numbers

    @property
    def _is_typed_number(self) -> bool:
        # A float that was parsed from text does not count, as 12.2020 may be a date.
        is_float = self.column.dtype == pl.Float64 and not self.table.was_text(self.name)
        return is_float or self.column.dtype.is_integer()


def _in_nanoseconds(texts: pl.Series, iso: str) -> pl.Series:
    """Parse ISO dates. Polars is ten times as fast if it is told how many decimals all have."""
    fraction = re.search(r"\.(\d+)", texts[0])
    decimals = len(fraction[1]) if fraction else 0
    lengths = texts.str.len_bytes()
    if decimals in (0, 3, 6, 9) and lengths.min() == lengths.max():
        fixed = iso.replace("%.f", f"%.{decimals}f" if decimals else "")
        times = texts.str.to_datetime(fixed, time_unit="ns", strict=False, cache=False)
        if not times.has_nulls():
            return times
    return texts.str.to_datetime(iso, time_unit="ns")


def from_typed(column: pl.Series) -> Moments:
    """Read a column whose type is a date, a time of day, both, or a duration."""
    dtype, ticks = column.dtype, column.to_physical().cast(pl.Int64).to_numpy()
    if isinstance(dtype, pl.Datetime):
        zone = moments.UTC if dtype.time_zone else None
        return Moments("date", ticks, TICKS_PER_SECOND[dtype.time_unit], zone=zone)
    if isinstance(dtype, pl.Duration):
        return Moments("clock", ticks, TICKS_PER_SECOND[dtype.time_unit])
    if dtype == pl.Date:
        return Moments("date", ticks * moments.SECONDS_A_DAY)
    return Moments("clock", ticks, moments.NANOSECONDS)


def _from_integers(column: pl.Series) -> Moments:
    narrowed = column.cast(pl.Int64, strict=False)
    if narrowed.has_nulls():
        return Moments("rank", column.rank("dense").to_numpy())
    return Moments("number", narrowed.to_numpy())


def _has_ties(floats: NDArray[np.float64]) -> bool:
    is_rising = (floats[1:] > floats[:-1]).all()
    return not is_rising and bool((np.diff(np.sort(floats)) == 0).any())
