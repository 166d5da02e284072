"""The results of an experiment: summed up by group, as a terminal table and as plots."""

from pathlib import Path
from statistics import fmean, median
from typing import Any

from ltlkit.evaluation.trial import Row
from ltlkit.logic.names import printable
from ltlkit.report.layout import table
from ltlkit.runtime.outputs import replacing

LEARNER = ("learner", "solver")
"""The keys of a row that say who learned."""
_CONDITIONS = ("truth", "noise", "persistence", "count")
"""The keys of a row that say what the sample was like."""
_HEADINGS = ("recovered", "no formula", "distance", "accuracy", "median s")
_DECIMAL_PLACES = {"distance": 3, "accuracy": 3, "seconds": 2}

_PLOT_INCHES = (6.4, 3.6)
_PLOT_DOTS_PER_INCH = 110
_MARKERS = "osD^vPX*"
"""Matplotlib's marker shapes, one for each learner, so that lines differ in more than colour."""
_PERCENT_AXIS = (-3, 103)
"""A margin keeps the markers at 0% and 100% whole."""


def summarise(rows: list[Row], keys: tuple[str, ...]) -> list[Row]:
    """Group the runs that agree on `keys`, and return a row of totals and averages for each."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return [
        dict(zip(keys, values, strict=True)) | _statistics(group)
        for values, group in groups.items()
    ]


def _statistics(rows: list[Row]) -> Row:
    """Count the outcomes of some runs, and average each figure over the runs that have it."""
    figures: Row = {
        "runs": len(rows),
        "recovered": sum(row["equivalent"] is True for row in rows),
        "no_formula": sum(row["formula"] is None for row in rows),
    }
    for key, average in ("distance", fmean), ("accuracy", fmean), ("seconds", median):
        values = [row[key] for row in rows if row[key] is not None]
        figures[key] = average(values) if values else None
    return figures


def describe_evaluation(rows: list[Row]) -> list[str]:
    """Tabulate each learner's results: by the conditions that vary, if any, and then overall."""
    varying = tuple(key for key in _CONDITIONS if len({row[key] for row in rows}) > 1)
    overall = _summary_table(rows, ())
    if not varying:
        return overall
    return [*_summary_table(rows, varying), "", *overall]


def _summary_table(rows: list[Row], keys: tuple[str, ...]) -> list[str]:
    """Lay out a line for each learner and each combination of values of `keys`."""
    body = [
        (*(group[key] for key in keys), _learner_name(group), *_format_figures(group))
        for group in summarise(rows, (*keys, *LEARNER))
    ]
    return table([(*keys, "learner", *_HEADINGS), *body])


def _learner_name(group: Row) -> str:
    return printable(group["learner"] + (f" on {group['solver']}" if group["solver"] else ""))


def _format_figures(group: Row) -> list[object]:
    """Format the figures of one group, in the order of _HEADINGS."""
    cells: list[object] = [f"{group['recovered']} of {group['runs']}", group["no_formula"]]
    for key, places in _DECIMAL_PLACES.items():
        cells.append("-" if group[key] is None else f"{group[key]:.{places}f}")
    return cells


def write_plots(rows: list[Row], folder: Path) -> None:
    """Write recovery.png and time.png, with a line for each learner against the sample size."""
    from matplotlib.figure import Figure

    groups = sorted(summarise(rows, (*LEARNER, "count")), key=lambda group: group["count"])
    counts = sorted({group["count"] for group in groups})
    for group in groups:
        group["recovery"] = 100 * group["recovered"] / group["runs"]
    for name, key, label in (
        ("recovery", "recovery", "equivalent to the truth, % of runs"),
        ("time", "seconds", "median learning time, s"),
    ):
        figure = Figure(figsize=_PLOT_INCHES, layout="constrained")
        axes = figure.subplots()
        names = list(dict.fromkeys(map(_learner_name, rows)))
        lines = []
        for number, learner in enumerate(names):
            points = [(g["count"], g[key]) for g in groups if _learner_name(g) == learner]
            marker = _MARKERS[number % len(_MARKERS)]
            lines += axes.plot(*zip(*points, strict=True), marker=marker)
        axes.set(xlabel="traces", ylabel=label, xscale="log")
        axes.set_xticks(counts, map(str, counts))
        axes.set_xticks([], minor=True)
        if key == "recovery":
            axes.set_ylim(*_PERCENT_AXIS)
        else:
            axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)
        for text in figure.legend(lines, names, loc="outside right upper").get_texts():
            text.set_parse_math(False)
        with replacing(folder / f"{name}.png") as scratch:
            figure.savefig(scratch, dpi=_PLOT_DOTS_PER_INCH)
