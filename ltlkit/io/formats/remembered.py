"""Reading flags that come from a spec's `read with` line, and so may not fit the file at hand.

A flag that the user types is an order, and a file that it does not fit is an error. A remembered
flag is left out for such a file, which is then read as if the spec did not have it.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.registry import BY_SUFFIX, VCD_START
from ltlkit.io.formats.source import Source
from ltlkit.logic.spec import Spec, read_spec
from ltlkit.runtime.errors import UnfitFlag, matching_name

T = TypeVar("T")

_LINES_TO_LOOK_AT = 1000


def recalled(specs: Sequence[Spec], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Give the flags of the specs that the user's own settings leave room for."""
    flags = {key: value for spec in reversed(specs) for key, value in spec.reading.items()}
    if "format" in settings:
        flags.pop("pattern", None)
    if "loop" in settings:
        flags.pop("window", None)
    if "time" in settings and settings["time"] != flags.get("time", settings["time"]):
        flags.pop("time_format", None)
    # A rule that was added later may be about what was ignored.
    needed = {name for spec in specs for name in spec.rules_and_reset.inputs}
    flags["ignore"] = tuple(n for n in flags.get("ignore", ()) if not matching_name(n, needed))
    return {key: value for key, value in flags.items() if value and key not in settings}


def reading_alone(spec: Spec) -> Spec:
    """Make a spec that holds only the `read with` line of this one."""
    return replace(read_spec("true"), reading=recalled([spec], {}))


def without(reading: Reading, *keys: str) -> Reading:
    """Leave out those of these options that are only remembered."""
    if not (dropped := reading.remembered.intersection(keys)):
        return reading
    defaults = {key: getattr(Reading, key) for key in dropped}
    return replace(reading, **defaults, remembered=reading.remembered - dropped)


def for_rows_in_turn(reading: Reading, place: str) -> Reading:
    """Leave out the remembered flags that need whole traces, and say so."""
    for key in sorted(reading.remembered & {"hold", "window"}):
        warning = f"is read a row at a time, so the spec's --{key} is left out"
        reading.note(place, warning, is_warning=True)
    return without(reading, "hold", "window")


def fitting(read: Callable[[Reading], T], reading: Reading, place: str) -> T:
    """Call `read`, and again without each remembered flag that turns out not to fit."""
    try:
        return read(reading)
    except UnfitFlag as error:
        key = error.flag.removeprefix("--").replace("-", "_")
        if key not in reading.remembered:
            raise
        cause = str(error).removeprefix(f"{place}: ").partition(";")[0]
        warning = f"read without the spec's {error.flag}, which does not fit ({cause})"
    # The warning comes first, as it may explain an error of the next try.
    reading.note(place, warning, is_warning=True)
    fewer = without(reading, key, "time_format") if key == "time" else without(reading, key)
    return fitting(read, fewer, place)


def for_suffix(reading: Reading, source: Source) -> Reading:
    """Leave out a remembered --pattern for a file whose name tells its format."""
    return without(reading, "pattern") if source.suffix in BY_SUFFIX else reading


def are_log_lines(head: bytes, reading: Reading) -> bool:
    """Tell whether the start of a file is what the patterns are for, rather than a known format."""
    from ltlkit.io.formats.patterns import compile_pattern

    patterns = list(map(compile_pattern, reading.pattern or ()))
    lines = head.decode(errors="replace").strip().splitlines()[:_LINES_TO_LOOK_AT] or [""]
    # A loose pattern also matches a table, such as one that was made from the log.
    columns = {name for pattern in patterns for name in pattern.groupindex}
    if columns <= set(re.split(r'[",;\t]', lines[0])) or VCD_START.match(lines[0]):
        return False
    return any(pattern.search(line) for line in lines for pattern in patterns)
