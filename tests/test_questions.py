"""`learn --ask`, and the note about other specs of the same size."""

import io
import logging
import sys

import numpy as np
import pytest

import ltlkit
from ltlkit import InputError, Interrupted, Sample, parse
from ltlkit.cli.questions import Asking, Terminal, mention_a_tie
from ltlkit.logic.vocabulary import DEFAULT_OPERATORS
from ltlkit.semantics.bits import Bits
from ltlkit.session.questions import rivals
from ltlkit.session.questions.answers import Answers
from ltlkit.session.questions.neighbours import Neighbours, small_formulas
from ltlkit.session.questions.probes import probes
from ltlkit.session.questions.ties import tie_with

POSITIVE, NEGATIVE = ["a;a;b", "b", "a;b;-"], ["a;-;b", "-;b", "-", "a;-"]
SAMPLE = Sample.of(POSITIVE, NEGATIVE)
"""It does not say whether b has to come."""


@pytest.fixture(autouse=True)
def small_rounds(monkeypatch):
    sizes = {"PROBES": 300, "BUILT_PER_SPEC": 60, "EXPLORED_PER_ROUND": 1, "PIECES": 30}
    for name, value in sizes.items():
        monkeypatch.setattr(rivals, f"_{name}", value)


def oracle(text, atoms="ab"):
    return lambda trace: Bits(Sample.from_traces([trace], atoms)).verdicts(parse(text))[0]


def test_answers_settle_what_the_sample_leaves_open():
    truth = "a W b"
    result = ltlkit.learn(SAMPLE, ask=oracle(truth), questions=10)
    assert ltlkit.equivalent(result.formula, truth)
    assert len({trace.steps for trace in result.answers}) == 10
    assert not result.misclassified


def test_the_spec_has_the_familiar_spelling(monkeypatch):
    monkeypatch.setattr(rivals.Rivals, "leader", parse("(a U b) | G a"))
    result = ltlkit.learn(SAMPLE, ask=bool, questions=0)
    assert result.spec.formula is result.rules[0].shown
    assert result.spec.formula is parse("a W b")


def test_unlabelled_traces_are_asked_about_first_and_are_no_positives():
    sample = Sample.of(POSITIVE, NEGATIVE, ["-;-;b", "a;a;a"])
    assert ltlkit.learn(sample, ask=bool, questions=0).problem.sample.ids == SAMPLE.ids
    (answer,) = ltlkit.learn(sample, ask=oracle("a W b"), questions=1).answers
    assert (answer.id, answer.label) == ("unlabelled:1", True)


def test_it_starts_from_no_label_at_all():
    sample = Sample.of(unlabelled=POSITIVE + NEGATIVE)
    assert ltlkit.learn(sample, ask=lambda trace: None, questions=2).status == "unknown"
    assert ltlkit.equivalent(ltlkit.learn(sample, ask=oracle("F b"), questions=10).formula, "F b")


def test_a_skipped_trace_is_not_asked_about_again():
    asked = []
    result = ltlkit.learn(SAMPLE, ask=asked.append, questions=5)
    assert len({trace.steps for trace in asked}) == 5
    assert result.answers == ()


def test_ctrl_c_keeps_the_answers_for_the_next_run(tmp_path):
    path, given = tmp_path / "answers.jsonl", []

    def twice(trace):
        if len(given) == 2:
            raise KeyboardInterrupt
        given.append((trace.steps, oracle("a W b")(trace)))
        return given[-1][1]

    with pytest.raises(Interrupted) as caught:
        ltlkit.learn(SAMPLE, ask=twice, answers=path)
    assert caught.value.result.spec.is_draft
    again = ltlkit.learn(SAMPLE, ask=twice, questions=0, answers=path)
    for traces in caught.value.result.answers, ltlkit.read_traces(path), again.answers:
        assert [(trace.steps, trace.label) for trace in traces] == given


