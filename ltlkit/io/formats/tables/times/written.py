"""Times as people and programs write them, such as `Sun Oct 27 2024 02:30 GMT+0200` or `1h30m`.

Each different text is read only once. Polars cuts the time of day out of it. What surrounds that,
the date and the zone, takes few different values, and Python reads each of those once.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.tables.moments import (
    REST_DIGITS,
    SECONDS_A_DAY,
    Integers,
    Moments,
    Unreadable,
    rest_from_digits,
)
from ltlkit.io.formats.tables.times import zones
from ltlkit.io.formats.tables.times.dates import CLOCK_MARK, Calendar, Day

_COMPACT_DAY = r"^(\d{8}|\d{4}-\d\d-\d\d)[t _]"
_RESPELLINGS = (
    (_COMPACT_DAY + r"(\d\d)(\d\d)(\d\d)", "${1} ${2}:${3}:${4}"),  # 20240301T103000
    (_COMPACT_DAY + r"(\d\d)(\d\d)", "${1} ${2}:${3}"),
    (_COMPACT_DAY + r"(\d\d)($|[z+-])", "${1} ${2}:00${3}"),
    (r"(\d)h ?(\d\d?)m ?([\d.]+)s", "${1}:${2}:${3}"),  # 10h30m15s
    (r"(\d)h ?(\d\d?)m?", "${1}:${2}"),
    (r"(\d)h$", "${1}:00"),
    (r"^([-+]?)(\d+)m ?([\d.]+)s$", "${1}0:${2}:${3}"),
    (r"^([-+]?)([\d.]+) ?s$", "${1}0:0:${2}"),
    (r"(^|\s)(\d\d?) ?([ap]\.?m)\b", "${1}${2}:00 ${3}"),  # 3 pm
)
_DURATION = (
    r"^(?:(?<days>-?\d{1,12}) days?,? )?(?<sign>[-+])?(?<first>\d{1,14}):(?<second>\d{1,9})"
    r"(?::(?<third>\d{1,12}))?(?:[.,](?<fraction>\d+))?$"
)
_CLOCK = (
    r"^(?<before>(?:.*?\D)??)(?<hour>\d\d?):(?<minute>\d\d?)"
    r"(?::(?<second>\d\d?)(?:[.,](?<fraction>\d+))?)?(?: ?(?<half>[ap])\.?m\b\.?)?(?<after>\D.*)?$"
)


@dataclass(frozen=True)
class _Parts:
    """The texts, taken apart. Each array has a value for each row."""

    days: list[Day]
    zones: list[zones.Zone]
    """One for each of the days."""
    day_of_row: Integers
    since_midnight: Integers
    rest: Integers


class WrittenTimes:
    """A column of text, which can be read as durations or as dates and times of day."""

    def __init__(self, texts: pl.Series) -> None:
        first_rows = texts.arg_unique().sort()
        distinct = texts.gather(first_rows)
        self._first_rows = first_rows.to_numpy()
        self._text_of_row = None if len(distinct) == len(texts) else _places(texts, distinct)
        distinct, self._remarks = zones.cut_remarks(distinct)
        distinct = distinct.str.to_lowercase().str.replace_all(r"\s+", " ")
        distinct = distinct.str.replace_all("\u2212", "-")
        self._refuse(distinct.str.contains(r"[\d&&[^0-9]]").to_numpy())
        for pattern, replacement in _RESPELLINGS:
            distinct = distinct.str.replace(pattern, replacement)
        self._texts = distinct

    @property
    def are_durations(self) -> bool:
        """Whether all are times with no date or zone, as 09:30 or `2 days, 1:00:00`."""
        has_zones = any(zones.in_remark(remark) is not None for remark in self._remarks.unique())
        return self._texts.str.contains(_DURATION).all() and not has_zones

    @property
    def may_be_minutes(self) -> bool:
        """Whether a duration of two fields, as 45:10 or 12:30.5, is no time of day."""
        is_short = self._duration_fields["third"].is_null()
        is_late = self._duration_fields["first"].cast(pl.Int64) >= 24
        return (is_short & (is_late | self._duration_fields["fraction"].is_not_null())).any()

    @property
    def days(self) -> list[Day]:
        """The different days that the texts name."""
        return self._parts.days

    def as_durations(self, *, in_minutes: bool) -> Moments:
        """Read durations. Two fields are hours and minutes, or else minutes and seconds."""
        fields = self._duration_fields
        self._refuse(fields["first"].is_null().to_numpy())
        days, first, second, third = _integers(fields, "days", "first", "second", "third")
        is_short = fields["third"].is_null().to_numpy()
        seconds = first * 3600 + second * 60 + third
        if in_minutes:
            seconds = np.where(is_short, first * 60 + second, seconds)
        else:
            self._refuse(is_short & fields["fraction"].is_not_null().to_numpy())
        # The sign of the days is theirs alone: Python writes -5 seconds as -1 day, 23:59:55.
        signs = np.where(fields["sign"].eq_missing("-").to_numpy(), -1, 1)
        borrowed, rest = np.divmod(signs * rest_from_digits(fields["fraction"]), 10**REST_DIGITS)
        seconds = days * SECONDS_A_DAY + signs * seconds + borrowed
        return Moments("clock", self._by_row(seconds), rest=self._by_row(rest))

    def as_times(self, calendar: Calendar | None) -> Moments:
        """Read dates with any time of day and zone; with no calendar, only times of day."""
        parts = self._parts
        if calendar:
            midnights = calendar.day_numbers(parts.days)[parts.day_of_row] * SECONDS_A_DAY
            local = Moments(calendar.kind, midnights + parts.since_midnight, rest=parts.rest)
        elif dated := next((day for day in parts.days if day.fields), None):
            raise Unreadable(dated.row, "has a date, but the rows above have none")
        else:
            local = Moments("clock", parts.since_midnight, rest=parts.rest)
        return zones.in_utc(local, parts.zones, parts.day_of_row)

    @cached_property
    def _duration_fields(self) -> pl.DataFrame:
        return self._texts.str.extract_groups(_DURATION).struct.unnest()

    @cached_property
    def _parts(self) -> _Parts:
        fields = self._texts.str.extract_groups(_CLOCK).struct.unnest()
        around = fields["before"] + CLOCK_MARK + fields["after"].fill_null("")
        around = around.fill_null(self._texts)
        keys = around + "\n" + self._remarks
        firsts = keys.arg_unique().sort()
        days, found_zones = [], []
        for first in firsts:
            text, zone = around[first], None
            if CLOCK_MARK in text:
                text, zone = zones.cut_zone(text, self._remarks[first])
            days.append(Day.of(text, int(self._first_rows[first])))
            found_zones.append(zone)
        by_text = (
            _places(keys, keys.gather(firsts)),
            self._seconds_since_midnight(fields),
            rest_from_digits(fields["fraction"]),
        )
        return _Parts(days, found_zones, *map(self._by_row, by_text))

    def _seconds_since_midnight(self, fields: pl.DataFrame) -> Integers:
        hour, minute, second = _integers(fields, "hour", "minute", "second")
        is_am, is_pm = (fields["half"].eq_missing(half).to_numpy() for half in "ap")
        is_wrong = (is_am & (hour > 12)) | (minute > 59) | (second > 60)  # 60 is a leap second
        hour = np.where((is_am | is_pm) & (hour <= 12), hour % 12 + 12 * is_pm, hour)
        seconds: Integers = hour * 3600 + minute * 60 + second
        self._refuse(is_wrong | (seconds > SECONDS_A_DAY))
        return seconds

    def _by_row(self, by_text: Integers) -> Integers:
        """Spread a value for each different text over the rows."""
        return by_text if self._text_of_row is None else by_text[self._text_of_row]

    def _refuse(self, is_wrong: NDArray[np.bool_]) -> None:
        """Raise Unreadable if any of the different texts is flagged."""
        if is_wrong.any():
            raise Unreadable(int(self._first_rows[is_wrong.argmax()]))


def _places(texts: pl.Series, distinct: pl.Series) -> Integers:
    """Give the place of each text among the distinct ones."""
    return texts.replace_strict(distinct, np.arange(len(distinct), dtype=np.int64)).to_numpy()


def _integers(fields: pl.DataFrame, *names: str) -> list[Integers]:
    return [fields[name].cast(pl.Int64).fill_null(0).to_numpy() for name in names]
