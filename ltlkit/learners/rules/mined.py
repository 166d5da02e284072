"""The `rules` learner on a log, which has no negative trace."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ltlkit.checking.activations import ActivationFinder
from ltlkit.learners.rules.answers import Answer
from ltlkit.learners.rules.fillings import HoldingFillings
from ltlkit.learners.rules.labelled import part_to_search
from ltlkit.logic.catalogue import KNOWN_EVENTS, named_rules
from ltlkit.logic.formula import PAST, Formula, Op, atom, conjunction, disjunction
from ltlkit.logic.templates import Rule
from ltlkit.logic.vocabulary import spell_operators
from ltlkit.problem.problem import Problem
from ltlkit.rules.admission import HANDFUL, allowed_exceptions
from ltlkit.rules.log_objective import Log, valid_part, working_part
from ltlkit.rules.near_misses import with_decoys
from ltlkit.rules.norms import USUAL_CONFIDENCE, norms_of
from ltlkit.rules.numbers.envelopes import outliers, ranges, with_deadlines
from ltlkit.rules.objective import Labels
from ltlkit.rules.plan import driver_for, drivers_for_attributes
from ltlkit.runtime.errors import InputError, LimitError, counted
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample
from ltlkit.traces.uncertainty import Uncertainty

# The reasons that a final answer can give in the status line.
_STRONGEST = "the rules that hold on the traces and rule out the most near misses, of those tried"
_TIGHTEST = "the tightest rules that hold on the traces, of those tried"
_HOLDING = "the fillings that hold on the traces, of those tried"

_CELLS_FOR_A_DRAFT = 1_000_000
"""In steps times atoms. On a larger log the search may take seconds, so a draft comes first."""
_DRAFT_STEPS, _DRAFT_NEAR_MISSES = 10_000, 500
"""What a draft is made from, so that it takes a fraction of a second."""
_STRANGE_TRACES = 200
"""The most traces with an unseen event that are drawn, to tell if the rules forbid such events."""
_NATS_PER_LOST_TRACE = 20.0
"""What `_relations` charges. It is finite, so that a rule that nearly holds gets tuned."""


def from_a_log(problem: Problem) -> Iterator[Answer]:
    """Yield ever better rulebooks that the traces satisfy."""
    if problem.template:
        return _filling_templates(problem)
    if past := PAST.intersection(problem.operators):
        raise InputError(
            f"no template for positive traces alone has {spell_operators(past)}; take that out "
            "of --operators, or add negative traces, with which rules and search both take it"
        )
    if problem.attributes:
        return _with_attributes(problem)
    mine = _with_numbers if problem.signals or problem.bounds else _without_numbers
    return mine(problem)


def _without_numbers(problem: Problem) -> Iterator[Answer]:
    """Mine rules about the atoms, and say why if a flag leaves none."""
    for answer in _about_atoms(problem):
        yield answer
    if not answer.rules and problem.confidence:
        raise LimitError(
            f"no rule that was tried meets --confidence and holds in over {HANDFUL} activations; "
            "add traces, or lower it"
        )
    if not answer.rules and problem.outputs:
        raise LimitError("no rule that was tried about the --outputs holds and says something")
    if problem.sample.events and not (allowed_exceptions(problem) or problem.confidence):
        _mention_a_norm(problem)


def _with_attributes(problem: Problem) -> Iterator[Answer]:
    """Mine rules about the events alone, and then add those about their attributes."""
    events_alone = replace(problem, sample=replace(problem.sample, measures=None), attributes=())
    mined, failure = Answer(()), None
    try:
        for mined in _without_numbers(events_alone):
            yield mined._replace(reason=None)
    except LimitError as error:
        failure = error
    found: list[Formula] = []
    for driver in drivers_for_attributes(problem):
        list(driver.run())
        found += (rule for rule in driver.rulebook().rules if _is_decided(rule, problem))
    if found:
        last = {rule.formula: rule for rule in mined.rules if rule.name == KNOWN_EVENTS}
        first = [rule.formula for rule in mined.rules if rule.formula not in last]
        rules = named_rules(valid_part(problem, [*first, *found, *last]))
        mined = mined._replace(rules=tuple(last.get(rule.formula, rule) for rule in rules))
    elif failure:
        raise failure
    yield mined


def _is_decided(rule: Formula, problem: Problem) -> bool:
    """Tell whether `check` would pass a rule despite empty cells, or need not. If not, say so."""
    if allowed_exceptions(problem) or problem.sample.has_unknowns:
        return True
    if undecided := int(problem.judge.ambiguous(rule).sum()):
        logging.getLogger("ltlkit").info(
            f"`{rule}` is left out, as empty cells leave it undecided in "
            f"{counted(undecided, 'case')}; --noisy gives such rules"
        )
    return not undecided


def _filling_templates(problem: Problem) -> Iterator[Answer]:
    rules: list[Formula] = []
    for rules in HoldingFillings(problem).rulebooks():
        yield Answer.of(rules)
    if not rules:
        raise LimitError(
            "no filling of --template that was tried holds on the traces and says something; "
            "--confidence or --max-loss allows exceptions"
        )
    yield Answer.of(rules, reason=_HOLDING)


def _about_atoms(problem: Problem) -> Iterator[Answer]:
    best = Answer(())
    if problem.sample.cells.size > _CELLS_FOR_A_DRAFT:
        yield (best := _draft(problem))
    norms = valid_part(problem, norms_of(problem))
    # Norms that most cases break would leave few near misses, and only those of odd cases.
    has_usual_cases = norms and 2 * problem.cost(conjunction(norms)) <= len(problem.sample)
    log = Log(problem, norms=norms if has_usual_cases else ())
    strange = _with_strange_events(log)
    yield (best := best if best.rules else _answer(problem, norms, strange, 0))
    for rulebook in driver_for(problem, log).run():
        yield (best := _answer(problem, [*norms, *rulebook.rules], strange, rulebook.score))
    yield best._replace(reason=_STRONGEST)


def _mention_a_norm(problem: Problem) -> None:
    """Name a rule that was left out for its exceptions, if there is one, and the flags for it."""
    for norm in norms_of(replace(problem, confidence=USUAL_CONFIDENCE))[:1]:
        found = ActivationFinder(problem.sample).of(norm)
        logging.getLogger("ltlkit").info(
            f"`{norm}` is left out, as it fails in {found.exceptions} of "
            f"{counted(found.count, 'activation')}; --confidence {USUAL_CONFIDENCE} gives such "
            "rules, and --noisy those whose exceptions look like noise"
        )


def _draft(problem: Problem) -> Answer:
    """Mine a small part of the log quickly, and keep the rules that hold on all of it."""
    part = working_part(problem.sample, problem.seed, _DRAFT_STEPS)
    exact = replace(problem, sample=part, uncertainty=Uncertainty(), max_loss=Fraction(0))
    log = Log(small := replace(exact, declare=True), _DRAFT_NEAR_MISSES)
    found = next((rulebook.rules for rulebook in driver_for(small, log).run()), ())
    finder = ViolationFinder(problem.sample)
    holding = [rule for rule in found if not finder.violated(rule).any()]
    return _answer(problem, holding, _with_strange_events(log), 0)


def _with_strange_events(log: Log) -> Sample:
    """Draw near misses that have an event which the log never shows."""
    return log.editor.with_a_strange_event(min(_STRANGE_TRACES, max(len(log.near_misses), 1)))


def _answer(problem: Problem, found: Sequence[Formula], strange: Sample, score: float) -> Answer:
    """Keep the rules that are valid together, and add that only the log's events occur.

    That adds nothing if the other rules reject all of the `strange` traces.
    """
    sample, rules = problem.sample, valid_part(problem, list(dict.fromkeys(found)))
    named = named_rules(rules)
    if sample.events and not problem.declare:
        defined = {definition.name for definition in sample.definitions}
        events = [name for name in sample.atoms if name not in defined and sample.row(name).any()]
        known = Op.ALWAYS(disjunction(map(atom, events)))
        is_implied = ViolationFinder(strange).violated(conjunction(rules)).all()
        if not is_implied and len(valid_part(problem, [*rules, known])) > len(rules):
            named += (Rule(KNOWN_EVENTS, known),)
    return Answer(named, score)


def _with_numbers(problem: Problem) -> Iterator[Answer]:
    """Mine rules about the atoms alone, and then add deadlines, relations and ranges."""
    mined = Answer(())
    if problem.sample.atoms:
        sample = replace(problem.sample, measures=None)
        for mined in _about_atoms(replace(problem, sample=sample, signals=(), bounds=False)):
            yield mined._replace(reason=None)
    fits = problem.fits(conjunction(rule.formula for rule in mined.rules))
    usual = problem.sample.take(np.flatnonzero(fits))
    spare = allowed_exceptions(problem) - int((~fits).sum())
    if problem.confidence:
        spare = min(spare, int((1 - problem.confidence) * len(usual)))
    outlying = outliers(usual, problem.signals, spare)
    usual = usual.take(np.flatnonzero(~outlying))

    formulas = [with_deadlines(rule.formula, usual) for rule in mined.rules]
    formulas[:0] = _relations(replace(problem, sample=usual), formulas)
    limits = list(ranges(usual, problem.signals))
    formulas = valid_part(problem, formulas + [rule.formula for rule in limits])
    if not formulas:
        raise LimitError("no rule that was tried holds on all traces and says something")
    known_events = [rule for rule in mined.rules if rule.name == KNOWN_EVENTS]
    with_own_names = {rule.formula: rule for rule in (*known_events, *limits)}
    rules = tuple(with_own_names.get(rule.formula, rule) for rule in named_rules(formulas))
    yield Answer(rules, mined.score, _TIGHTEST)


def _relations(problem: Problem, known: Sequence[Formula]) -> list[Formula]:
    """Find rules that tie columns together, beyond what the `known` rules say.

    They are learned against *decoys*. A decoy takes each column from a different trace, so each
    column looks as usual but they no longer agree. G((a & b) -> c) is found by adding a literal to
    G(a -> c), which loses many traces. So lost traces cost extra only once those rounds are over.
    """
    both = with_decoys(part_to_search(problem).sample, np.random.default_rng(problem.seed))
    both = both.take(np.flatnonzero(~ViolationFinder(both).violated(conjunction(known))))
    if len(set(both.labels)) < 2:
        return []
    posed = replace(problem, sample=both, balance=False)
    labels = Labels.of(posed)
    driver = driver_for(posed, labels)
    for _ in range(2):
        list(driver.run_round())
    driver.aim_at(replace(labels, extra_per_lost=_NATS_PER_LOST_TRACE))
    list(driver.run_round())
    whole = ViolationFinder(problem.sample)
    return [rule for rule in driver.rulebook().rules if not whole.violated(rule).any()]
