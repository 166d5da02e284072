"""Measures how well each source of noise could account for the *misfits* of some rules.

A misfit is a trace whose verdict is not its label. Each source leaves its own marks:

- Wrong labels strike both classes alike, and a mislabelled trace looks like any of the other class.
- A flip strikes the class that is easier to break: the positives of `G(a -> X b)`, and the
  negatives of `F(a & b)`. The traces that fit show how easy that is, for each atom.
- A flipped trace is one flip away from fitting, and that flip is in the atom that is flaky.

So every cell is flipped in turn, to see whether the verdict changes. The faults of an event log are
too many to try them all, and are drawn at random.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.formula import Formula, Op, conjunction
from ltlkit.problem.cost import Floats
from ltlkit.semantics.bits import Bits, Flags
from ltlkit.semantics.kleene import ViolationFinder, values
from ltlkit.traces.noise import with_faulty_events
from ltlkit.traces.sample import UNKNOWN, Cells, Sample

Numbers = NDArray[np.int64]

_TINY = 1e-9
_MOST_TURNS = 256
"""A *turn* flips one cell of every trace, and evaluates the rules once more."""
_EXCEPTIONS_OF_SEVERAL_FAULTS = np.array([0.8, 0.15, 0.04, 0.01])
"""Of the traces with several faults, the share that has up to 2 exceptions, 3, 4, and more."""
_IMAGINED_TRACES = 10
"""A source's usual odds are averaged with so many traces that have the odds of all sources."""
_TRACES_SPOILT = 8000
"""To see how often a faulty event changes a verdict, about this many copies of traces are made."""
_FAULTS_PER_TRACE = 0.25
"""How many faults such a copy gets on average. Few copies should have more than one."""


@dataclass(frozen=True)
class Evidence:
    """What one class says. A *source* is an atom, or else the events of a log.

    The class's misfits have the verdict of the other class. They are compared with the traces that
    rightly have that verdict, and both together are its *candidates*.
    """

    is_positive: bool
    fitting: int
    """How many traces of the class fit."""
    fragility: Floats
    """By source: how many single faults would change the verdict of an average trace that fits."""
    is_misfit: Flags
    """For each candidate."""
    marks: Floats
    """By source and candidate: the fragility, times how much likelier such a trace is to come from
    one fault of this source than from a wrong label."""
    beyond_repair: Floats
    """By candidate: how much likelier it is to come from several faults than from a wrong label."""

    @cached_property
    def others(self) -> int:
        """How many traces of the other class fit, each of which might have got a wrong label."""
        return int((~self.is_misfit).sum())

    @cached_property
    def misfits(self) -> int:
        return int(self.is_misfit.sum())


