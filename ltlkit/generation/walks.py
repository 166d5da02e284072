"""Drawing traces by a random walk, for specs whose DFA is too large to count on.

The symbolic automaton stays small where the DFA does not. It tells exactly at which lengths a kind
of trace exists (see `rulewise`), and gives random *starts* of that kind, but with the wrong odds.

The Metropolis algorithm then corrects those. Every trace gets a small random change, and keeps it
if each rule's verdict is as before. A change is as likely as the one that undoes it, so in the
long run all the traces that the walk can reach are equally likely. A persistence other than 0.5
weights them by how often their cells change. The walk is finite, so the probabilities are only
approximate; the verdicts are always exact.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ltlkit.automata.automaton import Automaton, Bdd, memory_limit
from ltlkit.automata.lowering import lower
from ltlkit.logic.formula import Formula, atom, conjunction
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.bits import Bits
from ltlkit.traces.sample import Cells, Sample

Places = NDArray[np.int64]

_MOVES_PER_CELL = 12
_MOVES_PER_EVENT = 150
"""Changes to try for each cell, or each event, of the longest trace. An event has many values."""
_FEWEST_MOVES, _MOST_MOVES = 1500, 20_000
"""Short traces are cheap to mix well, and the time for long ones must stay bounded."""
_MOST_STARTS = 8
"""Traces of one kind and length share this many starts, as a start costs more than a walk."""


class Starts:
    """Finds random traces that break one given rule, or none, and keep all the others."""

    @memory_limit()
    def __init__(
        self, rules: Sequence[Formula], each_step: Formula, atoms: Sequence[str], longest: int
    ) -> None:
        """Prepare for traces of up to `longest` steps, whose letters satisfy `each_step`."""
        lowered = lower(rules, longest, taken=atoms)
        self._atoms, self._longest = [*atoms, *lowered.memories], longest
        self._shown = len(atoms)
        formulas = [*lowered.formulas, lowered.given, each_step]
        self._automaton = Automaton(*formulas, *map(atom, atoms))
        *self._rules, self._given, self._each_step = self._automaton.conditions[: len(formulas)]
        self._layers: dict[int | None, list[Bdd]] = {}
        """For each broken rule, the condition on each step, as in `decide.search`."""

    @memory_limit()
    def lengths(self, broken: int | None) -> list[int]:
        """List the lengths at which a trace breaks just this rule. Call it before `draw`."""
        automaton, condition = self._automaton, self._given & self._each_step
        for number, rule in enumerate(self._rules):
            condition &= ~rule if number == broken else rule
        layers, lengths = [], []
        for length in range(1, self._longest + 1):
            layers.append(condition)
            obligation = automaton.for_some_letter(condition)
            if automaton.may_end(obligation):
                lengths.append(length)
            condition = automaton.unfold(obligation) & self._each_step
        self._layers[broken] = layers
        return lengths

    @memory_limit()
    def draw(self, broken: int | None, length: int, count: int, rng: np.random.Generator) -> Cells:
        """Find `count` traces, which may repeat; return their cells by atom, trace and step."""
        layers = self._layers[broken][:length]
        starts = [self._random_trace(layers, rng) for _ in range(min(count, _MOST_STARTS))]
        return np.stack(starts, axis=1)[: self._shown, np.arange(count) % len(starts)]

    def _random_trace(self, layers: list[Bdd], rng: np.random.Generator) -> Cells:
        """Choose letters from the last step to the first, tossing a coin for each free cell."""
        automaton, state = self._automaton, self._automaton.end
        cells = np.zeros((len(self._atoms), len(layers)), np.int8)
        for step in reversed(range(len(layers))):
            letters = automaton.letters(layers[step], state)
            coins = (rng.random(len(self._atoms)) < 0.5).tolist()
            for row in rng.permutation(len(self._atoms)).tolist():
                is_true = automaton.atom(self._atoms[row])
                narrowed = letters & (is_true if coins[row] else ~is_true)
                if narrowed.satisfiable():
                    letters, cells[row, step] = narrowed, coins[row]
                else:
                    cells[row, step] = not coins[row]
            letter = [self._atoms[row] for row in np.flatnonzero(cells[:, step]).tolist()]
            state = automaton.before(letter, state)
        return cells


def mixed(
    sample: Sample, rules: Sequence[Formula], persistence: float, rng: np.random.Generator
) -> Sample:
    """Change the traces at random for a long time, keeping the verdict of every rule on each."""
    together, bits = conjunction(rules), Bits(sample)
    at_start = interpret(together, bits)
    moves = _Moves(sample, rules, rng)
    log_odds_of_change = np.log1p(-persistence) - np.log(persistence)
    per_step = _MOVES_PER_EVENT if sample.events else _MOVES_PER_CELL * len(sample.atoms)
    cells = sample.cells.copy()
    for _ in range(np.clip(per_step * sample.lengths.max(), _FEWEST_MOVES, _MOST_MOVES)):
        proposed = moves.propose(cells)
        values = interpret(together, Bits(replace(sample, cells=proposed)))
        differences = 0
        for rule in rules:
            differences |= values[rule] ^ at_start[rule]
        accepted = ~bits.at_first_steps(differences)
        if log_odds_of_change:
            more_changes = _changes(proposed, sample.starts) - _changes(cells, sample.starts)
            accepted &= -rng.exponential(size=len(sample)) < more_changes * log_odds_of_change
        cells ^= (cells ^ proposed) & accepted.repeat(sample.lengths).view(np.int8)
    return replace(sample, cells=cells)


def _changes(cells: Cells, starts: Places) -> Places:
    """Count, for each trace, the cells that differ from the one a step earlier."""
    by_step = np.zeros(cells.shape[1], np.int32)
    by_step[1:] = (cells[:, 1:] ^ cells[:, :-1]).sum(axis=0, dtype=np.int32)
    by_step[starts] = 0
    return np.add.reduceat(by_step, starts, dtype=np.int64)


class _Moves:
    """Proposes a change to every trace at once. Each is as likely as its reverse.

    Changing one cell at a time is not enough: under `G(a <-> X b)` none can change alone.
    """

    def __init__(self, sample: Sample, rules: Sequence[Formula], rng: np.random.Generator) -> None:
        self._sample, self._rng = sample, rng
        self._steps = sample.step_numbers()
        shares_a_rule = np.eye(len(sample.atoms), dtype=bool)
        for rule in rules:
            rows = [sample.atoms.index(name) for name in rule.atoms]
            shares_a_rule[np.ix_(rows, rows)] = True
        # Each row lists the atoms that share a rule with that atom, and then the others.
        self._partners = np.argsort(~shares_a_rule, axis=1, kind="stable")
        self._partner_counts = shares_a_rule.sum(axis=1)
        self._kinds = [self._change_one] * 5 + [self._change_several] * 2 + [self._rotate]

    def propose(self, cells: Cells) -> Cells:
        """Return a copy of the cells in which each trace has a random change."""
        return self._kinds[self._rng.integers(len(self._kinds))](cells)

    def _below(self, limits: Places | int) -> Places:
        """Draw a whole number for each trace, from 0 up to just below its limit."""
        return (self._rng.random(len(self._sample)) * limits).astype(np.int64)

    def _change(self, cells: Cells, rows: Places, steps: Places) -> None:
        """Flip one cell of each trace; in an event log, make it the event of its step."""
        columns = self._sample.starts + steps
        if self._sample.events:
            cells[:, columns] = 0
        cells[rows, columns] ^= 1

    def _change_one(self, cells: Cells) -> Cells:
        cells = cells.copy()
        self._change(cells, self._below(len(cells)), self._below(self._sample.lengths))
        return cells

    def _change_several(self, cells: Cells) -> Cells:
        """Change two to four cells, each of which may make up for the one before."""
        cells, lengths = cells.copy(), self._sample.lengths
        rows, steps = self._below(len(cells)), self._below(lengths)
        reach = 2 if self._rng.random() < 0.75 else lengths  # Mostly this step or the next.
        for _ in range(self._rng.choice([2, 2, 3, 4])):
            self._change(cells, rows, steps)
            steps = (steps + self._below(reach)) % lengths
            if self._sample.events:
                # Favouring some events would make this change likelier than its reverse.
                rows = self._below(len(cells))
            else:
                rows = self._partners[rows, self._below(self._partner_counts[rows])]
        return cells

    def _rotate(self, cells: Cells) -> Cells:
        """Cut a stretch of each trace in two, and let the pieces change places."""
        lengths = self._sample.lengths
        ends = self._below(lengths), self._below(lengths)
        spans = np.abs(ends[0] - ends[1]) + 1
        shift, span = self._below(spans).repeat(lengths), spans.repeat(lengths)
        offset = self._steps - np.minimum(*ends).repeat(lengths)
        moved = np.where((offset >= 0) & (offset < span), (offset + shift) % span - offset, 0)
        return cells.take(np.arange(len(moved)) + moved, axis=1)
