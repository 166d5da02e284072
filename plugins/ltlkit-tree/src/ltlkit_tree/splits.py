"""Asking the built-in learners for tests, and choosing the one that splits a leaf best."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ltlkit import Formula, Problem, Sample, learn

Flags = NDArray[np.bool_]

_DRAWS = 6
_TRACES_PER_CLASS = 4
_SECONDS_PER_TEST = 10


class Splitter:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._size = problem.whole_option("split_size", 4 if problem.solver else 6)
        self._rng = np.random.default_rng(problem.seed)
        self._verdicts: dict[Formula, Flags] = {}

    def weights(self, traces: Flags) -> tuple[int, int]:
        """The weight of the positive ones among these traces, and of the negative ones."""
        wanted, weights = self._problem.wanted, self._problem.weights
        return int(weights[traces & wanted].sum()), int(weights[traces & ~wanted].sum())

    def verdicts(self, test: Formula) -> Flags:
        if test not in self._verdicts:
            self._verdicts[test] = self._problem.fits(test) == self._problem.wanted
        return self._verdicts[test]

    def best_test(self, traces: Flags) -> Formula | None:
        """Any test that was ever proposed may serve; None if none tells these traces apart."""
        for proposals in self._small_tests(traces), self._test_for_a_pair(traces):
            tests = dict.fromkeys([*self._verdicts, *proposals])
            useful = [t for t in tests if 0 < (self.verdicts(t) & traces).sum() < traces.sum()]
            if useful:
                return min(useful, key=lambda test: (self._impurity(test, traces), test.tree_size))
        return None

    def _impurity(self, test: Formula, traces: Flags) -> float:
        """Gini's, over both sides."""
        sides = (
            self.weights(traces & side) for side in (self.verdicts(test), ~self.verdicts(test))
        )
        return sum(positive * negative / (positive + negative) for positive, negative in sides)

    def _small_tests(self, traces: Flags) -> Iterator[Formula]:
        problem = self._problem
        if problem.solver is None:
            part = problem.sample.take(np.flatnonzero(traces))
            result = learn(part, learner="search", balance=True, max_size=self._size)
            yield from (point.formula for point in result.frontier)
            return
        # A solver is quick on a few traces, and one of them may have a wrong label.
        for _ in range(_DRAWS):
            few = problem.sample.take(self._draw(traces, _TRACES_PER_CLASS))
            result = learn(
                few,
                learner="maxsat",
                solver=problem.solver,
                max_loss=1 / (2 * _TRACES_PER_CLASS),
                max_size=self._size,
                timeout=_SECONDS_PER_TEST,
            )
            yield from filter(None, [result.formula])

    def _test_for_a_pair(self, traces: Flags) -> Iterator[Formula]:
        """Some formula, however large, separates any two traces that differ."""
        sample, solver = self._problem.sample, self._problem.solver
        positive, negative = self._draw(traces, 1)
        unlike = (
            i for i in np.flatnonzero(traces).tolist() if sample[i].steps != sample[positive].steps
        )
        other = next(unlike, None) if sample[negative].steps == sample[positive].steps else negative
        if other is not None:
            pair = Sample.of([sample[positive].steps], [sample[other].steps], atoms=sample.atoms)
            yield from filter(None, [learn(pair, solver=solver, timeout=_SECONDS_PER_TEST).formula])

    def _draw(self, traces: Flags, count: int) -> list[int]:
        """Up to this many positive traces, and then as many negative ones."""
        classes = traces & self._problem.wanted, traces & ~self._problem.wanted
        return [
            int(i) for own in classes for i in self._rng.permutation(np.flatnonzero(own))[:count]
        ]
