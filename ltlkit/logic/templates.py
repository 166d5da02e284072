"""Templates: formulas with holes. A rule is a template whose holes are filled.

    (template,) = read_templates("G(?a:atom -> F[0,?n] ?b)")
    template.fill({"?a": atom("order"), "?n": 3, "?b": parse("pay | cancel")})
    template.match(parse("G(order -> F[0,3] pay)"))       # {"?a": order, "?n": 3, "?b": pay}

`catalogue.py` lists the built-in ones, and `template_reader.py` reads those of `--template`.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Arithmetic, Column, Comparison, Term
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import BOOLEAN, Formula, Op, atom
from ltlkit.logic.holes import Hole, Kind, OpenBound, Seconds
from ltlkit.logic.parser import Source
from ltlkit.runtime.errors import InputError

Filling = Formula | float | int | Seconds
"""A threshold is a `float`. The end of a bound is an `int` in steps, or else `Seconds`."""
Fillings = Mapping[str, Filling]


@dataclass(frozen=True)
class Rule:
    """One formula of a spec, with its name if it has one."""

    name: str | None
    formula: Formula
    typed: str | None = field(default=None, compare=False, repr=False)
    """Its lines in the file that it was read from, with their comments."""
    line: int | None = field(default=None, compare=False, repr=False)
    """The line of that file on which it starts, for messages."""


@dataclass(frozen=True)
class Template:
    """A formula with holes. One name has one filling, wherever it stands."""

    pattern: Formula
    kinds: Mapping[str, Kind] = field(hash=False)
    """For each hole, what may fill it."""
    definitions: tuple[Definition, ...] = ()
    source: Source | None = field(default=None, compare=False, repr=False)
    """The text that it was read from, for messages."""
    name: str = ""
    """This and the following fields describe a built-in template."""
    sentence: str = ""
    """What a rule of this shape says, in English, with {a} for the filling of the hole ?a."""
    trigger: str | None = None
    """The hole whose filling has to occur in a trace for the rule to demand anything."""
    declare: str | None = None
    """Its name in a Declare model, if it has one."""

    @classmethod
    def from_atoms(cls, formula: Formula, **description: Any) -> "Template":
        """Make a hole ?a of each atom a, in alphabetical order. It takes no temporal operator."""
        holes = {name: Hole(f"?{name}") for name in sorted(formula.atoms)}
        pattern = formula.replace({atom(name): atom(hole) for name, hole in holes.items()})
        return cls(pattern, dict.fromkeys(holes.values(), "prop"), **description)

    def __str__(self) -> str:
        return str(self.pattern)

    @property
    def holes(self) -> list[str]:
        return list(self.kinds)

    @cached_property
    def occurrences(self) -> Mapping[str, int]:
        """For each formula hole, how many leaves of the tree it is."""

        def count(part: Formula, below: list[Counter[str]]) -> Counter[str]:
            return sum(below, Counter([part.name] if isinstance(part.name, Hole) else []))

        return dict(self.pattern.fold(count)[self.pattern])

    @cached_property
    def operators(self) -> frozenset[Op]:
        return frozenset(part.op for part in self.pattern.subformulas()) - {Op.ATOM}

    @cached_property
    def has_numbers(self) -> bool:
        """Whether it has a number hole or a bound."""
        has_a_bound = any(part.bound for part in self.pattern.subformulas())
        return has_a_bound or "number" in self.kinds.values()

    @property
    def fixed_atoms(self) -> list[str]:
        """The atoms and comparisons that neither are a hole nor have one."""
        return [name for name in self.pattern.atoms if not holes_in(atom(name))]

    @property
    def signals(self) -> list[str]:
        """The columns in those of its comparisons that have a hole."""
        opened = (test for test in self.pattern.comparisons if holes_in(atom(test)))
        columns = (name for test in opened for name in test.columns if not isinstance(name, Hole))
        return list(dict.fromkeys(columns))

    def fill(self, fillings: Fillings) -> Formula:
        """Put these fillings in their holes, and leave any other holes open.

        A bound needs all its holes filled at once. Raise InputError if it comes out reversed.
        """

        def filled(part: Formula, args: list[Formula]) -> Formula:
            name, bound = part.name, part.bound
            if isinstance(name, Hole) and isinstance(filling := fillings.get(name), Formula):
                return filling
            if isinstance(name, Comparison) and holes_in(part):
                left, right = (_filled_term(side, fillings) for side in (name.left, name.right))
                return atom(Comparison(left, name.comparator, right))
            if isinstance(bound, OpenBound) and fillings.keys() >= set(bound.holes):
                return part.op(*args, bound=_filled_bound(bound, fillings))
            return part.with_args(*args)

        return self.pattern.fold(filled)[self.pattern]

    def fill_in_order(self, *fillings: Formula) -> Formula:
        """Put these formulas in the first holes."""
        return self.fill(dict(zip(self.kinds, fillings, strict=False)))

    def match(self, formula: Formula) -> dict[str, Filling] | None:
        """Find the fillings that give exactly this formula, each of its hole's kind."""
        fillings: dict[str, Filling] = {}
        pairs = [(self.pattern, formula)]
        while pairs:
            part, other = pairs.pop()
            if isinstance(part.name, Hole):
                if fillings.setdefault(part.name, other) is not other:
                    return None
            elif part.op is other.op:
                fillings |= _numbers_for(part, other) if self.has_numbers else {}
                pairs += zip(part.args, other.args, strict=True)
            else:
                return None
        if fillings.keys() != self.kinds.keys() or not all(map(self._suits, fillings.items())):
            return None
        try:
            # The walk has compared neither the fixed atoms nor the fixed parts of numbers.
            is_match = self._is_bare or self.fill(fillings) is formula
        except InputError:
            return None
        return {name: fillings[name] for name in self.kinds} if is_match else None

    @cached_property
    def _is_bare(self) -> bool:
        """Whether it has nothing but formula holes and operators without a bound."""
        return not (self.has_numbers or self.fixed_atoms)

    def _suits(self, pair: tuple[str, Filling]) -> bool:
        """Tell whether a filling is of the kind that its hole takes."""
        kind, filling = self.kinds[pair[0]], pair[1]
        if not isinstance(filling, Formula):
            return kind == "number"
        if kind == "atom":
            return filling.op is Op.ATOM
        return kind == "any" or is_propositional(filling)


