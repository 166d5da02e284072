"""Checking with bounds, the past and numbers, against the plain definitions."""

import json
import random
from dataclasses import astuple
from fractions import Fraction
from itertools import accumulate, pairwise, product

import numpy as np
import polars as pl
import pytest

from ltlkit import Op, Sample, Uncertainty, check, distance, parse, read_traces
from ltlkit.checking.judge import Judge
from ltlkit.semantics.comparisons import compare
from tests import randomly, reference


def timed_sample(rng, columns, lengths, **flags):
    """Traces with uneven and equal times. `columns` maps a name to the values to draw from."""
    times = [list(accumulate(rng.choices([0, 1, 1, 2, 5], k=length))) for length in lengths]
    frame = {
        "case": [f"c{number}" for number, own in enumerate(times) for _ in own],
        "time": [time / 2 for own in times for time in own],
        **{name: rng.choices(values, k=sum(lengths)) for name, values in columns.items()},
    }
    sample = read_traces(pl.DataFrame(frame, strict=False), **flags)
    return sample, [[Fraction(time, 2) for time in own] for own in times]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", ["all at once", "solver", "automaton"])
def test_verdicts_and_repairs_are_those_of_the_listed_estimates(seed, method, monkeypatch):
    rng, timed = random.Random(seed), 0 if method == "automaton" else 0.5
    if method == "automaton":
        monkeypatch.setattr("ltlkit.checking.unrolled._MOST_STEPS", 0)
    if method == "solver":
        monkeypatch.setattr("ltlkit.checking.fewest_flips._MOST_ESTIMATES", 0)
    cells = ["0", "1"] * 3 + ["?"] * (seed % 2)
    sample, times = timed_sample(rng, {"a": cells, "b": cells}, [1, 2, 3, 4, 5])
    for _ in range(25):
        formula = randomly.formula(
            rng, rng.randint(2, 7), randomly.ATOMS, randomly.WHOLE_LOGIC, timed
        )
        noise = Uncertainty.of(**randomly.uncertainty(rng)) if seed % 4 != 1 else Uncertainty()
        wanted = np.array([rng.random() < 0.5 for _ in times])
        judge = Judge(sample, noise)
        reachable, repairs = judge.reachable(formula, wanted), judge.repairs(formula, wanted)
        for index, trace in enumerate(sample):
            costs = (
                flips
                for flips, steps in reference.estimates(trace, sample.atoms, noise)
                if reference.holds(formula, steps, 0, times[index]) == wanted[index]
            )
            fewest = next(costs, None)
            assert reachable[index] == (fewest is not None), (formula, trace)
            assert sum(one.trace == trace.id for one in repairs) == (fewest or 0), (formula, trace)


def test_a_judge_knows_comparisons_that_are_no_atoms_of_its_sample():
    frame = pl.DataFrame({"case": list("ppqqrr"), "x": [1.0, 7, 1, None, 1, 4.8]})
    formula, wanted = parse("F[0,1] x > 5"), np.ones(3, bool)
    exact = Judge(read_traces(frame), Uncertainty())
    assert exact.reachable(formula, wanted).tolist() == [True, True, False]
    rough = Judge(read_traces(frame, tolerance={"x": 0.5}), Uncertainty())
    assert rough.ambiguous(formula).tolist() == [False, True, True]


@pytest.mark.parametrize(
    "left", ["x", "-x", "abs(x)", "x + y", "x - y", "x * y", "y / x", "x / y", "min(x, y)"]
)
def test_a_comparison_is_unknown_where_the_tolerance_could_turn_it(left):
    readings = list(product([-2.0, -0.5, 0.0, 0.5, 1.0, 1.5, 3.0, None], [-2.0, 0.0, 1.0]))
    offsets = np.arange(-8, 9) / 16
    rows = [(None if x is None else x + off, y) for x, y in readings for off in offsets]
    grid = read_traces(pl.DataFrame(rows, ["x", "y"], orient="row"))
    sample = read_traces(pl.DataFrame(readings, ["x", "y"], orient="row"), tolerance="x=0.5")
    for comparator in "<", "<=", ">", ">=", "==", "!=":
        (comparison,) = parse(f"{left} {comparator} 1").comparisons
        possible = compare(comparison, grid).reshape(len(readings), -1)
        expected = np.where(possible.min(axis=1) == possible.max(axis=1), possible[:, 0], -1)
        cells = compare(comparison, sample)
        # Near a division by zero the interval is all numbers, which may be more than needed.
        may_be_needless = (cells == -1) & (left == "y / x")
        assert ((cells == expected) | may_be_needless).all(), comparison


