"""Turning a plain function into a Typer command, with flags that come from the option table."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from ltlkit.cli.exits import Exit, run_command
from ltlkit.runtime.outputs import path_of
from ltlkit.runtime.settings import options_of


@dataclass(frozen=True)
class FlagsOf:
    """Marks a parameter that stands for the flags of a table of options.

    The parameter receives a dict of those that the user gave.
    """

    table: type


def as_command(function: Callable[..., Exit]) -> Callable[..., None]:
    """Fit a function for Typer, which wants one parameter for each flag.

    A parameter marked `FlagsOf` is spread out into its table's flags, and one whose type is a
    dataclass into that class's fields. They are gathered again before the function is called.
    """
    parameters, gather = _spread(function)

    @wraps(function)
    def command(**values: Any) -> None:
        raise typer.Exit(run_command(function, gather(values)))

    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


Gather = Callable[[dict[str, Any]], Any]


def _spread(function: Callable[..., Any]) -> tuple[list[inspect.Parameter], Gather]:
    """List one parameter for each flag, with the function that makes arguments of their values."""
    flat: list[inspect.Parameter] = []
    gatherers: dict[str, Gather] = {}
    for name, parameter in inspect.signature(function).parameters.items():
        parts, gatherers[name] = _spread_one(parameter)
        flat += parts
    return flat, lambda values: {name: gather(values) for name, gather in gatherers.items()}


def _spread_one(parameter: inspect.Parameter) -> tuple[list[inspect.Parameter], Gather]:
    """List the flags that one parameter stands for, with the function that makes its value."""
    hint = parameter.annotation
    if isinstance(hint, type) and is_dataclass(hint):
        parts, gather = _spread(hint)
        return parts, lambda values: hint(**gather(values))
    if tables := [mark.table for mark in get_args(hint) if isinstance(mark, FlagsOf)]:
        parts = _flags(tables[0])
        names = [part.name for part in parts]
        return parts, lambda values: {n: values[n] for n in names if values[n] is not None}
    kind, *marks = get_args(hint) or [hint]
    if kind in (Path, Path | None, list[Path], list[Path] | None):
        for mark in marks:
            mark.parser = path_of
    return [parameter.replace(kind=parameter.KEYWORD_ONLY)], lambda values: values[parameter.name]


def _flags(table: type) -> list[inspect.Parameter]:
    """Make a Typer parameter for each option of a table."""
    parameters = []
    for keyword, entry in options_of(table).items():
        flag = typer.Option(
            *entry.flags_for(keyword),
            help=entry.help,
            metavar=entry.metavar,
            rich_help_panel=entry.group,
            show_default=False,
        )
        value_type: Any = entry.kind.flag_type | None
        hint = Annotated[value_type, flag]
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(keyword, kind, default=None, annotation=hint))
    return parameters
