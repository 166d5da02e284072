"""The specs that are still in the running, and the trace that tells most about them.

A spec's *score* is its description length: its price, and a fixed amount for each label that it
gets wrong. The *leader* has the lowest. So one careless answer does not rule out the true spec: it
is cheaper to doubt the answer than to patch the spec, and later answers refute the patches.

Each round adds the neighbours of the best specs, keeps one of each set that agrees on some thousand
probes, and drops the worst. Every spec then votes on every probe, with a weight that falls with its
score, and the question is the probe on which the vote is closest.
"""

from collections.abc import Callable, Collection, Iterable
from math import inf

import numpy as np

from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.variants import variants
from ltlkit.problem.cost import NATS_PER_OPERATOR
from ltlkit.semantics.algebra import apply
from ltlkit.semantics.bits import Bits, Flags
from ltlkit.session.questions.neighbours import Neighbours, patterns, small_formulas
from ltlkit.session.questions.probes import probes
from ltlkit.traces.sample import Sample

NATS_PER_MISFIT = 16.0
"""About the price of a patch that singles out one trace."""

# These were chosen on the `dev` part of benchmarks/questions.py.
_NATS_PER_NEGATION = 0.7
_NATS_PER_REPEATED_NODE = 1.8
_NATS_PER_ATOM = 2.0
_TEMPERATURE = 2.5
"""Above 1, dearer specs count for more than their price says, as they stand for many unseen."""
_NATS_PER_MISFIT_TO_EXPLORE = 4.0
"""A spec that nearly fits may be one change from a good one, so the search is more lenient."""
_PROBES = 3000
_KEPT = 1500
_EXPLORED_PER_ROUND = 4
_BUILT_PER_SPEC = 500
_PIECES = 200

_ATOMS_PER_ROUND = 6
_STEPS_TO_SCREEN_ON = 1200
_MOST_OWN_TRACES = 2000
_LARGEST_TO_VARY = 150
_OWN_TRACE_SHARE = 0.5
"""One of the sample's traces is asked about if it tells at least this share of what a probe does."""
_DISCOUNT_PER_STEP = 0.01
_BYTES_OF_VALUES = 100_000_000


class Rivals:
    """Specs over the atoms of `sample`, whose traces show what a plausible one looks like."""

    def __init__(
        self,
        sample: Sample,
        operators: Collection[Op],
        is_allowed: Callable[[Formula], bool],
        seed: int,
    ) -> None:
        self._sample, self._operators, self._is_allowed = sample, operators, is_allowed
        self._rng = np.random.default_rng(seed)
        self._specs: list[Formula] = []
        self._explored: set[Formula] = set()
        self.per_misfit = NATS_PER_MISFIT

    @property
    def leader(self) -> Formula | None:
        return self._specs[0] if self._specs else None

    @property
    def score(self) -> float:
        """The leader's score."""
        return float(self._scores[0]) if self._specs else inf

    def price(self, formula: Formula) -> float:
        """Give the nats that it takes to write a spec down. A part that recurs is cheaper."""
        nats = _NATS_PER_REPEATED_NODE * (formula.tree_size - formula.size)
        for part in formula.subformulas():
            if part.op is Op.NOT and not part.args[0].args:
                nats += _NATS_PER_NEGATION
            else:
                nats += NATS_PER_OPERATOR if part.args else _NATS_PER_ATOM
        return nats

    def revise(self, labelled: Sample, unlabelled: Sample, newcomers: Iterable[Formula]) -> None:
        """Rank the specs by these labels, after a search around the best of them."""
        if len(unlabelled) > _MOST_OWN_TRACES:
            unlabelled = unlabelled.take(self._rng.permutation(len(unlabelled))[:_MOST_OWN_TRACES])
        models = labelled if len(labelled) > len(unlabelled) else self._sample
        self._choices = unlabelled.followed_by(probes(models, _PROBES, self._rng))
        self._own = len(unlabelled)
        field = _Field(labelled, self._choices, self.price)
        field.enter([*newcomers, *self._specs])
        atoms = self._atoms_in_play(field.best(self.per_misfit, 1))
        pieces = small_formulas(atoms, self._operators)
        known = patterns(atoms, self._operators)
        field.enter(filter(self._is_allowed, [*pieces, *known]))
        if len(labelled) and len(field):
            self._explore(field, labelled, [*pieces, *known])
        self._specs = field.best(self.per_misfit, _KEPT)
        self._scores = np.array([field.score(spec, self.per_misfit) for spec in self._specs])
        self._votes = np.array(list(map(field.votes, self._specs)))

    def _atoms_in_play(self, leaders: list[Formula]) -> list[str]:
        """Pick a few atoms to build pieces from: mostly the leader's, but not only."""
        own = [name for leader in leaders for name in leader.atoms]
        shuffled = [self._sample.atoms[at] for at in self._rng.permutation(len(self._sample.atoms))]
        first = [name for name in shuffled if name in own][: _ATOMS_PER_ROUND - 2]
        return sorted(list(dict.fromkeys([*first, *shuffled]))[:_ATOMS_PER_ROUND])

    def _explore(self, field: "_Field", labelled: Sample, pieces: list[Formula]) -> None:
        """Enter the neighbours of the leader, and of the best specs that have not had a turn."""
        (leader,) = field.best(self.per_misfit, 1)
        # The cheapest pieces are nearly always among those tried, and the dearer ones in turn.
        luck = self._rng.gumbel(size=len(pieces)) * NATS_PER_OPERATOR
        order = np.argsort(np.array(list(map(self.price, pieces))) - luck)[:_PIECES]
        pieces = [*(pieces[at] for at in order), *leader.subformulas()[:_PIECES]]
        neighbours = Neighbours(_screen(labelled), pieces, self._operators, self.price)
        lenient = min(self.per_misfit, _NATS_PER_MISFIT_TO_EXPLORE)
        spec = leader
        for turn in range(_EXPLORED_PER_ROUND):
            self._explored.add(spec)
            found = neighbours.best(spec, _BUILT_PER_SPEC, 2 * lenient, self._rng)
            if spec.tree_size <= _LARGEST_TO_VARY:
                found += variants(spec, (), self._operators)
            field.enter(filter(self._is_allowed, found))
            ranked = field.best(lenient if turn % 2 else self.per_misfit, len(field))
            spec = next((other for other in ranked if other not in self._explored), leader)

    def questions(self) -> Iterable[Sample]:
        """Yield single traces on which some rivals disagree, the most telling first."""
        if not self._specs:
            return
        weights = np.exp((self._scores[0] - self._scores) / _TEMPERATURE).astype(np.float32)
        dissent = weights @ (self._votes != self._votes[0]) / weights.sum()
        worth = np.minimum(dissent, 1 - dissent)
        worth[self._own :] *= _OWN_TRACE_SHARE
        worth[self._own :] *= 1 - _DISCOUNT_PER_STEP * self._choices.lengths[self._own :]
        for at in np.argsort(-worth, kind="stable")[: np.count_nonzero(worth > 0)]:
            yield self._choices.take([at])


