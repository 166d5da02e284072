"""Keeps a monitor within `--memory`."""

import logging
import os

import polars as pl

from ltlkit.monitoring.monitor import Monitor
from ltlkit.runtime.errors import LimitError, counted
from ltlkit.runtime.guard import OVER_MEMORY
from ltlkit.runtime.memory import memory_in_use

log = logging.getLogger("ltlkit")

_NEARLY_FULL = 0.8
"""The share of the limit from which idle cases are ended. The rest is room for the next batches."""


class Budget:
    """Measures the process between batches.

    The memory of an ended case is used again, but not given back. So when memory runs short, the
    limit becomes one on the number of open cases.
    """

    def __init__(self, limit: int | None, *, may_end_cases: bool) -> None:
        self._limit, self._may_end_cases = limit, may_end_cases
        self._most_cases: int | None = None
        self.ended_early = 0

    def make_room(self, monitor: Monitor) -> pl.DataFrame | None:
        """End the idlest cases if that is needed and allowed, and give what fails because of it.

        Raise LimitError if the process is over the limit.
        """
        if self._limit is None:
            return None
        used = memory_in_use(os.getpid(), exact_above=float("inf"))
        cases = monitor.counts().open_cases
        flag = f"{self._limit / 1e6:.0f}MB"
        if used > self._limit:
            advice = "" if self._may_end_cases else ", or end cases with --closed-by or --idle"
            raise LimitError(
                f"{OVER_MEMORY} {flag} for {counted(cases, 'open case')}; raise it{advice}"
            )
        is_short = used > _NEARLY_FULL * self._limit
        if self._may_end_cases and is_short and self._most_cases is None and cases > 1:
            self._most_cases = cases // 2
            log.warning(
                f"--memory {flag} is nearly used up, so the idlest cases are ended early, "
                f"to keep {self._most_cases:,} open"
            )
        if self._most_cases is None or cases <= self._most_cases:
            return None
        self.ended_early += cases - self._most_cases
        return monitor.close_idlest(cases - self._most_cases)
