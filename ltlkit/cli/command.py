"""What every command shares: option groups, messages, and exit codes."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from enum import IntEnum
from functools import wraps
from typing import Any

import typer

from ltlkit.cli.output import complain, reporting
from ltlkit.errors import LimitError, LtlkitError


class Exit(IntEnum):
    YES = 0
    NO = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    INTERRUPTED = 130

    @classmethod
    def of(cls, answer: bool | None) -> "Exit":
        return cls.UNDECIDED if answer is None else cls.YES if answer else cls.NO


def as_command(function: Callable[..., Exit]) -> Callable[..., None]:
    """Fit a function for Typer. A parameter whose type is a dataclass stands for its fields."""
    groups, parameters = {}, list[inspect.Parameter]()
    for name, parameter in inspect.signature(function).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            fields = inspect.signature(parameter.annotation).parameters
            groups[name] = parameter.annotation, list(fields)
            parameters += fields.values()
        else:
            parameters.append(parameter)

    @wraps(function)
    def command(**values: Any) -> None:
        for name, (group, fields) in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields})
        raise typer.Exit(_run(function, values))

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    command.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _run(function: Callable[..., Exit], values: dict[str, Any]) -> Exit:
    try:
        with reporting():
            return function(**values)
    except (LimitError, MemoryError) as error:
        complain(f"unknown: {error if isinstance(error, LimitError) else 'ran out of memory'}")
        return Exit.UNDECIDED
    except LtlkitError as error:
        complain(f"error: {error}")
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        complain("interrupted")
        return Exit.INTERRUPTED
