"""The spellings of a cell."""

import numpy as np

from ltlkit.traces.sample import UNKNOWN, Sample

MISSING = ("", "?", "na", "n/a", "#n/a", "nan", "null", "none", "<na>")
_TRUE = (
    "1",
    "1.0",
    "1,0",
    "1.00",
    "1,00",
    "true",
    "yes",
    "on",
    "t",
    "y",
    "wahr",
    "vrai",
    "verdadero",
)
_FALSE = (
    "0",
    "0.0",
    "0,0",
    "0.00",
    "0,00",
    "false",
    "no",
    "off",
    "f",
    "n",
    "falsch",
    "faux",
    "falso",
)
_CELLS = dict.fromkeys(_TRUE, 1) | dict.fromkeys(_FALSE, 0) | dict.fromkeys(MISSING, UNKNOWN)


def cell(text: str) -> int | None:
    """The cell that `text` spells, or None if it is no truth value."""
    return _CELLS.get(text.strip().lower())


def written_steps(sample: Sample) -> list[str]:
    """Each step as its cells with commas between them: 1,0,?"""
    width = 2 * len(sample.atoms)
    letters = np.full((sample.cells.shape[1], width), ord(","), np.uint8)
    letters[:, ::2] = np.frombuffer(b"01?", np.uint8)[sample.cells.T]
    letters[:, -1] = ord("\n")
    return letters.tobytes().decode().splitlines()
