"""The pool: every rule that has been proposed, with its price and the evidence that it rejects.

The pool is a table of bits. It has a row for each rule, and a *column* for each trace of the
objective's sample, such as a labelled trace or a near miss, or for each near miss in a long run.
Each rule is evaluated once, and all selection then works on these bits.
"""

from collections.abc import Callable, Iterable
from typing import Annotated, NamedTuple

import numpy as np

from ltlkit.engine.layout import Numbers, Words
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula
from ltlkit.native.binding import ANY, Where, kernel
from ltlkit.problem.cost import Floats
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

_TALLIES_KEPT = 4
"""Selection keeps coming back to one rulebook, from others that lack a rule or two of it."""


class _Tally(NamedTuple):
    """For each rule, how many of some positive and of some negative traces it rejects."""

    traces: Words
    """A row of bits for the positive traces that are counted, and one for the negative ones."""
    counts: Numbers
    """By class and rule. A last column of zeros stands for no rule at all."""


class Columns(NamedTuple):
    """The evidence, as a pool needs it: which columns are negative, and which a rule rejects."""

    is_negative: Flags
    rejected_by: Callable[[Formula], Flags]

    @classmethod
    def of(cls, sample: Sample) -> "Columns":
        """Make a column of each trace."""
        is_negative = np.array([label is False for label in sample.labels], bool)
        return cls(is_negative, ViolationFinder(sample).violated)


