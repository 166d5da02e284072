"""Event logs, in which a step is the one thing that happened."""

import logging
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.limits import check_cells
from ltlkit.traces.sample import Cells, Sample

log = logging.getLogger("ltlkit")


def event_cells(
    place: str,
    names: Sequence[str],
    codes: NDArray[np.intp],
    events_per_step: Sequence[int] | None = None,
) -> tuple[tuple[str, ...], Cells]:
    """Make an atom of each event name, and return the atoms and their cells (atoms by steps).

    `codes` lists the events in order, each as an index into `names`. Each event is a step of its
    own, unless `events_per_step` says how many of them fall on each step.
    """
    atoms, rows = np.unique(np.array([tidy(name) for name in names], object), return_inverse=True)
    step_count = len(codes if events_per_step is None else events_per_step)
    steps = np.arange(step_count)
    if events_per_step is not None:
        steps = steps.repeat(events_per_step)
    check_cells(place, len(atoms), step_count)
    cells = np.zeros((len(atoms), step_count), np.int8)
    cells[rows[codes], steps] = 1
    return tuple(atoms), cells


def event_log(place: str, traces: dict[str, list[list[str]]]) -> Sample:
    """Build an unlabelled sample from each trace's id and steps; a step is a list of events."""
    if not traces:
        raise InputError(f"{place}: holds no trace")
    numbers: dict[str, int] = {}
    steps = [step for trace in traces.values() for step in trace]
    codes = [numbers.setdefault(name, len(numbers)) for step in steps for name in step]
    if not codes:
        raise InputError(f"{place}: holds no event")
    atoms, cells = event_cells(place, list(numbers), np.array(codes), list(map(len, steps)))
    lengths = np.array(list(map(len, traces.values())), np.int64)
    return Sample(atoms, tuple(traces), (None,) * len(traces), lengths, cells, events=True)


def has_one_event_a_step(sample: Sample) -> bool:
    """Tell whether exactly one atom is true at every step, and no value is unknown."""
    return not sample.has_unknowns and bool((sample.cells.sum(axis=0) == 1).all())


def event_names(sample: Sample) -> list[list[str]]:
    """List the events of each trace. Refuse a sample that has not exactly one at each step."""
    wrong = (sample.cells.sum(axis=0) != 1) | (sample.cells < 0).any(axis=0)
    if wrong.any():
        cause = "has an unknown value, or not exactly one event, which this format cannot hold"
        raise InputError(f"{sample.locate(int(wrong.argmax()))} {cause}")
    names = np.array(sample.atoms, object)[sample.cells.argmax(axis=0)].tolist()
    return [names[sample.columns(index)] for index in range(len(sample))]


def warn_about_similar_names(sample: Sample) -> None:
    """Warn about events that differ only in case, spacing or a closing mark: a likely typo."""
    spellings: dict[str, str] = {}
    for name in sample.atoms:
        plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;")
        if (other := spellings.setdefault(plain, name)) != name:
            log.warning(f"{sample.source}: {other!r} and {name!r} count as two different events")
