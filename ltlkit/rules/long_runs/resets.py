"""Where a long run is reset, and what holds right after that."""

from collections.abc import Iterator, Sequence

import numpy as np

from ltlkit.logic.comparisons import Column, Comparison, Text
from ltlkit.logic.formula import Formula, Op, atom, conjunction
from ltlkit.rules.numbers.literals import numbers_of
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.carried import truth_of
from ltlkit.semantics.comparisons import atom_in_condition
from ltlkit.traces.sample import Cells, Sample

_MOST_LUCK = 0.01
"""The chance that a column which ignores the reset has the same value after each."""


def in_reset(sample: Sample) -> Flags:
    """Flag the steps at which the reset holds, or may."""
    flags: Flags = _reset_cells(sample) != 0
    return flags


def _reset_cells(sample: Sample) -> Cells:
    if sample.reset is None:
        return np.zeros(sample.cells.shape[1], np.int8)
    return truth_of(sample.reset, sample, lambda name: atom_in_condition(name, sample))


def after_a_reset(sample: Sample, names: Sequence[str], *, are_outputs: bool) -> Formula | None:
    """Give the rule that says which of these atoms and columns start from a fixed value."""
    if sample.reset is None:
        return None
    facts = list(_starting_values(sample, names, are_outputs=are_outputs))
    return Op.ALWAYS(Op.IMPLIES(sample.reset, Op.NEXT(conjunction(facts)))) if facts else None


def _starting_values(
    sample: Sample, names: Sequence[str], *, are_outputs: bool
) -> Iterator[Formula]:
    is_reset = _reset_cells(sample) == 1
    follows = np.roll(is_reset, 1) & (sample.step_numbers() > 0)
    releases = int((follows & ~is_reset).sum())
    for name in names if releases else ():
        words: list[str] = []
        if sample.measures and name in sample.measured and not sample.measures.is_numeric(name):
            values, words = sample.measures.numbers(name), sample.measures.categories(name)[1]
        else:
            values = numbers_of(Column(name), sample)
        known = values[follows & np.isfinite(values)]
        if not len(known) or (known != known[0]).any():
            continue
        value = float(known[0])
        luck = float((values[~is_reset] == value).mean()) ** releases
        # An output that starts at 0 needs no more evidence, as that is what a reset is for.
        if luck > _MOST_LUCK and not (are_outputs and value == 0 and not words):
            continue
        if name in sample.atoms:
            yield atom(name) if value else ~atom(name)
        else:
            yield atom(Comparison(Column(name), "==", Text(words[int(value)]) if words else value))
