"""Ask, revise the rivals, and ask again.

The learner runs at the start. It runs again only once the answers have made the leader much dearer
or have often gone against it, as a different shape may then beat a patched one.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from math import inf, log
from pathlib import Path
from typing import Any

import numpy as np

from ltlkit.logic.formula import Formula, Op
from ltlkit.problem.learner import Candidate
from ltlkit.runtime.errors import InputError, counted, listing, whole_number
from ltlkit.runtime.notes import without_notes
from ltlkit.semantics.bits import Bits
from ltlkit.session.conclusion import conclude
from ltlkit.session.noisy import with_noise
from ltlkit.session.outcome import with_outcome_warning
from ltlkit.session.questions.answers import Answers
from ltlkit.session.questions.rivals import NATS_PER_MISFIT, Rivals
from ltlkit.session.questions.scope import why_not_to_ask
from ltlkit.session.referee import Referee
from ltlkit.session.result import Interrupted, Result
from ltlkit.session.runner import Run, Stop
from ltlkit.session.setup import build_problem
from ltlkit.traces.long_runs import are_long_runs
from ltlkit.traces.sample import Sample, Trace

logger = logging.getLogger("ltlkit")

Ask = Callable[[Trace], bool | None]
"""Labels a trace, or skips it with None. To end the questions early, it raises EOFError."""
Learn = Callable[[Sample, dict[str, Any]], Result]

QUESTIONS = 30
_ALSO_FOR_RIVALS = (Op.WEAK_NEXT, Op.WEAK_UNTIL, Op.IFF)
"""The learner spells these out, which would put `a W b` several changes away from `a U b`."""
_CAUTION = 3
"""How much dearer than its odds a misfit is: a spec that is too simple also looks like noise."""
_NATS_BEFORE_A_NEW_SEARCH = 6.0
_SURPRISES_BEFORE_A_NEW_SEARCH = 5
_SECONDS_TO_START, _SECONDS_TO_SEARCH_AGAIN = 20, 5
"""Someone is waiting, and the rivals improve on an answer that was cut short."""


def learn_by_asking(
    sample: Sample,
    options: dict[str, Any],
    learn: Learn,
    ask: Ask,
    questions: int | None = None,
    path: Path | None = None,
) -> Result:
    """Learn with at most so many questions. The answers are read from `path`, and saved there."""
    if not callable(ask):
        raise InputError(f"ask must be a function that labels a trace, not {ask!r}")
    most = whole_number("questions", QUESTIONS if questions is None else questions, least=0)
    options = {key: value for key, value in options.items() if value is not None}
    dialogue = _Dialogue(sample, options, learn, path)
    try:
        dialogue.hold(ask, most)
        return dialogue.result()
    except KeyboardInterrupt:
        result = dialogue.draft()
        raise Interrupted(result) from None


class _Dialogue:
    def __init__(
        self, sample: Sample, options: dict[str, Any], learn: Learn, path: Path | None
    ) -> None:
        if are_long_runs(sample):
            raise InputError("--ask cannot ask about long runs; cut them up with --window")
        with without_notes():
            self._name, _, problem = build_problem(_as_if_labelled(sample), options)
        if why := why_not_to_ask(problem):
            raise InputError(f"--ask does not work with {why}")
        self._as_read = sample
        sample = replace(sample, measures=None)
        given = options.keys() | sample.defaults.keys()
        self._keeps_operators = "operators" in given
        extra = () if self._keeps_operators else _ALSO_FOR_RIVALS
        operators = tuple(op for op in Op if op in (*problem.operators, *extra))
        if problem.is_infinite:
            operators = tuple(op for op in operators if op is not Op.WEAK_NEXT or not extra)
        self._problem = replace(problem, operators=operators)
        self._options, self._has_timeout = options, "timeout" in given
        self._learn, self._answers = learn, Answers(sample, path)
        self._rivals = Rivals(sample, operators, self._is_allowed, problem.seed)
        self._searched: Result | None = None
        self._search_again_at = -inf
        self._surprises = 0
        self._leader: Formula | None = None
        self._seconds = 0.0

    def _is_allowed(self, formula: Formula) -> bool:
        problem = self._problem
        is_small = formula.tree_size <= (problem.max_size or inf)
        return is_small and (not problem.require or set(problem.require) <= set(formula.atoms))

    def hold(self, ask: Ask, most: int) -> None:
        """Ask until the questions are used up, or the rivals agree on every trace that is left."""
        self._think()
        for _ in range(most):
            question = next(filter(self._answers.is_open, self._rivals.questions()), None)
            if question is None:
                return
            question = self._answers.named(question)
            try:
                label = ask(question[0])
            except EOFError:
                return
            if not (label is None or isinstance(label, bool | np.bool_)):
                raise InputError(f"ask must return True, False or None, not {label!r}")
            self._answers.add(question, None if label is None else bool(label))
            if label is not None:
                if self._leader and Bits(question).verdicts(self._leader)[0] != label:
                    self._surprises += 1
                self._think()

    def _think(self) -> None:
        """Bring the rivals up to date with the answers."""
        started, rivals = time.monotonic(), self._rivals
        labelled, unlabelled = self._answers.labelled, self._answers.unlabelled
        has_both_classes = len(set(labelled.labels)) == 2
        if self._searched is not None or not has_both_classes:
            rivals.revise(labelled, unlabelled, ())
        is_shaken = self._surprises >= _SURPRISES_BEFORE_A_NEW_SEARCH
        if has_both_classes and (is_shaken or rivals.score > self._search_again_at):
            rivals.revise(labelled, unlabelled, self._search(labelled))
            self._search_again_at, self._surprises = rivals.score + _NATS_BEFORE_A_NEW_SEARCH, 0
        self._leader = rivals.leader if has_both_classes else None
        self._seconds += time.monotonic() - started

    def _search(self, labelled: Sample) -> list[Formula]:
        """Run the learner, and list its answer and near misses."""
        seconds = _SECONDS_TO_START if self._searched is None else _SECONDS_TO_SEARCH_AGAIN
        limit = {} if self._has_timeout else {"timeout": seconds}
        with without_notes():
            result = self._learn(labelled, self._options | limit)
        if result.failed:
            logger.warning(result.reason)
        self._rivals.per_misfit = NATS_PER_MISFIT
        if wrong := len(set(result.misclassified) - set(self._answers.given.ids)):
            # Where many of the sample's labels are wrong, one more is no surprise.
            odds = max(len(labelled) / wrong, 2)
            self._rivals.per_misfit = min(_CAUTION * log(odds), NATS_PER_MISFIT)
        self._searched = result
        found = [result.formula, *(other.formula for other in result.frontier)]
        return [formula for formula in found if formula and self._is_allowed(formula)]

    def draft(self) -> Result:
        """Give the result so far, without any more searching."""
        result = self._with_answers(self._conclude())
        return replace(result, spec=result.spec and replace(result.spec, is_draft=True))

    def result(self) -> Result:
        labelled = self._answers.labelled
        if self._leader is None and True in labelled.labels:
            return self._with_answers(self._learn(labelled, self._options))
        result = with_outcome_warning(self._with_answers(self._conclude()), self._as_read)
        for warning in result.warnings:
            logger.warning(warning)
        return result

    def _conclude(self) -> Result:
        """Have the referee judge the leader on all the labels."""
        labelled = replace(self._answers.labelled, defaults={})
        if self._leader is None:
            reason = "there is no positive and negative trace to learn from yet"
            if len(set(labelled.labels)) == 2:
                reason = "no spec was found before the questions began"
            return Result(
                status="unknown", reason=reason, learner=self._name, solver=None, seconds=0
            )
        problem = replace(self._problem, sample=labelled)
        if problem.cost(self._leader):
            problem = replace(problem, noisy=True, max_loss=Fraction(1))
        referee = Referee(problem, "tree_size", any_operator=True)
        reason = f"the most probable spec found after {counted(len(self._answers.given), 'answer')}"
        referee.enter(Candidate(self._leader, reason=reason))
        run = Run(referee, seconds=self._seconds)
        name = self._searched.learner if self._searched is not None else self._name
        result = with_noise(conclude(name, problem, run, Stop("finished")))
        return result.respelt(keeps_operators=self._keeps_operators)

    def _with_answers(self, result: Result) -> Result:
        """Add the answers to a result, and a warning about those that it takes for noise."""
        given, warnings = self._answers.given, result.warnings
        if doubted := [id for id in given.ids if id in result.misclassified]:
            warnings += (
                f"{counted(len(doubted), 'answer')} taken for noise, as no simple spec was found "
                f"that agrees with the other labels too: {listing(doubted)}",
            )
        return replace(result, answers=tuple(given), warnings=warnings)


def _as_if_labelled(sample: Sample) -> Sample:
    """Give a sample both classes, so that it gets the problem that it will have once answered."""
    sample = sample.take([*range(len(sample)), 0, 0])
    return replace(sample, labels=(*map(bool, sample.labels[:-2]), True, False))