def test_a_tolerance_counts_in_decimals_and_reaches_definitions(write):
    write("traces/t.csv", "x\n0.8\n0.81\n-0.2\n2\n")
    write("ltlkit.toml", "[traces]\ntolerance = { X = 0.5 }\n")
    sample = read_traces(define=["high = x > 0.3", "rises = diff(x) > 0"])
    assert sample.cells.tolist() == [[-1, 1, 0, 1], [0, -1, 0, 1]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("'x > 1' --tolerance xx=1", "no such column; did you mean 'x'"),
        ("'x > 1' --tolerance x=-1", "0 or more"),
        ("'x > 1' --tolerance x=nan", "0 or more"),
        ("'x > 1' --tolerance x=some", "a number"),
        ("'x > 1' --tolerance mode=1", "does not hold numbers"),
        ("'F[3,1] x > 1'", "reversed"),
        ("'F[-1,1] x > 1'", "negative"),
        ("'F[0,5s] x > 1'", "no times; give --time"),
        ("'G(mode > 1)'", "'eco' is not a number"),
        ("'G(mode > \"eco\")'", "eco"),
    ],
)
def test_bad_input_exits_2_with_the_cause(run, write, arguments, cause):
    write("traces/t.csv", "x,mode\n1.5,eco\n2.5,boost\n")
    outcome = run(f"check {arguments}")
    assert outcome.code == 2
    assert cause in outcome.err


def plain_robustness(formula, margins, times, at=0):
    """`margins` maps each atom to its margin at each step."""
    window, inf = reference.window(formula, len(times), at, times), float("inf")

    def part(index, step=at):
        return plain_robustness(formula.args[index], margins, times, step)

    def between(goal):
        return range(goal + 1, at + 1) if formula.op.row.past else range(at, goal)

    match formula.op:
        case Op.ATOM:
            return margins[formula.name][at]
        case Op.TRUE:
            return inf
        case Op.NOT:
            return -part(0)
        case Op.AND | Op.OR:
            return (min if formula.op is Op.AND else max)(part(0), part(1))
        case Op.XOR:
            return max(min(part(0), -part(1)), min(-part(0), part(1)))
        case Op.NEXT | Op.PREVIOUS:
            return part(0, window[1]) if len(window) > 1 else -inf
        case Op.UNTIL | Op.UNTIL_WITHIN | Op.SINCE | Op.SINCE_WITHIN:
            ways = (min([part(1, goal), *(part(0, t) for t in between(goal))]) for goal in window)
            return max(ways, default=-inf)
    bounds = [formula.bound] if formula.bound else []
    return plain_robustness(formula.op.row.expansion(*formula.args, *bounds), margins, times, at)


@pytest.mark.parametrize("seed", range(4))
def test_robustness_is_that_of_the_plain_definition_and_has_the_sign_of_the_verdict(seed):
    rng = random.Random(seed)
    lengths = [1, 2, 3, 6]
    sample, times = timed_sample(rng, {"x": [-2.5, 0.5, 1.25, 3.0, 7.5], "c": [0, 1]}, lengths)
    names = [parse(text).name for text in ("x > 1", "abs(x) <= 2", "x == 3", "c")]
    xs, cs = sample.measures.numbers("x"), sample.row("c")
    rows = xs - 1, 2 - abs(xs), -abs(xs - 3), np.where(cs, np.inf, -np.inf)
    for _ in range(40):
        formula = randomly.formula(rng, rng.randint(2, 7), (*names,), randomly.WHOLE_LOGIC, 0.5)
        result = check(formula, sample).whole
        assert (result.robustness is None) == (not formula.comparisons)
        for index, found in enumerate(result.robustness or ()):
            margins = {n: row[sample.columns(index)] for n, row in zip(names, rows, strict=True)}
            assert found == plain_robustness(formula, margins, times[index]), formula
            assert found == 0 or (found > 0) == (result.verdict(index) == "satisfied")


