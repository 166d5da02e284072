"""The one loop that finds a rulebook, whatever its rules are about.

Each round does three things, and repeats them for as long as the score falls:

1. The proposers offer new rules against what the rulebook still gets wrong.
2. The rulebook is selected again, among all proposals so far.
3. Its rules, and the most promising others, are *refined*: their numbers are tuned, and the
   proposers offer their neighbours.

The third step is how a large rule is found. G((a & X b) -> (c U (d & X a))) is far beyond
enumeration, but it implies G((a & X b) -> (c U d)), which is not. That rule rejects no positive
trace and some negative ones, so it is proposed; and then `d` grows into `d & X a`.

When that stalls, rules that overlap are taken out together, and the proposers offer replacements.
Rounds go on, with more effort each, until no proposer wants another.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from ltlkit.logic.formula import Formula, conjunction
from ltlkit.problem.cost import Prices
from ltlkit.problem.problem import Problem
from ltlkit.rules.numbers.literals import has_only_levels
from ltlkit.rules.numbers.tuner import Tuner
from ltlkit.rules.objective import Labels, Objective
from ltlkit.rules.precedence import prefer_precedence
from ltlkit.rules.proposer import Proposer, Standing
from ltlkit.rules.selection import Selector


@dataclass(frozen=True)
class Settings:
    """The driver's constants. They were chosen on generated rulebooks and signals."""

    worth_going_on: float = 10
    """In nats, about the price of a small rule. A smaller gain is taken, but ends a round."""
    most_passes: int = 12
    """How often the rules are refined, at most, before new ones are proposed again."""
    rivals: int = 2
    """A chosen rule is refined with the runners-up for its place, up to this many in all."""
    newcomers: int = 3
    """Round n also offers the neighbours of (n + 1) times this many rules that are not chosen."""
    tuned: int = 7
    """How many of the best new rules are tuned, and as many again without a bound or a `diff`."""
    most_rules_in_pairs: int = 24
    """In a longer rulebook, no two rules are replaced at once, as the pairs are too many."""
    least_lost_if_harsh: int = 3
    """A rule is *harsh* only if it loses this many positive traces that the other rules accept."""
    lost_per_caught_if_harsh: float = 0.04
    """A harsh rule also loses at least this many for each negative trace that it alone catches."""
    extra_per_lost: float = 3.0
    """What each lost trace costs extra, in nats, while a harsh rule's replacement is sought."""
    most_rules_in_group: int = 3
    """How many overlapping rules are replaced at once, at most."""
    least_overlap: float = 0.1
    """A rule joins another's group if it catches this share of the traces that the other does."""
    tangled_size: int = 15
    """People seldom write a rule of this tree size, so a replacement is sought for it alone."""
    lower_prices: tuple[float, ...] = (1 / 2, 1 / 4, 1 / 8, 1 / 32)
    """The factors on all prices that `closer_fits` tries in turn."""


@dataclass(frozen=True)
class Rulebook:
    """Some selected rules, with their score."""

    rules: tuple[Formula, ...]
    """The most useful first, and within `--max-rules` and `--max-size`."""
    score: float
    """In nats: the prices of all selected rules, and their misfit."""

    @property
    def formula(self) -> Formula:
        return conjunction(self.rules)


