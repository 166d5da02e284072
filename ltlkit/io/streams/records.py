"""The formats in which each line stands alone: JSON Lines, and raw lines with `--pattern`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from ltlkit.io.formats.jsonl import steps_of
from ltlkit.io.formats.patterns import compile_pattern
from ltlkit.io.formats.suite import load_json
from ltlkit.io.formats.tables.table import from_records
from ltlkit.io.streams.batch import Batch, Malformed, NotRows
from ltlkit.io.streams.text import Block
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError

_MOST_REMEMBERED_KEYS = 1000
"""A log may make up keys without end."""


class JsonRows:
    """Makes a row of each object. A key that earlier rows had stays a column, of empty cells."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._keys: list[str] = []

    def start_file(self) -> None:
        """Do nothing, as there is no header."""

    def take(self, block: Block, *, is_last: bool) -> Iterator[Batch]:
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
        table = from_records(self._place, list(rows.values()), list(rows))
        empty = pl.Series("", dtype=pl.String).extend_constant(None, len(rows))
        columns = dict.fromkeys(self._keys, empty) | table.columns
        self._keys = list(columns)[:_MOST_REMEMBERED_KEYS]
        yield Batch(replace(table, columns=columns), malformed)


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
