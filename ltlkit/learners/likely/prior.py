"""How probable a formula is before any trace is seen. A *cost* is minus the log of that.

Small formulas are more probable, and so are invariants. An *invariant* is a formula that holds on
every suffix of a trace on which it holds, as `G(a -> F b)` does. Requirements are mostly of this
kind, but few formulas are, so an invariant should win when the sample cannot decide.

Being an invariant is a matter of meaning: `!F(a & b)` is one too. It has to be, because the
search scores only one of the ways to spell a formula.
"""

from functools import lru_cache

import numpy as np

from ltlkit.learners.likely.table import backward_table
from ltlkit.logic.formula import BOOLEAN, Formula

COST_PER_NODE = 1.6
"""What a node adds to a score. Each further node gives about e^1.6 = 5 times as many formulas."""

_COST_UNLESS_INVARIANT = 1.0
"""Less than a node's cost, so that no formula gains by a needless G."""
_COST_PER_NESTED_NODE = 0.001
"""Small enough only to break ties."""
_COSTS_KEPT = 4096
"""The ranking asks again for the costs of its leading formulas, of which there are fewer."""


@lru_cache(_COSTS_KEPT)
def prior_cost(formula: Formula) -> float:
    """Return the part of a score that does not depend on the sample.

    It is at least COST_PER_NODE for each node, on which the bounds of the search rely. Of two
    formulas that are otherwise equal, that with fewer nodes under temporal operators costs less.
    """

    def count_nested_nodes(part: Formula, below: list[int]) -> int:
        return sum(below) + (0 if part.op in BOOLEAN else part.tree_size - 1)

    nested = formula.fold(count_nested_nodes)[formula]
    of_kind = 0 if is_invariant(formula) else _COST_UNLESS_INVARIANT
    return COST_PER_NODE * formula.tree_size + of_kind + _COST_PER_NESTED_NODE * nested


def is_invariant(formula: Formula) -> bool:
    """Tell whether no step can be put before a violating trace to give a satisfying one.

    The answer is no for a formula that is too large for a table.
    """
    table = backward_table(formula, formula.atoms)
    if table is None:
        return False
    is_reached = np.zeros(2 * len(table), bool)
    entries = np.unique(table[0])
    while len(entries):
        is_reached[entries] = True
        one_step_earlier = table[entries >> 1]
        if (one_step_earlier[entries & 1 == 0] & 1).any():
            return False
        entries = np.unique(one_step_earlier[~is_reached[one_step_earlier]])
    return True