def test_contradictory_answers_are_noise(tmp_path):
    path = tmp_path / "answers.jsonl"
    path.write_text(
        '{"id": "first", "label": true, "steps": [["b"], ["a"]]}\n'
        '{"id": "second", "label": false, "steps": [["b"], ["a"]]}\n'
    )
    result = ltlkit.learn(SAMPLE, ask=oracle("a U b"), questions=2, answers=path)
    assert result.misclassified == ("second",)
    assert "1 answer taken for noise" in result.warnings[-1]


def test_saved_answers_are_not_read_with_the_flags_of_the_traces(tmp_path):
    (tmp_path / "ltlkit.toml").write_text('[traces]\ndefine = ["a = T > 3"]\n')
    Answers(SAMPLE, tmp_path / "answers.jsonl").add(SAMPLE[:1], True)
    assert list(Answers(SAMPLE, tmp_path / "answers.jsonl").given) == [SAMPLE[0]]


def test_answers_about_other_traces_are_refused(tmp_path):
    path = tmp_path / "answers.jsonl"
    path.write_text('{"label": true, "steps": [["c"]]}\n')
    with pytest.raises(InputError, match="has c, which the traces lack"):
        Answers(SAMPLE, path)


def test_questions_about_lassos_are_lassos():
    sample = Sample.of(["a::0", "-;a::1"], ["-::0", "a;-::1"])
    result = ltlkit.learn(sample, ask=oracle("G F a", "a"), questions=5)
    assert ltlkit.equivalent(result.formula, "G F a", infinite=True)


@pytest.mark.parametrize(
    ("sample", "options", "cause"),
    [
        (SAMPLE, {"bounds": True}, "--bounds"),
        (SAMPLE, {"top": 2}, "--top"),
        (SAMPLE, {"validate": True}, "--validate"),
        (SAMPLE, {"questions": -1}, "questions"),
        (SAMPLE, {"ask": None, "questions": 3}, "need --ask"),
        (SAMPLE, {"ask": lambda trace: "no"}, "True, False or None"),
        (Sample.of([["a", "b"] * 200]), {}, "--window"),
    ],
)
def test_refusals(sample, options, cause):
    with pytest.raises(InputError, match=cause):
        ltlkit.learn(sample, **{"ask": bool} | options)


def test_probes_of_an_event_log_have_one_event_a_step():
    made = probes(Sample.of(["a;b;c", "b"], ["c;a"]), 200, np.random.default_rng(0))
    assert (made.cells.sum(axis=0) == 1).all()
    assert len(made.duplicates) > 50


def test_changes_tried_in_bulk_are_ranked_as_they_are_one_by_one():
    pieces, bits = small_formulas("ab", DEFAULT_OPERATORS), Bits(SAMPLE)
    neighbours = Neighbours(SAMPLE, pieces, DEFAULT_OPERATORS, lambda formula: 0)
    ranked = neighbours.best(parse("G(a -> X b)"), 10**6, 100, np.random.default_rng(0))
    misfits = [int((bits.verdicts(one) != SAMPLE.labels).sum()) for one in ranked]
    assert misfits == sorted(misfits)
    assert misfits[0] < misfits[-1]


def test_the_terminal_draws_the_trace_and_insists_on_a_reply(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(sys, "stdin", io.StringIO("what?\nY\nn\ns\nq\n"))
    ask = Terminal(SAMPLE, tmp_path)
    assert [ask(SAMPLE[0]) for _ in range(3)] == [True, False, None]
    assert "  step 0 1 2\n  a    # # .\n  b    . . #\n" in capsys.readouterr().err
    with pytest.raises(EOFError):
        ask(SAMPLE[0])
    with pytest.raises(InputError, match="needs a terminal, and stdin is not one"):
        Asking.about("traces", None)


def test_a_tie_is_named_only_where_there_is_one(caplog):
    result = ltlkit.learn(Sample.of(["-;a,b"], ["-;-"]))
    other = tie_with(result)
    assert other.tree_size == result.tree_size and not result.problem.cost(other)
    assert not ltlkit.equivalent(other, result.formula)
    with caplog.at_level(logging.INFO, "ltlkit"):
        mention_a_tie(result, None)
    assert f"such as `{other}`; --ask" in caplog.text
    assert tie_with(ltlkit.learn(ltlkit.generate("F(a & b)"))) is None
