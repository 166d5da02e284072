"""Which spelling of its rules an answer is shown and saved in."""

from dataclasses import dataclass, replace

from ltlkit.automata.familiar import familiar_spelling
from ltlkit.logic.catalogue import named_rules
from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.logic.spec import Rule, Spec
from ltlkit.logic.templates import split_into_rules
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
        # The user has given the shape of the rules.
        if problem.template or problem.declare or problem.from_spec:
            return False
        # These count activations, which differ between equivalent spellings.
        if problem.is_about_long_runs or problem.confidence or problem.sample.reset is not None:
            return False
        if problem.max_size and (other.tree_size > rule.tree_size or other.size > rule.size):
            return False
        new = _operators(other) - _operators(rule)
        return not self.keeps_operators or new <= problem.allowed_operators

    def _shown(self, rule: Rule) -> Formula:
        """Give the spelling that people see. A whole answer, which has no name, may have parts."""
        if whole := self.familiar(rule.formula):
            return whole
        parts = [] if rule.name else split_into_rules(rule.formula)
        respelt = [self.familiar(part) or part for part in parts]
        return rule.formula if respelt == parts else conjunction(respelt)

    def respelt(self, spec: Spec) -> Spec:
        """Spell each rule of a spec as it is shown. One that is named after its shape follows."""
        shown = list(map(self._shown, spec.rules))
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
