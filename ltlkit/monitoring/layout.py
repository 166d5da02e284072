"""What the columns of a stream mean. This is decided once, from its first rows."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np
import polars as pl

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.remembered import fitting
from ltlkit.io.formats.tables.measures import TableMeasures
from ltlkit.io.formats.tables.numbers import holds_numbers
from ltlkit.io.formats.tables.roles import Roles, find_roles, is_usual, with_ignored_names
from ltlkit.io.formats.tables.table import GLANCE, Table
from ltlkit.io.formats.tables.times import seconds_of
from ltlkit.io.formats.tables.truth import OTHER, cells_of
from ltlkit.logic.comparisons import Arithmetic, Column, Comparison, Text, write_term
from ltlkit.logic.names import unglued
from ltlkit.monitoring import sources, values
from ltlkit.monitoring.clock import Clock, find_clock
from ltlkit.monitoring.machine.kinds import Kind, require_alike
from ltlkit.monitoring.machine.nodes import Input
from ltlkit.monitoring.rows import Rows, Texts
from ltlkit.monitoring.sources import Source
from ltlkit.runtime.errors import InputError, suggest
from ltlkit.semantics.comparisons import is_like_a_time
from ltlkit.semantics.lookup import CONSTANTS, column_named
from ltlkit.semantics.texts import refuse_words_against_numbers
from ltlkit.traces.cells import cell, is_data
from ltlkit.traces.sample import UNKNOWN

MayLack = Literal["nothing", "details", "anything"]
"""Which columns the first rows need not have. Details are those beside an event."""

_ENOUGH_ROWS = 10
"""If over this many of the first 20 rows cannot be read, the spec or a flag is at fault."""
_DECIMAL_COMMA = r"^\s*[-+]?[\d.]*,(\d\d?|\d{4,})\s*$"


@dataclass(frozen=True)
class Layout:
    case: str | None
    clock: Clock | None
    filters: tuple[Source, ...]
    """A row counts only if each of these gives 1."""
    sources: tuple[Source, ...]
    """One for each input of the program."""
    kinds: tuple[Kind, ...]
    """For each of those, whether it gives numbers or some kind of time."""

    @property
    def columns(self) -> Texts:
        """All that are read."""
        names = [name for source in (*self.filters, *self.sources) for name in source.columns]
        names += [*filter(None, [self.case]), *(self.clock.columns if self.clock else ())]
        return tuple(dict.fromkeys(names))


def row_filters(table: Table, reading: Reading) -> tuple[Source, ...]:
    """Make a source for each `--where`."""
    return tuple(
        sources.Where((table.require(column, "--where"),), wanted)
        for column, wanted in reading.where.items()
    )


def find_layout(
    table: Table, inputs: tuple[Input, ...], reading: Reading, *, timed: bool, may_lack: MayLack
) -> Layout:
    """Decide from the first rows."""
    return fitting(lambda one: _layout(table, inputs, one, timed, may_lack), reading, table.place)


def _layout(
    table: Table, inputs: tuple[Input, ...], reading: Reading, timed: bool, may_lack: MayLack
) -> Layout:
    # An event with a comma in its name may be yet to come.
    split = with_ignored_names(table, reading).ignore
    reading = replace(reading, ignore=tuple(dict.fromkeys((*reading.ignore, *split))))
    try:
        roles = _roles(table, inputs, reading)
        clock = find_clock(table, roles.times, reading, needed=timed)
    finally:
        reading.note_assumed_flags()
    finder = _SourceFinder(table.head(5 * GLANCE), roles, reading, clock, may_lack)
    filters = row_filters(table, reading)
    if roles.event and reading.ignore:
        filters += (sources.NotIgnored(roles.event, reading.ignore),)
    found = tuple(map(finder.source_of, inputs))
    layout = Layout(roles.case, clock, filters, found, tuple(map(values.kind_of, found)))
    first_rows = Rows(table.head(2 * _ENOUGH_ROWS), layout.columns)
    for source in layout.sources:
        source.of_rows(first_rows)
    if len(first_rows.faults) > _ENOUGH_ROWS:
        raise InputError(first_rows.faults[min(first_rows.faults)])
    return layout


def _roles(table: Table, inputs: tuple[Input, ...], reading: Reading) -> Roles:
    """Find the roles as for a file, but allow for a `run` or `t` that has not yet got beyond 1."""
    columns = {name: one for name, one in table.columns.items() if not is_usual(name, "label")}
    columns |= table.only(table.matching([*reading.event, reading.case or ""])).columns
    for name in columns.keys() - table.matching(one.name for one in inputs):
        if is_usual(name, "case") or is_usual(name, "time"):
            texts = table.texts(name)
            if texts.is_in(["0", "1", "0.0", "1.0"]).all() and texts.is_sorted():
                columns[name] = pl.Series(np.full(len(table), OTHER))
    return find_roles(replace(table, columns=columns, reread=None), reading)


@dataclass(frozen=True)
class _SourceFinder:
    table: Table
    roles: Roles
    reading: Reading
    clock: Clock | None
    may_lack: MayLack

    @property
    def _may_come_later(self) -> bool:
        return self.may_lack == "anything" or (
            self.may_lack == "details" and bool(self.roles.event)
        )

    def source_of(self, wanted: Input) -> Source:
        name = wanted.name
        if isinstance(name, Comparison):
            return self._comparison(name)
        if name in CONSTANTS and name not in self.table.columns:
            return sources.Constant((), CONSTANTS[name])
        if self._is_an_event(wanted):
            return sources.Event(self.roles.event, name)
        if wanted.term:
            return self._term(name, wanted.term)
        return sources.Truth(self._column(name)) if wanted.kind == "truth" else self._value(wanted)

    def _term(self, name: str, term: Arithmetic) -> Source:
        if term.operator == "known":
            columns = self._column(name)
            return values.Known(columns, self._holds_words(columns))
        highest, lowest = cast("tuple[float, float]", term.operands[1:])
        written = f"{name}[{':'.join(dict.fromkeys(map(write_term, (highest, lowest))))}]"
        if column_named(written, self.table.columns):
            return self._number(written)
        whole = self._number(name)
        return values.BitsOf(whole.columns, whole, highest, lowest)

    def _value(self, wanted: Input) -> Source:
        """Make the source for a column in a term, by what the first rows have in it."""
        name, clock = wanted.name, self.clock
        column = column_named(name, self.table.columns)
        if column is None and is_like_a_time(name) and (time := values.quoted_time(name)):
            return values.QuotedTime((), *time)
        if column is None and clock and name == "time":
            name = column = clock.decision.column
        if clock and clock.kind != "number" and column == clock.decision.column:
            return values.ClockTimes(clock.columns, clock)
        number = self._number(name)
        columns, times = number.columns, values.Times(number.columns, self.reading.time_format)
        if kind := self._kind_of_times(columns):
            return replace(times, kind=kind)
        other = column_named(wanted.other, self.table.columns) if wanted.other else None
        takes_words = wanted.kind == "value" and not (other and self._kind_of_times((other,)))
        if takes_words:
            if self._holds_words(columns) or (other and self._holds_words((other,))):
                self._refuse_words_against_numbers(columns[0], other)
                return values.Words(columns)
        elif wanted.kind == "number" or any(cell(one) != UNKNOWN for one in self._texts(columns)):
            return number
        sides = number, self._number(other) if other else None
        takes_truths = not takes_words or any(isinstance(one, sources.Truth) for one in sides)
        if not isinstance(number, sources.Number):
            number = sources.Number(columns)
        return values.Undecided(columns, number, times, takes_words, takes_truths)

    def _refuse_words_against_numbers(self, column: str, other: str | None) -> None:
        """Refuse as `check` does, if enough rows show it. A few may be names such as 112."""
        texts = {name: self._texts((name,)).to_list() for name in (column, other) if name}
        known = {name: [one for one in own if cell(one) != UNKNOWN] for name, own in texts.items()}
        if min(map(len, known.values())) > _ENOUGH_ROWS:
            refuse_words_against_numbers(self.table.place, known)

    def _kind_of_times(self, columns: Texts) -> str | None:
        table = Rows(self.table, columns).table
        if not holds_numbers(table, columns[0]):
            with suppress(InputError):
                found = seconds_of(table, columns[0], None, self.reading.time_format)
                return found and found[1]
        return None

    def _is_an_event(self, wanted: Input) -> bool:
        """Tell an event from a column. A column of amounts may be named like an event."""
        if not self.roles.event:
            return False
        column = column_named(wanted.name, self.table.columns)
        events = map(sources.event_in, Rows(self.table, ()).distinct(self.roles.event)[0])
        if wanted.kind != "truth":
            return column is None and wanted.name in events
        if column is None or wanted.name in events:
            return True
        is_empty = (cells_of(self.table, column) == UNKNOWN).all()
        return is_empty or not TableMeasures.of(self.table, [], None).is_nearly_an_atom(column)

    def _column(self, name: str) -> Texts:
        """Find the column that a name means, or raise InputError."""
        table = self.table
        column = column_named(name, table.columns)
        is_ignored = column in table.matching(self.reading.ignore)
        if column and is_ignored and column not in table.matching(self.reading.defined_from):
            raise InputError(f"{table.place}: a rule reads the column {column}, which is ignored")
        if column is None:
            apart = unglued(name, table.columns)
            hint = f"did you mean `{apart}`?" if apart else suggest(name, table.columns)
            if not self._may_come_later:
                raise InputError(f"{table.place}: there is no column {name!r}; {hint}")
            self.reading.note(
                table.place, f"the first rows have no {name!r}; {hint}", is_warning=True
            )
        return (column or name,)

    def _texts(self, columns: Texts) -> pl.Series:
        return Rows(self.table, columns).table.texts(columns[0]).drop_nulls()

    def _number(self, name: str) -> Source:
        columns = self._column(name)
        texts = self._texts(columns)
        cells = {cell(text) for text in texts}
        if None not in cells and cells - {UNKNOWN} and not texts.str.contains(r"\d").any():
            return sources.Truth(columns)
        mark = "," if texts.str.contains(_DECIMAL_COMMA).any() else ""
        return sources.Number(columns, self.table.decimal_mark or mark)

    def _holds_words(self, columns: Texts) -> bool:
        has_words = any(not is_data(text) and cell(text) is None for text in self._texts(columns))
        return has_words and not holds_numbers(self.table, columns[0])

    def _comparison(self, test: Comparison) -> Source:
        left, right = test.left, test.right
        if not isinstance(left, Column):
            raise InputError(f"the text {right!r} can be compared only with a column, in `{test}`")
        if isinstance(right, str):
            return self._with_text(left.name, test.comparator, right)
        assert isinstance(right, Column)
        names = left.name, right.name
        known = [name for name in names if column_named(name, self.table.columns)]
        if len(known) < len(names) and (timed := self._with_time(test, known)):
            return timed
        if len(known) == 1 and test.comparator in ("==", "!="):
            (word,) = set(names) - set(known)
            if word in CONSTANTS:
                return self._with_text(known[0], test.comparator, word)
            if not self._may_come_later and (
                self._holds_words(self._column(*known)) or cell(word) in (0, 1)
            ):
                quoted = Comparison(Column(*known), test.comparator, word)
                cause = f"there is no column {word!r}; a text takes double quotes: `{quoted}`"
                raise InputError(f"{self.table.place}: {cause}")
        is_an_equation = test.comparator in ("==", "!=")
        first, second = (
            self._value(Input("value" if is_an_equation else "quantity", name, other))
            for name, other in (names, names[::-1])
        )
        require_alike(values.kind_of(first), values.kind_of(second))
        return sources.TwoColumns(first.columns + second.columns, test.comparator, (first, second))

    def _with_time(self, test: Comparison, known: list[str]) -> Source | None:
        """Make the source for a comparison with a quoted time, if it is one."""
        for name, time in zip(test.columns, test.columns[::-1], strict=True):
            if time not in known and is_like_a_time(time):
                columns = self._column(name)
                is_the_clock = self.clock and self.clock.columns == columns
                format = self.reading.time_format if is_the_clock else None
                is_time_first = time == test.columns[0]
                return sources.AgainstTime(columns, time, test.comparator, is_time_first, format)
        return None

    def _with_text(self, name: str, comparator: str, text: str) -> Source:
        columns = self._column(name)
        texts = self._texts(columns)
        other = column_named(text, self.table.columns)
        if other and other != columns[0] and text not in texts and not isinstance(text, Text):
            with_the_column = Comparison(Column(name), comparator, Column(other))
            note = f"{text!r} is taken as a text; for the column, write `{with_the_column}`"
            self.reading.note(self.table.place, note, is_warning=True)
        as_truth = cell(text) in (0, 1) and None not in map(cell, texts)
        is_exact = self.roles.event and text not in CONSTANTS
        return sources.HasText(columns, text, comparator, as_truth and not is_exact)
