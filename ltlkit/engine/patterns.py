"""Grows *patterns*: conjunctions that hold at some step of negative traces, but not of positive.

G((a & b & X c) -> X X d) says that the pattern `a & b & X c & !X X d` never happens. Its *literals*
are stored formulas or their negations. No part of it is a rule: `a & b & X c` occurs in nearly all
traces of both classes. But that part holds at fewer *steps* of positive traces, which have it only
where `d` follows. So a beam search can find the pattern one literal at a time, if it counts steps
as well as traces. A pattern may also be *delayed* before it gets its next literal, which leads from
`a & G b` to `X X(a & G b) & !c`.

A pattern's *contrast* is the nats that it tells about the class of a trace, or of a step. Its
*lead* is the contrast on traces less its price, and its *promise* adds the contrast on steps. The
most promising patterns are extended by the largest formulas, and the many others by small ones.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from ltlkit.engine.kernels.tables import Tables
from ltlkit.engine.layout import LANES, LENGTH, ROTATION, Numbers, Words
from ltlkit.engine.store import Store
from ltlkit.logic.formula import Formula, Op
from ltlkit.native.binding import ANY, Record, Where, kernel
from ltlkit.problem.cost import Floats
from ltlkit.semantics.bits import Flags

_MOST_NODES_TO_GROW = 4
"""An extension is extended in turn only if its new literal's size and the number of earlier ones
add up to at most this. So a large literal comes first or last, and a pattern has up to four."""
_SMALL = 2
"""The formulas up to this size are tried together, as they fill few tiles."""
_RANK_FACTORS = np.array([1, 8, 8, 8])
"""With a delay of n steps, a pattern stands so many times further down the beam."""
_WORK_FOR_TRACES, _WORK_FOR_STEPS = 3, 6
"""What it takes to count each, for one row of a tile."""
_LEAST_SLOTS, _SLOTS_IN_ALL, _STARTS_PER_RULE = 8, 4096, 4
"""How many extensions of a pattern are kept for each size of literal: more in a narrow beam."""
_BATCH = 16
"""How many patterns the kernel holds the values of."""

_COLUMNS = SCORE, PARENT, CODE, SIGNATURE, LEAD = range(5)
"""The columns of an extension. A literal's code is twice the number of its stored formula, plus 1
if that is negated. Extensions that hold in the same traces have the same signature."""


class Pattern(NamedTuple):
    """The formulas that hold at one step, and those that fail there."""

    holding: list[Formula]
    failing: list[Formula]


class Findings(NamedTuple):
    """The outcome of a search."""

    patterns: list[Pattern]
    """Those that gain most as rules, the best first."""
    gain: float
    """What the first of them gains beyond its price, in nats."""
    lead: float
    """The highest lead of any pattern. Chance alone seldom gives one above 0."""


@dataclass(frozen=True)
class Evidence(Record):
    """What patterns are scored on."""

    by_block: Annotated[Words, ANY, 2]
    """For each block, the bits of the positive and of the negative traces that matter."""
    totals: Annotated[Numbers, 1, 4]
    """One row: the numbers of those positive and negative traces, and then of their steps."""
    stakes: Annotated[Floats, 1, 3]
    """One row: the nats for a positive trace that has the pattern, a negative one, and a node."""
    x_log_x: Annotated[Floats, "totals[0, 2:].sum() + 1"]


_Extensions = Annotated[Floats, "len(patterns)", ANY, len(_COLUMNS)]


@kernel
def extend_patterns(
    tables: Tables,
    evidence: Annotated[Evidence, Where("len(evidence.by_block) <= len(tables.blocks)")],
    stored: Annotated[Numbers, ANY, 2, Where("len(stored) <= tables.most_stored")],
    patterns: Annotated[Numbers, ANY, ANY, 2],
    first: int,
    stop: Annotated[int, Where("0 <= first <= stop <= len(stored)")],
    rules: Annotated[_Extensions, Where("rules.shape[1].bit_count() == 1")],
    starts: Annotated[_Extensions, Where("starts.shape[1].bit_count() <= 1")],
    values: Annotated[Words, ANY, "len(tables.alive)", Where("len(values) > 0")],
) -> None:
    """Extend each pattern by the stored formulas from `first` up to `stop`, and their negations.

    A pattern is a row of (code, delay). `rules[n]` gets the extensions of pattern n that gain most,
    and `starts[n]` the most promising. Each has 2 ** k slots, and a literal competes only for the
    slot of its last k bits. If `starts` has none, no steps are counted. `values` is scratch.
    """


class PatternSearch:
    """Searches among the traces that are flagged as positive and as negative.

    A trace counts once, however often it is repeated. `stakes` is as in `Evidence`.
    """

    def __init__(
        self, store: Store, classes: tuple[Flags, Flags], stakes: tuple[float, float, float]
    ) -> None:
        self._store, layout = store, store.engine.layout
        # With unknown cells, a pattern must hold for certain, which the low half of a word says.
        rotations = layout.blocks[:, ROTATION].astype(np.uint64)
        masks = np.column_stack([layout.bits_by_block(own) >> rotations for own in classes])
        steps = masks.repeat(layout.blocks[:, LENGTH], axis=0) & layout.alive[:, None]
        totals = np.array([np.bitwise_count(own).sum(axis=0) for own in (masks, steps)], np.int64)
        counts = np.arange(totals[1].sum() + 1)
        x_log_x = counts * np.log(np.maximum(counts, 1))
        self._evidence = Evidence(masks, totals.reshape(1, 4), np.array([stakes], float), x_log_x)

    def run(self, work: float, most: int) -> Findings:
        """Find the best patterns, with this work for each length of pattern and size of literal."""
        beam, seen, lead = np.zeros((1, 0, 2), np.int64), np.zeros(0), 0.0
        width = int(work // self._work_each(self._span(1), grows=False))
        found: list[tuple[float, list[list[int]]]] = []
        while len(beam):
            rules, starts = self._extensions(beam, work)
            lead = max(lead, *(float(own[:, LEAD].max(initial=0)) for own in (rules, starts)))
            rules = _ranked(rules)[:most]
            found += zip(rules[:, SCORE].tolist(), _extended(beam, rules).tolist(), strict=True)
            starts = _ranked(starts[~np.isin(starts[:, SIGNATURE], seen)])[:width]
            seen = np.concatenate([seen, starts[:, SIGNATURE]])
            beam = self._with_delays(_extended(beam, starts))[:width]
        found.sort(key=lambda one: -one[0])
        patterns = [self._pattern(literals) for _, literals in found[:most]]
        return Findings(patterns, found[0][0] if found else 0, lead)

    def _extensions(self, beam: Numbers, work: float) -> list[Floats]:
        """Extend as much of the beam as the work pays for. Return the rules and the starts."""
        largest, nothing = self._store.largest_size, np.zeros((0, len(_COLUMNS)))
        parts = [nothing], [nothing]
        for size in range(min(_SMALL, largest), largest + 1):
            span, grows = self._span(size), max(size, _SMALL) + beam.shape[1] <= _MOST_NODES_TO_GROW
            if not len(patterns := beam[: int(work // self._work_each(span, grows))]):
                continue
            for own, table in zip(parts, self._run_kernel(patterns, span, grows), strict=True):
                parents, slots = np.nonzero(table[..., SCORE] > -np.inf)
                own.append(table[parents, slots])
                own[-1][:, PARENT] = parents
        return list(map(np.concatenate, parts))

    def _run_kernel(self, patterns: Numbers, span: range, grows: bool) -> tuple[Floats, Floats]:
        engine, each = self._store.engine, self._work_each(span, grows)
        slots = min(max(_SLOTS_IN_ALL // len(patterns), _LEAST_SLOTS), 4 * span.stop)
        slots = 1 << slots.bit_length() - 1
        rules, starts = (
            np.full((len(patterns), own, len(_COLUMNS)), -np.inf)
            for own in (slots // _STARTS_PER_RULE, slots * grows)
        )
        given = engine.tables, self._evidence, self._store.facts

        def job(part: slice, _: object) -> int:
            own, values = patterns[part], np.empty((_BATCH, engine.words), np.uint64)
            extend_patterns(*given, own, span.start, span.stop, rules[part], starts[part], values)
            return each * len(own)

        engine.run_in_parallel(len(patterns), each, job)
        return rules, starts

    def _span(self, size: int) -> range:
        """Give the numbers of the stored formulas that are tried with those of this size."""
        first, stop = self._store.span(min(max(size, _SMALL), self._store.largest_size))
        return range(first if size > _SMALL else LANES, stop)

    def _work_each(self, span: range, grows: bool) -> int:
        """Estimate the work of extending one pattern by some stored formulas."""
        rows = self._store.engine.words * (span.stop // LANES - span.start // LANES + 1)
        return rows * (_WORK_FOR_TRACES + grows * _WORK_FOR_STEPS)

    def _with_delays(self, beam: Numbers) -> Numbers:
        """Mix delayed copies of its patterns into a beam, if X is allowed."""
        if Op.NEXT not in self._store.problem.operators:
            return beam
        ranks = np.arange(1, len(beam) + 1)[:, None] * _RANK_FACTORS
        rows, delays = np.divmod(np.argsort(ranks, axis=None, kind="stable"), len(_RANK_FACTORS))
        mixed: Numbers = beam[rows]
        mixed[..., 1] += delays[:, None]
        return mixed

    def _pattern(self, literals: list[list[int]]) -> Pattern:
        pattern = Pattern([], [])
        for delay, code in sorted((delay, code) for code, delay in literals):
            formula, is_negated = self._store.formula(code // 2), code % 2
            if is_negated and not delay:
                pattern.failing.append(formula)
                continue
            for op in [Op.NOT] * is_negated + [Op.NEXT] * delay:
                formula = op(formula)
            pattern.holding.append(formula)
        return pattern


def _extended(beam: Numbers, extensions: Floats) -> Numbers:
    """List the literals of each extension."""
    parents, codes = extensions[:, [PARENT, CODE]].T.astype(np.int64)
    return np.hstack([beam[parents], np.column_stack([codes, np.zeros_like(codes)])[:, None]])


def _ranked(extensions: Floats) -> Floats:
    """Sort extensions from the best, and keep only the first with each signature."""
    ordered = extensions[np.argsort(-extensions[:, SCORE], kind="stable")]
    _, firsts = np.unique(ordered[:, SIGNATURE], return_index=True)
    distinct: Floats = ordered[np.sort(firsts)]
    return distinct
