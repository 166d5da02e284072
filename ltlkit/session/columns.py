"""Which columns of a table a learner sees: the atoms, and the signals that were asked for."""

import logging
import shlex
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ltlkit.logic.names import split_names
from ltlkit.runtime.errors import InputError, listing, suggest
from ltlkit.semantics.definitions import unused_columns
from ltlkit.semantics.lookup import intended_name
from ltlkit.traces.readings import Readings
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")

EVERY_SIGNAL = "*"


def numeric_columns(sample: Sample) -> list[str]:
    """List the columns of numbers that are neither times nor atoms."""
    measures = sample.measures
    if measures is None:
        return []
    free = (name for name in measures.names if name not in (*measures.times, *sample.atoms))
    return [name for name in free if measures.is_numeric(name)]


def find_signals(written: Iterable[str], sample: Sample) -> tuple[str, ...]:
    """Look up the columns that `--signals` names. A column of 0 and 1 is an atom already."""
    signals = []
    for typed in split_names(tuple(written), (*sample.measured, *sample.atoms)):
        name = intended_name(typed, sample)
        if name in sample.measured and sample.measures:
            if not sample.measures.is_numeric(name):
                advice = f"make atoms from it with --event {name}, or with --define"
                raise InputError(f"{name}: the column holds text, not numbers; {advice}")
            signals.append(name)
        elif name == EVERY_SIGNAL:
            if not (found := numeric_columns(sample)):
                raise InputError(f"{name}: {sample.source} has no column of numbers")
            signals += found
        elif name not in sample.atoms:
            hint = suggest(name, numeric_columns(sample))
            raise InputError(f"{name}: {sample.source} has no such column of numbers; {hint}")
    return tuple(dict.fromkeys(signals))


def find_outputs(written: Iterable[str], sample: Sample) -> tuple[str, ...]:
    """Look up the atoms and the columns that `--outputs` names."""
    times = sample.measures.times if sample.measures else ()
    known = (*sample.atoms, *(name for name in sample.measured if name not in times))
    names = [intended_name(typed, sample) for typed in split_names(tuple(written), known)]
    for name in names:
        if name not in known:
            hint = suggest(name, known)
            raise InputError(f"{name}: {sample.source} has no such atom or signal; {hint}")
    return tuple(dict.fromkeys(names))


def mention_atoms_among_signals(written: Iterable[str], sample: Sample) -> None:
    """Say which of the columns that `--signals` names get no threshold."""
    typed = split_names(tuple(written), (*sample.measured, *sample.atoms))
    names = (intended_name(name, sample) for name in typed)
    for name in (name for name in names if name in sample.atoms and name not in sample.measured):
        log.info(f"{name} is an atom, so it gets no threshold; time bounds are still learned")


def as_the_learner_sees_it(sample: Sample, signals: tuple[str, ...], *, timed: bool) -> Sample:
    """Keep only the atoms and the signals, since the sample is sent to the learner's process.

    The times of the steps are kept too if there are signals, or if `timed` asks for them.
    """
    readings = None
    if sample.measures and (signals or timed):
        readings = Readings.of(sample.measures, signals)
    withheld = "" if readings else _what_tells_apart(sample)
    return replace(sample, measures=readings, defaults={}, withheld=withheld)


def _what_tells_apart(sample: Sample) -> str:
    """Name a flag for the numbers or times in which a positive and a negative trace differ.

    The traces are the first two that have the same atoms. Return "" if nothing is found.
    """
    measures = sample.measures
    if measures is None or sample.loops is not None or not {True, False} <= set(sample.labels):
        return ""
    groups = ({sample.labels[index]: index for index in group[::-1]} for group in sample.duplicates)
    pair = next((group for group in groups if True in group and False in group), None)
    if pair is None:
        return ""
    one, other = sample.columns(pair[True]), sample.columns(pair[False])
    for name in numeric_columns(sample):
        with suppress(InputError):
            numbers = measures.numbers(name)
            if not np.array_equal(numbers[one], numbers[other], equal_nan=True):
                return f"--signals {shlex.quote(name)}"
    with suppress(InputError):
        ticks, _ = measures.instants()
        if not np.array_equal(np.diff(ticks[one]), np.diff(ticks[other])):
            return "--bounds"
    return ""


def mention_unused_columns(sample: Sample, signals: tuple[str, ...]) -> None:
    """Say which columns a learner will not see.

    Raise InputError for a column that would be an atom but for a few cells, as those are likely
    to be mistakes.
    """
    measures = sample.measures
    unused = [name for name in unused_columns(sample) if name not in signals]
    if measures is None or not unused:
        return
    for name in () if sample.events else filter(measures.is_nearly_an_atom, unused):
        try:
            measures.cells(name)
        except InputError as error:
            raise InputError(f"{error}, name it in --signals, or --ignore it") from None
    advice = "--define makes atoms from them"
    if set(unused) & set(numeric_columns(sample)):
        advice = f"--signals learns thresholds on numbers, and {advice}"
    elif not sample.atoms:
        advice = f"--event names the column of events, and {advice}"
    log.info(f"not learning from the columns {listing(unused)}; {advice}")
