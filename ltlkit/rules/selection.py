"""Picks a few rules out of many, from nothing but each rule's price and the traces that it rejects.

A rulebook rejects a trace if any of its rules does. Its *score* is the sum of its rules' prices and
of a *misfit*, which is computed from how many traces of each class it rejects. Lower is better.

With 300 positive and 300 negative traces over ten atoms, and `label_entropy` as the misfit:

    rulebook                   rejects positives, negatives   misfit   prices   score
    no rule                              0          0          416       0       416
    G(a -> F b)                          0        140          297       10       307
    G(a -> F b), G !c                    0        300            0       17        17
    F d                                 90        200          375        5       380

`F d` rejects more negatives than the first rule does, but leaves the labels far less predictable.
This is why the misfit is an entropy and not a count of errors: it prefers a rule that is right
whenever it objects, and it needs no telling how many labels are wrong.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from math import log

import numpy as np
from numpy.typing import NDArray

from ltlkit.engine.layout import Numbers, Words
from ltlkit.logic.catalogue import built_in_templates, recognise
from ltlkit.logic.formula import BOOLEAN, Formula, Op
from ltlkit.native.binding import kernel
from ltlkit.native.threads import share_out, thread_count
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

Floats = NDArray[np.float64]
Misfit = Callable[[Floats, Floats], Floats]
"""Gives nats from the weights of the rejected traces: positive (*lost*) and negative (*caught*)."""

_NATS_PER_OPERATOR = 2.0
_NATS_PER_LEAF = 0.9
"""What it takes to say which of the operators a node has, or else that it is an atom."""
_NATS_FOR_A_LATE_START = 15
"""The surcharge on a rule that ignores the start of a trace; see `_starts_late`."""
_DISCOUNT_FOR_PROMISE = 0.5
"""The share of its price that is waived when ranking rules which do not pay for themselves yet."""
_LOOKAHEAD = 12
"""How many rules are added on trust, to see whether they pay together."""
_WORDS_PER_THREAD = 300_000
"""Fewer take no longer than waking a thread."""
_LEAST_GAIN = 1e-6
"""In nats. A smaller gain may be a rounding error, and taking it could loop for ever."""


def label_entropy(positives: float, negatives: float) -> Misfit:
    """Make the misfit for labelled traces: the nats needed to tell each label, given its verdict.

    The arguments are the total weights of the classes.
    """

    def entropy(first: Floats, second: Floats) -> Floats:
        return _x_log_x(first + second) - _x_log_x(first) - _x_log_x(second)

    def misfit(lost: Floats, caught: Floats) -> Floats:
        nats = entropy(lost, caught) + entropy(positives - lost, negatives - caught)
        # A rulebook that gets the classes the wrong way round predicts them too, but is useless.
        is_backwards = lost * negatives > caught * positives
        return np.where(is_backwards, entropy(np.array(positives), np.array(negatives)), nats)

    return misfit


def _x_log_x(values: Floats) -> Floats:
    product: Floats = values * np.log(np.maximum(values, 1e-300))
    return product


def description_length(rule: Formula, atoms: int) -> float:
    """Price a rule by the nats that it takes to spell it out, given this many atoms.

    A rule that fills a built-in template is spelt as that template's number and its fillings. So a
    familiar shape is cheaper than another of its size, and a patch that spoils the shape is dear.
    """

    def spelt_out(part: Formula, operands: list[float]) -> float:
        return sum(operands) + (_NATS_PER_OPERATOR if operands else _NATS_PER_LEAF + log(atoms))

    lengths = rule.fold(spelt_out)
    if known := recognise(rule):
        as_a_template = log(len(built_in_templates())) + sum(lengths[part] for part in known[1])
        return min(lengths[rule], as_a_template)
    return lengths[rule] + (_NATS_FOR_A_LATE_START if _starts_late(rule) else 0)


def _starts_late(rule: Formula) -> bool:
    """Tell whether a rule ignores the start of a trace, as G X a and b U G a do.

    People seldom mean that, but it is an easy way to overlook a few flipped cells.
    """
    if rule.op is Op.ALWAYS:
        return rule.args[0].op in (Op.NEXT, Op.WEAK_NEXT)
    return rule.op not in BOOLEAN and any(part.op is Op.ALWAYS for part in rule.subformulas())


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

    def add(self, rules: Iterable[Formula]) -> None:
        """Evaluate new rules, and keep the useful ones.

        A rule is dropped if it rejects no negative trace, or if an earlier one rejects the same
        traces at no higher price.
        """
        rows, prices = [], []
        for rule in rules:
            if rule in self._seen:
                continue
            self._seen.add(rule)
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


class Selector:
    """Searches for the rulebook of least score among the rules of a pool, which may grow.

    A rulebook is a list of rule numbers. Prices are multiplied by `price_factor`.
    """

    def __init__(self, pool: Pool, misfit: Misfit, price_factor: float = 1.0) -> None:
        self.pool, self.misfit, self.price_factor = pool, misfit, price_factor

    def score(self, chosen: Sequence[int]) -> float:
        """Add a rulebook's misfit and its prices, in nats. Lower is better."""
        misfit = self.misfit(*self.pool.weigh(self.pool.rejected_by(chosen)))
        return float(misfit + self.price_factor * self.pool.prices[list(chosen)].sum())

    def scores_with_one_more(self, chosen: Sequence[int]) -> Floats:
        """Score the rulebook with each rule of the pool added in turn."""
        pool = self.pool
        misfits = self.misfit(*pool.weigh_with_each(pool.rejected_by(chosen)))
        scores: Floats = misfits + self.price_factor * (
            pool.prices + pool.prices[list(chosen)].sum()
        )
        return scores

    def improve(self, chosen: Sequence[int] = (), *, in_pairs: bool = True) -> list[int]:
        """Add, swap and drop rules until no such change lowers the score.

        With `in_pairs`, also try to replace two rules at once, since two weak rules often stand
        where one right one should; and to replace one rule by several that are cheaper together.
        """
        best = self._completed(list(chosen))
        ahead = self.next_in_line(best, _LOOKAHEAD)
        best = min(([*best, *ahead[:count]] for count in range(len(ahead) + 1)), key=self.score)
        best_score = self.score(best)
        taken_out = 1
        while taken_out <= (2 if in_pairs else 1):
            is_better = False
            for gone in combinations(list(best), taken_out):
                if set(gone) <= set(best):
                    rest = [rule for rule in best if rule not in gone]
                    other = self._completed(rest)
                    if in_pairs and taken_out == 1:
                        other = min(other, self._completed_thriftily(rest), key=self.score)
                    if (score := self.score(other)) < best_score - _LEAST_GAIN:
                        best, best_score, is_better = other, score, True
            taken_out = 1 if is_better else taken_out + 1
        return best

    def _completed(self, chosen: list[int]) -> list[int]:
        """Add the rule that lowers the score most, for as long as there is one."""
        score = self.score(chosen)
        while self.pool.rules:
            scores = self.scores_with_one_more(chosen)
            best = int(scores.argmin())
            if scores[best] > score - _LEAST_GAIN:
                break
            chosen, score = [*chosen, best], scores[best]
        return chosen

    def _completed_thriftily(self, chosen: list[int]) -> list[int]:
        """Add the rule that gains most for each nat of its price, for as long as one gains.

        `_completed` would take one tangled rule that does the work of two plain ones.
        """
        while self.pool.rules:
            gains = self.score(chosen) - self.scores_with_one_more(chosen)
            best = int((gains / np.maximum(self.pool.prices, _LEAST_GAIN)).argmax())
            if gains[best] < _LEAST_GAIN:
                break
            chosen = [*chosen, best]
        return chosen

    def most_useful_first(self, chosen: Sequence[int]) -> list[Formula]:
        """Order a rulebook so that each rule is the best addition to those before it.

        `--max-rules` keeps the head of this list. A limit on the selection itself would instead
        fuse several rules into one that nobody can read.
        """
        ordered: list[int] = []
        while left := [rule for rule in chosen if rule not in ordered]:
            ordered.append(min(left, key=lambda rule: self.score([*ordered, rule])))
        return [self.pool.rules[rule] for rule in ordered]

    def within_size(self, chosen: list[int], max_size: int | None) -> list[int]:
        """Replace a rulebook that has over `max_size` nodes by the best one found that has not.

        Cutting its list short would waste the room that is left, and one large rule may do less
        than the small ones that fit in its place. So any rule of the pool may be taken.
        """
        if max_size is None:
            return chosen
        # Each rule but the first needs an `&` too.
        sizes, room = np.array([rule.tree_size + 1 for rule in self.pool.rules]), max_size + 1
        if sizes[chosen].sum() <= room:
            return chosen

        def filled(rules: list[int], per_node: bool) -> list[int]:
            while True:
                gains = self.score(rules) - self.scores_with_one_more(rules)
                gains[sizes > room - sizes[rules].sum()] = 0
                addition = int((gains / sizes if per_node else gains).argmax())
                if gains[addition] < _LEAST_GAIN:
                    return rules
                rules = [*rules, addition]

        best: list[int] = []
        while True:
            starts = [[], *([rule for rule in best if rule != gone] for gone in best)]
            rivals = (filled(start, per_node) for start in starts for per_node in (False, True))
            rival = min(rivals, key=self.score)
            if self.score(rival) > self.score(best) - _LEAST_GAIN:
                return best
            best = rival

    def within_count(self, chosen: list[int], most: int) -> list[int]:
        """Keep the `most` most useful rules, and swap them for others while the score falls."""
        best = [self.pool.rules.index(rule) for rule in self.most_useful_first(chosen)[:most]]
        while True:
            rests = ([rule for rule in best if rule != gone] for gone in best)
            rival = min(([*rest, *self.best_additions(rest, 1)] for rest in rests), key=self.score)
            if self.score(rival) > self.score(best) - _LEAST_GAIN:
                return best
            best = rival

    def extended(self, chosen: Sequence[int]) -> list[int]:
        """Only add rules, which is far quicker than `improve` for a long rulebook."""
        return self._completed(list(chosen))

    def best_additions(self, chosen: Sequence[int], count: int, discount: float = 0) -> list[int]:
        """List the rules that would do best as the next one, even if none would pay its price.

        `discount` is the share of its price that is waived for the added rule.
        """
        pool = self.pool
        scores = self.scores_with_one_more(chosen) - discount * self.price_factor * pool.prices
        order = np.argsort(scores, kind="stable")
        still_passing = pool.negatives & ~pool.rejected_by(chosen)
        catches_more = np.count_nonzero(pool.rejects & still_passing, axis=1) > 0
        best: list[int] = order[catches_more[order]][:count].tolist()
        return best

    def next_in_line(self, chosen: Sequence[int], count: int) -> list[int]:
        """Go on adding the most promising rule, whether it pays or not. Return those added.

        The fewer negative traces still pass, the more each one is worth. So several large rules
        may pay together although none does alone.
        """
        added: list[int] = []
        while len(added) < count:
            if not (best := self.best_additions([*chosen, *added], 1, _DISCOUNT_FOR_PROMISE)):
                break
            added += best
        return added
