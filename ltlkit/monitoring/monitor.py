"""`Monitor`: the exceptions to a spec, as the rows come."""

import logging
from collections.abc import Callable, Iterator, Sequence
from copy import copy, deepcopy
from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from ltlkit.checking.activations import step_by_step
from ltlkit.io.formats.frames import table_of
from ltlkit.io.formats.tables.table import Indices, Table
from ltlkit.logic.formula import FALSE
from ltlkit.logic.spec import SpecLike, read_spec
from ltlkit.monitoring.cases import Cases
from ltlkit.monitoring.clock import Clock
from ltlkit.monitoring.layout import Layout, MayLack, find_layout, row_filters
from ltlkit.monitoring.machine.machine import Findings, Machine, News
from ltlkit.monitoring.machine.program import Numbers, compile_program
from ltlkit.monitoring.repeats import FIRST_ROW, Repeats
from ltlkit.monitoring.rows import Rows, table_of_row, text_of
from ltlkit.monitoring.settings import idle_nanoseconds, stream_reading
from ltlkit.monitoring.sources import Event, Source
from ltlkit.monitoring.stepper import DECLINED, Row, Stepper
from ltlkit.monitoring.violations import Reporter, Violation
from ltlkit.options import ReadingOptions
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.settings import takes

log = logging.getLogger("ltlkit")

T = TypeVar("T")

_NO_FINDINGS = Findings(*np.zeros((len(Findings._fields), 0), np.int64))
_CASES_AT_ONCE = 50_000
_LATE = (
    "time runs backwards between cases, so deadlines may pass early; sort by time, or use `check`"
)


class Skipped(NamedTuple):
    """A row that was left out: a cell cannot be read, or its time runs backwards."""

    line: int
    message: str
    """Names the place, the line and the cause."""


class Taken(NamedTuple):
    """What a batch of rows has brought."""

    violations: pl.DataFrame
    skipped: list[Skipped]


class Counts(NamedTuple):
    """The totals so far, for a summary."""

    rows: int
    """Those that were steps of a case."""
    skipped: int
    cases: int
    open_cases: int
    exceptions: dict[str, int]
    """For each rule."""


