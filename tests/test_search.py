from itertools import takewhile
from random import Random

import pytest

from ltlkit import Op, Problem, Sample, check, generate, learn, parse
from ltlkit.engine import OPERATORS, layout
from ltlkit.engine.engine import Engine
from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.growers.grower import Grower
from ltlkit.engine.store import Store
from ltlkit.learners.search.learner import Search
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.bits import Bits
from tests import randomly, reference


def assert_matches_brute_force(rng, max_size, rounds, supports=Search.supports, **shape):
    for _ in range(rounds):
        sample, options = randomly.problem(rng, supports, **shape)
        formulas = reference.formulas_of_tree_size
        expected = randomly.solved_by_brute_force(formulas, sample, options, max_size)
        result = learn(sample, learner="search", max_size=max_size, **options)
        assert (result.tree_size, result.loss) == expected, (options, result.reason)
        assert result.status == ("minimal" if result.formula else "none"), result.reason


@pytest.mark.parametrize("seed", range(4))
def test_tree_size_and_loss_match_brute_force(seed):
    assert_matches_brute_force(Random(seed), 5, 15)


def test_across_the_64_step_boundary():
    assert_matches_brute_force(Random(0), 3, 12, lengths=(1, 63, 64, 65, 70))


@pytest.mark.parametrize("seed", range(2))
def test_with_the_least_that_can_be_stored(seed, monkeypatch):
    monkeypatch.setattr("ltlkit.runtime.isolation.IN_PROCESS", True)
    monkeypatch.setattr(Store, "work_for_next_size", lambda _: 10**18)
    monkeypatch.setattr("ltlkit.engine.exhaustive._PRUNE_ABOVE_FILLINGS", 0)
    assert_matches_brute_force(Random(f"shallow {seed}"), 5, 15)


@pytest.mark.parametrize("seed", range(2))
def test_when_the_estimates_are_too_many_to_list(seed, monkeypatch):
    monkeypatch.setattr("ltlkit.runtime.isolation.IN_PROCESS", True)
    monkeypatch.setattr(layout, "_MOST_ESTIMATES", 1)
    assert_matches_brute_force(Random(f"lazy {seed}"), 4, 15)


def test_every_gate_agrees_with_the_checker():
    rng = Random(0)
    traces = [randomly.steps(rng, rng.choice([1, 2, 5, 66]), density=0.7) for _ in range(150)]
    sample = Sample.of(traces, atoms="ab")
    problem = Problem(sample)
    engine = Engine(problem, layout.Layout(problem))
    distinct = Bits(sample.take([group[0] for group in problem.distinct]))
    for _ in range(200):
        formula = randomly.formula(rng, rng.randint(1, 9), operators=randomly.EVERY_OPERATOR)
        words = engine.value(engine.add_operands([formula])[0])
        expected = interpret(formula, distinct)[formula].bit_count()
        assert sum(word.bit_count() for word in words.tolist()) == expected, formula


@pytest.mark.parametrize("op", sorted(OPERATORS - {Op.ATOM}, key=list(Op).index))
def test_each_declared_operator_is_evaluated(op):
    sample = Sample.of(["a;a,b;-;b;a"], atoms="ab")
    problem = Problem(sample)
    engine = Engine(problem, layout.Layout(problem))
    formula = op(*[parse("a"), parse("b")][: op.arity])
    words = engine.value(engine.add_operands([formula])[0])
    assert words.sum() == interpret(formula, Bits(sample))[formula].bit_count()


def test_the_enumerator_yields_every_behaviour_below_the_bound_with_its_score():
    rng = Random(3)
    sample = Sample.of(*([randomly.steps(rng, 4) for _ in range(8)] for _ in range(2)))
    problem = Problem(sample)
    enumerator = Enumerator(problem)

    def score(formula):
        missed = ~problem.fits(formula)
        return 3 * (missed & problem.wanted).sum() + (missed & ~problem.wanted).sum()

    found, expected = set(), set()
    for size in range(1, 5):
        for scored in enumerator.formulas(size, enumerator.objective(positive=3), below=14):
            formula = scored.formula
            assert formula.tree_size == size
            assert (scored.score, scored.cost) == (score(formula), problem.cost(formula))
            found.add(tuple(problem.fits(formula)))
        every = reference.formulas_of_tree_size(size, sample.atoms, problem.operators)
        expected |= {tuple(problem.fits(formula)) for formula in every if score(formula) < 14}
        assert found == expected
    assert len(found) > 3


