"""Rows, summed up by group."""

from statistics import fmean, median
from typing import Any

from ltlkit.evaluation.trial import Row


def summarise(rows: list[Row], keys: tuple[str, ...]) -> list[Row]:
    """A row for each value of `keys`. Averages are over the runs that have the figure."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return [dict(zip(keys, key, strict=True)) | _figures(group) for key, group in groups.items()]


def _figures(rows: list[Row]) -> Row:
    figures: Row = {
        "runs": len(rows),
        "recovered": sum(row["equivalent"] is True for row in rows),
        "no_formula": sum(row["formula"] is None for row in rows),
    }
    for key, average in ("distance", fmean), ("accuracy", fmean), ("seconds", median):
        values = [row[key] for row in rows if row[key] is not None]
        figures[key] = average(values) if values else None
    return figures
