"""`learn`: pose the problem, run the learner, think again if its answer is poor, and report."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ltlkit.checking.cautions import warn_about_an_inverted_reset
from ltlkit.io.read import Traces, as_sample
from ltlkit.logic.spec import Spec
from ltlkit.options import LearningOptions
from ltlkit.problem.cost import nats_saved
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError, counted, listing
from ltlkit.runtime.settings import check_option, takes
from ltlkit.session.attempt import OnProgress, Task, attempt
from ltlkit.session.attributes import with_attributes
from ltlkit.session.choice import signals_to_add
from ltlkit.session.noisy import NoisyReader, with_noise
from ltlkit.session.outcome import with_outcome_warning
from ltlkit.session.result import Interrupted, Result
from ltlkit.session.setup import build_problem
from ltlkit.traces.long_runs import LEAST_STEPS
from ltlkit.traces.sample import Sample, Trace

log = logging.getLogger("ltlkit")


@takes(LearningOptions)
def learn(
    traces: Sample | Traces = "traces",
    *,
    progress: OnProgress | None = None,
    unfinished: bool = False,
    validate: bool = False,
    ask: Callable[[Trace], bool | None] | None = None,
    questions: int | None = None,
    answers: str | Path | None = None,
    **options: Any,
) -> Result:
    """Learn a formula that the positive traces satisfy and the negative ones violate.

    The keywords are the flags of `ltlkit learn`. One that is left out comes from the sample's
    `ltlkit.toml`, if that sets it. Ctrl-C raises Interrupted, which holds the result so far.
    `ask` labels up to `questions` traces, and the file `answers` keeps those labels.
    """
    started = time.monotonic()
    check_asking(ask is not None, questions is not None or answers is not None, validate)
    sample = as_sample(traces, old_spec(options), unfinished=unfinished, to_learn=True)
    if ask is not None:
        return with_questions(sample, progress, options, ask, questions, answers)
    result = learn_since(started, sample, progress, options)
    return with_validation(result, sample, progress, options) if validate else result


def old_spec(options: dict[str, Any]) -> list[Spec]:
    """Give the spec of `--from`, if there is one, as its `read with` line applies to the traces.

    The old spec takes the place of its name in `options`, since a pipe can be read only once.
    """
    if not (given := options.get("from_spec")):
        return []
    old = options["from_spec"] = check_option(LearningOptions, "from_spec", given, "")
    return [old]


def check_asking(asks: bool, says_how: bool, validates: bool) -> None:
    """Refuse the settings of `--ask` without it, and `--validate` with it."""
    if says_how and not asks:
        raise InputError("questions and their answers need --ask, or in Python ask=function")
    if asks and validates:
        raise InputError(
            "--ask picks the hardest traces, which would skew --validate; run them one at a time"
        )


def with_questions(
    sample: Sample,
    progress: OnProgress | None,
    options: dict[str, Any],
    ask: Callable[[Trace], bool | None],
    questions: int | None,
    answers: str | Path | None,
) -> Result:
    """Learn from the labelled traces, and from the labels that `ask` gives to others."""
    from ltlkit.session.questions.dialogue import learn_by_asking

    def search(labelled: Sample, options: dict[str, Any]) -> Result:
        return learn_since(time.monotonic(), labelled, progress, options)

    path = None if answers is None else Path(answers)
    return learn_by_asking(sample, options, search, ask, questions, path)


def with_validation(
    result: Result, sample: Sample, progress: OnProgress | None, options: dict[str, Any]
) -> Result:
    """Learn again on parts of the sample, with the same options, and add what that shows."""
    from ltlkit.session.validation import validated

    def learn_again(part: Sample, report: OnProgress) -> Result:
        return learn_since(time.monotonic(), part, report, options)

    return validated(result, sample, learn_again, progress)


def learn_since(
    started: float, sample: Sample, progress: OnProgress | None, options: dict[str, Any]
) -> Result:
    """Learn with a timeout that has run since `started`. The default one is for learning alone."""
    given = {key for key, value in options.items() if value is not None} | set(sample.defaults)
    name, learner, problem = build_problem(sample, options)
    warn_about_an_inverted_reset(sample.reset, sample)
    if sample.reset is not None and not (name == "rules" and problem.is_about_long_runs):
        raise InputError(
            "--reset is only for learning rules from a few long runs, with no negative trace; "
            "leave it out, and the reset is an atom like any other"
        )
    spent = time.monotonic() - started if "timeout" in given else 0
    task = Task(name, learner, problem, spent)
    keeps_operators = "operators" in given
    reader = NoisyReader(task.problem, progress, keeps_operators=keeps_operators)
    asked_for_noise = task.problem.noisy and "noisy" in given
    expects_misfits = "max_loss" in given or asked_for_noise or bool(task.problem.confidence)
    result = None
    try:
        result = first = _first_attempt(task, reader, progress)
        if task.name == "search":
            result = reader.second_opinion(first)
        if "learner" not in given and _may_lack_signals(first, result):
            result = _with_signals_if_better(result, task.problem, sample, options, progress)
    except Interrupted as interruption:
        # An attempt that was cut short may have nothing yet, where an earlier one had an answer.
        best = interruption.result if interruption.result or result is None else result
        draft = replace(best, spec=best.spec and replace(best.spec, is_draft=True))
        draft = draft.respelt(keeps_operators=keeps_operators)
        raise Interrupted(_reported(draft, spent, expects_misfits=expects_misfits)) from None
    result = result.respelt(keeps_operators=keeps_operators)
    result = with_outcome_warning(result, sample)
    return _reported(result, spent, expects_misfits=expects_misfits)


def _first_attempt(task: Task, reader: NoisyReader, progress: OnProgress | None) -> Result:
    if task.name == "robust" and task.problem.noisy:
        return reader.with_robust(task)
    if task.name in ("exact", "maxsat"):
        return attempt(task, reader.warning_when_slow(task.name))
    return attempt(task, progress)


def _may_lack_signals(first: Result, final: Result) -> bool:
    """Tell whether the atoms leave labels unexplained, which a table's numbers might explain."""
    assert first.problem is not None
    is_open = first.learner == "search" or (first.problem.noisy and not first.problem.wanted.all())
    is_noise = bool(final.misclassified and final.problem and final.problem.noisy)
    return is_open and (first.memorises or not first or is_noise)


