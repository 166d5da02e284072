"""The noise model and its parts, each against a plain definition or a known truth."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from ltlkit import Problem, Sample, generate, parse
from ltlkit.logic.formula import conjunction
from ltlkit.problem.cost import Prices, nats_saved
from ltlkit.problem.noise.fit import fit_noise
from ltlkit.problem.noise.model import Noise
from ltlkit.problem.noise.sentence import noise_in_words
from ltlkit.problem.noise.stretches import STEPS, stretches_of
from ltlkit.problem.noise.suspects import Suspects
from ltlkit.problem.noise.window import uncertainty_for
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.noise import with_faulty_events
from tests import randomly, reference

RULE = parse("G((a & b) -> X c)")


def with_flips(sample, rates, seed=0):
    chances = np.array([rates.get(name, 0) for name in sample.atoms])[:, None]
    is_flipped = np.random.default_rng(seed).random(sample.cells.shape) < chances
    return replace(sample, cells=sample.cells ^ is_flipped)


@pytest.mark.parametrize("seed", range(12))
def test_fragility_is_what_flipping_every_cell_gives(seed):
    rng = Random(seed)
    rules = [randomly.formula(rng, rng.randint(3, 6)) for _ in range(2)] + [parse("F(a | b)")]
    classes = ([randomly.steps(rng, rng.randint(1, 6)) for _ in range(15)] for _ in "pn")
    sample, formula = Sample.of(*classes, atoms="ab"), conjunction(rules)

    def turns(steps, name):
        flipped = ([*steps[:at], steps[at] ^ {name}, *steps[at + 1 :]] for at in range(len(steps)))
        return sum(
            reference.holds(formula, one) != reference.holds(formula, steps) for one in flipped
        )

    for label, own in zip((True, False), Suspects(sample).evidence(rules), strict=True):
        traces = [trace.steps for trace in sample if trace.label == label]
        fitting = [steps for steps in traces if reference.holds(formula, steps) == label]
        totals = [sum(turns(steps, name) for steps in fitting) for name in formula.atoms]
        assert (own.fitting, own.misfits) == (len(fitting), len(traces) - len(fitting))
        assert (own.fragility * len(fitting)).tolist() == pytest.approx(totals)


@pytest.mark.parametrize(
    "text", ["G(a -> X b)", "G(a -> F b)", "!a U b", "G(a -> (b U !a))", "F a"]
)
def test_a_stretch_violates_a_rule_only_if_its_trace_does(text):
    rule = parse(text)
    sample = generate(rule, count=60, length="17-70", atoms="a,b", persistence=0.9)
    stretches = stretches_of(sample, 1000, np.random.default_rng(0))
    violated = ViolationFinder(stretches).violated(rule)
    assert not (violated & np.array(stretches.labels)).any()
    assert set((stretches.cells[0] >= 0).astype(int).reshape(1, -1).sum(axis=1) % STEPS) == {0}
    assert violated.any() == (text != "F a")


def test_faulty_events_leave_one_event_a_step_and_strike_their_share():
    log = generate("G(a -> F b)", count=2000, length=10, atoms="c,d,e,f", events=True)
    spoilt = with_faulty_events(log, 0.03, np.random.default_rng(0))
    assert (spoilt.cells.sum(axis=0) == 1).all() and spoilt.labels == log.labels
    # Two faults in three change the length, and nearly a fifth of the traces have one of those.
    assert (spoilt.lengths != log.lengths).mean() == pytest.approx(0.17, abs=0.03)


@pytest.mark.parametrize("length", [12, 120])
@pytest.mark.parametrize("rates", [{"c": 0.05}, dict.fromkeys("abcd", 0.02)], ids=["one", "all"])
def test_the_rates_of_flips_are_found(rates, length):
    clean = generate(RULE, count=3000, length=length, atoms="d", persistence=0.8)
    noise = fit_noise([RULE], with_flips(clean, rates))
    assert noise.labels == noise.events == 0
    assert noise.cells == pytest.approx(dict.fromkeys("abcd", 0) | rates, rel=1 / 3)


@pytest.mark.parametrize("events", [False, True])
def test_the_share_of_wrong_labels_is_found(events):
    rule = parse("G(a -> X b)")
    sample = generate(rule, count=1000, length=12, atoms="c,d", mislabel=0.05, events=events)
    noise = fit_noise([rule], sample)
    assert noise.labels == pytest.approx(0.05, rel=0.2) and not noise.is_in_traces


def test_the_share_of_faulty_events_is_found():
    rule = parse("G(a -> X b)")
    clean = generate(rule, count=2000, length=12, atoms="c,d", events=True)
    noise = fit_noise([rule], with_faulty_events(clean, 0.02, np.random.default_rng(1)))
    assert (noise.labels, noise.events) == (0, pytest.approx(0.02, rel=1 / 3))


def test_a_sample_that_fits_has_no_noise():
    assert fit_noise([RULE], generate(RULE, count=50)) is None


def test_the_window_is_the_narrowest_that_mends_the_traces():
    good, bad = ["a,b;c;-;-;-"] * 8, ["a,b;-;a,b;-;a,b"] * 8
    sample = Sample.of([*good, "-;a,b;-;-;-", "-;-;a,b;-;-", *["-;-;-;-;-"] * 8], bad)
    found = uncertainty_for(RULE, Noise(cells={"c": 0.1}), sample)
    assert (found.flips, list(map(str, found.windows))) == (1, ["c:2-3"])


@pytest.mark.parametrize(
    ("noise", "sentence"),
    [
        (Noise(0.052, {"a": 0}), "about 5% of the labels look wrong"),
        (
            Noise(cells={"hot": 0, "AC": 0.06}),
            "AC looks wrong in about 6% of its readings; the other columns look clean",
        ),
        (
            Noise(cells={"a": 0.0024, "b": 0.0024}),
            "about 0.2% of the readings look wrong in all columns",
        ),
        (
            Noise(events=0.03, rival=Noise(0.04)),
            "about 3% of the events look lost, added or moved. "
            "Nearly as likely: about 4% of the labels look wrong",
        ),
    ],
)
def test_the_sentence(noise, sentence):
    assert noise_in_words(noise) == sentence


def test_the_description_length_of_the_worked_example():
    sample = Sample.of(["-"] * 300, ["a"] * 140 + ["c"] * 160, atoms="abcdefghij")
    assert Prices.of(Problem(sample))(parse("G(a -> F b)")) == pytest.approx(10, abs=0.1)
    assert nats_saved(parse("G(a -> F b)"), Problem(sample)) == pytest.approx(416 - 307, abs=1)
    assert nats_saved(parse("G(a -> F b) & G !c"), Problem(sample)) == pytest.approx(399, abs=1)
