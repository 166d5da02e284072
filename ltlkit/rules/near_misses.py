"""Makes up traces that are nearly like those of a log, to stand in for negative traces.

A *near miss* is a trace of the log after one small edit, provided that the log does not have the
result. Some near misses are in truth allowed. That does little harm: a rule has to hold on the log
too, and the near misses only say which of the rules that hold are worth having.

Edits work on *letters*. A letter is the number of a distinct step, so on an event log it is an
event. Blind edits, such as inserting any letter anywhere, are caught by the first few rules. The
edits that borrow from another trace at a step with the same letter look right locally, and are
what brings out the rules between distant steps.
"""

from collections.abc import Callable
from dataclasses import replace
from random import Random

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.traces.readings import Readings
from ltlkit.traces.sample import Sample, numbered_ids

Letters = tuple[int, ...]

_LONGEST_BLOCK = 4
"""In steps: the most that an edit cuts out or repeats."""


class NearMisses:
    """Draws near misses of one log. The same seed gives the same ones."""

    def __init__(self, log: Sample, seed: int) -> None:
        self._log, self._random = log, Random(seed)
        self._rng = np.random.default_rng(seed)
        steps = [step.tobytes() for step in np.ascontiguousarray(log.cells.T)]
        self._letter_of: dict[bytes, int] = {}
        letters = list(map(self._letter, steps))
        self._steps = list(self._letter_of)
        self._traces = [tuple(letters[log.columns(index)]) for index in range(len(log))]
        self._places: list[list[tuple[Letters, int]]] = [[] for _ in self._steps]
        """For each letter of the log, the traces and steps at which it stands."""
        for trace in self._traces:
            for at, letter in enumerate(trace):
                self._places[letter].append((trace, at))

    def draw(self, attempts: int) -> tuple[Sample, int]:
        """Edit so many traces. Return the near misses, and how many edits gave a known trace."""
        if not self._log.atoms:
            return self._as_sample(self._random.choices(self._traces, k=attempts)), 0
        edits: list[Callable[[Letters, int], Letters]] = [
            *(self._delete, self._insert, self._replace, self._swap, self._move, self._repeat),
            *(self._cut, self._splice, self._insert_borrowed, self._replace_borrowed),
        ]
        if not self._log.events:
            edits += [self._flip, self._flip_to_the_end, self._flip_from_the_start] * 2
        known = set(self._traces)
        edited = [trace for trace in self._edited(edits, attempts) if trace]
        unseen = [trace for trace in edited if trace not in known]
        if self._log.measures and not unseen:
            unseen = edited  # They will differ from the log in their numbers.
        return self._as_sample(unseen), len(edited) - len(unseen)

    def with_a_strange_event(self, count: int) -> Sample:
        """Draw traces with one more step, at which no atom holds: an event that the log lacks."""
        strange = self._letter(bytes(len(self._log.atoms)))

        def insert(trace: Letters, at: int) -> Letters:
            at += self._random.randrange(2)
            return (*trace[:at], strange, *trace[at:])

        return self._as_sample(self._edited([insert], count))

    def _edited(self, edits: list[Callable[[Letters, int], Letters]], count: int) -> list[Letters]:
        traces = self._random.choices(self._traces, k=count)
        return [
            edits[number % len(edits)](trace, self._random.randrange(len(trace)))
            for number, trace in enumerate(traces)
        ]

    def _letter(self, step: bytes) -> int:
        return self._letter_of.setdefault(step, len(self._letter_of))

    def _as_sample(self, traces: list[Letters]) -> Sample:
        table = np.frombuffer(b"".join(self._letter_of), np.int8)
        table = table.reshape(len(self._letter_of), len(self._log.atoms))
        letters = np.array([letter for trace in traces for letter in trace], np.int64)
        labels = (False,) * len(traces)
        return replace(
            self._log,
            ids=numbered_ids(labels),
            labels=labels,
            lengths=np.array([len(trace) for trace in traces], np.int64),
            cells=table.T.take(letters, axis=1),
            measures=self._shifted_readings(len(letters)),
        )

    def _shifted_readings(self, count: int) -> Readings | None:
        """Give so many steps the log's signals, each from another place, and shuffled times."""
        log, steps = self._log, self._log.cells.shape[1]
        if not isinstance(log.measures, Readings):
            return None
        columns = {
            name: numbers[(np.arange(count) + self._rng.integers(steps)) % steps]
            for name, numbers in log.measures.columns.items()
        }
        clock = with_shuffled_gaps(log, count, self._rng)
        return Readings(columns, clock if isinstance(clock, str) else (clock[0][steps:], clock[1]))

    def _any_letter(self) -> int:
        return self._random.randrange(len(self._steps))

    def _block_end(self, at: int) -> int:
        return at + self._random.randint(1, _LONGEST_BLOCK)

    def _continuation(self, letter: int) -> Letters:
        """Draw what follows this letter somewhere in the log."""
        other, at = self._random.choice(self._places[letter])
        return other[at + 1 :]

    def _delete(self, trace: Letters, at: int) -> Letters:
        return trace[:at] + trace[at + 1 :]

    def _cut(self, trace: Letters, at: int) -> Letters:
        return trace[:at] + trace[self._block_end(at) :]

    def _insert(self, trace: Letters, at: int) -> Letters:
        at += self._random.randrange(2)
        return (*trace[:at], self._any_letter(), *trace[at:])

    def _replace(self, trace: Letters, at: int) -> Letters:
        return (*trace[:at], self._any_letter(), *trace[at + 1 :])

    def _swap(self, trace: Letters, at: int) -> Letters:
        return trace[:at] + trace[at : at + 2][::-1] + trace[at + 2 :]

    def _move(self, trace: Letters, at: int) -> Letters:
        rest, to = self._delete(trace, at), self._random.randrange(len(trace))
        return (*rest[:to], trace[at], *rest[to:])

    def _repeat(self, trace: Letters, at: int) -> Letters:
        return trace[: self._block_end(at)] + trace[at:]

    def _splice(self, trace: Letters, at: int) -> Letters:
        return trace[: at + 1] + self._continuation(trace[at])

    def _insert_borrowed(self, trace: Letters, at: int) -> Letters:
        return trace[: at + 1] + self._continuation(trace[at])[:1] + trace[at + 1 :]

    def _replace_borrowed(self, trace: Letters, at: int) -> Letters:
        return trace[: at + 1] + self._continuation(trace[at])[:1] + trace[at + 2 :]

    def _flip(self, trace: Letters, at: int) -> Letters:
        return self._with_an_atom_changed(trace, at, range(at, at + 1))

    def _flip_to_the_end(self, trace: Letters, at: int) -> Letters:
        return self._with_an_atom_changed(trace, at, range(at, len(trace)))

    def _flip_from_the_start(self, trace: Letters, at: int) -> Letters:
        return self._with_an_atom_changed(trace, at, range(at + 1))

    def _with_an_atom_changed(self, trace: Letters, at: int, span: range) -> Letters:
        """Flip a random atom at one step, and give it that value throughout a span of steps."""
        row = self._random.randrange(len(self._log.atoms))
        value = b"\0" if self._steps[trace[at]][row] == 1 else b"\1"
        steps = (self._steps[trace[index]] for index in span)
        changed = (self._letter(step[:row] + value + step[row + 1 :]) for step in steps)
        return (*trace[: span.start], *changed, *trace[span.stop :])


