"""Finds a conjunction of rules, each by enumeration on the traces that the earlier ones accept.

A rule such as G((a & b) -> X X c) has no smaller formula that leads to it, so local search cannot
add it. Here the first rule accepts the positives and rejects as many negatives as it can. Those
are then *settled* and peeled off, and the next rule has to deal only with the rest. With the
classes swapped, the same gives a disjunction.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.growers.connectives import join, with_atoms
from ltlkit.logic.formula import Formula, Op
from ltlkit.problem.problem import Problem

_LEAST_SHARE = 0.25
"""A rule has to settle this share of the remaining traces; less may well be chance. That also
keeps the number of rules logarithmic in the number of traces."""
_WORK_GROWTH_PER_SIZE = 5
"""How many times as much work it usually takes to enumerate one size further."""


def peel_rules(problem: Problem, label: bool, work_per_rule: int) -> Iterator[Formula]:
    """Yield ever longer conjunctions that accept the positives.

    If `label` is False, yield disjunctions that reject the negatives instead.
    """
    rules: list[Formula] = []
    other_class = problem.wanted != label
    unsettled = other_class
    while problem.weights[unsettled].sum() > problem.budget:
        sample = problem.sample.take(np.flatnonzero(unsettled | ~other_class))
        rule = _best_rule(replace(problem, sample=sample, require=()), label, work_per_rule)
        if rule is None:
            return
        rules.append(rule)
        formula = join(Op.AND if label else Op.OR, rules, problem.operators)
        yield with_atoms(formula, problem.require, problem.operators)
        unsettled = other_class & ~problem.fits(formula)


def _best_rule(problem: Problem, label: bool, work: int) -> Formula | None:
    """Find the formula that fits the class `label` and the most other traces per node.

    Return None if no formula within reach settles a fair share of them.
    """
    enumerator = Enumerator(problem)
    objective, useless_score = enumerator.strict_objective(label, needs_required=False)
    bound = int(useless_score * (1 - _LEAST_SHARE)) + 1
    best, best_rate = None, 0.0

    def current_bound() -> int:
        return bound

    for size in count(1):
        is_unbeatable = bound == 0 or best_rate * size >= useless_score
        if is_unbeatable or enumerator.work * _WORK_GROWTH_PER_SIZE > work:
            break
        enumerator.store_up_to(size, enumerator.work)
        for formula, score, _ in enumerator.formulas(size, objective, current_bound):
            bound = score
            settled = useless_score - 1 - score
            rate = settled / (size + 1)  # The connective that joins the rule is a node too.
            if rate > best_rate:
                best, best_rate = formula, rate
    return best
