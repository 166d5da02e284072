"""`--noisy`, and the default that turns to it, as a user meets them."""

import logging
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from ltlkit import InputError, Sample, check, equivalent, generate, learn, parse, write_traces
from ltlkit.problem.noise.fit import fit_noise
from ltlkit.session import noisy
from ltlkit.traces.noise import with_faulty_events
from tests.conftest import ROOT
from tests.test_first_steps import suggestion
from tests.test_noise_model import with_flips

TRUTH = "G((hot & Occ) -> X AC)"


def clean(truth=TRUTH, **options):
    return generate(truth, **{"count": 300, "length": 12, "atoms": "fan"} | options)


def test_wrong_labels_need_no_flag(run):
    write_traces(clean(mislabel=0.05), "t.csv")
    outcome = run("learn t.csv --json")
    assert outcome.code == 0 and equivalent(outcome.json["formula"], TRUTH)
    cells = dict.fromkeys(["fan", "hot", "Occ", "AC"], 0)
    assert outcome.json["noise"] == {
        "labels": pytest.approx(0.05, abs=0.01),
        "cells": cells,
        "events": 0,
    }
    assert "learning as with --noisy" in outcome.err
    assert "does not fit 15 traces of 300" in outcome.err


def test_a_flaky_sensor_is_named_with_the_traces_to_look_at(run):
    write_traces(with_flips(clean(count=800, persistence=0.85), {"AC": 0.06}), "t.csv")
    outcome = run("learn t.csv --noisy -o t.ltl --html t.html")
    assert equivalent("t.ltl", TRUTH) and "does not fit" not in outcome.err
    assert "AC looks wrong in about" in outcome.out and "do not fit" in outcome.out
    with open("t.html", encoding="utf-8") as page:  # noqa: PTH123
        assert "the other columns look clean" in page.read()


@pytest.mark.parametrize(("count", "length"), [(2000, 15), (200, 100)])
def test_rules_are_not_bent_around_flips(count, length):
    truth = "G(a -> X b)"
    sample = with_flips(clean(truth, count=count, length=length), {"a": 0.02, "b": 0.02})
    assert equivalent(learn(sample, noisy=True).formula, truth)


def test_faulty_events_in_labelled_traces():
    truth = "G(order -> X pay)"
    log = clean(truth, count=600, atoms="ship,note", events=True)
    result = learn(with_faulty_events(log, 0.03, np.random.default_rng(0)))
    assert equivalent(result.formula, truth, events=True) and result.noise.events > 0


def test_a_log_gets_its_rules_despite_a_few_deviations_only_when_asked():
    traces = ["a;b;c;d", "a;c;b;d"] * 100 + ["a;b;d", "a;c;b", "b;c;d", "a;a;b;c;d"]
    log = replace(Sample.of(unlabelled=traces), events=True)
    exact, tolerant = learn(log), learn(log, noisy=True)
    assert (exact.loss, exact.noise) == (0, None)
    assert tolerant.misclassified == log.ids[200:] and tolerant.noise.events > 0


def test_signals_with_wrong_labels():
    rng = np.random.default_rng(0)
    level = rng.uniform(0, 8.6, (300, 8)).round(1)
    label = (level.max(axis=1) < 8) ^ (np.arange(300) % 20 == 0)
    columns = {"case": np.arange(300).repeat(8), "label": label.repeat(8), "level": level.ravel()}
    result = learn(pl.DataFrame(columns), noisy=True)
    assert str(result.formula) == "G(level < 8)"
    assert result.noise.labels == pytest.approx(0.05, abs=0.015)


def test_a_clean_sample_keeps_its_proof_and_has_no_noise():
    proved = learn(clean())
    for result in proved, learn(clean(), noisy=True):
        assert equivalent(result.formula, TRUTH)
        assert (result.noise, result.warnings, result.to_json()["noise"]) == (None, (), None)
    assert proved.status == "minimal"


@pytest.mark.parametrize("flags", ["", "--noisy"])
def test_random_labels_give_nothing(run, flags):
    labels = tuple((np.random.default_rng(0).random(100) < 0.5).tolist())
    write_traces(replace(clean(count=100), labels=labels), "t.csv")
    outcome = run(f"learn t.csv {flags} --json")
    assert (outcome.code, outcome.json["formula"]) == (3, None)
    assert "found nothing" in outcome.json["reason"]


