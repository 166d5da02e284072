"""What the command line does to its own process before a command runs."""

import atexit
import gc
import os
import signal
import sys
from functools import partial
from importlib import import_module
from itertools import pairwise

from ltlkit.cli.limits import own_the_process
from ltlkit.cli.output import reporting
from ltlkit.runtime.cores import cpu_quota, usable_cores

_COMMANDS_THAT_LEARN = ("learn", "evaluate")


def set_up_process() -> None:
    atexit.register(gc.freeze)  # Or the exit would look through every object for garbage.
    # NumPy's threads would be idle here, and a process that has threads may not fork.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if cpu_quota():
        os.environ.setdefault("POLARS_MAX_THREADS", str(usable_cores()))
    if hasattr(signal, "SIGCHLD"):
        # If our parent ignored it, so do we, and the exit codes of children would be lost.
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    _open_closed_streams()
    own_the_process()
    _start_fork_server(sys.argv[1:])


def _open_closed_streams() -> None:
    """After `2>&-`, `sys.stderr` is None, and the next file to be opened would become stderr."""
    for name, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, name) is None:
            stream = open(os.devnull, mode, errors="replace")  # noqa: SIM115, PTH123
            os.set_inheritable(stream.fileno(), True)
            setattr(sys, name, stream)


def _start_fork_server(words: list[str]) -> None:
    """Fork the server before any thread starts. It loads the learner while traces are read."""
    if not words or words[0] not in _COMMANDS_THAT_LEARN or {"-h", "--help"} & set(words):
        return
    from ltlkit.runtime.isolation import start_server

    import_module("ltlkit.session.runner")  # Both processes need it, and it starts no threads.
    start_server(partial(_load_learner, *_guess_learner(words)))


def _guess_learner(words: list[str]) -> tuple[str | None, str | None]:
    """Name the learner and solver before parsing the arguments. A wrong guess only costs time."""
    if words[0] != "learn":
        return None, None
    parts = [part for word in words for part in word.split("=", 1)]
    after = dict(pairwise(parts))
    usual = "exact" if "--solver" in after else "search"
    if {"--max-rules", "--declare", "--signals", "--bounds"} & set(parts):
        usual = "rules"
    return after.get("--learner", usual), after.get("--solver")


def _load_learner(name: str | None, solver: str | None) -> None:
    from ltlkit.session.registry import built_in_learner
    from ltlkit.session.runner import start_up

    if name is None:
        import_module("ltlkit.evaluation.workers")
    elif kind := built_in_learner(name):
        with reporting():
            start_up(kind, solver)
