"""What users stored with the second release still opens whole.

These tests use the public surface alone, and pass on that release too. Add to them freely, but
if one fails, mend the product: a changed expectation here is a broken promise.
"""

import json
import shutil
from pathlib import Path

import pytest

import ltlkit
from ltlkit import parse
from tests.release_2.plugins import Reporter
from tests.test_promises import assert_holds, contents, members
from tests.test_promises_2 import (
    RELEASE,
    UNASKED,
    asked_of,
    stored_files,  # noqa: F401
    verdicts,
)


def named_formulas(path):
    return [(rule.name, rule.formula) for rule in ltlkit.read_spec(path).rules]


@pytest.mark.parametrize("name", ["typed.ltl", "ltlkit.ltl"])
def test_stored_specs(write, name):
    rules = {
        "past": "G(b -> (Y a | WY !a) & (O a | H b) & (a S b))",
        "steps": "F[1,2] a & G[3,inf] b & (a U[0,2] b)",
        "back": "G(O[0,2] a | H[1,1] b | (a S[1,3] b))",
        "time": "G(a -> F[0.5s,90s] b) & G[60s,7200s] a & F[0,86400s] b",
        "numbers": "F(2 < x & x <= 5 & diff(x) > 0 & diff(y, 2) != -1.5"
        " & min(x, y) / max(x, z) + 1 >= 1)",
        "two words": 'hot U (mode == "eco")',
    }
    assert named_formulas(f"specs/{name}") == [(key, parse(text)) for key, text in rules.items()]
    write("raw.csv", "time,a,b,x,y,z,mode\n0,1,0,1,2,1,on\n9,1,1,2,2,1,on\n70,0,1,3,2,1,eco\n")
    result = ltlkit.check(f"specs/{name}", "raw.csv")
    assert [rule.name for rule in result.results if not rule.satisfied] == ["time"]


def test_a_stored_spec_in_spot_s_dialect():
    assert named_formulas("specs/spot.ltl") == [("steps", parse("F[1,2] a & G[0,3] b & X a"))]


def test_a_stored_spec_about_infinite_traces():
    spec = ltlkit.read_spec("specs/infinite.ltl")
    assert members(spec, "infinite formula") == [True, parse("G F a")]
    assert ltlkit.equivalent("specs/infinite.ltl", "F G a").relation == "weaker"
    assert ltlkit.read_spec(spec.text()).infinite and not ltlkit.read_spec("G F a").infinite


@pytest.mark.parametrize("name", ["typed.decl", "model.decl"])
def test_stored_declare_models(name):
    expected = {
        "Response[order, pay bill]": 'G(order -> F "pay bill")',
        "Chain Precedence[order, pay bill]": '!"pay bill" & G(X "pay bill" -> order)',
        "Absence2[order]": "G(order -> !X F order)",
        "Absence2[pay bill]": 'G("pay bill" -> !X F "pay bill")',
    }
    rules = [(key, parse(text)) for key, text in expected.items()]
    ltlkit.read_spec(f"specs/{name}").write("again.decl")
    assert named_formulas(f"specs/{name}") == named_formulas("again.decl") == rules


DECLARE = {
    "Init[a]": "a",
    "End[a]": "F G a",
    "Existence[a]; Participation[a]; AtLeast1[a]": "F a",
    "Existence2[a]": "F(a & X F a)",
    "Absence[a]": "G !a",
    "Absence3[a]; AtMost2[a]": "!F(a & X F(a & X F a))",
    "Exactly1[a]; ExactlyOne[a]": "F a & !F(a & X F a)",
    "Choice[a, b]": "F(a | b)",
    "Exclusive Choice[a, b]": "F a xor F b",
    "Responded Existence[a, b]": "F a -> F b",
    "Co-Existence[a, b]": "F a <-> F b",
    "Alternate Response[a, b]": "G(a -> X(!a U b))",
    "Chain Response[a, b]": "G(a -> X b)",
    "Precedence[a, b]": "!b W a",
    "Alternate Precedence[a, b]": "(!b W a) & G(b -> WX(!b W a))",
    "Succession[a, b]": "G(a -> F b) & (!b W a)",
    "Alternate Succession[a, b]": "G(a -> X(!a U b)) & (!b W a) & G(b -> WX(!b W a))",
    "Chain Succession[a, b]": "!b & G(a <-> X b)",
    "Not Co-Existence[a, b]; Not Responded Existence[a, b]": "F a -> G !b",
    "Not Response[a, b]; Not Precedence[a, b]; Not Succession[a, b]": "G(a -> G !b)",
    "Not Chain Response[a, b]; Not Chain Precedence[a, b]": "G(a -> !X b)",
    "Not Chain Succession[a, b]": "G(a -> !X b)",
}


