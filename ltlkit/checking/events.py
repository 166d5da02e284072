"""A sample seen as an event log: its events, and what each of them means to a formula.

Not every atom of an event log is an event. Some are made by `let`, and some are columns of truth
values. An edit puts in a bare event, so it has to be known what that does to such atoms.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ltlkit.automata.edits import Step
from ltlkit.logic.formula import Formula
from ltlkit.semantics import kleene
from ltlkit.semantics.lookup import intended_name
from ltlkit.traces.sample import UNKNOWN, Cells, Sample


class EventLog:
    """The events of a sample that has been given all the atoms of a spec."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._rows = [row for row, name in enumerate(sample.atoms) if name not in sample.derived]
        self.names = [sample.atoms[row] for row in self._rows]

    def steps(self, index: int) -> list[tuple[str, ...] | None]:
        """List the events at each step of a trace, with None for a step that is partly unknown."""
        cells = self._sample.cells[self._rows, self._sample.columns(index)]
        steps: list[tuple[str, ...]] = [()] * cells.shape[1]
        for row, step in np.argwhere(cells == 1).tolist():
            steps[step] += (self.names[row],)
        is_unknown = (cells == UNKNOWN).any(axis=0).tolist()
        return [None if lost else step for step, lost in zip(steps, is_unknown, strict=True)]

    def variants(self, indices: list[int], formula: Formula) -> list[list[int]]:
        """Group traces that agree on all events and on the formula's atoms, commonest first."""
        atoms = dict.fromkeys([*self.names, *formula.atoms])
        chosen = replace(self._sample, measures=None).with_atoms(atoms).take(indices)
        groups = chosen.duplicates
        lengths = chosen.lengths[[group[0] for group in groups]]
        order = np.lexsort([lengths, -np.array([len(group) for group in groups])])
        for group in groups:
            # In place, as a large log has too many variants to make each list twice.
            group[:] = map(indices.__getitem__, group)
        return [groups[position] for position in order.tolist()]

    def as_steps(self, formula: Formula) -> dict[str, Step] | None:
        """Map each event to the step that it makes: a value for each of the formula's atoms.

        Events that make one of those atoms true come first, so that edits prefer them.
        Return None if the event alone does not settle them, as for `let high = CRP > 100`.
        """
        events = self._insertable
        cells = self._cells_by_event(formula.atoms, self._meanings)
        if (cells == UNKNOWN).any():
            return None
        steps = {event: column.tobytes() for event, column in zip(events, cells.T, strict=True)}
        return dict(sorted(steps.items(), key=lambda item: not any(item[1])))

    @cached_property
    def _insertable(self) -> list[str]:
        """The log's events, commonest first, then those that only a definition names."""
        sample = self._sample
        counts = {name: int((sample.row(name) == 1).sum()) for name in self.names}
        defined: set[str] = set()
        for definition in sample.definitions:
            for name in sorted(definition.inputs.intersection(definition.condition.atoms)):
                is_column = intended_name(name, sample) in sample.measured
                if not (name in defined or is_column or name.lower() in ("true", "false")):
                    counts.setdefault(name, 0)
            defined.add(definition.name)
        return sorted(counts, key=lambda name: -counts[name])

    @cached_property
    def _meanings(self) -> dict[str, Cells]:
        """For each event and defined atom, its value at a step that holds each insertable event."""
        count = len(self._insertable)
        meanings = dict(zip(self._insertable, np.eye(count, dtype=np.int8), strict=True))
        if not count:
            return meanings
        every_event = Sample((), ("",), (None,), np.array([count]), np.zeros((0, count), np.int8))
        for definition in self._sample.definitions:
            names = definition.condition.atoms
            inputs = replace(every_event, atoms=names, cells=self._cells_by_event(names, meanings))
            meanings[definition.name] = kleene.values(definition.condition, inputs)[0]
        return meanings

    def _cells_by_event(self, atoms: tuple[str, ...], meanings: dict[str, Cells]) -> Cells:
        """Stack the meanings of some atoms. A column or a comparison has none, so is unknown."""
        cells = np.full((len(atoms), len(self._insertable)), UNKNOWN, np.int8)
        for row, name in enumerate(atoms):
            cells[row] = meanings.get(name, UNKNOWN)
        return cells
