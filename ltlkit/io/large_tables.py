"""Tables that are too large to load: each is read as a series of samples."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
import polars as pl

from ltlkit.io.formats.frames import table_of
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.registry import BY_SUFFIX
from ltlkit.io.formats.remembered import fitting, for_suffix, without
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.assembly import assemble
from ltlkit.io.formats.tables.roles import find_roles
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.totals import without_totals
from ltlkit.io.streams import batches
from ltlkit.runtime.errors import InputError
from ltlkit.traces.sample import Sample

_TABLES = {"csv", "tsv", "jsonl", "parquet"}
_PARQUET_CELLS_AT_ONCE = 2_000_000


def are_tables(root: Path, reading: Reading) -> bool:
    """Tell whether a file, or each file of traces in a folder, can be read in pieces."""
    if not root.is_file() and not root.is_dir():
        return False
    files = root.rglob("*") if root.is_dir() else [root]
    formats = {reading.format or BY_SUFFIX.get(Source(file).suffix) for file in files} - {None}
    reading = without(reading, "pattern") if formats else reading
    return reading.pattern is not None or (bool(formats) and formats <= _TABLES)


def pieces_of(path: Path, reading: Reading) -> Iterator[Sample]:
    """Yield a sample for each batch of rows. A trace may go on in later ones, under the same id."""
    source, roles = Source(path), None
    reading = for_suffix(reading, source)
    for table, following in pairwise(chain(_tables(source, reading), [None])):
        assert table is not None
        table = without_totals(table, reading) if following is None else table
        for column, wanted in reading.where.items():
            texts = table.texts(table.require(column, "--where")).fill_null("").str.strip_chars()
            table = table.take(np.flatnonzero(texts.str.to_lowercase() == wanted.strip().lower()))
        if table:
            if roles is None and reading.remembered:
                reading = fitting(partial(_tried_on, table), reading, source.place)
            roles = roles or find_roles(table, reading)
            unfiltered = replace(reading, where={})
            yield replace(assemble(table, source.name, unfiltered, roles), source=source.place)
    if roles is None:
        raise InputError(
            f"{source.place}: has no row" + " that --where keeps" * bool(reading.where)
        )


def _tried_on(table: Table, reading: Reading) -> Reading:
    """Give back the reading, unless it raises an error on this table."""
    assemble(table, table.place, replace(reading, where={}), find_roles(table, reading))
    return reading


def _tables(source: Source, reading: Reading) -> Iterator[Table]:
    if reading.pattern is None and (reading.format or source.suffix) == "parquet":
        yield from _parquet_tables(source)
        return
    for batch in batches(source.path, reading):
        for line, cause in batch.malformed:
            raise InputError(f"{source.place}:{line}: {cause}")
        if batch.unmatched:
            reading.note(source.place, "lines that no --pattern matches are left out")
        if batch.table:
            yield batch.table


def _parquet_tables(source: Source) -> Iterator[Table]:
    try:
        scan = pl.scan_parquet(source.path, glob=False).drop("__index_level_0__", strict=False)
        size = max(_PARQUET_CELLS_AT_ONCE // max(len(scan.collect_schema()), 1), 1)
        for start in range(0, scan.select(pl.len()).collect().item(), size):
            yield replace(table_of(scan.slice(start, size), source.place), lines=start)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{source.place}: not valid Parquet: {cause}") from None
