"""What the second release added for programs keeps working.

These tests use the public surface alone, and pass on that release too. Add to them freely, but
if one fails, mend the product: a changed expectation here is a broken promise.
"""

import json
import math
import shutil
from itertools import product
from pathlib import Path
from unittest.mock import ANY

import pytest

import ltlkit
from ltlkit import Op, Sample, Trace, parse
from ltlkit.testing import LearnerContract
from tests.release_2.plugins import Filler, Reporter
from tests.test_promises import EASY, EASY_CSV, A, B, assert_holds, contents, members

RELEASE = Path(__file__).parent / "release_2"
LASSOS = Sample.of(["a;-::0", "-;a::1", "-;-;-;a::0"], ["a;-::1", "-::0", "a;a;a;-::3"])
# The peak of `x` is 8 or 9 in a positive trace, and at most 3 in a negative one.
PEAKS_CSV = "case,label,x\n" + "".join(
    f"{case},{case % 2},{(8 + case % 4 // 2 if case % 2 else 3) if step == case % 3 else 1}\n"
    for case, step in product(range(36), range(3))
)


@pytest.fixture(autouse=True)
def stored_files(write, tmp_path):
    """Work in a copy of the release's files, beside a few plain inputs."""
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    write("easy.csv", EASY_CSV)
    write("peaks.csv", PEAKS_CSV)
    write("orders.lines", "order ship\n")


def verdicts(spec, traces):
    return [trace.verdict for trace in ltlkit.check(spec, traces).whole.traces]


# Python programs


@pytest.mark.parametrize(
    ("formula", "satisfying", "violating"),
    [
        ("F Y a", "a;-", "-;a"),
        ("G WY a", "a;-", "-;a"),
        ("G(b -> O a)", "a;-;b", "b;a"),
        ("F(b & H a)", "a;a,b", "-;a,b"),
        ("F(last & a S b)", "b;a", "b;-;a"),
        ("F[1,2] a", "-;-;a", "a;-;-;a"),
        ("G[2,inf] a", "-;-", "a;a;a;-"),
        ("a U[1,2] b", "a;a;b", "b;b"),
        ("G(b -> O[0,1] a)", "a;b", "a;-;b"),
        ("G(b -> H[1,1] a)", "a,b;b", "-;a,b"),
        ("F(a S[2,2] b)", "b;a;a", "b;a"),
        ("G(F a & !last)", "a;-::0", "a;-::1"),
    ],
)
def test_the_past_bounds_and_lassos(formula, satisfying, violating):
    sample = Sample.of([satisfying], [violating], atoms=["a", "b"])
    assert verdicts(formula, sample) == ["satisfied", "violated"]
    assert parse(str(parse(formula))) is parse(formula)


def test_comparisons_and_robustness():
    assert parse("F x > 5") is Op.EVENTUALLY(parse("x > 5")) and parse("x + 1 > y").size == 1
    result = ltlkit.check("G level < 8\nF pump", "inputs/tank.csv")
    assert [one.robustness for one in result.results] == [(0.5,), None]
    assert result.whole.robustness == (0.5,)
    assert ltlkit.check("diff(level) > 0", "inputs/tank.csv").whole.robustness == (-math.inf,)
    rough = ltlkit.read_traces("inputs/tank.csv", tolerance={"level": 0.75})
    assert verdicts("G level < 8", rough) == ["uncertain"]


def test_lassos():
    sample = Sample.of("a;b::1")
    trace = Trace(sample.ids[0], True, (frozenset("a"), frozenset("b")), frozenset(), loop=1)
    assert list(sample) == list(Sample.from_traces([trace])) == [trace]
    assert (list(sample.loops), EASY.loops, EASY[0].loop) == ([1], None, None)
    assert list(ltlkit.read_traces("easy.csv", loop=1).loops) == [1, 1, 1]
    assert ltlkit.learn(Sample.of("a;b::0", "a;b;a::1")).status == "none"


@pytest.mark.parametrize("learner", [None, "exact", "maxsat", "robust"])
def test_learning_from_lassos(learner):
    result = ltlkit.learn(LASSOS, learner=learner, flips=0, operators="F G", prove=True)
    assert members(result, "formula status") == [parse("G F a"), "minimal"]
    assert result.spec.infinite and result.problem.is_infinite


