"""Clean-up that also happens when the process is told to end, where `finally` would not run."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_pending: list[Callable[[], object]] = []


@contextmanager
def cleaning_up(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` when the block ends, or if a signal ends the process. It may be called twice.

    A program's own signal handlers are left alone, and only its main thread can set one.
    """
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in ENDING_SIGNALS:
                if signal.getsignal(number) is signal.SIG_DFL:
                    stack.callback(signal.signal, number, signal.SIG_DFL)
                    signal.signal(number, lambda number, _: end_by_signal(number))
        _pending.append(action)
        stack.callback(_pending.remove, action)
        stack.callback(action)
        yield


def exit_at_once(code: int) -> None:
    """Clean up and exit, from any thread, whatever the others are doing. Children die too."""
    _clean_up()
    os._exit(code)


def end_by_signal(number: int) -> None:
    """Clean up, and let a signal end the process as if it had never been caught."""
    _clean_up()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _clean_up() -> None:
    for action in _pending[::-1]:
        action()
