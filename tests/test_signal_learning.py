"""Learning thresholds and time bounds: each fast part against a plain one, then the whole."""

from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise, product
from random import Random

import numpy as np
import polars as pl
import pytest

from ltlkit import Problem, Sample, check, equivalent, learn, parse, read_spec, read_traces
from ltlkit.logic.formula import TRUE, Op, atom
from ltlkit.problem.cost import Prices, label_entropy
from ltlkit.rules.numbers.bounds import folded
from ltlkit.rules.numbers.envelopes import outliers, with_deadlines
from ltlkit.rules.numbers.focus import focus_on
from ltlkit.rules.numbers.literals import comparing
from ltlkit.rules.numbers.pairs import _meetings, _untils
from ltlkit.rules.numbers.round_numbers import Ruler, roundest, rulers_of
from ltlkit.rules.numbers.sweeps import least_columns, measure_separations, sweep_thresholds
from ltlkit.rules.numbers.tuner import Tuner
from ltlkit.rules.numbers.windows import _prices_of, window_tests
from ltlkit.rules.objective import Goal
from ltlkit.semantics.bits import Bits
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.readings import Readings
from tests.conftest import ROOT

THERMOSTAT = ROOT / "specs" / "thermostat"


def random_sample(seed, lengths=(1, 2, 5, 9), lost=0.0):
    """Sixteen traces with the atom `a` and the signal `x`, whose readings often repeat."""
    rng = Random(seed)
    traces = [rng.choices(["a", "-"], k=rng.choice(lengths)) for _ in range(16)]
    sample = Sample.of(traces[:8], traces[8:], atoms="a")
    x = [np.nan if rng.random() < lost else rng.randint(0, 9) for _ in range(sample.lengths.sum())]
    return replace(sample, measures=Readings({"x": np.array(x, float)}))


def goal_of(sample):
    is_positive = np.array(sample.labels)
    return Goal(label_entropy(8, 8), np.ones(16), is_positive, np.zeros(16, bool))


def misfit(rule, sample):
    return float(goal_of(sample).misfit_with(ViolationFinder(sample).violated(rule)))


def everything_in_focus(sample):
    return focus_on(sample, goal_of(sample), np.ones(16, bool), 8, np.random.default_rng(0))


@pytest.mark.parametrize(
    "shape",
    ["G(x > 1 -> F[0,2] a)", "a U x <= 1", "F G[0,1] x >= 1", "G(a -> O diff(x) < 1)", "x < 1"],
)
def test_the_tuned_threshold_is_as_good_as_any(shape):
    rule = parse(shape)
    (comparison,) = rule.comparisons

    def with_threshold(number):
        changed = comparing(comparison.left, comparison.comparator, number)
        return rule.replace({atom(comparison): changed})

    for seed in range(12):
        sample = random_sample(seed, lost=0.1 * (seed % 2))
        tuner = Tuner(Problem(sample))
        tuned = with_threshold(tuner.best_threshold(rule, comparison, goal_of(sample)))
        best = min(misfit(with_threshold(n + 0.5), sample) for n in range(-10, 10))
        assert misfit(tuned, sample) == pytest.approx(best), seed


def test_each_window_feature_gives_the_verdicts_of_its_test():
    sample = random_sample(0, lengths=(1, 3, 8, 12))
    bits, compared = Bits(sample), 0
    for tests in window_tests(sample, ("x",), of_shape=True):
        for kind, row in np.ndindex(len(tests.kinds), len(tests.windows)):
            feature = tests.feature(kind, row)
            for above in True, False:
                test = tests.test(kind, tests.bound(row), 2.5, above=above)
                assert bits.verdicts(test).tolist() == ((feature > 2.5) == above).tolist(), test
                compared += 1
    assert compared > 1000


def features_of(tests, kind):
    return np.array([tests.feature(kind, row) for row in range(len(tests.windows))], float)


def noise(seed, traces, positives):
    """Traces of up to 24 steps, with repeated and lost readings, and a table of misfits."""
    rng = np.random.default_rng(seed)
    lengths = rng.integers(20, 25, traces)
    x = rng.integers(0, 40, lengths.sum()) + np.where(rng.random(lengths.sum()) < 0.02, np.nan, 0)
    sample = replace(Sample.of([["a"] * n for n in lengths], []), measures=Readings({"x": x}))
    lost, caught = np.indices((positives + 1, traces - positives + 1), float)
    # Other traces have been rejected before, and some are out of focus.
    return sample, label_entropy(positives + 5, traces - positives + 9)(lost + 1, caught + 4)


