"""`learn`: pose the problem, run the learner and report what it found."""

import logging
from collections.abc import Callable
from typing import Any

from ltlkit.learning.conclusion import conclude, tables_to_load
from ltlkit.learning.knowledge.conflicts import conflict_in
from ltlkit.learning.learner import measure_of
from ltlkit.learning.obstacles import obstacle
from ltlkit.learning.posing import build_problem
from ltlkit.learning.referee import Referee
from ltlkit.learning.result import Interrupted, Progress, Result
from ltlkit.learning.runner import Run, Stop
from ltlkit.loading.reading import Traces, as_sample
from ltlkit.options import LearningOptions
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.settings import takes
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")


@takes(LearningOptions)
def learn(
    traces: Sample | Traces = "traces",
    *,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Learn a formula that the positive traces satisfy and the negative ones violate.

    The keywords are the flags of `ltlkit learn`. One that is left out comes from the sample's
    `ltlkit.toml`, if that sets it. Ctrl-C raises Interrupted, which holds the result so far.
    """
    sample = as_sample(traces)
    name, chosen, problem = build_problem(sample, options)
    run = Run(Referee(problem, measure_of(chosen), any_operator="operators" not in chosen.supports))
    run.chores += tables_to_load(problem)
    conflict = conflict_in(problem)
    reason, stop = conflict or obstacle(problem), Stop("finished")
    if reason is None or (getattr(chosen, "shows_trade_offs", False) and not conflict):
        try:
            stop = run.execute(chosen, problem, progress)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if reason and stop.kind != "interrupted":
        stop = Stop("none", reason)
    result = conclude(name, problem, run, stop)
    for warning in result.warnings:
        log.warning(warning)
    if result.is_rulebook and problem.top > 1 and not result.alternatives:
        log.info(f"{name} builds one list of rules, so --top has no runners-up to show")
    if result.ambiguous and (tolerance := problem.sample.tolerance):
        flags = " ".join(f"--tolerance {column}={amount:g}" for column, amount in tolerance.items())
        log.info(f"a spec holds no tolerance, so give `check` {flags} too, or traces may fail")
    if stop.kind == "interrupted":
        raise Interrupted(result)
    return result
