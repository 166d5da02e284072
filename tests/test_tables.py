import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from ltlkit import InputError, check, learn, read_traces
from ltlkit.io.formats import delimited
from ltlkit.io.formats.tables import rows, truth

HOT = "hot = Température > 26"
CLEAN = """case,time,Température,door,label
c1,2024-03-01 10:00:01,21.5,1,positive
c1,2024-03-01 10:00:00,1226.25,0,positive
c2,2024-03-13 09:00:00,27.5,?,negative
c2,2024-04-02 09:00:00,,0,negative
"""
DAY_AND_CLOCK = "Date,Time,event\n2024-01-01,23:00,a\n2024-01-02,02:00,c\n2024-01-02,01:00,b\n"
EXPECTED = [("c1", True, "hot;door"), ("c2", False, "?door,hot;?hot")]


def written(sample):
    def step(trace, at):
        lost = [f"?{name}" for name, step in trace.unknown if step == at]
        return ",".join(sorted([*trace.steps[at], *lost])) or "-"

    return [(t.id, t.label, ";".join(step(t, at) for at in range(len(t)))) for t in sample]


def with_dates(spell):
    text = CLEAN
    for year, month, day in {tuple(line[3:13].split("-")) for line in CLEAN.splitlines()[1:]}:
        text = text.replace(f"{year}-{month}-{day}", spell(year, month, day))
    return text


VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "split accent": CLEAN.replace("é", "e\u0301"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1226", "1.226"),
    "thousands": CLEAN.replace("1226.25", '"1,226.25"'),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " , "),
    "words": CLEAN.replace(",1,", ",YES,").replace(",0,", ",Off,").replace("?", "NA"),
    "blank rows": "\n" + CLEAN.replace("\nc2", "\n,,,,\n\nc2") + "\n\n",
    "title": "Export, March\n\n" + CLEAN,
    "padded title": "Export,,,,\n" + CLEAN,
    "padded title of two cells": "Export,March,,,\n" + CLEAN,
    "wide title": "Export,of,the,March,run\n" + CLEAN,
    "wide title with a date": "Export,2024-05-01,by,line,7\n" + CLEAN,
    "two wide titles": "Export,of,the,March,run\nmade,by,the,night,shift\n" + CLEAN,
    "units": CLEAN.replace("label\n", "label\n,UTC,°C,-,\n"),
    "wide title and units": "a,b,c,d,e\n" + CLEAN.replace("label\n", "label\n[id],,[°C],[0/1],\n"),
    "row of spaces": CLEAN.replace("\nc2", "\n , , , , \nc2"),
    "utf-32 unmarked": CLEAN.encode("utf-32-be"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "repeated header": CLEAN.replace("\nc2", "\n" + CLEAN.splitlines()[0] + "\nc2", 1),
    "row names": CLEAN.replace("\nc", '\n"7",c'),
    "pandas index": "," + CLEAN.replace("\nc", "\n7,c"),
    "day first": with_dates(lambda y, m, d: f"{d}/{m}/{y}"),
    "month first": with_dates(lambda y, m, d: f"{m}/{d}/{y}"),
    "dotted dates": with_dates(lambda y, m, d: f"{d}.{m}.{y}"),
    "month names": with_dates(lambda y, m, d: f"{d} {'Mar' if m == '03' else 'Apr'} {y}"),
    "time zones": CLEAN.replace(":01,", ":01Z,").replace(":00,", ":00+00:00,"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("quickly", [False, True])
def test_a_file_as_people_save_it_gives_the_clean_result(write, monkeypatch, variant, quickly):
    if quickly:
        monkeypatch.setattr(delimited, "QUICK_FROM_BYTES", 0)
        for module in rows, truth:
            monkeypatch.setattr(module, "FEW_ROWS", 0)
    assert written(read_traces(write("t.csv", VARIANTS[variant]), define=HOT)) == EXPECTED


def test_other_containers_give_the_same(write):
    frame = pl.read_csv(CLEAN.encode(), null_values="?", try_parse_dates=True)
    frame.write_parquet("t.parquet")
    frame.write_excel("t.xlsx", position="B3")
    frame.write_ndjson("t.jsonl")
    from_pandas = pd.read_csv(
        write("t.csv", CLEAN), na_values="?", parse_dates=["time"], index_col="case"
    )
    for source in "t.parquet", "t.xlsx", "t.jsonl", frame, from_pandas:
        assert written(read_traces(source, define=HOT)) == EXPECTED


def test_arrays():
    sample = read_traces(
        positive=np.ones((2, 1, 2)), negative=[np.array([[0, np.nan]])], atoms="ab"
    )
    assert [row[1:] for row in written(sample)] == [(True, "a,b"), (True, "a,b"), (False, "?b")]
    assert check("G x0", np.array([[True, False], [True, True]]))
    with pytest.raises(InputError, match="must have the shape"):
        read_traces(np.ones(3))


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("case,event\nNA,a\nNB,b\n", {}, [("NA", None, "a"), ("NB", None, "b")]),
        ("case,event\n07,a\n7,b\n07,\n", {}, [("07", None, "a;?a,?b"), ("7", None, "b")]),
        (
            "at,event\n"
            + "".join(f"2024-01-01 00:00:00.00{row}\n" for row in ("2,c", "1,b", "1,a")),
            {"time": "at"},
            [("t.csv", None, "b;a;c")],
        ),
        ("step,event\n10,b\n9,a\n", {"time": "step"}, [("t.csv", None, "a;b")]),
        (DAY_AND_CLOCK, {}, [("t.csv", None, "a;b;c")]),
        (DAY_AND_CLOCK, {"time": "Time"}, [("t.csv", None, "a;b;c")]),
        ("x;y\n1.234;0,5\n980;2\n", {"define": "h = x > 1000"}, [("t.csv", None, "h;-")]),
        ("x;y\n1,234;0.5\n980;2\n", {"define": "h = x > 1000"}, [("t.csv", None, "h;-")]),
        ("x;y\n1.234;0.5\n980;2\n", {"define": "h = x > 900"}, [("t.csv", None, "-;h")]),
        (
            "Ticket;Step\n1;open\n1;shut\n",
            {"case": "Ticket", "event": "Step"},
            [("1", None, "open;shut")],
        ),
        ("a\n1\n0\n1\n", {"window": 2}, [("t.csv:0-1", None, "a;-"), ("t.csv:2-2", None, "a")]),
        ("run,event,t\n1,0,0\n0,1,1\n", {}, [("t.csv", None, "run;event,t")]),
        ("X,G\n3,yes\n", {"define": "h = X > 2 & G == true"}, [("t.csv", None, "G,h")]),
        ("^a$,*,^b$\n1,yes,5\n", {"define": 'h = "^b$" > 1'}, [("t.csv", None, "*,^a$,h")]),
        ("a b\n1 0\n", {}, [("t.csv", None, "a")]),
        (
            "case,a,outcome\nx,1,ok\nx,0,\ny,1,late\n",
            {"label": "outcome", "positive_label": "OK"},
            [("x", True, "a;-"), ("y", False, "a")],
        ),
        (
            "mode,n,fan\nheat,3,on\ncool,,off\n",
            {"define": ['h = mode == "heat" & fan == "on"', "m = 2 < n <= 3 | h", "u = n > 5"]},
            [("t.csv", None, "fan,h,m;?m,?u")],
        ),
        (
            "case,event\nx,a\nx,b\nx,c\ny,a\n",
            {"label_by": "F b", "ignore": "b"},
            [("x", True, "a;c"), ("y", False, "a")],
        ),
    ],
)
def test_known_cases(write, text, flags, expected):
    assert written(read_traces(write("t.csv", text), **flags)) == expected


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("Ticket;Step\nT17;open\n", {}, "columns are Ticket, Step.*--case.*--event"),
        ("case,trace,a\nx,y,1\n", {}, "case, trace could each be the case; choose one with --case"),
        ("date,a\n01/02/2024,1\n02/01/2024,0\n", {}, ":2: .*day/month or month/day"),
        ("date,a\n13/02/2024,1\n02/13/2024,0\n", {}, ":3: .*another order"),
        ("time,a\n2024-01-01 10:00,1\nsoon,0\n", {}, ":3: column time: 'soon' is no time"),
        ("time,a\n23:59,1\n00:01,0\n", {}, "not in the order of the column time"),
        ("Date,Time,a\n45365,09:30,1\n45365,09:00,0\n", {}, "not in the order of the column Time"),
        ("T,a\n28,1\n20,0\n", {}, "not in the order of the column T"),
        ("time,a\nby,me\n0,1\n1,0\n", {}, ":2: "),
        ("case,event,cost\nc1,open,free\nc2,shut,3\n", {"define": "h = cost > 1"}, ":2: .*free"),
        ("step,a\n0,1\n1,0\n2,0\n0,1\n", {}, "--case if the file holds several"),
        ('x,a\n"1,234",1\n', {"define": "h = x > 2"}, ":2: .*decimal comma or a thousands mark"),
        ("x,a\n3,1\nlow,1\n", {"define": "h = x > 2"}, ":3: column x: 'low' is not a number"),
        ("x,a\n3,1\n", {"define": "h = xx > 2"}, "no column 'xx'; did you mean 'x'"),
        ("x,a\n3,1\n", {"define": "h = __import__('os')"}, "definition:1:"),
        ("a,b\n1,0\n0,tru\n", {}, ":3: column b: 'tru' is not 0, 1"),
        ("case,a,label\nx,1,1\nx,1,0\n", {}, ":3: .*not the label of the trace's other rows"),
        ("case,a,label\nx,1,normal\n", {}, "--positive-label"),
        ("case,a\n,1\n", {}, ":2: .*every row needs its case"),
        ("1,0\n0,1\n", {}, ":1: the first row must name the columns"),
        ('a,b\n1,"0\n', {}, "not valid CSV"),
        ("a\n1\n", {"case": "b"}, "--case: there is no column 'b'"),
        ("a\n1\n", {"ignore": "b"}, "--ignore b: there is no such"),
        ("é,ü,b\n1,0,1\n".encode() + b"\xff", {}, ":3: not valid UTF-8"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_the_cause(write, text, flags, message):
    with pytest.raises(InputError, match=message):
        read_traces(write("t.csv", text), **flags)


def test_a_log_with_numbered_cases_is_read_as_signals_until_an_event_is_asked_for(run, write):
    write("t.csv", "Ticket;Step\n17;open\n")
    assert run("check 'Ticket > 16' t.csv").code == 0
    outcome = run("check 'F open' t.csv")
    assert outcome.code == 2
    assert "columns are Ticket, Step. Name the trace with --case and the event with" in outcome.err


def test_a_column_that_is_an_atom_in_only_some_files(write):
    write("traces/positive/1.csv", "a,light\n1,0\n0,0\n")
    write("traces/negative/2.csv", "a,light\n1,400\n")
    assert check("let lit = light > 300\nG !lit", "traces")
    with pytest.raises(InputError, match=r"2\.csv:2: column light: '400' is not 0, 1"):
        learn("traces", solver="z3")


def test_a_learned_spec_checks_raw_data_by_itself(run, write):
    write("t.csv", "case,T,label\nx,30,yes\ny,20,no\n")
    assert run("learn t.csv --define 'hot = T > 26' --solver z3 -o spec.ltl").code == 0
    assert Path("spec.ltl").read_text() == "let hot = T > 26\nhot\n"
    outcome = run("check spec.ltl -", stdin=Path("t.csv").read_bytes())
    assert outcome.code == 0
    assert "--case case" in outcome.err


def test_reading_flags_come_from_the_config(write):
    write("traces/t.csv", "Ticket;Step\n1;open\n2;shut\n")
    config = '[traces]\r\ncase = "Ticket"\r\nevent = "Step"\r\nlabel_by = "F shut"\r\n'
    write("ltlkit.toml", config.encode("utf-16"))
    assert written(read_traces()) == [("1", False, "open"), ("2", True, "shut")]


@pytest.mark.parametrize("text", ["Unit,a\nu1,1\nu2,0\n", "run,a\n0,1\n1,0\n"])
def test_a_column_that_may_name_traces_is_mentioned(run, write, text):
    write("t.csv", text)
    assert f"assuming one trace; if {text.partition(',')[0]} names" in run("check a t.csv").err


def test_typed_columns_read_as_their_text_does():
    frame = pl.DataFrame({"v": pl.Series([3.3, 3.2], dtype=pl.Float32), "event": [b"a", b"b"]})
    sample = read_traces(frame, define=["over = v > 3.2", "at = v == 3.3"])
    assert written(sample)[0][2] == "a,at,over;b"
    with pytest.raises(InputError, match="column event holds lists"):
        read_traces(pl.DataFrame({"event": [["a", "b"]]}))
