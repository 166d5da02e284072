"""Goes through the *instances* of the user's templates: the formulas that fill their holes.

The instances of G(?a -> F ?b) that have tree size 9 share 6 nodes between the two holes. Each
way to do so, such as 2 for ?a and 4 for ?b, is a *split*. In a split, the largest hole that occurs
only once is left *open*, and the others take every stored formula of their size. That gives
*contexts*, formulas with one gap such as G(X a -> F _), which are filled as if there were no
template. If every hole is repeated, none can be left open, and each instance is scored whole.

A store keeps only the smallest of the formulas that behave alike on the sample. That loses nothing,
since a filling can be swapped for a smaller one that behaves like it. But that one must be of the
hole's kind, so each kind has a store of its own: `?a:prop` has one that knows only the Boolean
operators, and `?a:atom` one that knows none.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product

import numpy as np

from ltlkit.engine.engine import OUT_OF_MEMORY, ROOT, Engine
from ltlkit.engine.exhaustive import Exhaustive
from ltlkit.engine.gates import CONSTANT, gate_of
from ltlkit.engine.kernels.tables import REQUIRED, Objective
from ltlkit.engine.layout import Layout, Numbers
from ltlkit.engine.store import Hit, Store
from ltlkit.logic.formula import BOOLEAN, Formula, Op, atom
from ltlkit.logic.holes import Kind
from ltlkit.logic.templates import Template
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import LimitError

_OPERATORS_BY_KIND: dict[Kind, frozenset[Op]] = {
    "any": frozenset(Op),
    "prop": BOOLEAN,
    "atom": frozenset(),
}
"""What a filling of each kind may use, if the problem allows it. The widest kind is first."""
_ROWS_AT_ONCE = 4096
"""Enough contexts to keep the threads busy, and few enough that a lower bound soon takes effect."""
_WORK_PER_ROW = 200
_WORK_PER_FILLED_NODE = 600
"""The time that Python takes to look up a row of fillings, and to fill a node, as work."""

Row = tuple[Formula, ...]
"""A filling for each hole that is not open."""


def stores_by_kind(problem: Problem, layout: Layout) -> dict[Kind, Store]:
    """Make a store for each kind of hole in the templates. They share the memory evenly."""
    used = {kind for template in problem.template for kind in template.kinds.values()} or {"atom"}
    stores = {}
    for kind, allowed in _OPERATORS_BY_KIND.items():
        if kind in used:
            operators = tuple(op for op in problem.operators if op in allowed)
            engine = Engine(problem, layout, memory_share=1 / len(used))
            stores[kind] = Store(replace(problem, operators=operators), engine)
    return stores


class Instances:
    """Enumerates the instances of some templates by tree size, from a store for each kind."""

    def __init__(self, templates: Sequence[Template], stores: Mapping[Kind, Store]) -> None:
        self.templates, self.stores = templates, stores

    def store_up_to(self, size: int, work_per_size: float) -> None:
        """Store the fillings for instances of this size, each size of them that is cheap enough."""
        for template in self.templates:
            spare = size - template.pattern.tree_size
            for hole, kind in template.kinds.items():
                largest = 1 + spare // template.occurrences[hole]
                Exhaustive(self.stores[kind]).prepare(largest, work_per_size)

    def store_fillings(self, size: int, work_per_size: float) -> None:
        """Store the fillings of each kind up to this size, as far as that is cheap enough."""
        for store in self.stores.values():
            Exhaustive(store).prepare(size, work_per_size)

    def has_nothing_from(self, size: int) -> bool:
        """Tell whether each instance of this size or more is proved to behave like a smaller."""
        return all(self._largest_instance(template) < size for template in self.templates)

    def least_work(self, size: int) -> int:
        """Estimate the work for the templates whose holes all take atoms at this size."""
        atoms = next(iter(self.stores.values())).count(1)
        new = (template for template in self.templates if template.pattern.tree_size == size)
        return sum(_WORK_PER_ROW * int(atoms ** (len(template.kinds) - 1)) for template in new)

    def hits(
        self, objective: Objective, size: int, bound: Callable[[], int]
    ) -> Iterator[tuple[Formula, Hit]]:
        """Yield an instance for every behaviour of this size that scores below `bound()`."""
        for template in self.templates:
            for split in self._splits(
                template, [*template.kinds], size - template.pattern.tree_size
            ):
                if bound() <= 0:
                    return
                yield from self._hits_of_split(template, split, objective, bound)

    def _largest_instance(self, template: Template) -> float:
        return template.pattern.tree_size + sum(
            template.occurrences[hole] * (self._largest_filling(kind) - 1)
            for hole, kind in template.kinds.items()
        )

    def _largest_filling(self, kind: Kind) -> float:
        """Give the size beyond which no filling behaves in a new way; infinity if not known."""
        store = self.stores[kind]
        if not any(op.arity for op in store.problem.operators):
            return 1
        return store.largest_size_in_use if store.has_every_behaviour() else np.inf

    def _splits(self, template: Template, holes: list[str], spare: int) -> Iterator[dict[str, int]]:
        """Yield each way to size these holes, with `spare` more nodes in all than atoms take."""
        if not holes:
            if spare == 0:
                yield {}
            return
        hole, *later = holes
        count, kind = template.occurrences[hole], template.kinds[hole]
        store = self.stores[kind]
        largest = int(min(1 + spare // count, self._largest_filling(kind)))
        for size in range(1, largest + 1):
            if size > store.largest_size or store.count(size):
                for rest in self._splits(template, later, spare - count * (size - 1)):
                    yield {hole: size, **rest}

    def _hits_of_split(
        self,
        template: Template,
        split: dict[str, int],
        objective: Objective,
        bound: Callable[[], int],
    ) -> Iterator[tuple[Formula, Hit]]:
        """Yield the hits among the instances whose fillings have these sizes."""
        single = [hole for hole in split if template.occurrences[hole] == 1]
        open_hole = max(single, key=split.__getitem__, default=None)
        store = self.store_for(template, open_hole)
        exhaustive = Exhaustive(store)
        exhaustive.prepare(split[open_hole] if open_hole else 1, 0)
        holes = [hole for hole in split if hole != open_hole]
        rows = product(*(self._fillings(template.kinds[hole], split[hole]) for hole in holes))
        # Each node of an instance may become an operand, and half of their room is left for that.
        nodes = template.pattern.tree_size + sum(split.values())
        at_once = min(_ROWS_AT_ONCE, store.engine.most_operands // (2 * nodes) + 1)
        while bound() > 0 and (some := list(islice(rows, at_once))):
            with store.engine.scope():
                contexts = contexts_of(store.engine, template, holes, some, open_hole)
                if open_hole:
                    hits = exhaustive.hits(objective, split[open_hole], bound, inside=contexts)
                else:
                    hits = whole_hits(store, objective, contexts, bound)
                for hit in hits:
                    row, filling = row_and_filling(store, hit, contexts)
                    fillings = dict(zip(holes, some[row], strict=True))
                    yield template.fill(fillings | ({open_hole: filling} if open_hole else {})), hit

    def store_for(self, template: Template, hole: str | None) -> Store:
        """Give the store that fills a hole. Without a hole, any store will do."""
        return self.stores[template.kinds[hole]] if hole else next(iter(self.stores.values()))

    def _fillings(self, kind: Kind, size: int) -> list[Formula]:
        """List the fillings of a kind and size. Raise LimitError if they cannot be stored."""
        store = self.stores[kind]
        while store.largest_size < size:
            if not store.store_next_size():
                raise LimitError(OUT_OF_MEMORY)
        return store.formulas_of_size(size)


def contexts_of(
    engine: Engine, template: Template, holes: list[str], rows: list[Row], open_hole: str | None
) -> Numbers:
    """Make a context for each row of fillings for `holes`, from the root down to the open hole.

    Without an open hole, each context is a whole instance, and ignores what it is filled with.
    """
    engine.work += _WORK_PER_ROW * len(rows)
    contexts, part = ROOT.repeat(len(rows)), template.pattern
    if open_hole is None:
        return engine.nest(contexts, CONSTANT, _operands(engine, part, holes, rows))
    while part.args:
        side = 0 if open_hole in part.args[0].atoms else 1
        fixed = _operands(engine, part.args[1 - side], holes, rows) if part.op.arity == 2 else 0
        contexts = engine.nest(contexts, gate_of(part.op, hole_is_left=side == 0), fixed)
        part = part.args[side]
    return contexts


def _operands(engine: Engine, part: Formula, holes: list[str], rows: list[Row]) -> Numbers:
    """Fill a part of a template with each row, and return the numbers of these operands."""
    columns = [column for column, hole in enumerate(holes) if hole in part.atoms]
    leaves = [atom(holes[column]) for column in columns]
    # Rows often differ only in other parts, so each formula is built just once.
    places: dict[Row, int] = {}
    place_of_row = [
        places.setdefault(tuple([row[column] for column in columns]), len(places)) for row in rows
    ]
    engine.work += _WORK_PER_FILLED_NODE * part.tree_size * len(places)
    filled = (part.replace(dict(zip(leaves, own, strict=True))) for own in places)
    return engine.add_operands(filled)[place_of_row]


def row_and_filling(store: Store, hit: Hit, contexts: Numbers) -> tuple[int, Formula]:
    """Tell which of the contexts from `contexts_of` a hit lies in, and what fills its hole.

    The instance has to be built from these: a gate may swap the operands of & or |.
    """
    stored = store.formula(hit.filling)
    context, filling = store.engine.fill_inside(hit.context, stored, int(contexts[-1]))
    return context - int(contexts[0]), filling


def whole_hits(
    store: Store, objective: Objective, contexts: Numbers, bound: Callable[[], int]
) -> Iterator[Hit]:
    """Yield the hits among contexts that ignore their filling, best first."""
    # The filling is no part of the formula, so it must not supply a required atom.
    lacking = objective.required & ~store.engine.contexts[contexts, REQUIRED]
    found = store.sweep(objective, contexts[lacking == 0], range(1, 2), bound())
    for hit in sorted(map(Hit._make, found.tolist())):
        if hit.score < bound():
            yield hit
