"""Declare constraints: from a template's name and its activities to a formula, and back.

The basic templates are the rows of `catalogue.py` that have a Declare name. The others are made
of those here. `declare_meanings.py` adds conditions, and `declare.py` reads and writes files.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache

from ltlkit.logic.catalogue import built_in_templates
from ltlkit.logic.declare_conditions import Conditions
from ltlkit.logic.declare_meanings import lone_event, relation
from ltlkit.logic.formula import Formula, Op, atom, conjunction
from ltlkit.logic.templates import Template, formulas_in
from ltlkit.runtime.errors import InputError, suggest

MAX_COUNT = 1000
"""The largest N in ExistenceN, AbsenceN and ExactlyN. The formula grows with it."""

RELATIONS = (
    *("Response", "Alternate Response", "Chain Response", "Responded Existence"),
    *("Precedence", "Alternate Precedence", "Chain Precedence", "Not Responded Existence"),
    *("Not Response", "Not Precedence", "Not Chain Response", "Not Chain Precedence"),
)
"""The templates that have one activation and one target, without their synonyms."""

_COUNTING = ("Existence", "Absence", "Exactly")
_COMBINED = {
    "Succession": ("Response", "Precedence"),
    "Alternate Succession": ("Alternate Response", "Alternate Precedence"),
    "Chain Succession": ("Chain Response", "Chain Precedence"),
    "Exclusive Choice": ("Choice", "Not Co-Existence"),
    # To forbid a pair in one direction is to forbid it in the other, so these are synonyms.
    "Not Responded Existence": ("Not Co-Existence",),
    "Not Precedence": ("Not Response",),
    "Not Succession": ("Not Response",),
    "Not Chain Precedence": ("Not Chain Response",),
    "Not Chain Succession": ("Not Chain Response",),
}
"""The templates that are the conjunction of basic ones, on the same two activities."""
_LEAST_RESEMBLANCE = 0.75
"""The share of two names that must match: enough for one wrong letter in `Init`."""
_COUNTED_NAME = re.compile(
    r"(existence|absence|exactly|atleast|atmost|participation)([0-9]{0,9}|one|two|three)"
)
_COUNT_WORDS = {"": 1, "one": 1, "two": 2, "three": 3}
_MINERFUL_NAMES = {"atleast": "Existence", "participation": "Existence", "atmost": "Absence"}


@dataclass(frozen=True)
class Constraint:
    """A Declare template with its activities, such as `Response[order, pay]`."""

    template: str
    """In the usual spelling, without the count."""
    activities: tuple[str, ...]
    count: int = 1
    """The N of ExistenceN, AbsenceN and ExactlyN."""
    conditions: Conditions = field(default_factory=Conditions)

    @property
    def formula(self) -> Formula:
        if self.conditions and has_a_target(self.template):
            first, second = self.activities
            return relation(self.template, first, second, self.conditions)
        atoms = [lone_event(name, self.conditions) for name in self.activities]
        if self.template in _COUNTING:
            return _counting_formula(self.template, self.count, atoms[0])
        return _templates()[self.template].fill_in_order(*atoms)

    def __str__(self) -> str:
        # RuM's names are Existence and Absence, but Exactly1.
        count = self.count if self.count > 1 or self.template == "Exactly" else ""
        head = f"{self.template}{count}[{', '.join(self.activities)}]"
        return f"{head} {self.conditions.text}" if self.conditions else head


def find_template(name: str) -> tuple[str, int]:
    """Return the usual spelling of a template's name, and the count that the name holds, or 1."""
    if match := _COUNTED_NAME.fullmatch(_plain(name)):
        stem, number = match.groups()
        count = int(number) if number.isdigit() else _COUNT_WORDS[number]
        # At most N is fewer than N + 1, which is Absence(N+1).
        shift = 1 if stem == "atmost" else 0
        least, most = 1 - shift, MAX_COUNT - shift
        if not least <= count <= most:
            raise InputError(f"the count in {name!r} must be from {least} to {most}")
        return _MINERFUL_NAMES.get(stem, stem.capitalize()), count + shift
    for known in _templates():
        if _plain(known) == _plain(name):
            return known, 1
    raise InputError(f"unknown template {name!r}; {suggest(name, [*_templates(), 'Exactly'])}")


def resembles_a_template(name: str) -> bool:
    """Tell whether a name is that of a template, or nearly so."""
    known = [*map(_plain, [*_templates(), *_COUNTING]), *_MINERFUL_NAMES]
    is_near = get_close_matches(_plain(name), known, cutoff=_LEAST_RESEMBLANCE)
    return bool(is_near or _COUNTED_NAME.fullmatch(_plain(name)))


def arity(template: str) -> int:
    """Tell how many activities a template takes."""
    return 1 if template in _COUNTING else len(_templates()[template].holes)


def has_a_target(template: str) -> bool:
    """Tell whether a template relates two events, so that it may have a correlation condition."""
    return arity(template) == 2 and not template.endswith("Choice")


def constraints_spelt_as(formula: Formula) -> Iterator[Constraint]:
    """Yield each constraint whose formula this is, the most usual name first."""
    if formula.comparisons:
        return
    if len(atoms := formula.atoms) == 1:
        # Each occurrence that is counted, after the first, takes one X.
        steps = sum(part.op is Op.NEXT for part in formula.subformulas())
        for name in _COUNTING:
            constraint = Constraint(name, atoms, steps if name == "Exactly" else steps + 1)
            if 1 <= constraint.count <= MAX_COUNT and constraint.formula is formula:
                yield constraint
    for name, template in _spellings():
        fillings = formulas_in(template.match(formula) or {})
        if fillings and all(filling.op is Op.ATOM for filling in fillings):
            usual_name, count = find_template(name)
            yield Constraint(usual_name, tuple(filling.name for filling in fillings), count)


def _plain(name: str) -> str:
    """Drop what does not matter in a template's name: case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]", "", name).lower()


@cache
def _templates() -> dict[str, Template]:
    """Give the templates that have a fixed shape, by their Declare name."""
    basic = {template.declare: template for template in built_in_templates() if template.declare}
    a, b = atom("a"), atom("b")
    patterns = {
        name: conjunction(basic[part].fill_in_order(a, b) for part in parts)
        for name, parts in _COMBINED.items()
    }
    responded = basic["Responded Existence"]
    patterns["Co-Existence"] = responded.fill_in_order(a, b) & responded.fill_in_order(b, a)
    return basic | {
        name: Template.from_atoms(pattern, name=name) for name, pattern in patterns.items()
    }


@cache
def _spellings() -> list[tuple[str, Template]]:
    """List the templates by Declare name, and then the catalogue's other spellings of them."""
    names = {template.name: name for name, template in _templates().items()}
    others = [t for t in built_in_templates() if t.name in names and not t.declare]
    return [*_templates().items(), *((names[template.name], template) for template in others)]


def _counting_formula(template: str, count: int, activity: Formula) -> Formula:
    """Build ExistenceN (at least N times), AbsenceN (fewer than N) or ExactlyN."""
    if basic := _templates().get(template if count == 1 else f"{template}{count}"):
        return basic.fill_in_order(activity)
    if template == "Exactly":
        too_many = _counting_formula("Absence", count + 1, activity)
        return _counting_formula("Existence", count, activity) & too_many
    at_least = Op.EVENTUALLY(activity)
    for _ in range(count - 1):
        at_least = Op.EVENTUALLY(activity & Op.NEXT(at_least))
    return at_least if template == "Existence" else ~at_least
