"""The fork server: a process without threads that forks a child for each job. Linux only.

Forking is what makes a job cheap: the child starts in a millisecond, with NumPy and the kernels
already loaded. But a fork copies only the thread that calls it. A lock that another thread holds
stays locked in the child for ever, and a thread pool there has no workers. Callers do have
threads, since NumPy, Polars and oxidd all start some. So they ask this server to fork instead.

Suppose that a program calls `learn` twice:

1. The first call starts the server, and hands it three file descriptors: a *channel* for the
   job's messages, a *control* line, and the caller's stderr.
2. The server reads the job's `StartUp` from the control line and runs it, which loads the kernels.
   Then it forks.
3. The child sends its process id down the channel, reads the job from it, and does the work.
4. The caller has its answer or runs out of time, and kills the child. It asks on the control line
   for the exit code. Had the caller died, the server would see the line close, and kill the child.
5. The second call does the same, except that the server skips the `StartUp`, which it has run.

A child keeps the socket on which requests arrive, so the jobs that it starts use the same server.
The server also holds the reading end of a pipe, its *lifeline*, whose other end is with the process
that started it. When that end closes, Linux kills the server, and then the server's children.
"""

import atexit
import gc
import os
import signal
import socket
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

from ltlkit.runtime.jobs import Job, Prepare, StartUp, sender
from ltlkit.runtime.processes import fork, has_threads, kill_and_wait, python_command

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
"""Without this, importing NumPy starts a thread for each core."""
_SECONDS_FOR_EXIT_CODE = 2
"""The server answers at once, unless it is busy with the start-up of another job."""


class Unavailable(Exception):
    """The server has died, or has gained a thread and so may no longer fork."""


@dataclass(frozen=True)
class _Server:
    """A server, as its callers see it."""

    requests: socket.socket
    lifeline: int | None = None
    end: Callable[[], object] | None = None
    """These two are set only in the process that started it."""


_current: _Server | None = None
_started: list[_Server] = []
_lock = threading.RLock()
_harmful: set[StartUp] = set()
"""Start-ups after which a server could not fork. They are left to each child."""


def is_running() -> bool:
    return _current is not None


def start(preload: Prepare | None = None) -> _Server:
    """Start the server, unless it runs already.

    It is a fresh interpreter, so that it holds on to none of the caller's memory and files.
    The command line has neither yet. It passes `preload`, and gets a fork that calls it at once.
    """
    global _current
    with _lock:
        if _current is None:
            _current = _launch(preload)
            _started.append(_current)
        return _current


def _launch(preload: Prepare | None) -> _Server:
    requests, inbox = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    requests.setblocking(True)
    inbox.setblocking(True)
    watched, lifeline = os.pipe()
    descriptors = inbox.fileno(), requests.fileno(), watched
    try:
        if preload and not has_threads():

            def main() -> None:
                os.close(lifeline)
                serve(*descriptors, preload)

            pid = fork(main)
            return _Server(requests, lifeline, lambda: kill_and_wait(pid))
        process = subprocess.Popen(
            python_command(__name__, f"serve{descriptors}"),
            pass_fds=descriptors,
            env=os.environ | _ONE_THREAD,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

        def end() -> None:
            process.kill()
            process.wait()

        return _Server(requests, lifeline, end)
    finally:
        inbox.close()
        os.close(watched)


def _stop_servers() -> None:
    for server in _started:
        if server.end:
            server.end()


def _forget_servers() -> None:
    """Let go of the parent's servers after a fork, such as that of a pool's worker."""
    global _current, _lock
    for server in _started:
        if server.lifeline is not None:
            os.close(server.lifeline)
    _started.clear()
    _current, _lock = None, threading.RLock()


atexit.register(_stop_servers)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_servers)


