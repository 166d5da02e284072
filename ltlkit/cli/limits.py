"""What a command does at a limit: it prints its usual result with the answers left open."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import typer

from ltlkit.cli.exits import Exit
from ltlkit.cli.output import complain, show
from ltlkit.options import LearningOptions
from ltlkit.runtime.cleanup import exit_at_once
from ltlkit.runtime.errors import LimitError
from ltlkit.runtime.guard import guarding_command
from ltlkit.runtime.settings import check_options

_SECONDS_BETWEEN_THREADS = 0.0002
"""By default the guard would wait 5 ms for the interpreter after each of its many system calls."""

_owns_the_process = False


def own_the_process() -> None:
    """Allow a limit to end the process, which is wrong where a program embeds the commands."""
    global _owns_the_process
    _owns_the_process = True


@contextmanager
def unknown_at_a_limit(
    as_json: bool,
    open_answer: Mapping[str, Any] | None,
    *,
    timeout: float | None = None,
    memory: str | None = None,
) -> Iterator[None]:
    """Keep the block within these flags. If it hits any limit, say which, and exit 3.

    `open_answer` has the keys of the JSON. It is None once the result has been printed.
    """

    def report(reason: str) -> None:
        if open_answer is None:
            complain(f"unknown: {reason}")
        else:
            answer = {**open_answer, "status": "unknown", "reason": reason}
            show(as_json, lambda: answer, lambda: [f"unknown: {reason}"])

    def give_up(reason: str) -> None:
        try:
            report(reason)
        finally:
            exit_at_once(Exit.UNDECIDED)

    limits = check_options(LearningOptions, {"timeout": timeout, "memory": memory})
    if _owns_the_process and memory:
        sys.setswitchinterval(_SECONDS_BETWEEN_THREADS)
    try:
        with guarding_command(
            timeout, limits.get("memory"), give_up if _owns_the_process else None
        ):
            yield
    except LimitError as error:
        report(str(error))
        raise typer.Exit(Exit.UNDECIDED) from None
