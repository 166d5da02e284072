"""CSV and TSV, a block of lines at a time.

A large block whose rows are all plain goes to fields.py, or else to Polars as a large file does.
Any other block is read row by row, so that a bad row costs only itself.
"""

import csv
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from ltlkit.io.formats.delimited import plain_table
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.header import (
    ROWS_TO_LOOK_AT,
    Header,
    count_role_names,
    find_header,
    is_blank,
)
from ltlkit.io.formats.tables.rows import column_names, misfit
from ltlkit.io.formats.tables.table import Indices, Table
from ltlkit.io.streams.batch import Batch, Malformed
from ltlkit.io.streams.fields import is_free, simple_columns
from ltlkit.io.streams.text import Block
from ltlkit.runtime.files import from_text_cell

QUICK_FROM_BYTES = 1 << 12
"""A block that is larger than this is worth reading all at once."""
_ENDS_IN_QUOTES = "unexpected end of data"
"""How `csv` says that a quoted field is still open."""


def _header_in(lines: list[str]) -> Header:
    """Find the header, even if a good share of the few rows that have arrived are malformed.

    That would make the header pass for a title. So a first line that names a role, such as case or
    time, stays the header if some row fits it and the other choice has fewer such names.
    """
    found = find_header("".join(line + "\n" for line in lines))
    first = find_header("".join(line + "\n" for line in lines[:1]))
    if found.line <= 1 or len(first.names) < 2:
        return found
    roles = count_role_names(first.names), count_role_names(found.names)
    fits = any(line.count(first.delimiter) == len(first.names) - 1 for line in lines[1:])
    return first if fits and roles[0] > roles[1] else found


