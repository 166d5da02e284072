"""Times that do not sort the rows, as an XES log has them."""

from dataclasses import dataclass, replace

import numpy as np

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.moments import Integers
from ltlkit.io.formats.tables.row_order import by_time
from ltlkit.io.formats.tables.table import Lengths, Table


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
        in_order = by_time(self.table, self.lengths, [name], replace(self.reading, time=name))
        if in_order.table is not self.table:
            row = int(np.argmax(in_order.table.columns[name] != self.table.columns[name]))
            cause = f"is later than a time below it; sort the events with --time {name}"
            raise self.table.fault(name, row, cause)
        assert in_order.time_column is not None
        return in_order.time_column.split()
