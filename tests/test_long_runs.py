"""Mining a few long runs: the counts against plain loops, and planted rules end to end."""

import numpy as np
import pytest

import ltlkit
from ltlkit import Sample, parse
from ltlkit.checking.activations import ActivationFinder
from ltlkit.rules.long_runs.conditions import conditions_of
from ltlkit.rules.long_runs.counts import TrueCounts
from ltlkit.rules.long_runs.patterns import Span, length_of, pattern_of
from ltlkit.rules.long_runs.recording import GAP, Recording
from ltlkit.rules.long_runs.search import Search
from ltlkit.rules.long_runs.wording import Wording

STEPS = 6000


def runs_of(columns, lengths=None, **fields):
    cells = np.array(list(columns.values()), np.int8)
    lengths = np.array(lengths or [cells.shape[1]])
    ids = tuple(map(str, range(len(lengths))))
    return Sample(tuple(columns), ids, (None,) * len(ids), lengths, cells, **fields)


def recording_of(sample):
    return Recording(sample, conditions_of(sample, ()))


def ago(signal, steps=1):
    return np.append(np.zeros(steps, bool), signal[: len(signal) - steps])


def flipped(columns, rates, rng):
    return {
        name: one ^ (rng.random(len(one)) < rates.get(name, 0)) for name, one in columns.items()
    }


def formulas(result):
    return {rule.formula for rule in result.rules}


def random_pattern(rng):
    while True:
        starts, steps = rng.integers(0, 4, 3).tolist(), rng.integers(1, 4, 3).tolist()
        spans = [Span(a, a + n, int(rng.integers(6))) for a, n in zip(starts, steps, strict=True)]
        if pattern := pattern_of(spans[: rng.integers(1, 4)]):
            return pattern


def differing_cells(sample, pattern):
    """For each place of a pattern inside one run, list the (row, column, value) that differ."""
    for start, length in zip(sample.starts, sample.lengths, strict=True):
        for at in range(start, start + length - length_of(pattern) + 1):
            wanted = [
                (span.condition, at + step, span.literal % 2)
                for span in pattern
                for step in range(span.start, span.stop)
            ]
            yield [cell for cell in wanted if sample.cells[cell[:2]] != cell[2]]


@pytest.mark.parametrize("seed", range(25))
def test_occurrences_and_near_misses_equal_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    columns = {name: rng.choice([0, 1, -1], 90, p=[0.48, 0.48, 0.04]) for name in "abc"}
    sample, pattern = runs_of(columns, [40, 50]), random_pattern(rng)
    recording, places = recording_of(sample), list(differing_cells(sample, pattern))
    assert recording.occurrences(pattern).sum() == places.count([])
    assert TrueCounts(recording, {}).count(pattern) == places.count([])
    near = recording.near_misses(pattern)
    columns_of_steps = near.steps - GAP * (1 + (near.steps >= GAP + 40))
    one_flip = [one[0][:2] for one in places if len(one) == 1 and sample.cells[one[0][:2]] >= 0]
    assert sorted(zip(near.conditions, columns_of_steps, strict=True)) == sorted(one_flip)


def test_the_search_counts_as_a_plain_loop_does():
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 600)) < 0.5
    sample = runs_of({"a": a, "b": b, "c": ago(a & b) | (rng.random(600) < 0.3)}, [230, 370])
    found = Search(recording_of(sample)).rare_patterns()
    assert (Span(0, 1, 1), Span(0, 1, 3), Span(1, 2, 4)) in [rare.pattern for rare in found]
    for rare in found[:8]:
        assert rare.seen == list(differing_cells(sample, rare.pattern)).count([])


@pytest.mark.parametrize("seed", range(40))
def test_a_rule_fails_just_where_its_pattern_occurs(seed):
    rng = np.random.default_rng(seed)
    sample = runs_of({name: rng.random(60) < 0.6 for name in "abc"}, unfinished=True)
    recording, pattern = recording_of(sample), random_pattern(rng)
    rule = Wording(recording.conditions, ()).rule(pattern)
    failed = ActivationFinder(sample).of(rule).failed
    assert failed.tolist() == recording.occurrences(pattern).tolist(), rule


