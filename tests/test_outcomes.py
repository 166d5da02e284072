"""`--before`, the warning about an answer that restates its labels, and `--verdicts`."""

import json
from pathlib import Path
from random import Random

import polars as pl
import pytest

import ltlkit
from ltlkit.session.outcome import restatement

LOANS = [["apply", "check", "approve"], ["apply", "check", "check", "approve"]] * 3 + [
    ["apply", "remind", "check", "reject"],
    ["apply", "check", "remind", "reject"],
    ["apply", "check", "reject"],
] * 2


def restated(answer, sample):
    spec = ltlkit.read_spec(answer)
    result = ltlkit.Result(status="found", reason="", learner="", solver="", seconds=0, spec=spec)
    return restatement(result, sample)


@pytest.mark.parametrize(
    ("before", "holds"),
    [
        ("a", lambda trace, at: trace[at] == "a"),
        ("b & Y c", lambda trace, at: at and trace[at - 1 : at + 1] == ["c", "b"]),
        ("X a", lambda trace, at: trace[at + 1 : at + 2] == ["a"]),
    ],
)
def test_traces_are_labelled_whole_and_then_cut(before, holds):
    rng = Random(0)
    traces = [rng.choices("abc", k=rng.randint(1, 7)) for _ in range(60)]
    expected = []
    for trace in traces:
        if stop := next((at for at in range(len(trace)) if holds(trace, at)), len(trace)):
            expected.append(("a" in trace, trace[:stop]))
    sample = ltlkit.read_traces(traces, label_by="F a", before=before)
    assert [(one.label, [min(step) for step in one.steps]) for one in sample] == expected


def test_columns_are_cut_too_and_empty_traces_are_named(caplog):
    frame = pl.DataFrame({"case": list("xxxyyzz"), "temp": [20, 85, 95, 99, 20, 30, 40]})
    sample = ltlkit.read_traces(frame, before="temp > 90")
    assert "--before holds at their first step: y" in caplog.text
    assert ltlkit.check("F(last & temp > 80)", sample).to_frame()["trace", "verdict"].rows() == [
        ("x", "satisfied"),
        ("z", "violated"),
    ]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("check 'F a' log.csv --before 'a &'", "--before: "),
        ("check 'F a' log.csv --before 'F b'", "it looks ahead"),
        ("check 'F a' log.csv --before b --loop 0", "leave out --before"),
        ("monitor 'F a' log.csv --before b", "--before does not work on a stream"),
        ("check 'F a' log.csv --verdicts out.txt", "--verdicts out.txt: end the name"),
        ("check 'F a' log.csv --verdicts log.csv", "log.csv"),
    ],
)
def test_refusals(run, write, command, cause):
    write("log.csv", "a,b\n1,0\n0,1\n")
    outcome = run(command)
    assert outcome.code == 2 and cause in outcome.err


def test_the_suggested_command_explains_the_outcome(run, write):
    write("loans.jsonl", "\n".join(map(json.dumps, LOANS[:8])))
    first = run("learn loans.jsonl --label-by 'F reject'")
    assert "--before 'reject | approve'" in first.err.split("next, to explain the outcome")[1]
    assert "warning: the answer only restates the outcome" in first.err
    second = run(first.err.split("next, to explain the outcome: ltlkit ")[1] + " --json")
    assert (second.json["formula"], second.json["warnings"]) == ("F remind", [])


@pytest.mark.parametrize("answer", ["F reject", "!G !reject", "apply & F reject", "G !approve"])
def test_an_answer_that_restates_label_by(answer):
    sample = ltlkit.read_traces(LOANS, label_by="F reject")
    assert str(restated(answer, sample).before) == "reject | approve"


@pytest.mark.parametrize("answer", ["F remind", "F(remind & F reject)", "true"])
def test_an_answer_that_says_something_else(answer):
    assert restated(answer, ltlkit.read_traces(LOANS, label_by="F reject")) is None


def test_an_event_that_gives_a_column_of_labels_away():
    rows = [(n, event, "approve" in one) for n, one in enumerate(LOANS) for event in one]
    sample = ltlkit.read_traces(pl.DataFrame(rows, ["case", "event", "label"], orient="row"))
    assert "--before 'approve | reject'" in restated("F approve", sample).warning
    assert restated("G !remind", sample) is None


def test_an_event_that_only_follows_the_outcome_is_cut_too(caplog):
    stays = [["enter", "icu", "leave"], ["enter", "leave"], ["enter"]] * 5
    sample = ltlkit.read_traces(stays, label_by="F icu")
    assert str(restated("F icu", sample).before) == "icu | leave"
    with caplog.at_level("INFO", "ltlkit"):
        ltlkit.read_traces(stays, before="icu")
    assert "only uncut traces still have leave" in caplog.text


def test_the_table_of_traces_by_rules(run, write):
    write("log.csv", "case,label,a,b\n=x,1,1,0\ny,0,0,1\n")
    write("spec.ltl", 'verdict: F a\nF b\n"=r": G a\n')
    run("check spec.ltl log.csv --verdicts table.csv")
    assert Path("table.csv").read_text().splitlines() == [
        "trace,label,verdict,verdict (rule 1),F b,'=r",
        "'=x,positive,violated,satisfied,violated,satisfied",
        "y,negative,violated,violated,satisfied,violated",
    ]
    run("check spec.ltl log.csv --verdicts table.parquet")
    assert pl.read_parquet("table.parquet").equals(ltlkit.check("spec.ltl", "log.csv").to_frame())
