"""The tests on a discrete column: what it equals, and how it got there.

    an enumeration     state == 2, mode == 'eco'
    a counter          n == prev(n) + 1, n == prev(n), and n > 5 if it has few values
    data               q == prev(q), q == prev(d), q == 0

Each compares the column with something that its present value plays no part in. So it is easy to
tell which tests would turn if it read otherwise, which is what a near miss is here.
"""

from collections.abc import Iterator, Sequence
from math import sqrt

import numpy as np
from numpy.random import Generator

from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison, Term, Text
from ltlkit.logic.formula import Formula, Op, atom, disjunction
from ltlkit.problem.cost import Floats
from ltlkit.rules.long_runs.conditions import Condition
from ltlkit.rules.numbers.literals import comparing, numbers_of
from ltlkit.semantics.bits import Flags
from ltlkit.traces.long_runs import MOST_NAMED_VALUES
from ltlkit.traces.sample import Sample

_LEAST_SEEN = 8
"""A test that holds less often than this is left out."""
_SPECIAL_SHARE, _SPECIAL_VALUES = 0.05, 3
"""Of a wide column, a few values are tested that each have this share of its changes or steps."""
_LEAST_COUNTING = 0.5
"""At least this share of a counter's changes are by one."""
_MOST_DELAY = 3
"""In steps, for data that is passed on."""
_STANDARD_ERRORS, _TIMES_CHANCE = 6, 1.5
"""By how much two columns have to be equal more often than chance would have it."""
_MOST_SOURCES = 4
"""For each column, the others that it is compared with."""
_LEAST_DRAWN = 0.05
"""The share of its steps at which even the slowest column has a near miss."""


def discrete_tests(sample: Sample, names: Sequence[str], outputs: Sequence[str]) -> list[Condition]:
    """List the tests on these columns. Data is passed on only to `outputs`, if there are any."""
    columns = {name: DiscreteColumn(name, sample) for name in names}
    tests = []
    for name, column in columns.items():
        if len(column.levels) > 1:
            tests += [*column.value_tests(), *column.change_tests()]
        if not outputs or name in outputs:
            tests += column.source_tests([one for one in columns.values() if one is not column])
    # `a == b` and `b == a` are one test.
    return list({_sides(one.test): one for one in tests if one.test}.values())


def _sides(test: Comparison) -> object:
    return frozenset([test.left, test.comparator, test.right])


