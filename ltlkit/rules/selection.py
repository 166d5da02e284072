"""Picks a few rules of the pool, from nothing but their prices and the columns that they reject.

A rulebook rejects a column if any of its rules does. Its *score* is its description length: the sum
of its rules' prices and of a *misfit*, which is computed from how many columns of each class it
rejects. Lower is better. problem/cost.py has a worked example.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ltlkit.engine.layout import Words
from ltlkit.problem.cost import Floats, Misfit
from ltlkit.rules.pool import Pool

_DISCOUNT_FOR_PROMISE = 0.5
"""The share of its price that is waived when ranking rules which do not pay for themselves yet."""
_LOOKAHEAD = 12
"""How many rules are added on trust, to see whether they pay together."""
_LEAST_GAIN = 1e-6
"""In nats. A smaller gain may be a rounding error, and taking it could loop for ever."""
_MISFITS_KEPT = 256
"""Each try at replacing a rule mostly leads back to the same rulebook, and is soon made again."""


class Selector:
    """Searches for the rulebook of least score among the rules of a pool, which may grow.

    A rulebook is a list of rule numbers. Prices are multiplied by `price_factor`.
    """

    def __init__(self, pool: Pool, misfit: Misfit, price_factor: float = 1.0) -> None:
        self.pool, self.misfit, self.price_factor = pool, misfit, price_factor
        self._recent: dict[tuple[bytes, int], Floats] = {}

    def score(self, chosen: Sequence[int]) -> float:
        """Add a rulebook's misfit and its prices, in nats. Lower is better."""
        misfit = self.misfit(*self.pool.weigh(self.pool.rejected_by(chosen)))
        return float(misfit + self.price_factor * self.pool.prices[list(chosen)].sum())

    def scores_with_one_more(self, chosen: Sequence[int]) -> Floats:
        """Score the rulebook with each rule of the pool added in turn."""
        pool = self.pool
        misfits = self._misfits(pool.rejected_by(chosen))[:-1]
        scores: Floats = misfits + self.price_factor * (
            pool.prices + pool.prices[list(chosen)].sum()
        )
        return scores

    def _misfits(self, rejected: Words) -> Floats:
        """Give the misfit if each rule in turn rejects its traces too, and lastly if none does."""
        key = rejected.tobytes(), len(self.pool.rules)
        # Taken out and put back, so that the one that is dropped has been idle longest.
        misfits = self._recent.pop(key, None)
        if misfits is None:
            misfits = self.misfit(*self.pool.weigh_with_each(rejected))
        self._recent[key] = misfits
        if len(self._recent) > _MISFITS_KEPT:
            del self._recent[next(iter(self._recent))]
        return misfits

    def improve(self, chosen: Sequence[int] = (), *, in_pairs: bool = True) -> list[int]:
        """Add, swap and drop rules until no such change lowers the score.

        With `in_pairs`, also try to replace two rules at once, since two weak rules often stand
        where one right one should; and to replace one rule by several that are cheaper together.
        """
        best, _ = self._completed(list(chosen))
        ahead = self.next_in_line(best, _LOOKAHEAD)
        best = min(([*best, *ahead[:count]] for count in range(len(ahead) + 1)), key=self.score)
        best_score = self.score(best)
        taken_out = 1
        while taken_out <= (2 if in_pairs else 1):
            is_better = False
            for gone in combinations(list(best), taken_out):
                if set(gone) <= set(best):
                    rest = [rule for rule in best if rule not in gone]
                    for is_thrifty in (False, True) if in_pairs and taken_out == 1 else (False,):
                        other, score = self._completed(rest, is_thrifty=is_thrifty)
                        if score < best_score - _LEAST_GAIN:
                            best, best_score, is_better = other, score, True
            taken_out = 1 if is_better else taken_out + 1
        return best

    def _completed(self, chosen: list[int], *, is_thrifty: bool = False) -> tuple[list[int], float]:
        """Add the rule that lowers the score most, for as long as there is one. Give the score too.

        That may be one tangled rule which does the work of two plain ones. So if `is_thrifty`, add
        the rule that gains most for each nat of its price.
        """
        pool, rejected = self.pool, self.pool.rejected_by(chosen)
        prices = self.price_factor * pool.prices
        misfit = self._misfits(rejected)[-1]
        while pool.rules:
            gains = misfit - prices - (misfits := self._misfits(rejected)[:-1])
            best = int((gains / np.maximum(prices, _LEAST_GAIN) if is_thrifty else gains).argmax())
            if not gains[best] >= _LEAST_GAIN:
                break
            chosen, rejected, misfit = [*chosen, best], rejected | pool.rejects[best], misfits[best]
        return chosen, float(misfit + prices[chosen].sum())

    def most_useful_first(self, chosen: Sequence[int]) -> list[int]:
        """Order a rulebook so that each rule is the best addition to those before it.

        `--max-rules` keeps the head of this list. A limit on the selection itself would instead
        fuse several rules into one that nobody can read.
        """
        pool, left, ordered = self.pool, list(chosen), list[int]()
        while left:
            misfits = self.misfit(*pool.weigh(pool.rejected_by(ordered) | pool.rejects[left]))
            ordered.append(left.pop((misfits + self.price_factor * pool.prices[left]).argmin()))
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
        return self._completed(list(chosen))[0]

    def best_additions(self, chosen: Sequence[int], count: int, discount: float = 0) -> list[int]:
        """List the rules that would do best as the next one, even if none would pay its price.

        `discount` is the share of its price that is waived for the added rule.
        """
        pool, rejected = self.pool, self.pool.rejected_by(chosen)
        _, caught = pool.weigh_with_each(rejected)
        useful = np.flatnonzero(caught[:-1] > caught[-1])
        prices = (1 - discount) * self.price_factor * pool.prices[useful]
        order = np.argsort(self._misfits(rejected)[useful] + prices, kind="stable")
        best: list[int] = useful[order[:count]].tolist()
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