class Driver:
    """One search for a rulebook. It can be taken up again after any round."""

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        proposers: Sequence[Proposer],
        tuner: Tuner | None = None,
        settings: Settings | None = None,
    ) -> None:
        self.problem, self.proposers, self.tuner = problem, proposers, tuner
        self.settings = settings or Settings()
        self._pool = objective.empty_pool(Prices.of(problem))
        self.standing = Standing(objective, Selector(self._pool, objective.misfit))
        """The best rulebook so far."""
        self._tuned: set[tuple[int, bytes]] = set()
        """Each rule that has been tuned, with the traces that the other rules rejected then."""
        self._doubted: set[int] = set()
        """The harsh rules whose replacement has been tried."""

    def run(self, extra_rounds: int = 0) -> Iterator[Rulebook]:
        """Run rounds until no proposer wants another, and then `extra_rounds` more.

        Yield the best rulebook whenever it changes.
        """
        while True:
            is_wanted = any(one.wants_round(self.standing) for one in self.proposers)
            if self.standing.round and not is_wanted:
                if extra_rounds == 0:
                    return
                extra_rounds -= 1
            yield from self.run_round()

    def run_round(self) -> Iterator[Rulebook]:
        """Propose, select and refine with the effort of this round, while the score falls."""
        least_gain = self.settings.worth_going_on * self.standing.selector.price_factor
        first_score = self.standing.score
        while True:
            before = self.standing
            self._propose(before)
            # A first answer, in case time runs out while the rules are refined.
            yield from self._take(self._selected(self.standing))
            # New rules are tuned beside the old rulebook, as the first answer is still too rough.
            self._tune_newcomers(before)
            yield from self._take(self._refined(self.standing))
            yield from self._take(self._without_harsh_rules())
            if self.standing.score > before.score - least_gain:
                yield from self._regroup()
            if self.standing.score > before.score - least_gain:
                break
        has_paid = self.standing.score < first_score - least_gain
        self.standing = replace(self.standing, round=self.standing.round + 1, has_paid=has_paid)

    def aim_at(self, objective: Objective, price_factor: float = 1.0) -> None:
        """Start again from round 0, with the same pool, but another misfit or other prices."""
        selector = Selector(self._pool, objective.misfit, price_factor)
        self.standing = Standing(objective, selector, self.standing.chosen)
        self._tuned.clear()

    def closer_fits(self) -> Iterator[Rulebook]:
        """Yield rulebooks at ever lower prices, so with more rules and fewer misclassified traces.

        This is for a `--max-loss` that the best rulebook exceeds. The extra rules may fit noise.
        """
        for factor in self.settings.lower_prices:
            self.aim_at(self.standing.objective, factor)
            list(self.run_round())
            yield self.rulebook()

    def add(self, rules: Iterable[Formula]) -> None:
        """Put the rules that are allowed in the pool."""
        problem, objective = self.problem, self.standing.objective
        # A proposer may look at the pool between two rules, so it must finish before that grows.
        self._pool.add(list(rules), lambda rule: problem.allows(rule) and objective.admits(rule))

    def rulebook(self, standing: Standing | None = None) -> Rulebook:
        """Give the best rules, or those of a standing: within the limits, tuned and plain."""
        problem, standing = self.problem, standing or self.standing
        fitting = standing.selector.within_size(list(standing.chosen), problem.max_size)
        ordered = standing.selector.most_useful_first(fitting)[: problem.max_rules]
        rules = list(map(standing.formula, ordered))
        if self.tuner:
            rules = self.tuner.tuned_in_turn(rules, standing.objective)
        if not problem.template:
            rules = prefer_precedence(rules, self._pool, problem.operators)
        return Rulebook(tuple(rules), standing.score)

    def _take(self, standing: Standing) -> Iterator[Rulebook]:
        """Go on from this rulebook, and yield it, if it is the best so far."""
        if standing.score < self.standing.score:
            self.standing = standing
            yield self.rulebook()

    def _propose(self, standing: Standing) -> None:
        if standing.is_perfect:
            return
        for proposer in self.proposers:
            self.add(proposer.new_rules(standing))

    def _selected(self, standing: Standing, *, thoroughly: bool = False) -> Standing:
        in_pairs = thoroughly and len(standing.chosen) <= self.settings.most_rules_in_pairs
        return standing.with_chosen(standing.selector.improve(standing.chosen, in_pairs=in_pairs))

    def _refined(self, standing: Standing) -> Standing:
        """Refine the promising rules and select again, until nothing new turns up."""
        settings, selector = self.settings, standing.selector
        standing = self._selected(standing)
        for _ in range(settings.most_passes):
            known = len(self._pool.rules)
            for rule in standing.chosen:
                others = standing.without(rule)
                if self.tuner:
                    self.tune([rule, *others.contenders()[: settings.rivals]], others)
                rivals = min(standing.round + 1, settings.rivals)
                self._vary(selector.best_additions(others.chosen, rivals), others)
            newcomers = settings.newcomers * (standing.round + 1)
            self._vary(selector.next_in_line(standing.chosen, newcomers), standing)
            if len(self._pool.rules) == known:
                break
            standing = self._selected(standing)
        return self._selected(standing, thoroughly=True)

    def _regroup(self) -> Iterator[Rulebook]:
        """Seek a replacement for each group of rules that may be pieces of one, or a tangle.

        G(a -> X c) and G(X b -> X c) are pieces of G((a | X b) -> X c). Neither grows into that
        while the other catches the traces that it would gain.
        """
        for group in self._doubtful_groups():
            standing, known = self.standing, len(self._pool.rules)
            others = standing.with_chosen(one for one in standing.chosen if one not in group)
            for proposer in self.proposers:
                self.add(proposer.replacements(group, others))
            if len(self._pool.rules) > known:
                yield from self._take(self._selected(others, thoroughly=True))

    def _doubtful_groups(self) -> Iterator[list[int]]:
        """Yield the groups to replace, from round 1 on. An empty rulebook gives an empty group."""
        if not self.standing.chosen:
            yield []
        if self.standing.round == 0:
            return
        for rule in self.standing.chosen:
            # The replacement of an earlier group may have taken this rule out.
            if rule in self.standing.chosen:
                is_tangled = self.standing.formula(rule).tree_size >= self.settings.tangled_size
                if len(group := self._group_of(rule)) > 1 or is_tangled:
                    yield group

    def _group_of(self, rule: int) -> list[int]:
        """List a chosen rule and those that share an atom with it, and part of its catch."""
        pool, chosen, most = self._pool, self.standing.chosen, self.settings.most_rules_in_group
        _, caught_by_both = pool.weigh(pool.rejects[list(chosen)] & pool.rejects[rule])
        least_overlap = self.settings.least_overlap * caught_by_both.max()
        closest = (-caught_by_both).argsort(kind="stable")[: 2 * most]
        overlapping = [chosen[n] for n in closest if caught_by_both[n] >= least_overlap]
        atoms = set(pool.rules[rule].atoms)
        return [other for other in overlapping if atoms & set(pool.rules[other].atoms)][:most]

    def _vary(self, rules: Iterable[int], others: Standing) -> None:
        """Add the neighbours of these rules to the pool."""
        for rule in rules:
            for proposer in self.proposers:
                self.add(proposer.neighbours(rule, others))

    def _tune_newcomers(self, standing: Standing) -> None:
        """Tune the best rules that are not chosen, and the best plain ones among them."""
        if self.tuner:
            best, count = standing.contenders(), self.settings.tuned
            plain = [rule for rule in best if has_only_levels(standing.formula(rule))]
            self.tune([*plain[:count], *best[:count]], standing)

    def tune(self, rules: Iterable[int], others: Standing) -> None:
        """Tune each rule on the traces that the others accept, and add the result to the pool."""
        assert self.tuner is not None
        rejected = others.rejected.tobytes()
        for rule in rules:
            if (rule, rejected) not in self._tuned:
                known = len(self._pool.rules)
                self.add([self.tuner.tuned(others.formula(rule), others.goal)])
                added = range(known, len(self._pool.rules))
                self._tuned |= {(one, rejected) for one in (rule, *added)}

    def _without_harsh_rules(self) -> Standing:
        """Start again without the rules that lose many traces, and return where that leads.

        Where `a` is rare, `G !a` does well in place of G(a -> F(b & F c)), and no small change
        leads from one to the other. The way leads through G(a -> F b), which catches fewer traces
        but loses none. So for a while, a lost trace costs extra.
        """
        standing, labels = self.standing, self.standing.objective
        if not isinstance(labels, Labels) or labels.lost_share < 1:
            return standing
        if (harsh := self._harsh_rules()) <= self._doubted:
            return standing
        self._doubted |= harsh
        gentler = replace(labels, extra_per_lost=self.settings.extra_per_lost)
        rest = tuple(rule for rule in standing.chosen if rule not in harsh)
        detour = Standing(gentler, Selector(self._pool, gentler.misfit), rest, standing.round)
        self._propose(detour)
        self._tune_newcomers(detour)
        return self._selected(standing.with_chosen(self._refined(detour).chosen), thoroughly=True)

    def _harsh_rules(self) -> set[int]:
        """Find the rules that lose many traces which the others accept, unless labels are wrong."""
        standing, settings = self.standing, self.settings
        all_lost, all_caught = standing.lost_and_caught
        _, negatives = standing.objective.totals
        # Wrong labels would let about as many negative traces pass.
        if all_lost <= 2 * (negatives - all_caught):
            return set()
        harsh = set()
        for rule in standing.chosen:
            lost, caught = standing.without(rule).lost_and_caught
            tolerated = settings.lost_per_caught_if_harsh * (all_caught - caught)
            if all_lost - lost >= max(settings.least_lost_if_harsh, tolerated):
                harsh.add(rule)
        return harsh
