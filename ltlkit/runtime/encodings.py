"""From bytes to text, in one place so that every kind of file is decoded alike."""

import codecs
import logging
import re
import unicodedata

from ltlkit.runtime.errors import InputError

log = logging.getLogger("ltlkit")

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_USUAL_CODE_PAGE = "cp1252"
_BYTES_TO_LOOK_AT = 200
_CHARACTERS_TO_LOOK_AT = 100_000


def marked_encoding(data: bytes) -> str | None:
    """Name the encoding that a byte-order mark shows, or the zero bytes of UTF-16 or UTF-32."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    for name, zeros in ("utf-32-le", rb"(?:[^\0]\0\0\0){2}"), ("utf-32-be", rb"(?:\0\0\0[^\0]){2}"):
        if re.match(zeros, data):
            return name
    even, odd = data[:_BYTES_TO_LOOK_AT:2], data[1:_BYTES_TO_LOOK_AT:2]
    for name, high, low in ("utf-16-le", odd, even), ("utf-16-be", even, odd):
        if 2 * high.count(0) > len(high) and not low.count(0):
            return name
    return None


def codec_name(encoding: str, place: str) -> str:
    """Return Python's name for a text encoding, such as utf-8 for UTF8. Refuse an unknown one."""
    try:
        " ".encode(encoding)  # Unlike a look-up, this also refuses codecs such as hex.
    except (LookupError, ValueError):
        raise InputError(f"{place}: there is no such encoding") from None
    return codecs.lookup(encoding).name


def decode(data: bytes, place: str, encoding: str | None = None, advice: str = "") -> str:
    """Decode a file to text with plain newlines, composed accents and no byte-order mark.

    A byte-order mark wins over `encoding`. With neither, the file is UTF-8, or else its code page
    is guessed. `place` names the file in messages, and `advice` is added to their end.
    """
    encoding = marked_encoding(data) or encoding
    codec = codec_name(encoding, f"--encoding {encoding}") if encoding else "utf-8"
    try:
        text = data.decode(codec)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding or not (guess := guess_code_page(data)):
            cause = f"not valid {encoding or 'UTF-8'} text; save it as UTF-8{advice}"
            raise InputError(f"{place}:{line}: {cause}") from None
        log.warning(
            f"{place}:{line}: not UTF-8, so read as {guess}; if wrong, save it as UTF-8{advice}"
        )
        text = data.decode(guess, "replace")
    if "\0" in text:
        raise InputError(f"{place}:{text.count(chr(10), 0, text.index(chr(0))) + 1}: not text")
    text = text.replace("\ufeff", "").removesuffix("\x1a").replace("\r\r\n", "\n")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def guess_code_page(data: bytes) -> str | None:
    """Guess the encoding of text that is not UTF-8. Return None if nothing fits."""
    from charset_normalizer import from_bytes

    # UTF-8 with a stray byte in it is damaged, and in no code page.
    text = data.decode("utf-8", "replace")
    if sum(not char.isascii() for char in text[:_CHARACTERS_TO_LOOK_AT]) > 2 * text[
        :_CHARACTERS_TO_LOOK_AT
    ].count("\ufffd"):
        return None
    # A few accents look alike in many code pages; the most common one then wins.
    if from_bytes(data, cp_isolation=[_USUAL_CODE_PAGE], threshold=0.5):
        return _USUAL_CODE_PAGE
    best = from_bytes(data).best()
    return best.encoding if best else None


def tidy(name: str) -> str:
    """Remove from a name the differences that nobody sees, such as zero-width spaces."""
    return unicodedata.normalize("NFC", name.replace("\u200b", "").replace("\u00a0", " ")).strip()
