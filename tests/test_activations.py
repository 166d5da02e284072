"""Activations and exceptions, against plain loops over the steps."""

import json
from random import Random

import pytest

import ltlkit
from ltlkit import Op, Sample, atom, check, parse
from ltlkit.checking.activations import ActivationFinder
from ltlkit.logic.catalogue import built_in_templates
from ltlkit.logic.constraints import Constraint
from tests import randomly, reference

ATOMS = ("a", "b", "c")
OPERATORS = tuple(op for op in Op if op is not Op.ATOM)


def random_sample(rng):
    traces = [randomly.steps(rng, n, ATOMS, density=0.4) for n in (1, 2, 3, 4, 5, 6, 7)]
    return Sample.of(traces, atoms=ATOMS)


def counts(spec, sample, **options):
    rule = check(spec, sample, **options).results[0]
    return rule.activations, rule.exceptions


def test_an_implication_is_activated_wherever_its_trigger_holds():
    rng = Random(0)
    for _ in range(80):
        trigger, then = (randomly.formula(rng, rng.randint(1, 4), ATOMS, OPERATORS) for _ in "ab")
        sample, activated, failed = random_sample(rng), [], []
        for trace in sample:
            for step in range(len(trace)):
                activated.append(reference.holds(trigger, trace.steps, step))
                failed.append(activated[-1] and not reference.holds(then, trace.steps, step))
        found = ActivationFinder(sample).of(Op.ALWAYS(Op.IMPLIES(trigger, then)))
        assert (found.activated.tolist(), found.failed.tolist()) == (activated, failed)
        assert (found.count, found.exceptions) == (sum(activated), sum(failed))


@pytest.mark.parametrize("unfinished", [False, True])
def test_a_trace_violates_a_rule_just_if_it_has_an_exception(unfinished):
    rng, letters = Random(1), list(map(atom, ATOMS))
    rules = [one.fill_in_order(*letters[: len(one.holes)]) for one in built_in_templates()]
    rules += [Constraint(f"{kind}Succession", ("a", "b")).formula for kind in ("", "Chain ")]
    rules += [randomly.formula(rng, rng.randint(1, 7), ATOMS, OPERATORS) for _ in range(40)]
    for rule in rules:
        checked = check(rule, random_sample(rng), unfinished=unfinished).whole
        found = ActivationFinder(checked.sample).of(rule)
        assert not ((found.failed | found.pending) & ~found.activated).any()
        for index in range(len(checked.sample)):
            steps = checked.sample.columns(index)
            verdict = "pending" if found.pending[steps].any() else "satisfied"
            verdict = "violated" if found.failed[steps].any() else verdict
            assert verdict == checked.verdict(index), rule


@pytest.mark.parametrize(
    ("rule", "activations", "exceptions"),
    [
        ("G !a", 6, 2),
        ("G(!a | X b)", 2, 1),
        ("!b W a", 3, 1),
        ("!b & G(X b -> a)", 3, 2),
        ("(!b W a) & G(b -> WX(!b W a))", 3, 2),
        ("F a -> F b", 2, 0),
        ("G(a -> F b) & (!b W a)", 5, 2),
        ("F G b", 1, 1),
    ],
)
def test_each_kind_of_rule(rule, activations, exceptions):
    assert counts(rule, Sample.of(["b;a;b;-;b;a"])) == (activations, exceptions)


def test_only_what_is_certain_counts():
    assert counts("G(a -> X b)", Sample.of(["?a;a;?b;a;a"]), unfinished=True) == (3, 1)


def test_a_step_of_a_lasso_counts_once_whichever_pass_it_fails_in():
    assert counts("G(b -> Y a)", Sample.of(["a;b;-::1"])) == (1, 1)


def test_a_rule_that_is_never_activated_has_no_confidence():
    assert check("G(a -> b)", Sample.of(["b"], atoms="ab")).results[0].confidence is None


def test_one_long_run_is_reported_by_its_activations(run, write):
    write("run.csv", "a,b\n" + "1,0\n0,1\n" * 199 + "1,0\n0,0\n")
    assert "violated  199 of 200" in run("check 'G(a -> X b)' run.csv").out
    (rule,) = json.loads(run("check 'G(a -> X b)' run.csv --json").out)["results"]
    assert [rule[key] for key in ("violated", "activations", "exceptions")] == [1, 200, 1]
    assert rule["confidence"] == 0.995


def test_a_learned_rule_counts_the_traces_that_should_satisfy_it():
    sample = Sample.of(["a;b;a;b", "b;a;b"], ["a;-"])
    (rule,) = ltlkit.learn(sample, from_spec=parse("G(a -> X b)")).to_json()["rules"]
    assert [rule[key] for key in ("activations", "exceptions", "confidence")] == [3, 0, 1]
