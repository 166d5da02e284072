"""Finds patterns that are seen far less often than they would be if the columns were unrelated.

It starts from the patterns of one condition: a cell, an edge, or a longer span. Each level then
adds one cell to the best patterns so far. For G((a & b) -> X c), in 20,000 coin flips:

    pattern                   expected   seen   deficit in nats
    a, then !c                   3,750  2,500               236
    a and b, then !c             1,875      0             1,875

The counts are those of the run as it was recorded, so noise makes the deficits smaller. Nothing
here decides what is a rule; that is for `evidence.py`.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Annotated, NamedTuple

import numpy as np

from ltlkit.engine.layout import Numbers, Words
from ltlkit.native.binding import ANY, Where, kernel
from ltlkit.problem.cost import Floats
from ltlkit.rules.long_runs.conditions import Condition
from ltlkit.rules.long_runs.counts import TrueCounts
from ltlkit.rules.long_runs.patterns import (
    Pattern,
    Span,
    cell,
    conditions_in,
    length_of,
    opposite,
    pattern_of,
    steps_near,
)
from ltlkit.rules.long_runs.recording import LONGEST, Recording
from ltlkit.semantics.bits import Flags

_LONGEST_DELAY = 64
"""How far from a cell or an edge a second cell is looked for."""
_REACH_OF_A_SPAN, _REACH = 8, 3
"""How far from the ends of a longer span a second cell is looked for, and each further one."""
_RARE_SHARE = 0.4
"""A pair is a start of its own if it has less than this share of its rarer literal's steps."""
_GROWTH = 1.5
"""Each of the first spans is this many times as long as the one before."""
_BREADTHS = (900, 700, 500, 300, 150, 100, 50)
"""How many patterns each level keeps."""
_CHILDREN_OF_A_ROOT, _CHILDREN = 8, 3
_EFFORT_FOR_A_WAVEFORM = 3
"""The factor on those numbers. Rules about a circuit are larger, and no noise has to be found."""
_OF_ONE_KIND = 3
"""How many patterns with the same literals a level keeps. They differ only in their steps."""
_LEAST_GAIN = 6.0
"""In nats. A cell is added if it makes the pattern this much rarer than chance would."""
_NEARLY_NEVER = 0.05
"""Of a pattern that is seen this share of the expected times, it is enough to leave none."""
_LEAST_DEFICIT = 6.0
"""In nats. A pattern that is never seen has this deficit if it was expected so many times."""
_SUDDEN_FALL = 10
"""A span that is seen this many times less often than the one before may have a longest length."""
_MARGIN = LONGEST // 64 + 2
"""The words without a bit at both ends of a row, so that the kernel reads nothing beyond it."""


class Rare(NamedTuple):
    """A pattern, how often it was seen, and how often unrelated columns would show it."""

    pattern: Pattern
    seen: int
    expected: float
    deficit: float


def deficit(seen: Floats, expected: Floats) -> Floats:
    """Give the nats by which a Poisson count is too low, or 0 if it is not."""
    ratio = np.clip(seen / np.maximum(expected, 1e-9), 1e-300, 1)
    nats: Floats = expected * (1 - ratio + ratio * np.log(ratio))
    return nats


