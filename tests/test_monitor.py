"""`Monitor`, against `check` on whole tables and on their prefixes."""

import pickle
from datetime import UTC, datetime, timedelta
from random import Random

import numpy as np
import polars as pl
import pytest

from ltlkit import InputError, Monitor, read_spec
from ltlkit.checking.activations import ActivationFinder
from ltlkit.io.read import read_for
from ltlkit.semantics.definitions import bind
from tests import randomly

STATES = """
let hot = x > 1
respond: G(A -> F[0,2s] hot)
texts: G(mode == "eco" -> X(user != owner))
numbers: G(x == y | diff(x) > 0 | b == "on")
dates: G(due > "2024-03-01" -> Y a)
"""
EVENTS = 'paid: G(order -> F[0,3] "pay+done")\nbig: G(order -> x < 2)\nflag: G(a -> !X order)'


def random_frame(rng, count):
    values = {
        "case": ["p", " p", "q", "r"],
        "a": ["1", "0", "no", "TRUE", "?", None],
        "b": ["on", "off", "1", "0", "0"],
        "x": ["0", "1", "2.5", "NA"],
        "y": ["1.0", "2.50", None],
        "mode": ["eco", " eco", "fast", "?"],
        "user": ["ann", "bo", None],
        "owner": ["ann", "bo"],
        "due": ["2024-02-01", "2024-04-01", None],
        "what": ["order", "pay", "noise", "?"],
        "how": ["done", None],
        "site": ["north", "North", "NORTH", "south"],
    }
    columns = {name: [own[0], *rng.choices(own, k=count - 1)] for name, own in values.items()}
    times = np.cumsum(rng.choices([0, 0.5, 1], k=count))
    return pl.DataFrame(columns | {"time": times + 0.1})


def exceptions_by_check(spec, frame, **options):
    spec = read_spec(spec)
    spec, sample = bind(spec, read_for([spec], [frame], options=options))
    traces, steps = np.repeat(sample.ids, sample.lengths), sample.step_numbers()
    return sorted(
        (rule.name, traces[at], steps[at])
        for rule in spec.rules
        for at in np.flatnonzero(ActivationFinder(sample).of(rule.formula).failed)
    )


def places(violations):
    return sorted((one.rule, one.trace, one.step) for one in violations)


def by_steps(monitor, frame):
    return [one for row in frame.iter_rows(named=True) for one in monitor.step(row)]


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        (STATES, {}),
        (EVENTS, {"event": ["what", "how"], "ignore": "noise", "where": {"site": "north"}}),
    ],
)
def test_rows_mean_what_they_mean_to_check(spec, options):
    frame = random_frame(Random(0), 1100)
    stepped, fed = Monitor(spec, **options), Monitor(spec, **options)
    found = [*fed.feed(frame), *fed.close()]
    assert places(found) == exceptions_by_check(spec, frame, **options)
    assert {one.rule for one in found} == {rule.name for rule in fed.spec.rules}
    assert [*by_steps(stepped, frame), *stepped.close()] == found


@pytest.mark.parametrize("seed", range(4))
def test_each_prefix_agrees_with_unfinished_traces(seed):
    rng = Random(seed)
    formulas = [randomly.formula(rng, 6, operators=randomly.WHOLE_LOGIC, timed=0.4) for _ in "1234"]
    spec = "\n".join(f"r{n}: G({formula})" for n, formula in enumerate(formulas))
    frame, monitor, found = random_frame(rng, 12).select("a", "b", "time"), Monitor(spec), []
    frame = frame.with_columns(case=pl.lit("p"))
    for length, row in enumerate(frame.iter_rows(named=True), 1):
        found += monitor.step(row)
        assert places(found) == exceptions_by_check(spec, frame[:length], unfinished=True)
    pending = monitor.pending()
    assert monitor.close() == pending
    assert places(found + pending) == exceptions_by_check(spec, frame)


@pytest.mark.parametrize("seed", range(4))
def test_batches_and_pickling_change_nothing(seed):
    rng = Random(seed)
    frame = random_frame(rng, 120)
    spec, options = STATES + "once: !b W a\nsome: F a -> F b", {"closed_by": "a & b", "idle": "2s"}
    whole, monitor, found = Monitor(spec, **options), Monitor(spec, **options), []
    for rows in np.split(np.arange(120), sorted(rng.sample(range(120), 6))):
        found += rng.choice([Monitor.feed, by_steps])(monitor, frame[rows])
        monitor = pickle.loads(pickle.dumps(monitor))
    assert found == whole.feed(frame)
    assert (monitor.counts(), monitor.close()) == (whole.counts(), whole.close())


def test_a_rule_that_is_no_g_is_reported_once_each_time_that_a_case_runs():
    monitor = Monitor("first: !pay W order", closed_by="end")
    found = monitor.feed(
        pl.DataFrame({"case": 7, "event": ["pay", "pay", "end", "x", "pay", "pay"]})
    )
    assert [(one.trace, one.step) for one in found] == [("7", 0), ("7", 1)]
    assert not monitor.step({"case": 7, "event": "pay"})
    assert not monitor.close(7)
    assert len(monitor.step({"case": 8, "event": "pay"})) == 1
    assert monitor.counts()[2:4] == (3, 1)


