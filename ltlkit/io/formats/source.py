"""A file of traces, or standard input, unpacked if it is gzipped."""

import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from ltlkit.runtime.encodings import decode
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.limits import check_unpacked

STDIN = Path("-")
_CHUNK_BYTES = 1 << 20
_GZIP = b"\x1f\x8b"
_ADVICE = " or give --encoding"


class CutShort(InputError):
    """Gzipped data ends too early."""


class Source:
    """One input, which can be read any number of times, as bytes or as text."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self.encoding = path, encoding
        self.place = "stdin" if path == STDIN else str(path)
        """For messages."""
        self.name = "stdin" if path == STDIN else path.name
        """For the ids of its traces."""
        self.suffix = Path(self.name.lower().removesuffix(".gz")).suffix[1:]

    @cached_property
    def _piped(self) -> bytes | None:
        """Hold the content of a pipe, which can be read only once. A plain file gives None."""
        if self.path == STDIN:
            return sys.stdin.buffer.read()
        return None if self.path.is_file() else self.path.read_bytes()

    def _open(self) -> BinaryIO:
        return self.path.open("rb") if self._piped is None else io.BytesIO(self._piped)

    def chunks(self, *, whole: bool = False, piecemeal: bool = False) -> Iterator[bytes]:
        """Yield the unpacked bytes in pieces; with `whole`, a file that is not gzipped is one.

        With `piecemeal` the pieces may be small, but none is lost if the data is cut short.
        """
        try:
            with self._open() as file:
                is_packed = file.read(2) == _GZIP
                stored_size = file.seek(0, io.SEEK_END)
                check_unpacked(self.place, stored_size, stored_size)
                file.seek(0)
                stream = gzip.GzipFile(fileobj=file) if is_packed else file
                size = 0
                read = (
                    stream.read1 if piecemeal and isinstance(stream, gzip.GzipFile) else stream.read
                )
                while chunk := read(-1 if whole and not is_packed else _CHUNK_BYTES):
                    size += len(chunk)
                    check_unpacked(self.place, file.tell(), size)
                    yield chunk
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            kind = CutShort if isinstance(error, EOFError) else InputError
            raise kind(f"{self.place}: the gzip data is damaged: {error}") from None
        except OSError as error:
            raise InputError(f"{self.place}: cannot be read: {error.strerror}") from None

    def head(self) -> bytes:
        """Return the first piece of the file, which is enough to tell its format."""
        return next(self.chunks(), b"")

    def data(self) -> bytes:
        """Return the whole file, unpacked."""
        return b"".join(self.chunks(whole=True))

    def utf8(self) -> bytes:
        """Return `text` as UTF-8. Plain ASCII needs no decoding, which saves time and memory."""
        data = self.data()
        if data.isascii() and not self.encoding and not any(odd in data for odd in b"\0\r\x1a"):
            return data
        return decode(data, self.place, self.encoding, _ADVICE).encode(errors="replace")

    @cached_property
    def text(self) -> str:
        """Decode the whole file to text with plain newlines."""
        return decode(self.data(), self.place, self.encoding, _ADVICE)
