"""Makes a learner's answer meet `--implies` and `--implied-by`.

Suppose that the answer has to imply `G(a -> b)`, and the learner proposes `F b`. The proof fails
with a *witness*: a trace, such as "a;b", that satisfies `F b` but not `G(a -> b)`. No right answer
accepts that trace. So it joins the sample as a negative trace that must fit, and the learner
starts again.

Witnesses rule out only wrong answers. So if the learner proves a formula minimal for the larger
sample, and that formula passes the proof, it is minimal among all that do.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ltlkit.logic.catalogue import named_rules
from ltlkit.logic.formula import Formula, conjunction
from ltlkit.logic.spec import Rule, Spec
from ltlkit.logic.templates import first_match
from ltlkit.problem.knowledge.proofs import refutation, witness
from ltlkit.problem.learner import Candidate, Learn
from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError, LimitError
from ltlkit.traces.sample import Sample, Trace

_UNPROVED_RUNS = 4
"""The most runs that end without a proof of minimality. Such a learner may patch its answer for
each witness, and never be done."""
_LARGEST_TO_PROVE = 60
"""In nodes. A larger formula is checked only if it is the learner's final answer."""
_COPIES_FOR_RULES = 5
"""How many copies of a witness a learner of rulebooks gets. It may treat one trace as mislabelled,
but hardly this many."""


def meeting_implications(problem: Problem, learn: Learn) -> Iterator[Candidate]:
    """Yield those of a learner's candidates that pass, and run it again while its best does not."""
    witnesses: list[Trace] = []
    unproved_runs = 0
    while unproved_runs < _UNPROVED_RUNS:
        # More copies than the budget allows to be wrong, so that each witness must fit.
        posed, found = _with_witnesses(problem, witnesses, problem.budget + 1), []
        is_proved, best = False, None
        for candidate in learn(posed):
            if posed.cost(candidate.formula) > posed.budget:
                continue
            best, is_proved = candidate, is_proved or candidate.minimal
            if candidate.formula.tree_size > _LARGEST_TO_PROVE and not candidate.minimal:
                continue
            if (trace := refutation(candidate.formula, problem)) is None:
                yield candidate
                if candidate.minimal and problem.top == 1:
                    return
            else:
                found.append(trace)
                if is_proved:
                    break
        if best and not is_proved:
            unproved_runs += 1
            if (trace := refutation(best.formula, problem)) is None:
                yield best
                return
            found.append(trace)
            yield _forced_to_pass(best, problem)
        if not found:
            return
        if set(found) <= set(witnesses):
            raise LimitError("the learner's answer breaks an implication, whatever it is shown")
        witnesses += [trace for trace in dict.fromkeys(found) if trace not in witnesses]


def _forced_to_pass(candidate: Candidate, problem: Problem) -> Candidate:
    """Join a formula with the specs themselves, which is clumsy but better than no answer."""
    if candidate.rules:
        return _as_passing_rules(candidate, problem, None)
    formula = candidate.formula
    if problem.implied_by and witness(problem.implied_by.formula & ~formula, True, problem):
        formula |= problem.implied_by.formula
    return Candidate(
        conjunction([formula, *(rule.formula for rule in _unimplied_rules([formula], problem))])
    )


def rules_meeting_implications(problem: Problem, learn: Learn) -> Iterator[Candidate]:
    """Do as `meeting_implications`, for a learner of rulebooks.

    A rulebook is implied by a spec if each of its rules is, and it implies a spec once it has that
    spec's rules. So rules can be dropped and added, and witnesses only help to find better ones.
    """
    for rule in problem.implies.rules if problem.implies and problem.template else ():
        if first_match(problem.template, rule.formula) is None:
            raise InputError(
                f"meets --implies by adding its rules, but `{rule.formula}` has the shape of no "
                "--template; add it as a template, or use --learner search"
            )
    witnesses: list[Trace] = []
    yielded = 0
    for _ in range(_UNPROVED_RUNS):
        last = None
        for last in learn(_with_witnesses(problem, witnesses, _COPIES_FOR_RULES)):
            # Scores on different samples cannot be compared, so the later candidate wins.
            yielded += 1
            yield _as_passing_rules(last, problem, -yielded)
        found = (
            [trace for rule in last.rules if (trace := _witness_against(rule, problem))]
            if last
            else []
        )
        # A witness has no numbers or times to give to a learner of thresholds and bounds.
        if not found or problem.sample.measures:
            return
        witnesses += found


def _as_passing_rules(candidate: Candidate, problem: Problem, score: float | None) -> Candidate:
    """Drop the rules that `--implied-by` does not allow, and add those that `--implies` needs."""
    rules = [rule for rule in candidate.rules if not _witness_against(rule, problem)]
    added = _unimplied_rules([rule.formula for rule in rules], problem)
    if not (rules or added) and problem.implied_by:
        added = [rule for rule in problem.implied_by.rules if _fits_all_positives(rule, problem)]
    names = {rule.name for rule in rules}
    defaults = named_rules(rule.formula for rule in (*rules, *added))[len(rules) :]
    for rule, default in zip(added, defaults, strict=True):
        name = next((one for one in (rule.name, default.name) if one and one not in names), None)
        rules.append(Rule(name, rule.formula))
        names.add(name)
    formula = Spec(tuple(rules)).formula
    return Candidate(formula, score=score, reason=candidate.reason, rules=tuple(rules))


def _fits_all_positives(rule: Rule, problem: Problem) -> bool:
    return bool(problem.fits(rule.formula)[problem.wanted].all())


def _witness_against(rule: Rule, problem: Problem) -> Trace | None:
    """Find a trace that `--implied-by` allows and this rule does not."""
    stronger = problem.implied_by
    return witness(stronger.formula & ~rule.formula, True, problem) if stronger else None


def _unimplied_rules(formulas: list[Formula], problem: Problem) -> list[Rule]:
    """List the rules of `--implies` that these formulas do not imply."""
    rules = problem.implies.rules if problem.implies else ()
    return [
        rule for rule in rules if witness(conjunction(formulas) & ~rule.formula, False, problem)
    ]


def _with_witnesses(problem: Problem, witnesses: Sequence[Trace], copies: int) -> Problem:
    """Pose the problem without the two flags, and with `copies` copies of each witness."""
    sample = problem.sample
    if witnesses:
        if sample.measures:
            raise LimitError("a witness has no times; leave out the bounds in time")
        added = Sample.from_traces(witnesses, sample.atoms)
        sample = sample.followed_by(added.take(np.arange(len(witnesses)).repeat(copies)))
    uncertainty = problem.uncertainty.sparing(trace.id for trace in witnesses)
    return problem.on(
        sample, problem.budget, uncertainty=uncertainty, implies=None, implied_by=None
    )
