"""A time limit on code that runs in this process, such as the reading of traces."""

import signal
import threading
import time
from contextlib import ExitStack
from typing import NoReturn

from ltlkit.runtime.errors import LimitError

_LONGEST_TIMER = 1e8
"""In seconds. The system refuses much more."""


class Alarm:
    """Raises LimitError in a `with` block when the time is up, or at the latest when it ends.

    It uses a signal, which also reaches what lets no other thread run, such as a regular expression
    that backtracks. Only the main thread gets signals, and Windows has no such timer.
    """

    def __init__(self, timeout: float | None) -> None:
        self._timeout, self._started = timeout, time.monotonic()
        self._timer = ExitStack()
        self.reason = f"timed out after {timeout or 0:g} s"

    def is_overdue(self, by: float = 0) -> bool:
        timeout = self._timeout
        return timeout is not None and time.monotonic() - self._started >= timeout + by

    def switch_off(self) -> None:
        self._timeout = None
        self._timer.close()

    def __enter__(self) -> None:
        has_timer = hasattr(signal, "setitimer")
        if self._timeout and has_timer and threading.current_thread() is threading.main_thread():
            earlier = signal.signal(signal.SIGALRM, self._ring)
            self._timer.callback(signal.signal, signal.SIGALRM, earlier)
            self._timer.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, min(self._timeout, _LONGEST_TIMER))

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._timer.close()
        # Any other error gives way, as a reader may have taken the alarm for a fault in its file.
        if self.is_overdue() and isinstance(error, Exception | None):
            self._ring()

    def _ring(self, *_: object) -> NoReturn:
        self._timer.close()
        raise LimitError(self.reason)
