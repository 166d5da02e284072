"""Putting the rows of a table in order: trace after trace, and each trace by time."""

import logging
import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.roles import is_usual
from ltlkit.io.formats.tables.table import Lengths, Table
from ltlkit.io.formats.tables.times import TimeColumn, kind_of_first_time, warn_of_unused_parts
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError, listing

log = logging.getLogger("ltlkit")


@dataclass(frozen=True)
class Sorted:
    """A table whose traces are each in the order of time."""

    table: Table
    time_names: list[str]
    """The columns that held times."""
    time_column: TimeColumn | None
    """None if there is no such column, or there are several and `--time` names none."""

    @property
    def day_column(self) -> str | None:
        """The column that gives each time of day its day, if there is one."""
        return self.time_column.decision.day_column if self.time_column else None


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
    columns = _time_columns(table, lengths, candidates, reading)
    if not columns:
        return Sorted(table, [], None)
    days = [day for column in columns.values() if (day := column.decision.day_column)]
    choices = [name for name in candidates if name not in days]
    orders = {name: column.order() for name, column in columns.items()}
    for name, order in orders.items():
        if order is not None and not reading.time:
            _refuse_doubtful_sorting(columns[name], choices)
    name, order = next(iter(orders.items()))
    column = columns[name]
    if not reading.time:
        moved = "" if order is None else ", which moves some rows"
        reading.assume(table.place, f"--time {name}{moved}")
    if day := column.decision.day_column:
        reading.note(table.place, f"taking the day of each {name} from {day}")
    warn_of_unused_parts(table, name, next(iter(column.found.values())), lengths, reading)
    if order is not None:
        table, column = table.take(order), column.take(order)
    # A day column with another name than `date` stays an ordinary column, which a spec may read.
    names = [*(day for day in dict.fromkeys(days) if is_usual(day, "time")), *columns]
    return Sorted(table, names, column if len(columns) == 1 else None)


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


def _time_columns(
    table: Table, lengths: Lengths, candidates: list[str], reading: Reading
) -> dict[str, TimeColumn]:
    """Read the candidates that hold times, but not one that only gives another its days."""
    columns: dict[str, TimeColumn] = {}
    for name in sorted(candidates, key=lambda name: name.lower() == "date"):
        is_a_day = any(name == column.decision.day_column for column in columns.values())
        if not is_a_day and (column := _read_or_warn(table, name, lengths, reading)):
            columns[name] = column
    return {name: columns[name] for name in candidates if name in columns}


def _read_or_warn(table: Table, name: str, lengths: Lengths, reading: Reading) -> TimeColumn | None:
    """Read a column as times. Return None if it has a time's name, but holds something else."""
    try:
        return TimeColumn.of(table, name, lengths, reading)
    except InputError as error:
        if reading.time or reading.time_format or kind_of_first_time(table, name):
            raise
        # A column named Step may well hold words, and then nobody takes it for a time.
        if is_usual(name, "time", certainly=True) or table.texts(name).str.contains(r"\d").any():
            log.warning(f"{error}. The rows are not sorted by this column")
        return None


def _refuse_doubtful_sorting(column: TimeColumn, candidates: list[str]) -> None:
    """Refuse to move rows by a column that the user did not name, unless it is surely right.

    A clock may restart, at midnight or with a new trace; and T may be a temperature.
    """
    table, name, times = column.table, column.decision.column, next(iter(column.found.values()))
    is_first_time = times.ticks == times.ticks[0]
    if times.rest is not None:
        is_first_time &= times.rest == times.rest[0]
    restarts = len(column.lengths) == 1 and is_first_time.sum() > 1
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
