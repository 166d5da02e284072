"""Event logs, in which a step is the one thing that happened.

Each kind of event is an atom, with a cell at every step. A million events of 3,000 kinds would so
take 3 GB. But a check needs only the kinds that its spec names. So in a log that large, all the
others become one kind, `OTHER`.
"""

import difflib
import logging
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ltlkit.io.formats.options import Reading
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.limits import check_cells
from ltlkit.traces.sample import Cells, Sample

log = logging.getLogger("ltlkit")

OTHER = "(other)"
_ROOMY_CELLS = 100_000_000
"""Up to so many kinds times steps, every kind of event keeps its name."""


def event_cells(
    place: str,
    reading: Reading,
    names: Sequence[str],
    codes: NDArray[np.intp],
    events_per_step: Sequence[int] | None = None,
) -> tuple[tuple[str, ...], Cells]:
    """Make an atom of each event name, and return the atoms and their cells (atoms by steps).

    `codes` lists the events in order, each as an index into `names`. Each event is a step of its
    own, unless `events_per_step` says how many of them fall on each step.
    """
    names = [tidy(name) for name in names]
    step_count = len(codes if events_per_step is None else events_per_step)
    if reading.named is not None and len(names) * step_count > _ROOMY_CELLS:
        # A name that is missing may be mistyped, and the warning should say what was meant.
        near = (difflib.get_close_matches(name, names) for name in reading.named - set(names))
        kept = reading.named.union(*near)
        if not kept.issuperset(names):
            _note_other_events(place, reading)
        names = [name if name in kept else OTHER for name in names]
    atoms, rows = np.unique(np.array(names, object), return_inverse=True)
    steps = np.arange(step_count)
    if events_per_step is not None:
        steps = steps.repeat(events_per_step)
    check_cells(place, len(atoms), step_count)
    cells = np.zeros((len(atoms), step_count), np.int8)
    cells[rows[codes], steps] = 1
    return tuple(atoms), cells


def within_room(files: Iterable[Sample], reading: Reading) -> list[Sample]:
    """List the samples of some files. Once they are too large together, use `OTHER` in all."""
    found: list[Sample] = []
    kinds: set[str] = set()
    steps = done = 0
    for file in files:
        found.append(file)
        if reading.named is not None and file.events:
            kinds.update(file.atoms)
            steps += file.cells.shape[1]
            if len(kinds) * steps > _ROOMY_CELLS and len(found) > 1:
                found[done:] = [_with_other_events(one, reading) for one in found[done:]]
                done = len(found)
    return found


def _with_other_events(sample: Sample, reading: Reading) -> Sample:
    """Make one kind of all the events that are not named."""
    named = (reading.named or frozenset()) - {OTHER}
    is_other = np.array([name not in named for name in sample.atoms], bool)
    if not (sample.events and is_other.any()):
        return sample
    _note_other_events(sample.source, reading)
    others = sample.cells[is_other]
    cells = np.where(others.max(axis=0) == 1, 1, np.minimum(others.min(axis=0), 0)).astype(np.int8)
    return sample.with_atoms(filter(named.__contains__, sample.atoms)).with_cells(OTHER, cells)


def _note_other_events(place: str, reading: Reading) -> None:
    reading.note(place, f"to save memory, events that the spec does not name are shown as {OTHER}")


def event_log(
    place: str, traces: dict[str, list[list[str]]], reading: Reading | None = None
) -> Sample:
    """Build an unlabelled sample from each trace's id and steps; a step is a list of events."""
    if not traces:
        raise InputError(f"{place}: holds no trace")
    numbers: dict[str, int] = {}
    steps = [step for trace in traces.values() for step in trace]
    codes = [numbers.setdefault(name, len(numbers)) for step in steps for name in step]
    if not codes:
        raise InputError(f"{place}: holds no event")
    atoms, cells = event_cells(
        place, reading or Reading(), list(numbers), np.array(codes), list(map(len, steps))
    )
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
