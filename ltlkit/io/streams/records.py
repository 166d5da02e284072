"""The formats in which each line stands alone: JSON Lines, and raw lines with `--pattern`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from ltlkit.io.formats.jsonl import steps_of
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.patterns import compile_pattern
from ltlkit.io.formats.suite import load_json
from ltlkit.io.formats.tables.table import Table, from_records
from ltlkit.io.streams.batch import Batch, Malformed, NotRows
from ltlkit.io.streams.fields import is_free
from ltlkit.io.streams.text import Block
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError

QUICK_FROM_BYTES = 1 << 15
"""A block of JSON Lines that is larger than this is worth a call to Polars."""
_PLAIN_KEY = re.compile(r"[\w .:@/-]+")
_VALUES: dict[type[pl.DataType], str] = {
    pl.Boolean: "true|false",
    pl.String: r'-?(?:0|[1-9][0-9]{0,17})(?:\.[0-9]+)?|"(?:[^"\\\x00-\x1f]|\\["\\/nrt])*"',
}
"""For each type of column, the JSON values that Polars and `json` read alike."""
_MOST_REMEMBERED_KEYS = 1000
"""A log may make up keys without end."""


class JsonRows:
    """Makes a row of each object. A key that earlier rows had stays a column, of empty cells."""

    def __init__(self, place: str, reading: Reading) -> None:
        self._place, self._reading = place, reading
        self._keys: list[str] = []

    def start_file(self) -> None:
        """Do nothing, as there is no header."""

    def take(self, block: Block, *, is_last: bool) -> Iterator[Batch]:
        """Yield the rows on these lines."""
        is_large = len(block.data) > QUICK_FROM_BYTES
        batch = (self._quickly(block) if is_large else None) or self._line_by_line(block)
        empty = pl.Series("", dtype=pl.String).extend_constant(None, len(batch.table))
        columns = dict.fromkeys(self._keys, empty) | batch.table.columns
        self._keys = list(columns)[:_MOST_REMEMBERED_KEYS]
        yield replace(batch, table=replace(batch.table, columns=columns), has_header=False)

    def _line_by_line(self, block: Block) -> Batch:
        rows: dict[int, dict[str, Any]] = {}
        malformed = []
        for number, line in enumerate(block.lines(), block.first_line):
            if not line.strip():
                continue
            try:
                item = load_json(line, "", number)
            except InputError as error:
                malformed.append(Malformed(number, str(error).partition(" ")[2]))
                continue
            if isinstance(item, dict) and steps_of(item) is None:
                rows[number] = {tidy(key): value for key, value in item.items()}
            elif rows or self._keys or steps_of(item) is None:
                malformed.append(Malformed(number, "not an object with the values of one step"))
            else:
                raise NotRows(
                    f"{self._place}:{number}: this is a whole trace, and a stream has a step on "
                    "each line; use `ltlkit check`"
                )
        return Batch(from_records(self._place, list(rows.values()), list(rows)), malformed)

    def _quickly(self, block: Block) -> Batch | None:
        """Have Polars read the lines, if they are flat objects with the keys of the first one.

        Polars forgives more than `json` does, so a regular expression checks the lines first.
        """
        first = self._line_by_line(Block(block.data.partition(b"\n")[0] + b"\n", block.first_line))
        texts = {name: column[0] for name, column in first.table.columns.items()}
        if not texts or not all(map(_PLAIN_KEY.fullmatch, texts)):
            return None
        types = {
            name: pl.Boolean if text in ("True", "False") else pl.String
            for name, text in texts.items()
        }
        members = ",".join(
            f' *"{name.replace(".", "[.]")}" *: *(?:{_VALUES[kind]}|null) *'
            for name, kind in types.items()
        )
        try:
            if not pl.Series([block.data.decode()]).str.contains(rf"\A(?:\{{{members}\}}\n)*\z")[0]:
                return None
            frame = pl.read_ndjson(block.data, schema=types)
        except pl.exceptions.PolarsError:
            return None
        columns = {column.name: self._as_cells(column).alias("") for column in frame}
        return Batch(Table(self._place, columns, block.first_line))

    def _as_cells(self, column: pl.Series) -> pl.Series:
        if column.dtype == pl.String:
            return column
        bits = column.cast(pl.Int8)
        return (
            bits
            if is_free(column.name, self._reading)
            else pl.Series(["False", "True"]).gather(bits)
        )


class PatternRows:
    """Makes a row of each line, by the first pattern that is found in it."""

    def __init__(self, place: str, patterns: tuple[str, ...]) -> None:
        self._place = place
        self._patterns = [compile_pattern(text) for text in patterns]
        self._empty = dict.fromkeys(name for one in self._patterns for name in one.groupindex)

    def start_file(self) -> None:
        """Do nothing, as there is no header."""

    def take(self, block: Block, *, is_last: bool) -> Iterator[Batch]:
        rows, lines, unmatched = [], [], []
        for number, line in enumerate(block.lines(), block.first_line):
            if not line.strip():
                continue
            for pattern in self._patterns:
                if match := pattern.search(line):
                    rows.append({name: text or None for name, text in match.groupdict().items()})
                    lines.append(number)
                    break
            else:
                unmatched.append(number)
        if rows:
            rows[0] = self._empty | rows[0]
        yield Batch(from_records(self._place, rows, lines), unmatched=unmatched)
