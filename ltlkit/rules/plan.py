"""Puts a search together: the objective, the proposers and the tuner that suit a problem."""

from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import Driver
from ltlkit.rules.log_objective import Log
from ltlkit.rules.numbers.tuner import Tuner
from ltlkit.rules.objective import Labels, Objective
from ltlkit.rules.proposer import Proposer
from ltlkit.rules.proposers import (
    enumerated,
    large_formulas,
    literal_sets,
    thresholds,
    user_templates,
)

PROPOSERS: list[type[Proposer]] = [
    enumerated.Enumerated,
    thresholds.Thresholds,
    large_formulas.LargeFormulas,
    literal_sets.LiteralSets,
    user_templates.UserTemplates,
]


def driver_for(problem: Problem, objective: Objective | None = None) -> Driver:
    """Set up the search for a problem's rules."""
    is_a_log = problem.wanted.all()
    objective = objective or (Log(problem) if is_a_log else Labels.of(problem))
    proposers = [kind(problem) for kind in PROPOSERS if kind.suits(problem)]
    has_numbers = problem.signals or problem.bounds or "template_numbers" in problem.features
    tuner = Tuner(problem) if has_numbers and not is_a_log else None
    return Driver(problem, objective, proposers, tuner)
