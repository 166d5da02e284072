"""Putting the rows of a table in order: trace after trace, and each trace by time."""

import logging
import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.moments import SECONDS_A_DAY, Moments
from ltlkit.io.formats.tables.roles import is_usual
from ltlkit.io.formats.tables.table import Indices, Lengths, Table
from ltlkit.io.formats.tables.times import (
    FORMAT_HINT,
    TimeColumn,
    interpretations,
    kind_of_first_time,
)
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError, listing

log = logging.getLogger("ltlkit")

_YEAR = 366 * SECONDS_A_DAY
_FAR_FETCHED = 10
"""How many times longer a trace must last, and over a year, for an interpretation to be dropped."""


@dataclass(frozen=True)
class Sorted:
    """A table whose traces are each in the order of time."""

    table: Table
    time_names: list[str]
    """The columns that held times."""
    time_column: TimeColumn | None
    """None if there is no such column, or there are several and `--time` names none."""


def by_case(table: Table, case: str) -> tuple[Table, list[str], Lengths]:
    """Bring each case's rows together. Return the table, the cases' names and their lengths."""
    runs = table.texts(case).fill_null("").rle()
    lengths = runs.struct.field("len").to_numpy().astype(np.int64)
    names = runs.struct.field("value").str.strip_chars()
    if (names == "").any():
        row = int(lengths[: (names == "").arg_true()[0]].sum())
        raise table.fault(case, row, "names no trace; every row needs its case")
    is_plain_ascii = not names.str.contains(r"[^ -~]").any()
    if is_plain_ascii and names.n_unique() == len(names):
        return table, names.to_list(), lengths
    # Cases are interleaved, or one name may be spelt in two ways, as an accent can be.
    numbers: dict[str, int] = {}
    spellings = {
        name: numbers.setdefault(tidy(name), len(numbers))
        for name in names.unique(maintain_order=True)
    }
    owners = names.replace_strict(spellings, return_dtype=pl.Int64).to_numpy().repeat(lengths)
    return table.take(np.argsort(owners, kind="stable")), list(numbers), np.bincount(owners)


def by_time(table: Table, lengths: Lengths, candidates: list[str], reading: Reading) -> Sorted:
    """Sort each trace by time, with ties in file order.

    `candidates` holds the column named by `--time`, or else all with a usual name for a time.
    """
    dated, dates = _with_dates(table, candidates, reading)
    candidates = [name for name in candidates if name not in dates]
    orders: dict[str, Indices | None] = {}
    moments: dict[str, list[Moments]] = {}
    for name in candidates:
        if found := _interpret_or_warn(dated, name, reading):
            moments[name] = found
            orders[name] = _agreed_order(dated, name, found, lengths)
            if orders[name] is not None and not reading.time:
                _refuse_doubtful_sorting(dated, name, found[0], lengths, candidates)
    if not orders:
        return Sorted(table, [], None)
    name, order = next(iter(orders.items()))
    if not reading.time:
        moved = "" if order is None else ", which moves some rows"
        reading.assume(table.place, f"--time {name}{moved}")
    if dates:
        reading.note(table.place, f"taking the day of each {name} from {dates[0]}")
    times = dated.only([name])
    if order is not None:
        table = table.take(order)
        times = times.take(order) if dates else table.only([name])
    kept = TimeColumn(times, reading, lengths, moments[name] if order is None else None)
    return Sorted(table, [*dates, *orders], kept if len(orders) == 1 else None)


def note_unused_times(table: Table, names: list[str], reading: Reading) -> None:
    """Point to `--time` if any of the columns looks like a time, as `Start Timestamp` does."""
    likely = [
        name
        for name in names
        if re.search("time|date", name.lower())
        and not is_usual(name, "time")
        and (kind := kind_of_first_time(table, name))
        and (kind != "number" or "timestamp" in name.lower())
    ]
    if likely:
        choice = listing(likely) if len(likely) == 1 else f"one of {listing(likely)}"
        reading.note(table.place, f"keeping the rows in file order; --time sorts them by {choice}")


