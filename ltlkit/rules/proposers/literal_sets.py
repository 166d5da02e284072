"""Finds a rulebook for a log that has no negative trace.

Thousands of rules hold on any log. Most follow from others, and some hold by chance. The near
misses tell them apart. Suppose that a rule rejects 5% of the near misses that the other rules
accept. If the process did not obey it, all of 700 traces would still do so with a chance of about
0.95 ** 700, or e ** -36. The rule is taken if those 36 nats of evidence are more than its price.

The search lists the rules that hold, and then goes in rounds. Each round takes those that do best
against the near misses that are still accepted, widens their sets, and selects again. Templates
with three holes come second, when few near misses are left to try their many fillings on.

Below, rules *lose* the log's traces that they reject and *catch* the near misses. A near miss is
*open* while the chosen rules accept it. `set_filler` explains literals, goals and widening.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.logic.catalogue import built_in_templates
from ltlkit.logic.formula import Formula, Op, atom
from ltlkit.logic.templates import Template
from ltlkit.problem.problem import Problem
from ltlkit.rules.near_misses import NearMisses
from ltlkit.rules.proposers.set_filler import USUAL_LITERALS, SetFiller, rows_of
from ltlkit.rules.proposers.set_kernels import EMPTY, Rows
from ltlkit.rules.proposers.shapes import prefer_precedence
from ltlkit.rules.selection import Floats, Misfit, Pool, Selector
from ltlkit.traces.sample import Sample
from ltlkit.traces.uncertainty import Uncertainty

_NEAR_MISSES = 16_000
_NEAR_MISS_STEPS = 400_000
_LEAST_NEAR_MISSES = 32
"""Long traces get fewer near misses, to keep within so many steps, but not fewer than this."""
_WORKING_STEPS = 40_000
"""A larger log gets its proposals from a part of it. Each is then checked on all traces."""
_DRAFT_STEPS, _DRAFT_NEAR_MISSES = 10_000, 500
"""What a draft is made from, so that it takes a fraction of a second."""
_EVIDENCE = (100, 1000)
"""The least and the most traces that a log counts as. A tiny log proves nothing, but its user
still wants a description; a huge one proves more rules than anyone would read."""
_LEAST_ALLOWED_SHARE = 0.01
"""It is presumed that at least this share of the edits give a trace that the process allows."""
_FLIPPED_SHARE = 0.15
"""With flips, the share of the traces that may violate one rule as they were observed."""
_NATS_BY_HOLES = {1: 1.0, 2: 1.0, 3: 4.0}
_NATS_PER_LITERAL = 0.6
_NATS_PER_ALTERNATIVE = 2.0
"""A rule's price: for its template, each literal, and each literal of its goal after the first.
The more fillings a shape has, the likelier it is that one holds by chance. The figures were chosen
on generated logs and on held-out parts of training logs."""
_SIEVE_STRIDE = 12
"""Most wider rules fail at once, so they are first tried on one working trace in so many."""
_NEAR_MISSES_PER_ROUND = 4000
"""Proposals are ranked on at most this many open near misses. Selection sees them all."""
_PROPOSALS_PER_ROUND = 120
_MOST_ROUNDS = 8
_STRANGE_TRACES = 200
"""The most traces with an unseen event that are drawn, to tell if the rules forbid such events."""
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
class _Standing:
    """Where a rulebook stands: the near misses that it accepts, and how much it rejects."""

    open_rows: Rows
    weight: float
    """How many accepted near misses each of those in `open_rows` stands for."""
    lost: Floats
    caught: Floats


class RuleMiner:
    """One search for the rules of a log. They may reject `budget` traces between them."""

    def __init__(self, problem: Problem, budget: int, near_misses: int | None = None) -> None:
        self._problem, self._budget, sample = problem, budget, problem.sample
        self._with_negations = (
            not (sample.events or problem.declare) and Op.NOT in problem.operators
        )
        self._literals = list(map(atom, sample.atoms))
        if self._with_negations:
            self._literals += [~literal for literal in self._literals]
        self._allowed = budget
        """How many traces may violate one rule, as they were observed."""
        if problem.uncertainty.flips:
            self._allowed += ceil(_FLIPPED_SHARE * len(sample))
        self._log_rows = self._rows(sample)
        self._working = _working_part(sample, problem.seed, _WORKING_STEPS)
        self._working_rows = self._rows(self._working)
        self._sieve_rows = self._rows(self._working[::_SIEVE_STRIDE])
        self._editor = NearMisses(self._working, problem.seed)
        affordable = int(_NEAR_MISS_STEPS / self._working.lengths.mean())
        attempts = min(max(affordable, _LEAST_NEAR_MISSES), near_misses or _NEAR_MISSES)
        self._near_misses, known = self._editor.draw(attempts)
        self._prices: dict[Formula, float] = {}
        self._origins: dict[Formula, _Proposals] = {}
        # If no trace may be lost, the pool need not see the log: each proposal holds on it.
        self._judged = _joined(self._near_misses, sample) if self._allowed else self._near_misses
        self._pool = Pool(self._judged, self._prices.__getitem__)
        most_lost = len(sample) if problem.uncertainty.flips else budget
        edits = len(self._near_misses) + known + _LEAST_ALLOWED_SHARE * attempts
        self._misfit = near_miss_misfit(len(sample), edits, most_lost)
        self._selector = Selector(self._pool, self._misfit)

    @classmethod
    def for_a_draft(cls, problem: Problem) -> "RuleMiner":
        """Set up a quick search, for Declare rules on a small part of the log.

        Its rules are yet to be checked on the whole log.
        """
        part = _working_part(problem.sample, problem.seed, _DRAFT_STEPS)
        small = replace(problem, sample=part, declare=True, uncertainty=Uncertainty())
        return cls(small, 0, _DRAFT_NEAR_MISSES)

    def rulebooks(self) -> Iterator[list[Formula]]:
        """Yield ever better rulebooks, from the empty one. Each has its most useful rule first."""
        yield []
        chosen: list[int] = []
        proposals: list[_Proposals] = []
        for holes in ((1, 2), (3,)) if len(self._near_misses) else ():
            proposals += [self._holding(t) for t in self._templates() if len(t.holes) in holes]
            for _ in range(_MOST_ROUNDS):
                self._propose(proposals, chosen)
                earlier, chosen = chosen, self._selector.extended(chosen)
                if chosen == earlier:
                    break
                if not earlier:
                    yield self._rulebook(chosen)
            chosen = self._selector.improve(chosen, in_pairs=False)
            for at in reversed(range(len(chosen))):
                chosen[at] = self._narrowed(chosen[at], chosen[:at] + chosen[at + 1 :])
            yield self._rulebook(chosen)

    def score(self, rules: list[Formula]) -> float:
        """Give the score of some of the rules that were yielded, in nats. Lower is better."""
        return self._selector.score([self._pool.rules.index(rule) for rule in rules])

    def preferring_precedence(self, rules: list[Formula]) -> list[Formula]:
        """Write W for U where neither the log nor the near misses tell the two apart."""
        return prefer_precedence(rules, self._judged, self._problem.operators)

    def traces_with_a_strange_event(self) -> Sample:
        """Draw near misses that have an event which the log never shows."""
        count = min(_STRANGE_TRACES, max(len(self._near_misses), _LEAST_NEAR_MISSES))
        return self._editor.with_a_strange_event(count)

    def _rulebook(self, chosen: list[int]) -> list[Formula]:
        """List the rules that are needed, the most useful first, within `--max-size`."""
        fitting = self._selector.within_size(self._needed(chosen), self._problem.max_size)
        return self._selector.most_useful_first(self._needed(fitting))

    def _narrowed(self, rule: int, others: list[int]) -> int:
        """Take out of a rule the literals that rules chosen later have made needless."""
        pool = self._pool
        while True:
            origin = self._origins[pool.rules[rule]]
            filler, fillings = origin.filler, origin.filler.narrower(origin.fillings[0])
            lost = filler.violations(fillings, self._log_rows)
            self._add(_Proposals(filler, fillings, lost).take(lost <= self._allowed))
            formulas = set(map(filler.formula, fillings))
            rivals = [number for number, known in enumerate(pool.rules) if known in formulas]
            best = min([rule, *rivals], key=lambda one: self._selector.score([*others, one]))
            if best == rule:
                return rule
            rule = best

    def _needed(self, chosen: list[int]) -> list[int]:
        """Drop each rule that rejects no near miss which the others accept."""
        pool, kept = self._pool, list(chosen)
        for rule in chosen:
            others = [other for other in kept if other != rule]
            if not (pool.rejects[rule] & pool.negatives & ~pool.rejected_by(others)).any():
                kept = others
        return kept

    def _price(self, proposals: _Proposals) -> Floats:
        """Give the evidence, in nats, that each of these rules needs in order to be taken."""
        sizes, goal = (proposals.fillings != EMPTY).sum(axis=2), proposals.filler.goal
        prices: Floats = _NATS_BY_HOLES[sizes.shape[1]] + _NATS_PER_LITERAL * sizes.sum(axis=1)
        if goal is not None:
            prices += _NATS_PER_ALTERNATIVE * (sizes[:, goal] - 1)
        return prices

    def _rows(self, sample: Sample) -> Rows:
        return rows_of(sample, self._with_negations)

    def _templates(self) -> list[Template]:
        """List the templates that the problem allows, in one spelling each."""
        problem, templates = self._problem, dict[str, Template]()
        for template in built_in_templates():
            is_idle = problem.sample.events and template.name in _IDLE_ON_EVENTS
            is_allowed = template.declare or not problem.declare
            if is_allowed and not is_idle and template.operators <= set(problem.operators):
                templates.setdefault(template.name, template)
        if not problem.declare:
            # An existence with a set in its hole says the same.
            templates.pop("choice", None)
        return list(templates.values())

    def _holding(self, template: Template) -> _Proposals:
        """Fill a template in the ways that hold on the log."""
        problem = self._problem
        with_sets = Op.OR in problem.operators and not problem.declare
        filler = SetFiller(template, self._literals, with_sets)
        allowed = ceil(self._allowed * len(self._working) / len(problem.sample))
        fillings = filler.holding(self._working_rows, allowed)
        lost = filler.violations(fillings, self._log_rows)
        return _Proposals(filler, fillings, lost).take(lost <= self._allowed)

    def _propose(self, proposals: list[_Proposals], chosen: list[int]) -> None:
        """Add to the pool the rules that would do best beside the chosen ones, and wider forms.

        Proposals that would reject no further near miss are dropped for good.
        """
        pool = self._pool
        rejected = pool.rejected_by(chosen)
        is_open = ~pool.as_flags(rejected)[: len(self._near_misses)]
        if not (proposals and is_open.any()):
            return
        share = min(USUAL_LITERALS / len(self._literals), 1)
        tried = np.flatnonzero(is_open)[: ceil(share * _NEAR_MISSES_PER_ROUND)]
        rows = self._rows(self._near_misses.take(tried))
        standing = _Standing(rows, is_open.sum() / len(tried), *pool.weigh(rejected))
        leaders = []
        for number, own in enumerate(proposals):
            merit = self._merits(own, standing)
            # The other proposals with the same first literal mostly repeat the best one.
            best = _best_per_group(merit, own.fillings[:, 0, 0])
            leaders.append((own.take(best), merit[best]))
            proposals[number] = own.take(np.isfinite(merit))
        merits = np.sort(np.concatenate([merit for _, merit in leaders]))
        least = merits[-_PROPOSALS_PER_ROUND:].min(initial=np.inf)
        known = [self._origins[pool.rules[rule]] for rule in chosen]
        for own, merit in leaders:
            parts = [own.take(np.flatnonzero(merit >= least)[:_PROPOSALS_PER_ROUND])]
            parts += [origin for origin in known if origin.filler is own.filler]
            fillings = np.concatenate([part.fillings for part in parts])
            starts = _Proposals(own.filler, fillings, np.concatenate([p.lost for p in parts]))
            self._add(starts)
            self._add(self._widened(starts, standing))

    def _add(self, proposals: _Proposals) -> None:
        """Put new proposals in the pool, unless they exceed the budget even after flips."""
        rules = []
        for number, price in enumerate(self._price(proposals).tolist()):
            rule = proposals.filler.formula(proposals.fillings[number])
            if rule not in self._prices:
                self._prices[rule], self._origins[rule] = price, proposals.take(np.array([number]))
                needs_flips = proposals.lost[number] > self._budget
                if not needs_flips or self._problem.cost(rule) <= self._budget:
                    rules.append(rule)
        self._pool.add(rules)

    def _merits(self, proposals: _Proposals, now: _Standing) -> Floats:
        """Estimate by how much each proposal, as one more rule, would lower the score."""
        counts = proposals.filler.violations(proposals.fillings, now.open_rows)
        caught = now.caught + now.weight * counts
        # At best, the traces that it loses are lost already.
        lost = np.maximum(now.lost, proposals.lost)
        gains = self._misfit(now.lost, now.caught) - self._misfit(lost, caught)
        return np.where(caught > now.caught, gains - self._price(proposals), -np.inf)

    def _widened(self, proposals: _Proposals, now: _Standing) -> _Proposals:
        """Add literals to each proposal, one at a time, for as long as one pays its price."""
        filler = proposals.filler
        growing, merits = np.arange(len(proposals.lost)), self._merits(proposals, now)
        result = proposals.take(growing)
        while len(growing):
            fillings, origins = filler.wider(result.fillings[growing], self._working_rows)
            for rows in self._sieve_rows, self._log_rows:
                lost = filler.violations(fillings, rows)
                holds = lost <= self._allowed
                fillings, origins, lost = fillings[holds], origins[holds], lost[holds]
            wider, origins = _Proposals(filler, fillings, lost), growing[origins]
            new_merits = self._merits(wider, now)
            best = _best_per_group(new_merits, origins)
            best = best[new_merits[best] > merits[origins[best]]]
            growing = origins[best]
            result.fillings[growing], result.lost[growing] = wider.fillings[best], wider.lost[best]
            merits[growing] = new_merits[best]
        return result


def near_miss_misfit(count: int, edits: float, most_lost: int) -> Misfit:
    """Make the misfit for a log: the nats that it takes to pick its traces among the edited ones.

    A trace that the rules accept is picked among the accepted ones, which is cheaper the fewer
    they are. Saying which of the `count` traces are exceptions costs their entropy.
    """

    def misfit(lost: Floats, caught: Floats) -> Floats:
        kept = 1 - lost / count
        nats = kept * np.log(1 - caught / edits)
        for share in kept, 1 - kept:
            nats = nats - share * np.log(np.maximum(share, 1e-300))
        return np.where(lost > most_lost, np.inf, np.clip(count, *_EVIDENCE) * nats)

    return misfit


def _best_per_group(merits: Floats, groups: Numbers) -> Numbers:
    """Give the position of the highest merit in each group that has a finite one."""
    order = np.argsort(-merits, kind="stable")
    order = order[np.isfinite(merits[order])]
    best: Numbers = order[np.unique(groups[order], return_index=True)[1]]
    return best


def _working_part(log: Sample, seed: int, steps: int) -> Sample:
    """Draw about so many steps' worth of traces, and add the first that has each atom."""
    order = np.random.default_rng(seed).permutation(len(log))
    count = int(log.lengths[order].cumsum().searchsorted(steps)) + 1
    first_columns = [int((cells == 1).argmax()) for cells in log.cells]
    witnesses = log.starts.searchsorted(first_columns, "right") - 1
    return log.take(np.union1d(order[:count], witnesses))


def _joined(first: Sample, second: Sample) -> Sample:
    return replace(
        first,
        ids=first.ids + second.ids,
        labels=first.labels + second.labels,
        lengths=np.concatenate([first.lengths, second.lengths]),
        cells=np.hstack([first.cells, second.cells]),
    )
