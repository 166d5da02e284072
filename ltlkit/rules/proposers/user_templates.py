"""Lists the ways to fill the user's templates, and prices the rules that result.

A search starts from fillings with *literals*: atoms, rough comparisons, and their negations. It
goes on to a rule's *neighbours*, which differ from it in one hole. With `G(?a -> F ?b)`:

    start        G(order -> F pay)
    neighbours   G(cancel -> F pay)    G(X order -> F pay)    G(order -> F(pay | cancel))

A *rough* comparison has a first guess as its threshold, which `holes` tunes later. A rule's
*price* is the information that it takes to write it down, in nats.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property
from itertools import product
from math import log, prod
from random import Random
from typing import TypeVar

from ltlkit.logic.formula import BOOLEAN, COMMUTATIVE, Formula, Op
from ltlkit.logic.holes import Kind
from ltlkit.logic.sketches import Filling, Fillings, Sketch
from ltlkit.problem.problem import Problem
from ltlkit.rules.numbers.literals import literals_of
from ltlkit.rules.numbers.prices import price_with_numbers
from ltlkit.rules.numbers.scales import Scales
from ltlkit.runtime.errors import InputError

T = TypeVar("T")

_LEAST_RULES, _MOST_RULES = 200, 4000
"""The limits on the number of rules in one batch of proposals."""
_STEPS_PER_BATCH = 300_000_000
"""Within those limits, a batch's rules times the sample's steps come to this."""
_ROUGH_NUMBERS = 5
"""About how many numbers a hole starts from, on each of its scales."""
_NATS_PER_NUMBER = 3.0
"""The price of a number: log 20, as about twenty in a hole are different enough to matter."""


class Filler:
    """Fills the templates of one problem. The same seed gives the same fillings."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._random = problem, Random(problem.seed)
        self.scales = Scales(problem.sample)
        affordable = _STEPS_PER_BATCH // problem.sample.cells.shape[1]
        self._batch = min(max(affordable, _LEAST_RULES), _MOST_RULES)
        self._price_of_filling = cache(self._nats_to_spell)
        self._small = cache(self._small_formulas)

    def origin(self, rule: Formula) -> tuple[Sketch, dict[str, Filling]]:
        """Give the template that a proposed rule fills most cheaply, and the fillings."""
        return min(self._origins(rule), key=lambda origin: self._price(origin[1]))

    def price(self, rule: Formula) -> float:
        """Give the nats that it takes to name a rule's template and to spell its fillings."""
        prices = (self._price(fillings) for _, fillings in self._origins(rule))
        return log(1 + len(self._problem.template)) + min(prices, default=float("inf"))

    def family(self, rule: Formula) -> object:
        """Give a key that is equal for rules which differ only in their numbers."""
        sketch, fillings = self.origin(rule)
        formulas = (one for one in fillings.values() if isinstance(one, Formula))
        return sketch, *(
            (part.op, part.name)
            if not part.comparisons or part.args
            else (part.comparisons[0].left, part.comparisons[0].comparator)
            for formula in formulas
            for part in formula.subformulas()
        )

    def fill(self, sketch: Sketch, fillings: Fillings) -> Formula | None:
        """Make a rule, unless a bound comes out reversed or the rule exceeds `--max-size`."""
        with suppress(InputError):
            rule = sketch.fill(fillings)
            if rule.tree_size <= (self._problem.max_size or rule.tree_size):
                return rule
        return None

    def starts(self, sketch: Sketch, *, only_literals: bool = True) -> Iterator[Formula]:
        """Yield all fillings with literals or small formulas, or a random batch of them."""
        choices: dict[str, Sequence[Filling]] = dict(self.rough_numbers(sketch))
        for hole, kind in sketch.kinds.items():
            if kind != "number":
                choices[hole] = self.literals(kind) if only_literals else self._small(kind)
        fillings = self.combinations(choices, self._batch)
        return filter(None, (self.fill(sketch, one) for one in fillings))

    def combinations(
        self, choices: dict[str, Sequence[Filling]], most: int
    ) -> Iterator[dict[str, Filling]]:
        """Yield each way to pick a choice for every hole, or else `most` random ones."""
        rows: Iterator[Sequence[Filling]] = product(*choices.values())
        if prod(map(len, choices.values())) > most:
            rows = (list(map(self._random.choice, choices.values())) for _ in range(most))
        return (dict(zip(choices, row, strict=True)) for row in rows)

    def rough_numbers(self, sketch: Sketch) -> dict[str, Sequence[Filling]]:
        """Give each number hole a few values to start from, with both ends of its scales."""
        choices: dict[str, Sequence[Filling]] = {}
        for hole in (hole for hole, kind in sketch.kinds.items() if kind == "number"):
            middles = {name: own[len(own) // 2] for name, own in choices.items()}
            numbers: list[Filling] = []
            for scale in self.scales.of(sketch, hole, middles):
                stride = max(len(scale.rungs) // _ROUGH_NUMBERS, 1)
                numbers += map(scale.filling, sorted({*scale.rungs[::stride], scale.rungs[-1]}))
            choices[hole] = numbers
        return choices

    def neighbours(self, rule: Formula) -> Iterator[Formula]:
        """Yield the rule with one formula hole refilled, or changed in one place."""
        sketch, fillings = self.origin(rule)
        for hole, filling in fillings.items():
            if isinstance(filling, Formula):
                kind = sketch.kinds[hole]
                others = [
                    *self._drawn(self._simple(kind)),
                    *self._drawn(self._edits(filling, kind)),
                ]
                for other in dict.fromkeys(others):
                    if neighbour := self.fill(sketch, fillings | {hole: other}):
                        yield neighbour

    def literals(self, kind: Kind) -> list[Formula]:
        """List the atoms and rough comparisons, with negated atoms if the hole takes them."""
        with_negations = kind != "atom" and Op.NOT in self._problem.operators
        return [one for one in self._all_literals if with_negations or one.op is Op.ATOM]

    @cached_property
    def _all_literals(self) -> list[Formula]:
        return list(dict.fromkeys(literals_of(self._problem.sample, self._problem.signals)))

    def _operators(self, kind: Kind, arity: int) -> list[Op]:
        allowed = () if kind == "atom" else self._problem.operators
        return [op for op in allowed if op.arity == arity and (kind == "any" or op in BOOLEAN)]

    def _simple(self, kind: Kind) -> list[Formula]:
        """List the literals, alone and under one temporal operator, and `last` if it is allowed."""
        literals = self.literals(kind)
        temporal = [op for op in self._operators(kind, 1) if op is not Op.NOT]
        constants = [op() for op in self._operators(kind, 0)]
        return [*literals, *constants, *(op(one) for op in temporal for one in literals)]

    def _small_formulas(self, kind: Kind) -> list[Formula]:
        """List the simple formulas, and some with one more operator."""
        simple, literals = self._simple(kind), self.literals(kind)
        larger = [op(one) for op in self._operators(kind, 1) for one in simple if one.args]
        pairs = self._drawn([(left, right) for left in literals for right in literals])
        larger += [op(*pair) for op in self._operators(kind, 2) for pair in pairs]
        return list(dict.fromkeys([*simple, *larger]))

    def _edits(self, filling: Formula, kind: Kind) -> list[Formula]:
        """List a filling with one part cut down, replaced, or grown by an operator or a literal."""
        literals, edits = self.literals(kind), []
        for part in filling.subformulas():
            others = [*part.args, *(op(part) for op in self._operators(kind, 1))]
            others += [op(*part.args) for op in self._operators(kind, len(part.args))]
            others += [] if part.args else literals
            for op in self._operators(kind, 2):
                others += [op(part, literal) for literal in literals]
                others += [] if op in COMMUTATIVE else [op(literal, part) for literal in literals]
            edits += [(part, other) for other in others]
        return [filling.replace({part: other}) for part, other in self._drawn(edits)]

    def _drawn(self, items: list[T]) -> list[T]:
        """Cut a list down at random, so that the changes of a few holes make one batch."""
        most = self._batch // 4
        return items if len(items) <= most else self._random.sample(items, most)

    def _origins(self, rule: Formula) -> list[tuple[Sketch, dict[str, Filling]]]:
        matches = ((sketch, sketch.match(rule)) for sketch in self._problem.template)
        return [(sketch, fillings) for sketch, fillings in matches if fillings is not None]

    def _price(self, fillings: Fillings) -> float:
        return sum(
            self._price_of_filling(one) if isinstance(one, Formula) else _NATS_PER_NUMBER
            for one in fillings.values()
        )

    def _nats_to_spell(self, filling: Formula) -> float:
        problem = self._problem
        return price_with_numbers(filling, max(len(problem.sample.atoms), 1), len(problem.signals))
