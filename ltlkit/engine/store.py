"""Stores the small formulas with their values, and tries them in the holes of larger ones.

Only one formula is kept for each *behaviour*. Two formulas behave alike if they have the same
required atoms and the same value at every step of every trace, which a 128-bit *fingerprint* stands
for. Either can then replace the other anywhere, so F F a is dropped in favour of F a.

A *context* is a formula with a hole, and a *gate* is a context of one operator, such as `a U _`.
Each size is made by putting the smaller stored formulas into gates. A *sweep* scores contexts with
stored formulas as their *fillings*.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from ltlkit.engine.engine import ROOT, Engine
from ltlkit.engine.gates import GATES, gates_of
from ltlkit.engine.kernels import drop_repeats, fingerprint, keep, sweep
from ltlkit.engine.kernels.tables import (
    FILLING,
    FIXED,
    GATE,
    REQUIRED,
    SCORE,
    SIZE,
    STORED_REQUIRED,
    STORED_SIZE,
    Objective,
    Scratch,
)
from ltlkit.engine.layout import LANES, LENGTH, Numbers, Words
from ltlkit.logic.formula import Formula, Op, atom
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import LimitError
from ltlkit.semantics.bits import Flags

_WORDS_PER_CANDIDATE = 24
"""The working memory that storing a size takes, besides the values."""
_WORK_PER_CANDIDATE = 20
"""The time that NumPy takes to keep track of a candidate, as work."""
_HASH_SEED = np.uint64(0xA24BAED4963EE407)
"""An arbitrary odd number, which spreads the required atoms over all bits of a fingerprint."""
_RESULT_COLUMNS = 4
_FROM_THE_BEST = (-1, 0)
"""A (score, filling) before all real ones, so that a sweep passes over nothing."""

# Estimates of the kernels' work, which decide on threads and on whether to store a size.
_WORDS_PER_STORING_WORK = 3
_HASHING_WORK_PER_WORD = 4
_KEEPING_WORK_PER_WORD = 16
_SWEEP_WORK_PER_STEP = 3


class Hit(NamedTuple):
    """A formula that a sweep has found, as the numbers of a context and of its filling."""

    score: int
    size: int
    context: int
    filling: int
    cost: int
    """The weight of the missed traces, whichever class the score favours."""
    signature: int
    """A hash of the set of missed traces."""


HIT_SCORE, HIT_SIZE = range(2)
"""The first two columns of a table whose rows are hits."""


class Store:
    """The formulas up to some size, with their values in *tiles* of 64.

    They are numbered from 64, smallest first. Tile 0 holds false and true, the extremes that any
    filling lies between. Unless `is_merging`, formulas that behave alike are all kept.
    """

    def __init__(self, problem: Problem, engine: Engine, *, is_merging: bool = True) -> None:
        self.problem, self.engine, self.is_merging = problem, engine, is_merging
        in_contexts = set(problem.operators).union(*(one.operators for one in problem.template))
        self._is_monotone = in_contexts.isdisjoint({Op.XOR, Op.IFF})
        leaves = [
            *map(atom, problem.sample.atoms),
            *(op() for op in problem.operators if op.arity == 0),
        ]
        numbers = engine.add_operands(leaves)
        self._formulas = dict(enumerate(leaves, LANES))
        self._ends = [LANES, LANES + len(leaves)]
        """The formulas of size n are numbered from _ends[n - 1] up to _ends[n]."""
        self.facts = np.concatenate(
            [np.zeros((LANES, 2), np.int64), engine.size_and_required(numbers)]
        )
        """For each formula: its tree size, and its required atoms as bits."""
        self._recipes = np.zeros((len(self.facts), 3), np.int64)
        """For each formula: the gate, the fixed operand and the filling that make it."""
        if not self._has_room(0):
            raise LimitError("the sample alone needs more than the memory budget; raise --memory")
        tiles = self._tiles()
        tiles[:] = 0
        tiles[0, :, 1] = engine.layout.alive
        for place, number in enumerate(numbers.tolist(), LANES):
            tiles[place // LANES, :, place % LANES] = engine.value(number)
        self._operands: dict[int, Numbers] = {}
        _, hashes, _, _ = self._fingerprint_candidates([(ROOT, 1)])
        self._fingerprints = hashes[:, : len(leaves)]

    @property
    def largest_size(self) -> int:
        """The largest size that is stored."""
        return len(self._ends) - 1

    @property
    def largest_size_in_use(self) -> int:
        """The largest size of which any formula is stored."""
        return self._ends.index(self._ends[-1])

    def count(self, size: int) -> int:
        """Count the stored formulas of exactly this size."""
        return self._ends[size] - self._ends[size - 1]

    def span(self, size: int) -> tuple[int, int]:
        """Give the number of the first stored formula of this size, and that after the last."""
        return self._ends[size - 1], self._ends[size]

    def numbers(self, size: int, root: Op | None = None) -> Numbers:
        """List the numbers of the stored formulas of a size, with any root or with this one."""
        numbers = np.arange(*self.span(size))
        has_root = np.array([root in (None, gate.op) for gate in GATES])
        chosen: Numbers = numbers[has_root[self._recipes[numbers, 0]]]
        return chosen

    def formula(self, number: int) -> Formula:
        """Build the stored formula that has this number."""
        if number not in self._formulas:
            gate, operand, filling = self._recipes[number].tolist()
            fixed = self.engine.operands[operand]
            self._formulas[number] = GATES[gate].build(self.formula(filling), fixed)
        return self._formulas[number]

    def formulas(self) -> list[Formula]:
        """List all stored formulas, smallest first."""
        return [self.formula(number) for number in range(LANES, self._ends[-1])]

    def formulas_of_size(self, size: int) -> list[Formula]:
        """List the stored formulas of exactly this size."""
        return [self.formula(number) for number in range(*self.span(size))]

    def formula_of(self, hit: Hit) -> Formula:
        """Build the formula that a hit stands for."""
        return self.engine.fill_hole(hit.context, self.formula(hit.filling))

    def operands(self, size: int) -> Numbers:
        """Make the stored formulas of a size into fixed operands, and return their numbers.

        The first call for a size must be outside any `Engine.scope`, which would forget them.
        """
        if size not in self._operands:
            self._operands[size] = self.engine.add_operands(self.formulas_of_size(size))
        return self._operands[size]

    def values(self, size: int, step: int) -> tuple[Numbers, Words]:
        """Return the sizes of the formulas up to a size, and their values at one step.

        The values have a row for each formula and a word for each block of traces.
        """
        layout, stop = self.engine.layout, self._ends[size]
        words = layout.at_step(self._tiles()[: _tile_count(stop)], step)
        by_formula = words.transpose(0, 2, 1).reshape(-1, layout.judged_blocks)[LANES:stop]
        return self.facts[LANES:stop, STORED_SIZE], by_formula

    def branches(self, size: int) -> list[tuple[Numbers, Numbers, int]]:
        """List the ways to make a size from a gate and a filling no smaller than its operand.

        Each is (gates, fixed operands, size of the filling).
        """
        unary, binary = (gates_of(self.problem.operators, arity) for arity in (1, 2))
        ways = [(np.array(unary, np.int64), np.zeros(1, np.int64), size - 1)]
        for smaller in range(1, (size - 1) // 2 + 1):
            larger = size - 1 - smaller
            # With operands of one size, the hole on the right already gives every pair.
            gates = [gate for gate in binary if larger > smaller or not GATES[gate].hole_is_left]
            ways.append((np.array(gates, np.int64), self.operands(smaller), larger))
        return [(usable, fixed, rest) for usable, fixed, rest in ways if len(usable) and len(fixed)]

    def _candidate_count(self) -> int:
        """Count the formulas of the next size, before those that behave alike are merged."""
        ways = self.branches(self.largest_size + 1)
        return sum(
            len(gates) * len(fixed) * self.count(hole_size) for gates, fixed, hole_size in ways
        )

    def work_for_next_size(self) -> int:
        """Estimate the work of storing the next size."""
        work_each = self.engine.words // _WORDS_PER_STORING_WORK + _WORK_PER_CANDIDATE
        return self._candidate_count() * work_each

    def size_within(self, count: int) -> int:
        """Return the largest size up to which at most `count` formulas are stored; at least 1."""
        return max(bisect_right(self._ends, LANES + count) - 1, 1)

    def has_every_behaviour(self) -> bool:
        """Tell whether no formula of any size can behave differently from the stored ones.

        A smallest such formula would be made of stored operands, so it could have at most twice
        their size, plus one.
        """
        return self.is_merging and self.largest_size > 2 * self.largest_size_in_use

    def store_next_size(self) -> bool:
        """Store the next size. Return False, and store nothing, if the memory is too small."""
        engine, size = self.engine, self.largest_size + 1
        if not self._has_room(self._candidate_count()):
            return False
        ways = self.branches(size)
        with engine.scope():
            groups = []
            for gates, fixed, hole_size in ways:
                groups.append((engine.nest(ROOT, gates[:, None], fixed), hole_size))
            jobs, hashes, is_new, required = self._fingerprint_candidates(groups)
            if self.is_merging:
                is_new = self._without_repeats(hashes, is_new)
            self._keep(jobs, is_new, required)
            self._fingerprints = np.concatenate([self._fingerprints, hashes[:, is_new]], axis=1)
        return True

    def _without_repeats(self, hashes: Words, is_candidate: Flags) -> Flags:
        """Flag the candidates whose fingerprint is neither stored nor that of an earlier one."""
        stored = self._fingerprints.shape[1]
        is_new = np.concatenate([np.ones(stored, bool), is_candidate])
        # A hash table that is at most half full stays fast.
        empty_table = np.full(2 * int(is_new.sum()) + 1, -1)
        both = np.ascontiguousarray(np.concatenate([self._fingerprints, hashes], axis=1))
        drop_repeats(both, is_new, empty_table)
        return is_new[stored:]

    def _fingerprint_candidates(
        self, groups: list[tuple[Numbers, int]]
    ) -> tuple[Numbers, Words, Flags, Numbers]:
        """Fingerprint each group's contexts with every stored filling of the group's size.

        Return the jobs, as rows (context, tile, first filling, stop), and then for each lane of
        each job: its fingerprint, whether its filling has the right size, and its required atoms.
        """
        engine, parts = self.engine, [np.zeros((0, 4), np.int64)]
        for contexts, size in groups:
            first, stop = self.span(size)
            tiles = np.arange(first // LANES, _tile_count(stop))[:, None]
            parts.append(
                np.stack(np.broadcast_arrays(contexts, tiles, first, stop), -1).reshape(-1, 4)
            )
        jobs = np.concatenate(parts)
        job_contexts, job_tiles, firsts, stops = jobs.T[:, :, None]
        fillings = job_tiles * LANES + np.arange(LANES)
        in_use = (firsts <= fillings) & (fillings < stops)
        filling_required = self.facts[np.where(in_use, fillings, 0), STORED_REQUIRED]
        required = filling_required | engine.contexts[job_contexts, REQUIRED]
        seeds = (required + 1).astype(np.uint64) * _HASH_SEED
        hashes, tables = np.stack([seeds, seeds], axis=1), engine.tables
        engine.run_in_parallel(
            len(jobs),
            _HASHING_WORK_PER_WORD * engine.words,
            lambda part, scratch: fingerprint(tables, jobs[part], hashes[part], scratch),
        )
        engine.work += _WORK_PER_CANDIDATE * in_use.size
        return jobs, hashes.transpose(1, 0, 2).reshape(2, -1), in_use.ravel(), required.ravel()

    def _keep(self, jobs: Numbers, is_new: Flags, required: Numbers) -> None:
        """Store the jobs' lanes that are flagged as new, as the formulas of the next size."""
        engine, tables = self.engine, self.engine.tables
        job, lane = np.divmod(np.flatnonzero(is_new), LANES)
        places = np.zeros((len(jobs), LANES), np.int64)
        places[job, lane] = self._ends[-1] + np.arange(len(job))
        engine.run_in_parallel(
            len(jobs),
            _KEEPING_WORK_PER_WORD * engine.words,
            lambda part, scratch: keep(tables, jobs[part], places[part], scratch),
        )
        gates = engine.contexts[jobs[job, 0], GATE : FIXED + 1]
        recipes = np.column_stack([gates, jobs[job, 1] * LANES + lane])
        facts = np.column_stack([np.full(len(job), self.largest_size + 1), required[is_new]])
        self._recipes = np.concatenate([self._recipes, recipes])
        self.facts = np.concatenate([self.facts, facts])
        self._ends.append(len(self.facts))

    def _has_room(self, more: int) -> bool:
        """Tell whether this many more formulas fit, with the memory that it takes to make them."""
        engine, formulas = self.engine, self._ends[-1] + more + LANES
        values_fit = formulas * engine.words <= len(engine.tiles)
        return values_fit and formulas * _WORDS_PER_CANDIDATE <= engine.free_words // 4

    def _tiles(self) -> Words:
        """Return a view of the stored values, by tile, word and lane."""
        count = _tile_count(self._ends[-1])
        return self.engine.tiles[: count * self.engine.words * LANES].reshape(count, -1, LANES)

    def sweep(
        self,
        objective: Objective,
        contexts: Numbers,
        sizes: range,
        bounds: Numbers | int,
        after: tuple[int, int] = _FROM_THE_BEST,
    ) -> Numbers:
        """Find the best filling that scores below its bound, for each context and filling size.

        Return a row with the fields of Hit for each that has one. Fillings up to `after`, as
        (score, number), are passed over.
        """
        span = self._ends[sizes[0] - 1], self._ends[sizes[-1]]
        if span[0] == span[1]:
            return np.zeros((0, len(Hit._fields)), np.int64)
        # The kernel counts sizes from the first one that has any formula.
        skipped = int(self.facts[span[0], STORED_SIZE]) - sizes[0]
        results = np.full((len(contexts), len(sizes), _RESULT_COLUMNS), -1)
        results[..., SCORE] = bounds
        results = self._run_sweep(
            objective, contexts, span, after, np.ascontiguousarray(results[:, skipped:])
        )
        row, column = np.nonzero(results[..., FILLING] >= 0)
        found, chosen = results[row, column], contexts[row]
        size = self.engine.contexts[chosen, SIZE] + sizes[0] + skipped + column
        return np.column_stack([found[:, SCORE], size, chosen, found[:, FILLING:]])

    def viable_contexts(
        self, objective: Objective, contexts: Numbers, bounds: Numbers | int
    ) -> Numbers:
        """Return the contexts that some filling might take below their bound.

        A context without xor and <-> is monotone in its hole. A trace that it misses with both true
        and false there is therefore missed with any filling.
        """
        if not self._is_monotone:
            return contexts
        results = np.full((len(contexts), 1, _RESULT_COLUMNS), -1)
        results[:, 0, SCORE] = bounds
        self._run_sweep(objective, contexts, (0, 0), _FROM_THE_BEST, results)
        return contexts[results[:, 0, FILLING] >= 0]

    def _run_sweep(
        self,
        objective: Objective,
        contexts: Numbers,
        span: tuple[int, int],
        after: tuple[int, int],
        results: Numbers,
    ) -> Numbers:
        """Run the sweep kernel on the fillings numbered in `span`; fill and return `results`."""
        tables, facts = self.engine.tables, self.facts
        contexts = np.ascontiguousarray(contexts)

        def job(part: slice, scratch: Scratch) -> int:
            return sweep(
                tables, objective, contexts[part], facts, *span, *after, results[part], scratch
            )

        # Most tiles are dropped after the first block.
        work_per_tile = _SWEEP_WORK_PER_STEP * int(self.engine.layout.blocks[0, LENGTH])
        tiles = (span[1] - span[0]) // LANES + 1
        self.engine.run_in_parallel(len(contexts), work_per_tile * tiles, job)
        return results

    def objective(self, positive: int = 1, negative: int = 1, *, needs_required: bool) -> Objective:
        """Return an objective that multiplies the misses on each class by these factors.

        With `needs_required`, it passes over formulas that lack a required atom.
        """
        layout = self.engine.layout
        scores = layout.plane_weights * np.where(layout.plane_is_positive, positive, negative)
        wanted = layout.wanted[: layout.judged_blocks]
        required = self.engine.required if needs_required else 0
        return Objective(wanted, layout.plane_masks, scores, layout.plane_weights, required)

    def strict_objective(self, label: bool, *, needs_required: bool) -> tuple[Objective, int]:
        """Return an objective that heavily penalises misses on the class `label`, and a bound.

        The bound is just above the score of the constant `label`. The objective favours formulas
        that are only too weak (or only too strong), which one more part can put right.
        """
        problem = self.problem
        bound = int(problem.weights[problem.wanted != label].sum()) + 1
        # Missing about twice the budget in this class is as bad as missing the whole other class.
        penalty = max(bound // (2 * problem.budget + 1), 2)
        positive, negative = (penalty, 1) if label else (1, penalty)
        return self.objective(positive, negative, needs_required=needs_required), bound


def _tile_count(formulas: int) -> int:
    """Return how many tiles this many formulas take."""
    return (formulas + LANES - 1) // LANES
