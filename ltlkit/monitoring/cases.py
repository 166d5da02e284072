"""The numbers by which the machine knows the open cases. Those of closed ones are used again."""

from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np
import polars as pl

from ltlkit.io.formats.tables.table import FEW_ROWS, Table
from ltlkit.monitoring.machine.machine import Findings
from ltlkit.monitoring.machine.program import Numbers
from ltlkit.monitoring.rows import Rows, distinct_texts, holds_integers
from ltlkit.runtime.encodings import tidy

_NEW = -1


@dataclass(frozen=True)
class _Recent:
    """The cases of the last batch. If the next has no others, it needs no lookup in Python."""

    texts: list[str]
    numbers: Numbers

    def numbers_of(self, table: Table, column: str) -> Numbers | None:
        """Give each row the number of its case, or return None if any is not among these."""
        if len(table) < len(self.texts):
            return None
        if not holds_integers(table, column):
            codes = table.texts(column).cast(self._enum, strict=False).to_physical()
            return None if codes.has_nulls() else self.numbers.take(codes.to_numpy())
        lowest, by_offset = self._by_integer
        keys = table.columns[column].cast(pl.Int64).to_numpy()
        if not lowest <= int(keys.min()) <= int(keys.max()) < lowest + len(by_offset):
            return None
        numbers = by_offset.take(keys - lowest)
        return numbers if numbers.min() >= 0 else None

    @cached_property
    def _enum(self) -> pl.Enum:
        return pl.Enum(self.texts)

    @cached_property
    def _by_integer(self) -> tuple[int, Numbers]:
        """The lowest name, and a table from there on. It is empty unless the names lie close."""
        texts = pl.Series(self.texts)
        integers = texts.cast(pl.Int64, strict=False)
        if integers.cast(pl.String).eq_missing(texts).all():
            keys = integers.to_numpy()
            if (span := int(keys.max()) - int(keys.min()) + 1) < 16 * len(keys):
                by_offset = np.full(span, _NEW)
                by_offset[keys - keys.min()] = self.numbers
                return int(keys.min()), by_offset
        return 0, self.numbers[:0]


class Cases:
    """The names of the open cases, and their numbers."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.names: list[str] = []
        """For each number, the name of its case. It is empty if the number is free."""
        self._free: list[int] = []
        self._recent: _Recent | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_recent": None}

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
        if self._recent and (known := self._recent.numbers_of(rows.table, column)) is not None:
            return known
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
        is_worth_keeping = len(codes) > FEW_ROWS and numbers.min() >= 0
        self._recent = _Recent(texts, numbers) if is_worth_keeping else None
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
            self._recent = None
            if self.numbers.pop(self.names[number], None) is not None:
                self.names[number] = ""
                self._free.append(number)
