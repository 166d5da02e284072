"""Flips under windows of up to 100 steps, against trying every estimate."""

import random
from itertools import combinations

import numpy as np
import pytest

from ltlkit import LimitError, Sample, Uncertainty, check, distance, parse
from ltlkit.checking.judge import Judge


def window(row, at, low, high):
    return row[at + low : at + high + 1]


MEANINGS = {
    "G(b -> F[{},{}] a)": lambda a, b, *ends: all(
        any(window(a, at, *ends)) for at, is_on in enumerate(b) if is_on
    ),
    "F(b & G[{},{}] !a)": lambda a, b, *ends: any(
        not any(window(a, at, *ends)) for at, is_on in enumerate(b) if is_on
    ),
    "G(b -> O[{},{}] a)": lambda a, b, *ends: all(
        any(window(a[::-1], at, *ends)) for at, is_on in enumerate(b[::-1]) if is_on
    ),
    "G(b -> (a xor F[{},{}] a))": lambda a, b, *ends: all(
        a[at] != any(window(a, at, *ends)) for at, is_on in enumerate(b) if is_on
    ),
}


def sample_of(a, b):
    return Sample.of([[{"a": bool(x), "b": bool(y)} for x, y in zip(a, b, strict=True)]])


def fewest_by_trying(meaning, a, b, ends, most):
    """The fewest flips that change the verdict."""
    observed, cells = meaning(a, b, *ends), a + b
    for count in range(1, most + 1):
        for chosen in combinations(range(len(cells)), count):
            estimate = cells.copy()
            for cell in chosen:
                estimate[cell] = not estimate[cell]
            if meaning(estimate[: len(a)], estimate[len(a) :], *ends) != observed:
                return count
    return None


@pytest.mark.parametrize("by_solver", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_flips_equal_trying_every_estimate(seed, by_solver, monkeypatch):
    if by_solver:
        monkeypatch.setattr("ltlkit.checking.fewest_flips._MOST_ESTIMATES", 0)
    rng, (text, meaning) = random.Random(seed), list(MEANINGS.items())[seed % 4]
    flips, length = (2, 60) if seed % 3 == 0 else (1, 150)
    high = rng.randint(10, length * 2 // 3)
    ends = rng.randint(1, high), high
    a, b = ([rng.random() < share for _ in range(length)] for share in (0.05, 0.03))
    formula, sample = parse(text.format(*ends)), sample_of(a, b)
    observed, fewest = meaning(a, b, *ends), fewest_by_trying(meaning, a, b, ends, flips)
    certain = "satisfied" if observed else "violated"
    verdict = check(formula, sample, flips=flips).whole.traces[0].verdict
    assert verdict == ("uncertain" if fewest else certain)
    repairs = Judge(sample, Uncertainty(flips)).repairs(formula, np.array([not observed]))
    assert len(repairs) == (fewest or 0)
    for repair in repairs:
        {"a": a, "b": b}[repair.atom][repair.step] ^= True
    assert (meaning(a, b, *ends) != observed) == bool(fewest)


def test_many_separate_violations_need_a_flip_each():
    b = [step % 50 == 0 for step in range(1000)]
    sample, formula = sample_of([False] * 1000, b), "G(b -> F[10,30] a)"
    assert check(formula, sample, flips=19).whole.violated == 1
    assert check(formula, sample, flips=20).whole.uncertain == 1
    assert len(check(formula, sample).whole.explain(0).flips) == 20


def test_a_time_limit_gives_the_whole_result_or_none(write, caplog):
    path = write("t.csv", "x,b\n1,0\n7,1\n")
    result = check("G x < 5 & H b", path, timeout=60)
    assert result.whole.violated == 1 and result.whole.explain(0).sentence
    assert "first step" in caplog.text
    assert distance("F b", "b", traces=path, timeout=60).only_left == 1
    with pytest.raises(LimitError, match="timed out"):
        check("F b", path, timeout=1e-9)
    with pytest.raises(LimitError, match="timed out"):
        distance("F b", "b", traces=path, timeout=1e-9)
