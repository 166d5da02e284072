"""Under `ulimit -v`, the command runs in a child process, and this one reports how that ends.

When native code is refused memory, it aborts the process, or exits with 1, which means "no".
Nothing inside that process can catch it.
"""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from ltlkit.cli.exits import Exit, out_of_address_space, run_program
from ltlkit.cli.output import complain
from ltlkit.runtime.cleanup import ENDING_SIGNALS, end_by_signal
from ltlkit.runtime.processes import fork

_DELIBERATE_NO = 64
"""The child's exit code for "no", to tell that from a library's 1."""


def run_watched(program: Callable[[], object]) -> NoReturn:
    """Run the command line in a child, pass signals on to it, and exit as it does."""
    # A terminal sends Ctrl-C to both processes, and `kill` only to this one. So that the child gets
    # it exactly once, it ignores SIGINT, and takes SIGUSR1 from us in its place.
    relayed = {signal.SIGINT: signal.SIGUSR1} | {number: number for number in ENDING_SIGNALS}
    signal.signal(signal.SIGUSR1, signal.default_int_handler)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)

    def be_the_child() -> None:
        try:
            run_program(program, interrupt=signal.SIGUSR1)
        except SystemExit as request:
            os._exit(_DELIBERATE_NO if request.code == Exit.NO else int(request.code or 0))

    def relay(number: int, _: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, relayed[signal.Signals(number)])

    child = fork(be_the_child)
    for number in relayed:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, relay)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if -code in ENDING_SIGNALS:
        end_by_signal(-code)
    if code == _DELIBERATE_NO:
        sys.exit(Exit.NO)
    if code in set(Exit) - {Exit.NO}:
        sys.exit(code)
    how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    complain(out_of_address_space(f"the process died ({how})"))
    sys.exit(Exit.UNDECIDED)
