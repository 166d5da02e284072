"""Plain-text tables. Every cell is escaped, so that a name cannot steer the terminal."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from ltlkit.logic.names import printable


def table(rows: Iterable[Sequence[object]], indent: str = "", gap: str = "  ") -> list[str]:
    """Rows as lines of aligned columns."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    padded = (
        [cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        for row in cells
    )
    return [(indent + gap.join(row)).rstrip() for row in padded]


def shortened(text: str, most: int = 60) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."
