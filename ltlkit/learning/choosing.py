"""What `learn` chooses for a user who did not say: the learner, and whether to use the numbers."""

from collections.abc import Set

from ltlkit.learning.columns import numeric_columns
from ltlkit.learning.learner import FEATURES
from ltlkit.learning.problem import Problem
from ltlkit.learning.registry import load_learner
from ltlkit.learning.result import Result
from ltlkit.traces.sample import Sample

SOLVER_LEARNERS = ("exact", "maxsat", "robust")

_FOR_RULES_ALONE = frozenset({"max_rules", "declare", "signals", "bounds", "template_numbers"})
_NOT_FOR_LIKELY = frozenset({"lassos", "repair", "implications", "proofs"})
_OPTIONS_THAT_LEAVE_THE_CHOICE = frozenset(
    {"max_loss", "balance", "max_rules", "timeout", "memory", "seed"}
)
"""Any other option asks for a certain kind of answer, which thresholds would change."""


def default_learner(problem: Problem) -> tuple[str, str]:
    """Choose a learner for a user who named none. Return its name, and why it was chosen."""
    if needs := sorted(problem.features & _FOR_RULES_ALONE):
        return "rules", f"which takes {FEATURES[needs[0]]}"
    if problem.solver:
        wanted = problem.features - {"unlabelled", "memory"}
        able = (name for name in SOLVER_LEARNERS if wanted <= load_learner(name).supports)
        return next(able, SOLVER_LEARNERS[-1]), "which takes --solver"
    if problem.wanted.all():
        return "rules", "as no trace is negative"
    if problem.uncertainty.flips and not problem.features & _NOT_FOR_LIKELY:
        return "likely", "as values may be flipped"
    if problem.max_loss:
        return "search", "which seeks the smallest formula within --max-loss"
    return "search", "which takes every label to be right"


def reason_for_signals(sample: Sample, options: Set[str]) -> str | None:
    """Say why thresholds should be learned unasked, or return None. `options` are those given."""
    if {"signals", "template"} & options or not numeric_columns(sample):
        return None
    if not sample.atoms:
        return "no column is an atom"
    if False not in sample.labels and _may_add_signals(sample, options):
        return "no trace is negative"
    return None


def is_worth_trying_signals(sample: Sample, options: Set[str], result: Result) -> bool:
    """Tell whether the atoms alone failed to explain the labels, and left numbers unused."""
    has_failed = result.learner == "search" and (result.memorises or not result)
    return has_failed and _may_add_signals(sample, options)


def _may_add_signals(sample: Sample, options: Set[str]) -> bool:
    """Tell whether there are readings, and the user has not chosen what to learn from."""
    # In an event log, numbers are details of single events, such as an order's price.
    if sample.events or sample.definitions or sample.loops is not None:
        return False
    return options <= _OPTIONS_THAT_LEAVE_THE_CHOICE and bool(numeric_columns(sample))
