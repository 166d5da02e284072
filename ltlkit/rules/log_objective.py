"""The objective for a log without negative traces: hold on the log, and reject its near misses.

Thousands of rules hold on any log. Most follow from others, and some hold by chance. The near
misses tell them apart. Suppose that a rule rejects 5% of the near misses that the other rules
accept. If the process did not obey it, all of 700 traces would still do so with a chance of about
0.95 ** 700, or e ** -36. The rule is taken if that evidence is worth more than its price.

Unless rules may have exceptions, near misses are drawn from the *distinct* traces. Drawn from the
cases, a branch that one case in 300 takes would get so few that the seed decided its rules.
"""

from collections.abc import Sequence
from functools import cached_property
from math import ceil

import numpy as np

from ltlkit.checking.activations import ActivationFinder
from ltlkit.engine.layout import Numbers
from ltlkit.logic.formula import Formula, conjunction
from ltlkit.problem.cost import Floats
from ltlkit.problem.problem import Problem
from ltlkit.rules.admission import (
    allowed_exceptions,
    allowed_for_one_rule,
    is_about,
    is_supported,
    share_of_exceptions,
)
from ltlkit.rules.near_misses import NearMisses
from ltlkit.rules.objective import Objective
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample

_NEAR_MISSES, _LEAST_NEAR_MISSES = 16_000, 32
_STEPS_PER_NEAR_MISS = 25
"""Longer traces than this get fewer near misses, in proportion."""
_WORKING_STEPS = 40_000
"""A larger log gets its proposals from a part of it. Each is then checked on all traces."""
_EVIDENCE = (100, 1000)
"""The least and the most traces that a log counts as. A tiny log proves nothing, but its user
still wants a description; a huge one proves more rules than anyone would read."""
_WEIGHT_OF_EVIDENCE = 5.0
"""A rule that holds on the log costs its user little, even if it does so by chance. So each nat of
evidence counts for this many. It was chosen on generated logs of 100 and 700 cases."""
_LEAST_ALLOWED_SHARE = 0.01
"""It is presumed that at least this share of the edits give a trace that the process allows."""
_FLIPPED_SHARE = 0.15
"""With flips, the share of the traces that may violate one rule as they were observed."""
_WEIGHT_OF_NOISE = 0.5
"""With `--noisy` or `--confidence`, a nat of exceptions counts for this much against a nat of
evidence. On generated logs, 1 lost true rules, and 0.25 took rare behaviour for noise."""


