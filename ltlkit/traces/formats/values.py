"""The spellings of a cell."""

import numpy as np

from ltlkit.traces.sample import UNKNOWN, Sample

CELLS = {
    **dict.fromkeys(["1", "1.0", "true", "yes", "on"], 1),
    **dict.fromkeys(["0", "0.0", "false", "no", "off"], 0),
    **dict.fromkeys(["?", ""], UNKNOWN),
}


def cell(text: str) -> int | None:
    """The cell that `text` spells, or None if it is no truth value."""
    return CELLS.get(text.strip().lower())


def written_steps(sample: Sample) -> list[str]:
    """Each step as its cells with commas between them: 1,0,?"""
    width = 2 * len(sample.atoms)
    letters = np.full((sample.cells.shape[1], width), ord(","), np.uint8)
    letters[:, ::2] = np.frombuffer(b"01?", np.uint8)[sample.cells.T]
    letters[:, -1] = ord("\n")
    return letters.tobytes().decode().splitlines()