def _with_signals_if_better(
    first: Result,
    asked: Problem,
    sample: Sample,
    options: dict[str, Any],
    progress: OnProgress | None,
) -> Result:
    """Learn again with a table's numbers or a log's attributes, in the time that is left.

    The new answer replaces `first` only if it has a comparison, and describes the labels in fewer
    nats than `first` does, and than no rule at all.
    """
    seconds_left = asked.timeout - first.seconds
    try:
        if seconds_left <= 0 or asked.attributes:
            return first
        changes: dict[str, Any] = {"timeout": seconds_left}
        if signals := signals_to_add(sample, asked):
            columns = listing(signals)
            log.info(f"the atoms do not explain the labels, so trying thresholds on {columns}")
            changes["signals"] = signals
        elif asked.top == 1 and not asked.options and with_attributes(asked, sample).attributes:
            log.info("the events do not explain the labels, so trying their attributes")
            changes["learner"] = "rules"
        else:
            return first
        second = attempt(Task(*build_problem(sample, options | changes)), progress)
    except InputError as error:
        log.info(f"keeping to the atoms, as {error}")
        return first
    to_beat = max(nats_saved(first.formula, asked), 0) if first.formula else 0
    formula, problem = second.formula, second.problem
    is_better = (
        formula and problem and formula.comparisons and nats_saved(formula, problem) > to_beat
    )
    if not is_better:
        log.info(
            f"{'thresholds' if signals else 'attributes'} do not help, so keeping to the atoms"
        )
    return replace(second if is_better else first, seconds=first.seconds + second.seconds)


def _reported(result: Result, seconds_reading: float, *, expects_misfits: bool) -> Result:
    """Add the noise. Log the warnings, and any flag that had less effect than it may seem."""
    result = with_noise(replace(result, seconds=max(result.seconds - seconds_reading, 0)))
    result = replace(result, warnings=(*result.warnings, *_too_short_to_tell(result)))
    assert result.problem is not None
    for warning in result.warnings:
        log.warning(warning)
    if result.problem.is_about_long_runs:
        _mention_exceptions(result, were_allowed=expects_misfits)
    elif result.misclassified and not expects_misfits:
        misfits, count = len(result.misclassified), len(result.problem.sample)
        log.warning(
            f"the answer does not fit {counted(misfits, 'trace')} of {count}; "
            "--max-loss 0 asks for one that fits them all"
        )
    if result.is_rulebook and result.problem.top > 1 and not result.alternatives:
        log.info(f"{result.learner} builds one list of rules, so --top has no runners-up to show")
    if result.ambiguous and (tolerance := result.problem.sample.tolerance):
        flags = " ".join(f"--tolerance {column}={amount:g}" for column, amount in tolerance.items())
        log.info(f"a spec holds no tolerance, so give `check` {flags} too, or traces may fail")
    return result


def _too_short_to_tell(result: Result) -> list[str]:
    """Warn of rules that were mined from one short trace, where many hold by chance."""
    problem = result.problem
    if not (problem and result.is_rulebook and result.learner == "rules") or problem.from_spec:
        return []
    sample = problem.sample
    is_one_run = len(sample) == 1 and sample.loops is None and False not in sample.labels
    if not is_one_run or sample.lengths[0] >= LEAST_STEPS:
        return []
    return [
        f"one run of {counted(int(sample.lengths[0]), 'step')} is too short to tell a rule from "
        "chance; record a longer run, or more of them"
    ]


def _mention_exceptions(result: Result, *, were_allowed: bool) -> None:
    """Warn that the rules of a long run do not always hold in it."""
    if result.misclassified and not were_allowed:
        exceptions = counted(sum(rule.exceptions for rule in result.rules), "exception")
        log.warning(
            f"the rules have {exceptions} here, put down to noise; "
            "--confidence 1 asks for rules without any"
        )
