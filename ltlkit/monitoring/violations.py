"""The exceptions that a monitor reports, as objects, as a frame and in words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ltlkit.logic.english import in_english
from ltlkit.logic.names import printable
from ltlkit.logic.spec import Rule
from ltlkit.monitoring.causes import what_was_missing
from ltlkit.monitoring.clock import Clock
from ltlkit.monitoring.machine.machine import Findings

KEYS = ("rule", "trace", "step", "detected", "time")


@dataclass(frozen=True, slots=True)
class Violation:
    """One exception to a rule. `str` gives it in English."""

    rule: str
    """The rule's name, or else its text."""
    trace: str
    step: int
    """Where the rule was activated, counted from 0 within the trace."""
    detected: int
    """The trace's latest step when the exception became certain."""
    time: int | float | str | None
    """Of the activation: a number in the column's unit, text in ISO 8601, or None."""
    _cause: str = field(default="", repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in KEYS}

    def __str__(self) -> str:
        when = "" if self.time is None else f" (time {self.time})"
        later = f", certain at step {self.detected}" if self.detected != self.step else ""
        where = f"{self.trace}, step {self.step}{when}{later}"
        return printable(f"{where}: broke {self.rule}. {self._cause}")


class Reporter:
    """Turns the findings of the machine into reports about the rules."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._rules = rules
        self._empty: dict[Clock | None, pl.DataFrame] = {}
        self.labels = [rule.name or str(rule.formula) for rule in rules]

    def frame(self, found: Findings, names: list[str], clock: Clock | None) -> pl.DataFrame:
        """Make a row of each finding. `names` has the name of each case."""
        if len(found.rows):
            return self._frame(found, names, clock)
        if clock not in self._empty:
            self._empty[clock] = self._frame(found, names, clock)
        return self._empty[clock].clone()

    def __getstate__(self) -> dict[str, Any]:
        # A pickled frame opens only in the same release of Polars.
        return vars(self) | {"_empty": {}}

    def _frame(self, found: Findings, names: list[str], clock: Clock | None) -> pl.DataFrame:
        cases, places = np.unique(found.cases, return_inverse=True)
        columns = (
            pl.Series(self.labels).gather(found.demands),
            pl.Series([names[case] for case in cases.tolist()], dtype=pl.String).gather(places),
            found.steps,
            found.detected,
            clock.written(found.times)
            if clock
            else pl.Series([], dtype=pl.String).clear(len(places)),
        )
        return pl.DataFrame(dict(zip(KEYS, columns, strict=True)))

    def objects(
        self, found: Findings, names: list[str], clock: Clock | None
    ) -> Sequence[Violation]:
        """Make an object of each finding. For a few, that is much quicker than a frame."""
        if not (count := len(found.rows)):
            return []
        rules = [self.labels[demand] for demand in found.demands.tolist()]
        traces = [names[case] for case in found.cases.tolist()]
        times = clock.as_list(found.times) if clock else [None] * count
        steps = found.steps.tolist(), found.detected.tolist()
        return self._objects(zip(rules, traces, *steps, times, strict=True))

    def objects_in(self, frame: pl.DataFrame) -> list[Violation]:
        """Make an object of each row of a frame of violations."""
        return self._objects(frame.select(KEYS).iter_rows())

    def _objects(self, rows: Iterable[tuple[Any, ...]]) -> list[Violation]:
        return [
            Violation(rule, trace, step, detected, _plain(time), self._causes[rule])
            for rule, trace, step, detected, time in rows
        ]

    @cached_property
    def _causes(self) -> dict[str, str]:
        return {
            label: f"{in_english(rule.formula)} {what_was_missing(rule.formula)}"
            for label, rule in zip(self.labels, self._rules, strict=True)
        }


def _plain(time: float | str | None) -> int | float | str | None:
    return int(time) if isinstance(time, float) and time.is_integer() else time
