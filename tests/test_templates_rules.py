"""The `rules` learner with --template: only holes change, and plain loops judge the answers."""

import logging
from dataclasses import replace
from itertools import product
from random import Random

import numpy as np
import pytest

from ltlkit import Sample, equivalent, learn, parse, satisfiable
from ltlkit.learners.rules.fillings import HoldingFillings
from ltlkit.logic.formula import conjunction
from ltlkit.logic.holes import Seconds
from ltlkit.semantics.bits import Bits
from ltlkit.session.setup import build_problem
from ltlkit.traces.readings import Readings
from tests.reference import holds

RESPONSE = "G(?a:atom -> F ?b:atom)"


def random_traces(count, seed=0, *, length=8, atoms="abcd", density=0.3, gaps=None):
    """Unlabelled traces with the signals x and y, and with times if `gaps` lists some seconds."""
    rng = np.random.default_rng(seed)
    steps = count * length
    sample = Sample.of(unlabelled=[["-"] * length] * count, atoms=atoms)
    readings = Readings({name: rng.uniform(0, 10, steps).round(2) for name in "xy"})
    if gaps:
        readings = replace(readings, clock=(rng.choice(gaps, steps).cumsum(), 1))
    cells = (rng.random((len(atoms), steps)) < density).astype(np.int8)
    return replace(sample, cells=cells, measures=readings)


def labelled(truth, count=400, wrong=0, **options):
    """As many traces that satisfy a formula as that do not, and `wrong` labels of each class."""
    sample = random_traces(20 * count, **options)
    verdicts = Bits(sample).verdicts(parse(truth))
    half = count // 2
    sample = sample.take([*np.flatnonzero(verdicts)[:half], *np.flatnonzero(~verdicts)[:half]])
    labels = [True] * half + [False] * half
    for at in (*range(wrong), *range(half, half + wrong)):
        labels[at] = not labels[at]
    return replace(sample, labels=tuple(labels))


def satisfying(truth, count=200, **options):
    return labelled(truth, 2 * count, **options)[:count]


def rules_of(sample, template, **options):
    result = learn(sample, learner="rules", template=template, **options)
    assert result.status == "found", result.reason
    return [rule.formula for rule in result.spec.rules]


def holes_of(sample, template, **options):
    result = learn(sample, learner="rules", template=template, max_rules=1, **options)
    assert result.loss == 0, result.formula
    return result.holes


@pytest.mark.parametrize("wrong", [0, 8])
def test_each_template_may_be_used_many_times(wrong):
    truth = "G(a -> F b) & G(c -> F d) & (!c W a)"
    rules = rules_of(labelled(truth, wrong=wrong), [RESPONSE, "!?a:atom W ?b:atom"])
    assert equivalent(conjunction(rules), truth)


@pytest.mark.parametrize(
    ("template", "truth"),
    [
        ("G(?p:prop -> F ?q:prop)", "G((a & !b) -> F(c | d))"),
        ("G(?p -> ?q)", "G((a & X b) -> F c)"),
        ("G(?p:atom -> O ?q)", "G(a -> O(b & c))"),
    ],
)
def test_fillings_grow_beyond_literals(template, truth):
    assert equivalent(conjunction(rules_of(labelled(truth), template)), truth)


def test_one_rule_is_the_best_single_filling_even_on_few_traces():
    sample = Sample.of(["a;b", "c;a;b", "c"], ["a;c", "b;a"])
    assert rules_of(sample, RESPONSE, max_rules=1) == [parse("G(a -> F b)")]


def test_few_traces_are_fitted_although_no_rule_pays():
    sample = Sample.of(["a;b", "c;d", "a,c;b,d"], ["a;d", "c;b"])
    assert set(rules_of(sample, RESPONSE)) == {parse("G(a -> F b)"), parse("G(c -> F d)")}


def test_a_template_that_tells_nothing_apart_gives_no_answer():
    result = learn(Sample.of(["a;b"], ["b;a"]), learner="rules", template="F ?a:atom")
    assert (result.status, result.formula) == ("unknown", None)
    assert "tells the classes apart" in result.reason


def test_lassos_flips_and_unknown_values_are_taken():
    lassos = Sample.of(["b;a::0", "a;b::1", "-::0"] * 5, ["b;a::1", "a::0"] * 5)
    assert rules_of(lassos, RESPONSE) == [parse("G(a -> F b)")]
    unknown = Sample.of(["a;?b", "a;b", "-"] * 5, ["b;a", "a;-"] * 5)
    assert rules_of(unknown, RESPONSE) == [parse("G(a -> F b)")]
    assert rules_of(labelled("G(a -> F b)", wrong=4), RESPONSE, flips=1) == [parse("G(a -> F b)")]


def test_a_threshold_a_deadline_and_an_atom_are_found_together():
    sample = labelled("G(x > 7.5 -> F[0,3] b)", length=12)
    holes = holes_of(sample, "G(x > ?t -> F[0,?n] ?b:atom)")
    assert holes == {"?t": pytest.approx(7.5, abs=0.05), "?n": 3, "?b": parse("b")}


