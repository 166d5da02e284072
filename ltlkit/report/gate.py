"""What makes `check` fail, rule by rule, once `--baseline` and `--strict` have had their say.

The exit code, the text, the JSON and the JUnit file all come from one `Gate`, so they agree.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ltlkit.checking.verdicts import UNCERTAIN, VIOLATED, CheckResult, FormulaCheck
from ltlkit.logic.definitions import Definition
from ltlkit.logic.names import printable
from ltlkit.logic.spec import Spec
from ltlkit.report.check import describe_check, name_of, rule_rows
from ltlkit.report.layout import table
from ltlkit.runtime.errors import counted
from ltlkit.semantics.bits import Flags

if TYPE_CHECKING:
    import polars as pl

_SHOWN = 20
WHOLE_SPEC = "the whole spec"


@dataclass(frozen=True)
class Standing:
    """How one rule fares, or the whole spec in what no single rule is to blame for."""

    name: str
    check: FormulaCheck
    failing: Flags
    """For each trace, whether it counts against the rule."""
    uncertain: Flags
    """For each trace, whether it is undecided because of the rule."""
    faults: tuple[str, ...]
    """What `--strict` objects to."""
    new: "pl.DataFrame | None" = None
    """With a baseline, the exceptions that it lacks."""

    def summary(self) -> str:
        """Say why it fails, or nothing if it does not."""
        traces = counted(int(self.failing.sum()), "trace")
        if self.new is not None and len(self.new):
            causes = [f"{counted(len(self.new), 'new exception')} in {traces}"]
        else:
            causes = [f"{traces} not as expected"] if self.failing.any() else []
        return "; ".join([*causes, *self.faults])

    def examples(self) -> list[str]:
        """List the first new exceptions, or else the first failing traces."""
        sample = self.check.sample
        if self.new is not None and len(self.new):
            count, rows = len(self.new), self.new.head(_SHOWN).select("trace", "step").rows()
            lines = [f"{trace}, step {step}" for trace, step in rows]
        else:
            count, first = int(self.failing.sum()), np.flatnonzero(self.failing)[:_SHOWN].tolist()
            negative = ": negative, but not violated"
            lines = [sample.ids[at] + negative * (sample.labels[at] is False) for at in first]
        return lines + [f"and {count - _SHOWN} more"] * (count > _SHOWN)


@dataclass(frozen=True)
class Gate:
    result: CheckResult
    """Its `unexpected` has only the traces that count."""
    rules: tuple[Standing, ...]
    whole: Standing
    known: int | None
    """With a baseline, how many of the exceptions it has."""
    is_strict: bool

    @property
    def fails(self) -> bool:
        return bool(self.result.unexpected or self._faults())

    def to_json(self, dialect: str | None, *, explain: bool) -> dict[str, Any]:
        answer = self.result.to_json(dialect, explain=explain)
        for entry, rule in zip(answer["results"], self.rules, strict=True):
            if rule.new is not None:
                entry["new_exceptions"] = rule.new.select("trace", "step").to_dicts()
        if self.known is not None:
            answer["baseline"] = {"known": self.known, "new": self._count_new()}
        if self.is_strict:
            answer["strict"] = [{"rule": rule, "cause": cause} for rule, cause in self._faults()]
        return answer

    def describe(self, dialect: str | None, explain: bool) -> list[str]:
        if self.known is None:
            lines = describe_check(self.result, dialect, explain)
        else:
            lines = table(rule_rows(self.result, dialect))
            lines += map(printable, self._against_the_baseline())
        if faults := self._faults():
            lines += ["", "--strict fails:", *(printable(f"  {a}: {b}") for a, b in faults)]
        return lines

    def _against_the_baseline(self) -> Iterator[str]:
        yield ""
        yield f"{counted(self._count_new(), 'new exception')}; {self.known} already in the baseline"
        for one in (*self.rules, self.whole):
            if one.failing.any():
                name = WHOLE_SPEC if one is self.whole else name_of(one.check)
                yield from ("", f"{name}: {replace(one, faults=()).summary()}")
                yield from (f"  {line}" for line in one.examples())
        if undecided := self.result.undecided:
            yield from ("", f"{counted(len(undecided), 'trace')} uncertain; --json lists all")

    def _count_new(self) -> int:
        return sum(len(rule.new) for rule in self.rules if rule.new is not None)

    def _faults(self) -> list[tuple[str, str]]:
        return [(one.name, fault) for one in (*self.rules, self.whole) for fault in one.faults]


def gate_of(
    spec: Spec,
    result: CheckResult,
    exceptions: "pl.DataFrame | None",
    unknown_events: Collection[str] | None,
) -> Gate:
    """Judge a result. `exceptions` come from a baseline, and `unknown_events` make it strict."""
    whole, sample = result.whole, result.whole.sample
    is_negative = np.array([label is False for label in sample.labels], bool)
    if exceptions is not None:
        negative = [id for id, is_one in zip(sample.ids, is_negative, strict=True) if is_one]
        exceptions = exceptions.filter(~exceptions["trace"].is_in(negative))
    definitions = [*spec.definitions, *sample.definitions]
    places = {} if exceptions is None else {id: at for at, id in enumerate(sample.ids)}
    unblamed = set(unknown_events or ())
    rules = []
    for rule, check in zip(spec.rules, result.results, strict=True):
        name = rule.name or str(rule.formula)
        failing, new = (check._codes == VIOLATED) & ~is_negative, None
        if exceptions is not None:
            own = exceptions.filter(exceptions["rule"] == name).unique(maintain_order=True)
            # A violation that rests on unknown values has no record, and so is never excused.
            excused = np.zeros_like(failing)
            excused[[places[id] for id in own["trace"].unique()]] = True
            new = own.filter("is_new")
            excused[[places[id] for id in new["trace"].unique()]] = False
            failing &= ~excused
        faults = []
        if unknown_events is not None:
            missing = _inputs(rule.formula.inputs, definitions).intersection(unknown_events)
            unblamed -= missing
            faults = [*_never_occur(missing), *["it is never activated"] * (not check.activations)]
        rules.append(Standing(name, check, failing, check._codes == UNCERTAIN, tuple(faults), new))

    is_violated = whole._codes == VIOLATED
    breaks_a_rule = np.any([check._codes == VIOLATED for check in result.results], axis=0)
    is_accepted = ~is_violated & (whole._codes != UNCERTAIN)
    others = np.where(is_negative, is_accepted, is_violated & ~breaks_a_rule)
    unexpected = others | np.any([rule.failing for rule in rules], axis=0)
    # A trace whose violations are all excused may still be uncertain under another rule.
    is_open = ~unexpected & ~(is_negative & is_violated)
    rules = [replace(rule, uncertain=rule.uncertain & is_open) for rule in rules]
    undecided = np.any([rule.uncertain for rule in rules], axis=0)
    known = None
    if exceptions is not None:
        known = int((~exceptions["is_new"]).sum())
        ids = np.array(sample.ids, object)
        result = replace(result, unexpected=tuple(ids[unexpected]), undecided=tuple(ids[undecided]))
    rest = Standing(WHOLE_SPEC, whole, others, np.zeros_like(others), _never_occur(unblamed))
    return Gate(result, tuple(rules), rest, known, is_strict=unknown_events is not None)


def _never_occur(events: Collection[str]) -> tuple[str, ...]:
    return tuple(f"the event {name!r} never occurs" for name in sorted(events))


def _inputs(names: Collection[str], definitions: Sequence[Definition]) -> set[str]:
    """Add to some names all that their definitions read, however indirectly."""
    found = set(names)
    while more := {n for one in definitions if one.name in found for n in one.inputs} - found:
        found |= more
    return found
