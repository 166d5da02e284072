"""Dropping the rules that the others imply."""

from ltlkit import LimitError, Rule, Spec, satisfiable

_SECONDS_PER_PROOF = 2


def irredundant(rules: list[Rule]) -> list[Rule]:
    """Of rules that imply each other, the smallest stays."""
    kept = dict.fromkeys(rules)
    # Most follow from rules on the same atoms, which is far quicker to prove than from them all.
    for locally in True, False:
        for rule in sorted(kept, key=lambda rule: rule.formula.tree_size)[::-1]:
            atoms = set(rule.formula.atoms)
            others = [
                other
                for other in kept
                if other is not rule and (not locally or atoms.issuperset(other.formula.atoms))
            ]
            if _is_implied(rule, others, None if locally else _SECONDS_PER_PROOF):
                del kept[rule]
    return list(kept)


def _is_implied(rule: Rule, others: list[Rule], timeout: float | None) -> bool:
    try:
        return not satisfiable(Spec(tuple(others)).formula & ~rule.formula, timeout=timeout)
    except LimitError:
        return False
