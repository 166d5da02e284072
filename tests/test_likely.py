import math
from collections import Counter
from functools import cache
from itertools import pairwise, product
from random import Random

import numpy as np
import pytest

from benchmarks import misfit
from ltlkit import Problem, Sample, Uncertainty, check, equivalent, generate, learn, parse
from ltlkit.learners.likely import model
from ltlkit.learners.likely.markov import MarkovModel, looks_markov
from ltlkit.learners.likely.noise import NOISE_LEVELS
from ltlkit.learners.likely.prior import is_invariant, prior_cost
from ltlkit.learners.likely.rates import fit_rates
from tests import randomly, reference


def probability(steps, markov):
    rows = ([2, *(int(name in step) for step in steps)] for name in "ab")
    return math.prod(
        chain[pair]
        for chain, row in zip(markov.probabilities, rows, strict=True)
        for pair in pairwise(row)
    )


def by_verdict(formula, trace, noise, level, markov):
    """P(this observation and each verdict), from the listed estimates."""
    listed = list(reference.estimates(trace, "ab", noise))
    fillings = 2 ** len(trace.unknown)
    ways = {n: count / fillings for n, count in Counter(n for n, _ in listed).items()}
    joint = {True: 0, False: 0}
    for flips, steps in listed:
        chance = level**flips / sum(level**n for n in ways) / ways[flips]
        joint[reference.holds(formula, steps)] += chance * probability(steps, markov)
    return joint


def plain_scores(formula, sample, noise, markov):
    @cache
    def share(length, verdict):
        traces = reference.all_traces("ab", length)
        return sum(probability(t, markov) for t in traces if reference.holds(formula, t) == verdict)

    labels = traces = 0
    for level in NOISE_LEVELS:
        joints = [(t, by_verdict(formula, t, noise, level, markov)) for t in sample]
        for (error, prior), odds in product(model.WRONG_LABELS.items(), model.CLASS_ODDS):
            of_labels = of_traces = prior / len(NOISE_LEVELS) / len(model.CLASS_ODDS)
            for trace, joint in joints:
                agrees = (odds * joint[True] if trace.label else joint[False]) / (
                    odds * joint[True] + joint[False]
                )
                of_labels *= agrees * (1 - error) + (1 - agrees) * error
                own, other = (
                    joint[v] / (share(len(trace), v) or 1) for v in (trace.label, not trace.label)
                )
                of_traces *= own * (1 - error) + other * error
            labels, traces = labels + of_labels, traces + of_traces
    return [prior_cost(formula) - math.log(evidence) for evidence in (labels, traces)]


@pytest.mark.parametrize("seed", range(12))
def test_both_scores_equal_sums_over_listed_estimates(seed):
    rng = Random(seed)
    traces = [randomly.steps(rng, rng.randint(1, 2), unknown=0.15) for _ in range(4)]
    sample, formula = (
        Sample.of(traces[:2], traces[2:], atoms="ab"),
        randomly.formula(rng, rng.randint(1, 6)),
    )
    problem = Problem(sample, uncertainty=Uncertainty.of(**randomly.uncertainty(rng)))
    markov = MarkovModel.fitted_to(sample)
    fast = [
        m.score(formula) for m in (model.LabelModel(problem), model.TraceModel(problem, markov))
    ]
    assert fast == pytest.approx(plain_scores(formula, sample, problem.uncertainty, markov))


def test_the_label_score_is_right_with_many_traces_and_repeated_ones():
    sample, formula = generate("a U b", count=50, length="2-3", flips=1), parse("a U b")
    problem = Problem(sample, uncertainty=Uncertainty.of(1))
    assert 16 < len(problem.distinct) < len(sample)
    plain, _ = plain_scores(formula, sample, problem.uncertainty, MarkovModel.fitted_to(sample))
    scorer = model.LabelModel(problem)
    assert scorer.score(formula) == scorer.score(formula, plain + 0.01) == pytest.approx(plain)
    assert all(scorer.score(formula, plain - less) > plain - less for less in (0.5, 5, 50))


@pytest.mark.parametrize("seed", range(4))
def test_traces_with_lost_values_in_a_row_get_their_exact_probability(seed):
    rng = Random(seed)
    sample = Sample.of([randomly.steps(rng, 4, unknown=0.5) for _ in range(3)], atoms="ab")
    markov = MarkovModel.fitted_to(sample).shifted([0, 1], np.linspace(-2, 2, 6))
    plain = [by_verdict(parse("true"), t, Uncertainty(), 1, markov)[True] for t in sample]
    assert np.exp(markov.log_probabilities(sample)) == pytest.approx(plain)


