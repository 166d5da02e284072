"""Reading text and writing files, in one place so that every format behaves alike."""

import os
import re
from pathlib import Path
from typing import Any

from ltlkit.runtime.encodings import decode
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.limits import MAX_TEXT_BYTES
from ltlkit.runtime.outputs import replacing

StrPath = str | os.PathLike[str]

_LIKE_A_FORMULA = r"'*[-=+@\t\r]"
"""The start of a cell that a spreadsheet would compute, after any apostrophes."""


def read_text(path: Path) -> str:
    """Read a small text file, such as a spec or settings, in whatever encoding it has."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_TEXT_BYTES:,} bytes")
    return decode(data, str(path))


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file; any fault in it is an InputError."""
    import tomllib

    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: the TOML is nested too deeply") from None


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 file atomically: it is replaced whole, or left as it was."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def copy_folder(source: Path, target: Path) -> None:
    """Copy a folder of files without their permissions, as an install may be read-only."""
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise InputError(f"{target}: exists already; name a new or empty folder")
    for path in sorted(source.rglob("*")):
        if path.is_file():
            with replacing(target / path.relative_to(source)) as scratch:
                scratch.write_bytes(path.read_bytes())


def bundled(name: str) -> Path:
    """Find a folder of data: inside an installed package, or beside the package in a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def as_text_cell(text: str) -> str:
    """Put an apostrophe before a CSV cell that a spreadsheet would take for a formula."""
    return f"'{text}" if re.match(_LIKE_A_FORMULA, text) else text


def from_text_cell(text: str) -> str:
    """Undo `as_text_cell`."""
    return text[1:] if text[:1] == "'" and re.match(_LIKE_A_FORMULA, text) else text
