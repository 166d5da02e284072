"""`check`: the verdict of each formula of a spec on each trace."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ltlkit.checking.judge import Judge
from ltlkit.files import StrPath
from ltlkit.logic.formula import Formula
from ltlkit.logic.printer import unparse
from ltlkit.logic.spec import SpecLike, read_spec
from ltlkit.traces.atoms import covering
from ltlkit.traces.reading import read_traces
from ltlkit.traces.sample import LABEL_NAMES, Sample
from ltlkit.traces.uncertainty import Uncertainty

Verdict = Literal["violated", "satisfied", "uncertain"]
VERDICTS: tuple[Verdict, ...] = ("violated", "satisfied", "uncertain")
VIOLATED, SATISFIED, UNCERTAIN = range(3)


@dataclass(frozen=True)
class TraceVerdict:
    id: str
    label: bool | None
    verdict: Verdict


@dataclass(frozen=True, eq=False)
class FormulaCheck:
    """How the traces fare under one formula."""

    name: str | None
    formula: Formula
    satisfied: int
    violated: int
    uncertain: int
    _sample: Sample = field(repr=False)
    _codes: NDArray[np.int8] = field(repr=False)

    @cached_property
    def traces(self) -> tuple[TraceVerdict, ...]:
        """In input order."""
        verdicts = (VERDICTS[code] for code in self._codes.tolist())
        return tuple(map(TraceVerdict, self._sample.ids, self._sample.labels, verdicts))

    def to_json(self, dialect: str | None = None) -> dict[str, Any]:
        return {
            "name": self.name,
            "formula": unparse(self.formula, dialect),
            "satisfied": self.satisfied,
            "violated": self.violated,
            "uncertain": self.uncertain,
            "traces": [
                {"id": trace.id, "label": _json_label(trace.label), "verdict": trace.verdict}
                for trace in self.traces
            ],
        }


@dataclass(frozen=True)
class CheckResult:
    """Positive and unlabelled traces should satisfy the whole spec; negative ones violate it."""

    results: tuple[FormulaCheck, ...]
    whole: FormulaCheck
    """The conjunction of all formulas."""
    unexpected: tuple[str, ...]
    """The ids of the traces that certainly do not do as they should."""
    undecided: tuple[str, ...]
    """The ids of the traces whose estimates disagree on the whole spec."""

    def __bool__(self) -> bool:
        return not self.unexpected and not self.undecided

    def to_json(self, dialect: str | None = None) -> dict[str, Any]:
        return {
            "results": [result.to_json(dialect) for result in self.results],
            "unexpected": list(self.unexpected),
            "undecided": list(self.undecided),
        }


def check(
    spec: SpecLike,
    traces: Sample | StrPath = "traces",
    *,
    flips: int | None = None,
    uncertain: str | Iterable[str] = (),
    dialect: str | None = None,
) -> CheckResult:
    """Check traces against a spec, allowing for `flips` wrong cells in the `uncertain` windows."""
    spec = read_spec(spec, dialect)
    sample = traces if isinstance(traces, Sample) else read_traces(traces)
    sample = covering(sample, spec.formula.atoms, spec.source)
    uncertainty = Uncertainty.of(flips, uncertain)
    uncertainty.validate(sample)
    judge = Judge(sample, uncertainty)
    results = tuple(_check(judge, rule.name, rule.formula) for rule in spec.rules)
    # Judged as one formula: under uncertainty, two rules may need different estimates.
    whole = results[0] if len(results) == 1 else _check(judge, None, spec.formula)
    negative = np.array([label is False for label in sample.labels], bool)
    unexpected = np.flatnonzero(whole._codes == np.where(negative, SATISFIED, VIOLATED))
    undecided = np.flatnonzero(whole._codes == UNCERTAIN)
    return CheckResult(
        results,
        whole,
        tuple(sample.ids[index] for index in unexpected.tolist()),
        tuple(sample.ids[index] for index in undecided.tolist()),
    )


def _check(judge: Judge, name: str | None, formula: Formula) -> FormulaCheck:
    codes = judge.bits.verdicts(formula).astype(np.int8)
    if not judge.certain:
        codes[judge.ambiguous(formula)] = UNCERTAIN
    violated, satisfied, uncertain = np.bincount(codes, minlength=len(VERDICTS)).tolist()
    return FormulaCheck(name, formula, satisfied, violated, uncertain, judge.sample, codes)


def _json_label(label: bool | None) -> str | None:
    return None if label is None else LABEL_NAMES[label]
