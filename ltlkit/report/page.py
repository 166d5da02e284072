"""One self-contained HTML page, with a timeline for each trace.

This module gathers the data and embeds it as JSON; `assets/page.js` draws it. Each subformula's
values are stored once, as one string for all the traces shown, and everything else refers to a
subformula by its position in that list. The page of an event log also groups the violations by
rule, and draws each case as a strip of events with its edits. Plots of signals are drawn
beforehand, by `signal_plots`, since a notebook needs the same ones without a script.

A lasso is drawn with as many passes as its past operators need to settle, so mostly with one.
"""

import json
from functools import cache
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from ltlkit.checking.check import check_sample
from ltlkit.checking.events import EventLog
from ltlkit.checking.verdicts import CheckResult, FormulaCheck, broken_rules
from ltlkit.logic.formula import Formula, atom
from ltlkit.logic.names import printable
from ltlkit.report.check import (
    deciding_rules,
    describe_breaches,
    describe_change,
    describe_step,
    name_of,
)
from ltlkit.report.layout import shortened
from ltlkit.report.notebook import summary_html
from ltlkit.report.signal_plots import RulePlots, overviews
from ltlkit.runtime.files import StrPath, write_text
from ltlkit.semantics import kleene
from ltlkit.semantics.loops import unrolled_for
from ltlkit.session.result import Result
from ltlkit.traces.lassos import Shape
from ltlkit.traces.sample import LABEL_NAMES, Sample

# Limits that keep the page small enough for a browser.
MOST_TRACES = 50_000
MOST_MARKS = 40_000_000
"""Steps times subformulas; each takes a byte of the page."""
_MOST_EVENTS = 1_000_000
"""Steps in all strips of the traces; each takes an event's name. Later traces have no strip."""
_MOST_PLOTS = 200
"""Figures of single traces; each takes some kilobytes. Later traces have only their timelines."""
_VARIANTS_PER_RULE = 10
_RULES_PER_TRACE = 5
_ROWS_PER_RULE = 40
"""A timeline has up to this many rows of atoms, and as many of other subformulas."""
_MAX_FORMULA_CHARACTERS = 400

# The kinds of trace, in the order in which the page lists them.
_KINDS = ("not as expected", "uncertain", "as expected")
_UNEXPECTED, _UNCERTAIN, _EXPECTED = range(3)


