"""From the end of a run to the result: what may be claimed, and what the user should beware of."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from math import exp

from ltlkit.automata.decide import same
from ltlkit.automata.rewrites import rewrites
from ltlkit.logic.catalogue import built_in_templates, named_rules
from ltlkit.logic.formula import FALSE, Formula, atom
from ltlkit.logic.spec import Rule, Spec
from ltlkit.logic.templates import split_into_rules
from ltlkit.problem.cost import nats_saved
from ltlkit.problem.overfit import memorises
from ltlkit.problem.problem import Problem, format_loss
from ltlkit.runtime.errors import InputError, LimitError
from ltlkit.semantics.reset import judged, reset_in
from ltlkit.session.evidence import READABLE_TREE_SIZE
from ltlkit.session.readable import readable
from ltlkit.session.referee import Entry
from ltlkit.session.result import Alternative, Question, Result
from ltlkit.session.runner import Run, Stop

_CLOSE_RUNNER_UP = 0.1
"""A runner-up with this share of the winner's weight is worth asking the user about."""
_SECONDS_FOR_A_QUESTION = 5
_SMALLER_FORMULAS_NAMED = 3


def tables_to_load(problem: Problem) -> list[Callable[[], object]]:
    """List the calls that parse and cache the tables which `conclude` may need, likeliest first."""
    parse_rewrites = partial(rewrites, infinite=problem.is_infinite)
    return [
        built_in_templates,
        partial(parse_rewrites, shrinking=False),
        partial(parse_rewrites, shrinking=True),
    ]


def conclude(name: str, problem: Problem, run: Run, stop: Stop) -> Result:
    """Make the result of a run of the learner `name`, claiming no more than was proved."""
    referee = run.referee
    result = Result(
        status="unknown",
        reason=_why_it_ended(name, run, stop),
        learner=name,
        solver=problem.solver,
        seconds=run.seconds,
        failed=stop.kind == "failed",
        problem=problem,
        lower_bound=None if problem.from_spec else run.size,
        frontier=tuple(
            _alternative(readable(entry, referee, problem, shrinking=False))
            for entry in referee.frontier
        ),
    )
    if referee.false_claim:
        warning = f"the learner {name} claimed an invalid formula as minimal: {referee.false_claim}"
        result = replace(result, warnings=(warning,), lower_bound=None)
    measure = referee.measure.replace("_", " ")
    if not referee.best:
        if stop.kind == "none":
            return replace(result, status="none")
        reason = result.reason + _ruled_out(result.lower_bound, measure)
        return replace(result, reason=reason)

    entries = [readable(entry, referee, problem) for entry in referee.best]
    entries.sort(key=lambda entry: entry.rank)
    best = entries[0]
    result = _with_weights(_with_answer(result, problem, entries), entries)
    if best.candidate.minimal and not referee.false_claim:
        reason = _what_is_proved(best, measure, problem)
        if stop.kind in ("limit", "interrupted", "failed"):
            reason += f"; then {result.reason}"
        bound = None if problem.from_spec else best.size
        result = replace(result, status="minimal", reason=reason, lower_bound=bound)
    elif best.candidate.reason and stop.kind == "finished":
        result = replace(result, reason=best.candidate.reason)
    else:
        result = replace(result, reason=result.reason + _ruled_out(result.lower_bound, measure))
    if result.status == "found":
        result = _as_unproved(result, best.candidate.formula, problem)
    cautions = _cautions(problem, result)
    if result.is_rulebook and stop.kind == "limit":
        # Unlike a formula that is not yet the smallest, an early rulebook says less than it should.
        advice = "; raise --timeout" if run.seconds >= problem.timeout else ""
        cautions.append(f"{stop.detail}, so rules may be missing from this answer{advice}")
    return replace(result, warnings=(*result.warnings, *cautions))


def _what_is_proved(best: Entry, measure: str, problem: Problem) -> str:
    """Word the reason for the status `minimal`."""
    if problem.from_spec:
        is_changed = best.size or best.touched
        return "proved: no lesser change fits" if is_changed else "the old spec fits as it is"
    if best.size == 1:
        return "proved: no formula is smaller"
    reason = f"proved: no formula of {measure} below {best.size} fits"
    is_narrowed = problem.features & {"templates", "implications"}
    return f"{reason} and meets the flags" if is_narrowed else reason


def _as_unproved(result: Result, formula: Formula, problem: Problem) -> Result:
    """Write an answer that is not proved minimal as its rules, and see whether it memorises."""
    parts = split_into_rules(formula)
    if not (result.is_rulebook or problem.template) and len(parts) > 1:
        result = replace(result, spec=_spec(named_rules(parts), problem))
    return replace(result, memorises=not problem.from_spec and memorises(formula, problem))


def _with_answer(result: Result, problem: Problem, entries: list[Entry]) -> Result:
    """Fill in the best entry's formula, how the traces fare under it, and the runners-up."""
    best, *others = entries
    formula, sample = best.candidate.formula, problem.sample
    plain = judged(formula, reset_in(sample, formula))
    fits = problem.fits(plain)
    return replace(
        result,
        status="found",
        lower_bound=result.lower_bound and min(result.lower_bound, best.size),
        formula=formula,
        spec=_spec(best.candidate.rules or [Rule(None, formula)], problem),
        is_rulebook=bool(best.candidate.rules),
        loss=float(best.loss),
        misclassified=tuple(id for id, fit in zip(sample.ids, fits, strict=True) if not fit),
        repairs=tuple(problem.judge.repairs(plain, problem.wanted)),
        noise=best.candidate.noise,
        ambiguous=int(problem.judge.ambiguous(plain).sum()),
        alternatives=tuple(map(_alternative, others)),
    )


