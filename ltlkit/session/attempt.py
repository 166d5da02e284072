"""One learner on one problem, from the start of its process to a result."""

import time
from collections.abc import Callable
from typing import NamedTuple

from ltlkit.problem.knowledge.conflicts import conflict_in
from ltlkit.problem.learner import Learner, measure_of
from ltlkit.problem.obstacles import obstacle
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError
from ltlkit.session.conclusion import conclude, tables_to_load
from ltlkit.session.referee import Referee
from ltlkit.session.result import Interrupted, Progress, Result
from ltlkit.session.runner import Run, Stop

OnProgress = Callable[[Progress], None]


class Task(NamedTuple):
    """A learner, by its name and as an object, with its problem."""

    name: str
    learner: Learner
    problem: Problem
    seconds_spent: float = 0.0
    """How much of the problem's timeout is gone already. The result's `seconds` include it."""


def attempt(task: Task, progress: OnProgress | None) -> Result:
    """Run the learner. Ctrl-C raises Interrupted, which holds the result so far."""
    name, learner, problem, seconds_spent = task
    started = time.monotonic() - seconds_spent
    any_operator = "operators" not in learner.supports
    referee = Referee(problem, measure_of(learner), any_operator=any_operator)
    run = Run(referee, seconds=seconds_spent)
    run.chores += tables_to_load(problem)
    conflict = conflict_in(problem)
    reason, stop = conflict or obstacle(problem), Stop("finished")
    if reason is None or (getattr(learner, "shows_trade_offs", False) and not conflict):
        run.seconds = time.monotonic() - started
        try:
            stop = run.execute(learner, problem, progress)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if stop.kind == "interrupted":
        raise Interrupted(conclude(name, problem, run, stop))
    return conclude(name, problem, run, Stop("none", reason) if reason else stop)
