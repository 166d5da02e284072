"""The driver as one method among several, for the learners that seek a single formula."""

from collections.abc import Iterator
from dataclasses import replace

from ltlkit.engine.growers.connectives import join, with_atoms
from ltlkit.logic.formula import Formula, Op
from ltlkit.problem.problem import Problem
from ltlkit.rules.driver import Rulebook
from ltlkit.rules.plan import driver_for

_TRIAL_ROUNDS = 3
"""After so many rounds, a sample that does not look like one of rules gets no more."""


class Scout:
    """Looks for a rulebook, but only for as long as the sample looks like one of rules."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # The joined formula is smaller than the plain conjunction, so the learner sees to its size.
        self.driver = driver_for(replace(problem, max_size=None))

    @property
    def explains_labels(self) -> bool:
        """Tell whether several rules are found that clearly say more than they cost."""
        standing = self.driver.standing
        return len(standing.chosen) > 1 and standing.gain > self.driver.settings.worth_going_on

    def run_while_promising(self) -> Iterator[Rulebook]:
        """Run one more round, and the rest only if they then explain the labels."""
        standing = self.driver.standing
        if standing.round == 0 or (standing.chosen and standing.round < _TRIAL_ROUNDS):
            yield from self.driver.run_round()
        if self.explains_labels:
            yield from self.driver.run()

    def as_one_formula(self, rulebook: Rulebook) -> Formula:
        """Join the rules as compactly as the problem's operators allow, with its required atoms."""
        formula = join(Op.AND, rulebook.rules, self._problem.operators)
        return with_atoms(formula, self._problem.require, self._problem.operators)