class Monitor:
    """Watches rows with a spec, and gives each exception as soon as it is certain.

    A row where `closed_by` holds ends its case, and so does a pause of over `idle`. The other
    keywords are the reading flags. It can be pickled, and then goes on where it was.
    """

    @takes(ReadingOptions)
    def __init__(
        self,
        spec: SpecLike,
        *,
        closed_by: SpecLike | None = None,
        idle: str | float | timedelta | None = None,
        dialect: str | None = None,
        **reading: Any,
    ) -> None:
        self.spec = read_spec(spec, dialect)
        closers = [] if closed_by is None else [read_spec(closed_by, dialect)]
        self.reading = stream_reading([self.spec, *closers], reading, dialect)
        self._idle = None if idle is None else idle_nanoseconds(idle)
        rules = [rule.formula for rule in self.spec.rules]
        self._repeats, self._reporter = Repeats(rules), Reporter(self.spec.rules)
        demands = [step_by_step(rule)[1] for rule in rules]
        if self._repeats and (closers or idle is not None):
            demands.append(FIRST_ROW)
        definitions = tuple(dict.fromkeys(self.reading.define))
        self._program = compile_program(
            demands, definitions, closers[0].formula if closers else FALSE
        )
        self._cases = Cases()
        self._layout: Layout | None = None
        self._stepper: Stepper | None = None
        self._take_quickly: Callable[[Row, int], int] | None = None
        self._rows = self._left_out = self._skipped = self._closed = 0
        self._exceptions = np.zeros(len(rules), np.int64)
        self.configure()

    def step(self, row: Row) -> Sequence[Violation]:
        """Take one row, and give the new exceptions."""
        outcome = (self._take_quickly or self._prepare_and_take)(row, self._rows)
        if outcome == DECLINED:
            if not hasattr(row, "items") or not len(row):
                raise InputError(f"a row maps the names of columns to values, unlike {row!r:.60}")
            may_lack: MayLack = "details" if self._may_lack == "nothing" else self._may_lack
            return self._feed(table_of_row(row, self._place, self._rows), may_lack)
        self._rows += 1
        if not outcome:
            return []
        if outcome < 0:
            self._left_out += 1
            return []
        return self._report(self._machine.news([]), self._reporter.objects)

    def feed(self, frame: Any) -> Sequence[Violation]:
        """Take the rows of a Polars or pandas frame, and give the new exceptions.

        If a cell cannot be read, raise InputError and take none of the rows.
        """
        return self._feed(self._table(frame, None), self._may_lack)

    def close(self, case: object = None) -> Sequence[Violation]:
        """End a case, or all of them, and give what fails because of that."""
        if case is None:
            self.warn_about_unseen_events()
            return [one for frame in self.close_all() for one in self.violations(frame)]
        number = self._cases.numbers.get(tidy(text_of(case)))
        return [] if number is None else self.violations(self._close(np.array([number])))

    def pending(self) -> Sequence[Violation]:
        """Give what would fail if every open case ended now. Nothing changes."""
        return [one for frame in self.pending_frames() for one in self.violations(frame)]

    # The rest is for ltlkit's own commands, and no part of the public API.

    def configure(
        self,
        place: str = "stream",
        *,
        trace: str | None = None,
        has_one_clock: bool = True,
        has_header: bool = True,
    ) -> None:
        """Say where the rows come from, before the first of them.

        `place` is for messages, and `trace` names the only case of rows without a case column.
        Without one clock, a row passes only its own case's deadlines. Without a header, as in JSON
        Lines, a column may first appear in a later row.
        """
        self._place, self._only_case = place, trace or place
        self._may_lack: MayLack = "nothing" if has_header else "anything"
        self._minds_the_clock = self._idle is not None or (
            has_one_clock and self._program.has_deadlines
        )
        self._machine = Machine(self._program, has_one_clock=has_one_clock, idle=self._idle)
        self._machine.news([])  # This loads the kernel, so that the first row need not wait.

    def take(self, frame: Any, lines: Indices | int | None = None) -> Taken:
        """Take a frame or a `Table`, skipping the bad rows. `lines` is as in `Table`."""
        news, skipped = self._take(self._table(frame, lines), self._may_lack, is_strict=False)
        return Taken(self._report(news, self._reporter.frame), skipped)

    def violations(self, frame: pl.DataFrame) -> list[Violation]:
        """Make objects of a frame of violations."""
        return self._reporter.objects_in(frame)

    def describe(self, frame: pl.DataFrame) -> list[str]:
        """Word each row of a frame of violations."""
        return list(map(str, self.violations(frame)))

    def counts(self) -> Counts:
        rows, still_open = self._rows - self._left_out - self._skipped, len(self._cases.numbers)
        exceptions = self._by_rule(self._exceptions)
        return Counts(rows, self._skipped, self._closed + still_open, still_open, exceptions)

    def pending_counts(self) -> dict[str, int]:
        """Count for each rule what `pending` would give."""
        counts = np.zeros_like(self._exceptions)
        for found in self._if_all_ended():
            counts += np.bincount(found.demands, minlength=len(counts))
        return self._by_rule(counts)

    def pending_frames(self) -> Iterator[pl.DataFrame]:
        """Yield what `pending` gives, as frames."""
        clock = self._layout.clock if self._layout else None
        return (self._reporter.frame(one, self._cases.names, clock) for one in self._if_all_ended())

    def close_all(self) -> Iterator[pl.DataFrame]:
        """End all cases, a part of them for each frame of violations that is yielded."""
        return map(self._close, self._open_cases())

    def close_idlest(self, count: int) -> pl.DataFrame:
        """End this many cases, those whose last rows are the oldest, and give the violations."""
        numbers = np.flatnonzero(self._machine.steps)
        return self._close(numbers[np.argsort(self._machine.times[numbers], kind="stable")[:count]])

    def warn_about_unseen_events(self) -> None:
        """Name the events of the spec that no row has had, as they may be mistyped."""
        for source in self._layout.sources if self._layout else ():
            if isinstance(source, Event) and not source.seen:
                note = f"the event {source.name!r} has not occurred"
                self.reading.note(self._place, note, is_warning=True)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_stepper": None, "_take_quickly": None}

    def _prepare_and_take(self, row: Row, number: int) -> int:
        if self._layout is None:
            return DECLINED
        if self._stepper is None:
            self._stepper = Stepper(self._layout, self._cases, self._machine, self._only_case)
        self._take_quickly = self._stepper.prepare()
        return self._take_quickly(row, number)

    def _table(self, frame: Any, lines: Indices | int | None) -> Table:
        if isinstance(frame, Table):
            return frame if lines is None else replace(frame, lines=lines)
        lines = self._rows if lines is None else lines
        own = lines if isinstance(lines, int) else np.asarray(lines)
        return replace(table_of(frame, self._place), lines=own)

    def _feed(self, table: Table, may_lack: MayLack) -> Sequence[Violation]:
        news, skipped = self._take(table, may_lack, is_strict=True)
        if skipped:
            more = len(skipped) - 1
            log.warning(skipped[0].message + f", like {more} more" * bool(more))
        return self._report(news, self._reporter.objects)

    def _take(
        self, whole: Table, may_lack: MayLack, *, is_strict: bool
    ) -> tuple[News, list[Skipped]]:
        table = whole
        if self._layout is None and len(table):
            table = _kept(table, row_filters(table, self.reading))
            if len(table):
                timed = self._program.needs_times or self._idle is not None
                self._layout = find_layout(
                    table, self._program.inputs, self.reading, timed=timed, may_lack=may_lack
                )
        if self._layout:
            table = _kept(table, self._layout.filters)
        news, skipped = News(_NO_FINDINGS, _NO_FINDINGS.cases, []), list[Skipped]()
        if self._layout and len(table):
            news, skipped = self._run(self._layout, Rows(table, self._layout.columns), is_strict)
        self._rows += len(whole)
        self._left_out += len(whole) - len(table)
        self._skipped += len(skipped)
        return news, skipped

    def _run(self, layout: Layout, rows: Rows, is_strict: bool) -> tuple[News, list[Skipped]]:
        """Read the rows, and put those that can be read through the machine."""
        table, self._take_quickly = rows.table, None
        inputs = np.empty((len(layout.sources), len(table)))
        for at, source in enumerate(layout.sources):
            inputs[at] = source.of_rows(rows)
        # Without times, the numbers of the rows still tell which case has been idle longest.
        kept = np.arange(len(table))
        times = layout.clock.of_rows(rows) if layout.clock else self._rows + kept
        if layout.case:
            cases = self._cases.of_rows(rows, layout.case)
        else:
            cases = np.full(len(table), self._cases.number_of(self._only_case))
        self._machine.make_room_for(len(self._cases.names))
        if rows.faults:
            kept = kept[:0] if is_strict else np.delete(kept, list(rows.faults))
            unborn = np.setdiff1d(cases[cases >= 0], cases[kept])
            self._cases.free(unborn[self._machine.steps[unborn] == 0].tolist())
            if is_strict:
                raise InputError(rows.faults[min(rows.faults)])
            cases, times, inputs = cases[kept], times[kept], inputs.take(kept, axis=1)
        before = self._machine.clock
        news = self._machine.run(cases, times, inputs)
        if self._minds_the_clock:
            is_late = times < np.maximum(np.maximum.accumulate(times), before)
            is_late[news.skipped] = False
            if is_late.any():
                self.reading.note(table.at(kept[is_late.argmax()]), _LATE, is_warning=True)
                self._minds_the_clock = False
        for row in kept[news.skipped].tolist():
            cause = "time runs backwards within its case, so the row is skipped"
            rows.faults[row] = f"{table.at(row)}: {cause}"
        if not rows.faults:
            return news, []
        lines = table.lines + np.arange(len(table)) if isinstance(table.lines, int) else table.lines
        return news, [Skipped(int(lines[row]), rows.faults[row]) for row in sorted(rows.faults)]

    def _report(self, news: News, make: Callable[[Findings, list[str], Clock | None], T]) -> T:
        """Count the findings and make their report, then forget the cases that are over."""
        found = self._cases.in_order(self._repeats.without(news.findings))
        self._exceptions += np.bincount(found.demands, minlength=len(self._exceptions))
        report = make(found, self._cases.names, self._layout.clock if self._layout else None)
        if len(news.closed):
            self._closed += len(news.closed)
            over = news.closed[self._machine.steps[news.closed] == 0]
            self._repeats.forget(over)
            self._cases.free(over.tolist())
        return report

    def _close(self, numbers: Numbers) -> pl.DataFrame:
        self._take_quickly = None
        return self._report(self._machine.close(numbers), self._reporter.frame)

    def _open_cases(self) -> list[Numbers]:
        """List the open cases by name, in parts whose findings take little memory."""
        numbers = np.array([self._cases.numbers[name] for name in sorted(self._cases.numbers)], int)
        return np.split(numbers, range(_CASES_AT_ONCE, len(numbers), _CASES_AT_ONCE))

    def _if_all_ended(self) -> Iterator[Findings]:
        # A machine copies its own arrays, which `deepcopy` would do a second time.
        machine, repeats = copy(self._machine), deepcopy(self._repeats)
        return (repeats.without(machine.close(part).findings) for part in self._open_cases())

    def _by_rule(self, counts: Numbers) -> dict[str, int]:
        totals = dict.fromkeys(self._reporter.labels, 0)
        for label, count in zip(self._reporter.labels, counts.tolist(), strict=True):
            totals[label] += count
        return totals


def _kept(table: Table, filters: tuple[Source, ...]) -> Table:
    """Keep the rows that pass all filters."""
    for source in filters:
        if len(table):
            table = table.take(np.flatnonzero(source.of_rows(Rows(table, source.columns))))
    return table
