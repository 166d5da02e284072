"""Reading a column as times, whether it holds typed times, numbers or text.

A format is chosen for the whole column, never for one cell. When several fit, as for 01/02/2024,
each gives one interpretation, and the caller checks that they agree on what it needs to know.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables import moments
from ltlkit.io.formats.tables.dates import ZONE_NAME, Unreadable, read_written, with_offsets
from ltlkit.io.formats.tables.moments import Integers, Kind, Moments
from ltlkit.io.formats.tables.numbers import numbers_of
from ltlkit.io.formats.tables.table import TICKS_PER_SECOND, Lengths, Table
from ltlkit.io.formats.tables.units import SECONDS_PER_UNIT, in_seconds
from ltlkit.runtime.errors import InputError

FORMAT_HINT = "say which, as in --time-format '%d/%m/%Y %H:%M'"

_ISO_FORMATS = [f"%Y-%m-%d{gap}%H:%M:%S%.f{zone}" for gap in " T" for zone in ("", "%#z")]
_YEARS_IN_NANOSECONDS = ("1679", "2261")
"""A 64-bit count of nanoseconds surely holds the times from the first year up to the second."""
_SAFE_FLOAT_LENGTH = 16
"""Numbers of up to this many characters stay distinct as floats."""
_MONTH, _YEAR = r"(0?[1-9]|1[0-2])", r"(19|20)\d\d"
_MONTH_AND_YEAR = (rf"^{_MONTH}\.{_YEAR}$", rf"^{_YEAR}\.{_MONTH}$")
_DAY_AND_MONTH = r"^[0-3]\d\.[01]\d$"
_MONTH_OR_WEEK_AND_YEAR = r"^(0?[1-9]|[1-4][0-9]|5[0-3])\.((?:19|20)?[0-9]{2})$"
_MOST_WEEKS_A_YEAR = 53
_FIRST_SHORT_YEAR = 1969
"""A year of two digits lies in the hundred years from this one, as for `strptime`."""
_EPOCH = datetime(1970, 1, 1)
_LEAP_DAY = (datetime(2000, 2, 29) - _EPOCH).days


@dataclass(frozen=True)
class TimeColumn:
    """The column by which one file's rows were ordered, kept to measure time between steps."""

    table: Table
    """Holds this column alone, with the rows in their final order."""
    reading: Reading
    lengths: Lengths
    """The number of rows in each trace."""
    found: list[Moments] | None = None
    """The column's interpretations, if they are at hand for this order of the rows."""

    def split(self) -> tuple[Integers, Integers]:
        """Return each row's whole seconds and nanoseconds, if distances in a trace are certain."""
        (name,) = self.table.columns
        found = self.found or interpretations(self.table, name, self.reading.time_format)
        found = [one for one in found if one.order(self.lengths) is None]
        try:
            first, *others = map(Moments.split, found)
        except InputError as error:
            raise InputError(f"{self.table.place}: column {name}: {error}") from None
        last_rows = self.lengths.cumsum()[:-1] - 1
        for other in others:
            differs = (np.diff(first) != np.diff(other)).any(axis=0)
            differs[last_rows] = False
            if differs.any():
                cause = f"can be read in ways that differ in the time between rows; {FORMAT_HINT}"
                raise self.table.fault(name, int(differs.argmax()) + 1, cause)
        is_counted = found[0].kind == "number"
        return in_seconds(first, self.table, self.reading) if is_counted else first


def interpretations(table: Table, name: str, format: str | None) -> list[Moments]:
    """Read a column in each way that fits all its rows. Raise InputError if there is none."""
    column = table.columns[name]
    if format in SECONDS_PER_UNIT:
        first = interpretations(table, name, None)[0]
        if first.kind not in ("number", "rank"):
            raise table.fault(name, 0, f"is no plain number, which --time-format {format} needs")
        return [first]
    if column.has_nulls():
        raise table.fault(name, column.is_null().arg_true()[0], "is no time")
    if column.dtype.is_temporal():
        return [_from_typed(column)]
    if column.dtype.is_integer() and not format:
        return [_from_integers(column)]
    # In text, 12.2023 may be a date.
    is_typed_float = column.dtype == pl.Float64 and not table.was_text(name)
    if is_typed_float and not format and column.is_finite().all():
        return [Moments("number", column.to_numpy())]
    texts = table.texts(name).fill_null("").str.strip_chars()
    try:
        if format:
            return _from_distinct(texts, format)
        return _from_iso(texts) or _from_numbers(table, name, texts) or _from_distinct(texts, None)
    except Unreadable as error:
        if not format and (row := _number_among_times(texts)) is not None:
            cause = (
                "is a plain number, but other rows hold dates or durations; write them all alike "
                "(in a workbook, a number that is too large for its time format counts as plain)"
            )
            raise table.fault(name, row, cause) from None
        hint = "" if format or ";" in str(error) else "; --time-format can say how to read it"
        raise table.fault(name, error.row, f"{error}{hint}") from None


