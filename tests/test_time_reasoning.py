"""Exact reasoning about bounds and the past, beside brute force."""

from collections import Counter
from fractions import Fraction
from random import Random

import pytest

from ltlkit import (
    Candidate,
    InputError,
    LimitError,
    Op,
    Sample,
    distance,
    equivalent,
    generate,
    parse,
    satisfiable,
    simplify,
)
from ltlkit.automata.decide import same
from ltlkit.automata.dfa import Dfa
from ltlkit.generation import rulewise
from ltlkit.session.readable import readable
from ltlkit.session.referee import Entry, Referee
from ltlkit.session.setup import build_problem
from tests import randomly, reference

LONGEST = 4
TRACES = [t for n in range(1, LONGEST + 1) for t in reference.all_traces(randomly.ATOMS, n)]


def random_formula(rng, most=6):
    return randomly.formula(rng, rng.randint(2, most), operators=randomly.WHOLE_LOGIC)


def assert_is_a_shortest_trace(witness, formula):
    shortest = next((len(t) for t in TRACES if reference.holds(formula, t)), None)
    if witness is not None:
        assert reference.holds(formula, witness), formula
    assert shortest == (len(witness) if witness and len(witness) <= LONGEST else None), formula


def test_witnesses_are_right_and_shortest():
    rng = Random(1)
    for _ in range(150):
        left, right = random_formula(rng), random_formula(rng)
        if rng.random() < 0.6:
            left, right = Op.ALWAYS(left), Op.ALWAYS(right)
        result = equivalent(left, right)
        assert_is_a_shortest_trace(result.only_left, left & ~right)
        assert_is_a_shortest_trace(result.only_right, right & ~left)


def test_counts_are_exact():
    rng = Random(2)
    for _ in range(100):
        formula = rng.choice([Op.ALWAYS, Op.EVENTUALLY, Op.NOT])(random_formula(rng))
        length = rng.randint(1, LONGEST)
        traces = reference.all_traces(randomly.ATOMS, length)
        expected = sum(reference.holds(formula, trace) for trace in traces)
        assert Dfa(formula, randomly.ATOMS, length).count(length) == expected, formula


def test_a_simplified_formula_has_the_same_value_at_every_step():
    rng, shrunk = Random(3), 0
    for _ in range(80):
        formula = random_formula(rng, 8)
        simple = simplify(formula)
        assert simple.tree_size <= formula.tree_size
        shrunk += simple is not formula
        for _ in range(30 if simple is not formula else 0):
            steps = randomly.steps(rng, rng.randint(1, 9), density=rng.random())
            for at in range(len(steps)):
                assert reference.holds(simple, steps, at) == reference.holds(formula, steps, at)
    assert shrunk > 20


def test_the_first_step_has_no_past_but_later_ones_do():
    assert same(parse("Y a"), parse("false"))
    assert same(parse("Y a"), parse("false"), at_every_step=True) is False
    assert simplify("F Y a") is parse("F Y a")
    assert equivalent("G(b -> O a)", "!b W a")


def test_a_readable_formula_keeps_its_meaning():
    rng, changed = Random(4), 0
    _, _, problem = build_problem(Sample.of("a,b", "-"), {})
    referee = Referee(problem, "tree_size", any_operator=True)
    for _ in range(40):
        formula = random_formula(rng) & Op.ALWAYS(random_formula(rng))
        entry = Entry(Candidate(formula), formula.tree_size, Fraction(0))
        clear = readable(entry, referee, problem).candidate.formula
        changed += clear is not formula
        assert_is_a_shortest_trace(None, Op.XOR(clear, formula))
    assert changed > 3


def test_wide_bounds_are_decided_or_unknown():
    result = equivalent("G(a -> F[0,150] b)", "G(a -> F[0,151] b)")
    assert (result.relation, len(result.witness)) == ("stronger", 152)
    assert equivalent("G(a -> O[0,60] b)", "G(a -> O[0,20] O[0,40] b)")
    huge = 10**17
    assert satisfiable(f"X G(a -> F[2,{huge}] b) & F Y a").witness == (("a",), ())
    with pytest.raises(LimitError, match="the bounds span over"):
        equivalent(f"F[0,{huge}] a", "F a")
    assert simplify(f"F[0,{huge}] !!a") is parse(f"F[0,{huge}] a")
    assert distance(f"F[0,{huge}] a", "F a").disagreement == 0


@pytest.mark.parametrize("command", [satisfiable, simplify, generate])
def test_a_bound_in_time_is_refused_by_name(command):
    with pytest.raises(InputError, match=r"the bound \[0,2s\] is in time"):
        command("G(a -> F[0,2s] b)")


@pytest.mark.parametrize("how", ["counting", "by rule", "walking"])
def test_generated_traces_have_the_right_labels(how, monkeypatch):
    if how == "walking":
        monkeypatch.setattr(rulewise, "_MOST_BRANCHES", 0)
        monkeypatch.setattr("ltlkit.generation.walks._MOST_MOVES", 40)
    rules = parse("G(a -> F[1,3] b)"), parse("G(b -> (!c S[0,4] a))"), parse("F(c & Y b)")
    spec = rules[0] & rules[1] & rules[2]
    sample = generate(spec, count=40, length="5-12", near_miss=how != "counting", seed=1)
    assert sample.atoms == ("a", "b", "c")
    for trace in sample:
        broken = sum(not reference.holds(rule, trace.steps) for rule in rules)
        assert (broken == 0) == trace.label
        assert how == "counting" or broken <= 1


def test_a_window_with_too_many_states_is_drawn_by_a_walk(monkeypatch):
    monkeypatch.setattr("ltlkit.generation.generate._MOST_BRANCHES_WITH_BOUNDS", 100)
    monkeypatch.setattr(rulewise, "_MOST_BRANCHES", 100)
    monkeypatch.setattr("ltlkit.generation.walks._MOST_MOVES", 40)
    formula = parse("G(a -> F[20,30] b)")
    sample = generate(formula, count=6, length=50)
    assert [reference.holds(formula, trace.steps) for trace in sample] == [True] * 3 + [False] * 3


def test_the_draw_is_uniform_with_the_past():
    formula = parse("G(a -> Y b)")
    sample = generate(formula, count=4000, length=2, seed=1)
    counts = Counter(trace.steps for trace in sample if trace.label)
    assert len(counts) == sum(reference.holds(formula, t) for t in reference.all_traces("ab", 2))
    assert max(counts.values()) < 1.3 * min(counts.values())


def test_a_deadline_takes_a_state_for_each_step_and_not_for_each_set_of_steps():
    assert len(Dfa(parse("G(a -> F[0,40] b)"), "ab", 100).accepting) < 100


def test_events_leave_room_for_one_activity_a_step():
    assert satisfiable("F(a & b)")
    assert not satisfiable("F(a & b)", events=True)
    assert satisfiable("a & X(!a & !b) & F b", events=True).witness == (("a",), (), ("b",))
    assert not equivalent("G(a -> F b)", "G(a -> X F b)")
    assert equivalent("G(a -> F b)", "G(a -> X F b)", events=True)
