"""The shapes in which new rules are first looked for, and how large their parts may be.

Besides the built-in templates there are open ones, such as `G(trigger -> consequent)`,
`F trigger -> consequent` and a consequent alone. Both parts come from the enumeration. A
*consequent* is any formula. A *trigger* of over two nodes is a conjunction, such as `a & X b`.

There are far too many pairs to try them all, so each size of trigger gets the largest consequents
that a given amount of work pays for. Larger triggers, and those of other shapes, are grown as
*patterns* (see engine/patterns.py), which `forbidding` turns into rules.
"""

from collections.abc import Iterator
from functools import cache
from itertools import permutations

from ltlkit.engine.growers.connectives import join
from ltlkit.engine.patterns import Pattern
from ltlkit.logic.catalogue import built_in_templates
from ltlkit.logic.formula import Formula, Op, atom
from ltlkit.logic.parser import parse
from ltlkit.logic.templates import Template
from ltlkit.problem.problem import Problem
from ltlkit.rules.proposers.filler import Aim, Filler

_LARGEST_CONSEQUENT = 7
_LARGEST_IN_A_BUILT_IN_TEMPLATE = 3
"""These two are tree sizes, which hold however much work is allowed."""

_PAIRS_PER_WORK_AND_WORD = 20
"""The kernels try 64 fillings at once, in about three passes over the words."""
_WORK_PER_CONTEXT = 3000
"""The time that Python takes to build a trigger, as work."""
_PROPOSALS_PER_SHAPE = 40
_PROPOSALS_PER_TEMPLATE = 12
"""The rules kept for each open template and size of trigger, and for each built-in template."""


class Shapes:
    """Proposes new rules for one problem."""

    def __init__(self, problem: Problem) -> None:
        self._operators = set(problem.operators)
        self._atoms = list(map(atom, problem.sample.atoms))
        self._only_declare = problem.declare

    def from_built_in_templates(self, filler: Filler, aim: Aim, work: float) -> Iterator[Formula]:
        """Fill each built-in template with atoms, and its last hole with small formulas too."""
        for template in built_in_templates():
            is_allowed = template.declare or not self._only_declare
            if not (is_allowed and template.operators <= self._operators):
                continue
            uses = template.occurrences[template.holes[-1]]
            fixed = len(template.holes) - (uses == 1)
            if len(self._atoms) < fixed or len(self._atoms) ** fixed * _WORK_PER_CONTEXT > 4 * work:
                continue
            others = list(permutations(self._atoms, fixed))
            largest = 1
            if uses == 1 and not self._only_declare:
                affordable = _largest_filling(filler, len(others), work / _PROPOSALS_PER_TEMPLATE)
                largest = min(max(affordable, 1), _LARGEST_IN_A_BUILT_IN_TEMPLATE)
            sizes = range(1, largest + 1)
            yield from filler.fill(template, others, sizes, aim, _PROPOSALS_PER_TEMPLATE)

    def from_open_templates(self, filler: Filler, aim: Aim, work: float) -> Iterator[Formula]:
        """Try triggers and consequents from the enumeration, with this much work for each size."""
        for template, largest_trigger in () if self._only_declare else _open_templates():
            if not template.operators <= self._operators:
                continue
            for size in range(bool(largest_trigger), largest_trigger + 1):
                others = _triggers(filler, size, work) if size else [()]
                if others and (largest := _largest_filling(filler, len(others), work)):
                    sizes = range(1, largest + 1)
                    yield from filler.fill(template, others, sizes, aim, _PROPOSALS_PER_SHAPE)


def forbidding(pattern: Pattern, operators: tuple[Op, ...]) -> Formula:
    """Write the rule that a pattern never happens, as G(trigger -> consequent) where it can be."""
    holding, failing, unread = list(pattern.holding), [], pattern.failing[::-1]
    while unread:
        # Where `a -> b` fails, `a` holds and so belongs to the trigger.
        if (part := unread.pop()).op is Op.IMPLIES:
            holding.append(part.args[0])
            unread.append(part.args[1])
        else:
            failing.append(part)
    if not failing:
        holding, failing = holding[:-1], [~holding[-1]]
    consequent = join(Op.OR, failing, operators)
    if not holding:
        return Op.ALWAYS(consequent)
    trigger = join(Op.AND, holding, operators)
    if Op.IMPLIES in operators:
        return Op.ALWAYS(Op.IMPLIES(trigger, consequent))
    return Op.ALWAYS(join(Op.OR, [~trigger, consequent], operators))


def _triggers(filler: Filler, size: int, work: float) -> list[tuple[Formula, ...]]:
    """List the stored triggers of a size, or none if they are too many for this work."""
    if filler.count(size, work) is None:
        return []
    root, most = Op.AND if size > 2 else None, 2 * work / _WORK_PER_CONTEXT
    return [(one,) for one in filler.formulas(size, root, most)]


@cache
def _open_templates() -> list[tuple[Template, int]]:
    """List the open templates, each with the size of its largest trigger, or 0 if it has none."""
    rows = [("c", 0), ("G c", 0), ("a -> c", 2), ("F a -> c", 4), ("G(a -> c)", 4)]
    return [(Template.from_atoms(parse(text)), largest) for text, largest in rows]


def _largest_filling(filler: Filler, contexts: int, work: float) -> int:
    """Give the largest size of filling that can be tried in so many contexts, or 0 if none."""
    affordable = work * _PAIRS_PER_WORK_AND_WORD / filler.words / contexts
    for size in range(1, _LARGEST_CONSEQUENT + 1):
        count = filler.count(size, work)
        if count is None or count > affordable:
            return size - 1
    return _LARGEST_CONSEQUENT
