"""The interface between the driver and the sources of its rules.

A proposer is shown where the search stands, and offers rules. It need not price them, check them
or choose among them. This one offers that each atom holds at the last step:

    class Endings(Proposer):
        def new_rules(self, standing: Standing) -> Iterable[Formula]:
            return (Op.EVENTUALLY(Op.ALWAYS(atom(name))) for name in self.problem.sample.atoms)

To be used, it needs one line in `PROPOSERS`, in plan.py.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ltlkit.logic.formula import Formula
from ltlkit.problem.problem import Problem
from ltlkit.rules.objective import Goal, Objective
from ltlkit.rules.pool import family_of
from ltlkit.rules.selection import Selector
from ltlkit.semantics.bits import Flags

_MOST_RANKED = 300
"""How many of the pool's best rules are looked at, to find the best of each family."""


@dataclass(frozen=True)
class Standing:
    """Where a search stands: some rules of the pool are chosen, and one more is wanted."""

    objective: Objective
    selector: Selector
    chosen: tuple[int, ...] = ()
    """The rules, by their numbers in the pool."""
    round: int = 0
    """It counts from 0. Each round may take several times the work of the one before."""
    has_paid: bool = True
    """Whether the round before this one gained enough to be worth its work."""

    @property
    def rules(self) -> list[Formula]:
        return [self.selector.pool.rules[rule] for rule in self.chosen]

    @cached_property
    def rejected(self) -> Flags:
        """For each trace of the objective, whether the rules reject it."""
        pool = self.selector.pool
        return pool.as_flags(pool.rejected_by(self.chosen))

    @cached_property
    def goal(self) -> Goal:
        return self.objective.goal(self.rejected)

    @cached_property
    def lost_and_caught(self) -> tuple[float, float]:
        """The weights of the positive and of the negative traces that the rules reject."""
        pool = self.selector.pool
        lost, caught = pool.weigh(pool.rejected_by(self.chosen))
        return float(lost), float(caught)

    @property
    def is_perfect(self) -> bool:
        """Whether the rules reject all negative traces and no positive one."""
        return bool((self.rejected != self.objective.is_positive).all())

    @property
    def score(self) -> float:
        """In nats: the prices of the rules, and their misfit. Less is better."""
        return self.selector.score(self.chosen)

    @property
    def misfit(self) -> float:
        return float(self.goal.misfit_with(self.rejected))

    @property
    def gain(self) -> float:
        """The nats that the rules save, after their prices."""
        return self.selector.score([]) - self.score

    def with_chosen(self, chosen: Iterable[int]) -> "Standing":
        return replace(self, chosen=tuple(chosen))

    def without(self, rule: int) -> "Standing":
        return self.with_chosen(other for other in self.chosen if other != rule)

    def contenders(self) -> list[int]:
        """Rank the rules that could be added. Of those that differ only in numbers, keep one."""
        best: dict[object, int] = {}
        for rule in self.selector.best_additions(self.chosen, _MOST_RANKED):
            best.setdefault(family_of(self.selector.pool.rules[rule]), rule)
        return list(best.values())

    def formula(self, rule: int) -> Formula:
        """Look up a rule of the pool by its number."""
        return self.selector.pool.rules[rule]


class Proposer(ABC):
    """A source of rules for one search."""

    rounds = 1
    """For how many rounds it has something new to offer."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        """Tell whether it is of use for a problem. By default, if rules may have any shape."""
        return not (problem.template or problem.declare)

    @abstractmethod
    def new_rules(self, standing: Standing) -> Iterable[Formula]:
        """Offer rules that may do well beside the chosen ones."""

    def neighbours(self, rule: int, standing: Standing) -> Iterable[Formula]:
        """Offer changes to a promising rule, which is to stand beside the chosen ones."""
        return ()

    def replacements(self, rules: Sequence[int], standing: Standing) -> Iterable[Formula]:
        """Offer rules that could take the place of these, if any, beside the chosen ones."""
        return ()

    def wants_round(self, standing: Standing) -> bool:
        """Tell whether the round that is about to start would be worth its work."""
        return standing.round < self.rounds and not standing.is_perfect
