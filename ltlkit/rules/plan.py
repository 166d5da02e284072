"""Puts a search together: the objective, the proposers and the tuner that suit a problem."""

from collections.abc import Iterator

from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import Driver
from ltlkit.rules.log_objective import Log
from ltlkit.rules.numbers.tuner import Tuner
from ltlkit.rules.objective import Labels, Objective
from ltlkit.rules.proposer import Proposer
from ltlkit.rules.proposers import (
    attributes,
    enumerated,
    large_formulas,
    literal_sets,
    thresholds,
    user_templates,
)
from ltlkit.rules.shuffles import against_shuffles

PROPOSERS: list[type[Proposer]] = [
    enumerated.Enumerated,
    thresholds.Thresholds,
    large_formulas.LargeFormulas,
    literal_sets.LiteralSets,
    user_templates.UserTemplates,
    attributes.Attributes,
]


def driver_for(problem: Problem, objective: Objective | None = None) -> Driver:
    """Set up the search for a problem's rules."""
    is_a_log = problem.wanted.all()
    objective = objective or (Log(problem) if is_a_log else Labels.of(problem))
    proposers = [kind(problem) for kind in PROPOSERS if kind.suits(problem)]
    has_numbers = problem.signals or problem.bounds or "template_numbers" in problem.features
    tuner = Tuner(problem) if has_numbers and not is_a_log else None
    return Driver(problem, objective, proposers, tuner)


def drivers_for_attributes(log: Problem) -> Iterator[Driver]:
    """Set up the searches for rules about the attributes of a log without negative traces."""
    # A shuffled copy has the events of its case, so no other proposer could reject it.
    for posed, objective in against_shuffles(log):
        yield Driver(posed, objective, [attributes.Attributes(posed)])