class Pool:
    """Proposed rules, each with the traces that it rejects. Rules are known by their numbers.

    With unknown cells, a rule rejects a trace only if it does whatever their values. `weights` is
    what a positive and a negative trace count for; an unlabelled trace is positive.
    """

    def __init__(
        self,
        columns: Sample | Columns,
        price_of: Callable[[Formula], float],
        weights: tuple[float, float] = (1.0, 1.0),
    ) -> None:
        self._price_of = price_of
        is_negative, self._rejected_by = (
            Columns.of(columns) if isinstance(columns, Sample) else columns
        )
        self._count = len(is_negative)
        self.weights = weights
        self.positives, self.negatives = _packed(~is_negative), _packed(is_negative)
        self._classes = np.stack([self.positives, self.negatives])
        self.rules: list[Formula] = []
        self.prices: Floats = np.zeros(0)
        self.rejects: Words = np.zeros((0, len(self.positives)), np.uint64)
        """For each rule, a bit for each trace."""
        self._by_rule, self._by_word = self.rejects, self.rejects.T.copy()
        """The same table and its transpose, both with room for more rules."""
        self._tallies = [_Tally(np.zeros_like(self._classes), np.zeros((2, 1), np.int64))]
        self._numbers: dict[Formula, int] = {}
        self._seen: set[Formula] = set()
        self._least_price: dict[bytes, float] = {}
        """For each row of bits, the price of the cheapest rule that has it."""

    def add(
        self, rules: Iterable[Formula], is_allowed: Callable[[Formula], bool] = lambda _: True
    ) -> None:
        """Evaluate new rules, and keep the useful ones.

        A rule is dropped if it rejects no negative trace, or if an earlier one rejects the same
        traces at no higher price.
        """
        rows, prices = [], []
        for rule in rules:
            if rule in self._seen:
                continue
            self._seen.add(rule)
            if not is_allowed(rule):
                continue
            row = self.row_of(rule)
            least = self._least_price.get(row.tobytes(), np.inf)
            if (row & self.negatives).any() and (price := self._price_of(rule)) < least:
                self._least_price[row.tobytes()] = price
                self._numbers[rule] = len(self.rules)
                self.rules.append(rule)
                rows.append(row)
                prices.append(price)
        if rows:
            self._append(np.array(rows))
            self.prices = np.concatenate([self.prices, prices])

    def _append(self, rows: Words) -> None:
        first, stop = len(self.rejects), len(self.rejects) + len(rows)
        if stop > len(self._by_rule):
            self._by_rule = np.zeros((2 * stop, rows.shape[1]), np.uint64)
            self._by_word = np.zeros(self._by_rule.shape[::-1], np.uint64)
            first, rows = 0, np.vstack([self.rejects, rows])
        self._by_rule[first:stop], self._by_word[:, first:stop] = rows, rows.T
        self.rejects = self._by_rule[:stop]

    def row_of(self, rule: Formula) -> Words:
        """Give the traces that a rule rejects, whether or not it is in the pool."""
        if (number := self._numbers.get(rule)) is None:
            return _packed(self._rejected_by(rule))
        row: Words = self.rejects[number]
        return row

    def rejected_by(self, chosen: Iterable[int]) -> Words:
        """Give the traces that at least one of these rules rejects."""
        rejected: Words = np.bitwise_or.reduce(self.rejects[list(chosen)], axis=0)
        return rejected

    def weigh(self, traces: Words) -> tuple[Floats, Floats]:
        """Sum the weights of the positive and of the negative traces, in each row of bits."""
        counts = np.bitwise_count(traces[..., None, :] & self._classes).sum(axis=-1)
        return counts[..., 0] * self.weights[0], counts[..., 1] * self.weights[1]

    def weigh_with_each(self, traces: Words) -> tuple[Floats, Floats]:
        """Weigh these traces together with those that a rule rejects, for each rule in turn.

        One more entry at the end has the weights of these traces alone.
        """
        given = self._classes & traces
        counts = self._tally(self._classes & ~traces).counts
        positives, negatives = np.bitwise_count(given).sum(axis=1).tolist()
        return (counts[0] + positives) * self.weights[0], (counts[1] + negatives) * self.weights[1]

    def _tally(self, traces: Words) -> _Tally:
        """Count what each rule rejects of these traces, starting from the nearest recent tally.

        A rule more or less changes few words of a rulebook's row, and only those are read.
        """
        differences = [np.count_nonzero(known.traces != traces) for known in self._tallies]
        changed_words = min(differences)
        known = self._tallies.pop(differences.index(changed_words))
        old, new = known.counts.shape[1] - 1, len(self.rejects)
        if changed_words or old < new:
            counts = np.zeros((2, new + 1), np.int64)
            counts[:, : old + 1] = known.counts
            recount(self._by_word, known.traces, traces, counts, 0, old)
            if old < new:
                recount(self._by_word, np.zeros_like(traces), traces, counts, old, new)
            self._tallies.append(known)
            known = _Tally(traces, counts)
        self._tallies = [*self._tallies, known][-_TALLIES_KEPT:]
        return known

    def as_flags(self, traces: Words) -> Flags:
        """Unpack a row of bits into a flag for each trace."""
        return np.unpackbits(traces.view(np.uint8), count=self._count).view(np.bool_)


@kernel
def recount(
    by_word: Annotated[Words, ANY, ANY],
    before: Annotated[Words, 2, "len(by_word)"],
    after: Annotated[Words, 2, "len(by_word)"],
    counts: Annotated[Numbers, 2, ANY],
    first: int,
    stop: Annotated[int, Where("0 <= first <= stop <= min(by_word.shape[1], counts.shape[1])")],
) -> None:
    """Turn the counts of a tally of the traces `before` into those `after`.

    Only the rules from `first` up to `stop` are counted. The code is in pool.c.
    """


def _packed(flags: Flags) -> Words:
    """Pack a flag for each trace into whole words."""
    padded = np.zeros(-(-len(flags) // 64) * 64, bool)
    padded[: len(flags)] = flags
    return np.packbits(padded).view(np.uint64)


def family_of(rule: Formula) -> tuple[object, ...]:
    """Make a key that is equal for rules that differ only in their numbers."""

    def outline(part: Formula) -> object:
        if isinstance(part.name, Comparison):
            return part.name.left, part.name.comparator
        return part.op, part.name, part.bound and part.bound.timed

    return tuple(map(outline, rule.subformulas()))
