"""Drawing accepted traces without rejection: each choice is weighted by what can follow it.

A pass backwards through the DFA computes the *weight* of each branch: the probability that the
rest of a random trace leads from there to acceptance. A trace is then drawn forwards, one cell at a
time, taking each value in proportion to the weight that it leads to.

If atoms tend to keep their value, a weight also depends on the *memory*: the latest value of each
atom, as a bit mask. In a uniform draw the memory is always 0.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ltlkit.automata.dfa import Dfa
from ltlkit.runtime.errors import LimitError
from ltlkit.traces.sample import Cells

Weights = NDArray[np.float64]
"""Weights by branch and memory, as logarithms, since those of long traces would underflow."""

_UNIFORM = 0.5
"""The persistence at which a value does not depend on the one before."""

MAX_WEIGHTS = 150_000_000
"""About 1.2 GB."""


class Sampler:
    """Draws from the traces that an automaton accepts.

    With a `persistence` of one half the draw is uniform. Otherwise it is that of atoms which keep
    their value from step to step with this probability, given that the trace is accepted.
    """

    def __init__(
        self, dfa: Dfa, longest: int, persistence: float = _UNIFORM, most_weights: int = MAX_WEIGHTS
    ) -> None:
        """Compute the weights for traces of up to `longest` steps, from the last cell backwards."""
        self._layers = dfa.layers
        self._memory_bits = [
            0 if persistence == _UNIFORM else 1 << n for n in range(len(dfa.layers))
        ]
        """Each atom's bit in the memory."""
        memories = sum(self._memory_bits) + 1
        if longest * sum(map(len, dfa.layers)) * memories > most_weights:
            raise LimitError("counting traces of this length needs more than the memory limit")
        self._memories = np.arange(memories)
        self._keep, self._change = np.log(persistence), np.log1p(-persistence)
        at_end = np.where(dfa.accepting, 0.0, -np.inf)[:, None].repeat(memories, axis=1)
        # Entry n is the weight of the ways to finish with n cells left to read.
        self._weights: list[Weights] = [at_end]
        for atom in self._reading_order(longest)[::-1]:
            branches = np.arange(len(self._layers[atom]))[:, None]
            options = self._choice_weights(atom, branches, self._memories, self._weights[-1])
            self._weights.append(np.logaddexp(*options))

    def can_draw(self, length: int) -> bool:
        """Tell whether the automaton accepts some trace of this length."""
        return bool(np.isfinite(self._weights[length * len(self._layers)][0]).any())

    def draw(self, length: int, count: int, rng: np.random.Generator) -> Cells:
        """Draw `count` traces of this length; return their cells by atom, trace and step."""
        width = len(self._layers)
        cells_left = length * width
        odds = np.exp(self._weights[cells_left][0] - self._weights[cells_left][0].max())
        memory = rng.choice(self._memories, count, p=odds / odds.sum())
        branch = np.zeros(count, np.intp)
        cells = np.empty((cells_left, count), np.int8)
        for row, atom in zip(cells, self._reading_order(length), strict=True):
            cells_left -= 1
            low, high = self._choice_weights(atom, branch, memory, self._weights[cells_left])
            row[:] = rng.random(count) < np.exp(high - np.logaddexp(low, high))
            branch = self._layers[atom][branch, row]
            memory = np.where(
                row, memory | self._memory_bits[atom], memory & ~self._memory_bits[atom]
            )
        return cells.reshape(length, width, count).transpose(1, 2, 0)

    def _reading_order(self, length: int) -> list[int]:
        """List the atom of each cell of a trace, in the order in which the DFA reads them."""
        return list(range(len(self._layers))) * length

    def _choice_weights(
        self, atom: int, branch: NDArray[np.intp], memory: NDArray[np.intp], after: Weights
    ) -> Iterator[Weights]:
        """Yield the weights of making an atom false, and then those of making it true."""
        for value, remembered in enumerate(
            [memory & ~self._memory_bits[atom], memory | self._memory_bits[atom]]
        ):
            step = np.where(remembered == memory, self._keep, self._change)
            yield step + after[self._layers[atom][branch, value], remembered]
