"""What a newcomer reads: the short help, the notes around an answer, and the hints."""

import logging
import random
from pathlib import Path

import pytest

import ltlkit
from ltlkit.cli.output import reporting, show_text, sum_up_notes
from ltlkit.options import FOR_WHOLE_TRACES
from ltlkit.runtime.errors import typo_hint
from ltlkit.runtime.notes import BEFORE_A_WAIT

TASK = "1,0;0,1\n0,0;0,1\n---\n1,0;1,0\n0,0;0,0\n"


@pytest.mark.parametrize("command", ["", "learn", "check", "monitor", "generate", "convert"])
def test_the_short_help_fits_a_screen_and_points_to_the_long_one(run, command):
    short = run(f"{command} -h").out.splitlines()
    assert len(short) <= 24 and short[-1].endswith(f"{command} --help")
    assert len(run(f"{command} --help").out.splitlines()) > len(short)


def test_the_monitor_lists_no_flag_that_it_refuses(run):
    listed = run("monitor --help").out.split()
    assert "--pattern" in listed and "parquet" not in listed
    assert not {f"--{name.replace('_', '-')}" for name in FOR_WHOLE_TRACES} & {*listed}
    assert "use `check` on a file" in run("monitor 'G a' --hold", stdin="a\n1\n").err


def test_two_notes_precede_the_answer_and_none_is_lost(capsys):
    log = logging.getLogger("ltlkit")
    with reporting():
        log.info("a.csv: one")
        log.info("a.csv: two")
        sum_up_notes()
        log.info("three")
        log.info("four", extra=BEFORE_A_WAIT)
        assert capsys.readouterr().err == "note: a.csv: one; two\nnote: three; four\n"
        log.info("five")
        log.warning("at once")
        assert capsys.readouterr().err == "warning: at once\n"
        show_text("answer")
        assert capsys.readouterr() == ("answer\n", "note: five\n")


@pytest.mark.parametrize(
    ("typed", "name", "is_typo"),
    [
        ("aprove", "approve", True),
        ("recieve", "receive", True),
        ("shipp", "ship", True),
        ("send_fine", "Send Fine", True),
        ("unlock", "lock", False),
        ("grant2", "grant1", False),
        ("Release B", "Release A", False),
        ("reject_order", "create_order", False),
    ],
)
def test_only_a_typo_gets_a_guess(typed, name, is_typo):
    expected = f"did you mean {name!r}?" if is_typo else f"the events are {name}"
    assert typo_hint(typed, [name], "events") == expected


def test_an_event_that_never_occurs_is_not_taken_for_a_typo(run, write):
    write("log.csv", "case,event\n1,lock\n1,approve\n")
    assert "never occurs; the events are approve, lock" in run("check 'G !unlock' log.csv").err
    assert "did you mean 'approve'?" in run("check 'F aprove' log.csv").err


@pytest.mark.parametrize(("rows_a_time", "is_hinted"), [(1, False), (3, True)])
def test_a_bus_or_a_constant_is_not_taken_for_a_case(run, write, rows_a_time, is_hinted):
    draw = random.Random(0)
    rows = [f"{row // rows_a_time},x,{row % 2},{draw.randrange(256)}" for row in range(99)]
    write("bus.csv", "\n".join(["time,site,push,din", *rows]))
    said = run("check 'F push' bus.csv").err
    assert ("names several" in said) == ("if din names" in said) == is_hinted


def test_a_dash_is_stdout_or_is_refused(run, write):
    write("t.trace", TASK)
    run("learn t.trace -o spec.ltl")
    assert run("learn t.trace -o -").out == Path("spec.ltl").read_text()
    assert run("export 'G a' -o -").out == run("export 'G a'").out
    for line in "learn t.trace -o - --json", "learn t.trace --html -", "check a t.trace --junit -":
        refused = run(line)
        assert refused.code == 2 and "stdout" in refused.err
    assert not Path("-").exists()


def test_the_labelling_formula_is_not_offered_as_another_spec(run, write):
    write("t.csv", "case,a,z\n1,0,0\n1,1,1\n1,0,0\n2,0,0\n2,0,0\n3,1,1\n4,0,0\n4,0,0\n4,1,1\n")
    for outcome in "F a", "F z":
        assert f"such as `{outcome}`" not in run(f"learn t.csv --label-by '{outcome}'").err


def test_a_spec_prints_as_its_text():
    assert str(ltlkit.read_spec("G(a -> F b)")) == "G(a -> F b)"


def test_export_refuses_the_time(run):
    refused = run("export 'G(time < 5)'")
    assert refused.code == 2 and "has no `time`" in refused.err


def test_the_short_help_has_the_flag_for_deviations(run):
    assert "--noisy" in run("learn -h").out.split()


def test_a_retry_keeps_the_name_of_a_spec_that_was_not_written(run, write):
    rows = [f"o{order},open" for order in range(3) for _ in range(2)]
    write("log.csv", "\n".join(["order_id,activity", *rows]))
    said = run("learn log.csv --template 'F !?a:atom' -o orders.ltl").err
    assert not Path("orders.ltl").exists()
    assert "--case order_id" in said and said.endswith("-o orders.ltl\n")
