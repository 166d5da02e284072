"""Dates and times as people and programs write them, such as `Sun Oct 27 2024 02:30 GMT+0200`.

Polars cuts the time of day out of each text. What surrounds it, the date and the zone, takes few
different values, and Python reads each of those once.

A layout says which field of a date comes where: "dmy" is day, month, year. A date that explains
itself, such as 2024-03-01 or 1 March 2024, needs none. All other dates of a column must share one
layout, and each layout that fits them all gives one interpretation of the column.

Nothing here depends on the machine's zone, its locale or today's date.
"""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ltlkit.io.formats.tables.moments import (
    SECONDS_A_DAY,
    Integers,
    Kind,
    Moments,
    rest_from_digits,
)


class Unreadable(Exception):
    """The text in one row is no time, or is not written like the others."""

    def __init__(self, row: int, cause: str = "is no time") -> None:
        super().__init__(cause)
        self.row = row


def _abbreviations(names: str) -> dict[str, int]:
    """Number the names from 1, each under all its beginnings of three letters or more."""
    numbered = enumerate(names.split(), 1)
    return {name[:end]: number for number, name in numbered for end in range(3, len(name) + 1)}


_MONTHS = _abbreviations(
    "january february march april may june july august september october november december"
)
_WEEKDAYS = _abbreviations("monday tuesday wednesday thursday friday saturday sunday")
_FILLERS = ("t", "at", "on", "of", "st", "nd", "rd", "th")
_ZONE_HOURS = {
    **{"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "awst": 8},
    **{"acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"akst": -9, "akdt": -8, "ast": -4, "adt": -3},
}
ZONE_NAME = r"[A-Z]{2,4}T|UTC|MES?Z|MSK"
_LAYOUTS = ("dmy", "mdy", "ymd", "md", "dm", "my", "ym")
_LEAP_YEAR, _COMMON_YEAR = 2000, 2001
_FIRST_SHORT_YEAR = 1969
"""As in POSIX, a year of two digits is one of the hundred that start here."""

_COMPACT_DAY = r"^(\d{8}|\d{4}-\d\d-\d\d)[t _]"
_RESPELLINGS = (
    (r"\s*(\([a-z ]+\)|\[[a-z_]+/[a-z_/]+\])$", ""),  # a remark on the zone: (Central Time)
    (_COMPACT_DAY + r"(\d\d)(\d\d)(\d\d)", "${1} ${2}:${3}:${4}"),  # 20240301T103000
    (_COMPACT_DAY + r"(\d\d)(\d\d)", "${1} ${2}:${3}"),
    (_COMPACT_DAY + r"(\d\d)($|[z+-])", "${1} ${2}:00${3}"),
    (r"(\d)h ?(\d\d?)m ?([\d.]+)s", "${1}:${2}:${3}"),  # 10h30m15s
    (r"(\d)h ?(\d\d?)m?", "${1}:${2}"),
    (r"(\d)h$", "${1}:00"),
    (r"^(\d+)m ?([\d.]+)s$", "0:${1}:${2}"),
    (r"^([\d.]+) ?s$", "0:0:${1}"),
    (r"(^|\s)(\d\d?) ?([ap]\.?m)\b", "${1}${2}:00 ${3}"),  # 3 pm
)
_DURATION = (
    r"^(?:(?<days>-?\d{1,12}) days?,? \+?)?(?<first>\d{1,14}):(?<second>\d{1,9})"
    r"(?::(?<third>\d{1,12}))?(?:[.,](?<fraction>\d+))?$"
)
_CLOCK = (
    r"^(?<before>(?:.*?\D)??)(?<hour>\d\d?):(?<minute>\d\d?)"
    r"(?::(?<second>\d\d?)(?:[.,](?<fraction>\d+))?)?(?: ?(?<half>[ap])\.?m\b\.?)?(?<after>\D.*)?$"
)
_CLOCK_MARK = "\0"
"""Stands where the time of day was cut out."""
_OFFSET = re.compile(r"(?:\s*(?:gmt|utc)\s*|(?<=\0)\s*|\s+)([+-])(\d\d?)(?::?([0-5]\d))?(?![\d:])")
_SEPARATORS = re.compile(r"[\s,;./:'\[\]_\0-]*")


@dataclass(frozen=True)
class _Day:
    """What a text says besides the time of day."""

    row: int
    """The first row that says so."""
    fields: list[str]
    """The numbers and the month's name, as written."""
    zone: int | str | None
    """Seconds east of Greenwich, or the zone's name."""
    has_clock: bool
    is_dotted: bool


def read_written(texts: pl.Series) -> list[Moments]:
    """Return every interpretation that fits all the texts, or raise Unreadable."""
    texts = texts.str.to_lowercase().str.replace_all(r"\s+", " ").str.replace_all("\u2212", "-")
    if (foreign_digits := texts.str.contains(r"[\d&&[^0-9]]")).any():
        raise Unreadable(foreign_digits.arg_true()[0])
    for pattern, replacement in _RESPELLINGS:
        texts = texts.str.replace(pattern, replacement)
    if texts.str.contains(_DURATION).all():
        return _durations(texts.str.extract_groups(_DURATION).struct.unnest())
    parts = texts.str.extract_groups(_CLOCK).struct.unnest()
    around = (parts["before"] + _CLOCK_MARK + parts["after"].fill_null("")).fill_null(texts)
    first_rows = around.arg_unique().sort()
    distinct = around.gather(first_rows)
    days = [_day(text, row) for text, row in zip(distinct, first_rows, strict=True)]
    day_of_row = around.replace_strict(distinct, range(len(days)), return_dtype=pl.Int64).to_numpy()
    clock = _seconds_since_midnight(parts) - _offsets(days)[day_of_row]
    rest, has_zone = rest_from_digits(parts["fraction"]), days[0].zone is not None
    return [
        Moments(kind, numbers[day_of_row] * SECONDS_A_DAY + clock, 1, rest, has_zone)
        for kind, numbers in _calendars(days)
    ]


def with_offsets(texts: pl.Series) -> pl.Series:
    """Replace the name of the zone in each text by its offset: CEST becomes +0200."""
    # The last such name, as a month or weekday in capitals may look like one.
    parts = texts.str.extract_groups(rf"^(.*[^A-Z])({ZONE_NAME})(.*)$").struct.unnest()
    before, names, after = parts.get_columns()
    if names.has_nulls():
        raise Unreadable(names.is_null().arg_true()[0], "has no name of a time zone")
    zones = [_Day(row, [], names[row].lower(), True, False) for row in names.arg_unique()]
    written = {
        names[zone.row]: f"{'-' if seconds < 0 else '+'}{abs(seconds) // 3600:02}"
        f"{abs(seconds) // 60 % 60:02}"
        for zone, seconds in zip(zones, _offsets(zones).tolist(), strict=True)
    }
    return before + names.replace_strict(written) + after


def _integers(parts: pl.DataFrame, name: str) -> Integers:
    return parts[name].cast(pl.Int64).fill_null(0).to_numpy()


def _durations(parts: pl.DataFrame) -> list[Moments]:
    """Read times with no date, such as 09:30, 36:00:00 and `2 days, 1:00:00`.

    Two fields are hours and minutes. But 12:30.5 is minutes and seconds, and 45:10 may be either.
    """
    days, first, second, third = (_integers(parts, n) for n in ("days", "first", "second", "third"))
    is_short = parts["third"].is_null().to_numpy()
    as_hours = days * SECONDS_A_DAY + first * 3600 + second * 60 + third
    as_minutes = np.where(is_short, days * SECONDS_A_DAY + first * 60 + second, as_hours)
    if (is_short & parts["fraction"].is_not_null().to_numpy()).any():
        options = [as_minutes]
    else:
        options = [as_hours, as_minutes] if (is_short & (first >= 24)).any() else [as_hours]
    rest = rest_from_digits(parts["fraction"])
    return [Moments("clock", seconds, rest=rest) for seconds in options]


def _seconds_since_midnight(parts: pl.DataFrame) -> Integers:
    hour, minute, second = (_integers(parts, name) for name in ("hour", "minute", "second"))
    is_am, is_pm = (parts["half"].eq_missing(half).to_numpy() for half in "ap")
    is_wrong = (is_am & (hour > 12)) | (minute > 59) | (second > 60)  # 60 is a leap second
    hour = np.where((is_am | is_pm) & (hour <= 12), hour % 12 + 12 * is_pm, hour)
    seconds: Integers = hour * 3600 + minute * 60 + second
    is_wrong |= seconds > SECONDS_A_DAY
    if is_wrong.any():
        raise Unreadable(int(is_wrong.argmax()))
    return seconds


def _day(text: str, row: int) -> _Day:
    """Take apart a text from which the time of day has been cut."""
    has_clock = _CLOCK_MARK in text
    text, zone = _without_zone(text) if has_clock else (text, None)
    words = re.findall(r"\d+|[a-z]+", text)
    fields = [word for word in words if word not in _WEEKDAYS and word not in _FILLERS]
    if len(fields) == 1 and len(fields[0]) in (6, 8) and fields[0].isdigit():
        fields = [fields[0][:-4], fields[0][-4:-2], fields[0][-2:]]
    has_only_a_weekday = not fields and any(word in _WEEKDAYS for word in words)
    has_other_signs = not _SEPARATORS.fullmatch(re.sub(r"\d+|[a-z]+", "", text))
    if has_only_a_weekday or has_other_signs or not (fields or has_clock):
        raise Unreadable(row)
    return _Day(row, fields, zone, has_clock, is_dotted=bool(re.search(r"\d\. ?\d", text)))


def _without_zone(text: str) -> tuple[str, int | str | None]:
    """Cut out the zone, which follows the time of day. An offset counts for more than a name."""
    zone: int | str | None = None
    clock = text.index(_CLOCK_MARK)
    if (offset := _OFFSET.search(text, clock + 1)) and int(offset[2]) < 24:
        zone = int(offset[1] + "1") * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60)
        text = f"{text[: offset.start()]} {text[offset.end() :]}"
    for word in re.finditer(r"\b[a-z]{1,5}\b", text[clock:]):
        if not any(word[0] in known for known in (_MONTHS, _WEEKDAYS, _FILLERS)):
            text = text[: clock + word.start()] + text[clock + word.end() :]
            return text, word[0] if zone is None else zone
    return text, zone


def _offsets(days: list[_Day]) -> Integers:
    """Return the seconds by which each zone is ahead of Greenwich."""
    # A zone that all rows share changes neither order nor distances, so it need not be known.
    is_shared = len({day.zone for day in days}) == 1
    offsets = []
    for day in days:
        if (day.zone is None) != (days[0].zone is None):
            raise Unreadable(day.row, "and the rows above mix local times and time zones")
        if not isinstance(day.zone, str):
            offsets.append(day.zone or 0)
        elif day.zone in _ZONE_HOURS or is_shared:
            offsets.append(int(_ZONE_HOURS.get(day.zone, 0) * 3600))
        else:
            raise Unreadable(day.row, "is in an unknown time zone; write an offset such as +02:00")
    return np.array(offsets, np.int64)


def _calendars(days: list[_Day]) -> list[tuple[Kind, Integers]]:
    """Number the days from 1970, once for each layout that fits them all."""
    if not any(day.fields for day in days):
        return [("clock", np.zeros(len(days), np.int64))]
    fitting: dict[str, list[date]] = {layout: [] for layout in _LAYOUTS}
    for day in days:
        dates = {layout: read for layout in _LAYOUTS if (read := _date(day, layout))}
        if not dates:
            raise Unreadable(day.row)
        if _explains_itself(day):
            (only,) = {*dates.values()}
            dates = dict.fromkeys(("dmy", "mdy", "ymd", "my", "ym"), only)
        fitting = {layout: found for layout, found in fitting.items() if layout in dates}
        if not fitting:
            raise Unreadable(day.row, "has its day and month in another order than the rows above")
        for layout, earlier in fitting.items():
            earlier.append(dates[layout])
    if all(map(_explains_itself, days)):
        return [("date", _day_numbers(fitting["ymd"]))]
    if any(day.is_dotted for day in days):
        # Where dates are written with dots, the day comes first.
        for day_first, rival in ("dmy", "mdy"), ("dm", "md"), ("dm", "my"), ("dm", "ym"):
            if day_first in fitting:
                fitting.pop(rival, None)
    has_short_years = not any(len(field) == 4 for day in days for field in day.fields)
    calendars: list[tuple[Kind, Integers]] = []
    for layout, found in fitting.items():
        if "y" not in layout:
            calendars += [("date without year", _day_numbers(year)) for year in _any_year(found)]
        else:
            calendars.append(("date", _day_numbers(_close_up(found) if has_short_years else found)))
    return calendars


def _explains_itself(day: _Day) -> bool:
    """Tell whether a full year, with a month's name or by its place, leaves only one meaning."""
    has_name = any(field in _MONTHS for field in day.fields)
    has_full_year = any(field.isdigit() and len(field) == 4 for field in day.fields)
    return has_full_year and (has_name or len(day.fields) == 2 or len(day.fields[0]) == 4)


def _date(day: _Day, layout: str) -> date | None:
    """Read the fields in one layout, or return None if they do not fit it."""
    if len(layout) != len(day.fields) or ("d" not in layout and day.has_clock):
        return None
    written = dict(zip(layout, day.fields, strict=True))
    year, month, of_month = written.get("y", str(_LEAP_YEAR)), written["m"], written.get("d", "1")
    if not re.fullmatch(r"(\d\d|\d{4}) \d\d?", f"{year} {of_month}"):
        return None
    if month not in _MONTHS and not re.fullmatch(r"\d\d?", month):
        return None
    if month in _MONTHS and layout == "ymd" and len(year) == 2:
        return None  # 05-Jan-24 is always the fifth
    number = int(year)
    if len(year) == 2:
        number = _FIRST_SHORT_YEAR + (number - _FIRST_SHORT_YEAR) % 100
    try:
        return date(number, _MONTHS.get(month) or int(month), int(of_month))
    except ValueError:
        return None


def _close_up(dates: list[date]) -> list[date]:
    """Choose the century of two-digit years so that 68 and 69 are neighbours, as 99 and 00 are."""
    one_century = [day.replace(year=2000 + day.year % 100) for day in dates]
    return min(dates, one_century, key=lambda found: max(found) - min(found))


def _any_year(dates: list[date]) -> list[list[date]]:
    """Place dates that have no year in a leap year and, unless one is 29 February, in another."""
    if date(_LEAP_YEAR, 2, 29) in dates:
        return [dates]
    return [dates, [day.replace(year=_COMMON_YEAR) for day in dates]]


def _day_numbers(dates: list[date]) -> Integers:
    return np.array(dates, "datetime64[D]").astype(np.int64)
