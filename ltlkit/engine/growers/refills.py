"""Improves instances of the user's templates, by changing the filling of one hole at a time.

From G(a -> F b) for the template G(?a -> F ?b), one step may give G((a & c) -> F b), and the next
G((a & c) -> F(b | d)). The moves are those of the local search, made inside a hole and with the
operators of its kind. A repeated hole has no context, so it gets fewer moves, each built whole.

An instance is worth improving unless several others are both as small and as good.
"""

import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.front import ParetoFront
from ltlkit.engine.growers.moves import moves_from
from ltlkit.engine.instances import Instances, contexts_of, row_and_filling, whole_hits
from ltlkit.engine.kernels import Objective
from ltlkit.engine.layout import LANES
from ltlkit.engine.store import HIT_SCORE, HIT_SIZE, Hit
from ltlkit.logic.formula import Formula, atom
from ltlkit.logic.templates import Template

_FILLING_SIZE = 5
"""The largest tree size that is worth storing as a part of a filling."""
_STORING_SHARE = 0.25
"""The share of the work that storing one size may take."""
_WORK_PER_INSTANCE = 20_000
"""The time that Python takes to build an instance and compare it with the others, as work."""


class _Instance(NamedTuple):
    """A template with a filling for each hole, and how well it does."""

    template: Template
    fillings: dict[str, Formula]
    formula: Formula
    score: int
    """Its cost, plus more than any cost for each required atom that it lacks."""
    signature: int
    """A hash of the set of missed traces."""


class Refiller:
    """Looks for instances that are too large to enumerate, and offers them to a Pareto front."""

    def __init__(self, enumerator: Enumerator, instances: Instances, front: ParetoFront) -> None:
        self._enumerator, self._instances, self._front = enumerator, instances, front
        self._problem = enumerator.problem
        self._above_any_cost = int(self._problem.weights.sum()) + 1
        self._random = random.Random(self._problem.seed)
        self._kept: list[_Instance] = []
        self._tried: set[Formula] = set()
        self._width = self._fillings = 1

    def start_round(self, width: int, fillings: int, work: int) -> None:
        """Add `width` random starts for each template, and make all instances worth a new try.

        From now on, an instance is dropped once `width` others beat it, and a hole tries up to
        `fillings` stored formulas.
        """
        self._width, self._fillings = width, fillings
        self._tried.clear()
        self._instances.store_fillings(_FILLING_SIZE, work * _STORING_SHARE)
        atoms = [*map(atom, self._problem.sample.atoms)]
        for template in self._instances.templates:
            store = self._instances.store_for(template, None)
            for _ in range(width):
                start = {hole: self._random.choice(atoms) for hole in template.kinds}
                with store.engine.scope():
                    whole = contexts_of(
                        store.engine, template, [*start], [(*start.values(),)], None
                    )
                    objective = self._enumerator.objective(needs_required=False)
                    (hit,) = whole_hits(store, objective, whole, lambda: self._above_any_cost)
                self._add(template, start, hit)

    def improve(self, work: int, *, is_greedy: bool) -> Iterator[Formula]:
        """Try the neighbours of one instance after another, until `work` is spent or none is left.

        The smallest goes first, or with `is_greedy` the best. Yield what is new on the front.
        """
        stop = self._enumerator.work + work
        while self._enumerator.work < stop:
            limit = self._front.size_limit
            left = [one for one in self._kept if one.formula not in self._tried]
            left = [one for one in left if one.formula.tree_size <= limit]
            if not left:
                break
            chosen = min(left, key=lambda one: (is_greedy * one.score, one.formula.tree_size))
            self._tried.add(chosen.formula)
            # The kernels give each context's best filling, which seldom has a required atom.
            for needs_required in (False, True) if self._problem.require else (False,):
                objective = self._enumerator.objective(needs_required=needs_required)
                for hole, count in chosen.template.occurrences.items():
                    refill = self._change_filling if count == 1 else self._replace_filling
                    refill(chosen, hole, objective)
        yield from self._front.take_new()

    def _change_filling(self, instance: _Instance, hole: str, objective: Objective) -> None:
        """Try the neighbours of the filling of a hole that occurs once."""
        template, fillings = instance.template, instance.fillings
        store = self._instances.store_for(template, hole)
        others = [other for other in fillings if other != hole]
        row = tuple(fillings[other] for other in others)
        with store.engine.scope():
            around = contexts_of(store.engine, template, others, [row], hole)
            moves = moves_from(store.engine, [fillings[hole]], store.problem.operators, around)
            tables = []
            for contexts, count in (
                (moves.closed, 1),
                (moves.links, LANES),
                (moves.open, self._fillings),
            ):
                sizes = range(1, store.size_within(count) + 1)
                tables.append(store.sweep(objective, contexts, sizes, self._above_any_cost))
            hits = np.concatenate(tables)
            hits = hits[np.lexsort((hits[:, HIT_SCORE], hits[:, HIT_SIZE]))]
            _, first_of_each_size = np.unique(hits[:, HIT_SIZE], return_index=True)
            for of_one_size in np.split(hits, first_of_each_size[1:]):
                for hit in map(Hit._make, of_one_size[: self._width].tolist()):
                    if self._is_promising(hit.size, hit.cost, hit.signature):
                        _, filling = row_and_filling(store, hit, around)
                        self._add(template, fillings | {hole: filling}, hit)

    def _replace_filling(self, instance: _Instance, hole: str, objective: Objective) -> None:
        """Try in a repeated hole the small formulas, and its filling with a node less or more."""
        template, store = instance.template, self._instances.store_for(instance.template, hole)
        sizes = range(1, store.size_within(self._fillings) + 1)
        old, leaves = instance.fillings[hole], store.formulas_of_size(1)
        new = [*old.args, *(small for size in sizes for small in store.formulas_of_size(size))]
        for op in store.problem.operators:
            if op.arity == 1:
                new.append(op(old))
            elif op.arity == 2:
                new += [op(*pair) for leaf in leaves for pair in ((old, leaf), (leaf, old))]
        tries = [instance.fillings | {hole: filling} for filling in new]
        rows = [tuple(fillings.values()) for fillings in tries]
        with store.engine.scope():
            contexts = contexts_of(store.engine, template, [*instance.fillings], rows, None)
            for hit in whole_hits(store, objective, contexts, lambda: self._above_any_cost):
                if self._is_promising(hit.size, hit.cost, hit.signature):
                    self._add(template, tries[hit.context - int(contexts[0])], hit)

    def _is_promising(self, size: int, score: int, signature: int) -> bool:
        """Tell whether few kept instances are as small and as good, none with the same misses."""
        rivals = [one for one in self._kept if one.formula.tree_size <= size and one.score <= score]
        is_new = all(rival.signature != signature for rival in rivals)
        return is_new and len(rivals) < self._width and size <= self._front.size_limit

    def _add(self, template: Template, fillings: dict[str, Formula], hit: Hit) -> None:
        """Offer an instance to the front, and keep it in place of any that it makes useless."""
        self._enumerator.add_work(_WORK_PER_INSTANCE)
        formula = template.fill(fillings)
        self._front.offer(formula, hit.cost)
        lacking = set(self._problem.require).difference(formula.atoms)
        score = hit.cost + len(lacking) * self._above_any_cost
        ranked = [*self._kept, _Instance(template, fillings, formula, score, hit.signature)]
        ranked.sort(key=lambda one: (one.formula.tree_size, one.score))
        self._kept = []
        for one in ranked:
            if self._is_promising(one.formula.tree_size, one.score, one.signature):
                self._kept.append(one)
