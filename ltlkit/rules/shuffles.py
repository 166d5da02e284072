"""The objective for rules about a log's attributes: tell the log from copies with shuffled values.

If amounts had nothing to do with what happens next, the log would look just the same with the
amounts of its orders dealt out anew. So such copies stand in for negative traces. A rule that holds
by chance rejects few of them, and does not pay its price. This is a permutation test, in nats.

The attributes of one kind of event are shuffled together, and only among events of that kind. So of
two columns that say the same, one gets the rule; and it is no finding that clerks submit and
managers approve. Each kind of event gets a search of its own, as do the attributes of the case.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ltlkit.checking.activations import ActivationFinder
from ltlkit.engine.layout import Numbers
from ltlkit.logic.formula import Formula
from ltlkit.problem.cost import Floats
from ltlkit.problem.problem import Problem
from ltlkit.rules.admission import allowed_exceptions, are_supported, is_about, share_of_exceptions
from ltlkit.rules.objective import Labels
from ltlkit.semantics.bits import Flags
from ltlkit.traces.readings import Readings
from ltlkit.traces.sample import Sample

_COPIES = 4
"""Against so many, a rule gains 0.9 nats for each case that would break it by chance."""
_WORKING_STEPS = 40_000
"""A larger log gets its proposals from a part of it. Each is then checked on all cases."""


@dataclass(frozen=True)
class Shuffles(Labels):
    """Reject shuffled copies of a log's cases, with rules that hold on the whole log."""

    log: Problem = field(kw_only=True)
    on_the_log: ActivationFinder = field(kw_only=True)

    def may_admit(self, exceptions: Floats, activations: Floats) -> Flags:
        if share_of_exceptions(self.log) is None:
            return exceptions <= allowed_exceptions(self.log)
        return are_supported(exceptions.astype(np.int64), activations.astype(np.int64), self.log)

    def admits(self, rule: Formula) -> bool:
        found = self.on_the_log.of(rule)
        may_admit = self.may_admit(np.array(found.exceptions), np.array(found.count))
        return bool(may_admit) and is_about(self.log.outputs, rule)


def against_shuffles(log: Problem) -> Iterator[tuple[Problem, Shuffles]]:
    """Pose a search for the attributes of the case, and one for those of each kind of event."""
    rng, finder = np.random.default_rng(log.seed), ActivationFinder(log.sample)
    for event in (None, *log.sample.atoms):
        attributes = tuple(
            one if event is None else replace(one, events=(event,))
            for one in log.attributes
            if (event is None if one.is_of_the_case else event in one.events)
        )
        if attributes:
            sample = _with_copies(log.sample, event, tuple(one.name for one in attributes), rng)
            posed = replace(log, sample=sample, attributes=attributes)
            yield posed, Shuffles(sample, log=log, on_the_log=finder)


def _with_copies(
    log: Sample, event: str | None, names: tuple[str, ...], rng: np.random.Generator
) -> Sample:
    """Draw cases that have the event, and add negative copies with these columns shuffled there."""
    assert log.measures is not None
    cases = np.arange(len(log))
    if event is not None:
        cases = cases[np.logical_or.reduceat(log.row(event) == 1, log.starts)]
    cases = rng.permutation(cases)
    cases = cases[: log.lengths[cases].cumsum().searchsorted(_WORKING_STEPS) + 1]
    part = replace(log, measures=log.measures.only(names)).take(cases)
    assert isinstance(part.measures, Readings)
    steps = [np.arange(part.cells.shape[1])]
    steps += [_shuffled_steps(part, event, rng) for _ in range(_COPIES)]
    return replace(
        part.take(np.tile(np.arange(len(part)), 1 + _COPIES)),
        labels=(True,) * len(part) + (False,) * (_COPIES * len(part)),
        measures=part.measures.take(np.concatenate(steps)),
    )


def _shuffled_steps(log: Sample, event: str | None, rng: np.random.Generator) -> Numbers:
    """Give each step the one to take its values from: of the same event, or of another case."""
    if event is None:
        return rng.permutation(log.starts).repeat(log.lengths)
    steps, own = np.arange(log.cells.shape[1]), log.row(event) == 1
    steps[own] = rng.permutation(steps[own])
    return steps
