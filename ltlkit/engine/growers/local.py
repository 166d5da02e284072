"""A beam search that improves formulas by changing one part at a time.

The beam holds the best few formulas at every size. Growing a chain, adding a term (under temporal
operators too) and shrinking are all moves from one formula of the beam to another.

A move is a *context*, a formula with a hole, which is tried with many small stored formulas as its
*filling*. A *hit* is a context and a filling that score well. A *score* is a weighted count of the
missed traces, so lower is better.
"""

from bisect import insort
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ltlkit.engine.engine import ALL_STEPS, ROOT
from ltlkit.engine.exhaustive import Exhaustive
from ltlkit.engine.front import NO_LIMIT, ParetoFront
from ltlkit.engine.gates import CONSTANT
from ltlkit.engine.growers.moves import moves_from
from ltlkit.engine.kernels.tables import SIZE, STEPS
from ltlkit.engine.layout import LANES, Numbers
from ltlkit.engine.store import HIT_SCORE, HIT_SIZE, Hit, Store
from ltlkit.logic.formula import Formula

_NODES_AT_ONCE = 40
"""A step takes formulas of this many nodes in all, so that a call of the kernels is worth it."""
_NODES_PER_RANK = 3
"""A runner-up waits as long as a best formula that is this much larger."""
_SHALLOW_HOLE_FACTOR = 24
"""A hole outside every F, G and U is read at few steps, so it can try this many times as much."""
_LINK_FILLINGS = LANES
"""A new link of a chain tries only the smallest formulas, which one pass of a kernel covers."""
_SEEDS_PER_BEAM_PLACE = 8
"""How many enumerated formulas of one size are offered, for each place in the beam."""
_PRUNE_ABOVE_FILLINGS = 2 * LANES
"""Testing whether a context can succeed costs as much as 64 fillings, so it pays only for more."""

# The time that Python takes, as work.
_WORK_PER_HIT = 30
_WORK_PER_BUILT_NODE = 400
_WORK_PER_PRUNING = 3000
_WORK_PER_MEMBER = 200


@dataclass(frozen=True)
class BeamSettings:
    """The settings of one local search."""

    width: int
    """A formula stays while fewer than this many others are both as small and as good."""
    fillings: int
    """How many stored formulas a hole tries."""
    seed_size: int = 0
    """The size up to which the beam starts from all formulas."""
    is_greedy: bool = False
    """Whether to work on the best formulas first, rather than on the smallest."""
    strict_label: bool | None = None
    """The class, if any, in which a miss costs far more than in the other."""


@dataclass
class _Member:
    """Formulas of one size that miss the same traces."""

    size: int
    score: int
    formulas: list[Formula]
    tried: int = 0
    """How many of the formulas have had their neighbours tried."""
    rank: int = 0
    """How many other members are both as small and as good."""


