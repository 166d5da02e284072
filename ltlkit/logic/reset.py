"""Which formulas can be a reset, and which rules it applies to.

A rule that mentions one of the reset's signals is about the reset, as `G(rst -> X empty)` is, so it
is *exempt* and taken as written. `semantics/reset.py` gives the other rules their meaning.
"""

from collections.abc import Sequence

from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import Formula, looks_ahead
from ltlkit.runtime.errors import InputError


def require_a_condition(reset: Formula) -> None:
    """Refuse a reset whose value at a step depends on the steps to come."""
    if looks_ahead(reset):
        raise InputError(f"the reset `{reset}` looks ahead; give a condition, such as `!rst_n`")


def reset_of(
    rule: Formula, reset: Formula | None, definitions: Sequence[Definition] = ()
) -> Formula | None:
    """Give the reset that applies to a rule: None if there is none, or if the rule is exempt."""
    if reset is None or _signals(rule, definitions) & _signals(reset, definitions):
        return None
    return reset


def _signals(formula: Formula, definitions: Sequence[Definition]) -> set[str]:
    """Collect the names that a formula reads, also through `let`s."""
    names = set(formula.inputs)
    for definition in reversed(definitions):
        if definition.name in names:
            names |= definition.inputs
    return names
