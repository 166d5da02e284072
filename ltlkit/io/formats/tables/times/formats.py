"""Reading texts by `--time-format`, which has the directives of `datetime.strptime`."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl

from ltlkit.io.formats.tables import moments
from ltlkit.io.formats.tables.moments import Doubt, Kind, Moments, Unreadable
from ltlkit.io.formats.tables.table import TICKS_PER_SECOND
from ltlkit.io.formats.tables.times import zones
from ltlkit.io.formats.tables.times.dates import LEAP_YEAR

_LEAP_DAY = (datetime(LEAP_YEAR, 2, 29) - datetime(1970, 1, 1)).days


def directives_of(format: str) -> list[str]:
    """List the letter of each directive: "%H:%M" has H and M."""
    return re.findall("%(.)", format)


def kind_of(format: str) -> Kind:
    """Tell what kind of time a format describes."""
    directives = set(directives_of(format))
    if directives & set("YyGcx"):
        return "date"
    return "date without year" if directives & set("mbBdj") else "clock"


def read(texts: pl.Series, format: str) -> Moments:
    """Read each text, or raise Unreadable. Dates with no year are placed in a leap year."""
    directives = set(directives_of(format))
    if "Z" in directives:
        return _with_named_zones(texts, format)
    if directives & set("UWV") and not directives & set("aAuwdj"):
        # Python ignores or refuses a week that has no weekday, so each is given its Monday.
        try:
            return read(texts + " 1", format + " %u")
        except Unreadable as error:
            hint = "; the ISO week %V goes with the year %G" if "V" in directives else ""
            raise Unreadable(error.row, f"does not match {format}{hint}") from None
    times = _by_strptime(texts, format)
    if times.kind == "clock" and directives & set("aAuw"):
        cause = "has a weekday but no date; write the date, and give --time-format for it"
        return replace(times, doubt=Doubt(0, cause, affects_order=True))
    return times


def in_a_common_year(times: Moments) -> Moments:
    """Move dates such as `Mar 1` from a leap year to a year with no 29 February."""
    a_day = moments.SECONDS_A_DAY * times.per_second
    days = times.ticks // a_day
    Unreadable.at_first(days == _LEAP_DAY)
    return replace(times, ticks=times.ticks - (days > _LEAP_DAY) * a_day)


def _with_named_zones(texts: pl.Series, format: str) -> Moments:
    """Read %Z here, as Python knows only the machine's own zone, and ignores even that."""
    # The last such name, as a month or weekday in capitals may look like one.
    parts = texts.str.extract_groups(rf"^(.*[^A-Z])({zones.ABBREVIATION})(.*)$").struct.unnest()
    before, names, after = parts.get_columns()
    if "z" in directives_of(format):
        return read((before + after).fill_null(texts), format.replace("%Z", ""))
    Unreadable.at_first(names.is_null().to_numpy(), "has no name of a time zone")
    distinct = names.unique(maintain_order=True)
    zone_of_row = names.replace_strict(distinct, range(len(distinct)), return_dtype=pl.Int64)
    try:
        local = read(before + "@" + after, format.replace("%Z", "@"))
    except Unreadable as error:
        raise Unreadable(error.row, f"does not match {format}") from None
    return zones.in_utc(local, list(map(zones.named, distinct)), zone_of_row.to_numpy())


def _by_strptime(texts: pl.Series, format: str) -> Moments:
    kind, directives = kind_of(format), directives_of(format)
    year, year_format = (f"{LEAP_YEAR} ", "%Y ") if kind == "date without year" else ("", "")
    # With no date, Python gives a time on the first day of 1900.
    origin = datetime(1900 if kind == "clock" else 1970, 1, 1)
    origin = origin.replace(tzinfo=UTC if "z" in directives else None)
    finer = None
    if "f" in directives and texts.str.contains(r"[.,]\d{7}").any():
        # Python's %f takes six digits at most, so the others are kept apart.
        finer = moments.rest_from_digits("000000" + texts.str.extract(r"[.,]\d{6}(\d+)"))
        texts = texts.str.replace(r"([.,]\d{6})\d+", "${1}")
    microseconds = {}
    for text in texts.unique(maintain_order=True):
        try:
            moment = datetime.strptime(year + text, year_format + format)
        except (ValueError, re.error):
            raise Unreadable(texts.index_of(text) or 0, f"does not match {format}") from None
        microseconds[text] = (moment - origin) // timedelta.resolution
    ticks = texts.replace_strict(microseconds, return_dtype=pl.Int64).to_numpy()
    zone = moments.UTC if "z" in directives else None
    return Moments(kind, ticks, TICKS_PER_SECOND["us"], finer, zone)