class Log(Objective):
    """Describe a log. Its rules may reject `budget` traces between them."""

    def __init__(
        self, problem: Problem, near_misses: int | None = None, norms: Sequence[Formula] = ()
    ) -> None:
        """The `norms` are rules that are given already, so their near misses are left out."""
        self.problem, log = problem, problem.sample
        self.budget = allowed_exceptions(problem)
        self.allowed = allowed_for_one_rule(problem)
        """How many traces may violate one rule, as they were observed."""
        if problem.uncertainty.flips:
            self.allowed += ceil(_FLIPPED_SHARE * len(log))
        self.lost: dict[Formula, int] = {}
        """How many traces violate each rule. A proposer that has counted them may fill this in."""
        self._doubts_rare = bool(self.allowed and share_of_exceptions(problem))

        # Where every trace must hold, a repeated one says nothing new.
        among = np.array([one[0] for one in log.duplicates]) if not self.allowed else None
        self._working_traces = _working_traces(log, problem.seed, _WORKING_STEPS, among)
        self.working = log.take(self._working_traces)
        self.works_on_all = len(self.working) == len(log if among is None else among)
        """Whether a rule that holds on `working` holds on the log, with as many exceptions."""
        self.editor = NearMisses(self.working, problem.seed)
        self._draw_near_misses(near_misses or _NEAR_MISSES, norms)
        # If no trace may be lost, the pool need not see the log: each of its rules holds on it.
        self._is_judged = self.allowed and log.measures is None
        self.sample = self.near_misses.followed_by(log) if self._is_judged else self.near_misses

    def _draw_near_misses(self, most: int, norms: Sequence[Formula]) -> None:
        affordable = int(most * _STEPS_PER_NEAR_MISS / self.working.lengths.mean())
        attempts = min(max(affordable, _LEAST_NEAR_MISSES), most)
        drawn, known = self.editor.draw(attempts, doubts_rare=self._doubts_rare)
        if norms and not (caught := ViolationFinder(drawn).violated(conjunction(norms))).all():
            drawn = drawn.take(np.flatnonzero(~caught))
        self.near_misses = drawn
        self._edits = len(drawn) + known + _LEAST_ALLOWED_SHARE * attempts

    def still_kept(self, rejected: Flags) -> Sample | None:
        """Give the working traces that are not among the `rejected` columns, if the log has any."""
        if not self._is_judged:
            return None
        kept = np.flatnonzero(~rejected[len(self.near_misses) :][self._working_traces])
        return self.working.take(kept) if len(kept) else None

    def misfit(self, lost: Floats, caught: Floats) -> Floats:
        """Give the nats that it takes to pick the log's traces among the edited ones.

        A trace that the rules accept is picked among the accepted ones, which is cheaper the fewer
        they are. Saying which of the traces are exceptions costs their entropy.
        """
        count = len(self.problem.sample)
        kept = 1 - lost / count
        nats = kept * np.log(1 - caught / self._edits)
        weight_of_exceptions = _WEIGHT_OF_NOISE if self._doubts_rare else 1
        for share in (kept, 1 - kept) if np.count_nonzero(lost) else ():
            nats = nats - weight_of_exceptions * share * np.log(np.maximum(share, 1e-300))
        most_lost = count if self.problem.uncertainty.flips else self.budget
        evidence = _WEIGHT_OF_EVIDENCE * min(max(count, _EVIDENCE[0]), _EVIDENCE[1])
        return np.where(lost > most_lost, np.inf, evidence * nats)

    def admits(self, rule: Formula) -> bool:
        """Tell whether a rule holds on the log, but for the traces that the flags excuse."""
        problem = self.problem
        lost = self.lost.get(rule)
        if lost is None:
            lost = int(self.on_the_log.violated(rule).sum())
        elif lost > self.allowed:
            return False
        if problem.confidence:
            return is_supported(rule, self._activations, problem)
        if problem.judge.certain or (lost > self.budget and not problem.uncertainty.flips):
            return lost <= self.budget
        return problem.cost(rule) <= self.budget

    def strength(self, rule: Formula) -> int:
        """Count the near misses that a rule rejects."""
        return int(self._on_near_misses.violated(rule).sum())

    @cached_property
    def _on_near_misses(self) -> ViolationFinder:
        return ViolationFinder(self.near_misses)

    @cached_property
    def _activations(self) -> ActivationFinder:
        return ActivationFinder(self.problem.sample)

    @cached_property
    def on_the_log(self) -> ViolationFinder:
        return ViolationFinder(self.problem.sample)


def valid_part(problem: Problem, rules: list[Formula]) -> list[Formula]:
    """Keep each rule, in order, that is valid on a log together with those kept before it.

    Rules that are valid one by one may lose different traces, or need different flips in one.
    """

    def is_valid(some: list[Formula]) -> bool:
        formula = conjunction(some)
        return problem.allows(formula) and problem.cost(formula) <= allowed_exceptions(problem)

    finder = ActivationFinder(problem.sample)
    rules = [rule for rule in rules if is_about(problem.outputs, rule)]
    rules = [rule for rule in rules if is_supported(rule, finder, problem)]
    if not rules or is_valid(rules):
        return rules[: problem.max_rules]
    kept: list[Formula] = []
    for rule in rules:
        if is_valid([*kept, rule]):
            kept.append(rule)
    return kept[: problem.max_rules]


def working_part(log: Sample, seed: int, steps: int = _WORKING_STEPS) -> Sample:
    """Draw about so many steps' worth of traces, and add the first that has each atom."""
    return log.take(_working_traces(log, seed, steps))


def _working_traces(log: Sample, seed: int, steps: int, among: Numbers | None = None) -> Numbers:
    """Give the positions of a working part, which is drawn `among` these traces or all."""
    among = np.arange(len(log)) if among is None else among
    order = np.random.default_rng(seed).permutation(among)
    count = int(log.lengths[order].cumsum().searchsorted(steps)) + 1
    first_columns = [int((cells == 1).argmax()) for cells in log.cells]
    witnesses = log.starts.searchsorted(first_columns, "right") - 1
    return np.union1d(order[:count], witnesses)