@pytest.mark.parametrize(("constraints", "meaning"), DECLARE.items())
def test_declare_templates_keep_their_meaning(write, constraints, meaning):
    for constraint in constraints.split("; "):
        assert ltlkit.equivalent(
            write("one.decl", f"activity a\nactivity b\n{constraint}"), meaning
        )


@pytest.mark.parametrize("name", ["states.trace", "states.jsonl"])
def test_stored_lassos(name):
    sample = ltlkit.read_traces(f"lassos/{name}")
    assert contents(sample) == [(True, "a;b"), (True, "a,b;?a;-"), (False, "-;a")]
    assert list(sample.loops) == [0, 2, 1]


@pytest.mark.parametrize("format", [None, "nusmv"])
def test_a_stored_counterexample(format):
    sample = ltlkit.read_traces("inputs/pump.txt", format=format)
    assert (sample.lengths.tolist(), list(sample.loops)) == ([3], [1])
    spec = '!low & level == 9 & X G(low & level == 2) & G F mode == "drain" & G F mode == "idle"'
    assert verdicts(spec, sample) == ["satisfied"]


@pytest.mark.parametrize(("column", "unit"), [("time_ms", None), ("Time [ms]", None), ("t", "ms")])
def test_stored_times_keep_their_unit(write, column, unit):
    path = write("timed.csv", f"{column},a\n0,0\n1500,1\n")
    assert ltlkit.check("F[1s,2s] a", ltlkit.read_traces(path, time=column, time_format=unit))


def test_stored_reading_keys():
    sample = ltlkit.read_traces("configured/jobs.log")
    assert contents(sample) == [(None, "pay+start;pay+done,?busy"), (None, "busy,ship+done")]
    assert (sample.ids, list(sample.loops)) == (("7", "8"), [0, 0])


def test_stored_knowledge_is_found_beside_its_configuration():
    assert asked_of(Reporter, shutil.copy("easy.csv", "known")) == UNASKED | {
        "template": [{"?a": "atom"}, {"?a": "any", "?b": "prop"}],
        **{"from_spec": "a & X b", "implies": "F a | F b", "implied_by": "a & G b"},
        **{"max_rules": 3, "prove": True},
    }


def test_stored_learning_keys():
    shutil.copy("settings/declare.toml", "ltlkit.toml")
    assert asked_of(Reporter) == UNASKED | {"declare": True}
    shutil.copy("settings/signals.toml", "ltlkit.toml")
    expected = {"max_rules": 1, "from_spec": "F(x > 9)", "implied_by": "G(x > 9)"}
    assert asked_of(Reporter, "peaks.csv") == UNASKED | expected
    assert ltlkit.learn("peaks.csv").loss == 0


JOURNAL = Path("experiment/output/runs.jsonl")


def stored_rows():
    return [json.loads(line) for line in (RELEASE / JOURNAL).read_text().splitlines()]


def test_a_stored_experiment_repeats_no_run():
    assert_holds(ltlkit.evaluate("experiment/plan.toml", JOURNAL.parent), stored_rows())
    assert JOURNAL.read_bytes() == (RELEASE / JOURNAL).read_bytes()


def test_a_stored_experiment_is_finished():
    rows = stored_rows()
    # Another formula may do as well, so only the run itself and its status are compared.
    missing = rows.pop(1)
    JOURNAL.write_text("".join(f"{json.dumps(row)}\n" for row in rows))
    keys = "id truth true_formula noise learner count length persistence seed status"
    rows.insert(1, {key: missing[key] for key in keys.split()})
    assert_holds(ltlkit.evaluate("experiment/plan.toml", JOURNAL.parent, jobs=1), rows)
