import math
from collections import Counter
from itertools import pairwise, product
from pathlib import Path
from random import Random

import numpy as np
import pytest

from ltlkit import InputError, check, generate, parse, read_traces, satisfiable
from ltlkit.generation import rulewise
from tests import randomly, reference


def content(sample):
    return sorted((t.label, [sorted(step) for step in t.steps], sorted(t.unknown)) for t in sample)


def test_labels_are_right_and_balanced():
    rng = Random(0)
    for _ in range(40):
        formula = randomly.formula(rng, rng.randint(1, 8))
        if satisfiable(formula) and satisfiable(~formula):
            sample = generate(formula, count=10, length="1-6", atoms="a,b,c")
            assert sample.labels == (True,) * 5 + (False,) * 5
            assert all(reference.holds(formula, trace.steps) == trace.label for trace in sample)


@pytest.mark.parametrize("persistence", [0.5, 0.8])
@pytest.mark.parametrize("label", [True, False])
def test_the_distribution_passes_a_chi_squared_test(persistence, label):
    def weight(steps):
        changes = sum(len(now ^ later) for now, later in pairwise(steps))
        return ((1 - persistence) / persistence) ** changes

    formula = parse("G(a -> F b) & !b")
    sample = generate(formula, count=12_000, length=3, persistence=persistence)
    seen = Counter(trace.steps for trace in sample if trace.label == label)
    traces = [t for t in reference.all_traces("ab", 3) if reference.holds(formula, t) == label]
    total = sum(map(weight, traces))
    expected = {tuple(map(frozenset, t)): 6000 * weight(t) / total for t in traces}
    statistic = sum((seen[trace] - mean) ** 2 / mean for trace, mean in expected.items())
    assert statistic < len(traces) + 4 * math.sqrt(2 * len(traces))


def test_a_rare_class_needs_no_rejection():
    sample = generate("G a", count=20, length=200)
    assert sample.lengths.tolist() == [200] * 20
    true_steps = [sum("a" in step for step in trace.steps) for trace in sample]
    assert true_steps[:10] == [200] * 10
    assert max(true_steps[10:]) < 200


def test_noise_stays_within_its_bounds():
    def sample(**noise):
        return generate("a U b", count=200, seed=3, **noise)

    clean = sample()
    changed = sample(flips=2, uncertain="b:1-3").cells != clean.cells
    assert set(np.add.reduceat(changed[1], clean.starts, dtype=int)) == {0, 1, 2}
    assert not changed[0].any()
    assert set(clean.step_numbers()[changed[1]]) == {1, 2, 3}
    assert len(check("a U b", sample(mislabel=0.05)).unexpected) == 10
    assert 0.07 < (sample(drop=0.1).cells == -1).mean() < 0.13


def test_a_seed_repeats():
    first, again, other = (generate("F a", flips=1, seed=seed) for seed in (1, 1, 2))
    assert content(first) == content(again) != content(other)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("G X a", {}, "no positive trace: the formula is unsatisfiable"),
        ("a | !a", {}, "no negative trace: the formula is valid"),
        ("X X X a", {"length": "1-3"}, "no positive trace of 1 to 3 steps; the shortest has 4"),
        ("a", {"length": "0"}, "--length"),
        ("a", {"length": "9-5"}, "--length"),
        ("a", {"drop": 2}, "--drop"),
        ("a", {"count": 1}, "--count"),
        ("a", {"uncertain": "a:50"}, "outside every trace"),
    ],
)
def test_an_impossible_request_says_why(formula, options, message):
    with pytest.raises(InputError, match=message):
        generate(formula, **options)


@pytest.mark.parametrize("name", ["out.trace", "out.json", "out"])
def test_what_is_written_reads_back(run, name):
    outcome = run(f"""generate '"é (1)" U b' --count 12 --drop 0.2 -o {name}""")
    steps = sum(len(trace.steps) for trace in read_traces(name))
    assert outcome.code == 0
    assert outcome.out == f"wrote 6 positive, 6 negative traces ({steps} steps) to {name}\n"
    assert content(read_traces(name)) == content(generate('"é (1)" U b', count=12, drop=0.2))


def test_a_folder_is_replaced_only_on_request_and_only_if_it_holds_traces(run):
    run("generate a --count 6 -o out")
    refused = run("generate a --count 4 -o out")
    assert refused.code == 2
    assert "out: holds traces already; give --force" in refused.err
    assert content(read_traces("out")) == content(generate("a", count=6))
    assert run("generate a --count 4 -o out --force").code == 0
    assert content(read_traces("out")) == content(generate("a", count=4))
    Path("out/notes.txt").write_text("mine")
    refused = run("generate a -o out --force")
    assert refused.code == 2
    assert "holds other files than traces: out/notes.txt" in refused.err
    assert Path("out/notes.txt").read_text() == "mine"
    assert content(read_traces("out")) == content(generate("a", count=4))
    assert sorted(path.name for path in Path().iterdir()) == ["out"]


