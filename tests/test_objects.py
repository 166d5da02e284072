"""Traces as Python objects: lists of events, pm4py's logs, and masks."""

from collections import UserDict, UserList
from datetime import UTC, datetime

import numpy as np
import pytest

from ltlkit import InputError, Sample, check, read_traces
from tests.test_tables import written


def steps(sample):
    return [text for _, _, text in written(sample)]


@pytest.mark.parametrize(
    ("traces", "expected"),
    [
        ([["open", "Send no. 2"], ("open",)], ["open;Send no. 2", "open"]),
        ([[5, np.int64(22)]], ["5;22"]),
        ([[{"a", "b"}, set()], [["b"]]], ["a,b;-", "b"]),
        ([[{"concept:name": "a"}, {"concept:name": "b"}]], ["a;b"]),
        ([[{"a": True}, {"a": None}]], ["a;?a"]),
    ],
)
def test_a_list_of_lists_of_events(traces, expected):
    assert steps(read_traces(traces)) == expected


def test_lists_of_events_take_labels_and_need_no_reading():
    assert read_traces(positive=[["a"], ["a", "b"]], negative=[["b"]]).labels == (True, True, False)
    assert len(check("G(a -> F b)", [["a", "b"], ["b", "a"]]).unexpected) == 1


def test_nested_lists_of_paths_stay_paths(write):
    write("good/1.csv", "a\n1\n")
    assert steps(read_traces([["good"]])) == steps(read_traces([["good/1.csv"]])) == ["a"]
    assert steps(read_traces([["good", "bad"]])) == ["good;bad"]
    with pytest.raises(InputError, match=r"2\.csv: no such file"):
        read_traces([["2.csv"]])


@pytest.mark.parametrize(
    ("traces", "message"),
    [([[0, 1], [1, 1]], "may be events or truth values"), ([["a"], []], ":1: the trace is empty")],
)
def test_doubtful_lists_are_refused(traces, message):
    with pytest.raises(InputError, match=message):
        read_traces(traces)


class WithAttributes(UserList):
    """Has the shape of pm4py's EventLog and of its Trace."""

    def __init__(self, items, **attributes):
        super().__init__(items)
        self.attributes = attributes


def test_an_event_log_of_pm4py():
    def event(name, hour, cost=float("nan")):
        time = datetime(2024, 3, 1, hour, tzinfo=UTC)
        return UserDict({"concept:name": name, "time:timestamp": time, "cost": cost})

    log = WithAttributes(
        WithAttributes(
            [event("ask", 8), event("pay", hour, 5.0)], **{"concept:name": name}, cap=cap
        )
        for name, hour, cap in [("x", 9, 4), ("y", 12, 6)]
    )
    assert written(read_traces(log)) == [("x", None, "ask;pay"), ("y", None, "ask;pay")]
    assert check("F[0,2h] pay", log).unexpected == ("y",)
    assert check("G(pay -> cost < cap)", list(log)).unexpected == ("x",)


def test_take_with_a_mask():
    sample = Sample.of(["a", "b;b", "c"])
    assert steps(sample.take([False, True, True])) == ["b;b", "c"]
    assert steps(sample.take(sample.lengths > 1)) == ["b;b"]
    assert steps(sample.take([1, 0])) == ["b;b", "a"]
    with pytest.raises(InputError, match="one flag a trace: 3, not 2"):
        sample.take([True, False])
