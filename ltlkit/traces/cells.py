"""How truth values are spelt in files. A cell is one atom's value at one step: 1, 0 or UNKNOWN."""

import re
import unicodedata

import numpy as np

from ltlkit.traces.sample import UNKNOWN, Sample

MISSING = ("", "?", "na", "n/a", "#n/a", "nan", "null", "none", "<na>")
_CELLS = {
    **dict.fromkeys(["1", "true", "yes", "on", "t", "y", "wahr", "vrai", "verdadero"], 1),
    **dict.fromkeys(["0", "false", "no", "off", "f", "n", "falsch", "faux", "falso"], 0),
    **dict.fromkeys(MISSING, UNKNOWN),
}
_DATA = re.compile(r"[-+]?\d[\d.,:/ TZeE+-]*")
_ZERO_OR_ONE = re.compile(r"\+?([01])([.,]0{0,2}|\.0+)?(e[-+]?0+)?")


def cell(text: str) -> int | None:
    """Return 1, 0 or UNKNOWN for the truth value that `text` spells, or None if it is none."""
    text = text.strip().lower()
    if text in _CELLS:
        return _CELLS[text]
    number = _ZERO_OR_ONE.fullmatch(unicodedata.normalize("NFKC", text))
    return int(number[1]) if number else None


def is_data(text: str) -> bool:
    """Tell whether text looks like a number, a time, true or false, and so not like a name."""
    return bool(_DATA.fullmatch(text.strip())) or text.strip().lower() in ("true", "false")


def written_steps(sample: Sample) -> list[str]:
    """Spell each step of a sample as its values with commas between them, as in 1,0,?"""
    width = 2 * len(sample.atoms)
    letters = np.full((sample.cells.shape[1], width), ord(","), np.uint8)
    letters[:, ::2] = np.frombuffer(b"01?", np.uint8)[sample.cells.T]
    letters[:, -1] = ord("\n")
    return letters.tobytes().decode().splitlines()
