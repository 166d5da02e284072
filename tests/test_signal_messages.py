"""Units of time, and what users are told when numbers do not mean what they expect."""

import pytest

from ltlkit import check, read_spec, read_traces

NUMBERS = "x,y,a-b,a,b\n1,0.5,9,1,5\n6,2,9,1,5\n"
LABELLED = "case,label,time,x,p\n" + "".join(
    f"{case},{case % 2},{time},{10 * (case % 2) + 2},{time % 2}\n"
    for case in range(30)
    for time in (0, 1)
)


@pytest.mark.parametrize(
    ("head", "times", "options", "seconds"),
    [
        ("time,p\nms,", (0, 500), {}, "0.5"),
        ("Time [ms],p", (0, 500.5), {"time": "Time [ms]"}, "0.5005"),
        ("time_us,p", (-5, 15), {"time": "time_us"}, "0.00002"),
        ("time,p\n[min],", (0.5, 2), {}, "90"),
        ("time,p", (1700000000000, 1700000000500), {"time_format": "ms"}, "0.5"),
        ("time,p\nms,", (0, 500), {"time_format": "s"}, "500"),
    ],
)
def test_times_count_the_stated_unit(write, head, times, options, seconds):
    sample = read_traces(write("t.csv", f"{head}\n{times[0]},0\n{times[1]},1\n"), **options)
    assert check(f"F[{seconds}s,{seconds}s] p", sample).whole.satisfied


@pytest.mark.parametrize(
    ("table", "command", "said"),
    [
        ("time,p\nms,\n0,0\n5,1\n", "check 'F[0,1s] p'", "time counts ms, as the file says"),
        ("time,p\n1700000000000,1\n", "check 'F[0,1s] p'", "give --time-format ms"),
        ("time,p\n10:00,1\n", "check p --time-format ms", "is no plain number"),
        (NUMBERS, "check 'G(diff(x) < 10)'", "write `G !(diff(x) >= 10)`"),
        (NUMBERS, """check 'x == "y"'""", "write x == `y`"),
        (NUMBERS, """check 'x != "a-b"'""", "write x != `a-b`"),
        (NUMBERS, "check 'a-b > 0'", 'for the column of that name, write "a-b"'),
        ("x\n2.5\nERR\n3\n", "check 'x > 1'", "leave the cell empty or write ?"),
        ("x\n2.5\n", "convert -o t.parquet", "only atoms are written"),
        (LABELLED, "learn --signals x --require p", "no learner takes that together with"),
        (LABELLED, "learn --signals x --top 3", "no runners-up"),
        (LABELLED, "learn --signals x --tolerance x=20", "lower --tolerance"),
        (LABELLED, "learn --signals x --tolerance x=20", "give `check` --tolerance x=20"),
    ],
    ids=lambda text: text[:20],
)
def test_the_user_is_told(run, write, table, command, said):
    write("t.csv", table)
    assert said in run(f"{command} t.csv").err


@pytest.mark.parametrize("formula", ["F(diff(x) > 10)", "G(x > 3) & F(diff(x) > 1)", "G p"])
def test_a_failure_with_another_cause_gets_no_warning(run, write, formula):
    write("t.csv", "time,x,p\n1700000000000,1,0\n1700000000001,6,1\n")
    outcome = run(f"check '{formula}' t.csv")
    assert (outcome.code, "warning" in outcome.err) == (1, False)


def test_uncertain_names_a_comparison_in_any_spelling(write):
    table = write("t.csv", NUMBERS)
    assert check("x > 5", table, uncertain="x>5:0").whole.traces[0].verdict == "uncertain"


def deadlines(time_of_reply):
    rows = (
        f"{case},{int(case < 30)},0,1,0\n{case},{int(case < 30)},{time_of_reply(case)},0,1\n"
        for case in range(60)
    )
    return "case,label,time,ask,reply\n" + "".join(rows)


def test_an_atom_among_the_signals_still_gets_bounds(run, write):
    write("t.csv", deadlines(lambda case: case + 1))
    outcome = run("learn t.csv --signals reply --json")
    assert (outcome.json["learner"], outcome.json["loss"]) == ("rules", 0)
    assert "reply is an atom" in outcome.err


def test_an_answer_that_spot_cannot_write_is_not_lost(run, write):
    write("t.csv", deadlines(lambda case: case + 1))
    outcome = run("learn t.csv --bounds --dialect spot -o t.ltl")
    assert outcome.code == 0
    assert str(read_spec("t.ltl").formula) in outcome.out
    assert "in ltlkit's dialect" in outcome.err
    assert run("check t.ltl t.csv").code == 0
