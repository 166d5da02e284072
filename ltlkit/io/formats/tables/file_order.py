"""Times that do not sort the rows, as an XES log has them."""

from dataclasses import dataclass

import numpy as np

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.moments import Integers
from ltlkit.io.formats.tables.table import Lengths, Table
from ltlkit.io.formats.tables.times import TimeColumn


@dataclass(frozen=True)
class TimesInFileOrder:
    """Stands in for a `TimeColumn`. It is parsed, or refused, only if a bound in time needs it."""

    table: Table
    """Holds this column alone."""
    reading: Reading
    lengths: Lengths
    """The number of rows in each trace."""

    def split(self) -> tuple[Integers, Integers]:
        """Return each row's whole seconds and nanoseconds. Refuse times that go backwards."""
        (name,) = self.table.columns
        times = TimeColumn.of(self.table, name, self.lengths, self.reading)
        if (order := times.order()) is not None:
            row = int(np.argmax(order != np.arange(len(order))))
            cause = f"is later than a time below it; sort the events with --time {name}"
            raise self.table.fault(name, row, cause)
        return times.split()
