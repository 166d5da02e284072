"""The attributes and timestamps of an XES log serve formulas with no definition and no flag."""

from random import Random

import polars as pl
import pytest

from ltlkit import InputError, check, learn, read_traces


def xes(*traces):
    """Write a log. A trace is its attributes and then its events, each as a dictionary."""

    def attributes(values):
        return "".join(f'<string key="{key}" value="{value}"/>' for key, value in values.items())

    def trace(own, *events):
        return attributes(own) + "".join(f"\n<event>{attributes(one)}</event>" for one in events)

    return "<log>" + "".join(f"<trace>{trace(*one)}</trace>" for one in traces) + "</log>"


def event(name, hour=None, **others):
    time = {} if hour is None else {"time:timestamp": f"2024-03-01T{hour:02}:00:00+01:00"}
    return {"concept:name": name, **time, **others}


LOG = xes(
    ({"concept:name": "x", "age": 70}, event("ask", 8), event("dose", 9, dose=30)),
    ({"concept:name": "y", "age": 20}, event("ask", 8), event("dose", 12, dose=5)),
)


@pytest.mark.parametrize(
    ("formula", "broken"),
    [
        ("G(dose -> dose < 10)", ("x",)),
        ("age > 50", ("y",)),
        ('"case:age" > 50', ("y",)),
        ("G(ask -> F[0,2h] dose)", ("y",)),
    ],
)
def test_attributes_and_times_need_no_flag(write, formula, broken):
    path = write("t.xes", LOG)
    assert check(formula, path).unexpected == check(formula, read_traces(path)).unexpected == broken


def test_an_event_keeps_its_name_where_an_attribute_is_missing_or_has_that_name(run, write):
    write("t.xes", LOG)
    assert "x: ask dose" in run("check 'G(dose -> dose < 10)' t.xes").out


def test_thresholds_are_learned_on_an_attribute(write):
    traces = [
        ({"label": number % 2}, event("ask"), event("pay", cost=number + 100 * (number % 2)))
        for number in range(40)
    ]
    result = learn(write("t.xes", xes(*traces)), signals="cost")
    assert result.loss == 0
    assert [test.columns for test in result.formula.comparisons] == [("cost",)]


@pytest.mark.parametrize(
    ("second", "message"),
    [(event("b", 7), ":2: .* sort the events with --time time:timestamp"), (event("b"), ":3: ")],
)
def test_bad_times_matter_only_to_a_bound_in_time(write, second, message):
    path = write("t.xes", xes(({}, event("a", 8), second)))
    assert check("a & X b", path)
    with pytest.raises(InputError, match=message):
        check("F[0,1h] b", path)


def test_an_event_has_its_own_value_then_its_traces_then_the_default(write):
    text = xes(({"n": 2}, event("a", n=1), event("a")), ({}, event("a")))
    text = text.replace("<log>", '<log><global><int key="n" value="3"/></global>')
    measures = read_traces(write("t.xes", text)).measures
    assert measures.numbers("n").tolist() == [1, 2, 3]
    assert measures.texts("case:n").to_list() == ["2", "2", None]


def test_a_log_gives_what_its_table_gives(write):
    for seed in range(15):
        rng, traces, rows = Random(seed), [], []
        for case in "pqr":
            events = [event("a", 0, cost=1), event("b", 1)]
            for hour in sorted(rng.choices(range(1, 9), k=rng.randint(1, 4))):
                cost = {"cost": rng.randint(2, 9)} if rng.random() < 0.7 else {}
                events.append(event(rng.choice("ab"), hour, **cost))
            limit = rng.randint(2, 9)
            traces.append(({"concept:name": case, "limit": limit}, *events))
            rows += [{"case": case, "case:limit": limit} | one for one in events]
        path, frame = write("t.xes", xes(*traces)), pl.DataFrame(rows)
        for formula in "G(a -> cost <= limit)", "G(a -> F[0,2h] b)":
            ours, plain = check(formula, path), check(formula, frame)
            assert (ours.unexpected, ours.undecided) == (plain.unexpected, plain.undecided)


def test_an_event_that_never_occurs_may_resemble_an_attribute(write, caplog):
    assert check("G !Dose & G !age", write("t.xes", LOG))
    assert "the event 'Dose' never occurs" in caplog.text