def first_match(templates: Iterable[Template], formula: Formula) -> dict[str, Filling] | None:
    """Give the fillings for the first of the templates that has the formula's shape."""
    matches = (template.match(formula) for template in templates)
    return next((fillings for fillings in matches if fillings is not None), None)


def formulas_in(fillings: Fillings) -> tuple[Formula, ...]:
    """List the fillings that are formulas, and not numbers."""
    return tuple(filling for filling in fillings.values() if isinstance(filling, Formula))


def holes_in(part: Formula) -> list[str]:
    """List the holes of one node: the node itself, or those in its comparison or its bound."""
    if isinstance(part.name, Comparison):
        return [name for name in part.name.columns if isinstance(name, Hole)]
    if isinstance(part.bound, OpenBound):
        return [*part.bound.holes]
    return [part.name] if isinstance(part.name, Hole) else []


def _filled_term(term: Any, fillings: Fillings) -> Any:
    """Fill the holes in one side of a comparison, which may be a term or a text."""
    if isinstance(term, Arithmetic):
        return replace(term, operands=tuple(_filled_term(one, fillings) for one in term.operands))
    if isinstance(term, Column) and isinstance(term.name, Hole) and term.name in fillings:
        number = fillings[term.name]
        assert not isinstance(number, Formula)
        return float(number)
    return term


def _filled_bound(bound: OpenBound, fillings: Fillings) -> Bound:
    low: Any = fillings[bound.low_hole] if bound.low_hole else bound.low
    high: Any = fillings[bound.high_hole] if bound.high_hole else bound.high
    timed = bound.timed or any(isinstance(end, Seconds) for end in (low, high))
    if not bound.allows(timed=timed):
        raise InputError("the bound mixes steps and time")
    return Bound(Fraction(low), None if high is None else Fraction(high), timed)


def _numbers_for(part: Formula, other: Formula) -> dict[str, Filling]:
    """Read the numbers that `other` has where one node of a template has number holes."""
    numbers: dict[str, Filling] = {}
    if isinstance(part.bound, OpenBound) and (bound := other.bound):
        for hole, end in (part.bound.low_hole, bound.low), (part.bound.high_hole, bound.high):
            if hole and end is not None:
                numbers[hole] = Seconds(end) if bound.timed else int(end)
    if isinstance(part.name, Comparison) and isinstance(other.name, Comparison):
        terms: Iterable[tuple[Term, Term]] = zip(
            part.name.terms(), other.name.terms(), strict=False
        )
        for term, number in terms:
            if (
                isinstance(term, Column)
                and isinstance(term.name, Hole)
                and isinstance(number, float)
            ):
                numbers[term.name] = number
    return numbers


def is_propositional(formula: Formula) -> bool:
    """Tell whether a formula speaks of one step alone."""
    return all(part.op in BOOLEAN for part in formula.subformulas())


def split_into_rules(formula: Formula) -> list[Formula]:
    """List the rules whose conjunction a formula is: `F a & G(b & c)` gives F a, G b and G c."""
    rules, stack = [], [(formula, False)]
    while stack:
        part, always = stack.pop()
        if part.op is Op.AND:
            stack += [(arg, always) for arg in reversed(part.args)]
        elif part.op is Op.ALWAYS:
            stack.append((part.args[0], True))
        else:
            rules.append(Op.ALWAYS(part) if always else part)
    return list(dict.fromkeys(rules))
