"""The result of learning, for the terminal. The first line is the formula alone."""

from ltlkit.errors import listing
from ltlkit.learning.result import Progress, Result
from ltlkit.logic.names import printable
from ltlkit.logic.printer import unparse
from ltlkit.report.layout import counted, table

_SHOWN = 8


def describe_result(result: Result, dialect: str | None) -> list[str]:
    if result.formula is None:
        return [printable(f"{result.status}: {result.reason}")]
    lines = [unparse(result.formula, dialect), *table(facts(result), "  ")]
    if result.alternatives:
        rows = [
            (other.formula.size, f"{other.loss:.4g}", unparse(other.formula, dialect))
            for other in result.alternatives
        ]
        lines += ["alternatives", *table([("size", "loss", "formula"), *rows], "  ")]
    return lines


def facts(result: Result) -> list[tuple[str, str]]:
    """What there is to say of a learned formula, as (heading, text) pairs."""
    rows = [
        ("status", f"{result.status} ({result.reason})"),
        ("size", f"{result.size} (tree size {result.tree_size})"),
        ("loss", f"{result.loss:.4g}"),
    ]
    if missed := result.misclassified:
        rows.append(("do not fit", f"{counted(len(missed), 'trace')}: {listing(missed, _SHOWN)}"))
    if result.repairs:
        cells = (f"{cell.atom} at step {cell.step} of {cell.trace}" for cell in result.repairs)
        rows.append(("repairs", f"{counted(len(result.repairs), 'cell')}: {listing(cells, 3)}"))
    if result.ambiguous:
        rows.append(("ambiguous", f"{counted(result.ambiguous, 'trace')} could get either verdict"))
    engine = f"{result.learner} on {result.solver}" if result.solver else result.learner
    return [*rows, ("learner", f"{engine}, {result.seconds:.2f} s")]


def describe_progress(progress: Progress) -> str:
    size = "" if progress.size is None else f"trying size {progress.size}, "
    loss = "" if progress.loss is None else f"best loss {progress.loss:.4g}, "
    return f"{size}{loss}{progress.seconds:.0f} s"
