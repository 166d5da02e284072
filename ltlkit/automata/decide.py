"""Satisfiability for traces of every length, with a shortest witness."""

from ltlkit.automata.automaton import Automaton, Bdd, memory_limit
from ltlkit.logic.formula import Formula

Witness = tuple[tuple[str, ...], ...]
"""A trace: for each step, the atoms that are true."""


def search(automaton: Automaton, condition: Bdd) -> list[Bdd] | None:
    """Breadth-first search: the condition on each step of the shortest traces, if there are any."""
    layers, seen = [], automaton.false
    while True:
        layers.append(condition)
        obligation = automaton.for_some_letter(condition)
        if automaton.may_end(obligation):
            return layers
        if not (obligation & ~seen).satisfiable():
            return None
        seen |= obligation
        condition = automaton.unfold(obligation)


def shortest(automaton: Automaton, condition: Bdd) -> Witness | None:
    """A shortest trace whose first step meets the condition, with no needless true atom."""
    layers = search(automaton, condition)
    if layers is None:
        return None
    steps, state = [], automaton.end
    for layer in reversed(layers):
        letters, letter = automaton.letters(layer, state), []
        for name in automaton.atoms:
            without = letters & ~automaton.atom(name)
            if without.satisfiable():
                letters = without
            else:
                letter.append(name)
        steps.append(tuple(sorted(letter)))
        state = automaton.before(letter, state)
    return tuple(reversed(steps))


@memory_limit()
def same(left: Formula, right: Formula) -> bool:
    """Whether two formulas are equivalent."""
    if left is right:
        return True
    automaton = Automaton(left, right)
    first, second = automaton.conditions
    return search(automaton, first ^ second) is None