def test_subtracting_the_noise_gives_the_clean_count():
    rng = np.random.default_rng(0)
    a = rng.random(100_000) < 0.3
    clean, rates = {"a": a, "b": ago(a) | (rng.random(len(a)) < 0.2)}, {"a": 0.02, "b": 0.05}
    counts = TrueCounts(recording_of(runs_of(flipped(clean, rates, rng))), rates)
    for pattern in (Span(0, 1, 1), Span(1, 2, 2)), (Span(0, 1, 0), Span(1, 4, 2)):
        true = recording_of(runs_of(clean)).occurrences(pattern).sum()
        assert counts.count(pattern) == pytest.approx(true, abs=250)


def controller(rng):
    """Give signals that obey `CONTROLLER`, and are otherwise random."""
    a, b, stop = rng.random((3, STEPS)) < [[0.15], [0.5], [0.2]]
    asked = np.flatnonzero(a)
    answer = rng.random(STEPS + 3) < 0.05
    answer[asked + rng.integers(1, 4, len(asked))] = True
    latched = np.zeros(STEPS, bool)
    for step in range(1, STEPS):
        latched[step] = (latched[step - 1] or a[step - 1]) and not stop[step]
    free = rng.random((2, STEPS)) < 0.3
    outputs = {"both": ago(a & b, 2) | free[0], "answer": answer[:STEPS], "on": latched | free[1]}
    return {"a": a, "b": b, "stop": stop} | outputs


CONTROLLER = {
    parse("G((a & b) -> X X both)"),
    parse("G(a -> F[1,3] answer)"),
    parse("G(a -> X(on W stop))"),
}


@pytest.mark.parametrize("rate", [0, 0.01])
def test_the_rules_and_the_noise_of_one_run_are_found(rate):
    rng = np.random.default_rng(1)
    columns = controller(rng)
    result = ltlkit.learn(runs_of(flipped(columns, dict.fromkeys(columns, rate), rng)))
    assert formulas(result) == CONTROLLER
    assert result.spec.unfinished
    found = list(result.noise.cells.values()) if result.noise else [0]
    assert found == pytest.approx([rate] * len(found), rel=0.5)


def test_a_flaky_sensor_is_named_and_inputs_get_no_rule():
    rng = np.random.default_rng(2)
    run = runs_of(flipped(controller(rng), {"on": 0.05}, rng))
    result = ltlkit.learn(run, outputs="on")
    assert formulas(result) == {parse("G(a -> X(on W stop))")}
    assert {name for name, rate in result.noise.cells.items() if rate} == {"on"}


def test_a_tendency_is_no_rule_unless_a_confidence_allows_it():
    rng = np.random.default_rng(3)
    a = rng.random(STEPS) < 0.4
    run = runs_of({"a": a, "b": ago(a & (rng.random(STEPS) < 0.7)) | (rng.random(STEPS) < 0.4)})
    assert ltlkit.learn(run).status == "unknown"
    assert parse("G(a -> X b)") in formulas(ltlkit.learn(run, confidence=0.8))


def test_a_short_run_says_that_it_cannot_tell():
    rng = np.random.default_rng(4)
    result = ltlkit.learn(runs_of({name: rng.random(150) < 0.5 for name in "abc"}))
    assert result.status == "unknown"
    assert "too short" in result.reason


def test_a_threshold_is_round_and_a_duration_is_in_time(tmp_path):
    rng = np.random.default_rng(5)
    level = np.repeat(rng.uniform(20, 40, STEPS // 4), 4)[: STEPS // 2]
    is_high = np.all([ago(level > 30, steps) for steps in range(6)], axis=0)
    alarm = is_high | (rng.random(len(level)) < 0.2)
    rows = (f"{60 * n},{one:.2f},{int(alarm[n])}" for n, one in enumerate(level))
    (path := tmp_path / "tank.csv").write_text("\n".join(["time,level,alarm", *rows]))
    result = ltlkit.learn(path, outputs="alarm")
    assert formulas(result) == {parse("G(G[0,5min] level > 30 -> F[5min,5min] alarm)")}


def test_a_handful_of_flips_does_not_hide_a_rule():
    request = np.random.default_rng(6).random(1000) < 0.3
    answer = ago(request)
    answer[np.flatnonzero(answer)[[20, 90, 200]]] = False
    result = ltlkit.learn(runs_of({"req": request, "ack": answer}))
    assert formulas(result) == {parse("G(req -> X ack)"), parse("G(!req -> X !ack)")}
    assert sum(rule.exceptions for rule in result.rules) == 3
