"""The columns in terms, for a large table that is read as one sample after another.

A value may be carried from one piece into the next, so it must get the same number in both.
"""

import numpy as np

from ltlkit.logic.comparisons import Column, Comparison
from ltlkit.monitoring.machine.kinds import NUMBER, Kind
from ltlkit.monitoring.machine.machine import Floats
from ltlkit.monitoring.machine.nodes import Input, text_number
from ltlkit.monitoring.values import quoted_time
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.comparisons import is_like_a_time, values_of
from ltlkit.semantics.lookup import intended_name
from ltlkit.semantics.texts import compares_columns_of_text
from ltlkit.traces.sample import Sample


class Readings:
    """Reads the inputs that are no truth values, and remembers what they have held."""

    def __init__(self) -> None:
        self.kinds: dict[Input, Kind] = {}
        """For those that have had a number or a time, which of the two."""
        self._are_texts: set[Input] = set()

    def of(self, wanted: Input, piece: Sample) -> Floats:
        """Give an input's number at each step of a piece."""
        name = intended_name(wanted.name, piece)
        is_a_name = name in (*piece.measured, *piece.atoms)
        if not is_a_name and is_like_a_time(name) and (time := quoted_time(name)):
            self.kinds[wanted] = time[1]
            return np.full(piece.cells.shape[1], time[0])
        if wanted.kind == "value" and piece.measures and name in piece.measured:
            equation = Comparison(Column(name), "==", Column(wanted.other))
            if wanted in self._are_texts or compares_columns_of_text(equation, piece):
                places, texts = piece.measures.categories(name)
                if texts:
                    self._hold_texts(wanted, piece)
                return np.array([*map(text_number, texts), np.nan]).take(places)
        found = values_of(wanted.term or Column(name), piece)
        if not np.isnan(found.numbers).all():
            self.kinds[wanted] = found.time or NUMBER
        return np.asarray(found.numbers, float)

    def _hold_texts(self, wanted: Input, piece: Sample) -> None:
        both = {wanted, wanted._replace(name=wanted.other, other=wanted.name)}
        if both & self.kinds.keys():
            raise InputError(
                f"{piece.source}: the column {wanted.name} is compared as text, which its first "
                "rows did not show, and the file is too large to load; raise --memory"
            )
        self._are_texts |= both
