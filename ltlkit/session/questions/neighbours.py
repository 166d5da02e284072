"""The formulas that are one change away from a given one, tried by the hundred.

A change puts a small *piece* in the place of a subformula, or joins the two by an operator. With
the piece `X c`, the `b` of `G(a -> b)` gives `G(a -> X c)`, `G(a -> (b | X c))` and so on.

There are too many to build. So the traces are laid end to end once for each piece, and one integer
holds each piece's truth on its own copy. Evaluating the formula with that integer in the place of
a subformula then tries all the pieces at once, and only the best changes are built.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import combinations, permutations
from typing import TypeVar

import numpy as np

from ltlkit.logic.catalogue import built_in_templates
from ltlkit.logic.formula import COMMUTATIVE, Formula, Op, atom
from ltlkit.semantics.algebra import apply, interpret
from ltlkit.semantics.bits import Bits
from ltlkit.traces.sample import Sample

T = TypeVar("T")
Path = tuple[tuple[Formula, int], ...]
"""The way from a subformula up to the root: each ancestor, and which of its operands leads down."""
Join = tuple[Op, int] | None
"""An operator, and which of its operands is the piece. With None, the piece stands alone."""

_LUCK = 1.5
"""Nats of chance in a change's cost. Without, every round would build the same changes."""
_MOST_PLACES = 40
"""In a larger formula, each call tries so many places at random."""


def small_formulas(atoms: Sequence[str], operators: Collection[Op]) -> list[Formula]:
    """List the literals, and what one operator makes of them."""
    literals = [*map(atom, atoms), *(~atom(name) for name in atoms if Op.NOT in operators)]
    found = list(literals)
    for op in operators:
        if op.arity == 1 and op is not Op.NOT:
            found += map(op, literals)
        elif op in (Op.AND, Op.OR, Op.UNTIL, Op.WEAK_UNTIL):
            pairs = (combinations if op in COMMUTATIVE else permutations)(literals, 2)
            found += (op(left, right) for left, right in pairs if left.atoms != right.atoms)
    return found


def patterns(atoms: Sequence[str], operators: Collection[Op]) -> list[Formula]:
    """List the catalogue's patterns, with these atoms in their holes in every order."""
    return [
        template.fill(dict(zip(template.holes, map(atom, names), strict=True)))
        for template in built_in_templates()
        if template.operators <= set(operators)
        for names in permutations(atoms, len(template.holes))
    ]


class Neighbours:
    """Tries changes on a few labelled traces. A change costs its price and its misfits."""

    def __init__(
        self,
        sample: Sample,
        pieces: Sequence[Formula],
        operators: Collection[Op],
        price: Callable[[Formula], float],
    ) -> None:
        self._pieces, self._price = pieces, price
        self._prices = np.array(list(map(price, pieces)))
        self._labels = np.array(sample.labels, bool)
        once = Bits(sample)
        truths = [once.unpack(interpret(piece, once)[piece]) for piece in pieces]
        self._all_pieces = Bits.pack(np.concatenate(truths))
        self._copies = Bits(sample.take(np.tile(np.arange(len(sample)), len(pieces))))
        self._joins: list[Join] = [None]
        for op in operators:
            if op.arity == 2:
                self._joins += [(op, 1)] if op in COMMUTATIVE else [(op, 0), (op, 1)]

    def best(
        self, formula: Formula, count: int, per_misfit: float, rng: np.random.Generator
    ) -> list[Formula]:
        """Build `count` changes of a formula. The cheaper one is, the likelier it is among them."""
        values, places = interpret(formula, self._copies), list(_places(formula))
        places = [places[at] for at in rng.permutation(len(places))[:_MOST_PLACES]]
        changes = [(part, path, join) for part, path in places for join in self._joins]
        costs = np.empty((len(changes), len(self._pieces)))
        for row, (part, path, join) in enumerate(changes):
            value, added = self._all_pieces, -self._price(part)
            if join:
                value, added = apply(join[0], _in_order(value, values[part], join), self._copies), 2
            for parent, at in path:
                operands = [values[arg] for arg in parent.args]
                operands[at] = value
                value = apply(parent.op, operands, self._copies, parent.bound)
            verdicts = self._copies.at_first_steps(value).reshape(len(self._pieces), -1)
            misfits = np.count_nonzero(verdicts != self._labels, axis=1)
            costs[row] = added + self._prices + per_misfit * misfits
        costs -= _LUCK * rng.gumbel(size=costs.shape)
        cheapest = np.argsort(costs, axis=None, kind="stable")[:count].tolist()
        chosen = (divmod(index, len(self._pieces)) for index in cheapest)
        return [_changed(changes[row], self._pieces[piece]) for row, piece in chosen]


def _places(formula: Formula) -> Iterator[tuple[Formula, Path]]:
    """Yield each node of the syntax tree, with its way up."""
    stack: list[tuple[Formula, Path]] = [(formula, ())]
    while stack:
        part, path = stack.pop()
        yield part, path
        stack += [(arg, ((part, at), *path)) for at, arg in enumerate(part.args)]


def _in_order(piece: T, part: T, join: tuple[Op, int]) -> list[T]:
    return [part, piece] if join[1] else [piece, part]


def _changed(change: tuple[Formula, Path, Join], piece: Formula) -> Formula:
    part, path, join = change
    new = join[0](*_in_order(piece, part, join)) if join else piece
    for parent, at in path:
        new = parent.with_args(*parent.args[:at], new, *parent.args[at + 1 :])
    return new
