"""The `rules` learner with `--signals` or `--bounds`. The search is in rules/numbers/."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ltlkit.learners.rules.positive import allowed_exceptions, from_positives, valid_part
from ltlkit.logic.catalogue import KNOWN_EVENTS, named_rules
from ltlkit.logic.formula import Formula, conjunction
from ltlkit.logic.spec import Rule
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.rules.numbers.envelopes import outliers, ranges, relations, with_deadlines
from ltlkit.rules.numbers.tolerance import part_to_search, within_tolerance
from ltlkit.rules.proposers.thresholds import SignalFinder
from ltlkit.runtime.errors import LimitError

# The reasons that a final answer can give in the status line.
_BY_SCORE = "the rules that explain the labels best, of those tried"
_BY_MARGIN = "other rules may fit by chance, so the widest margins decided; try new traces"
_ONLY_FIT = "it gets every label right, but with so few traces that may be chance; try new traces"
_BY_CHANCE = "some of these rules may fit by chance; they explain less than they cost"
_FROM_POSITIVES = "the tightest rules that hold on the traces, of those tried"
_FINAL_ANSWER_BONUS = 1.0
"""In nats. The runner keeps the lowest score, so the final answer is scored this much lower."""


def with_numbers(problem: Problem) -> Iterator[Candidate]:
    """Yield ever better rulebooks with thresholds and bounds; only the last one has a `reason`."""
    # Arithmetic on readings near the largest float overflows, and the search allows for that.
    with np.errstate(over="ignore", invalid="ignore"):
        yield from (_from_positives if problem.wanted.all() else _from_both_classes)(problem)


def _from_both_classes(problem: Problem) -> Iterator[Candidate]:
    """Yield ever better rulebooks. If the best exceeds `--max-loss`, go on to closer fits."""
    finder = SignalFinder(part_to_search(problem))
    for rulebook in finder.run():
        yield _candidate(rulebook.rules, rulebook.score)

    def answers() -> Iterator[tuple[Sequence[Formula], str]]:
        """Yield the possible final answers with their reasons, the most trusted first."""
        rules, by_margin = finder.for_few_traces()
        yield rules, _BY_MARGIN if by_margin else _ONLY_FIT
        yield finder.refitted(problem), _BY_SCORE
        for rulebook in finder.ever_closer_fits():
            # Only a `--max-loss` is a reason to go on fitting what looks like noise.
            if problem.max_loss == 1 and not finder.beats_chance(rulebook.rules):
                return
            yield finder.refitted(problem), _BY_CHANCE

    score = finder.rulebook().score - _FINAL_ANSWER_BONUS
    for found, reason in answers():
        rules = within_tolerance(found, problem)
        if rules and problem.cost(conjunction(rules)) <= problem.budget:
            yield _candidate(rules, score, reason)
            return
    if problem.max_loss == 1:
        raise LimitError("no rule that was tried tells the classes apart")
    raise LimitError("no list of rules fits well enough; raise --max-loss, or leave it out")


def _from_positives(problem: Problem) -> Iterator[Candidate]:
    """Mine rules about the atoms alone, and then add deadlines, relations and ranges."""
    budget = allowed_exceptions(problem)
    mined: tuple[Rule, ...] = ()
    score = 0.0
    if problem.sample.atoms:
        sample = replace(problem.sample, measures=None)
        for candidate in from_positives(replace(problem, sample=sample, signals=(), bounds=False)):
            mined, score = candidate.rules, candidate.score or 0
            yield replace(candidate, reason=None)
    fits = problem.fits(conjunction(rule.formula for rule in mined))
    usual = problem.sample.take(np.flatnonzero(fits))
    outlying = outliers(usual, problem.signals, budget - int((~fits).sum()))
    usual = usual.take(np.flatnonzero(~outlying))
    formulas = [with_deadlines(rule.formula, usual) for rule in mined]
    formulas[:0] = relations(replace(problem, sample=usual), formulas)
    limits = list(ranges(usual, problem.signals))
    formulas += [rule.formula for rule in limits]
    formulas = valid_part(problem, formulas, budget)[: problem.max_rules]
    if not formulas:
        raise LimitError("no rule that was tried holds on all traces and says something")
    known_events = [rule for rule in mined if rule.name == KNOWN_EVENTS]
    with_own_names = {rule.formula: rule for rule in (*known_events, *limits)}
    rules = tuple(with_own_names.get(rule.formula, rule) for rule in named_rules(formulas))
    yield Candidate(
        conjunction(formulas),
        score=score - _FINAL_ANSWER_BONUS,
        reason=_FROM_POSITIVES,
        rules=rules,
    )


def _candidate(rules: Sequence[Formula], score: float, reason: str | None = None) -> Candidate:
    return Candidate(conjunction(rules), score=score, reason=reason, rules=named_rules(rules))
