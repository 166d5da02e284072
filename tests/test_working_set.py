from fractions import Fraction
from random import Random

import pytest

from ltlkit import Problem, Sample, equivalent, generate, learn, parse
from ltlkit.learners.search import working_set
from ltlkit.learners.search.strategy import Strategy
from tests.test_search import assert_matches_brute_force


def sizes_searched(problem):
    sizes = []

    def search(posed, valid):
        sizes.append(len(posed.sample))
        return Strategy(posed, 1).confirm(valid) if valid else Strategy(posed, 1).run()

    return sizes, list(working_set.on_a_working_set(problem, search))[-1]


@pytest.mark.parametrize("seed", range(2))
def test_proofs_on_a_tiny_working_set_match_brute_force(seed, monkeypatch):
    """The random problems have noise, budgets, unknown values and balanced classes."""
    monkeypatch.setattr("ltlkit.runtime.isolation.IN_PROCESS", True)
    monkeypatch.setattr(working_set, "_FIRST_TRACES", 2)
    monkeypatch.setattr(working_set, "_LEAST_SAVING", 1)
    assert_matches_brute_force(Random(f"working set {seed}"), 5, 15)


def test_a_large_sample_is_searched_on_a_small_part():
    sample = generate("G(a -> X(b | c))", count=4000, length=12, seed=1)
    sizes, answer = sizes_searched(Problem(sample))
    assert sizes == [512]
    assert answer.minimal and equivalent(answer.formula, "G(a -> X(b | c))")


def test_with_wrong_labels_the_proof_is_made_on_all_traces():
    sample = generate("G(a -> X b)", count=2000, length=12, mislabel=0.03, seed=1)
    sizes, answer = sizes_searched(Problem(sample, max_loss=Fraction(4, 100)))
    assert sizes == [512, 2000]
    assert answer.minimal and equivalent(answer.formula, "G(a -> X b)")


def test_one_rare_counterexample_changes_the_answer():
    common = list(generate("G a", count=4000, length=12, atoms="b,c", seed=1))
    common = [trace for trace in common if not trace.label or "c" in trace.steps[0]]
    rare = Sample.of([], ["a;a;a"], atoms="abc")
    result = learn(Sample.from_traces([*common, *rare]))
    assert result.status == "minimal" and result.loss == 0
    assert result.tree_size > parse("G a").tree_size
