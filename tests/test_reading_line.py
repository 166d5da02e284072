"""A learned spec remembers how its traces were read."""

import json
import re
from pathlib import Path

import polars as pl
import pytest

import ltlkit
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.remembered import fitting
from ltlkit.logic.reading_line import parse_reading_line, reading_line

ORDERS = (
    "order,task,at,note\n"
    "1,pay,02/01/2024,x\n1,bill,01/01/2024,x\n2,bill,13/01/2024,x\n2,pay,01/02/2024,x\n"
)
LINE = "read with --case order --event task --time at --time-format %d/%m/%Y --ignore note\n"
RULE = "G(bill -> F pay)\n"
AT_ONCE = "G(bill -> X pay)\n"
PATTERN = r"read with --pattern '(?P<case>\d) (?P<event>\w+)'" + "\n"
USUAL = "case,event\n1,bill\n1,pay\n2,bill\n2,bill\n"
WAVE = (
    "$scope module tb $end $var wire 1 ! clk $end $var wire 1 a pay $end $var wire 1 b bill $end\n"
    "$upscope $end $enddefinitions $end\n#0 0! 1a 0b\n#1 1!\n#2 0!\n#3 1!\n"
)


def test_learn_writes_the_flags_and_the_other_commands_need_none(run, write):
    write("orders.csv", ORDERS)
    flags = LINE.removeprefix("read with").strip()
    learned = run(f"learn orders.csv {flags} --where note=x -o spec.ltl")
    assert Path("spec.ltl").read_text().startswith(LINE)
    assert "ltlkit check spec.ltl orders.csv --where note=x --html" in learned.err
    traces = run("check spec.ltl orders.csv --json").json["results"][0]["traces"]
    assert [(one["id"], one["verdict"]) for one in traces] == [(n, "satisfied") for n in "12"]
    assert ltlkit.check("spec.ltl", pl.read_csv("orders.csv"))
    assert run("simplify spec.ltl").out.startswith(LINE)


def test_monitors_take_the_flags_that_a_stream_allows(run, write):
    write("spec.ltl", "read with --case order --event task --hold --window 1\n" + AT_ONCE)
    watched = run("monitor spec.ltl --json", "order,task\n1,bill\n2,bill\n1,pay\n2,bill\n")
    assert json.loads(watched.out)["trace"] == "2"
    assert "--window is left out" in watched.err
    monitor = ltlkit.Monitor("spec.ltl")
    monitor.step({"order": 7, "task": "bill"})
    assert [one.trace for one in monitor.close()] == ["7"]


def test_the_users_flags_and_config_win(run, write):
    write("spec.ltl", LINE + "F pay\n")
    write("orders.csv", ORDERS)
    assert run("check spec.ltl orders.csv --case task --json").json["unexpected"] == ["bill"]
    assert run("check spec.ltl orders.csv --case nothing").code == 2
    write("ltlkit.toml", '[traces]\ncase = "task"\n')
    assert run("check spec.ltl orders.csv --json").json["unexpected"] == ["bill"]


@pytest.mark.parametrize("line", [LINE, PATTERN, "read with --clock ck --scope top.dut\n"])
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", USUAL),
        ("a.txt", USUAL),
        ("a.csv", "t,bill,pay\n0,1,0\n"),
        ("a.jsonl", '{"id": "p", "steps": ["bill", "pay"]}\n'),
        ("a.lines", "bill pay\nbill\n"),
        ("a.vcd", WAVE),
    ],
)
def test_flags_that_do_not_fit_change_nothing(run, write, line, name, content):
    write(name, content)
    write("plain.ltl", RULE)
    write("spec.ltl", line + RULE)
    assert run(f"check spec.ltl {name} --json").json == run(f"check plain.ltl {name} --json").json