def test_a_proof_stays_and_the_other_answer_is_shown(run):
    run("generate 'G(a -> X b)' --count 200 --length 3 --mislabel 0.05 -o t.trace")
    outcome = run("learn t.trace")
    assert outcome.code == 1 and outcome.out.startswith("none: ")
    assert "`G(a -> X b)` fits all but 10 traces" in outcome.err
    assert suggestion(outcome).startswith("learn t.trace --noisy")
    assert run(suggestion(outcome)).out.startswith("chain_response_1: G(a -> X b)\n")


def test_a_loss_of_zero_is_kept_to():
    result = learn(clean(count=100, mislabel=0.05), max_loss=0)
    assert (result.learner, result.loss, result.noise) == ("search", 0, None)


def test_a_time_out_gives_the_best_answer_so_far(monkeypatch):
    read = noisy.NoisyReader._read
    monkeypatch.setattr(noisy.NoisyReader, "_read", lambda self, seconds: read(self, 1e-3))
    result = learn(clean(mislabel=0.05))
    assert equivalent(result.formula, TRUTH) and len(result.misclassified) == 15


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--max-loss 0.1", "--max-loss says how many"),
        ("--max-loss 0", "--max-loss says how many"),
        ("--flips 1", "--flips says how many"),
        ("--uncertain AC", "--uncertain says which"),
        ("--prove", "--prove needs"),
        ("--learner exact", "learners that can: robust, rules"),
    ],
)
def test_flags_that_contradict_it(run, flags, cause):
    write_traces(clean(count=10), "t.csv")
    outcome = run(f"learn t.csv --noisy {flags}")
    assert outcome.code == 2 and cause in outcome.err.splitlines()[-1]


def test_a_flag_overrules_the_other_kind_in_a_file(run, write):
    assert "G((hot & Occ) -> X AC)" in run(f"learn {ROOT}/specs/hvac/traces --noisy").out
    write("ltlkit.toml", "[learn]\nnoisy = true\n")
    write_traces(clean(count=60), "traces")
    assert run("learn traces --json").json["learner"] == "rules"
    assert run("learn traces --max-loss 0 --json").json["learner"] == "search"


def test_it_works_with_a_template_and_an_old_spec():
    sample = with_flips(clean(mislabel=0.03), {"AC": 0.02})
    for known in {"template": "G(?a:prop -> X ?b:atom)"}, {"from_spec": "G(hot -> X AC)"}:
        result = learn(sample, noisy=True, **known)
        assert equivalent(result.formula, TRUTH) and result.noise
    with pytest.raises(InputError, match="give --max-loss"):
        learn(Sample.of(unlabelled=["a"]), noisy=True, from_spec="F a")


def test_robust_takes_the_noise_that_was_found(run):
    outcome = run(f"learn {ROOT}/specs/hvac/traces --noisy --learner robust --json")
    assert (outcome.json["status"], outcome.json["learner"]) == ("minimal", "robust")
    assert equivalent(outcome.json["formula"], TRUTH) and outcome.json["noise"]
    assert "for the noise that was found, robust takes --flips" in outcome.err


def test_exact_names_robust_at_once_if_a_file_declares_flips(run):
    outcome = run(f"learn {ROOT}/specs/hvac/traces --learner exact --max-size 2")
    assert "--learner robust is the learner" in outcome.err


def test_a_slow_solver_looks_for_noise(monkeypatch, caplog):
    monkeypatch.setattr(noisy, "_SECONDS_OF_PATIENCE", 0)
    monkeypatch.setattr(noisy, "_SECONDS_FOR_A_LOOK", 60)
    with caplog.at_level(logging.INFO, "ltlkit"):
        learn(clean(mislabel=0.05), learner="exact", max_size=3)
    assert "--learner robust --noisy is the learner" in caplog.text


def test_a_long_sequence_is_found_under_wrong_labels():
    truth = "F(a & X F(b & X F(c & X F(d & X F(a & X F c)))))"
    drawing = {"length": 14, "atoms": ()}
    result = learn(clean(truth, mislabel=0.03, **drawing), noisy=True)
    assert check(result.formula, clean(truth, seed=9, **drawing)).balanced_accuracy > 0.97