class Suspects:
    """Gathers the evidence of one sample, for many rulebooks that share rules."""

    def __init__(self, sample: Sample, seed: int = 0, *, is_diluted: bool = False) -> None:
        """A sample is *diluted* if many of its negatives are good, as stretches are."""
        self.sample, self._seed, self.is_diluted = sample, seed, is_diluted
        self.is_positive = np.array([label is not False for label in sample.labels], bool)
        self.rejects = cache(ViolationFinder(sample).violated)
        self._rejects_if_flipped = cache(self._flip_each_step)
        self._exceptions = cache(self._count_exceptions)
        self._odds = cache(self._odds_by_step)
        self._columns, self._exists, self._stride = _columns_to_flip(sample, seed)

    def evidence(self, rules: Sequence[Formula]) -> list[Evidence]:
        """Give the evidence of each class. The atoms come in the order of the rules."""
        is_rejected = self.rejected_by(rules)
        fits = is_rejected != self.is_positive
        is_in_doubt = self._in_doubt(rules, is_rejected)
        counts, odds = self._decisive_faults(rules, is_rejected)
        exceptions = np.sum([self._exceptions(rule) for rule in rules], axis=0)
        evidence = []
        for label in True, False:
            own = self.is_positive == label
            candidates = (is_rejected == label) & ~is_in_doubt
            is_misfit, fitting = own[candidates], int((own & fits).sum())
            fragility = counts[:, own & fits].sum(axis=1) / max(fitting, 1)
            marks = _marks_of_one_fault(odds[:, candidates], fragility, is_misfit)
            is_mendable = odds[:, candidates].sum(axis=0) > 0
            beyond_repair = _marks_of_several(is_mendable, exceptions[candidates], is_misfit)
            if self.sample.events:
                beyond_repair = np.ones_like(beyond_repair)
            evidence.append(Evidence(label, fitting, fragility, is_misfit, marks, beyond_repair))
        return evidence

    def rejected_by(self, rules: Iterable[Formula]) -> Flags:
        """Tell for each trace whether it violates any of the rules."""
        none = np.zeros_like(self.is_positive)
        rejected: Flags = np.any([none, *map(self.rejects, rules)], axis=0)
        return rejected

    def _in_doubt(self, rules: Sequence[Formula], is_rejected: Flags) -> Flags:
        """Find the negative traces that pass, but may break a rule where their values were lost."""
        if self.is_diluted or not self.sample.has_unknowns:
            return np.zeros_like(is_rejected)
        surely_holds = self.rejects(~conjunction(rules))
        is_in_doubt: Flags = ~is_rejected & ~surely_holds & ~self.is_positive
        return is_in_doubt

    def _decisive_faults(
        self, rules: Sequence[Formula], is_rejected: Flags
    ) -> tuple[Floats, Floats]:
        """Give by source and trace how many single faults change the verdict, and their odds."""
        if self.sample.events:
            counts = self._fragility_to_events(rules, is_rejected)[None]
            return counts, np.ones_like(counts)
        flips = [self._decisive_flips(rules, one, is_rejected) for one in conjunction(rules).atoms]
        counts, odds = np.array(flips).transpose(1, 0, 2)
        return counts, odds

    def _decisive_flips(
        self, rules: Sequence[Formula], name: str, is_rejected: Flags
    ) -> tuple[Floats, Floats]:
        """Find the cells of one atom whose flip would change their trace's verdict.

        Give for each trace how many there are, and the sum of their odds of being flipped.
        """
        after = self.rejected_by(rule for rule in rules if name not in rule.atoms)
        for rule in (rule for rule in rules if name in rule.atoms):
            after = after | self._rejects_if_flipped(rule, name)
        is_decisive = (after != is_rejected) & self._exists
        counts = is_decisive * self._stride
        return counts.sum(axis=0), (counts * self._odds(name)).sum(axis=0)

    def _flip_each_step(self, rule: Formula, name: str) -> Flags:
        """Tell, by turn and trace, whether a rule is violated once that cell is flipped."""
        finder, cells = ViolationFinder(self.sample), Bits(self.sample).cells(name)
        rows = []
        for columns, exists in zip(self._columns, self._exists, strict=True):
            flipped = cells.copy()
            flipped[columns[exists]] ^= cells[columns[exists]] != UNKNOWN
            rows.append(finder.violated_if(rule, name, flipped))
        return np.array(rows)

    def _count_exceptions(self, rule: Formula) -> Numbers:
        """Count the runs of steps at which `G p` fails in each trace. Another rule fails once."""
        if rule.op is not Op.ALWAYS:
            return self.rejects(rule).astype(np.int64)
        fails = values(rule.args[0], self.sample)[0] == 0
        is_new = fails & ~np.roll(fails, 1)
        is_new[self.sample.starts] = fails[self.sample.starts]
        return np.add.reduceat(is_new, self.sample.starts, dtype=np.int64)

    def _odds_by_step(self, name: str) -> Floats:
        """Give by turn and trace the odds that the atom's cell there is a flipped one."""
        odds: Floats = _odds_of_the_other_value(Bits(self.sample).cells(name), self.sample)
        return odds[self._columns]

    def _fragility_to_events(self, rules: Sequence[Formula], is_rejected: Flags) -> Floats:
        """Estimate for each trace how many single faulty events would change its verdict."""
        finder, copies, share = self._spoilt_copies
        has_turned = finder.violated(conjunction(rules)).reshape(copies, -1) != is_rejected
        fragility: Floats = has_turned.mean(axis=0) / share
        return fragility

    @cached_property
    def _spoilt_copies(self) -> tuple[ViolationFinder, int, float]:
        """Spoil copies of the log. Give their finder, their number and the share of faults."""
        log, rng = self.sample, np.random.default_rng(self._seed)
        copies, share = ceil(_TRACES_SPOILT / len(log)), _FAULTS_PER_TRACE / log.lengths.mean()
        repeated = log.take(np.tile(np.arange(len(log)), copies))
        return ViolationFinder(with_faulty_events(repeated, share, rng)), copies, share


