"""From chunks of bytes, cut anywhere, to blocks of whole lines in UTF-8.

The text is what `runtime.encodings.decode` would give for the whole file, except that bytes which
cannot be decoded spoil only their own line.
"""

import codecs
import logging
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from ltlkit.io.streams.batch import Malformed
from ltlkit.runtime.encodings import codec_name, guess_code_page, marked_encoding
from ltlkit.runtime.errors import InputError

log = logging.getLogger("ltlkit")

LONGEST_LINE = 16_000_000
"""In bytes. Without a limit, a source that never sends a newline would fill the memory."""
_BYTES_THAT_SHOW_AN_ENCODING = 8
_AS_ZERO = "ltlkit.zero"
"""Decodes a bad byte as a zero, which no text has."""
codecs.register_error(_AS_ZERO, lambda error: ("\0", getattr(error, "end", 0)))


@dataclass(frozen=True)
class Block:
    """Whole lines, each with a plain newline. A line that is no text has been emptied."""

    data: bytes
    first_line: int
    malformed: list[Malformed] = field(default_factory=list)

    def lines(self) -> list[str]:
        return self.data.decode().split("\n")[:-1]


def count_lines(data: bytes) -> int:
    """Count the newlines. NumPy is several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


class LineCutter:
    """Takes the chunks of one file, and keeps a half-written line until its end arrives."""

    def __init__(self, place: str, encoding: str | None) -> None:
        self._place = place
        self._codec = codec_name(encoding, f"--encoding {encoding}") if encoding else None
        """None while all the text has been ASCII and nothing has named an encoding."""
        self._start: bytes | None = b""
        """The first bytes, until they are enough to look for a byte-order mark."""
        self._decoder: codecs.IncrementalDecoder | None = None
        self._rest = bytearray()
        self._after_return = False
        self._next_line = 1

    def take(self, chunk: bytes, *, is_last: bool = False) -> Block:
        """Return the lines that this chunk completes. The last line needs no newline."""
        data = self._with_plain_newlines(self._recoded(chunk, is_last))
        end = len(data) if is_last else data.rfind(b"\n") + 1
        if len(self._rest) + (data.find(b"\n") + 1 or len(data)) > LONGEST_LINE:
            raise InputError(
                f"{self._place}:{self._next_line}: the line is longer than the limit of "
                f"{LONGEST_LINE // 10**6} MB"
            )
        if not (end or is_last):
            self._rest += data
            return Block(b"", self._next_line)
        whole = b"".join([self._rest, memoryview(data)[:end]])
        self._rest = bytearray(data[end:])
        if is_last and (whole := whole.removesuffix(b"\x1a")) and not whole.endswith(b"\n"):
            whole += b"\n"
        block = self._checked(whole)
        self._next_line += count_lines(whole)
        return block

    def cut_off(self) -> Block:
        """End a file that was rotated. A line without its newline may lack more, so it is lost."""
        cause = "the file was rotated or truncated before the line had ended"
        is_cut = bool(self._rest.strip() or self._start)
        return Block(b"", self._next_line, [Malformed(self._next_line, cause)] * is_cut)

    def _recoded(self, chunk: bytes, is_last: bool) -> bytes:
        """Turn an encoding that is marked or given into UTF-8, where a newline is one byte."""
        if self._start is not None:
            chunk = self._start = self._start + chunk
            if len(chunk) < _BYTES_THAT_SHOW_AN_ENCODING and b"\n" not in chunk and not is_last:
                return b""
            self._start, self._codec = None, marked_encoding(chunk) or self._codec
            if self._codec not in (None, "utf-8"):
                self._decoder = codecs.getincrementaldecoder(str(self._codec))(_AS_ZERO)
        if self._decoder is None:
            return chunk
        try:
            return self._decoder.decode(chunk, is_last).encode(errors="replace")
        except UnicodeError as error:  # Such as UTF-16 that is given, and has no mark.
            raise InputError(f"{self._place}: not valid {self._codec} text: {error}") from None

    def _with_plain_newlines(self, data: bytes) -> bytes:
        """Replace CR LF and CR. A CR ends its line at once, and an LF after it is dropped."""
        if not data:
            return data
        if self._after_return:
            data = data[2:] if data.startswith(b"\r\n") else data.removeprefix(b"\n")
        self._after_return = data.endswith(b"\r")
        if b"\r" not in data:
            return data
        codes = np.frombuffer(data, np.uint8)
        returns = codes == ord("\r")
        if not self._after_return and not (returns[:-1] & (codes[1:] != ord("\n"))).any():
            return data.translate(None, b"\r")  # The usual case, and several times as quick.
        return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")

    def _checked(self, data: bytes) -> Block:
        """Tidy whole lines, and take out those that are no text."""
        if data.isascii() and b"\0" not in data:
            return Block(data, self._next_line)
        if self._codec is None and not data.isascii():
            self._codec = self._guessed_codec(data)
        codec = "utf-8" if self._decoder else self._codec or "utf-8"
        text = unicodedata.normalize("NFC", data.decode(codec, _AS_ZERO).replace("\ufeff", ""))
        malformed = []
        if "\0" in text:
            lines, cause = text.split("\n"), f"not valid {self._codec or codec} text"
            malformed = [
                Malformed(number, cause)
                for number, line in enumerate(lines, self._next_line)
                if "\0" in line
            ]
            text = "\n".join("" if "\0" in line else line for line in lines)
        return Block(text.encode(), self._next_line, malformed)

    def _guessed_codec(self, data: bytes) -> str | None:
        """Choose an encoding by the first lines that are not ASCII. Return None if none fits."""
        try:
            data.decode()
        except UnicodeDecodeError as error:
            if guess := guess_code_page(data):
                line = self._next_line + data.count(b"\n", 0, error.start)
                advice = "if wrong, give --encoding"
                log.warning(f"{self._place}:{line}: not UTF-8, so read as {guess}; {advice}")
            return guess
        return "utf-8"
