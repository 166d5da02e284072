"""The fewest flips that make a formula true, on lassos and for formulas with bounds or the past.

An automaton does not know the times of the steps, and may need 2**n states for a window that starts
n steps away. So the formula is evaluated on the one trace instead (`unrolled.py`), in two ways
whose cost hardly depends on the windows:

- While the estimates are few, all are tried at once. A value is then an integer with a bit for each
  estimate: first for those with one flip, then for those with two, and so on.
- Beyond that, a value is a gate of a circuit, which goes to a solver (`circuits.py`).
"""

from functools import lru_cache
from itertools import chain, combinations, product
from math import comb

import numpy as np
from numpy.typing import NDArray

from ltlkit.checking import circuits
from ltlkit.checking.unrolled import Unrolled
from ltlkit.logic.formula import Formula
from ltlkit.runtime.errors import LimitError
from ltlkit.traces.sample import Sample

# Up to these three limits, trying the estimates is quicker than the solver.
_MOST_ESTIMATES = 1 << 16
_MOST_BITS = 1 << 25
"""Estimates, times the steps or cells that each has a bit for."""
_MOST_LOST = 3
"""Each way to fill in the lost cells takes an evaluation of its own."""

_MOST_SOLVED_CELLS = 10_000
"""A circuit over so many doubtful cells takes a few seconds."""


def fewest_flips(
    formula: Formula, trace: Sample, codes: NDArray[np.uint8], most: int
) -> list[tuple[str, int]] | None:
    """Find a smallest set of (atom, step) flips that makes the formula true, or None.

    There may be `most` flips. `codes` has a row for each of `formula.atoms`.
    """
    unrolled = Unrolled(formula, trace, codes)
    cells, chosen = unrolled.flippable, None
    for count in range(min(most, len(cells)) + 1):
        if not _can_try_all(unrolled, count):
            chosen = _solve(unrolled, most)
            break
        if (chosen := _try_all(unrolled, count)) is not None:
            break
    if chosen is None:
        return None
    return [(formula.atoms[cells[number][0]], cells[number][1]) for number in chosen]


def _can_try_all(unrolled: Unrolled, flips: int) -> bool:
    estimates = comb(len(unrolled.flippable), flips) << len(unrolled.lost)
    bits = estimates * max(unrolled.length, len(unrolled.flippable))
    return len(unrolled.lost) <= _MOST_LOST and estimates <= _MOST_ESTIMATES and bits <= _MOST_BITS


def _try_all(unrolled: Unrolled, flips: int) -> list[int] | None:
    """Number the cells of the first estimate with so many flips that makes the formula true."""
    variables = _truth_tables(len(unrolled.flippable), flips)
    true = (1 << comb(len(unrolled.flippable), flips)) - 1
    satisfying = 0
    for lost in product((0, true), repeat=len(unrolled.lost)):
        satisfying |= unrolled.value(true, [*variables, *lost])
    if not satisfying:
        return None
    first = satisfying & -satisfying
    return [number for number, variable in enumerate(variables) if variable & first]


@lru_cache(32)
def _truth_tables(cells: int, flips: int) -> list[int]:
    """Give each cell an integer, whose bit n says whether the nth choice of flips has that cell."""
    estimates = comb(cells, flips)
    choices = np.fromiter(chain.from_iterable(combinations(range(cells), flips)), np.int64)
    is_flipped = np.zeros((cells, estimates), bool)
    is_flipped[choices, np.arange(estimates).repeat(flips)] = True
    return [int.from_bytes(row, "little") for row in np.packbits(is_flipped, 1, bitorder="little")]


def _solve(unrolled: Unrolled, most: int) -> list[int] | None:
    """Number the fewest cells whose flips make the formula true, if `most` are enough."""
    doubtful = len(unrolled.flippable) + len(unrolled.lost)
    if doubtful > _MOST_SOLVED_CELLS:
        raise LimitError(f"it has {doubtful} doubtful cells")
    inputs = [circuits.Gate() for _ in range(doubtful)]
    output = unrolled.value(circuits.TRUE, inputs)
    return circuits.fewest_true_inputs(output, inputs[: len(unrolled.flippable)], most)
