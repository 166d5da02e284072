"""Results as pieces of HTML, for Jupyter and for the head of a page. All text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape

from ltlkit.automata.compare import Equivalence, Satisfiability
from ltlkit.checking.distance import Distance
from ltlkit.checking.verdicts import CheckResult
from ltlkit.learning.result import Result
from ltlkit.logic.names import printable
from ltlkit.report import checking, comparing, learning


def as_html(result: object) -> str:
    match result:
        case Result():
            return _learned(result)
        case CheckResult():
            tables = [checking.rule_rows(result, None), checking.confusion_rows(result)]
            return "".join(map(_table, tables))
        case Equivalence():
            return _lines(comparing.describe_equivalence(result))
        case Satisfiability():
            return _lines(comparing.describe_satisfiability(result))
        case Distance():
            return _lines(comparing.describe_distance(result))
    return _lines([repr(result)])


def _learned(result: Result) -> str:
    facts = learning.facts(result) if result.formula else [("reason", result.reason)]
    html = _table([("formula", result.formula or result.status), *facts])
    for heading, others in learning.listings(result):
        html += f"<p>{text(heading)}</p>{_table(learning.formula_rows(others, None))}"
    return html + (_lines(learning.ask(result)) if result.question else "")


def text(value: object) -> str:
    # A notebook would take text between dollar signs for mathematics.
    return escape(printable(str(value))).replace("$", "<span>$</span>")


def _table(rows: Sequence[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        start = f'<{tag} style="text-align: left">'
        return "<tr>" + "".join(f"{start}{text(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line('th', rows[0])}{''.join(line('td', row) for row in rows[1:])}</table>"


def _lines(lines: Iterable[str]) -> str:
    return "<pre>" + "\n".join(map(text, lines)) + "</pre>"
