"""Finds rules with thresholds and time bounds that tell positive from negative traces.

It goes through ever richer kinds of rule, for as long as the labels are not explained:

1. rules about two literals, and tests of a signal's level in a window;
2. further rules about two literals that have a bound, rules with one more literal, and those of any
   shape that `rulebook` finds over the atoms and the best comparisons so far;
3. tests of a signal's slopes and bends, alone or as exceptions to a rule.

Each kind gets one or more *rounds*. A round proposes rules that would reject the negative traces
which the selected rules still accept. It tunes the most promising proposals, and selects a rulebook
again from the *pool* of all rules so far. A rule is passed around as its index in that pool.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.logic.templates import is_propositional
from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import Rulebook, RuleFinder
from ltlkit.rules.numbers.bounds import folded, with_one_operand_less
from ltlkit.rules.numbers.focus import Focus, Goal, focus_on
from ltlkit.rules.numbers.literals import literals_of
from ltlkit.rules.numbers.margins import by_margin
from ltlkit.rules.numbers.pairs import family_of, propose_pairs, propose_triples
from ltlkit.rules.numbers.prices import has_only_levels, price_with_numbers, without_bounds
from ltlkit.rules.numbers.round_numbers import rulers_of
from ltlkit.rules.numbers.tuner import Tuner
from ltlkit.rules.numbers.windows import propose_windows
from ltlkit.rules.selection import Floats, Pool, Selector, label_entropy
from ltlkit.semantics.bits import Bits, Flags

_FOCUS, _FOCUS_FOR_SHAPES = 200, 60
"""How many traces of each class the proposers see. There are far more tests of shape."""
_MOST_RANKED = 300
"""How many of the pool's best rules are looked at, to find the best of each family."""
_TUNED_PER_ROUND = 7
"""How many of the best new rules are tuned, and as many again without a bound or a `diff`."""
_DEADLINES_TUNED = 24
"""How many rules with a bound get a second chance, if the first rounds leave labels unexplained."""
_RIVALS = 2
"""A selected rule is tuned together with so many runners-up for its place."""
_GROWN_PER_ROUND = 2
"""How many rules, besides the selected ones, are tried with one more literal."""
_WORTH_GOING_ON = 5
"""In nats. The rounds of a kind end once a round gains less than this, or less misfit is left."""
_AMPLE_EVIDENCE = 30
"""In nats. A rulebook that gains this much is no lucky pick among millions of tests."""
_NATS_BY_LUCK, _SHARE_BY_LUCK = 12, 1 / 3
"""The luckiest rule explains up to so many nats of random labels. A small sample does not hold that
many, so there an answer must explain this share of what it does hold."""
_PRICE_FOR_PERFECT_FITS = 1 / 4
"""The factor on all prices when looking for one rule without errors among few traces."""
_TUNED_FOR_FITS = 20
"""How many rules are tuned in that search."""
_COMPARISONS_AS_ATOMS = 8
"""How many comparisons the search for rules of any shape gets. Each atom slows it down."""
_NATS_PER_LOST_TRACE = 20.0
"""What `strict_relations` charges. It is finite, so that a rule that nearly holds gets tuned."""
_LOWER_PRICES = (1 / 2, 1 / 4, 1 / 8, 1 / 32)
"""The factors on all prices that `ever_closer_fits` tries in turn."""

Proposer = Callable[[], Iterable[Formula]]