class DelimitedRows:
    """Finds the header, and then makes batches of the lines below it."""

    def __init__(self, place: str, reading: Reading) -> None:
        self._place, self._reading = place, reading
        self._header: Header | None = None
        self._names: list[str] = []
        self._free: set[str] = set()
        self._above: list[str] = []
        """The lines that are no rows at the top of the first file: titles, the header and units."""
        self._held = b""
        """Lines that cannot be read until more arrive: the first ones, or those in open quotes."""
        self._may_get_header = False

    def start_file(self) -> None:
        """Prepare for the file after a rotation, which may or may not have a header."""
        self._may_get_header = self._header is not None

    def take(self, block: Block, *, is_last: bool) -> Iterator[Batch]:
        """Yield the rows that these lines complete."""
        block = Block(self._held + block.data, block.first_line - self._held.count(b"\n"))
        self._held = b""
        if self._header is None:
            block = self._below_header(block, is_last)
        if self._header is None or not block.data:
            return
        is_large = len(block.data) > QUICK_FROM_BYTES and not self._may_get_header
        table = self._quickly(block, self._header) if is_large else None
        if table is None:
            yield from self._row_by_row(block, self._header, is_last)
        else:
            yield Batch(table)

    def _quickly(self, block: Block, header: Header) -> Table | None:
        """Read all the rows at once. Return None unless they are plain."""
        columns = simple_columns(block.data, header.delimiter, self._names, self._free)
        if columns is None:
            bare = replace(header, line=0, units_line=0)
            table = plain_table(
                block.data, bare, self._names, self._place, self._reading, floats=False
            )
            if table is None or self._has_names(table):
                return None
            columns = table.columns
        return self._table(columns, block.first_line, header)

    def _below_header(self, block: Block, is_last: bool) -> Block:
        """Settle the header once a row fits it, and return the lines below. Until then, wait."""
        # Blank lines may have come before the format was known, and the header counts lines.
        block = Block(b"\n" * (block.first_line - 1) + block.data, 1)
        blank = len(block.data) - len(block.data.lstrip(b"\n"))
        *lines, _ = block.data.split(b"\n", blank + ROWS_TO_LOOK_AT)
        head = [line.decode() for line in lines]
        header = _header_in(head)
        # One row with a field too many may be malformed. R, which writes row names, also quotes.
        needed = 2 if header.row_names and not block.data.startswith(b'"') else 1
        rows = sum(bool(line.strip()) for line in head[header.last_line :])
        has_row = header.fit > 0 and rows >= needed
        is_all = len(head) == blank + ROWS_TO_LOOK_AT or (is_last and block.data.strip())
        if not (has_row or is_all):
            self._held = b"" if is_last else block.data
            return Block(b"", block.first_line)
        self._use(header)
        self._above = head[: header.last_line]
        start = sum(len(line) + 1 for line in lines[: header.last_line])
        return Block(block.data[start:], block.first_line + header.last_line)

    def _use(self, header: Header) -> None:
        self._header = header
        self._names = column_names(header, self._place, self._reading)
        self._free = {name for name in self._names if is_free(name, self._reading)}

    def _has_names(self, table: Table) -> bool:
        """Tell whether a row may be the header in another order, as where files were joined."""
        columns = table.columns.values()
        return all(
            column.dtype == pl.String and column.is_in(self._names).any() for column in columns
        )

    def _row_by_row(self, block: Block, header: Header, is_last: bool) -> Iterator[Batch]:
        """Yield a batch, and a further one for each change of the header."""
        rows: dict[int, list[str]] = {}
        malformed: list[Malformed] = []
        unnamed = self._unnamed()
        for line, fields in self._records(block, header, is_last, malformed):
            if is_blank(fields):
                continue
            if self._is_header(fields, header):
                if fields != header.names:
                    yield self._batch(rows, malformed.copy(), header)
                    rows.clear()
                    malformed.clear()
                    header = replace(header, names=fields, units=())
                    self._use(header)
                    unnamed = self._unnamed()
            elif cause := misfit(fields, self._names, unnamed, header):
                is_title = self._may_get_header and line < header.line
                malformed += [] if is_title else [Malformed(line, cause)]
            else:
                rows[line] = fields
                self._may_get_header = False
        yield self._batch(rows, malformed, header)

    def _unnamed(self) -> list[int]:
        return [number for number, name in enumerate(self._names) if number and not name]

    def _is_header(self, fields: list[str], header: Header) -> bool:
        """Tell whether a row is the header again. A new file may also add or drop some columns."""
        if self._may_get_header:
            shared = set(filter(None, fields)) & set(header.names)
            return fields == header.names or 2 * len(shared) > min(len(fields), len(header.names))
        return fields[0] in header.names and sorted(fields) == sorted(header.names)

    def _records(
        self, block: Block, header: Header, is_last: bool, malformed: list[Malformed]
    ) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's last line and its fields. Hold back a row whose quotes are still open.

        A stray quote draws later lines into its row, so after a fault only one line is skipped.
        """
        lines = [line + "\n" for line in block.lines()]
        if self._may_get_header:
            for at, line in enumerate(self._above[block.first_line - 1 :][: len(lines)]):
                if lines[at] == line + "\n" and block.first_line + at != header.line:
                    lines[at] = "\n"
        done = 0
        while done < len(lines):
            start, rest = done, map(lines.__getitem__, range(done, len(lines)))
            reader = csv.reader(
                rest, delimiter=header.delimiter, skipinitialspace=True, strict=True
            )
            try:
                for fields in reader:
                    done = start + reader.line_num
                    yield block.first_line + done - 1, fields
            except csv.Error as error:
                if str(error) == _ENDS_IN_QUOTES and not is_last:
                    self._held = "".join(lines[done:]).encode()
                    return
                malformed.append(Malformed(block.first_line + done, f"not valid CSV: {error}"))
                done += 1

    def _batch(
        self, rows: dict[int, list[str]], malformed: list[Malformed], header: Header
    ) -> Batch:
        columns = {
            name: pl.Series(
                "", [from_text_cell(row[at]) or None for row in rows.values()], pl.String
            )
            for at, name in enumerate(self._names)
            if name
        }
        return Batch(
            self._table(columns, np.fromiter(rows, np.int64, len(rows)), header), malformed
        )

    def _table(self, columns: dict[str, pl.Series], lines: Indices | int, header: Header) -> Table:
        units = dict(zip(self._names, header.units, strict=False))
        return Table(self._place, columns, lines, header.decimal_mark, header.delimiter, units)
