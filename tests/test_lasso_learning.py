from itertools import combinations
from random import Random

import numpy as np
import pytest

from ltlkit import InputError, Op, Problem, Sample, check, equivalent, learn, parse
from ltlkit.engine.engine import Engine
from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.layout import LANES, Layout
from ltlkit.engine.store import Store
from ltlkit.learners.smt import closure
from ltlkit.learners.smt.encoding import Encoding
from ltlkit.logic.vocabulary import parse_operators
from ltlkit.session.registry import load_learner
from tests import randomly, reference

ABLE = ["exact", "maxsat", "robust", "search", "rules"]
OFTEN_A = Sample.of(
    ["a;-::0", "-;a::1", "b;a,b;-::1", "-;-;a::0"], ["a;-::1", "-;a;b::2", "-::0", "b;a;-::2"]
)


def assert_matches_brute_force(rng, learner, max_size, rounds, lengths=(1, 2, 3, 4), **flags):
    measure = "tree_size" if learner == "search" else "size"
    formulas = getattr(reference, f"formulas_of_{measure}")
    for _ in range(rounds):
        supports = load_learner(learner).supports
        sample, options = randomly.problem(rng, supports, lengths, lassos=True)
        options["operators"] = tuple(op for op in options["operators"] if op is not Op.LAST)
        expected = randomly.solved_by_brute_force(formulas, sample, options, max_size)
        result = learn(sample, learner=learner, max_size=max_size, **options, **flags)
        assert (getattr(result, measure), result.loss) == expected, (options, list(sample))
        assert result.status == ("minimal" if result.formula else "none"), result.reason


def labelled_by(formula, lassos):
    verdicts = [reference.holds(formula, t.steps, loop=t.loop) for t in Sample.of(lassos)]
    pairs = list(zip(lassos, verdicts, strict=True))
    return Sample.of(*([lasso for lasso, has in pairs if has == label] for label in (True, False)))


@pytest.mark.parametrize("solver", ["z3", "cvc5", "cadical"])
@pytest.mark.parametrize("learner", ["exact", "maxsat", "robust"])
def test_the_solver_learners_match_brute_force(learner, solver):
    assert_matches_brute_force(Random(f"{learner} {solver}"), learner, 3, 5, solver=solver)


def test_search_matches_brute_force():
    assert_matches_brute_force(Random(0), "search", 4, 15)


def test_search_with_the_least_that_can_be_stored(monkeypatch):
    monkeypatch.setattr("ltlkit.runtime.isolation.IN_PROCESS", True)
    monkeypatch.setattr(Store, "work_for_next_size", lambda _: 10**18)
    monkeypatch.setattr("ltlkit.engine.exhaustive._PRUNE_ABOVE_FILLINGS", 0)
    assert_matches_brute_force(Random(1), "search", 4, 10)


@pytest.mark.parametrize("learner", ["exact", "search"])
def test_lassos_longer_than_a_machine_word(learner):
    assert_matches_brute_force(Random(0), learner, 3, 2, lengths=(1, 64, 65, 70))


@pytest.mark.parametrize("op", [op for op in randomly.EVERY_OPERATOR if op.arity])
def test_the_encoding_gives_each_operator_one_value(op):
    """With one operator, a solver that could choose a value in a loop would fit a wrong label."""
    rng = Random(op.symbol)
    for _ in range(8):
        lassos = [randomly.lasso(rng, rng.randint(1, 3)) for _ in range(4)]
        sample = Sample.of(lassos[:2], lassos[2:], atoms="ab")
        problem = Problem(sample, operators=(op,), solver="cadical", max_loss=1)
        encoding = Encoding(problem)
        for size in range(1, 4):
            encoding.grow()
            if size == 1:
                encoding.add_traces((index, 1) for index in range(4))
            for budget in range(4):
                if formula := encoding.solve(budget):
                    assert problem.cost(formula) <= budget, (formula, lassos)


def test_the_kernels_give_every_formula_its_cost():
    """Fillings are atoms here, so all else is a context, of which only the first steps are run."""
    rng = Random(0)
    lassos = [randomly.lasso(rng, rng.choice([1, 2, 3, 5, 66]), density=0.7) for _ in range(150)]
    problem = Problem(Sample.of(lassos[:75], lassos[75:]), operators=randomly.EVERY_OPERATOR)
    enumerator = Enumerator(problem)
    found = list(enumerator.formulas(4, enumerator.objective(), below=151))
    assert len(found) > 500
    assert all(cost == problem.cost(formula) for formula, _, cost in found)