def _screen(labelled: Sample) -> Sample:
    """Pick few enough traces to try every change on: the latest answers, and both classes."""
    labels = np.array(labelled.labels[::-1], bool)
    turn = np.where(labels, labels.cumsum(), (~labels).cumsum())
    order = len(labelled) - 1 - np.argsort(turn, kind="stable")
    fitting = order[labelled.lengths[order].cumsum() <= _STEPS_TO_SCREEN_ON]
    return labelled.take(fitting if len(fitting) else [int(labelled.lengths.argmin())])


class _Field:
    """The specs of one round. Of those that agree on every trace, it keeps the cheapest."""

    def __init__(
        self, labelled: Sample, choices: Sample, price: Callable[[Formula], float]
    ) -> None:
        traces = labelled.followed_by(choices)
        self._bits, self._price = Bits(traces), price
        self._labels = np.array(labelled.labels, bool)
        self._most_values = 8 * _BYTES_OF_VALUES // traces.cells.shape[1]
        self._values: dict[Formula, int] = {}
        self._seen: set[Formula] = set()
        self._by_verdicts: dict[bytes, Formula] = {}
        self._facts: dict[Formula, tuple[float, int, Flags]] = {}
        """For each spec kept, its price, its number of misfits and its votes."""

    def __len__(self) -> int:
        return len(self._facts)

    def enter(self, specs: Iterable[Formula]) -> None:
        for spec in specs:
            if spec in self._seen:
                continue
            self._seen.add(spec)
            verdicts = self._bits.at_first_steps(self._value(spec))
            key = np.packbits(verdicts).tobytes()
            twin = self._by_verdicts.get(key)
            if twin and twin.tree_size < spec.tree_size - 1:
                continue
            price = self._price(spec)
            if twin:
                if self._facts[twin][0] <= price:
                    continue
                del self._facts[twin]
            self._by_verdicts[key], count = spec, len(self._labels)
            misfits = int(np.count_nonzero(verdicts[:count] != self._labels))
            self._facts[spec] = price, misfits, verdicts[count:].copy()

    def _value(self, spec: Formula) -> int:
        """Evaluate a spec. Most of its parts are those of a spec that was evaluated before."""
        values, stack = self._values, [spec]
        if len(values) > self._most_values:
            values.clear()
        while stack:
            part = stack[-1]
            if missing := [arg for arg in part.args if arg not in values]:
                stack += missing
            elif stack.pop().op is Op.ATOM:
                values[part] = self._bits.atom(part.name)
            else:
                operands = [values[arg] for arg in part.args]
                values[part] = apply(part.op, operands, self._bits, part.bound)
        return values[spec]

    def score(self, spec: Formula, per_misfit: float) -> float:
        price, misfits, _ = self._facts[spec]
        return price + per_misfit * misfits

    def best(self, per_misfit: float, count: int) -> list[Formula]:
        return sorted(self._facts, key=lambda spec: self.score(spec, per_misfit))[:count]

    def votes(self, spec: Formula) -> Flags:
        return self._facts[spec][2]
