from random import Random

import numpy as np
import pytest

from ltlkit import Problem, Sample, check, generate, learn, parse
from ltlkit.engine.growers import sequences
from tests import randomly


@pytest.mark.parametrize(
    ("truth", "length"),
    [
        ("F(a & X F(b & X F(a & X F(c & X F(d & X F(d & X F(b & X F c)))))))", 24),
        ("F(a & X(b & X F(c & X(!a & X F(d & X(b & X F a))))))", 24),
        ("!F(a & X(b & X(c & X(a & X(d & X(d & X b))))))", 32),
    ],
)
def test_a_long_pattern_comes_back_no_larger_than_it_is(truth, length):
    sample = generate(truth, count=200, length=length, seed=3)
    result = learn(sample, timeout=120)
    assert check(result.formula, sample) and result.tree_size <= parse(truth).tree_size


@pytest.mark.parametrize("is_reversed", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_ratings_are_those_of_a_plain_count(seed, is_reversed):
    rng = Random(seed)
    traces = [randomly.steps(rng, rng.randint(1, 6)) for _ in range(100)]
    ours, others = np.arange(70), np.arange(70, 100)
    sample = Sample.of(traces[:70], traces[70:], atoms="ab")
    steps = sequences._Steps(sample, ours, others, True, is_reversed)
    ratings = steps.rate(~np.zeros_like(steps.values[:1]))
    for head, (name, wanted) in enumerate([("a", True), ("b", True), ("a", False), ("b", False)]):
        holds = [[(name in step) == wanted for step in trace] for trace in traces]
        first = [[*(own[::-1] if is_reversed else own), *[False] * 6][:6] for own in holds]
        first = np.array([[*own, True].index(True) for own in first])
        found, counts = first < 6, np.array(list(map(sum, holds)))
        surplus = counts[ours].mean() - counts[others].mean()
        assert ratings[head] == pytest.approx(
            [
                np.sign(first[others] - first[ours, None]).mean(),
                surplus * np.sqrt(70 * 30 / (counts.sum() + 1)),
                (~found[ours]).sum(),
                (~found[ours]).sum() + found[others].sum(),
            ]
        )


def test_patterns_use_only_the_allowed_operators():
    sample = generate("F(a & X F(!b & X F a))", count=100, length=6)
    allowed = parse("F(a & X a)").subformulas()
    problem = Problem(sample, operators=tuple({part.op for part in allowed if part.args}))
    found = [formula for formula, _ in sequences.find_sequences(problem, 4_000_000)]
    assert found and not any("!" in str(formula) for formula in found)


def test_traces_are_not_packed_if_one_is_too_long_for_any_beam(monkeypatch):
    monkeypatch.setattr(sequences, "_packed", None)
    sample = Sample.of(["a"] * 8 + [";".join("a" * 5000)], ["b"] * 8)
    assert not list(sequences.find_sequences(Problem(sample), 100_000))
