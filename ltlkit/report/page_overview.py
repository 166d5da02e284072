"""The top of the page: what was checked, each rule in English, and its exceptions over time."""

from html import escape
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from ltlkit.checking.verdicts import PENDING, UNCERTAIN, VIOLATED, CheckResult, FormulaCheck
from ltlkit.report.findings import Findings, is_recording
from ltlkit.report.layout import escaped, shortened
from ltlkit.report.times import Times
from ltlkit.traces.sample import Sample

MOST_CHARACTERS = 400
"""A longer formula or name is cut."""
_MOST_RULES = 300
_MOST_CHARTS = 8
_MOST_KEPT_IN_VIEW = 8


def unit_of(sample: Sample) -> str:
    """Give the word that a sample's owner has for one of its traces."""
    return "case" if sample.events else "run" if is_recording(sample) else "trace"


def amount(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def overview(result: CheckResult, broken: list[Findings], times: Times, warnings: str) -> str:
    """Render all that comes before the single cases. `warnings` is HTML."""
    opening = _opening(result, broken, times) + warnings
    return opening + _rules(result, broken) + _over_time(broken, times)


def _opening(result: CheckResult, broken: list[Findings], times: Times) -> str:
    sample, unit = result.whole.sample, unit_of(result.whole.sample)
    source = "" if sample.source == Sample.source else f" in <b>{_file_name(sample.source)}</b>"
    steps = amount(int(sample.lengths.sum()), "event" if sample.events else "step")
    first, last = times.span()
    period = f", from <b>{escaped(first)}</b> to <b>{escaped(last)}</b> {times.zone}"
    rules, traces = amount(len(result.results), "rule"), amount(len(sample), unit)
    html = (
        f"<p>{rules} checked on {traces} with {steps}{source}{period.rstrip() * bool(first)}.</p>"
    )
    negatives = result.confusion.get("negative", {})
    if is_recording(sample) and broken:
        exceptions = amount(sum(len(one.columns) for one in broken), "exception")
        headline = f"{exceptions}, to {len(broken)} of {rules}."
    elif result.unexpected:
        share = _share(len(result.unexpected), len(sample))
        what = "did not do as labelled" if negatives else "broke a rule"
        headline = f"{len(result.unexpected):,} of {traces} ({share}) {what}."
    else:
        headline = "No certain exceptions." if result.undecided else "No exceptions."
    if result.undecided:
        headline += f" Doubtful values leave {amount(len(result.undecided), unit)} uncertain."
    mood = "bad" if result.unexpected else "open" if result.undecided else "good"
    html += f'<p id="headline" class="{mood}">{headline}</p>'
    if negatives:
        html += (
            f"<p>Negative {unit}s should break a rule, and {negatives['violated']:,} of "
            f"{sum(negatives.values()):,} do. They are not counted below.</p>"
        )
    return html


def _file_name(source: str) -> str:
    """Leave out the folders of an absolute path, which mean nothing to whoever is sent the page."""
    is_one_path = PurePath(source).is_absolute() and ", " not in source
    return escaped(shortened(PurePath(source).name if is_one_path else source, MOST_CHARACTERS))


def _rules(result: CheckResult, broken: list[Findings]) -> str:
    """Render a row for each rule, the most often broken first."""
    found = {one.rule: one for one in broken}
    rules = list(dict.fromkeys([*found, *result.results]))
    counted = np.array([label is not False for label in result.whole.sample.labels], bool)
    rows = [_rule(rule, found.get(rule), counted) for rule in rules[:_MOST_RULES]]
    if found and len(kept := rows[len(found) :]) > _MOST_KEPT_IN_VIEW:
        summary = f"<summary>{len(kept)} rules without exceptions</summary>"
        rows[len(found) :] = [f"<details>{summary}{''.join(kept)}</details>"]
    if rest := rules[_MOST_RULES:]:
        rows.append(f"<p>Left out: {amount(len(rest), 'rule')}, none broken more often.</p>")
    return f'<section id="rules"><h2>Rules</h2>{"".join(rows)}</section>'


def _rule(rule: FormulaCheck, findings: Findings | None, counted: NDArray[np.bool_]) -> str:
    """Render a rule with its share of exceptions among the cases, or the steps, it applied to."""
    if is_recording(rule.sample):
        failed = len(findings.columns) if findings else 0
        applied, noun, pending = max(rule.activations, failed), "time", rule.pending_activations
    else:
        failed, pending = (int((rule._codes[counted] == c).sum()) for c in (VIOLATED, PENDING))
        applied, noun = int((counted & ~rule._vacuous).sum()), unit_of(rule.sample)
    doubts = {"still open": pending, "uncertain": int((rule._codes[counted] == UNCERTAIN).sum())}
    counts = f"broken {'in ' * (noun != 'time')}{failed:,} of {amount(applied, noun)}"
    if noun != "time" and applied < counted.sum():
        counts += " that it applied to"  # The headline's share is of all cases, and so is lower.
    counts += "".join(f", {count:,} {what}" for what, count in doubts.items() if count)
    bar = f'<i class="share" style="--share: {failed / max(applied, 1):.1%}"></i>'
    share = f"<b>{_share(failed, applied)}</b>{bar}"
    lateness = findings.describe_lateness() if findings else ""
    return (
        f'<div class="rule {"bad" if failed else "good" if applied else "open"}"><div>'
        f"<p>{_title(rule)}</p>{f'<p><small>{lateness}</small></p>' * bool(lateness)}"
        f"<details><summary>Formula</summary><code>{_text(rule.formula)}</code></details></div>"
        f"<div>{f'{share}<small>{counts}</small>' if applied else 'never applied'}</div></div>"
    )


def _over_time(broken: list[Findings], times: Times) -> str:
    """Draw a bar chart for each of the most often broken rules, all on one axis."""
    if not broken or not (times.are_known or is_recording(broken[0].rule.sample)):
        return ""
    sample = broken[0].rule.sample
    period_of, names, length = times.periods()
    rows = [(_title(one.rule), one.columns, "bad") for one in broken[:_MOST_CHARTS]]
    if not is_recording(sample):
        rows.append((f"For comparison: all {unit_of(sample)}s, by their start", sample.starts, ""))
    ticks = dict.fromkeys(names[at] for at in (0, len(names) // 2, -1))
    axis = "".join(f"<small>{escaped(name)}</small>" for name in ticks)
    html = f"<h2>Exceptions over time <small>per {length}</small></h2>"
    for title, columns, mood in rows:
        counts = np.bincount(period_of[columns], minlength=len(names)).tolist()
        most = max(counts)
        bars = "".join(_bar(name, count, most) for name, count in zip(names, counts, strict=True))
        peak = f"peak: {most:,} ({escaped(names[counts.index(most)])})"
        html += f'<p>{title} <small>{peak}</small></p><div class="bars {mood}">{bars}</div>'
        html += f'<div class="axis">{axis}</div>'
    if rest := broken[_MOST_CHARTS:]:
        html += f"<p>Not drawn: {amount(len(rest), 'more broken rule')}.</p>"
    return f'<section id="over-time">{html}</section>'


def _bar(period: str, count: int, most: int) -> str:
    """Draw a bar, high enough to see unless it counts nothing."""
    height = max(100 * count // most, 4)
    return (
        f'<i title="{escape(period)}: {count:,}" style="height:{height}%"></i>'
        if count
        else "<i></i>"
    )


def _title(rule: FormulaCheck) -> str:
    name = f"<b>{_text(rule.name)}</b>: " if rule.name else ""
    return name + _text(rule.text)


def _text(value: object) -> str:
    return escaped(shortened(str(value), MOST_CHARACTERS))


def _share(part: int, whole: int) -> str:
    """Write a share so that only none reads as 0%, and only all as 100%."""
    if part in (0, whole):
        return "100%" if part else "0%"
    share = part / whole
    return "under 0.1%" if share < 0.001 else "over 99.9%" if share > 0.999 else f"{share:.1%}"
