"""Runs the methods that build large formulas, in rounds of growing effort."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ltlkit.engine.engine import Engine
from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.exhaustive import Exhaustive
from ltlkit.engine.front import ParetoFront
from ltlkit.engine.growers.chains import grow_chains
from ltlkit.engine.growers.conjuncts import peel_rules
from ltlkit.engine.growers.connectives import can_join
from ltlkit.engine.growers.cover import Cover
from ltlkit.engine.growers.local import BeamSettings, LocalSearch
from ltlkit.engine.growers.refills import Refiller
from ltlkit.engine.growers.sequences import find_sequences
from ltlkit.engine.layout import Layout
from ltlkit.engine.store import Store
from ltlkit.logic.formula import Formula, Op

_PART_SIZE = 7
"""The largest tree size that is worth storing as a part for larger formulas."""
_PEEL_ABOVE_SIZE = 20
"""A valid formula within this tree size is too small to be beaten by several rules."""
_SEQUENCES_ABOVE_SIZE = 16
"""The other methods find the patterns that are smaller than this."""
_CHAINS_PER_BEAM_PLACE = 4
"""A chain has few neighbours, so its beam can be this many times as wide as a local search's."""
_FIRST_FILLINGS = 200
_FILLINGS_GROWTH = 3
"""How many stored formulas a hole tries in round 0, and the factor for each further round."""

# The work that each method may take, in multiples of the work for the round.
_STORING_SHARE = 0.25
_SEQUENCE_SHARE = 2
_PEELING_SHARE = 2
_SHRINKING_SHARE = 3
_REFILLING_SHARE = 3
_COVER_SHARE = 100  # It runs once, and is of little use unless it finishes.


class Grower:
    """Looks for large formulas, and offers them to a Pareto front.

    Call `explore` and then `complete` for round 0, 1, 2 and so on. Each yields the formulas that
    are new on the front. A round takes about four times as long as the one before.

    If the problem has templates, the only method is to refill their holes.
    """

    def __init__(self, enumerator: Enumerator, front: ParetoFront) -> None:
        self._enumerator, self._front = enumerator, front
        self._covers: list[Formula] = []
        instances = enumerator.instances
        self._refiller = Refiller(enumerator, instances, front) if instances else None

    def explore(self, round_number: int) -> Iterator[Formula]:
        """Look for new formulas, by local search from the small ones and by growing sequences."""
        store, front = self._enumerator.store, self._front
        work = self._enumerator.work_for_round(round_number)
        width = 2 ** (round_number + 1)
        if self._refiller:
            self._refiller.start_round(width, _fillings(round_number), work)
            yield from self._refiller.improve(_REFILLING_SHARE * work, is_greedy=False)
            return
        self._enumerator.store_up_to(_PART_SIZE, int(work * _STORING_SHARE))
        seed_size = min(store.largest_size + 1, _PART_SIZE)
        settings = BeamSettings(width, _fillings(round_number), seed_size)
        # Each method can skip what is larger than the best so far, so the most general goes first.
        yield from self._search_locally(settings, work, [])
        if front.size_limit > _SEQUENCES_ABOVE_SIZE:
            yield from self._offer(find_sequences(self._enumerator.problem, _SEQUENCE_SHARE * work))
        chains = dict(grow_chains(store, _CHAINS_PER_BEAM_PLACE * width, front.size_limit))
        yield from self._offer(chains.items())
        for label in True, False:
            strict = replace(settings, strict_label=label)
            yield from self._search_locally(strict, work, list(chains))

    def _offer(self, found: Iterable[tuple[Formula, int]]) -> Iterator[Formula]:
        """Offer formulas with their costs to the front, and yield those that are new on it."""
        for formula, cost in found:
            self._front.offer(formula, cost)
        yield from self._front.take_new()

    def complete(self, round_number: int) -> Iterator[Formula]:
        """Reach a valid formula, however large, and shrink it by local search."""
        problem, front = self._enumerator.problem, self._front
        work = self._enumerator.work_for_round(round_number)
        if self._refiller:
            yield from self._refiller.improve(_REFILLING_SHARE * work, is_greedy=True)
            return
        seeds = [*front.costs, *self._covers]
        if can_join(problem.operators):
            if front.size_limit > _PEEL_ABOVE_SIZE and not _is_one_sequence(front.best):
                for label in True, False:
                    seeds += peel_rules(problem, label, _PEELING_SHARE * work)
            if not (front.best or self._covers):
                self._covers = self._cover_each_class(_COVER_SHARE * work)
                seeds += self._covers
        settings = BeamSettings(2**round_number, _fillings(round_number), is_greedy=True)
        yield from self._search_locally(settings, _SHRINKING_SHARE * work, seeds)

    def _search_locally(
        self, settings: BeamSettings, work: int, seeds: list[Formula]
    ) -> Iterator[Formula]:
        """Improve on the seeds until `work` is spent or no move is left. Yield what is new."""
        search = LocalSearch(self._enumerator.store, self._front, settings)
        search.start_from(seeds)
        stop = self._enumerator.work + work
        while self._enumerator.work < stop:
            if not search.step():
                break
        yield from self._front.take_new()

    def _cover_each_class(self, work: int) -> list[Formula]:
        """Return the formulas from a greedy cover of the positives, and one of the negatives."""
        problem, store = self._enumerator.problem, self._enumerator.store
        if not problem.judge.certain:
            # The cover needs one definite verdict for each trace.
            store = Store(problem, Engine(problem, Layout(problem, ignore_uncertainty=True)))
            Exhaustive(store).prepare(_PART_SIZE, 0)
        cover = Cover(store, list(self._front.costs))
        return [*cover.formulas(True, work), *cover.formulas(False, work)]


def _is_one_sequence(formula: Formula | None) -> bool:
    """Tell whether a formula has the shape F(a & ...), which is not made of rules to peel off."""
    return bool(formula and formula.op is Op.EVENTUALLY and formula.args[0].op is Op.AND)


def _fillings(round_number: int) -> int:
    """Return how many stored formulas a local search tries in each hole, in this round."""
    return int(_FIRST_FILLINGS * _FILLINGS_GROWTH**round_number)