class DiscreteColumn:
    """The values of one column. Those of a column of words are places in `words`."""

    def __init__(self, name: str, sample: Sample) -> None:
        assert sample.measures is not None
        self.name, self.term, self._sample = name, Column(name), sample
        self.values = sample.measures.numbers(name)
        self.words = [] if sample.measures.is_numeric(name) else sample.measures.categories(name)[1]
        self.levels = np.unique(self.values[np.isfinite(self.values)])
        self.is_wide = len(self.levels) > MOST_NAMED_VALUES
        self.before = self.earlier(1)
        self.has_changed = abs(self.values - self.before) > 0
        by_one = abs(self.values - self.before) == 1
        is_mostly_by_one = by_one.sum() > _LEAST_COUNTING * self.has_changed.sum()
        rises, falls = ((self.values - self.before == one).sum() for one in (1, -1))
        # Up to four states in a row are more likely a state machine than a count.
        self.counts = bool(is_mostly_by_one and len(self.levels) > 4 and not self.words)
        self._steps_by = [one for one, seen in ((1, rises), (-1, falls)) if seen >= _LEAST_SEEN]

    def earlier(self, steps: int) -> Floats:
        """Give the values of so many steps before, with NaN at the start of a run."""
        return np.where(self._sample.step_numbers() < steps, np.nan, np.roll(self.values, steps))

    def equals(self, level: float) -> Comparison:
        right = Text(self.words[int(level)]) if self.words else float(level)
        return Comparison(self.term, "==", right)

    def arrivals(self, level: float) -> int:
        """Count the steps at which the column takes a value anew."""
        return int((self.values[self.has_changed] == level).sum())

    def range_rule(self) -> Formula | None:
        """Give the rule that the column has no other values, if none of them was seen by luck."""
        levels, bits = self.levels.tolist(), self._sample.widths.get(self.name)
        if len(levels) < 2 or (bits and len(levels) == 2**bits):
            return None
        if self.counts:
            top = levels[-1]
            is_a_limit = self.arrivals(top) >= _LEAST_SEEN and not (bits and top == 2**bits - 1)
            return Op.ALWAYS(comparing(self.term, "<=", top)) if is_a_limit else None
        if self.is_wide or min(map(self.arrivals, levels)) < _LEAST_SEEN:
            return None
        return Op.ALWAYS(disjunction(atom(self.equals(level)) for level in levels))

    def value_tests(self) -> Iterator[Condition]:
        for level in self._special_levels() if self.is_wide else self.levels:
            is_on_the_way = self.counts and self.levels[0] < level < self.levels[-1]
            yield Condition(self.name, test=self.equals(level), is_a_landmark=not is_on_the_way)
        if self.counts and not self.is_wide:
            for level in self.levels[1:-2]:
                yield Condition(self.name, test=Comparison(self.term, ">", float(level)))

    def _special_levels(self) -> list[float]:
        """List the values that stand out, and the ends of a counter."""
        levels, seen = np.unique(self.values[self.has_changed], return_counts=True)
        commonest = np.argsort(-seen, kind="stable")[:_SPECIAL_VALUES]
        special = [levels[at] for at in commonest if seen[at] > _SPECIAL_SHARE * seen.sum()]
        special += [self.levels[0], self.levels[-1]] if self.counts else []
        return [one for one in dict.fromkeys(special) if self.arrivals(one) >= _LEAST_SEEN]

    def change_tests(self) -> Iterator[Condition]:
        before = Carried("prev", self.term)
        yield self._same_as(before, 1)
        for step in self._steps_by if self.counts else ():
            counted: Term = Arithmetic("+" if step > 0 else "-", (before, 1.0))
            if bits := self._bits_if_it_wraps(step):
                counted = Arithmetic("bits", (counted, bits - 1.0, 0.0))
            yield self._same_as(counted, 1)

    def _bits_if_it_wraps(self, step: int) -> int:
        bits = self._sample.widths.get(self.name) or int(self.levels[-1]).bit_length()
        return bits if (self.values - self.before == -step * (2**bits - 1)).any() else 0

    def source_tests(self, others: Sequence["DiscreteColumn"]) -> list[Condition]:
        """List the tests for the columns that this one takes its new values from."""
        found = []
        for other in (one for one in others if not (one.words or self.words)):
            term: Term = other.term
            for delay in range(_MOST_DELAY + 1):
                if excess := self._matches_beyond_chance(other, delay):
                    found.append((excess, self._same_as(term, delay)))
                term = Carried("prev", term)
        found.sort(key=lambda one: -one[0])
        # A value that stays is also equal at the delays around the true one.
        best = {test.test.columns: test for _, test in reversed(found) if test.test}
        return [test for _, test in found if test in best.values()][:_MOST_SOURCES]

    def _matches_beyond_chance(self, other: "DiscreteColumn", delay: int) -> float:
        """Count by how many the new values that `other` had exceed chance, or give 0."""
        own, theirs = self.values[self.has_changed], other.earlier(delay)[self.has_changed]
        seen = int((own == theirs).sum())
        ranked = np.sort(theirs)
        expected = (ranked.searchsorted(own, "right") - ranked.searchsorted(own)).sum()
        expected /= max(len(own), 1)
        least = max(_TIMES_CHANCE * expected, expected + _STANDARD_ERRORS * sqrt(expected))
        # Two columns that often go back to 0 together pass nothing on.
        is_varied = len(np.unique(own[own == theirs])) > 2
        return float(seen - expected) if is_varied and seen >= max(least, _LEAST_SEEN) else 0

    def _same_as(self, term: Term, reach: int) -> Condition:
        test = Comparison(self.term, "==", term)
        return Condition(self.name, test=test, reach=reach, is_about_data=self.is_wide)

    def other_readings(self, random: Generator) -> Floats:
        """Draw what the column might have read instead, or NaN at a step with no near miss.

        Where it changed it might have stayed. Elsewhere it might have changed as at another step.
        """
        steps, changes = len(self.values), np.flatnonzero(self.has_changed)
        if not len(changes):
            return np.full(steps, np.nan)
        like = random.choice(changes, steps)
        moved = self.values[like]
        if self.counts:
            nearby = self.before + (self.values - self.before)[like]
            moved = np.where(np.isin(nearby, self.levels), nearby, moved)
        chance = max(len(changes) / steps, _LEAST_DRAWN)
        stays = self.has_changed & (random.random(steps) > chance)
        others = np.where(
            stays, self.before, np.where(random.random(steps) < chance, moved, np.nan)
        )
        return np.where(others == self.values, np.nan, others)

    def turns(self, test: Comparison, others: Floats) -> Flags:
        """Flag the steps at which a test on this column goes otherwise with the other readings."""
        right = test.right
        if self.words:
            side = self.words.index(right) if isinstance(right, str) else self.before
        else:
            assert not isinstance(right, str)
            side = numbers_of(right, self._sample)
        holds = np.equal if test.comparator == "==" else np.greater
        turned: Flags = (holds(others, side) != holds(self.values, side)) & ~np.isnan(others)
        return turned
