"""The cases of the page, as data for `assets/page.js` to draw.

An *exhibit* is a trace, or the stretch of a long run around one finding. It has a *note* for each
rule that decides it, with that rule's timeline. Exhibits are added until the room is used up: the
worst findings of each rule in turn, then other unexpected traces, uncertain ones, and the rest.

A lasso is drawn with as many passes as its past operators need to settle, so mostly with one.
"""

import json
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from ltlkit.checking.events import EventLog
from ltlkit.checking.explain import Explanation
from ltlkit.checking.verdicts import CheckResult, FormulaCheck
from ltlkit.logic.formula import Formula, atom
from ltlkit.logic.names import printable
from ltlkit.report.changes import describe_change, missed_deadline
from ltlkit.report.check import deciding_rules, describe_breaches, describe_step
from ltlkit.report.findings import Finding, Findings, is_recording
from ltlkit.report.layout import shortened
from ltlkit.report.page_overview import MOST_CHARACTERS, unit_of
from ltlkit.report.signal_plots import RulePlots
from ltlkit.report.times import Times
from ltlkit.semantics import kleene
from ltlkit.semantics.loops import unrolled_for
from ltlkit.traces.sample import LABEL_NAMES, Cells, Sample

Data = dict[str, Any]

_MOST_EXHIBITS = 500
_MOST_STRETCHES = 100
_FINDINGS_PER_RULE = 20
_VARIANTS_PER_RULE = 5
_RULES_PER_TRACE = 5
_ROWS_PER_RULE = 40
"""A timeline has up to this many rows of atoms, and as many of other subformulas."""
_STEPS_OF_A_TRACE, _STEPS_OF_A_STRETCH = 600, 120
_MARKS = np.frombuffer(b"01?", np.uint8)
"""An unknown value, -1, picks the last."""
_UNEXPECTED, _UNCERTAIN, _EXPECTED = "not as expected", "uncertain", "as expected"


def as_json(data: object) -> str:
    """Write data with no "<" left, so that no name can end the script element."""
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