def write_html(result: CheckResult | Result, path: StrPath) -> None:
    """Write the result of `check` or `learn` as one page, with the failures first."""
    summary, checked = summary_html(result), result
    if isinstance(result, Result) and result.spec and result.problem:
        problem = result.problem
        checked = check_sample(result.spec, problem.sample, problem.uncertainty)
    data = _page_data(checked) if isinstance(checked, CheckResult) else {"traces": [], "total": 0}
    assets = files(__package__) / "assets"
    page = Template((assets / "page.html").read_text("utf-8")).substitute(
        title="ltlkit learn" if isinstance(result, Result) else "ltlkit check",
        summary=summary,
        plots=overviews(checked) if isinstance(checked, CheckResult) else "",
        style=(assets / "page.css").read_text("utf-8"),
        script=(assets / "page.js").read_text("utf-8"),
        # No "<" is left, so that no name can end the script element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )
    write_text(Path(path), page)


def _page_data(result: CheckResult) -> dict[str, Any]:
    """Gather the traces that fit on the page, the rules, and the values of their subformulas."""
    sample, rules = result.whole.sample, [*result.results, result.whole]
    kinds = dict.fromkeys(result.unexpected, _UNEXPECTED)
    kinds |= dict.fromkeys(result.undecided, _UNCERTAIN)
    kind_of = np.array([kinds.get(id, _EXPECTED) for id in sample.ids])
    rows = [_timeline_subformulas(rule.formula) for rule in rules]
    everything = result.whole.formula
    if reset := result.whole._reset:
        everything &= reset.condition
        rows = [list(dict.fromkeys([reset.condition, *own])) for own in rows]
    parts = list(dict.fromkeys(part for rule_rows in rows for part in rule_rows))
    order = np.argsort(kind_of, kind="stable")[:MOST_TRACES]
    max_steps = MOST_MARKS // len(parts)
    drawn = unrolled_for(everything, sample)
    traces_that_fit = drawn.lengths[order].cumsum().searchsorted(max_steps)
    order = order[: max(traces_that_fit, 1)]
    shown = drawn.take(order)
    numbers = {part: number for number, part in enumerate(parts)}
    traces = [
        {
            "id": printable(sample.ids[index]),
            "label": LABEL_NAMES[sample.labels[index]],
            "verdict": result.whole.verdict(index),
            "kind": _KINDS[kind_of[index]],
            "start": start,
            "length": int(drawn.lengths[index]),
            **_loop_data(sample.shape_of(index)),
            "notes": [
                {"rule": rules.index(rule)} | _note(rule, index, kind_of[index], numbers, drawn)
                for rule in deciding_rules(result, index)[:_RULES_PER_TRACE]
            ],
        }
        for index, start in zip(order.tolist(), shown.starts.tolist(), strict=True)
    ]
    _add_plots(traces, order.tolist(), rules)
    groups = []
    if sample.events:
        log = EventLog(sample)
        groups = _broken_rule_data(result, log)
        with_strips = order[shown.lengths.cumsum() <= _MOST_EVENTS]
        for trace, index in zip(traces, with_strips.tolist(), strict=False):
            trace["events"] = _event_names(log, index)
    return {
        "total": len(sample),
        "broken": groups,
        "traces": traces,
        "rules": [
            {"name": printable(name_of(rule)), "rows": [numbers[part] for part in rule_rows]}
            for rule, rule_rows in zip(rules, rows, strict=True)
        ],
        "parts": _subformula_data(everything, parts, shown),
    }


def _loop_data(shape: Shape) -> dict[str, Any]:
    """Give the first and the last written step of a lasso's loop, and nothing if it is finite."""
    return {} if shape.loop is None else {"loop": [shape.loop, shape.length - 1]}


def _add_plots(traces: list[dict[str, Any]], indices: list[int], rules: list[FormulaCheck]) -> None:
    """Give the first notes on rules with signals a `plot`, and the later ones a remark instead."""
    plots_of, room = cache(RulePlots), _MOST_PLOTS
    for trace, index in zip(traces, indices, strict=True):
        for note in trace["notes"]:
            rule = rules[note["rule"]]
            if not plots_of(rule).signals:
                continue
            if room:
                why = rule.explain(index) if trace["kind"] == _KINDS[_UNEXPECTED] else None
                note["plot"] = plots_of(rule).trace(index, why.path if why else ())
                room -= 1
            else:
                note["plot"] = "<small>No plot, to keep the page small.</small>"


def _broken_rule_data(result: CheckResult, log: EventLog) -> list[dict[str, Any]]:
    """Describe each broken rule, and explain an example of each of its commonest variants."""
    return [
        {
            "name": printable(group.rule.name or ""),
            "formula": shortened(str(group.rule.formula), _MAX_FORMULA_CHARACTERS),
            "breaches": describe_breaches(group),
            "omitted": len(group.variants[_VARIANTS_PER_RULE:]),
            "variants": [
                {
                    "count": len(cases),
                    "example": printable(group.rule.sample.ids[cases[0]]),
                    "events": _event_names(log, cases[0]),
                    "note": _note(group.rule, cases[0], _UNEXPECTED, {}, group.rule.sample),
                    **_loop_data(group.rule.sample.shape_of(cases[0])),
                }
                for cases in group.variants[:_VARIANTS_PER_RULE]
            ],
        }
        for group in broken_rules(result)
    ]


def _event_names(log: EventLog, index: int) -> list[str]:
    """Name each step of a case. A lone event needs no quotes, as it has a box to itself."""
    return [
        printable(events[0]) if events and len(events) == 1 else describe_step(events)
        for events in log.steps(index)
    ]


def _timeline_subformulas(formula: Formula) -> list[Formula]:
    """Choose a timeline's rows: the atoms, then the subformulas that are nearest to the root."""
    parts = formula.subformulas()
    atoms = [part for part in parts if not part.args][:_ROWS_PER_RULE]
    return atoms + [part for part in parts if part.args][-_ROWS_PER_RULE:]


def _subformula_data(whole: Formula, parts: list[Formula], sample: Sample) -> list[dict[str, Any]]:
    """Give each subformula its text, and its values as one character a step: 0, 1 or ?."""
    marks = np.frombuffer(b"01?", np.uint8)  # An unknown value, -1, picks the last.
    return [
        {
            "text": shortened(str(part), _MAX_FORMULA_CHARACTERS),
            "atom": not part.args,
            "values": marks[row].tobytes().decode(),
        }
        for part, row in zip(parts, kleene.settled_values(whole, sample, parts), strict=True)
    ]


def _note(
    rule: FormulaCheck, index: int, kind: int, numbers: dict[Formula, int], drawn: Sample
) -> dict[str, Any]:
    """Explain an unexpected or uncertain trace under one rule; other traces get an empty note.

    The note has a text, the step to show first, and two lists of (subformula number, step) to mark:
    the path to the deciding cell, and the flips that would repair the trace. In an event log, a
    list of (kind, step, event) edits takes the place of the flips. `drawn` is the sample as it is
    drawn, with any loops unrolled.
    """
    edits = []
    if kind == _UNEXPECTED and (why := rule.explain(index)):
        text, step = f"{why.sentence}; {describe_change(why, rule, index)}", why.step
        flips = None if why.edits_status in ("minimal", "none") else why.flips
        edits = [(edit.kind, edit.step, printable(edit.event or "")) for edit in why.edits or ()]
        steps = zip(why.path, map(drawn.shape_of(index).written, why.counted_steps), strict=True)
        path = [(numbers[part], at) for (part, _), at in steps if part in numbers]
    elif kind == _UNCERTAIN:
        flips = rule.explainer.fewest_flips(index, rule.sample.labels[index] is not False)
        text, step, path = "its estimates disagree", 0, []
        if flips:
            text += "; it fits after the marked repairs"
            _, step = flips[0]
    else:
        return {}
    repairs = [(numbers[atom(name)], at) for name, at in flips or () if atom(name) in numbers]
    return {"text": printable(text), "step": step, "path": path, "repairs": repairs, "edits": edits}
