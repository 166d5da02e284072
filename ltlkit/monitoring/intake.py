"""The way of rows into the machine: they are filtered, read as numbers, and given their cases."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.table import Table
from ltlkit.monitoring.cases import Cases
from ltlkit.monitoring.clock import Clock
from ltlkit.monitoring.layout import Layout, MayLack, find_layout, row_filters
from ltlkit.monitoring.machine.kinds import settle_kinds
from ltlkit.monitoring.machine.machine import Findings, Floats, Machine, News
from ltlkit.monitoring.machine.program import Numbers, Program
from ltlkit.monitoring.rows import Rows
from ltlkit.monitoring.sources import Event, Source
from ltlkit.monitoring.stepper import DECLINED, Row, Stepper
from ltlkit.runtime.errors import InputError

_NO_FINDINGS = Findings(*np.zeros((len(Findings._fields), 0), np.int64))
_LATE = (
    "time runs backwards between cases, so deadlines may pass early; sort by time, or use `check`"
)


class Skipped(NamedTuple):
    """A row that was left out: a cell cannot be read, or its time runs backwards."""

    line: int
    message: str
    """Names the place, the line and the cause."""


class Intake:
    """Puts the rows of one stream through a machine, and counts them.

    `only_case` names the case of rows that have no column for it.
    """

    def __init__(
        self, program: Program, reading: Reading, idle: int | None, only_case: str
    ) -> None:
        self._reading, self._only_case = reading, only_case
        self._needs_times = program.needs_times or idle is not None
        self._warns_of_late_rows = program.has_deadlines or idle is not None
        self._layout: Layout | None = None
        self._stepper: Stepper | None = None
        self.cases, self.machine = Cases(), Machine(program, idle=idle)
        self.machine.news([])  # This loads the kernel, so that the first row need not wait.
        self.take_quickly: Callable[[Row, int], int] | None = None
        """What `Stepper.prepare` made, or None if the machine's arrays may have moved since."""
        self.rows = self.left_out = self.skipped = 0
        """All rows so far, those that a filter dropped, and those that were `Skipped`."""

    @property
    def clock(self) -> Clock | None:
        return self._layout.clock if self._layout else None

    def unseen_events(self) -> list[str]:
        """List the events of the spec that no row has had."""
        sources = self._layout.sources if self._layout else ()
        return [one.name for one in sources if isinstance(one, Event) and not one.seen]

    def prepare_and_take(self, row: Row, number: int) -> int:
        """Make `take_quickly` and call it. The first row is declined: it decides the layout."""
        if self._layout is None:
            return DECLINED
        if self._stepper is None:
            self._stepper = Stepper(self._layout, self.cases, self.machine, self._only_case)
        self.take_quickly = self._stepper.prepare()
        return self.take_quickly(row, number)

    def take(
        self, whole: Table, may_lack: MayLack, *, is_strict: bool
    ) -> tuple[News, list[Skipped]]:
        """Take a batch. With `is_strict`, a bad cell raises InputError, and no row is taken."""
        table = whole
        if self._layout is None and len(table):
            table = _kept(table, row_filters(table, self._reading))
            if len(table):
                inputs = self.machine.program.inputs
                layout = find_layout(
                    table, inputs, self._reading, timed=self._needs_times, may_lack=may_lack
                )
                settle_kinds(self.machine.program, layout.kinds)
                self._layout = layout
        if self._layout:
            table = _kept(table, self._layout.filters)
        news, skipped = News(_NO_FINDINGS, _NO_FINDINGS.cases, []), list[Skipped]()
        if self._layout and len(table):
            rows = Rows(table, self._layout.columns)
            news = self._run(self._layout, rows, is_strict)
            skipped = _skipped(rows)
        self.rows += len(whole)
        self.left_out += len(whole) - len(table)
        self.skipped += len(skipped)
        return news, skipped

    def close(self, cases: Numbers) -> News:
        """End these cases."""
        self.take_quickly = None
        return self.machine.close(cases)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_stepper": None, "take_quickly": None}

    def _run(self, layout: Layout, rows: Rows, is_strict: bool) -> News:
        """Put the rows through the machine. Those that it cannot take go into `rows.faults`."""
        self.take_quickly = None
        cases, times, inputs = self._as_numbers(layout, rows)
        kept = np.arange(len(cases))
        if rows.faults:
            kept = kept[:0] if is_strict else np.delete(kept, list(rows.faults))
            # A case that only the refused rows have named must not count as open.
            unborn = np.setdiff1d(cases[cases >= 0], cases[kept])
            self.cases.free(unborn[self.machine.steps[unborn] == 0].tolist())
            if is_strict:
                raise InputError(rows.faults[min(rows.faults)])
            cases, times, inputs = cases[kept], times[kept], inputs.take(kept, axis=1)
        before = self.machine.clock
        news = self.machine.run(cases, times, inputs)
        if self._warns_of_late_rows:
            is_late = times < np.maximum(np.maximum.accumulate(times), before)
            is_late[news.skipped] = False
            if is_late.any():
                self._reading.note(rows.table.at(kept[is_late.argmax()]), _LATE, is_warning=True)
                self._warns_of_late_rows = False
        for row in kept[news.skipped].tolist():
            cause = "time runs backwards within its case, so the row is skipped"
            rows.faults[row] = f"{rows.table.at(row)}: {cause}"
        return news

    def _as_numbers(self, layout: Layout, rows: Rows) -> tuple[Numbers, Numbers, Floats]:
        """Give each row's case, time and inputs."""
        count = len(rows.table)
        inputs = np.empty((len(layout.sources), count))
        for at, source in enumerate(layout.sources):
            inputs[at] = source.of_rows(rows)
        # Without times, the numbers of the rows still tell which case has been idle longest.
        times = layout.clock.of_rows(rows) if layout.clock else self.rows + np.arange(count)
        if layout.case:
            cases = self.cases.of_rows(rows, layout.case)
        else:
            cases = np.full(count, self.cases.number_of(self._only_case))
        self.machine.make_room_for(len(self.cases.names))
        return cases, times, inputs


def _kept(table: Table, filters: tuple[Source, ...]) -> Table:
    """Keep the rows that pass all filters."""
    for source in filters:
        if len(table):
            table = table.take(np.flatnonzero(source.of_rows(Rows(table, source.columns))))
    return table


def _skipped(rows: Rows) -> list[Skipped]:
    lines = rows.table.lines
    return [
        Skipped(lines + row if isinstance(lines, int) else int(lines[row]), message)
        for row, message in sorted(rows.faults.items())
    ]
