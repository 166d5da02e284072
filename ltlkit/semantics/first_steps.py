"""A warning for rules such as `G(diff(x) < 10)`, which fail whatever the readings are.

A `diff` has no value at the first steps of a trace, so a comparison with it is false there.
"""

import logging

import numpy as np

from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula, atom
from ltlkit.semantics.comparisons import values_of
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def warn_about_first_steps(rule: Formula, sample: Sample) -> None:
    """Warn if a rule that every trace violates needs a `diff` where that has no value."""
    if not (tests := [test for test in rule.comparisons if test.looks_back]):
        return
    always = np.ones(sample.cells.shape[1], np.int8)
    at_best = everywhere = sample
    for test in tests:
        sides = (side for side in (test.left, test.right) if not isinstance(side, str))
        where_defined = always.copy()
        for side in sides:
            np.copyto(where_defined, 0, where=values_of(side, sample).undefined)
        at_best = at_best.with_cells(test, where_defined)
        everywhere = everywhere.with_cells(test, always)
    fails_at_best, fails_anyway = (
        ViolationFinder(one).violated(rule).all() for one in (at_best, everywhere)
    )
    if fails_at_best and not fails_anyway:
        lenient = {
            atom(test): ~atom(Comparison(test.left, _OPPOSITE[test.comparator], test.right))
            for test in tests
        }
        log.warning(
            f"{rule}: every trace fails, as diff has no value at the first steps, where its "
            f"comparison is false; to pass over those, write `{rule.replace(lenient)}`"
        )
