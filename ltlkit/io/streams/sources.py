"""The bytes of a pipe, a file or a growing file, as soon as they are there."""

import io
import os
import stat
import sys
import time
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from itertools import chain
from pathlib import Path
from typing import BinaryIO, cast

from ltlkit.io.formats.source import STDIN, Source
from ltlkit.runtime.errors import InputError

CHUNK_BYTES = 1 << 20
"""Also the largest buffer that Linux gives any user's pipe."""
NEW_FILE = b""
"""Stands between the chunks where a followed file was rotated or truncated."""

_GZIP = b"\x1f\x8b"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_SECONDS_BETWEEN_LOOKS = 0.005
_REMEMBERED_BYTES = 1024


def chunks(source: Source, *, follow: bool) -> Iterator[bytes]:
    """Yield the bytes that have arrived, unpacked. A pipe is followed in any case."""
    path = source.path
    try:
        if follow and path != STDIN and path.is_file():
            yield from _followed(path)
            return
        with nullcontext(sys.stdin.buffer) if path == STDIN else path.open("rb") as file:
            yield from _unpacked(_arrivals(file))
    except (EOFError, zlib.error) as error:
        raise InputError(f"{source.place}: the gzip data is damaged: {error}") from None
    except OSError as error:
        raise InputError(f"{source.place}: cannot be read: {error.strerror}") from None


def _arrivals(file: BinaryIO) -> Iterator[bytes]:
    """Yield what each read gives. A read waits only while there is nothing at all."""
    with suppress(OSError):
        if sys.platform == "linux" and stat.S_ISFIFO(os.fstat(file.fileno()).st_mode):
            import fcntl

            # The writer can then fill a whole chunk while the one before it is worked on.
            fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, CHUNK_BYTES)
    while chunk := cast(io.BufferedReader, file).read1(CHUNK_BYTES) or _awaited(file):
        yield chunk


def _awaited(file: BinaryIO) -> bytes:
    """Wait for a pipe that its writer left non-blocking, where reading nothing is not the end."""
    with suppress(io.UnsupportedOperation):
        if sys.platform != "win32" and not os.get_blocking(file.fileno()):
            import select

            select.select([file], [], [])
            return os.read(file.fileno(), CHUNK_BYTES)
    return b""


def _unpacked(arrivals: Iterator[bytes]) -> Iterator[bytes]:
    """Unpack gzip data, which may be several files joined. Pass other data on as it is."""
    first = next(arrivals, b"")
    if first == _GZIP[:1]:
        first += next(arrivals, b"")
    if not first.startswith(_GZIP):
        yield from filter(None, chain([first], arrivals))
        return
    member = zlib.decompressobj(_GZIP_WINDOW)
    for packed in chain([first], arrivals):
        rest, chunk = packed, b""
        while rest or len(chunk) == CHUNK_BYTES:
            if member.eof:
                if not (rest := rest.lstrip(b"\0")):  # Padding may follow a member.
                    break
                member = zlib.decompressobj(_GZIP_WINDOW)
            if chunk := member.decompress(rest, CHUNK_BYTES):
                yield chunk
            rest = member.unused_data if member.eof else member.unconsumed_tail
    if not member.eof:
        raise EOFError("it ends too early")


class _Tail:
    """An open file that is read as it grows."""

    def __init__(self, path: Path) -> None:
        self.file = path.open("rb", buffering=0)
        self.identity = os.fstat(self.file.fileno())
        self._last = b""
        """The bytes that were read last. If they change, the file was truncated."""

    def read(self) -> bytes | None:
        """Read what is new. Return None, and start again, if the file was truncated.

        Its size would not show that, as the file may have grown again since the last look.
        """
        start = self.file.tell()
        chunk = self.file.read(CHUNK_BYTES)
        self.file.seek(start - len(self._last))
        if self.file.read(len(self._last)) != self._last:
            self.file.seek(0)
            self._last = b""
            return None
        self.file.seek(start + len(chunk))
        if start == 0 and chunk.startswith(_GZIP):
            raise InputError(f"{self.file.name}: --follow cannot read gzip data; leave it out")
        is_at_start = not self._last.strip(b"\0")
        self._last = (self._last + chunk[-_REMEMBERED_BYTES:])[-_REMEMBERED_BYTES:]
        # A writer that keeps its position in a truncated file leaves zeros before that position.
        return chunk.lstrip(b"\0") if is_at_start and (start or chunk[:4] == bytes(4)) else chunk


def _followed(path: Path) -> Iterator[bytes]:
    """Yield a file's bytes for ever, and go on with each file that takes its name."""
    tails = deque([_Tail(path)])
    try:
        while True:
            # Looking first ensures that the old file is read to its end before it is left.
            with suppress(FileNotFoundError):
                named = path.stat()
                # While the new file is empty, the writer may still be using the old one.
                if named.st_size and not os.path.samestat(named, tails[-1].identity):
                    tails.append(_Tail(path))
            before = tails[0].file.tell()
            chunk = tails[0].read()
            if chunk is None:
                yield NEW_FILE
            elif chunk:
                yield chunk
            elif tails[0].file.tell() > before:
                continue
            elif len(tails) > 1:
                tails.popleft().file.close()
                yield NEW_FILE
            else:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
    finally:
        for tail in tails:
            tail.file.close()
