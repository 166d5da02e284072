"""Traces as Python objects: lists of lists of events, and the event logs of pm4py.

pm4py is not imported. Its `EventLog` is known by its shape: a sequence of traces, where the log and
each trace have `attributes`, and a trace is a sequence of mappings.
"""

import math
import os
from collections.abc import Mapping, Sequence, Set
from numbers import Integral
from pathlib import Path
from typing import Any

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.registry import BY_SUFFIX
from ltlkit.io.formats.source import Source
from ltlkit.runtime.errors import InputError
from ltlkit.traces.sample import Sample

_SUFFIXES_OF_FILES = (*BY_SUFFIX, "txt", "log")


def holds_traces(data: Any) -> bool:
    """Tell traces that are spelt out from a frame, and from nested lists of files and frames."""
    if _has_attributes(data):
        return all(map(_has_attributes, data))
    is_nested = isinstance(data, list | tuple) and all(
        isinstance(trace, list | tuple) or _has_attributes(trace) for trace in data
    )
    if not (is_nested and any(data) and all(_is_a_step(step) for trace in data for step in trace)):
        return False
    names = {name for trace in data for step in trace for name in _texts_in(step)}
    # An event may well be called like a folder, such as "build", but hardly all of them.
    return not (names and (any(map(_is_a_file, names)) or all(map(os.path.lexists, names))))


def _has_attributes(data: Any) -> bool:
    return isinstance(data, Sequence) and isinstance(getattr(data, "attributes", None), Mapping)


def _is_a_step(step: Any) -> bool:
    if isinstance(step, list | tuple | Set):
        return all(isinstance(name, str | Integral) for name in step)
    return isinstance(step, str | Integral | Mapping)


def _texts_in(step: Any) -> list[str]:
    """List the texts in a step that could be paths. Those in a set or a mapping cannot."""
    items = step if isinstance(step, list | tuple) else [step]
    return [item for item in items if isinstance(item, str)]


def _is_a_file(name: str) -> bool:
    # os.path, because Path.is_file raises for a name that is too long.
    return Source(Path(name)).suffix in _SUFFIXES_OF_FILES or os.path.isfile(name)  # noqa: PTH113


def read(data: Any, place: str, reading: Reading) -> Sample:
    """Read what `holds_traces` accepts: as an XES log if it is pm4py's, and else as JSON Lines."""
    if all(map(_has_attributes, data)):
        return _read_event_log(data, place, reading)
    from ltlkit.io.formats.jsonl import read_items

    traces = [[_as_json(step) for step in trace] for trace in data]
    steps = [step for trace in traces for step in trace]
    if all(value in (0, 1) for s in steps for value in (s if isinstance(s, list) else [s])):
        raise InputError(
            f"{place}: lists of 0 and 1 may be events or truth values; give events as text, and "
            "truth values as a NumPy array"
        )
    return read_items(dict(enumerate(traces)), place, place, reading)


def _as_json(step: Any) -> Any:
    """Give a step the types that it would have in a JSON file."""
    if isinstance(step, Mapping):
        return {str(key): value for key, value in step.items()}
    if isinstance(step, list | tuple | Set):
        return [_as_json(name) for name in step]
    return str(step) if isinstance(step, str) else int(step)


def _read_event_log(traces: Any, place: str, reading: Reading) -> Sample:
    """Read pm4py's traces. In messages, an event's number in the log stands for its line."""
    from ltlkit.io.formats.xes import sample_of
    from ltlkit.io.formats.xes_log import Log

    log = Log(place)
    for trace in traces:
        log.start_trace()
        for key, value in trace.attributes.items():
            log.describe_trace(str(key), _text(value))
        for event in trace:
            log.start_event(len(log.lines))
            for key, value in event.items():
                log.describe_event(str(key), _text(value))
    return sample_of(log, place, reading)


def _text(value: Any) -> str:
    """Write an attribute's value. A log that was made from a frame has NaN for a missing one."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
