"""Marks, totals and underlines around a table, and JSON under the other suffix."""

import json

import pytest

from ltlkit import InputError, check, read_traces
from ltlkit.io.formats import delimited
from tests.test_tables import written

ROWS = "x,1,2.5\nx,1,4\ny,0,3\n"


@pytest.mark.parametrize("quick_from", [0, 10**9])
@pytest.mark.parametrize(
    "text",
    [
        f"# case,a,n\n{ROWS}",
        f"# made in March\n# case, a, n\n{ROWS}",
        f"case,a,n\n-,-,-\n{ROWS}",
        f"case,a,n\n----,--,\u2014\n{ROWS}",
        f"case,a,n\n{ROWS}Total,2,9.5\n",
        f"case,a,n\n{ROWS}Total,2,9.5\nAverage,0.67,3.17\n",
        f"case,a,n\n,-,kg\n{ROWS}\nSum:,,9.5\n",
    ],
)
def test_what_surrounds_a_table_is_no_part_of_it(write, monkeypatch, text, quick_from):
    monkeypatch.setattr(delimited, "QUICK_FROM_BYTES", quick_from)
    sample = read_traces(write("t.csv", text), case="case")
    assert written(sample) == [("x", None, "a;a"), ("y", None, "-")]
    assert sample.measures.numbers("n").tolist() == [2.5, 4, 3]


@pytest.mark.parametrize("text", ["# a,b\n1,0\n", "#a,b\n1,0\n", "# a b\n1 0\n", "# a\n1\n"])
def test_the_mark_of_a_header_is_no_part_of_a_name(write, text):
    assert check("a", write("t.csv", text))


def test_a_name_may_keep_its_mark(write):
    assert check('"# of jobs" > 2', write("t.csv", "# of jobs,a\n3,1\n"))
    assert read_traces(write("t.csv", "# a,a\n1,0\n")).atoms == ("# a", "a")


def test_a_row_of_totals_is_mentioned_or_named_as_the_cause(write, caplog):
    assert check("G a", write("t.csv", "time,a\n10:00,yes\n10:01,yes\nTotal,2\n"))
    assert "t.csv:4: leaving out the row of totals" in caplog.text
    with pytest.raises(InputError, match=r":3: .*remove this row of totals"):
        read_traces(write("t.csv", "case,a,n\nx,1,5\nTotal,5\n"))


def test_the_word_for_a_total_may_stand_in_a_column_of_its_own(write):
    assert check("G(x < 3)", write("t.csv", "x,a,note\n1,1,\n2,1,\n3,2,Total\n"))


@pytest.mark.parametrize("last", ["total", "mean", "-"])
def test_an_event_may_be_called_like_a_total_or_a_dash(write, last):
    assert check(f'F "{last}"', write("t.csv", f"event,n\nadd,3\n{last},4\n"))
    assert check(f'"{last}"', write("t.csv", f"event\n{last}\nadd\n"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("event,error\nload,0\nadd,0\nsum,0\n", {}),
        ("event,error\nload,1\nadd,0\nsum,1\n", {}),
        ("event,time\nload,0\nadd,1\nscale,2\nsum,3\n", {}),
        ("event,tick\nload,0\nadd,1\nscale,2\nsum,3\n", {"time": "tick"}),
    ],
)
def test_a_step_that_adds_up_by_chance_is_no_total(write, text, options):
    assert check("F sum", read_traces(write("t.csv", text), **options))


@pytest.mark.parametrize("names", ["600,650,700", "700,650,600"])
def test_numbers_in_order_may_name_columns(write, names):
    assert check('G("650" < 0.3)', write("t.csv", f"{names}\n0.5,0.2,3\n0.7,0.1,4\n"))


EVENTS = [{"case": 1, "event": "a"}, {"case": 2, "event": "b"}]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.jsonl", json.dumps(EVENTS)),
        ("t.jsonl", json.dumps(EVENTS, indent=2)),
        ("t.jsonl", json.dumps([{"id": 1, "events": ["a"]}, {"id": 2, "events": ["b"]}])),
        ("t.json", "\n".join(map(json.dumps, EVENTS))),
    ],
)
def test_json_under_the_other_suffix(write, name, text):
    assert written(read_traces(write(name, text))) == [("1", None, "a"), ("2", None, "b")]
