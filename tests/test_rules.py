"""Rulebooks from labelled traces: the shared parts, and the three learners that use them."""

from dataclasses import replace
from itertools import combinations
from random import Random

import numpy as np
import pytest

from ltlkit import InputError, Problem, Sample, atom, check, equivalent, generate, learn, parse
from ltlkit.engine.patterns import Pattern
from ltlkit.logic.catalogue import built_in_templates, recognise
from ltlkit.logic.formula import Op, conjunction
from ltlkit.logic.templates import Template, split_into_rules
from ltlkit.logic.vocabulary import parse_operators
from ltlkit.problem.cost import label_entropy
from ltlkit.rules import plan
from ltlkit.rules.pool import Pool
from ltlkit.rules.precedence import prefer_precedence
from ltlkit.rules.proposer import Proposer
from ltlkit.rules.proposers.filler import Aim, Filler
from ltlkit.rules.proposers.shapes import forbidding
from ltlkit.rules.selection import Selector
from ltlkit.semantics.kleene import ViolationFinder
from tests import randomly, reference

TRUTH = "G(a -> F b)\nG((c & d) -> X e)\n!e U a\nG(b -> (d U c))"


def drawn(truth=TRUTH, **options):
    return generate(truth, **{"count": 400, "length": "6-10", "near_miss": True} | options)


def assert_recovers(result, truth=TRUTH, **options):
    fresh = drawn(truth, seed=99, **options)
    assert check(result.formula, fresh).balanced_accuracy >= 0.99, result.formula
    assert result.tree_size <= 1.25 * check(truth, fresh).whole.formula.tree_size, result.formula


def random_sample(rng, unknown=0.0):
    classes = (
        [randomly.steps(rng, rng.randint(1, 6), unknown=unknown) for _ in range(45)] for _ in "pn"
    )
    return Sample.of(*classes, atoms="ab")


def test_a_filled_template_is_recognised_with_its_fillings():
    fillings = atom("x"), parse("y | z"), atom("w")
    for template in built_in_templates():
        rule = template.fill_in_order(*fillings)
        found, found_fillings = recognise(rule)
        assert found.fill_in_order(*found_fillings) is rule
        assert tuple(template.match(rule).values()) == fillings[: len(template.holes)]
    assert recognise(parse("G(x -> F(y & X z))")) is None


def test_splitting_into_rules_keeps_the_meaning():
    assert list(map(str, split_into_rules(parse("F a & G(b & G(c & d))")))) == [
        "F a",
        "G b",
        "G c",
        "G d",
    ]
    rng = Random(0)
    for _ in range(60):
        formula = parse("G(x & y) & z").replace({atom(n): randomly.formula(rng, 4) for n in "xyz"})
        assert equivalent(conjunction(split_into_rules(formula)), formula)


@pytest.mark.parametrize(
    "pattern", ["G(a -> c)", "G(a | c)", "G(a & c)", "F a -> c", "G(a -> X(!a U c))"]
)
@pytest.mark.parametrize("unknown", [0, 0.1])
def test_the_kernels_find_the_filling_that_a_plain_loop_finds(pattern, unknown):
    rng = Random(pattern)
    problem = Problem(random_sample(rng, unknown))
    sample, template = problem.sample, Template.from_atoms(parse(pattern))
    accepted = np.zeros(len(sample), bool)
    for group in problem.distinct:
        accepted[group] = rng.random() < 0.8
    pool = Pool(sample, lambda rule: 0)
    values = [reference.values_on(trace.steps) for trace in sample]

    def gain(rule):
        if unknown:
            rejects = pool.as_flags(pool.row_of(rule))
        else:
            rejects = np.array([not value(rule, 0) for value in values])
        return (np.where(problem.wanted, -1, 2) * (rejects & accepted)).sum()

    filler = Filler(problem)
    filler.count(3, np.inf)
    small = [
        f
        for n in (1, 2, 3)
        for f in reference.formulas_of_tree_size(n, ("a", "b"), problem.operators)
    ]
    for trigger in map(parse, ["a", "a & X b"]):
        found = filler.fill(template, [(trigger,)], range(1, 4), Aim(accepted, 1, 2, 0), 3)
        best = max(gain(template.fill_in_order(trigger, filling)) for filling in small)
        assert max(map(gain, found), default=0) == max(best, 0)


