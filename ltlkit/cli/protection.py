"""Before a command starts work: can its outputs be written, and would anything be lost?"""

import os
from collections.abc import Iterable
from itertools import permutations
from pathlib import Path

from ltlkit.runtime.errors import InputError
from ltlkit.runtime.outputs import check_writable, is_stream

DASH = Path("-")
"""As the path of -o, it means stdout."""
_RESULT_SUFFIXES = (".ltl", ".ltlf", ".decl", ".html")
"""A folder of traces may hold such files too, and they are not read."""


def protect(
    inputs: Iterable[Path | str], *outputs: Path | None, may_be_folder: bool = False
) -> None:
    """Refuse an output that would replace an input or another output, or cannot be written.

    An input that names no file, such as the text of a formula, is ignored.
    """
    if DASH in outputs:
        raise InputError("-: this output cannot share stdout with the answer; name a file")
    # os.path, because Path.exists raises for a name that is too long.
    read = [Path(path).resolve() for path in inputs if os.path.exists(path)]  # noqa: PTH110
    files = [output for output in outputs if output and not is_stream(output)]
    for output in files:
        if os.path.exists(output) and _is_read(output.resolve(), read):  # noqa: PTH110
            raise InputError(f"{output}: is read by this command; write to another path")
    for one, other in permutations(files, 2):
        if Path(os.path.realpath(other)).is_relative_to(os.path.realpath(one)):
            raise InputError(f"{one}: is needed for two outputs; give each a path of its own")
    for output in filter(None, outputs):
        check_writable(output, may_be_folder=may_be_folder)


def _is_read(target: Path, read: list[Path]) -> bool:
    """Tell whether a path is an input, holds one, or lies in a folder of traces that is read."""
    is_result = target.suffix.lower() in _RESULT_SUFFIXES
    is_inside = not is_result and not set(read).isdisjoint(target.parents)
    return is_inside or any(path.is_relative_to(target) for path in read)
