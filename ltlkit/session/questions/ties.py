"""Whether another spec of the answer's size fits as well. The look is quick, and not complete."""

import numpy as np

from ltlkit.logic.formula import Formula
from ltlkit.logic.variants import variants_of_one_size
from ltlkit.semantics.bits import Bits
from ltlkit.session.questions.scope import why_not_to_ask
from ltlkit.session.result import Result

# These keep the look to a few milliseconds. They count work, so that every machine says the same.
_LARGEST = 25
_MOST_ATOMS = 40
_TRACES_TO_SCREEN_ON = 64
_MOST_TRIED_IN_FULL = 20
_PROBES = 256


def tie_with(result: Result) -> Formula | None:
    """Find a formula as small as the answer that fits every trace too, and is not equivalent."""
    formula, problem = result.formula, result.problem
    if not (formula and problem) or result.is_rulebook or result.misclassified or result.answers:
        return None
    sample, wanted = problem.sample, problem.wanted
    is_small = formula.tree_size <= _LARGEST and len(sample.atoms) <= _MOST_ATOMS
    if not is_small or wanted.all() or formula.comparisons or why_not_to_ask(problem):
        return None
    few = np.linspace(0, len(sample) - 1, min(len(sample), _TRACES_TO_SCREEN_ON), dtype=int)
    screen = Bits(sample.take(few))
    others = [
        other
        for other in variants_of_one_size(formula, sample.atoms, problem.operators)
        if (screen.verdicts(other) == wanted[few]).all() and {*problem.require} <= {*other.atoms}
    ]
    if not others:
        return None
    from ltlkit.session.questions.probes import probes

    # A probe on which two formulas differ proves that they are not equivalent.
    probed = Bits(probes(sample, _PROBES, np.random.default_rng(problem.seed)))
    own = probed.verdicts(formula)
    different = [other for other in others if (probed.verdicts(other) != own).any()]
    if sample.outcome:
        # The formula of --label-by fits by construction, so one that reads its atoms is no news.
        different = [
            other for other in different if {*other.atoms}.isdisjoint(sample.outcome.atoms)
        ]
    fitting = (other for other in different[:_MOST_TRIED_IN_FULL] if not problem.cost(other))
    return next(fitting, None)
