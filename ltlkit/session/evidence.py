"""What the sample says for an answer: counts for each of its rules, and whether it only memorises.

Both are measured on the traces as they were observed, without flips. A trace with unknown values
violates a rule, or activates it, only if three-valued evaluation is certain of that.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ltlkit.checking.activations import ActivationFinder, confidence_of
from ltlkit.checking.vacuity import activating_conditions
from ltlkit.logic.catalogue import KNOWN_EVENTS, named_rules, recognise
from ltlkit.logic.english import in_english
from ltlkit.logic.formula import Formula, Op, disjunction
from ltlkit.logic.holes import Seconds
from ltlkit.logic.printer import unparse
from ltlkit.logic.spec import Rule
from ltlkit.logic.templates import Filling, Fillings, first_match
from ltlkit.problem.problem import Problem
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.semantics.reset import judged, reset_in

READABLE_TREE_SIZE = 40
"""As an alternative to a large answer, a formula this large is named only if none is smaller."""


@dataclass(frozen=True)
class LearnedRule:
    """One rule of an answer, with its meaning in English and how the traces fare under it."""

    name: str
    formula: Formula
    template: str | None
    """The name of the built-in template that it fills."""
    text: str
    activated: int
    """The number of traces in which its trigger occurs; all of them if it has no trigger."""
    violated: int
    """The number of positive or unlabelled traces that violate it."""
    rejects: int
    """The number of negative traces that violate it."""
    rejects_alone: int
    """The number of negative traces that violate it and no other rule."""
    holes: Fillings | None = None
    """What fills each hole, if it has the shape of a `--template`."""
    activations: int = 0
    """The number of steps, in positive or unlabelled traces, at which it is put to the test."""
    exceptions: int = 0
    """The number of those at which it fails."""
    stability: float | None = None
    """With `--validate`, the share of the folds that found it or an equivalent rule."""
    familiar: Formula | None = None
    """An equivalent known pattern, which may be `formula` itself. The counts are about that one."""

    @property
    def shown(self) -> Formula:
        """The spelling that people see, and that the spec holds."""
        return self.familiar or self.formula

    @property
    def confidence(self) -> float | None:
        """The share of its activations that do not fail, or None if it has none."""
        return confidence_of(self.activations, self.exceptions)

    def to_json(self, dialect: str | None = None) -> dict[str, Any]:
        return vars(self) | {
            "formula": unparse(self.formula, dialect),
            "familiar": self.familiar and unparse(self.familiar, dialect),
            "holes": holes_json(self.holes, dialect),
            "confidence": self.confidence,
        }


def holes_json(fillings: Fillings | None, dialect: str | None) -> dict[str, Any] | None:
    """Write fillings by name: a formula or a duration as text, and any other number as it is."""

    def written(filling: Filling) -> str | float:
        if isinstance(filling, Formula):
            return unparse(filling, dialect)
        return str(filling) if isinstance(filling, Seconds) else filling

    if fillings is None:
        return None
    return {name.removeprefix("?"): written(filling) for name, filling in fillings.items()}


def measure_rules(
    learned: Sequence[Rule], problem: Problem, familiar: Callable[[Formula], Formula | None]
) -> tuple[LearnedRule, ...]:
    """Describe each rule and count its evidence. A rule without a name is given one."""
    spellings = {rule.formula: familiar(rule.formula) for rule in learned}
    rules = [Rule(rule.name, spellings[rule.formula] or rule.formula) for rule in learned]
    finder, is_positive = ViolationFinder(problem.sample), problem.wanted
    resets = {rule.formula: reset_in(problem.sample, rule.formula) for rule in rules}
    plain = {formula: judged(formula, reset) for formula, reset in resets.items()}
    violations = [finder.violated(plain[rule.formula]) for rule in rules]
    has_one_objection = np.sum(violations, axis=0) == 1
    defaults = named_rules(rule.formula for rule in rules)
    positives = problem.sample if is_positive.all() else problem.sample.take(is_positive)
    activations_of = ActivationFinder(positives).of
    measured = []
    for own, rule, default, violates in zip(learned, rules, defaults, violations, strict=True):
        known, rejects = recognise(rule.formula), violates & ~is_positive
        activated = len(problem.sample)
        if conditions := activating_conditions(plain[rule.formula]):
            activated = int(finder.violated(Op.ALWAYS(~disjunction(conditions))).sum())
        steps = activations_of(rule.formula, resets[rule.formula])
        measured.append(
            LearnedRule(
                name=str(rule.name or default.name),
                formula=own.formula,
                familiar=spellings[own.formula],
                template=known[0].name if known else None,
                text=_sentence(rule),
                activated=activated,
                violated=int((violates & is_positive).sum()),
                rejects=int(rejects.sum()),
                rejects_alone=int((rejects & has_one_objection).sum()),
                holes=first_match(problem.template, rule.formula),
                activations=steps.count,
                exceptions=steps.exceptions,
            )
        )
    return tuple(measured)


def _sentence(rule: Rule) -> str:
    """Word a rule. The list of a log's events would only repeat its formula."""
    if rule.name == KNOWN_EVENTS:
        return "Only the events that were seen in the log occur."
    return in_english(rule.formula)