@pytest.mark.parametrize("text", ["F[3,200] x > 0", "H[0,150s] x > 0", "x > -2 U[70,210] x > 2"])
def test_robustness_over_wide_windows(text):
    rng = random.Random(0)
    numbers = [rng.gauss(0, 1) for _ in range(999)]
    sample, times = timed_sample(rng, {"x": numbers}, [300, 1, 100, 230])
    for steps in 0, 99, 220:
        formula = parse(f"F[{steps},{steps}]({text})")
        for index, found in enumerate(check(formula, sample).whole.robustness):
            xs = sample.measures.numbers("x")[sample.columns(index)]
            margins = {name: xs - name.right for name in formula.atoms}
            assert found == plain_robustness(formula, margins, times[index])


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("F[0,1] x > 5", 2),
        ("let high = x > 5\nX high", 2),
        ("G x > 0", None),
        ("G(on -> x > 1)", 2),
        ("x > 0 | on", "Infinity"),
        ("F[9,9] x > 0", "-Infinity"),
        ("1 / (x - 3) < 1", "-Infinity"),
        ("F x > 100", "Infinity"),
        ("F[3,3] x >= x", 0),
        ('mode == "eco" & x != 1', 2),
    ],
)
def test_robustness_in_json_with_lost_infinite_and_undefined_numbers(run, write, spec, expected):
    write("traces/t.csv", "x,on,mode\n3,1,eco\n7,1,eco\nNaN,0,eco\ninf,0,eco\n")
    write("spec.ltl", spec)
    (trace,) = json.loads(run("check spec.ltl --json").out)["results"][0]["traces"]
    assert trace["robustness"] == expected


@pytest.mark.parametrize("seed", range(4))
def test_explanations_follow_true_values_and_their_flips_change_the_verdict(seed):
    rng = random.Random(seed)
    sample, times = timed_sample(rng, {"a": [0, 1], "b": [0, 1]}, [1, 2, 2, 2, 3, 4])
    for _ in range(20):
        formula = randomly.formula(
            rng, rng.randint(2, 6), randomly.ATOMS, randomly.WHOLE_LOGIC, 0.5
        )
        result = check(formula, sample).whole
        for index, trace in enumerate(sample):
            why, own = result.explain(index), times[index]
            verdict = reference.holds(formula, trace.steps, 0, own)
            for (part, step), (operand, at) in pairwise(why.path):
                assert operand in part.args
                assert (
                    at == step
                    or at in reference.window(part, len(own), step, own)
                    or (operand is part.args[0] and part.op in (Op.UNTIL_WITHIN, Op.SINCE_WITHIN))
                )
            changing = (
                flips
                for flips, steps in reference.estimates(trace, sample.atoms, Uncertainty(8))
                if reference.holds(formula, steps, 0, own) != verdict
            )
            assert (why.flips and len(why.flips)) == next(changing, None), (formula, trace)
            flipped = [set(step) for step in trace.steps]
            for name, step in why.flips or ():
                flipped[step] ^= {name}
            assert not why.flips or reference.holds(formula, flipped, 0, own) != verdict


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        ("G(a -> F[0,2] b)", "`F[0,2] b` fails at step 1, as `b` never holds from step 1 to 3"),
        ("G[1,3] x < 8", "at step 0, as `x < 8` is false at step 2, where x is 8.5"),
        ("F[2s,4s] a", "as no step lies in its window"),
        ("G(b -> O[0,5s] a)", "as `a` never holds from step 3 to 4"),
        ("G(b -> (x < 8 S a))", "at step 4, as `x < 8` is false at step 2, where x is 8.5"),
        ("!a U[2,9] b", "fails at step 0, as `a` is true at step 1"),
        ("Y a", "as there is no previous step"),
    ],
)
def test_an_explanation_names_the_steps_of_the_window(write, text, ending):
    write("traces/t.csv", "time,a,b,x\n0,0,0,1\n1,1,0,2\n5,0,0,8.5\n6,0,0,3\n11,0,1,3\n")
    assert check(text).whole.explain(0).sentence.endswith(ending)


