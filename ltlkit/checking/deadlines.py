"""How late things came, where a rule sets a deadline.

For `G(submit -> F[0,30d] pay)`, a payment 34 days after its submission is 4 days late. Of several
deadlines that must all be met, the one missed by most counts. Of alternatives, the nearest miss.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ltlkit.checking.activations import step_by_step
from ltlkit.logic.formula import Formula, Op
from ltlkit.semantics import kleene
from ltlkit.semantics.clock import Clock, Steps
from ltlkit.traces.sample import Sample

_WAITS = (Op.EVENTUALLY_WITHIN, Op.UNTIL_WITHIN)
_NEXT = (Op.NEXT, Op.WEAK_NEXT)


@dataclass(frozen=True)
class Miss:
    """A deadline that one activation missed."""

    goal: Formula
    step: int | None
    """The first step after the deadline at which the goal holds; None if there is none."""
    late: float
    """By how much that step missed the deadline. It is infinite if there is none."""
    timed: bool
    """Whether `late` is in seconds, and not in steps."""


class Deadlines:
    """The deadlines that start at the activations of one rule, in one sample."""

    def __init__(self, rule: Formula, sample: Sample) -> None:
        self._sample = sample
        self._demand = step_by_step(rule)[1]

    @cached_property
    def waits(self) -> list[Formula]:
        """The bounded operators that set them."""
        found, parts = [], [self._demand] if self._sample.loops is None else []
        seen = set(parts)
        while parts:
            part = parts.pop()
            if part.op in _WAITS and part.bound and part.bound.high is not None:
                found.append(part)
            parts += [arg for arg in _demanded(part) if arg not in seen]
            seen.update(parts)
        return found

    @cached_property
    def setters(self) -> set[Formula]:
        """The waits, and the parts of the rule that demand one."""
        setters = set(self.waits)
        for part in self._demand.subformulas():
            if setters.intersection(_demanded(part)):
                setters.add(part)
        return setters

    def lateness(self, columns: Steps) -> NDArray[np.float64]:
        """Give `Miss.late` for each of these exceptions, or NaN if it missed no deadline."""
        return self._misses[1][columns] if self.waits else np.full(len(columns), np.nan)

    def miss_at(self, column: int) -> Miss | None:
        """Describe the deadline that the exception in this column missed, if it missed one."""
        if not self.waits:
            return None
        which, late, came = (row[column] for row in self._misses)
        if np.isnan(late):
            return None
        wait, starts = self.waits[int(which)], self._sample.starts
        step = None if np.isinf(late) else int(came - starts[starts <= column][-1])
        return Miss(wait.args[-1], step, float(late), bool(wait.bound and wait.bound.timed))

    @cached_property
    def _misses(self) -> NDArray[np.float64]:
        """Three rows over all steps: which wait is missed, by how much, and where it ends."""
        parts = self._demand.subformulas()
        values = dict(zip(parts, kleene.values(self._demand, self._sample, parts), strict=True))
        misses: dict[Formula, NDArray[np.float64]] = {}
        for part in parts:
            if part in self.waits:
                misses[part] = self._of_wait(part, values[part.args[-1]] == 1)
            elif below := [misses[arg] for arg in _demanded(part) if arg in misses]:
                decides = np.greater if part.op is Op.AND else np.less
                chosen = below[0].copy()
                for other in below[1:]:
                    is_chosen = np.isnan(chosen[1]) | decides(other[1], chosen[1])
                    chosen[:, is_chosen] = other[:, is_chosen]
                if part.op in _NEXT:
                    chosen = np.roll(chosen, -1, axis=1)
                    chosen[:, self._sample.lengths.cumsum() - 1] = np.nan
                misses[part] = chosen
            else:
                continue
            misses[part][1, values[part] != 0] = np.nan
        return misses[self._demand]

    def _of_wait(self, wait: Formula, is_goal: NDArray[np.bool_]) -> NDArray[np.float64]:
        sample, bound = self._sample, wait.bound
        assert bound and bound.high is not None
        here = np.arange(len(is_goal))
        times, per_unit = here, 1
        if bound.timed and sample.measures:
            times, per_unit = sample.measures.instants()
        first, stop = Clock(sample).window(bound)
        goals = np.append(np.flatnonzero(is_goal), len(here))
        came, ends = (
            goals[goals.searchsorted(first)],
            sample.lengths.cumsum().repeat(sample.lengths),
        )
        comes = came < ends
        waited = times[np.where(comes, came, here)] - times
        late = np.where(comes, (waited - float(bound.high * per_unit)) / per_unit, np.inf)
        # A goal that came only too early, or in time after something else went wrong, is not late.
        late[np.where(comes, came < stop, goals[goals.searchsorted(here)] < ends)] = np.nan
        return np.array([np.full(len(here), self.waits.index(wait)), late, came])


def _demanded(part: Formula) -> tuple[Formula, ...]:
    """List the operands whose failure, at its step or the next, can make `part` fail."""
    if part.op is Op.IMPLIES:
        return part.args[1:]
    return part.args if part.op in (Op.AND, Op.OR, *_NEXT) else ()
