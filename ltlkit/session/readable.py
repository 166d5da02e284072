"""A learned formula in its most readable form: equivalent, still valid, and no larger."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ltlkit.automata.rewrites import rewrites
from ltlkit.automata.simplify import EFFORT, shrink
from ltlkit.logic.formula import COMMUTATIVE, Formula, Op
from ltlkit.logic.spec import Spec
from ltlkit.logic.templates import split_into_rules
from ltlkit.problem.knowledge.changes import new_rules
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.problem.validity import rules_in, size_of
from ltlkit.session.referee import Entry, Referee

_LARGEST_TO_CLARIFY = 60
"""In distinct subformulas. No rewriting makes a larger formula pleasant to read."""
_SHRINKING_EFFORT = EFFORT // 20
"""A fraction of a second, as the user asked for learning and not for `simplify`."""


def readable(entry: Entry, referee: Referee, problem: Problem, *, shrinking: bool = True) -> Entry:
    """Rewrite an entry's formula to be smaller, if `shrinking`, and then to read better."""
    if problem.from_spec:
        return _with_clearer_additions(entry, referee, problem)
    if entry.candidate.rules:
        return entry
    formula, minimal = entry.candidate.formula, entry.candidate.minimal
    allowed = {*problem.operators, *(part.op for part in formula.subformulas())}
    # A minimal formula is shown whole; any other is shown as its rules, which must stay apart.
    rules = [] if minimal else split_into_rules(formula)

    def accept(other: Formula) -> bool:
        """Tell whether a rewritten formula is valid, no larger, and has no new operator."""
        is_familiar = all(part.op in allowed for part in other.subformulas())
        return (
            is_familiar
            and getattr(other, referee.measure) <= entry.size
            and not referee.flaw(Candidate(other))
            and not _merges(rules, other)
        )

    if shrinking and not (minimal and formula.tree_size == entry.size):
        if len(rules) > 1:
            formula = _shrink_each_rule(formula, problem, accept)
        formula = shrink(
            formula, problem.operators, accept, _SHRINKING_EFFORT, infinite=problem.is_infinite
        )
    formula = _clarified(formula, problem, accept)
    if shrinking and not minimal:
        # Regrouping may have brought together what a rewrite can shrink, such as `!a | b`.
        smaller = shrink(formula, problem.operators, accept, 0, infinite=problem.is_infinite)
        if smaller is not formula:
            formula = _clarified(smaller, problem, accept)
    size = getattr(formula, referee.measure)
    # A formula that could shrink was not minimal, whatever its learner claimed.
    candidate = replace(entry.candidate, formula=formula, minimal=minimal and size == entry.size)
    return replace(entry, candidate=candidate, size=size)


def _clarified(formula: Formula, problem: Problem, accept: Callable[[Formula], bool]) -> Formula:
    """Apply clarifying rewrites for as long as there is one that is accepted."""
    seen = {formula}
    while formula.size <= _LARGEST_TO_CLARIFY:
        clearer = (f for f in _clearer(formula, problem) if f not in seen)
        if not (step := next(filter(accept, clearer), None)):
            break
        seen.add(formula := step)
    return formula


def _with_clearer_additions(entry: Entry, referee: Referee, problem: Problem) -> Entry:
    """Clarify the rules that a repair adds. Kept and edited rules stay as near as they are."""
    rules = list(rules_in(entry.candidate, problem))

    def with_rule(at: int, formula: Formula) -> Candidate:
        changed = (*rules[:at], replace(rules[at], formula=formula), *rules[at + 1 :])
        return replace(entry.candidate, formula=Spec(changed).formula, rules=changed)

    def accept(at: int, formula: Formula) -> bool:
        other = with_rule(at, formula)
        return size_of(other, problem, referee.measure) == entry.size and not referee.flaw(other)

    added = [rule for rule in new_rules(rules, problem) if rule.typed is None]
    for at, rule in enumerate(rules):
        if rule in added:
            rules[at] = replace(
                rule, formula=_clarified(rule.formula, problem, partial(accept, at))
            )
    return replace(entry, candidate=with_rule(0, rules[0].formula))


def _merges(rules: list[Formula], rewritten: Formula) -> bool:
    """Tell whether rewriting has joined rules, as `!F(a | b)` joins `G !a` and `G !b`.

    It has if there are fewer rules now, and a new one is larger than the one that it stands for.
    The rules that came and those that went are paired off by size.
    """
    if len(rules) < 2 or len(now := split_into_rules(rewritten)) >= len(rules):
        return False
    came = sorted((rule.tree_size for rule in set(now) - set(rules)), reverse=True)
    went = sorted((rule.tree_size for rule in set(rules) - set(now)), reverse=True)
    return any(new > old for new, old in zip(came, went, strict=False))


def _shrink_each_rule(
    formula: Formula, problem: Problem, accept: Callable[[Formula], bool]
) -> Formula:
    """Shrink the rules of a conjunction one at a time, where they stand.

    Shrinking the whole applies all rewrites at once, so one that merges rules would block the rest.
    """
    rules = split_into_rules(formula)
    effort = _SHRINKING_EFFORT // len(rules)
    for rule in rules:
        smaller = shrink(rule, problem.operators, effort=effort, infinite=problem.is_infinite)
        if smaller is not rule and accept(changed := formula.replace({rule: smaller})):
            formula = changed
    return formula


def _clearer(formula: Formula, problem: Problem) -> list[Formula]:
    """List the formulas that one clarifying rewrite, or one swap of operands, leads to."""
    steps = []
    for part in reversed(formula.subformulas()):
        rules = rewrites(shrinking=False, infinite=problem.is_infinite).get(part.op, ())
        results = [rule.apply(part, commute=False) for rule in rules]
        if part.op in COMMUTATIVE and _is_out_of_order(part, problem.sample.atoms):
            results.insert(0, part.op(*reversed(part.args)))
        steps += [formula.replace({part: result}) for result in results if result]
    return steps


def _is_out_of_order(formula: Formula, atoms: tuple[str, ...]) -> bool:
    """Tell whether to swap two operands: atoms come first, and in the order of the sample.

    A comparison that is no atom of the sample comes after those that are.
    """
    left, right = formula.args
    if right.op is not Op.ATOM or left.op is formula.op:
        return False
    if left.op is not Op.ATOM:
        return True
    first, second = (atoms.index(a.name) if a.name in atoms else len(atoms) for a in formula.args)
    return first > second
