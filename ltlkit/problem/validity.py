"""What rules a candidate out, whatever its loss: its atoms, operators, shape and size."""

from collections.abc import Iterable

from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.logic.spec import Rule
from ltlkit.problem.knowledge.atoms import parts_as_written
from ltlkit.problem.knowledge.changes import new_rules, touched_rules
from ltlkit.problem.knowledge.repair import touchable_positions
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import listing


def rules_in(candidate: Candidate, problem: Problem) -> tuple[Rule, ...]:
    """Give a candidate's rules. A bare formula is one rule, but `--from` splits it at `&`."""
    parts = parts_as_written(candidate.formula) if problem.from_spec else [candidate.formula]
    return candidate.rules or tuple(Rule(None, part) for part in parts)


def own_rules(candidate: Candidate, problem: Problem) -> list[Formula]:
    """List the rules that the learner answers for: with `--from`, only those that are new."""
    rules = rules_in(candidate, problem)
    return [rule.formula for rule in (new_rules(rules, problem) if problem.from_spec else rules)]


def size_of(candidate: Candidate, problem: Problem, measure: str) -> int:
    """Give the size of a candidate's own rules, by the `Formula` attribute named `measure`."""
    own = own_rules(candidate, problem)
    return int(getattr(conjunction(own), measure)) if own else 0


def flaw_in(
    candidate: Candidate, problem: Problem, measure: str, *, any_operator: bool
) -> str | None:
    """Say why a candidate is invalid, or None. Its loss and the implications are not looked at."""
    formula = candidate.formula
    if strays := {name for name in formula.atoms if not _is_known(name, problem)}:
        return f"has atoms that no trace has: {listing(sorted(strays))}"
    if missing := set(problem.require) - set(formula.atoms):
        return f"lacks the required {listing(sorted(missing))}"
    if (others := _strange_operators(candidate, problem)) is None:
        return "does not have the shape of a --template"
    if others and not any_operator:
        return f"uses {listing(sorted(op.symbol for op in others))}, which is not allowed"
    if problem.max_size and size_of(candidate, problem, measure) > problem.max_size:
        return f"is larger than {problem.max_size}"
    return _needless_change(candidate, problem)


def _is_known(name: str, problem: Problem) -> bool:
    """Tell whether an atom is one of the sample's, or compares columns that were asked for."""
    if name in problem.sample.atoms:
        return True
    return isinstance(name, Comparison) and set(name.columns) <= set(problem.sample.measured)


def _strange_operators(candidate: Candidate, problem: Problem) -> set[Op] | None:
    """Find the operators that the learner chose but may not use. None if no template matches."""
    usable, own = _usable_operators(candidate, problem), own_rules(candidate, problem)

    def strange_in(parts: Iterable[object]) -> set[Op]:
        formulas = (part for part in parts if isinstance(part, Formula))
        return {part.op for formula in formulas for part in formula.subformulas()} - usable

    def in_the_best_match(formula: Formula) -> set[Op] | None:
        matches = (template.match(formula) for template in problem.template)
        found = (strange_in(fillings.values()) for fillings in matches if fillings is not None)
        return min(found, key=len, default=None)

    if not (problem.template and own):
        return strange_in(own if problem.from_spec else [candidate.formula])
    as_a_whole, by_rule = in_the_best_match(conjunction(own)), list(map(in_the_best_match, own))
    if as_a_whole == set() or None in by_rule:
        return as_a_whole
    return set().union(*filter(None, by_rule))


def _usable_operators(candidate: Candidate, problem: Problem) -> set[Op]:
    """Add to the problem's operators those of the user's rules that an answer may take over."""
    rules = touched_rules(rules_in(candidate, problem), problem) if problem.from_spec else []
    for spec in (problem.implies, problem.implied_by) if candidate.rules else ():
        rules += spec.rules if spec else ()
    taken_over = {part.op for rule in rules for part in rule.formula.subformulas()}
    return {Op.ATOM, *problem.allowed_operators, *taken_over}


def _needless_change(candidate: Candidate, problem: Problem) -> str | None:
    """Name an old rule that was touched although nothing speaks against it."""
    # With --implied-by, a trace that is not in the sample may speak against it.
    if problem.from_spec is None or problem.implied_by:
        return None
    broken = {problem.from_spec.rules[at].formula for at in touchable_positions(problem)}
    for rule in touched_rules(rules_in(candidate, problem), problem):
        if rule.formula not in broken:
            return f"drops `{rule.formula}`, which no positive trace violates"
    return None