def test_comparing():
    assert ltlkit.equivalent("G(a -> F b)", "G(a -> X F b)", events=True)
    assert not ltlkit.satisfiable("a & b", events=True)
    assert ltlkit.equivalent("G F a", "F G a").witness is None
    weaker = ltlkit.equivalent("G F a", "F G a", infinite=True)
    assert {"a" in step for step in weaker.witness[weaker.witness.loop :]} == {True, False}
    assert ltlkit.satisfiable("G X a", infinite=True).witness.loop >= 0
    assert ltlkit.satisfiable("a").witness.loop is None
    assert 3 < ltlkit.equivalent("x > 5", "x > 3").witness.values["x"][0] <= 5
    assert list(ltlkit.satisfiable("x == 2").witness.values["x"]) == [2]
    assert ltlkit.simplify("a | last", infinite=True) is A


def test_near_misses_and_event_logs(run):
    sample = ltlkit.generate("F a\nG !b", count=8, length=3, atoms="c", near_miss=True, events=True)
    assert all(len(step) == 1 for trace in sample for step in trace.steps)
    for trace, *each in zip(sample, verdicts("F a", sample), verdicts("G !b", sample), strict=True):
        assert each.count("violated") == (0 if trace.label else 1)
    flags = "--count 8 --length 3 --atoms c --near-miss --events"
    assert run(f"generate 'F a\nG !b' {flags} -o out.jsonl").code == 0
    assert contents(ltlkit.read_traces("out.jsonl")) == contents(sample)


RULE = {
    **{"name": ANY, "formula": "F a", "template": "existence", "text": ANY, "holes": {"a": "a"}},
    **{"activated": 3, "violated": 0, "rejects": 1, "rejects_alone": 1},
}
CHANGE = {"kind": "changed", "name": "first", "old": "a", "new": "F a", "traces": ["q"]}


def test_rules_holes_and_changes():
    result = ltlkit.learn("easy.csv", template="F ?a")
    (rule,) = result.rules
    expected = RULE | {"formula": Op.EVENTUALLY(A), "holes": {"?a": A}}
    assert members(rule, " ".join(expected)) == list(expected.values())
    assert members(result, "holes changes") == [{"?a": A}, None]
    (change,) = ltlkit.learn("easy.csv", from_spec="first: a").changes
    assert members(change, " ".join(CHANGE)) == ["changed", "first", A, Op.EVENTUALLY(A), ("q",)]


def test_learning_with_implications_and_the_past():
    result = ltlkit.learn(EASY, implies="F a", implied_by="a")
    assert members(result, "formula status") == [Op.EVENTUALLY(A), "minimal"]
    sample = Sample.of(["a;-", "-;a;-"], ["-;a", "-;-"])
    assert ltlkit.learn(sample, operators="F Y").formula is parse("F Y a")


def test_learning_numbers():
    result = ltlkit.learn("peaks.csv", signals="x", max_rules=1)
    assert members(result, "status loss learner") == ["found", 0, "rules"]
    assert len(result.rules) == 1 and ltlkit.check(result.spec.text(), "peaks.csv")
    assert 3 <= ltlkit.learn("peaks.csv", template="F(x > ?t)").holes["?t"] < 8
    sample = Sample.of(["a;-;-;-", "-;a;-;-"] * 10, ["-;-;a;-", "-;-;-;a"] * 10)
    assert ltlkit.learn(sample, template="F[0,?n] a").holes == {"?n": 1}
    assert ltlkit.check(ltlkit.learn(sample, bounds=True).spec, sample)


def test_mining_a_declare_model(run, write):
    write("log.lines", "order pay ship\norder cancel\n" * 5)
    assert run("learn log.lines --max-rules 2 --option patience=2 -o mined.decl").code == 0
    assert 1 <= len(ltlkit.read_spec("mined.decl").rules) <= 2
    assert ltlkit.check("mined.decl", "log.lines")


