"""A warning for rules such as `G(diff(x) < 10)`, which fail whatever the readings are.

`diff`, `prev` and `latest` have no value at the first steps of a trace, so a comparison with them
is false there.
"""

import logging

import numpy as np

from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula, atom
from ltlkit.semantics.comparisons import sides_of
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def warn_about_first_steps(rule: Formula, sample: Sample) -> None:
    """Warn if a rule that every trace violates needs a `diff` where that has no value."""
    tests = [test for test in rule.comparisons if test.looks_back]
    functions = [term.function for test in tests for term in test.carried]
    if not tests or "activation" in functions:
        return
    always = np.ones(sample.cells.shape[1], np.int8)
    at_best = everywhere = sample
    for test in tests:
        terms, left, right = sides_of(test, sample)
        where_defined = always.copy()
        for side in left, right:
            np.copyto(where_defined, 0, where=terms.values(side).undefined)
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
        function = next((name for name in functions if name != "count"), "diff")
        log.warning(
            f"{rule}: every trace fails, as {function} has no value at the first steps, where its "
            f"comparison is false; to pass over those, write `{rule.replace(lenient)}`"
        )
