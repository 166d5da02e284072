"""Reads a sample as noisy, where the user asked for a learner that takes it as it stands.

- After `search`, an answer that only memorises gives way to that of `--noisy`. A proved answer
  stays, and a warning shows the other.
- While `exact` or `maxsat` is slow, it finds out whether noise is the cause.
- For `robust`, it finds the flips and the loss that the learner has to be told.
"""

import logging
from dataclasses import replace
from fractions import Fraction

from ltlkit.logic.formula import Formula
from ltlkit.logic.vocabulary import RULE_OPERATORS, parse_operators
from ltlkit.problem.cost import nats_saved
from ltlkit.problem.learner import Candidate
from ltlkit.problem.noise.sentence import noise_in_words
from ltlkit.problem.overfit import (
    CLEAR_GAIN,
    FEW_MISFITS,
    GAVE_WAY,
    has_telling_labels,
    lossy_rival,
)
from ltlkit.problem.problem import Problem, format_loss
from ltlkit.runtime.errors import counted
from ltlkit.runtime.guard import OVER_MEMORY
from ltlkit.session.attempt import OnProgress, Task, attempt
from ltlkit.session.conclusion import conclude
from ltlkit.session.evidence import READABLE_TREE_SIZE
from ltlkit.session.referee import Referee
from ltlkit.session.registry import load_learner
from ltlkit.session.result import Progress, Result
from ltlkit.session.runner import Run, Stop

log = logging.getLogger("ltlkit")

_SECONDS_OF_PATIENCE = 3.0
"""A solver that has run this long without an end is suspected of fitting noise."""
_SECONDS_FOR_A_LOOK = 3.0
"""The most that is spent on a look at the noise, when the answer does not depend on it."""


class NoisyReader:
    """Runs `rules --noisy` on the traces of a problem that was posed for another learner."""

    def __init__(
        self, problem: Problem, progress: OnProgress | None, *, keeps_operators: bool
    ) -> None:
        """Unless `keeps_operators`, the user has named none, and `rules` takes its own."""
        self._problem, self._progress, self._keeps_operators = problem, progress, keeps_operators

    def second_opinion(self, first: Result) -> Result:
        """Give the answer of `--noisy` if that of `search` is wrong, or mention it if it may be."""
        problem, is_proved = self._problem, _is_proved(first)
        # A proved formula is small, so no rival can save much more than it does.
        gain = CLEAR_GAIN / 2 if is_proved else CLEAR_GAIN
        rival = lossy_rival(first.formula, (one.formula for one in first.frontier), problem, gain)
        if first.failed or not problem.yields_to_noise:
            return _mentioning(first, rival) if rival and not is_proved else first
        if not (rival or self._explains_nothing(first) or GAVE_WAY in first.reason):
            return first
        seconds_left = problem.timeout - first.seconds
        timed_out = f"timed out after {problem.timeout:g} s"
        if seconds_left <= 0:
            return first if is_proved else _best_so_far(first, rival, timed_out)

        second = self._read(min(seconds_left, _SECONDS_FOR_A_LOOK) if is_proved else seconds_left)
        is_late = second.problem is not None and second.seconds >= second.problem.timeout
        seconds = first.seconds + second.seconds
        first, second = replace(first, seconds=seconds), replace(second, seconds=seconds)
        if (is_late or OVER_MEMORY in second.reason) and not is_proved:
            hasty = _best_so_far(first, rival, timed_out if is_late else OVER_MEMORY)
            return second if second and _is_shorter(second, hasty) else hasty
        return self._better_of(first, second)

    def _explains_nothing(self, result: Result) -> bool:
        return (result.memorises or not result) and has_telling_labels(self._problem)

    def _better_of(self, exact: Result, noisy: Result) -> Result:
        """Choose between the answers of two readings that have both run to their end."""
        if noisy.formula is None:
            is_final = self._explains_nothing(exact) and not (noisy.failed or _is_proved(exact))
            return noisy if is_final else exact
        has_time = noisy.seconds < self._problem.timeout
        if GAVE_WAY in exact.reason and not noisy.misclassified and has_time:
            # The labels are right after all, so the search may find a smaller formula and a proof.
            return self._search_to_the_end(noisy)
        if not (_is_shorter(noisy, exact) or _is_for_stretches(noisy, exact)):
            return exact
        if _is_proved(exact) or (exact and not exact.memorises and _may_lack_a_rare_rule(noisy)):
            return _mentioning(exact, noisy.formula) if noisy.misclassified else exact
        if noisy.misclassified:
            log.info(f"{GAVE_WAY}, so learning as with --noisy")
        return noisy

    def _search_to_the_end(self, found: Result) -> Result:
        seconds_left = self._problem.timeout - found.seconds
        posed = replace(self._problem, yields_to_noise=False, timeout=seconds_left)
        result = attempt(Task("search", load_learner("search"), posed), self._progress)
        is_better = result.tree_size and found.tree_size and result.tree_size <= found.tree_size
        return replace(result if is_better else found, seconds=found.seconds + result.seconds)

    def warning_when_slow(self, name: str) -> OnProgress:
        """Make a report of progress that warns, once, if a solver is slow and the traces noisy."""
        # A look takes time from the solver, so it is taken only for someone who reads the notes.
        is_due = log.isEnabledFor(logging.INFO) and not self._problem.wanted.all()
        if self._problem.sample.defaults.get("flips"):
            is_due = False  # That has had its own warning.

        def report(progress: Progress) -> None:
            nonlocal is_due
            seconds_left = self._problem.timeout - progress.seconds
            if (
                is_due
                and progress.seconds > _SECONDS_OF_PATIENCE
                and seconds_left > _SECONDS_FOR_A_LOOK
            ):
                is_due = False
                found = with_noise(self._read(_SECONDS_FOR_A_LOOK))
                if found.noise and (found.loss or 0) > self._problem.max_loss:
                    cause = noise_in_words(replace(found.noise, rival=None))
                    log.warning(
                        f"{name} may find nothing in time, as {cause}; "
                        "--learner robust --noisy is the learner for such traces"
                    )
            if self._progress:
                self._progress(progress)

        return report

    def with_robust(self, task: Task) -> Result:
        """Find the noise, and run `robust` with the flips and the loss that it calls for."""
        from ltlkit.problem.noise.window import uncertainty_for

        halfway = (task.seconds_spent + self._problem.timeout) / 2
        found = with_noise(self._read(halfway, task.seconds_spent))
        seconds_left = max(self._problem.timeout - found.seconds, 1e-3)
        if found.formula is None:
            return found
        uncertainty = uncertainty_for(found.formula, found.noise, self._problem.sample)
        posed = replace(self._problem, noisy=False, uncertainty=uncertainty, timeout=seconds_left)
        posed = replace(posed, max_loss=posed.loss(found.formula))
        flags = [
            f"--flips {uncertainty.flips}",
            *(f"--uncertain {one}" for one in uncertainty.windows),
        ]
        flags.append(f"--max-loss {format_loss(float(posed.max_loss))}")
        log.info(f"for the noise that was found, robust takes {' '.join(flags)}")
        result = attempt(Task(task.name, task.learner, posed), self._progress)
        if result.status == "unknown" and self._problem.allows(found.formula):
            log.info("robust reached its limits without a formula, so the answer is that of rules")
            return replace(found, seconds=found.seconds + result.seconds)
        return replace(result, noise=found.noise, seconds=found.seconds + result.seconds)

    def _read(self, seconds: float, seconds_spent: float = 0.0) -> Result:
        posed = replace(self._problem, noisy=True, max_loss=Fraction(1), timeout=seconds)
        # These ask for a kind of answer that only the other learner gives.
        posed = replace(
            posed, require=(), solver=None, prove=False, top=1, options={}, max_size=None
        )
        if not (self._keeps_operators or posed.is_infinite):
            posed = replace(posed, operators=parse_operators(RULE_OPERATORS))
        return attempt(Task("rules", load_learner("rules"), posed, seconds_spent), self._progress)


