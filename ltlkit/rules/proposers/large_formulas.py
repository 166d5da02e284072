"""Proposes what the growers of `search` find, such as long sequences and nested untils.

Under noise these cannot be left to `search`, which would go on to memorise the labels.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.front import ParetoFront
from ltlkit.engine.growers.grower import Grower
from ltlkit.logic.formula import Formula
from ltlkit.logic.templates import split_into_rules
from ltlkit.problem.problem import Problem
from ltlkit.rules.proposer import Proposer, Standing

_MOST_TRACES = 512
"""The growers see a part of a larger sample. The pool judges their formulas on all of it."""
_LOSS = Fraction(1, 20)
"""With none, one wrong label would put the true sequence out of the growers' beam."""


class LargeFormulas(Proposer):
    """Grows formulas for the whole sample, once, if the first round explains under half."""

    rounds = 0

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._has_run = False

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        has_atoms_and_labels = bool(problem.sample.atoms) and not problem.wanted.all()
        return problem.noisy and has_atoms_and_labels and super().suits(problem)

    def new_rules(self, standing: Standing) -> Iterator[Formula]:
        if self._has_run or standing.round == 0 or standing.misfit < standing.gain:
            return
        self._has_run = True
        sample = self.problem.sample
        part = replace(sample[:: len(sample) // _MOST_TRACES + 1], measures=None)
        posed = replace(self.problem, sample=part, max_loss=_LOSS)
        front = ParetoFront(posed, costs_are_exact=True)
        for formula in Grower(Enumerator(posed), front).explore(0):
            yield from split_into_rules(formula)
