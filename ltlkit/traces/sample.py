"""Traces, stored in one array so that millions of steps stay cheap.

The array has a row for each atom and a *column* for each step, with the traces end to end. Each
entry is a *cell*. The traces "a;a,b" and "?b" are stored as:

    column   0  1  2
    a        1  1  0        lengths = [2, 1]
    b        0  1 -1        starts  = [0, 2]
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.abbreviations import Abbreviation
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import Formula
from ltlkit.runtime.errors import InputError, suggest
from ltlkit.traces.lassos import Shape, normal_form, packed_loops, require_loop_inside, split_loop
from ltlkit.traces.measures import Measures

Cells = NDArray[np.int8]
UNKNOWN = -1
"""The cell of a lost value; the others are 0 and 1."""
_UNKNOWN_BYTE = np.int8(UNKNOWN).tobytes()

Steps = str | Iterable[str | Iterable[str]]


@dataclass(frozen=True)
class Trace:
    """One trace. `label` is True if positive, False if negative, None if unlabelled."""

    id: str
    label: bool | None
    steps: tuple[frozenset[str], ...]
    """The atoms that are true at each step."""
    unknown: frozenset[tuple[str, int]] = frozenset()
    """The (atom, step) pairs whose value was lost."""
    loop: int | None = None
    """In a lasso, the step that follows the last one. None in a finite trace."""

    def __len__(self) -> int:
        return len(self.steps)


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Non-empty traces over common atoms. Make one with `read_traces` or `Sample.of`."""

    atoms: tuple[str, ...]
    ids: tuple[str, ...]
    labels: tuple[bool | None, ...]
    lengths: NDArray[np.int64]
    cells: Cells
    """A row per atom and a column per step, trace after trace: 1, 0, or -1 for unknown."""
    events: bool = False
    """Whether this is an event log, in which an atom that is not listed never occurs."""
    definitions: tuple[Definition, ...] = ()
    """How atoms were derived from raw columns."""
    derived: frozenset[str] = frozenset()
    """The atoms that were computed, by a definition or from a column, and so are no events."""
    defaults: Mapping[str, tuple[Any, str]] = field(default_factory=dict)
    """Options for `learn` that came with the files, each as (value, where it was set)."""
    source: str = "the sample"
    """Where the traces came from, for messages."""
    measures: Measures | None = None
    """The columns of a table that are not atoms."""
    tolerance: Mapping[str, float] = field(default_factory=dict)
    """For some columns, by how much a reading may be off. A comparison within that is unknown."""
    loops: NDArray[np.int64] | None = None
    """If the traces are lassos, the step of each that follows its last. None if they are finite."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """The columns that were taken as the case, the event, the label or the time, for messages."""
    guessed_flags: Mapping[str, Any] = field(default_factory=dict)
    """Reading flags, by keyword, that the file seems to need and did not get, for advice."""
    withheld: str = ""
    """In a learner's sample, the flag for what it lacks to tell equal traces apart, for advice."""
    integer_arithmetic: Mapping[str, str] = field(default_factory=dict)
    """For a model checker's columns, the operators of `+-*/` that it computes otherwise."""
    unfinished: bool = False
    """Whether the traces may go on. What fails only because one ends is then no violation."""
    abbreviations: tuple[Abbreviation, ...] = ()
    """The names from --define that make no atom, and are written out in the specs that use them."""
    widths: Mapping[str, int] = field(default_factory=dict)
    """The bits of each signal of a waveform, but for reals and text. Empty for other formats."""
    reset: Formula | None = None
    """The formula of --reset, whose atoms the sample has. It takes the place of a spec's own."""
    outcome: Formula | None = None
    """The formula of --label-by, if that made the labels."""
    cut_before: Formula | None = None
    """The formula of --before, if the traces were cut there."""
    read_with: Mapping[str, Any] = field(default_factory=dict)
    """The reading options, by keyword, that a spec learned from it is to remember."""

    def __post_init__(self) -> None:
        if self.unfinished and self.loops is not None:
            raise InputError(
                f"{self.source}: lassos go on for ever, so they cannot be unfinished; "
                "leave out --unfinished"
            )
        if not self.lengths.all():
            raise InputError(f"{self.ids[int(self.lengths.argmin())]}: the trace is empty")
        if self.loops is not None:
            for at in np.flatnonzero((self.loops < 0) | (self.loops >= self.lengths))[:1]:
                require_loop_inside(self.loops[at], self.lengths[at], self.ids[at])

    @classmethod
    def of(
        cls,
        positive: Iterable[Steps] = (),
        negative: Iterable[Steps] = (),
        unlabelled: Iterable[Steps] = (),
        *,
        atoms: Iterable[str] | None = None,
    ) -> Sample:
        """Make a sample of traces written as "a,b;-;?a" or as [{"a", "b"}, set(), {"?a"}].

        `;` separates steps, `-` is a step where nothing holds, and `?a` means that a is unknown.
        "a;b::0" is a lasso: after its last step comes step 0 again.
        """
        classes = {True: positive, False: negative, None: unlabelled}
        named: set[str] = set()
        traces = [
            _written_trace(f"{LABEL_NAMES[label]}:{number}", label, steps, named)
            for label, group in classes.items()
            for number, steps in enumerate([group] if isinstance(group, str) else group)
        ]
        return cls.from_traces(traces, sorted(named) if atoms is None else atoms)

    @classmethod
    def from_traces(cls, traces: Iterable[Trace], atoms: Iterable[str] | None = None) -> Sample:
        """Pack traces into a sample, over `atoms` or else over all the atoms that they name."""
        traces = list(traces)
        steps = [step for trace in traces for step in trace.steps]
        named = set().union(*steps, (name for trace in traces for name, _ in trace.unknown))
        names = tuple(sorted(named) if atoms is None else dict.fromkeys(atoms))
        row = {name: number for number, name in enumerate(names)}
        if strays := sorted(named - set(names)):
            raise InputError(f"unknown atom {strays[0]!r}; {suggest(strays[0], names)}")
        cells = np.zeros((len(names), len(steps)), np.int8)
        for column, step in enumerate(steps):
            for name in step:
                cells[row[name], column] = 1
        lengths = np.array([len(trace) for trace in traces], np.int64)
        for trace, start in zip(traces, lengths.cumsum() - lengths, strict=True):
            for name, offset in trace.unknown:
                cells[row[name], start + offset] = UNKNOWN
        ids = tuple(trace.id for trace in traces)
        labels = tuple(trace.label for trace in traces)
        loops = packed_loops([trace.loop for trace in traces], ids)
        return cls(names, ids, labels, lengths, cells, loops=loops)

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """The column of each trace's first step."""
        starts: NDArray[np.int64] = self.lengths.cumsum() - self.lengths
        return starts

    @cached_property
    def has_unknowns(self) -> bool:
        return bool(self.cells.min(initial=0) == UNKNOWN)

    @property
    def is_waveform(self) -> bool:
        """Whether the traces come from a simulator's dump, and have some of its bits or buses."""
        return bool(self.widths)

    @property
    def measured(self) -> tuple[str, ...]:
        """The names of the columns that are not atoms."""
        return self.measures.names if self.measures else ()

    def row(self, name: str) -> Cells:
        """Return the cells of one atom."""
        cells: Cells = self.cells[self.atoms.index(name)]
        return cells

    def locate(self, column: int) -> str:
        """Describe a column by its trace and step, for messages."""
        index = int(self.starts.searchsorted(column, "right")) - 1
        return f"step {column - self.starts[index]} of {self.ids[index]}"

    def step_numbers(self) -> NDArray[np.int64]:
        """Return, for each column, its step within its trace."""
        return np.arange(self.cells.shape[1]) - self.starts.repeat(self.lengths)

    def steps_before(self, flags: NDArray[np.bool_]) -> NDArray[np.int64]:
        """Count, for each trace, its steps before the first one whose column is flagged."""
        stops = np.where(flags, self.step_numbers(), self.lengths.repeat(self.lengths))
        return np.minimum.reduceat(stops, self.starts)

    def columns(self, index: int) -> slice:
        """Return the columns of the trace at this position."""
        start = int(self.starts[index])
        return slice(start, start + int(self.lengths[index]))

    def take(self, indices: Sequence[int] | NDArray[np.integer[Any] | np.bool_]) -> Sample:
        """Return the traces at these positions, in this order, or those that a mask flags."""
        chosen = np.asarray(indices)
        if chosen.dtype == bool:
            if chosen.shape != (len(self),):
                raise InputError(f"a mask needs one flag a trace: {len(self)}, not {chosen.size}")
            chosen = np.flatnonzero(chosen)
        chosen = chosen.astype(np.int64, copy=False)
        lengths = self.lengths[chosen]
        shifts = self.starts[chosen] - (lengths.cumsum() - lengths)
        return self._with_columns(
            np.arange(lengths.sum()) + shifts.repeat(lengths),
            ids=tuple(self.ids[index] for index in chosen.tolist()),
            labels=tuple(self.labels[index] for index in chosen.tolist()),
            lengths=lengths,
            loops=None if self.loops is None else self.loops[chosen],
        )

    def followed_by(self, other: Sample) -> Sample:
        """Return these traces and then another sample's. Both have just the same atoms."""
        assert self.atoms == other.atoms and self.measures is None
        loops = None
        if self.loops is not None and other.loops is not None:
            loops = np.append(self.loops, other.loops)
        return replace(
            self,
            ids=self.ids + other.ids,
            labels=self.labels + other.labels,
            lengths=np.append(self.lengths, other.lengths),
            cells=np.hstack([self.cells, other.cells]),
            loops=loops,
        )

    def with_steps(self, kept: NDArray[np.bool_]) -> Sample:
        """Return the same traces with only the steps whose columns are flagged in `kept`."""
        lengths = np.add.reduceat(kept, self.starts, dtype=np.int64)
        loops = None
        if self.loops is not None:
            is_before_loop = self.step_numbers() < self.loops.repeat(self.lengths)
            loops = np.add.reduceat(kept & is_before_loop, self.starts, dtype=np.int64)
            for at in np.flatnonzero(loops == lengths)[:1]:
                raise InputError(f"{self.ids[at]}: no step of its loop would be left")
        return self._with_columns(np.flatnonzero(kept), lengths=lengths, loops=loops)

    def unrolled(self, added: NDArray[np.int64] | int) -> Sample:
        """Return the same lassos with so many more steps written out, and the loops that later."""
        assert self.loops is not None
        columns = self.unrolled_columns(added)
        return self._with_columns(columns, lengths=self.lengths + added, loops=self.loops + added)

    def unrolled_columns(self, added: NDArray[np.int64] | int) -> NDArray[np.int64]:
        """List the columns of each lasso in turn, going on through its loop for `added` steps."""
        assert self.loops is not None
        lengths = self.lengths + added
        steps = np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)
        loops, periods = self.loops.repeat(lengths), (self.lengths - self.loops).repeat(lengths)
        steps = np.where(steps < loops, steps, loops + (steps - loops) % periods)
        columns: NDArray[np.int64] = self.starts.repeat(lengths) + steps
        return columns

    def shape_of(self, index: int) -> Shape:
        """Return the length and the loop of the trace at this position."""
        return Shape(int(self.lengths[index]), self.loop_of(index))

    def loop_of(self, index: int) -> int | None:
        """Return the loop step of the trace at this position, or None if it is finite."""
        return None if self.loops is None else int(self.loops[index])

    def _with_columns(self, columns: NDArray[np.int64], **changes: Any) -> Sample:
        """Keep these steps of both the cells and the measures, and replace the fields given."""
        measures = self.measures and self.measures.take(columns)
        return replace(self, cells=self.cells.take(columns, axis=1), measures=measures, **changes)

    def with_cells(self, name: str, cells: Cells) -> Sample:
        """Return a copy in which the atom `name`, new or not, comes last and has these cells."""
        rest = self.with_atoms(other for other in self.atoms if other != name)
        return replace(self, atoms=(*rest.atoms, name), cells=np.vstack([rest.cells, cells]))

    def with_atoms(self, atoms: Iterable[str]) -> Sample:
        """Return the same traces over other atoms; a new atom is false everywhere."""
        names = tuple(atoms)
        if names == self.atoms:
            return self
        rows = dict(zip(self.atoms, self.cells, strict=True))
        cells = np.zeros((len(names), self.cells.shape[1]), np.int8)
        for number, name in enumerate(names):
            cells[number] = rows.get(name, 0)
        return replace(self, atoms=names, cells=cells)

    @cached_property
    def duplicates(self) -> list[list[int]]:
        """The positions of the traces, grouped by content, in order of first occurrence.

        Lassos are grouped if they are the same infinite word. One with unknown values is grouped
        only with those that are spelt alike, as a lost cell has the same value in every pass.
        """
        width, data = len(self.atoms), self.cells.T.tobytes()
        groups: dict[tuple[int, bytes], list[int]] = {}
        spans = zip(self.starts.tolist(), self.lengths.tolist(), strict=True)
        for index, (start, length) in enumerate(spans):
            content = data[start * width : (start + length) * width]
            shape = length
            if self.loops is not None:
                shape = int(self.loops[index])
                if _UNKNOWN_BYTE not in content:
                    content, shape = normal_form(content, width, shape)
            groups.setdefault((shape, content), []).append(index)
        return list(groups.values())

    def counts(self) -> dict[str, int]:
        """Count the positive, negative and unlabelled traces."""
        return {name: self.labels.count(label) for label, name in LABEL_NAMES.items()}

    def counts_in_words(self) -> str:
        """Word the counts, as in "30 positive, 28 negative traces"."""
        parts = ", ".join(f"{count} {name}" for name, count in self.counts().items() if count)
        return f"{parts} {'trace' if len(self) == 1 else 'traces'}"

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def shape(self) -> tuple[int]:
        """With this, scikit-learn splits a sample as it does an array, and the columns stay."""
        return (len(self),)

    @overload
    def __getitem__(self, index: int) -> Trace: ...
    @overload
    def __getitem__(self, index: slice | NDArray[Any] | tuple[Any, ...]) -> Sample: ...

    def __getitem__(self, index: int | slice | NDArray[Any] | tuple[Any, ...]) -> Trace | Sample:
        """Unpack one trace, or return as a sample those that a slice or an array picks."""
        if isinstance(index, slice | tuple | np.ndarray):
            return self.take(np.arange(len(self))[index])
        cells = self.cells[:, self.columns(index)]
        steps = tuple(
            frozenset(name for name, cell in zip(self.atoms, column, strict=True) if cell == 1)
            for column in cells.T.tolist()
        )
        lost = np.argwhere(cells == UNKNOWN).tolist()
        unknown = frozenset((self.atoms[row], step) for row, step in lost)
        return Trace(self.ids[index], self.labels[index], steps, unknown, self.loop_of(index))

    def __iter__(self) -> Iterator[Trace]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        counts = [f"{number} {name}" for name, number in self.counts().items()]
        kind = "traces" if self.loops is None else "lassos"
        return f"<Sample of {', '.join(counts)} {kind} over {len(self.atoms)} atoms>"