def with_noise(result: Result) -> Result:
    """Add what looks wrong with the sample, if the learner was left to judge which traces fit."""
    problem = result.problem
    assert problem is not None
    is_declared = problem.limits_loss or problem.uncertainty.flips
    if (
        is_declared
        or problem.is_about_long_runs
        or not (result.misclassified and (result.is_rulebook or problem.noisy))
    ):
        return result
    from ltlkit.problem.noise.fit import fit_noise  # A clean sample need not load this.

    rules = [rule.formula for rule in result.rules]
    return replace(result, noise=fit_noise(rules, problem.sample, problem.seed))


def _is_proved(result: Result) -> bool:
    return result.status in ("minimal", "none")


def _best_so_far(result: Result, rival: Formula | None, limit: str) -> Result:
    """Answer with a lossy formula that `search` has come across, as a limit allows no more."""
    if rival is None or result.problem is None:
        return result
    problem = replace(result.problem, noisy=True, max_loss=Fraction(1))
    run = Run(Referee(problem, "tree_size", any_operator=False), seconds=result.seconds)
    run.referee.enter(Candidate(rival))
    return conclude("search", problem, run, Stop("limit", limit))


def _is_shorter(second: Result, first: Result) -> bool:
    """Tell whether the second answer describes the labels in fewer nats than the first."""
    assert second.formula and first.problem
    to_beat = nats_saved(first.formula, first.problem) if first.formula else 0
    return nats_saved(second.formula, first.problem) > max(to_beat, 0)


def _may_lack_a_rare_rule(result: Result) -> bool:
    """Tell whether one trace does not fit, or only a few negative ones.

    Wrong labels strike both classes, and flips mostly break the positive traces.
    """
    assert result.formula and result.problem
    is_positive = result.problem.wanted[~result.problem.fits(result.formula)]
    return len(is_positive) == 1 or (0 < len(is_positive) < FEW_MISFITS and not is_positive.any())


def _is_for_stretches(noisy: Result, exact: Result) -> bool:
    """Tell whether the rules hold on most stretches of long traces, which no exact fit explains.

    Flips break such rules in nearly every whole trace, so the labels cannot judge them.
    """
    from ltlkit.problem.noise.fit import is_saturated

    assert noisy.formula and noisy.problem
    has_no_exact_fit = GAVE_WAY in exact.reason or not exact
    return has_no_exact_fit and is_saturated([noisy.formula], noisy.problem.sample)


def _mentioning(result: Result, rival: Formula) -> Result:
    """Warn that a formula which does not fit every trace is the more probable one."""
    assert result.problem is not None
    misfits = int((~result.problem.fits(rival)).sum())
    name = f"`{rival}`" if rival.tree_size < READABLE_TREE_SIZE else f"{rival.tree_size} nodes"
    warning = (
        f"the traces look noisy: {name} fits all but {counted(misfits, 'trace')}, and is more "
        "probable than any exact fit that was found; --noisy allows for that"
    )
    return replace(result, warnings=(*result.warnings, warning), has_noisy_rival=True)