@pytest.mark.parametrize("traces, positives", [(2, 1), (5, 0), (9, 4), (37, 26), (70, 3)])
def test_the_compiled_sweep_finds_the_best_test_in_each_direction(traces, positives):
    sample, table = noise(traces, traces, positives)
    for tests in window_tests(sample, ("x",), of_shape=True)[:3]:
        cuts = np.zeros((len(tests.kinds), 2, 4))
        sweep_thresholds(tests.sweep(), table, cuts)
        for kind, side in np.ndindex(cuts.shape[:2]):
            found = []
            for row, feature in enumerate(features_of(tests, kind)):
                for below, above in pairwise(np.unique(feature)):
                    rejected = (feature > below) == side
                    lost, caught = rejected[:positives].sum(), rejected[positives:].sum()
                    found.append([table[lost, caught], row, below, above])
            assert cuts[kind, side].tolist() == min(found)


def test_the_compiled_separations_are_those_of_the_features():
    sample, _ = noise(0, 21, 8)
    for tests in window_tests(sample, ("x",), of_shape=True)[:3]:
        found = np.zeros((len(tests.kinds), len(tests.windows)))
        measure_separations(tests.sweep(), 8, found)
        for kind, own in enumerate(found):
            features = features_of(tests, kind)
            with np.errstate(all="ignore"):
                apart = features[:, :8].mean(axis=1) - features[:, 8:].mean(axis=1)
                assert own == pytest.approx(np.nan_to_num(apart / features.std(axis=1)), abs=1e-9)


@pytest.mark.parametrize("count", [1, 4, 30])
def test_the_least_scores_are_those_of_a_stable_sort(count):
    scores = np.random.default_rng(0).integers(0, 6, (9, 20)).astype(float)
    assert np.array_equal(least_columns(scores, count), scores.argsort(kind="stable")[:, :count])


def test_window_tests_cost_the_same_in_arrays_as_one_by_one():
    terms, prices = window_tests(noise(0, 4, 2)[0], ("x",), of_shape=True), Prices(7)
    for place in 0, 1, 23, 24, -1:
        rows = np.array([np.full((len(t.kinds), 2), place % len(t.windows)) for t in terms])
        for (term, kind, side), price in np.ndenumerate(_prices_of(terms, rows, prices)):
            window = terms[term].bound(rows[term, kind, side])
            test = terms[term].test(kind, window, 1.5, above=side == 0)
            assert price == pytest.approx(prices(test)), test


def test_a_window_under_an_f_is_no_late_start():
    bounded, unbounded = (Prices(7)(parse(f"F(a & G{bound} b)")) for bound in ("[0,3]", ""))
    assert bounded < unbounded


def test_a_tuner_gives_the_same_rule_whatever_it_has_tuned_before():
    sample = random_sample(1, lengths=(5, 9, 12))
    rules = [parse(f"G(x > {n} -> F[{n % 2},{n}] a)") for n in (3, 6, 8)]
    goals = [replace(goal_of(sample), rejected=np.arange(16) % 4 == n) for n in range(5)]
    used = Tuner(Problem(sample))
    for rule, goal in product(rules, goals):
        assert used.tuned(rule, goal) is Tuner(Problem(sample)).tuned(rule, goal)


@pytest.mark.parametrize("seed", range(4))
def test_pairs_are_scored_as_the_checker_would(seed):
    focus = everything_in_focus(random_sample(seed, lengths=(1, 30, 64, 65, 70, 130)))
    literals = [parse(text) for text in ("a", "!a", "x > 8.5", "x < 0.5", "x > 0.5")]
    consequents = [op(literal) for op in (Op.NEXT, Op.ALWAYS, Op.ONCE) for literal in literals]
    bits = Bits(focus.sample)
    scored = [
        *_meetings(focus, bits, [TRUE, *literals], consequents, 6),
        *_untils(focus, bits, literals),
    ]
    assert len(scored) > 50
    for score, rule in scored:
        assert score == pytest.approx(misfit(rule, focus.sample)), rule


def test_numbers_are_rounded_within_their_room():
    assert [roundest(22.1, 23.5), roundest(-1, 2), roundest(0.0123, 0.0129)] == [23, 0, 0.0126]
    in_time = Ruler(True, Fraction(60), Fraction(86_400))
    assert in_time.roundest(Fraction(14_000), Fraction(14_500)) == 4 * 3600
    assert rulers_of(random_sample(0))[0].ladder == [1, 2, 3, 5, 8]


