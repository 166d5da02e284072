"""What a user whose answer is poor should try next."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ltlkit.session.outcome import restatement
from ltlkit.session.result import Result
from ltlkit.traces.sample import Sample

_RULED_OUT_BY_NOISY = ("learner", "max_loss", "flips", "uncertain", "prove", "require", "solver")


@dataclass(frozen=True)
class Retry:
    """Another run of `learn` that promises a better answer."""

    purpose: str
    options: Mapping[str, Any]
    """The flags to change, by keyword. None takes one out."""


def suggest_retry(result: Result, sample: Sample) -> Retry | None:
    """Suggest other flags if the file seems misread or noisy, or the answer restates the labels."""
    problem = result.problem
    assert problem is not None
    if problem.wanted.all() and sample.guessed_flags:
        return Retry("if this is how the file is meant", sample.guessed_flags)
    if (restated := restatement(result, sample)) and restated.before:
        return Retry("to explain the outcome", {"before": str(restated.before)})
    noisy = {"noisy": True} | dict.fromkeys(_RULED_OUT_BY_NOISY)
    if result.has_noisy_rival:
        return Retry("to allow for noise", noisy)
    if _has_deviating_cases(result):
        return Retry("if the cases that deviate are faulty", noisy)
    return None


def _has_deviating_cases(result: Result) -> bool:
    """Tell whether a log was mined with no exception allowed, though a plain rule nearly holds."""
    problem = result.problem
    if not (problem and problem.sample.events and problem.wanted.all()):
        return False
    allows_exceptions = problem.noisy or problem.limits_loss or problem.uncertainty.flips
    if result.learner != "rules" or allows_exceptions or problem.confidence or problem.template:
        return False
    from ltlkit.rules.norms import USUAL_CONFIDENCE, norms_of

    return bool(norms_of(replace(problem, confidence=USUAL_CONFIDENCE)))
