"""The result of checking, for the terminal."""

from ltlkit.checking.check import CheckResult
from ltlkit.logic.printer import unparse
from ltlkit.report.layout import counted, table
from ltlkit.traces.sample import LABEL_NAMES

SHOWN = 20


def describe_check(result: CheckResult, dialect: str | None) -> list[str]:
    rows = [
        (
            rule.satisfied,
            rule.violated,
            rule.uncertain,
            (f"{rule.name}: " if rule.name else "") + unparse(rule.formula, dialect),
        )
        for rule in result.results
    ]
    lines = table([("satisfied", "violated", "uncertain", "formula"), *rows])
    for ids, what in (result.unexpected, "not as expected"), (result.undecided, "uncertain"):
        if ids:
            lines += ["", f"{counted(len(ids), 'trace')} {what}:", *_traces(result, ids)]
    return lines if not result else [*lines, "", "every trace is as expected"]


def _traces(result: CheckResult, ids: tuple[str, ...]) -> list[str]:
    shown = set(ids[:SHOWN])
    rows = []
    for index, trace in enumerate(result.whole.traces):
        if trace.id in shown:
            names = [
                rule.name or f"formula {number}"
                for number, rule in enumerate(result.results, 1)
                if trace.verdict != "satisfied" and rule.traces[index].verdict == trace.verdict
            ]
            blame = ", ".join(names) if len(result.results) > 1 else ""
            rows.append((trace.id, LABEL_NAMES[trace.label], trace.verdict, blame))
    more = [f"  and {len(ids) - SHOWN} more; --json lists all"] if len(ids) > SHOWN else []
    return table(rows, "  ") + more
