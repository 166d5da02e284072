from random import Random

import pytest

from ltlkit import InputError, Sample, check, equivalent, generate, learn
from ltlkit.testing import LearnerContract


class TestTree(LearnerContract):
    learner = "tree"


@pytest.mark.parametrize("solver", [None, "cvc5"])
def test_it_reaches_the_loss_on_a_noisy_sample_of_a_large_formula(solver):
    truth = "(F a & G b) | (G !c & X d) | (a U (c & d))"
    sample = generate(truth, count=200, length="3-5", mislabel=0.05)
    result = learn(sample, learner="tree", solver=solver, max_loss=0.12)
    assert (result.status, result.solver) == ("found", solver)
    assert len(check(result.formula, sample).unexpected) <= 24


def test_even_random_labels_are_separated_by_tiny_splits():
    rng = Random(0)
    traces = sorted({";".join(rng.choices("ab-", k=4)) for _ in range(20)})
    rng.shuffle(traces)
    sample = Sample.of(traces[::2], traces[1::2])
    assert check(learn(sample, learner="tree", options={"split_size": 1}).formula, sample)


def test_one_leaf_is_spelt_without_a_constant():
    formula = learn(Sample.of(["a"] * 19, ["-"]), learner="tree", max_loss=0.1).formula
    assert formula.atoms == ("a",)
    assert equivalent(formula, "true")


def test_a_bad_option_is_named():
    with pytest.raises(InputError, match="tree: --option split_size must be a whole number"):
        learn(Sample.of("a", "-"), learner="tree", options=["split_size=big"])