LABEL_NAMES = {True: "positive", False: "negative", None: "unlabelled"}


def numbered_ids(labels: Iterable[bool | None]) -> tuple[str, ...]:
    """Make ids for unnamed traces: positive:0, positive:1, negative:0 and so on."""
    counters = {label: count() for label in LABEL_NAMES}
    return tuple(f"{LABEL_NAMES[label]}:{next(counters[label])}" for label in labels)


def _written_trace(trace_id: str, label: bool | None, written: Steps, named: set[str]) -> Trace:
    """Read one trace as `Sample.of` takes it, and add each atom that it mentions to `named`."""
    loop = None
    if isinstance(written, str):
        written, loop = split_loop(written, trace_id)
        written = written.split(";") if written.strip() else []
    steps = [_written_step(trace_id, step) for step in written]
    named.update(*steps)
    unknown = {(name, at) for at, step in enumerate(steps) for name in step if step[name] is None}
    known = tuple(frozenset(name for name in step if step[name]) for step in steps)
    return Trace(trace_id, label, known, frozenset(unknown), loop)


def _written_step(trace_id: str, step: str | Iterable[str]) -> Mapping[str, bool | None]:
    """Read one step, mapping each atom that it mentions to True, False or None (unknown)."""
    if isinstance(step, str):
        step = {name.strip() for name in step.split(",")} - {"-", ""}
    if not isinstance(step, Mapping):
        return {name.removeprefix("?"): None if name[:1] == "?" else True for name in step}
    for name, value in step.items():
        if value not in (True, False, None):
            raise InputError(f"{trace_id}: {name} must be True, False or None, not {value!r}")
    return step
