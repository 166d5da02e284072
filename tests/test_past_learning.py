from random import Random

import pytest

from ltlkit import InputError, Op, Problem, Sample, Uncertainty, check, learn, parse
from ltlkit.engine import layout
from ltlkit.engine.engine import Engine
from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.store import Store
from ltlkit.learners.likely import model, table
from ltlkit.learners.likely.markov import MarkovModel
from ltlkit.learners.smt import closure
from ltlkit.logic.formula import PAST
from ltlkit.logic.vocabulary import parse_operators
from ltlkit.session.registry import load_learner
from tests import randomly, reference
from tests.test_likely import plain_scores
from tests.test_smt_learners import build_problem

PAST_OPERATORS = parse_operators("Y WY O H S")
BOTH_WAYS = (*randomly.EVERY_OPERATOR, *PAST_OPERATORS)
SHORT_TRACES = [steps for length in (1, 2, 3) for steps in reference.all_traces("ab", length)]


def has_past(formula):
    return any(part.op in PAST for part in formula.subformulas())


def labelled_by(truth, traces, atoms="ab"):
    classes = ([t for t in traces if reference.holds(truth, t) == label] for label in (1, 0))
    return Sample.of(*classes, atoms=atoms)


def is_easy(traces, labels, operators):
    """Whether a formula of up to three nodes gives the labels without looking back."""
    future = tuple(op for op in operators if op not in PAST)
    return any(
        all(reference.holds(formula, t) == label for t, label in zip(traces, labels, strict=True))
        for size in (1, 2, 3)
        for formula in reference.formulas_of_tree_size(size, ("a", "b"), future)
    )


def past_problem(rng, supports):
    """A problem whose labels come from a past operator under a future one."""
    _, options = randomly.problem(rng, supports - {"operators"})
    unknown = 0.08 * ("unknowns" in supports) * rng.randint(0, 1)
    while True:
        outer = rng.choice(parse_operators("F G X"))
        inner = [*rng.sample(PAST_OPERATORS, 2), rng.choice(parse_operators("! & -> U"))]
        truth = outer(randomly.formula(rng, rng.randint(2, 4), operators=inner))
        traces = [randomly.steps(rng, rng.randint(1, 4), unknown=unknown) for _ in range(12)]
        labels = [reference.holds(truth, t) for t in traces]
        operators = parse_operators([outer, *inner])
        if has_past(truth) and 2 < sum(labels) < 10 and not is_easy(traces, labels, operators):
            return labelled_by(truth, traces), options | {"operators": operators}


def assert_matches_brute_force(rng, learner, formulas_of, max_size, rounds, **more):
    answers = []
    for _ in range(rounds):
        sample, options = past_problem(rng, load_learner(learner).supports)
        expected = randomly.solved_by_brute_force(formulas_of, sample, options, max_size)
        result = learn(sample, learner=learner, max_size=max_size, **options, **more)
        size = result.tree_size if learner == "search" else result.size
        assert (size, result.loss) == expected, (options, result.reason)
        assert result.status == ("minimal" if result.formula else "none"), result.reason
        answers.append(result.formula)
    assert any(map(has_past, filter(None, answers)))


@pytest.mark.parametrize("solver", ["z3", "cvc5", "cadical"])
@pytest.mark.parametrize("learner", ["exact", "maxsat", "robust"])
def test_the_solver_learners_match_brute_force(learner, solver):
    rng = Random(f"{learner} {solver}")
    assert_matches_brute_force(rng, learner, reference.formulas_of_size, 4, 4, solver=solver)


@pytest.mark.parametrize("shortage", [None, "of memory", "of estimates"])
def test_search_matches_brute_force(shortage, monkeypatch):
    monkeypatch.setattr("ltlkit.runtime.isolation.IN_PROCESS", True)
    if shortage == "of memory":
        monkeypatch.setattr(Store, "work_for_next_size", lambda _: 10**18)
        monkeypatch.setattr("ltlkit.engine.exhaustive._PRUNE_ABOVE_FILLINGS", 0)
    if shortage == "of estimates":
        monkeypatch.setattr(layout, "_MOST_ESTIMATES", 1)
    rng = Random(str(shortage))
    assert_matches_brute_force(rng, "search", reference.formulas_of_tree_size, 5, 12)


def test_traces_that_end_alike_keep_their_own_past():
    sample = labelled_by(parse("F(b & Y a)"), SHORT_TRACES)
    assert learn(sample, learner="exact", operators="& F Y").size == 5


def test_the_gates_agree_with_the_reference_at_every_step_and_keep_padding_empty():
    rng = Random(0)
    traces = [randomly.steps(rng, length, density=0.7) for length in (1, 2, 3, 5, 66)]
    problem = Problem(Sample.of(traces, atoms="ab"))
    engine = Engine(problem, layout.Layout(problem))
    for _ in range(60):
        operands = [randomly.formula(rng, rng.randint(1, 2), operators=BOTH_WAYS) for _ in "lr"]
        op = rng.choice(PAST_OPERATORS)
        formula = op(*operands[: op.arity])
        # The traces of one block take its bits in order of length.
        expected = [
            sum(reference.holds(formula, t, at) << n for n, t in enumerate(traces) if at < len(t))
            for at in range(66)
        ]
        assert engine.value(engine.add_operands([formula])[0]).tolist() == expected, formula


