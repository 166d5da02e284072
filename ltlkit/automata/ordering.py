"""The order of the automaton's variables, on which the size of its diagrams depends."""

from collections.abc import Iterable

from ltlkit.logic.formula import BOOLEAN, Formula, Op, atom, conjunction


def variable_order(formulas: Iterable[Formula], leading: Iterable[str]) -> list[Formula]:
    """The atoms and temporal subformulas, each of which may need a variable.

    They come as the text has them, except that subformulas over the same atoms stay together. Two
    spellings of one thing then have neighbouring variables, and comparing them stays cheap.
    """
    groups: dict[int, list[Formula]] = {}

    def atoms_as_bits(part: Formula, args: list[int]) -> int:
        bits = 1 << len(groups) if part.op is Op.ATOM else 0
        for arg in args:
            bits |= arg
        if part.op is Op.ATOM or part.op not in BOOLEAN:
            groups.setdefault(bits, []).append(part)
        return bits

    conjunction(formulas).fold(atoms_as_bits)
    rest = (part for group in groups.values() for part in group)
    return list(dict.fromkeys([*map(atom, leading), *rest]))
