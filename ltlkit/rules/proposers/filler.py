"""Proposes rules, by having the kernels try many small formulas in one hole of a template.

The caller fills all holes but the last, as in G(a -> _) and G((a & X b) -> _). For each of those,
and each size of filling, the kernels find the filling that does best for an *aim*: to reject the
negative traces that the rulebook still accepts, and few positive ones.

A finished rule is a template too, once any part of it is taken out. `neighbours` does that, which
lets a rule grow into a shape that no list of templates has. `patterns` needs no rule to start
from: it builds a trigger and its consequent together, one literal at a time.

A *context* is the kernels' form of a formula with one hole, and a *hit* is a context with a filling
that scored well.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ltlkit.engine.engine import ROOT, Engine
from ltlkit.engine.gates import gate_of
from ltlkit.engine.growers.moves import moves_from
from ltlkit.engine.instances import contexts_of
from ltlkit.engine.kernels import SIZE, Objective
from ltlkit.engine.layout import LANES, Layout, Numbers
from ltlkit.engine.patterns import Findings, PatternSearch
from ltlkit.engine.store import HIT_SCORE, HIT_SIZE, Hit, Store
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.templates import Template
from ltlkit.problem.problem import Problem
from ltlkit.semantics.bits import Flags

_UNITS_PER_NAT = 64
"""The kernels score in whole numbers."""


@dataclass(frozen=True)
class Aim:
    """What makes a further rule good. All figures are in nats."""

    accepted: Flags
    """For each trace, whether the other rules accept it. The rest of the traces do not matter."""
    per_positive: float
    """The loss for each positive trace that it rejects."""
    per_negative: float
    """The gain for each negative trace that it rejects."""
    per_node: float
    """The price of each node of the rule."""


class Filler:
    """Fills templates on one problem's traces, taken as they were observed."""

    def __init__(self, problem: Problem) -> None:
        self._layout = Layout(problem, only_certain_violations=True)
        self._engine = Engine(problem, self._layout)
        self._store = Store(problem, self._engine)
        self._known_contexts: dict[object, Numbers] = {}

    @property
    def work(self) -> int:
        """The work done so far, as for an Enumerator."""
        return self._engine.work

    @property
    def words(self) -> int:
        """How many machine words the value of one formula takes."""
        return self._engine.words

    def count(self, size: int, work: float) -> int | None:
        """Store the formulas up to a size, and count those of that size that behave differently.

        Return None if storing one more size would take more than `work`, or too much memory.
        """
        store = self._store
        while store.largest_size < size:
            if store.work_for_next_size() > work or not store.store_next_size():
                return None
        return store.count(size)

    def formulas(self, size: int, root: Op | None, most: float) -> list[Formula]:
        """List the stored formulas of a size, with any root or this one; none if over `most`."""
        numbers = self._store.numbers(size, root)
        return list(map(self._store.formula, numbers.tolist())) if len(numbers) <= most else []

    def patterns(self, aim: Aim, work: float, most: int) -> Findings:
        """Find the patterns that are most worth forbidding, from the formulas stored so far."""
        wanted = self._store.problem.wanted
        classes = aim.accepted & wanted, aim.accepted & ~wanted
        stakes = aim.per_positive, aim.per_negative, aim.per_node
        return PatternSearch(self._store, classes, stakes).run(work, most)

    def fill(
        self,
        template: Template,
        others: Sequence[Sequence[Formula]],
        sizes: range,
        aim: Aim,
        most: int,
    ) -> list[Formula]:
        """Give the best rules that have one of `others` in the first holes of a template.

        The last hole takes stored formulas of the given sizes. If it occurs more than once in the
        template, the kernels cannot fill it, and `others` must fill every hole.
        """
        key = template, tuple(others)
        if key not in self._known_contexts:
            self._known_contexts[key] = self._contexts(template, others)
        return self._best([self._sweep(self._known_contexts[key], sizes, aim)], aim, most)

    def neighbours(self, rule: Formula, aim: Aim, fillings: int, most: int) -> list[Formula]:
        """Give the best rules that differ from this one in one part.

        A new part is one of the first `fillings` stored formulas.
        """
        store = self._store
        with self._engine.scope():
            around = ROOT
            if rule.op is Op.ALWAYS:
                # Whatever stood around the G would excuse part of the trace, and fit only noise.
                around, rule = self._engine.nest(ROOT, gate_of(rule.op)), rule.args[0]
            moves = moves_from(self._engine, [rule], store.problem.operators, around)
            hits = [
                self._sweep(contexts, range(1, store.size_within(count) + 1), aim)
                for contexts, count in (
                    (moves.closed, 1),
                    (moves.links, LANES),
                    (moves.open, fillings),
                )
            ]
            return self._best(hits, aim, most)

    def _contexts(self, template: Template, others: Sequence[Sequence[Formula]]) -> Numbers:
        """Make a context for each way to fill the first holes, from the root down to the last."""
        count = len(others[0])
        open_hole = template.holes[-1] if count < len(template.holes) else None
        rows = list(map(tuple, others))
        return contexts_of(self._engine, template, template.holes[:count], rows, open_hole)

    def _sweep(self, contexts: Numbers, sizes: range, aim: Aim) -> Numbers:
        """Find each context's best filling of each size, if it does better than no rule at all."""
        objective, without_a_rule = self._objective(aim)
        if self._store.count(sizes[-1]) > 2 * LANES:
            # Half a rule's price is the least that makes it a promising start for a better one.
            half_price = _units(aim.per_node / 2) * (
                self._engine.contexts[contexts, SIZE] + sizes[0]
            )
            contexts = self._store.viable_contexts(objective, contexts, without_a_rule - half_price)
        return self._store.sweep(objective, contexts, sizes, without_a_rule)

    def _objective(self, aim: Aim) -> tuple[Objective, int]:
        """Turn an aim into the kernels' objective. Also give the score of the rule `true`."""
        layout = self._layout
        objective = self._store.objective(
            _units(aim.per_positive), _units(aim.per_negative), needs_required=False
        )
        masks = layout.plane_masks_for(aim.accepted)
        negative = ~layout.plane_is_positive
        score = int(np.bitwise_count(masks[negative]).astype(np.int64) @ objective.scores[negative])
        return replace(objective, masks=masks), score

    def _best(self, tables: list[Numbers], aim: Aim, most: int) -> list[Formula]:
        """Build the hits that do best for their size, no two of them with the same misses."""
        hits = np.concatenate(tables)
        merit = hits[:, HIT_SCORE] + _units(aim.per_node) * hits[:, HIT_SIZE]
        best: dict[int, Hit] = {}
        for hit in map(Hit._make, hits[np.argsort(merit, kind="stable")].tolist()):
            best.setdefault(hit.signature, hit)
            if len(best) == most:
                break
        return [self._store.formula_of(hit) for hit in best.values()]


def _units(nats: float) -> int:
    """Convert nats to the kernels' whole units, never rounding down to nothing."""
    return max(round(nats * _UNITS_PER_NAT), 1)
