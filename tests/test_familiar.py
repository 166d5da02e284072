"""The familiar spelling of a rule, and the sentences of patterns, guards and circuits."""

import random
from dataclasses import replace

import pytest

from ltlkit import Sample, check, equivalent, learn, parse
from ltlkit.automata.familiar import familiar_spelling
from ltlkit.logic.constraints import Constraint
from ltlkit.logic.english import in_english
from ltlkit.logic.formula import Formula, Op, atom
from ltlkit.logic.known_patterns import further_patterns, known_patterns
from ltlkit.report.learn import describe_result
from ltlkit.traces.random_traces import random_test_traces

ATOMS = ("a", "b", "c", "d")
FINITE = random_test_traces(ATOMS, 300, longest=11)
LASSOS = random_test_traces(ATOMS, 300, longest=11, lassos=True)
UNFINISHED = replace(FINITE, unfinished=True)
LOG = replace(FINITE, cells=FINITE.cells * (FINITE.cells.cumsum(axis=0) == 1), events=True)
ODD = "G((a & (!X b U c)) -> b)"

_DISGUISES = {
    Op.ALWAYS: lambda a: ~Op.EVENTUALLY(~a),
    Op.EVENTUALLY: lambda a: Op.UNTIL(~a, a),
    Op.NEXT: lambda a: ~Op.WEAK_NEXT(~a),
    Op.AND: lambda a, b: ~Op.IMPLIES(b, ~a),
    Op.OR: lambda a, b: Op.IMPLIES(~b, a),
    Op.IMPLIES: lambda a, b: b | ~a,
    Op.UNTIL: lambda a, b: ~Op.RELEASE(~a, ~b),
    Op.WEAK_UNTIL: lambda a, b: Op.RELEASE(b, a | b),
}


def scrambled(formula: Formula, rng: random.Random) -> Formula:
    def visit(part: Formula, args: list[Formula]) -> Formula:
        is_disguised = part.op in _DISGUISES and rng.random() < 0.6
        return _DISGUISES[part.op](*args) if is_disguised else part.with_args(*args)

    return ~~formula.fold(visit)[formula]


def verdicts(formula: Formula, sample: Sample) -> list[str]:
    return [trace.verdict for trace in check(formula, sample).whole.traces]


@pytest.mark.parametrize(
    "sample", [FINITE, LASSOS, UNFINISHED, LOG], ids=["finite", "lassos", "unfinished", "log"]
)
def test_every_pattern_is_found_again_after_scrambling(sample):
    rng = random.Random(0)
    for pattern in known_patterns():
        names = rng.sample(ATOMS, len(pattern.holes))
        plain = pattern.fill_in_order(*(rng.choice([atom(n), ~atom(n)]) for n in names))
        rule = scrambled(plain, rng)
        found = familiar_spelling(rule, sample)
        assert found is not None and found.tree_size <= plain.tree_size, rule
        assert verdicts(found, sample) == verdicts(rule, sample), rule


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (ODD, "G(a -> (!c W b))"),
        ("!F a", "G !a"),
        ("G(!a | b)", "G(a -> b)"),
        ("G(b -> O a)", "!b W a"),
        ("!F(a & G !(b | c | d))", "G(a -> F(b | c | d))"),
        ("!F(x > 1 & G !b)", "G(x > 1 -> F b)"),
        ("G !(a & b)", "G !(a & b)"),
        ("G(a -> (b W c))", "G(a -> (b W c))"),
        ("X X a", None),
        ("G(a -> F[0,3] b)", None),
    ],
)
def test_familiar_spellings(rule, expected):
    assert familiar_spelling(parse(rule), FINITE) is (expected and parse(expected))


def test_a_spelling_that_only_a_log_allows_is_kept_to_logs():
    rule = parse("!F(a & X G !b) & G(a -> X F b) & G(b -> !a)")
    found = familiar_spelling(rule, LOG)
    assert found is parse("G(a -> F b)") and not equivalent(rule, found)
    assert familiar_spelling(rule, FINITE) is None
    assert familiar_spelling(rule, LOG, has_flips=True) is None
    assert familiar_spelling(rule, replace(FINITE, events=True)) is None