class Search:
    """A beam search over the first conditions of a recording."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._effort = _EFFORT_FOR_A_WAVEFORM if recording.sample.is_waveform else 1
        conditions = recording.conditions[: recording.first_conditions]
        flags = np.stack(recording.holds[: 2 * len(conditions)])
        padding = (0, 0), (8 * _MARGIN, 8 * _MARGIN + -((recording.width + 7) // 8) % 8)
        self._bits = np.pad(np.packbits(flags, axis=1, bitorder="little"), padding).view(np.uint64)
        self._scratch = np.zeros((3, self._bits.shape[1]), np.uint64)
        self._literals = np.arange(len(flags))
        columns = np.array([condition.column for condition in conditions]).repeat(2)
        self._same_column = columns[:, None] == columns
        self._may_precede = _for_each_pair(conditions, Condition.may_precede)
        self._may_join = _for_each_pair(conditions, Condition.is_an_alternative_to)
        self._may_join[1::2] = self._may_join[:, 1::2] = False
        self._shares = flags.sum(axis=1) / recording.steps
        self._staying = np.stack([self._chances_of_staying(one) for one in range(len(flags))])
        """For each literal, the chance that it holds so many steps after it did."""
        self._stretches_per_step = TrueCounts(recording, {}).stretches_per_step
        events = set(recording.sample.atoms) - recording.sample.derived
        self._is_an_event = np.isin(columns, list(events)) & (self._literals % 2 == 1)
        self._is_an_event &= recording.sample.events

    def rare_patterns(self) -> list[Rare]:
        """List the patterns of all levels, those with the greatest deficit first."""
        level = list(self._roots())
        found = {rare.pattern: rare for rare in level if rare.deficit}
        level = [rare for rare in (*level, *self._rare_pairs()) if rare.seen]
        for depth, breadth in enumerate(_BREADTHS):
            children = {
                child.pattern: child
                for parent in level
                for child in self._children(parent, is_a_root=depth == 0)
                if child.pattern not in found
            }
            best = most_varied(children.values(), breadth * self._effort)
            found |= {rare.pattern: rare for rare in best}
            level = [rare for rare in best if rare.seen]
        return sorted(found.values(), key=lambda rare: -rare.deficit)

    def _roots(self) -> Iterator[Rare]:
        """Yield each literal's edge and its ever longer spans, up to one that is never seen."""
        for literal in self._literals.tolist():
            edge = (cell(0, opposite(literal)), cell(1, literal))
            if seen := self._counts(edge, [])[0]:
                yield Rare(edge, seen, seen, 0)
            steps, before = 1, self._recording.steps
            while steps < LONGEST // 2 and before >= _LEAST_DEFICIT:
                span = (Span(0, steps, literal),)
                seen = self._counts(span, [])[0]
                is_sudden = seen < before / _SUDDEN_FALL
                yield Rare(span, seen, seen, _LEAST_DEFICIT if is_sudden else 0)
                steps, before = max(steps + 1, int(steps * _GROWTH)), seen

    def _rare_pairs(self) -> Iterator[Rare]:
        """Yield the pairs of literals at one step that are too rare to show in either alone."""
        cells = ((cell(0, literal),) for literal in range(len(self._literals)))
        seen = np.concatenate([self._counts(one, [0])[1] for one in cells])
        alone = np.minimum.outer(seen.diagonal(), seen.diagonal())
        is_rare = (seen < _RARE_SHARE * alone) & (seen > _LEAST_DEFICIT / _RARE_SHARE)
        pairs = np.argwhere(np.triu(is_rare & ~self._same_column))
        rarest_first = pairs[np.argsort(seen[*pairs.T], kind="stable")]
        for first, second in rarest_first[: _BREADTHS[0]].tolist():
            count = int(seen[first, second])
            yield Rare((cell(0, first), cell(0, second)), count, count, 0)

    def _children(self, parent: Rare, *, is_a_root: bool) -> Iterator[Rare]:
        """Yield the best patterns with one more cell, no two with the same column and sign."""
        pattern, reach = parent.pattern, _REACH
        if is_a_root:
            is_short = len(conditions_in(pattern)) == 1 and all(one.steps == 1 for one in pattern)
            reach = _LONGEST_DELAY if is_short else _REACH_OF_A_SPAN
        steps = np.array(steps_near(pattern, reach))
        seen = self._counts(pattern, steps)[1].astype(float)
        chances = self._chances(pattern, steps)
        expected = parent.expected * chances
        gains = deficit(seen, parent.seen * chances)
        is_the_last = (seen == 0) & (parent.seen < _NEARLY_NEVER * parent.expected)
        is_a_gain = (gains > _LEAST_GAIN) | is_the_last
        deficits = np.zeros_like(seen)
        deficits[is_a_gain] = deficit(seen[is_a_gain], expected[is_a_gain])
        best_steps = deficits.argmax(axis=0)
        best = deficits[best_steps, self._literals]
        for _ in range(self._effort * (_CHILDREN_OF_A_ROOT if is_a_root else _CHILDREN)):
            literal = int(best.argmax())
            if best[literal] < _LEAST_DEFICIT:
                return
            at = best_steps[literal], literal
            child = pattern_of([*pattern, cell(int(steps[at[0]]), literal)])
            # Slow signals are expected to meet for many steps, but in few stretches.
            stretches = expected[at] * self._stretches_per_step(child) if child else 0
            if child and stretches >= _LEAST_DEFICIT and length_of(child) <= LONGEST // 2:
                yield Rare(child, int(seen[at]), float(expected[at]), float(deficits[at]))
            best[self._same_column[literal] & (self._literals % 2 == literal % 2)] = 0

    def _chances(self, pattern: Pattern, steps: Numbers) -> Floats:
        """Give the chance of each literal at each step, if a column depends on itself alone.

        It is 0 for a cell that may not be added.
        """
        chances = np.tile(self._shares, (len(steps), 1))
        nearest: dict[int, Numbers] = {}
        for span in pattern:
            chances[self._clashes(span, steps)] = 0
        for span in pattern:
            distances = np.maximum(span.start - steps, steps - span.stop + 1).clip(0)
            rows = distances <= nearest.setdefault(span.condition, distances)
            nearest[span.condition] = np.minimum(distances, nearest[span.condition])
            staying = self._staying[span.literal, np.minimum(distances[rows], _LONGEST_DELAY)]
            chances[rows, span.literal] = np.where(distances[rows] > 0, staying, 0)
            chances[rows, opposite(span.literal)] = 1 - staying
        for span in pattern:
            # That two events never share a step is no news, nor that a column has one value.
            is_taken = (span.start <= steps) & (steps < span.stop)
            if self._is_an_event[span.literal]:
                chances[np.ix_(is_taken, self._is_an_event)] = 0
            chances[
                np.ix_(is_taken, self._same_column[span.literal] & ~self._may_join[span.literal])
            ] = 0
        return chances

    def _clashes(self, span: Span, steps: Numbers) -> Flags:
        """Flag the cells of a span's own column that may not come before it, or after it."""
        is_before, is_after = (steps < span.start)[:, None], (steps >= span.stop)[:, None]
        clashes: Flags = self._same_column[span.literal] & (
            (is_before & ~self._may_precede[:, span.literal])
            | (is_after & ~self._may_precede[span.literal])
        )
        return clashes

    def _chances_of_staying(self, literal: int) -> Floats:
        """Give the chance that a literal still holds at each delay.

        It is never below the literal's share, so that G(a -> X !a) shows as a deficit.
        """
        counts = self._counts((cell(0, literal),), range(_LONGEST_DELAY + 1))[1]
        known = counts[:, literal] + counts[:, opposite(literal)]
        chances: Floats = np.maximum(counts[:, literal] / known.clip(1), self._shares[literal])
        chances[0] = 1
        return chances

    def _counts(self, pattern: Pattern, steps: Sequence[int] | Numbers) -> tuple[int, Numbers]:
        """Count a pattern alone, and with each literal at each of these steps."""
        counts = np.empty((len(steps), len(self._bits)), np.int64)
        spans, steps = np.array(pattern, np.int64), np.asarray(steps, np.int64)
        alone = count_with_each_cell(self._bits, spans, steps, self._scratch, counts, _MARGIN)
        return alone, counts