class SignalFinder:
    """Searches one labelled sample. It reads the numbers as they are, without their tolerance."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sample = sample = replace(problem.sample, tolerance={})
        self._rng = np.random.default_rng(problem.seed)
        self._price = partial(
            price_with_numbers, atoms=len(sample.atoms), signals=len(problem.signals)
        )
        weights = problem.weights * (len(sample) / problem.weights.sum())
        positive, negative = weights[problem.wanted], weights[~problem.wanted]
        self._pool = Pool(sample, self._price, (float(positive[0]), float(negative[0])))
        misfit = label_entropy(float(positive.sum()), float(negative.sum()))
        self._selector = Selector(self._pool, misfit)
        self._goal = Goal(misfit, weights, problem.wanted, np.zeros(len(sample), bool))
        self._rulers = rulers_of(sample)
        self._tuner = Tuner(sample, self._rulers, problem.allowed_operators, self._price)
        self._chosen: list[int] = []
        self._tuned: set[tuple[int, bytes]] = set()
        """Each rule that has been tuned, with the traces that the other rules rejected then."""

    def run(self) -> Iterator[Rulebook]:
        """Yield ever better rulebooks."""
        yield from self._rounds_of(self._pairs, self._levels)
        if self._sample.atoms or self._gain >= _AMPLE_EVIDENCE:
            yield from self._rounds_of(self._deadlines, once=True)
            yield from self._rounds_of(self._triples, self._grown)
            yield from self._rounds_of(self._of_any_shape, once=True)
        yield from self._rounds_of(self._shapes, self._exceptions)

    def strict_relations(self) -> tuple[Formula, ...]:
        """Find rules about a few literals that reject almost no positive trace.

        G((a & b) -> c) is found by adding a literal to G(a -> c), which rejects many. So the search
        starts with the usual misfit, and only then charges extra for each lost trace.
        """
        list(self._rounds_of(self._pairs))
        list(self._rounds_of(self._triples, self._grown))
        entropy = self._goal.misfit

        def strictly(lost: Floats, caught: Floats) -> Floats:
            return entropy(lost, caught) + _NATS_PER_LOST_TRACE * lost

        self._selector, self._goal = (
            Selector(self._pool, strictly),
            replace(self._goal, misfit=strictly),
        )
        self._tuned.clear()
        self._tune_and_select()
        list(self._rounds_of(self._pairs))
        return self.rulebook().rules

    def ever_closer_fits(self) -> Iterator[Rulebook]:
        """Yield rulebooks at ever lower prices, for a `--max-loss` that the best one exceeds."""
        for factor in _LOWER_PRICES:
            self._selector = Selector(self._pool, self._selector.misfit, factor)
            yield from self._rounds_of(self._pairs, self._shapes, self._exceptions)

    def for_few_traces(self) -> tuple[tuple[Formula, ...], bool]:
        """Give a better answer than the selected rules, if those may well fit by chance.

        Return its rules, and whether margins chose them. There are none if the selected rules are
        to be trusted: they use an atom, or they gain much, or they are plain and fit the labels as
        well as the margins' tests do.
        """
        rules = conjunction(self._pool.rules[rule] for rule in self._chosen)
        is_plain_and_pays = _is_plain(rules) and self._gain > _WORTH_GOING_ON
        is_convincing = is_plain_and_pays and self._misfit == 0
        if _has_an_atom(rules) or is_convincing or self._gain >= _AMPLE_EVIDENCE:
            return (), False
        tests, perfect = self._by_margin(), self._cheapest_perfect_rule()
        if perfect is not None:
            # Margins are blind to atoms, so they are no evidence against a rule that has one.
            vote = conjunction(tests)
            is_smaller = perfect.tree_size < vote.tree_size
            if not tests or _has_an_atom(perfect) or (is_smaller and self._misfit_of(vote) > 0):
                return self._tuned_in_turn([perfect]), False
        if tests and is_plain_and_pays and self._misfit <= self._misfit_of(conjunction(tests)):
            return (), False
        return tests, True

    def beats_chance(self, rules: Sequence[Formula]) -> bool:
        """Tell whether rules explain more of the labels than luck would, were they random."""
        at_first = self._selector.score([])
        explained = at_first - self._misfit_of(conjunction(rules))
        return explained >= min(_NATS_BY_LUCK * len(rules), _SHARE_BY_LUCK * at_first)

    def _by_margin(self) -> tuple[Formula, ...]:
        """Give the tests with the widest margins that are allowed, unless they are mere luck."""
        focus = self._focus([], _FOCUS)
        for tests in by_margin(focus, self._problem.signals) if focus else ():
            if tests == self._within_limits(tests) and self._is_allowed(conjunction(tests)):
                return tests if self.beats_chance(tests) else ()
        return ()

    def _cheapest_perfect_rule(self) -> Formula | None:
        """Find one plain rule that gets every label right, even if it does not pay its price."""
        pool = self._pool
        lenient = Selector(pool, self._selector.misfit, _PRICE_FOR_PERFECT_FITS)
        ranked = self._best_of_each_family([], lenient)
        self._tune([rule for rule in ranked if _is_plain(pool.rules[rule])][:_TUNED_FOR_FITS], [])
        perfect = np.flatnonzero((pool.rejects == pool.negatives).all(axis=1))
        by_price = (pool.rules[rule] for rule in perfect[pool.prices[perfect].argsort()])
        return next(filter(_is_plain, by_price), None)

    def _rounds_of(self, *proposers: Proposer, once: bool = False) -> Iterator[Rulebook]:
        """Propose, tune and select, for as long as that pays. Yield each better rulebook."""
        while self._misfit > _WORTH_GOING_ON * self._selector.price_factor or not self._chosen:
            before = self._selector.score(self._chosen)
            for proposer in proposers:
                self._pool.add(filter(self._is_allowed, proposer()))
            self._tune_and_select()
            gain = before - self._selector.score(self._chosen)
            if gain > 0:
                yield self.rulebook()
            if once or gain < _WORTH_GOING_ON * self._selector.price_factor:
                return

    def rulebook(self) -> Rulebook:
        """Give the selected rules, each with its numbers in the middle of what the others allow."""
        rules = self._within_limits(self._selector.most_useful_first(self._chosen))
        return Rulebook(self._tuned_in_turn(rules), self._selector.score(self._chosen))

    def refitted(self, whole: Problem) -> tuple[Formula, ...]:
        """Give the selected rules, tuned again on all traces if the search saw only a part."""
        rules = self.rulebook().rules
        return rules if whole is self._problem else SignalFinder(whole)._tuned_in_turn(rules)

    def _tuned_in_turn(self, rules: Sequence[Formula]) -> tuple[Formula, ...]:
        """Tune each rule in turn, on the traces that the others accept."""
        tuned = list(rules)
        for at, rule in enumerate(rules):
            others = conjunction(tuned[:at] + tuned[at + 1 :])
            tuned[at] = self._tuner.tuned(rule, self._goal_given(self._tuner.violated(others)))
        return tuple(map(self._folded, tuned))

    def _folded(self, rule: Formula) -> Formula:
        return shorter if self._is_allowed(shorter := folded(rule)) else rule

    def _tune_and_select(self) -> None:
        """Tune the best unselected rules. Then select and tune in turn, until nothing is new."""
        newcomers = self._best_of_each_family(self._chosen)
        plain = [rule for rule in newcomers if has_only_levels(self._pool.rules[rule])]
        self._tune([*plain[:_TUNED_PER_ROUND], *newcomers[:_TUNED_PER_ROUND]], self._chosen)
        while True:
            self._chosen, known = self._selector.improve(self._chosen), len(self._pool.rules)
            for rule in self._chosen:
                others = [other for other in self._chosen if other != rule]
                self._tune([rule, *self._best_of_each_family(others)[:_RIVALS]], others)
            if len(self._pool.rules) == known:
                return

    def _best_of_each_family(self, others: list[int], by: Selector | None = None) -> list[int]:
        """Rank the rules that could join the others, with one rule for each family.

        A *family* is a set of rules that differ only in their numbers.
        """
        best: dict[object, int] = {}
        for rule in (by or self._selector).best_additions(others, _MOST_RANKED):
            best.setdefault(family_of(self._pool.rules[rule]), rule)
        return list(best.values())

    def _tune(self, rules: Iterable[int], others: list[int]) -> None:
        """Tune each rule on the traces that `others` accept, and add the result to the pool."""
        rejected = self._rejected_by(others)
        for rule in rules:
            if (key := (rule, rejected.tobytes())) not in self._tuned:
                self._tuned.add(key)
                known = len(self._pool.rules)
                self._pool.add(
                    [self._tuner.tuned(self._pool.rules[rule], self._goal_given(rejected))]
                )
                self._tuned |= {(new, key[1]) for new in range(known, len(self._pool.rules))}

    def _pairs(self) -> list[Formula]:
        """Propose rules about two literals."""
        return self._about_literals(propose_pairs)

    def _deadlines(self) -> Iterator[Formula]:
        """Propose the best plain rules that have a bound, each tuned as if it were the only rule.

        With a rough threshold and a rough bound, even the true rule can rank too low to be tuned.
        """
        ranked = (self._pool.rules[rule] for rule in self._best_of_each_family([]))
        bounded = [rule for rule in ranked if _is_plain(rule) and not has_only_levels(rule)]
        alone = self._goal_given(self._rejected_by([]))
        for rule in bounded[:_DEADLINES_TUNED]:
            yield self._tuner.tuned(rule, alone)

    def _triples(self) -> list[Formula]:
        """Propose rules with two literals in their trigger."""
        return self._about_literals(propose_triples)

    def _about_literals(self, propose: Callable[..., list[Formula]]) -> list[Formula]:
        if not (self._literals and (focus := self._focus(self._chosen, _FOCUS))):
            return []
        operators = self._problem.allowed_operators
        return propose(focus, self._literals, self._rulers, operators, self._price)

    def _levels(self) -> list[Formula]:
        """Propose tests of a signal's level in a window."""
        return self._windows(self._focus(self._chosen, _FOCUS), of_shape=False)

    def _shapes(self) -> list[Formula]:
        """Propose tests of a signal's slopes and bends."""
        return self._windows(self._focus(self._chosen, _FOCUS_FOR_SHAPES), of_shape=True)

    def _windows(self, focus: Focus | None, *, of_shape: bool) -> list[Formula]:
        signals = self._problem.signals
        return propose_windows(focus, signals, self._price, of_shape=of_shape) if focus else []

    def _exceptions(self) -> Iterator[Formula]:
        """Propose `rule | test` for each selected rule, to spare the positive traces it rejects."""
        for rule in self._chosen:
            others = [other for other in self._chosen if other != rule]
            focus = self._focus(others, _FOCUS, among=self._rejected_by([rule]))
            if focus and focus.positives:
                for test in self._windows(focus, of_shape=False):
                    yield self._pool.rules[rule] | test

    def _grown(self) -> Iterator[Formula]:
        """Propose the most promising rules with one more literal in one of their conditions."""
        newcomers = self._best_of_each_family(self._chosen)[:_GROWN_PER_ROUND]
        for rule in [self._pool.rules[number] for number in (*self._chosen, *newcomers)]:
            operands = (arg for part in rule.subformulas() for arg in part.args)
            for condition in dict.fromkeys(filter(is_propositional, operands)):
                for literal in self._literals:
                    yield rule.replace({condition: condition & literal})
                    yield rule.replace({condition: condition | literal})

    def _of_any_shape(self) -> Iterator[Formula]:
        """Propose the rules that the search without numbers finds, with comparisons as atoms."""
        promising = [*self._chosen, *self._best_of_each_family(self._chosen)[:_TUNED_PER_ROUND]]
        rules = conjunction(without_bounds(self._pool.rules[rule]) for rule in promising)
        sample, bits = replace(self._sample, measures=None), Bits(self._sample)
        for comparison in rules.comparisons[:_COMPARISONS_AS_ATOMS]:
            sample = sample.with_cells(comparison, bits.cells(comparison))
        plain = replace(self._problem, sample=sample, signals=(), bounds=False, max_rules=None)
        for rulebook in RuleFinder(plain).run():
            for rule in rulebook.rules:
                yield (shorter := self._folded(rule))
                if shorter != rule:
                    # Lacking bounds, that search spells a window out, and in pieces.
                    others = conjunction(other for other in rulebook.rules if other != rule)
                    goal = self._goal_given(self._tuner.violated(others))
                    for pruned in with_one_operand_less(shorter):
                        yield self._tuner.tuned(pruned, goal)

    def _focus(self, others: list[int], most: int, among: Flags | None = None) -> Focus | None:
        """Draw up to `most` traces of each class, from those that `others` accept."""
        among = np.ones(len(self._sample), bool) if among is None else among
        goal = self._goal_given(self._rejected_by(others))
        return focus_on(self._sample, goal, among, most, self._rng)

    def _goal_given(self, rejected: Flags) -> Goal:
        return replace(self._goal, rejected=rejected)

    def _rejected_by(self, rules: list[int]) -> Flags:
        return self._pool.as_flags(self._pool.rejected_by(rules))

    def _is_allowed(self, rule: Formula) -> bool:
        operators = {part.op for part in rule.subformulas()} - {Op.ATOM}
        is_too_large = self._problem.max_size and rule.tree_size > self._problem.max_size
        return operators <= self._problem.allowed_operators and not is_too_large

    def _within_limits(self, rules: Sequence[Formula]) -> tuple[Formula, ...]:
        """Keep the first rules, as far as `--max-rules`, `--max-size` and `--operators` allow."""
        head = tuple(rules[: self._problem.max_rules])
        while len(head) > 1 and not self._is_allowed(conjunction(head)):
            head = head[:-1]
        return head

    @cached_property
    def _literals(self) -> list[Formula]:
        return list(filter(self._is_allowed, literals_of(self._sample, self._problem.signals)))

    def _misfit_of(self, rule: Formula) -> float:
        return float(self._goal.misfit_with(self._tuner.violated(rule)))

    @property
    def _misfit(self) -> float:
        return float(self._goal.misfit_with(self._rejected_by(self._chosen)))

    @property
    def _gain(self) -> float:
        """The nats that the selected rules save, after their prices."""
        return self._selector.score([]) - self._selector.score(self._chosen)


def _has_an_atom(rule: Formula) -> bool:
    return len(rule.atoms) > len(rule.comparisons)


def _is_plain(rule: Formula) -> bool:
    """Tell whether a rule has neither a `diff` nor a window that starts late."""
    starts_late = any(part.bound and part.bound.low for part in rule.subformulas())
    return not starts_late and not any(comparison.looks_back for comparison in rule.comparisons)
