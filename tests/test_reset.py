"""`--reset` and the line `reset FORMULA`, against cutting the trace at each reset."""

import json
from pathlib import Path
from random import Random

import pytest

import ltlkit
from ltlkit import InputError, Op, Sample, check, parse, read_spec
from ltlkit.logic.formula import PAST, looks_ahead
from tests import randomly, reference
from tests.test_unfinished import is_ruled_out

ATOMS = ("a", "b", "rst")
TABLE = "rst,a,b\n1,1,0\n0,1,0\n1,0,0\n0,1,0\n0,0,1\n0,1,0\n0,0,0\n"
"""`G(a -> X b)` is dropped at steps 0 and 1, holds at 3 and fails at 5."""


def random_rule(rng, timed):
    """A rule that is no conjunction, and in which no past operator has a future one inside."""
    while True:
        one, other = (
            randomly.formula(rng, rng.randint(1, 5), operators=randomly.WHOLE_LOGIC, timed=timed)
            for _ in range(2)
        )
        rule = rng.choice([one, Op.ALWAYS(one), Op.ALWAYS(Op.IMPLIES(one, other))])
        pasts = (part for part in rule.subformulas() if part.op in PAST)
        if rule.op is not Op.AND and not any(map(looks_ahead, pasts)):
            return rule


def exceptions_by_definition(rule, steps, times, unfinished):
    resets = [at for at, step in enumerate(steps) if "rst" in step]
    demand, found = rule.args[0] if rule.op is Op.ALWAYS else rule, []
    for at in range(len(steps)):
        if at in resets or (rule.op is not Op.ALWAYS and at and at - 1 not in resets):
            continue
        cut = next((reset for reset in resets if reset > at), None)
        if cut or unfinished:
            found += [at] * is_ruled_out(demand, steps[:cut], times, at)
        else:
            found += [at] * (not reference.holds(demand, steps, at, times))
    return found


@pytest.mark.parametrize("unfinished", [False, True])
def test_check_and_monitor_follow_the_definition(write, unfinished):
    rng, rows, clocks = Random(unfinished), [], []
    for case in range(8):
        clocks.append(sorted(rng.randrange(8) for _ in range(case + 2)))
        for time in clocks[-1]:
            cells = {name: int(rng.random() < (0.25 if name == "rst" else 0.5)) for name in ATOMS}
            rows.append({"case": f"c{case}", "time": time, **cells})
    path = write("runs.jsonl", "\n".join(map(json.dumps, rows)))
    reading = {"case": "case", "time": "time", "time_format": "s", "reset": "rst"}
    sample = ltlkit.read_traces(path, unfinished=unfinished, **reading)
    rules = [random_rule(rng, timed=0.4) for _ in range(70)]
    spec = "\n".join(f"r{number}: {rule}" for number, rule in enumerate(rules))
    monitor = ltlkit.Monitor(spec, **reading)
    found = [one for row in rows for one in monitor.step(row)]
    found += [] if unfinished else monitor.close()
    for rule, checked in zip(rules, check(spec, sample).results, strict=True):
        total = 0
        for index, (trace, times) in enumerate(zip(sample, clocks, strict=True)):
            expected = exceptions_by_definition(rule, trace.steps, times, unfinished)
            total += len(expected)
            assert (checked.verdict(index) == "violated") == bool(expected), (rule, trace)
            own = [one.step for one in found if (one.rule, one.trace) == (checked.name, trace.id)]
            assert sorted(own) == expected, (rule, trace)
            if expected and index == 5:
                assert checked.explain(index).subformula in rule.subformulas()
        assert checked.exceptions == total


@pytest.mark.parametrize("text", ["reset", "reset -> X a", "reset S a", "reset: a", "reset -x > 0"])
def test_an_atom_or_a_rule_may_still_be_called_reset(text):
    spec = read_spec(f"{text}\nb")
    assert spec.reset is None and len(spec.rules) == 2


@pytest.mark.parametrize("reset", ["rst", "!rst_n", "Y r", "-x > 0", "S", "mode == 2 | r"])
def test_the_line_is_read_back(reset):
    spec = read_spec(f"G a\nreset ({reset})")
    assert spec.reset == parse(reset) and read_spec(spec.text()) == spec


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("reset X r\na", "looks ahead"),
        ("reset r\nreset s\na", "defined twice"),
        ("reset r\n", "holds no formula"),
        ("reset rst\nG(a -> F(a > activation(a)))", "does not work under a reset"),
    ],
)
def test_bad_resets_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        check(text, Sample.of(["a;rst"]))


def test_reports_show_the_rule_as_written_and_count_no_dropped_activation(run, write):
    write("t.csv", TABLE)
    line = "check 'G(a -> X b)' t.csv --reset rst --json"
    (rule,) = run(f"{line} --explain --violations v.csv --html p.html").json["results"]
    assert (rule["formula"], rule["activations"], rule["exceptions"]) == ("G(a -> X b)", 2, 1)
    sentence = rule["traces"][0]["explanation"]["sentence"]
    assert sentence == "`a` holds at step 5, but `b` is false at step 6"
    assert Path("v.csv").read_text().splitlines()[1:] == ["G(a -> X b),t.csv,5,6,"]


