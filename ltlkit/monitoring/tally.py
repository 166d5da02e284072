"""The verdicts and counts of `check`, from a monitor that says only what fails.

A monitor does not say that a rule holds, or that it was activated. But each of those is the failure
of another formula, a *probe*, which is watched beside the rule:

    rule        G(a -> F b)
    !G(a -> F b)     fails in a trace that certainly satisfies the rule
    G !a             has an exception at each activation
    F a              fails in a trace where the rule is vacuous

If neither the rule nor its negation fails, unknown values leave the verdict uncertain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ltlkit.checking.activations import ActivationFinder, confidence_of, step_by_step
from ltlkit.checking.check import result_of
from ltlkit.checking.vacuity import occurrences
from ltlkit.checking.verdicts import (
    PENDING,
    SATISFIED,
    UNCERTAIN,
    VIOLATED,
    CheckResult,
    FormulaCheck,
)
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import TRUE, Formula, Op, disjunction
from ltlkit.logic.spec import Spec
from ltlkit.monitoring.machine.program import Numbers
from ltlkit.semantics.reset import Reset, judged
from ltlkit.semantics.unfinished import still_possible
from ltlkit.traces.sample import Sample
from ltlkit.traces.uncertainty import Uncertainty


class _Probes(NamedTuple):
    """For one rule, the formula that fails where each of these is so."""

    violated: Formula
    activated: Formula
    dropped: Formula
    satisfied: Formula
    not_violated: Formula
    """Differs from `satisfied` only if the traces are unfinished."""
    vacuous: Formula


def _probes(written: Formula, reset: Reset | None, unfinished: bool) -> _Probes:
    rule = judged(written, reset)
    trigger = step_by_step(rule)[0]
    triggered = list(occurrences(rule).values())
    return _Probes(
        violated=rule,
        activated=Op.ALWAYS(~trigger),
        dropped=Op.ALWAYS(~(trigger & reset.dropped(written))) if reset else TRUE,
        satisfied=~rule,
        not_violated=~still_possible(rule) if unfinished else ~rule,
        vacuous=disjunction(triggered) if triggered else TRUE,
    )


@dataclass(frozen=True)
class _Counts:
    count: int
    exceptions: int
    pending_count: int

    @property
    def confidence(self) -> float | None:
        return confidence_of(self.count, self.exceptions)


@dataclass(frozen=True, eq=False)
class _CountedCheck(FormulaCheck):
    """The verdicts on traces whose steps are gone."""

    _counts: _Counts = field(repr=False)

    @cached_property
    def _steps(self) -> _Counts:  # type: ignore[override]
        return self._counts

    @cached_property
    def robustness(self) -> None:
        return None


class Tally:
    """Counts the failures of a spec's rules and their probes, which are numbered as `formulas`."""

    def __init__(
        self, spec: Spec, unfinished: bool, definitions: Sequence[Definition] = ()
    ) -> None:
        self._spec, self._unfinished = spec, unfinished
        self._resets = [Reset.of([rule.formula], spec.reset, definitions) for rule in spec.rules]
        pairs = zip(spec.rules, self._resets, strict=True)
        self._probes = [_probes(rule.formula, reset, unfinished) for rule, reset in pairs]
        rules = [probes.violated for probes in self._probes]
        others = dict.fromkeys(one for probes in self._probes for one in probes)
        self.formulas = [*rules, *(one for one in others if one not in set(rules))]
        """The rules come first."""
        self._counts = np.zeros((2, len(self.formulas)), np.int64)
        self._has_failed = np.zeros((2, len(self.formulas), 0), bool)
        """Both have a layer for what failed at some row, and one for what failed at the end."""

    def add(self, formulas: Numbers, traces: Numbers, *, at_the_end: bool) -> None:
        """Count some failures, each of a formula in a trace."""
        self._make_room_for(int(traces.max(initial=0)) + 1)
        self._counts[int(at_the_end)] += np.bincount(formulas, minlength=len(self.formulas))
        self._has_failed[int(at_the_end), formulas, traces] = True

    def _make_room_for(self, traces: int) -> None:
        if traces > (room := self._has_failed.shape[2]):
            added = max(traces - room, room // 2)
            self._has_failed = np.pad(self._has_failed, ((0, 0), (0, 0), (0, added)))

    def result(self, outline: Sample) -> CheckResult:
        """Give the verdicts, once all traces have ended. `outline` has them without their atoms."""
        self._make_room_for(len(outline))
        early, late = self._has_failed[:, :, : len(outline)]
        fails, counts = early | late, self._counts.sum(axis=0).tolist()
        numbers = {formula: number for number, formula in enumerate(self.formulas)}
        results: list[FormulaCheck] = []
        for rule, reset, probes in zip(self._spec.rules, self._resets, self._probes, strict=True):
            own, activated, dropped, satisfied, not_violated, vacuous = map(
                numbers.__getitem__, probes
            )
            violated = early[own] if self._unfinished else fails[own]
            codes = np.select(
                [violated, fails[satisfied], fails[not_violated]],
                [VIOLATED, SATISFIED, PENDING],
                UNCERTAIN,
            ).astype(np.int8)
            pending = int(self._counts[1, own]) * self._unfinished
            results.append(
                _CountedCheck(
                    rule.name,
                    rule.formula,
                    outline,
                    Uncertainty(),
                    codes,
                    fails[vacuous] & (codes == SATISFIED),
                    ActivationFinder(outline),
                    reset,
                    _Counts(counts[activated] - counts[dropped], counts[own] - pending, pending),
                )
            )
        return result_of(self._spec, tuple(results))