@pytest.mark.parametrize("learner", ["search", "maxsat", "robust"])
def test_a_stated_loss_is_a_bound_on_the_smallest_formula(learner):
    noisy = Sample.of(["a;-", "-;a", "-;-;a", "-;-"], ["-;-", "-", "-;-;-", "-;-;-;-"])
    results = [ltlkit.learn(noisy, learner=learner, flips=0, max_loss=r) for r in (0, 0.125, 1)]
    assert [members(result, "status formula loss") for result in results] == [
        ["none", None, None],
        ["minimal", Op.EVENTUALLY(A), 0.125],
        ["minimal", A, 0.375],
    ]


# Plugins


class TestAPluginWithTheNewFeatures(LearnerContract):
    learner = Filler


def asked_of(learner, traces="easy.csv", **keywords):
    """Give what a `Reporter` saw of the problem."""
    reason = ltlkit.learn(traces, learner=learner, **keywords).reason
    return json.JSONDecoder().raw_decode(reason, reason.index("{"))[0]


UNASKED = {"max_rules": None, "declare": False, "prove": False, "max_loss": 0, "template": []}
UNASKED |= dict.fromkeys(["from_spec", "implies", "implied_by"])


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"max_rules": 2, "declare": True, "max_loss": 0.5},
        {"prove": True, "max_loss": 1},
        {"from_spec": "X a", "implies": "F a", "implied_by": "G a"},
    ],
)
def test_keywords_reach_a_plugin(keywords):
    assert asked_of(Reporter, **keywords) == UNASKED | keywords


def test_a_plugin_s_own_defaults():
    class Lenient(Reporter):
        defaults = {"max_loss": 1, "max_rules": 3, "prove": True}  # noqa: RUF012

    assert asked_of(Lenient) == UNASKED | Lenient.defaults
    assert asked_of(Lenient, max_loss=0, max_rules=1) == UNASKED | {"max_rules": 1, "prove": True}


def test_the_templates_that_a_plugin_sees():
    shapes = ["G(?a:atom -> ?b) & F ?c:prop", "F[0,?n] x > ?t"]
    assert asked_of(Reporter, "peaks.csv", template=shapes)["template"] == [
        {"?a": "atom", "?b": "any", "?c": "prop"},
        {"?n": "number", "?t": "number"},
    ]
    templates = ltlkit.learn("peaks.csv", learner=Reporter, template=shapes).problem.template
    assert isinstance(templates, tuple)
    logical, numeric = templates
    for template, fillings, text in [
        (logical, {"?a": A, "?b": Op.NEXT(B), "?c": ~B}, "G(a -> X b) & F !b"),
        (numeric, {"?n": 2, "?t": 4.5}, "F[0,2] x > 4.5"),
    ]:
        assert template.fill(fillings) is parse(text)
        assert (template.match(parse(text)), template.match(A)) == (fillings, None)
    assert logical.match(parse("G(a -> X b) & F X b")) is None


def test_what_a_plugin_does_not_support_is_refused():
    class Narrow(Reporter):
        supports = frozenset({"operators"})
        supported_operators = (Op.NOT, Op.EVENTUALLY)

    assert asked_of(Narrow, operators="! F") == UNASKED
    for keywords in {"operators": "F G"}, {"template": "F ?a"}, {"prove": True}:
        with pytest.raises(ltlkit.InputError):
            ltlkit.learn(EASY, learner=Narrow, **keywords)


def test_an_encoding_keeps_to_lassos_and_templates():
    class Encoded:
        supports = frozenset({"lassos", "templates"})
        measure = "size"

        def learn(self, problem):
            return ltlkit.minimise(ltlkit.Encoding(problem))

    assert ltlkit.learn(LASSOS, learner=Encoded, template="G ?a").formula is parse("G F a")


# Command lines


def one_trace(**keys):
    return {"results": [{"traces": [keys]}]}


def explained(**keys):
    return one_trace(explanation=keys)


