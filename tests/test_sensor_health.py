"""The rules about one sensor and about the clock, as learned from a long run."""

import numpy as np
import pytest

from ltlkit import Sample, parse
from ltlkit.rules.numbers.health import sensor_rules
from ltlkit.semantics.kleene import values
from ltlkit.traces.readings import Readings

STEPS, DAY = 4000, 500


def run_of(x, seconds=None, lengths=None):
    clock = "no times" if seconds is None else ((np.asarray(seconds) * 1e6).astype(int), 10**6)
    lengths = np.array(lengths or [len(x)])
    ids, labels = tuple(map(str, range(len(lengths)))), (None,) * len(lengths)
    cells = np.zeros((0, len(x)), np.int8)
    return Sample((), ids, labels, lengths, cells, measures=Readings({"x": x}, clock))


def learned(*arguments, **keywords):
    return {rule.name: rule.formula for rule in sensor_rules(run_of(*arguments, **keywords), ["x"])}


def exceptions(rule, *arguments):
    return np.flatnonzero(values(rule.args[0], run_of(*arguments))[0] == 0).tolist()


def cycle(seed):
    rng = np.random.default_rng(seed)
    wave = np.sin(2 * np.pi * (np.arange(STEPS) / DAY + rng.random()))
    return (20 + 3 * wave + rng.normal(0, 0.05, STEPS)).round(2)


def minutes(seed=0):
    return 60.0 * np.arange(STEPS) + np.random.default_rng(seed).integers(0, 3, STEPS)


@pytest.mark.parametrize("seed", range(5))
def test_the_rules_hold_on_a_later_run_whose_level_has_moved(seed):
    rules = learned(cycle(seed), minutes(seed))
    assert list(rules) == ["x_range", "x_jump", "x_not_stuck", "no_gap"]
    for rule in rules.values():
        assert parse(str(rule)) is rule
        assert not exceptions(rule, cycle(seed + 10) + 0.5, minutes(seed + 10))


def test_the_faults_of_the_recording_are_exceptions():
    x, seconds = cycle(0), minutes()
    x[0], x[700], x[1500:1504] = 0, 900, (40, 70, 60, 30)
    x[2000:2150] = x[2000]
    seconds[3000:] += 3600
    rules = learned(x, seconds)
    assert rules["x_range"] is learned(cycle(0))["x_range"]
    assert exceptions(rules["x_range"], x) == [0, 700, 1500, 1501, 1502, 1503]
    assert exceptions(rules["x_jump"], x) == [1, 700, 701, *range(1500, 1505), 2150]
    assert 2149 in (stuck := exceptions(rules["x_not_stuck"], x)) and 2000 < stuck[0] < 2030
    assert exceptions(rules["no_gap"], x, seconds) == [2999]


def test_a_signal_may_rest_at_a_value_but_not_at_another():
    x = (cycle(0) - 20).clip(0)
    rule = learned(x)["x_not_stuck"]
    assert str(rule).startswith("G(x != 0 -> ") and not exceptions(rule, np.zeros(STEPS))
    assert exceptions(rule, np.ones(100))


def test_a_trend_has_no_range():
    assert list(learned(cycle(0) + np.arange(STEPS) / 100)) == ["x_jump", "x_not_stuck"]


def test_the_step_from_one_run_to_the_next_is_no_jump_and_no_gap():
    x, seconds = cycle(0) + np.arange(STEPS) // DAY % 2 * 5, minutes()
    seconds += np.arange(STEPS) // DAY * 1e5
    apart, whole = learned(x, seconds, lengths=[DAY] * 8), learned(cycle(0), minutes())
    assert (apart["x_jump"], apart["no_gap"]) == (whole["x_jump"], whole["no_gap"])


@pytest.mark.parametrize("period", [4e-4, 0.02, 86_400])
def test_a_gap_shows_at_any_rate(period):
    seconds = np.arange(STEPS) * period
    rule = learned(cycle(0), seconds)["no_gap"]
    seconds[100:] += 5 * period
    assert parse(str(rule)) is rule and exceptions(rule, cycle(0), seconds) == [99]


@pytest.mark.parametrize("seed", range(10))
def test_independent_numbers_give_no_rule(seed):
    rng = np.random.default_rng(seed)
    for steps in 150, STEPS:
        for x in rng.normal(size=steps), rng.standard_cauchy(steps), rng.poisson(2, steps) * 1.0:
            assert not learned(x)


@pytest.mark.parametrize("x", [np.zeros(500), np.full(500, np.nan), cycle(0)[:50], np.ones(1)])
def test_a_column_that_says_nothing_gives_no_rule(x):
    assert not learned(x)


def test_lost_and_huge_readings_do_no_harm():
    x = cycle(0)
    x[::7], x[100], x[200:202] = np.nan, np.inf, (1.7e308, -1.7e308)
    assert learned(x)["x_range"] is learned(cycle(0))["x_range"]
    for rule in learned((cycle(0) - 20) * 5e307).values():
        assert parse(str(rule)) is rule