def test_too_large_a_search_for_flips_is_never_taken_for_an_answer(run, write):
    write("traces/t.csv", "time,a,b\n" + "".join(f"{n * n},1,0\n" for n in range(6000)))
    # The rule looks back, since a missed deadline is explained without flips.
    command = "check 'G(a -> O[0,9s] b)'"
    assert "the search for flips got too large" in run(f"{command} --explain").out
    outcome = run(f"{command} --flips 1")
    assert outcome.code == 3 and "narrow --uncertain" in outcome.out
    assert run(f"{command} --uncertain b:0-99").code == 1


def test_a_trigger_counts_only_inside_the_window_of_its_rule():
    sample = Sample.of(unlabelled=["a,b;-;-", "-;-;a", "-;?a,b;-"])
    traces = check("G[0,1](a -> b)", sample).whole.traces
    assert [trace.vacuous for trace in traces] == [False, True, False]


def test_distance_on_traces_with_bounds_and_comparisons():
    frame = pl.DataFrame({"case": list("ppqqrrss"), "x": [1, 7, 7, 1, 1, None, 1, 1]})
    found = distance("F[1,1] x > 5", "F O x > 5", traces=frame)
    assert (found.both, found.only_left, found.only_right, found.neither) == (1, 0, 1, 1)


@pytest.mark.parametrize("digits", [0, 1, 3, 9])
@pytest.mark.parametrize("largest", [10, 10**5])
def test_decimal_times_are_counted_exactly(digits, largest):
    rng = random.Random(digits)
    ticks = sorted(rng.sample(range(largest * 10**digits), 10))
    # The finest digits first show far down the column.
    ticks = [-(10**digits)] * 300 + ticks
    frame = pl.DataFrame({"time": [tick / 10**digits for tick in ticks], "a": True})
    found, per_second = read_traces(frame).measures.instants()
    assert [Fraction(int(tick), per_second) for tick in found] == [
        Fraction(tick, 10**digits) for tick in ticks
    ]


def test_times_whose_sum_overflows_64_bits():
    times = [0, 1, 4 * 10**18]
    frame = pl.DataFrame({"case": [*"pppqqqrrr"], "time": times * 3, "x": [2, 3, 9] * 3})
    for text, expected in {"F[1s,5s] x > 2": 1, "F[2s,inf] O[0,9s] x < 4": -5}.items():
        result = check(text, frame).whole
        assert (result.satisfied, result.robustness) == (3 * (expected > 0), (expected,) * 3)


def test_edits_under_bounds_and_the_past_are_the_fewest():
    rng = random.Random(0)
    words = ["a", "ba", "cab", "bb"]
    rows = [(word, event) for word in words for event in word]
    sample = read_traces(pl.DataFrame(rows, ["case", "event"], orient="row"))

    def one_edit_from(word):
        cuts = product(range(len(word) + 1), (0, 1), ["", *"abc"])
        return {word[:at] + new + word[at + gone :] for at, gone, new in cuts} - {""}

    for _ in range(40):
        formula = randomly.formula(rng, rng.randint(2, 5), operators=randomly.WHOLE_LOGIC)
        result = check(formula, sample).whole
        for index, word in enumerate(words):
            verdict, edits = reference.holds(formula, word), result.explain(index).edits
            nearer = {word}
            for _ in range(min(len(edits) - 1, 2) if edits else 2):
                nearer = nearer.union(*map(one_edit_from, nearer))
            assert all(reference.holds(formula, other) == verdict for other in nearer), formula
            for kind, at, event in map(astuple, reversed(edits or ())):
                new = "" if kind == "delete" else event
                word = word[:at] + new + word[at + (kind != "insert") :]
            assert not edits or reference.holds(formula, word) != verdict, formula