def _for_each_pair(
    conditions: Sequence[Condition], relation: Callable[[Condition, Condition], bool]
) -> Flags:
    """Tabulate a relation between conditions, with a row and a column for each literal."""
    table = np.array([[relation(one, other) for other in conditions] for one in conditions])
    return table.repeat(2, axis=0).repeat(2, axis=1)


def most_varied(found: Iterable[Rare], count: int) -> list[Rare]:
    """Take the patterns with the greatest deficits, by turns for each literal that ends one.

    Otherwise the many variants of a frequent rule would crowd out a rare rule.
    """
    kinds: Counter[frozenset[tuple[int, bool]]] = Counter()
    endings: Counter[tuple[int, bool]] = Counter()
    ranked = []
    for rare in sorted(found, key=lambda rare: -rare.deficit):
        kinds[kind := frozenset((span.literal, span.steps > 1) for span in rare.pattern)] += 1
        if kinds[kind] <= _OF_ONE_KIND:
            last = max(rare.pattern, key=lambda span: span.stop).literal
            endings[ending := (last, len(conditions_in(rare.pattern)) == 1)] += 1
            ranked.append((endings[ending], rare))
    return [rare for _, rare in sorted(ranked, key=lambda pair: pair[0])[:count]]


@kernel
def count_with_each_cell(
    literals: Annotated[Words, ANY, ANY],
    spans: Annotated[Numbers, ANY, 3],
    steps: Annotated[Numbers, ANY],
    scratch: Annotated[Words, 3, "literals.shape[1]"],
    counts: Annotated[Numbers, "len(steps)", "len(literals)"],
    margin: Annotated[int, Where("margin > 0")],
) -> int:
    """Return how often the spans occur, and fill `counts` with how often with each further cell.

    `literals` has a row of bits for each literal, with `margin` empty words at both ends. The
    spans have to be shorter than those. The code is in search.c.
    """
    raise NotImplementedError
