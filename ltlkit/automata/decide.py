"""Satisfiability for traces of every length, with a shortest witness.

A breadth-first search runs forwards through the automaton until a trace may end, or until nothing
new is reached. A pass backwards then picks a letter for each step. `automaton.py` defines the
terms letter, condition and obligation.

`Finder` does this for any formula. It lowers bounds and the past (`lowering.py`), and searches
again with new facts about the comparisons until numbers fit the trace (`numbers.py`). For
infinite traces it uses the search of `cycles.py` instead.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, Self

from ltlkit.automata.arithmetic import Values, interval_facts
from ltlkit.automata.automaton import MAX_NODES, Automaton, Bdd, memory_limit
from ltlkit.automata.cycles import CycleSearch, Lasso, shortened
from ltlkit.automata.lowering import MAX_UNROLLED, bounds_in, lower
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import PAST, Formula, Op, conjunction
from ltlkit.runtime.errors import InputError, LimitError

if TYPE_CHECKING:
    from ltlkit.automata.numbers import Solver


class Witness(tuple[tuple[str, ...], ...]):
    """A trace: for each step, the atoms that are true."""

    values: Values = MappingProxyType({})
    """For each column that is compared, its number or text at each step."""
    loop: int | None = None
    """For an infinite trace, the step that comes after the last one."""

    @classmethod
    def of(
        cls, steps: Iterable[Iterable[str]], values: Values | None = None, loop: int | None = None
    ) -> Self:
        witness = cls(tuple(sorted(step)) for step in steps)
        witness.values, witness.loop = dict(values or {}), loop
        return witness


class Limits(NamedTuple):
    """How much a `Finder` may do before it raises LimitError."""

    nodes: int = MAX_NODES
    steps: int | None = None
    unrolled: int = MAX_UNROLLED
    rounds: int = 2000
    """Searches that end in a trace which no numbers fit."""
    rounds_with_diff: int = 40
    """With `diff` there may be no end of new facts, and each is longer than the last."""


_QUICK = Limits(nodes=200_000, steps=500, unrolled=200, rounds=20, rounds_with_diff=10)
"""The limits of `same`. It is called for many pairs, so it must be quick."""
_SHORT_TRACE = 32
"""Traces of up to this many steps are tried first, since on them a wider bound costs nothing."""
_NODES_PER_STEP = 20
"""BDD nodes by which the set of visited states may grow at each step, beyond the newest states."""


def search(
    automaton: Automaton, condition: Bdd, each_step: Bdd, max_steps: int | None = None
) -> list[Bdd] | None:
    """Search breadth first for the shortest traces whose first step meets the condition.

    All their steps meet `each_step` too.
    Return the condition on each of their steps, or None if there is no such trace of any length.
    Raise LimitError if `max_steps` steps do not settle it.
    """
    layers: list[Bdd] = []
    seen = automaton.false
    while len(layers) != max_steps:
        layers.append(condition := condition & each_step)
        obligation = automaton.for_some_letter(condition)
        if automaton.may_end(obligation):
            return layers
        if not (obligation & ~seen).satisfiable():
            return None
        seen |= obligation
        # The union of all visited states can be exponentially larger than its parts, so it is
        # dropped when it gets too large. States may then be visited twice, but the search still
        # ends: the size allowed grows with each step, until the union is never dropped again.
        if seen.node_count() > len(layers) * (_NODES_PER_STEP + obligation.node_count()):
            seen = obligation
        condition = automaton.unfold(obligation)
    raise LimitError(f"there is no witness of up to {max_steps} steps")


def shortest(
    automaton: Automaton, condition: Bdd, each_step: Bdd, max_steps: int | None = None
) -> Witness | None:
    """Find a shortest trace whose first step meets the condition, or None if there is none.

    Letters are chosen from the last step to the first, and an atom is true only where it has to be.
    """
    layers = search(automaton, condition, each_step, max_steps)
    if layers is None:
        return None
    return Witness.of(step.letter for step in automaton.steps_to(automaton.end, layers))


class Finder:
    """Finds a shortest trace for each of some goals, which share an automaton and its facts.

    With `infinite`, it finds a lasso, which is short but need not be a shortest one.
    """

    def __init__(
        self, *goals: Formula, limits: Limits | None = None, infinite: bool = False
    ) -> None:
        self._goals, self._limits, self._infinite = goals, limits or Limits(), infinite
        together = conjunction(goals)
        # Formulas are compared by the thousand, so they are walked only once here.
        parts = together.subformulas()
        self._atoms = tuple(part.name for part in parts if part.op is Op.ATOM)
        self._comparisons = tuple(name for name in self._atoms if isinstance(name, Comparison))
        self._bounds = [part.bound for part in parts if part.bound]
        if infinite:
            refuse_diff(self._comparisons)
        self._facts = interval_facts(self._comparisons)
        self._automata: dict[int | None, Automaton] = {}
        """By the longest trace for which each is right. They know the facts found so far."""

    def witness(self, goal: Formula) -> Witness | None:
        """Find a shortest trace that satisfies one of the goals, with its numbers."""
        found = self._possible_trace(goal)
        if found and self._comparisons:
            return Witness.of(found, self._solver.values(found), found.loop)
        return found

    def is_satisfiable(self, goal: Formula) -> bool:
        if self._infinite and not self._comparisons:
            return CycleSearch(*self._start(goal, None), self._limits.steps).has_trace
        if self._comparisons or self._has_wide_bound():
            return self._possible_trace(goal) is not None
        return search(*self._start(goal, None), self._limits.steps) is not None

    def _possible_trace(self, goal: Formula) -> Witness | None:
        """Search until there is no trace, or one that real numbers can produce."""
        has_diff = any(test.looks_back for test in self._comparisons)
        rounds = self._limits.rounds_with_diff if has_diff else self._limits.rounds
        for _ in range(rounds):
            found = self._lasso(goal) if self._infinite else self._trace(goal)
            if not (found and self._comparisons and (facts := self._solver.new_facts(found))):
                return found
            self._facts += facts
            self._automata.clear()
        hint = "; `diff` can relate any number of steps" if has_diff else ""
        raise LimitError(f"no numbers fit the first {rounds} traces that were tried{hint}")

    def _trace(self, goal: Formula) -> Witness | None:
        """Find a shortest trace that satisfies a goal and the facts, and leave out its memories."""
        found = None
        if self._has_wide_bound():
            with suppress(LimitError):
                found = shortest(*self._start(goal, _SHORT_TRACE), _SHORT_TRACE)
        found = found or shortest(*self._start(goal, None), self._limits.steps)
        atoms = set(self._atoms)
        return found and Witness.of(atoms.intersection(step) for step in found)

    def _has_wide_bound(self) -> bool:
        return any((b.high or b.low) > _SHORT_TRACE for b in self._bounds + bounds_in(self._facts))

    def _lasso(self, goal: Formula) -> Witness | None:
        """Find a lasso that satisfies a goal and the facts, and leave out its memories."""
        found = CycleSearch(*self._start(goal, None), self._limits.steps).lasso()
        if found is None:
            return None
        shown = Lasso(list(map(set(self._atoms).intersection, found.letters)), found.loop)
        # The facts speak of single steps, so they hold whichever steps are dropped.
        letters, loop = shortened(shown, goal)
        return Witness.of(letters, loop=loop)

    def _start(self, goal: Formula, longest: int | None) -> tuple[Automaton, Bdd, Bdd]:
        """Return the automaton, and a goal's conditions on the first step and on each step."""
        if longest not in self._automata:
            formulas = [*self._goals, conjunction(self._facts)]
            lowered = lower(formulas, longest, self._limits.unrolled)
            self._automata[longest] = Automaton(
                *lowered.formulas, lowered.first_step, lowered.each_step, nodes=self._limits.nodes
            )
        automaton = self._automata[longest]
        *goals, facts, first_step, each_step = automaton.conditions
        return automaton, goals[self._goals.index(goal)] & facts & first_step, each_step

    @cached_property
    def _solver(self) -> "Solver":
        # Imported late, because z3 is slow to load and only comparisons need it.
        from ltlkit.automata.numbers import Solver

        return Solver(self._atoms)


def refuse_diff(comparisons: Iterable[Comparison]) -> None:
    """Refuse `diff` on infinite traces: `G(diff(x) > 0)` could hold, but on no lasso."""
    for test in comparisons:
        if test.looks_back:
            raise InputError(
                f"`{test}`: diff is not supported on infinite traces; "
                "write a plain atom in its place, or reason about finite traces"
            )


def same(
    left: Formula, right: Formula, *, at_every_step: bool = False, infinite: bool = False
) -> bool | None:
    """Tell whether two formulas are equivalent; return None if a quick search cannot tell.

    To stand for each other inside a formula, they must agree `at_every_step`. That is more to ask
    only if they look back: `Y a` is equivalent to `false`, but `F Y a` is not to `F false`.
    """
    if left is right:
        return True
    differ = Op.XOR(left, right)
    if at_every_step and _looks_back(differ):
        differ = Op.EVENTUALLY(differ)
    with suppress(LimitError, InputError), memory_limit():
        return not Finder(differ, limits=_QUICK, infinite=infinite).is_satisfiable(differ)
    return None


def _looks_back(formula: Formula) -> bool:
    has_past = any(part.op in PAST for part in formula.subformulas())
    return has_past or any(test.looks_back for test in formula.comparisons)
