"""`check --junit`, `--baseline` and `--strict`."""

from pathlib import Path

import pytest
from junitparser import JUnitXml

import ltlkit

SPEC = "paid: G(bill -> F pay)\nG !fraud\n"
OLD = "case,event\n=1,bill\n007,bill\n007,pay\n3,fraud\n"
NEW = OLD + "=1,bill\n4,bill\n"


def cases(path="out.xml"):
    """Give each test case's kind of result and its message, or None if it passes."""
    (suite,) = JUnitXml.fromfile(path)
    found = {
        case.name: next(((type(one).__name__, one.message) for one in case.result), None)
        for case in suite
    }
    assert suite.failures == sum(bool(one) and one[0] == "Failure" for one in found.values())
    return found


@pytest.fixture(params=["in memory", "in batches"])
def _any_size(request, monkeypatch):
    monkeypatch.setattr("ltlkit.io.sizes.are_too_large", lambda *_: request.param == "in batches")


@pytest.mark.usefixtures("_any_size")
@pytest.mark.parametrize("suffix", ["csv", "jsonl", "parquet"])
def test_only_new_exceptions_count(run, write, suffix):
    write("spec.ltl", SPEC), write("old.csv", OLD), write("new.csv", NEW)
    assert run(f"check spec.ltl old.csv --violations known.{suffix}").code == 1
    same = run(f"check spec.ltl old.csv --baseline known.{suffix} --strict")
    assert same.code == 0 and "0 new exceptions; 2 already" in same.out
    later = run(f"check spec.ltl new.csv --baseline known.{suffix} --junit out.xml --json")
    assert (later.code, later.json["unexpected"]) == (1, ["=1", "4"])
    assert later.json["baseline"] == {"known": 2, "new": 2}
    new = later.json["results"][0]["new_exceptions"]
    assert new == [{"trace": "=1", "step": 1}, {"trace": "4", "step": 0}]
    assert cases() == {"paid": ("Failure", "2 new exceptions in 2 traces"), "G !fraud": None}


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "parquet"])
def test_an_empty_baseline_excuses_nothing(run, write, suffix):
    write("spec.ltl", "G(bill -> F pay)\n"), write("old.csv", OLD)
    assert run(f"check spec.ltl old.csv --unfinished --violations none.{suffix}").code == 0
    assert run(f"check spec.ltl old.csv --unfinished --baseline none.{suffix}").code == 0
    checked = run(f"check spec.ltl old.csv --baseline none.{suffix}")
    assert checked.code == 1 and "=1, step 0" in checked.out


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("b.csv", "rule,trace,step\nother,1,0\n", "another spec, as spec.ltl has no rule 'other'"),
        ("b.csv", OLD, "no file from --violations"),
        ("b.csv", "rule,trace,step\npaid,1,x\n", "no file from --violations"),
        ("b.jsonl", '{"a": 1}\n', "record 1 has no rule"),
        ("b.parquet", "text", "no file from --violations"),
        ("b.txt", "", "must be a .csv"),
    ],
)
def test_a_bad_baseline_is_refused(run, write, name, content, cause):
    write("spec.ltl", SPEC), write("old.csv", OLD), write(name, content)
    checked = run(f"check spec.ltl old.csv --baseline {name}")
    assert checked.code == 2 and cause in checked.err


@pytest.mark.usefixtures("_any_size")
def test_strict_fails_idle_rules_and_unknown_events(run, write):
    write("spec.ltl", "let bad = frod | fraud\nidle: G(pay & bill -> X pay)\ntypo: G !bad\nF pay\n")
    write("log.csv", "case,event\n1,bill\n1,pay\n2,pay\n")
    assert run("check spec.ltl log.csv").code == 0
    checked = run("check spec.ltl log.csv --strict --junit out.xml --json")
    assert checked.code == 1
    assert checked.json["strict"][0] == {"rule": "idle", "cause": "it is never activated"}
    assert cases() == {
        "idle": ("Failure", "it is never activated"),
        "typo": ("Failure", "the event 'fraud' never occurs; the event 'frod' never occurs"),
        "F pay": None,
    }


@pytest.mark.usefixtures("_any_size")
def test_a_reset_drops_activations_and_exceptions(run, write):
    write("run.csv", "a,b,rst\n1,0,1\n0,0,0\n"), write("none.jsonl", "")
    line = "check 'G(a -> b)' run.csv --baseline none.jsonl"
    assert [run(f"{line} {more}").code for more in ("", "--reset rst")] == [1, 0]
    assert "never activated" in run(f"{line} --reset rst --strict").out


def test_negative_traces_have_a_test_case_of_their_own(run, write):
    write("runs.csv", "case,label,a\np,1,1\nn,0,0\nm,0,1\n"), write("none.jsonl", "")
    checked = run("check 'G a' runs.csv --junit out.xml --baseline none.jsonl --json")
    assert checked.json["unexpected"] == ["m"] and checked.json["baseline"]["new"] == 0
    assert cases() == {"G a": None, "the whole spec": ("Failure", "1 trace not as expected")}


def test_an_excused_trace_may_still_be_uncertain(run, write):
    write("spec.ltl", "G a\nG b\n"), write("run.csv", "a,b\n0,1\n1,?\n")
    run("check spec.ltl run.csv --violations known.csv")
    assert run("check spec.ltl run.csv --baseline known.csv --junit out.xml").code == 3
    assert cases() == {"G a": None, "G b": ("Skipped", "1 trace uncertain")}


def test_users_text_stays_text(run, write):
    write("log.jsonl", '{"id": "]]><x>\\u0000\\u001b\\uffffé", "steps": ["<b>&"]}\n')
    assert run("""check 'G !"<b>&"' log.jsonl --junit out.xml""").code == 1
    ((case,),) = JUnitXml.fromfile("out.xml")
    assert case.name == 'G !"<b>&"'
    assert case.result[0].text.splitlines()[1] == "]]><x>\\u0000\\u001b\\uffffé"


def test_the_baseline_is_not_overwritten(run, write):
    write("old.csv", OLD), write("known.jsonl", "")
    checked = run("check 'F pay' old.csv --baseline known.jsonl --violations known.jsonl")
    assert checked.code == 2 and "is read by this command" in checked.err


@pytest.mark.usefixtures("_any_size")
def test_a_rule_that_changed_under_its_name_outdates_the_baseline(run, write):
    write("spec.ltl", SPEC), write("old.csv", OLD), write("other.csv", "case,event\n9,pay\n")
    run("check spec.ltl old.csv --violations known.csv")
    for log in "old.csv", "other.csv":
        assert "have changed" not in run(f"check spec.ltl {log} --baseline known.csv").err
    write("spec.ltl", SPEC.replace("bill -> F pay", "pay -> O bill"))
    checked = run("check spec.ltl old.csv --baseline known.csv")
    assert checked.code == 0
    assert "1 exception to 'paid' that this run lacks, as in trace '=1'" in checked.err


def test_a_repair_reads_as_the_old_spec_did_and_remembers_it(run, write):
    line = "read with --case order --event task\n"
    write("old.ltl", line + "F pay\n")
    write("log.csv", "order,task,label\n1,bill,1\n1,pay,1\n2,bill,0\n")
    assert run("learn log.csv --from old.ltl -o new.ltl").code == 0
    assert Path("new.ltl").read_text().startswith(line)
    repaired = ltlkit.learn("log.csv", from_spec="old.ltl").spec
    assert repaired.reading == {"case": "order", "event": ("task",)}