def with_decoys(sample: Sample, rng: np.random.Generator) -> Sample:
    """Label the traces as positive, and add as many decoys as negative ones.

    The events of a log stay together. The times between the steps are shuffled.
    """
    rows = list(range(len(sample.atoms)))
    atom_groups = [rows] if sample.events else [[row] for row in rows]
    count, signals = len(sample), sample.measured
    # Traces of like length swap their columns, since a decoy is cut to the shortest of its donors.
    by_length = np.lexsort((rng.random(count), sample.lengths))
    # Each column, or group of them, has a row here: for each decoy, the trace that supplies it.
    donors = [np.roll(by_length, shift) for shift in range(len(atom_groups) + len(signals))]
    lengths = sample.lengths[donors].min(axis=0)
    step_numbers = np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)
    own = np.arange(sample.cells.shape[1])
    steps = [np.append(own, sample.starts[one].repeat(lengths) + step_numbers) for one in donors]
    cells = np.zeros((len(rows), len(steps[0])), np.int8)
    for group, taken in zip(atom_groups, steps, strict=False):
        cells[group] = sample.cells[group][:, taken]
    readings = None
    if isinstance(sample.measures, Readings):
        pairs = zip(signals, steps[len(atom_groups) :], strict=True)
        columns = {name: sample.measures.numbers(name)[taken] for name, taken in pairs}
        readings = Readings(columns, with_shuffled_gaps(sample, len(step_numbers), rng))
    return replace(
        sample,
        ids=sample.ids * 2,
        labels=(True,) * count + (False,) * count,
        lengths=np.append(sample.lengths, lengths),
        cells=cells,
        measures=readings,
    )


def with_shuffled_gaps(
    sample: Sample, steps: int, rng: np.random.Generator
) -> tuple[Numbers, int] | str:
    """Append times for the decoys' steps to the clock, with gaps drawn from the real ones."""
    assert isinstance(sample.measures, Readings)
    if isinstance(sample.measures.clock, str):
        return sample.measures.clock
    ticks, per_second = sample.measures.clock
    gaps = np.delete(np.diff(ticks), sample.starts[1:] - 1)
    # Only differences count, and those come out right even if the sum wraps around.
    drawn = rng.choice(gaps, steps).cumsum() if gaps.size else np.zeros(steps, np.int64)
    return np.append(ticks, drawn), per_second