@pytest.fixture(params=["counting", "walking"])
def either_method(request, monkeypatch):
    if request.param == "walking":
        monkeypatch.setattr(rulewise, "_MOST_BRANCHES", 0)


def broken_rules(rules, steps):
    return tuple(n for n, rule in enumerate(rules) if not reference.holds(rule, steps))


def event_traces(atoms, length):
    return product([{name} for name in atoms], repeat=length)


@pytest.mark.parametrize("events", [False, True])
def test_near_misses_break_each_rule_that_can_be_broken_alone(either_method, monkeypatch, events):
    monkeypatch.setattr("ltlkit.generation.walks._MOST_MOVES", 40)
    rng, drawn = Random(1), 0
    every_trace = list((event_traces if events else reference.all_traces)("abc", 3))
    options = {"count": 12, "length": 3, "atoms": "a,b,c", "near_miss": True, "events": events}
    for _ in range(30):
        rules = [randomly.formula(rng, rng.randint(2, 5)) for _ in range(3)]
        spec = "\n".join(map(str, rules))
        kinds = {broken_rules(rules, steps) for steps in every_trace}
        alone = {kind for kind in kinds if len(kind) == 1}
        if () not in kinds or not alone:
            with pytest.raises(InputError, match="there is no"):
                generate(spec, **options)
            continue
        drawn += 1
        seen = Counter((t.label, broken_rules(rules, t.steps)) for t in generate(spec, **options))
        assert seen == {(True, ()): 6} | {(False, kind): 6 // len(alone) for kind in alone}
    assert drawn >= 8


@pytest.mark.parametrize(("events", "persistence"), [(False, 0.5), (False, 0.7), (True, 0.6)])
def test_near_misses_pass_a_chi_squared_test(either_method, events, persistence):
    def weight(steps):
        changes = sum(len(now ^ later) for now, later in pairwise(steps))
        return ((1 - persistence) / persistence) ** changes

    rules = [parse("G(a <-> X b)"), parse("F a")]
    atoms, length = ("abc", 4) if events else ("ab", 3)
    options = {"atoms": list(atoms), "length": length, "events": events, "persistence": persistence}
    sample = generate(rules[0] & rules[1], count=4000, near_miss=True, **options)
    seen = Counter(trace.steps for trace in sample)
    every_trace = list((event_traces if events else reference.all_traces)(atoms, length))
    expected = {}
    for kind, count in ((), 2000), ((0,), 1000), ((1,), 1000):
        traces = [steps for steps in every_trace if broken_rules(rules, steps) == kind]
        total = sum(map(weight, traces))
        expected |= {tuple(map(frozenset, t)): count * weight(t) / total for t in traces}
    assert set(seen) <= set(expected)
    statistic = sum((seen[trace] - mean) ** 2 / mean for trace, mean in expected.items())
    assert statistic < len(expected) + 4 * math.sqrt(2 * len(expected))


def test_a_rulebook_too_large_to_count_on_has_near_misses_with_the_same_lengths():
    rules = [parse(f"G(a{n} -> F b{n})") for n in range(20)]
    spec = "\n".join(map(str, rules))
    sample = generate(spec, count=80, length="3-6", near_miss=True, events=True)
    seen = Counter(broken_rules(rules, trace.steps) for trace in sample)
    assert seen == {(): 40} | {(n,): 2 for n in range(20)}
    assert sorted(sample.lengths[:40]) == sorted(sample.lengths[40:])


def test_a_rule_without_a_near_miss_is_named(run, write):
    write("rules.ltl", "always: G a\nonce: F a\nlate: X X X b -> c\n")
    outcome = run("generate rules.ltl --near-miss --length 2-3 -o out.trace")
    assert outcome.code == 0
    assert "no near miss for `once`" in outcome.err
    assert "no near miss for `late`" in outcome.err
    assert "`always`" not in outcome.err


@pytest.mark.parametrize("flips", [0, 1])
def test_an_event_log_has_one_event_a_step_whatever_its_faults(flips):
    def words(**noise):
        sample = generate("G(a -> F b)", atoms="c", length="1-5", events=True, **noise)
        assert sample.events
        assert (sample.cells.sum(axis=0) == 1).all()
        return ["".join(min(step) for step in trace.steps) for trace in sample]

    def within_one_fault_at_b(word):
        cuts = [(word[:at], word[at + 1 :]) for at, event in enumerate(word) if event == "b"]
        return {word} | {x + new + y for x, y in cuts for new in ("", "a", "c", "bb")}

    pairs = list(zip(words(), words(flips=flips, uncertain="b"), strict=True))
    assert all(noisy in within_one_fault_at_b(clean) for clean, noisy in pairs)
    growth = {len(noisy) - len(clean) for clean, noisy in pairs if noisy != clean}
    assert growth == ({-1, 0, 1} if flips else set())
