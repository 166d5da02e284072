"""Grows temporal chains, such as F(a & X F(b & X F c)) and a U (b U c), a link at a time.

A chain is known by its *heads*, here (a, b, c). A beam holds the best chains of one length, and
each step tries every small formula as a new head in every gap. A gap is given to the kernels as a
*context*, a formula with a hole, such as F(a & X F(_ & X F c)).

Leaving out a link only weakens the first kind and only strengthens the second, so the way to a
chain leads through formulas that get one class right. Short chains reject few traces, and chance
would crowd them out of a mixed beam; each kind therefore has a beam of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ltlkit.engine.engine import ROOT, Engine
from ltlkit.engine.gates import gate_of
from ltlkit.engine.layout import Numbers
from ltlkit.engine.store import HIT_SCORE, HIT_SIZE, Hit, Store
from ltlkit.logic.formula import Formula, Op

Chain = tuple[Formula, ...]
_MOST_IDLE_LINKS = 3
"""A beam is given up after this many links in a row that do not improve its best score."""
_HEAD_SIZE = 2
"""The largest tree size of a head: enough for a negated atom."""


@dataclass(frozen=True)
class Link:
    """Joins a head to the rest as outer(head connective inner(rest))."""

    outer: Op | None
    connective: Op
    inner: Op | None

    def is_allowed(self, operators: tuple[Op, ...]) -> bool:
        """Tell whether the link uses only these operators."""
        return {self.outer, self.connective, self.inner} <= {None, *operators}

    def before(self, engine: Engine, places: Numbers, rests: list[Formula]) -> Numbers:
        """Make the context outer(_ connective inner(rest)) in each place, for a new first head."""
        fixed = engine.add_operands(map(self.inner, rests) if self.inner else rests)
        gate = gate_of(self.connective, hole_is_left=True)
        return engine.nest(_inside(engine, places, self.outer), gate, fixed)

    def after(self, engine: Engine, places: Numbers, heads: list[Formula]) -> Numbers:
        """Make the context outer(head connective inner(_)) in each place, for what follows."""
        around = _inside(engine, places, self.outer)
        joined = engine.nest(around, gate_of(self.connective), engine.add_operands(heads))
        return _inside(engine, joined, self.inner)

    def tails(self, chain: Chain) -> list[Formula]:
        """List the chain's formula from each head on; the first is the whole chain."""
        tails: list[Formula] = []
        for head in reversed(chain):
            if tails:
                head = self.connective(head, self.inner(tails[-1]) if self.inner else tails[-1])
            tails.append(self.outer(head) if self.outer else head)
        return tails[::-1]


def _inside(engine: Engine, places: Numbers, op: Op | None) -> Numbers:
    """Put a unary operator, if there is one, into the hole of each context."""
    return engine.nest(places, gate_of(op)) if op else places


# Each kind, with the class that its shorter chains get right.
_KINDS = (
    (Link(Op.EVENTUALLY, Op.AND, Op.NEXT), True),
    (Link(Op.EVENTUALLY, Op.AND, None), True),
    (Link(None, Op.UNTIL, None), False),
)


def grow_chains(store: Store, width: int, size_limit: int) -> Iterator[tuple[Formula, int]]:
    """Yield the best chain of each kind and length, and of its negation, with its cost."""
    operators = store.problem.operators
    negations = (False, True) if Op.NOT in operators else (False,)
    for link, strict_label in _KINDS:
        for negated in negations:
            if link.is_allowed(operators):
                yield from _grow(store, link, negated, strict_label != negated, width, size_limit)


def _grow(
    store: Store, link: Link, negated: bool, strict_label: bool, width: int, size_limit: int
) -> Iterator[tuple[Formula, int]]:
    """Yield the best chain of one kind at each length, with its cost, while links still help.

    Misses on the class `strict_label` weigh far more, as no further link can repair them.
    """
    engine = store.engine
    objective, bound = store.strict_objective(strict_label, needs_required=False)
    beam: list[Chain] = [()]
    idle_links, head_sizes = 0, range(1, min(store.largest_size, _HEAD_SIZE) + 1)
    while beam and idle_links < _MOST_IDLE_LINKS and bound > 1:
        with engine.scope():
            gaps = _gaps(engine, link, negated, beam)
            rows = store.sweep(objective, np.array(list(gaps)), head_sizes, bound)
            rows = rows[rows[:, HIT_SIZE] <= size_limit]
            best_first = np.lexsort((rows[:, HIT_SIZE], rows[:, HIT_SCORE]))
            grown: dict[Chain, Hit] = {}
            for hit in map(Hit._make, rows[best_first].tolist()):
                chain, position = gaps[hit.context]
                if len(grown) < width:
                    head = store.formula(hit.filling)
                    grown.setdefault((*chain[:position], head, *chain[position:]), hit)
            beam = list(grown)
            if beam:
                best = grown[beam[0]]
                has_improved = best.score + 1 < bound
                idle_links = 0 if has_improved else idle_links + 1
                bound = best.score + 1
                yield store.formula_of(best), best.cost


def _gaps(
    engine: Engine, link: Link, negated: bool, beam: list[Chain]
) -> dict[int, tuple[Chain, int]]:
    """Make a context for each gap where a head can go. Map it to its chain and its position."""
    tails = list(map(link.tails, beam))
    places = _inside(engine, ROOT.repeat(len(beam)), Op.NOT if negated else None)
    gaps: dict[int, tuple[Chain, int]] = {}
    for position in range(len(beam[0]) + 1):
        if position == len(beam[0]):
            contexts = _inside(engine, places, link.outer)
        else:
            contexts = link.before(engine, places, [tail[position] for tail in tails])
            places = link.after(engine, places, [chain[position] for chain in beam])
        gaps |= {
            context: (chain, position)
            for context, chain in zip(contexts.tolist(), beam, strict=True)
        }
    return gaps
