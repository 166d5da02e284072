"""The processes that `beside_reelay` measures. Each prints its result as JSON.

The functions for Reelay run in its Python, so each function imports what it needs.
"""

import csv
import json
import sys
import time
from pathlib import Path

REPEATS = 3
CELLS = {"0": False, "1": True}


def rows_of(file):
    """Read a CSV with 0 and 1 as truth values. The names of cases stay text."""
    lines = csv.reader(file)
    names = next(lines)
    return (dict(zip(names, map(CELLS.get, line, line))) for line in lines)  # noqa: B905, for speed


def stored_rows(path):
    with Path(path).open() as file:
        return list(rows_of(file))


def least_seconds(make_step, rows):
    seconds = []
    for _ in range(REPEATS):
        step, started = make_step(), time.perf_counter()
        for row in rows:
            step(row)
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def reelay_pipe(pattern):
    """Give the rows of stdin at which the pattern is false."""
    import reelay

    update = reelay.discrete_timed_monitor(pattern, condense=False).update
    return [at for at, row in enumerate(rows_of(sys.stdin)) if not update(row)["value"]]


def reelay_update(pattern, path):
    """Time the faster of Reelay's two monitors: one gives each verdict, and one only changes."""
    from reelay import discrete_timed_monitor as monitor

    rows = stored_rows(path)
    every_verdict = least_seconds(lambda: monitor(pattern, condense=False).update, rows)
    return min(every_verdict, least_seconds(lambda: monitor(pattern, condense=True).update, rows))


def step(rule, path):
    import ltlkit

    return least_seconds(lambda: ltlkit.Monitor(ltlkit.parse(rule)).step, stored_rows(path))


def feed(*rules_and_paths):
    """Time each rule on a frame of the file that follows it among the arguments."""
    import polars as pl

    import ltlkit

    return [
        least_seconds(
            lambda rule=rule: ltlkit.Monitor(ltlkit.parse(rule)).feed, [pl.read_csv(path)]
        )
        for rule, path in zip(rules_and_paths[::2], rules_and_paths[1::2], strict=True)
    ]


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (reelay_pipe, reelay_update, step, feed)}
    print(json.dumps(jobs[sys.argv[1]](*sys.argv[2:])))
