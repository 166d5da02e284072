"""Robustness: by how much a trace satisfies or violates a formula, in the units of its readings.

`x > 5` has the *margin* `x - 5` at each step. `!` changes the sign, `&` and `G` take the least
margin, and `|` and `F` the greatest. So a positive result means satisfied, and a negative one
violated:

    x               3    7    6
    x > 5          -2    2    1
    F[0,1] x > 5    2    2    1      the robustness is the 2 at step 0

What is simply true or false has an infinite margin. A lost reading could have any margin, so each
value is kept as a lowest and a highest possibility, and the robustness is NaN unless they agree.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula, atom
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.comparisons import cells_of, margins
from ltlkit.semantics.lattice import Connective, Lattice, Row
from ltlkit.semantics.lookup import find_atom, intended_name
from ltlkit.semantics.loops import unrolled_for
from ltlkit.traces.sample import Cells, Sample

_MARGIN_OF_CELL = np.array([-np.inf, np.inf, np.nan])
"""For the cells 0, 1 and UNKNOWN, which is -1 and so picks the last."""


def robustness(formula: Formula, sample: Sample) -> NDArray[np.float64] | None:
    """Compute each trace's robustness. Return None if the formula compares no numbers."""
    formula = _with_definitions_written_out(formula, sample)
    if all(isinstance(comparison.right, str) for comparison in formula.comparisons):
        return None
    sample = unrolled_for(formula, sample)
    value = interpret(formula, _Robustness(sample))[formula]
    low, high = value.low[sample.starts], value.high[sample.starts]
    # Adding zero turns -0.0 into 0.0.
    return np.where(low == high, low + 0.0, np.nan)


def _with_definitions_written_out(formula: Formula, sample: Sample) -> Formula:
    """Replace each defined atom by its condition, if the sample still has what that reads."""
    available = {*sample.atoms, *sample.measured}
    for definition in reversed(sample.definitions):
        if definition.name not in sample.measured:
            # Up to this definition, the name meant something else or nothing.
            available.discard(definition.name)
        if all(intended_name(name, sample) in available for name in definition.inputs):
            formula = formula.replace({atom(definition.name): definition.condition})
    return formula


@dataclass(frozen=True)
class _Margins:
    """The lowest and the highest possible margin at each step; one array if nothing is lost."""

    low: Row
    high: Row

    def __and__(self, other: "_Margins") -> "_Margins":
        return _at_both_ends(np.minimum, self, other)

    def __or__(self, other: "_Margins") -> "_Margins":
        return _at_both_ends(np.maximum, self, other)

    def __invert__(self) -> "_Margins":
        low = -self.high
        return _Margins(low, low if self.low is self.high else -self.low)

    def __xor__(self, other: "_Margins") -> "_Margins":
        return ~self if isinstance(other, _True) else self & ~other | ~self & other


class _True(_Margins):
    """The constant `true`. It has a class of its own, as `x ^ true` is how `!x` is computed."""


def _at_both_ends(operator: Callable[..., Row], *operands: _Margins) -> _Margins:
    """Apply an operator whose result never falls when an operand rises."""
    low = operator(*(operand.low for operand in operands))
    if all(operand.low is operand.high for operand in operands):
        return _Margins(low, low)
    return _Margins(low, operator(*(operand.high for operand in operands)))


class _Robustness:
    """The algebra of `_Margins`, for `interpret`."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._steps = Lattice(
            sample, Connective(np.minimum, np.inf), Connective(np.maximum, -np.inf)
        )
        infinite = np.broadcast_to(np.inf, sample.cells.shape[1])
        self.true: _Margins = _True(infinite, infinite)

    def atom(self, name: str) -> _Margins:
        found = margins(name, self._sample) if isinstance(name, Comparison) else None
        if found is None:
            found = _MARGIN_OF_CELL[self._cells(name)]
        if not (lost := np.isnan(found)).any():
            return _Margins(found, found)
        return _Margins(np.where(lost, -np.inf, found), np.where(lost, np.inf, found))

    def _cells(self, name: str) -> Cells:
        if (cells := find_atom(self._sample, name)) is not None:
            return cells
        return cells_of(name, self._sample)

    def next(self, value: _Margins) -> _Margins:
        return _at_both_ends(self._steps.next, value)

    def previous(self, value: _Margins) -> _Margins:
        return _at_both_ends(self._steps.previous, value)

    def until(self, hold: _Margins, goal: _Margins) -> _Margins:
        return _at_both_ends(self._steps.until, hold, goal)

    def since(self, hold: _Margins, goal: _Margins) -> _Margins:
        return _at_both_ends(self._steps.since, hold, goal)

    def until_within(self, hold: _Margins, goal: _Margins, bound: Bound) -> _Margins:
        return _at_both_ends(partial(self._steps.until_within, bound=bound), hold, goal)

    def since_within(self, hold: _Margins, goal: _Margins, bound: Bound) -> _Margins:
        return _at_both_ends(partial(self._steps.since_within, bound=bound), hold, goal)
