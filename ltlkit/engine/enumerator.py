"""The engine as learners see it: ask for a tree size and a bound, and get formulas.

A formula *misses* a trace if it gives it the wrong verdict. Its *cost* is the total weight of the
traces that it misses, as in `Problem.cost`. Its *score* is the same sum under an *objective*, which
may count misses on one class several times over. Lower is better for both.

Effort is measured in *work*, a count of machine operations, so that a search which is steered by it
gives the same answer on any machine. A core does about 150 million units a second.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ltlkit.engine.engine import Engine
from ltlkit.engine.exhaustive import Exhaustive
from ltlkit.engine.instances import Instances, stores_by_kind
from ltlkit.engine.kernels import Objective
from ltlkit.engine.layout import Layout
from ltlkit.engine.store import Store
from ltlkit.logic.formula import Formula
from ltlkit.logic.holes import Kind
from ltlkit.problem.problem import Problem

_FIRST_ROUND_WORK = 4_000_000
"""About 30 ms, so that an easy problem is answered at once."""
_GROWTH_PER_ROUND = 4
"""All earlier rounds together then take a third of the time of the last."""
_USUAL_WORDS = 128
"""A sample that packs into more words than this gets more work, in proportion."""


class Scored(NamedTuple):
    """A formula that enumeration has found."""

    formula: Formula
    score: int
    cost: int


class Enumerator:
    """Enumerates the formulas over a problem's atoms and operators, by tree size.

    Formulas that have the same value at every step of the sample are *merged*: one may stand for
    all. `random_traces` adds that many unlabelled traces, on which they have to agree too. That
    keeps apart most of the formulas that agree on the sample only by chance.

    If the problem has templates, only their instances are enumerated.
    """

    def __init__(self, problem: Problem, *, random_traces: int = 0) -> None:
        self.problem = problem
        layout = Layout(problem, random_traces=random_traces)
        self._stores: dict[Kind, Store] = (
            stores_by_kind(problem, layout)
            if problem.template
            else {"any": Store(problem, Engine(problem, layout))}
        )
        self._engine = self.store.engine
        self.instances = Instances(problem.template, self._stores) if problem.template else None
        """For the rest of this package, as is `store`; learners have no use for them."""

    @property
    def store(self) -> Store:
        """The stored formulas; with templates, those for the widest kind of hole."""
        return next(iter(self._stores.values()))

    @property
    def is_exact(self) -> bool:
        """Whether scores and costs are exact. With unknown cells they may be too low."""
        return self._engine.layout.is_exact

    @property
    def is_merging(self) -> bool:
        """Whether one formula still stands for all that behave like it."""
        return self.store.is_merging

    @property
    def work(self) -> int:
        """The work done so far."""
        return sum(store.engine.work for store in self._stores.values())

    def add_work(self, work: int) -> None:
        """Count work that the caller did itself, such as checking a formula."""
        self._engine.work += work

    def work_for_round(self, round_number: int) -> int:
        """Return the work to allow each stage of a search in this round, counting from 0."""
        first = _FIRST_ROUND_WORK * max(self._engine.words, _USUAL_WORDS) // _USUAL_WORDS
        return int(first * _GROWTH_PER_ROUND**round_number)

    def least_work(self, size: int) -> int:
        """Estimate the work that a size takes, however little the sizes before it took.

        A template has no instance below its own size, and may have very many at that size.
        """
        return self.instances.least_work(size) if self.instances else 0

    def objective(
        self, positive: int = 1, negative: int = 1, *, needs_required: bool = True
    ) -> Objective:
        """Return an objective that multiplies the misses on each class by these factors.

        With `needs_required`, it passes over formulas that lack an atom of `problem.require`.
        """
        return self.store.objective(positive, negative, needs_required=needs_required)

    def strict_objective(
        self, label: bool, *, needs_required: bool = True
    ) -> tuple[Objective, int]:
        """Return an objective that heavily penalises misses on the class `label`, and a bound.

        A formula that scores below the bound is at least as good as the constant `label`.
        """
        return self.store.strict_objective(label, needs_required=needs_required)

    def formulas(
        self, size: int, objective: Objective, below: int | Callable[[], int]
    ) -> Iterator[Scored]:
        """Yield the formulas of a tree size that score below a bound, in no particular order.

        A formula may be left out if one that is no larger behaves like it. Give the bound as a
        function to lower it along the way, which saves work. Finish or drop the iterator before
        enumerating again. Raise LimitError if the size needs more memory than the problem allows.
        """
        bound = below if callable(below) else lambda: below
        if self.instances:
            for formula, hit in self.instances.hits(objective, size, bound):
                yield Scored(formula, hit.score, hit.cost)
            return
        exhaustive = Exhaustive(self.store)
        exhaustive.prepare(size, 0)
        for hit in exhaustive.hits(objective, size, bound):
            yield Scored(self.store.formula_of(hit), hit.score, hit.cost)

    def store_up_to(self, size: int, work_per_size: float) -> None:
        """Store the formulas up to a tree size, which makes enumerating that size faster.

        Sizes up to half of it are always stored. Each further one is stored if there is memory
        for it and it takes less than `work_per_size`.
        """
        if self.instances:
            self.instances.store_up_to(size, work_per_size)
        else:
            Exhaustive(self.store).prepare(size, work_per_size)

    def stored_formulas(self) -> list[Formula]:
        """List the formulas that are stored so far, smallest first."""
        return self.store.formulas()

    def has_nothing_new_from(self, size: int) -> bool:
        """Tell whether all formulas of this size or more are proved to behave like smaller ones."""
        if self.instances:
            return self.instances.has_nothing_from(size)
        return self.store.has_every_behaviour() and size > self.store.largest_size

    def stop_merging(self) -> None:
        """Forget the stored formulas, and from now on keep apart those that behave alike.

        A proof needs this once an inexact cost has turned out too low: a formula that was merged
        with the disappointing one might have been better.
        """
        for kind, store in self._stores.items():
            self._stores[kind] = Store(store.problem, store.engine, is_merging=False)
