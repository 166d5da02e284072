"""The steps from a table to a sample, in order."""

import logging
import shlex
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from ltlkit.io.formats.events import event_cells
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.file_order import TimesInFileOrder
from ltlkit.io.formats.tables.hold import with_held_values
from ltlkit.io.formats.tables.measures import TableMeasures
from ltlkit.io.formats.tables.numbers import holds_numbers
from ltlkit.io.formats.tables.role_guesses import evident_case, guess_flags
from ltlkit.io.formats.tables.roles import (
    Roles,
    find_roles,
    is_a_signal,
    may_be_the_case,
    with_ignored_names,
)
from ltlkit.io.formats.tables.row_order import by_case, by_time, note_unused_times
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.totals import without_totals
from ltlkit.io.formats.tables.truth import labels_of, stray_row, truth_values
from ltlkit.options import ReadingOptions
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError, listing, suggest
from ltlkit.runtime.limits import check_cells
from ltlkit.runtime.settings import flag_words
from ltlkit.semantics.lookup import TIME
from ltlkit.traces.cells import is_data
from ltlkit.traces.sample import UNKNOWN, Cells, Sample
from ltlkit.traces.windows import cut

log = logging.getLogger("ltlkit")

_MOST_CANDIDATES = 50
"""How many columns are searched for a role that no flag gives."""
_ROWS_FOR_A_HINT = 100_000
"""Looking at all the rows of a large table would take longer than reading it."""


def assemble(
    table: Table, name: str, reading: Reading, roles: Roles | None = None, clock: str | None = None
) -> Sample:
    """Make a sample from a table with a row for each step.

    `name` is the id of the trace, if the table holds only one. A format that knows the roles of
    its columns gives `roles`; otherwise they are found from the flags and the header. `clock` names
    a column that gives the steps their times, but must not sort them.
    """
    if not table:
        raise InputError(f"{table.place}: the trace is empty; it needs a header and a row per step")
    has_fixed_roles = roles is not None
    reading = with_ignored_names(table, reading)
    table = _rows_where(table if has_fixed_roles else without_totals(table, reading), reading)
    roles = roles or find_roles(table, reading)
    assumed_case = _case_to_assume(table, roles, reading)
    if assumed_case:
        roles = replace(roles, case=assumed_case)
        reading.assume(table.place, f"--case {shlex.quote(assumed_case)}")
    ids, lengths = [name], np.array([len(table)], np.int64)
    if roles.case:
        table, ids, lengths = by_case(table, roles.case)
    in_order = by_time(table, lengths, roles.times, reading)
    table = in_order.table
    time_names = [clock] if clock else in_order.time_names
    times = (
        TimesInFileOrder(table.only([clock]), reading, lengths) if clock else in_order.time_column
    )
    if reading.hold:
        fixed = {roles.case, roles.label, *roles.event, *time_names}
        table = with_held_values(table, table.columns.keys() - fixed, lengths)
    ids, lengths = cut(ids, lengths, reading.window)
    labels: list[bool | None] = [None] * len(ids)
    if roles.label:
        labels = labels_of(table, roles.label, lengths, reading.positive_label)
    named: dict[str, Sequence[str | None]] = {
        "case": [roles.case],
        "event": roles.event,
        "label": [roles.label],
        "time": time_names,
    }
    role_of = {column: role for role, columns in named.items() for column in columns if column}
    with_role = set(role_of)
    free = [column for column in table.columns if column not in with_role]
    # Beside an event column, the others are only details of the event.
    atoms, cells = (
        _events(table, roles.event, reading) if roles.event else _atoms(table, free, reading)
    )
    are_atoms = set() if roles.event else set(atoms)
    unused = [column for column in free if column not in are_atoms]
    explained = table.matching([*reading.defined_from, *reading.ignore, *reading.where])
    open_columns = [column for column in unused if column not in explained]
    taken = replace(roles, times=time_names)
    candidates = [name for name in open_columns if not _holds_decimals(table, name)]
    candidates = candidates[:_MOST_CANDIDATES]
    few = table.only([*candidates, *filter(None, [roles.case])])
    guess = partial(guess_flags, few, taken, candidates, has_atoms=bool(atoms))
    is_read = reading.define or table.matching(reading.compared)
    if not (atoms or is_read or any(holds_numbers(table, column) for column in free)):
        example = shlex.join(flag_words(ReadingOptions, guess()))
        raise InputError(
            f"{table.place}: no column holds truth values or numbers; the columns are "
            f"{listing(table.columns)}. Name the trace with --case and the event with "
            f"--event, or make atoms with --define{example and '. Perhaps: '}{example}"
        )
    if candidates and not has_fixed_roles:
        reading.offer_guess(guess)
    # A column that the spec compares, or that gives the times their days, has a use already.
    in_use = {*table.matching(reading.compared), in_order.day_column}
    idle = [column for column in candidates if column not in in_use]
    first_rows = table.head(_ROWS_FOR_A_HINT)
    if idle and not (roles.case or roles.event or _repeats_times(first_rows, time_names)):
        # Cases that overlap, as events or repeated times suggest, would pass for a signal.
        idle = [column for column in idle if not is_a_signal(first_rows, column)]
    if not roles.case and (others := may_be_the_case(table, free, idle, reading)):
        reading.note(table.place, f"assuming one trace; if {others[0]} names several, give --case")
    if not (has_fixed_roles or time_names):
        ignored = table.matching(reading.ignore)
        note_unused_times(table, [column for column in unused if column not in ignored], reading)
    read = reading.defined_from | reading.compared
    if TIME in read and not table.matching([TIME]):
        read |= set(time_names)
    kept = [*unused, *sorted(table.matching(read) & with_role)]
    measures = TableMeasures.of(table.only(kept), time_names, times) if kept or time_names else None
    return Sample(
        atoms,
        tuple(ids),
        tuple(labels),
        lengths,
        cells,
        events=bool(roles.event),
        measures=measures,
        roles=role_of,
        read_with={"case": assumed_case} if assumed_case else {},
    )


