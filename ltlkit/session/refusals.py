"""Refuses a problem that is beyond its learner, in one line that names an alternative."""

import logging

from ltlkit.logic.formula import PAST, Op
from ltlkit.logic.vocabulary import require_operators, spell_operators
from ltlkit.problem.learner import FEATURES, Learner, operators_of
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError, listing, suggest
from ltlkit.session.choice import SOLVER_LEARNERS
from ltlkit.session.registry import learners
from ltlkit.traces.sample import LABEL_NAMES

log = logging.getLogger("ltlkit")

_FOR_FINITE_TRACES_ALONE = ("declare", "signals", "bounds", "template_numbers")
_FOR_MINING_ALONE = {
    "confidence": "--max-loss or --noisy allows for wrong labels",
    "outputs": "--template says what the rules are about",
}
"""The features that need a sample without negative traces, each with what serves beside those."""
_CLASHES = {
    "confidence": ("max_loss", "flips", "repair", "implications"),
    "outputs": ("templates", "repair", "implications"),
}
"""For a feature, those that settle the same question in another way."""


def refuse_what_it_cannot_do(name: str, learner: Learner, problem: Problem) -> None:
    """Raise an InputError that names an alternative, if the problem is beyond the learner."""
    if problem.is_infinite:
        _refuse_what_needs_finite_traces(problem)
        past = {op for one in problem.template for op in one.operators & PAST}
        if past and name not in SOLVER_LEARNERS:
            raise InputError(
                f"{name} cannot learn from lassos with the operator {spell_operators(past)}; "
                f"give another --template, or use one of {', '.join(SOLVER_LEARNERS)}"
            )
    if "unlabelled" not in learner.supports:
        _require_both_classes(name, problem)
    known = getattr(learner, "option_names", problem.options)
    if strange := [key for key in problem.options if key not in known]:
        raise InputError(f"{name} has no --option {strange[0]}; {suggest(strange[0], known)}")
    if lacking := problem.features - set(learner.supports):
        what = " or ".join(FEATURES[feature] for feature in sorted(lacking))
        others = _learners_with(problem.features)
        if not others and _learners_with(lacking):
            rest = sorted(problem.features - lacking)
            clashing = [feature for feature in rest if not _learners_with({feature, *lacking})]
            rivals = " and ".join(FEATURES[feature] for feature in clashing or rest)
            raise InputError(
                f"{name} cannot honour {what}, and no learner takes that together with {rivals}; "
                "leave one out"
            )
        raise InputError(f"{name} cannot honour {what}; learners that can: {others or 'none'}")
    _refuse_what_mining_cannot_do(problem)
    require_operators(name, operators_of(learner), problem.operators)


def _refuse_what_mining_cannot_do(problem: Problem) -> None:
    """Refuse an option of mining beside negative traces, or beside a flag that it clashes with."""
    features = problem.features
    for feature in (one for one in _FOR_MINING_ALONE if one in features):
        flag = FEATURES[feature]
        if not problem.wanted.all():
            raise InputError(
                f"{flag} is for mining rules from good traces, and {problem.sample.source} has "
                f"negative ones; leave those out, or the flag: {_FOR_MINING_ALONE[feature]}"
            )
        if clashing := [other for other in _CLASHES[feature] if other in features]:
            raise InputError(f"{flag} does not go with {FEATURES[clashing[0]]}; leave one out")


def _refuse_what_needs_finite_traces(problem: Problem) -> None:
    """Refuse what no learner can do on lassos, and say what to change."""
    if features := [key for key in _FOR_FINITE_TRACES_ALONE if key in problem.features]:
        what, advice = f"with {FEATURES[features[0]]}", "without that"
    elif operators := {*PAST, Op.LAST}.intersection(problem.operators):
        what, advice = f"with the operator {spell_operators(operators)}", "with other --operators"
    elif problem.wanted.all():
        what = "without a negative one"
        advice = "given good runs with --positive and counterexamples with --negative"
    else:
        return
    others = _learners_with({"lassos"})
    raise InputError(f"cannot learn from lassos {what}; learners that can, {advice}: {others}")


def _require_both_classes(name: str, problem: Problem) -> None:
    """Refuse a sample that has an unlabelled trace, or no trace of one class."""
    sample = problem.sample
    absent = [LABEL_NAMES[label] for label in (True, False) if label not in sample.labels]
    if None in sample.labels:
        fault = f"{sample.ids[sample.labels.index(None)]} has no label"
    elif absent:
        fault = f"there is no {absent[0]} trace in {sample.source}"
        # Where labels may be wrong, they may have emptied a small class.
        if problem.max_loss and len(absent) == 1:
            log.warning(f"{fault}, so a formula that says nothing will do")
            return
    else:
        return
    advice = "label traces with --positive and --negative, or by folders of those names"
    if others := _learners_with({"unlabelled"}):
        advice += f", or use {others}"
    raise InputError(f"{fault}, and {name} needs both classes; {advice}")


def _learners_with(features: set[str]) -> str:
    return listing(info.name for info in learners() if features <= set(info.supports))
