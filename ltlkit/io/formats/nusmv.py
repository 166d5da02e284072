"""The traces that NuSMV and nuXmv print, among the rest of their output.

    -> State: 1.1 <-
      busy = FALSE
    -> Input: 1.2 <-
      press = TRUE
    -- Loop starts here
    -> State: 1.2 <-
      busy = TRUE
    -> Input: 1.3 <-
      press = FALSE
    -> State: 1.3 <-

This is the lasso `press;busy::1`, because:

- A section lists only what has changed.
- An input belongs to the state before it, as it does in the model checker's own formulas.
- The last state of a lasso repeats the marked one, so it is no step of its own.

The model checker marks *every* state that equals the last. Each mark gives a run of the model, but
the output does not say which of them is the counterexample.
"""

import logging
import re
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
import polars as pl

from ltlkit.io.formats.loops import with_loops
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.measures import TableMeasures
from ltlkit.io.formats.tables.table import Table
from ltlkit.logic.comparisons import Column, Comparison
from ltlkit.runtime.errors import InputError, listing
from ltlkit.runtime.limits import check_cells
from ltlkit.traces.sample import UNKNOWN, Sample

log = logging.getLogger("ltlkit")

_HEADING = re.compile(r"-> (State|Input): ([0-9]{1,9})\.([0-9]{1,9}) <-")
_ASSIGNMENT = re.compile(r"(\S+) = (\S.*?)( --.*)?")
_END_OF_TRACE = re.compile(r"-- (specification|invariant|LTL spec)|Trace Desc|(NuSMV|nuXmv) >")
_LOOP_MARK = "-- Loop starts here"
_LIKE_A_MARKER = re.compile(r"--.*loop starts here|-> ?(state|input):", re.IGNORECASE)
_LIKE_AN_ASSIGNMENT = re.compile(r"[a-z_][^\s=]* ?= ?[^\s=]*", re.IGNORECASE)
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_TIME_ELAPSE = "-- [ time elapse"
_TRUTH = {"TRUE": 1, "FALSE": 0, "1": 1, "0": 0, None: UNKNOWN}
"""NuSMV 2.4 prints its Booleans as 0 and 1."""
_WORD = re.compile(r"(-?)0[us]?([bodh])[0-9]*_([0-9a-f_]+)", re.IGNORECASE)
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}
_REAL = re.compile(r"(-?)(?:f')?(-?[0-9]+(?:[./][0-9]+)?)")

Values = list[str | None]
"""What was printed for one variable at each step, or None where it has no value."""


@dataclass
class _Run:
    """One trace, as it was printed."""

    number: str
    states: list[dict[str, str]] = field(default_factory=list)
    """Each has the values of all variables so far, and of the inputs that follow it."""
    lines: list[int] = field(default_factory=list)
    """The line of each state's heading."""
    inputs: set[str] = field(default_factory=set)
    marks: list[int] = field(default_factory=list)
    """The positions of the states that are marked as the start of a loop."""


def read(source: Source, reading: Reading) -> Sample:
    """Read every trace in the output. They have no labels."""
    runs = _parse(source.text, source.place)
    loops = [_close_loop(run, source.place, reading) for run in runs]
    states = [state for run in runs for state in run.states]
    names = dict.fromkeys(name for run in runs for name in run.states[-1] | run.states[0])
    if not names:
        raise InputError(f"{source.place}:{runs[0].lines[0]}: no state gives a variable a value")
    check_cells(source.place, len(names), len(states))
    atoms, columns = _atoms_and_columns({n: [state.get(n) for state in states] for n in names})
    lines = np.array([line for run in runs for line in run.lines])
    table = Table(source.place, columns, lines, decimal_mark=".")
    sample = Sample(
        atoms=tuple(atoms),
        ids=tuple(f"{source.name}:{run.lines[0]}" for run in runs),
        labels=(None,) * len(runs),
        lengths=np.array([len(run.states) for run in runs], np.int64),
        cells=np.array(list(atoms.values()), np.int8).reshape(len(atoms), len(states)),
    )
    if columns:
        measures = TableMeasures((table,), tuple(columns), time_columns=(None,))
        sample = replace(sample, measures=measures)
    return with_loops(sample, loops, [f"{source.place}:{run.lines[0]}" for run in runs], reading)


