"""Mining a log in which some cases deviate: `--confidence`, `--noisy`, and `--outputs`."""

import logging
from dataclasses import replace
from itertools import product
from random import Random

import pytest

import ltlkit
from benchmarks.process_models import Model, spoilt
from ltlkit import InputError, Sample, parse
from ltlkit.checking.activations import ActivationFinder
from ltlkit.logic.formula import conjunction
from ltlkit.session.setup import build_problem
from tests.reference import holds

LOG = Sample.of(unlabelled=["order;pay", "order;ship;pay"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"confidence": 0}, "--confidence must be a share above 0 and at most 1"),
        ({"confidence": 95}, "such as 0.95, not 95"),
        ({"confidence": float("nan")}, "not nan"),
        ({"confidence": 0.9, "noisy": True}, "--confidence says how often a rule may fail"),
        ({"confidence": 0.9, "max_loss": 0.1}, "--confidence does not go with --max-loss"),
        ({"confidence": 0.9, "learner": "likely"}, "or use rules"),
        ({"outputs": "pay,shp"}, "--outputs shp: .* no such atom or signal; did you mean .?ship"),
        ({"outputs": "pay", "template": "F ?a"}, "--outputs does not go with --template"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        ltlkit.learn(LOG, **options)


@pytest.mark.parametrize("options", [{"confidence": 0.9}, {"outputs": "a"}])
def test_options_of_mining_are_refused_beside_negative_traces(options):
    with pytest.raises(InputError, match="has negative ones; leave those out, or the flag"):
        ltlkit.learn(Sample.of(["a"], ["b"]), **options)


@pytest.fixture(autouse=True)
def few_near_misses(monkeypatch):
    monkeypatch.setattr("ltlkit.rules.log_objective._NEAR_MISSES", 1500)


def log_of(traces):
    return replace(Sample.of(unlabelled=[";".join(trace) for trace in traces]), events=True)


def mine(traces, **options):
    _, learner, problem = build_problem(log_of(traces), options)
    *_, last = learner.learn(problem)
    return [rule.formula for rule in last.rules]


def accepts(rules, trace):
    return holds(conjunction(rules), [{event} for event in trace])


PAID = parse("G(submit -> F pay)")
CLAIMS = [
    trace.split()
    for trace, count in {
        "submit check approve pay": 180,
        "submit approve pay": 80,
        "submit reject submit check approve pay": 26,
        "submit reject": 9,
        "draft": 5,
    }.items()
    for _ in range(count)
]


@pytest.mark.parametrize("options", [{"confidence": 0.95}, {"noisy": True}])
def test_a_rule_with_exceptions_comes_out_plainly_with_the_cases_that_break_it(options):
    log = log_of(CLAIMS)
    result = ltlkit.learn(log, **options)
    assert (result.rules[0].formula, result.rules[0].violated) == (PAID, 9)
    unpaid = {id for id, trace in zip(log.ids, CLAIMS, strict=True) if trace[-1] == "reject"}
    assert unpaid <= set(result.to_json()["misclassified"]) <= unpaid | set(log.ids[-5:])


def test_confidence_counts_activations_and_is_met_exactly():
    """The claims have 321 submissions, of which 312 are paid."""
    assert PAID in mine(CLAIMS, confidence=312 / 321)
    assert PAID not in mine(CLAIMS, confidence=313 / 321)
    rules = mine(CLAIMS, confidence=1)
    assert all(accepts(rules, trace) for trace in set(map(tuple, CLAIMS)))


def test_without_a_flag_every_case_fits_and_a_note_names_the_rule_left_out(caplog):
    with caplog.at_level(logging.INFO, "ltlkit"):
        rules = mine(CLAIMS)
    assert all(accepts(rules, trace) for trace in set(map(tuple, CLAIMS)))
    assert f"`{PAID}` is left out, as it fails in 9 of 321 activations; --confidence" in caplog.text


def test_a_rule_may_fail_in_most_cases_if_it_holds_in_most_activations():
    random = Random(0)
    rounds = [random.choices(["ab", "a", "c", "d"], [9, 1, 5, 5], k=20) for _ in range(60)]
    assert parse("G(a -> X b)") in mine(map("".join, rounds), confidence=0.85)


@pytest.mark.parametrize("options", [{"confidence": 0.9}, {"noisy": True}])
def test_each_rule_has_its_confidence_and_more_than_a_handful_of_activations(options):
    traces = spoilt(Model(0, activities=8).log(150), 0.2, Random(0))
    traces += [[*trace, "audit", "fine"] for trace in traces[:4]]
    finder, rules = ActivationFinder(log_of(traces)), mine(traces, **options)
    assert len(rules) > 3
    for found in map(finder.of, rules):
        assert found.count > 5
        assert found.confidence >= options.get("confidence", 0.8)


def test_lost_added_and_moved_events_hardly_change_what_the_rules_accept():
    model = Model(1, activities=10)
    rules = mine(spoilt(model.log(300), 0.2, Random(0)), noisy=True)
    assert sum(accepts(rules, model.trace()) for _ in range(50)) >= 48
    assert sum(accepts(rules, model.corrupted()) for _ in range(50)) <= 3


@pytest.mark.parametrize("seed", range(3))
def test_the_rules_of_a_rare_branch_do_not_depend_on_the_seed(seed):
    rules = mine(["abcz"] * 1000 + ["acbz"] * 1000 + ["abcpqz", "acbpqz"] * 2, seed=seed)
    assert not any(accepts(rules, trace) for trace in ["abcpz", "abcqz", "abcqpz", "abpqcz"])


def test_each_rule_can_be_met_by_the_outputs_whatever_the_inputs_do():
    rules = mine(CLAIMS, outputs="approve,pay")
    assert not accepts(rules, ["submit", "check", "pay"])
    answers = [], ["approve"], ["pay"], ["approve", "pay"]
    for rule, first, second in product(rules, ["check", "reject"], ["reject", "submit", "other"]):
        runs = ([first, *one, second, *other] for one, other in product(answers, repeat=2))
        assert any(accepts([rule], run) for run in runs)


def test_a_log_too_small_for_a_confidence_says_so():
    result = ltlkit.learn(log_of(["ab", "ac"]), confidence=0.9)
    assert result.status == "unknown"
    assert "holds in over 5 activations; add traces" in result.reason


def test_no_response_is_given_that_unfinished_cases_only_leave_pending():
    traces = ["abcd", "abd", "aed", "aecd"] * 20
    result = ltlkit.learn(replace(log_of(traces), unfinished=True))
    assert all(accepts([result.formula], trace) for trace in traces[:4])
