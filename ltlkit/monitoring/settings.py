"""Checks what a monitor is given, and refuses what only whole traces allow."""

from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from typing import Any

from ltlkit.io.config import Config
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.remembered import for_rows_in_turn
from ltlkit.io.read import reading_for
from ltlkit.io.tasks import read_reset
from ltlkit.logic.bounds import Bound
from ltlkit.logic.definitions import Definition
from ltlkit.logic.spec import Spec, refuse_infinite, written_out
from ltlkit.monitoring.machine.nodes import TICKS_PER_SECOND
from ltlkit.options import FOR_WHOLE_TRACES, ReadingOptions
from ltlkit.runtime.errors import InputError, matching_name
from ltlkit.runtime.settings import check_options

_LONGEST_IDLE = 2**61


def stream_reading(specs: list[Spec], options: dict[str, Any], dialect: str | None) -> Reading:
    """Check the reading options. The result also has the definitions of the specs."""
    for spec in specs:
        refuse_infinite(spec, "a monitor watches", "use `check` on lassos")
    given = check_options(ReadingOptions, options)
    for name in FOR_WHOLE_TRACES:
        if given.get(name) is not False and given.get(name) not in (None, {}):
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} does not work on a stream; use `check` on a file")
    reading = for_rows_in_turn(reading_for(given, Config(), dialect, specs), "the stream")
    meanings: dict[str, Definition] = {}
    for definition in reading.define:
        if (earlier := meanings.setdefault(definition.name, definition)) != definition:
            raise InputError(f"`{definition}` clashes with `{earlier}`")
    return reading


def with_flagged_reset(spec: Spec, reading: Reading) -> Spec:
    """Put the formula of --reset, if that is given, in the place of the spec's own reset."""
    if reading.reset is None:
        return spec
    return written_out(replace(spec, reset=read_reset(reading.reset)), reading.abbreviations)


def require_one_spelling_of_the_reset(spec: Spec) -> None:
    """Refuse `RST` in a rule under the reset `rst`.

    The rule is exempt if both mean one column, and that is not known before the first row.
    """
    of_the_reset = spec.reset.inputs if spec.reset else ()
    for name in sorted(spec.formula.inputs):
        if (other := matching_name(name, of_the_reset)) not in (None, name):
            raise InputError(
                f"a rule reads {name!r} and the reset {other!r}; "
                "spell them alike, or use `ltlkit check`"
            )


def idle_nanoseconds(idle: str | float | timedelta) -> int:
    """Read a duration such as "30min", a timedelta or a number of seconds."""
    try:
        if isinstance(idle, str):
            bound = Bound.parse(f"[0,{idle}]")
            seconds = Fraction(bound.high or 0) if bound.timed else Fraction(0)
        else:
            seconds = Fraction(str(idle.total_seconds() if isinstance(idle, timedelta) else idle))
    except ValueError:
        seconds = Fraction(0)
    if seconds <= 0:
        raise InputError(f"--idle must be a duration such as 90s, 30min, 2h or 7d, not {idle!r}")
    return min(int(seconds * TICKS_PER_SECOND), _LONGEST_IDLE)
