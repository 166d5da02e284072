"""What an auditor meets: when an exception became certain, and where bad input is."""

import json
import random
from pathlib import Path

import pytest

SAME = "x == activation(x)"
RULES = [
    f"G(a -> G(b -> {SAME}))",
    f"G(a -> G[1,3] {SAME})",
    f"G(a -> !F(b & {SAME}))",
    f"G(a -> X !F(b & {SAME}))",
    f"G(a -> WX G(b -> {SAME}))",
    f"G(a -> X(!a U (b & {SAME})))",
    f"G(a -> X {SAME})",
    f"G(a -> !WX {SAME})",
    f"G(a -> F[1,2](b & {SAME}))",
    f"G(F(b & {SAME}) -> a)",
    f"G(b -> Y O(a & {SAME}))",
    f"G(a -> X H(b -> {SAME}))",
]


@pytest.mark.parametrize("values", [["2", "3", "4"], ["2", "3", "4", ""]])
def test_violations_are_detected_when_a_monitor_detects_them(write, run, values):
    choose = random.Random(1).choice
    rows = [f"{case},{choose('abc')},{choose(values)}\n" for case in range(40) for _ in range(7)]
    write("log.csv", "case,event,x\n" + "".join(rows))
    write("r.ltl", "\n".join(RULES))
    monitored = run("monitor r.ltl log.csv --json")
    live = [json.loads(line) for line in monitored.out.splitlines()]
    assert run("check r.ltl log.csv --unfinished --violations v.jsonl").code == 1
    written = [json.loads(line) for line in Path("v.jsonl").read_text().splitlines()]
    assert len({record["rule"] for record in live}) == len(RULES)
    assert sorted(map(str, written)) == sorted(map(str, live))


@pytest.mark.parametrize("command", ["check", "monitor"])
@pytest.mark.parametrize("right", ["amount", "latest(amount, a)", "activation(amount)"])
def test_words_are_not_compared_with_numbers(write, run, command, right):
    write("log.csv", "case,event,user,amount\n" + "k,a,ann,2.5\n" * 12)
    refusal = run(f"{command} 'G(user != {right})' log.csv")
    assert refusal.code == 2
    assert "user holds text, such as 'ann'" in refusal.err


@pytest.mark.parametrize("command", ["check", "monitor"])
def test_some_names_may_be_numbers(write, run, command):
    rows = "k,a,ann,112\n" * 12 + "k,a,112,112\n"
    write("log.csv", "case,event,user,owner\n" + rows)
    assert run(f"{command} 'G(user != owner)' log.csv").code == 1


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("r.ltl", "# Limits\nlet cap = 5\nlet big = amont > cap\nG big\n"),
        ("r.decl", "activity a\nactivity b\nResponse[a, b] |A.amont > 5 | |\n"),
    ],
)
def test_an_unknown_attribute_has_its_line(write, run, name, text):
    write("log.csv", "case,event,amount\nk,a,7\nk,b,9\n")
    write(name, text)
    refusal = run(f"check {name} log.csv")
    assert refusal.code == 2
    assert f"at {name}:3)" in refusal.err


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("G(amount != 'high')", "amount holds numbers, and 'high' is a text"),
        ("let h = h & a\nG h", "h refers to itself"),
    ],
)
def test_a_rule_that_could_mean_nothing_is_refused(write, run, spec, cause):
    write("log.csv", "case,event,amount\nk,a,7\nk,b,9\n")
    write("r.ltl", spec)
    refusal = run("check r.ltl log.csv")
    assert (refusal.code, cause in refusal.err, "r.ltl:1" in refusal.err) == (2, True, True)
