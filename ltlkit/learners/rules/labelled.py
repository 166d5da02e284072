"""The `rules` learner on traces of both classes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ltlkit.learners.rules.answers import Answer
from ltlkit.learners.rules.few_traces import beats_chance, for_few_traces
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula, atom, conjunction
from ltlkit.logic.templates import first_match
from ltlkit.problem.overfit import CLEAR_GAIN, has_telling_labels
from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import Driver
from ltlkit.rules.faulty_traces import despite_faulty_traces
from ltlkit.rules.numbers.tolerance import within_tolerance
from ltlkit.rules.numbers.tuner import Tuner
from ltlkit.rules.objective import Labels
from ltlkit.rules.plan import driver_for
from ltlkit.runtime.errors import LimitError

# The reasons that a final answer can give in the status line.
_BY_SCORE = "the rules that explain the labels best, of those tried"
_BY_MARGIN = "other rules may fit by chance, so the widest margins decided; try new traces"
_ONLY_FIT = "it gets every label right, but with so few traces that may be chance; try new traces"
_SLIGHT = "they explain little, and with so few traces that may be chance; try new traces"
_BY_CHANCE = "some of these rules may fit by chance; they explain less than they cost"

_MOST_STEPS = 200_000
"""Rules with numbers or templates are sought on about this many steps of a larger sample."""
_LEAST_TRACES = 100
"""So many traces of each class are kept, even if they have more steps than that."""
_FEW_TRACES = 30
"""If no rule pays on so few traces, that is no sign of wrong labels, so an exact fit is sought."""


def from_both_classes(problem: Problem) -> Iterator[Answer]:
    """Yield ever better rulebooks. If the best exceeds `--max-loss`, go on to closer fits."""
    is_slow = problem.signals or problem.bounds or problem.template
    driver = driver_for(part_to_search(problem) if is_slow else problem)
    for rulebook in driver.run(extra_rounds=problem.whole_option("patience", 1) - 1):
        if not _may_be_luck(driver):
            yield Answer.of(rulebook.rules, rulebook.score)
    fallback = None
    for rules, reason in _final_answers(driver, problem):
        rules = _within_tolerance(rules, problem)
        if rules and (cost := problem.cost(conjunction(rules))) <= problem.budget:
            answer = Answer.of(rules, driver.standing.score, reason)
            if not (cost and reason == _BY_CHANCE and len(problem.sample) <= _FEW_TRACES):
                yield answer
                return
            fallback = fallback or answer
    if fallback is None:
        raise LimitError(_why_there_is_none(problem))
    yield fallback


def _final_answers(driver: Driver, problem: Problem) -> Iterator[tuple[Sequence[Formula], str]]:
    """Yield the possible final answers with their reasons, the most trusted first."""
    has_thresholds = (problem.signals or problem.bounds) and not problem.template
    if has_thresholds:
        rules, by_margin = for_few_traces(driver)
        yield rules, _BY_MARGIN if by_margin else _ONLY_FIT
    is_luck, plain = _may_be_luck(driver), driver.rulebook().rules
    reason = _SLIGHT if _is_slight(driver) and not is_luck else _BY_SCORE
    if not (problem.limits_loss or problem.uncertainty.flips) and problem.sample.atoms:
        yield _refitted(despite_faulty_traces(driver, may_be_luck=is_luck), driver, problem), reason
    if is_luck:
        return
    yield (best := _refitted(plain, driver, problem)), reason
    if driver.problem is not problem and problem.template and problem.limits_loss:
        driver = driver_for(problem)
        driver.add(best)
        list(driver.run())
        yield driver.rulebook().rules, _BY_SCORE
    for rulebook in driver.closer_fits():
        # Only a `--max-loss` is a reason to go on fitting numbers to what looks like noise.
        if has_thresholds and not problem.limits_loss and not beats_chance(rulebook.rules, driver):
            return
        yield _refitted(rulebook.rules, driver, problem), _BY_CHANCE


def _may_be_luck(driver: Driver) -> bool:
    """Tell whether `--noisy` should rather say that it found nothing than give the best rules."""
    return _is_slight(driver) and has_telling_labels(driver.problem)


def _is_slight(driver: Driver) -> bool:
    return driver.problem.noisy and driver.standing.gain < CLEAR_GAIN / 2


def _refitted(rules: Sequence[Formula], driver: Driver, whole: Problem) -> Sequence[Formula]:
    """Tune the rules again on all traces, if the driver saw only a part."""
    if driver.problem is whole or not driver.tuner:
        return rules
    return Tuner(whole).tuned_in_turn(rules, Labels.of(whole))


def _within_tolerance(rules: Sequence[Formula], problem: Problem) -> Sequence[Formula]:
    """Adjust the thresholds to `--tolerance`, unless a rule would lose its template's shape."""
    if not problem.sample.tolerance or not all(t.columns for t in conjunction(rules).comparisons):
        return rules
    nudged = within_tolerance(rules, problem)
    keeps_shape = all(first_match(problem.template, rule) is not None for rule in nudged)
    return nudged if keeps_shape or not problem.template else rules


def _why_there_is_none(problem: Problem) -> str:
    one, many = "rule", "list of rules"
    if problem.template:
        one = many = "filling of --template"
    can_search = not problem.features & {"signals", "bounds", "templates", "unfinished"}
    if problem.max_size:
        return f"no {many} that small fits; raise --max-size"
    if problem.limits_loss:
        other = "try --learner search" if can_search else "leave it out"
        return f"no {many} fits well enough; raise --max-loss, or {other}"
    if problem.noisy:
        return f"found nothing: no {one} that was tried explains the labels better than chance"
    # Any rulebook would have done, so a higher --max-loss cannot help.
    advice = "; try --learner search" if can_search else ""
    if problem.sample.unfinished:
        advice = "; with --unfinished, a negative trace must break a rule before it ends"
    return f"no {one} that was tried tells the classes apart{advice}"


def part_to_search(problem: Problem) -> Problem:
    """Cut a large sample down at random. Both classes shrink alike, but a rare one is spared."""
    share = _MOST_STEPS / problem.sample.cells.shape[1]
    if share >= 1:
        return problem
    rng = np.random.default_rng(problem.seed)
    drawn = [
        rng.permutation(np.flatnonzero(own))[: max(int(share * own.sum()), _LEAST_TRACES)]
        for own in (problem.wanted, ~problem.wanted)
    ]
    return replace(problem, sample=problem.sample.take(np.sort(np.concatenate(drawn))))


def retuned(rule: Formula, problem: Problem) -> list[Formula]:
    """Give a rule of `--from` with the numbers that fit best, as a list of at most one.

    Only a threshold on a column that the learner was given can change. An atom that a `let` makes
    from such a column is written out for that.
    """
    sample, measured = problem.sample, set(problem.sample.measured)
    if not (problem.signals or problem.bounds or measured) or problem.wanted.all():
        return []
    meanings = {atom(d.name): d.condition for d in sample.definitions if d.inputs <= measured}
    written_out = rule.replace(meanings)
    # The tuner leaves alone the comparisons that are atoms of its sample.
    fixed = (
        n for n in sample.atoms if not (isinstance(n, Comparison) and {*n.columns} <= measured)
    )
    posed = replace(problem, sample=sample.with_atoms(fixed), template=())
    tuned = Tuner(posed).tuned(written_out, Labels.of(posed).goal(np.zeros(len(sample), bool)))
    return [] if tuned is written_out else [tuned]
