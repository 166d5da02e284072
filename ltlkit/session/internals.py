"""Tells a design's inputs from its internal signals, which a dump does not.

With `--outputs`, every other signal would be taken for an input. The simplest rule about a grant is
then `G(next_grant -> X grant)`, which holds however wrong `next_grant` is. So a signal is left out
if a few others *determine* it: whenever they have the same values, so has it.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ltlkit.engine.layout import Numbers
from ltlkit.problem.cost import Floats
from ltlkit.problem.problem import Problem
from ltlkit.rules.long_runs.resets import in_reset
from ltlkit.runtime.errors import listing
from ltlkit.traces.long_runs import MOST_NAMED_VALUES

log = logging.getLogger("ltlkit")

Cause = tuple[str, int]
"""A signal, and how many steps ago it is read: 0 or 1."""

_STEPS = 10_000
_MOST_CAUSES, _RIVALS = 7, 30
"""After the first cause is chosen, only so many of its rivals are tried as further ones."""
_NATS_PER_ROW = 2.0
"""The price of each combination of values, without which any two buses would explain all."""
_LEAST_STEPS_PER_ROW = 8
_SHARE_COPIED = 0.9
"""A bus is internal if this share of its new values were just on another, or one off its own."""


def without_internal_signals(problem: Problem) -> Problem:
    """Leave out the signals of a waveform that are neither `--outputs` nor inputs."""
    sample = problem.sample
    if not (sample.is_waveform and problem.outputs):
        return problem
    values = {name: sample.row(name).astype(float) for name in sample.atoms}
    if sample.measures:
        values |= {name: sample.measures.numbers(name) for name in problem.discrete}
    is_reset = in_reset(sample)
    steps = np.flatnonzero(~is_reset & ~np.roll(is_reset, 1) & (sample.step_numbers() > 0))
    kept = {*problem.outputs, *sample.derived, *(sample.reset.inputs if sample.reset else ())}
    internal = _Signals(values, steps[:_STEPS]).internal(problem.outputs, kept)
    if not internal:
        return problem
    log.info(
        f"leaving out {listing(internal)}, which other signals determine; "
        "--outputs takes internal signals too"
    )
    return replace(
        problem,
        sample=sample.with_atoms([name for name in sample.atoms if name not in internal]),
        discrete=tuple(name for name in problem.discrete if name not in internal),
    )


class _Signals:
    """The values of some signals at some steps, and at the step before each."""

    def __init__(self, values: Mapping[str, Floats], steps: Numbers) -> None:
        self._values = {(name, ago): values[name][steps - ago] for name in values for ago in (0, 1)}
        self._codes = {cause: _numbered(own) for cause, own in self._values.items()}
        self._names = [name for name in values if self._codes[name, 0].any()]

    def internal(self, outputs: tuple[str, ...], kept: set[str]) -> list[str]:
        """List the signals that others determine, but for those to be `kept`."""
        before = [(name, 1) for name in self._names]
        # An output that follows an input at once would seem to determine that input.
        registered = [one for one in self._names if one in outputs and self._causes(one, before)]
        now = [name for name in self._names if name not in outputs] + registered
        follows: dict[str, set[str]] = {}
        """For each internal signal, those of its own step that it is made from, however far off."""
        # A bus comes first, as one that gathers some inputs would seem to determine each.
        # Of two equal signals, the one with the shorter name is likelier to be the port.
        for name in sorted(self._names, key=lambda one: (-self._codes[one, 0].max(), -len(one))):
            if name in kept:
                continue
            free = [(one, 0) for one in now if one != name and name not in follows.get(one, ())]
            if causes := self._sources(name, before + free) or self._causes(name, before + free):
                direct = {one for one, ago in causes if not ago}
                follows[name] = direct.union(*(follows.get(one, ()) for one in direct))
                for made_from in (one for one in follows.values() if name in one):
                    made_from |= follows[name]
        return [name for name in self._names if name in follows]

    def _sources(self, name: str, candidates: list[Cause]) -> list[Cause]:
        """Give the buses that a bus with many values takes nearly all its new ones from."""
        own, before = self._values[name, 0], self._values[name, 1]
        if self._codes[name, 0].max() < MOST_NAMED_VALUES:
            return []
        is_new = (own != before) & (own != 0)
        copies = {one: (own == self._values[one])[is_new] for one in candidates}
        copies[name, 1] = abs(own - before)[is_new] == 1
        sources = [one for one, same in copies.items() if same.mean() > 1 - _SHARE_COPIED]
        is_copied = np.any([copies[one] for one in sources], axis=0)
        return sources if np.mean(is_copied) >= _SHARE_COPIED else []

    def _causes(self, name: str, candidates: list[Cause]) -> list[Cause]:
        """Add the cause that tells most about a signal until nothing is left open, or give none."""
        own = self._codes[name, 0]
        rows, causes = np.zeros(len(own), np.int64), list[Cause]()
        while candidates and len(causes) < _MOST_CAUSES:
            finer = {one: _joined(rows, self._codes[one]) for one in candidates}
            best, *rivals = sorted(finer, key=lambda one: _nats_to_tell(own, finer[one]))
            rows, causes, candidates = finer[best], [*causes, best], rivals[:_RIVALS]
            if rows.max() * _LEAST_STEPS_PER_ROW > len(own):
                break
            if _joined(rows, own).max() == rows.max():
                return causes
        return []


def _numbered(values: Floats | Numbers) -> Numbers:
    """Number the distinct values from 0."""
    numbers: Numbers = np.unique(values, return_inverse=True)[1]
    return numbers


def _joined(first: Numbers, second: Numbers) -> Numbers:
    """Number the distinct pairs from 0."""
    pairs = first * (second.max() + 1) + second
    if pairs.max() > 8 * len(pairs):
        return _numbered(pairs)
    numbers: Numbers = ((np.bincount(pairs) > 0).cumsum() - 1)[pairs]
    return numbers


def _nats_to_tell(values: Numbers, rows: Numbers) -> float:
    """Give the length of a description of the values, for someone who knows the rows."""
    by_row, by_both = np.bincount(rows), np.bincount(_joined(rows, values))
    entropy = by_row @ np.log(by_row) - by_both @ np.log(by_both)
    return float(entropy + _NATS_PER_ROW * len(by_both))
