"""Raw log lines of several shapes, each with a `--pattern` of its own."""

import re

import pytest

from ltlkit import InputError, read_traces

LOG = "job=7 START\nERROR in 7: disk\njob=8 START\njob=7 STOP\nERROR in 8 job=9 RETRY\n"
JOB, ERROR = r"job=(?P<case>\d+) (?P<event>\w+)", r"(?P<event>ERROR) in (?P<case>\d+)"


def events(sample):
    return {trace.id: [name for step in trace.steps for name in step] for trace in sample}


def test_each_line_takes_the_first_pattern_that_matches(write, caplog):
    path, seven = write("jobs.log", LOG), ["START", "ERROR", "STOP"]
    assert events(read_traces(path, pattern=[ERROR, JOB])) == {"7": seven, "8": ["START", "ERROR"]}
    expected = {"7": seven, "8": ["START"], "9": ["RETRY"]}
    assert events(read_traces(path, pattern=[JOB, ERROR])) == expected
    assert "left out" not in caplog.text


def test_the_flag_repeats_and_the_settings_take_one_or_a_list(run, write):
    write("jobs.log", LOG)
    both = "START ERROR STOP\nSTART ERROR\n"
    assert run(f"convert jobs.log --pattern '{ERROR}' --pattern '{JOB}' --to lines").out == both
    write("ltlkit.toml", f"[traces]\npattern = ['{ERROR}', '{JOB}']")
    assert run("convert jobs.log --to lines").out == both
    write("ltlkit.toml", f"[traces]\npattern = '{ERROR}'")
    assert run("convert jobs.log --to lines").out == "ERROR\nERROR\n"


@pytest.mark.parametrize("pattern", [ERROR, re.compile(ERROR)])
def test_one_pattern_needs_no_list(write, pattern):
    sample = read_traces(write("jobs.log", LOG), pattern=pattern)
    assert events(sample) == {"7": ["ERROR"], "8": ["ERROR"]}


def test_a_pattern_that_matches_nothing_still_has_its_columns(run, write):
    write("jobs.log", LOG)
    rare = r"(?P<event>CRASH) of (?P<case>\d+) on (?P<host>\w+)"
    outcome = run(f"check START jobs.log --pattern '{JOB}' --pattern '{rare}' --ignore host")
    assert outcome.code == 1, outcome.err


@pytest.mark.parametrize("bad", ["(?P<event>", "no group"])
def test_an_error_names_the_pattern(write, bad):
    with pytest.raises(InputError, match=re.escape(f"'{bad}'")):
        read_traces(write("jobs.log", LOG), pattern=[JOB, bad])
