"""Shares work among the cores. This pays for kernels and for NumPy, which free the interpreter."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import TypeVar

from ltlkit.runtime.cores import usable_cores
from ltlkit.runtime.errors import whole_number

S = TypeVar("S")
T = TypeVar("T")

_VARIABLES = ("LTLKIT_THREADS", "NUMBA_NUM_THREADS")
"""Either sets the number of threads. Scripts for the first release use the second."""
_MOST_THREADS = 256


def thread_count() -> int:
    """Say how many threads to use: one for each core, unless the environment says otherwise."""
    for name in _VARIABLES:
        if text := os.environ.get(name, "").strip():
            wanted = whole_number(name, int(text) if text.isdecimal() else text, least=1)
            return min(wanted, _MOST_THREADS)
    return usable_cores()


def share_out(count: int, threads: int, job: Callable[[slice, int], T]) -> list[T]:
    """Run `job(part, thread)` on slices of range(count), and list the results in their order.

    Each thread takes the next slice when it is free. Slices get ever shorter, so that there are few
    calls and yet the threads end at about the same time. The caller is thread 0.
    """
    if threads <= 1 or count <= 1:
        return [job(slice(0, count), 0)]
    parts, start = [], 0
    while start < count:
        length = max((count - start) // (2 * threads), count // (8 * threads), 1)
        parts.append(slice(start, min(start + length, count)))
        start += length
    queue, results = iter(parts), dict[int, T]()

    def drain(thread: int) -> None:
        for part in queue:
            results[part.start] = job(part, thread)

    others = []
    try:
        with suppress(RuntimeError):  # If the system refuses a thread, the others do its share.
            for thread in range(1, threads):
                others.append(_pool().submit(drain, thread))
        drain(0)
    finally:
        # A thread that has not woken up yet would find nothing left to do.
        for other in others:
            if not other.cancel():
                other.result()
    return [results[part.start] for part in parts]


def map_on_threads(function: Callable[[S], T], items: Sequence[S]) -> list[T]:
    """Call a function on each item, on all threads, and list the results in their order."""
    threads = min(thread_count(), len(items))
    parts = share_out(len(items), threads, lambda part, _: list(map(function, items[part])))
    return [result for part in parts for result in part]


@cache
def _pool() -> ThreadPoolExecutor:
    """Make the pool. It starts a thread only when none is idle."""
    return ThreadPoolExecutor(_MOST_THREADS)