@pytest.mark.parametrize(
    ("template", "number"),
    [
        ("G(?t < x -> F a)", 7),
        ("G(a -> x + ?t > y)", 4),
        ("G(a -> x < ?t * y)", 2.5),
        ("G(a -> x / ?t < y)", 2.5),
        ("G(a -> abs(x - ?t) < 4)", 4.5),
        ("G(x > ?t -> F y > ?t)", 8),
    ],
)
def test_a_number_hole_may_stand_anywhere_in_comparisons(template, number):
    sample = labelled(template.replace("?t", str(number)))
    assert holes_of(sample, template) == {"?t": pytest.approx(number, rel=0.02)}


def test_fixed_numbers_stay_although_others_would_fit_better():
    sample = labelled("G(x > 8 -> F[0,2] b)")
    assert rules_of(sample, "G(x > 7 -> F[0,3] ?b:atom)") == [parse("G(x > 7 -> F[0,3] b)")]
    (rule,) = rules_of(sample, "G(?a:atom -> F b)", signals="x", max_rules=1)
    assert not any(part.bound for part in rule.subformulas())


def test_comparisons_fill_formula_holes_with_signals():
    holes = holes_of(labelled("G(y < 2.2 -> F c)"), RESPONSE, signals="x,y")
    assert holes["?a"].name.right == pytest.approx(2.2, abs=0.05)


def test_bounds_are_filled_in_steps_or_in_time():
    assert holes_of(labelled("F[2,4] a"), "F[?m,?n] a") == {"?m": 2, "?n": 4}
    uneven = labelled("G(a -> F[0,60s] b)", gaps=range(5, 40))
    (end,) = holes_of(uneven, "G(a -> F[0,?n] b)").values()
    assert isinstance(end, Seconds) and end == 60
    steady = labelled("F[20s,50s] a", gaps=[10])
    assert holes_of(steady, "F[20s,?n] a") == {"?n": 50}


def random_log(seed):
    rng = Random(seed)
    traces = [rng.choices("abcde", k=rng.randint(1, 6)) for _ in range(rng.randint(2, 4))]
    return Sample.of(unlabelled=traces)


@pytest.mark.parametrize("shape", ["G({} -> F {})", "G({} -> Y O {})", "!{} W {}"])
@pytest.mark.parametrize("seed", range(4))
def test_a_log_gets_exactly_the_fillings_that_a_plain_loop_finds(shape, seed, caplog):
    sample, template = random_log(seed), shape.format("?a:atom", "?b:atom")
    pairs = [parse(shape.format(*pair)) for pair in product(sample.atoms, repeat=2)]
    holding = [rule for rule in pairs if all(holds(rule, trace.steps) for trace in sample)]
    problem = build_problem(sample, {"template": template})[2]
    assert list(filter(None, HoldingFillings(problem).each_filling(*problem.template))) == holding
    with caplog.at_level(logging.INFO, "ltlkit"):
        result = learn(sample, template=template)
    assert f"{len(holding)} of {len(pairs)}" in caplog.text
    rules = [rule.formula for rule in result.spec.rules] if result.spec else []
    assert set(rules) <= set(holding)
    assert equivalent(conjunction(rules), conjunction(holding))
    for rule in rules:
        assert satisfiable(conjunction([~rule, *(other for other in rules if other is not rule)]))


def test_max_loss_lets_a_filling_have_exceptions():
    sample = Sample.of(unlabelled=["a;b"] * 19 + ["a"])
    assert learn(sample, template=RESPONSE).status == "unknown"
    assert rules_of(sample, RESPONSE, max_loss=0.05) == [parse("G(a -> F b)")]


def test_other_holes_get_small_fillings_that_hold_on_a_log():
    truth = "G((a & b) -> X c)"
    assert rules_of(satisfying(truth), "G(?p:prop -> X ?q:prop)", max_rules=1)[0] in map(
        parse, [truth, "G((b & a) -> X c)"]
    )


def test_a_log_gets_the_tightest_round_numbers():
    sample = satisfying("G(a -> F[0,3] b)")
    assert rules_of(sample, "G(?p:atom -> F[0,?n] ?q:atom)") == [parse("G(a -> F[0,3] b)")]
    sample = satisfying("G(x < 8.47 & y > 1.23)", length=3)
    assert rules_of(sample, "G(x < ?high & y > ?low)") == [parse("G(x < 8.5 & y > 1.2)")]
    timed = satisfying("G(a -> F[0,60s] b)", gaps=range(5, 40))
    (rule,) = rules_of(timed, "G(a -> F[1s,?n] b | b)")
    assert rule is parse("G(a -> F[1s,60s] b | b)")


def test_a_threshold_that_no_reading_reaches_makes_no_rule():
    sample = satisfying("G(x > 7.5 -> F[0,3] b)", length=12)
    assert rules_of(sample, "G(x > ?t -> F[0,?n] ?b:atom)") == [parse("G(x > 7.5 -> F[0,3] b)")]


def test_a_threshold_inside_a_formula_hole_is_tightened_too():
    sample = satisfying("G(x > 7.7 -> b)", length=4)
    assert rules_of(sample, "G(?a:atom -> b)", signals="x") == [parse("G(x > 7.7 -> b)")]
