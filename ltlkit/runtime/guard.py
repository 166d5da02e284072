"""Holds a whole command to `--timeout` and `--memory`, whatever it is doing at the time.

Estimates cannot do that, as any reader or learner may need more than was foreseen. So a thread
measures. When memory runs short it first ends the *job*, the child process in which a learner runs,
and the command goes on with that learner's best answer so far. If there is no job to end, or the
time is up, it ends the command.

A program that calls the library must not be ended, and its own memory is not ours to count. There
only the job is measured.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from ltlkit.runtime.errors import LimitError
from ltlkit.runtime.memory import memory_in_use

OVER_MEMORY = "needs more than --memory"
"""Starts the reason for a stop."""

_BYTES_PER_SECOND = 2e9
"""About how fast a process can fill new memory. It sets how soon the next look is due."""
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.005, 0.05
_MARGIN = 2 * _SHORTEST_PAUSE * _BYTES_PER_SECOND
"""The guard acts this many bytes early, since memory grows between two looks."""
_SECONDS_OF_GRACE = 0.2
"""How long the command has to answer the alarm, before it counts as stuck in native code."""
_LONGEST_ALARM = 1e8
"""In seconds. The system refuses much more."""


@dataclass
class GuardedJob:
    pid: int | None
    why_it_was_ended: str | None = None


class _Guard:
    """A thread that watches limits. It starts only once there is a limit to watch."""

    def __init__(self, give_up: Callable[[str], None] | None) -> None:
        self._give_up = give_up
        self._timeout: float | None = None
        self._memory: int | None = None
        self._job: GuardedJob | None = None
        self._dying: set[int] = set()
        self._started = time.monotonic()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._closed, self._lock = threading.Event(), threading.Lock()

    def limit(self, timeout: float | None, memory: int | None) -> None:
        """Add limits. One that is set already stays."""
        self._timeout, self._memory = self._timeout or timeout, self._memory or memory
        if (timeout or memory) and not self._thread.ident:
            with suppress(RuntimeError):  # Under `ulimit -v`, there may be no room for a thread.
                self._thread.start()

    def close(self) -> None:
        self._closed.set()
        if self._thread.ident:
            self._thread.join()

    @contextmanager
    def with_job(self, job: GuardedJob) -> Iterator[None]:
        self._job = job
        try:
            yield
        finally:
            with self._lock:
                self._forget_job()

    def _forget_job(self) -> None:
        """Stop counting the job's memory, which takes a moment to be freed."""
        if self._job and self._job.pid:
            self._dying.add(self._job.pid)
        self._job = None

    def _watch(self) -> None:
        pause = _SHORTEST_PAUSE
        while not self._closed.wait(pause):
            with self._lock:
                self._look_at_the_clock()
                pause = min(max(self._look_at_memory(), _SHORTEST_PAUSE), _LONGEST_PAUSE)

    def _look_at_the_clock(self) -> None:
        seconds = time.monotonic() - self._started
        if self._give_up and self._timeout and seconds > self._timeout + _SECONDS_OF_GRACE:
            self._give_up(_timed_out(self._timeout))

    def _look_at_memory(self) -> float:
        """Act if memory is short. Return the seconds for which it cannot become so."""
        root = os.getpid() if self._give_up else self._job and self._job.pid
        if not (self._memory and root):
            return _LONGEST_PAUSE
        allowed = self._memory - _MARGIN
        spare = allowed - memory_in_use(root, without=self._dying, exact_above=allowed)
        if spare < 0:
            reason = f"{OVER_MEMORY} {self._memory / 1e6:.0f}MB"
            if self._job and self._job.pid:
                self._job.why_it_was_ended = reason
                with suppress(ProcessLookupError):
                    os.kill(self._job.pid, signal.SIGKILL)
                self._forget_job()
            elif self._give_up:
                self._give_up(reason)
        return spare / _BYTES_PER_SECOND


_of_the_command: _Guard | None = None


@contextmanager
def guarding_command(
    timeout: float | None, memory: int | None, give_up: Callable[[str], None]
) -> Iterator[None]:
    """Watch this process and all its children. `give_up` gets the reason, and must exit."""
    global _of_the_command
    guard = _of_the_command = _Guard(give_up)
    try:
        guard.limit(timeout, memory)
        yield
    finally:
        _of_the_command = None
        guard.close()


@contextmanager
def guarding_job(pid: int | None, memory: int | None) -> Iterator[GuardedJob]:
    """Have a child process be the first to go if memory runs short."""
    with ExitStack() as stack:
        guard, job = _of_the_command or _Guard(None), GuardedJob(pid)
        if guard is not _of_the_command:
            stack.callback(guard.close)
        stack.enter_context(guard.with_job(job))
        guard.limit(None, memory)
        yield job


@contextmanager
def alarm(timeout: float | None) -> Iterator[None]:
    """Raise LimitError in the block when the time is up, or at the latest when the block ends.

    A signal also reaches what would never let the guard's thread run, such as a regular expression
    that backtracks. Only the main thread gets signals, and Windows has no such timer.
    """
    if timeout is None:
        yield
        return

    def ring(*_: object) -> None:
        raise LimitError(_timed_out(timeout))

    deadline = time.monotonic() + timeout
    try:
        with ExitStack() as stack:
            if (
                hasattr(signal, "setitimer")
                and threading.current_thread() is threading.main_thread()
            ):
                stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, ring))
                stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
                signal.setitimer(signal.ITIMER_REAL, min(timeout, _LONGEST_ALARM))
            yield
    except Exception:
        # A reader may have taken the alarm for a fault in its file.
        if time.monotonic() < deadline:
            raise
    if time.monotonic() >= deadline:
        ring()


def _timed_out(timeout: float) -> str:
    return f"timed out after {timeout:g} s"
