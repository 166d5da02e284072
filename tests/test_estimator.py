"""`SpecClassifier`, as scikit-learn's tools use it."""

import pickle
import subprocess
import sys
from random import Random

import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score

import ltlkit
from ltlkit import InputError, SpecClassifier
from tests.conftest import ROOT

RNG = Random(1)
TRACES = [RNG.choices("abcd", k=RNG.randint(2, 5)) for _ in range(60)]
LABELS = ["late" if "b" in trace else "early" for trace in TRACES]
FRAME = pd.DataFrame(
    [(f"c{n}", event) for n, trace in enumerate(TRACES) for event in trace],
    columns=["case", "event"],
)


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.setattr("ltlkit.runtime.isolation.IN_PROCESS", True)


@pytest.mark.parametrize(
    "spell",
    [
        list,
        ";".join,
        lambda events: [{event} for event in events],
        lambda events: ltlkit.Trace("same", False, tuple(map(frozenset, events))),
    ],
)
def test_each_way_to_write_a_trace(spell):
    model = SpecClassifier().fit([spell(trace) for trace in TRACES], LABELS)
    assert (str(model.spec_.formula), list(model.classes_)) == ("F b", ["early", "late"])
    assert list(model.predict([spell("zb"), spell("a")])) == ["late", "early"]
    assert list(model.predict([spell("z")])) == ["early"]


def test_an_event_may_be_absent_but_not_a_column():
    model = SpecClassifier().fit(TRACES, LABELS)
    assert list(model.predict(ltlkit.Sample.of(["a;z"]))) == ["early"]
    assert list(model.predict(pd.DataFrame({"case": [1], "event": ["z"]}))) == ["early"]
    with pytest.raises(InputError, match="no trace has the atom 'b'"):
        model.predict(pd.DataFrame({"a": [0, 1]}))


def test_clone_and_pickle_keep_the_positive_label():
    model = clone(SpecClassifier(positive_label="early", max_size=4))
    assert model.get_params()["max_size"] == 4
    with pytest.raises(NotFittedError):
        model.predict(TRACES)
    model = pickle.loads(pickle.dumps(model.fit(TRACES, LABELS)))
    assert ltlkit.equivalent(model.spec_, "G !b")
    assert list(model.predict(pd.Series(TRACES))) == LABELS


def test_a_grid_may_hold_a_limit_that_nothing_fits():
    with pytest.warns(ConvergenceWarning, match="no spec was found"):
        grid = GridSearchCV(SpecClassifier(), {"max_size": [1, 3]}, cv=2).fit(TRACES, LABELS)
    assert (grid.best_params_, grid.best_score_) == ({"max_size": 3}, 1)


def test_a_sample_keeps_its_columns_through_cross_validation():
    frame = FRAME.assign(level=[9.5 if event == "b" else 1.5 for event in FRAME.event])
    sample = ltlkit.read_traces(frame.drop(columns="event"))
    assert list(cross_val_score(SpecClassifier(), sample, LABELS, cv=2)) == [1, 1]


def test_labels_that_are_indexed_by_case_are_matched_by_it():
    y = FRAME.groupby("case").event.agg(lambda events: "b" in set(events))
    model = SpecClassifier().fit(FRAME, y)
    assert (str(model.spec_.formula), model.score(FRAME, y)) == ("F b", 1)


@pytest.mark.parametrize(
    ("X", "y", "cause"),
    [
        (FRAME, FRAME.event == "b", "read_traces"),
        (TRACES[:3], [0, 1, 2], "y has 3"),
        (TRACES[:2], [0, None], r"label of X\[1\]"),
        (TRACES, None, "has no label"),
        (["abc", "abd"], [0, 1], "single step"),
        ([["a"], []], [0, 1], r"X\[1\]: the trace is empty"),
        ([[0.5], [1.5]], [0, 1], "is no event"),
    ],
)
def test_bad_input(X, y, cause):
    with pytest.raises(InputError, match=cause):
        SpecClassifier().fit(X, y)


def test_scikit_learn_is_optional():
    script = """
import sys, ltlkit
ltlkit.learn
assert "sklearn" not in sys.modules
sys.modules["sklearn"] = None
from ltlkit import SpecClassifier
SpecClassifier()
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert "pip install 'ltlkit[sklearn]'" in done.stderr.splitlines()[-1]
