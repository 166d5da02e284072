"""The files that `check` writes for `--violations` and `--verdicts`.

The records come in frames, and are written as they come, so there may be more than memory holds.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import polars as pl

from ltlkit.runtime.errors import InputError
from ltlkit.runtime.files import as_text_cell
from ltlkit.runtime.outputs import replacing

SUFFIXES = (".csv", ".jsonl", ".ndjson", ".parquet")

Writer = Callable[[pl.DataFrame], None]


@contextmanager
def writing_records(path: Path, flag: str = "--violations") -> Iterator[Writer]:
    """Give a function that adds records to the file. Call it at least once, for the columns.

    The file takes its place when the block ends without an error.
    """
    if (suffix := path.suffix.lower()) not in SUFFIXES:
        raise InputError(f"{flag} {path}: end the name in .csv, .jsonl or .parquet")
    with replacing(path) as scratch:
        if suffix == ".parquet":
            with _parquet_writer(scratch) as write:
                yield write
        else:
            with scratch.open("wb") as file:
                yield (
                    (lambda records: _add_csv(records, file))
                    if suffix == ".csv"
                    else (lambda records: records.write_ndjson(file))
                )


def _add_csv(records: pl.DataFrame, file: BinaryIO) -> None:
    for name in {"rule", "trace"} & set(records.columns):
        texts = records[name].cast(pl.String)
        guarded = {text: as_text_cell(text) for text in texts.drop_nulls().unique()}
        records = records.with_columns(texts.replace(guarded))
    records = records.rename(as_text_cell)
    file.write(records.write_csv(include_header=not file.tell()).encode())


@contextmanager
def _parquet_writer(path: Path) -> Iterator[Writer]:
    """Keep the frames in files and join those at the end, as Polars cannot add to a file."""
    parts: list[Path] = []

    def write(records: pl.DataFrame) -> None:
        if not parts or len(records):
            parts.append(path.with_name(f"{path.name}.{len(parts)}"))
            records.write_parquet(parts[-1])

    yield write
    scans = [pl.scan_parquet(part, glob=False) for part in parts]
    pl.concat(scans, how="vertical_relaxed").sink_parquet(path)
