"""The two ways to hold part of a sample out: by traces, and by stretches of a long run.

Either way there are *units*, the traces or the steps. Each is in one fold, and a spec gives it a
score from 0 to 1. Units that are not independent, such as copies of a trace, form a *group*.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ltlkit.checking.activations import ActivationFinder
from ltlkit.checking.check import check
from ltlkit.logic.spec import Spec
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.definitions import bind
from ltlkit.semantics.reset import reset_in
from ltlkit.session.held_out import Scores
from ltlkit.session.result import Result
from ltlkit.traces.long_runs import LEAST_STEPS, are_long_runs
from ltlkit.traces.sample import Sample

FOLDS = 4
"""With the main run that makes five, which leaves room for a slow fold within six times one run."""
_BLOCKS = 100
"""Steps near each other are alike, so a long run counts as only so many observations."""
COIN_TOSS = 0.5
"""The score of a trace that gets no verdict, for lost values or for want of an answer."""


class TraceFolds:
    """Deals out the distinct traces, so that each fold has its share of both classes."""

    unit = "traces"

    def __init__(self, sample: Sample, problem: Problem) -> None:
        self._sample, self.wanted = sample, problem.wanted
        self.groups = groups_of_copies(problem.sample)
        for label in np.unique(self.wanted):
            if (count := len(np.unique(self.groups[self.wanted == label]))) < FOLDS:
                kind = "" if self.wanted.all() else "positive " if label else "negative "
                raise InputError(
                    f"it needs {FOLDS} distinct {kind}traces, and has {count}; "
                    "those that look the same to the learner count once"
                )
        copies = np.bincount(self.groups)
        positive_share = np.bincount(self.groups, self.wanted) / copies
        luck = np.random.default_rng(problem.seed).permutation(len(copies))
        places = np.lexsort((luck, copies, positive_share)).argsort()
        self.fold_of = places[self.groups] % FOLDS

    def without(self, fold: int) -> Sample:
        return self._sample.take(self.fold_of != fold)

    def scores(self, spec: Spec, fold: int) -> Scores:
        """Score a fold's traces as they were recorded: flips would make any answer look right."""
        held = self._sample.take(self.fold_of == fold)
        checked = check(spec, replace(held, ids=tuple(map(str, range(len(held))))), flips=0)
        scores = np.ones(len(held))
        scores[list(map(int, checked.unexpected))] = 0
        scores[list(map(int, checked.undecided))] = COIN_TOSS
        return scores

    def hopeful_scores(self, result: Result) -> Scores:
        """Score the traces by the answer itself. Even one that memorises may be mostly right."""
        misfits = set(result.misclassified)
        return np.array([id not in misfits for id in self._sample.ids], float)


class StretchFolds:
    """Lays the distinct runs end to end, and cuts that into equal stretches."""

    unit = "steps"

    def __init__(self, sample: Sample, problem: Problem) -> None:
        distinct = np.sort(np.unique(groups_of_copies(problem.sample), return_index=True)[1])
        self._runs = replace(sample.take(distinct), unfinished=True)
        steps = int(self._runs.lengths.sum())
        self.wanted = np.ones(steps, bool)
        self.groups = np.arange(steps) * _BLOCKS // steps
        self.fold_of = np.arange(steps) * FOLDS // steps
        if not all(are_long_runs(self.without(fold)) for fold in range(FOLDS)):
            raise InputError(
                f"{steps} steps are too few to hold a stretch out and leave long runs, "
                f"of {LEAST_STEPS} steps or more"
            )

    def without(self, fold: int) -> Sample:
        """Drop a stretch. What precedes and what follows it are two runs, and are not joined."""
        is_kept = self.fold_of != fold
        cuts = np.union1d(self._runs.starts, np.flatnonzero(np.diff(is_kept)) + 1)
        pieces = replace(
            self._runs,
            ids=tuple(map(str, cuts)),
            labels=(None,) * len(cuts),
            lengths=np.diff(cuts, append=len(is_kept)),
        )
        return pieces.take(is_kept[cuts])

    def scores(self, spec: Spec, fold: int) -> Scores:
        scores: Scores = self._steps_without_exception(spec)[self.fold_of == fold]
        return scores

    def hopeful_scores(self, result: Result) -> Scores:
        assert result.spec is not None
        return self._steps_without_exception(result.spec)

    def _steps_without_exception(self, spec: Spec) -> Scores:
        """Score the steps of the whole runs, so that each has its true past and future."""
        spec, runs = bind(spec, self._runs)
        finder, scores = ActivationFinder(runs), np.ones(len(self.wanted))
        for rule in spec.rules:
            scores[finder.of(rule.formula, reset_in(runs, rule.formula)).failed] = 0
        return scores


def groups_of_copies(seen: Sample) -> NDArray[np.int64]:
    """Number the traces, with one number for those that the learner cannot tell apart."""
    columns = _other_columns(seen)
    numbers: dict[tuple[object, ...], int] = {}
    groups = np.zeros(len(seen), np.int64)
    for kind, with_equal_atoms in enumerate(seen.duplicates):
        for index in with_equal_atoms:
            content = (kind, *(column[seen.columns(index)].tobytes() for column in columns))
            groups[index] = numbers.setdefault(content, len(numbers))
    return groups


def _other_columns(seen: Sample) -> list[NDArray[np.int64] | Scores]:
    """List the signals and attributes as numbers, and the time since each trace's start."""
    if not (measures := seen.measures):
        return []
    columns: list[NDArray[np.int64] | Scores] = [
        measures.numbers(name) if measures.is_numeric(name) else measures.categories(name)[0]
        for name in measures.names
        if name not in measures.times
    ]
    with suppress(InputError):  # The traces may have no times.
        ticks, _ = measures.instants()
        columns.append(ticks - ticks[seen.starts].repeat(seen.lengths))
    return columns
