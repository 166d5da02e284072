"""Dropping the rules that the others imply."""

from ltlkit import LimitError, Rule, Spec, satisfiable

_SECONDS_PER_PROOF = 2


def irredundant(rules: list[Rule]) -> list[Rule]:
    """Of rules that imply each other, the smallest stays."""
    kept = dict.fromkeys(rules)
    for rule in sorted(rules, key=lambda rule: rule.formula.tree_size)[::-1]:
        others = [other for other in kept if other is not rule]
        if _is_implied(rule, others):
            del kept[rule]
    return list(kept)


def _is_implied(rule: Rule, others: list[Rule]) -> bool:
    try:
        return not satisfiable(
            Spec(tuple(others)).formula & ~rule.formula, timeout=_SECONDS_PER_PROOF
        )
    except LimitError:
        return False
