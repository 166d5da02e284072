"""Comparing any column of times with a time in a formula, as in `due > "2024-03-01"`."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ltlkit.io.formats.tables.moments import UTC, Moments, Unreadable
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.times.cells import Cells
from ltlkit.io.formats.tables.times.column import advice
from ltlkit.io.formats.tables.times.decision import as_written, decide
from ltlkit.runtime.errors import InputError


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


def _quoted_time(text: str) -> Moments:
    try:
        time, *others = as_written(Cells(Table("", {"": pl.Series([text])}), "")).values()
    except Unreadable:
        raise InputError(f"{text!r} is no time") from None
    if others or time.doubt:
        raise InputError(f"the time {text!r} can be read in several ways; write it as 2024-03-01")
    return time
