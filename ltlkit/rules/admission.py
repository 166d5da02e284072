"""Which rules may be given for a log at all, however much they would explain.

| flag | one rule may be broken by | all rules together |
|---|---|---|
| none | no case | no case |
| `--max-loss R` | a share R of the cases | the same |
| `--noisy` | a fifth of the cases, and of its activations | half of the cases |
| `--confidence C` | a share 1 - C of its activations | any number of cases |

The last two also want more than a handful of activations. `--outputs` limits what a rule is about.
"""

from collections.abc import Collection

import numpy as np

from ltlkit.checking.activations import ActivationFinder
from ltlkit.checking.vacuity import premise
from ltlkit.engine.layout import Numbers
from ltlkit.logic.catalogue import recognise
from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.logic.templates import Template
from ltlkit.problem.problem import Problem
from ltlkit.semantics.bits import Flags

HANDFUL = 5
"""So few activations, or cases, are no evidence where some may be noise."""
_NOISY_SHARES = (0.2, 0.5)
"""With `--noisy`, the share of the traces that may violate one rule, and any of the rules."""
_ROUNDING = 1e-9
"""Lets 19 of 20 meet a confidence of 0.95, although 1 - 0.95 is not quite 0.05."""


def share_of_exceptions(problem: Problem) -> float | None:
    """Give the share of a rule's activations that may fail, or None if only traces are counted."""
    if problem.confidence:
        return 1 - problem.confidence
    return _NOISY_SHARES[0] if problem.noisy else None


def allowed_exceptions(problem: Problem) -> int:
    """Count the traces of a log that may break its rules. Unless asked, there are none."""
    if problem.confidence:
        return len(problem.sample) if problem.confidence < 1 else 0
    if problem.noisy:
        return int(_NOISY_SHARES[1] * len(problem.sample))
    return problem.budget if problem.limits_loss else 0


def allowed_for_one_rule(problem: Problem) -> int:
    """Count the traces that may break one rule, when no flip is allowed for."""
    log, share = problem.sample, share_of_exceptions(problem)
    if share is None:
        return allowed_exceptions(problem)
    activations = len(log)
    if problem.confidence:
        activations = int((log.cells == 1).sum(axis=1).max(initial=activations))
    return min(int(share * activations + _ROUNDING), len(log) // 2)


def are_supported(exceptions: Numbers, activations: Numbers, problem: Problem) -> Flags:
    """Tell for each rule whether few activations fail, and more than a handful hold."""
    most = (share_of_exceptions(problem) or 0) * activations + _ROUNDING
    # `--noisy` still describes a tiny log, by the rules that all of its traces activate.
    least = HANDFUL + 1 if problem.confidence else min(HANDFUL + 1, len(problem.sample))
    return np.logical_and(exceptions <= most, activations - exceptions >= least)


def is_supported(rule: Formula, finder: ActivationFinder, problem: Problem) -> bool:
    """Count a rule's activations and exceptions, and judge them as `are_supported` does."""
    if share_of_exceptions(problem) is None:
        return True
    found = finder.of(rule)
    return bool(are_supported(np.array(found.exceptions), np.array(found.count), problem))


def constrained_holes(template: Template) -> range:
    """Give the positions of the holes that a built-in template makes its demand of.

    In one with a trigger and several holes, the first is the cause: the `a` of `G(a -> F b)`,
    and of `!b W a`.
    """
    has_a_cause = template.trigger is not None and len(template.holes) > 1
    return range(has_a_cause, len(template.holes))


def is_about(outputs: Collection[str], rule: Formula) -> bool:
    """Tell whether a rule makes its demand of these columns alone. Any will do if none is named."""
    if not outputs:
        return True
    demand = rule
    if known := recognise(rule):
        demand = conjunction(known[1][hole] for hole in constrained_holes(known[0]))
    elif rule.op is Op.ALWAYS and premise(rule.args[0]):
        demand = rule.args[0].args[1]
    return set(demand.inputs) <= set(outputs)
