"""Three ways to start a job: by forking, in a fresh interpreter, and in a thread.

Each gives a `Process`. isolation.py chooses between them and the fourth way, the fork server.
"""

import ctypes
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import Any, Protocol

from ltlkit.runtime.jobs import Job, Surroundings, Work, become_child, run_work, sender

_PR_SET_PDEATHSIG = 1
"""Asks Linux for a signal when the parent ends; see prctl(2)."""
_SECONDS_TO_STOP_A_THREAD = 1
_END = object()
"""The last item in a queue of messages."""

# Nothing is ever written to its input, so the read ends only when the caller does.
_GUARD = "import os, sys; sys.stdin.read(); os.kill(int(sys.argv[1]), 9)"


class Process(Protocol):
    """A running job, as its caller sees it."""

    @property
    def pid(self) -> int | None:
        """The id of its process, unless it runs in a thread."""

    def receive(self, seconds: float | None) -> Any:
        """Return the next message, or None if none comes in time. Raise EOFError after the last."""

    def stop(self) -> int | None:
        """End it, and return its exit code if that is known. Call this once."""


def has_threads() -> bool:
    """Tell whether this process has a second thread. Those that Python does not know of count."""
    try:
        return len(list(Path("/proc/self/task").iterdir())) > 1
    except OSError:
        return True


def fork(main: Callable[[], object]) -> int:
    """Run `main` in a copy of this process that dies with it. Only call it without threads."""
    parent = os.getpid()
    # Ctrl-C has to wait until the copy ignores it, or the copy would unwind the caller's stack.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        pid = os.fork()
        if pid == 0:
            try:
                signal.signal(signal.SIGINT, signal.SIG_IGN)
                signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
                gc.freeze()  # A collection would write to, and so copy, every inherited page.
                ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
                if os.getppid() == parent:
                    main()
            finally:
                os._exit(1)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
    return pid


def kill_and_wait(pid: int) -> int | None:
    """End a child of this process, and return its exit code."""
    try:
        os.kill(pid, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except (ProcessLookupError, ChildProcessError):
        return None  # Where SIGCHLD is ignored, the system keeps no exit codes.


def python_command(module: str, call: str) -> list[str]:
    """Return the command for an interpreter that imports a module as we would, and calls it."""
    code = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
        f"sys.path[:] = sys.argv[1:]; import {module}; {module}.{call}"
    )
    # The last entry finds ltlkit if a relative entry did so before a change of folder.
    path = [*map(str, sys.path), str(Path(__file__).parents[2])]
    return [sys.executable, "-P", "-c", code, *path]


def open_standard_streams() -> None:
    """Point closed standard streams at the null device, so that no pipe takes their numbers."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)


class Forked:
    """A copy of the caller. Nothing is pickled on the way there."""

    def __init__(self, work: Work) -> None:
        self._inbox, outbox = Pipe(duplex=False)

        def main() -> None:
            send = sender(outbox.send_bytes)
            become_child(Surroundings.current(), send)
            run_work(work, send)

        with outbox:
            self.pid = fork(main)

    def receive(self, seconds: float | None) -> Any:
        return self._inbox.recv() if self._inbox.poll(seconds) else None

    def stop(self) -> int | None:
        with self._inbox:
            return kill_and_wait(self.pid)


class _Queued:
    """A job whose messages a thread of the caller puts in a queue."""

    def __init__(self, fill: Callable[[], None]) -> None:
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def main() -> None:
            with suppress(SystemExit):
                try:
                    fill()
                finally:
                    self._messages.put(_END)

        self._thread = threading.Thread(target=main, daemon=True)
        self._thread.start()

    def receive(self, seconds: float | None) -> Any:
        try:
            message = self._messages.get(timeout=seconds)
        except queue.Empty:
            return None
        if message is _END:
            self._messages.put(_END)
            raise EOFError
        return message


class Fresh(_Queued):
    """A new interpreter, which reads the job from stdin and writes messages to stdout.

    A second, tiny process is its guard, and kills it if the caller dies. A thread inside the
    job's own process could not do that while native code holds the interpreter lock.
    """

    def __init__(self, job: Job) -> None:
        pipe = subprocess.PIPE
        command = python_command(__name__, "run_job_from_stdin()")
        self._worker = subprocess.Popen(command, stdin=pipe, stdout=pipe)
        self.pid = self._worker.pid
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD, str(self._worker.pid)],
            stdin=pipe,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        super().__init__(lambda: self._talk(job))

    def _talk(self, job: Job) -> None:
        to_worker, from_worker = self._worker.stdin, self._worker.stdout
        assert to_worker and from_worker
        with suppress(EOFError, OSError, pickle.UnpicklingError), from_worker:
            with to_worker:
                pickle.dump(job, to_worker)
            while True:
                self._messages.put(pickle.loads(pickle.load(from_worker)))

    def stop(self) -> int | None:
        self._worker.kill()
        self._guard.kill()
        self._guard.communicate()
        return self._worker.wait()


def run_job_from_stdin() -> None:
    """Be the interpreter that `Fresh` starts."""
    outbox = os.fdopen(os.dup(1), "wb")

    def write(message: bytes) -> None:
        pickle.dump(message, outbox)
        outbox.flush()

    try:
        pickle.load(sys.stdin.buffer).run(sender(write))
    finally:
        os._exit(1)


class InThread(_Queued):
    """A thread of the caller. It can be stopped only while it runs Python code."""

    pid = None

    def __init__(self, work: Work) -> None:
        super().__init__(lambda: run_work(work, self._messages.put))

    def stop(self) -> int | None:
        if self._thread.is_alive() and self._thread.ident:
            thread = ctypes.c_ulong(self._thread.ident)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(SystemExit))
            self._thread.join(_SECONDS_TO_STOP_A_THREAD)
        return None
