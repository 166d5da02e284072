"""Greedy set cover on verdicts alone. Its formulas are large, but it nearly always finds one.

A *piece* is a small formula, of which only the verdict on each trace is used. A *term* is a
conjunction of pieces, narrowed until it rejects the negatives. Terms are added to a disjunction
until the positives are covered. With positives P1 to P3 and negatives N1 and N2:

    piece     P1 P2 P3   N1 N2
    F a        1  1  0    1  0
    G b        1  1  0    0  1
    X c        0  0  1    0  0

A term that starts with F a still accepts N1, so it is narrowed to F a & G b, which covers P1 and
P2. The next term, X c, covers P3, and the result is (F a & G b) | X c. Covering the negatives
instead gives a conjunction of disjunctions.

The pieces are the stored formulas, and the smallest of them at every later step (X a, X X a, ...),
which together tell any two traces apart. A set of traces is a word of bits for each block of 64.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ltlkit.engine.growers.connectives import join, with_atoms
from ltlkit.engine.layout import FIRST_PLANE, LANES, LENGTH, START, STOP_PLANE, Numbers, Words
from ltlkit.engine.store import Store
from ltlkit.logic.formula import Formula, Op

_MOST_WORDS = 300_000
"""A limit on the verdicts of the pieces at step 0, all of which are read for every choice."""
_MOST_WORDS_FOR_SHIFTED = _MOST_WORDS // 4
"""The same for the pieces under X's, except that sizes 1 and 2 are always taken."""
_LEAST_SHIFTED_SIZE = 2
_MOST_WORDS_FOR_SHIFTED_ATOMS = 2_000_000
"""Limits how many steps into very long traces the pieces reach."""
_AVOIDS_LOG_OF_ZERO = 1e-9
_LEAST_GAIN = 1e-6
"""A smaller gain is a rounding error."""

# The time that NumPy takes, as work.
_WORK_PER_CHOICE = 10_000
_WORK_PER_GAIN = 5
_WORK_PER_PLANE = 500
_PIECES_PER_WORK = 4


