"""Which spelling of its rules an answer is shown and saved in."""

from dataclasses import dataclass, replace

from ltlkit.automata.familiar import familiar_spelling
from ltlkit.logic.catalogue import named_rules
from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.logic.spec import Rule, Spec
from ltlkit.logic.templates import first_match, split_into_rules
from ltlkit.problem.problem import Problem


@dataclass(frozen=True)
class Speller:
    """Finds the familiar spellings that keep to what the user asked for."""

    problem: Problem
    keeps_operators: bool = True
    """Whether the operators are the user's choice. The default ones only narrow the search."""

    def familiar(self, rule: Formula) -> Formula | None:
        """Give the known pattern that a rule is equivalent to, if the flags allow one."""
        return familiar_spelling(
            rule,
            self.problem.sample,
            has_flips=bool(self.problem.uncertainty.flips),
            accept=lambda other: self._may_replace(rule, other),
        )

    def _may_replace(self, rule: Formula, other: Formula) -> bool:
        problem = self.problem
        # These count activations, which differ between equivalent spellings.
        if problem.is_about_long_runs or problem.confidence or problem.sample.reset is not None:
            return False
        if problem.max_size and (other.tree_size > rule.tree_size or other.size > rule.size):
            return False
        if problem.declare or (problem.template and first_match(problem.template, other) is None):
            return False
        new = _operators(other) - _operators(rule)
        return not self.keeps_operators or new <= problem.allowed_operators

    def shown(self, rule: Formula) -> Formula:
        """Give the spelling that people see. A repair stays as near to the old spec as it is."""
        if self.problem.from_spec:
            return rule
        if whole := self.familiar(rule):
            return whole
        parts = [] if self.problem.template else split_into_rules(rule)
        respelt = [self.familiar(part) or part for part in parts]
        return rule if respelt == parts else conjunction(respelt)

    def respelt(self, spec: Spec) -> Spec:
        """Spell each rule of a spec as it is shown. One that is named after its shape follows."""
        shown = [self.shown(rule.formula) for rule in spec.rules]
        old_names = named_rules(rule.formula for rule in spec.rules)
        rules = (
            rule
            if new.formula is rule.formula
            else Rule(new.name if rule.name == old.name else rule.name, new.formula)
            for rule, old, new in zip(spec.rules, old_names, named_rules(shown), strict=True)
        )
        return replace(spec, rules=tuple(rules))


def _operators(formula: Formula) -> set[Op]:
    return {part.op for part in formula.subformulas()}