def test_the_enumerator_stores_one_formula_for_each_behaviour():
    enumerator = Enumerator(Problem(Sample.of("a;-", "-;a"), operators=(Op.NOT,)))
    enumerator.store_up_to(5, work_per_size=10**9)
    assert enumerator.stored_formulas() == [parse("a"), parse("!a")]
    assert enumerator.has_nothing_new_from(6)


def test_many_traces_with_duplicates_and_balance():
    rng = Random(1)
    traces = [randomly.steps(rng, rng.randint(1, 4)) for _ in range(300)]
    labels = [reference.holds(parse("a U X b"), t) ^ (rng.random() < 0.1) for t in traces]
    classes = (
        [t for t, own in zip(traces, labels, strict=True) if own == label] for label in (1, 0)
    )
    sample, options = Sample.of(*classes), {"max_loss": 0.15, "balance": True, "require": ()}
    options |= {"flips": 0, "uncertain": [], "operators": randomly.DEFAULT_OPERATORS}
    result = learn(sample, **options)
    expected = randomly.solved_by_brute_force(reference.formulas_of_tree_size, sample, options, 4)
    assert (result.learner, result.tree_size, result.loss) == ("search", *expected)


@pytest.mark.parametrize(
    "truth",
    [
        "G((a & b) -> F(c & d))",
        "F(a & X F(b & X F(c & X F(d & X F a))))",
        "G((a -> X b) & (c -> X !d)) & F(a & d)",
        "G((a & b) -> X c) & G((c & d) -> X X(a | b))",
    ],
)
def test_large_formulas_are_no_larger_than_the_truth(truth):
    sample = generate(truth, count=200, length="8-12")
    result = learn(sample)
    assert check(result.formula, sample)
    assert result.lower_bound <= result.tree_size <= parse(truth).tree_size
    assert (result.status == "minimal") == (result.lower_bound == result.tree_size)


@pytest.mark.parametrize("operators", ["! & | -> X F G U", "! -> X"])
def test_random_labels_are_separated_the_same_way_on_any_number_of_threads(monkeypatch, operators):
    rng = Random(2)
    sample = Sample.of(*([randomly.steps(rng, 7) for _ in range(11)] for _ in range(2)))
    monkeypatch.setattr("ltlkit.runtime.isolation.IN_PROCESS", True)
    answers = set()
    for threads in 1, 3:
        monkeypatch.setenv("LTLKIT_THREADS", str(threads))
        answers.add(learn(sample, require="a,b", operators=operators).formula)
    assert len(answers) == 1
    assert check(answers.pop(), sample)


@pytest.mark.parametrize(
    ("options", "goes_on"),
    [({}, False), ({"options": {"patience": "2"}}, True), ({"prove": True}, True)],
)
def test_a_formula_that_memorises_few_labels_is_shrunk_only_on_request(
    monkeypatch, options, goes_on
):
    # One trace against all that differ from it in one cell: no small formula tells them apart.
    trace = randomly.steps(Random(1), 14)
    others = [
        [set(step) ^ {name} if at == flipped else step for at, step in enumerate(trace)]
        for flipped in range(len(trace))
        for name in "ab"
    ]
    sample, explore, rounds = Sample.of([trace], others), Grower.explore, []

    def explore_and_note(grower, round_number):
        rounds.append(round_number)
        return explore(grower, round_number) if round_number == 0 else iter([parse("false")])

    monkeypatch.setattr(Grower, "explore", explore_and_note)
    found = [
        candidate.formula
        for candidate in takewhile(
            lambda _: 1 not in rounds, Search().learn(Problem(sample, **options))
        )
    ]
    assert any(check(formula, sample) for formula in found)
    assert (1 in rounds) == goes_on


def test_it_proves_that_no_size_is_enough():
    result = learn(Sample.of("a;a", "a;-"), operators=[Op.NOT, Op.AND])
    assert (result.status, result.reason) == ("none", "proved: no formula of any size fits")


def test_the_frontier_shows_what_each_loss_buys(run):
    run("generate 'G(a -> X b)' --length 3 --count 200 --mislabel 0.05 -o t.trace")
    outcome = run("learn t.trace --json")
    assert (outcome.code, outcome.json["status"]) == (1, "none")
    frontier = [(row["tree_size"], row["loss"], row["formula"]) for row in outcome.json["frontier"]]
    assert (5, 0.05, "G(a -> X b)") in frontier
    assert frontier == sorted(frontier) == sorted(frontier, key=lambda row: -row[1])


def test_a_small_memory_budget_changes_the_strategy_and_not_the_answer():
    sample = generate("G((a & b) -> X c)", count=4000, length=40)
    assert learn(sample, memory="300MB").formula is learn(sample).formula