class LocalSearch:
    """One beam search, which offers all that it finds to a Pareto front.

    Call `start_from` once, and then `step` for as long as it is worth it.
    """

    def __init__(self, store: Store, front: ParetoFront, settings: BeamSettings) -> None:
        self._store, self._engine, self._front = store, store.engine, front
        self._settings = settings
        self._beam: dict[int, _Member] = {}
        """The members, by a hash of the traces that they miss."""
        self._objective, self._ceiling = store.objective(needs_required=True), NO_LIMIT
        if settings.strict_label is not None:
            self._objective, self._ceiling = store.strict_objective(
                settings.strict_label, needs_required=True
            )
        self._bounds = np.array([self._ceiling])
        """The score to beat at each size; the last holds for all larger ones."""

    def start_from(self, formulas: Iterable[Formula]) -> None:
        """Fill the beam with the best formulas up to the seed size, and with those given."""
        exhaustive, engine = Exhaustive(self._store), self._engine
        exhaustive.prepare(self._settings.seed_size, 0)
        for size in range(1, min(self._settings.seed_size, self._front.size_limit) + 1):
            hits = exhaustive.hits(self._objective, size, partial(self._bound_at, size))
            for count, hit in enumerate(hits):
                self._admit([hit])
                if count > _SEEDS_PER_BEAM_PLACE * self._settings.width:
                    break
        with engine.scope():
            given = engine.nest(ROOT, CONSTANT, engine.add_operands(formulas))
            self._admit(self._sweep(given, 1))

    def step(self) -> bool:
        """Try the neighbours of a few formulas. Return False if all have been tried already."""
        formulas = self._choose()
        if not formulas:
            return False
        store, engine, fillings = self._store, self._engine, self._settings.fillings
        with engine.scope():
            found = moves_from(engine, formulas, store.problem.operators)
            is_deep = engine.contexts[found.open, STEPS] >= ALL_STEPS
            self._admit(self._sweep(found.closed, 1))
            self._admit(self._sweep(found.links, _LINK_FILLINGS))
            self._admit(self._sweep(found.open[is_deep], fillings))
            self._admit(self._sweep(found.open[~is_deep], fillings * _SHALLOW_HOLE_FACTOR))
        return True

    def _choose(self) -> list[Formula]:
        """Pick the next formulas whose neighbours to try, and mark them as tried."""
        waiting = [member for member in self._beam.values() if member.tried < len(member.formulas)]
        if self._settings.is_greedy:
            waiting.sort(key=lambda member: (member.score, member.size))
        else:
            waiting.sort(
                key=lambda member: member.size + _NODES_PER_RANK * (member.rank + member.tried)
            )
        chosen: list[Formula] = []
        for member in waiting:
            if member.tried < len(member.formulas):
                chosen.append(member.formulas[member.tried])
                member.tried += 1
            if sum(formula.tree_size for formula in chosen) >= _NODES_AT_ONCE:
                break
        return chosen

    def _sweep(self, contexts: Numbers, fillings: int) -> Iterable[Hit]:
        """Try about this many of the smallest formulas in each context.

        Return the hits that could enter the beam, by size and then by score.
        """
        store, objective = self._store, self._objective
        sizes = range(1, store.size_within(fillings) + 1)
        if fillings > _PRUNE_ABOVE_FILLINGS:
            least_sizes = self._engine.contexts[contexts, SIZE] + 1
            contexts = store.viable_contexts(objective, contexts, self._bound(least_sizes))
        totals = self._engine.contexts[contexts, SIZE, None] + np.array(sizes)
        rows = store.sweep(objective, contexts, sizes, self._bound(totals))
        rows = rows[np.lexsort((rows[:, HIT_SCORE], rows[:, HIT_SIZE]))]
        return map(Hit._make, rows.tolist())

    def _bound_at(self, size: int) -> int:
        """Return the score that a formula of this size must beat to enter the beam."""
        return int(self._bound(size))

    def _bound(self, sizes: Numbers | int) -> Numbers:
        """Return the score to beat at each of these sizes: 0 where the size is of no use."""
        bounds = self._bounds[np.minimum(sizes, len(self._bounds) - 1)]
        return np.where(sizes <= self._front.size_limit, bounds, 0)

    def _admit(self, hits: Iterable[Hit]) -> None:
        """Add to the beam the hits that deserve a place, and offer them to the front.

        Hits should come by size and then by score, so that few are built only to be dropped.
        """
        width, best_scores = self._settings.width, list[int]()
        for hit in hits:
            self._engine.work += _WORK_PER_HIT
            if len(best_scores) == width and hit.score > best_scores[-1]:
                continue
            member = self._beam.get(hit.signature)
            is_new = member is None or hit.size < member.size
            # A member takes other spellings of its own size, as they have other neighbours.
            if member and not is_new and (hit.size > member.size or len(member.formulas) > width):
                continue
            if is_new and len(best_scores) == width and hit.score == best_scores[-1]:
                continue
            formula = self._store.formula_of(hit)
            self._engine.work += _WORK_PER_BUILT_NODE * hit.size
            if not self._front.offer(formula, hit.cost):
                continue
            if member and not is_new:
                if formula not in member.formulas:
                    member.formulas.append(formula)
            else:
                self._beam[hit.signature] = _Member(hit.size, hit.score, [formula])
                insort(best_scores, hit.score)
                del best_scores[width:]
        self._prune()

    def _prune(self) -> None:
        """Rank the members, drop those that are outranked or too large, and update the bounds."""
        width, limit = self._settings.width, self._front.size_limit
        members = sorted(self._beam.items(), key=lambda item: (item[1].size, item[1].score))
        self._bounds = np.full(members[-1][1].size + 1 if members else 1, self._ceiling)
        best_scores: list[int] = []
        for signature, member in members:
            member.rank = sum(score <= member.score for score in best_scores)
            if member.rank >= width or member.size > limit:
                del self._beam[signature]
                continue
            insort(best_scores, member.score)
            del best_scores[width:]
            if len(best_scores) == width:
                self._bounds[member.size :] = best_scores[-1]
        self._engine.work += _WORK_PER_PRUNING + _WORK_PER_MEMBER * len(members)