class Served:
    """A child of the server. `show` gets what the server logs before that child exists."""

    def __init__(self, job: Job, show: Callable[[Any], object]) -> None:
        global _current
        server = start()
        self.pid: int | None = None
        self._channel, far_channel = Pipe()
        self._control, far_control = Pipe()
        try:
            with far_channel, far_control:
                ends = [far_channel.fileno(), far_control.fileno(), 2]
                socket.send_fds(server.requests, [b"job"], ends)
            if job.start_up in _harmful:
                self._control.send((StartUp(), job.surroundings))
                for_child = job
            else:
                self._control.send((job.start_up, job.surroundings))
                for_child = replace(job, start_up=StartUp())
            while not isinstance(message := self._channel.recv(), int):
                show(message)
            self.pid = message
            self._channel.send(for_child)
        except BaseException as error:
            self.stop()
            if not isinstance(error, EOFError | OSError):
                raise
            with _lock:
                if _current is server:
                    _current = None
            if isinstance(error, EOFError):  # The server took the request, and did not fork.
                _harmful.add(job.start_up)
            raise Unavailable from None

    def receive(self, seconds: float | None) -> Any:
        return self._channel.recv() if self._channel.poll(seconds) else None

    def stop(self) -> int | None:
        code: int | None = None
        with self._channel, self._control, suppress(EOFError, OSError):
            if self.pid is not None:
                # The id is still the child's, as the server does not collect it until we ask.
                os.kill(self.pid, signal.SIGKILL)
                self._control.send("exit code?")
                if self._control.poll(_SECONDS_FOR_EXIT_CODE):
                    code = self._control.recv()
        return code


def serve(inbox: int, requests: int, lifeline: int, preload: Prepare | None = None) -> None:
    """Be the server, until the lifeline closes."""
    _die_when_closed(lifeline)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.environ.update(_ONE_THREAD)
    if preload:
        with suppress(Exception):
            preload()
    loop = _Loop(socket.socket(fileno=inbox), socket.socket(fileno=requests))
    while lifeline not in (ready := wait([lifeline, loop.inbox, *loop.children])):
        for source in ready:
            # A caller may die at any moment, and that must not harm the others.
            with suppress(EOFError, OSError):
                if isinstance(source, Connection):
                    loop.end_child(source)
                else:
                    loop.take_request()
    os._exit(0)


def _die_when_closed(pipe: int) -> None:
    """Have Linux send SIGIO, which kills even a process that is busy in native code."""
    import fcntl  # Windows has none.

    signal.signal(signal.SIGIO, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGIO})
    fcntl.fcntl(pipe, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)


class _Loop:
    """What the server keeps between requests."""

    def __init__(self, inbox: socket.socket, requests: socket.socket) -> None:
        self.inbox = inbox
        self.children: dict[Connection, int] = {}
        """The process id that belongs to each control line."""
        self._requests = requests
        self._done: set[StartUp] = set()

    def take_request(self) -> None:
        _, descriptors, _, _ = socket.recv_fds(self.inbox, bufsize=16, maxfds=3)
        for descriptor in descriptors:
            os.set_inheritable(descriptor, False)
        control = Connection(descriptors[1])
        with Connection(descriptors[0]) as channel, os.fdopen(descriptors[2], "wb") as stderr:
            start_up, surroundings = control.recv()
            if start_up not in self._done:
                surroundings.adopt()
                surroundings.forward_logs(sender(channel.send_bytes))
                os.environ.update(_ONE_THREAD)
                gc.disable()  # Loading makes many objects and little garbage.
                start_up.run()
                gc.freeze()
                gc.enable()
                self._done.add(start_up)
            if not has_threads():
                pid = fork(lambda: self._be_child(channel, control, stderr.fileno()))
                self.children[control] = pid

    def end_child(self, control: Connection) -> None:
        with control:
            code = kill_and_wait(self.children.pop(control))
            control.recv()
            control.send(code)

    def _be_child(self, channel: Connection, control: Connection, stderr: int) -> None:
        global _current
        _current = _Server(self._requests)
        self.inbox.close()
        for line in control, *self.children:
            line.close()
        os.dup2(stderr, 2)
        channel.send(os.getpid())
        channel.recv().run(sender(channel.send_bytes))
