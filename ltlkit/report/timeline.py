"""A trace as a small picture: a row per atom or subformula, a column per step."""

from collections.abc import Sequence

from ltlkit.automata.decide import Witness
from ltlkit.logic.names import spell
from ltlkit.report.layout import table

MARKS = {1: "#", 0: ".", -1: "?"}
_STEPS_PER_BLOCK = 24
_MOST_STEPS = 240


def timeline(rows: Sequence[tuple[str, Sequence[str]]], steps: range) -> list[str]:
    """Each row has a mark for each of the steps."""
    lines: list[str] = []
    for start in range(0, min(len(steps), _MOST_STEPS), _STEPS_PER_BLOCK):
        block = slice(start, start + _STEPS_PER_BLOCK)
        cells = [("step", *steps[block]), *((name, *marks[block]) for name, marks in rows)]
        lines += [""] * bool(start) + table(cells, indent="  ", gap=" ")
    if len(steps) > _MOST_STEPS:
        lines.append(f"  and {len(steps) - _MOST_STEPS} more steps; --json has them all")
    return lines


def witness_timeline(witness: Witness, atoms: Sequence[str]) -> list[str]:
    rows = [(spell(name), [MARKS[name in step] for step in witness]) for name in atoms]
    return timeline(rows, range(len(witness)))