def _spec(rules: Iterable[Rule], problem: Problem) -> Spec:
    """Make a spec that means what these rules meant on the problem's traces."""
    sample = problem.sample
    spec = Spec(tuple(rules), sample.definitions, infinite=problem.is_infinite, reset=sample.reset)
    spec = replace(spec, reading=sample.read_with)
    is_repaired = problem.from_spec is not None
    return replace(spec, keeps_spelling=is_repaired, unfinished=sample.unfinished)


def _alternative(entry: Entry) -> Alternative:
    return Alternative(entry.candidate.formula, float(entry.loss))


def _with_weights(result: Result, entries: list[Entry]) -> Result:
    """Give each formula its share of the probability, if the learner scored them all.

    If the runner-up is close, add a trace whose label would decide between the first two.
    """
    scores = [entry.candidate.score for entry in entries if entry.candidate.score is not None]
    if len(scores) < len(entries):
        return result
    odds = [exp(min(scores) - score) for score in scores]
    first, *others = (share / sum(odds) for share in odds)
    pairs = zip(result.alternatives, others, strict=True)
    alternatives = tuple(replace(other, weight=weight) for other, weight in pairs)
    question = None
    # A question has no place for a loop.
    is_finite = not (result.spec and result.spec.infinite)
    if is_finite and others and others[0] >= _CLOSE_RUNNER_UP * first:
        question = _question(entries[0].candidate.formula, alternatives[0].formula)
    return replace(result, weight=first, alternatives=alternatives, question=question)


def _question(best: Formula, runner_up: Formula) -> Question | None:
    """Find a shortest trace on which two formulas differ, if that is quick."""
    from ltlkit.automata.compare import equivalent

    # A question shows only true atoms, so it could give neither numbers nor times.
    if (best & runner_up).comparisons or any(p.bound for p in (best & runner_up).subformulas()):
        return None
    try:
        both = equivalent(best, runner_up, timeout=_SECONDS_FOR_A_QUESTION)
    except (LimitError, InputError):
        return None
    return Question(both.witness, both.witness == both.only_left) if both.witness else None


def _why_it_ended(name: str, run: Run, stop: Stop) -> str:
    """Word the reason for the end of a run."""
    if stop.kind == "failed":
        return f"the learner {name} failed: {stop.detail}"
    if stop.kind == "none" and run.referee.best:
        return f"the learner {name} claimed that no formula fits, but it had found one"
    if stop.kind == "limit":
        return f"{stop.detail}, in the learner {name}"
    if stop.kind != "finished":
        return stop.detail
    if run.referee.best:
        return "valid, but not proved minimal"
    reason = f"the learner {name} found no valid formula"
    # Where there is a Pareto front to show, that says more than the last candidate.
    if run.referee.last_refusal and len(run.referee.frontier) < 2:
        reason += f" (its last, {run.referee.last_refusal})"
    return reason


def _ruled_out(bound: int | None, measure: str) -> str:
    """Word the lower bound as an addition to the reason, if it says anything."""
    return f"; nothing of {measure} below {bound} fits" if bound and bound > 1 else ""


def _cautions(problem: Problem, result: Result) -> list[str]:
    """List the ways in which a valid formula may still say less than the user thinks."""
    assert result.formula is not None
    cautions = [
        f"the required atom {name} has no effect on the formula"
        for name in problem.require
        if same(
            result.formula,
            result.formula.replace({atom(name): FALSE}),
            infinite=problem.is_infinite,
        )
    ]
    is_mostly_ambiguous = 2 * result.ambiguous > len(problem.sample)
    if is_mostly_ambiguous and problem.sample.tolerance and not problem.uncertainty.flips:
        cautions.append(
            f"{result.ambiguous} of {len(problem.sample)} traces fit under either label, so the "
            "loss says little about the formula; lower --tolerance"
        )
    # A learner that weighs the flips is not misled by their being possible.
    elif result.weight is None and is_mostly_ambiguous:
        likely = "" if problem.is_infinite else "use --learner likely, "
        cautions.append(
            f"{result.ambiguous} of {len(problem.sample)} traces fit under either label, so the "
            f"uncertainty explains the labels rather than the formula; {likely}narrow "
            "--uncertain, lower --flips or name the atoms that matter with --require"
        )
    if result.memorises:
        cautions.append(_memorising_warning(result.formula, result.frontier, problem))
    return cautions


def _memorising_warning(
    formula: Formula, frontier: tuple[Alternative, ...], problem: Problem
) -> str:
    """Say that a formula memorises, and name the smaller ones that explain most for their size."""
    warning = (
        f"the answer mostly memorises the sample: its {formula.tree_size} nodes take more to write "
        f"down than the labels that they explain, so it may not hold on new traces"
    )
    limit = min(formula.tree_size, READABLE_TREE_SIZE)
    smaller = [other for other in frontier if other.formula.tree_size < limit]
    if not smaller:
        return f"{warning}; add traces, or allow some errors with --max-loss"
    smaller.sort(key=lambda other: -nats_saved(other.formula, problem))
    named = [
        f"`{other.formula}` (loss {format_loss(other.loss)})"
        for other in smaller[:_SMALLER_FORMULAS_NAMED]
    ]
    return f"{warning}; smaller formulas, which --max-loss can allow: {', '.join(named)}"
