"""Values from other steps in the monitor's back end, against their plain definitions."""

from fractions import Fraction
from math import isnan, nan
from random import Random

import numpy as np
import pytest

from ltlkit import Op, atom
from ltlkit.logic.comparisons import Carried, Column, Comparison
from ltlkit.monitoring.machine.machine import Machine
from ltlkit.monitoring.machine.program import compile_program
from tests import randomly, reference
from tests.test_machine import random_rows, run

A, B, X = atom("a"), atom("b"), Column("x")


def failing_steps(formula, cells, times, x):
    machine = Machine(compile_program([formula], ()))
    steps = run(machine, cells, times, numbers={"x": np.array(x, float)}).findings.steps.tolist()
    steps += machine.close(np.array([0])).findings.steps.tolist()
    assert machine.cells_in_use == 0
    return sorted(steps)


def test_prev_latest_and_count_follow_their_definitions():
    rng = Random(0)
    for _ in range(30):
        cells, times = random_rows(rng, 12)
        x, latest, count = rng.choices([0, 1, 2, nan], [3, 3, 3, 1], k=12), None, 0
        values = {"prev": [None, *x[:-1]], "latest": [], "count": []}
        for cell, reading in zip(cells[0], x, strict=True):
            latest = {1: reading, 0: latest, -1: nan}[cell]
            count += nan if cell < 0 else cell
            values["latest"].append(latest)
            values["count"].append(count)
        for term in Carried("prev", X), Carried("latest", X, A), Carried("count", None, A):
            own = enumerate(values[term.function])
            fails = [step for step, one in own if one is None or (not isnan(one) and one < 1)]
            assert failing_steps(atom(Comparison(term, ">=", 1.0)), cells, times, x) == fails


SHAPES = {
    "next": lambda goal, bound: Op.NEXT(goal),
    "weak previous": lambda goal, bound: Op.WEAK_PREVIOUS(goal),
    "within": lambda goal, bound: Op.EVENTUALLY_WITHIN(goal, bound=bound),
    "never": lambda goal, bound: Op.ALWAYS_WITHIN(~goal, bound=bound),
    "until": lambda goal, bound: Op.UNTIL_WITHIN(~A, goal, bound=bound),
    "since": lambda goal, bound: Op.SINCE_WITHIN(~A, goal, bound=bound),
    "not once": lambda goal, bound: ~Op.ONCE_WITHIN(goal, bound=bound),
    "alternate": lambda goal, bound: Op.NEXT(Op.UNTIL(~A, goal)),
    "alternate before": lambda goal, bound: Op.PREVIOUS(Op.SINCE(~A, goal)),
    "from the next": lambda goal, bound: Op.NEXT(Op.ALWAYS(goal)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_goal_is_compared_with_each_activation_of_its_own(shape):
    rng = Random(shape)
    for _ in range(25):
        cells, times = random_rows(rng, 10)
        cells, x = cells.clip(0), rng.choices([0, 1, 2], k=10)
        bound, join = randomly.bound(rng, rng.random() < 0.5), rng.choice([Op.AND, Op.OR])
        above = atom(Comparison(X, ">", Carried("activation", X)))
        plain, fails = SHAPES[shape](join(B, atom("above")), bound), []
        for at in range(10):
            truths = zip(cells[0], cells[1], np.array(x) > x[at], strict=True)
            steps = [
                {n for n, on in zip(("a", "b", "above"), one, strict=True) if on} for one in truths
            ]
            if not reference.holds(plain, steps, at, [Fraction(int(time), 2) for time in times]):
                fails.append(at)
        assert failing_steps(SHAPES[shape](join(B, above), bound), cells, times, x) == fails, plain
