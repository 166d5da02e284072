"""`check` for tables that are too large to load: they pass through the monitor's back end.

Each batch of rows is read as any table is. What stays in memory is each trace's id, label and
verdicts, and what is pending in it. `tally` makes the verdicts.
"""

import logging
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from ltlkit.checking.activations import step_by_step
from ltlkit.checking.verdicts import CheckResult
from ltlkit.io.formats.merge import merge
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.paths import read_path
from ltlkit.io.formats.remembered import for_rows_in_turn
from ltlkit.io.formats.tables.measures import TableMeasures
from ltlkit.io.large_tables import are_tables, pieces_of
from ltlkit.io.streams import NotRows
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.pairs import spec_with_pairs
from ltlkit.logic.spec import Spec
from ltlkit.monitoring.clock import Clock
from ltlkit.monitoring.machine.kinds import settle_kinds
from ltlkit.monitoring.machine.machine import Findings, Floats, Machine
from ltlkit.monitoring.machine.nodes import Input
from ltlkit.monitoring.machine.program import compile_program
from ltlkit.monitoring.pieces import Readings
from ltlkit.monitoring.records import Writer
from ltlkit.monitoring.repeats import Repeats
from ltlkit.monitoring.samples import clock_of, ticks_of
from ltlkit.monitoring.settings import with_flagged_reset
from ltlkit.monitoring.tally import Tally
from ltlkit.monitoring.violations import Reporter
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.comparisons import compare
from ltlkit.semantics.lookup import find_atom
from ltlkit.traces.sample import UNKNOWN, Sample
from ltlkit.traces.unknown_names import no_such_atom, warn_of_unknown_event

log = logging.getLogger("ltlkit")

_CASES_AT_ONCE = 1 << 12
_FOR_LOADED_TRACES = ("hold", "label_by", "before", "tolerance", "window", "loop", "only")
"""The options of reading that batches refuse. Unlike a monitor, they can read a label column."""


def check_in_batches(
    spec: Spec,
    paths: Sequence[tuple[Path, bool | None]],
    reading: Reading,
    write: Writer | None,
    flags: Mapping[str, object],
) -> CheckResult | None:
    """Check files and folders, each with the label of its traces, and `write` the exceptions.

    Return None if they are no tables, and so have to be loaded. `flags` are the command's others,
    all of which need whole traces.
    """
    if not all(are_tables(path, reading) for path, _ in paths):
        return None
    reading = for_rows_in_turn(reading, str(paths[0][0]))
    flags = {**flags, **{name: getattr(reading, name) for name in _FOR_LOADED_TRACES}}
    for name in [name for name, value in flags.items() if value or (name, value) == ("loop", 0)]:
        raise InputError(
            f"{paths[0][0]}: is too large to load, and --{name.replace('_', '-')} needs that; "
            "leave it out, or raise --memory"
        )
    if spec.infinite:
        log.warning(f"{spec.source}: is about infinite traces, but these are finite")
    with tempfile.TemporaryFile() as spool:
        run = _Run(
            spec_with_pairs(with_flagged_reset(spec, reading)), reading, spool if write else None
        )
        try:
            files = [one for path in paths for one in read_path(*path, reading, run.outlines)]
        except NotRows:
            return None
        finally:
            reading.note_assumed_flags()
        outline = replace(merge(files), unfinished=run.unfinished)
        for name in sorted(run.absent - run.present):
            warn_of_unknown_event(spec.source, name)
        # A trace's id depends on those in later files, so the records have to wait until now.
        spool.seek(0)
        if write:
            reporter, ids = Reporter(spec.rules), list(outline.ids)
            for clock in run.spooled:
                write(reporter.frame(Findings(*np.load(spool)), ids, clock))
    return run.tally.result(outline)


