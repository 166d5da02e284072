"""The list of commands. Each imports the library only when it runs, so that help is quick."""

from collections.abc import Callable
from typing import Annotated

import typer

from ltlkit.cli import check, compare, evaluate, export, installed, learn, monitor, write
from ltlkit.cli.exits import Exit
from ltlkit.cli.flags import as_command
from ltlkit.cli.help import GroupedCommands, GroupedFlags

_COMMANDS_BY_TASK: dict[str, tuple[Callable[..., Exit], ...]] = {
    "Learn and check": (write.example, learn.learn, check.check, monitor.monitor, export.export),
    "Reason about specs": (compare.equiv, compare.sat, compare.distance, compare.simplify),
    "Make traces": (write.generate, write.convert),
    "Choose a learner": (installed.learners, installed.solvers, evaluate.evaluate),
}


def _show_version(wanted: bool) -> None:
    if wanted:
        from ltlkit import __version__

        print(f"ltlkit {__version__}")
        raise typer.Exit


def _ltlkit(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Learn LTLf specifications from traces, then check, simplify and compare them.

    Exit codes: 0 yes, 1 no, 2 bad input, 3 undecided, 130 interrupted.

    Example: ltlkit example hvac && ltlkit learn hvac/traces
    """


def make_app(first_word: str | None = None) -> typer.Typer:
    """Make the application. If the first word of the command line names a command, it has no other.

    That saves the time of setting up some hundred flags.
    """
    app = typer.Typer(
        cls=GroupedCommands,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_ltlkit)
    every = [(task, one) for task, commands in _COMMANDS_BY_TASK.items() for one in commands]
    for task, command in [pair for pair in every if pair[1].__name__ == first_word] or every:
        app.command(cls=GroupedFlags, rich_help_panel=task)(as_command(command))
    return app