def _number_among_times(texts: pl.Series) -> int | None:
    """Find the first plain number in a column where another row looks like 10:00 or 2024-03-01."""
    is_number = texts.cast(pl.Float64, strict=False).is_finite()
    if is_number.any() and texts.str.contains(r"\d[-/:]\d").any():
        return int(is_number.arg_true()[0])
    return None


def kind_of_first_time(table: Table, name: str) -> Kind | None:
    """Tell what kind of time the column's first value is, or return None if it is no time."""
    first = table.columns[name].is_not_null().arg_max() or 0
    try:
        return interpretations(table.only([name]).take(np.array([first])), name, None)[0].kind
    except InputError:
        return None


def signs_against(table: Table, name: str, text: str, format: str | None) -> NDArray[np.float64]:
    """Compare each row with the time in `text`: -1 if earlier, 0 if equal, 1 if later, NaN if lost.

    If the column has time zones and `text` has none, `text` is taken to be in UTC.
    """
    try:
        bound, *others = read_written(pl.Series([text.strip()]))
    except Unreadable:
        raise InputError(f"{text!r} is no time") from None
    if others:
        raise InputError(f"the time {text!r} can be read in several ways; write it as 2024-03-01")
    rows = np.flatnonzero(~table.is_missing(name))
    signs = np.full(len(table), np.nan)
    if not len(rows):
        return signs
    known, (bound_seconds, bound_nanoseconds) = table.only([name]).take(rows), bound.split()
    found = interpretations(known, name, format)
    alike = [one for one in found if one.kind == bound.kind and one.has_zone >= bound.has_zone]
    if not alike:
        raise known.fault(name, 0, f"is another kind of time than {text!r}, or lacks its zone")
    first, *rivals = (
        np.sign(np.where(whole == bound_seconds, part - bound_nanoseconds, whole - bound_seconds))
        for whole, part in map(Moments.split, alike)
    )
    for rival in rivals:
        if (rival != first).any():
            cause = f"may be before or after {text!r}; name it with --time and {FORMAT_HINT}"
            raise known.fault(name, int((rival != first).argmax()), cause)
    signs[rows] = first
    return signs


def _from_typed(column: pl.Series) -> Moments:
    """Read a column whose type is a date, a time of day, both, or a duration."""
    dtype, ticks = column.dtype, column.to_physical().cast(pl.Int64).to_numpy()
    if isinstance(dtype, pl.Datetime):
        per_second = TICKS_PER_SECOND[dtype.time_unit]
        return Moments("date", ticks, per_second, has_zone=dtype.time_zone is not None)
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


def _from_iso(texts: pl.Series) -> list[Moments]:
    """Read ISO 8601 the quick way. Return nothing unless all rows have one of its usual forms."""
    if not re.match(r"\d{4}-\d\d-\d\d[ T]", texts[0]) or (texts.str.slice(4, 1) != "-").any():
        return []
    earliest, latest = _YEARS_IN_NANOSECONDS
    fits_nanoseconds = earliest <= str(texts.min()) and str(texts.max()) < latest
    for iso in _ISO_FORMATS:
        with suppress(pl.exceptions.PolarsError):
            texts.head(1).str.to_datetime(iso)  # A wrong format fails here at little cost.
            if fits_nanoseconds:
                return [_from_typed(texts.str.to_datetime(iso, time_unit="ns"))]
            microseconds = _from_typed(texts.str.to_datetime(iso, time_unit="us"))
            finer = "000000" + texts.str.extract(r"\.\d{6}(\d+)")
            return [replace(microseconds, rest=moments.rest_from_digits(finer))]
    return []


def _from_numbers(table: Table, name: str, texts: pl.Series) -> list[Moments]:
    """Read numbers as seconds. Return nothing if a row holds anything else."""
    if not re.fullmatch(r"[-+\u2212]?[\d.,\s'\u2019]+([eE][-+]?\d+)?", texts[0]):
        return []
    if re.match(r"\d\d?\. ?\d\d?\. ?\d|\d+\.\d\d?\.\d", texts[0]):
        return []  # 1.3.2024 is a date, whatever a point means in this file.
    for integer_type in (pl.Int64, pl.Int128) if texts[0].lstrip("+-").isdigit() else ():
        with suppress(pl.exceptions.PolarsError):
            return [_from_integers(texts.cast(integer_type))]
    as_dates = _as_dotted_dates(texts)
    if as_dates and texts.str.starts_with("0").any():
        return as_dates
    try:
        floats = numbers_of(table, name)
    except InputError:
        return as_dates
    if np.isnan(floats).any():
        raise Unreadable(int(np.isnan(floats).argmax()))
    if (texts.str.len_bytes() > _SAFE_FLOAT_LENGTH).any() and _has_ties(floats):
        exact = moments.from_decimals(texts.str.replace(",", ".", literal=True))
        if exact and np.allclose(exact.ticks, floats, rtol=0, atol=1):
            return [exact]
    return [Moments("number", floats), *(as_dates or _as_parts_of_years(texts))]


