"""The monitor's back end, against the evaluation of whole traces on every prefix."""

import pickle
from random import Random

import numpy as np
import pytest

from ltlkit import Op, Sample, parse
from ltlkit.checking.activations import ActivationFinder
from ltlkit.monitoring.machine.machine import Machine
from ltlkit.monitoring.machine.nodes import TICKS_PER_SECOND
from ltlkit.monitoring.machine.program import compile_program
from ltlkit.traces.readings import Readings
from tests import randomly

HALF_A_SECOND = TICKS_PER_SECOND // 2


def sample_of(cells, times, lengths, numbers=None, **fields):
    ids, readings = tuple(map(str, range(len(lengths)))), Readings(numbers or {}, (times, 2))
    labels = (None,) * len(ids)
    return Sample(("a", "b"), ids, labels, np.array(lengths), cells, measures=readings, **fields)


def first_failures(formula, cells, times, numbers=None):
    """Give (step, the last step of the shortest prefix that settles it), and those at the end."""
    count, rule = len(times), Op.ALWAYS(formula)
    whole = sample_of(cells, times, [count], numbers)
    columns = np.concatenate([np.arange(length) for length in range(1, count + 1)])
    prefixes = sample_of(
        cells[:, columns],
        times[columns],
        range(1, count + 1),
        {name: values[columns] for name, values in (numbers or {}).items()},
        unfinished=True,
    )
    failed = ActivationFinder(prefixes).of(rule).failed
    found = {}
    for last, start in enumerate(prefixes.starts):
        for step in np.flatnonzero(failed[start : start + last + 1]).tolist():
            found.setdefault(step, last)
    at_the_end = np.flatnonzero(ActivationFinder(whole).of(rule).failed).tolist()
    return sorted(found.items()), [step for step in at_the_end if step not in found]


def inputs_for(program, cells, numbers=None):
    columns = dict(zip("ab", np.where(cells < 0, np.nan, cells), strict=True)) | (numbers or {})
    rows = [columns[one.name] for one in program.inputs]
    return np.array(rows, float).reshape(len(rows), cells.shape[1])


def run(machine, cells, times, cases=0, numbers=None):
    cases = np.broadcast_to(cases, len(times)).astype(np.int64)
    inputs = inputs_for(machine.program, cells, numbers)
    return machine.run(cases, np.asarray(times) * HALF_A_SECOND, inputs)


def random_rows(rng, count):
    weights = [rng.choice([1, 5]), rng.choice([1, 5]), rng.choice([0, 0.5])]
    cells = np.array([rng.choices([0, 1, -1], weights, k=count) for _ in "ab"], np.int8)
    return cells, np.cumsum(rng.choices([0, 1, 1, 2, 4], k=count))


def pairs(findings):
    return sorted(zip(findings.steps.tolist(), findings.detected.tolist(), strict=True))


def assert_agrees(formula, cells, times, numbers=None):
    machine = Machine(compile_program([formula], ()))
    settled, at_the_end = first_failures(formula, cells, times, numbers)
    assert pairs(run(machine, cells, times, numbers=numbers).findings) == settled, formula
    assert machine.close(np.array([0])).findings.steps.tolist() == at_the_end, formula
    assert machine.cells_in_use == 0, formula


@pytest.mark.parametrize("seed", range(3))
def test_each_failure_is_found_at_the_first_prefix_that_settles_it(seed):
    rng = Random(seed)
    for _ in range(100):
        formula = randomly.formula(
            rng, rng.randint(2, 11), operators=randomly.WHOLE_LOGIC, timed=0.4
        )
        assert_agrees(formula, *random_rows(rng, rng.randint(1, 24)))


@pytest.mark.parametrize(
    "text",
    [
        "x / y > 1",
        "diff(x, 2) * y <= abs(-x)",
        "!(diff(diff(x)) + a != min(x, y, 1))",
        "F[0,2] max(x, y) - x >= diff(y)",
    ],
)
def test_arithmetic_agrees_with_lost_and_undefined_readings(text):
    rng = Random(0)
    values = [0, 1, 2, -1.5, np.nan, np.inf]
    for _ in range(10):
        numbers = {name: np.array(rng.choices(values, k=15)) for name in "xy"}
        assert_agrees(parse(text), *random_rows(rng, 15), numbers)


def test_cases_batches_and_pickling_change_nothing():
    rng = Random(0)
    for _ in range(30):
        formulas = [
            randomly.formula(rng, 7, operators=randomly.WHOLE_LOGIC, timed=0.4) for _ in "123"
        ]
        program, (cells, times) = compile_program(formulas, ()), random_rows(rng, 90)
        cases = np.array(rng.choices(range(3), k=90))
        machine, found = Machine(program, has_one_clock=False), []
        for part in np.split(np.arange(90), sorted(rng.sample(range(90), 4))):
            found += zip(
                *run(machine, cells[:, part], times[part], cases[part]).findings[1:5], strict=True
            )
            machine = pickle.loads(pickle.dumps(machine))
        alone = []
        for case in range(3):
            own = run(Machine(program), cells[:, cases == case], times[cases == case], case)
            alone += zip(*own.findings[1:5], strict=True)
        assert sorted(found) == sorted(alone)


def test_another_case_passes_a_deadline_and_ends_an_idle_case():
    program = compile_program([parse("a -> F[0,2s] b"), parse("a -> F b")], ())
    machine = Machine(program, idle=5 * TICKS_PER_SECOND)
    cells = np.array([[1, 0, 0, 0, 0], [0, 0, 0, 0, 0]])
    news = run(machine, cells, [0, 4, 5, 10, 11], [0, 1, 1, 1, 1])
    assert (news.findings.rows.tolist(), news.findings.demands.tolist()) == ([2, 4], [0, 1])
    assert news.closed.tolist() == [0]


def test_a_row_can_end_its_case_and_one_that_goes_back_in_time_is_skipped():
    machine = Machine(compile_program([parse("a -> F b")], (), closed_by=parse("a & Y a")))
    news = run(machine, np.array([[1, 0, 1, 1], [0, 1, 0, 0]]), [5, 4, 6, 7])
    assert (news.skipped, news.closed.tolist()) == ([1], [0])
    assert (news.findings.steps.tolist(), machine.steps[0]) == ([0, 1], 1)


@pytest.mark.parametrize(
    "text",
    [
        "!Y true -> F G a",
        "!Y true -> G F !a",
        "!Y true -> F(G a & G !b)",
        "!Y true -> (F b) U !a",
        "a -> F[0,20](a & F[3,20] b)",
        "O[10,100000] a | H[5,inf] F b",
        "!a -> F[0,100000] b",
    ],
)
def test_memory_does_not_grow_with_the_stream(text):
    machine, used = Machine(compile_program([parse(text)], ())), []
    for start in 0, 1000:
        run(machine, np.array([[1], [0]]).repeat(1000, axis=1), np.arange(start, start + 1000))
        used.append(machine.cells_in_use)
    assert used[1] <= used[0] + 20
