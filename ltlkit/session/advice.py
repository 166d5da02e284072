"""What a user whose answer is poor should try next."""

from collections.abc import Mapping
from dataclasses import dataclass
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
    if result.has_noisy_rival:
        return Retry("to allow for noise", {"noisy": True} | dict.fromkeys(_RULED_OUT_BY_NOISY))
    return None
