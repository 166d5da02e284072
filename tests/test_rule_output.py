"""An answer as rules: their sentences, their counts, and how they are shown."""

import json
import random
from itertools import product

import pytest

import ltlkit
from ltlkit import Candidate, Op, Rule, Sample, Spec, atom, parse
from ltlkit.automata.decide import same
from ltlkit.logic import english
from ltlkit.logic.catalogue import named_rules
from ltlkit.logic.english import in_english
from ltlkit.logic.formula import BOUNDED, conjunction, disjunction
from ltlkit.report.learn import describe_result
from tests import randomly


def answer(sample, *candidates, max_loss=1):
    """Learn with a learner that yields just these candidates."""

    class Given:
        supports = frozenset({"max_loss", "unknowns", "unlabelled"})

        def learn(self, problem):
            yield from candidates

    return ltlkit.learn(sample, learner=Given, max_loss=max_loss)


def rulebook(*texts, **keywords):
    rules = named_rules(map(parse, texts))
    return Candidate(Spec(rules).formula, rules=rules, **keywords)


def random_words(seed, count):
    rng = random.Random(seed)
    return ["".join(rng.choices("abc", k=rng.randint(1, 6))) for _ in range(count)]


def sample_of(positive, negative=()):
    return Sample.of([";".join(word) for word in positive], [";".join(word) for word in negative])


SAMPLE = sample_of(["ab", "acb", "b"], ["a", "ca", "cc"])


@pytest.mark.parametrize(
    ("formula", "sentence"),
    [
        ("G(a -> F(b | c))", "Whenever a occurs, (b or c) occurs then or later."),
        ("F(a & !b)", "At some step, a holds and b is false."),
        ('F "{b} x"', '"{b} x" occurs at least once.'),
        ("F or", '"or" occurs at least once.'),
        (
            "G((a & X b) -> (c U d))",
            "Whenever a holds and b holds at the next step, c holds until d holds, "
            "which must happen.",
        ),
        ("!X a", "a is false at the second step if there is one."),
        (
            "a | X X b",
            "a holds at the first step or b holds exactly 2 steps after the start.",
        ),
        (
            "X(a R b)",
            "At the second step, b holds up to and including a step at which a holds, "
            "or throughout if none comes.",
        ),
    ],
)
def test_sentences(formula, sentence):
    assert in_english(parse(formula)) == sentence


@pytest.mark.parametrize(("largest", "left_out"), [(4, ()), (5, BOUNDED)])
def test_formulas_with_one_sentence_mean_the_same(largest, left_out):
    unary = [op for op in Op if op.arity == 1 and op not in left_out]
    by_size = {1: [atom("a"), atom("b")]}
    for size in range(2, largest + 1):
        by_size[size] = [op(part) for op in unary for part in by_size[size - 1]]
        for left in range(1, size - 1):
            pairs = product(by_size[left], by_size[size - 1 - left])
            by_size[size] += [
                op(*pair) for pair in pairs for op in randomly.PLAIN_FUTURE if op.arity == 2
            ]
    first_with = {}
    for formula in (formula for formulas in by_size.values() for formula in formulas):
        other = first_with.setdefault(in_english(formula), formula)
        assert other is formula or same(other, formula), (other, formula)


def test_a_huge_formula_and_an_unknown_operator_fall_back(monkeypatch):
    deep = atom("a")
    for _ in range(5000):
        deep = Op.NEXT(deep)
    assert in_english(deep) == "A condition on a that is too long to put into words holds."
    monkeypatch.delitem(english._SPANS, Op.RELEASE)
    assert in_english(parse("F(a R b)")) == "`a R b` holds at some step."


def test_counts_agree_with_plain_ones():
    positive, negative = random_words(1, 60), random_words(2, 70)
    # Each rule with its template, its trigger, and whether a word satisfies it.
    plain = {
        "G(a -> F b)": ("response", "a", lambda word: word.rfind("a") <= word.rfind("b")),
        "!c W a": ("precedence", "c", lambda word: "c" not in word.split("a")[0]),
        "F b": ("existence", "", lambda word: "b" in word),
        "G((a & X a) -> !X X c)": (None, "aa", lambda word: "aac" not in word),
    }
    result = answer(sample_of(positive, negative), rulebook(*plain))
    objections = {word: sum(not holds(word) for *_, holds in plain.values()) for word in negative}
    rows = json.loads(json.dumps(result.to_json()))["rules"]
    for number, (row, text) in enumerate(zip(rows, plain, strict=True), 1):
        template, trigger, holds = plain[text]
        activations, exceptions = row.pop("activations"), row.pop("exceptions")
        starts = (
            [word[at:] for word in positive for at in range(len(word))] if trigger else positive
        )
        assert activations == sum(rest.startswith(trigger) for rest in starts)
        assert row.pop("confidence") == (activations - exceptions) / activations
        assert row == {
            "name": f"{template or 'rule'}_{number}",
            "formula": str(parse(text)),
            "familiar": template and str(parse(text)),
            "template": template,
            "text": in_english(parse(text)),
            "activated": sum(trigger in word for word in positive + negative),
            "violated": sum(not holds(word) for word in positive),
            "rejects": sum(not holds(word) for word in negative),
            "rejects_alone": sum(not holds(word) and objections[word] == 1 for word in negative),
            "holes": None,
            "stability": None,
        }


