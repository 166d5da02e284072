"""What a stream is read into."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlkit.io.formats.tables.table import Table
from ltlkit.runtime.errors import InputError


class NotRows(InputError):
    """The source is in a format that has no row on each line, such as XES."""


class Malformed(NamedTuple):
    line: int
    cause: str


@dataclass(frozen=True)
class Batch:
    """The rows on some lines that follow one another, and the lines among them that are no rows."""

    table: Table
    """Columns of text. In a large batch, a column of integers or truth values may be numbers."""
    malformed: list[Malformed] = field(default_factory=list)
    unmatched: list[int] = field(default_factory=list)
    """The lines that no `--pattern` matches. Logs are full of such lines, so they are no fault."""
    has_header: bool = True
    """If not, as in JSON Lines, a later batch may have further columns."""

    @property
    def lines(self) -> NDArray[np.int64]:
        """The line of each row. After a rotation, lines count from 1 again."""
        lines = self.table.lines
        if isinstance(lines, int):
            return np.arange(lines, lines + len(self.table))
        return lines.astype(np.int64, copy=False)
