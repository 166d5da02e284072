"""Rules about data in the monitor and in large files, against `check`."""

from random import Random

import polars as pl
import pytest

from ltlkit import InputError, Monitor, check, read_spec, read_traces
from tests.test_activation_values import failing, steps_of
from tests.test_check_violations import small_batches  # noqa: F401

READING = {"case": "case", "event": "event", "time": "time"}
SPEC = """let cap = 3
let soon = F[0,2] pay
let big = n > cap
G(pay -> user != latest(user, order))
G(pay -> owner == prev(user) | prev(owner) == 'ann')
G(pay -> user != owner)
G(time <= due)
G(pay -> time <= latest(due, order & big))
G(pay -> time - latest(time, order) <= 0.1)
G(prev(due) > "2024-03-01 10:00:00.5")
G(count(Y ship & flag) <= 1 -> soon)
G(n[1] | (n - 7)[2:1] == 2 | prev(n)[0] | m[0])
G(order -> F(pay & user == activation(owner) & n >= activation(n)))
G(order -> X(!order U (pay & activation(user) != 'bob')))
G(pay -> O[0,300ms](order & due > activation(time)))
G(n <= activation(n))
G(order -> X(known(user) == 1 & activation(known(due)) == 1))
"""


def random_log(seed):
    """Make interleaved cases with equal times and empty cells. The first row has no details."""
    rng, rows, tenths = Random(seed), [], 0
    details = {
        "user": ["ann", "bob"],
        "owner": ["ann", "bob", "cy"],
        "due": [f"2024-03-01 10:00:0{second}.0" for second in range(4)],
        "n": [2, 3, 4, 5],
        "flag": [0, 1],
        "m[0]": [0, 0, 1],
    }
    for number in range(60):
        tenths += rng.random() < 0.6
        row = {"case": f"c{rng.randrange(4)}", "event": rng.choice(["order", "pay", "pay", "ship"])}
        row["time"] = f"2024-03-01 10:00:0{tenths / 10}"
        for name, own in details.items():
            row[name] = rng.choice([*own * 4, None]) if number or name == "flag" else None
        rows.append(row | {"flag": row["flag"] or 0})
    return pl.DataFrame(rows)


@pytest.mark.parametrize("way", ["feed", "step"])
def test_a_monitor_finds_the_exceptions_of_check(way):
    frame, spec = random_log(way), read_spec(SPEC)
    monitor = Monitor(spec, **READING)
    if way == "feed":
        found = [*monitor.feed(frame)]
    else:
        found = [one for row in frame.iter_rows(named=True) for one in monitor.step(row)]
    found += monitor.close()
    results = check(spec, read_traces(frame, define=["late = time > due"], **READING)).results
    for rule, result in zip(spec.rules, results, strict=True):
        own = steps_of(one for one in found if one.rule == str(rule.formula))
        assert own and own == failing(result), rule


@pytest.mark.parametrize("flags", ["", "--unfinished"])
@pytest.mark.usefixtures("small_batches")
def test_a_large_file_gives_the_result_of_a_loaded_one(run, write, flags):
    write("spec.ltl", SPEC)
    random_log(flags).write_csv("log.csv")
    line = f"check spec.ltl log.csv --time time --json {flags} --violations"
    loaded, batched = run(f"{line} loaded.csv"), run(f"{line} batched.csv --memory 300MB")
    assert "in batches" in batched.err
    for own, expected in zip(batched.json["results"], loaded.json["results"], strict=True):
        for key in "formula", "violated", "activations", "exceptions", "pending_activations":
            assert own[key] == expected[key], own["formula"]
    first, second = (pl.read_csv(name).drop("detected") for name in ("loaded.csv", "batched.csv"))
    assert sorted(first.rows()) == sorted(second.rows())


def test_words_that_come_late_are_not_taken_for_truth_values():
    monitor = Monitor("G(Y true -> grade != prev(grade))")
    grades = [None, "F", "N", "N"]
    assert [one.step for grade in grades for one in monitor.step({"grade": grade})] == [3]


def test_times_are_subtracted_to_the_microsecond():
    monitor = Monitor("G(Y true -> diff(time) == 0.1)")
    rows = [{"time": f"2024-03-01 10:00:00.{tenths}"} for tenths in (1, 2, 3, 4, 6)]
    assert [one.step for row in rows for one in monitor.step(row)] == [4]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("G(prev(user) > 3)", "not a number"),
        ("G(count(pay) == 'ann')", "only with a column"),
        ("G(prev(due) < n)", "a date cannot be compared with a number"),
        ("G(due == n)", "a date cannot be compared with a number"),
        ("G(2 * due > time)", "does not work on these times"),
        ("!(n > activation(n)) W pay", "only in the goal"),
    ],
)
def test_what_has_no_meaning_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        Monitor(rule, **READING).feed(random_log(0))
