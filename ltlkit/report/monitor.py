"""What `ltlkit monitor` prints: its exceptions as JSON, and its summary."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator

import polars as pl

from ltlkit.logic.names import printable
from ltlkit.monitoring.monitor import Monitor
from ltlkit.runtime.errors import counted

_PENDING_SHOWN = 3
"""For each rule."""


def json_lines(monitor: Monitor, violations: pl.DataFrame) -> str:
    """Write an object a line, in ASCII. Polars does that far faster, where it writes the same."""
    times = violations["time"]
    if times.dtype.is_float() and ((times == times.floor()) & (times.abs() < 2**53)).all():
        violations = violations.cast({"time": pl.Int64})
    if not violations["time"].dtype.is_float():
        text = violations.write_ndjson()
        if text.isascii() and "\x7f" not in text:
            return text
    objects = (one.to_json() for one in monitor.violations(violations))
    return "".join(json.dumps(one, separators=(",", ":")) + "\n" for one in objects)


def summary(monitor: Monitor, remarks: Iterable[str]) -> Iterator[str]:
    """Give the totals, and a line for each rule with exceptions or pending activations.

    This ends all cases, which unlike `pending` needs no copy of their memory.
    """
    counts = monitor.counts()
    pending, examples = _pending(monitor.close_all())
    exceptions = counted(sum(counts.exceptions.values()), "exception")
    totals = f"{counted(counts.rows, 'row')} of {counted(counts.cases, 'case')}"
    yield "; ".join([f"{totals}: {exceptions}, {pending.total():,} pending", *remarks])
    for rule, count in counts.exceptions.items():
        if count or pending[rule]:
            where = ", ".join(examples.get(rule, [])) + ", ..." * (pending[rule] > _PENDING_SHOWN)
            still_open = f", {pending[rule]:,} pending ({where})" if pending[rule] else ""
            yield printable(f"  {rule}: {counted(count, 'exception')}{still_open}")


def _pending(frames: Iterable[pl.DataFrame]) -> tuple[Counter[str], dict[str, list[str]]]:
    """Count each rule's pending activations, and name the first few."""
    counts, examples = Counter[str](), dict[str, list[str]]()
    for frame in frames:
        for (rule,), own in frame.group_by("rule"):
            counts[rule] += len(own)
            places = examples.setdefault(rule, [])
            first = own.head(_PENDING_SHOWN - len(places)).select("trace", "step")
            places += [f"{trace} at step {step}" for trace, step in first.iter_rows()]
    return counts, examples