def test_a_spelling_that_needs_an_end_is_kept_to_finished_traces():
    assert familiar_spelling(parse("G F a"), FINITE) is parse("F G a")
    assert familiar_spelling(parse("G F a"), LASSOS) is not parse("F G a")
    # Where `a` has been false, this is still pending, but `G a` is violated.
    rule = parse("G a | F(a & !a)")
    assert familiar_spelling(rule, FINITE) is parse("G a")
    assert familiar_spelling(rule, UNFINISHED) is None


@pytest.mark.parametrize(
    "name",
    ["Succession", "Alternate Succession", "Chain Succession", "Co-Existence", "Exclusive Choice"],
)
def test_the_patterns_cover_declare(name):
    assert familiar_spelling(Constraint(name, ("a", "b")).formula, FINITE) is not None


def test_each_further_pattern_has_its_own_sentence():
    rules = [pattern.fill_in_order(*map(atom, ATOMS)) for pattern in further_patterns()]
    sentences = set(map(in_english, rules))
    assert len(sentences) == len(rules)
    assert not any("at the first step" in text or "{" in text for text in sentences)


@pytest.mark.parametrize(
    ("rule", "sentence"),
    [
        (
            "G((q & !r & F r) -> (!p U r))",
            "Between each q and the next r, if one comes, p never occurs.",
        ),
        ("G(load -> X(q == prev(d)))", "Whenever load holds, the next q equals the current d."),
        ("G(!en -> X(q == prev(q)))", "Whenever en is false, q keeps its value at the next step."),
        (
            "G(en -> WX(q == prev(q) + 1))",
            "Whenever en holds, the next q equals the current q + 1 if there is a next step.",
        ),
        ("G(a & known(x) == 1 & x > 9 -> X b)", in_english(parse("G(a & x > 9 -> X b)"))),
        (
            "G(a -> X(b & known(u) == 1 & activation(known(u)) == 1 & u == activation(u)))",
            "Whenever a holds, at the next step, b holds and u equals the triggering u.",
        ),
        ("G(known(x) == 0 -> a)", "Whenever x has no value, a holds."),
        ("G(known(x) == 1 & y > 1 -> a)", "Whenever x has a value and y > 1 holds, a holds."),
    ],
)
def test_sentences(rule, sentence):
    assert in_english(parse(rule)) == sentence


def labelled_by(rule: str) -> Sample:
    sample = random_test_traces("ab", 80)
    return replace(sample, labels=tuple(v == "satisfied" for v in verdicts(parse(rule), sample)))


def test_learn_shows_and_saves_the_familiar_spelling():
    result = learn(labelled_by("!b W a"), learner="exact")
    answer, lines = result.to_json(), describe_result(result, None)
    assert result.formula is not parse("!b W a") and equivalent(result.formula, "!b W a")
    assert answer["rules"][0]["formula"] == answer["formula"] == str(result.formula)
    assert answer["rules"][0]["familiar"] == answer["spec"].strip() == lines[0] == "!b W a"
    assert answer["rules"][0]["text"] == lines[1].strip() == "b does not occur before a has."
    assert any("learned as" in line and str(result.formula) in line for line in lines)


@pytest.mark.parametrize("flags", [{"operators": "! F &"}, {"template": "!F ?x"}])
def test_learn_keeps_to_the_operators_and_the_template(flags):
    result = learn(labelled_by("G !a"), **flags)
    assert result.spec.formula is result.formula is parse("!F a")
    assert result.rules[0].familiar is None


def test_check_keeps_the_users_spelling_and_words_the_familiar_one():
    (rule,) = check(ODD, FINITE).results
    assert rule.to_json()["formula"] == str(parse(ODD))
    assert rule.to_json()["familiar"] == "G(a -> (!c W b))"
    assert rule.text == "Whenever a occurs, c does not occur before b has."
