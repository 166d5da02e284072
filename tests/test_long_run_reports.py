"""What is said about one recording: its exceptions, its length, its columns and its rules."""

import logging
import random

import pytest

import ltlkit
from ltlkit.logic.english import in_english
from ltlkit.report.learn import facts
from ltlkit.rules.long_runs.wording import joined


def written(tmp_path, header, rows):
    path = tmp_path / "run.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def echo(tmp_path, steps, wrong=()):
    """Write a run in which ack repeats req a step later, but for the wrong steps."""
    chance = random.Random(1)
    req = [int(chance.random() < 0.3) for _ in range(steps + 1)]
    rows = [(req[step + 1], req[step] ^ (step in wrong)) for step in range(steps)]
    return written(tmp_path, "req,ack", rows)


@pytest.mark.parametrize(
    "options", [{}, {"template": "G(?a:atom -> X ?b:atom)", "confidence": 0.9}]
)
def test_a_long_run_has_exceptions_and_no_loss(tmp_path, options):
    sample = ltlkit.read_traces(echo(tmp_path, 2000, wrong=range(50, 2000, 67)))
    result = ltlkit.learn(sample, **options)
    rows = dict(facts(result))
    failed = sum(rule.exceptions for rule in result.rules)
    assert failed > 0
    assert rows["exceptions"].startswith(f"{failed} in ")
    assert not {"loss", "do not fit"} & rows.keys()
    assert result.to_json()["loss"] == 1
    assert not any("too short" in warning for warning in result.warnings)


def test_one_short_run_is_too_short_to_tell(tmp_path):
    result = ltlkit.learn(ltlkit.read_traces(echo(tmp_path, 20)))
    assert any("20 steps is too short to tell" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("values", "is_hinted"),
    [
        ([40 + abs(step % 40 - 20) for step in range(120)], False),
        ([step // 30 for step in range(120)], True),
        ([step % 3 + 5 for step in range(120)], True),
        ([mode for mode in "abacbcab" for _ in range(15)], False),
        ([name for name in "abcd" for _ in range(30)], True),
        (random.Random(0).choices("abc", k=120), True),
    ],
)
def test_a_drifting_reading_is_not_taken_for_a_case(tmp_path, caplog, values, is_hinted):
    with caplog.at_level(logging.INFO, "ltlkit"):
        ltlkit.read_traces(written(tmp_path, "on,level", [(1, value) for value in values]))
    assert ("if level names several" in caplog.text) == is_hinted


def test_a_deadline_beyond_the_end_of_unfinished_traces_is_not_offered(tmp_path):
    cases = [("order", "pack", "ship"), ("order", "pack", "ship"), ("order", "cancel")] * 4
    rows = [(number, event) for number, events in enumerate(cases) for event in events]
    sample = ltlkit.read_traces(written(tmp_path, "case,event", rows), unfinished=True)
    result = ltlkit.learn(sample, template="G(?a:atom -> F[0,?n] ?b:atom)")
    pairs = {frozenset(rule.formula.atoms) for rule in result.rules}
    assert {"pack", "ship"} in pairs
    assert {"pack", "cancel"} not in pairs


@pytest.mark.parametrize(
    ("formula", "sentence"),
    [
        ("G(!a -> X !b)", "Whenever a is false, b is false at the next step."),
        ("G !(a & b)", "There is no step at which a and b hold together."),
        ("G(a -> F[5min,5min] b)", "Whenever a holds, b holds exactly 5min later."),
    ],
)
def test_rules_about_switches_read_plainly(formula, sentence):
    assert in_english(ltlkit.parse(formula)) == sentence


@pytest.mark.parametrize(
    ("found", "said"),
    [
        ("G(a -> X(b W (b & !a)))", "G(a -> X b)"),
        ("G(!a -> X(!b W (!b & a)))", "G(!a -> X !b)"),
        ("G(a -> X(b W (b & a)))", "G(a -> X(b W (b & a)))"),
        ("G(a -> X(b W !a))", "G(a -> X(b W !a))"),
    ],
)
def test_a_register_is_not_worded_as_a_wait(found, said):
    assert joined([ltlkit.parse(found)]) == [ltlkit.parse(said)]
    assert ltlkit.equivalent(ltlkit.parse(found), ltlkit.parse(said))
