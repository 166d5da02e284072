"""Plain-text tables and timelines. Every cell is escaped, so a name cannot steer the terminal.

A timeline draws a trace with a row for each atom or subformula and a column for each step:

    step    0 1 2
    request # . ?
    grant   . # .
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ltlkit.logic.comparisons import write_term
from ltlkit.logic.names import printable, quote, spell
from ltlkit.traces.sample import Sample

if TYPE_CHECKING:
    from ltlkit.automata.decide import Witness

MARKS = {1: "#", 0: ".", -1: "?"}
"""How a timeline draws true, false and unknown."""
_STEPS_PER_BLOCK = 24
"""A longer timeline wraps, to fit the width of a terminal."""
_MAX_STEPS = 240
"""A longer timeline is cut off, so that it does not flood the terminal."""
_ELLIPSIS = "..."


def is_one_long_run(sample: Sample) -> bool:
    """Tell whether a sample is one trace that is too long to read. Reports count its steps."""
    return len(sample) == 1 and bool(sample.lengths[0] > _MAX_STEPS)


def table(rows: Iterable[Sequence[object]], indent: str = "", gap: str = "  ") -> list[str]:
    """Lay out rows as lines of aligned columns, allowing for wide characters."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    padded = (
        [cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        for row in cells
    )
    return [(indent + gap.join(row)).rstrip() for row in padded]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def shortened(text: str, most: int = 60) -> str:
    """Cut text to at most `most` characters, ending in dots if any are left out."""
    if len(text) <= most:
        return text
    return text[: most - len(_ELLIPSIS)] + _ELLIPSIS


def escaped(value: object) -> str:
    """Write a value so that HTML shows it as plain text."""
    from html import escape

    # A notebook would take text between dollar signs for mathematics.
    return escape(printable(str(value))).replace("$", "<span>$</span>")


def timeline(rows: Sequence[tuple[str, Sequence[str]]], steps: Sequence[int]) -> list[str]:
    """Draw (name, marks) rows under the step numbers; each row has a mark for each step."""
    lines: list[str] = []
    for start in range(0, min(len(steps), _MAX_STEPS), _STEPS_PER_BLOCK):
        block = slice(start, start + _STEPS_PER_BLOCK)
        cells = [("step", *steps[block]), *((name, *marks[block]) for name, marks in rows)]
        if start:
            lines.append("")
        lines += table(cells, indent="  ", gap=" ")
    if len(steps) > _MAX_STEPS:
        lines.append(f"  and {len(steps) - _MAX_STEPS} more steps; --json has them all")
    return lines


def witness_timeline(witness: "Witness", atoms: Sequence[str]) -> list[str]:
    """Draw a trace: the values of the columns that are compared, and then the atoms."""
    rows = [(spell(name), list(map(_value, row))) for name, row in witness.values.items()]
    rows += [(spell(name), [MARKS[name in step] for step in witness]) for name in atoms]
    lines = timeline(rows, range(len(witness)))
    if witness.loop is not None:
        lines.append(f"  then back to step {witness.loop}, for ever")
    return lines


def _value(value: float | str) -> str:
    return quote(value) if isinstance(value, str) else write_term(value)
