"""Results go to stdout; progress, notes and warnings go to stderr.

A warning is printed at once. Notes are gathered, so that at most two stand before the answer: one
on how the traces were read, and one on what is done with them. Any others follow the answer.
"""

import io
import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

_CLEAR_LINE = "\r\x1b[K"
_NOTES_BEFORE_THE_ANSWER = 2
_NOTE_WIDTH = 100
_INDENT = " " * len("note: ")


def show(as_json: bool, data: Callable[[], Any], lines: Callable[[], Iterable[str]]) -> None:
    """Print a result in the one form that was asked for."""
    show_text(rendered(as_json, data, lines))


def show_text(text: str) -> None:
    with answering():
        print(text, flush=True)


def rendered(as_json: bool, data: Callable[[], Any], lines: Callable[[], Iterable[str]]) -> str:
    return json.dumps(data(), indent=2) if as_json else "\n".join(lines())


def show_bytes(data: bytes) -> None:
    """Print a file's content. An unbuffered stream may take only a part, and raise no error."""
    rest = memoryview(data)
    with answering():
        while rest:
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()


@contextmanager
def answering() -> Iterator[None]:
    """Put the notes around an answer that the block prints. Later ones are printed as they come."""
    _messages.say_notes()
    try:
        yield
    finally:
        _messages.stop_gathering()


def sum_up_notes() -> None:
    """Print the notes so far as one, at the end of a stage such as reading."""
    _messages.say_notes(most=1)


def complain(message: str) -> None:
    """Print to stderr, after the notes that led up to it."""
    _messages.stop_gathering()
    _print_to_stderr(message)


def _print_to_stderr(message: str) -> None:
    """Print a message. If nobody reads stderr, the command still goes on."""
    from ltlkit.logic.names import printable

    with suppress(OSError):
        clear = _CLEAR_LINE if sys.stderr.isatty() else ""
        print(clear + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


class _Messages(logging.Handler):
    """Prints what the library logs."""

    def __init__(self) -> None:
        super().__init__()
        self._notes: list[str] = []
        self._room: int | None = None
        """How many more notes may precede the answer, or None if notes are not gathered."""

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno >= logging.WARNING:
            _print_to_stderr(f"warning: {message}")
        elif hasattr(record, "is_progress"):
            _print_to_stderr(message)
        elif self._room is None:
            _print_to_stderr(f"note: {message}")
        else:
            self._notes.append(message)
            if hasattr(record, "before_a_wait"):
                self.say_notes()

    def start_gathering(self) -> None:
        self._room = _NOTES_BEFORE_THE_ANSWER

    def say_notes(self, most: int = _NOTES_BEFORE_THE_ANSWER) -> None:
        """Print the gathered notes if there is room, with the first ones joined to fit it."""
        if self._room and (count := min(most, self._room, len(self._notes))):
            notes, self._notes, self._room = self._notes, [], self._room - count
            joined = len(notes) - count + 1
            for note in _joined(notes[:joined]), *notes[joined:]:
                _print_to_stderr(f"note: {note}")

    def stop_gathering(self) -> None:
        self.say_notes()
        notes, self._notes, self._room = self._notes, [], None
        if notes:
            _print_to_stderr(f"note: {_joined(notes)}")


def _joined(notes: list[str]) -> str:
    """Make one note of several. A file that two in a row start with is named once.

    A part that does not fit on the line starts a new one. No part is broken, so each can be found.
    """
    lines = [notes[0]]
    for earlier, note in pairwise(notes):
        part = note.removeprefix(earlier.partition(": ")[0] + ": ")
        if len(f"{_INDENT}{lines[-1]}; {part}") <= _NOTE_WIDTH:
            lines[-1] += f"; {part}"
        else:
            lines.append(part)
    return f";\n{_INDENT}".join(lines)


_messages = _Messages()


@contextmanager
def reporting() -> Iterator[None]:
    """Show the library's notes and warnings."""
    # Counts have any number of digits, and a terminal may lack a name's characters.
    sys.set_int_max_str_digits(0)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    log = logging.getLogger("ltlkit")
    level = log.level
    _messages.start_gathering()
    log.addHandler(_messages)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        _messages.stop_gathering()
        log.removeHandler(_messages)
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
