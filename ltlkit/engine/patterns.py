"""Grows *patterns*: conjunctions that hold at some step of negative traces, but not of positive.

G((a & b & X c) -> X X d) says that the pattern `a & b & X c & !X X d` never happens. Its *literals*
are stored formulas or their negations. No part of it is a rule: `a & b & X c` occurs in nearly all
traces of both classes. But that part is rarer among the *steps* of positive traces, which lack it
wherever `d` does not follow. So a beam search can find the pattern one literal at a time, if it
counts steps as well as traces.

A pattern's *contrast* is the nats that it tells about the class of a trace, or of a step. Its
*promise* is the sum of both, less its price. The most promising patterns are extended by the
largest formulas, and the many others only by small ones.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.engine.kernels.tables import Tables
from ltlkit.engine.layout import LANES, LENGTH, ROTATION, Numbers, Words
from ltlkit.engine.store import Store
from ltlkit.logic.formula import Formula
from ltlkit.native.binding import Record, kernel
from ltlkit.problem.cost import Floats
from ltlkit.semantics.bits import Flags
import os
_MOST_LITERALS = int(os.environ.get("ML",5))
_STEP = float(os.environ.get("ST",1))
_WORK_PER_WORD = 6
"""Tallying a row takes about as long as this many plain passes over it."""
_LEAST_SLOTS, _SLOTS_IN_ALL = 8, 4096
"""How many extensions of one pattern are kept for each size of literal: more if there are few."""
_RULE_SLOTS = 2

SCORE, PARENT, LITERAL, SIGNATURE, LOST, CONTRAST = range(6)
"""The columns of an extension. A literal is twice a stored formula's number, plus 1 if negated."""


class Pattern(NamedTuple):
    """The formulas that hold at one step, and those that fail there."""

    holding: list[Formula]
    failing: list[Formula]


@dataclass(frozen=True)
class Evidence(Record):
    """What patterns are scored on."""

    by_block: Words
    """For each block, the bits of the positive and of the negative traces that matter."""
    totals: Numbers
    """One row: the number of those positive and negative traces, and then of their steps."""
    x_log_x: Floats
    slopes: Floats
    """The nats that a rule loses for a positive trace, and that it gains for a negative one."""


@kernel
def extend_patterns(
    tables: Tables,
    evidence: Evidence,
    patterns: Numbers,
    first: int,
    stop: int,
    starts: Floats,
    rules: Floats,
    value: Words,
) -> int:
    """Extend each row of literals by each stored formula from `first` up to `stop`, and negation.

    `starts[n]` gets the extensions of pattern n with most contrast, and `rules[n]` those that gain
    most as rules. Each has 2 ** k slots, and a literal competes only for the slot of its last bits.
    `value` is working memory.
    """


