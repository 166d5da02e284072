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

`nusmv_output.py` parses the text, `nusmv_runs.py` makes runs of what was printed, and this module
gives the values their types.
"""

import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import polars as pl

from ltlkit.io.formats.loops import picked, with_loops
from ltlkit.io.formats.nusmv_output import printings_in
from ltlkit.io.formats.nusmv_runs import finish, runs_of
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.measures import TableMeasures
from ltlkit.io.formats.tables.table import Table
from ltlkit.logic.comparisons import Column, Comparison
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.limits import check_cells
from ltlkit.traces.sample import UNKNOWN, Sample

_TRUTH = {"TRUE": 1, "FALSE": 0, "1": 1, "0": 0, None: UNKNOWN}
"""NuSMV 2.4 prints its Booleans as 0 and 1."""
_WORD = re.compile(r"(-?)0([us]?)([bodh])([0-9]{0,9})_([0-9a-f_]+)", re.IGNORECASE)
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}
_INTEGER = re.compile(r"-?[0-9]+")
_REAL = re.compile(r"(-?)(?:f')?(-?[0-9]+(?:[./][0-9]+)?)")

Values = list[str | None]
"""What was printed for one variable at each step, or None where it has no value."""


def read(source: Source, reading: Reading) -> Sample:
    """Read every trace in the output. They have no labels."""
    path = source.place
    runs = runs_of(printings_in(source.text, path, reading), path)
    if not runs:
        raise InputError(
            f"{path}: holds no trace of the model; one starts with a line like '-> State: 1.1 <-'"
        )
    runs = picked(runs, lambda run: bool(run.marks), reading)
    loops = [finish(run, path, reading) for run in runs]
    steps = [step for run in runs for step in run.steps]
    names = dict.fromkeys(name for step in steps for name in step.values)
    if not names:
        raise InputError(f"{path}:{runs[0].line}: no state gives a variable a value")
    check_cells(path, len(names), len(steps))
    variables = {name: [step.values.get(name) for step in steps] for name in names}
    atoms, columns = _atoms_and_columns(variables)
    sample = Sample(
        atoms=tuple(atoms),
        ids=tuple(f"{source.name}:{run.line}" for run in runs),
        labels=(None,) * len(runs),
        lengths=np.array([len(run.steps) for run in runs], np.int64),
        cells=np.array(list(atoms.values()), np.int8).reshape(len(atoms), len(steps)),
        integer_arithmetic={name: _integer_operators(own) for name, own in variables.items()},
    )
    if columns:
        table = Table(path, columns, np.array([step.line for step in steps]), decimal_mark=".")
        measures = TableMeasures((table,), tuple(columns), time_columns=(None,))
        sample = replace(sample, measures=measures)
    return with_loops(sample, loops, [f"{path}:{run.line}" for run in runs], reading)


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


def _integer_operators(values: Values) -> str:
    """Name the operators that the model checker does not compute in real numbers for a variable."""
    printed = set(filter(None, values))
    if all(map(_WORD.fullmatch, printed)):
        return "+-*/"
    return "/" if all(map(_INTEGER.fullmatch, printed)) else ""


def _number(text: str) -> float | None:
    """Read an integer, a word such as 0ud8_5 or a real such as f'1/2. Return None for a symbol."""
    try:
        if word := _WORD.fullmatch(text.lower()):
            return float(_word(*word.groups()))
        if real := _REAL.fullmatch(text):
            return float(Fraction(real[1] + real[2]))
    except (ValueError, ZeroDivisionError, OverflowError):
        return None
    return None


def _word(minus: str, kind: str, base: str, width: str, digits: str) -> int:
    """Give a word's value. A signed one has a minus in base 10, and otherwise shows its bits."""
    value = int(digits, _BASES[base])
    # A word without a width has as many bits as its digits hold.
    bits = int(width or len(digits.replace("_", "")) * (_BASES[base].bit_length() - 1))
    if kind == "s" and base != "d" and value.bit_length() == bits:
        value -= 1 << bits
    return -value if minus else value