def test_a_table_that_is_checked_in_batches_has_the_same_counts(run, write, monkeypatch):
    write("t.csv", TABLE)
    line = "check 'G(a -> X b)' t.csv --reset rst --json"
    loaded = run(line).json
    monkeypatch.setattr("ltlkit.io.sizes.are_too_large", lambda *_: True)
    assert run(line).json == loaded


def test_the_flag_wins_over_the_line(run, write):
    write("t.csv", TABLE)
    write("s.ltl", "reset gone\nG(a -> X b)")
    for flag, count in ("rst", 1), ("false", 3):
        assert (
            run(f"check s.ltl t.csv --reset {flag} --json").json["results"][0]["exceptions"]
            == count
        )
        assert run(f"monitor s.ltl t.csv --reset {flag}").out.count("broke") == count


def test_a_rule_about_the_reset_is_exempt_also_through_a_let():
    result = check("let r = !n\nreset r\nG(!n -> a)\nG a", Sample.of(["-;n,a"]))
    assert [rule.verdict(0) for rule in result.results] == ["violated", "satisfied"]
    assert result.whole.explain(0).step == 0


def test_an_unknown_reset_leaves_the_verdict_open():
    sample = Sample.of(["a;?rst", "?rst,a;-", "a;-;?rst"], atoms=ATOMS)
    verdicts = [one.verdict for one in check("reset rst\nG(a -> X b)", sample).whole.traces]
    assert verdicts == ["uncertain", "uncertain", "violated"]
    monitor = ltlkit.Monitor("G(a -> X b)", reset="rst")
    rows = [{"a": 1, "b": 0, "rst": 0}, {"a": 0, "b": 0, "rst": "?"}]
    assert not [*monitor.step(rows[0]), *monitor.step(rows[1]), *monitor.close()]


def test_lassos_are_judged_and_explained():
    (rule,) = check(
        "reset rst\nG(a -> F b)", Sample.of(["a;rst::0", "a;rst;a::2"], atoms=ATOMS)
    ).results
    assert [rule.verdict(0), rule.verdict(1)] == ["satisfied", "violated"]
    assert rule.explain(1).step == 2


def test_label_by_takes_the_reset(write):
    path = write("t.csv", "rst,a,b\n0,1,0\n1,0,0\n")
    labels = [
        ltlkit.read_traces(path, label_by="G(a -> X b)", **flag).labels
        for flag in ({}, {"reset": "rst"})
    ]
    assert labels == [(False,), (True,)]


def test_exact_reasoning_honours_the_line_or_refuses_it(run, write):
    spec = "reset r\nG(a -> X b)"
    assert ltlkit.equivalent(spec, "G(a & !r -> X(b | r))")
    assert not ltlkit.equivalent(spec, "G(a -> X b)")
    drawn = ltlkit.generate(spec, count=10, seed=0)
    assert "r" in drawn.atoms and check(spec, drawn)
    # Of the 64 traces of two steps, these have `a` and no reset at the first, and neither `b` nor
    # a reset at the second. Without the reset there would be 16.
    assert ltlkit.distance("true", "reset r\na -> WX b", length=2).only_left == 4
    write("s.ltl", "reset r\nG(a -> X(b & b))\nG(r -> !!c)")
    assert run("simplify s.ltl").out.splitlines() == ["reset r", "G(a -> X b)", "G(r -> c)"]
    # As `false` it would fail at once, whereas a reset at the next step drops it.
    assert ltlkit.simplify("reset r\nX(a & !a)") == parse("X(a & !a)")


def test_learn_writes_the_reset_and_judges_its_rules_under_it(run, write):
    rng, lines, due = Random(0), ["rst,a,b"], False
    for _ in range(1500):
        rst, a = rng.random() < 0.03, rng.random() < 0.3
        lines.append(f"{rst:d},{a:d},{due and not rst:d}")
        due = a and not rst
    write("run.csv", "\n".join(lines))
    assert run("learn run.csv --reset rst -o s.ltl").code == 0
    spec = read_spec("s.ltl")
    assert spec.reset == parse("rst") and check(spec, "run.csv")
    write("short.csv", TABLE)
    assert "only for learning rules from a few long runs" in run("learn short.csv --reset rst").err


@pytest.mark.parametrize("command", ["check 'G a' t.csv", "export 'G a'"])
def test_a_slip_in_the_flag_is_blamed_on_it(run, write, command):
    write("t.csv", TABLE)
    assert "error: --reset: " in run(f"{command} --reset 'rst &'").err


def test_a_clock_is_not_ignored_silently_in_a_table(run, write):
    write("t.csv", TABLE)
    assert "t.csv: is no waveform" in run("check 'F a' t.csv --reset rst --clock b").err


def test_monitor_refuses_two_spellings_of_the_reset(run, write):
    write("run.csv", "rst,a\n0,1\n1,1\n0,0\n")
    write("exact.ltl", "G(rst -> X a)\n")
    write("upper.ltl", "G(RST -> X a)\n")
    assert run("monitor exact.ltl run.csv --reset rst").code == 1
    outcome = run("monitor upper.ltl run.csv --reset rst")
    assert outcome.code == 2 and "spell them alike" in outcome.err
