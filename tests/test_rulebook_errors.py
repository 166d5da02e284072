"""Mistakes around rulebooks get a message that the user can act on."""

import pytest

import ltlkit
from ltlkit import Sample
from ltlkit.logic.constraints import find_template
from ltlkit.logic.declare import parse_model
from ltlkit.runtime.errors import InputError

MODEL = "activity a\nactivity b\nEnd[b]\n"


@pytest.mark.parametrize("line", ["Response: a, b", "init: a", "Absence2: b"])
def test_a_constraint_with_a_colon_is_not_skipped(line):
    with pytest.raises(InputError, match=r"m\.decl:4: expected"):
        parse_model(MODEL + line, "m.decl")


@pytest.mark.parametrize("lines", ["response: yes, no", "bind a: choice\nchoice: a, b", "x: a, b"])
def test_attributes_that_resemble_constraints_are_skipped(lines):
    assert [rule.name for rule in parse_model(MODEL + lines, "m.decl")] == ["End[b]"]


def test_at_most_names_its_own_range():
    assert find_template("AtMost0") == ("Absence", 1)
    assert find_template("AtMost999") == ("Absence", 1000)
    with pytest.raises(InputError, match="from 0 to 999"):
        find_template("AtMost1000")


def test_a_higher_loss_is_advised_only_if_there_is_a_bound():
    result = ltlkit.learn(Sample.of(["a;b"], ["a;b"]), learner="rules")
    assert result.formula is None
    assert "tells the classes apart" in result.reason
    assert "--max-loss" not in result.reason


def test_lists_of_zeros_and_ones_are_refused_as_ambiguous():
    with pytest.raises(InputError, match="may be events or truth values"):
        ltlkit.learn([[[1, 0]]])


def test_an_activity_that_the_log_lacks_gets_a_hint(run, write):
    write("m.decl", "activity shipp\nAbsence[shipp]\n")
    write("log.txt", "order ship\n")
    assert "did you mean 'ship'?" in run("check m.decl log.txt --format lines").err


def test_passes_are_not_called_vacuous_while_an_uncertain_trace_has_the_trigger(caplog):
    assert ltlkit.check("G(a -> F b)", Sample.of(["a;b", "b;b"]), flips=1).whole.vacuous == 1
    assert "vacuous" not in caplog.text
