"""The exceptions in traces that are in memory, as a monitor would report them.

The sample has a row of cells for each atom of the spec, comparisons and definitions included. The
back end reads those, so every format and every reading flag means what it does for the verdicts.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ltlkit.checking.activations import step_by_step
from ltlkit.checking.verdicts import CheckResult
from ltlkit.io.formats.tables.measures import TableMeasures, Times
from ltlkit.io.formats.tables.times import TimeColumn
from ltlkit.io.formats.waveforms.times import simulation_times
from ltlkit.logic.comparisons import Carried, Column, Comparison
from ltlkit.logic.formula import PAST, Formula, atom
from ltlkit.logic.pairs import Pair
from ltlkit.logic.spec import Rule
from ltlkit.monitoring.clock import FARTHEST, Clock, find_clock
from ltlkit.monitoring.machine.machine import Findings, Floats, Machine
from ltlkit.monitoring.machine.nodes import TICKS_PER_SECOND
from ltlkit.monitoring.machine.program import Numbers, compile_program
from ltlkit.monitoring.repeats import Repeats
from ltlkit.monitoring.rows import Rows
from ltlkit.monitoring.violations import Reporter
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.pairs import steps_found
from ltlkit.traces.sample import UNKNOWN, Sample

log = logging.getLogger("ltlkit")

_ROWS_AT_ONCE = 1 << 16


def exceptions_in(rules: Sequence[Rule], result: CheckResult) -> pl.DataFrame:
    """Make a record of each exception, trace by trace and in the order of their detection."""
    sample = result.whole.sample
    if sample.loops is not None:
        raise InputError("--violations is for finite traces; for a lasso, use --explain --json")
    found = _findings([checked._judged for checked in result.results], sample)
    order = np.lexsort((found.demands, found.steps, found.detected, found.cases))
    found = Findings(*(column[order] for column in found))
    records = Reporter(rules).frame(found, list(sample.ids), None)
    try:
        times = _written_times(sample, sample.starts[found.cases] + found.steps)
    except InputError as error:
        log.warning(f"{error}. So the records have no times")
        return records
    return records if times is None else records.with_columns(time=times)


def _findings(formulas: list[Formula], sample: Sample) -> Findings:
    rows = _Inputs(sample)
    demands = [rows.rewritten(step_by_step(one)[1]) for one in formulas]
    program = compile_program(demands, ())
    machine, repeats = Machine(program, has_one_clock=False), Repeats(formulas)
    read = [one.name for one in program.inputs]
    cases = np.arange(len(sample)).repeat(sample.lengths)
    times = _since_the_start(sample) if program.needs_times else np.zeros_like(cases)
    found = []
    for start in range(0, len(cases), _ROWS_AT_ONCE):
        now = slice(start, start + _ROWS_AT_ONCE)
        inputs = rows.values(read, now)
        found.append(repeats.without(machine.run(cases[now], times[now], inputs).findings))
    if not sample.unfinished:
        found.append(repeats.without(machine.close(np.arange(len(sample))).findings))
    return Findings(*np.concatenate(found, axis=1))


class _Inputs:
    """The rows that the back end reads.

    An atom is named by its row, or the back end would work out comparisons by itself.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._rows = list(sample.cells)
        self._atoms = {atom(name): atom(str(row)) for row, name in enumerate(sample.atoms)}

    def rewritten(self, demand: Formula) -> Formula:
        """Make a formula read these rows."""
        pairs = (name for name in demand.atoms if isinstance(name, Pair))
        searches = {atom(one): self._replayed(one) for one in pairs if one.formula.op not in PAST}
        return demand.replace(self._atoms | searches)

    def values(self, names: list[str], steps: slice) -> Floats:
        """Give the named rows at some steps, with NaN for what is unknown."""
        values = np.empty((len(names), self._sample.cells[:, steps].shape[1]))
        for place, name in enumerate(names):
            row = self._rows[int(name)][steps]
            values[place] = np.where(row == UNKNOWN, np.nan, row) if row.dtype == np.int8 else row
        return values

    def _replayed(self, pair: Pair) -> Formula:
        """Make a search that ends where a pair's did, as its value is not certain before that."""
        found = steps_found(pair, self._sample)
        steps = np.arange(len(found))
        wanted = Carried("activation", Column(self._add(found)), None)
        is_a_find = atom(self._add(np.isin(steps, found).astype(np.int8)))
        sought = is_a_find & atom(Comparison(Column(self._add(steps)), "==", wanted))
        goal = sought if pair.sought == pair.goal else ~sought
        search = pair.formula.replace(self._atoms | {pair.goal: goal})
        is_unknown = self._sample.row(pair) == UNKNOWN
        doubt = atom(self._add(np.where(is_unknown, UNKNOWN, 0).astype(np.int8)))
        return search & ~doubt if pair.is_negated else search | doubt

    def _add(self, row: np.ndarray) -> str:
        self._rows.append(row)
        return str(len(self._rows) - 1)


def _since_the_start(sample: Sample) -> Numbers:
    """Count the nanoseconds from the start of each step's trace."""
    assert sample.measures, "the check has refused a bound in time without times"
    ticks, per_second = sample.measures.instants()
    ticks = ticks - ticks[sample.starts].repeat(sample.lengths)
    scale = TICKS_PER_SECOND // per_second
    if int(ticks.max()) * scale > FARTHEST:
        where = sample.locate(int(ticks.argmax()))
        raise InputError(f"--violations: {where} is over 146 years after the start of its trace")
    return ticks * scale


def _written_times(sample: Sample, steps: Numbers) -> pl.Series | None:
    """Write the times of some steps, each by the clock of its own file. None if there are none."""
    if (simulated := simulation_times(sample, steps)) is not None:
        return simulated
    measures = sample.measures
    if not (isinstance(measures, TableMeasures) and all(measures.time_columns) and len(steps)):
        return None
    rows = steps if measures.rows is None else measures.rows[steps]
    sizes = np.array([len(column.table) for column in measures.time_columns if column])
    files = sizes.cumsum().searchsorted(rows, "right")
    rows = rows - (sizes.cumsum() - sizes)[files]
    parts = []
    for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(files)) + 1):
        column = measures.time_columns[files[own[0]]]
        if not (clock := clock_of(column, needed=False)):
            return None
        parts.append(clock.written(ticks_of(column, clock)[rows[own]]).to_frame("time"))
    return pl.concat(parts, how="vertical_relaxed").to_series()


def clock_of(column: Times, *, needed: bool) -> Clock | None:
    """Make a monitor's clock for the time column of a file."""
    if column is None:
        return None
    names = [column.decision.column] if isinstance(column, TimeColumn) else [*column.table.columns]
    reading = replace(column.reading.afresh(), quiet=True)
    return find_clock(column.table, names, reading, needed=needed)


def ticks_of(column: Times, clock: Clock) -> Numbers:
    """Read a time column with a clock."""
    if column is None:
        raise InputError(f"column {clock.decision.column}: some rows have no times; give --time")
    rows = Rows(column.table, clock.columns)
    ticks = clock.of_rows(rows)
    if rows.faults:
        raise InputError(rows.faults[min(rows.faults)])
    return ticks
