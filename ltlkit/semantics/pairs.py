"""The value at each step of an operator whose goal has `activation(x)`.

Each step is an activation, and searches its window for a step where the goal holds for the two.
All search at once: a round tries the next few candidates of each activation that has found nothing
yet, and twice as many in the round after. So the time grows with the pairs that have to be tried,
which at worst is the square of a trace's length. A bound keeps it linear.
"""

from collections.abc import Callable

import numpy as np

from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import BOOLEAN, PAST, Formula, Op, atom
from ltlkit.logic.names import Verbatim
from ltlkit.logic.pairs import Pair, compares_two_steps
from ltlkit.runtime.errors import InputError
from ltlkit.semantics import kleene
from ltlkit.semantics.clock import Clock, Flags, Steps
from ltlkit.semantics.two_steps import TwoSteps
from ltlkit.traces.sample import UNKNOWN, Cells, Sample

_PAIRS_AT_ONCE = 1 << 20


def cells_of_pair(pair: Pair, sample: Sample) -> Cells:
    """Compute a pair at each step. The sample has those of its atoms that read one step."""
    return _searched(pair, sample)[0]


def steps_found(pair: Pair, sample: Sample) -> Steps:
    """Give the step at which each search of a pair that looks ahead surely succeeds, or -1."""
    return _searched(pair, sample)[1]


def _searched(pair: Pair, sample: Sample) -> tuple[Cells, Steps]:
    if sample.loops is not None:
        raise InputError(
            f"{sample.source}: activation(...) does not work on lassos; leave out --loop"
        )
    goal, hold = _Goal(pair.sought, sample), kleene.values(pair.hold, sample)[0]
    is_past = pair.formula.op in PAST
    first, stop = Clock(sample).window(pair.bound, past=is_past)
    if is_past:
        # Looking back is looking ahead in the mirror image.
        first, stop = len(hold) - stop[::-1], len(hold) - first[::-1]
        goal.is_mirrored, hold = True, hold[::-1]
    start = np.arange(len(hold)) + (pair.step is not None)
    first = np.maximum(first, start)

    def finds(accepts: Callable[[Cells], Flags]) -> Steps:
        barriers = np.append(np.flatnonzero(~accepts(hold)), len(hold))
        reach = np.minimum(stop, barriers[barriers.searchsorted(start)] + 1)
        return _search(goal, accepts, first, reach)

    found = finds(lambda values: values == 1)
    cells = (found >= 0).astype(np.int8)
    if goal.has_met_unknowns or (hold == UNKNOWN).any():
        cells[(finds(lambda values: values != 0) >= 0) & (cells == 0)] = UNKNOWN
    if pair.is_negated:
        cells = np.where(cells == UNKNOWN, cells, 1 - cells)
    if pair.step:
        cells[first >= stop] = pair.step in (Op.WEAK_NEXT, Op.WEAK_PREVIOUS)
    return cells[::-1] if is_past else cells, found


class _Goal:
    """A goal, as a Boolean formula of comparisons of two steps and parts that read just one."""

    def __init__(self, formula: Formula, sample: Sample) -> None:
        self.is_mirrored = self.has_met_unknowns = False
        self._count = sample.cells.shape[1]
        self._tests: dict[str, Callable[[Steps, Steps], Cells]] = {
            name: TwoSteps(name, sample).compare
            for name in formula.atoms
            if isinstance(name, Comparison) and compares_two_steps(name)
        }
        # Y, O, H and S need the steps in their order, so they are worked out beforehand.
        pasts = [part for part in formula.subformulas() if part.op not in BOOLEAN]
        stand_ins = {part: atom(Verbatim(f"({part})")) for part in pasts}
        self._formula = formula.replace(stand_ins)
        meanings = {one.name: part for part, one in stand_ins.items()}
        self._rows = {
            name: kleene.values(meanings[name], sample)[0] if name in meanings else sample.row(name)
            for name in self._formula.atoms
            if name not in self._tests
        }
        unknown = np.full(self._count, UNKNOWN, np.int8)
        self._may_hold = self._value(self._rows | dict.fromkeys(self._tests, unknown)) != 0

    def candidates(self) -> Steps:
        """List the steps at which it holds for some activation, for all that is known here."""
        return np.flatnonzero(self._may_hold[::-1] if self.is_mirrored else self._may_hold)

    def at(self, activations: Steps, steps: Steps) -> Cells:
        """Compute it for each pair of an activation and a step."""
        if self.is_mirrored:
            activations, steps = self._count - 1 - activations, self._count - 1 - steps
        compared = {name: test(activations, steps) for name, test in self._tests.items()}
        cells = self._value(compared | {name: row[steps] for name, row in self._rows.items()})
        self.has_met_unknowns |= bool(cells.min() == UNKNOWN)
        return cells

    def _value(self, rows: dict[str, Cells]) -> Cells:
        cells = np.array(list(rows.values()), np.int8)
        as_a_trace = Sample(tuple(rows), ("",), (None,), np.array([cells.shape[1]]), cells)
        return kleene.values(self._formula, as_a_trace)[0]


def _search(goal: _Goal, accepts: Callable[[Cells], Flags], first: Steps, stop: Steps) -> Steps:
    """Find each activation's first step, from `first` to before `stop`, that is accepted, or -1."""
    candidates = goal.candidates()
    begins, ends = candidates.searchsorted(first), candidates.searchsorted(stop)
    found = np.full(len(first), -1)
    searching, width = np.flatnonzero(begins < ends), 1
    while len(searching):
        counts = np.minimum(ends[searching] - begins[searching], width)
        activations = searching.repeat(counts)
        offsets = np.arange(len(activations)) - (counts.cumsum() - counts).repeat(counts)
        steps = candidates[begins[activations] + offsets]
        met = np.flatnonzero(accepts(goal.at(activations, steps)))
        earliest = met[np.diff(activations[met], prepend=-1) > 0]
        found[activations[earliest]] = steps[earliest]
        begins[searching] += counts
        searching = searching[(found[searching] < 0) & (begins[searching] < ends[searching])]
        width = min(2 * width, _PAIRS_AT_ONCE // (len(searching) + 1) + 1)
    return found
