"""Finds the *norms* of a log: plain rules that nearly always hold, but for a group of cases.

Say that 97% of the claims are paid, and the others are rejected and never submitted again. Near
misses do not bring out `G(submit -> F pay)`, since `G(submit -> F(pay | reject))` catches as many
and loses no case. But the first is what a user who allows exceptions wants to read. So norms are
judged by their activations, and stated first. The near misses that they catch are left out, so
no other rule bends around the exceptions to catch those again.

With `--confidence`, any group of cases may break a norm. With `--noisy`, they must look as if
their last events were lost, because a rare branch of the process is no noise.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ltlkit.checking.activations import ActivationFinder
from ltlkit.logic.catalogue import built_in_templates
from ltlkit.logic.formula import Formula, atom
from ltlkit.problem.problem import Problem
from ltlkit.rules.admission import HANDFUL, are_supported, is_about, is_supported
from ltlkit.rules.log_objective import working_part
from ltlkit.rules.proposers.set_filler import SetFiller, rows_of
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

USUAL_CONFIDENCE = 0.95
"""At which norms are sought for a hint, if no flag allows exceptions."""
_TEMPLATES = ("response", "precedence", "chain_response", "chain_precedence", "implication")
_TIMES_BELOW_CHANCE = 2
"""With its steps shuffled, the log must have this many times as many exceptions to a norm."""
_SAME_GROUP, _EXPLAINED = 0.9, 0.5
"""The overlaps, as in `_overlap`, at which two rules are broken by the same cases, and at which a
norm makes another rule needless."""
_SHARE_CUT_SHORT = 0.8
"""With `--noisy`, at least this share of a norm's exceptions are the start of a good case."""


class _Rule(NamedTuple):
    formula: Formula
    violated: Flags
    reach: float
    """How many steps apart its two events usually are."""


def norms_of(problem: Problem) -> list[Formula]:
    """List the norms, first the one that the most cases break. No two are about the same cases."""
    if not (problem.confidence or problem.noisy):
        return []
    log = working_part(problem.sample, problem.seed)
    left = sorted(_nearly_holding(problem, log), key=lambda rule: -int(rule.violated.sum()))
    on_the_whole, norms = ActivationFinder(problem.sample), []
    while left:
        group = [rule for rule in left if _overlap(left[0], rule) >= _SAME_GROUP] or left[:1]
        # Of "then approved" and "then paid", the second names the outcome.
        norm = max(group, key=lambda rule: rule.reach)
        left = [rule for rule in left if rule is not norm]
        if is_supported(norm.formula, on_the_whole, problem):
            norms.append(norm.formula)
            left = [rule for rule in left if _overlap(rule, norm) < _EXPLAINED]
    return norms


def _nearly_holding(problem: Problem, log: Sample) -> Iterator[_Rule]:
    """Yield the rules that more than a handful of cases break, but far fewer than by chance."""
    finder, cases = ActivationFinder(log), ViolationFinder(log)
    by_chance = ActivationFinder(_shuffled(log, np.random.default_rng(problem.seed)))
    steps = np.arange(log.cells.shape[1]) - log.starts.repeat(log.lengths)
    usual_step = {name: steps[log.row(name) == 1].mean() for name in _occurring(log)}
    spellings = [log.cells[:, log.columns(index)].T.tobytes() for index in range(len(log))]
    for rule in _with_few_violations(problem, log):
        violated, exceptions = cases.violated(rule), finder.of(rule).exceptions
        if (
            is_supported(rule, finder, problem)
            and by_chance.of(rule).exceptions >= _TIMES_BELOW_CHANCE * exceptions
            and (problem.confidence or _are_cut_short(spellings, violated))
        ):
            yield _Rule(rule, violated, float(np.ptp([usual_step[name] for name in rule.atoms])))


def _with_few_violations(problem: Problem, log: Sample) -> Iterator[Formula]:
    """Yield the rules about two atoms that may be norms, judging by the traces that break them."""
    rows, literals = rows_of(log, with_negations=False), list(map(atom, log.atoms))
    for template in built_in_templates():
        is_allowed = template.declare or not problem.declare
        if template.name in _TEMPLATES and is_allowed and problem.allows(template.pattern):
            filler = SetFiller(template, literals, with_sets=False)
            fillings = filler.pairs(rows)
            lost = filler.violations(fillings, rows)
            may_hold = are_supported(lost, filler.activations(fillings, rows), problem)
            rules = map(filler.formula, fillings[may_hold & (lost > HANDFUL)])
            yield from (rule for rule in rules if is_about(problem.outputs, rule))


def _occurring(log: Sample) -> list[str]:
    return [name for name in log.atoms if (log.row(name) == 1).any()]


def _shuffled(log: Sample, rng: np.random.Generator) -> Sample:
    """Shuffle the steps of each trace: as a whole in an event log, and otherwise atom by atom."""
    traces = np.arange(len(log)).repeat(log.lengths)

    def order() -> np.typing.NDArray[np.intp]:
        return np.argsort(traces + rng.random(len(traces)))

    cells = log.cells[:, order()] if log.events else np.array([row[order()] for row in log.cells])
    return replace(log, cells=np.ascontiguousarray(cells))


def _are_cut_short(spellings: list[bytes], violated: Flags) -> bool:
    """Tell whether most of the traces that violate a rule are the start of one that does not."""
    good = sorted({spellings[index] for index in np.flatnonzero(~violated)})
    bad = [spellings[index] for index in np.flatnonzero(violated)]
    places = ((one, bisect_left(good, one)) for one in bad)
    cut_short = sum(at < len(good) and good[at].startswith(one) for one, at in places)
    return cut_short >= _SHARE_CUT_SHORT * len(bad)


def _overlap(rule: _Rule, other: _Rule) -> float:
    """Give how far a rule's cases break the other too: 1 if all do, and 0 if as many as of any."""
    by_chance = float(other.violated.mean())
    return (float(other.violated[rule.violated].mean()) - by_chance) / max(1 - by_chance, 1e-9)
