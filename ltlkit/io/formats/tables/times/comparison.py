"""Comparing any column of times with another, or with a time as in `due > "2024-03-01"`."""

from contextlib import suppress

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.tables.moments import NANOSECONDS, UTC, Moments, Unreadable
from ltlkit.io.formats.tables.table import GLANCE, Table, computed
from ltlkit.io.formats.tables.times.cells import Cells
from ltlkit.io.formats.tables.times.column import TimeColumn, advice
from ltlkit.io.formats.tables.times.decision import as_written, decide, kind_of_first_time
from ltlkit.io.formats.tables.times.notations import Found
from ltlkit.runtime.errors import InputError
from ltlkit.traces.cells import MISSING


def signs_against(table: Table, name: str, text: str, format: str | None) -> NDArray[np.float64]:
    """Compare each row with the time in `text`: -1 if earlier, 0 if equal, 1 if later, NaN if lost.

    If the column has known time zones and `text` has none, `text` is taken to be in UTC.
    """
    bound = _quoted_time(text)
    rows = np.flatnonzero(~table.is_missing(name))
    signs = np.full(len(table), np.nan)
    if not len(rows):
        return signs
    known = table.only([name]).take(rows)
    decision, found = decide(Cells(known, name), format)
    alike = {notation: times for notation, times in found.items() if times.kind == bound.kind}
    if not alike or (bound.zone and not decision.zone):
        raise known.fault(name, 0, f"is another kind of time than {text!r}, or lacks its zone")
    if decision.zone != bound.zone and (unknown := {decision.zone, bound.zone} - {None, UTC}):
        cause = f"cannot be compared with {text!r}, as the time zone {min(map(str, unknown))} is "
        cause += "unknown; give both the same zone, or offsets, which --time-format calls %z"
        raise known.fault(name, 0, cause)
    if doubt := next((times.doubt for times in alike.values() if times.doubt), None):
        raise known.fault(name, doubt.row, doubt.cause)
    bound_seconds, bound_nanoseconds = bound.split()
    first, *others = (
        np.sign(np.where(whole == bound_seconds, part - bound_nanoseconds, whole - bound_seconds))
        for whole, part in map(Moments.split, alike.values())
    )
    for other in others:
        if (other != first).any():
            cause = f"may be before or after {text!r}; name it with --time and {advice(alike)}"
            raise known.fault(name, int((other != first).argmax()), cause)
    signs[rows] = first
    return signs


def seconds_of(
    table: Table, name: str, clock: TimeColumn | None, format: str | None = None
) -> tuple[NDArray[np.float64], str] | None:
    """Read a column as seconds, with NaN where lost, and word their kind; None if it has no times.

    `clock` is the table's time column. Times are rounded to microseconds, which a float can hold.
    Those with no zone are taken to be in UTC. Without a clock, `format` is `--time-format`.
    """
    format = clock.reading.time_format if clock else format
    known, rows = table.only([name]), None
    if clock and clock.decision.column == name:
        found = clock.found
    else:
        # A glance at the first rows spares a long column of words the search for lost values.
        head = known.head(GLANCE)
        head = head.take(_rows_with_a_value(head, name)[:1])
        if len(head) and not _as_times(head, name, format):
            return None
        if len(present := _rows_with_a_value(known, name)) < len(table):
            known, rows = known.take(present), present
        if not len(present) or not (found := _as_times(known, name, format)):
            return None
    if doubt := next((times.doubt for times in found.values() if times.doubt), None):
        raise known.fault(name, doubt.row, doubt.cause)
    first, *others = (
        np.round(whole + part / NANOSECONDS, 6)
        for whole, part in map(Moments.split, found.values())
    )
    for other in others:
        if (other != first).any():
            cause = f"can be read as different times; {advice(found)}"
            raise known.fault(name, int((other != first).argmax()), cause)
    seconds = first
    if rows is not None:
        seconds = np.full(len(table), np.nan)
        seconds[rows] = first
    times = next(iter(found.values()))
    return seconds, kind_of_times(times.kind, times.zone)


def kind_of_times(kind: str, zone: object) -> str:
    """Word a kind of time. Two times can be compared if their words are the same."""
    kind = "time of day or duration" if kind == "clock" else kind
    return kind if zone in (None, UTC) else f"{kind} in the zone {zone}"


def _rows_with_a_value(table: Table, name: str) -> NDArray[np.int64]:
    column = table.columns[name]
    has_value = column.is_not_null().to_numpy()
    if column.dtype == pl.String:
        # Only a short cell, or one that ends in a space, can be a word for a lost value.
        cell = pl.first()
        is_short = (cell.str.len_bytes() <= 2 * max(map(len, MISSING))) | cell.str.ends_with(" ")
        doubtful = np.flatnonzero(computed(column, is_short.fill_null(False)).to_numpy())
        has_value = has_value.copy()
        has_value[doubtful] = ~table.take(doubtful).is_missing(name)
    elif not column.dtype.is_temporal():
        has_value = ~table.is_missing(name)
    return np.flatnonzero(has_value)


def _as_times(table: Table, name: str, format: str | None) -> Found:
    """Read a column by `--time-format` if that fits, or else by itself. It may hold no times."""
    if format:
        with suppress(InputError):
            return decide(Cells(table, name), format)[1]
    if kind_of_first_time(table.head(1), name) in (None, "number", "rank"):
        return {}
    return decide(Cells(table, name), None)[1]


def _quoted_time(text: str) -> Moments:
    try:
        time, *others = as_written(Cells(Table("", {"": pl.Series([text])}), "")).values()
    except Unreadable:
        raise InputError(f"{text!r} is no time") from None
    if others or time.doubt:
        raise InputError(f"the time {text!r} can be read in several ways; write it as 2024-03-01")
    return time
