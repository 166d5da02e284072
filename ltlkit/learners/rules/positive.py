"""The `rules` learner on a sample that has no negative trace."""

from collections.abc import Iterator
from dataclasses import replace

from ltlkit.logic.catalogue import KNOWN_EVENTS, named_rules
from ltlkit.logic.formula import Formula, Op, atom, conjunction, disjunction
from ltlkit.logic.spec import Rule
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.rules.proposers.literal_sets import RuleMiner
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

_REASON = "the rules that hold on the traces and rule out the most near misses, of those tried"
_CELLS_FOR_A_DRAFT = 1_000_000
"""In steps times atoms. On a larger log the search may take seconds, so a draft comes first."""
_SCORE_OF_A_DRAFT = 0.0
"""That of no rule at all, so that any rules from the full search replace the draft."""


def allowed_exceptions(problem: Problem) -> int:
    """Count the traces that may break the rules. A `max_loss` of 1 means "not given", so none."""
    return 0 if problem.max_loss == 1 else problem.budget


def from_positives(problem: Problem) -> Iterator[Candidate]:
    """Yield ever better rulebooks that the traces satisfy; the last one has a reason."""
    budget = allowed_exceptions(problem)
    best, least = None, float("inf")
    if problem.sample.cells.size > _CELLS_FOR_A_DRAFT and (best := _draft(problem, budget)):
        least = _SCORE_OF_A_DRAFT
        yield best
    miner = RuleMiner(problem, budget)
    strange = miner.traces_with_a_strange_event()
    for found in miner.rulebooks():
        valid = valid_part(problem, found, budget)
        formulas = miner.preferring_precedence(valid[: problem.max_rules])
        rules = named_rules(formulas) + _known_events(problem, formulas, strange, budget)
        if rules and (score := miner.score(valid)) < least:
            formula, least = conjunction(rule.formula for rule in rules), score
            best = Candidate(formula, score=score, rules=rules)
            yield best
    if best:
        yield replace(best, reason=_REASON)


def _draft(problem: Problem, budget: int) -> Candidate | None:
    """Mine a small part of the log quickly, and keep the rules that hold on all of it."""
    miner = RuleMiner.for_a_draft(problem)
    found = next(filter(None, miner.rulebooks()), [])
    finder = ViolationFinder(problem.sample)
    holding = [rule for rule in found if not finder.violated(rule).any()]
    formulas = valid_part(problem, holding, budget)[: problem.max_rules]
    if not formulas:
        return None
    strange = miner.traces_with_a_strange_event()
    rules = named_rules(formulas) + _known_events(problem, formulas, strange, budget)
    formula = conjunction(rule.formula for rule in rules)
    return Candidate(formula, score=_SCORE_OF_A_DRAFT, rules=rules)


def _is_valid(problem: Problem, rules: list[Formula], budget: int) -> bool:
    """Tell whether the rules together keep to the allowed size, operators and loss."""
    formula = conjunction(rules)
    is_too_large = problem.max_size and formula.tree_size > problem.max_size
    operators = {part.op for part in formula.subformulas()} - {Op.ATOM}
    is_allowed = operators <= problem.allowed_operators
    return is_allowed and not is_too_large and problem.cost(formula) <= budget


def valid_part(problem: Problem, rules: list[Formula], budget: int) -> list[Formula]:
    """Keep each rule, in order, that is valid together with those kept before it.

    Rules that are valid one by one may need different flips or unknown values in the same trace.
    """
    if not rules or _is_valid(problem, rules, budget):
        return rules
    kept: list[Formula] = []
    for rule in rules:
        if _is_valid(problem, [*kept, rule], budget):
            kept.append(rule)
    return kept


def _known_events(
    problem: Problem, rules: list[Formula], strange: Sample, budget: int
) -> tuple[Rule, ...]:
    """Give the rule that only the log's events occur, if it is allowed and adds something.

    `strange` has traces with an unseen event. The rule adds nothing if `rules` reject them all.
    """
    sample = problem.sample
    if not sample.events or problem.declare or len(rules) == problem.max_rules:
        return ()
    defined = {definition.name for definition in sample.definitions}
    events = [name for name in sample.atoms if name not in defined and sample.row(name).any()]
    rule = Op.ALWAYS(disjunction(map(atom, events)))
    operators = {part.op for part in rule.subformulas()} - {Op.ATOM}
    is_implied = ViolationFinder(strange).violated(conjunction(rules)).all()
    if is_implied or not operators <= set(problem.operators):
        return ()
    return (Rule(KNOWN_EVENTS, rule),) if _is_valid(problem, [*rules, rule], budget) else ()