@pytest.mark.parametrize("operators", ["! & | -> X F", "! & Y S", "! & | -> X F G U"])
@pytest.mark.parametrize("unknown", [0, 0.1])
def test_a_pattern_gains_what_its_rule_rejects(operators, unknown):
    rng = Random(operators)
    problem = Problem(random_sample(rng, unknown), operators=parse_operators(operators))
    # A repeated trace counts once.
    accepted = np.zeros(len(problem.sample), bool)
    accepted[[group[0] for group in problem.distinct if rng.random() < 0.8]] = True
    finder, filler = ViolationFinder(problem.sample), Filler(problem)

    def gain(rule):
        return (np.where(problem.wanted, -1, 2) * (finder.violated(rule) & accepted)).sum()

    filler.count(3, np.inf)
    found = filler.patterns(Aim(accepted, 1, 2, 0), 100_000, 10)
    gains = [gain(forbidding(pattern, problem.operators)) for pattern in found.patterns]
    assert gains == sorted(gains, reverse=True) and gains[0] == found.gain
    small = [one for size in (1, 2) for one in filler.formulas(size, None, np.inf)]
    literals = [*small, *(~one for one in small)]
    assert gains[0] >= max(gain(Op.ALWAYS(~(a & b))) for a, b in combinations(literals, 2))


@pytest.mark.parametrize(
    ("holding", "failing", "operators", "expected"),
    [
        (["a", "X b", "X X c"], ["d"], "! & | ->", "G((a & X(b & X c)) -> d)"),
        (["a", "X b"], [], "! & | ->", "G(a -> !X b)"),
        ([], ["a", "F b"], "! & | ->", "G(a | F b)"),
        ([], ["a -> X b", "X X c"], "! & | ->", "G(a -> X(b | X c))"),
        (["a"], ["b"], "! |", "G(!a | b)"),
    ],
)
def test_a_pattern_is_written_as_a_rule(holding, failing, operators, expected):
    pattern = Pattern(list(map(parse, holding)), list(map(parse, failing)))
    assert forbidding(pattern, parse_operators(operators)) is parse(expected)


def test_a_rule_rejects_a_trace_only_if_no_unknown_value_could_save_it():
    pool = Pool(Sample.of(["a"], ["?a", "-", "a;?a", "?a;-"]), lambda rule: 1)
    pool.add([parse("G a")])
    assert pool.as_flags(pool.rejects[0]).tolist() == [False, False, True, False, True]


@pytest.mark.parametrize("seed", range(5))
def test_no_single_change_improves_a_selection(seed):
    rng = Random(seed)
    pool = Pool(random_sample(rng), lambda rule: rule.tree_size / 10)
    pool.add(randomly.formula(rng, rng.randint(2, 6)) for _ in range(40))
    selector = Selector(pool, label_entropy(45, 45))
    chosen = selector.improve()
    kept = [list(rest) for n in (0, 1) for rest in combinations(chosen, max(len(chosen) - n, 0))]
    others = [*kept, *([*rest, rule] for rest in kept for rule in range(len(pool.rules)))]
    assert selector.score(chosen) <= min(map(selector.score, others)) + 1e-6


@pytest.mark.parametrize(
    ("noise", "flags"),
    [
        ({}, {}),
        ({}, {"learner": "likely"}),
        ({"mislabel": 0.03}, {"learner": "rules"}),
        ({"drop": 0.03}, {"learner": "rules"}),
        ({"flips": 1, "uncertain": "e"}, {"learner": "rules", "uncertain": "e"}),
    ],
    ids=str,
)
def test_a_rulebook_is_recovered(noise, flags):
    result = learn(drawn(**noise), **flags)
    assert_recovers(result)
    assert len(result.rules) > 2 and all(rule.rejects_alone for rule in result.rules)


def test_a_shape_that_no_template_has():
    truth = "G((a & X b) -> (c U (d & X a)))\nG(e -> F(b & X c))"
    assert_recovers(learn(drawn(truth), learner="rules"), truth)


@pytest.mark.parametrize(
    ("truth", "flags"),
    [
        ("G((a & b & X c) -> X X d)\nG((e & f & X g) -> X X h)", {"learner": "rules"}),
        ("G(X X X(a & G b) -> c)\nG((d | X e) -> X !F f)", {}),
    ],
)
def test_large_triggers_are_grown(truth, flags):
    options = {"length": "10-20", "count": 600}
    assert_recovers(learn(drawn(truth, **options), **flags), truth, **options)


