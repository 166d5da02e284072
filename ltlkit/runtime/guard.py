"""Holds a whole command to `--timeout` and `--memory`, whatever it is doing at the time.

Estimates cannot do that, as any reader or learner may need more than was foreseen. So a thread
measures. When memory runs short it first ends the *job*, the child process in which a learner runs,
and the command goes on with that learner's best answer so far. It ends the command if there is no
job to end, or if the time is up and the command has not answered its alarm.

A program that calls the library must not be ended, and its own memory is not ours to count. There
only the job is measured.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass

from ltlkit.runtime.alarm import Alarm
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

GiveUp = Callable[[str], None]
"""Gets the reason for a stop, and ends the process."""


@dataclass
class GuardedJob:
    pid: int | None
    why_it_was_ended: str | None = None


class _Guard:
    """A thread that watches limits. It starts only once there is a limit to watch."""

    def __init__(self, alarm: Alarm, give_up: GiveUp | None) -> None:
        self.alarm, self._give_up = alarm, give_up
        self._memory: int | None = None
        self._job: GuardedJob | None = None
        self._dying: set[int] = set()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._closed, self._lock = threading.Event(), threading.Lock()

    def start(self, memory: int | None) -> None:
        """Start watching. If there is a limit on memory already, that one stays."""
        self._memory = self._memory or memory
        if not self._thread.ident:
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
            if self._give_up and self.alarm.is_overdue(by=_SECONDS_OF_GRACE):
                self._give_up(self.alarm.reason)
            with self._lock:
                pause = min(max(self._look_at_memory(), _SHORTEST_PAUSE), _LONGEST_PAUSE)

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


_of_the_command: ContextVar[_Guard | None] = ContextVar("guard", default=None)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _of_the_command.set(None))


@contextmanager
def guarding_command(
    timeout: float | None, memory: int | None, give_up: GiveUp | None
) -> Iterator[None]:
    """Raise LimitError when the time is up. With `give_up`, watch this process and its children."""
    guard = _Guard(Alarm(timeout), give_up)
    with ExitStack() as stack:
        stack.callback(_of_the_command.reset, _of_the_command.set(guard))
        stack.callback(guard.close)
        if give_up and (timeout or memory):
            guard.start(memory)
        with guard.alarm:
            yield


def take_over_the_clock() -> None:
    """Switch the command's alarm off, for a caller that will stop in time and have an answer."""
    if guard := _of_the_command.get():
        guard.alarm.switch_off()


@contextmanager
def guarding_job(pid: int | None, memory: int | None) -> Iterator[GuardedJob]:
    """Have a child process be the first to go if memory runs short."""
    guard, job = _of_the_command.get(), GuardedJob(pid)
    with ExitStack() as stack:
        if guard is None:
            guard = _Guard(Alarm(None), None)
            stack.callback(guard.close)
        stack.enter_context(guard.with_job(job))
        if memory:
            guard.start(memory)
        yield job
