"""Which operators a problem's formulas may have, in the holes of a template and around them."""

from ltlkit.logic.formula import BOOLEAN, PAST, Formula, Op
from ltlkit.logic.holes import Kind
from ltlkit.problem.problem import Problem


def every_operator(problem: Problem) -> tuple[Op, ...]:
    """List the operators that may occur anywhere in an answer."""
    if not problem.template:
        return problem.operators
    used = {op for operators in filling_operators(problem).values() for op in operators}
    used.update(*(template.operators for template in problem.template))
    return tuple(op for op in Op if op in used)


def past_depth(problem: Problem) -> int:
    """Count how deeply the templates nest past operators. On lassos, a filling has none."""

    def depth(part: Formula, below: list[int]) -> int:
        return (part.op in PAST) + max(below, default=0)

    patterns = (template.pattern for template in problem.template)
    return max((pattern.fold(depth)[pattern] for pattern in patterns), default=0)


def filling_operators(problem: Problem) -> dict[Kind, tuple[Op, ...]]:
    """List the operators that may fill each kind of hole that the templates have."""
    allowed: dict[Kind, tuple[Op, ...]] = {
        "atom": (),
        "prop": tuple(op for op in problem.operators if op in BOOLEAN),
        "any": problem.operators,
    }
    kinds = {kind for template in problem.template for kind in template.kinds.values()}
    return {kind: operators for kind, operators in allowed.items() if kind in kinds}
