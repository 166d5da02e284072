"""No command writes over what it reads."""

import os
from collections.abc import Iterable
from pathlib import Path

from ltlkit.runtime.errors import InputError

_RESULT_SUFFIXES = (".ltl", ".ltlf", ".decl", ".html")
"""A folder of traces may hold such files too, and they are not read."""


def protect(inputs: Iterable[Path | str], *outputs: Path | None) -> None:
    """Refuse an output that is an input, holds one, or lies in a folder of traces that is read.

    An output that does not exist yet replaces nothing, and is always allowed. An input that names
    no file, such as the text of a formula, is ignored.
    """
    # os.path, because Path.exists raises for a name that is too long.
    read = [Path(path).resolve() for path in inputs if os.path.exists(path)]  # noqa: PTH110
    for output in outputs:
        if output and os.path.exists(output):  # noqa: PTH110
            target = output.resolve()
            is_result = target.suffix.lower() in _RESULT_SUFFIXES
            is_inside = not is_result and set(read) & set(target.parents)
            if is_inside or any(path.is_relative_to(target) for path in read):
                raise InputError(f"{output}: is read by this command; write to another path")