def drifting(seed, count, truth, off_by=0.0):
    """Draw traces with two signals and a pump, and label them by the truth."""
    rng = np.random.default_rng(seed)
    level, noise = 5 + rng.normal(0, 0.8, (2, count, 12)).cumsum(axis=2).round(2)
    pump = (rng.random(count * 12) < 0.25).astype(int)
    case = np.arange(count).repeat(12)
    table = pl.DataFrame(
        {"case": case, "level": level.ravel(), "noise": noise.ravel(), "pump": pump}
    )
    holds = np.array([one.verdict == "satisfied" for one in check(truth, table).whole.traces])
    errors = rng.uniform(-off_by, off_by, len(table))
    return table.with_columns(label=holds[case], level=pl.col("level") + errors)


def test_a_planted_threshold_and_deadline_come_back():
    truth = "G(level > 7.2 -> F[0,3] pump)"
    result = learn(drifting(0, 300, truth), signals="*")
    assert result.tree_size == 5
    assert check(result.spec, drifting(1, 500, truth)).balanced_accuracy > 0.98


def test_readings_may_be_off_by_their_tolerance():
    table = drifting(0, 200, "G(level < 8)", off_by=0.4)
    assert learn(table, signals="level", max_rules=1).loss > 0
    result = learn(read_traces(table, tolerance={"level": 0.4}), signals="level", max_loss=0)
    (comparison,) = result.formula.comparisons
    assert (result.loss, comparison.right) == (0, pytest.approx(8, abs=0.2))


def test_the_example_gives_a_spec_that_checks_the_raw_data(run):
    assert run(f"learn {THERMOSTAT}/readings.csv --signals '*' -o learned.ltl").code == 0
    assert equivalent(read_spec("learned.ltl"), read_spec(THERMOSTAT / "spec.ltl"))
    assert run(f"check learned.ltl {THERMOSTAT}/readings.csv").code == 0


def test_a_table_of_numbers_needs_no_flag(run, write):
    rows = (f"{case},{case % 2},{step + 10 * (case % 2)}" for case in range(30) for step in (2, 3))
    write("numbers.csv", "\n".join(["case,label,x", *rows]))
    outcome = run("learn numbers.csv --json")
    assert (outcome.json["learner"], outcome.json["loss"]) == ("rules", 0)
    assert "learning thresholds on x" in outcome.err


def test_few_traces_are_told_apart_by_the_widest_margin():
    rng = np.random.default_rng(0)

    def bumps(count):
        curves = rng.normal(0, 0.2, (count, 40)) + rng.normal(0, 3, (count, 1))
        curves[::2, 20:26] += 2
        case = np.arange(count).repeat(40)
        return pl.DataFrame({"case": case, "label": case % 2 == 0, "x": curves.ravel()})

    result = learn(bumps(16))
    assert "widest margins" in result.reason
    assert check(result.spec, bumps(200)).balanced_accuracy > 0.97


def test_noise_gets_no_vote():
    case = np.arange(400).repeat(10)
    x = np.random.default_rng(0).random(4000)
    result = learn(pl.DataFrame({"case": case, "label": case % 2 == 0, "x": x}))
    assert result.formula is None
    assert "no rule that was tried tells the classes apart" in result.reason


def test_among_few_traces_a_perfect_rule_with_an_atom_beats_a_vote(monkeypatch):
    # Chance gives so few traces a lead, and the deepest searches for patterns then take a minute.
    monkeypatch.setattr("ltlkit.runtime.isolation.IN_PROCESS", True)
    monkeypatch.setattr("ltlkit.rules.proposers.enumerated._MOST_SEARCHES", 1)
    truth = "G(level > 6 -> F[0,3] pump)"
    result = learn(drifting(1, 20, truth), signals="*")
    assert (result.loss, result.tree_size) == (0, 5)
    assert check(result.spec, drifting(9, 300, truth)).balanced_accuracy > 0.85


@pytest.mark.parametrize(
    ("rule", "shorter"),
    [
        ("G(b -> F[0,2] X X c)", "G(b -> F[2,4] c)"),
        ("X(X c | c)", "F[1,2] c"),
        ("F X X c", "F[2,inf] c"),
        ("WX c & WX WX c", "G[1,2] c"),
        *((same, same) for same in ("X c", "X F c", "X G[0,2] c", "X c & c", "c | F[2,3] c")),
    ],
)
def test_chains_of_next_become_bounds(rule, shorter):
    assert folded(parse(rule)) == parse(shorter)
    assert equivalent(rule, shorter)


def test_a_window_that_starts_late_is_learned_as_one():
    truth = "G(level > 6 -> F[2,4] pump)"
    (window,) = (
        part.bound
        for part in learn(drifting(0, 400, truth), signals="level").formula.subformulas()
        if part.bound
    )
    assert (window.low, window.high) == (2, 4)


