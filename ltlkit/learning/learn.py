"""`learn`: pose the problem, run the learner and report what it found."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ltlkit.learning.choosing import is_worth_trying_signals
from ltlkit.learning.columns import EVERY_SIGNAL
from ltlkit.learning.conclusion import conclude, tables_to_load
from ltlkit.learning.evidence import nats_saved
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
    result = _learn_once(sample, options, progress)
    given = {key for key, value in options.items() if value is not None} | sample.defaults.keys()
    if is_worth_trying_signals(sample, given, result):
        result = _with_signals_if_better(result, sample, options, progress)
    _tell_of_caveats(result)
    return result


def _learn_once(sample: Sample, options: dict[str, Any], progress: OnProgress | None) -> Result:
    """Pose the problem and run its learner."""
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
    if stop.kind == "interrupted":
        _tell_of_caveats(result)
        raise Interrupted(result)
    return result


def _with_signals_if_better(
    first: Result, sample: Sample, options: dict[str, Any], progress: OnProgress | None
) -> Result:
    """Learn again with thresholds, in the time that is left. Keep `first` unless that does better.

    The new answer has to be within the same loss, and to explain more than it takes to write.
    """
    assert first.problem is not None
    seconds_left = first.problem.timeout - first.seconds
    if seconds_left <= 0:
        return first
    log.info("the atoms alone do not explain the labels, so trying --signals '*'")
    try:
        changes = {"signals": EVERY_SIGNAL, "timeout": seconds_left}
        second = _learn_once(sample, options | changes, progress)
    except Interrupted:
        _tell_of_caveats(first)
        raise Interrupted(first) from None
    except InputError as error:
        log.info(f"keeping to the atoms, as {error}")
        return first
    if second.formula and second.problem and nats_saved(second.formula, second.problem) > 0:
        if second.problem.loss(second.formula) <= first.problem.max_loss:
            return replace(second, seconds=first.seconds + second.seconds)
        log.info(f"thresholds fit all but {second.loss:.1%} of the labels, which --signals allows")
    return first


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
