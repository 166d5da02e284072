"""Goes through all formulas of one size without storing them.

Each is a *context*, a formula with a hole, around a *filling*, a stored formula. For example,
G(a -> X(b & c)) is G(a -> _) around X(b & c). Contexts are built from the root down, one *gate* (an
operator with its smaller operand fixed) at a time, until what is left is small enough to be stored.
The hole is always in the larger operand, so it is enough to store formulas of half the size.
Storing more saves time but takes memory.
"""

import heapq
from collections.abc import Callable, Iterator

import numpy as np

from ltlkit.engine.engine import OUT_OF_MEMORY, ROOT
from ltlkit.engine.gates import redundant_pairs
from ltlkit.engine.kernels.tables import GATE, Objective
from ltlkit.engine.layout import LANES, Numbers
from ltlkit.engine.store import Hit, Store
from ltlkit.runtime.errors import LimitError

_CONTEXTS_AT_ONCE = 20_000
"""Enough to keep the threads busy, and few enough to take little memory."""
_PRUNE_ABOVE_FILLINGS = 4 * LANES
"""Testing whether a context can succeed costs as much as 64 fillings, so it pays only for more."""


class Exhaustive:
    """Enumerates a size on top of a store: call `prepare`, and then `hits`."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._redundant = redundant_pairs(store.problem.operators)

    def prepare(self, size: int, work_per_size: float) -> None:
        """Store the sizes that enumerating `size` needs, or raise LimitError if memory is short.

        Store further sizes too, as long as each takes less than `work_per_size`.
        """
        store = self.store
        needed = (size - 1) // 2
        while store.largest_size < size:
            if store.largest_size >= needed and store.work_for_next_size() >= work_per_size:
                break
            if not store.store_next_size():
                break
        if store.largest_size < needed:
            raise LimitError(OUT_OF_MEMORY)
        for smaller in range(1, needed + 1):
            store.operands(smaller)

    def hits(
        self, objective: Objective, size: int, bound: Callable[[], int], inside: Numbers = ROOT
    ) -> Iterator[Hit]:
        """Yield a hit for every behaviour of this size that scores below `bound()`.

        The bound may fall meanwhile. Turn a hit into a formula before asking for the next, as its
        context may be forgotten then. With `inside`, it is the fillings of those contexts that have
        the size. Their spelling is taken as given, so even F _ is tried with F a.
        """
        return self._hits_inside(objective, inside, size, bound, may_respell=False)

    def _hits_inside(
        self,
        objective: Objective,
        contexts: Numbers,
        size: int,
        bound: Callable[[], int],
        *,
        may_respell: bool = True,
    ) -> Iterator[Hit]:
        """Yield the hits that these contexts give with any formula of this size in the hole.

        With `may_respell`, skip the gates that are redundant inside a context's innermost one.
        """
        store, engine = self.store, self.store.engine
        if size > store.largest_size or store.count(size) > _PRUNE_ABOVE_FILLINGS:
            contexts = store.viable_contexts(objective, contexts, bound())
        if size <= store.largest_size:
            yield from self._stored_hits(objective, contexts, size, bound)
            return
        for gates, operands, hole_size in store.branches(size):
            is_redundant = self._redundant[engine.contexts[contexts, GATE]][:, gates]
            outer, inner = np.nonzero(~(is_redundant & may_respell))
            step = max(_CONTEXTS_AT_ONCE // len(operands), 1)
            for start in range(0, len(outer), step):
                if bound() <= 0:
                    return
                part = slice(start, start + step)
                with engine.scope():
                    nested = engine.nest(
                        contexts[outer[part], None], gates[inner[part], None], operands
                    )
                    yield from self._hits_inside(objective, nested, hole_size, bound)

    def _stored_hits(
        self, objective: Objective, contexts: Numbers, size: int, bound: Callable[[], int]
    ) -> Iterator[Hit]:
        """Yield the hits that these contexts give with stored fillings of this size, best first.

        A sweep gives each context's best filling. Its next best is sought only once that is used.
        """
        sizes = range(size, size + 1)
        heap = list(map(Hit._make, self.store.sweep(objective, contexts, sizes, bound()).tolist()))
        heapq.heapify(heap)
        while heap and heap[0].score < bound():
            hit = heapq.heappop(heap)
            yield hit
            if hit.score < bound():
                again, after = np.array([hit.context]), (hit.score, hit.filling)
                for row in self.store.sweep(objective, again, sizes, bound(), after).tolist():
                    heapq.heappush(heap, Hit._make(row))
