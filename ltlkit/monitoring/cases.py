"""The numbers by which the machine knows the open cases. Those of closed ones are used again."""

from itertools import repeat

import numpy as np
import polars as pl

from ltlkit.monitoring.machine.machine import Findings
from ltlkit.monitoring.machine.program import Numbers
from ltlkit.monitoring.rows import Rows, distinct_texts
from ltlkit.runtime.encodings import tidy

_NEW = -1


class Cases:
    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.names: list[str] = []
        """For each number, the name of its case. It is empty if the number is free."""
        self._free: list[int] = []

    def number_of(self, text: str) -> int:
        """Give the number of a case, which may be new. Raise ValueError if it has no name."""
        name = text.strip() if text.isascii() else tidy(text)
        if not name:
            raise ValueError(text)
        if (number := self.numbers.get(name)) is None:
            if not self._free:
                self._free.append(len(self.names))
                self.names.append("")
            number = self.numbers[name] = self._free.pop()
            self.names[number] = name
        return number

    def of_rows(self, rows: Rows, column: str) -> Numbers:
        """Give each row the number of its case, and refuse the rows that name none."""
        texts, codes = distinct_texts(rows.table, column)
        numbers = np.fromiter(map(self.numbers.get, texts, repeat(_NEW)), np.int64, len(texts))
        for code in np.flatnonzero(numbers == _NEW).tolist():
            try:
                numbers[code] = self.number_of(texts[code])
            except ValueError:
                for row in np.flatnonzero(codes == code).tolist():
                    rows.refuse(
                        row, column, texts[code], "names no trace; every row needs its case"
                    )
        return numbers.take(codes)

    def in_order(self, found: Findings) -> Findings:
        """Sort the findings of one row by the names of their cases, whose numbers are chance."""
        if len(found.rows) < 2 or not np.diff(found.cases)[np.diff(found.rows) == 0].any():
            return found
        cases, places = np.unique(found.cases, return_inverse=True)
        ranks = pl.Series([self.names[case] for case in cases.tolist()]).rank("ordinal").to_numpy()
        order = np.lexsort((ranks[places], found.rows))
        return Findings(*(column[order] for column in found))

    def free(self, numbers: list[int]) -> None:
        """Forget these cases."""
        for number in numbers:
            if self.numbers.pop(self.names[number], None) is not None:
                self.names[number] = ""
                self._free.append(number)
