"""Proposes built-in templates with sets of literals in their holes, for a log without negatives.

It lists the narrow fillings that hold on the log. Each time it is asked, it offers those that do
best against the near misses which are still *open*, that is, which the chosen rules accept. It also
*widens* their sets. Templates with three holes wait for round 1, when few near misses are left to
try their many fillings on. `set_filler` explains literals, goals and widening.

On a large log, a filling is tried on the working part, and on all traces only once it leads.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from math import ceil

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.logic.catalogue import built_in_templates
from ltlkit.logic.formula import Formula, Op, atom
from ltlkit.logic.templates import Template
from ltlkit.native.threads import map_on_threads
from ltlkit.problem.cost import Floats, Prices
from ltlkit.problem.problem import Problem
from ltlkit.rules.admission import (
    are_supported,
    constrained_holes,
    is_about,
    share_of_exceptions,
)
from ltlkit.rules.log_objective import Log
from ltlkit.rules.proposer import Proposer, Standing
from ltlkit.rules.proposers.set_filler import USUAL_LITERALS, SetFiller, rows_of
from ltlkit.rules.proposers.set_kernels import EMPTY, Rows
from ltlkit.semantics.bits import Flags
from ltlkit.traces.sample import Sample

_HOLES_BY_ROUND = {0: (1, 2), 1: (3,)}
_NEAR_MISSES_PER_ROUND = 4000
"""Proposals are ranked on at most this many open near misses. Selection sees them all."""
_PROPOSALS_PER_ROUND = 120
_IDLE_ON_EVENTS = frozenset(
    {"exclusion", "implication", "invariant", "latch", "until", "holding_response"}
    | {"later_response", "blocked_until"}
)
"""With one event a step, these templates say nothing, or the same as another."""


@dataclass
class _Proposals:
    """Fillings of one template, each with the number of the log's traces that violate it."""

    filler: SetFiller
    fillings: Numbers
    lost: Numbers
    """Up to one more than is allowed."""
    is_final: Flags
    """Whether `lost` has been counted on the whole log. If not, it may be too low."""

    def take(self, which: Numbers | Flags) -> "_Proposals":
        return _Proposals(self.filler, self.fillings[which], self.lost[which], self.is_final[which])


@dataclass
class _Open:
    """The near misses that the chosen rules accept, and the traces."""

    rows: Rows
    weight: float
    """How many open near misses each of those in `rows` stands for."""
    standing: Standing
    kept: Rows | None
    """The working traces that they accept, if rules may have exceptions."""


