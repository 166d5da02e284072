"""What `learn` chooses for a user who did not say: the learner, and whether to use the numbers."""

import numpy as np
from numpy.typing import NDArray

from ltlkit.problem.problem import Problem
from ltlkit.session.columns import numeric_columns
from ltlkit.session.registry import load_learner
from ltlkit.traces.long_runs import are_long_runs
from ltlkit.traces.sample import Sample

SOLVER_LEARNERS = ("exact", "maxsat", "robust")

_FOR_RULES_ALONE = {
    "signals": "thresholds",
    "bounds": "deadlines",
    "template_numbers": "templates with numbers",
    "declare": "Declare models",
    "max_rules": "lists of rules",
    "unfinished": "unfinished traces",
    "confidence": "rules with exceptions",
    "outputs": "rules about outputs",
}
"""The features that only `rules` has, each with the words for what it learns then."""
_NOT_FOR_LIKELY = frozenset({"lassos", "repair", "implications", "proofs"})
_COMPATIBLE_WITH_UNASKED_SIGNALS = frozenset(
    {"noisy", "max_loss", "max_rules", "memory", "unknowns", "unlabelled", "confidence", "outputs"}
    | {"unfinished"}
)
"""Any other feature asks for a certain kind of answer, which thresholds would change."""


_COMPATIBLE_WITH_UNASKED_NOISE = frozenset({"operators", "memory", "unknowns", "lassos"})
"""Any other feature asks for a certain kind of answer, or says what the noise is."""


def default_learner(problem: Problem) -> tuple[str, str]:
    """Choose a learner for a user who named none. Return its name, and why it was chosen."""
    if problem.sample.unfinished and are_long_runs(problem.sample) and problem.noisy:
        return "rules", "as unfinished runs that may have noise"
    if needs := [feature for feature in _FOR_RULES_ALONE if feature in problem.features]:
        return "rules", f"the learner for {_FOR_RULES_ALONE[needs[0]]}"
    if problem.solver:
        wanted = problem.features - {"unlabelled", "memory"}
        able = (name for name in SOLVER_LEARNERS if wanted <= load_learner(name).supports)
        return next(able, SOLVER_LEARNERS[-1]), "which takes --solver"
    if problem.noisy:
        return "rules", "which finds the noise"
    if problem.wanted.all():
        return "rules", "as no trace is negative"
    if problem.uncertainty.flips and not problem.features & _NOT_FOR_LIKELY:
        return "likely", "as values may be flipped"
    if problem.max_loss:
        return "search", "which seeks the smallest formula within --max-loss"
    return "search", "which takes every label to be right"


def may_turn_to_noise(problem: Problem) -> bool:
    """Tell whether the user has left it open what kind of answer is wanted."""
    is_steered = problem.max_size or problem.top > 1 or problem.options
    return not is_steered and problem.features <= _COMPATIBLE_WITH_UNASKED_NOISE


def signals_to_add(sample: Sample, problem: Problem) -> tuple[str, ...]:
    """List the columns on which to learn thresholds unasked, beside the atoms.

    There are none if the user has said what to learn from, or what kind of answer is wanted.
    """
    # In an event log, numbers are details of single events, such as an order's price.
    if sample.measures is None or sample.events or sample.definitions:
        return ()
    is_steered = problem.max_size or problem.top > 1 or problem.options
    if is_steered or not problem.features <= _COMPATIBLE_WITH_UNASKED_SIGNALS:
        return ()
    measures, columns = sample.measures, numeric_columns(sample)
    if any(map(measures.is_nearly_an_atom, columns)):
        return ()  # That is likely a typing error, of which the user has to hear.
    return tuple(name for name in columns if not _is_a_counter(measures.numbers(name)))


def _is_a_counter(numbers: NDArray[np.float64]) -> bool:
    """Tell whether a column only counts up, as the number of a row does. Its range is no rule."""
    never_falls = (numbers[1:] >= numbers[:-1]).all()
    return bool(never_falls and (numbers == numbers.round()).all() and numbers[-1] > numbers[0])