class Cases:
    """Gathers the lists of findings, and the exhibits."""

    def __init__(self, result: CheckResult, broken: list[Findings], times: Times) -> None:
        self._result, self._sample, self._times = result, result.whole.sample, times
        self._broken = {one.rule: one for one in broken}
        self._is_recording = is_recording(self._sample)
        self._log = EventLog(self._sample) if self._sample.events else None
        self._kinds = dict.fromkeys(result.unexpected, _UNEXPECTED)
        self._kinds |= dict.fromkeys(result.undecided, _UNCERTAIN)
        self._plots_of, self._rule_data = cache(RulePlots), cache(_rule_data)
        self._values = lru_cache(8)(self._values_of)

    def data(self, room: int) -> Data:
        """Gather what fits in about so many bytes, of which the lists may take a third."""
        lists = list(_fitting(map(self._list, self._broken.values()), room // 3))
        most = _MOST_STRETCHES if self._is_recording else _MOST_EXHIBITS
        exhibits = list(_fitting(islice(self._exhibits(), most), room - len(as_json(lists))))
        return {
            "unit": unit_of(self._sample),
            "total": len(self._sample),
            "unexpected": len(self._result.unexpected),
            "episodes": sum(map(len, self._broken.values())) if self._is_recording else 0,
            "broken": lists,
            "unlisted": len(self._broken) - len(lists),
            "traces": exhibits,
        }

    def _list(self, findings: Findings) -> Data:
        """List a rule's worst findings and, in an event log, explain its commonest variants."""
        rule, sample = findings.rule, self._sample
        rows = [
            {"key": self._key(rule, one), "id": _text(sample.ids[one.index])}
            | {"when": self._when(one), "what": findings.describe(one)}
            for one in findings.worst(_FINDINGS_PER_RULE)
        ]
        data = {"rule": self._rule_data(rule), "findings": rows, "total": len(findings)}
        if not self._log or self._is_recording:
            return data
        variants = [
            {"count": len(cases), "example": self._exhibit(cases[0], [(rule, None)], brief=True)}
            for cases in findings.group.variants[:_VARIANTS_PER_RULE]
        ]
        return data | {"breaches": describe_breaches(findings.group), "variants": variants}

    def _exhibits(self) -> Iterator[Data]:
        lists = [
            [(rule, one) for one in findings.worst(_FINDINGS_PER_RULE)]
            for rule, findings in self._broken.items()
        ]
        worst = [pair for pair in chain(*zip_longest(*lists)) if pair]
        if self._is_recording:
            yield from (self._exhibit(one.index, [(rule, one)]) for rule, one in worst)
        ranks = {_UNEXPECTED: 0, _UNCERTAIN: 1, _EXPECTED: 2}
        by_kind = np.argsort([ranks[self._kind(id)] for id in self._sample.ids], kind="stable")
        listed_for = {one.index: rule for rule, one in reversed(worst)}
        for index in dict.fromkeys([*(one.index for _, one in worst), *by_kind.tolist()]):
            if self._is_recording and index in listed_for:
                continue
            rules = deciding_rules(self._result, index)
            rules.sort(key=lambda rule: rule is not listed_for.get(index))
            found = [
                (r, self._broken[r].of_case(index) if r in self._broken else None) for r in rules
            ]
            yield self._exhibit(index, found)

    def _exhibit(
        self, index: int, found: list[tuple[FormulaCheck, Finding | None]], *, brief: bool = False
    ) -> Data:
        id, label = self._sample.ids[index], self._sample.labels[index]
        shape = self._sample.shape_of(index)
        return {
            "key": self._key(*found[0]) if self._is_recording and found[0][1] else str(index),
            "index": index,
            "id": _text(id),
            "label": "" if label is None else LABEL_NAMES[label],
            "verdict": self._result.whole.verdict(index),
            "kind": self._kind(id),
            "loop": None if shape.loop is None else [shape.loop, shape.length - 1],
            "notes": [self._note(index, *pair, brief) for pair in found[:_RULES_PER_TRACE]],
            "unnoted": len(found[_RULES_PER_TRACE:]),
        }

    def _note(self, index: int, rule: FormulaCheck, finding: Finding | None, brief: bool) -> Data:
        """Explain a trace under one rule. Unless it is `brief`, add the timeline and any plot."""
        why = None
        if self._kind(self._sample.ids[index]) == _UNEXPECTED:
            why = self._explain_finding(rule, finding) if finding else rule.explain(index)
        note, flips = _reasons(rule, index, why, self._kind(self._sample.ids[index]))
        if finding:
            what = self._broken[rule].describe(finding)
            note |= {"when": self._when(finding), "what": what}
            if rule.explainer.deadlines.miss_at(int(self._sample.starts[index]) + finding.step):
                note["step"] = finding.step
        drawn, values = self._values(rule, index)
        length = int(drawn.lengths[0])
        size = _STEPS_OF_A_STRETCH if self._is_recording or brief else _STEPS_OF_A_TRACE
        first = max(min(note["step"] - size // 2, length - size), 0)
        steps = slice(first, first + size)
        note |= {"rule": self._rule_data(rule), "first": first, "length": length}
        if self._log:
            note |= self._events(self._log, index, steps)
        if brief:
            return note
        row_of = {part: number for number, part in enumerate(values)}
        note["rows"] = [
            [_text(part), not part.args, _MARKS[row[steps]].tobytes().decode()]
            for part, row in values.items()
        ]
        path = zip(why.path, why.counted_steps, strict=True) if why else ()
        written = drawn.shape_of(0).written
        note["path"] = [(row_of[part], written(at)) for (part, _), at in path if part in row_of]
        note["repairs"] = [(row_of[atom(name)], at) for name, at in flips if atom(name) in row_of]
        if (plots := self._plots_of(rule)).signals:
            draw = plots.close_up if self._is_recording and why else plots.trace
            note["plot"] = draw(index, why.path if why else ())
        return note

    def _explain_finding(self, rule: FormulaCheck, finding: Finding) -> Explanation | None:
        """Explain a finding's own step, where the trace's explanation could be about another."""
        is_chosen = finding.exceptions > 1 and rule.explainer.deadlines.waits
        why = None
        if self._is_recording or is_chosen:
            why = rule.explainer.explain_step(finding.index, finding.step)
        return why or rule.explain(finding.index)

    def _values_of(self, rule: FormulaCheck, index: int) -> tuple[Sample, dict[Formula, Cells]]:
        """Give a trace as it is drawn, and on it the atoms and the subformulas nearest the root."""
        whole, parts = rule.formula, rule.formula.subformulas()
        rows = [part for part in parts if not part.args][:_ROWS_PER_RULE]
        rows += [part for part in parts if part.args][-_ROWS_PER_RULE:]
        if reset := rule._reset:
            whole, rows = whole & reset.condition, [reset.condition, *rows]
        drawn = unrolled_for(whole, self._sample.take([index]))
        return drawn, dict(zip(rows, kleene.settled_values(whole, drawn, rows), strict=True))

    def _events(self, log: EventLog, index: int, steps: slice) -> Data:
        """Name and date some steps. A lone event needs no quotes, as it has a box to itself."""
        names = [
            _text(events[0] if events and len(events) == 1 else describe_step(events))
            for events in log.steps(index)[steps]
        ]
        first = int(self._sample.starts[index]) + steps.start
        return {"events": names, "times": [self._times.at(first + n) for n in range(len(names))]}

    def _kind(self, id: str) -> str:
        return self._kinds.get(id, _EXPECTED)

    def _key(self, rule: FormulaCheck, finding: Finding | None) -> str:
        """Name the exhibit that shows a finding."""
        assert finding
        if not self._is_recording:
            return str(finding.index)
        return f"{finding.index}-{list(self._broken).index(rule)}-{finding.step}"

    def _when(self, finding: Finding) -> str:
        column = int(self._sample.starts[finding.index]) + finding.step
        return self._times.at(column) or f"step {finding.step}"


def _reasons(
    rule: FormulaCheck, index: int, why: Explanation | None, kind: str
) -> tuple[Data, tuple[tuple[str, int], ...]]:
    """Give a note its text, the step to show first and any edits; and list the flips to mark."""
    if why and why.is_of_one_step:
        return {"text": printable(why.sentence), "step": why.step}, ()
    if why:
        text = printable(f"{why.sentence}; {describe_change(why, rule, index)}")
        if missed_deadline(why, rule, index):
            return {"text": text, "step": why.step}, ()
        edits = [(edit.kind, edit.step, printable(edit.event or "")) for edit in why.edits or ()]
        flips = None if why.edits_status in ("minimal", "none") else why.flips
        return {"text": text, "step": why.step, "edits": edits}, flips or ()
    if kind != _UNCERTAIN:
        return {"step": 0}, ()
    if flips := rule.explainer.fewest_flips(index, rule.sample.labels[index] is not False):
        text = "its estimates disagree; it fits after the marked repairs"
        return {"text": text, "step": flips[0][1]}, flips
    return {"text": "its estimates disagree", "step": 0}, ()


def _rule_data(rule: FormulaCheck) -> Data:
    words = {"name": rule.name or "", "english": rule.text, "formula": rule.formula}
    return {key: _text(value) for key, value in words.items()}


def _fitting(items: Iterator[Data], room: int) -> Iterator[Data]:
    """Yield the first item, and further ones for as long as they fit in so many bytes."""
    for number, item in enumerate(items):
        room -= len(as_json(item))
        if number and room < 0:
            return
        yield item


def _text(value: object) -> str:
    return printable(shortened(str(value), MOST_CHARACTERS))