TANK = "inputs/tank.csv"
ANSWERS = [
    ("learn easy.csv --template 'F ?a' --template 'X ?a'", 0, {"rules": [RULE], "holes": ANY}),
    ("learn easy.csv --template 'F ?b:atom' --prove", 0, {"holes": {"b": "a"}, "changes": None}),
    ("learn easy.csv --template 'G ?b:atom'", 1, {"status": "none"}),
    ("learn easy.csv --from 'first: a'", 0, {"changes": [CHANGE], "spec": "first: F a\n"}),
    ("learn easy.csv --implies 'F a' --implied-by a", 0, {"formula": "F a", "status": "minimal"}),
    ("learn easy.csv --implies 'G !a'", 1, {"status": "none"}),
    ("learn peaks.csv --signals '*' --bounds --max-rules 1", 0, {"loss": 0, "rules": [ANY]}),
    ("learn peaks.csv", 0, {"loss": 0}),
    ("learn orders.lines --declare", 0, {"learner": "rules", "status": "found", "loss": 0}),
    (f"check 'G level < 8' {TANK}", 0, one_trace(robustness=0.5)),
    (f"check 'diff(level) > 0' {TANK}", 1, one_trace(robustness="-Infinity")),
    (f"check 'G level < 8' {TANK} --tolerance level=0.75", 3, one_trace(verdict="uncertain")),
    (f"check 'G(level > 7.2 -> F[0,30s] pump)' {TANK}", 1, one_trace(verdict="violated")),
    (f"check 'G(level > 7.2 -> F[0,35s] pump)' {TANK}", 0, one_trace(verdict="satisfied")),
    (f"check 'G F !pump' {TANK} --loop 2", 0, one_trace(loop=2)),
    (f"check 'G level == 7' {TANK} --where pump=1", 0, {"unexpected": []}),
    (r"check 'X ship' orders.lines --pattern '(?P<event>ship)'", 1, {"unexpected": [ANY]}),
    ("check 'G(low -> X X !low)' inputs/pump.txt --explain", 1, explained(step=1, **{"pass": 2})),
    (
        "check 'order & X X ship' orders.lines --explain",
        1,
        explained(edits=[{"kind": "insert", "step": ANY, "event": ANY}], edits_status="minimal"),
    ),
    (
        "check 'F(order & ship)' orders.lines --explain",
        1,
        explained(edits=None, edits_status="none"),
    ),
    ("equiv 'G(a -> F b)' 'G(a -> X F b)' --events", 0, {"equivalent": True}),
    ("equiv 'x >= 3' 'x > 3'", 1, {"relation": "weaker", "values": {"witness": {"x": [3]}}}),
    (
        "equiv 'G F a' 'F G a' --infinite",
        1,
        {"infinite": True, "loop": ANY, "loops": {"witness": ANY, "only_left": ANY}},
    ),
    ("sat 'a & b' --events", 1, {"satisfiable": False}),
    ("sat 'x == 2'", 0, {"values": {"witness": {"x": [2]}, "counterexample": {"x": [ANY]}}}),
    (
        "sat 'G X a' --infinite",
        0,
        {"infinite": True, "loop": ANY, "loops": {"witness": ANY, "counterexample": ANY}},
    ),
    ("simplify 'a | last' --infinite", 0, {"formula": "a", "infinite": True}),
    ("distance 'F[0,1] a' 'F Y a' --length 2", 0, {"both": 2, "only_left": 1, "only_right": 0}),
    ("example order-log", 0, {"path": "order-log", "name": "order-log"}),
    ("example mine --name arbiter-lassos", 0, {"path": "mine", "name": "arbiter-lassos"}),
]


@pytest.mark.parametrize(("line", "code", "answer"), ANSWERS, ids=[row[0] for row in ANSWERS])
def test_exit_codes_and_json(run, line, code, answer):
    outcome = run(f"{line} --json")
    assert outcome.code == code, outcome.err
    assert_holds(outcome.json, answer)


@pytest.mark.parametrize(
    "line",
    [
        "sat 'F[2,1] a'",
        "check 'F[0,1s] a' easy.csv",
        "learn easy.csv --template 'F(?a'",
        "convert lassos/states.trace -o out.lines",
    ],
)
def test_bad_input_exits_with_2(run, line):
    outcome = run(line)
    assert (outcome.code, outcome.out) == (2, "")


def test_no_learner_loses_a_feature(run):
    knowing = {"templates", "lassos", "repair", "implications", "proofs"}
    expected = dict.fromkeys(["exact", "maxsat", "robust", "search"], knowing)
    expected["likely"] = {"templates"}
    expected["rules"] = Reporter.supports - {"proofs", "require", "solver"}
    listed = {entry["name"]: entry["supports"] for entry in run("learners --json").json["learners"]}
    for name, features in expected.items():
        assert features <= set(listed[name]), name
