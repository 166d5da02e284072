"""The pool: every rule that has been proposed, with its price and the evidence that it rejects.

The pool is a table of bits. It has a row for each rule, and a *column* for each trace of the
objective's sample: a labelled trace, a near miss, or a stretch of a long trace. Each rule is
evaluated once, and all selection then works on these bits.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ltlkit.engine.layout import Numbers, Words
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula
from ltlkit.native.binding import kernel
from ltlkit.native.threads import share_out, thread_count
from ltlkit.problem.cost import Floats
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

_WORDS_PER_THREAD = 300_000
"""Fewer take no longer than waking a thread."""


class Pool:
    """Proposed rules, each with the traces that it rejects. Rules are known by their numbers.

    With unknown cells, a rule rejects a trace only if it does whatever their values. `weights` is
    what a positive and a negative trace count for; an unlabelled trace is positive.
    """

    def __init__(
        self,
        sample: Sample,
        price_of: Callable[[Formula], float],
        weights: tuple[float, float] = (1.0, 1.0),
    ) -> None:
        self._price_of = price_of
        self._finder, self._count = ViolationFinder(sample), len(sample)
        self.weights = weights
        is_negative = np.array([label is False for label in sample.labels])
        self.positives, self.negatives = _packed(~is_negative), _packed(is_negative)
        self.rules: list[Formula] = []
        self.prices: Floats = np.zeros(0)
        self.rejects: Words = np.zeros((0, len(self.positives)), np.uint64)
        """For each rule, a bit for each trace."""
        self._seen: set[Formula] = set()
        self._least_price: dict[bytes, float] = {}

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
            row = _packed(self._finder.violated(rule))
            least = self._least_price.get(row.tobytes(), np.inf)
            if (row & self.negatives).any() and (own := self._price_of(rule)) < least:
                self._least_price[row.tobytes()] = own
                self.rules.append(rule)
                rows.append(row)
                prices.append(own)
        if rows:
            self.rejects = np.vstack([self.rejects, *rows])
            self.prices = np.concatenate([self.prices, prices])

    def rejected_by(self, chosen: Iterable[int]) -> Words:
        """Give the traces that at least one of these rules rejects."""
        rejected: Words = np.bitwise_or.reduce(self.rejects[list(chosen)], axis=0)
        return rejected

    def weigh(self, traces: Words) -> tuple[Floats, Floats]:
        """Sum the weights of the positive and of the negative traces, in each row of bits."""
        positive, negative = (
            np.bitwise_count(traces & own).sum(axis=-1) * weight
            for own, weight in zip((self.positives, self.negatives), self.weights, strict=True)
        )
        return positive, negative

    def weigh_with_each(self, traces: Words) -> tuple[Floats, Floats]:
        """Weigh these traces together with those that a rule rejects, for each rule in turn."""
        classes = np.stack([self.positives, self.negatives])
        others, counts = classes & ~traces, np.empty((len(self.rules), 2), np.int64)
        threads = min(thread_count(), 1 + self.rejects.size // _WORDS_PER_THREAD)
        share_out(
            len(counts),
            threads,
            lambda part, _: count_rejected(self.rejects[part], others, counts[part]),
        )
        counts += np.bitwise_count(classes & traces).sum(axis=1, dtype=np.int64)
        positive, negative = counts.T * np.array(self.weights)[:, None]
        return positive, negative

    def as_flags(self, traces: Words) -> Flags:
        """Unpack a row of bits into a flag for each trace."""
        return np.unpackbits(traces.view(np.uint8), count=self._count).view(np.bool_)


@kernel
def count_rejected(rejects: Words, traces: Words, counts: Numbers) -> None:
    """Count, for each row of `rejects`, its traces in each of the two rows of `traces`."""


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
