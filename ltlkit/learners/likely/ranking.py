"""The most probable formulas so far."""

from bisect import insort
from collections.abc import Iterable, Iterator

import numpy as np

from ltlkit.learners.likely.model import Model
from ltlkit.learning.learner import Candidate
from ltlkit.learning.problem import Problem
from ltlkit.logic.formula import Formula
from ltlkit.traces.bits import Bits
from ltlkit.traces.probes import probes


class Ranking:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.model = Model(problem)
        self._probes = Bits(probes(problem.sample.atoms, 1024, longest=12))
        self._sizes: dict[bytes, int] = {}
        self.best: list[tuple[float, Formula]] = []
        self._reported: set[Formula] = set()

    @property
    def cutoff(self) -> float:
        """A formula has to score below this to be of interest."""
        return self.best[-1][0] if len(self.best) == self._problem.top else float("inf")

    def is_new(self, formula: Formula) -> bool:
        """Whether no formula as small has behaved like it, on the sample and on random traces."""
        behaviour = self._behaviour(formula)
        if self._sizes.get(behaviour, formula.tree_size + 1) <= formula.tree_size:
            return False
        self._sizes[behaviour] = formula.tree_size
        return True

    def enter(self, formulas: Iterable[Formula]) -> None:
        problem = self._problem
        for formula in formulas:
            score = self.model.score(formula, self.cutoff)
            if score < self.cutoff and (problem.max_loss == 1 or problem.cost(formula) <= problem.budget):
                behaviour = self._behaviour(formula)
                self.best = [pair for pair in self.best if self._behaviour(pair[1]) != behaviour]
                insort(self.best, (score, formula), key=lambda pair: pair[0])
                del self.best[problem.top :]

    def news(self) -> Iterator[Candidate]:
        for score, formula in self.best:
            if formula not in self._reported:
                self._reported.add(formula)
                yield Candidate(formula, score=score)

    def _behaviour(self, formula: Formula) -> bytes:
        verdicts = (bits.verdicts(formula) for bits in (self._probes, self._problem.judge.bits))
        return b"".join(np.packbits(flags).tobytes() for flags in verdicts)