def test_short_positives_and_long_negatives():
    short, long = (clean("G(a -> X b)", length=steps) for steps in (12, 60))
    both = short.take(np.flatnonzero(short.labels)).followed_by(
        long.take(np.flatnonzero(np.logical_not(long.labels)))
    )
    sample = with_flips(replace(both, ids=tuple(map(str, range(len(both))))), {"b": 0.15})
    assert fit_noise([parse("G(a -> X b)")], sample).cells["b"] > 0.05


@pytest.mark.parametrize("limit", [{"max_rules": 1}, {"max_size": 6}])
def test_limits_hold_on_long_traces(limit):
    sample = clean("G(a -> X b) & F c", count=200, length=100, seed=1, near_miss=True)
    result = learn(with_flips(sample, {"a": 0.02, "b": 0.02}), noisy=True, **limit)
    assert len(result.rules) == 1 and result.formula.size <= 6


def test_an_invariant_that_flips_break_in_most_long_traces_needs_no_flag():
    truth = "G(a -> X b) & G(c -> (a | d))"
    sample = clean(truth, count=100, length=150, atoms=(), near_miss=True)
    result = learn(with_flips(sample, dict.fromkeys("abcd", 0.02)))
    assert len(result.misclassified) > 40 and equivalent(result.formula, truth)


def test_stretches_add_nothing_to_a_rule_that_only_whole_traces_show():
    sample = clean("F(a & b)", count=400, length=40, mislabel=0.05, near_miss=True)
    assert equivalent(learn(sample, noisy=True).formula, "F(a & b)")


def test_stretches_find_nothing_in_labels_that_an_atom_barely_matches():
    sample = clean(count=100, length=30)
    labels = (sample.row("fan")[sample.starts] == 1) ^ (np.arange(100) % 20 < 7)
    assert learn(replace(sample, labels=tuple(labels.tolist())), noisy=True).formula is None


@pytest.mark.parametrize(("odd_label", "is_rare_rule"), [(False, True), (True, False)])
def test_a_few_odd_negative_traces_may_show_a_rare_rule(odd_label, is_rare_rule):
    sample = clean()
    labels = np.array(sample.labels)
    labels[np.flatnonzero(labels != odd_label)[:5]] = odd_label
    result = learn(replace(sample, labels=tuple(labels.tolist())))
    assert len(result.misclassified) == (0 if is_rare_rule else 5)
    assert any("--noisy allows" in warning for warning in result.warnings) == is_rare_rule


def test_misfits_are_warned_of_unless_they_were_asked_for(caplog):
    learn(clean(mislabel=0.05), learner="rules", noisy=False)
    assert "does not fit 15 traces" in caplog.text


def test_a_flaky_answer_is_not_blamed_on_its_request():
    rng = np.random.default_rng(0)
    labels = np.arange(3000) % 2 == 0
    request = (rng.random((3000, 10)) < 0.25) & (np.arange(10) < 9)
    is_served = request & (labels[:, None] | (rng.random(request.shape) < 0.5))
    answer = np.roll(is_served, 1, axis=1) | (rng.random(request.shape) < 0.3)
    labels = ~(request & ~np.roll(answer, -1, axis=1)).any(axis=1)
    answer ^= rng.random(answer.shape) < 0.05
    columns = {"case": np.arange(3000).repeat(10), "label": labels.repeat(10)}
    table = pl.DataFrame(columns | {"req": request.ravel(), "ack": answer.ravel()})
    noise = learn(table, noisy=True).noise
    accounts = [account.cells for account in (noise, noise.rival) if account]
    assert {"req": 0, "ack": pytest.approx(0.05, abs=0.015)} in accounts
    assert all(cells["ack"] for cells in accounts)


def test_the_report_hedges(run):
    write_traces(clean(mislabel=0.03), "t.csv")
    assert "Or a rule is missing" in run("learn t.csv --noisy --template 'G(hot -> F ?b)'").out
    write_traces(clean(), "t.csv")
    assert "none found" in run("learn t.csv --noisy").out
