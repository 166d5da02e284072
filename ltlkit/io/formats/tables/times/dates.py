"""The day in a written time, such as `27/10/2024` or `Sun Oct 27`.

A layout says which field of a date comes where: "dmy" is day, month, year. A date that explains
itself, such as 2024-03-01 or 1 March 2024, needs none. All other dates of a column must share one.
"""

import re
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import numpy as np

from ltlkit.io.formats.tables.moments import Integers, Kind, Unreadable


def _abbreviations(names: str) -> dict[str, int]:
    """Number the names from 1, each under all its beginnings of three letters or more."""
    numbered = enumerate(names.split(), 1)
    return {name[:end]: number for number, name in numbered for end in range(3, len(name) + 1)}


MONTHS = _abbreviations(
    "january february march april may june july august september october november december"
)
_WEEKDAYS = _abbreviations("monday tuesday wednesday thursday friday saturday sunday")
_FILLERS = ("t", "at", "on", "of", "st", "nd", "rd", "th", "hrs", "uhr")
_LAYOUTS = ("dmy", "mdy", "ymd", "md", "dm", "my", "ym")
_SEPARATORS = re.compile(r"[\s,;./:'\[\]_\0-]*")

CLOCK_MARK = "\0"
"""Stands where the time of day was cut out."""
LEAP_YEAR, _COMMON_YEAR = 2000, 2001
_FIRST_SHORT_YEAR = 1969
"""As in POSIX, a year of two digits is one of the hundred that start here."""

Years = TypeVar("Years", int, Integers)


def with_century(years: Years, first: int = _FIRST_SHORT_YEAR) -> Years:
    """Place years of two digits among the hundred that start with `first`."""
    return first + (years - first) % 100


@dataclass(frozen=True)
class Day:
    """What a text says besides the time of day and the zone."""

    row: int
    """The first row that says so."""
    fields: list[str]
    """The numbers and the month's name, as written."""
    has_clock: bool
    is_dotted: bool

    @classmethod
    def of(cls, text: str, row: int) -> "Day":
        """Take apart a text in lower case, from which the time of day and the zone were cut."""
        has_clock = CLOCK_MARK in text
        words = re.findall(r"\d+|[a-z]+", text)
        fields = [word for word in words if word not in _WEEKDAYS and word not in _FILLERS]
        if len(fields) == 1 and len(fields[0]) in (6, 8) and fields[0].isdigit():
            fields = [fields[0][:-4], fields[0][-4:-2], fields[0][-2:]]
        # With no date, a weekday or a minus sign would be lost.
        is_more_than_a_clock = "-" + CLOCK_MARK in text or any(w in _WEEKDAYS for w in words)
        has_other_signs = not _SEPARATORS.fullmatch(re.sub(r"\d+|[a-z]+", "", text))
        if has_other_signs or (not fields and (is_more_than_a_clock or not has_clock)):
            raise Unreadable(row)
        return cls(row, fields, has_clock, is_dotted=bool(re.search(r"\d\. ?\d", text)))

    @property
    def explains_itself(self) -> bool:
        """Whether a full year, with a month's name or by its place, leaves only one meaning."""
        has_name = any(field in MONTHS for field in self.fields)
        has_full_year = any(field.isdigit() and len(field) == 4 for field in self.fields)
        return has_full_year and (has_name or len(self.fields) == 2 or len(self.fields[0]) == 4)


@dataclass(frozen=True)
class Calendar:
    """What has to be known to turn a column's written days into dates."""

    layout: str = ""
    """Empty if every date must explain itself."""
    first_short_year: int = _FIRST_SHORT_YEAR
    missing_year: int = LEAP_YEAR
    """The year of a date such as `Mar 1`. It matters only whether that is a leap year."""

    @property
    def kind(self) -> Kind:
        return "date without year" if self.layout and "y" not in self.layout else "date"

    def day_numbers(self, days: list[Day]) -> Integers:
        """Number the days from the start of 1970, or raise Unreadable."""
        dates = [self.date_of(day) for day in days]
        if None in dates:
            raise Unreadable(days[dates.index(None)].row)
        return np.array(dates, "datetime64[D]").astype(np.int64)

    def date_of(self, day: Day) -> date | None:
        """Read one day, or return None if it does not fit."""
        if not day.explains_itself:
            return self._in_layout(day, self.layout) if self.layout else None
        dates = (self._in_layout(day, layout) for layout in _LAYOUTS)
        return next(filter(None, dates), None) if self.kind == "date" else None

    def _in_layout(self, day: Day, layout: str) -> date | None:
        if len(layout) != len(day.fields) or ("d" not in layout and day.has_clock):
            return None
        written = {"y": str(self.missing_year), "d": "1"}
        written.update(zip(layout, day.fields, strict=True))
        year, month, of_month = written["y"], written["m"], written["d"]
        if not re.fullmatch(r"(\d\d|\d{4}) \d\d?", f"{year} {of_month}"):
            return None
        if month not in MONTHS and not re.fullmatch(r"\d\d?", month):
            return None
        if month in MONTHS and layout == "ymd" and len(year) == 2:
            return None  # 05-Jan-24 is always the fifth
        number = with_century(int(year), self.first_short_year) if len(year) == 2 else int(year)
        try:
            return date(number, MONTHS.get(month) or int(month), int(of_month))
        except ValueError:
            return None


def is_word_of_a_date(word: str) -> bool:
    """Tell whether a word in lower case is a month, a weekday or a filler such as `at`."""
    return word in MONTHS or word in _WEEKDAYS or word in _FILLERS


def calendars_for(days: list[Day]) -> list[Calendar]:
    """List the calendars that the days may be written in, or raise Unreadable."""
    if all(day.explains_itself for day in days):
        return [Calendar()]
    calendars = []
    for layout in _shared_layouts(days):
        if "y" not in layout:
            calendars += [Calendar(layout, missing_year=y) for y in (LEAP_YEAR, _COMMON_YEAR)]
        elif any(len(field) == 4 for day in days for field in day.fields):
            calendars.append(Calendar(layout))
        else:
            # The years 68 and 69 are neighbours, and so are 99 and 00.
            centuries = Calendar(layout), Calendar(layout, first_short_year=2000)
            calendars.append(min(centuries, key=lambda one: int(np.ptp(one.day_numbers(days)))))
    return calendars


def _shared_layouts(days: list[Day]) -> list[str]:
    shared = list(_LAYOUTS)
    for day in days:
        shared = [layout for layout in shared if Calendar(layout).date_of(day)]
        if shared:
            continue
        if any(Calendar(layout).date_of(day) for layout in _LAYOUTS):
            raise Unreadable(day.row, "has its day and month in another order than the rows above")
        raise Unreadable(day.row)
    # Where dates are written with dots, the day comes first.
    if any(day.is_dotted for day in days):
        if "dm" in shared:
            return ["dm"]
        if "dmy" in shared:
            return [layout for layout in shared if layout != "mdy"]
    return shared