def _case_to_assume(table: Table, roles: Roles, reading: Reading) -> str | None:
    """Find the case of an unlabelled event log, which would otherwise be mined as one trace."""
    if not (reading.may_assume_a_case and roles.event) or roles.case or roles.label:
        return None
    explained = [*reading.defined_from, *reading.compared, *reading.ignore, *reading.where]
    taken = {*roles.event, *roles.times, *table.matching(explained)}
    free = [name for name in table.columns if not (name in taken or _holds_decimals(table, name))]
    return evident_case(table, roles.event, free[:_MOST_CANDIDATES])


def _repeats_times(table: Table, time_names: Sequence[str]) -> bool:
    times = pl.DataFrame([table.texts(name) for name in time_names])
    return bool(time_names) and times.n_unique() < len(times)


def _holds_decimals(table: Table, name: str) -> bool:
    """Tell whether the reader saw decimal numbers in a column, which can then have no role."""
    return table.was_text(name) and table.columns[name].dtype == pl.Float64


def _rows_where(table: Table, reading: Reading) -> Table:
    """Keep the rows that have the values of `--where`, in any case."""
    for column, wanted in reading.where.items():
        texts = table.texts(table.require(column, "--where")).fill_null("").str.strip_chars()
        rows = np.flatnonzero((texts.str.to_lowercase() == wanted.strip().lower()).to_numpy())
        if not len(rows):
            hint = suggest(wanted, texts.unique(maintain_order=True).to_list())
            raise InputError(f"{table.place}: --where: no row has {column}={wanted}; {hint}")
        table = table.take(rows)
    return table


def _event_names(table: Table, columns: tuple[str, ...]) -> pl.Series:
    """Name each row's event, as in pay+complete, leaving out later parts that are empty.

    The name is empty, for an unknown step, if the first part is empty or any part is "?".
    """
    for name in columns:
        if table.columns[name].dtype.is_nested():
            raise InputError(f"{table.place}: column {name} holds lists; a row has one event")
    if len(columns) == 1:
        return table.texts(columns[0]).fill_null("")
    parts = pl.DataFrame(
        table.texts(name).str.strip_chars().replace("", None).alias(str(number))
        for number, name in enumerate(columns)
    )
    is_lost = pl.first().is_null() | pl.any_horizontal(pl.all().eq_missing("?"))
    joined = pl.concat_str(pl.all(), separator="+", ignore_nulls=True)
    names = parts.select(pl.when(is_lost).then(pl.lit("")).otherwise(joined)).to_series()
    _warn_about_merged_events(table, parts, names)
    return names


def _warn_about_merged_events(table: Table, parts: pl.DataFrame, names: pl.Series) -> None:
    """Warn if different parts join to one name, as (pay+x, y) and (pay, x+y) do."""
    distinct = parts.with_columns(name=names).with_row_index("row")
    distinct = distinct.unique(parts.columns, keep="first", maintain_order=True)
    first_rows: dict[str, int] = {}
    for row, name in distinct.select("row", "name").iter_rows():
        if name and (first := first_rows.setdefault(name, row)) != row:
            one, other = (tuple(part or "" for part in parts.row(at)) for at in (first, row))
            log.warning(f"{table.at(row)}: {one} and {other} both count as the event {name!r}")


def _events(
    table: Table, columns: tuple[str, ...], reading: Reading
) -> tuple[tuple[str, ...], Cells]:
    """Make an atom of each event. Return the atoms and their cells."""
    texts = _event_names(table, columns)
    names = [text for text in texts.unique() if tidy(text) not in ("", "?")]
    if not names:
        raise table.fault(columns[-1], 0, "names no event, and nor does any other row")
    numbers = texts.cast(pl.Enum(names), strict=False).to_physical().cast(pl.Int64).fill_null(-1)
    codes = numbers.to_numpy()
    atoms, cells = event_cells(table.place, reading, names, codes)
    if (codes < 0).any():
        cells[:, codes < 0] = UNKNOWN
        reading.note(table.at(int(codes.argmin())), "a row with no event is an unknown step")
    return atoms, cells


def _atoms(table: Table, names: list[str], reading: Reading) -> tuple[tuple[str, ...], Cells]:
    """Make an atom of each column of truth values. Return the atoms and their cells."""
    check_cells(table.place, len(names), len(table))
    columns = {name: cells for name in names if (cells := truth_values(table, name)) is not None}
    explained = table.matching([*reading.defined_from, *reading.ignore])
    for name in sorted(set(names) - set(columns) - explained):
        row = stray_row(table, name)
        if row is not None and not is_data(table.texts(name)[row]):
            hint = "; if that row is the header, remove the rows above it" if row == 0 else ""
            raise table.fault(name, row, f"is not 0, 1 or ?; mend it, or --ignore the column{hint}")
    cells = np.array(list(columns.values()), np.int8).reshape(-1, len(table))
    return tuple(columns), cells
