"""Specs with more rules than one automaton can hold."""

import random

import pytest
from oxidd.util import DDMemoryError

from ltlkit import equivalent, parse, satisfiable
from ltlkit.automata import compare
from ltlkit.logic.formula import conjunction
from tests import randomly, reference

DECLARE = (
    "G({} -> F {})",
    "!{1} W {0}",
    "G({} -> X {})",
    "F {} -> F {}",
    "G({} -> WX G !{})",
    "G({0} -> X(!{0} U {1}))",
)


def declare_rules(rng, count, activities):
    """Constraints whose first activity comes earlier in the process than their second."""
    rules = {}
    while len(rules) < count:
        first, second = sorted(rng.sample(range(activities), 2))
        rules[parse(rng.choice(DECLARE).format(f"e{first}", f"e{second}"))] = None
    return list(rules)


def holds(formula, witness):
    return reference.holds(formula, list(map(set, witness)), loop=witness.loop)


@pytest.mark.parametrize("seed", range(40))
def test_rule_by_rule_equals_all_at_once(seed, monkeypatch):
    rng = random.Random(seed)
    flags = {"events": seed % 2 == 0, "infinite": seed % 5 == 0}
    atoms, operators = ("a", "b", "c"), randomly.DEFAULT_OPERATORS
    rules = [randomly.formula(rng, rng.randint(3, 6), atoms, operators) for _ in range(4)]
    left, right = conjunction(rules[:3]), conjunction(rules[1:])
    plain, plain_alone = equivalent(left, right, **flags), satisfiable(left, **flags)

    def too_large(*_, **__):
        raise DDMemoryError

    monkeypatch.setattr(compare, "_FEW_RULES", 0)
    monkeypatch.setattr(compare, "Finder", too_large)
    found, alone = equivalent(left, right, **flags), satisfiable(left, **flags)
    for goal, ours, theirs in (
        (left & ~right, found.only_left, plain.only_left),
        (right & ~left, found.only_right, plain.only_right),
        (left, alone.witness, plain_alone.witness),
        (~left, alone.counterexample, plain_alone.counterexample),
    ):
        assert (ours is None) == (theirs is None)
        if ours:
            assert holds(goal, ours) and (flags["infinite"] or len(ours) == len(theirs))
            assert not flags["events"] or max(map(len, ours)) <= 1


@pytest.mark.parametrize(("count", "events"), [(100, False), (50, True)])
def test_a_model_is_compared_with_itself_less_a_rule(count, events):
    rules = declare_rules(random.Random(1), count, 40)
    last = parse("G(e39 -> WX G !e39)")
    whole, rest = conjunction([*rules, last]), conjunction(rules)
    found = equivalent(whole, rest, events=events)
    assert found.relation == "stronger" and holds(rest & ~last, found.only_right)
    implied = parse("F e3 -> F e3 | F e7")
    assert equivalent(whole, whole & implied, events=events)
