"""What `check` returns: a `CheckResult`, which holds a `FormulaCheck` for each rule of the spec."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from ltlkit.checking.activations import ActivationFinder, Activations
from ltlkit.logic.formula import Formula
from ltlkit.logic.printer import unparse
from ltlkit.runtime.display import Displayed
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.reset import Reset, judged
from ltlkit.semantics.unfinished import not_violated
from ltlkit.traces.sample import LABEL_NAMES, Sample
from ltlkit.traces.uncertainty import Uncertainty

if TYPE_CHECKING:
    import polars as pl

    from ltlkit.checking.explain import Explainer, Explanation

Verdict = Literal["violated", "satisfied", "pending", "uncertain"]
VERDICTS: tuple[Verdict, ...] = ("violated", "satisfied", "pending", "uncertain")
# A verdict's code is its position in VERDICTS. False and True convert to the first two.
VIOLATED, SATISFIED, PENDING, UNCERTAIN = range(4)
_COUNTS = ("satisfied", "violated", "uncertain", "pending", "vacuous")
_EVIDENCE = ("activations", "exceptions", "pending_activations", "confidence")


@dataclass(frozen=True)
class TraceVerdict:
    """The verdict of one formula on one trace."""

    id: str
    label: bool | None
    verdict: Verdict
    vacuous: bool
    """Whether it is satisfied although no trigger of the formula occurs in it."""


@dataclass(frozen=True, eq=False)
class FormulaCheck:
    """How the traces fare under one formula. Traces are addressed by their position."""

    name: str | None
    formula: Formula
    sample: Sample = field(repr=False)
    uncertainty: Uncertainty = field(repr=False)
    _codes: NDArray[np.int8] = field(repr=False)
    _vacuous: Flags = field(repr=False)
    _finder: ActivationFinder = field(repr=False)
    _reset: Reset | None = field(repr=False)

    @property
    def _judged(self) -> Formula:
        return judged(self.formula, self._reset)

    @cached_property
    def familiar(self) -> Formula | None:
        """A known pattern that is proved to mean the same on such traces, if there is one."""
        from ltlkit.automata.familiar import familiar_spelling

        return familiar_spelling(
            self.formula,
            self.sample,
            has_flips=bool(self.uncertainty.flips),
            # A reset drops activations, which differ between equivalent spellings.
            accept=lambda _: self._reset is None,
        )

    @property
    def text(self) -> str:
        """What the formula says, in English."""
        from ltlkit.logic.english import in_english

        return in_english(self.familiar or self.formula)

    @property
    def satisfied(self) -> int:
        return int((self._codes == SATISFIED).sum())

    @property
    def violated(self) -> int:
        return int((self._codes == VIOLATED).sum())

    @property
    def uncertain(self) -> int:
        return int((self._codes == UNCERTAIN).sum())

    @property
    def pending(self) -> int:
        """The number of unfinished traces that would violate it only if they ended here."""
        return int((self._codes == PENDING).sum())

    @property
    def vacuous(self) -> int:
        return int(self._vacuous.sum())

    @cached_property
    def _steps(self) -> Activations:
        return self._finder.of(self.formula, self._reset)

    @property
    def activations(self) -> int:
        """The number of steps, in traces of any label, at which the formula is put to the test."""
        return self._steps.count

    @property
    def exceptions(self) -> int:
        """The number of activations that fail."""
        return self._steps.exceptions

    @property
    def pending_activations(self) -> int:
        """The number of activations that would fail only if their unfinished trace ended here."""
        return self._steps.pending_count

    @property
    def confidence(self) -> float | None:
        """The share of activations that do not fail, or None if there is none."""
        return self._steps.confidence

    def verdict(self, index: int) -> Verdict:
        """Return the verdict on the trace at this position."""
        return VERDICTS[int(self._codes[index])]

    @cached_property
    def traces(self) -> tuple[TraceVerdict, ...]:
        """The verdict on each trace, in input order."""
        verdicts, sample = (VERDICTS[code] for code in self._codes.tolist()), self.sample
        return tuple(map(TraceVerdict, sample.ids, sample.labels, verdicts, self._vacuous.tolist()))

    @cached_property
    def robustness(self) -> tuple[float, ...] | None:
        """By how much each trace satisfies the formula: negative if it violates it.

        It is NaN where lost values leave it open, and None if the formula compares no numbers.
        """
        from ltlkit.semantics.robustness import robustness

        found = robustness(not_violated(self._judged, self.sample), self.sample)
        return None if found is None else tuple(found.tolist())

    @cached_property
    def explainer(self) -> "Explainer":
        from ltlkit.checking.explain import Explainer

        return Explainer(self.formula, self.sample, self.uncertainty.windows, self._reset)

    def explain(self, index: int) -> "Explanation | None":
        """Explain the verdict on the trace at this position; return None if it is uncertain."""
        verdict = self.verdict(index)
        if verdict == "uncertain":
            return None
        return self.explainer.explain(index, verdict != "violated", is_pending=verdict == "pending")

    def to_json(self, dialect: str | None = None, *, explain: bool = False) -> dict[str, Any]:
        """Return counts and verdicts. `explain` adds why, unless a trace passes as it should."""
        traces: list[dict[str, Any]] = []
        for index, trace in enumerate(self.traces):
            label = None if trace.label is None else LABEL_NAMES[trace.label]
            traces.append({"id": trace.id, "label": label, "verdict": trace.verdict})
            if (loop := self.sample.loop_of(index)) is not None:
                traces[-1]["loop"] = loop
            if self.robustness:
                traces[-1]["robustness"] = _json_number(self.robustness[index])
            if explain:
                needs_explanation = trace.verdict != "satisfied" or trace.label is False
                why = self.explain(index) if needs_explanation else None
                traces[-1] |= {
                    "vacuous": trace.vacuous,
                    "explanation": why and why.to_json(dialect),
                }
        return {
            "name": self.name,
            "formula": unparse(self.formula, dialect),
            "familiar": self.familiar and unparse(self.familiar, dialect),
            **{key: getattr(self, key) for key in (*_COUNTS, *_EVIDENCE)},
            "traces": traces,
        }


def _json_number(number: float) -> float | str | None:
    """Write NaN as null, and an infinity as text that Python and JavaScript read as a number."""
    if math.isinf(number):
        return "Infinity" if number > 0 else "-Infinity"
    return None if math.isnan(number) else number


@dataclass(frozen=True)
class BrokenRule:
    """A rule, and the cases of an event log that violate it although they should not."""

    rule: FormulaCheck
    cases: list[int]
    """Their positions in the sample."""

    @cached_property
    def variants(self) -> list[list[int]]:
        """The cases, grouped by their sequence of events, commonest first."""
        from ltlkit.checking.events import EventLog

        return EventLog(self.rule.sample).variants(self.cases, self.rule._judged)


@dataclass(frozen=True)
class CheckResult(Displayed):
    """Positive and unlabelled traces should satisfy the whole spec; negative ones violate it.

    A pending trace counts as one that satisfies it.
    """

    results: tuple[FormulaCheck, ...]
    whole: FormulaCheck
    """The conjunction of all formulas."""
    unexpected: tuple[str, ...]
    """The ids of the traces that certainly do not do as they should."""
    undecided: tuple[str, ...]
    """The ids of the traces whose estimates disagree on the whole spec."""

    def __bool__(self) -> bool:
        return not self.unexpected and not self.undecided

    @cached_property
    def confusion(self) -> dict[str, dict[Verdict, int]]:
        """For each label that occurs, how many of its traces get each verdict on the whole spec."""
        counts = Counter(zip(self.whole.sample.labels, self.whole._codes.tolist(), strict=True))
        order = SATISFIED, VIOLATED, UNCERTAIN, *[PENDING] * self.whole.sample.unfinished
        table = {}
        for label, name in LABEL_NAMES.items():
            row = {VERDICTS[code]: counts[label, code] for code in order}
            if any(row.values()):
                table[name] = row
        return table

    @property
    def balanced_accuracy(self) -> float | None:
        """The mean, over both classes, of the share that is certainly as expected."""
        positive, negative = self.confusion.get("positive"), self.confusion.get("negative")
        if not (positive and negative):
            return None
        accepted = (positive["satisfied"] + positive.get("pending", 0)) / sum(positive.values())
        return (accepted + negative["violated"] / sum(negative.values())) / 2

    def to_frame(self) -> "pl.DataFrame":
        """Give a row for each trace: its id, label and verdict, then its verdict on each rule."""
        import polars as pl

        sample, words = self.whole.sample, pl.Series(VERDICTS)
        labels = [None if label is None else LABEL_NAMES[label] for label in sample.labels]
        columns = {
            "trace": pl.Series(sample.ids, dtype=pl.String),
            "label": pl.Series(labels, dtype=pl.String),
            "verdict": words.gather(self.whole._codes),
        }
        for number, rule in enumerate(self.results, 1):
            heading = rule.name or str(rule.formula)
            while heading in columns:
                heading += f" (rule {number})"
            columns[heading] = words.gather(rule._codes)
        return pl.DataFrame(columns)

    def to_json(self, dialect: str | None = None, *, explain: bool = False) -> dict[str, Any]:
        return {
            "results": [result.to_json(dialect, explain=explain) for result in self.results],
            "unexpected": list(self.unexpected),
            "undecided": list(self.undecided),
            "confusion": self.confusion,
            "balanced_accuracy": self.balanced_accuracy,
        }


def broken_rules(result: CheckResult) -> list[BrokenRule]:
    """Group the unexpected violations by rule, the most often broken first.

    Under uncertainty a case can violate the spec but no single rule. It then counts for the whole.
    """
    should_satisfy = np.array([label is not False for label in result.whole.sample.labels], bool)
    unaccounted = should_satisfy & (result.whole._codes == VIOLATED)
    broken = []
    for rule in result.results:
        breaks = should_satisfy & (rule._codes == VIOLATED)
        unaccounted &= ~breaks
        broken.append(BrokenRule(rule, np.flatnonzero(breaks).tolist()))
    broken.append(BrokenRule(result.whole, np.flatnonzero(unaccounted).tolist()))
    return sorted((group for group in broken if group.cases), key=lambda group: -len(group.cases))
