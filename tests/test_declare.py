"""Declare models: each template's meaning, and reading and writing .decl files."""

from contextlib import suppress
from itertools import pairwise, product
from pathlib import Path
from random import Random

import pytest

import ltlkit
from ltlkit import InputError, Op, atom, parse
from ltlkit.logic.catalogue import built_in_templates
from ltlkit.logic.declare import parse_model
from ltlkit.logic.spec import Rule, Spec, read_spec
from tests.reference import holds


def places(trace, event):
    return [step for step, other in enumerate(trace) if other == event]


def response(t, a, b):
    return all(b in t[i:] for i in places(t, a))


def precedence(t, a, b):
    return all(a in t[: i + 1] for i in places(t, b))


def alternate_response(t, a, b):
    return all(b in t[i + 1 : j + 1] for i, j in pairwise([*places(t, a), len(t)]))


def alternate_precedence(t, a, b):
    return all(a in t[i + 1 : j + 1] for i, j in pairwise([-1, *places(t, b)]))


def chain_response(t, a, b):
    return all(t[i + 1 : i + 2] == b for i in places(t, a))


def chain_precedence(t, a, b):
    return all(i > 0 and t[i - 1] == a for i in places(t, b))


def never_in_order(t, a, b):
    return not any(i <= j for i in places(t, a) for j in places(t, b))


# A trace is a string, with a letter for each event.
UNARY = {
    "Init": lambda t, a: t[0] == a,
    "End": lambda t, a: t[-1] == a,
    "Existence": lambda t, a: a in t,
    "Absence": lambda t, a: a not in t,
    **{f"Existence{n}": lambda t, a, n=n: t.count(a) >= n for n in (2, 3, 4)},
    **{f"Absence{n}": lambda t, a, n=n: t.count(a) < n for n in (2, 3, 4)},
    **{f"Exactly{n}": lambda t, a, n=n: t.count(a) == n for n in (1, 2, 3)},
}
BINARY = {
    "Choice": lambda t, a, b: a in t or b in t,
    "Exclusive Choice": lambda t, a, b: (a in t) != (b in t),
    "Responded Existence": lambda t, a, b: a not in t or b in t,
    "Co-Existence": lambda t, a, b: (a in t) == (b in t),
    "Response": response,
    "Precedence": precedence,
    "Succession": lambda *x: response(*x) and precedence(*x),
    "Alternate Response": alternate_response,
    "Alternate Precedence": alternate_precedence,
    "Alternate Succession": lambda *x: alternate_response(*x) and alternate_precedence(*x),
    "Chain Response": chain_response,
    "Chain Precedence": chain_precedence,
    "Chain Succession": lambda *x: chain_response(*x) and chain_precedence(*x),
    "Not Responded Existence": lambda t, a, b: a not in t or b not in t,
    "Not Co-Existence": lambda t, a, b: not (a in t and b in t),
    "Not Response": never_in_order,
    "Not Precedence": never_in_order,
    "Not Succession": never_in_order,
    "Not Chain Response": lambda t, a, b: a + b not in t,
    "Not Chain Precedence": lambda t, a, b: a + b not in t,
    "Not Chain Succession": lambda t, a, b: a + b not in t,
}
HEAD = "activity a\nactivity b\n"
EVERY_TEMPLATE = (
    HEAD
    + "".join(f"{name}[a] | |\n" for name in UNARY)
    + "".join(f"{name}[a, b] | | |\n" for name in BINARY)
)
UNTIDY = """# Exported
activity ER Triage
activity pay, then [go]: now
bind ER Triage: org:group, age
bind pay, then [go]: now: range
org:group: A, B
age, weight: integer between 0 and 99
range: [0-5], (6|7)

  chain-RESPONSE [ER Triage,pay, then [go]: now] | |
NotCoExistence[ pay, then [go]: now , late ]|||
AtMostOne[late]
Absence 2[late] | |
activity late
"""


def rules_of(line):
    return parse_model(HEAD + line, "m.decl")


def log_of(traces):
    rows = (f"{case},{event}\n" for case, trace in enumerate(traces) for event in trace)
    return "case,event\n" + "".join(rows)


@pytest.mark.parametrize("name", UNARY | BINARY)
def test_a_template_equals_its_plain_definition(name):
    rng = Random(name)
    traces = ["".join(t) for length in (1, 2, 3, 4) for t in product("abc", repeat=length)]
    traces += ["".join(rng.choices("abc", k=rng.randint(5, 9))) for _ in range(40)]
    for activities in ["a"] if name in UNARY else ["ab", "ba", "aa"]:
        (rule,) = rules_of(f"{name}[{', '.join(activities)}]")
        for trace in traces:
            expected = (UNARY | BINARY)[name](trace, *activities)
            assert holds(rule.formula, [{event} for event in trace]) == expected, (rule, trace)


