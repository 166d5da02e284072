"""The value of a comparison with `activation(x)`, for pairs of an activation and a step."""

from functools import cache

import numpy as np

from ltlkit.logic.comparisons import Carried, Comparison, Term, parts_of
from ltlkit.logic.pairs import is_activation
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.clock import Steps
from ltlkit.semantics.comparisons import compare_sides, sides_of
from ltlkit.semantics.terms import Terms, Values
from ltlkit.semantics.tolerance import Interval
from ltlkit.traces.sample import Cells, Sample


class TwoSteps(Terms):
    """Works out once the terms that read a single step, and picks their values for each pair."""

    def __init__(self, comparison: Comparison, sample: Sample) -> None:
        self._comparison, self._sample = comparison, sample
        single, self._left, self._right = sides_of(comparison, sample)
        self._values, self._interval = cache(single.values), cache(single.interval)
        self.reads_numbers = single.reads_numbers
        # Bad input is refused here, even if no search ever comes to a goal.
        every_step = np.arange(sample.cells.shape[1])
        self.compare(every_step, every_step)

    def compare(self, activations: Steps, steps: Steps) -> Cells:
        """Compute the comparison for each pair: 1, 0 or UNKNOWN."""
        self._activations, self._steps = activations, steps
        try:
            return compare_sides(self._comparison, self._sample, self, self._left, self._right)
        except InputError as error:
            raise InputError(f"{error} (in `{self._comparison}`)") from None

    def values(self, term: Term) -> Values:
        if not (found := self._at_one_step(term)):
            return super().values(term)
        (numbers, undefined, time), steps = self._values(found[0]), found[1]
        if isinstance(term, float):
            return Values(numbers)
        return Values(self._pick(numbers, steps), self._pick(undefined, steps), time)

    def interval(self, term: Term) -> Interval:
        if not (found := self._at_one_step(term)):
            return super().interval(term)
        return Interval(*(self._pick(field, found[1]) for field in self._interval(found[0])))

    def _at_one_step(self, term: Term) -> tuple[Term, Steps] | None:
        """Give the term to read and the steps at which, or None if it reads both of a pair."""
        if isinstance(term, Carried) and term.term is not None and is_activation(term):
            return term.term, self._activations
        return None if any(map(is_activation, parts_of(term))) else (term, self._steps)

    def _pick(self, values: object, steps: Steps) -> np.ndarray:
        return np.broadcast_to(np.asarray(values), self._sample.cells.shape[1])[steps]
