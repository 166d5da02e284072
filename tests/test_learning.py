"""What holds for every learner: the runner's checks, limits and messages."""

import os
import re
import signal
import time
from itertools import combinations

import pytest

from ltlkit import (
    Candidate,
    InputError,
    Interrupted,
    NoFormula,
    Sample,
    equivalent,
    learn,
    parse,
)
from tests import reference

PROVERS = ["exact", "search"]
EASY = Sample.of("-;a", "-;-")
ORDER = Sample.of(["a;b;c", "-;a;-;b;c"], ["b;a;c", "a;c;b", "a;b", "b;c", "a;c"])


def learner_that(body):
    return type("Plugin", (), {"supports": frozenset(), "learn": lambda _, problem: body(problem)})


def separates(formula, sample):
    return all(reference.holds(formula, trace.steps) == trace.label for trace in sample)


@pytest.mark.parametrize(
    ("learner", "measure", "least"), [("exact", "size", 5), ("search", "tree_size", 6)]
)
def test_events_in_order_are_separated(learner, measure, least):
    result = learn(ORDER, learner=learner)
    assert (result.status, getattr(result, measure), result.lower_bound) == (
        "minimal",
        least,
        least,
    )
    assert separates(result.formula, ORDER)
    smaller = getattr(reference, f"formulas_of_{measure}")
    for size in range(1, least):
        formulas = smaller(size, ORDER.atoms, result.problem.operators)
        assert not any(separates(formula, ORDER) for formula in formulas)


@pytest.mark.parametrize("learner", PROVERS)
def test_top_lists_the_smallest_first(learner):
    result = learn(EASY, learner=learner, top=5)
    formulas = [result.formula, *(other.formula for other in result.alternatives)]
    assert [formula.size for formula in formulas] == [2, 2, 3, 3, 3]
    assert all(separates(formula, EASY) for formula in formulas)
    assert not any(equivalent(*pair) for pair in combinations(formulas, 2))
    assert set(map(str, formulas[:2])) == {"X a", "F a"}


@pytest.mark.parametrize("learner", PROVERS)
def test_a_contradiction_is_answered_at_once(learner):
    result = learn(Sample.of(["a;b", "b"], ["a", "a;b"]), learner=learner)
    assert (result.status, result.formula) == ("none", None)
    assert all(part in result.reason for part in ("positive:0", "negative:1", "0.25"))


@pytest.mark.parametrize("learner", PROVERS)
def test_a_time_out_is_not_a_proof(learner):
    result = learn(ORDER, learner=learner, timeout=1e-6)
    assert (result.status, result.formula) == ("unknown", None)
    assert "timed out" in result.reason


@pytest.mark.parametrize("learner", PROVERS)
def test_a_required_atom_without_effect_is_warned_of(learner):
    sample = Sample.of(["a", "a,b"], ["-", "b"])
    result = learn(sample, learner=learner, require="b", operators="& |")
    assert set(result.formula.atoms) == {"a", "b"}
    assert equivalent(result.formula, "a")
    assert result.warnings == ("the required atom b has no effect on the formula",)


def test_a_time_out_keeps_the_formula_in_hand():
    def stuck(problem):
        yield Candidate(parse("F a"))
        time.sleep(600)

    result = learn(EASY, learner=learner_that(stuck), timeout=1)
    assert (result.status, str(result.formula)) == ("found", "F a")


def test_ctrl_c_stops_a_stuck_learner():
    def stuck(problem):
        problem.trying(3)
        time.sleep(600)
        yield

    def press_ctrl_c(progress):
        if progress.size == 3:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(Interrupted) as caught:
        learn(EASY, learner=learner_that(stuck), progress=press_ctrl_c)
    assert caught.value.result.status == "unknown"
    assert caught.value.result.reason.startswith("interrupted")


def _raises(problem):
    raise KeyError("oops")


def _denies(problem):
    yield Candidate(parse("F a"))
    raise NoFormula


@pytest.mark.parametrize(
    ("body", "status", "reason"),
    [
        (_raises, "unknown", "Plugin failed: it raised KeyError"),
        (lambda _: os.kill(os.getpid(), signal.SIGKILL), "unknown", "Plugin failed: .* died"),
        (lambda _: [Candidate(parse("a"), minimal=True)], "unknown", "Plugin .* has loss 0.5"),
        (lambda _: [Candidate(parse("F z"))], "unknown", "Plugin .* no trace has: z"),
        (lambda _: ["F a"], "unknown", "Plugin .* not a Candidate"),
        (_denies, "found", "Plugin claimed that no formula fits"),
    ],
)
def test_a_faulty_learner_is_named_and_never_gives_a_wrong_answer(body, status, reason):
    result = learn(EASY, learner=learner_that(body))
    assert result.status == status
    assert result.formula is (parse("F a") if status == "found" else None)
    assert re.search(reason, result.reason), result.reason


def test_a_flag_that_the_learner_cannot_honour_names_those_that_can():
    with pytest.raises(InputError, match=r"exact cannot honour --max-loss.*maxsat, robust"):
        learn(EASY, learner="exact", max_loss=0.1)


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, "exact"), ({"max_loss": 0.1}, "maxsat"), ({"flips": 1}, "robust")],
)
def test_a_solver_picks_the_first_learner_that_fits(options, expected):
    result = learn(EASY, solver="z3", **options)
    assert (result.learner, result.solver, result.status) == (expected, "z3", "minimal")
    # With a flip, `a` alone fits: step 0 of the positive trace may be wrong.
    assert (result.size, result.loss) == (1 if "flips" in options else 2, 0)


def test_wrong_labels_may_empty_a_class(caplog):
    result = learn(Sample.of(["a", "a;-"]), learner="maxsat", max_loss=0.1)
    assert (str(result.formula), result.loss) == ("a", 0)
    assert "no negative trace" in caplog.text


def _starts_again(problem):
    problem.trying(10)
    problem.trying(9)
    yield from ()


def test_the_lower_bound_never_falls():
    assert learn(Sample.of("a", "-"), learner=learner_that(_starts_again)).lower_bound == 10


def test_the_least_possible_loss_is_shown_so_that_it_works_as_a_flag():
    sample = Sample.of(["a", "-"], "a")
    assert "least possible loss is 0.3334 " in learn(sample).reason
    assert learn(sample, max_loss=0.3334)