def test_readings_near_the_largest_float_are_numbers_too(capfd):
    case = np.arange(40).repeat(2)
    x = np.where(case % 2, 1.7e308, -1.7e308) * np.random.default_rng(0).uniform(0.9, 1, 80)
    x[3] = np.inf
    table = pl.DataFrame({"case": case, "x": x})
    assert learn(table.with_columns(label=case % 2 == 1)).loss == 0
    assert learn(table.filter(pl.col("x").is_finite())).loss == 0
    assert "overflow" not in capfd.readouterr().err
    assert roundest(1.5e308, np.inf) == 1.6e308


def test_a_small_difference_among_equal_traces_is_no_outlier():
    x = np.tile([1.0, 5.0], 10)
    x[1], x[3] = 5.01, 50
    sample = read_traces(pl.DataFrame({"case": np.arange(10).repeat(2), "x": x}))
    assert np.flatnonzero(outliers(sample, ["x"], 3)).tolist() == [1]


def test_mining_writes_a_constant_plainly_and_no_deadline_that_luck_can_meet():
    constant = pl.DataFrame({"case": [0, 0, 1, 1], "vcc": 3.3})
    assert learn(constant).formula == parse("G(vcc == 3.3)")
    sample, twice = Sample.of([[*"a-a---------"]], [], atoms="a"), parse("F(a & X F a)")
    assert with_deadlines(twice, sample) == twice


@pytest.mark.parametrize("flag", ["--signals x", "--bounds"])
def test_negative_traces_alone_are_refused(run, write, flag):
    write("t.csv", "case,label,a,x\n1,0,1,2.5\n2,0,0,7.5\n")
    outcome = run(f"learn t.csv {flag}")
    assert (outcome.code, "there is no positive trace" in outcome.err) == (2, True)


def tickets(count=300):
    """Make a log in which a reply is on time if it comes within four hours."""
    rng, rows = Random(0), []
    for case in range(count):
        wait = timedelta(minutes=rng.randint(10, 400))
        opened = datetime(2024, 1, 1) + timedelta(hours=case)
        closed = opened + wait + timedelta(minutes=rng.randint(10, 3000))
        events = {"open": opened, "reply": opened + wait, "close": closed}
        events["note"] = opened + (closed - opened) * rng.random()
        rows += [(case, *event, wait <= timedelta(hours=4)) for event in events.items()]
    return pl.DataFrame(rows, ["case", "activity", "time", "label"], orient="row")


def test_a_deadline_in_time_is_learned_with_and_without_negative_traces():
    assert "[0,4h] reply" in str(learn(tickets(), bounds=True).formula)
    on_time = learn(tickets().filter(pl.col("label")), bounds=True)
    assert on_time.loss == 0
    assert check(on_time.spec, tickets()).balanced_accuracy > 0.98


def test_positive_traces_give_ranges_and_relations():
    table = pl.read_csv(THERMOSTAT / "readings.csv")
    result = learn(table.filter(pl.col("label") == "positive"), signals="*")
    assert result.loss == 0
    assert {"range_1", "rate_1", "range_2"} <= {rule.name for rule in result.rules}
    assert check(result.spec, table).balanced_accuracy > 0.9


def test_max_loss_leaves_an_outlier_out_of_the_range():
    case = np.arange(50).repeat(4)
    x = np.random.default_rng(0).uniform(10, 20, 200)
    x[9] = 999
    result = learn(pl.DataFrame({"case": case, "x": x}), max_loss=0.05)
    assert result.misclassified == ("2",)
    assert max(comparison.right for comparison in result.formula.comparisons) < 22


@pytest.mark.parametrize(
    ("options", "most_nodes", "allowed"),
    [({"max_size": 2}, 2, None), ({"operators": "G F &"}, 30, {"G", "F", "&"})],
)
def test_the_limits_on_the_formula_hold(options, most_nodes, allowed):
    result = learn(drifting(0, 150, "G(level > 7 -> F[0,3] pump)"), signals="level", **options)
    assert result.tree_size <= most_nodes
    used = {part.op.row.symbol() for part in result.formula.subformulas() if part.args}
    assert used <= (allowed or used)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (
            "--signals x --learner search",
            "search cannot honour --signals; learners that can: rules",
        ),
        ("--bounds --learner exact", "exact cannot honour --bounds; learners that can: rules"),
        ("--signals note", "--signals note: the column holds text"),
        ("--signals xx", "did you mean 'x'?"),
        ("--signals x -o model.decl", "a Declare model has no thresholds"),
    ],
)
def test_what_cannot_be_done_is_refused(run, write, flags, cause):
    write("t.csv", "case,label,a,x,note\n1,1,1,2.5,fine\n2,0,0,7.5,bad\n")
    outcome = run(f"learn t.csv {flags}")
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err
