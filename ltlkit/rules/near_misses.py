"""Makes up traces that are nearly like those of a log, to stand in for negative traces.

A *near miss* is a trace of the log after one small edit, provided that the log does not have the
result. Some near misses are in truth allowed. That does little harm: a rule has to hold on the log
too, and the near misses only say which of the rules that hold are worth having.

Edits work on *letters*. A letter is the number of a distinct step, so on an event log it is an
event. Blind edits, such as inserting any letter anywhere, are caught by the first few rules. The
edits that borrow from another trace at a step with the same letter look right locally, and are
what brings out the rules between distant steps.

The log's letters lie end to end on a *tape*, and an edited trace is a few *pieces* of the tape. To
delete step 7 of the trace that lies from 5 up to 9 is to take the pieces (5, 7) and (8, 9). Each
edit is made at many sites at once, so all these numbers are arrays.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.traces.readings import Readings
from ltlkit.traces.sample import Cells, Sample, numbered_ids

_LONGEST_BLOCK = 4
"""In steps: the most that an edit cuts out or repeats."""
_CROSSINGS = 3
"""How many times as often `_cross` is made as each other edit. It was chosen on generated logs."""
_LIKE_NOISE = 2
"""In a noisy event log, so many more edits of each kind lose, add or move an event as noise does.
A true rule then catches near misses in proportion to the traces that noise makes it lose."""
_RARE_SHARE = 0.05
"""A trace is rare if the log has it less than this many times as often as its commonest one."""
_TRIES_FOR_A_JOIN = 8
_MOST_PIECES = 4


class _Sites(NamedTuple):
    """Places on the tape: where a trace starts, the step to edit, and where the trace stops."""

    start: Numbers
    at: Numbers
    stop: Numbers


_Pieces = list[tuple[Numbers, Numbers]]
_Edit = Callable[[Numbers, Numbers, Numbers], _Pieces]


class NearMisses:
    """Draws near misses of one log. The same seed gives the same ones."""

    def __init__(self, log: Sample, seed: int) -> None:
        self._log, self._rng = log, np.random.default_rng(seed)
        self._letter_of: dict[bytes, int] = {}
        self._tape = np.zeros(0, np.int64)
        """Steps that the edits make up are written after the log's."""
        self._write(log.cells)
        self._letters = self._tape
        self._examples = np.unique(self._letters, return_index=True)[1]
        self._stops = (log.starts + log.lengths).repeat(log.lengths)
        self._letters_before = np.roll(self._letters, 1)
        self._letters_before[log.starts] = len(self._examples)

    def draw(self, attempts: int, *, doubts_rare: bool = False) -> tuple[Sample, int]:
        """Edit so many traces. Return the near misses, and how many edits gave a known trace.

        With `doubts_rare`, a trace that few cases of the log follow may be a near miss itself.
        """
        if not self._log.atoms:
            copies = self._edited([lambda start, _, stop: [(start, stop)]], attempts)
            return self._as_sample(*copies), 0
        edits: list[_Edit] = [
            *(self._delete, self._insert, self._replace, self._swap, self._move, self._repeat),
            *(self._cut, self._splice, self._insert_borrowed, self._replace_borrowed),
        ]
        if self._log.events:
            edits += [self._cross] * _CROSSINGS
            if doubts_rare:
                edits += [self._delete, self._copy, self._move] * _LIKE_NOISE
        else:
            edits += [self._flip, self._flip_to_the_end, self._flip_from_the_start] * 2
        letters, lengths = self._edited(edits, attempts)
        cases = Counter(_spellings(self._letters, self._log.lengths))
        least = _RARE_SHARE * max(cases.values()) if doubts_rare else 0
        known = {spelling for spelling, count in cases.items() if count >= least}
        is_new = np.array([one not in known for one in _spellings(letters, lengths)], bool)
        if self._log.measures and not is_new.any():
            is_new[:] = True  # They will differ from the log in their numbers.
        near_misses = self._as_sample(letters[is_new.repeat(lengths)], lengths[is_new])
        return near_misses, len(lengths) - len(near_misses)

    def with_a_strange_event(self, count: int) -> Sample:
        """Draw traces with one more step, at which no atom holds: an event that the log lacks."""
        strange = self._write(np.zeros((len(self._log.atoms), 1), np.int8))

        def insert(start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
            return self._inserted(np.full_like(at, strange), start, at, stop)

        return self._as_sample(*self._edited([insert], count))

    def _edited(self, edits: list[_Edit], count: int) -> tuple[Numbers, Numbers]:
        """Make the edits in turn. Give the letters and lengths of the traces that are not empty."""
        pieces = np.zeros((count, _MOST_PIECES, 2), np.int64)
        for number, edit in enumerate(edits):
            own = pieces[number :: len(edits)]
            for place, piece in enumerate(edit(*self._sites(len(own)))):
                own[:, place] = np.column_stack(piece)
        starts, sizes = pieces[..., 0], pieces[..., 1] - pieces[..., 0]
        lengths = sizes.sum(axis=1)
        return self._tape[_ranges(starts.ravel(), sizes.ravel())], lengths[lengths > 0]

    def _sites(self, count: int) -> _Sites:
        traces = self._rng.integers(len(self._log), size=count)
        start, lengths = self._log.starts[traces], self._log.lengths[traces]
        return _Sites(start, start + self._rng.integers(lengths), start + lengths)

    def _write(self, cells: Cells) -> int:
        """Add these steps to the tape, and say where they start."""
        known, steps = self._letter_of, np.ascontiguousarray(cells.T)
        letters = [known.setdefault(step.tobytes(), len(known)) for step in steps]
        self._tape = np.append(self._tape, np.array(letters, np.int64))
        return len(self._tape) - len(letters)

    def _as_sample(self, letters: Numbers, lengths: Numbers) -> Sample:
        table = np.frombuffer(b"".join(self._letter_of), np.int8)
        table = table.reshape(len(self._letter_of), len(self._log.atoms))
        labels = (False,) * len(lengths)
        return replace(
            self._log,
            ids=numbered_ids(labels),
            labels=labels,
            lengths=lengths,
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

    def _any_letter(self, count: int) -> Numbers:
        return self._rng.choice(self._examples, count)

    def _block_end(self, at: Numbers, stop: Numbers) -> Numbers:
        ends: Numbers = np.minimum(at + 1 + self._rng.integers(_LONGEST_BLOCK, size=len(at)), stop)
        return ends

    def _twins(self, at: Numbers, keys: Numbers) -> Numbers:
        """Draw, for each of these steps, a step of the log that has the same key."""
        order = keys.argsort(kind="stable")
        firsts = keys[order].searchsorted(np.arange(keys.max() + 2))
        twins: Numbers = order[self._rng.integers(firsts[keys[at]], firsts[keys[at] + 1])]
        return twins

    def _borrowed(self, at: Numbers) -> tuple[Numbers, Numbers]:
        """Draw the step, if any, that follows the same letter somewhere in the log."""
        twins = self._twins(at, self._letters)
        return twins + 1, np.minimum(twins + 2, self._stops[twins])

    def _inserted(self, step: Numbers, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        at = at + self._rng.integers(2, size=len(at))
        return [(start, at), (step, step + 1), (at, stop)]

    def _delete(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return [(start, at), (at + 1, stop)]

    def _cut(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return [(start, at), (self._block_end(at, stop), stop)]

    def _insert(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return self._inserted(self._any_letter(len(at)), start, at, stop)

    def _copy(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return self._inserted(self._rng.integers(start, stop), start, at, stop)

    def _replace(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        step = self._any_letter(len(at))
        return [(start, at), (step, step + 1), (at + 1, stop)]

    def _swap(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return _moved(start, at, stop, np.minimum(at + 1, stop - 1))

    def _move(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return _moved(start, at, stop, self._rng.integers(start, stop))

    def _repeat(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return [(start, self._block_end(at, stop)), (at, stop)]

    def _splice(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        twins = self._twins(at, self._letters)
        return [(start, at), (twins, self._stops[twins])]

    def _insert_borrowed(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return [(start, at + 1), self._borrowed(at), (at + 1, stop)]

    def _replace_borrowed(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return [(start, at + 1), self._borrowed(at), (np.minimum(at + 2, stop), stop)]

    def _cross(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        """End one branch of a choice, and go on as some trace does after another branch.

        If the log has `a x`, `b x` and `b y`, this tries `a y`. That brings out a choice which
        depends on an earlier one. Few steps are where branches join, so it looks for its own sites.
        """
        sites = self._sites(_TRIES_FOR_A_JOIN * len(at))
        twins, before = self._twins(sites.at, self._letters), self._letters_before
        joins = np.argsort(before[twins] == before[sites.at], kind="stable")[: len(at)]
        other = self._twins(twins[joins], before)
        return [(sites.start[joins], sites.at[joins]), (other, self._stops[other])]

    def _flip(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return [(start, at), self._with_an_atom_changed(at, at, at + 1), (at + 1, stop)]

    def _flip_to_the_end(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return [(start, at), self._with_an_atom_changed(at, at, stop)]

    def _flip_from_the_start(self, start: Numbers, at: Numbers, stop: Numbers) -> _Pieces:
        return [self._with_an_atom_changed(at, start, at + 1), (at + 1, stop)]

    def _with_an_atom_changed(
        self, at: Numbers, first: Numbers, stop: Numbers
    ) -> tuple[Numbers, Numbers]:
        """Flip a random atom at one step, and give it that value throughout a piece."""
        log, sizes = self._log, stop - first
        rows = self._rng.integers(len(log.atoms), size=len(at))
        cells = log.cells.take(_ranges(first, sizes), axis=1)
        cells[rows.repeat(sizes), np.arange(sizes.sum())] = (log.cells[rows, at] != 1).repeat(sizes)
        stops = self._write(cells) + sizes.cumsum()
        return stops - sizes, stops


def _moved(start: Numbers, at: Numbers, stop: Numbers, to: Numbers) -> _Pieces:
    """Move a step, which changes places with the block that it passes."""
    low, middle, high = np.minimum(at, to), at + (to >= at), np.maximum(at, to) + 1
    return [(start, low), (middle, high), (low, middle), (high, stop)]


def _ranges(starts: Numbers, sizes: Numbers) -> Numbers:
    """Join the ranges that have these starts and sizes."""
    numbers: Numbers = (starts - (sizes.cumsum() - sizes)).repeat(sizes)
    numbers += np.arange(len(numbers))
    return numbers


def _spellings(letters: Numbers, lengths: Numbers) -> list[bytes]:
    """Give each trace as bytes, so that it can be looked up."""
    text, ends = letters.tobytes(), lengths.cumsum() * letters.itemsize
    return [text[start:stop] for start, stop in pairwise([0, *ends.tolist()])]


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
