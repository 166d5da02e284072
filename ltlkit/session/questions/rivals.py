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
from ltlkit.session.questions.field import Field, price
from ltlkit.session.questions.neighbours import Neighbours, patterns, small_formulas
from ltlkit.session.questions.probes import probes
from ltlkit.traces.sample import Sample

NATS_PER_MISFIT = 16.0
"""About the price of a patch that singles out one trace."""

# These were chosen on the `dev` part of benchmarks/questions.py.
_TEMPERATURE = 3.0
"""Above 1, dearer specs count for more than their price says, as they stand for many unseen."""
_NATS_PER_MISFIT_TO_EXPLORE = 4.0
"""A spec that nearly fits may be one change from a good one, so the search is more lenient."""
_PROBES = 3000
_KEPT = 1500
_EXPLORED_PER_ROUND = 3
_BUILT_PER_SPEC = 400
_PIECES = 200

_ATOMS_PER_ROUND = 6
_STEPS_TO_SCREEN_ON = 1200
_MOST_OWN_TRACES = 2000
_LARGEST_TO_VARY = 150
_OWN_TRACE_SHARE = 0.5
"""One of the sample's traces is preferred if it tells this share of what a probe does."""
_DISCOUNT_PER_STEP = 0.01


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

    def revise(self, labelled: Sample, unlabelled: Sample, newcomers: Iterable[Formula]) -> None:
        """Rank the specs by these labels, after a search around the best of them."""
        if len(unlabelled) > _MOST_OWN_TRACES:
            unlabelled = unlabelled.take(self._rng.permutation(len(unlabelled))[:_MOST_OWN_TRACES])
        models = labelled if len(labelled) > len(unlabelled) else self._sample
        self._choices = unlabelled.followed_by(probes(models, _PROBES, self._rng))
        self._own = len(unlabelled)
        field = Field(labelled, self._choices)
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

    def _explore(self, field: Field, labelled: Sample, pieces: list[Formula]) -> None:
        """Enter the neighbours of the leader, and of the best specs that have not had a turn."""
        (leader,) = field.best(self.per_misfit, 1)
        # The cheapest pieces are nearly always among those tried, and the dearer ones in turn.
        luck = self._rng.gumbel(size=len(pieces)) * NATS_PER_OPERATOR
        order = np.argsort(np.array(list(map(price, pieces))) - luck)[:_PIECES]
        pieces = [*(pieces[at] for at in order), *leader.subformulas()[:_PIECES]]
        neighbours = Neighbours(_screen(labelled), pieces, self._operators, price)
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