@pytest.mark.parametrize("line", [LINE, PATTERN])
def test_nor_do_they_on_a_stream_or_in_batches(run, write, monkeypatch, line):
    write("spec.ltl", "read with --window 1\n" + line + AT_ONCE)
    assert json.loads(run("monitor spec.ltl --json", USUAL).out)["trace"] == "2"
    monkeypatch.setattr("ltlkit.io.sizes.are_too_large", lambda *_: True)
    checked = run(f"check spec.ltl {write('a.csv', USUAL)} --json")
    assert checked.json["unexpected"] == ["2"] and "in batches" in checked.err


def test_another_time_format_and_lassos(run, write):
    write("spec.ltl", LINE + RULE)
    write("iso.csv", "order,task,at\n1,pay,2024-01-02\n1,bill,2024-01-01\n")
    checked = run("check spec.ltl iso.csv")
    assert checked.code == 0 and "without the spec's --time-format" in checked.err
    write("spec.ltl", LINE.replace("%d/%m/%Y", "ms") + RULE)
    assert run("check spec.ltl iso.csv").code == 0
    write("spec.ltl", "read with --window 1\nF x0\n")
    assert run(f"check spec.ltl {write('a.trace', '0;1::0')}").code == 0


def test_a_flag_that_does_not_fit_hides_no_fault_of_the_file(run, write):
    write("spec.ltl", LINE + RULE)
    write("a.csv", "case,event,time\n1,bill,2024-01-01\n1,pay,2024-13-45\n")
    checked = run("check spec.ltl a.csv")
    assert checked.code == 2 and "without the spec's --case" in checked.err
    assert "error: a.csv:3: column time: '2024-13-45'" in checked.err


def test_an_error_that_only_mentions_a_flag_does_not_drop_it():
    def read(reading):
        if reading.window:
            raise ltlkit.InputError("a.csv:2: column note: '--window' is no number")

    with pytest.raises(ltlkit.InputError, match="no number"):
        fitting(read, Reading(window=2, remembered=frozenset({"window"})), "a.csv")


def test_a_pattern_reads_files_folders_and_streams(run, write):
    write("spec.ltl", PATTERN + AT_ONCE)
    log = write("logs/app.log.1", "started\n1 bill\n2 bill\n1 pay\n2 bill\n")
    for traces in log, "logs":
        assert run(f"check spec.ltl {traces} --json").json["unexpected"] == ["2"]
    assert json.loads(run("monitor spec.ltl --json", log.read_text()).out)["trace"] == "2"


def test_a_pattern_that_check_would_not_apply_is_not_remembered(write):
    for name, is_kept in ("logs/a.log", True), ("tables/a.csv", False):
        sample = ltlkit.read_traces(write(name, "1 bill\n").parent, pattern=r" (?P<event>\w+)")
        assert ("pattern" in sample.read_with) == is_kept


def test_export_takes_the_clock(run, write):
    write("spec.ltl", "read with --clock tb.aclk\nG(a -> b)\n")
    assert "posedge aclk" in run("export spec.ltl").out
    assert "posedge ck" in run("export spec.ltl --clock ck").out


@pytest.mark.parametrize("text", ["a b", "it's", "a\nb", "#", "--hold", '"\\', "$(x)", "é\u2028"])
def test_any_value_comes_back(text):
    flags = {"case": text, "event": (text, "x"), "hold": True, "window": 3}
    assert parse_reading_line(reading_line(flags) + " # why", "") == flags
    assert ltlkit.read_spec(f"{reading_line(flags)}\nF a\n").reading == flags


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--label-by other.ltl", "cannot hold '--label-by'"),
        ("--case", "needs a value"),
        ("--case 'a", "a quote"),
        ("--window 0", "whole number"),
    ],
)
def test_a_bad_line_is_refused(write, flags, cause):
    with pytest.raises(ltlkit.InputError, match=f"spec.ltl:2: .*{re.escape(cause)}"):
        ltlkit.read_spec(write("spec.ltl", f"# note\nread with {flags}\nF a\n"))


def test_a_comment_is_still_a_comment():
    assert not ltlkit.read_spec("# read with --case x\nF a\n").reading