@pytest.mark.parametrize("operators", ["! X Y WY S", "! F G O H Y", "-> X G S"])
def test_contexts_around_atoms_reach_every_verdict(operators):
    rng = Random(operators)
    sample = Sample.of([randomly.steps(rng, rng.randint(1, 6)) for _ in range(12)], atoms="ab")
    problem = Problem(sample, operators=parse_operators(operators))
    enumerator, found, expected = Enumerator(problem), set(), set()
    for size in range(1, 6):
        enumerator.store_up_to(size, 0)
        for formula, _, cost in enumerator.formulas(size, enumerator.objective(), below=99):
            assert cost == problem.cost(formula), formula
            found.add(problem.fits(formula).tobytes())
        every = reference.formulas_of_tree_size(size, sample.atoms, problem.operators)
        expected |= {problem.fits(formula).tobytes() for formula in every}
        assert found == expected


def test_none_is_proved_only_where_no_formula_fits():
    rng, outcomes = Random(0), []
    for operators in ["X Y", "G Y", "F H", "X O", "G S", "F WY", "! O S"] * 4:
        sample, options = past_problem(rng, load_learner("robust").supports)
        options |= {"operators": parse_operators(operators)}
        outcomes.append(any(closure.refute(build_problem(sample, options))))
        if outcomes[-1]:
            formulas = reference.formulas_of_tree_size
            assert randomly.solved_by_brute_force(formulas, sample, options, 5) == (None, None)
    assert 3 < sum(outcomes) < len(outcomes) - 3


@pytest.mark.parametrize("learner", ["exact", "search", "likely"])
def test_past_operators_alone_read_only_the_first_step(learner):
    sample = Sample.of("a;a", "a;-")
    result = learn(sample, learner=learner, operators="! & Y O S", max_loss=0)
    assert result.status == "none"
    assert "the same at their first step" in result.reason
    assert "G or F" in result.reason


def test_runners_up_differ_in_their_verdicts():
    result = learn(Sample.of("a;a", "-;-"), learner="search", operators="O H X", top=2)
    assert (result.formula, result.alternatives[0].formula) == (parse("a"), parse("X a"))


@pytest.mark.parametrize("learner", ["exact", "search", "likely"])
def test_runners_up_may_look_back(learner):
    sample = Sample.of(["b;a", "b;a,b;a", "-;-"], ["a;b", "-;a"])
    result = learn(sample, learner=learner, operators="-> G Y O", top=3)
    formulas = [result.formula, *(other.formula for other in result.alternatives)]
    assert sum(map(has_past, formulas)) >= 2
    traces = [steps for length in (1, 2, 3, 4) for steps in reference.all_traces("ab", length)]
    assert len({tuple(reference.holds(f, t) for t in traces) for f in formulas}) == 3


def test_the_table_of_likely_gives_each_verdict():
    rng = Random(0)
    for _ in range(80):
        formula = randomly.formula(rng, rng.randint(3, 9), operators=BOTH_WAYS + PAST_OPERATORS)
        formula = rng.choice(parse_operators("F G X"))(formula)
        entries = table.backward_table(formula, ("a", "b"))
        for steps in (randomly.steps(rng, length) for length in (1, 2, 3, 4, 5, 6) * 2):
            entry = 0
            for step in reversed(steps):
                entry = entries[entry >> 1, ("a" in step) + 2 * ("b" in step)]
            assert entry & 1 == reference.holds(formula, steps), (formula, steps)


def test_a_table_with_too_many_states_is_given_up(monkeypatch):
    monkeypatch.setattr(table, "_MOST_STATES_WITH_PAST", 2)
    assert table.backward_table(parse("G(a -> Y Y b)"), ("a", "b")) is None


@pytest.mark.parametrize("text", ["G(a -> Y b)", "F(a S X b)"])
def test_the_scores_of_likely_equal_sums_over_listed_estimates(text):
    sample = Sample.of(["b;a", "?a"], ["-;a,?b"], atoms="ab")
    problem = Problem(sample, uncertainty=Uncertainty.of(1))
    markov, formula = MarkovModel.fitted_to(sample), parse(text)
    models = model.LabelModel(problem), model.TraceModel(problem, markov)
    expected = plain_scores(formula, sample, problem.uncertainty, markov)
    assert [each.score(formula) for each in models] == pytest.approx(expected)


@pytest.mark.parametrize(("learner", "flips"), [("likely", 1), ("rules", 0), ("search", 0)])
def test_a_planted_rule_is_recovered(learner, flips):
    rng, truth = Random(1), parse("G(a -> Y(!a S b))")
    sample = labelled_by(truth, [randomly.steps(rng, 6, density=0.35) for _ in range(200)])
    result = learn(sample, learner=learner, flips=flips, operators="! & -> G Y S")
    assert check(result.formula, sample)
    assert result.tree_size <= truth.tree_size


@pytest.mark.parametrize("operators", ["G O[0,3]", ["G", "F[0,3]"], [Op.SINCE_WITHIN]])
def test_a_bounded_operator_is_refused(operators):
    with pytest.raises(InputError, match="--bounds"):
        learn(Sample.of("a", "-"), operators=operators)


def test_the_past_is_refused_without_negative_traces():
    with pytest.raises(InputError, match=r"alone has Y O; .* add negative traces"):
        learn(Sample.of(["a;b", "a;-;b"]), operators="& -> G O Y")
