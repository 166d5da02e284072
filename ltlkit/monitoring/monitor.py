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
from ltlkit.io.formats.tables.table import Table
from ltlkit.logic.formula import FALSE
from ltlkit.logic.pairs import with_pairs
from ltlkit.logic.spec import SpecLike, read_spec, written_out
from ltlkit.monitoring.clock import Clock
from ltlkit.monitoring.intake import Intake, Skipped
from ltlkit.monitoring.layout import MayLack
from ltlkit.monitoring.machine.machine import Findings, News
from ltlkit.monitoring.machine.program import Numbers, compile_program
from ltlkit.monitoring.repeats import FIRST_ROW, Repeats
from ltlkit.monitoring.rows import table_of_row, text_of
from ltlkit.monitoring.settings import (
    idle_nanoseconds,
    require_one_spelling_of_the_reset,
    stream_reading,
    with_flagged_reset,
)
from ltlkit.monitoring.stepper import DECLINED, LEFT_OUT, Row
from ltlkit.monitoring.violations import Reporter, Violation
from ltlkit.options import ReadingOptions
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.settings import takes
from ltlkit.semantics.reset import without_reset

log = logging.getLogger("ltlkit")

T = TypeVar("T")

_CASES_AT_ONCE = 50_000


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
        specs = (written_out(one, self.reading.abbreviations) for one in (self.spec, *closers))
        self.spec, *closers = specs
        self.spec = with_flagged_reset(self.spec, self.reading)
        require_one_spelling_of_the_reset(self.spec)
        self._idle = None if idle is None else idle_nanoseconds(idle)
        plain = without_reset(self.spec, self.reading.define)
        rules = [with_pairs(rule.formula) for rule in plain.rules]
        self._repeats, self._reporter = Repeats(rules), Reporter(self.spec.rules)
        demands = [step_by_step(rule)[1] for rule in rules]
        if self._repeats and (closers or idle is not None):
            demands.append(FIRST_ROW)
        definitions = tuple(dict.fromkeys(self.reading.define))
        self._program = compile_program(
            demands, definitions, closers[0].formula if closers else FALSE
        )
        self._closed = 0
        self._exceptions = np.zeros(len(rules), np.int64)
        self.configure()

    def step(self, row: Row) -> Sequence[Violation]:
        """Take one row, and give the new exceptions."""
        intake = self._intake
        outcome = (intake.take_quickly or intake.prepare_and_take)(row, intake.rows)
        if outcome == DECLINED:
            if not hasattr(row, "items") or not len(row):
                raise InputError(f"a row maps the names of columns to values, unlike {row!r:.60}")
            may_lack: MayLack = "details" if self._may_lack == "nothing" else self._may_lack
            return self._feed(table_of_row(row, self._place, intake.rows), may_lack)
        intake.rows += 1
        if not outcome:
            return []
        if outcome == LEFT_OUT:
            intake.left_out += 1
            return []
        return self._report(intake.machine.news([]), self._reporter.objects)

    def feed(self, frame: Any) -> Sequence[Violation]:
        """Take the rows of a Polars or pandas frame, and give the new exceptions.

        If a cell cannot be read, raise InputError and take none of the rows.
        """
        return self._feed(self._table(frame), self._may_lack)

    def close(self, case: object = None) -> Sequence[Violation]:
        """End a case, or all of them, and give what fails because of that."""
        if case is None:
            self.warn_about_unseen_events()
            parts = self._open_cases()
        else:
            number = self._cases.numbers.get(tidy(text_of(case)))
            parts = [] if number is None else [np.array([number])]
        news = map(self._intake.close, parts)
        return [one for part in news for one in self._report(part, self._reporter.objects)]

    def pending(self) -> Sequence[Violation]:
        """Give what would fail if every open case ended now. Nothing changes."""
        # A machine copies its own arrays, which `deepcopy` would do a second time.
        machine, repeats = copy(self._intake.machine), deepcopy(self._repeats)
        violations: list[Violation] = []
        for part in self._open_cases():
            found = repeats.without(machine.close(part).findings)
            violations += self._reporter.objects(found, self._cases.names, self._intake.clock)
        return violations

    # The rest is for ltlkit's own commands, and no part of the public API.

    def configure(
        self, place: str = "stream", *, trace: str | None = None, has_header: bool = True
    ) -> None:
        """Say where the rows come from, before the first of them.

        `place` is for messages, and `trace` names the only case of rows without a case column.
        Without a header, as in JSON Lines, a column may first appear in a later row.
        """
        self._place = place
        self._may_lack: MayLack = "nothing" if has_header else "anything"
        self._intake = Intake(self._program, self.reading, self._idle, trace or place)
        self._cases = self._intake.cases

    def take(self, frame: Any, first_line: int | None = None) -> Taken:
        """Take a `Table`, or a frame that starts at `first_line`, skipping the bad rows."""
        table = self._table(frame, first_line)
        news, skipped = self._intake.take(table, self._may_lack, is_strict=False)
        return Taken(self._report(news, self._reporter.frame), skipped)

    def violations(self, frame: pl.DataFrame) -> list[Violation]:
        """Make objects of a frame of violations."""
        return self._reporter.objects_in(frame)

    def describe(self, frame: pl.DataFrame) -> list[str]:
        """Word each row of a frame of violations."""
        return list(map(str, self.violations(frame)))

    def counts(self) -> Counts:
        intake = self._intake
        rows, still_open = intake.rows - intake.left_out - intake.skipped, len(self._cases.numbers)
        exceptions = dict.fromkeys(self._reporter.labels, 0)
        for label, count in zip(self._reporter.labels, self._exceptions.tolist(), strict=True):
            exceptions[label] += count
        return Counts(rows, intake.skipped, self._closed + still_open, still_open, exceptions)

    def close_all(self) -> Iterator[pl.DataFrame]:
        """End all cases, a part of them for each frame of violations that is yielded."""
        return map(self._close, self._open_cases())

    def close_idlest(self, count: int) -> pl.DataFrame:
        """End this many cases, those whose last rows are the oldest, and give the violations."""
        machine = self._intake.machine
        numbers = np.flatnonzero(machine.steps)
        return self._close(numbers[np.argsort(machine.times[numbers], kind="stable")[:count]])

    def warn_about_unseen_events(self) -> None:
        """Name the events of the spec that no row has had, as they may be mistyped."""
        for name in self._intake.unseen_events():
            self.reading.note(self._place, f"the event {name!r} has not occurred", is_warning=True)

    def _table(self, frame: Any, first_line: int | None = None) -> Table:
        if isinstance(frame, Table):
            return frame
        lines = self._intake.rows if first_line is None else first_line
        return replace(table_of(frame, self._place), lines=lines)

    def _feed(self, table: Table, may_lack: MayLack) -> Sequence[Violation]:
        news, skipped = self._intake.take(table, may_lack, is_strict=True)
        if skipped:
            more = len(skipped) - 1
            log.warning(skipped[0].message + f", like {more} more" * bool(more))
        return self._report(news, self._reporter.objects)

    def _report(self, news: News, make: Callable[[Findings, list[str], Clock | None], T]) -> T:
        """Count the findings and make their report, then forget the cases that are over."""
        found = self._cases.in_order(self._repeats.without(news.findings))
        self._exceptions += np.bincount(found.demands, minlength=len(self._exceptions))
        report = make(found, self._cases.names, self._intake.clock)
        if len(news.closed):
            self._closed += len(news.closed)
            over = news.closed[self._intake.machine.steps[news.closed] == 0]
            self._repeats.forget(over)
            self._cases.free(over.tolist())
        return report

    def _close(self, numbers: Numbers) -> pl.DataFrame:
        return self._report(self._intake.close(numbers), self._reporter.frame)

    def _open_cases(self) -> list[Numbers]:
        """List the open cases by name, in parts whose findings take little memory."""
        by_name = self._cases.numbers
        numbers = np.array([by_name[name] for name in sorted(by_name)], np.int64)
        return np.split(numbers, range(_CASES_AT_ONCE, len(numbers), _CASES_AT_ONCE))
