"""One run of `ltlkit monitor`: batches go in, exceptions come out, and a summary ends it."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from ltlkit.cli.exits import Exit, drop_unwritable_output
from ltlkit.cli.output import answering, complain
from ltlkit.io.config import Config, find_config
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import STDIN, Source
from ltlkit.io.read import reading_for
from ltlkit.io.streams import Batch, batches
from ltlkit.logic.spec import Spec
from ltlkit.monitoring.budget import Budget
from ltlkit.monitoring.monitor import Monitor
from ltlkit.options import ReadingOptions
from ltlkit.report.monitor import json_lines, summary
from ltlkit.runtime.errors import InputError, LtlkitError, counted
from ltlkit.runtime.settings import check_options

log = logging.getLogger("ltlkit")

_ABOUT_LABELS = ("label", "positive_label", "label_by")
_SKIPS_SHOWN = 20
"""After these, only the 100th skipped line is reported, the 1,000th, and so on."""
_LINES_AT_ONCE = 5000


def reading_of(
    source: Path, flags: dict[str, Any], dialect: str | None, specs: list[Spec]
) -> tuple[Reading, dict[str, Any]]:
    """Merge the flags with ltlkit.toml. Give that for the reader, and as a monitor's keywords."""
    if source != STDIN and os.path.isdir(source):  # noqa: PTH112
        raise InputError(f"{source}: a monitor reads one file; use `ltlkit check` for a folder")
    config = find_config(source) if source != STDIN and os.path.exists(source) else Config()  # noqa: PTH110
    # The file also serves `learn`, and a monitor has no use for labels.
    defaults = {key: value for key, value in config.traces.items() if key not in _ABOUT_LABELS}
    given = check_options(ReadingOptions, flags)
    reading = reading_for(given, replace(config, traces=defaults), dialect, specs)
    keywords = {key: getattr(reading, key) for key in [*defaults, *given]}
    return reading, keywords | {"define": (*reading.abbreviations, *reading.define)}


class Run:
    def __init__(self, monitor: Monitor, budget: Budget, *, as_json: bool) -> None:
        self._monitor, self._budget, self._as_json = monitor, budget, as_json
        self._has_rows = self._has_violations = False
        self._skipped = self._unmatched = 0
        self._next_shown = 100

    def watch(self, source: Path, reading: Reading, *, follow: bool) -> Exit:
        """Monitor the source to its end. Whatever stops that, sum up what has been seen."""
        _warm_up(self._as_json)
        try:
            with closing(batches(source, reading, follow=follow)) as stream:
                for batch in stream:
                    with _uninterrupted():
                        self._take(batch, Source(source))
        except BrokenPipeError:
            drop_unwritable_output()
            return Exit.NO  # Nothing but violations is ever written.
        except KeyboardInterrupt:
            self._sum_up()
            return Exit.INTERRUPTED
        except LtlkitError:
            if self._monitor.counts().rows:
                self._sum_up()
            raise
        if not (self._has_rows or self._skipped):
            cause = "--pattern matches no line" if self._unmatched else "holds no row"
            raise InputError(f"{Source(source).place}: {cause}")
        self._sum_up()
        return Exit.NO if self._has_violations else Exit.BAD_INPUT if self._skipped else Exit.YES

    def _take(self, batch: Batch, source: Source) -> None:
        skipped = [
            (line, f"{source.place}:{line}: {cause}, so the line is skipped")
            for line, cause in batch.malformed
        ]
        if len(batch.table):
            if not self._has_rows:
                self._monitor.configure(
                    source.place, trace=source.name, has_header=batch.has_header
                )
                self._has_rows = True
            taken = self._monitor.take(batch.table)
            self._print(taken.violations)
            skipped += taken.skipped
        for _, message in sorted(skipped):
            self._report_skipped(message)
        if batch.unmatched and not self._unmatched:
            place = f"{source.place}:{batch.unmatched[0]}"
            log.warning(f"{place}: leaving out the lines that --pattern does not match")
        self._unmatched += len(batch.unmatched)
        if (violations := self._budget.make_room(self._monitor)) is not None:
            self._print(violations)

    def _print(self, violations: pl.DataFrame) -> None:
        with answering():
            for part in violations.iter_slices(_LINES_AT_ONCE):
                self._has_violations = True
                print(_rendered(self._monitor, part, self._as_json), end="", flush=True)

    def _report_skipped(self, message: str) -> None:
        self._skipped += 1
        if self._skipped <= _SKIPS_SHOWN:
            log.warning(message)
        elif self._skipped == _SKIPS_SHOWN + 1:
            log.warning("further lines are skipped; the summary counts them all")
        elif self._skipped == self._next_shown:
            log.warning(f"{message} ({self._skipped:,} such lines so far)")
            self._next_shown *= 10

    def _sum_up(self) -> None:
        self._monitor.warn_about_unseen_events()
        remarks = [
            (self._skipped, "malformed line", "skipped"),
            (self._unmatched, "line", "not matched by --pattern"),
            (self._budget.ended_early, "case", "ended early for --memory"),
        ]
        said = [f"{counted(count, noun)} {fate}" for count, noun, fate in remarks if count]
        complain("\n".join(summary(self._monitor, said)))


def _rendered(monitor: Monitor, violations: pl.DataFrame, as_json: bool) -> str:
    if as_json:
        return json_lines(monitor, violations)
    return "".join(line + "\n" for line in monitor.describe(violations))


def _warm_up(as_json: bool) -> None:
    """Monitor a made-up row, so that the first real one does not wait for code to be loaded."""
    monitor = Monitor("G a", case="case", time="time")
    row = pl.DataFrame({"case": ["c"], "time": ["2000-01-01 00:00:00"], "a": ["0"]})
    _rendered(monitor, monitor.take(row).violations, as_json)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put a first Ctrl-C off until the block ends, so that the summary agrees with the output."""
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def put_off(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, put_off)
    try:
        yield
    finally:
        was_interrupted = signal.signal(signal.SIGINT, usual) is not put_off
    if was_interrupted:
        usual(signal.SIGINT, None)
