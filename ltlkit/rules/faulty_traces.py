"""Finishes a search on labelled traces that may have flipped cells or faulty events.

The driver's misfit suits wrong labels. Faults in the traces need three more things:

- They mostly break positive traces. Selections that forgive some of those find the rules that the
  driver gave up on.
- They bend the rules, which `straighten` undoes.
- They break nearly every long trace. The rules are then sought on stretches of the traces.
"""

from dataclasses import replace

import numpy as np

from ltlkit.logic.formula import conjunction
from ltlkit.problem.noise.fit import is_saturated, part_of
from ltlkit.problem.noise.stretches import can_be_cut, stretches_of
from ltlkit.problem.noise.suspects import Suspects
from ltlkit.problem.overfit import CLEAR_GAIN
from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import Driver
from ltlkit.rules.objective import LOST_SHARE_IF_FLIPPED, Labels
from ltlkit.rules.plan import driver_for
from ltlkit.rules.proposer import Standing
from ltlkit.rules.selection import Selector
from ltlkit.rules.straighten import Rules, Straightener
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

_STEPS_JUDGED = 30_000
"""The noise model judges rules on about this many steps of a larger sample."""
_STRETCHES = 600
"""How many each of heads, middles and tails are drawn."""
_KNOWN_RULES = 60
"""So many of the pool's best rules may take the place of a bent one."""
_SELECTIONS = ((0.5, 1), (0.5, 2), (0.25, 2), (0.25, 4), (1, 3))
"""For each further selection: the share of the lost traces that counts, and a factor on prices."""
_SMALL_MISFIT_SHARE = 0.1
"""If a greater share of the traces does not fit, a true rule may not even have been proposed."""
_USUAL_LOST = 60
"""Bends pay in proportion to the lost traces, so with more than this many the prices rise too."""


def despite_faulty_traces(driver: Driver, *, may_be_luck: bool) -> Rules:
    """Give the most probable rules, once a driver has run. There are none if its own will do.

    If those `may_be_luck`, only stretches can give any.
    """
    problem, rng = driver.problem, np.random.default_rng(driver.problem.seed)
    sample, standing = problem.sample, driver.standing
    if can_be_cut(sample) and (problem.noisy or not standing.is_perfect):
        unseen = _unseen_in_stretches(driver.rulebook().rules, sample, rng)
        # The stretches of a trace that breaks `F a` have few a, and rules would spot just that.
        rest = sample.take(np.flatnonzero(~ViolationFinder(sample).violated(conjunction(unseen))))
        stretches = stretches_of(rest, _STRETCHES, rng)
        if len(set(stretches.labels)) > 1:
            on_stretches = driver_for(replace(problem, sample=stretches))
            on_stretches.add(standing.rules)
            list(on_stretches.run_round())
            found = on_stretches.standing
            if found.gain > CLEAR_GAIN and is_saturated(found.rules, sample):
                suspects = Suspects(stretches, is_diluted=True)
                local = _straightened(on_stretches, suspects)
                return _with_whole_trace_rules(local, unseen, problem, rng)
    if standing.is_perfect or may_be_luck or not standing.chosen:
        return ()
    suspects = Suspects(part_of(sample, _STEPS_JUDGED, rng), problem.seed)
    return _straightened(driver, suspects)


def _straightened(driver: Driver, suspects: Suspects) -> Rules:
    """Select again with more lenience or higher prices, and straighten the best results.

    If many traces do not fit, the driver runs one more round, and is left with that lenient misfit.
    """
    labels, pool = driver.standing.objective, driver.standing.selector.pool
    assert isinstance(labels, Labels)
    rejected = driver.standing.rejected
    price_factor = max((rejected & labels.is_positive).sum() / _USUAL_LOST, 1)
    misfit_share = (rejected == labels.is_positive).mean()
    starts = [driver.rulebook().rules]
    if misfit_share > _SMALL_MISFIT_SHARE and not suspects.is_diluted:
        driver.aim_at(replace(labels, lost_share=LOST_SHARE_IF_FLIPPED), price_factor)
        list(driver.run_round())
        starts.append(driver.rulebook().rules)
    for lost_share, factor in _SELECTIONS:
        forgiving = replace(labels, lost_share=lost_share)
        selector = Selector(pool, forgiving.misfit, factor * price_factor)
        chosen = tuple(selector.improve(in_pairs=False))
        starts.append(driver.rulebook(Standing(forgiving, selector, chosen)).rules)
    known = [pool.rules[rule] for rule in selector.best_additions([], _KNOWN_RULES)]
    return Straightener(driver.problem, suspects, known).best(starts)


def _unseen_in_stretches(rules: Rules, sample: Sample, rng: np.random.Generator) -> Rules:
    """Keep the rules that no stretch can break, such as `F a`."""
    finder = ViolationFinder(stretches_of(sample, _STRETCHES, rng))
    return tuple(rule for rule in rules if not finder.violated(rule).any())


def _with_whole_trace_rules(
    local: Rules, unseen: Rules, problem: Problem, rng: np.random.Generator
) -> Rules:
    """Join the rules from stretches with those that only whole traces show, within the limits."""
    if unseen:
        suspects = Suspects(part_of(problem.sample, _STEPS_JUDGED, rng), problem.seed)
        unseen = Straightener(problem, suspects, known=()).best([unseen])
    rules = (*local, *unseen)[: problem.max_rules]
    while len(rules) > len(local) and not problem.allows(conjunction(rules)):
        rules = rules[:-1]
    return rules
