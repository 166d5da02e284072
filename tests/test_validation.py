"""`learn --validate`: the folds, the interval, and what is kept when validation cannot finish."""

import logging

import numpy as np
import pytest

from ltlkit import Candidate, Interrupted, Problem, Sample, generate, learn, parse, read_traces
from ltlkit.report.learn import describe_result
from ltlkit.session.folds import FOLDS, StretchFolds, TraceFolds, groups_of_copies
from ltlkit.session.held_out import balanced_estimate
from ltlkit.session.validation import validated

SAMPLE = generate("G(a -> X b)", count=80, seed=1)


def answering(text):
    """Give the result of a learner that always answers with this formula."""

    class Fixed:
        supports = frozenset({"max_loss"})

        def learn(self, problem):
            yield Candidate(parse(text))

    return learn(SAMPLE, learner=Fixed, max_loss=0.9)


def test_a_right_answer_is_accurate_and_stable(caplog):
    with caplog.at_level(logging.INFO, "ltlkit"):
        result = learn(SAMPLE, validate=True)
    assert caplog.text.count("learning from") == 1
    held = result.to_json()["held_out"]
    assert held["balanced_accuracy"] == 1 and "accepted" not in held
    assert 0.9 < held["interval"][0] < held["interval"][1] == 1
    assert [rule["stability"] for rule in result.to_json()["rules"]] == [1]
    text = "\n".join(describe_result(result, None))
    assert "100% balanced accuracy on unseen traces; expect 93% to 100% on new ones" in text


def test_without_the_flag_there_are_no_figures():
    answer = learn(SAMPLE).to_json()
    assert answer["held_out"] is None and answer["rules"][0]["stability"] is None


def test_an_equivalent_rule_counts_as_found_and_a_missing_answer_as_a_guess():
    result, other = answering("G(a -> X b)"), answering("!F(a & !X b)")
    nothing = learn(Sample.of("a", "a"))
    answers = iter([other, other, other, nothing])
    checked = validated(result, SAMPLE, lambda *_: next(answers), None)
    assert checked.rules[0].stability == 0.75
    assert (checked.held_out.balanced_accuracy, checked.held_out.unanswered) == (0.875, 1)


def test_copies_stay_in_one_fold_and_are_one_observation():
    sample = SAMPLE.take(np.arange(5 * len(SAMPLE)) % len(SAMPLE))
    folds = TraceFolds(sample, Problem(sample))
    for fold in range(FOLDS):
        kept = {trace.steps for trace in folds.without(fold)}
        held = sample.take(folds.fold_of == fold)
        assert kept.isdisjoint(trace.steps for trace in held) and len(set(held.labels)) == 2
    wanted = np.ones(400, bool)
    many = balanced_estimate(np.ones(400), wanted, np.arange(400) % 10)
    assert many == pytest.approx((1, 0.7225, 1), abs=1e-4)  # Wilson's limits for 10 of 10.


def test_traces_that_differ_only_in_a_signal_are_distinct(tmp_path):
    path = tmp_path / "levels.csv"
    path.write_text("case,x\n1,2.5\n1,3.5\n2,2.5\n2,4.5\n3,2.5\n3,3.5\n")
    assert groups_of_copies(read_traces(path)).tolist() == [0, 1, 0]


def test_a_long_run_is_held_out_in_stretches():
    a = np.random.default_rng(0).random(800) < 0.3
    steps = [{"a": bool(a[at]), "b": bool(at and a[at - 1])} for at in range(800)]
    run = Sample.of(unlabelled=[steps])
    assert StretchFolds(run, Problem(run)).without(1).lengths.tolist() == [200, 400]
    result = learn(run)
    answers = iter([result, result, result, learn(Sample.of("a", "a"))])
    assert validated(result, run, lambda *_: next(answers), None).held_out.accepted == 1
    held = learn(run, validate=True).held_out
    assert held.unit == "steps" and held.balanced_accuracy is None and held.accepted > 0.99


def test_too_few_traces_keep_the_answer_and_say_why():
    result = learn(Sample.of(["a", "a;a", "a;-", "a;b"], ["-", "-", "b"]), validate=True)
    assert str(result.formula) == "a" and result.held_out is None
    assert "needs 4 distinct negative traces, and has 2" in result.warnings[-1]


def test_ctrl_c_during_a_fold_keeps_the_main_answer():
    def interrupt(state):
        if state.fold:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        learn(SAMPLE, validate=True, progress=interrupt)
    result = caught.value.result
    assert result.status == "minimal" and len(result.problem.sample) == 80
    assert result.held_out is None and not result.spec.is_draft
    assert logging.getLogger("ltlkit").isEnabledFor(logging.WARNING)


@pytest.mark.parametrize("copies", [1, 3])
def test_a_poor_figure_on_a_few_variants_is_explained(caplog, copies):
    sample = Sample.of(
        ["a", "a;a", "a;a;a", "a;a;a;a"] * copies, ["-", "-;a", "-;-", "-;-;a"] * copies
    )
    wrong = learn(Sample.of("-", "a"))
    with caplog.at_level(logging.INFO, "ltlkit"):
        checked = validated(learn(sample), sample, lambda *_: wrong, None)
    assert checked.held_out.balanced_accuracy == 0
    assert (f"only 8 of the {8 * copies} traces are distinct" in caplog.text) == (copies > 1)
