"""Finds a rulebook that tells positive from negative traces, however many labels are wrong.

Each round does three things, and repeats them for as long as the score falls:

1. It proposes new rules against the negative traces that the rulebook still accepts.
2. It selects again, among all proposals so far.
3. It changes one part of each selected rule, and of the most promising others.

The third step is how a large rule is found. G((a & X b) -> (c U (d & X a))) is far beyond
enumeration, but it implies G((a & X b) -> (c U d)), which is not. That rule rejects no positive
trace and some negative ones, so it is proposed; and then `d` grows into `d & X a`.

Below, a rulebook *loses* the positive traces that it rejects and *catches* the negative ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ltlkit.engine.growers.connectives import join, with_atoms
from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.problem.problem import Problem
from ltlkit.rules.proposers.enumerated import Proposer
from ltlkit.rules.proposers.shapes import prefer_precedence
from ltlkit.rules.selection import (
    Floats,
    Pool,
    Selector,
    description_length,
    label_entropy,
)

_LEAST_ROUNDS = 3
"""The third round reaches triggers and consequents of four nodes, over a dozen atoms."""
_WORTH_GOING_ON = 10
"""In nats, about the price of a small rule. A smaller gain is taken, but ends the search."""
_MOST_PASSES = 12
"""How often the selected rules are refined, at most, before new ones are proposed again."""
_MOST_RIVALS = 2
"""A selected rule is refined together with the runners-up for its place, up to this many in all."""
_NEWCOMERS_PER_ROUND = 3
"""Round n also refines (n + 1) times this many rules that are not selected yet."""
_MOST_NOISE, _NOISE_MARGIN = 0.04, 2
"""At most 4% of a class is put down to noise without a search; chance may double that."""
_LEAST_HARSH, _EXTRA_PER_POSITIVE = 3, 3.0
"""A rule is *harsh* if it alone loses at least so many traces. While a replacement is looked for,
each lost trace costs so many nats more; see `_without_harsh_rules`."""
_WEIGHT_IF_FLIPPED = 0.5
"""What a lost trace counts for if cells may have flipped; see `_misfit`."""
_LOWER_PRICES = (1 / 2, 1 / 4, 1 / 8, 1 / 32)
"""The factors on all prices that `ever_closer_fits` tries in turn."""


@dataclass(frozen=True)
class Rulebook:
    """Some selected rules, with their score."""

    rules: tuple[Formula, ...]
    """The most useful first, and within `--max-rules` and the finder's `max_size`."""
    score: float
    """In nats: the length of all selected rules, and of the labels given their verdicts."""

    @property
    def formula(self) -> Formula:
        return conjunction(self.rules)


