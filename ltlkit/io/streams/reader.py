"""From a source to batches of rows."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.registry import BY_SUFFIX, VCD_START, module
from ltlkit.io.formats.remembered import are_log_lines, for_suffix
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.streams.batch import Batch, NotRows
from ltlkit.io.streams.delimited import DelimitedRows
from ltlkit.io.streams.records import JsonRows, PatternRows
from ltlkit.io.streams.sources import NEW_FILE, chunks
from ltlkit.io.streams.text import Block, LineCutter
from ltlkit.runtime.errors import InputError

_RowReader = DelimitedRows | JsonRows | PatternRows

_OTHER_FORMATS = {b"PAR1": "parquet", b"PK\3\4": "xlsx", b"<?xml": "xes", b"<log": "xes"}
"""By their first bytes."""


def batches(path: Path, reading: Reading, *, follow: bool = False) -> Generator[Batch, None, None]:
    """Yield the rows of a file, or for `-` of stdin, as they arrive. A batch may have no row.

    Raises NotRows, before any row is yielded, for a format that cannot be read a line at a time.
    """
    source = Source(path, reading.encoding)
    reading = for_suffix(reading, source)
    rows = None if "pattern" in reading.remembered else _rows_by_name(source, reading)
    for block, is_last in _blocks(source, follow):
        if rows is None and block.data.strip():
            rows = _rows_by_content(block, source.place, reading)
        malformed = block.malformed
        for batch in rows.take(block, is_last=is_last) if rows else ():
            batch = replace(batch, malformed=sorted(malformed + batch.malformed))
            malformed = []
            if len(batch.table) or batch.malformed or batch.unmatched:
                yield batch
        if malformed:
            yield Batch(Table(source.place, {}), malformed)
        if rows and is_last:
            rows.start_file()


def _blocks(source: Source, follow: bool) -> Iterator[tuple[Block, bool]]:
    """Yield blocks of whole lines, each with whether it is the last of its file."""
    cutter, is_first = LineCutter(source.place, source.encoding), True
    for chunk in chunks(source, follow=follow):
        for start, name in _OTHER_FORMATS.items() if is_first else ():
            if chunk.startswith(start) and not chunk[len(start) :][:1].isalpha():
                raise _not_rows(source.place, name)
        is_first = False
        if chunk == NEW_FILE:
            yield cutter.cut_off(), True
            cutter = LineCutter(source.place, source.encoding)
        else:
            yield cutter.take(chunk), False
    yield cutter.take(b"", is_last=True), True


def _rows_by_name(source: Source, reading: Reading) -> _RowReader | None:
    """Choose the reader by the flags or the suffix. Return None if the content has to tell."""
    if reading.pattern is not None:
        if reading.format:
            raise InputError("--pattern reads raw log lines, so it cannot go with --format")
        return PatternRows(source.place, reading.pattern)
    name = reading.format or BY_SUFFIX.get(source.suffix)
    if name in ("csv", "tsv"):
        return DelimitedRows(source.place, reading)
    if name == "jsonl":
        return JsonRows(source.place, reading)
    if name is None or (name == "json" and not reading.format):
        return None
    module(name)  # This refuses an unknown name, with a suggestion.
    raise _not_rows(source.place, name)


def _rows_by_content(block: Block, place: str, reading: Reading) -> _RowReader:
    first_line = block.data.lstrip().partition(b"\n")[0].rstrip()
    # A stream may begin with a line that no pattern matches, such as a banner.
    may_be_a_table = first_line.startswith(b"{") or any(mark in first_line for mark in b",;\t")
    if reading.pattern and (are_log_lines(block.data, reading) or not may_be_a_table):
        return PatternRows(place, reading.pattern)
    if first_line in (b"{", b"[") or first_line.startswith((b"[{", b'["', b"[[")):
        raise _not_rows(place, "json")
    if VCD_START.match(first_line.decode(errors="replace")):
        raise _not_rows(place, "vcd")
    if b'"positive_traces"' in first_line:
        raise _not_rows(place, "json")
    return (
        JsonRows(place, reading) if first_line.startswith(b"{") else DelimitedRows(place, reading)
    )


def _not_rows(place: str, name: str) -> NotRows:
    return NotRows(
        f"{place}: a stream is CSV, JSON Lines or lines for --pattern, and this is {name}; "
        "use `ltlkit check`, or `ltlkit convert --to csv`"
    )
