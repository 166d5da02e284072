"""Parquet files, which hold a table with a row for each step."""

import io
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import polars as pl

from ltlkit.io.formats.frames import table_of
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.assembly import assemble
from ltlkit.io.formats.tables.from_sample import unrolled
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.limits import check_cells
from ltlkit.traces.sample import Sample

_STDERR = 2
_stderr_lock = threading.Lock()


def read(source: Source, reading: Reading) -> Sample:
    """Read a Parquet file, or raise InputError if it is damaged."""
    data = source.data()
    try:
        with _hiding_panics():
            scan = pl.scan_parquet(io.BytesIO(data))
            rows = scan.select(pl.len()).collect().item()
            check_cells(source.place, len(scan.collect_schema()), rows)
            frame = scan.collect().drop("__index_level_0__", strict=False)
    except pl.exceptions.PanicException:
        raise InputError(f"{source.place}: not valid Parquet: the file is damaged") from None
    except (pl.exceptions.PolarsError, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{source.place}: not valid Parquet: {cause}") from None
    return assemble(table_of(frame, source.place), source.name, reading)


@contextmanager
def _hiding_panics() -> Iterator[None]:
    """Hold back what is written to stderr, and pass it on only if the block succeeds.

    On some damaged files Polars panics. Rust then prints its own report straight to the file
    descriptor, before Python sees the exception.
    """
    with _stderr_lock, ExitStack() as cleanup:
        held = None
        with suppress(OSError):  # Stderr may be closed, or the disk read-only.
            original = os.dup(_STDERR)
            cleanup.callback(os.close, original)
            held = cleanup.enter_context(tempfile.TemporaryFile())
            os.dup2(held.fileno(), _STDERR)
            cleanup.callback(os.dup2, original, _STDERR)
        yield
        if held:
            held.seek(0)
            with suppress(OSError):
                os.write(original, held.read())


def write(sample: Sample) -> bytes:
    """Return the contents of a Parquet file that holds the sample."""
    data = io.BytesIO()
    pl.DataFrame(unrolled(sample)).write_parquet(data)
    return data.getvalue()
