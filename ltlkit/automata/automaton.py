"""The automaton of a formula, as binary decision diagrams (BDDs).

The idea: whether a formula holds at a step depends only on that step's *letter* (the set of atoms
that are true there) and on a few facts about the next step. Each such fact is a *state variable*.
There is one for each `X f` ("f holds at the next step") and one for each `f U g` ("f U g holds at
the next step"); the other temporal operators are defined by these two. After the last step, all
state variables are false. Read backwards, a trace therefore drives a deterministic automaton.

For example, `a U b` needs one state variable, u, and holds at a step if `b | (a & u)`. On the
trace {a}, {a}, {b}:

    step   letter   u   b | (a & u)
    2      {b}      0   1             u is 0 because the trace ends here
    1      {a}      1   1             u is the result of the row above
    0      {a}      1   1             so the trace satisfies `a U b`

To read a trace forwards, we keep track of a set of states. Two kinds of BDD take turns:

- A *condition*, over atoms and state variables, says what this step and the later ones must do.
  Fixing or quantifying its atoms gives an obligation.
- An *obligation*, over state variables alone, says what the later steps must do. `unfold` turns
  it into the condition on the next step, and `may_end` tells whether the trace may stop instead.

In the example, the first condition is `b | (a & u)`. The letter {a} leaves the obligation `u`, so
the trace may not end yet, and `u` unfolds to `b | (a & u)` again. The letter {b} leaves the
obligation `true`, and the trace may end.

`cycles.py` reads infinite traces with the same automaton.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple, cast

from ltlkit.logic.formula import BOOLEAN, Formula, Op, atom, conjunction
from ltlkit.runtime.address_space import free_address_space
from ltlkit.runtime.errors import LimitError
from ltlkit.semantics.algebra import apply

# oxidd is slow to load and most commands build no automaton, so it is imported on first use.
if TYPE_CHECKING:
    from oxidd.bcdd import BCDDFunction, BCDDSubstitution

    Bdd = BCDDFunction
else:
    Bdd = object

State = dict[int, bool]
"""A value for each state variable."""


class Step(NamedTuple):
    """One step of a run: its letter, and the state that the later steps give."""

    letter: list[str]
    after: State


MAX_NODES = 40_000_000
"""About 1.5 GB. Memory is taken only as nodes are made."""
MAX_VARIABLES = 10_000
"""The diagram library recurses once per variable, on the native stack."""
_SMALL_STACK = 32 * 2**20
"""Bytes that are enough for MAX_VARIABLES. Left alone, oxidd reserves 1 GiB for each thread."""
_FREE_BYTES_PER_NODE = 160
"""A node takes about 40 bytes, and one automaton may have a quarter of what is free."""

# The library's cache of operations has 2**bits entries. It grows with the number of variables,
# because setting up a large cache would be most of the work for a small formula.
_MIN_CACHE_BITS = 12
_MAX_CACHE_BITS = 21
_VARIABLES_PER_CACHE_BIT = 4


def load_diagrams() -> None:
    """Import oxidd now. A fork server does so once, where each of its children would have to."""
    import_module("oxidd")


def nodes_that_fit(nodes: int) -> int:
    """Keep oxidd within `ulimit -v`, since it aborts the process if a reservation fails."""
    if (free := free_address_space()) is None:
        return nodes
    if free < 4 * _SMALL_STACK:
        raise LimitError("too little address space is left for an automaton; raise `ulimit -v`")
    os.environ.setdefault("OXIDD_STACK_SIZE", str(_SMALL_STACK))
    return min(nodes, free // _FREE_BYTES_PER_NODE)


@contextmanager
def memory_limit() -> Iterator[None]:
    """Turn a full node table into LimitError. Also works as a decorator."""
    from oxidd.util import DDMemoryError

    try:
        yield
    except DDMemoryError:
        raise LimitError("the automaton outgrew the memory limit") from None


class Automaton:
    """The joint automaton of some formulas; `conditions` has what each asks of a first step.

    The atoms in `leading` come first in the variable order. The others stay beside the state
    variables that read them, which keeps the diagrams small.
    """

    def __init__(
        self, *formulas: Formula, leading: Iterable[str] = (), nodes: int = MAX_NODES
    ) -> None:
        """Build each formula's condition, in a table of at most `nodes` BDD nodes."""
        from oxidd.bcdd import BCDDManager

        order = _variable_order(formulas, leading)
        if len(order) > MAX_VARIABLES:
            raise LimitError(f"the formula has over {MAX_VARIABLES} atoms and temporal operators")
        nodes = nodes_that_fit(nodes)
        cache_bits = min(_MIN_CACHE_BITS + len(order) // _VARIABLES_PER_CACHE_BIT, _MAX_CACHE_BITS)
        self._manager = BCDDManager(nodes, min(1 << cache_bits, nodes), 1)
        self._variables = dict(zip(order, self._manager.add_vars(len(order)), strict=True))
        self.true = self._manager.true()
        self.false = ~self.true
        self.atoms = {part.name: self._variables[part] for part in order if part.op is Op.ATOM}
        """The variable of each atom."""
        self._updates: dict[int, Bdd] = {}
        """For each state variable, the condition on the next step that it stands for."""
        self._goals: dict[int, Bdd] = {}
        """For the state variable of each `U`, the condition that it waits for."""
        self._temporal_results: dict[tuple[Bdd, ...], Bdd] = {}
        """The results of `next` and `until` so far, by the meaning of their operands."""
        self.conditions = [formula.fold(self._condition)[formula] for formula in formulas]

    def _condition(self, part: Formula, args: list[Bdd]) -> Bdd:
        """Return the condition for `part` to hold at a step, given those of its operands."""
        # The variable that `next` or `until` takes, if no earlier one has the same meaning.
        self._free_variable = self._variables.get(part, -1)
        if part.op is Op.ATOM:
            return self.atom(part.name)
        return apply(part.op, args, self, part.bound)

    def atom(self, name: str) -> Bdd:
        """Return the condition that an atom is true at this step."""
        return self._manager.var(self.atoms[name])

    def next(self, value: Bdd) -> Bdd:
        """Return the state variable for "`value` holds at the next step", adding it if new."""
        if value == self.false:
            return value
        if (value,) not in self._temporal_results:
            self._updates[self._free_variable] = value
            self._temporal_results[value,] = self._manager.var(self._free_variable)
        return self._temporal_results[value,]

    def until(self, hold: Bdd, goal: Bdd) -> Bdd:
        """Return the condition `goal | (hold & later)`, where `later` is a state variable."""
        # Keyed by meaning, so that operands which are merely spelt differently share a variable.
        key = (hold | goal, goal)
        if goal in (self.false, hold | goal):
            return goal  # Waiting cannot help: the goal never holds, or `hold` implies it.
        if key not in self._temporal_results:
            later = self._manager.var(self._free_variable)
            condition = goal | (hold & later)
            self._updates[self._free_variable] = condition
            self._goals[self._free_variable] = goal
            self._temporal_results[key] = condition
            # `X(hold U goal)` means the same as `later`, so it needs no variable of its own.
            self._temporal_results.setdefault((condition,), later)
        return self._temporal_results[key]

    @cached_property
    def _substitution(self) -> "BCDDSubstitution":
        return self.true.make_substitution(self._updates.items())

    @cached_property
    def _all_atoms(self) -> Bdd:
        return self._cube(dict.fromkeys(self.atoms.values(), True))

    def _cube(self, values: dict[int, bool]) -> Bdd:
        """Build the conjunction that gives each of these variables its value."""
        cube = self.true
        for variable in sorted(values, reverse=True):
            literal = self._manager.var(variable)
            cube &= literal if values[variable] else ~literal
        return cube

    @cached_property
    def end(self) -> State:
        """The state after the last step."""
        return dict.fromkeys(self._updates, False)

    def may_end(self, obligation: Bdd) -> bool:
        """Tell whether a trace that stops here meets the obligation."""
        return obligation.eval(self.end.items())

    def unfold(self, obligation: Bdd) -> Bdd:
        """Turn an obligation into the condition that it puts on the next step."""
        return obligation.substitute(self._substitution) if self._updates else obligation

    def for_some_letter(self, condition: Bdd) -> Bdd:
        """Return the obligation that a condition leaves if any letter may be chosen."""
        return condition.exists(self._all_atoms)

    def letters(self, condition: Bdd, after: State) -> Bdd:
        """Return the letters that meet a condition when the later steps give the state `after`."""
        return condition & self._cube(after)

    def before(self, letter: Iterable[str], after: State) -> State:
        """Read one letter backwards: return the state that comes before `after`."""
        values = self._values(letter, after)
        return {variable: _evaluate(update, values) for variable, update in self._updates.items()}

    def _values(self, letter: Iterable[str], after: State) -> dict[int, bool]:
        true = set(letter)
        return after | {variable: name in true for name, variable in self.atoms.items()}

    def sparse_letter(self, letters: Bdd) -> list[str]:
        """Choose one of these letters, in which an atom is true only if it has to be."""
        letter = []
        for name in self.atoms:
            without = letters & ~self.atom(name)
            if without.satisfiable():
                letters = without
            else:
                letter.append(name)
        return letter

    def steps_to(self, state: State, layers: Sequence[Bdd]) -> list[Step]:
        """Choose a step from each layer of a search, last to first, that end in this state."""
        steps = []
        for layer in reversed(layers):
            steps.append(step := Step(self.sparse_letter(self.letters(layer, state)), state))
            state = self.before(*step)
        return steps[::-1]

    def allows(self, obligation: Bdd, state: State) -> bool:
        return _evaluate(obligation, state)

    def meets(self, condition: Bdd, step: Step) -> bool:
        return _evaluate(condition, self._values(*step))

    def only(self, state: State) -> Bdd:
        """Return the obligation that allows just this state."""
        return self._cube(state)

    def some_state(self, obligation: Bdd) -> State:
        """Choose a state that a satisfiable obligation allows."""
        values = cast(list[bool | None], obligation.pick_cube())
        return {variable: bool(values[variable]) for variable in self._updates}

    def fairness(self) -> list[Bdd]:
        """List, for each `U`, the condition that it is not waiting: it is false, or at its goal."""
        return [goal | ~self._updates[variable] for variable, goal in self._goals.items()]

    @cached_property
    def _when_repeating(self) -> dict[int, Bdd]:
        """For each state variable, the letters that make it true if they repeat for ever."""
        # All steps are then alike, so `X f` is `f`, and `f U g` is `g`.
        outer, inner = dict[int, Bdd](), self._updates | self._goals
        while inner != outer:
            outer, substitution = inner, self.true.make_substitution(inner.items())
            inner = {variable: value.substitute(substitution) for variable, value in outer.items()}
        return inner

    @cached_property
    def _repetition(self) -> "BCDDSubstitution":
        return self.true.make_substitution(self._when_repeating.items())

    def repeatable_letters(self, condition: Bdd) -> Bdd:
        """Return the letters that meet a condition if they repeat for ever."""
        return condition.substitute(self._repetition) if self._updates else condition

    def state_of_repeating(self, letter: Iterable[str]) -> State:
        """Return the state at every step of the trace that repeats this letter for ever."""
        values = self._values(letter, {})
        return {v: _evaluate(letters, values) for v, letters in self._when_repeating.items()}


def _evaluate(diagram: Bdd, values: dict[int, bool]) -> bool:
    """Evaluate a BDD by following one path from its root."""
    # The library's own eval reads every variable's value on each call.
    while (variable := diagram.node_var()) is not None:
        if_true, if_false = cast(tuple[Bdd, Bdd], diagram.cofactors())
        diagram = if_true if values[variable] else if_false
    return diagram.valid()


def _variable_order(formulas: Iterable[Formula], leading: Iterable[str]) -> list[Formula]:
    """Order the atoms and temporal subformulas, each of which may need a BDD variable.

    The size of the BDDs depends on this order. It is that of the text, except that subformulas over
    the same atoms stay together. Two spellings of one thing then have neighbouring variables, and
    comparing them stays cheap.
    """
    groups: dict[int, list[Formula]] = {}

    def atoms_as_bits(part: Formula, args: list[int]) -> int:
        """Return the set of atoms in `part` as a bit mask, and file `part` under that set."""
        bits = 1 << len(groups) if part.op is Op.ATOM else 0
        for arg in args:
            bits |= arg
        if part.op is Op.ATOM or part.op not in BOOLEAN:
            groups.setdefault(bits, []).append(part)
        return bits

    conjunction(formulas).fold(atoms_as_bits)
    rest = (part for group in groups.values() for part in group)
    return list(dict.fromkeys([*map(atom, leading), *rest]))