def _as_parts_of_years(texts: pl.Series) -> list[Moments]:
    """Read a column such as 01.24 or 52.2023 as months or weeks of years, if that is plausible.

    The result is only a rival to the reading as seconds, so that the caller refuses where the two
    disagree. Months sort as weeks do, so both are counted as weeks.
    """
    pattern = _MONTH_OR_WEEK_AND_YEAR
    if not re.match(pattern, texts[0]) or not texts.str.contains(pattern).all():
        return []
    weeks, years = texts.str.extract(pattern, 1), texts.str.extract(pattern, 2)
    has_full_years = (years.str.len_bytes() == len("2024")).all()
    if not has_full_years and not weeks.str.starts_with("0").any():
        return []
    numbers = years.cast(pl.Int64).to_numpy()
    widened = _FIRST_SHORT_YEAR + (numbers - _FIRST_SHORT_YEAR) % 100
    full_years = np.where(numbers < 100, widened, numbers)
    count = full_years * _MOST_WEEKS_A_YEAR + weeks.cast(pl.Int64).to_numpy()
    return [Moments("number", count * 7 * moments.SECONDS_A_DAY)]


def _has_ties(floats: NDArray[np.float64]) -> bool:
    is_rising = (floats[1:] > floats[:-1]).all()
    return not is_rising and bool((np.diff(np.sort(floats)) == 0).any())


def _as_dotted_dates(texts: pl.Series) -> list[Moments]:
    """Read a column such as 12.2023 or 31.12 as dates, if every row can be one."""

    def all_match(pattern: str) -> bool:
        return bool(re.match(pattern, texts[0])) and texts.str.contains(pattern).all()

    # With no year, only a leading zero tells a day and month from seconds such as 10.05.
    are_days = all_match(_DAY_AND_MONTH) and texts.str.starts_with("0").any()
    if are_days or any(map(all_match, _MONTH_AND_YEAR)):
        with suppress(Unreadable):
            return read_written(texts)
    return []


def _from_distinct(texts: pl.Series, format: str | None) -> list[Moments]:
    """Read written times the slow way, but each different text only once."""
    first_rows = texts.arg_unique().sort()
    distinct = texts.gather(first_rows)
    try:
        found = _in_any_year(_from_format(distinct, format)) if format else read_written(distinct)
    except Unreadable as error:
        raise Unreadable(first_rows[error.row], str(error)) from None
    if len(distinct) == len(texts):
        return found
    rows = texts.replace_strict(distinct, np.arange(len(distinct))).to_numpy()
    return [
        replace(one, ticks=one.ticks[rows], rest=None if one.rest is None else one.rest[rows])
        for one in found
    ]


def _in_any_year(times: Moments) -> list[Moments]:
    """Add to dates that were placed in a leap year, for want of their own, those of other years."""
    days = times.ticks // times.per_second // moments.SECONDS_A_DAY
    if times.kind != "date without year" or (days == _LEAP_DAY).any():
        return [times]
    extra_day = (days > _LEAP_DAY) * moments.SECONDS_A_DAY * times.per_second
    return [times, replace(times, ticks=times.ticks - extra_day)]


def _from_format(texts: pl.Series, format: str) -> Moments:
    """Read each text by `--time-format`, which has the directives of `datetime.strptime`."""
    directives = set(re.findall("%(.)", format))
    if "Z" in directives:
        # Python's %Z knows only the machine's own zone, and ignores even that.
        if "z" in directives:
            return _from_format(texts.str.replace(ZONE_NAME, ""), format.replace("%Z", ""))
        return _from_format(with_offsets(texts), format.replace("%Z", "%z"))
    if directives & set("UWV") and not directives & set("aAuwdj"):
        # Python ignores or refuses a week that has no weekday, so each is given its Monday.
        try:
            return _from_format(texts + " 1", format + " %u")
        except Unreadable as error:
            hint = "; the ISO week %V goes with the year %G" if "V" in directives else ""
            raise Unreadable(error.row, f"does not match {format}{hint}") from None
    has_year, has_day = directives & set("YyGcx"), directives & set("mbBdj")
    kind: Kind = "date" if has_year else "date without year" if has_day else "clock"
    # In a leap year, so that 29 February exists.
    year, year_format = ("2000 ", "%Y ") if kind == "date without year" else ("", "")
    origin = datetime(1900, 1, 1) if kind == "clock" else _EPOCH
    origin = origin.replace(tzinfo=UTC if "z" in directives else None)
    finer, short = None, texts
    if "f" in directives:
        # Python's %f takes six digits at most, so the others are kept apart.
        finer = moments.rest_from_digits("000000" + texts.str.extract(r"[.,]\d{6}(\d+)"))
        short = texts.str.replace(r"([.,]\d{6})\d+", "${1}")
    microseconds = {}
    for text in short.unique(maintain_order=True):
        try:
            moment = datetime.strptime(year + text, year_format + format)
        except (ValueError, re.error):
            raise Unreadable(short.index_of(text) or 0, f"does not match {format}") from None
        microseconds[text] = (moment - origin) // timedelta.resolution
    ticks = short.replace_strict(microseconds, return_dtype=pl.Int64).to_numpy()
    return Moments(kind, ticks, TICKS_PER_SECOND["us"], finer, "z" in directives)
