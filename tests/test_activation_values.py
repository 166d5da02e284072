"""`activation(x)` in `check`, against its plain definition and against the monitor."""

from fractions import Fraction
from random import Random

import polars as pl
import pytest

from ltlkit import InputError, Monitor, Op, atom, check, parse, read_traces
from ltlkit.logic.comparisons import Carried, Column, Comparison
from tests import randomly, reference
from tests.test_machine_data import SHAPES

A, B = atom("a"), atom("b")
READING = {"case": "case", "time": "t"}
VALUES = {
    "n": [2, 3, 4],
    "user": ["ann", "bob", "cy"],
    "due": ["2024-01-30", "2024-02-01", "2025-01-01"],
}


def differs(column):
    return atom(Comparison(Column(column), "!=", Carried("activation", Column(column))))


def random_log(rng, *, lost):
    """Make cases of several activations each, with equal times and, if `lost`, empty cells."""
    rows = []
    for case in range(6):
        for time in sorted(rng.choices(range(5), k=rng.randint(1, 6))):
            cells = {"a": [0, 1], "b": [0, 1], **VALUES}
            row = {name: rng.choice(own * 3 + [None] * lost) for name, own in cells.items()}
            rows.append({"case": f"c{case}", "t": time + 10, **row})
    return rows


def failing(result):
    """List the case and the step of each exception."""
    sample, flags = result.sample, result._steps.failed
    return sorted(
        (sample.ids[at], int(step))
        for at in range(len(sample))
        for step in flags[sample.columns(at)].nonzero()[0]
    )


def steps_of(violations):
    return sorted((one.trace, one.step) for one in violations)


@pytest.mark.parametrize("shape", SHAPES)
def test_check_compares_a_goal_with_each_activation(shape):
    rng = Random(shape)
    for column in VALUES:
        rows, bound = random_log(rng, lost=0), randomly.bound(rng, rng.random() < 0.5)
        join, expected = rng.choice([Op.AND, Op.OR]), []
        plain = SHAPES[shape](join(B, atom("differs")), bound)
        for case in sorted({row["case"] for row in rows}):
            own = [row for row in rows if row["case"] == case]
            for at, start in enumerate(own):
                truths = (row | {"differs": row[column] != start[column]} for row in own)
                steps = [{name for name in plain.atoms if row[name]} for row in truths]
                if not reference.holds(plain, steps, at, [Fraction(row["t"]) for row in own]):
                    expected.append((case, at))
        rule = Op.ALWAYS(SHAPES[shape](join(B, differs(column)), bound))
        result = check(rule, read_traces(pl.DataFrame(rows), **READING)).whole
        assert failing(result) == expected, rule
        assert parse(str(result.formula)) is rule


@pytest.mark.parametrize("shape", SHAPES)
def test_check_and_the_monitor_agree_with_lost_values_and_open_ends(shape):
    rng = Random(shape)
    for column in rng.sample(list(VALUES), 2):
        frame = pl.DataFrame(random_log(rng, lost=1))
        goal = rng.choice([Op.AND, Op.OR])(rng.choice([B, Op.PREVIOUS(B)]), differs(column))
        rule = Op.ALWAYS(Op.IMPLIES(A, SHAPES[shape](goal, randomly.bound(rng, False))))
        monitor, sample = Monitor(rule, **READING), read_traces(frame, **READING)
        so_far = [*monitor.feed(frame)]
        assert failing(check(rule, sample, unfinished=True).whole) == steps_of(so_far), rule
        assert failing(check(rule, sample).whole) == steps_of([*so_far, *monitor.close()]), rule


def test_a_goal_that_may_still_come_is_pending_and_no_flip_is_offered():
    frame = pl.DataFrame({"a": [1, 0], "b": [0, 1], "n": [5, 5]})
    rule = Op.ALWAYS(Op.IMPLIES(A, Op.EVENTUALLY(B & differs("n"))))
    for unfinished, verdict in (False, "violated"), (True, "pending"):
        result = check(rule, read_traces(frame), unfinished=unfinished).whole
        why = result.explain(0)
        assert (result.verdict(0), result.activations) == (verdict, 1)
        assert "`F(b & n != activation(n))` is false at step 0" in why.sentence
        assert why.flips is None and why.flips_unknown


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        (differs("n"), {}, "needs a temporal operator"),
        (Op.UNTIL(differs("n"), A), {}, "only in the goal"),
        (Op.WEAK_UNTIL(A, differs("n")), {}, "only in the goal"),
        (Op.EVENTUALLY(differs("n") & Op.NEXT(A)), {}, "looks ahead"),
        (Op.EVENTUALLY(differs("n")), {"flips": 1}, "--flips"),
    ],
)
def test_other_places_are_refused(rule, options, message):
    with pytest.raises(InputError, match=message):
        check(rule, read_traces(pl.DataFrame({"a": [1, 0], "n": [5, 6]})), **options)
