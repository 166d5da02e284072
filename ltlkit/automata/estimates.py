"""The fewest flips that give a trace a verdict, without listing its estimates.

Dynamic programming over the steps keeps, for each number of flips, the union of the obligations
that so many flips can lead to. Time is linear in the length of the trace.
"""

from collections.abc import Sequence

from ltlkit.automata.automaton import Automaton, Bdd
from ltlkit.logic.formula import Formula

# A step is a byte per atom: its value, plus MAY_FLIP if it is uncertain; or LOST.
MAY_FLIP = 2
LOST = 4

Costs = tuple[Bdd, ...]
"""Entry n is the obligation reachable with at most n flips; the last entry repeats for ever."""
_State = tuple[tuple[int, bool], ...]


class Estimator:
    """Searches the estimates of traces whose steps list the cells of `formula.atoms`."""

    def __init__(self, formula: Formula, flips: int) -> None:
        self._automaton = automaton = Automaton(formula)
        self._atoms = [(name, automaton.atom(name)) for name in formula.atoms]
        self._flips = flips
        self._moves: dict[tuple[Costs, bytes], tuple[Costs, Costs]] = {}
        self._returns: dict[tuple[Costs, bytes, _State, int], tuple[list[str], _State]] = {}

    def fewest_flips(self, steps: Sequence[bytes], verdict: bool) -> int | None:
        """How many flips the verdict needs, or None if no estimate has it."""
        return self._run(steps, verdict)[0]

    def repair(self, steps: Sequence[bytes], verdict: bool) -> list[tuple[str, int]] | None:
        """A least set of (atom, step) flips that gives the verdict, or None."""
        left, history = self._run(steps, verdict)
        if left is None:
            return None
        flipped, state = list[tuple[str, int]](), tuple(self._automaton.end.items())
        for at in reversed(range(len(steps))):
            key = history[at], steps[at], state, left
            if key not in self._returns:
                self._returns[key] = self._step_back(*key)
            names, state = self._returns[key]
            flipped += [(name, at) for name in names]
            left -= len(names)
        return sorted(flipped, key=lambda cell: cell[1])

    def _step_back(
        self, conditions: Costs, step: bytes, after: _State, left: int
    ) -> tuple[list[str], _State]:
        """The atoms to flip at a step, with `left` flips for it and the earlier ones."""
        state = dict(after)
        for spent in range(left + 1):
            condition = conditions[min(left - spent, len(conditions) - 1)]
            letter = self._nearest(self._automaton.letters(condition, state), step, spent)
            if letter is not None:
                break
        assert letter is not None, "the forward pass found this state reachable"
        cells = ((name, code) for (name, _), code in zip(self._atoms, step, strict=True))
        names = [
            name for name, code in cells if code != LOST and (name in letter) != bool(code & 1)
        ]
        return names, tuple(self._automaton.before(letter, state).items())

    def _run(self, steps: Sequence[bytes], verdict: bool) -> tuple[int | None, list[Costs]]:
        first = self._automaton.conditions[0]
        conditions: Costs = (first if verdict else ~first,)
        history = []
        for step in steps:
            history.append(conditions)
            move = self._moves.get((conditions, step))
            if move is None:
                after = self._read(conditions, step)
                unfolded = tuple(map(self._automaton.unfold, after))
                move = self._moves[conditions, step] = after, unfolded
            obligations, conditions = move
        ends = [self._automaton.may_end(obligation) for obligation in obligations]
        return (ends.index(True) if any(ends) else None), history

    def _read(self, conditions: Costs, step: bytes) -> Costs:
        """Fix the atoms of one step, one at a time."""
        costs = list(conditions)
        for (_, atom), code in zip(self._atoms, step, strict=True):
            costs = _fix(costs, atom, code, self._flips)
        return tuple(costs)

    def _nearest(self, letters: Bdd, step: bytes, flips: int) -> set[str] | None:
        """A member of `letters` within `flips` flips of the step."""
        # tails[n][c]: what remains of `letters` once atoms n.. are read with at most c flips.
        tails = [[letters]]
        for (_, atom), code in zip(reversed(self._atoms), reversed(step), strict=True):
            tails.insert(0, _fix(tails[0], atom, code, flips))
        if not tails[0][-1].satisfiable():
            return None
        letter, chosen = set(), self._automaton.true
        for (name, atom), code, tail in zip(self._atoms, step, tails[1:], strict=True):
            value = bool(code & 1)
            kept = tail[min(flips, len(tail) - 1)] & chosen & (atom if value else ~atom)
            if not kept.satisfiable():
                value = not value
                flips -= code != LOST
            chosen &= atom if value else ~atom
            if value:
                letter.add(name)
        return letter


def _fix(costs: list[Bdd], atom: Bdd, code: int, flips: int) -> list[Bdd]:
    if code == LOST:
        return [condition.exists(atom) for condition in costs]
    seen = atom if code & 1 else ~atom
    kept = [(condition & seen).exists(atom) for condition in costs]
    if code & MAY_FLIP:
        kept = [*kept, kept[-1]][: flips + 1]
        for cost in range(1, len(kept)):
            kept[cost] |= (costs[cost - 1] & ~seen).exists(atom)
    while len(kept) > 1 and kept[-1] == kept[-2]:
        kept.pop()
    return kept
