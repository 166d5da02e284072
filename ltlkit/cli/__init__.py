"""The command line.

Read commands.py first, which lists the commands, and then any one of them, such as check.py.
flags.py fits a command for Typer, help.py lays out its help, and output.py prints its results.
startup.py and exits.py deal with the two ends of the process, and limits.py and watcher.py with an
end at a limit. options.py and traces.py hold the flags that commands share. protection.py checks
the outputs before the work starts, and next_command.py writes out the command to run after `learn`.
questions.py puts the questions of `learn --ask` to a terminal.
"""

import gc
import sys
from typing import Any

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main() -> None:
    # Otherwise the collector takes a quarter of a short run, as libraries load.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Imported here, because Python would answer a broken installation with 1, which means "no".
    try:
        from ltlkit.cli.commands import make_app
        from ltlkit.cli.exits import run_program
        from ltlkit.cli.startup import set_up_process
        from ltlkit.runtime.address_space import address_space_limit
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        print(f"error: ltlkit cannot start: {type(error).__name__}: {error}", file=sys.stderr)
        sys.exit(3)

    def program() -> None:
        set_up_process()
        make_app(*sys.argv[1:2])(prog_name="ltlkit")

    if sys.platform == "linux" and address_space_limit():
        from ltlkit.cli.watcher import run_watched

        run_watched(program)
    run_program(program)


def __getattr__(name: str) -> Any:
    """Give `ltlkit.cli.app`, the Typer application, when it is first asked for."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ltlkit.cli.commands import make_app

    app = globals()["app"] = make_app()
    return app
