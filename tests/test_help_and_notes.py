"""What a newcomer reads: the short help, the notes around an answer, and the hints."""

import logging
import random
import shlex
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


def orders(case="order_id", count=40, unpaid=0, step=1):
    """An event log of orders that overlap in time, with a clerk and a customer for each row."""
    draw, rows = random.Random(0), []
    for order in range(count):
        time = order * 10
        for event in "create", "pay", "ship":
            time += draw.randint(1, 40)
            if event != "pay" or order >= unpaid:
                rows.append((time, 100 + order * step, event, draw.randrange(3), order // 2))
    lines = [",".join(map(str, row)) for row in sorted(rows)]
    return "\n".join([f"timestamp,{case},activity,clerk_id,customer_id", *lines])


@pytest.mark.parametrize("case", ["order_id", "ticket", "Case ID", "PatientId", "Claim No."])
def test_learn_assumes_an_evident_case_and_check_reads_the_same_way(run, write, case):
    write("log.csv", orders(case))
    write("new.csv", orders(case, count=5, unpaid=1))
    said = run("learn log.csv -o x.ltl").err
    assert said.startswith(f"note: log.csv: assuming --case {shlex.quote(case)} --event activity")
    assert "from 40 unlabelled traces" in said
    assert "one trace" not in said and "--confidence" not in said
    assert run("check x.ltl log.csv").code == 0
    assert run("check x.ltl new.csv --json").json["unexpected"] == ["100"]
    assert "100, step" in run("monitor x.ltl new.csv").out


def test_a_declare_model_cannot_record_the_case_so_the_next_command_has_it(run, write):
    write("log.csv", orders())
    assert "check x.decl log.csv --case order_id " in run("learn log.csv -o x.decl").err


def test_no_case_is_assumed_for_a_check_a_repair_or_labelled_traces(run, write):
    for name in "log.csv", "positive/log.csv", "folder/log.csv":
        write(name, orders())
    assert run("check 'G(ship -> !F create)' log.csv --json").json["unexpected"] == ["log.csv"]
    for rest in "--positive log.csv", "positive/log.csv", "folder", "log.csv --from 'F pay'":
        assert "assuming one trace" in run(f"learn {rest} --timeout 2").err


def test_no_case_is_assumed_if_the_finest_column_has_no_fitting_name(run, write):
    write("log.csv", orders("Vorgang"))
    assert "assuming one trace" in run("learn log.csv").err
    assert "assuming one trace" in run("learn log.csv --ignore Vorgang,customer_id").err


def test_interleaved_numeric_ids_are_hinted_at(run, write):
    draw = random.Random(0)
    rows = [f"x{draw.randrange(2)},{draw.randrange(5)},{row % 2}" for row in range(99)]
    write("t.csv", "\n".join(["remark,unit_id,on", *rows]))
    assert "if unit_id names several, give --case" in run("check 'F on' t.csv").err


def test_a_log_with_deviating_cases_leads_to_noisy(run, write):
    write("log.csv", orders(count=200, unpaid=8))
    command = run("learn log.csv -o x.ltl").err.splitlines()[-1].partition(": ltlkit ")[2]
    assert command == "learn log.csv --noisy -o learned.ltl"
    assert "ltlkit check learned.ltl" in run(command).err
    unexpected = run("check learned.ltl log.csv --json").json["unexpected"]
    assert sorted(unexpected) == [str(order) for order in range(100, 108)]


def test_a_joined_note_breaks_between_its_parts(capsys):
    with reporting():
        for part in "a" * 60, "b" * 60, "c":
            logging.getLogger("ltlkit").info(part)
        sum_up_notes()
    assert capsys.readouterr().err == f"note: {'a' * 60};\n      {'b' * 60}; c\n"


def test_the_short_help_has_the_flags_for_a_waveform(run):
    assert {"--clock", "--reset", "--outputs"} <= {*run("learn -h").out.split()}


def test_a_file_may_be_called_dash(run, write):
    write("-", "a\n1\n")
    for command in "check a ./-", "check a --positive ./-", "check a .", "monitor a ./-":
        assert run(f"{command} --format csv", stdin="a\n0\n").code == 0, command
    assert run("check a - --format csv", stdin="a\n0\n").code == 1
    assert ltlkit.read_traces("./-", format="csv").atoms == ("a",)
    assert run("export 'G a' -o ./-").code == 0
    assert Path("-").read_text() == run("export 'G a'").out


def test_ignore_takes_a_list_and_a_name_with_a_comma(run, write):
    write("t.csv", 'a,b,c,"a,b",label\n1,1,1,1,maybe\n')
    assert ltlkit.read_traces("t.csv", ignore=["a,b", "label"]).atoms == ("a", "b", "c")
    assert ltlkit.read_traces("t.csv", ignore="label, c,a").atoms == ("b", "a,b")
    write("log.csv", 'case,event\n1,a\n1,b\n1,"a,b"\n1,c\n')
    for command in "check", "monitor":
        assert run(f"{command} 'a & X(b & X c)' log.csv --ignore a,b").code == 0
        assert run(f"{command} 'X c' log.csv --ignore b,a").code == 0


def test_a_spec_records_the_ignored_names_one_by_one(write):
    write("t.csv", "case,a,b,c,label\n1,1,1,1,1\n2,0,0,0,0\n")
    spec = ltlkit.learn(ltlkit.read_traces("t.csv", ignore="a,b")).spec
    assert spec.reading == {"ignore": ("a", "b")}


def test_asking_warns_of_an_answer_that_restates_the_outcome(run, write):
    write("log.csv", orders("case", unpaid=20))
    said = run("learn log.csv --label-by 'F pay' --ask --questions 0").err
    assert said.count("only restates the outcome") == 1


def test_the_old_spec_of_a_config_keeps_its_reading_line(run, write):
    write("old.ltl", "read with --case lot --event task\nG(bill -> F pay)\n")
    write("log.csv", "lot,task\n1,bill\n1,pay\n2,pay\n")
    write("ltlkit.toml", '[learn]\nfrom = "old.ltl"\n')
    assert run("learn log.csv -o new.ltl").code == 0
    assert Path("new.ltl").read_text() == Path("old.ltl").read_text()
