"""Results as pieces of HTML, for Jupyter and for the head of a page. All text is escaped."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ltlkit.automata.compare import Equivalence, Satisfiability
from ltlkit.checking.check import check_sample
from ltlkit.checking.distance import Distance
from ltlkit.checking.verdicts import CheckResult, FormulaCheck
from ltlkit.logic.english import in_english
from ltlkit.logic.formula import Formula
from ltlkit.logic.spec import Spec
from ltlkit.report import check, compare, learn
from ltlkit.report.layout import escaped
from ltlkit.report.signal_plots import RulePlots, overviews
from ltlkit.report.signals import comparisons_in
from ltlkit.runtime.errors import LimitError, counted
from ltlkit.session.result import Result

# The columns of counts in a table of rules: attribute, heading, and the heading's tooltip.
_COUNTS = (
    ("activated", "activated", "traces in which the rule's trigger occurs"),
    ("violated", "violated", "positive or unlabelled traces that break the rule"),
)
_COUNTS_OF_STEPS = (
    ("activations", "activations", "steps at which those traces put the rule to the test"),
    ("exceptions", "exceptions", "activations that fail"),
)
_COUNTS_OF_NEGATIVES = (
    ("rejects", "rejects", "negative traces that break the rule"),
    ("rejects_alone", "rejects alone", "negative traces that break this rule and no other"),
)
_WORDS = 'style="text-align: left; vertical-align: top; white-space: normal"'
_NUMBER = 'style="text-align: right; vertical-align: top; white-space: nowrap"'
_TRACES_PLOTTED = 3
_MOST_STEPS_EXPLAINED = 100_000
"""Merely showing a result should be quick, so a longer trace is plotted without its explanation."""


def as_html(result: object) -> str:
    """Render any result of the library as a piece of HTML, with plots of any signals."""
    return summary_html(result) + _plots_html(result)


def summary_html(result: object) -> str:
    """Render a result as text and tables."""
    match result:
        case Result():
            return _learning_html(result)
        case CheckResult():
            by_rule = _table(check.rule_rows(result, None), "checked-rules")
            return by_rule + _table(check.confusion_rows(result))
        case Spec():
            return _spec_html(result)
        case Equivalence():
            return _preformatted(compare.describe_equivalence(result))
        case Satisfiability():
            return _preformatted(compare.describe_satisfiability(result))
        case Distance():
            return _preformatted(compare.describe_distance(result))
    return _preformatted([repr(result)])


def _plots_html(result: object) -> str:
    """Plot the signals of a learned formula, or of a check and its first unexpected traces."""
    if isinstance(result, CheckResult):
        return overviews(result) + _unexpected_traces_html(result)
    if not (isinstance(result, Result) and result.spec and (problem := result.problem)):
        return ""
    if not comparisons_in(result.spec.formula, problem.sample):
        return ""
    return overviews(check_sample(result.spec, problem.sample, problem.uncertainty))


def _unexpected_traces_html(result: CheckResult) -> str:
    """Plot the first unexpected traces, each under the first deciding rule that has signals."""
    html, sample = "", result.whole.sample
    for id in result.unexpected[:_TRACES_PLOTTED]:
        index = sample.ids.index(id)
        for rule in check.deciding_rules(result, index):
            if (plots := RulePlots(rule)).signals:
                verb = check.VERBS[rule.verdict(index)]
                html += f"<p><b>{escaped(id)}</b> {verb} {plots.heading}</p>"
                html += plots.trace(index, _explanation_path(rule, index))
                break
    return html


def _explanation_path(rule: FormulaCheck, index: int) -> tuple[tuple[Formula, int], ...]:
    """Find the way to the deciding step, or give nothing if that is too much work."""
    if rule.sample.lengths[index] > _MOST_STEPS_EXPLAINED:
        return ()
    try:
        why = rule.explain(index)
    except LimitError:
        return ()
    return why.path if why else ()


def _spec_html(spec: Spec) -> str:
    """Render a spec's definitions, and a row for each rule with its meaning."""
    lets = replace(spec, rules=()).text().splitlines()
    rows = [(rule.name or "", rule.formula, in_english(rule.formula)) for rule in spec.rules]
    return (_preformatted(lets) if lets else "") + _table([("rule", "formula", "meaning"), *rows])


def _learning_html(result: Result) -> str:
    """Render a learned formula or its rules, any warnings, its facts and the other formulas."""
    facts = learn.facts(result) if result.formula else [("reason", result.reason)]
    warnings = "".join(f"<p><b>Warning:</b> {escaped(text)}</p>" for text in result.warnings)
    if result.changes:
        warnings += f"<pre>{'<br>'.join(map(escaped, learn.describe_changes(result, None)))}</pre>"
    if learn.is_shown_as_rules(result):
        summary = ("answer", counted(len(result.rules), "rule"))
        html = _rules_html(result) + warnings + _table([summary, *facts])
    else:
        shown = result.spec and result.spec.formula
        meaning = [("meaning", in_english(shown))] if shown else []
        html = _table([("formula", shown or result.status), *meaning, *facts]) + warnings
    for heading, others in learn.other_formulas(result):
        html += f"<p>{escaped(heading)}</p>{_table(learn.formula_rows(others, None))}"
    return html + (_preformatted(learn.describe_question(result)) if result.question else "")


def _rules_html(result: Result) -> str:
    """Render a row for each rule: its name, its sentence above its formula, and its counts."""
    columns = [
        *(() if learn.is_about_one_run(result) else _COUNTS),
        *_COUNTS_OF_STEPS,
        *(_COUNTS_OF_NEGATIVES if learn.has_negatives(result) else ()),
    ]
    headings = "".join(f'<th {_NUMBER} title="{tip}">{text}</th>' for _, text, tip in columns)
    rows = [f"<tr><th {_WORDS}>rule</th><th {_WORDS}>meaning</th>{headings}</tr>"]
    for rule in result.rules:
        meaning = f"{escaped(rule.text)}<br><code>{escaped(rule.shown)}</code>"
        counts = "".join(f"<td {_NUMBER}>{getattr(rule, key)}</td>" for key, _, _ in columns)
        name = escaped(rule.name)
        rows.append(f"<tr><td {_WORDS}>{name}</td><td {_WORDS}>{meaning}</td>{counts}</tr>")
    return f'<table class="learned-rules">{"".join(rows)}</table>'


def _table(rows: Sequence[Sequence[object]], css_class: str = "facts") -> str:
    """Render rows as an HTML table, with the first row as its headings."""

    def line(tag: str, cells: Sequence[object]) -> str:
        start = f'<{tag} style="text-align: left">'
        return "<tr>" + "".join(f"{start}{escaped(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = line("th", rows[0]) + "".join(line("td", row) for row in rows[1:])
    return f'<table class="{css_class}">{body}</table>'


def _preformatted(lines: Iterable[str]) -> str:
    return "<pre>" + "\n".join(map(escaped, lines)) + "</pre>"
