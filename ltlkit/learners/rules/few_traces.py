"""Chooses among rules about signals when the traces are too few for their prices to do so.

Twenty traces admit thousands of rules that get every label right, and none of them pays. The
answer is then a plain rule that fits, or else the tests with the widest margins.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ltlkit.logic.formula import Formula, conjunction
from ltlkit.rules.driver import Driver
from ltlkit.rules.numbers.focus import focus_on
from ltlkit.rules.numbers.literals import is_plain
from ltlkit.rules.numbers.margins import by_margin
from ltlkit.rules.proposers.thresholds import AMPLE_EVIDENCE, FOCUS, LITTLE_MISFIT
from ltlkit.rules.selection import Selector

_NATS_BY_LUCK, _SHARE_BY_LUCK = 12, 1 / 3
"""The luckiest rule explains up to so many nats of random labels. A small sample does not hold that
many, so there an answer must explain this share of what it does hold."""
_PRICE_FOR_PERFECT_FITS = 1 / 4
"""The factor on all prices when looking for one rule without errors among few traces."""
_TUNED_FOR_FITS = 20
"""How many rules are tuned in that search."""


def for_few_traces(driver: Driver) -> tuple[Sequence[Formula], bool]:
    """Give a better answer than the driver's rules, if those may well fit by chance.

    Return its rules, and whether margins chose them. There are none if the driver's rules are to be
    trusted: they use an atom, or they gain much, or they are plain and fit the labels as well as
    the margins' tests do.
    """
    assert driver.tuner is not None
    standing = driver.standing
    rules = conjunction(standing.rules)
    is_plain_and_pays = is_plain(rules) and standing.gain > LITTLE_MISFIT
    is_convincing = is_plain_and_pays and standing.is_perfect
    if _has_an_atom(rules) or is_convincing or standing.gain >= AMPLE_EVIDENCE:
        return (), False
    tests, perfect = _widest_margins(driver), _cheapest_perfect_rule(driver)
    misfit_of_tests = _misfit_of(tests, driver)
    if perfect is not None:
        # Margins are blind to atoms, so they are no evidence against a rule that has one.
        is_smaller = perfect.tree_size < conjunction(tests).tree_size
        if not tests or _has_an_atom(perfect) or (is_smaller and misfit_of_tests > 0):
            return driver.tuner.tuned_in_turn([perfect], standing.objective), False
    if tests and is_plain_and_pays and standing.misfit <= misfit_of_tests:
        return (), False
    return tests, True


def beats_chance(rules: Sequence[Formula], driver: Driver) -> bool:
    """Tell whether rules explain more of the labels than luck would, were they random."""
    at_first = _misfit_of([], driver)
    explained = at_first - _misfit_of(rules, driver)
    return explained >= min(_NATS_BY_LUCK * len(rules), _SHARE_BY_LUCK * at_first)


def _widest_margins(driver: Driver) -> tuple[Formula, ...]:
    """Give the tests with the widest margins that are allowed, unless they are mere luck."""
    problem, empty = driver.problem, driver.standing.with_chosen(())
    sample, rng = empty.objective.sample, np.random.default_rng(problem.seed)
    focus = focus_on(sample, empty.goal, np.ones(len(sample), bool), FOCUS, rng)
    for tests in by_margin(focus, problem.signals) if focus else ():
        if tests == tests[: problem.max_rules] and problem.allows(conjunction(tests)):
            return tests if beats_chance(tests, driver) else ()
    return ()


def _cheapest_perfect_rule(driver: Driver) -> Formula | None:
    """Find one plain rule that gets every label right, even if it does not pay its price."""
    pool, empty = driver.standing.selector.pool, driver.standing.with_chosen(())
    lenient = Selector(pool, empty.objective.misfit, _PRICE_FOR_PERFECT_FITS)
    ranked = replace(empty, selector=lenient).contenders()
    driver.tune([rule for rule in ranked if is_plain(pool.rules[rule])][:_TUNED_FOR_FITS], empty)
    perfect = np.flatnonzero((pool.rejects == pool.negatives).all(axis=1))
    by_price = (pool.rules[rule] for rule in perfect[pool.prices[perfect].argsort()])
    return next(filter(is_plain, by_price), None)


def _misfit_of(rules: Sequence[Formula], driver: Driver) -> float:
    assert driver.tuner is not None
    goal = driver.standing.with_chosen(()).goal
    return float(goal.misfit_with(driver.tuner.violated(conjunction(rules))))


def _has_an_atom(rule: Formula) -> bool:
    return len(rule.atoms) > len(rule.comparisons)
