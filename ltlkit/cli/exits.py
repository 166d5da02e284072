"""How a command ends: its exit code, and what is said of an error.

Scripts read 0 as "yes" and 1 as "proved no". Python and Typer both exit with 1 after an error, so
every error is caught here before it reaches them.
"""

import errno
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from typing import Any, NoReturn

import typer

from ltlkit.cli.output import complain, reporting
from ltlkit.runtime.address_space import address_space_limit
from ltlkit.runtime.cleanup import exit_at_once
from ltlkit.runtime.errors import LimitError, LtlkitError

_TRACEBACK_VARIABLE = "LTLKIT_TRACEBACK"
_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Exit(IntEnum):
    YES = 0
    NO = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    INTERRUPTED = 130

    @classmethod
    def of(cls, answer: bool | None) -> "Exit":
        return cls.UNDECIDED if answer is None else cls.YES if answer else cls.NO


def run_command(function: Callable[..., Exit], values: dict[str, Any]) -> Exit:
    """Call a command, and turn whatever it raises into a message and an exit code."""
    try:
        with reporting():
            return function(**values)
    except (typer.Exit, typer.BadParameter):
        raise
    except BaseException as error:  # A panic in Rust code is not an Exception.
        return _report(error)


def run_program(program: Callable[[], object], interrupt: int = signal.SIGINT) -> NoReturn:
    """Run the whole command line and exit. This also covers errors outside a command."""
    if signal.getsignal(interrupt) is signal.default_int_handler:
        signal.signal(interrupt, _on_first_interrupt)
    try:
        code = _exit_code_of(program)
        sys.stdout.flush()
        # From here on, nothing would catch a KeyboardInterrupt.
        if signal.getsignal(interrupt) is _on_first_interrupt:
            signal.signal(interrupt, _on_last_interrupt)
    except BaseException as error:
        code = _report(error)
    drop_unwritable_output()
    sys.exit(code)


def _exit_code_of(program: Callable[[], object]) -> int:
    try:
        program()
    except SystemExit as request:
        # Typer exits with 1 while it handles a broken pipe or an aborted prompt.
        if request.code == Exit.NO and isinstance(request.__context__, OSError | typer.Abort):
            return _report(request.__context__)
        if isinstance(request.code, str):
            return _report(request)
        return request.code or Exit.YES
    return Exit.YES


def _report(error: BaseException) -> Exit:
    """Print a message for an error, and return the exit code that it calls for."""
    wants_traceback = os.environ.get(_TRACEBACK_VARIABLE, "") not in ("", "0")
    if wants_traceback:
        complain("".join(traceback.format_exception(error)).rstrip())
    drop_unwritable_output()  # Or the same fault would be met, and reported, a second time.
    match error:
        case KeyboardInterrupt():
            complain("interrupted")
            return Exit.INTERRUPTED
        case LimitError():
            complain(f"unknown: {error}")
        case MemoryError() if address_space_limit():
            complain(out_of_address_space("ran out of memory"))
        case MemoryError():
            complain("unknown: ran out of memory")
        case LtlkitError():
            complain(f"error: {error}")
            return Exit.BAD_INPUT
        case BrokenPipeError():
            complain("error: the output was closed before all of it was written")
        case OSError() if error.errno in _DISK_IS_FULL:
            complain(f"error: the output cannot be written: {error.strerror}")
        case _:
            cause = f"{type(error).__name__}: " + str(error).strip().partition("\n")[0]
            hint = "" if wants_traceback else f"; set {_TRACEBACK_VARIABLE}=1 to see where"
            # A library that cannot be loaded or cannot start a thread raises anything at all.
            is_limited = address_space_limit()
            complain(
                out_of_address_space(cause) if is_limited else f"unexpected error: {cause}{hint}"
            )
    return Exit.UNDECIDED


def out_of_address_space(symptom: str) -> str:
    """Word a failure under `ulimit -v`."""
    return (
        f"unknown: {symptom}; `ulimit -v {(address_space_limit() or 0) // 1024}` is probably too "
        "low, as it also counts memory that is reserved and never used"
    )


def drop_unwritable_output() -> None:
    """Discard output that cannot be flushed, or Python would retry and change the exit code."""
    for stream in sys.stdout, sys.stderr:
        try:
            stream.flush()
        except (OSError, ValueError):
            with suppress(OSError, ValueError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _on_first_interrupt(number: int, _: object) -> None:
    """Let the command show what it has so far. A second Ctrl-C does not wait for that."""
    signal.signal(number, _on_last_interrupt)
    raise KeyboardInterrupt


def _on_last_interrupt(*_: object) -> None:
    exit_at_once(Exit.INTERRUPTED)
