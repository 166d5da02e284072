"""`learn`: pose the problem, run the learner and report what it found."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ltlkit.io.read import Traces, as_sample
from ltlkit.options import LearningOptions
from ltlkit.problem.cost import nats_saved
from ltlkit.problem.knowledge.conflicts import conflict_in
from ltlkit.problem.learner import measure_of
from ltlkit.problem.obstacles import obstacle
from ltlkit.runtime.errors import InputError, listing
from ltlkit.runtime.settings import takes
from ltlkit.session.choice import signals_to_add
from ltlkit.session.conclusion import conclude, tables_to_load
from ltlkit.session.referee import Referee
from ltlkit.session.result import Interrupted, Progress, Result
from ltlkit.session.runner import Run, Stop
from ltlkit.session.setup import build_problem
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")

OnProgress = Callable[[Progress], None]


@takes(LearningOptions)
def learn(
    traces: Sample | Traces = "traces",
    *,
    progress: OnProgress | None = None,
    **options: Any,
) -> Result:
    """Learn a formula that the positive traces satisfy and the negative ones violate.

    The keywords are the flags of `ltlkit learn`. One that is left out comes from the sample's
    `ltlkit.toml`, if that sets it. Ctrl-C raises Interrupted, which holds the result so far.
    """
    sample = as_sample(traces)
    result, is_interrupted = _learn_once(sample, options, progress)
    has_chosen_itself = options.get("learner") is None and "learner" not in sample.defaults
    if has_chosen_itself and not is_interrupted and (result.memorises or not result):
        result, is_interrupted = _with_signals_if_better(result, sample, options, progress)
    _tell_of_caveats(result)
    if is_interrupted:
        raise Interrupted(result)
    return result


def _learn_once(
    sample: Sample, options: dict[str, Any], progress: OnProgress | None
) -> tuple[Result, bool]:
    """Pose the problem and run its learner. Return the result, and whether Ctrl-C ended the run."""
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
    return conclude(name, problem, run, stop), stop.kind == "interrupted"


def _with_signals_if_better(
    first: Result, sample: Sample, options: dict[str, Any], progress: OnProgress | None
) -> tuple[Result, bool]:
    """Learn again with a table's numbers, in the time that is left. Return as `_learn_once` does.

    The new answer replaces `first` only if it has a threshold, and explains more than it takes to
    write.
    """
    assert first.problem is not None
    seconds_left = first.problem.timeout - first.seconds
    if first.learner != "search" or seconds_left <= 0:
        return first, False
    try:
        if not (signals := signals_to_add(sample, first.problem)):
            return first, False
        log.info(f"the atoms do not explain the labels, so trying thresholds on {listing(signals)}")
        changes = {"signals": signals, "timeout": seconds_left}
        second, is_interrupted = _learn_once(sample, options | changes, progress)
    except InputError as error:
        log.info(f"keeping to the atoms, as {error}")
        return first, False
    formula, problem = second.formula, second.problem
    is_better = formula and problem and formula.comparisons and nats_saved(formula, problem) > 0
    if not is_better:
        log.info("thresholds do not help, so keeping the answer of search")
    better = second if is_better else first
    return replace(better, seconds=first.seconds + second.seconds), is_interrupted


def _tell_of_caveats(result: Result) -> None:
    """Log the warnings of a result, and any flag that had less effect than the user may think."""
    assert result.problem is not None
    for warning in result.warnings:
        log.warning(warning)
    if result.is_rulebook and result.problem.top > 1 and not result.alternatives:
        log.info(f"{result.learner} builds one list of rules, so --top has no runners-up to show")
    if result.ambiguous and (tolerance := result.problem.sample.tolerance):
        flags = " ".join(f"--tolerance {column}={amount:g}" for column, amount in tolerance.items())
        log.info(f"a spec holds no tolerance, so give `check` {flags} too, or traces may fail")
