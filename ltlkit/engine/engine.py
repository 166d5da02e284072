"""Owns what the kernels work on: the memory, the threads, the operands and the contexts.

A *context* is a formula with one hole, such as G(a -> _). It is a row in a table, which names its
innermost *gate* (`a -> _`) and the context around that (`G _`). The `a` is the gate's *fixed
operand*: a formula whose value on the sample is kept here. Both are known by their numbers.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ltlkit.engine.gates import GATES, SCAN, SHIFT, TABLE, Gate, gate_of
from ltlkit.engine.kernels import add_contexts, evaluate
from ltlkit.engine.kernels.tables import FIXED, PARENT, STEPS, Growth, Scratch, Tables
from ltlkit.engine.layout import LANES, LENGTH, Layout, Numbers, Words
from ltlkit.logic.formula import FALSE, TRUE, Formula, Op, atom
from ltlkit.native.binding import aligned_words
from ltlkit.native.threads import share_out, thread_count
from ltlkit.problem.problem import Problem
from ltlkit.runtime.address_space import free_address_space
from ltlkit.runtime.errors import LimitError

ROOT = np.zeros(1, np.int64)
"""The context that is nothing but its hole."""
ALL_STEPS = 1 << 40
"""How many steps a context reads of a hole under F, G or U: more than any trace has."""
MOST_REQUIRED = 62
"""How many required atoms fit as bits into a signed word."""
OUT_OF_MEMORY = "reached the memory budget; a larger --memory lets the search go on"

_WORK_PER_THREAD = 40_000
"""Less work than this takes no longer than waking a thread."""
_FIRST_ROWS = 1024
"""The size of a table at the start; it doubles when it is full."""

# The time of what is done outside the kernels, as work.
_WORK_PER_CALL = 5000
_WORK_PER_CONTEXT = 10
_WORK_PER_OPERAND = 1000

_BYTES_PER_WORD = 8
_BYTES_PER_CELL = 20
"""For the sample itself and the copies that packing and checking make."""
_MOST_MEMORY = 16_000_000_000
"""The most bytes to reserve, however large the budget; a system may refuse more."""
_RESERVED = 250_000_000
"""Bytes for Python and the tables that are not sized here."""


class Engine:
    """The tables and threads for one packed sample.

    `work` counts the rows of 64 words that were computed, and estimates the rest in the same unit.
    It steers the search, since steering by time would make answers unrepeatable.
    """

    def __init__(self, problem: Problem, layout: Layout, *, memory_share: float = 1) -> None:
        self.layout, self.work = layout, 0
        self.words = words = len(layout.alive)
        """How many words one formula's value takes."""
        self._scratch = [_new_scratch(layout) for _ in range(thread_count())]
        sample_bytes = _BYTES_PER_CELL * problem.sample.cells.size
        spare = min(problem.memory, _MOST_MEMORY) - _RESERVED - sample_bytes
        if (free := free_address_space()) is not None:
            spare = min(spare, free // 2)  # The rest is for threads and small tables.
        self.free_words = int(max(spare, 0) * memory_share) // _BYTES_PER_WORD
        """A quarter is for operands, half for the store, and a quarter for adding to the store."""
        # Pages are claimed only when they are written to.
        self._fixed = np.empty(max(self.free_words // 4, words), np.uint64)
        self.tiles = aligned_words(self.free_words // 2 + 1)
        self._contexts = np.zeros((_FIRST_ROWS, 6), np.int64)
        self._contexts[0, STEPS], self._context_count = 1, 1
        arrays = self._contexts, self._fixed, self.tiles
        self.tables = Tables(layout.blocks, layout.alive, layout.in_loop, TABLE, *arrays)
        """The arrays that the kernels read. Ask again after making contexts: they may move."""
        self._required_bits = {
            name: 1 << n for n, name in enumerate(problem.require[:MOST_REQUIRED])
        }
        self.required = sum(self._required_bits.values())
        self.operands: list[Formula] = []
        self._numbers: dict[Formula, int] = {}
        self._facts = np.zeros((_FIRST_ROWS, 2), np.int64)
        """The tree size and the required atoms of each operand."""
        leaves = {TRUE: layout.alive, Op.LAST(): layout.last_steps()}
        leaves |= dict(zip(map(atom, problem.sample.atoms), layout.atoms, strict=True))
        leaves[FALSE] = np.zeros_like(layout.alive)
        for leaf, value in leaves.items():
            self.value(self._register(leaf))[:] = value

    @property
    def contexts(self) -> Numbers:
        """The table of contexts; `kernels.tables` names its columns."""
        return self._contexts[: self._context_count]

    @property
    def most_operands(self) -> int:
        """How many operands there is room for."""
        return len(self._fixed) // self.words

    def value(self, operand: int) -> Words:
        """Return a view of the words that hold an operand's value."""
        return self._fixed[operand * self.words : (operand + 1) * self.words]

    def size_and_required(self, operands: Numbers) -> Numbers:
        """Return a row for each operand: its tree size, and its required atoms as bits."""
        return self._facts[operands]

    def add_operands(self, formulas: Iterable[Formula]) -> Numbers:
        """Make formulas usable as fixed operands, and return their numbers.

        The value of each part that is new is computed, innermost first.
        """
        numbers, rows, wanted = self._numbers, [], list(formulas)
        stack = wanted[::-1]
        while stack:
            part = stack.pop()
            if part in numbers:
                continue
            if pending := [arg for arg in part.args if arg not in numbers]:
                stack += [part, *pending]
            else:
                # A unary gate ignores its fixed operand, so its one argument serves as both.
                gate, fixed, hole = gate_of(part.op), part.args[0], part.args[-1]
                rows.append((self._register(part), gate, numbers[hole], numbers[fixed]))
        if rows:
            evaluate(self.tables, np.array(rows, np.int64), self._scratch[0])
            self.work += len(rows) * (2 * self.words + _WORK_PER_OPERAND)
        return np.array([numbers[formula] for formula in wanted], np.int64)

    def _register(self, formula: Formula) -> int:
        """Give a formula the next operand number, and reserve room for its value."""
        number = len(self.operands)
        if number == self.most_operands:
            raise LimitError(OUT_OF_MEMORY)
        required = self._required_bits.get(formula.name, 0) if formula.op is Op.ATOM else 0
        for arg in formula.args if self.required else ():
            required |= int(self._facts[self._numbers[arg], 1])
        self._facts = _with_room(self._facts, number + 1)
        self._facts[number] = formula.tree_size, required
        self._numbers[formula] = number
        self.operands.append(formula)
        return number

    def nest(self, outer: Numbers, gates: Numbers | int, operands: Numbers | int = 0) -> Numbers:
        """Put a gate into the hole of each outer context, and return the new contexts' numbers.

        Nesting the gate `a -> _` in G(_) gives G(a -> _). The arguments are broadcast against each
        other, so a column of contexts and a row of gates give every pair.
        """
        spread = np.empty((3, *np.broadcast(outer, gates, operands).shape), np.int64)
        spread[0], spread[1], spread[2] = outer, gates, operands
        first, stop = self._context_count, self._context_count + spread.size // 3
        self._contexts, self._context_count = _with_room(self._contexts, stop), stop
        if self._contexts is not self.tables.contexts:
            self.tables = replace(self.tables, contexts=self._contexts)
        add_contexts(self.tables, _GROWTH, spread.reshape(3, -1), self._facts, first)
        self.work += _WORK_PER_CALL + _WORK_PER_CONTEXT * (stop - first)
        return np.arange(first, stop)

    def fill_hole(self, context: int, filling: Formula) -> Formula:
        """Build the formula that a context gives with `filling` in its hole."""
        return self.fill_inside(context, filling, 0)[1]

    def fill_inside(self, context: int, filling: Formula, last_outer: int) -> tuple[int, Formula]:
        """Fill a context's hole, but build only the gates that were nested after `last_outer`.

        Return the context around those gates, and the formula that they put in its hole.
        """
        while context > last_outer:
            context, gate, operand = self._contexts[context, PARENT : FIXED + 1].tolist()
            filling = GATES[gate].build(filling, self.operands[operand])
        return context, filling

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Forget, on leaving the block, the contexts and operands that were made inside it."""
        contexts, operands = self._context_count, len(self.operands)
        try:
            yield
        finally:
            self._context_count = contexts
            while len(self.operands) > operands:
                del self._numbers[self.operands.pop()]

    def run_in_parallel(
        self, count: int, work_each: int, job: Callable[[slice, Scratch], int]
    ) -> None:
        """Run `job(part, scratch)` on slices of range(count), on several threads if that pays.

        `work_each` estimates the work for one item. The job returns the work that it really did.
        """
        threads = min(len(self._scratch), count, 1 + count * work_each // _WORK_PER_THREAD)
        done = share_out(count, threads, lambda part, thread: job(part, self._scratch[thread]))
        self.work += _WORK_PER_CALL + sum(done)


def _growth(gate: Gate) -> tuple[int, int, int]:
    """Return a gate's row for `Growth`."""
    has_operand = gate.op is None or gate.op.arity == 2
    # The constant gate is no node, and takes back the one node that its ignored filling counts for.
    nodes = 1 if gate.op else -1
    # Steps count from the first, so looking back adds none, nor does going round a loop.
    return has_operand, nodes, {SHIFT: 1, SCAN: ALL_STEPS}.get(gate.loop, 0)


_GROWTH = Growth(np.array(list(map(_growth, GATES)), np.int64), ALL_STEPS)


def _new_scratch(layout: Layout) -> Scratch:
    longest = int(layout.blocks[:, LENGTH].max())
    return Scratch(aligned_words(longest * LANES), aligned_words(layout.judged_blocks * LANES))


def _with_room(table: Numbers, rows: int) -> Numbers:
    """Return the table, or a copy at least twice as long if it has fewer rows than this."""
    if rows <= len(table):
        return table
    return np.concatenate([table, np.zeros((max(rows, len(table)), table.shape[1]), np.int64)])