def test_a_new_proposer_is_one_class_and_one_line(monkeypatch):
    far = parse("G(a -> " + "X " * 14 + "b)")

    class FarResponse(Proposer):
        def new_rules(self, standing):
            return [far]

    # The classes differ only in how many steps after the `a` the `b` comes.
    def trace(start, gap):
        return ";".join(["-"] * start + ["a"] + ["-"] * (gap - 1) + ["b"] + ["-"] * (20 - gap))

    gaps = (12, 13, 15, 16)
    positive, negative = ([trace(n, gap) for n in range(20) for gap in own] for own in ([14], gaps))
    problem = Problem(Sample.of(positive, negative), operators=parse_operators("-> X G"))

    def rules():
        driver = plan.driver_for(problem)
        list(driver.run())
        return driver.rulebook().rules

    assert far not in rules()
    monkeypatch.setattr(plan, "PROPOSERS", [*plan.PROPOSERS, FarResponse])
    assert rules() == (far,)


def test_a_large_sample_is_searched_in_part_but_judged_whole():
    truth = "G((a & b) -> X c) & G((c & d) -> X X(a | b))"
    result = learn(generate(truth, count=3000, length=20))
    assert (result.loss, result.tree_size) == (0, 17)


def test_max_rules_keeps_the_most_useful():
    sample = Sample.of(["a;b"] * 60, ["-;b", "b;b"] * 5 + ["a;-", "a;a"] * 25)
    assert [rule.rejects for rule in learn(sample, max_rules=2).rules] == [50, 10]
    assert [rule.rejects for rule in learn(sample, max_rules=1, declare=True).rules] == [50]


def test_max_rules_does_not_fuse_rules_to_fit_the_count():
    sample = drawn()
    full, cut = (learn(sample, learner="rules", max_rules=most).rules for most in (None, 2))
    assert [rule.formula for rule in cut] == [rule.formula for rule in full[:2]]


def test_a_loss_that_is_given_is_kept_to():
    sample = Sample.of(["a,b,c;a,b,c", "a,b;b"] * 10, ["a;a"] * 20 + ["a,b,c;b"])
    assert learn(sample, learner="rules").misclassified == ("negative:20",)
    assert learn(sample, learner="rules", max_loss=0).loss == 0


def test_a_loss_that_rules_cannot_reach_names_an_alternative():
    result = learn(Sample.of("-;-;a", "-;-;-"), learner="rules", operators="& !", max_loss=0)
    assert result.status == "unknown" and "--learner search" in result.reason


def test_require_is_refused_with_an_alternative():
    with pytest.raises(InputError, match=r"rules cannot honour --require; .*search"):
        learn(Sample.of("a", "-"), learner="rules", require="a")


@pytest.mark.parametrize("max_size", [4, 11, 18])
def test_max_size_steers_the_rules(max_size):
    sample = drawn()
    result = learn(sample, learner="rules", max_size=max_size)
    assert max_size - 4 < result.tree_size <= max_size
    assert check(result.formula, sample).balanced_accuracy > 0.55


def test_a_size_that_no_rule_keeps_to_is_named():
    result = learn(Sample.of(["a;b", "b;a"] * 20, ["a;a", "b;b"] * 20), learner="rules", max_size=1)
    assert result.status == "unknown"
    assert "raise --max-size" in str(result)


def test_two_small_rules_take_the_place_of_a_large_one():
    sample = Sample.of(["d"] * 9, ["a,d"] * 3 + ["b,d"] * 3 + ["c,d"] * 3)
    pool = Pool(sample, lambda rule: 0.1)
    pool.add(map(parse, ["G(!a & !b & !c)", "!a", "!b"]))
    selector = Selector(pool, label_entropy(9, 9))
    assert selector.within_size([0], 9) == [0]
    assert selector.within_size([0], 8) == [1, 2]
    assert selector.within_size([0], 1) == []


@pytest.mark.parametrize(("negative", "expected"), [("b;a", "!b W a"), ("-", "!b U a")])
def test_weak_until_is_preferred_unless_a_trace_needs_until(negative, expected):
    sample = Sample.of(["a;b"], [negative])
    pool = Pool(sample, lambda rule: 1)
    assert prefer_precedence([parse("!b U a")], pool, set(Op)) == [parse(expected)]


def test_search_by_name_fits_wrong_labels_and_names_the_flag_for_them():
    sample = drawn()
    wrong = set(Random(0).sample(range(len(sample)), 16))
    labels = tuple(label != (at in wrong) for at, label in enumerate(sample.labels))
    result = learn(replace(sample, labels=labels), learner="search")
    assert "--noisy" in result.warnings[-1]
    assert str(result).endswith(f"of tree size {result.tree_size} (loss 0)")
