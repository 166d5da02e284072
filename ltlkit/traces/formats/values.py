"""The spellings of a cell."""

from ltlkit.traces.sample import UNKNOWN

CELLS = {
    **dict.fromkeys(["1", "1.0", "true", "yes", "on"], 1),
    **dict.fromkeys(["0", "0.0", "false", "no", "off"], 0),
    **dict.fromkeys(["?", ""], UNKNOWN),
}
WRITTEN = {1: "1", 0: "0", UNKNOWN: "?"}


def cell(text: str) -> int | None:
    """The cell that `text` spells, or None if it is no truth value."""
    return CELLS.get(text.strip().lower())
