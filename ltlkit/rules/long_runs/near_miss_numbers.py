"""Draws and numbers the near misses of a recording, and finds those that a pattern catches.

An atom's near miss is one flipped cell. A discrete column's is another reading at one step, which
turns several of its tests at once.

`G(idle | busy | done)` catches each single flip, but a faulty machine goes to the wrong state as a
whole. So where there are states, a near miss is counted in several *accounts*. Invariants have one
of their own, and the other rules share one. Deadlines, and rules that give the next value, say most
plainly what a machine does, and each have one more.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ltlkit.problem.problem import Problem
from ltlkit.rules.long_runs.counts import TrueCounts
from ltlkit.rules.long_runs.discrete import DiscreteColumn
from ltlkit.rules.long_runs.patterns import Pattern, length_of, opposite
from ltlkit.rules.long_runs.recording import GAP
from ltlkit.rules.long_runs.wording import Wording

_ACCOUNTS = _INVARIANTS, _OVER_TIME, _NEXT_VALUES, _DEADLINES = range(4)


class NearMissNumbers:
    """The near misses of the outputs, numbered from 0 to below `total`."""

    def __init__(
        self, problem: Problem, counts: TrueCounts, wording: Wording, *, keeps_accounts: bool
    ) -> None:
        self._recording, self._wording = counts.recording, wording
        self._keeps_accounts = keeps_accounts
        self._row_for = cache(self._find_row)
        random = np.random.default_rng(problem.seed)
        self._numbers = self._flipped_cells(counts, random)
        """For each condition and entry, the number of the near miss that turns it, or -1."""
        for name in problem.discrete:
            if not problem.outputs or name in problem.outputs:
                self._add_other_readings(DiscreteColumn(name, self._recording.sample), random)
        self._in_one_account = int(self._numbers.max(initial=-1)) + 1
        self.total = self._in_one_account * (len(_ACCOUNTS) if keeps_accounts else 1)

    def caught_by(self, pattern: Pattern) -> NDArray[np.int32]:
        """List the near misses at a pattern's last step with which it would occur."""
        conditions = self._recording.conditions
        near = self._recording.near_misses(pattern, self._wording.endings(pattern))
        rows = np.zeros(len(conditions), np.int64)
        for span in pattern:
            rows[span.condition] = self._row_for(span.condition)
        numbers = self._numbers[rows[near.conditions], near.steps]
        steps = near.steps - GAP - near.positions
        for span in (span for span in pattern if conditions[span.condition].test):
            # The other reading must leave the pattern's other tests at that step as they are.
            is_beside = (near.conditions != span.condition) & (span.start <= steps)
            is_turned = self._numbers[span.condition, near.steps] == numbers
            numbers[is_beside & (steps < span.stop) & is_turned] = -1
        offsets = self._in_one_account * np.array(self._accounts_of(pattern), np.int32)
        in_each_account: NDArray[np.int32] = np.add.outer(offsets, numbers[numbers >= 0]).ravel()
        return in_each_account

    def _accounts_of(self, pattern: Pattern) -> list[int]:
        if not self._keeps_accounts or length_of(pattern) == 1:
            return [_INVARIANTS]
        if length_of(pattern) > 2:
            is_a_deadline = len(pattern) <= 2 and max(span.steps for span in pattern) > 2
            return [_OVER_TIME, _DEADLINES] if is_a_deadline else [_OVER_TIME]
        effect, *more = self._wording.endings(pattern)
        is_a_test = bool(self._recording.conditions[effect.condition].test)
        only_rules_one_out = is_a_test and effect.literal % 2 == 1
        return [_OVER_TIME] if more or only_rules_one_out else [_OVER_TIME, _NEXT_VALUES]

    def _find_row(self, number: int) -> int:
        """Give a condition's row of `_numbers`. A tuned threshold has that of the nearest one."""
        if number < self._recording.first_conditions:
            return number
        condition = self._recording.conditions[number]
        first = self._recording.conditions[: self._recording.first_conditions]
        own = [row for row, one in enumerate(first) if one.column == condition.column]
        return min(
            own, key=lambda row: abs((first[row].threshold or 0) - (condition.threshold or 0))
        )

    def _flipped_cells(self, counts: TrueCounts, random: np.random.Generator) -> NDArray[np.int32]:
        """Draw each cell with the chance that its condition would read otherwise there."""
        recording = self._recording
        is_drawn = np.zeros((recording.first_conditions, recording.width), bool)
        for literal in range(2 * len(is_drawn)):
            condition = recording.conditions[literal // 2]
            if self._wording.is_an_output(literal // 2) and not condition.test:
                holds, fails = recording.holds[literal], recording.holds[opposite(literal)]
                ending = counts.chance_of_ending(literal)
                chances = holds[:-1] * np.where(fails[1:], 1 - ending, ending * holds[1:])
                is_drawn[literal // 2, 1:] |= random.random(len(chances)) < chances
        numbers = is_drawn.cumsum(dtype=np.int32).reshape(is_drawn.shape) - 1
        return np.where(is_drawn, numbers, -1)

    def _add_other_readings(self, column: DiscreteColumn, random: np.random.Generator) -> None:
        others = column.other_readings(random)
        own = (self._numbers.max(initial=-1) + np.isfinite(others).cumsum()).astype(np.int32)
        for row, condition in enumerate(self._recording.conditions[: len(self._numbers)]):
            if condition.test and condition.column == column.name:
                turned = np.where(column.turns(condition.test, others), own, np.int32(-1))
                self._numbers[row] = self._recording.laid_out(turned, -1)