def _with_dates(table: Table, candidates: list[str], reading: Reading) -> tuple[Table, list[str]]:
    """Put the day from a column named date before each time of day.

    Return the table, and a list with the name of the date column if it was used.
    """
    ignored = table.matching(reading.ignore)
    dates = [name for name in table.columns if name.lower() == "date" and name not in ignored]
    if len(dates) != 1:
        return table, []
    clocks = [name for name in candidates if kind_of_first_time(table, name) == "clock"]
    if len(clocks) != 1 or clocks == dates:
        return table, []
    days = table.texts(dates[0]).str.strip_chars().str.replace(r"[ T]00:00:00(\.0+)?$", "")
    joined = days + " " + table.texts(clocks[0]).str.strip_chars()
    dated = replace(table, columns=table.columns | {clocks[0]: joined})
    if reading.time_format or kind_of_first_time(dated, clocks[0]):
        return dated, dates
    return table, []


def _interpret_or_warn(table: Table, name: str, reading: Reading) -> list[Moments]:
    """Read a column as times. Return nothing if it has a time's name, but holds something else."""
    try:
        return interpretations(table, name, reading.time_format)
    except InputError as error:
        if reading.time or reading.time_format or kind_of_first_time(table, name):
            raise
        # A column named Step may well hold words, and then nobody takes it for a time.
        if is_usual(name, "time", certainly=True) or table.texts(name).str.contains(r"\d").any():
            log.warning(f"{error}. The rows are not sorted by this column")
        return []


def _agreed_order(
    table: Table, name: str, found: list[Moments], lengths: Lengths
) -> Indices | None:
    """Return the order of the rows, or None if none moves. Refuse if interpretations disagree."""
    orders = [one.order(lengths) for one in found]
    moving = [one for one, order in zip(found, orders, strict=True) if order is not None]
    staying = [one for one, order in zip(found, orders, strict=True) if order is None]
    if not moving:
        return None
    may_be_seconds = found[0].kind == "number"
    if staying and not may_be_seconds:
        # 30/01/24 above 01/02/24 is in order, unless it means 2030 and then 2001.
        shortest = min(one.longest_trace(lengths) for one in staying)
        if all(one.longest_trace(lengths) > max(_YEAR, _FAR_FETCHED * shortest) for one in moving):
            return None
    for one in moving:
        if one.kind == "date without year" and one.longest_trace(lengths) > _YEAR / 2:
            cause = (
                "has no year, and a trace may run into the next one; add the year, which "
                f"--time-format calls %Y, or keep the file's order with --ignore {name}"
            )
            raise table.fault(name, 0, cause)
    if not all(np.array_equal(np.asarray(orders[0]), np.asarray(order)) for order in orders):
        choices = "day/month or month/day, or start with the year"
        if found[0].kind != "date":
            choices = "read in several ways"
        cause = f"may be {choices}, and the order of the rows depends on it; {FORMAT_HINT}"
        if may_be_seconds:
            cause = (
                "may be a decimal number, or a month or week and its year, and the order of the "
                "rows depends on it; say which with --time-format, such as %m.%y, %V.%G or %S.%f"
            )
        raise table.fault(name, 0, cause)
    return orders[0]


def _refuse_doubtful_sorting(
    table: Table, name: str, times: Moments, lengths: Lengths, candidates: list[str]
) -> None:
    """Refuse to move rows by a column that the user did not name, unless it is surely right.

    A clock may restart, at midnight or with a new trace; and T may be a temperature.
    """
    is_first_time = times.ticks == times.ticks[0]
    if times.rest is not None:
        is_first_time &= times.rest == times.rest[0]
    restarts = len(lengths) == 1 and is_first_time.sum() > 1
    is_certain = len(candidates) == 1 and is_usual(name, "time", certainly=True)
    if not is_certain or restarts or (times.kind == "clock" and _is_within_a_day(table, name)):
        raise InputError(
            f"{table.place}: the rows are not in the order of the column {name}; sort them with "
            f"--time (one of {listing(candidates)}), keep them so with --ignore {name}, "
            "or give --case if the file holds several traces"
        )


def _is_within_a_day(table: Table, name: str) -> bool:
    """Tell a time of day, which restarts at midnight, from a duration that counts days."""
    is_duration = table.columns[name].dtype == pl.Duration
    return not is_duration and not table.texts(name).str.contains("day").any()