class Cover:
    """The pieces for a sample, with their verdicts. The `extra` formulas are pieces too.

    The store must have been made with one definite version of each trace: no flips or unknowns.
    """

    def __init__(self, store: Store, extra: Sequence[Formula]) -> None:
        self._store, self._extra = store, extra
        engine, self._operators = store.engine, store.problem.operators
        blocks = engine.layout.blocks[: engine.layout.judged_blocks]
        self._all_traces = engine.layout.alive[blocks[:, START]]
        plane_counts = blocks[:, STOP_PLANE] - blocks[:, FIRST_PLANE]
        self._plane_blocks = np.arange(len(blocks)).repeat(plane_counts)
        """The block of each plane, which is a set of traces that weigh the same."""

        steps, numbers, sizes, verdicts = [], [], [], []
        for step, (stored_sizes, stored_verdicts) in enumerate(self._stored_pieces(blocks)):
            steps.append(np.full(len(stored_sizes), step))
            numbers.append(np.arange(len(stored_sizes)) + LANES)
            sizes.append(stored_sizes)
            verdicts.append(stored_verdicts)
        with engine.scope():
            for operand in engine.add_operands(extra):
                verdicts.append(engine.value(operand)[blocks[:, START]])
        extra_sizes = np.array([formula.tree_size for formula in extra], np.int64)
        self._steps = np.concatenate([*steps, np.zeros_like(extra_sizes)])
        """For each piece, the number of X's in front of it."""
        self._numbers = np.concatenate([*numbers, ~np.arange(len(extra))])
        """For each piece, its number in the store; or ~n, which is negative, for extra[n]."""
        self._sizes = np.concatenate([*sizes, extra_sizes])
        self._verdicts = np.vstack(verdicts)

    def _stored_pieces(self, blocks: Numbers) -> list[tuple[Numbers, Words]]:
        """Return, for each step, the sizes and verdicts of the stored formulas to use there."""
        store = self._store
        by_step = [store.values(store.size_within(_MOST_WORDS // len(blocks)), 0)]
        if Op.NEXT in self._operators:
            affordable_steps = _MOST_WORDS_FOR_SHIFTED_ATOMS // len(blocks) // store.count(1)
            # Two different lassos may agree beyond their ends, but not for twice as long.
            telling_steps = blocks[:, LENGTH].max() * (2 if store.problem.is_infinite else 1)
            steps = min(telling_steps, affordable_steps)
            size = store.size_within(_MOST_WORDS_FOR_SHIFTED // len(blocks) // steps)
            size = min(max(size, _LEAST_SHIFTED_SIZE), store.largest_size)
            by_step += [store.values(size, step) for step in range(1, steps)]
        return by_step

    def formulas(self, label: bool, work: int) -> Iterator[Formula]:
        """Cover the class `label` within `work`, and yield formulas with ever more of the terms.

        For the positives they are disjunctions of conjunctions, and for the negatives the reverse.
        """
        engine, problem = self._store.engine, self._store.problem
        wanted = engine.layout.wanted[: engine.layout.judged_blocks]
        ours = wanted if label else self._all_traces & ~wanted
        others, uncovered = self._all_traces & ~ours, ours
        verdicts = np.ascontiguousarray((self._verdicts if label else ~self._verdicts).T)
        outer, inner = (Op.OR, Op.AND) if label else (Op.AND, Op.OR)
        terms, lost, stop = list[Formula](), 0, engine.work + work
        while uncovered.any() and engine.work < stop:
            if lost + self._weight(uncovered) <= problem.budget:
                break
            # A term may spend half of its share of the remaining budget on the other class.
            tolerance = max(problem.budget - lost, 0) / self._weight(uncovered) / 2
            pieces, covered, wrongly_covered = self._grow_term(
                verdicts, uncovered, others, tolerance
            )
            uncovered = uncovered & ~covered
            if pieces and self._weight(covered) > self._weight(wrongly_covered):
                terms.append(join(inner, pieces, self._operators))
                lost, others = lost + self._weight(wrongly_covered), others & ~wrongly_covered
            else:
                # No useful term accepts these traces, so they are given up.
                lost += self._weight(covered)
        # All the terms, half of them, a quarter and so on are enough to show the trade-off.
        for count in sorted({len(terms) >> n for n in range(len(terms).bit_length())}):
            formula = join(outer, terms[:count], self._operators)
            yield with_atoms(formula, problem.require, self._operators)

    def _grow_term(
        self, verdicts: Words, ours: Words, others: Words, tolerance: float
    ) -> tuple[list[Formula], Words, Words]:
        """Grow one term greedily, until it accepts at most `tolerance` others for each of ours.

        Return its pieces, and the traces among `ours` and among `others` that it accepts.
        """
        pieces, depth = list[Formula](), 0
        while not pieces or self._weight(others) > tolerance * self._weight(ours):
            gains = self._gains(verdicts, ours, others, depth)
            negated, piece = np.unravel_index(gains.argmax(), gains.shape)
            self._store.engine.work += _WORK_PER_CHOICE + _WORK_PER_GAIN * gains.size
            if gains[negated, piece] <= _LEAST_GAIN:
                break
            passes = ~verdicts[:, piece] if negated else verdicts[:, piece]
            ours, others = ours & passes, others & passes
            depth = max(depth, self._steps[piece])
            pieces.append(~self._formula(piece) if negated else self._formula(piece))
        return pieces, ours, others

    def _gains(
        self, verdicts: Words, ours: Words, others: Words, depth: int
    ) -> NDArray[np.float64]:
        """Rate each piece as the next part of a term: row 0 as it is, and row 1 negated.

        The rating is the information gain per node: the weight of `ours` that the piece keeps,
        times the log of how much it raises their share. The term has `depth` X's already.
        """
        good, bad = self._weight(ours), self._weight(others)
        kept_good = self._accepted_weights(verdicts, ours)[None]
        kept_bad = self._accepted_weights(verdicts, others)[None]
        # The X's of the pieces of one term are shared, and each piece needs a connective.
        nodes = (1 + self._sizes + np.maximum(self._steps - depth, 0))[None]
        if Op.NOT in self._operators:
            kept_good = np.vstack([kept_good, good - kept_good])
            kept_bad = np.vstack([kept_bad, bad - kept_bad])
            nodes = np.vstack([nodes, nodes + 1])
        gains = kept_good
        if bad:
            share = (kept_good + _AVOIDS_LOG_OF_ZERO) / (kept_good + kept_bad + _AVOIDS_LOG_OF_ZERO)
            gains = kept_good * np.log(share * (good + bad) / good)
        per_node: NDArray[np.float64] = gains / nodes
        return per_node

    def _formula(self, piece: np.intp) -> Formula:
        """Build the formula of a piece, with its X's."""
        number = int(self._numbers[piece])
        formula = self._store.formula(number) if number >= 0 else self._extra[~number]
        for _ in range(self._steps[piece]):
            formula = Op.NEXT(formula)
        return formula

    def _weight(self, traces: Words) -> int:
        """Return the total weight of a set of traces."""
        layout = self._store.engine.layout
        counts = np.bitwise_count(traces[self._plane_blocks] & layout.plane_masks)
        return int(counts @ layout.plane_weights)

    def _accepted_weights(self, verdicts: Words, traces: Words) -> NDArray[np.float64]:
        """Return, for each piece, the weight of those of the traces that it accepts."""
        layout, total = self._store.engine.layout, np.zeros(verdicts.shape[1])
        masks = traces[self._plane_blocks] & layout.plane_masks
        for plane in np.flatnonzero(masks):
            counts = np.bitwise_count(verdicts[self._plane_blocks[plane]] & masks[plane])
            total += counts * float(layout.plane_weights[plane])
            self._store.engine.work += _WORK_PER_PLANE + len(total) // _PIECES_PER_WORK
        return total
