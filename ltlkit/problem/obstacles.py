"""Quick proofs that a problem has no solution, whatever the learner."""

from dataclasses import replace

import numpy as np

from ltlkit.logic.formula import BOOLEAN, PAST
from ltlkit.problem.problem import Problem, format_loss
from ltlkit.runtime.errors import counted


def obstacle(problem: Problem) -> str | None:
    """Say why no formula can be valid, if that is plain without a search."""
    given = [one.pattern for one in problem.template]
    given += [spec.formula for spec in (problem.from_spec, problem.implies) if spec]
    operators = {*problem.operators, *(part.op for one in given for part in one.subformulas())}
    can_join = problem.from_spec or any(op.arity == 2 for op in operators)
    if len(problem.require) > 1 and not can_join:
        return "without a binary operator, no formula has more than one of the required atoms"
    likeness, advice = "are the same infinite trace" if problem.is_infinite else "are the same", ""
    if flag := problem.sample.withheld:
        likeness, advice = "are the same in their atoms", f"; {flag} can tell them apart"
    temporal = operators - BOOLEAN
    if temporal and temporal <= PAST:
        problem, likeness = _cut_to_first_steps(problem), "are the same at their first step"
        advice = "; past operators see no other step unless one such as G or F stands above them"
    if problem.sample.measures:
        # Traces with the same atoms may still differ in their numbers or their times.
        return None
    least, clashes = unavoidable_cost(problem)
    if least <= problem.budget:
        return None
    positive, negative = (problem.sample.ids[index] for index in clashes[0])
    more = f", like {counted(len(clashes) - 1, 'more pair')}" if len(clashes) > 1 else ""
    total = int(problem.weights.sum())
    return (
        f"the positive trace {positive} and the negative trace {negative} {likeness}{more}; "
        f"{least_loss_in_words(least, total)}{advice}"
    )


def least_loss_in_words(cost: int, total: int) -> str:
    """Say that no formula can cost less than this, out of the total weight."""
    return f"the least possible loss is {format_loss(cost / total)} ({cost}/{total})"


def _cut_to_first_steps(problem: Problem) -> Problem:
    """Return the problem with only the first step of each trace."""
    sample = problem.sample
    return replace(problem, sample=sample.with_steps(sample.step_numbers() == 0))


def unavoidable_cost(problem: Problem) -> tuple[int, list[tuple[int, int]]]:
    """Sum the weight that any formula loses to traces that stand under both labels.

    Also return, for each such trace, the positions of a positive and a negative copy.
    """
    sample = problem.sample
    # A trace with two estimates can serve both labels. A code above 1 marks a cell in doubt.
    doubted = np.zeros(len(sample), bool)
    if not problem.judge.certain:
        doubted = np.logical_or.reduceat((problem.judge.codes > 1).any(axis=0), sample.starts)
    least, clashes = 0, []
    for group in sample.duplicates:
        if len(group) == 1:
            continue
        # Of two spellings of one lasso, only the longer may have a step that is in doubt.
        certain = [index for index in group if not doubted[index]]
        positives = [index for index in certain if problem.wanted[index]]
        negatives = [index for index in certain if not problem.wanted[index]]
        if positives and negatives:
            least += int(min(problem.weights[positives].sum(), problem.weights[negatives].sum()))
            clashes.append((positives[0], negatives[0]))
    return least, clashes
