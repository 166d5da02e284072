"""From the end of a run to the result: what may be claimed, and what the user should beware of."""

from dataclasses import replace

from ltlkit.automata.decide import same
from ltlkit.learning.confidence import with_confidence
from ltlkit.learning.ledger import Entry
from ltlkit.learning.problem import Problem
from ltlkit.learning.readable import readable
from ltlkit.learning.result import Alternative, Result
from ltlkit.learning.runner import Run, Stop
from ltlkit.logic.formula import FALSE, atom
from ltlkit.logic.spec import Rule, Spec


def conclude(name: str, problem: Problem, run: Run, stop: Stop) -> Result:
    ledger = run.ledger
    result = Result(
        status="unknown",
        reason=_ending(name, run, stop),
        learner=name,
        solver=problem.solver,
        seconds=run.seconds,
        failed=stop.kind == "failed",
        problem=problem,
        lower_bound=run.size,
        frontier=tuple(
            _alternative(readable(entry, ledger, problem, shrinking=False))
            for entry in ledger.frontier
        ),
    )
    if ledger.false_claim:
        warning = f"the learner {name} claimed an invalid formula as minimal: {ledger.false_claim}"
        result = replace(result, warnings=(warning,), lower_bound=None)
    measure = ledger.measure.replace("_", " ")
    if not ledger.best:
        if stop.kind == "none":
            return replace(result, status="none")
        return replace(result, reason=result.reason + _ruled_out(result.lower_bound, measure))
    best, *others = sorted(
        (readable(entry, ledger, problem) for entry in ledger.best), key=lambda entry: entry.rank
    )
    formula, judge = best.candidate.formula, problem.judge
    bound = result.lower_bound and min(result.lower_bound, best.size)
    result = replace(
        result,
        status="found",
        reason=result.reason + _ruled_out(bound, measure),
        lower_bound=bound,
        formula=formula,
        spec=Spec(best.candidate.rules or (Rule(None, formula),), problem.sample.definitions),
        loss=float(best.loss),
        misclassified=tuple(
            id
            for id, fits in zip(problem.sample.ids, problem.fits(formula), strict=True)
            if not fits
        ),
        repairs=tuple(judge.repairs(formula, problem.wanted)),
        ambiguous=int(judge.ambiguous(formula).sum()),
        alternatives=tuple(map(_alternative, others)),
    )
    if best.candidate.reason and stop.kind == "finished":
        result = replace(result, reason=best.candidate.reason)
    result = with_confidence(result, [entry.candidate.score for entry in (best, *others)])
    if best.candidate.minimal and not ledger.false_claim:
        reason = f"proved: no formula of {measure} below {best.size} fits"
        reason = reason if best.size > 1 else "proved: no formula is smaller"
        if stop.kind in ("limit", "interrupted", "failed"):
            reason += f"; then {_ending(name, run, stop)}"
        result = replace(result, status="minimal", reason=reason, lower_bound=best.size)
    return replace(result, warnings=(*result.warnings, *_cautions(problem, result)))


def _alternative(entry: Entry) -> Alternative:
    return Alternative(entry.candidate.formula, float(entry.loss))


def _ending(name: str, run: Run, stop: Stop) -> str:
    if stop.kind == "failed":
        return f"the learner {name} failed: {stop.detail}"
    if stop.kind == "none" and run.ledger.best:
        return f"the learner {name} claimed that no formula fits, but it had found one"
    if stop.kind == "limit":
        return f"{stop.detail}, in the learner {name}"
    if stop.kind != "finished":
        return stop.detail
    if run.ledger.best:
        return "valid, but not proved minimal"
    refusal = run.ledger.last_refusal if len(run.ledger.frontier) < 2 else None
    return f"the learner {name} found no valid formula" + (
        f" (its last, {refusal})" * bool(refusal)
    )


def _ruled_out(bound: int | None, measure: str) -> str:
    return f"; nothing of {measure} below {bound} fits" if bound and bound > 1 else ""


def _cautions(problem: Problem, result: Result) -> list[str]:
    assert result.formula is not None
    cautions = [
        f"the required atom {name} has no effect on the formula"
        for name in problem.require
        if same(result.formula, result.formula.replace({atom(name): FALSE}))
    ]
    # A learner that weighs the flips is not misled by their being possible.
    if result.weight is None and 2 * result.ambiguous > len(problem.sample):
        cautions.append(
            f"{result.ambiguous} of {len(problem.sample)} traces fit under either label, so the "
            "uncertainty explains the labels rather than the formula; use --learner likely, narrow "
            "--uncertain, lower --flips or name the atoms that matter with --require"
        )
    return cautions
