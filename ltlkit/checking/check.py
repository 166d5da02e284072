"""`check`: the verdict of each formula of a spec on each trace."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ltlkit.checking import vacuity
from ltlkit.checking.activations import ActivationFinder
from ltlkit.checking.cautions import warn_about_misreadings
from ltlkit.checking.judge import Judge
from ltlkit.checking.verdicts import (
    PENDING,
    SATISFIED,
    UNCERTAIN,
    VIOLATED,
    CheckResult,
    FormulaCheck,
)
from ltlkit.io.read import Traces, as_sample
from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.logic.pairs import compares_two_steps
from ltlkit.logic.spec import Rule, Spec, SpecLike, read_spec
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.definitions import bind
from ltlkit.semantics.first_steps import warn_about_first_steps
from ltlkit.semantics.reset import Reset, judged
from ltlkit.traces.sample import Sample
from ltlkit.traces.uncertainty import Uncertainty

log = logging.getLogger("ltlkit")


def check(
    spec: SpecLike,
    traces: Sample | Traces = "traces",
    *,
    flips: int | None = None,
    uncertain: str | Iterable[str] = (),
    unfinished: bool = False,
    timeout: float | None = None,
    dialect: str | None = None,
) -> CheckResult:
    """Check traces against a spec, allowing for `flips` wrong cells in the `uncertain` windows.

    If the traces are `unfinished`, what would fail only because one ends is pending.
    After `timeout` seconds, reading included, raise LimitError.
    """
    rules, uncertainty = read_spec(spec, dialect), Uncertainty.of(flips, uncertain)
    work = partial(_read_and_check, rules, traces, uncertainty, unfinished)
    if timeout is None:
        return work()
    from ltlkit.runtime.isolation import within

    return within(timeout, work)


def names_in(spec: Spec, uncertainty: Uncertainty) -> list[str]:
    """List the atoms that a check asks about. Other events of a log need not be told apart."""
    return [*spec.rules_and_reset.inputs, *filter(None, (one.atom for one in uncertainty.windows))]


def _read_and_check(
    spec: Spec, traces: Sample | Traces, uncertainty: Uncertainty, unfinished: bool
) -> CheckResult:
    named = names_in(spec, uncertainty)
    if uncertainty.flips and any(map(compares_two_steps, spec.formula.atoms)):
        raise InputError("--flips does not work with activation(...); write ? in doubtful cells")
    sample = as_sample(traces, [spec], unfinished=unfinished, named=named)
    spec, sample = bind(spec, sample, takes_pairs=True)
    if spec.infinite and sample.loops is None:
        log.warning(
            f"{spec.source}: is about infinite traces, but these are finite, so X fails at their "
            "last step and F must be met by then; --loop K reads them as lassos"
        )
    result = check_sample(spec, sample, uncertainty)
    warn_about_misreadings(spec, sample)
    return result


def check_sample(spec: Spec, sample: Sample, uncertainty: Uncertainty) -> CheckResult:
    """Check each rule, and the spec as a whole, on a sample that has all the spec's atoms."""
    uncertainty.validate(sample)
    judge, finder = Judge(sample, uncertainty), ActivationFinder(sample)
    results = tuple(_check_rule(judge, finder, rule, spec.reset) for rule in spec.rules)
    return result_of(spec, results, judge)


def result_of(
    spec: Spec, results: tuple[FormulaCheck, ...], judge: Judge | None = None
) -> CheckResult:
    """Sum up the verdicts on the rules. Without a judge, uncertain rules are not tried together."""
    whole = results[0] if len(results) == 1 else _check_conjunction(judge, spec, results)
    sample = whole.sample
    negative = np.array([label is False for label in sample.labels], bool)
    passes = (whole._codes == SATISFIED) | (whole._codes == PENDING)
    unexpected = np.flatnonzero(np.where(negative, passes, whole._codes == VIOLATED))
    undecided = np.flatnonzero(whole._codes == UNCERTAIN)
    return CheckResult(
        results,
        whole,
        tuple(sample.ids[index] for index in unexpected.tolist()),
        tuple(sample.ids[index] for index in undecided.tolist()),
    )


def _check_rule(
    judge: Judge, finder: ActivationFinder, rule: Rule, condition: Formula | None
) -> FormulaCheck:
    """Give each trace its verdict on one rule, and warn if every pass is vacuous."""
    reset = Reset.of([rule.formula], condition, judge.sample.definitions)
    formula = judged(rule.formula, reset)
    codes = judge.verdicts(formula).astype(np.int8)
    if not judge.certain:
        codes[judge.ambiguous(formula)] = UNCERTAIN
    if judge.sample.unfinished:
        would_fail = judge.if_finished.reachable(formula, np.zeros(len(codes), bool))
        codes[would_fail & (codes == SATISFIED)] = PENDING
    if (codes == VIOLATED).all() and not reset:
        warn_about_first_steps(rule.formula, judge.sample)
    satisfied = codes == SATISFIED
    untriggered = vacuity.untriggered(judge, formula)
    for trigger, never in untriggered.items():
        if satisfied.any() and never[codes != VIOLATED].all():
            is_bounded = any(part.op is Op.ALWAYS_WITHIN for part in rule.formula.subformulas())
            cause = f"`{trigger}` occurs in no trace that satisfies it"
            if reset:
                cause = f"it is never activated outside the reset `{reset.condition}`"
            log.warning(
                f"{rule.name or rule.formula}: every pass is vacuous, as {cause}"
                + (" (at the steps that the rule covers)" if is_bounded else "")
            )
    vacuous = vacuity.vacuous(untriggered, satisfied)
    return FormulaCheck(
        rule.name, rule.formula, judge.sample, judge.uncertainty, codes, vacuous, finder, reset
    )


def _check_conjunction(
    judge: Judge | None, spec: Spec, results: tuple[FormulaCheck, ...]
) -> FormulaCheck:
    """Combine the verdicts on the rules into a verdict on the whole spec, for each trace.

    A trace violates the spec if it violates some rule. Otherwise it is uncertain if some rule is,
    and else pending if some rule is. The maximum finds that, by the order of the codes.
    """
    by_rule = np.array([result._codes for result in results])
    violates_a_rule = (by_rule == VIOLATED).any(axis=0)
    codes = np.where(violates_a_rule, VIOLATED, by_rule.max(axis=0)).astype(np.int8)
    resets = [result._reset for result in results if result._reset]
    parts = frozenset(part for one in resets for part in one.parts)
    reset = replace(resets[0], parts=parts) if resets else None
    # Two uncertain rules may need different estimates, and then no estimate satisfies both.
    in_doubt = np.flatnonzero((codes == UNCERTAIN) & ((by_rule == UNCERTAIN).sum(axis=0) > 1))
    if judge and len(in_doubt):
        subset_judge = Judge(judge.sample.take(in_doubt), judge.uncertainty)
        formula = conjunction(result._judged for result in results)
        can_satisfy = subset_judge.reachable(formula, np.ones(len(in_doubt), bool))
        codes[in_doubt[~can_satisfy]] = VIOLATED
    vacuous = np.logical_and.reduce([result._vacuous for result in results])
    return replace(
        results[0], name=None, formula=spec.formula, _codes=codes, _vacuous=vacuous, _reset=reset
    )
