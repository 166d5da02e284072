"""Proposes rules in which an attribute explains the exceptions to a plain rule.

`G(order -> F second_approval)` fails for most orders, but those may all be the small ones:

    amount               80   300   950   1020   4000
    F second_approval    no   no    no    yes    yes

So this offers `G(order & amount > 1000 -> F second_approval)`. It also compares who did one event
with who did an earlier one, as in `G(approve -> user != latest(user, submit))`.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.logic.comparisons import Carried, Column, Comparison
from ltlkit.logic.formula import Formula, Op, atom, conjunction
from ltlkit.problem.cost import Floats
from ltlkit.problem.problem import Problem
from ltlkit.rules.proposer import Proposer, Standing
from ltlkit.rules.proposers.conditions import Conditions
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.kleene import settled_values
from ltlkit.traces.attributes import Attribute
from ltlkit.traces.readings import Readings

_MOST_EVENTS = 50
"""Only so many of the commonest events are tried as what a rule demands."""
_MOST_OFFERS = 80
_LEAST_GAIN = 6.0
"""In nats. No rule costs less, and one more alternative in a condition costs about as much."""


class _Offer(NamedTuple):
    gain: float
    """An estimate, from counting events where the pool counts cases."""
    write: Callable[[], Formula]


class Attributes(Proposer):
    """Rules with a condition on an attribute, and rules about who does what."""

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return bool(problem.attributes)

    def new_rules(self, standing: Standing) -> Iterable[Formula]:
        offers = [offer for event in self._triggers for offer in self._offers(event, standing)]
        offers.sort(key=lambda offer: -round(offer.gain, 6))
        return (offer.write() for offer in offers[:_MOST_OFFERS])

    def _offers(self, event: str, standing: Standing) -> Iterator[_Offer]:
        steps = np.flatnonzero(self.problem.sample.row(event) == 1)
        fails = self._fails[:, steps]
        # A demand that is always met needs no condition, and none can help one that never is.
        is_open = fails.any(axis=1) & ~fails.all(axis=1)
        distinct = {fails[at].tobytes(): at for at in np.flatnonzero(is_open)[::-1].tolist()}
        demands = sorted(distinct.values())
        for attribute in self.problem.attributes:
            if event not in attribute.events:
                continue
            if demands and (attribute.is_a_quantity or attribute.is_a_category):
                yield from self._with_conditions(event, steps, attribute, demands, standing)
            if attribute.may_name_people:
                yield from self._about_people(event, steps, attribute, standing)

    def _with_conditions(
        self, event: str, steps: Numbers, on: Attribute, demands: list[int], standing: Standing
    ) -> Iterator[_Offer]:
        """Offer the best conditions for each demand."""
        values = self._readings.columns[on.name]
        steps = steps[~np.isnan(values[steps])]
        steps = steps[values[steps].argsort()]
        conditions = Conditions.on(on, values[steps])
        if not conditions.numbers:
            return
        fails = self._fails[np.ix_(np.array(demands), steps)].T
        gains = self._gains(steps, fails, conditions.sums, standing)
        gains -= conditions.surcharges[:, None] - conditions.surcharges.min()

        def write(demand: int, tests: list[int]) -> Formula:
            condition = conditions.any_of(tests, self._readings.words.get(on.name, ()))
            return _rule(atom(event) & condition, self._demands[demand])

        for demand, gain in zip(demands, gains.T, strict=True):
            if gain[best := int(gain.argmax())] > _LEAST_GAIN:
                yield _Offer(gain[best], partial(write, demand, [best]))
                several = np.flatnonzero(conditions.having("==") & (gain > _LEAST_GAIN))
                if len(several) > 1:
                    yield _Offer(gain[several].sum(), partial(write, demand, several.tolist()))

    def _about_people(
        self, event: str, steps: Numbers, attribute: Attribute, standing: Standing
    ) -> Iterator[_Offer]:
        """Offer that the event is done by the same person as an earlier one, or by another."""
        values, who = self._readings.columns[attribute.name], Column(attribute.name)
        steps = steps[~np.isnan(values[steps])]
        starts = self.problem.sample.starts[self._case_of[steps]]

        def write(comparator: str, other: str, *, is_negated: bool = False) -> Formula:
            test = atom(Comparison(who, comparator, Carried("latest", who, atom(other))))
            return Op.ALWAYS(Op.IMPLIES(atom(event), ~test if is_negated else test))

        for other in (other for other in self._events if other != event):
            places = np.append(-1, np.flatnonzero(self.problem.sample.row(other) == 1))
            latest = places[places.searchsorted(steps) - 1]
            has_occurred = latest >= starts
            is_same = has_occurred & (values[steps] == values[latest])
            if not is_same.any():
                continue
            is_another = ~has_occurred | ~(is_same | np.isnan(values[latest]))
            fails = np.column_stack([is_same, is_another])
            apart, alike = self._gains(steps, fails, partial(np.sum, axis=0), standing)
            if apart > _LEAST_GAIN:
                # Before the other event, `!=` would be false too.
                negated = partial(write, "==", other, is_negated=True)
                yield _Offer(apart, partial(write, "!=", other) if has_occurred.all() else negated)
            if alike > _LEAST_GAIN:
                yield _Offer(alike, partial(write, "==", other))

    def _gains(
        self, steps: Numbers, fails: Flags, sums: Callable[[Floats], Floats], standing: Standing
    ) -> Floats:
        """Estimate the nats that rules would save.

        `fails` has a row for each of the steps, and a column for each demand. `sums` adds up the
        rows that meet each condition.
        """
        objective, cases = standing.objective, self._case_of[steps]
        is_positive = objective.is_positive[cases, None]
        is_new = ~standing.rejected[cases, None]
        # Each case has one vote, which its events share.
        votes = (standing.goal.weights[cases] / np.bincount(cases)[cases])[:, None] * is_new
        lost, caught = standing.lost_and_caught
        misfits = objective.misfit(
            lost + sums(fails * (votes * is_positive)),
            caught + sums(fails * (votes * ~is_positive)),
        )
        in_positives = is_positive.astype(np.float64)
        may_admit = objective.may_admit(sums(fails * in_positives), sums(in_positives))
        return np.where(may_admit, standing.misfit - misfits, 0)

    @property
    def _readings(self) -> Readings:
        assert isinstance(self.problem.sample.measures, Readings)
        return self.problem.sample.measures

    @cached_property
    def _case_of(self) -> Numbers:
        sample = self.problem.sample
        return np.arange(len(sample)).repeat(sample.lengths)

    @cached_property
    def _events(self) -> list[str]:
        """The commonest events, in the order in which they usually come."""
        sample = self.problem.sample
        counts, steps = (sample.cells == 1).sum(axis=1), sample.step_numbers()
        common = [at for at in (-counts).argsort(kind="stable")[:_MOST_EVENTS] if counts[at]]
        common.sort(key=lambda at: steps[sample.cells[at] == 1].mean())
        return [sample.atoms[at] for at in common]

    @cached_property
    def _triggers(self) -> list[str]:
        known = {event for attribute in self.problem.attributes for event in attribute.events}
        return [event for event in self._events if event in known]

    @cached_property
    def _demands(self) -> list[Formula]:
        """What may be demanded at an event. Of two that are alike on the log, the first wins."""
        forms = Op.EVENTUALLY, Op.ONCE, lambda event: Op.ALWAYS(~event), Op.NEXT
        return [form(atom(event)) for form in forms for event in self._events]

    @cached_property
    def _fails(self) -> Flags:
        """A row for each demand, which flags the steps where it is not met."""
        rows = settled_values(conjunction(self._demands), self.problem.sample, self._demands)
        return np.array([row == 0 for row in rows])


def _rule(trigger: Formula, demand: Formula) -> Formula:
    """Write that the demand is met at each trigger, without a past operator."""
    if demand.op is Op.ONCE:
        return Op.WEAK_UNTIL(~trigger, demand.args[0])
    return Op.ALWAYS(Op.IMPLIES(trigger, demand))
