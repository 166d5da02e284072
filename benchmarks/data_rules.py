"""`check` with ten rules about data on a large event log, beside Polars' reading of that log."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import harness
from benchmarks.checking import best_of_three

EVENTS_A_CASE = 10
EVENTS = ["submit", "review", "approve", "remind", "pay", "ship", "close"]
RULES = """
four_eyes: G(approve -> user != latest(user, submit))
not_the_owner: G(approve -> user != owner)
in_time: G(pay -> time <= latest(due, submit))
within_a_day: G(review -> time - latest(time, submit) <= 86400)
few_reminders: G(count(remind) <= 3)
no_more_than_asked: G(pay -> amount <= latest(amount, submit))
large_is_reviewed: G(submit & amount > 1000 -> F review)
handed_over: G(ship -> user != prev(user))
paid_once_a_request: G(count(pay) <= count(submit))
by_post: G(ship & channel == 'post' -> O pay)
"""
POLARS = "import sys, polars; polars.read_csv(sys.argv[1], try_parse_dates=sys.argv[2] == 'dates')"


def write_log(path, rows):
    rng = np.random.default_rng(0)
    people = pl.Series([f"user{number}" for number in range(200)])
    seconds = 1_700_000_000 + np.arange(rows) // EVENTS_A_CASE * 60
    seconds += rng.integers(20_000, size=(rows // EVENTS_A_CASE, EVENTS_A_CASE)).cumsum(1).ravel()
    events = rng.integers(len(EVENTS), size=rows)
    events[::EVENTS_A_CASE] = EVENTS.index("submit")
    columns = {
        "case": np.arange(rows) // EVENTS_A_CASE,
        "event": pl.Series(EVENTS)[events],
        "time": (seconds * 1000).astype("datetime64[ms]"),
        "user": people[rng.integers(len(people), size=rows)],
        "owner": people[rng.integers(len(people), size=rows)],
        "amount": rng.lognormal(6, 1, size=rows).round(2),
        "due": ((seconds + rng.integers(500_000, size=rows)) * 1000).astype("datetime64[ms]"),
        "channel": pl.Series(["web", "post", "phone"])[rng.integers(3, size=rows)],
    }
    pl.DataFrame(columns).write_csv(path, datetime_format="%Y-%m-%dT%H:%M:%S")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000, help="a multiple of ten")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        log, spec = Path(folder) / "log.csv", Path(folder) / "rules.ltl"
        write_log(log, arguments.events)
        spec.write_text(RULES)
        ours = best_of_three("-m", "ltlkit", "check", spec, log)
        assert ours.code == 1, ours.stderr
        table = []
        for times in "text", "dates":
            theirs = best_of_three("-c", POLARS, log, times).seconds
            table.append(
                [times, f"{ours.seconds:.2f}", f"{theirs:.2f}", f"{ours.seconds / theirs:.1f}"]
            )
    harness.print_table(["Polars reads times as", "check, s", "Polars, s", "ratio"], table)


if __name__ == "__main__":
    main()
