"""What exact reasoning knows about comparisons before it asks a solver.

To the automaton, `x > 5` and `x > 3` are two unrelated atoms. A *fact* is a formula that is true of
all numbers, and so rules out letters that no numbers produce. The facts here come from intervals.
The constants 3 and 5 cut the line of x into *regions*, in each of which both atoms are constant:

    x        below 3   3   between   5   above 5
    x > 3    .         .   #         #   #
    x > 5    .         .   .         .   #

The fact is that every step has one of these columns. `numbers.py` finds any other facts as they are
needed.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import (
    Arithmetic,
    Carried,
    Column,
    Comparison,
    Term,
    parts_of,
    write_term,
)
from ltlkit.logic.formula import Formula, Op, atom, conjunction, disjunction
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.comparisons import compare
from ltlkit.traces.measures import Measures
from ltlkit.traces.random_traces import random_test_traces
from ltlkit.traces.sample import Cells, Sample

Values = Mapping[str, Sequence[float | str]]
"""For each column, its number or text at each step."""

COMPARATORS = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne},
}
_NEAR = (-1.0, -0.001, 0.0, 0.001, 1.0)
"""How far from a constant the random test values lie."""


def needs_traces(test: Comparison) -> str | None:
    """Name the part of a comparison that exact reasoning has no model of, if there is one."""
    for term in test.terms():
        if isinstance(term, Carried):
            return term.function
        if isinstance(term, Arithmetic) and term.operator == "bits":
            return f"the bits {write_term(term)}"
        if isinstance(term, Arithmetic) and term.operator == "known":
            return "known"
    return None


def refuse_what_needs_traces(comparisons: Iterable[Comparison]) -> None:
    """Refuse to take such a comparison for a free atom: no trace may give it the values found."""
    for test in comparisons:
        if part := needs_traces(test):
            raise InputError(
                f"`{test}`: exact reasoning does not support {part}; "
                "write a plain atom in its place, or use `check` on traces"
            )


def interval_facts(comparisons: Iterable[Comparison]) -> list[Formula]:
    """List what follows from comparing one term with constants, and from where `diff` starts."""
    facts = []
    groups: dict[tuple[Term, bool], list[Comparison]] = {}
    for test in filterfalse(needs_traces, comparisons):
        if steps := steps_back(test):
            facts.append(Op.ALWAYS_WITHIN(~atom(test), bound=Bound(0, steps - 1)))
        if not isinstance(test.right, Column | Arithmetic):
            groups.setdefault((test.left, isinstance(test.right, str)), []).append(test)
    for (term, _), tests in groups.items():
        if len(tests) > 1:
            letters = dict.fromkeys(_regions(term, tests))
            facts.append(Op.ALWAYS(disjunction(_letter(tests, truths) for truths in letters)))
    return facts


def _regions(term: Term, tests: list[Comparison]) -> Iterator[tuple[bool, ...]]:
    """Yield the truth of the tests in each region of their term's values."""
    # Only order matters, so the constants stand at the odd places, with a region on either side.
    constants = sorted({cast(float, test.right) for test in tests})
    places = {constant: 2 * rank + 1 for rank, constant in enumerate(constants)}
    for place in range(2 * len(constants) + 1):
        yield tuple(COMPARATORS[t.comparator](place, places[cast(float, t.right)]) for t in tests)
    if not isinstance(term, Column):
        yield (False,) * len(tests)  # The term may be undefined.


def _letter(names: Sequence[str], truths: Sequence[bool]) -> Formula:
    return conjunction(map(literal, names, truths))


def literal(name: str, truth: bool) -> Formula:
    return atom(name) if truth else ~atom(name)


def steps_back(part: Comparison | Term | str) -> int:
    """Count the first steps of a trace at which a `diff` leaves a term or comparison undefined."""
    if isinstance(part, Comparison):
        return max(steps_back(part.left), steps_back(part.right))
    if not isinstance(part, Arithmetic):
        return 0
    own = int(cast(float, part.operands[1])) if part.operator == "diff" else 0
    return own + max(map(steps_back, part.operands))


class _Numbers:
    """As much of `Measures` as the checker needs to compare numbers."""

    def __init__(self, values: Values) -> None:
        self._values, self.names = values, tuple(values)

    def numbers(self, name: str) -> NDArray[np.float64]:
        return np.array(self._values[name], np.float64)

    def is_numeric(self, name: str) -> bool:
        return True


def checked(test: Comparison, values: Values, like: Sample) -> Cells:
    """Have the checker evaluate a comparison on these values, cut into traces as `like` is."""
    if isinstance(test.right, str):
        holds = COMPARATORS[test.comparator]
        return np.array([holds(text, test.right) for text in values[test.columns[0]]], np.int8)
    return compare(test, replace(like, measures=cast(Measures, _Numbers(values))))


def possible_test_traces(atoms: Sequence[str], count: int) -> Sample:
    """Make random test traces in which the comparisons are computed from random values."""
    sample = random_test_traces(atoms, count)
    tests = [name for name in atoms if isinstance(name, Comparison) and not needs_traces(name)]
    numbers: dict[str, list[float]] = {}
    texts: dict[str, list[str]] = {}
    for test in tests:
        for column in test.columns:
            if isinstance(test.right, str):
                texts.setdefault(column, [""]).append(test.right)
            else:
                terms = [*parts_of(test.left), *parts_of(test.right), 0.0]
                constants = (term for term in terms if isinstance(term, float | int))
                numbers.setdefault(column, []).extend(c + by for c in constants for by in _NEAR)
    rng, steps = np.random.default_rng(0), sample.cells.shape[1]
    drawn_texts = {column: rng.choice(pool, steps).tolist() for column, pool in texts.items()}
    drawn = {column: rng.choice(pool, steps).tolist() for column, pool in numbers.items()}
    drawn |= {column: sample.row(column).tolist() for column in drawn if column in atoms}
    cells = sample.cells.copy()
    for test in tests:
        values = drawn_texts if isinstance(test.right, str) else drawn
        cells[atoms.index(test)] = checked(test, values, sample)
    return replace(sample, cells=cells)
