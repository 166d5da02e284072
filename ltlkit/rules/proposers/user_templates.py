"""Proposes fillings of the user's templates. Whatever changes in a rule, changes inside a hole.

A search starts from fillings with *literals*: atoms, rough comparisons, and their negations. It
goes on to a rule's *neighbours*, which differ from it in one hole. With `G(?a -> F ?b)`:

    start        G(order -> F pay)
    neighbours   G(cancel -> F pay)    G(X order -> F pay)    G(order -> F(pay | cancel))

A *rough* comparison has a first guess as its threshold, which the tuner fits later.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property
from itertools import product
from math import prod
from random import Random
from typing import TypeVar

from ltlkit.logic.formula import BOOLEAN, COMMUTATIVE, Formula, Op
from ltlkit.logic.holes import Kind
from ltlkit.logic.templates import Filling, Fillings, Template
from ltlkit.problem.problem import Problem
from ltlkit.rules.log_objective import Log
from ltlkit.rules.numbers.literals import literals_of
from ltlkit.rules.numbers.scales import Scales
from ltlkit.rules.numbers.tightest import tightened, with_thresholds_as_holes
from ltlkit.rules.proposer import Proposer, Standing
from ltlkit.runtime.errors import InputError

T = TypeVar("T")

_LEAST_RULES, _MOST_RULES = 200, 4000
"""The limits on the number of rules in one batch of proposals."""
_STEPS_PER_BATCH = 300_000_000
"""Within those limits, a batch's rules times the sample's steps come to this."""
_ROUGH_NUMBERS = 5
"""About how many numbers a hole starts from, on each of its scales."""


class UserTemplates(Proposer):
    """Fills the templates of `--template`. The same seed gives the same fillings."""

    rounds = 2

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._random, self.scales = Random(problem.seed), Scales(problem.sample)
        affordable = _STEPS_PER_BATCH // problem.sample.cells.shape[1]
        self._batch = min(max(affordable, _LEAST_RULES), _MOST_RULES)
        self._small = cache(self._small_formulas)
        self._rounds_started: set[int] = set()
        self._varied: set[int] = set()

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return bool(problem.template)

    def new_rules(self, standing: Standing) -> Iterator[Formula]:
        """Fill each template with literals in round 0, and with small formulas in later ones."""
        if standing.round not in self._rounds_started:
            self._rounds_started.add(standing.round)
            for template in self.problem.template:
                yield from self.starts(template, only_literals=standing.round == 0)

    def neighbours(self, rule: int, standing: Standing) -> Iterator[Formula]:
        """Offer the rule with one formula hole refilled, or changed in one place."""
        if rule in self._varied:
            return
        self._varied.add(rule)
        formula = standing.formula(rule)
        if isinstance(standing.objective, Log):
            yield (formula := self.tight(formula, standing.objective))
        template, fillings = self.origin(formula)
        for hole, filling in fillings.items():
            if isinstance(filling, Formula):
                kind = template.kinds[hole]
                others = *self._drawn(self._simple(kind)), *self._drawn(self._edits(filling, kind))
                for other in dict.fromkeys(others):
                    if neighbour := self.fill(template, fillings | {hole: other}):
                        yield neighbour

    def origin(self, rule: Formula) -> tuple[Template, dict[str, Filling]]:
        """Give the template that says most of a proposed rule, and the fillings."""
        matches = ((template, template.match(rule)) for template in self.problem.template)
        origins = ((template, fillings) for template, fillings in matches if fillings is not None)
        return max(origins, key=lambda origin: origin[0].pattern.tree_size)

    def tight(self, rule: Formula, log: Log) -> Formula:
        """Tighten the number holes of a rule, and the thresholds inside its formula holes."""
        opened = with_thresholds_as_holes(*self.origin(rule), self.problem.sample.atoms)
        return tightened(*opened, self.scales, log.admits, log.strength)

    def fill(self, template: Template, fillings: Fillings) -> Formula | None:
        """Make a rule, unless a bound comes out reversed or the rule exceeds `--max-size`."""
        with suppress(InputError):
            rule = template.fill(fillings)
            if rule.tree_size <= (self.problem.max_size or rule.tree_size):
                return rule
        return None

    def starts(self, template: Template, *, only_literals: bool = True) -> Iterator[Formula]:
        """Yield all fillings with literals or small formulas, or a random batch of them."""
        choices: dict[str, Sequence[Filling]] = dict(self.rough_numbers(template))
        for hole, kind in template.kinds.items():
            if kind != "number":
                choices[hole] = self.literals(kind) if only_literals else self._small(kind)
        fillings = self.combinations(choices, self._batch)
        return filter(None, (self.fill(template, one) for one in fillings))

    def combinations(
        self, choices: dict[str, Sequence[Filling]], most: int
    ) -> Iterator[dict[str, Filling]]:
        """Yield each way to pick a choice for every hole, or else `most` random ones."""
        rows: Iterator[Sequence[Filling]] = product(*choices.values())
        if prod(map(len, choices.values())) > most:
            rows = (list(map(self._random.choice, choices.values())) for _ in range(most))
        return (dict(zip(choices, row, strict=True)) for row in rows)

    def rough_numbers(self, template: Template) -> dict[str, Sequence[Filling]]:
        """Give each number hole a few values to start from, with both ends of its scales."""
        choices: dict[str, Sequence[Filling]] = {}
        for hole in (hole for hole, kind in template.kinds.items() if kind == "number"):
            middles = {name: own[len(own) // 2] for name, own in choices.items()}
            numbers: list[Filling] = []
            for scale in self.scales.of(template, hole, middles):
                stride = max(len(scale.rungs) // _ROUGH_NUMBERS, 1)
                numbers += map(scale.filling, sorted({*scale.rungs[::stride], scale.rungs[-1]}))
            choices[hole] = numbers
        return choices

    def literals(self, kind: Kind) -> list[Formula]:
        """List the atoms and rough comparisons, with negated atoms if the hole takes them."""
        with_negations = kind != "atom" and Op.NOT in self.problem.operators
        return [one for one in self._all_literals if with_negations or one.op is Op.ATOM]

    @cached_property
    def _all_literals(self) -> list[Formula]:
        return list(dict.fromkeys(literals_of(self.problem.sample, self.problem.signals)))

    def _operators(self, kind: Kind, arity: int) -> list[Op]:
        allowed = () if kind == "atom" else self.problem.operators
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