def test_a_stored_value_at_a_later_step_goes_round_the_loop():
    rng = Random(0)
    lassos = [randomly.lasso(rng, rng.randint(1, 6)) for _ in range(200)]
    problem = Problem(Sample.of(lassos, atoms="ab"))
    store = Store(problem, Engine(problem, Layout(problem)))
    distinct = [problem.sample[group[0]] for group in problem.distinct]
    assert len(distinct) > LANES
    for step in range(12):
        expected = [
            sum(reference.holds(formula, t.steps, step, loop=t.loop) for t in distinct)
            for formula in store.formulas()
        ]
        assert np.bitwise_count(store.values(1, step)[1]).sum(axis=1).tolist() == expected


def test_search_separates_any_distinct_lassos():
    rng = Random(0)
    lassos = [randomly.lasso(rng, rng.randint(2, 5), atoms="a") for _ in range(60)]
    words = [lassos[group[0]] for group in Sample.of(lassos).duplicates]
    sample = Sample.of(words[::2], words[1::2])
    assert check(learn(sample).spec, sample)


def test_rules_finds_a_rulebook():
    rng, truth = Random(0), parse("G F a & G(b -> X c)")
    lassos = [randomly.lasso(rng, rng.randint(2, 5), "abc", density=0.4) for _ in range(300)]
    result = learn(labelled_by(truth, lassos), learner="rules")
    assert result.spec.infinite and len(result.spec.rules) == 2
    assert equivalent(result.formula, truth, infinite=True)
    assert [rule.violated for rule in result.rules] == [0, 0]


@pytest.mark.parametrize("learner", ABLE[:4])
def test_two_spellings_of_one_word_contradict_each_other(learner):
    result = learn(Sample.of("a;b::0", "a;b;a;b;a::3"), learner=learner, flips=0)
    assert result.status == "none"
    assert "positive:0 and the negative trace negative:0 are the same infinite" in result.reason


@pytest.mark.parametrize("learner", ["robust", "search"])
def test_two_spellings_of_one_word_have_their_own_flips(learner):
    # Only the longer spellings have a step 1 to flip.
    sample = Sample.of(["a::0", "a;a::1"], ["a;a::1", "a;a;a::2"])
    assert learn(sample, learner=learner, uncertain="a:1").loss == 0
    sample = Sample.of(["a::0"], ["a;a::1", "a::0"])
    assert learn(sample, learner=learner, uncertain="a:1").status == "none"


@pytest.mark.parametrize(
    ("operators", "is_refuted"),
    [("! & X", False), ("F G", False), ("X", False), ("F &", True), ("& |", True)],
)
def test_the_closure_sees_the_loops(operators, is_refuted):
    problem = Problem(Sample.of("a;-::0", "a;-::1"), operators=parse_operators(operators))
    assert any(closure.refute(problem)) == is_refuted


@pytest.mark.parametrize("learner", ["exact", "search"])
def test_the_answer_and_its_runners_up_differ_on_infinite_traces(learner):
    # On finite traces, both `G F a` and `F G a` would say that a holds at the last step.
    sample = Sample.of(["-;a::1", "-;-;a::2"], ["-;a;-::2", "a;-::1", "-::0"])
    result = learn(sample, learner=learner, operators="F G", top=2, max_size=3)
    formulas = [result.formula, *(other.formula for other in result.alternatives)]
    assert set(formulas) == {parse("G F a"), parse("F G a")}
    assert not any(equivalent(*pair, infinite=True) for pair in combinations(formulas, 2))


def test_the_default_learner_takes_flips():
    result = learn(OFTEN_A, uncertain="b:2")
    assert (result.learner, result.formula) == ("search", parse("G F a"))
    assert result.spec.infinite


@pytest.mark.parametrize(
    ("sample", "options", "cause"),
    [
        (OFTEN_A, {"learner": "likely"}, "likely cannot honour lassos"),
        (OFTEN_A, {"operators": "G O"}, "the operator O"),
        (OFTEN_A, {"operators": "F last", "learner": "exact"}, "the operator last"),
        (OFTEN_A, {"bounds": True}, "--bounds"),
        (OFTEN_A, {"declare": True}, "--declare"),
        (Sample.of("a::0"), {}, "without a negative"),
        (Sample.of(unlabelled="a::0"), {"learner": "search"}, "without a negative"),
    ],
)
def test_refusals_name_the_learners_that_can(sample, options, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        learn(sample, **options)
    assert "\n" not in str(refusal.value)
    assert all(name in str(refusal.value) for name in ABLE)
