"""`learn` uses the attributes of an event log where they explain exceptions, and nowhere else."""

import operator
import random

import numpy as np
import polars as pl
import pytest

import ltlkit
from ltlkit.rules.proposers.conditions import Conditions
from ltlkit.session.setup import build_problem
from ltlkit.traces.attributes import Attribute

LARGE_ORDERS = "G((order & amount > 1000) -> F audit)"
EU_ORDERS = "G((order & region == 'eu') -> F vat)"
FOUR_EYES = "G(approve -> user != latest(user, order))"


def orders(cases=300, *, skipped=0.0, is_labelled=False, lost=0.0):
    """Make a log that keeps the three rules, but for a share of audits that are `skipped`."""
    rng, rows = random.Random(1), []
    for case in range(cases):
        amount, region = rng.randrange(2000), rng.choice(["eu", "us", "uk"])
        is_skipped = amount > 1000 and rng.random() < skipped
        events = ["order", "approve"]
        events += ["audit"] * (not is_skipped if amount > 1000 else rng.random() < 0.3)
        events += ["vat"] * (region == "eu" or rng.random() < 0.3)
        users = [f"u{n}" for n in rng.sample(range(6), 2)] + rng.choices(["u0", "u1", "u2"], k=2)
        for event, user in zip(events, users, strict=False):
            row = {"case": case, "activity": event, "region": region}
            row["user"] = None if rng.random() < lost else user
            row["amount"] = amount if event == "order" and rng.random() >= lost else None
            row |= {"weight": rng.random(), "colour": rng.choice(["red", "blue", "green"])}
            rows.append(row | ({"label": not is_skipped} if is_labelled else {}))
    return pl.DataFrame(rows)


def read(frame, folder):
    frame.write_csv(folder / "log.csv")
    return ltlkit.read_traces(folder / "log.csv")


def about_attributes(result):
    return {str(rule.formula) for rule in result.rules if rule.formula.comparisons}


def test_planted_rules_are_found_and_no_others_and_the_saved_spec_passes(tmp_path):
    log = read(orders(), tmp_path)
    result = ltlkit.learn(log)
    assert about_attributes(result) == {LARGE_ORDERS, EU_ORDERS, FOUR_EYES}
    result.spec.write(tmp_path / "spec.ltl")
    assert ltlkit.check(ltlkit.read_spec(tmp_path / "spec.ltl"), log)


def test_irrelevant_attributes_change_nothing(tmp_path):
    bare = ltlkit.learn(read(orders().select("case", "activity"), tmp_path))
    full = ltlkit.learn(read(orders().select("case", "activity", "weight", "colour"), tmp_path))
    assert full.problem.attributes
    assert full.spec.rules == bare.spec.rules


def test_a_rule_that_empty_cells_leave_undecided_is_left_out(tmp_path):
    log = read(orders(lost=0.03), tmp_path)
    result = ltlkit.learn(log)
    assert about_attributes(result) == {EU_ORDERS}
    assert ltlkit.check(result.spec, log)


@pytest.mark.parametrize("flags", [{"noisy": True}, {"confidence": 0.9}])
def test_a_rule_with_exceptions_is_found_if_a_flag_allows_them(tmp_path, flags):
    assert LARGE_ORDERS in about_attributes(
        ltlkit.learn(read(orders(skipped=0.04, lost=0.03), tmp_path), **flags)
    )


def test_attributes_explain_labels_that_events_do_not(tmp_path):
    result = ltlkit.learn(read(orders(skipped=0.5, is_labelled=True), tmp_path))
    assert str(result.formula) == LARGE_ORDERS
    assert not result.misclassified


def test_identifiers_dates_and_free_text_are_left_out(tmp_path):
    case = pl.col("case")
    frame = orders(120).with_columns(
        invoice=case + 5000,
        customerId=case * 7919 % 11,
        token="t" + case.cast(str),
        due="2024-03-0" + (case % 9 + 1).cast(str),
        remark="please call me back about item " + (case % 3).cast(str),
    )
    log = read(frame, tmp_path)
    names = {attribute.name for attribute in build_problem(log, {})[2].attributes}
    assert names == {"region", "user", "amount", "weight", "colour"}
    assert not build_problem(log, {"declare": True})[2].attributes


@pytest.mark.parametrize("is_a_quantity", [True, False])
def test_running_sums_agree_with_plain_ones(is_a_quantity):
    rng = np.random.default_rng(0)
    values, rows = np.sort(rng.integers(-30, 30, 100) / 2), rng.random((100, 3))
    conditions = Conditions.on(Attribute("x", (), is_a_quantity=is_a_quantity), values)
    tests = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
    tests |= {"==": operator.eq, "!=": operator.ne}
    pairs = zip(conditions.comparators, conditions.numbers, strict=True)
    plain = [rows[tests[comparator](values, number)].sum(axis=0) for comparator, number in pairs]
    assert np.allclose(conditions.sums(rows), plain)
