"""The `rules` learner on a few long runs, which have no labels."""

from collections.abc import Iterator

from ltlkit.learners.rules.answers import Answer
from ltlkit.logic.bounds import Bound
from ltlkit.logic.catalogue import named_rules
from ltlkit.logic.formula import Formula
from ltlkit.logic.spec import Rule
from ltlkit.logic.vocabulary import with_bound
from ltlkit.problem.noise.model import Noise
from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import Driver
from ltlkit.rules.long_runs.conditions import conditions_of
from ltlkit.rules.long_runs.discrete import DiscreteColumn
from ltlkit.rules.long_runs.objective import LongRuns
from ltlkit.rules.long_runs.proposer import NeverSeen
from ltlkit.rules.long_runs.resets import after_a_reset
from ltlkit.rules.long_runs.wording import joined
from ltlkit.rules.numbers.health import sensor_rules
from ltlkit.runtime.errors import InputError, LimitError, counted
from ltlkit.semantics.clock import Clock
from ltlkit.traces.sample import Sample

_REASON = "the rules that hold more often than chance allows, of those tried"
_STEPS_TO_TELL = 2000
"""In a shorter run, only rules with frequent activations stand out from chance."""
_DIGITS_OF_A_RATE = 4
_RULES_FOR_A_CIRCUIT = 40
"""As many as a person will review, unless `--max-rules` says otherwise."""


def from_long_runs(problem: Problem) -> Iterator[Answer]:
    """Yield the rules that hold in the runs, but for their noise."""
    runs = LongRuns(problem)
    driver = Driver(problem, runs, [NeverSeen(problem, runs)])
    list(driver.run())
    found = driver.rulebook().rules
    formulas, about_values = _in_time(joined(found), problem.sample), _about_values(problem)
    if runs.is_a_circuit:
        room = (problem.max_rules or _RULES_FOR_A_CIRCUIT) - len(about_values)
        formulas = formulas[: max(room, 1)]
    rules = named_rules([*formulas, *about_values])
    rules = (*rules, *_about_sensors(problem, stands_alone=not rules))[: problem.max_rules]
    if not rules:
        raise LimitError(_why_there_is_none(problem, list(runs.forbidden)))
    rates = {name: round(rate, _DIGITS_OF_A_RATE) for name, rate in runs.rates.items()}
    # Rates that excuse no exception of the answer came from a tendency that was then dropped.
    is_noisy = any(rates.values()) and any(map(runs.has_exceptions, found))
    yield Answer(rules, reason=_REASON, noise=Noise(cells=rates) if is_noisy else None)


def _in_time(rules: list[Formula], sample: Sample) -> list[Formula]:
    """Write bounds as durations, if the signals were read at a steady rate.

    Times that go up by 1 may just number the rows, so there the bounds stay in steps.
    """
    if sample.is_waveform:
        return rules  # Hardware counts in cycles.
    try:
        period = Clock(sample).period(Bound(timed=True))
    except InputError:
        return rules
    if period is None or period == 1:
        return rules

    def timed(part: Formula, args: list[Formula]) -> Formula:
        part = part.with_args(*args)
        if part.bound is None or part.bound.high is None:
            return part
        return with_bound(part, Bound(part.bound.low * period, part.bound.high * period, True))

    return [rule.fold(timed)[rule] for rule in rules]


def _about_values(problem: Problem) -> list[Formula]:
    """List the rules about the values that a discrete column has, and about those after a reset."""
    sample, outputs = problem.sample, problem.outputs
    names = [name for name in (*sample.atoms, *problem.discrete) if name in outputs or not outputs]
    rules = [DiscreteColumn(one, sample).range_rule() for one in names if one in problem.discrete]
    of_the_reset = sample.reset.atoms if sample.reset else ()
    names = [name for name in names if name not in of_the_reset]
    rules.append(after_a_reset(sample, names, are_outputs=bool(outputs)))
    return [rule for rule in rules if rule and problem.allows(rule)]


def _about_sensors(problem: Problem, *, stands_alone: bool) -> list[Rule]:
    """List the rules about each signal by itself, and about the clock."""
    signals = [name for name in problem.signals if not problem.outputs or name in problem.outputs]
    if not signals:
        return []
    rules = sensor_rules(problem.sample, signals)
    if stands_alone and not any(rule.formula.comparisons for rule in rules):
        return []  # That the clock ticks says nothing about the system.
    return [rule for rule in rules if problem.allows(rule.formula)]


def _why_there_is_none(problem: Problem, proposed: list[Formula]) -> str:
    if proposed and not any(map(problem.allows, proposed)):
        return f"--operators or --max-size rules out all that was found, such as `{proposed[0]}`"
    cells = (one.cells(problem.sample) for one in conditions_of(problem.sample, problem.signals))
    if not (problem.discrete or any(0 in own and 1 in own for own in cells)):
        return "no column ever changes its value"
    steps = int(problem.sample.lengths.sum())
    if steps < _STEPS_TO_TELL:
        return f"{counted(steps, 'step')} are too short a run to tell a rule from chance"
    return (
        "no rule that was tried holds more often than chance allows; --confidence finds tendencies"
    )