def test_an_invariant_is_a_formula_that_equals_its_own_always():
    rng = Random(0)
    formulas = [randomly.formula(rng, rng.randint(1, 6)) for _ in range(60)]
    formulas += map(parse, ["!F(a & b)", "F G a", "G a | G b", "X G a"])
    for formula in formulas:
        assert is_invariant(formula) == bool(equivalent(formula, f"G({formula})")), formula


def test_fitting_finds_the_rates_that_flips_and_balanced_classes_hide():
    truth = parse("G(a -> X b)")
    sample = generate(truth, count=600, length="5-10", persistence=0.8, flips=2, seed=100)
    counted = MarkovModel.fitted_to(sample)
    start = model.TraceModel(Problem(sample, uncertainty=Uncertainty.of(2)), counted)
    fitted = fit_rates(start, truth, "ab")
    errors = [abs(m.probabilities[:, [0, 1], [0, 1]] - 0.8).max() for m in (counted, fitted.markov)]
    assert errors[0] > 0.08 > 0.04 > errors[1]
    afresh = model.TraceModel(Problem(sample, uncertainty=Uncertainty.of(2)), fitted.markov)
    assert fitted.score(truth) == pytest.approx(afresh.score(truth))


def test_the_winner_is_that_of_scoring_every_formula():
    options = {"uncertain": "a:1-2", "operators": "! & F X U"}
    sample = misfit.draw(misfit.events, "!a U b", 12, 12, np.random.default_rng(0)).with_atoms("ab")
    scorer = model.LabelModel(Problem(sample, uncertainty=Uncertainty.of(1, "a:1-2")))
    operators = tuple(
        op for op in randomly.EVERY_OPERATOR if op.symbol in options["operators"].split()
    )
    every = (
        f for n in range(1, 6) for f in reference.formulas_of_tree_size(n, ("a", "b"), operators)
    )
    result = learn(sample, max_size=5, **options)
    assert scorer.score(result.formula) == pytest.approx(min(map(scorer.score, every)), abs=0.02)


@pytest.mark.parametrize(
    ("truth", "noise", "told"),
    [
        ("G((hot & Occ) -> X AC)", {"uncertain": "AC:3-4"}, True),
        ("G(a -> X b)", {"flips": 2}, True),
        ("a U (b & X c)", {"mislabel": 0.05}, False),
        ("G(a -> F b)", {"drop": 0.1}, False),
    ],
)
def test_it_recovers_the_truth(truth, noise, told):
    result = learn(generate(truth, count=200, **noise), learner="likely", **noise if told else {})
    assert equivalent(result.formula, truth)
    assert result.status == "found"
    assert result.weight + sum(other.weight for other in result.alternatives) == pytest.approx(1)


@pytest.mark.parametrize("case", misfit.CASES)
def test_a_wrong_model_does_not_fool_it(case):
    outcomes = misfit.compare(case, "G(a -> X b)", seed=7)
    assert outcomes["likely"][0] >= max(outcomes["search"][0], 0.95)


def test_the_markov_model_is_trusted_only_where_it_fits():
    def fits(source):
        return looks_markov(misfit.draw(source, "true", 200, 0, np.random.default_rng(0)))

    sources = misfit.coins, misfit.correlated, misfit.events, misfit.stuck
    assert list(map(fits, sources)) == [True, False, False, False]


def test_a_close_call_comes_with_a_trace_that_decides_it(run, write):
    write("t.trace", "0;1\n" * 20 + "---\n" + "0;0\n" * 20)
    result = learn("t.trace", learner="likely")
    runner_up, trace = (
        result.alternatives[0].formula,
        Sample.of([result.question.trace], atoms=["x0"]),
    )
    assert {result.formula, runner_up} == {parse("X x0"), parse("F x0")}
    assert bool(check(result.formula, trace)) == result.question.satisfies_formula
    assert bool(check(runner_up, trace)) != result.question.satisfies_formula
    assert "label this trace" in run("learn t.trace --learner likely").out


def test_it_is_the_default_with_flips_and_honours_the_constraints():
    sample = generate("G(a -> b)", atoms="c", count=100, flips=1)
    result = learn(sample, flips=1, require="c", operators="! & F", max_loss=0.1)
    assert result.learner == "likely"
    assert "c" in result.formula.atoms
    assert {part.op.symbol for part in result.formula.subformulas()} <= {"atom", "!", "&", "F"}
    assert result.loss <= 0.1
