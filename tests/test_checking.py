from random import Random

import pytest

from ltlkit import Problem, Sample, Uncertainty, check, parse
from tests import randomly, reference


def verdicts(formula, sample, **options):
    return [trace.verdict for trace in check(formula, sample, **options).whole.traces]


@pytest.mark.parametrize(
    ("formula", "trace", "expected"),
    [
        ("X a", "a", False),
        ("WX a", "a", True),
        ("G(a -> WX b)", "-;a", True),
        ("G(a -> WX b)", "a;-", False),
        ("G(a -> X !a)", "a", False),
        ("G(a -> F b)", "a;b;a", False),
        ("a W b", "a;a", True),
        ("a U b", "a;a", False),
        ("a U b U c", "a;c", True),
        ("a -> b -> c", "-", True),
        ("a & b -> c", "-", True),
    ],
)
def test_known_cases(formula, trace, expected):
    result = check(formula, Sample.of(trace, atoms="abc"))
    assert result.whole.verdict(0) == ("satisfied" if expected else "violated")
    assert bool(result) == expected


@pytest.mark.parametrize("seed", range(5))
def test_the_checker_equals_the_plain_evaluator(seed):
    rng = Random(seed)
    lengths = [1, 1, 2, 3, 5, 8, 9, 63, 64, 65, 130]
    traces = [randomly.steps(rng, n, density=rng.choice([0.03, 0.5, 0.97])) for n in lengths]
    rng.shuffle(traces)
    sample = Sample.of(traces, atoms="ab")
    for _ in range(60):
        formula = randomly.formula(rng, rng.randint(1, 6))
        expected = ["satisfied" if reference.holds(formula, t) else "violated" for t in traces]
        assert verdicts(formula, sample) == expected, formula


@pytest.mark.parametrize("seed", range(8))
def test_verdicts_and_least_repairs_equal_those_of_the_listed_estimates(seed):
    rng = Random(seed)
    for _ in range(25):
        traces = [randomly.steps(rng, rng.randint(1, 4), unknown=0.15) for _ in range(6)]
        sample = Sample.of(traces[:3], traces[3:], atoms="ab")
        formula, options = randomly.formula(rng, rng.randint(1, 9)), randomly.uncertainty(rng)
        noise = Uncertainty.of(**options)
        problem = Problem(sample, uncertainty=noise)
        repairs = problem.judge.repairs(formula, problem.wanted)
        for trace, verdict in zip(sample, verdicts(formula, sample, **options), strict=True):
            cost = {
                v: reference.fewest_flips(formula, trace, "ab", noise, v) for v in (True, False)
            }
            certain = "violated" if cost[True] is None else "satisfied"
            assert verdict == (certain if None in cost.values() else "uncertain")
            mine = [repair for repair in repairs if repair.trace == trace.id]
            assert len(mine) == (cost[trace.label] or 0)
            if mine:
                mended = [steps for _, steps in reference.estimates(trace, "ab", Uncertainty())]
                for steps, repair in ((s, r) for s in mended for r in mine):
                    steps[repair.step] ^= {repair.atom}
                assert any(reference.holds(formula, steps) == trace.label for steps in mended)


def test_long_traces_with_many_flips_or_unknowns_need_no_enumeration():
    sample = Sample.of([";".join(["a"] * 6 + ["a,b"] * 994), ";".join(["a"] * 5 + ["b"] * 995)])
    assert verdicts("G(a -> b)", sample, flips=5) == ["violated", "uncertain"]
    lost = Sample.of(";".join(["?a", "b", "b", "b", "b"] * 200))
    assert verdicts("G(a | !a)", lost) == ["satisfied"]
    assert verdicts("G(a -> X b) & F a", lost) == ["uncertain"]


def test_the_whole_spec_needs_one_estimate_for_all_its_formulas():
    result = check("a\n!a", Sample.of("?a"))
    assert [rule.uncertain for rule in result.results] == [1, 1]
    assert result.unexpected == ("positive:0",)


def test_a_deep_formula_is_checked():
    sample = Sample.of(["-;" * 3000 + "a", "-;" * 2999 + "a", "a;" * 3000 + "-"])
    assert verdicts(parse("X " * 3000 + "a"), sample) == ["satisfied", "violated", "violated"]


def test_an_atom_in_another_case_is_the_same_atom_also_under_flips():
    sample = Sample.of(["DOOR"], ["-"])
    assert check("door xor DOOR", sample, flips=1).results[0].violated == 2
    assert check("door | FALSE", sample).whole.sample.atoms == ("DOOR",)


def test_the_accuracy_says_how_it_counts_uncertain_verdicts(run, write):
    write("t.trace", "1\n---\n0\n")
    assert "accuracy 100.0%\n" in run("check x0 t.trace").out
    assert "0.0%, with uncertain verdicts counted as wrong" in run("check x0 t.trace -k 1").out
