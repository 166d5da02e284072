"""Results go to stdout; progress, notes and warnings go to stderr."""

import io
import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_CLEAR_LINE = "\r\x1b[K"


def show(as_json: bool, data: Callable[[], Any], lines: Callable[[], Iterable[str]]) -> None:
    """Print a result in the one form that was asked for."""
    print(rendered(as_json, data, lines), flush=True)


def rendered(as_json: bool, data: Callable[[], Any], lines: Callable[[], Iterable[str]]) -> str:
    return json.dumps(data(), indent=2) if as_json else "\n".join(lines())


def show_bytes(data: bytes) -> None:
    """Print a file's content. An unbuffered stream may take only a part, and raise no error."""
    rest = memoryview(data)
    while rest:
        rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()


def complain(message: str) -> None:
    """Print to stderr. If nobody reads that, the command still goes on."""
    from ltlkit.logic.names import printable

    with suppress(OSError):
        clear = _CLEAR_LINE if sys.stderr.isatty() else ""
        print(clear + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning" if record.levelno >= logging.WARNING else "note"
        complain(f"{kind}: {record.getMessage()}")


@contextmanager
def reporting() -> Iterator[None]:
    """Show the library's notes and warnings."""
    # Counts have any number of digits, and a terminal may lack a name's characters.
    sys.set_int_max_str_digits(0)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("ltlkit"), _Messages()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Give a function that rewrites one line of progress, if stderr is a terminal."""

    def update(text: str) -> None:
        if sys.stderr.isatty():
            print(_CLEAR_LINE + text, end="", file=sys.stderr, flush=True)

    try:
        yield update
    finally:
        update("")
