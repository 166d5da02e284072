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
from ltlkit.logic.formula import Formula, Op
from ltlkit.native.binding import Record, kernel
from ltlkit.problem.cost import Floats
from ltlkit.semantics.bits import Flags
import os
_MOST_LITERALS = int(os.environ.get("ML",4))
_GROW = int(os.environ.get("GR",4))
_WORK_FOR_TRACES, _WORK_FOR_STEPS = 3, 6
_LEAST_SLOTS, _SLOTS_IN_ALL = 8, 4096
_RULE_SLOTS = 2

SCORE, PARENT, LITERAL, SIGNATURE, PRICE, CONTRAST = range(6)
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
    stakes: Floats
    """One row: the nats for a lost positive trace, for a caught negative one, and for a node."""
    x_log_x: Floats


@kernel
def extend_patterns(
    tables: Tables,
    evidence: Evidence,
    stored: Numbers,
    patterns: Numbers,
    first: int,
    stop: int,
    rules: Floats,
    starts: Floats,
    value: Words,
) -> None:
    """Extend each row of literals by each stored formula from `first` up to `stop`, and negation.

    `starts[n]` gets the extensions of pattern n with most contrast, and `rules[n]` those that gain
    most as rules. Each has 2 ** k slots, and a literal competes only for the slot of its last bits.
    `value` is working memory.
    """


class PatternSearch:
    """One beam search, on the traces that are flagged as positive and as negative."""

    def __init__(
        self, store: Store, classes: tuple[Flags, Flags], stakes: tuple[float, float, float]
    ) -> None:
        self._store = store
        layout = store.engine.layout
        # With unknown cells, a pattern must hold for certain, which the low half of a word says.
        rotations = layout.blocks[:, ROTATION].astype(np.uint64)
        masks = np.column_stack([layout.bits_by_block(own) >> rotations for own in classes])
        steps = masks.repeat(layout.blocks[:, LENGTH], axis=0) & layout.alive[:, None]
        totals = np.array([np.bitwise_count(own).sum(axis=0) for own in (masks, steps)], np.int64)
        counts = np.arange(totals[1].sum() + 1)
        x_log_x = counts * np.log(np.maximum(counts, 1))
        self._evidence = Evidence(masks, totals.reshape(1, 4), np.array([stakes]), x_log_x)
        self.lead = 0.0
        """The most that any pattern told about the class of a trace beyond its price, in nats."""

    def best(self, work: float, most: int) -> list[Pattern]:
        """Give the patterns that gain most as rules, with this work for each size of literal."""
        beam, seen = np.zeros((1, 0, 2), np.int64), np.zeros(0)
        found: list[tuple[float, list[int]]] = []
        while len(beam):
            rules, starts = self._extensions(beam, work)
            rules = _ranked(rules)[:most]
            found += zip(rules[:, SCORE].tolist(), _extended(beam, rules).tolist(), strict=True)
            starts = _ranked(starts[~np.isin(starts[:, SIGNATURE], seen)])
            width = int(work // self._work_each(self._store.span(1), False))
            starts = starts[:width]
            seen, beam = np.concatenate([seen, starts[:, SIGNATURE]]), _extended(beam, starts)
            delays = np.arange(int(os.environ.get("MD",3)) + 1)
            ranks = np.arange(1, len(beam) + 1)[:, None] * np.where(delays, 8, 1)
            rows, delay = np.divmod(np.argsort(ranks, axis=None, kind="stable")[:width], len(delays))
            beam = beam[rows]
            beam[..., 1] += delay[:, None]
        self.gain = max(found, default=(0,))[0]
        return [self._pattern(literals) for _, literals in sorted(found, reverse=True)[:most]]

    def _extensions(self, beam: Numbers, work: float) -> list[Floats]:
        """Extend as much of the beam as the work pays for, by the literals of each size."""
        store, length = self._store, beam.shape[1]
        parts: tuple[list[Floats], ...] = [np.zeros((0, 6))], [np.zeros((0, 6))]
        for size in range(min(2, store.largest_size), store.largest_size + 1):
            first, stop = store.span(size)
            span = (LANES if size <= 2 else first), stop
            grows = size + length <= _GROW and length + 1 < _MOST_LITERALS
            patterns = beam[: int(work // self._work_each(span, grows))]
            if not len(patterns):
                break
            for own, table in zip(parts, self._run(patterns, span, grows), strict=True):
                parents, slots = np.nonzero(table[..., SCORE] > -np.inf)
                rows = table[parents, slots]
                rows[:, PARENT] = parents
                self.lead = max(self.lead, (rows[:, CONTRAST] - rows[:, PRICE]).max(initial=0))
                own.append(rows)
        return list(map(np.concatenate, parts))

    def _run(self, patterns: Numbers, span: tuple[int, int], grows: bool) -> tuple[Floats, Floats]:
        engine = self._store.engine
        slots = min(max(_SLOTS_IN_ALL // len(patterns), _LEAST_SLOTS), 4 * span[1])
        slots = 1 << slots.bit_length() - 1
        starts = np.full((len(patterns), slots * grows, 6), -np.inf)
        rules = np.full((len(patterns), max(slots // 8, _RULE_SLOTS), 6), -np.inf)
        given, each = (engine.tables, self._evidence, self._store.facts), self._work_each(span, grows)

        def job(part: slice, _: object) -> int:
            value = np.empty(engine.words, np.uint64)
            extend_patterns(*given, patterns[part], *span, rules[part], starts[part], value)
            return each * len(patterns[part])

        engine.run_in_parallel(len(patterns), each, job)
        return rules, starts

    def _work_each(self, span: tuple[int, int], grows: bool) -> int:
        """Estimate the work of extending one pattern by some stored formulas."""
        tiles = (span[1] - 1) // LANES - span[0] // LANES + 1
        return (_WORK_FOR_TRACES + grows * _WORK_FOR_STEPS) * self._store.engine.words * max(tiles, 1)

    def _pattern(self, literals: list[int]) -> Pattern:
        pattern = Pattern([], [])
        for delay, code in sorted((delay, code) for code, delay in literals):
            formula, is_negated = self._store.formula(code // 2), code % 2
            if is_negated and delay:
                formula, is_negated = ~formula, False
            for _ in range(delay):
                formula = Op.NEXT(formula)
            (pattern.failing if is_negated else pattern.holding).append(formula)
        return pattern


def _extended(beam: Numbers, extensions: Floats) -> Numbers:
    """List the literals of each extension."""
    parents, literals = extensions[:, [PARENT, LITERAL]].T.astype(np.int64)
    return np.hstack([beam[parents], np.column_stack([literals, 0 * literals])[:, None]])


def _ranked(extensions: Floats) -> Floats:
    """Sort extensions from the best, and keep only the first of those with the same counts."""
    ordered = extensions[np.argsort(-extensions[:, SCORE], kind="stable")]
    _, firsts = np.unique(ordered[:, SIGNATURE], return_index=True)
    return ordered[np.sort(firsts)]
