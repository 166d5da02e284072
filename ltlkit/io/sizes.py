"""Telling from their sizes whether files fit in memory. This is quick, as every check asks."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ltlkit.runtime.limits import MAX_BYTES
from ltlkit.runtime.memory import usable_memory

_GROWTH = 4
"""Loading takes at least so many times a table's size. A low guess sends no file that fits to the
monitor, which can do less."""
_PACKING = 5
"""A low guess of how much smaller gzip and Parquet make a table."""


def are_too_large(paths: Iterable[Path], memory: int | None) -> bool:
    """Tell whether loading files or folders would take over `memory`, or all that there is."""
    sizes = []
    for path in paths:
        with suppress(OSError):  # The reader says what is wrong with it.
            for file in filter(Path.is_file, path.rglob("*") if path.is_dir() else [path]):
                is_packed = file.suffix.lower() in (".gz", ".parquet")
                sizes.append(file.stat().st_size * (_PACKING if is_packed else 1))
    room = memory or usable_memory()
    return max(sizes, default=0) > MAX_BYTES or (room is not None and _GROWTH * sum(sizes) > room)
