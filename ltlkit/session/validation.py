"""`--validate`: learn again without each fold, and try that answer on the fold.

A fold repeats all of `learn`, with its choice of learner and its second thoughts about noise, since
those choices can overfit too.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ltlkit.automata.decide import same
from ltlkit.logic.formula import Formula
from ltlkit.runtime.errors import InputError, LimitError
from ltlkit.runtime.notes import without_notes
from ltlkit.session.attempt import OnProgress
from ltlkit.session.evidence import READABLE_TREE_SIZE
from ltlkit.session.folds import COIN_TOSS, FOLDS, StretchFolds, TraceFolds
from ltlkit.session.held_out import HeldOut, balanced_estimate
from ltlkit.session.result import Interrupted, Progress, Result
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")

Learn = Callable[[Sample, OnProgress], Result]

_RUNS_FOR_ALL_FOLDS = 4.6
"""The folds share this many times the main run's seconds. Scoring them takes a little more."""
_LEAST_SECONDS_A_FOLD = 1.0
"""Below this, a limit would mostly measure how busy the machine is."""


def validated(result: Result, sample: Sample, learn: Learn, progress: OnProgress | None) -> Result:
    """Add `held_out` to what `learn` found on the sample, or a warning that says why not."""
    if not result:
        return result
    problem = result.problem
    assert problem is not None
    try:
        with without_notes():
            folds = (StretchFolds if problem.is_about_long_runs else TraceFolds)(sample, problem)
            held_out = _hold_out(result, folds, learn, progress)
    except KeyboardInterrupt:
        raise Interrupted(_unvalidated(result, "it was interrupted")) from None
    except (InputError, LimitError) as error:
        return _unvalidated(result, str(error))
    if isinstance(folds, TraceFolds):
        _mention_copies(folds, held_out)
    return replace(result, held_out=held_out)


def _mention_copies(folds: TraceFolds, held_out: HeldOut) -> None:
    """Explain a poor figure on a log of a few variants, where new cases mostly repeat old ones."""
    count, distinct = len(folds.groups), len(np.unique(folds.groups))
    if distinct < count / 2 and 1 not in (held_out.accepted, held_out.balanced_accuracy):
        log.info(
            f"only {distinct} of the {count} traces are distinct, and copies are held out "
            "together; so the held-out figure may be too low for new traces that repeat these"
        )


def _unvalidated(result: Result, cause: str) -> Result:
    log.warning(warning := f"--validate gives no figure: {cause}")
    return replace(result, warnings=(*result.warnings, warning))


def _hold_out(
    result: Result, folds: TraceFolds | StretchFolds, learn: Learn, progress: OnProgress | None
) -> HeldOut:
    answers = list(_learn_each(folds, learn, result.seconds, progress))
    if not any(answers):
        raise LimitError(f"no fold has an answer ({answers[0].reason})")
    has_negatives = not folds.wanted.all()
    scores = np.full(len(folds.wanted), COIN_TOSS)
    for fold, answer in enumerate(answers):
        if answer.spec:
            scores[folds.fold_of == fold] = folds.scores(answer.spec, fold)
    # A fold without an answer has to guess the labels. If there are none, it tells nothing.
    counts = np.array([has_negatives or bool(answer) for answer in answers])[folds.fold_of]
    held = balanced_estimate(scores[counts], folds.wanted[counts], folds.groups[counts])
    hopeful = balanced_estimate(folds.hopeful_scores(result), folds.wanted, folds.groups)
    found = [_rules_found_again(result, answer) for answer in answers]
    return HeldOut(
        balanced_accuracy=held.share if has_negatives else None,
        accepted=None if has_negatives else held.share,
        interval=(min(held.low, hopeful.low), max(held.high, hopeful.high)),
        unit=folds.unit,
        folds=FOLDS,
        unanswered=sum(not answer for answer in answers),
        stability={
            rule.formula: sum(rule.formula in rules for rules in found) / FOLDS
            for rule in result.parts
        },
    )


def _learn_each(
    folds: TraceFolds | StretchFolds, learn: Learn, seconds: float, progress: OnProgress | None
) -> Iterator[Result]:
    """Learn without each fold in turn. Time that one fold leaves goes to the later ones."""
    end = time.monotonic() + max(_RUNS_FOR_ALL_FOLDS * seconds, FOLDS * _LEAST_SECONDS_A_FOLD)
    for fold in range(FOLDS):
        allowed = max((end - time.monotonic()) / (FOLDS - fold), _LEAST_SECONDS_A_FOLD)
        try:
            yield learn(folds.without(fold), _stopping_after(allowed, fold, progress))
        except (InputError, LimitError) as error:
            yield Result(status="unknown", reason=str(error), learner="", solver=None, seconds=0)


def _stopping_after(seconds: float, fold: int, progress: OnProgress | None) -> OnProgress:
    """Make a report of progress that ends a slow fold with its best answer so far.

    A shorter `timeout` would not do: learners plan by it, and would differ from the main run.
    """
    end = time.monotonic() + seconds

    def report(state: Progress) -> None:
        if progress:
            progress(replace(state, fold=fold + 1))
        if time.monotonic() > end:
            raise LimitError("it took longer than on all the traces")

    return report


def _rules_found_again(result: Result, answer: Result) -> set[Formula]:
    """Find the rules of the result to which a fold's answer has an equivalent."""
    assert result.formula and result.problem
    infinite = result.problem.is_infinite

    def are_equivalent(ours: Formula, theirs: Formula) -> bool:
        is_small = max(ours.tree_size, theirs.tree_size) < READABLE_TREE_SIZE
        return ours is theirs or bool(is_small and same(ours, theirs, infinite=infinite))

    rules = {rule.formula for rule in result.parts}
    if answer.formula and are_equivalent(result.formula, answer.formula):
        return rules
    others = {rule.formula for rule in answer.parts}
    # Rulebooks can be long, so only rules on the same atoms are compared.
    by_atoms = defaultdict(list)
    for other in others:
        by_atoms[frozenset(other.atoms)].append(other)
    return (rules & others) | {
        rule
        for rule in rules - others
        if any(are_equivalent(rule, other) for other in by_atoms[frozenset(rule.atoms)])
    }
