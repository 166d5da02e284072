"""The plan of the search: rounds of growing effort, which end when another is unlikely to pay.

Effort is in the engine's units of work; a core does about 150 million a second.
"""

from collections.abc import Iterator
from itertools import count

from ltlkit.errors import NoFormula
from ltlkit.learners.search.connectives import can_join
from ltlkit.learners.search.cover import Cover
from ltlkit.learners.search.engine import Engine
from ltlkit.learners.search.exhaustive import Exhaustive
from ltlkit.learners.search.layout import Layout
from ltlkit.learners.search.local import Breadth, LocalSearch
from ltlkit.learners.search.prover import Prover
from ltlkit.learners.search.records import Records
from ltlkit.learners.search.store import Store
from ltlkit.learning.learner import Candidate
from ltlkit.learning.obstacles import obstacle
from ltlkit.learning.problem import Problem
from ltlkit.logic.formula import Formula

WORK_PER_SECOND = 150_000_000
_FIRST_EFFORT = 4_000_000
_GROWTH = 4
_WORTH_A_PROOF = 60_000_000
_USUAL_WORDS = 128
# What a missed positive and a missed negative cost. A beam that is strict with one class holds the
# formulas that are only too weak, or only too strong, and so are on the way to a chain or a cover.
_LEANINGS = ((1, 1), (8, 1), (1, 8))


class Strategy:
    def __init__(self, problem: Problem, patience: int) -> None:
        self._problem, self._patience = problem, patience
        layout = Layout(problem, probing=128 * (problem.top > 1))
        self._engine = Engine(problem, layout)
        self._records = Records(problem, exact=layout.exact)
        self._prover = Prover(Store(problem, self._engine), self._records)
        self._is_hopeless = obstacle(problem) is not None
        self._covers: list[Formula] = []

    def run(self) -> Iterator[Candidate]:
        records, idle = self._records, 0
        scale = max(self._engine.words / _USUAL_WORDS, 1)
        for round in count():
            effort = int(_FIRST_EFFORT * _GROWTH**round * scale)
            if (yield from self._prove(effort // 2)):
                return
            standing = records.standing
            yield from self._compose(round, effort)
            idle = idle + 1 if records.standing == standing else 0
            print(
                round,
                self._engine.work,
                records.standing,
                self._prover.size,
                file=__import__("sys").stderr,
            ) if __import__("os").environ.get("V") else 0
            if self._is_hopeless and round == 1:
                return
            if idle >= self._patience + (0 if records.best else 3):
                break
        yield from self._prove(0)

    def _prove(self, effort: int) -> Iterator[Candidate]:
        """Try further sizes while they are cheap or an end is in reach; True if all is settled."""
        problem, prover, records = self._problem, self._prover, self._records
        while not self._is_hopeless:
            best, is_last = records.best, prover.size > (problem.max_size or prover.size)
            if (
                best
                and problem.top == 1
                and prover.size == best.tree_size
                and not records.front[best]
            ):
                yield Candidate(best, minimal=True)
                return True
            if is_last or (prover.store.is_complete() and prover.size > prover.store.depth):
                if prover.answers:
                    return True
                yield from self._compose(0, _FIRST_EFFORT)
                scope = f"of tree size {problem.max_size} or less" if is_last else "of any size"
                raise NoFormula(f"proved: no formula {scope} fits")
            if not self._is_in_reach(effort):
                break
            if not prover.answers:
                problem.trying(prover.size)
            yield from prover.advance()
            if len(prover.answers) == problem.top:
                return True
        if not prover.answers:
            problem.trying(prover.size)
        return False

    def _is_in_reach(self, effort: int) -> bool:
        problem, prover, best = self._problem, self._prover, self._records.best
        if prover.cost_through(prover.size) <= effort:
            return True
        if prover.answers:
            return prover.cost_through(prover.size) <= 30 * _WORTH_A_PROOF
        if best:
            last = best.tree_size - (problem.top == 1 and not self._records.front[best])
            return prover.cost_through(last) <= _WORTH_A_PROOF * _GROWTH ** (self._patience - 1)
        # A size limit asks for a yes or a no, which is worth all the time that there is.
        affordable = 0 if effort else problem.timeout * WORK_PER_SECOND
        return prover.cost_through(problem.max_size or 99) <= affordable

    def _compose(self, round: int, effort: int) -> Iterator[Candidate]:
        store, records, engine = self._prover.store, self._records, self._engine
        Exhaustive(store).prepare(7, effort // 4)
        breadth = Breadth(2 << round, 200 * 3**round, min(store.depth + 1, 7))
        for leaning in _LEANINGS:
            yield from self._improve(leaning, breadth, effort)
        if not (records.best or self._covers) and can_join(self._problem.operators):
            self._covers = self._cover(100 * effort)
            yield from self._improve((1, 1), breadth, effort)

    def _improve(
        self, leaning: tuple[int, int], breadth: Breadth, effort: int
    ) -> Iterator[Candidate]:
        store, records, engine = self._prover.store, self._records, self._engine
        search = LocalSearch(store, records, store.objective(*leaning, complete=True), breadth)
        search.seed([*records.front, *self._covers])
        stop = engine.work + effort
        while engine.work < stop and search.step():
            pass
        yield from records.news()

    def _cover(self, effort: int) -> list[Formula]:
        problem, store = self._problem, self._prover.store
        if not problem.judge.certain:
            store = Store(problem, Engine(problem, Layout(problem, plain=True)))
            Exhaustive(store).prepare(7, 0)
        cover = Cover(store, list(self._records.front))
        return [formula for label in (True, False) for formula in cover.formulas(label, effort)]
