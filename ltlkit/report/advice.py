"""What a user whose answer is poor should try next."""

from dataclasses import dataclass

from ltlkit.learning.columns import EVERY_SIGNAL, numeric_columns
from ltlkit.learning.evidence import nats_saved
from ltlkit.learning.problem import format_loss
from ltlkit.learning.result import Result
from ltlkit.traces.sample import Sample

_STEPS_PER_PIECE, _LEAST_PIECES = 60, 10
"""One trace is no evidence for a rule that relates atoms, but this many pieces of it can be."""


@dataclass(frozen=True)
class Retry:
    """Another run of `learn` that promises a better answer."""

    purpose: str
    options: dict[str, str | list[str]]
    """The options to change, by keyword."""


def better_try(result: Result, sample: Sample) -> Retry | None:
    """Suggest other options if the answer is missing, memorises, or rests on one trace."""
    problem = result.problem
    assert problem is not None
    numbers = numeric_columns(sample)
    texts = [name for name in sample.measured if name not in (*numbers, *sample.roles)]
    if texts and not sample.atoms and len(sample) == 1:
        columns: dict[str, str | list[str]] = {"case": "COLUMN", "event": ["COLUMN"]}
        return Retry("if this is an event log, name its columns", columns)
    if len(sample) == 1 and sample.lengths[0] >= _LEAST_PIECES * _STEPS_PER_PIECE and result:
        return Retry("to find rules that recur, cut the trace", {"window": str(_STEPS_PER_PIECE)})
    if result.learner != "search" or (result and not result.memorises):
        return None
    if numbers and not (sample.events or sample.definitions or problem.is_infinite):
        return Retry("to learn thresholds on the numbers", {"signals": [EVERY_SIGNAL]})
    too_lossy = [other for other in result.frontier if other.loss > problem.max_loss]
    best = max(too_lossy, key=lambda other: nats_saved(other.formula, problem), default=None)
    if best is None or nats_saved(best.formula, problem) <= 0:
        return None
    return Retry("to allow for wrong labels", {"max_loss": format_loss(best.loss)})
