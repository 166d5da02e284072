"""How many cores this process may keep busy.

A container sees every core of its host, but may have a *quota*: so many microseconds of work in
each period. Linux keeps that in the files of a control group, which two others lead to:

    /proc/self/cgroup       0::/pods/web                                  the group of this process
    /proc/self/mountinfo    ... / /sys/fs/cgroup ... - cgroup2 ...        where the groups are
    /sys/fs/cgroup/pods/web/cpu.max      150000 100000                    a core and a half

Version 1 of control groups has the two numbers in two files. In both, a parent's quota counts too.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PROC = Path("/proc/self")
_QUOTA_FILES = {"cgroup2": ["cpu.max"], "cgroup": ["cpu.cfs_quota_us", "cpu.cfs_period_us"]}
"""For each type of file system, the files that hold the quota and then the period."""


def usable_cores() -> int:
    """Count the cores that this process may run on, but no more than its quota can fill."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return min(cores, cpu_quota() or cores)


def cpu_quota() -> int | None:
    """Give the tightest quota on this process, rounded up to whole cores; None if it has none."""
    return _quota(_PROC)


@cache
def _quota(proc: Path) -> int | None:
    quotas = []
    with suppress(OSError, ValueError):
        for folder, version in control_groups("cpu", proc):
            names = _QUOTA_FILES[version]
            # No quota is written as "max" or -1, and the topmost group has no such file.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0 and period > 0:
                    quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)


def control_groups(resource: str, proc: Path = _PROC) -> Iterator[tuple[Path, str]]:
    """Yield the folder of each group that may limit a resource, with its type of file system."""
    own = {}
    for line in (proc / "cgroup").read_text(errors="replace").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or resource in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = Path(name)
    for line in (proc / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        if (
            system
            and system[0] in own
            and (system[0] == "cgroup2" or resource in system[-1].split(","))
        ):
            # A container may have just its own part of the tree mounted.
            group, (root, place) = own[system[0]], mount[3:5]
            inner = group.relative_to(root) if group.is_relative_to(root) else Path()
            for part in inner, *inner.parents:
                yield place / part, system[0]