def test_unknown_values_count_only_where_they_cannot_matter():
    sample = Sample.of(["a;?b", "?a;-", "a;-"], ["a;?b", "a;?a"])
    (rule,) = answer(sample, rulebook("G(a -> F b)")).rules
    assert (rule.activated, rule.violated, rule.rejects) == (4, 1, 1)


def test_an_unproved_conjunction_is_written_as_rules_and_not_merged():
    formula = parse("G((a -> F b) & (a -> X c)) & F b")
    result = answer(SAMPLE, Candidate(formula))
    assert result.formula is formula
    names = ["response_1", "chain_response_2", "existence_3"]
    assert (
        [rule.name for rule in result.spec.rules] == [rule.name for rule in result.rules] == names
    )
    assert describe_result(result, None)[:3] == [str(formula), "", "response_1: G(a -> F b)"]
    tidied = answer(SAMPLE, Candidate(parse("G !a & G !c & F F b")))
    assert [str(rule.formula) for rule in tidied.rules] == ["G !a", "G !c", "F b"]


def test_a_minimal_formula_stays_whole_and_is_not_measured_for_the_terminal():
    formula = parse("F a & F b")
    result = answer(SAMPLE, Candidate(formula, minimal=True, score=1.0))
    lines = describe_result(result, None)
    assert result.spec.rules == (Rule(None, formula),)
    assert lines[0] == "F a & F b"
    assert [line.split()[0] for line in lines[3:6]] == ["status", "size", "loss"]
    assert not any("weight" in line for line in lines)
    assert "rules" not in vars(result)
    assert [rule.name for rule in result.rules] == ["existence_1", "existence_2"]
    assert answer(SAMPLE).to_json()["rules"] == []


def test_a_rulebook_in_the_terminal():
    long = "G((a & X b) -> ((F c & X a) W (c & X X b)))"
    lines = describe_result(answer(SAMPLE, rulebook("G(a -> F b)", long)), None)
    assert lines[:3] == [
        "response_1: G(a -> F b)",
        "    Whenever a occurs, b occurs then or later.",
        "    activated in 4 traces; violated by 0 positive; rejects 2 negative, 2 of them alone",
    ]
    assert max(map(len, lines)) <= 100


def test_names_stay_text():
    name = "<b>$x$\x1b[2J"
    rules = (Rule(name, Op.EVENTUALLY(atom(name))), Rule(None, atom(name)))
    result = answer(Sample.of([[{name}]]), Candidate(Spec(rules).formula, rules=rules))
    html = result._repr_html_()
    assert "&lt;b&gt;" in html
    assert "occurs at least once" in html
    assert not any(raw in html for raw in ("<b>", "$x$", "\x1b"))
    assert "\x1b" not in "".join(describe_result(result, None))


def exactly(word):
    formula = atom(word[-1]) & Op.LAST()
    for letter in reversed(word[:-1]):
        formula = atom(letter) & Op.NEXT(formula)
    return formula


def test_an_answer_that_memorises_says_so():
    positive, negative = ["abc", "cab", "bba", "acc"], ["bc", "ccb", "cbb", "aab"]
    table = disjunction(map(exactly, positive))
    sample, small = sample_of(positive, negative), Candidate(parse("F a"))
    result = answer(sample, small, Candidate(table), max_loss=0)
    (warning,) = result.warnings
    assert "memorises" in warning
    assert "`F a` (loss 0.125)" in warning
    assert "memorises" in result._repr_html_()
    assert any("best found at each size" in line for line in describe_result(result, None))
    assert not answer(sample_of(positive), Candidate(table)).warnings
    assert not answer(sample_of(positive * 50, negative * 50), Candidate(table)).warnings


def test_a_rulebook_that_pays_for_itself_has_no_table_of_smaller_ones():
    words = random_words(3, 600)
    pairs = ["ab", "bc", "ca", "aa"]
    positive = [word for word in words if not any(pair in word for pair in pairs)]
    sample = sample_of(positive, [word for word in words if word not in positive])
    texts = [f"G({first} -> !X {second})" for first, second in pairs]
    result = answer(sample, rulebook(texts[0]), rulebook(*texts), max_loss=0)
    assert result.formula is conjunction(map(parse, texts))
    assert (len(result.frontier), result.warnings) == (2, ())
    assert not any("best found" in line for line in describe_result(result, None))


def test_a_conjunction_that_memorises_is_not_listed_rule_by_rule():
    negative = ["abc", "cab", "bba", "acc"]
    table = conjunction(~exactly(word) for word in negative)
    result = answer(sample_of(["bc", "ccb", "cbb", "aab"], negative), Candidate(table))
    assert result.memorises and len(result.rules) == 4
    assert describe_result(result, None)[1].split()[0] == "status"