class _Run:
    """Takes the files in turn. Their traces are numbered through all of them."""

    def __init__(self, spec: Spec, reading: Reading, spool: IO[bytes] | None) -> None:
        self.unfinished = spec.unfinished or reading.unfinished
        self.tally = Tally(spec, self.unfinished, reading.define)
        self._spec, self._spool = spec, spool
        demands = [step_by_step(formula)[1] for formula in self.tally.formulas]
        self._program = compile_program(demands, tuple(dict.fromkeys(reading.define)))
        self._repeats = Repeats(self.tally.formulas[: len(spec.rules)])
        self._readings = Readings()
        self._earlier_traces = 0
        self.present: set[str] = set()
        self.absent: set[str] = set()
        """The events that some batch had, and those that some batch lacked."""
        self.spooled: list[Clock | None] = []
        """For each table of findings in the spool, the clock of its file."""

    def outlines(self, paths: Sequence[Path], reading: Reading) -> Iterator[Sample]:
        """Check each file, and yield its traces without their atoms."""
        for path in paths:
            outline = self._check(path, reading)
            self._earlier_traces += len(outline)
            yield outline

    def _check(self, path: Path, reading: Reading) -> Sample:
        machine = Machine(self._program, has_one_clock=False)
        numbers: dict[str, int] = {}
        labels: dict[int, bool] = {}
        clock = None
        for piece in pieces_of(path, reading):
            column = (
                piece.measures.time_columns[0]
                if isinstance(piece.measures, TableMeasures)
                else None
            )
            if not numbers:
                reading.note(str(path), "too large to load, so it is checked in batches")
                clock = clock_of(column, needed=self._program.needs_times)
                if self._program.needs_times and not clock:
                    raise InputError(f"{path}: the steps have no times; give --time")
            listed = _ignored_in(piece, reading)
            ignored = [name for name in listed if piece.events and name in piece.atoms]
            is_kept = ~(piece.with_atoms(ignored).cells == 1).any(axis=0)
            is_left = np.logical_or.reduceat(is_kept, piece.starts).tolist()
            owners = np.zeros(len(piece), np.int64)
            for at, (id, label) in enumerate(zip(piece.ids, piece.labels, strict=True)):
                if is_left[at]:
                    owners[at] = number = numbers.setdefault(id, len(numbers))
                    if label is not None and labels.setdefault(number, label) != label:
                        raise InputError(f"{path}: the rows of {id} have different labels")
            cases = owners.repeat(piece.lengths)[is_kept]
            ticks = ticks_of(column, clock) if clock else np.zeros(len(is_kept), np.int64)
            inputs = np.empty((len(self._program.inputs), len(cases)))
            for row, wanted in enumerate(self._program.inputs):
                inputs[row] = self._values(wanted, piece, reading)[is_kept]
            settle_kinds(self._program, list(map(self._readings.kinds.get, self._program.inputs)))
            news = machine.run(cases, ticks[is_kept], inputs)
            for row in news.skipped:
                raise InputError(
                    f"{path}: the rows of {list(numbers)[cases[row]]} are not in the order of "
                    "time, and the file is too large to sort in memory; sort it, or raise --memory"
                )
            self._count(news.findings, clock, at_the_end=False)
        if not numbers:
            raise InputError(f"{path}: no trace is left, as they have only ignored events")
        lengths = machine.steps[: len(numbers)].copy()
        for start in range(0, len(numbers), _CASES_AT_ONCE):
            ending = np.arange(start, min(start + _CASES_AT_ONCE, len(numbers)))
            self._count(machine.close(ending).findings, clock, at_the_end=True)
        cells = np.zeros((0, lengths.sum()), np.int8)
        labelled = tuple(map(labels.get, range(len(numbers))))
        return Sample((), tuple(numbers), labelled, lengths, cells, source=str(path))

    def _values(self, wanted: Input, piece: Sample, reading: Reading) -> Floats:
        name = wanted.name
        if wanted.kind != "truth":
            return self._readings.of(wanted, piece)
        cells = compare(name, piece) if isinstance(name, Comparison) else find_atom(piece, name)
        if cells is None and not piece.events:
            raise InputError(f"{self._spec.source}: {no_such_atom(name, piece)}")
        is_ignored = name in _ignored_in(piece, reading)
        (self.absent if cells is None or is_ignored else self.present).add(name)
        if cells is None:
            cells = np.minimum(piece.cells[0], 0)  # False, but for the steps that are unknown.
        return np.where(cells == UNKNOWN, np.nan, cells)

    def _count(self, findings: Findings, clock: Clock | None, *, at_the_end: bool) -> None:
        findings = findings._replace(cases=findings.cases + self._earlier_traces)
        self.tally.add(findings.demands, findings.cases, at_the_end=at_the_end)
        if self._spool and not (at_the_end and self.unfinished):
            is_a_rule = findings.demands < len(self._spec.rules)
            table = np.array(self._repeats.without(Findings(*np.array(findings)[:, is_a_rule])))
            if table.size or not self.spooled:
                np.save(self._spool, table)
                self.spooled.append(clock)


def _ignored_in(piece: Sample, reading: Reading) -> tuple[str, ...]:
    """List the names of `--ignore`. One with a comma stays whole if the piece has it."""
    return reading.ignored_names({*piece.atoms, *piece.measured})
