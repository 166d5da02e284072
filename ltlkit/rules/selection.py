"""Picks a few rules of the pool, from nothing but their prices and the columns that they reject.

A rulebook rejects a column if any of its rules does. Its *score* is its description length: the sum
of its rules' prices and of a *misfit*, which is computed from how many columns of each class it
rejects. Lower is better. problem/cost.py has a worked example.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ltlkit.problem.cost import Floats, Misfit
from ltlkit.rules.pool import Pool

_DISCOUNT_FOR_PROMISE = 0.5
"""The share of its price that is waived when ranking rules which do not pay for themselves yet."""
_LOOKAHEAD = 12
"""How many rules are added on trust, to see whether they pay together."""
_LEAST_GAIN = 1e-6
"""In nats. A smaller gain may be a rounding error, and taking it could loop for ever."""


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

    def most_useful_first(self, chosen: Sequence[int]) -> list[int]:
        """Order a rulebook so that each rule is the best addition to those before it.

        `--max-rules` keeps the head of this list. A limit on the selection itself would instead
        fuse several rules into one that nobody can read.
        """
        ordered: list[int] = []
        while left := [rule for rule in chosen if rule not in ordered]:
            ordered.append(min(left, key=lambda rule: self.score([*ordered, rule])))
        return ordered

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
