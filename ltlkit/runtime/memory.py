"""How much memory a process and its descendants hold. Only Linux tells; elsewhere it is 0."""

import mmap
import os
import re
from collections.abc import Container
from contextlib import suppress
from pathlib import Path

from ltlkit.runtime.address_space import free_address_space
from ltlkit.runtime.cores import control_groups

_LIMIT_FILES = {"cgroup2": "memory.max", "cgroup": "memory.limit_in_bytes"}


def usable_memory() -> int | None:
    """Give the bytes that the machine has, or a container or `ulimit -v` allows; None if unknown.

    What others use is not taken off, so that a command does the same each time.
    """
    limits = [free_address_space()]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE)
        for folder, version in control_groups("memory"):
            with suppress(OSError, ValueError):  # No limit is written as "max".
                limits.append(int((folder / _LIMIT_FILES[version]).read_text()))
    return min((limit for limit in limits if limit is not None), default=None)


def memory_in_use(root: int, *, without: Container[int] = (), exact_above: float = 0) -> int:
    """Count the bytes that a process and its descendants hold, apart from those in `without`.

    Up to `exact_above`, a page that several of them share counts for each. Sharing it out takes
    a walk over all their pages, which is too slow to do for nothing.
    """
    family = [root]
    for pid in family:
        children = map(int, _read(pid, f"task/{pid}/children").split())
        family += [child for child in children if child not in without]
    resident = [_resident(pid) for pid in family]
    if sum(resident) <= exact_above:
        return sum(resident)
    # Libraries are shared with other programs too, so the shares may come to less than one process.
    return max(sum(map(_share, family)), *resident)


def _resident(pid: int) -> int:
    pages = _read(pid, "statm").split()
    return int(pages[1]) * mmap.PAGESIZE if pages else 0


def _share(pid: int) -> int:
    """Count a process's pages, each divided by the number of processes that have it."""
    found = re.search(rb"^Pss: +(\d+) kB", _read(pid, "smaps_rollup"), re.MULTILINE)
    return int(found[1]) * 1024 if found else _resident(pid)


def _read(pid: int, name: str) -> bytes:
    """Read a file about a process, which may have just ended."""
    try:
        return Path(f"/proc/{pid}/{name}").read_bytes()
    except OSError:
        return b""