class PatternSearch:
    """One beam search, on the traces that are flagged as positive and as negative."""

    def __init__(
        self, store: Store, classes: tuple[Flags, Flags], slopes: tuple[float, float], per_node: float
    ) -> None:
        self._store, self._per_node = store, per_node
        layout = store.engine.layout
        # With unknown cells, a pattern must hold for certain, which the low half of a word says.
        rotations = layout.blocks[:, ROTATION].astype(np.uint64)
        masks = np.column_stack([layout.bits_by_block(own) >> rotations for own in classes])
        steps = masks.repeat(layout.blocks[:, LENGTH], axis=0) & layout.alive[:, None]
        totals = np.array([np.bitwise_count(own).sum(axis=0) for own in (masks, steps)], np.int64)
        counts = np.arange(totals[1].sum() + 1)
        x_log_x = counts * np.log(np.maximum(counts, 1))
        self._evidence = Evidence(masks, totals.reshape(1, 4), x_log_x, np.array([*slopes,_STEP]))
        self.lead = 0.0
        """The most that any pattern told about the class of a trace beyond its price, in nats."""

    def best(self, work: float, most: int) -> list[Pattern]:
        """Give the patterns that gain most as rules, with this work for each size of literal."""
        beam, prices, seen = np.zeros((1, 0), np.int64), np.zeros(1), np.zeros(0)
        found: dict[float, tuple[float, Numbers]] = {}
        for _ in range(_MOST_LITERALS):
            starts, rules = self._extensions(beam, prices, work)
            for row in _ranked(rules)[:most]:
                literals = np.append(beam[int(row[PARENT])], int(row[LITERAL]))
                if row[SCORE] > found.get(row[SIGNATURE], (-np.inf,))[0]:
                    found[row[SIGNATURE]] = row[SCORE], literals
            starts = _ranked(starts[~np.isin(starts[:, SIGNATURE], seen)])
            starts = starts[: self._affordable(1, work)]
            if not len(starts):
                break
            seen = np.concatenate([seen, starts[:, SIGNATURE]])
            parents, literals = starts[:, [PARENT, LITERAL]].T.astype(np.int64)
            beam, prices = np.column_stack([beam[parents], literals]), starts[:, LOST]
        ranked = sorted(found.values(), key=lambda one: -one[0])[:most]
        return [self._pattern(literals.tolist()) for _, literals in ranked]

    def _extensions(self, beam: Numbers, prices: Floats, work: float) -> list[Floats]:
        """Extend as much of the beam as the work pays for, by the literals of each size."""
        parts: tuple[list[Floats], ...] = [np.zeros((0, 6))], [np.zeros((0, 6))]
        for size in range(1, self._store.largest_size + 1):
            patterns = beam[: self._affordable(size, work)]
            if not (len(patterns) and self._store.count(size)):
                continue
            for own, table in zip(parts, self._run(patterns, size), strict=True):
                parents, slots = np.nonzero(table[..., SCORE] >= 0)
                rows = table[parents, slots]
                rows[:, PARENT] = parents
                rows[:, LOST] = prices[parents] + self._per_node * (size + 1)
                rows[:, SCORE] -= rows[:, LOST]
                self.lead = max(self.lead, (rows[:, CONTRAST] - rows[:, LOST]).max(initial=0))
                own.append(rows)
        return list(map(np.concatenate, parts))

    def _run(self, patterns: Numbers, size: int) -> tuple[Floats, Floats]:
        engine, span = self._store.engine, self._store.span(size)
        slots = min(max(_SLOTS_IN_ALL // len(patterns), _LEAST_SLOTS), 4 * self._store.count(size))
        starts = np.full((len(patterns), 1 << slots.bit_length() - 1, 6), -1.0)
        rules = np.full((len(patterns), max(starts.shape[1]//8,_RULE_SLOTS), 6), -1.0)
        tables, evidence = engine.tables, self._evidence

        def job(part: slice, _: object) -> int:
            value = np.empty(engine.words, np.uint64)
            return _WORK_PER_WORD * extend_patterns(
                tables, evidence, patterns[part], *span, starts[part], rules[part], value
            )

        engine.run_in_parallel(len(patterns), self._work_each(size), job)
        return starts, rules

    def _work_each(self, size: int) -> int:
        """Estimate the work of extending one pattern by the literals of a size."""
        return _WORK_PER_WORD * self._store.engine.words * (self._store.count(size) // LANES + 1)

    def _affordable(self, size: int, work: float) -> int:
        return int(work // self._work_each(size))

    def _pattern(self, literals: list[int]) -> Pattern:
        holding, failing = (
            [self._store.formula(one // 2) for one in sorted(literals) if one % 2 == sign]
            for sign in (0, 1)
        )
        return Pattern(holding, failing)


def _ranked(extensions: Floats) -> Floats:
    """Sort extensions from the best, and keep only the first of those with the same counts."""
    ordered = extensions[np.argsort(-extensions[:, SCORE], kind="stable")]
    _, firsts = np.unique(ordered[:, SIGNATURE], return_index=True)
    return ordered[np.sort(firsts)]