def _columns_to_flip(sample: Sample, seed: int) -> tuple[Numbers, Flags, Floats]:
    """Choose the cells to flip: all those of a short trace, and a random part of a very long one.

    Give by turn and trace the sample's column and whether there is one, and for each trace how many
    of its cells one of those stands for.
    """
    turns = np.arange(min(int(sample.lengths.max()), _MOST_TURNS))[:, None]
    stride = np.maximum(sample.lengths / _MOST_TURNS, 1)
    steps = ((turns + np.random.default_rng(seed).random(len(sample))) * stride).astype(np.int64)
    exists = steps < sample.lengths
    return np.where(exists, sample.starts + steps, 0), exists, stride


def _marks_of_one_fault(odds: Floats, fragility: Floats, is_misfit: Flags) -> Floats:
    """Say by source how much more than usual each candidate looks like one fault.

    The odds know nothing of how the atoms depend on each other, as an answer does on its request.
    So each source is scaled on its own, to an average that equals its fragility.
    """
    is_typical = _typical(is_misfit)
    count, totals = is_typical.sum(), odds[:, is_typical].sum(axis=1)
    # One more trace is counted, so that this is never 0.
    usual_of_all = (totals.sum() + 1) / (count + 1)
    if is_misfit.all():
        # To scale each source by the misfits themselves would hide which one they point to.
        scales = np.full_like(fragility, fragility.sum() / usual_of_all)
    else:
        imagined = _IMAGINED_TRACES * usual_of_all * fragility / max(fragility.sum(), _TINY)
        usual = (totals + imagined) / (count + _IMAGINED_TRACES)
        scales = fragility / np.maximum(usual, _TINY)
    marks: Floats = odds * scales[:, None]
    return marks


def _marks_of_several(is_mendable: Flags, exceptions: Numbers, is_misfit: Flags) -> Floats:
    """Say how much more than usual each candidate looks like several faults."""
    is_typical = _typical(is_misfit)
    kinds = np.clip(exceptions - 2, 0, len(_EXCEPTIONS_OF_SEVERAL_FAULTS) - 1)
    typical_kinds = np.bincount(
        kinds[is_typical & ~is_mendable], minlength=kinds.max(initial=0) + 1
    )
    # One more trace of each kind is counted, so that no kind is impossible.
    usual_shares = (typical_kinds[kinds] + 1) / (is_typical.sum() + 1)
    return np.where(is_mendable, 0, _EXCEPTIONS_OF_SEVERAL_FAULTS[kinds] / usual_shares)


def _typical(is_misfit: Flags) -> Flags:
    """Without another class, only the misfits themselves show what a bad trace looks like."""
    return is_misfit if is_misfit.all() else ~is_misfit


def _odds_of_the_other_value(cells: Cells, sample: Sample) -> Floats:
    """Say how much likelier a clean trace has the other value in each cell, given its neighbours.

    Of an atom that mostly keeps its value, a lone 1 among 0s is the likeliest cell to be wrong.
    """
    values = (cells == 1).astype(np.int64)
    has_next = (cells != UNKNOWN) & (np.roll(cells, -1) != UNKNOWN)
    has_next[sample.starts + sample.lengths - 1] = False
    following, preceding = np.roll(values, -1), np.roll(values, 1)
    pairs = np.bincount((2 * values + following)[has_next], minlength=4).reshape(2, 2) + 1.0
    totals = pairs.sum(axis=1)
    chances = pairs / totals[:, None]
    after_its_predecessor = chances[preceding, 1 - values] / chances[preceding, values]
    before_its_successor = chances[1 - values, following] / chances[values, following]
    odds: Floats = np.where(
        np.roll(has_next, 1), after_its_predecessor, totals[1 - values] / totals[values]
    ) * np.where(has_next, before_its_successor, 1)
    return odds
