"""An answer beside the old spec of `--from`: its rules as they are written, and what changed."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Literal

from ltlkit.logic.builder import Statement
from ltlkit.logic.catalogue import recognise
from ltlkit.logic.formula import TRUE, Formula, conjunction
from ltlkit.logic.parser import Source
from ltlkit.logic.printer import unparse
from ltlkit.logic.spec import Rule, Spec, is_declare_path, read_spec
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.kleene import ViolationFinder


@dataclass(frozen=True)
class Change:
    """One rule that was added, removed or changed."""

    kind: Literal["added", "removed", "changed"]
    name: str | None
    old: Formula | None
    new: Formula | None
    traces: tuple[str, ...]
    """The ids of the traces that forced it: the positive ones that break the old rule and now pass,
    and the negative ones that the new rule rejects and no old one did."""

    def to_json(self, dialect: str | None = None) -> dict[str, Any]:
        old, new = (rule and unparse(rule, dialect) for rule in (self.old, self.new))
        return {"kind": self.kind, "name": self.name, "old": old, "new": new, "traces": self.traces}


def repaired_rules(
    problem: Problem, edits: Mapping[int, Formula | None], added: Sequence[Formula]
) -> tuple[Rule, ...]:
    """Write out a repair. An edited rule keeps its name, its place and its comments.

    `edits` maps the position of an old rule to its new formula, or to None if it is removed.
    An added rule takes the place of a removed one if it has at least half of that one's atoms.
    """
    assert problem.from_spec is not None
    old, edits, rest = problem.from_spec.rules, dict(edits), list(added)
    for at in (at for at, new in edits.items() if new is None):
        atoms = set(old[at].formula.atoms)
        successor = max(rest, key=lambda rule: len(atoms.intersection(rule.atoms)), default=None)
        if successor and 2 * len(atoms.intersection(successor.atoms)) >= len(atoms):
            edits[at] = rest.pop(rest.index(successor))
    rules = []
    for at, rule in enumerate(old):
        if at not in edits:
            rules.append(rule if _text_matches_formula(rule) else replace(rule, typed=None))
        elif new := edits[at]:
            # The name of a Declare constraint spells out its old meaning.
            is_outdated = is_declare_path(problem.from_spec.source)
            name = _new_name(new, [*old, *rules], at + 1) if is_outdated else rule.name
            rules.append(Rule(name, new, _retyped(rule, Rule(name, new))))
    for formula in rest:
        rules.append(Rule(_new_name(formula, [*old, *rules], len(rules) + 1), formula))
    return tuple(rules) or (Rule(None, TRUE),)


def _retyped(old: Rule, new: Rule) -> str:
    """Put a new rule in the place of the old one's text, between its comments."""
    line = Spec((new,)).text().rstrip()
    if not (old.typed and _text_matches_formula(old)):
        return line
    (statement,) = Source(old.typed, "").entries(None)
    assert isinstance(statement, Statement)
    return old.typed[: statement.start] + line + old.typed[statement.stop :]


def _text_matches_formula(rule: Rule) -> bool:
    """Tell whether a rule's typed text still reads as that rule. A program may change either."""
    with suppress(InputError):
        return bool(rule.typed) and read_spec(f"{rule.typed}\n").rules == (rule,)
    return False


def _new_name(formula: Formula, others: Sequence[Rule], place: int) -> str:
    known, taken = recognise(formula), {rule.name for rule in others}
    names = (f"{known[0].name if known else 'rule'}_{number}" for number in count(place))
    return next(name for name in names if name not in taken)


def new_rules(rules: Sequence[Rule], problem: Problem) -> list[Rule]:
    """List those of an answer's rules that the old spec does not have."""
    assert problem.from_spec is not None
    old = {TRUE, *(rule.formula for rule in problem.from_spec.rules)}
    return [rule for rule in rules if rule.formula not in old]


def touched_rules(rules: Sequence[Rule], problem: Problem) -> list[Rule]:
    """List the old rules that an answer does not have."""
    assert problem.from_spec is not None
    kept = {rule.formula for rule in rules}
    return [rule for rule in problem.from_spec.rules if rule.formula not in kept]


def changes_in(rules: Sequence[Rule], problem: Problem) -> tuple[Change, ...]:
    """List how an answer differs from the old spec. A rule that kept its name has changed."""
    assert problem.from_spec is not None
    violated, positive = ViolationFinder(problem.sample).violated, problem.wanted
    passes = ~violated(conjunction(rule.formula for rule in rules))
    passed_before = ~violated(problem.from_spec.formula)

    def change(old: Rule | None, new: Rule | None) -> Change:
        spared = violated(old.formula if old else TRUE) & positive & passes
        caught = violated(new.formula if new else TRUE) & ~positive & passed_before
        ids = tuple(
            id for id, forced in zip(problem.sample.ids, spared | caught, strict=True) if forced
        )
        if old and new:
            return Change("changed", old.name, old.formula, new.formula, ids)
        if old:
            return Change("removed", old.name, old.formula, None, ids)
        assert new is not None
        return Change("added", new.name, None, new.formula, ids)

    changes, unpaired = [], new_rules(rules, problem)
    for old in touched_rules(rules, problem):
        namesakes = [rule for rule in unpaired if rule.name == old.name]
        shared = set(old.formula.atoms).intersection
        successor = max(namesakes, key=lambda rule: len(shared(rule.formula.atoms)), default=None)
        unpaired = [rule for rule in unpaired if rule is not successor]
        changes.append(change(old, successor))
    return (*changes, *(change(None, rule) for rule in unpaired))
