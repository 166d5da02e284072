"""Which columns name the trace, the event, the time and the label."""

import re
import shlex
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.table import GLANCE, Table
from ltlkit.io.formats.tables.truth import truth_values
from ltlkit.runtime.errors import InputError, listing

# For each role: the names that always mean it, and those that may as well be an atom's.
_USUAL_NAMES = {
    "case": ("case caseid caseconceptname trace traceid runid sessionid", "run session episode"),
    "event": ("conceptname", "event activity eventname activityname action"),
    "label": ("label caselabel", ""),
    "time": ("time timestamp timetimestamp datetime date", "step t"),
}
_STANDARD_NAMES = ("case:concept:name", "concept:name", "time:timestamp")
"""The names that XES gives. They win, as pm4py keeps the columns that it copied them from."""
_NAME_OF_A_CASE = re.compile(
    r"(?i:(\b|_)(id|no|nr|num|number|ref|key))\W*$|[a-z](Id|ID|No|Nr|Number)$|#"
    r"|(?i:^(application|booking|claim|incident|invoice|issue|job|order|patient|ticket|visit)(id)?$)"
)
_STEPS_IN_A_MODE = 5
"""On average, at least. The names of traces whose rows are mixed change more often."""


@dataclass(frozen=True)
class Roles:
    """The columns that say which trace a row belongs to, what happened, and when."""

    case: str | None
    event: tuple[str, ...]
    """The columns whose values, joined by +, name the event; none in a table of atoms."""
    label: str | None
    times: list[str]
    """More than one only if none was given; they then have to agree."""


def is_usual(name: str, role: str, *, certainly: bool = False) -> bool:
    """Tell whether columns with this role often have this name, ignoring case and punctuation.

    With `certainly`, names that could as well be an atom's do not count.
    """
    certain, possible = _USUAL_NAMES[role]
    usual = certain.split() if certainly else [*certain.split(), *possible.split()]
    return re.sub(r"[\W_]", "", name.lower()) in usual


def is_named_like_a_case(name: str) -> bool:
    """Tell whether a name is an identifier's, such as `order_id`, `OrderNo` or `ticket`."""
    return bool(_NAME_OF_A_CASE.search(name))


def with_ignored_names(table: Table, reading: Reading) -> Reading:
    """Split the lists in `--ignore A,B`, but no name that a column or an event has in full."""
    lists = [item for item in reading.ignore if "," in item]
    if not lists:
        return reading
    texts = [column for column in table.columns.values() if column.dtype == pl.String]
    whole = [
        item
        for item in lists
        if table.matching([item]) or any((one.str.strip_chars() == item).any() for one in texts)
    ]
    return replace(reading, ignore=reading.ignored_names(whole))


def find_roles(table: Table, reading: Reading) -> Roles:
    """Give each role to the column that its flag names, or else to one with a usual name."""
    flags = {"case": reading.case, "label": reading.label, "time": reading.time}
    given = {role: [name] for role, name in flags.items() if name is not None}
    if reading.event:
        given["event"] = list(reading.event)
    found = {role: [table.require(n, f"--{role}") for n in names] for role, names in given.items()}
    taken = table.matching(with_ignored_names(table, reading).ignore).union(*found.values())
    free = [name for name in table.columns if name not in taken]
    for role in [role for role in _USUAL_NAMES if role not in given]:
        found[role] = _usual_columns(table, free, role, reading)
        if role == "time" or not found[role]:
            continue
        if len(found[role]) > 1:
            raise InputError(
                f"{table.place}: the columns {listing(found[role])} could each be the {role}; "
                f"choose one with --{role}"
            )
        reading.assume(table.place, f"--{role} {shlex.quote(found[role][0])}")
    case, label = (next(iter(found[role]), None) for role in ("case", "label"))
    if reading.positive_label is not None and label is None:
        raise InputError(f"{table.place}: --positive-label needs a column of labels; give --label")
    return Roles(case, tuple(found["event"]), label, found["time"])


def _usual_columns(table: Table, free: list[str], role: str, reading: Reading) -> list[str]:
    """List the `free` columns whose names suggest a role.

    A name such as `run` counts only if no name is certain, and the column is no atom and is read
    by no definition. Nor is a `T` that a formula compares taken for the time.
    """
    usual = [name for name in free if is_usual(name, role)]
    if standard := [name for name in usual if name in _STANDARD_NAMES]:
        return standard
    if certain := [name for name in usual if is_usual(name, role, certainly=True)]:
        return certain
    in_definitions = table.matching(reading.defined_from)
    if role == "time":
        in_definitions |= table.matching(reading.compared)
    return [n for n in usual if n not in in_definitions and truth_values(table, n) is None]


def may_be_the_case(
    table: Table, free: list[str], unused: list[str], reading: Reading
) -> list[str]:
    """List the columns that might name traces, for a hint when the table is read as one trace.

    `free` columns have no role, and count if their name is usual for a case. `unused` ones are no
    atoms either, and count unless they hold one value, or fractions, as measurements do.
    """
    explained = table.matching([*reading.defined_from, *reading.ignore])
    names = [
        name
        for name in free
        if name not in explained
        and (is_usual(name, "case") or (name in unused and _may_hold_names(table, name)))
    ]
    return sorted(names, key=lambda n: not (is_usual(n, "case") or is_named_like_a_case(n)))


def is_a_signal(table: Table, name: str) -> bool:
    """Tell whether a column's values come back in no fixed order, as a sensor's or a bus's do.

    Values that name traces either never come back, or take turns. Words must also last for some
    steps, as a mode does. A column that is named like a case is no signal, however its values mix.
    """
    if is_named_like_a_case(name):
        return False
    texts = table.texts(name).str.strip_chars().drop_nulls()
    numbers = texts.cast(pl.Float64, strict=False).drop_nulls()
    values = numbers.filter(numbers.is_finite()).to_numpy()
    if not len(values):
        values = texts.rank("dense").cast(pl.Int64).to_numpy()
        if np.count_nonzero(np.diff(values)) * _STEPS_IN_A_MODE > len(values):
            return False
    distinct = len(np.unique(values))
    come_back = np.count_nonzero(np.diff(values)) >= max(distinct, 1)
    return bool(come_back and not np.array_equal(values[distinct:], values[:-distinct]))


def _may_hold_names(table: Table, name: str) -> bool:
    first_rows = table.only([name]).take(np.arange(min(GLANCE, len(table))))
    has_fractions = first_rows.texts(name).str.contains(r"^\W*\d+[.,]\d").any()
    return not has_fractions and table.texts(name).n_unique() > 1