@pytest.mark.parametrize(
    ("other", "usual"),
    [
        ("Participation", "Existence"),
        ("AtLeast3", "Existence3"),
        ("AtMost2", "Absence3"),
        ("AtMost0", "Absence"),
        ("ExactlyOne", "Exactly1"),
        ("exactly", "Exactly1"),
        ("Absence1", "Absence"),
    ],
)
def test_other_names_of_counts(other, usual):
    assert rules_of(f"{other}[a]") == rules_of(f"{usual}[a]")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_untidy_file(write, encoding):
    spec = read_spec(write("m.DECL", UNTIDY.replace("\n", "\r\n").encode(encoding)))
    assert [rule.name for rule in spec.rules] == [
        "Chain Response[ER Triage, pay, then [go]: now]",
        "Not Co-Existence[pay, then [go]: now, late]",
        "Absence2[late]",
    ]
    assert spec.rules[0].formula is parse('G("ER Triage" -> X "pay, then [go]: now")')


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("Respons[a, b] | | |", "unknown template 'Respons'; did you mean 'Response'"),
        ("Response2[a, b]", "unknown template"),
        ("first: Response[a, b]", "unknown template"),
        ("Respons: a, b", "expected `activity NAME`"),
        ("Response: a, typo", "expected `activity NAME`"),
        ("Response[a,{b,a}]", "a set of activities in braces is not supported"),
        ("Response[{a}, b]", "a set of activities in braces is not supported"),
        ("bind c", "expected `bind ACTIVITY"),
        ("Succession[a, b] |A.x > 1 | |", "on Response[a, b] and Precedence[a, b]"),
        ("Response[a] | | |", "takes two"),
        ("Existence[a, 2]", "takes one"),
        ("Absence0[a]", "from 1 to"),
        ("Existence99999[a]", "from 1 to"),
        ("Init[a] Init[b]", "is not declared"),
        ("Response[a, b", "expected `]`"),
        ("Response(a: x, b)", "expected `activity NAME`"),
        ("activity", "expected `activity NAME`"),
    ],
)
def test_a_fault_is_named_with_its_line(run, write, line, cause):
    write("m.decl", f"{HEAD}{line}\nInit[a]\n")
    outcome = run("sat m.decl")
    assert outcome.code == 2
    assert "m.decl:3: " in outcome.err
    assert cause in outcome.err


def test_a_mutated_file_gives_a_spec_or_our_error():
    rng, read = Random(1), 0
    for _ in range(1000):
        text = list(UNTIDY)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text[at : at + rng.randint(0, 3)] = rng.choices("[]|,: \n#²9a\x1b", k=rng.randint(0, 2))
        with suppress(InputError):
            read += bool(parse_model("".join(text), "m.decl"))
    assert 0 < read < 1000


def test_every_template_survives_a_round_trip(write):
    spec = read_spec(write("m.decl", EVERY_TEMPLATE))
    spec.write("m.ltl")
    read_spec("m.ltl").write("again.decl")
    assert Path("again.decl").read_text() == EVERY_TEMPLATE


def test_whatever_a_learner_may_propose_is_written(tmp_path):
    names = {template.name for template in built_in_templates() if template.declare}
    for template in built_in_templates():
        if template.name in names:
            rule = template.fill_in_order(atom("x"), atom("y"))
            read_spec(rule).write(tmp_path / "m.decl")
            assert ltlkit.equivalent(tmp_path / "m.decl", rule).witness is None, template.name


def test_a_name_is_read_back_or_refused(tmp_path):
    rng, written = Random(2), 0
    for number in range(400):
        pieces = [*"aaab,[]|:# \n\r\0\ufeff\u0301\ud800\x85", ", "]
        a, b, c = (atom("".join(rng.choices(pieces, k=rng.randint(0, 3)))) for _ in "abc")
        formulas = [Op.ALWAYS(Op.IMPLIES(a, Op.EVENTUALLY(b))), Op.EVENTUALLY(c)]
        path = tmp_path / f"{number}.decl"
        try:
            Spec(tuple(Rule(None, formula) for formula in formulas)).write(path)
        except InputError:
            assert not path.exists()
        else:
            written += 1
            assert [rule.formula for rule in read_spec(path).rules] == formulas
    assert written > 5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("F a\nodd: G(a -> F(b | c))", "in the rule 'odd', is not a Declare constraint"),
        ("let hot = t > 3\nF hot", "'hot' is a defined atom"),
        ('F " a"', "cannot hold the activity name ' a'"),
        ('G("a, b" -> F c) & G(a -> F "b, c")', "could be"),
    ],
)
def test_what_a_model_cannot_hold_is_not_written(write, text, cause):
    path = write("m.decl", "old")
    with pytest.raises(InputError, match=cause):
        read_spec(text).write(path)
    assert path.read_text() == "old"


def test_a_model_is_a_spec_for_every_command(run, write):
    write("logs/m.decl", HEAD + "Response[a, b] | | |\n")
    write("logs/log.csv", log_of(["ab", "ba"]))
    checked = run("check logs/m.decl logs")
    assert (checked.code, "skipped" in checked.err) == (1, False)
    assert "Response[a, b]" in checked.out
    assert run("equiv logs/m.decl 'G(a -> F b)'").code == 0
    assert run("equiv 'F a' 'F a & F b' --assume logs/m.decl").code == 0
    assert run("distance logs/m.decl 'G(a -> F b)' --json").json["disagreement"] == 0
    for line in "sat", "simplify", "generate":
        assert run(f"{line} logs/m.decl").code == 0
    assert run("convert logs --label-by logs/m.decl -o labelled.jsonl").code == 0
    assert ltlkit.read_traces("labelled.jsonl").labels == (True, False)
    for line in "sat logs/m.decl", "equiv logs/m.decl a", "generate logs/m.decl":
        assert "several activities here, unlike in an event log; --events" in run(line).err
        assert "several activities" not in run(f"{line} --events").err
    assert "cannot be read" in run("sat missing.decl").err


def test_learn_writes_a_model(run, write):
    rng = Random(3)
    write("log.csv", log_of(rng.choices("abc", k=rng.randint(2, 6)) for _ in range(150)))
    write("true.decl", HEAD + "Response[a, b]\n")
    assert run("learn log.csv --label-by true.decl --learner rules -o m.decl").code == 0
    assert run("equiv m.decl true.decl --assume 'G !(a & b)'").code == 0
    refused = run("learn log.csv --label-by true.decl --learner search -o other.decl")
    assert (refused.code, Path("other.decl").exists()) == (2, False)