def test_an_exception_says_what_broke_where_when_and_why():
    monitor, start = Monitor("paid: G(order -> F[0,1h] pay)"), datetime(2024, 3, 1, tzinfo=UTC)
    monitor.step({"case": "A\x1b", "event": "order", "time": start})
    (found,) = monitor.step({"case": "B", "event": "pay", "time": start + timedelta(hours=2)})
    when = "2024-03-01T00:00:00Z"
    assert found.to_json() == {
        "rule": "paid",
        "trace": "A\x1b",
        "step": 0,
        "detected": 0,
        "time": when,
    }
    assert str(found).startswith(f"A\\u001b, step 0 (time {when}): broke paid. ")
    assert str(found).endswith("Here `order` held, but no `pay` followed within [0,1h].")


@pytest.mark.parametrize(
    ("times", "format", "last"),
    [
        ([1700000000123, 1700000000124], None, 1700000000124),
        ([1700000000123456789, 1700000000123456790], "ns", 1700000000123456790),
        ([0.07, 1.14], None, 1.14),
        (["1700000000.25", "1700000001.5"], None, 1700000001.5),
        (["2024-03-01T10:00:00+01:00", "2024-03-01T10:00:00.5Z"], None, "2024-03-01T10:00:00.500Z"),
        (["01/02/2024 10:00", "02/02/2024 10:00"], "%d/%m/%Y %H:%M", "2024-02-02T10:00:00"),
        (["09:59:59", "10:00:01"], None, "10:00:01"),
    ],
)
def test_times_come_back_as_they_were_meant(times, format, last):
    frame = pl.DataFrame({"time": times, "a": [1, 0]})
    for take in Monitor.feed, by_steps:
        assert [one.time for one in take(Monitor("G a", time_format=format), frame)] == [last]


def test_a_run_and_a_step_that_start_at_one_are_no_atoms():
    monitor = Monitor("G(a -> X a)")
    rows = pl.DataFrame({"run": [1, 2, 1], "t": [0, 0, 1], "a": [1, 1, 0]})
    assert [(one.trace, one.detected, one.time) for one in by_steps(monitor, rows)] == [("1", 1, 0)]


def test_bad_rows_are_skipped_by_take_and_refused_by_feed():
    rows = [["?", "p", "1", "1"], ["5", "p", "1", "1"], ["6", "", "1", "1"], ["6", "q", "2", "1"]]
    rows += [["7", "p", "1", "many"], ["4", "p", "1", "1"], ["8", "p", "0", "1"]]
    frame = pl.DataFrame(rows, ["time", "case", "a", "x"], orient="row")
    monitor = Monitor("G(a & x > 0)")
    with pytest.raises(InputError, match=r"stream:0: column time: '\?'"):
        monitor.feed(frame)
    assert monitor.counts()[:4] == (0, 0, 0, 0)
    taken = monitor.take(frame, 2)
    assert [one.line for one in taken.skipped] == [2, 4, 5, 6, 7]
    assert "backwards" in taken.skipped[-1].message
    assert taken.violations["step"].to_list() == [1]
    assert monitor.counts()[:4] == (2, 5, 1, 1)


def test_a_key_that_a_row_lacks_is_lost_and_a_mistyped_event_is_named(caplog):
    monitor = Monitor("G(pay -> amount < 5)\nG !refnud")
    rows = [{"event": "refund"}, {"event": "pay"}, {"event": "pay", "Amount": 9}]
    assert [one.step for row in rows for one in monitor.step(row)] == [2]
    monitor.close()
    assert "the event 'refnud' has not occurred" in caplog.text


@pytest.mark.parametrize("kind", [pl.Int64, pl.UInt8, pl.String])
def test_large_batches_keep_their_cases_apart_as_those_come_and_go(kind):
    monitor = Monitor("G a")
    for cases, step in ([1, 3], 600), ([1, 3], 1201), ([1, 2], 600), ([4, 3], 1802), ([2, 3], 600):
        frame = pl.DataFrame({"case": pl.Series(cases * 601).cast(kind), "a": [1] * 1201 + [0]})
        assert places(monitor.feed(frame)) == [("G a", str(cases[1]), step)]
        if 4 in cases:
            monitor.close()


def test_time_that_runs_backwards_between_cases_is_reported(caplog):
    Monitor("G(a -> F[0,1s] a)").feed(pl.DataFrame({"case": ["p", "q"], "time": [9, 5], "a": 1}))
    assert "stream:1: time runs backwards between cases" in caplog.text


def test_the_idlest_cases_are_closed_and_their_numbers_used_again():
    monitor = Monitor("G(a -> F !a)")
    monitor.feed(pl.DataFrame({"case": [*range(1500), 0], "a": 1}))
    assert monitor.close_idlest(2)["trace"].to_list() == ["1", "2"]
    monitor.step({"case": "new", "a": 1})
    assert len(monitor._cases.names) == 1500
    assert [violation.rule for violation in monitor.pending()] == ["G(a -> F !a)"] * 1500


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("G a", {"window": 5}, "`check`"),
        ("G a", {"tolerance": {"x": 1}}, "`check`"),
        ("G a", {"label": "a"}, "`check`"),
        ("G a", {"loop": 0}, "`check`"),
        ("infinite traces\nG a", {}, "`check`"),
        ("G a", {"idle": "5"}, "such as 90s"),
        ("G aa", {}, "no column 'aa'; did you mean 'a'"),
        ("G(mode == eco)", {}, "a text takes double quotes"),
        ("F[0,1s] a", {}, "can be read in several ways"),
        ("F[0,1s] a", {"ignore": "time"}, "the steps have no times"),
    ],
)
def test_what_cannot_work_is_refused(spec, options, message):
    with pytest.raises(InputError, match=message):
        Monitor(spec, **options).step({"a": 1, "mode": "eco", "time": "01/02/2024 10:00"})
