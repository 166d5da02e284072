"""Fits the numbers of a rule that the user already has, for `--from`."""

from dataclasses import replace
from functools import partial

import numpy as np

from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula, atom
from ltlkit.problem.problem import Problem
from ltlkit.rules.numbers.focus import Goal
from ltlkit.rules.numbers.prices import price_with_numbers
from ltlkit.rules.numbers.round_numbers import rulers_of
from ltlkit.rules.numbers.tuner import Tuner
from ltlkit.rules.selection import label_entropy


def retuned(rule: Formula, problem: Problem) -> list[Formula]:
    """Give the rule with the thresholds and bounds that fit best, as a list of at most one.

    Only a threshold on a column that the learner was given can change. An atom that a `let` makes
    from such a column is written out for that.
    """
    sample, measured = problem.sample, set(problem.sample.measured)
    if not (problem.signals or problem.bounds or measured) or problem.wanted.all():
        return []
    meanings = {atom(d.name): d.condition for d in sample.definitions if d.inputs <= measured}
    written_out = rule.replace(meanings)
    # The tuner leaves alone the comparisons that are atoms of its sample.
    fixed = (
        n for n in sample.atoms if not (isinstance(n, Comparison) and {*n.columns} <= measured)
    )
    sample = replace(sample.with_atoms(fixed), tolerance={})
    price = partial(price_with_numbers, atoms=len(sample.atoms), signals=len(measured))
    tuner = Tuner(sample, rulers_of(sample), problem.allowed_operators, price)
    misfit = label_entropy(float(problem.wanted.sum()), float((~problem.wanted).sum()))
    goal = Goal(misfit, np.ones(len(sample)), problem.wanted, np.zeros(len(sample), bool))
    tuned = tuner.tuned(written_out, goal)
    return [] if tuned is written_out else [tuned]
