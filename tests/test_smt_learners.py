from fractions import Fraction
from random import Random

import pytest

from benchmarks import literal
from ltlkit import Encoding, Op, Problem, Sample, Uncertainty, learn, minimise
from ltlkit.learning.registry import load_learner
from tests import randomly, reference

SOLVERS = ["z3", "cvc5", "cadical"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("learner", ["exact", "maxsat", "robust"])
def test_size_and_loss_match_brute_force(learner, solver):
    rng = Random(f"{learner} {solver}")
    for _ in range(15):
        sample, options = randomly.problem(rng, load_learner(learner).supports)
        expected = randomly.solved_by_brute_force(reference.formulas_of_size, sample, options, 4)
        result = learn(sample, learner=learner, solver=solver, max_size=4, **options)
        assert (result.size, result.loss) == expected, options
        assert result.status == ("minimal" if result.formula else "none")


@pytest.mark.parametrize("seed", range(6))
def test_robust_equals_the_literal_encoding(seed):
    rng = Random(seed)
    sample, options = randomly.problem(rng, {"max_loss", "require", "unknowns"}, lengths=(2, 3))
    options |= {"flips": 1, "uncertain": "a:0-1", "balance": False}
    expected = literal.learn(
        sample, [("a", 0), ("a", 1)], 1, options["max_loss"], options["require"], max_size=4
    )
    result = learn(sample, learner="robust", max_size=4, **options)
    assert (result.size, result.loss) == (
        (expected[0], float(expected[1])) if expected else (None,) * 2
    )


def test_the_encoding_grows_linearly_with_the_uncertain_cells():
    def symbols(cells):
        sample = Sample.of(";".join("a" * 64), ";".join("-" * 64))
        encoding = Encoding(Problem(sample, uncertainty=Uncertainty.of(4, f"a:0-{cells - 1}")))
        encoding.grow()
        encoding.add_traces([(0, 1), (1, 1)])
        return len(encoding.solver.formulas.symbols)

    assert symbols(64) - symbols(32) <= 2.2 * (symbols(32) - symbols(16))


def test_the_loss_is_compared_exactly():
    sample = Sample.of(["a"] * 42 + ["-"] * 29, ["-"] * 29)
    assert learn(sample, learner="maxsat", max_loss=0.29).loss == 0.29
    assert learn(sample, learner="maxsat", max_loss=Fraction(2899, 10_000)).status == "none"


def test_each_trace_chooses_its_own_estimate():
    result = learn(Sample.of("a", "a"), learner="robust")
    assert (result.size, len(result.repairs), result.ambiguous) == (1, 1, 2)
    assert "explains the labels" in result.warnings[0]


def test_a_plugin_can_add_constraints():
    class AlwaysAtTheRoot(Encoding):
        def constrain(self, node):
            always = node.operators.get(Op.ALWAYS, self.solver.false)
            self.solver.clause(self.solver.no(node.is_root), always)

    *_, last = minimise(AlwaysAtTheRoot(Problem(Sample.of("a;a", "-;-"), solver="cvc5")))
    assert (str(last.formula), last.minimal) == ("G a", False)