class RuleFinder:
    """One search for a rulebook. It can be taken up again after any round.

    `max_size` bounds the plain conjunction of the rules that it gives. A learner that joins them
    with `as_one_formula` leaves it out, since that formula is smaller.
    """

    def __init__(self, problem: Problem, max_size: int | None = None) -> None:
        self._problem, self._max_size, sample = problem, max_size, problem.sample
        scale = len(sample) / problem.weights.sum()
        positive, negative = (
            float(problem.weights[problem.wanted == label].max(initial=1) * scale)
            for label in (True, False)
        )
        price = partial(description_length, atoms=len(sample.atoms))
        self._pool = pool = Pool(sample, price, (positive, negative))
        self._positives, self._negatives = map(float, pool.weigh(pool.positives | pool.negatives))
        self._entropy = label_entropy(self._positives, self._negatives)
        self._expects_flips = problem.uncertainty.flips > 0
        self._selector = Selector(pool, self._misfit)
        self._proposer = Proposer(problem, pool)
        self._chosen: list[int] = []
        self._doubted: set[int] = set()
        """The harsh rules whose replacement has been tried."""
        self._round, self._last_gain = 0, np.inf
        self.best = self._rulebook([])

    @property
    def explains_labels(self) -> bool:
        """Tell whether several rules are found that clearly say more than they cost."""
        gain = self._selector.score([]) - self.best.score
        return len(self.best.rules) > 1 and gain > _WORTH_GOING_ON

    def run(self, extra_rounds: int = 0) -> Iterator[Rulebook]:
        """Run rounds until only noise is left, or another round is unlikely to pay.

        Yield the best rulebook whenever it changes.
        """
        while True:
            has_paid = self._last_gain > _WORTH_GOING_ON
            if self._leaves_only_noise(self._chosen):
                # A second round may still find smaller rules that do the same.
                rounds = 2 if has_paid else 1
            else:
                rounds = self._round + 1 if has_paid else _LEAST_ROUNDS
            if self._round >= rounds + extra_rounds:
                return
            yield from self._run_round()

    def run_while_promising(self) -> Iterator[Rulebook]:
        """Run one more round, and the rest only if the sample then looks like one of rules.

        This is for learners that have other methods too, and call it once in each of their rounds.
        """
        if self._round == 0 or (self.best.rules and self._round < _LEAST_ROUNDS):
            yield from self._run_round()
        if self.explains_labels:
            yield from self.run()

    def ever_closer_fits(self) -> Iterator[Rulebook]:
        """Yield rulebooks at ever lower prices, so with more rules and fewer misclassified traces.

        This is for a `--max-loss` that the best rulebook exceeds. The extra rules may fit noise.
        """
        chosen, self._round = self._chosen, 0
        for factor in _LOWER_PRICES:
            selector = Selector(self._pool, self._selector.misfit, factor)
            for _ in range(_MOST_PASSES):
                if not self._is_perfect(chosen):
                    self._proposer.focus_on(chosen)
                    self._proposer.add_new_rules(chosen, self._round)
                earlier, chosen = chosen, self._refined(selector, chosen)
                if chosen == earlier:
                    break
            yield self._rulebook(chosen)

    def as_one_formula(self, rulebook: Rulebook) -> Formula:
        """Join the rules as compactly as the problem's operators allow, with its required atoms."""
        formula = join(Op.AND, rulebook.rules, self._problem.operators)
        return with_atoms(formula, self._problem.require, self._problem.operators)

    def _misfit(self, lost: Floats, caught: Floats) -> Floats:
        """Give the labels' entropy, with lost traces counting for less if cells have flipped.

        A flip turns a positive trace into one that breaks a rule, but often leaves telltale signs.
        At full weight, rules would be bent to spot those signs, and be wrong on clean traces.
        """
        return self._entropy(lost * _WEIGHT_IF_FLIPPED if self._expects_flips else lost, caught)

    def _run_round(self) -> Iterator[Rulebook]:
        """Propose, select and refine with the effort of this round, while the score falls."""
        at_the_start = self.best.score
        is_done = self._leaves_only_noise if self._round else self._is_perfect
        while True:
            before = self.best.score
            self._proposer.focus_on(self._chosen)
            if not is_done(self._chosen):
                self._proposer.add_new_rules(self._chosen, self._round)
                # A first answer, in case time runs out while the rules are refined.
                yield from self._take(self._selector.improve(self._chosen, in_pairs=False))
            # Flipped cells break all rules alike, so suspect flips if most rules lose traces.
            self._expects_flips |= len(self._losing_rules(1)) > max(len(self._chosen) / 2, 3)
            yield from self._take(self._refined(self._selector, self._chosen))
            yield from self._take(self._without_harsh_rules())
            if self.best.score > before - _WORTH_GOING_ON:
                break
        self._round, self._last_gain = self._round + 1, at_the_start - self.best.score

    def _take(self, chosen: list[int]) -> Iterator[Rulebook]:
        """Go on from this rulebook, and yield it, if it is the best so far."""
        if self._selector.score(chosen) < self.best.score:
            self._chosen, self.best = chosen, self._rulebook(chosen)
            yield self.best

    def _rulebook(self, chosen: Sequence[int]) -> Rulebook:
        fitting = self._selector.within_size(list(chosen), self._max_size)
        rules = self._selector.most_useful_first(fitting)[: self._problem.max_rules]
        rules = prefer_precedence(rules, self._problem.sample, self._problem.operators)
        return Rulebook(tuple(rules), self._selector.score(chosen))

    def _refined(self, selector: Selector, chosen: list[int]) -> list[int]:
        """Select, and try the neighbours of the promising rules, until nothing new turns up."""
        chosen = selector.improve(chosen, in_pairs=False)
        # A Declare constraint has no neighbours: they would be no Declare constraints.
        for _ in range(0 if self._problem.declare else _MOST_PASSES):
            known = len(self._pool.rules)
            for rule in chosen:
                others = [other for other in chosen if other != rule]
                rivals = selector.best_additions(others, min(self._round + 1, _MOST_RIVALS))
                self._proposer.add_neighbours(rivals, others, self._round)
            if not self._leaves_only_noise(chosen):
                newcomers = selector.next_in_line(chosen, _NEWCOMERS_PER_ROUND * (self._round + 1))
                self._proposer.add_neighbours(newcomers, chosen, self._round)
            if len(self._pool.rules) == known:
                break
            chosen = selector.improve(chosen, in_pairs=False)
        return selector.improve(chosen)

    def _without_harsh_rules(self) -> list[int]:
        """Start again without the rules that lose many traces, and return where that leads.

        Where `a` is rare, `G !a` does well in place of G(a -> F(b & F c)), and no small change
        leads from one to the other. The way leads through G(a -> F b), which catches fewer traces
        but loses none. So for a while, a lost trace costs extra.
        """
        harsh = self._losing_rules(_LEAST_HARSH, _MOST_NOISE)
        if self._expects_flips or harsh <= self._doubted:
            return self._chosen
        self._doubted |= harsh
        gentle = Selector(
            self._pool,
            lambda lost, caught: self._selector.misfit(lost, caught) + _EXTRA_PER_POSITIVE * lost,
        )
        rest = [rule for rule in self._chosen if rule not in harsh]
        self._proposer.extra_per_positive = _EXTRA_PER_POSITIVE
        self._proposer.add_new_rules(rest, self._round)
        rival = self._refined(gentle, rest)
        self._proposer.extra_per_positive = 0
        return min(map(self._selector.improve, (self._chosen, rival)), key=self._selector.score)

    def _losing_rules(self, least: int, least_share: float = 0) -> set[int]:
        """Find the selected rules that reject positive traces which all the others accept.

        A rule must lose at least `least` such traces, and `least_share` of the number that it alone
        catches. There are none if wrong labels would account for all that is lost.
        """
        pool, chosen = self._pool, self._chosen
        all_lost, all_caught = pool.weigh(pool.rejected_by(chosen))
        # Wrong labels would let as many negative traces pass.
        if all_lost <= _NOISE_MARGIN * (self._negatives - all_caught):
            return set()
        losing = set()
        for rule in chosen:
            others = pool.rejected_by(other for other in chosen if other != rule)
            lost, caught = map(float, pool.weigh(pool.rejects[rule] & ~others))
            if lost >= max(least, least_share * caught):
                losing.add(rule)
        return losing

    def _leaves_only_noise(self, chosen: Sequence[int]) -> bool:
        """Tell whether no more negative traces pass than noise would account for.

        The share of the positive traces that is lost shows how much noise there is.
        """
        lost, caught = self._pool.weigh(self._pool.rejected_by(chosen))
        noise = min(float(lost) / self._positives, _MOST_NOISE) if lost else 0.0
        return bool(self._negatives - caught <= _NOISE_MARGIN * noise * self._negatives)

    def _is_perfect(self, chosen: Sequence[int]) -> bool:
        return bool((self._pool.rejected_by(chosen) == self._pool.negatives).all())
