"""Reading files on the workers of a Dask cluster.

Reading takes most of the time of a check. The workers send back each file's sample, with what they
had to say about it. These are taken in the order of the files, so the result, the notes and the
first error are those of a local run.
"""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.paths import FileReader, read_file, read_files
from ltlkit.io.formats.source import STDIN, Source
from ltlkit.runtime.cluster import connected
from ltlkit.runtime.errors import InputError, LimitError, LtlkitError
from ltlkit.traces.sample import Sample

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger("ltlkit")

_MOST_JOBS = 256
"""With more files than this, a job reads several, as Dask takes a millisecond for each job."""
_filters_lock = threading.Lock()


@dataclass
class _Outcome:
    """What came of reading one file."""

    reading: Reading
    result: Sample | LtlkitError
    messages: list[tuple[int, str]] = field(default_factory=list)
    """Each with its level."""


@contextmanager
def file_reader(address: str | None) -> Iterator[FileReader]:
    """Give a way to read files: on the cluster at this address, or without one in this process."""
    if address is None:
        yield read_files
    else:
        with connected(address) as client:
            yield partial(_read_files_on, client)


def _read_files_on(client: "Client", paths: Sequence[Path], reading: Reading) -> Iterator[Sample]:
    """Do as `read_files` does, on the workers. Those that are lost leave their files to others."""
    if not all(path != STDIN and path.is_file() for path in paths):
        yield from read_files(paths, reading)  # Only this process can read its pipes.
        return
    size = -(-len(paths) // _MOST_JOBS)
    shares = [paths[start : start + size] for start in range(0, len(paths), size)]
    jobs = client.map(_read_share, shares, folder=Path.cwd(), reading=reading.afresh(), pure=False)
    if not client.nthreads():
        log.warning("the cluster has no worker yet; waiting for one")
    for share in shares:
        try:
            outcomes = jobs.pop(0).result()
        except Exception as error:
            raise LimitError(f"the cluster failed to read {share[0]} ({error!r})") from None
        for outcome in outcomes:
            reading.take_over(outcome.reading, outcome.messages)
            if isinstance(outcome.result, LtlkitError):
                raise outcome.result
            yield outcome.result


def _read_share(paths: Sequence[Path], folder: Path, reading: Reading) -> list[_Outcome]:
    return [_read(path, folder, reading.afresh()) for path in paths]


def _read(path: Path, folder: Path, reading: Reading) -> _Outcome:
    """Read a file on a worker. `folder` is where the command was given."""
    source = Source(path, reading.encoding)
    source.path = folder / path
    if not source.path.is_file():
        cause = f"a worker cannot see {source.path}; all need the files at the same path"
        return _Outcome(reading, InputError(f"--scheduler: {cause}"))
    with _kept_messages() as messages:
        try:
            return _Outcome(reading, read_file(source, reading), messages)
        except LtlkitError as error:
            return _Outcome(reading, error, messages)


@contextmanager
def _kept_messages() -> Iterator[list[tuple[int, str]]]:
    """Collect what this thread logs, in place of showing it."""
    messages: list[tuple[int, str]] = []
    thread = threading.get_ident()

    def is_shown(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            messages.append((record.levelno, record.getMessage()))
        return record.thread != thread

    log.setLevel(logging.INFO)
    # A new list, as other threads may be going through the old one.
    with _filters_lock:
        log.filters = [*log.filters, is_shown]
    try:
        yield messages
    finally:
        with _filters_lock:
            log.filters = [one for one in log.filters if one is not is_shown]
