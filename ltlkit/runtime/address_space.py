"""The limit that `ulimit -v` sets. It counts memory that is reserved, even if it is never used."""

import sys
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":
    import resource


def address_space_limit() -> int | None:
    """Return how many bytes this process may reserve in all, or None if there is no limit."""
    if sys.platform == "win32":
        return None
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit


def free_address_space() -> int | None:
    """Return how many more bytes this process may reserve, or None if there is no limit."""
    if (limit := address_space_limit()) is None:
        return None
    pages = 0
    with suppress(OSError):
        pages = int(Path("/proc/self/statm").read_text().split()[0])
    return max(limit - pages * resource.getpagesize(), 0)
