"""`SpecClassifier`: `learn` and `check` behind scikit-learn's `fit` and `predict`."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ltlkit.checking.judge import Judge
from ltlkit.io.read import as_sample
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import FALSE, TRUE
from ltlkit.logic.spec import Rule, Spec
from ltlkit.options import LearningOptions
from ltlkit.runtime.errors import InputError, LtlkitError, counted, listing
from ltlkit.runtime.settings import options_of, takes
from ltlkit.semantics.definitions import bind
from ltlkit.session.learn import learn
from ltlkit.session.result import Result
from ltlkit.traces.sample import Sample, Trace
from ltlkit.traces.uncertainty import Uncertainty

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.metrics import accuracy_score
    from sklearn.utils.validation import check_is_fitted
except ImportError:
    # The error waits for the first use, so that `from ltlkit import *` needs no extra.
    class BaseEstimator:  # type: ignore[no-redef]
        def __new__(cls, *args: Any, **kwargs: Any) -> Self:
            raise ImportError("SpecClassifier needs scikit-learn: pip install 'ltlkit[sklearn]'")

    class ClassifierMixin:  # type: ignore[no-redef]
        pass


_SPLIT_BY_CASE = (
    "if X has a row per event, pass `ltlkit.read_traces(X)` in its place, which scikit-learn "
    "splits by case, and a label for each of its `ids`"
)


class SpecClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A classifier whose model is a spec, which the traces of one of two classes satisfy.

    That class is `positive_label`, by default the later one in `classes_`. The other parameters
    are the keywords of `learn`. X is a list of traces, a `Sample`, or a frame with a row per step.
    """

    @takes(LearningOptions)
    def __init__(self, *, positive_label: Any = None, **options: Any) -> None:
        self.positive_label = positive_label
        for keyword in options_of(LearningOptions):
            setattr(self, keyword, options.get(keyword))

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn `spec_` from a label for each trace. Without `y`, take the traces' own labels."""
        sample = _sample_of(X)
        labels = _labels_of(sample, y)
        classes, counts = np.unique(labels, return_counts=True)
        names = classes.tolist()
        if len(names) != 2:
            raise InputError(
                f"a spec tells two classes apart, but y has {len(names)}: "
                f"{listing(map(repr, names))}; compare one label with the rest, as in y == label"
            )
        if self.positive_label not in (None, *names):
            raise InputError(f"positive_label is {self.positive_label!r}, but y has {names}")
        positive = 1 if self.positive_label is None else names.index(self.positive_label)
        is_positive = tuple((labels == classes[positive]).tolist())
        options = {keyword: getattr(self, keyword) for keyword in options_of(LearningOptions)}
        result = learn(replace(sample, labels=is_positive), **options)
        self._usually_satisfied = bool(counts[positive] >= counts[1 - positive])
        self.spec_ = result.spec or self._closest_spec(result, sample)
        self.classes_, self.status_, self._positive = classes, result.status, positive
        return self

    def _closest_spec(self, result: Result, sample: Sample) -> Spec:
        """Settle for the formula with the least loss, so that a grid may hold tight limits."""
        if result.failed:
            raise LtlkitError(result.reason)
        formula = TRUE if self._usually_satisfied else FALSE
        if result.frontier:
            formula = min(result.frontier, key=lambda one: one.loss).formula
        warnings.warn(
            f"no spec was found ({result.reason}), so spec_ is `{formula}`, which does not fit; "
            "noisy=True allows for wrong labels",
            ConvergenceWarning,
            stacklevel=3,
        )
        return Spec((Rule(None, formula),), sample.definitions)

    def predict(self, X: Any) -> NDArray[Any]:
        """Give each trace its class, or the commoner class where lost values leave that open."""
        check_is_fitted(self)
        spec, sample = bind(self.spec_, _sample_of(X, self.spec_), takes_pairs=True)
        judge = Judge(sample, Uncertainty())
        satisfied = judge.verdicts(spec.formula)
        if not judge.certain:
            satisfied = np.where(judge.ambiguous(spec.formula), self._usually_satisfied, satisfied)
        classes: NDArray[Any] = self.classes_
        return classes[np.where(satisfied, self._positive, 1 - self._positive)]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Give the accuracy, with `y` as `fit` takes it."""
        check_is_fitted(self)
        sample = _sample_of(X, self.spec_)
        labels = _labels_of(sample, y)
        return float(accuracy_score(labels, self.predict(sample), sample_weight=sample_weight))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = tags.classifier_tags.multi_class = False
        return tags


def _sample_of(X: Any, spec: Spec | None = None) -> Sample:
    """Make a sample of X. The events of a spec that it lacks are added, as never occurring."""
    if isinstance(X, np.ndarray) and X.dtype.kind == "U":
        X = X.tolist()
    is_listed = isinstance(X, Sequence) and not isinstance(X, str)
    is_listed = is_listed or len(getattr(X, "shape", ())) == 1
    traces = list(X) if is_listed and not isinstance(X, Sample) else None
    if traces == []:
        raise InputError("X holds no trace")
    if traces is not None and all(map(_is_spelt_out, traces)):
        if spec is None and all(isinstance(one, str) and ";" not in one for one in traces):
            raise InputError("X: each text is a single step; separate steps as in 'a;b;c'")
        sample, may_lack_atoms = _spelt_out(traces), True
    else:
        sample = as_sample(X if traces is None else traces, [spec] if spec else [])
        # A table's missing column is a mistake. `Sample.of` leaves the default source.
        may_lack_atoms = sample.events or sample.source == Sample.source
    if spec is None or not may_lack_atoms:
        return sample
    known = {*sample.atoms, *sample.measured, *(one.name for one in spec.definitions)}
    plain = [name for name in spec.formula.atoms if name in spec.formula.inputs]
    absent = [name for name in plain if name not in known and not isinstance(name, Comparison)]
    return sample.with_atoms([*sample.atoms, *absent])


def _is_spelt_out(trace: Any) -> bool:
    """Tell a trace of events or atoms from one with columns, which needs a reader."""
    if isinstance(trace, str | Trace):
        return True
    if isinstance(trace, np.ndarray):
        return trace.ndim == 1
    return isinstance(trace, Sequence) and not any(isinstance(step, Mapping) for step in trace)


def _spelt_out(traces: list[Any]) -> Sample:
    sample = Sample.from_traces(_trace(f"X[{at}]", one) for at, one in enumerate(traces))
    return replace(sample, events=bool(((sample.cells != 0).sum(axis=0) == 1).all()))


def _trace(place: str, written: Any) -> Trace:
    if isinstance(written, Trace):
        return replace(written, id=place)
    if isinstance(written, str) and written.strip():
        return replace(Sample.of(unlabelled=[written])[0], id=place)
    steps = () if isinstance(written, str) else written
    return Trace(place, None, tuple(_step(place, step) for step in steps))


def _step(place: str, step: Any) -> frozenset[str]:
    """Read an event, or the atoms that hold together. An event may be a whole number."""
    names = list(step) if isinstance(step, Iterable) and not isinstance(step, str) else [step]
    is_name = [isinstance(name, str | Integral) and not isinstance(name, bool) for name in names]
    is_row = len(names) > 1 and isinstance(step, Sequence) and all(n in (0, 1) for n in names)
    if is_row or not all(is_name):
        raise InputError(
            f"{place}: {step!r} is no event and no set of atoms; give numbers and truth values "
            "as a frame, or as an array of the shape (traces, steps, columns)"
        )
    return frozenset(map(str, names))


def _labels_of(sample: Sample, y: Any) -> NDArray[Any]:
    """List a label for each trace. A pandas series that is indexed by the case goes by that."""
    if y is None:
        if None in sample.labels:
            raise InputError(f"{sample.ids[sample.labels.index(None)]} has no label; give y")
        return np.array(sample.labels)
    if sample.roles.get(getattr(getattr(y, "index", None), "name", "")) == "case":
        by_case = {str(case): label for case, label in y.items()}
        if len(by_case) == len(y):
            if missing := [case for case in sample.ids if case not in by_case]:
                raise InputError(
                    f"y has no label for the cases {listing(missing, 5)}; "
                    "scikit-learn splits by position, so put y in the order of the sample's `ids`"
                )
            y = [by_case[case] for case in sample.ids]
    labels = np.asarray(y)
    if labels.shape not in ((len(sample),), (len(sample), 1)):
        traces = counted(len(sample), "trace")
        raise InputError(f"X has {traces}, but y has the shape {labels.shape}; {_SPLIT_BY_CASE}")
    labels = labels.ravel()
    for case, label in zip(sample.ids, labels.tolist(), strict=True):
        if not isinstance(label, str | int | float) or label != label:
            raise InputError(f"y: the label of {case} is {label!r}, and not text or a number")
    return labels