def _parse(text: str, path: str) -> list[_Run]:
    """Collect the states of each trace, passing over the lines that belong to none."""
    runs: list[_Run] = []
    run, section, mark_line = None, "", 0
    for number, line in enumerate(_plain_lines(text), 1):
        if heading := _HEADING.fullmatch(line):
            section, trace, position = heading[1], heading[2], int(heading[3])
            if run is None or run.number != trace or (position == 1 and run.lines):
                runs.append(run := _Run(trace, states=[{}]))
            if position != len(run.lines) + 1:
                expected = f"{trace}.{len(run.lines) + 1}"
                raise InputError(f"{path}:{number}: {expected} was expected, not {line!r}")
            if section == "State":
                if run.lines:
                    run.states.append(dict(run.states[-1]))
                if mark_line:
                    run.marks.append(len(run.lines))
                run.lines.append(number)
                mark_line = 0
        elif line == _LOOP_MARK:
            mark_line = number
        elif line.startswith(_TIME_ELAPSE):
            raise InputError(f"{path}:{number}: the traces of timed models cannot be read")
        elif _END_OF_TRACE.match(line):
            run = None
        elif run and (assignment := _ASSIGNMENT.fullmatch(line)):
            run.states[-1][assignment[1]] = assignment[2]
            if section == "Input":
                run.inputs.add(assignment[1])
        elif _LIKE_A_MARKER.search(line) or (run and _LIKE_AN_ASSIGNMENT.fullmatch(line)):
            # Passing over it would lose a loop, a state or a value.
            raise InputError(
                f"{path}:{number}: cannot read {line!r}; the lines of a trace are like "
                f"'-> State: 1.1 <-', 'busy = TRUE' and {_LOOP_MARK!r}"
            )
    if mark_line:
        raise InputError(f"{path}:{mark_line}: no state follows; is the output cut off?")
    if not (runs := [run for run in runs if run.lines]):
        raise InputError(f"{path}: holds no trace; one starts with a line like '-> State: 1.1 <-'")
    return runs


def _plain_lines(text: str) -> list[str]:
    """Drop what copying from a terminal or a web page adds: colours and unusual spaces."""
    return [" ".join(line.split()) for line in _COLOUR_CODE.sub("", text).split("\n")]


def _close_loop(run: _Run, path: str, reading: Reading) -> int | None:
    """Return a trace's loop, if it has one, and drop what its last state only repeats."""
    last = {name: value for name, value in run.states[-1].items() if name not in run.inputs}
    if not run.marks:
        run.states[-1] = last
        return None
    loop = reading.loop if reading.loop in run.marks else run.marks[0]
    assert loop is not None
    marked, place = run.states[loop], f"{path}:{run.lines[-1]}"
    if loop == len(run.states) - 1:
        raise InputError(f"{place}: the loop has no step; is the output cut off?")
    if differing := [name for name in last if marked.get(name, last[name]) != last[name]]:
        raise InputError(
            f"{place}: the last state should repeat the loop's first, on line {run.lines[loop]}, "
            f"but {differing[0]} differs; is the output cut off?"
        )
    run.states.pop()
    run.lines.pop()
    if len(run.marks) > 1 and reading.loop != loop:
        log.warning(
            f"{path}:{run.lines[loop]}: loops start at the steps {listing(map(str, run.marks))}; "
            "taking the first, and --loop K takes another"
        )
    return loop


def _atoms_and_columns(
    variables: dict[str, Values],
) -> tuple[dict[str, list[int]], dict[str, pl.Series]]:
    """Make an atom of a Boolean and a column of the rest, with an atom for each symbolic value."""
    atoms, columns = {}, {}
    for name, values in variables.items():
        printed = sorted({value for value in values if value is not None})
        numbers = {value: _number(value) for value in printed}
        if all(value in _TRUTH for value in printed):
            atoms[name] = [_TRUTH[value] for value in values]
        elif None not in numbers.values():
            columns[name] = pl.Series(
                [value and numbers[value] for value in values], dtype=pl.Float64
            )
        else:
            columns[name] = pl.Series(values, dtype=pl.String)
            for symbol in printed:
                cells = [UNKNOWN if value is None else int(value == symbol) for value in values]
                atoms[Comparison(Column(name), "==", symbol)] = cells
    return atoms, columns


def _number(text: str) -> float | None:
    """Read an integer, a word such as 0ud8_5 or a real such as f'1/2. Return None for a symbol."""
    try:
        if word := _WORD.fullmatch(text):
            return float(int(word[1] + word[3], _BASES[word[2].lower()]))
        if real := _REAL.fullmatch(text):
            return float(Fraction(real[1] + real[2]))
    except (ValueError, ZeroDivisionError, OverflowError):
        return None
    return None