class LiteralSets(Proposer):
    """Fills the built-in templates in the ways that hold on a log."""

    rounds = len(_HOLES_BY_ROUND)

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        sample = problem.sample
        self._with_negations = (
            not (sample.events or problem.declare) and Op.NOT in problem.operators
        )
        self._literals = list(map(atom, sample.atoms))
        if self._with_negations:
            self._literals += [~literal for literal in self._literals]
        self._log_rows, self._prices = self._rows(sample), Prices.of(problem)
        self._listed: list[_Proposals] = []
        """The fillings that hold, and may still reject an open near miss."""
        self._rounds_started: set[int] = set()
        self._origins: dict[Formula, _Proposals] = {}
        self._narrowed: set[int] = set()

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return bool(problem.wanted.all()) and not problem.template

    def new_rules(self, standing: Standing) -> Iterator[Formula]:
        """Offer the rules that would do best beside the chosen ones, and wider forms of both."""
        log = _log_of(standing)
        if standing.round not in self._rounds_started:
            self._start_round(standing.round, log)
        is_open = ~standing.rejected[: len(log.near_misses)]
        if not (self._listed and is_open.any()):
            return
        share = min(USUAL_LITERALS / len(self._literals), 1)
        tried = np.flatnonzero(is_open)[: ceil(share * _NEAR_MISSES_PER_ROUND)]
        rows, kept = self._rows(log.near_misses.take(tried)), log.still_kept(standing.rejected)
        now = _Open(rows, is_open.sum() / len(tried), standing, self._rows(kept) if kept else None)
        # A thread takes a whole template, so that one's Python runs beside another's kernels.
        leaders = map_on_threads(partial(self._leaders, now), range(len(self._listed)))
        starts = self._starts(leaders, standing)
        widened = map_on_threads(lambda own: self._widened(own, now), starts)
        for own in chain.from_iterable(zip(starts, widened, strict=True)):
            yield from self._formulas(own, log)

    def _leaders(self, now: _Open, number: int) -> tuple[_Proposals, Floats]:
        """Give one template's best fillings with their merits, and unlist the useless ones."""
        own = self._listed[number]
        # The other proposals with the same first literal mostly repeat the best one.
        best, merits = self._best_per_group(own, own.fillings[:, 0, 0], now)
        self._listed[number] = own.take(np.isfinite(merits))
        return own.take(best), merits[best]

    def _starts(
        self, leaders: list[tuple[_Proposals, Floats]], standing: Standing
    ) -> list[_Proposals]:
        """Pick the leaders of most merit, and the fillings of the chosen rules, by template."""
        ranked = np.sort(np.concatenate([merit for _, merit in leaders]))
        least = ranked[-_PROPOSALS_PER_ROUND:].min(initial=np.inf)
        known = [self._origins[rule] for rule in standing.rules if rule in self._origins]
        starts = []
        for own, merit in leaders:
            parts = [own.take(np.flatnonzero(merit >= least)[:_PROPOSALS_PER_ROUND])]
            parts += [origin for origin in known if origin.filler is own.filler]
            fillings = np.concatenate([part.fillings for part in parts])
            lost = np.concatenate([part.lost for part in parts])
            starts.append(_Proposals(own.filler, fillings, lost, np.ones(len(lost), bool)))
        return [own for own in starts if len(own.lost)]

    def neighbours(self, rule: int, standing: Standing) -> Iterator[Formula]:
        """Offer the rule with one literal less, which other rules may have made needless."""
        origin = self._origins.get(standing.formula(rule))
        if origin and rule not in self._narrowed:
            self._narrowed.add(rule)
            filler, log = origin.filler, _log_of(standing)
            narrower = self._counted(filler, filler.narrower(origin.fillings[0]), log)
            self._count_on_the_log(narrower, np.arange(len(narrower.lost)), log)
            yield from self._formulas(narrower, log)

    def _start_round(self, number: int, log: Log) -> None:
        """List the fillings of this round's templates that hold on the log."""
        self._rounds_started.add(number)
        self._working_rows = self._rows(log.working)
        is_unfinished = log.working.unfinished
        self._as_ended = (
            self._rows(replace(log.working, unfinished=False)) if is_unfinished else None
        )
        problem = self.problem
        with_sets = Op.OR in problem.operators and not problem.declare
        allowed = ceil(log.allowed * len(log.working) / len(problem.sample))

        def listed(template: Template) -> _Proposals:
            filler = SetFiller(template, self._literals, with_sets)
            own = self._counted(filler, filler.holding(self._working_rows, allowed), log)
            own = own.take(self._may_be_given(own, log))
            return own.take(self._is_ever_met(own))

        holes = _HOLES_BY_ROUND.get(number, ())
        templates = [template for template in self._templates() if len(template.holes) in holes]
        self._listed += map_on_threads(listed, templates)

    def _counted(self, filler: SetFiller, fillings: Numbers, log: Log) -> _Proposals:
        """Count the working traces that violate each filling."""
        lost = filler.violations(fillings, self._working_rows, log.allowed)
        is_final = np.full(len(lost), log.works_on_all)
        return _Proposals(filler, fillings, lost, is_final)

    def _count_on_the_log(self, own: _Proposals, which: Numbers, log: Log) -> Numbers:
        """Make the counts of some proposals final, and list those whose count has risen."""
        which = which[~own.is_final[which]]
        lost = own.filler.violations(own.fillings[which], self._log_rows, log.allowed)
        risen: Numbers = which[lost > own.lost[which]]
        own.lost[which], own.is_final[which] = lost, True
        return risen

    def _formulas(self, proposals: _Proposals, log: Log) -> Iterator[Formula]:
        """Build the rules that are new, and tell the objective how many traces violate each."""
        for number, filling in enumerate(proposals.fillings):
            if (rule := proposals.filler.formula(filling)) not in self._origins:
                self._origins[rule] = proposals.take(np.array([number]))
                log.lost[rule] = int(proposals.lost[number])
                yield rule

    def _rows(self, sample: Sample) -> Rows:
        return rows_of(sample, self._with_negations)

    def _templates(self) -> list[Template]:
        """List the templates that the problem allows, in one spelling each."""
        problem, templates = self.problem, dict[str, Template]()
        for template in built_in_templates():
            is_idle = problem.sample.events and template.name in _IDLE_ON_EVENTS
            is_allowed = template.declare or not problem.declare
            if is_allowed and not is_idle and template.operators <= set(problem.operators):
                templates.setdefault(template.name, template)
        if not problem.declare:
            # An existence with a set in its hole says the same.
            templates.pop("choice", None)
        return list(templates.values())

    def _best_per_group(
        self, own: _Proposals, groups: Numbers, now: _Open
    ) -> tuple[Numbers, Floats]:
        """Find the proposal of most merit in each group, with a final count. Give all merits."""
        log, caught = _log_of(now.standing), own.filler.violations(own.fillings, now.rows)
        merits = self._merits(own, caught, now)
        best = _greatest_per_group(merits, groups)
        if len(overrated := self._count_on_the_log(own, best, log)):
            rivals = np.isin(groups, groups[overrated]) & np.isfinite(merits)
            self._count_on_the_log(own, np.flatnonzero(rivals), log)
            merits = self._merits(own, caught, now)
            best = _greatest_per_group(merits, groups)
        return best, merits

    def _merits(self, proposals: _Proposals, caught_in_rows: Numbers, now: _Open) -> Floats:
        """Estimate by how much each proposal, as one more rule, would lower the score."""
        log = _log_of(now.standing)
        lost_now, caught_now = map(np.array, now.standing.lost_and_caught)
        caught = caught_now + now.weight * caught_in_rows
        lost = np.maximum(lost_now, proposals.lost)
        if now.kept:
            # Noise spoils the traces that are lost already, and a false rule loses others.
            more = proposals.filler.violations(proposals.fillings, now.kept, log.allowed)
            lost = np.maximum(lost, lost_now + more * len(self.problem.sample) / len(log.working))
            lost = np.minimum(lost, len(self.problem.sample))
        gains = log.misfit(lost_now, caught_now) - log.misfit(lost, caught)
        prices = self._prices.of_sets((proposals.fillings != EMPTY).sum(axis=2))
        is_of_use = (caught > caught_now) & self._may_be_given(proposals, log)
        return np.where(is_of_use, gains - prices, -np.inf)

    def _may_be_given(self, own: _Proposals, log: Log) -> Flags:
        """Screen proposals for `admission`. Each lost trace has at least one exception."""
        may_be_given = own.lost <= log.allowed
        if share_of_exceptions(self.problem) is not None:
            activations = own.filler.activations(own.fillings, self._log_rows)
            may_be_given &= are_supported(own.lost, activations, self.problem)
        if outputs := self.problem.outputs:
            demands = own.fillings[:, constrained_holes(own.filler.template)]
            is_output = np.array([is_about(outputs, literal) for literal in self._literals])
            may_be_given &= (is_output[demands] | (demands == EMPTY)).all(axis=(1, 2))
        return may_be_given

    def _is_ever_met(self, own: _Proposals) -> Flags:
        """Flag the proposals whose demand is not just pending in every unfinished trace."""
        if self._as_ended is None:
            return np.ones(len(own.lost), bool)
        return own.filler.is_ever_met(own.fillings, self._as_ended)

    def _holds_for_the_new_literal(self, wider: _Proposals, narrower: _Proposals) -> Flags:
        """Tell whether a literal that was added to a trigger is supported by its own activations.

        G((a | b) -> X c) has few exceptions if `b` is rare, even if `c` never comes next.
        """
        if share_of_exceptions(self.problem) is None:
            return np.ones(len(wider.lost), bool)
        after, before = (
            own.filler.activations(own.fillings, self._log_rows) for own in (wider, narrower)
        )
        holds = are_supported(wider.lost - narrower.lost, after - before, self.problem)
        holds[after == before] = True  # It went into another hole.
        return holds

    def _widened(self, proposals: _Proposals, now: _Open) -> _Proposals:
        """Add literals to each proposal, one at a time, for as long as one pays its price."""
        filler, log = proposals.filler, _log_of(now.standing)
        growing = np.arange(len(proposals.lost))
        merits = self._merits(proposals, filler.violations(proposals.fillings, now.rows), now)
        result = proposals.take(growing)
        while len(growing):
            fillings, origins = filler.wider(result.fillings[growing], self._working_rows)
            wider = self._counted(filler, fillings, log)
            holds = (wider.lost <= log.allowed) & self._is_ever_met(wider)
            holds &= self._holds_for_the_new_literal(wider, result.take(growing[origins]))
            wider, origins = wider.take(holds), growing[origins[holds]]
            best, new_merits = self._best_per_group(wider, origins, now)
            best = best[new_merits[best] > merits[origins[best]]]
            growing = origins[best]
            result.fillings[growing], result.lost[growing] = wider.fillings[best], wider.lost[best]
            merits[growing] = new_merits[best]
        return result


def _log_of(standing: Standing) -> Log:
    assert isinstance(standing.objective, Log)
    return standing.objective


def _greatest_per_group(merits: Floats, groups: Numbers) -> Numbers:
    """Give the position of the highest merit in each group that has a finite one."""
    order = np.argsort(-merits, kind="stable")
    order = order[np.isfinite(merits[order])]
    best: Numbers = order[np.unique(groups[order], return_index=True)[1]]
    return best
