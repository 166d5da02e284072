"""The `rules` learner with `--template`. The search is in rules/."""

from collections.abc import Iterator, Sequence
from itertools import count

from ltlkit.learners.rules.positive import allowed_exceptions
from ltlkit.logic.catalogue import named_rules
from ltlkit.logic.formula import Formula, conjunction
from ltlkit.logic.sketches import first_match
from ltlkit.problem.learner import Candidate
from ltlkit.problem.problem import Problem
from ltlkit.rules.numbers.tolerance import part_to_search, within_tolerance
from ltlkit.rules.sketch_labelled import SketchFinder
from ltlkit.rules.sketch_positive import SketchMiner
from ltlkit.runtime.errors import LimitError

# The reasons that a final answer can give in the status line.
_BY_SCORE = "the fillings that explain the labels best, of those tried"
_BY_CHANCE = "these fillings may fit by chance; they explain less than they cost"
_FROM_POSITIVES = "the fillings that hold on the traces, of those tried"
_FEW_TRACES = 30
"""If no rule pays on so few traces, that is no sign of wrong labels, so an exact fit is sought."""


def with_templates(problem: Problem) -> Iterator[Candidate]:
    """Yield ever better rulebooks that fill the templates; only the last one has a `reason`."""
    search = _from_positives if problem.wanted.all() else _from_both_classes
    # The runner keeps the lowest score, and each rulebook is to replace those before it.
    for score, (rules, reason) in zip(count(0, -1), search(problem)):
        if rules:
            named = named_rules(rules)
            yield Candidate(conjunction(rules), score=score, reason=reason, rules=named)


def _from_both_classes(problem: Problem) -> Iterator[tuple[Sequence[Formula], str | None]]:
    """Yield ever better rules. If none pays or they exceed `--max-loss`, try closer fits."""
    part, extra_rounds = (
        part_to_search(problem),
        problem.whole_option("patience", 1) - 1,
    )
    finder = SketchFinder(part)
    for rulebook in finder.run(extra_rounds):
        yield rulebook.rules, None
    rules = finder.rulebook().rules
    if part is not problem:
        finder = SketchFinder(problem, rules)
        rules = finder.tuned_in_turn(rules)
        if not _fits(rules, problem):
            for rulebook in finder.run(extra_rounds):
                rules = rulebook.rules
    if _fits(rules := _within_tolerance(rules, problem), problem):
        yield rules, _BY_SCORE
        return
    closer = (_within_tolerance(one.rules, problem) for one in finder.ever_closer_fits())
    fitting = (rules for rules in closer if _fits(rules, problem))
    if rules := next(fitting, ()):
        if len(problem.sample) <= _FEW_TRACES and problem.cost(conjunction(rules)):
            yield rules, None
            rules = next((one for one in fitting if not problem.cost(conjunction(one))), rules)
        yield rules, _BY_CHANCE
        return
    if problem.max_size:
        raise LimitError("no filling of --template that small fits; raise --max-size")
    if problem.max_loss == 1:
        raise LimitError("no filling of --template that was tried tells the classes apart")
    raise LimitError("no fillings of --template fit well enough; raise --max-loss, or leave it out")


def _fits(rules: Sequence[Formula], problem: Problem) -> bool:
    return bool(rules) and problem.cost(conjunction(rules)) <= problem.budget


def _within_tolerance(rules: tuple[Formula, ...], problem: Problem) -> tuple[Formula, ...]:
    """Adjust the thresholds to `--tolerance`, unless that would change more than holes."""
    if not problem.sample.tolerance or not all(t.columns for t in conjunction(rules).comparisons):
        return rules
    nudged = within_tolerance(rules, problem)
    keeps_shape = all(first_match(problem.template, rule) is not None for rule in nudged)
    return nudged if keeps_shape else rules


def _from_positives(problem: Problem) -> Iterator[tuple[Sequence[Formula], str | None]]:
    """Yield ever better rules that the traces satisfy."""
    budget = allowed_exceptions(problem)
    rules: list[Formula] = []
    for rules in SketchMiner(problem, budget).rulebooks():
        yield rules, None
    if not rules:
        raise LimitError(
            "no filling of --template that was tried holds on the traces and says something; "
            "--max-loss allows exceptions"
        )
    yield rules, _FROM_POSITIVES
