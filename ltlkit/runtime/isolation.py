"""Run work in a child process, which can be stopped even while it is inside native code.

The work is a function that gets `send`, and calls it with each message for the caller:

    def count(send):
        for number in itertools.count(1):
            send(number)

    with Child(count) as child:
        child.receive(seconds=5)  # 1
    # Here the child is dead.

One rule decides how the child starts: a process that has threads is never forked, because the copy
could wait for ever on a thread that it lacks. So:

- Usually the work is pickled (jobs.py) and sent to a fork server (forkserver.py).
- A caller that has neither threads nor a server forks itself (processes.py, like the next two).
- On systems other than Linux, each job gets a fresh interpreter.
- Work that cannot be pickled, from a caller that cannot fork, runs in a thread of that caller.
"""

import logging
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from ltlkit.runtime import forkserver
from ltlkit.runtime.errors import InputError, LimitError, LtlkitError
from ltlkit.runtime.jobs import CannotTravel, Crashed, Job, Prepare, Printed, Send, Work
from ltlkit.runtime.processes import (
    Forked,
    Fresh,
    InThread,
    Process,
    has_threads,
    open_standard_streams,
)

__all__ = ["Child", "ChildDied", "Send", "start_server", "within"]

log = logging.getLogger("ltlkit")

T = TypeVar("T")

CAN_FORK = sys.platform == "linux"
"""Elsewhere, system libraries start threads that we cannot see, or there is no fork at all."""
IN_PROCESS = False
"""Set it to run all work in a thread of the caller, where a test's patches and a debugger reach."""

_SERVERS_TO_TRY = 2
_SECONDS_TO_START = 600
_LONGEST_WAIT = 60
"""In seconds. Much longer waits overflow in poll()."""


class ChildDied(LimitError):
    """The child ended without an answer: it crashed, or the system ended it."""


class Child:
    """Runs `work(send)` in a child process for the length of a `with` block.

    `prepare` does slow start-up whose effect stays in the process, such as loading kernels. It
    may be called where later children inherit that effect, so it must not hang or start threads.
    The constructor returns when start-up is over and the work begins.
    """

    def __init__(self, work: Work, prepare: Prepare | None = None) -> None:
        self._process: Process | None = None
        open_standard_streams()
        try:
            if IN_PROCESS or (_may_fork() and not forkserver.is_running()):
                self._start_unpickled(work, prepare)
            else:
                self._start_pickled(work, prepare)
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise ChildDied(f"its process could not start ({error})") from error
            raise

    def _start_pickled(self, work: Work, prepare: Prepare | None) -> None:
        try:
            self._wait_until_ready(_send_away(Job.pack(work, prepare)))
        except CannotTravel as error:
            self.close()
            if not _may_fork():
                log.warning(
                    f"the work cannot be sent to another process ({error}), so it runs in this "
                    "one, where a time-out cannot stop native code"
                )
            self._start_unpickled(work, prepare)

    def _start_unpickled(self, work: Work, prepare: Prepare | None) -> None:
        if prepare:
            with suppress(Exception):  # The work will meet the same fault, and report it.
                prepare()
        self._wait_until_ready(Forked(work) if _may_fork() and not IN_PROCESS else InThread(work))

    def _wait_until_ready(self, process: Process) -> None:
        self._process = process
        message = self.receive(_SECONDS_TO_START)
        if message is None:
            raise ChildDied(f"its process did not start within {_SECONDS_TO_START} s")
        if isinstance(message, CannotTravel):
            raise message

    @property
    def pid(self) -> int | None:
        """The id of its process, unless it has ended or runs in a thread."""
        return self._process.pid if self._process else None

    def receive(self, seconds: float | None) -> Any:
        """Return the next message, or None if none comes in time."""
        deadline = None if seconds is None else time.monotonic() + seconds
        while _show(message := self._next_message(seconds)):
            if deadline is not None and (seconds := deadline - time.monotonic()) <= 0:
                return None
        if isinstance(message, Crashed):
            error = ChildDied(f"its process died ({message.summary})")
            error.add_note(message.traceback)
            raise error
        return message

    def _next_message(self, seconds: float | None) -> Any:
        if self._process:
            with suppress(EOFError, OSError):
                return self._process.receive(seconds)
        code = self._stop()
        if code is None:
            raise ChildDied("its process died")
        how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        raise ChildDied(f"its process died ({how})")

    def _stop(self) -> int | None:
        process, self._process = self._process, None
        return process.stop() if process else None

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stop()


def start_server(preload: Prepare | None = None) -> None:
    """Start the fork server ahead of the first job, if this system can have one."""
    if CAN_FORK and not IN_PROCESS:
        open_standard_streams()
        with suppress(OSError):  # The first job will try again, and report it.
            forkserver.start(preload)


def _may_fork() -> bool:
    return CAN_FORK and not has_threads()


def _send_away(job: Job) -> Process:
    if CAN_FORK:
        for _ in range(_SERVERS_TO_TRY):
            with suppress(forkserver.Unavailable):
                return forkserver.Served(job, _show)
    return Fresh(job)


def _show(message: object) -> bool:
    """Show a message if it is a log record or printed text, and tell whether it was."""
    if isinstance(message, logging.LogRecord):
        logger = logging.getLogger(message.name)
        if logger.isEnabledFor(message.levelno):
            logger.handle(message)
    elif isinstance(message, Printed) and sys.stderr:
        with suppress(OSError, ValueError):
            sys.stderr.write(message.text)
    return isinstance(message, logging.LogRecord | Printed)


def within(timeout: float | None, compute: Callable[[], T], prepare: Prepare | None = None) -> T:
    """Return `compute()`, or raise LimitError once it has run for `timeout` seconds."""
    if timeout is None:
        return compute()
    if not timeout > 0:
        raise InputError(f"--timeout must be more than 0 seconds, not {timeout}")
    with Child(partial(_send_outcome, compute), prepare) as child:
        deadline = time.monotonic() + timeout
        outcome = None
        while outcome is None:
            if (left := deadline - time.monotonic()) <= 0:
                raise LimitError(f"timed out after {timeout:g} s")
            outcome = child.receive(min(left, _LONGEST_WAIT))
    if isinstance(outcome, Exception):
        raise outcome
    value: T = outcome[0]
    return value


def _send_outcome(compute: Callable[[], object], send: Send) -> None:
    try:
        send([compute()])  # In a list, because the value may be None.
    except LtlkitError as error:
        send(error)
    except MemoryError:
        send(LimitError("ran out of memory"))
