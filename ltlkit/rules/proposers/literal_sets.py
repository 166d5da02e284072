"""Proposes built-in templates with sets of literals in their holes, for a log without negatives.

It lists the narrow fillings that hold on the log. Each time it is asked, it offers those that do
best against the near misses which are still *open*, that is, which the chosen rules accept. It also
*widens* their sets. Templates with three holes wait for round 1, when few near misses are left to
try their many fillings on. `set_filler` explains literals, goals and widening.
"""

from collections.abc import Iterator
from dataclasses import dataclass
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
from ltlkit.rules.log_objective import Log
from ltlkit.rules.proposer import Proposer, Standing
from ltlkit.rules.proposers.set_filler import USUAL_LITERALS, SetFiller, rows_of
from ltlkit.rules.proposers.set_kernels import EMPTY, Rows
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

    def take(self, which: np.typing.NDArray[np.int64 | np.bool_]) -> "_Proposals":
        return _Proposals(self.filler, self.fillings[which], self.lost[which])


@dataclass
class _Open:
    """The near misses that the chosen rules accept."""

    rows: Rows
    weight: float
    """How many open near misses each of those in `rows` stands for."""
    standing: Standing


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
        now = _Open(self._rows(log.near_misses.take(tried)), is_open.sum() / len(tried), standing)
        # A thread takes a whole template, so that one's Python runs beside another's kernels.
        merits = map_on_threads(lambda own: self._merits(own, now), self._listed)
        starts = self._starts(merits, standing)
        self._listed = [
            own.take(np.isfinite(merit)) for own, merit in zip(self._listed, merits, strict=True)
        ]
        widened = map_on_threads(lambda own: self._widened(own, now), starts)
        for own in chain.from_iterable(zip(starts, widened, strict=True)):
            yield from self._formulas(own, log)

    def _starts(self, merits: list[Floats], standing: Standing) -> list[_Proposals]:
        """Pick the listed fillings of most merit, and those of the chosen rules, by template."""
        # The other proposals with the same first literal mostly repeat the best one.
        leaders = [
            (own.take(best := _best_per_group(merit, own.fillings[:, 0, 0])), merit[best])
            for own, merit in zip(self._listed, merits, strict=True)
        ]
        ranked = np.sort(np.concatenate([merit for _, merit in leaders]))
        least = ranked[-_PROPOSALS_PER_ROUND:].min(initial=np.inf)
        known = [self._origins[rule] for rule in standing.rules if rule in self._origins]
        starts = []
        for own, merit in leaders:
            parts = [own.take(np.flatnonzero(merit >= least)[:_PROPOSALS_PER_ROUND])]
            parts += [origin for origin in known if origin.filler is own.filler]
            fillings = np.concatenate([part.fillings for part in parts])
            starts.append(_Proposals(own.filler, fillings, np.concatenate([p.lost for p in parts])))
        return [own for own in starts if len(own.lost)]

    def neighbours(self, rule: int, standing: Standing) -> Iterator[Formula]:
        """Offer the rule with one literal less, which other rules may have made needless."""
        origin = self._origins.get(standing.formula(rule))
        if origin and rule not in self._narrowed:
            self._narrowed.add(rule)
            filler, log = origin.filler, _log_of(standing)
            narrower = self._on_the_log(filler, filler.narrower(origin.fillings[0]), log)
            yield from self._formulas(narrower, log)

    def _start_round(self, number: int, log: Log) -> None:
        """List the fillings of this round's templates that hold on the log."""
        self._rounds_started.add(number)
        self._working_rows = self._rows(log.working)
        problem = self.problem
        with_sets = Op.OR in problem.operators and not problem.declare
        allowed = ceil(log.allowed * len(log.working) / len(problem.sample))

        def listed(template: Template) -> _Proposals:
            filler = SetFiller(template, self._literals, with_sets)
            own = self._on_the_log(filler, filler.holding(self._working_rows, allowed), log)
            return own.take(own.lost <= log.allowed)

        holes = _HOLES_BY_ROUND.get(number, ())
        templates = [template for template in self._templates() if len(template.holes) in holes]
        self._listed += map_on_threads(listed, templates)

    def _on_the_log(self, filler: SetFiller, fillings: Numbers, log: Log) -> _Proposals:
        """Count the traces that violate each filling, up to one more than is allowed."""
        lost = filler.violations(fillings, self._log_rows, log.allowed)
        return _Proposals(filler, fillings, lost)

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

    def _merits(self, proposals: _Proposals, now: _Open) -> Floats:
        """Estimate by how much each proposal, as one more rule, would lower the score."""
        misfit = now.standing.objective.misfit
        lost_now, caught_now = map(np.array, now.standing.lost_and_caught)
        caught = caught_now + now.weight * proposals.filler.violations(proposals.fillings, now.rows)
        # At best, the traces that it loses are lost already.
        lost = np.maximum(lost_now, proposals.lost)
        gains = misfit(lost_now, caught_now) - misfit(lost, caught)
        prices = self._prices.of_sets((proposals.fillings != EMPTY).sum(axis=2))
        return np.where(caught > caught_now, gains - prices, -np.inf)

    def _widened(self, proposals: _Proposals, now: _Open) -> _Proposals:
        """Add literals to each proposal, one at a time, for as long as one pays its price."""
        filler, log = proposals.filler, _log_of(now.standing)
        growing, merits = np.arange(len(proposals.lost)), self._merits(proposals, now)
        result = proposals.take(growing)
        while len(growing):
            fillings, origins = filler.wider(result.fillings[growing], self._working_rows)
            wider = self._on_the_log(filler, fillings, log)
            holds = wider.lost <= log.allowed
            wider, origins = wider.take(holds), growing[origins[holds]]
            new_merits = self._merits(wider, now)
            best = _best_per_group(new_merits, origins)
            best = best[new_merits[best] > merits[origins[best]]]
            growing = origins[best]
            result.fillings[growing], result.lost[growing] = wider.fillings[best], wider.lost[best]
            merits[growing] = new_merits[best]
        return result


def _log_of(standing: Standing) -> Log:
    assert isinstance(standing.objective, Log)
    return standing.objective


def _best_per_group(merits: Floats, groups: Numbers) -> Numbers:
    """Give the position of the highest merit in each group that has a finite one."""
    order = np.argsort(-merits, kind="stable")
    order = order[np.isfinite(merits[order])]
    best: Numbers = order[np.unique(groups[order], return_index=True)[1]]
    return best
