"""One self-contained HTML page, for the person who owns the process or the plant.

It goes from the whole to the detail. `page_overview` renders the rules and their exceptions over
time. `page_cases` fills the room that is left with single cases, as JSON that `assets/page.js`
draws. Plots of signals are drawn beforehand, since a notebook needs the same ones without a script.
"""

from importlib.resources import files
from pathlib import Path
from string import Template

from ltlkit.checking.check import check_sample
from ltlkit.checking.verdicts import CheckResult
from ltlkit.report.findings import findings_in
from ltlkit.report.layout import escaped
from ltlkit.report.notebook import summary_html
from ltlkit.report.page_cases import Cases, as_json
from ltlkit.report.page_overview import overview
from ltlkit.report.signal_plots import overviews
from ltlkit.report.times import Times
from ltlkit.runtime.files import StrPath, write_text
from ltlkit.session.result import Result

_MOST_BYTES = 1_800_000
"""With its script and styles, the page stays under 2 MB, so that it can be sent by mail."""
_BYTES_OF_A_PART = 400_000
"""The most that the plots may take, and the table of formulas."""


def write_html(result: CheckResult | Result, path: StrPath) -> None:
    """Write the result of `check` or `learn` as one page: the rules, then their exceptions."""
    is_learned = isinstance(result, Result)
    checked, top, summary = result, "", summary_html(result)
    if len(summary) > _BYTES_OF_A_PART:
        summary = "<p>Left out to keep the page small; <code>--json</code> has them.</p>"
    if isinstance(result, Result):
        top = "".join(f"<p><b>Warning:</b> {escaped(text)}</p>" for text in result.warnings)
        if result.spec and (problem := result.problem):
            checked = check_sample(result.spec, problem.sample, problem.uncertainty)
    plots, data = "", None
    if isinstance(checked, CheckResult):
        broken = findings_in(checked)
        times = Times(checked.whole.sample)
        top = overview(checked, broken, times, top)
        if figures := overviews(checked, _BYTES_OF_A_PART):
            plots = f"<details><summary>Signals and their thresholds</summary>{figures}</details>"
        room = _MOST_BYTES - len((top + summary + plots).encode())
        data = Cases(checked, broken, times).data(room)
    assets = files(__package__) / "assets"
    page = Template((assets / "page.html").read_text("utf-8")).substitute(
        title="ltlkit learn" if is_learned else "ltlkit check",
        heading="Rules learned from the data" if is_learned else "How the rules were kept",
        overview=top if data else "",
        summary=summary,
        open="" if data else " open",
        plots=plots,
        style=(assets / "page.css").read_text("utf-8"),
        script=(assets / "page.js").read_text("utf-8"),
        data=as_json(data),
    )
    write_text(Path(path), page)
