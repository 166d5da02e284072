"""Texada's format: an event a line, and `--` after each trace.

In a file that has `..` lines, each of them ends a step, so a step may have any number of events.
"""

from ltlkit.io.formats.events import event_log, event_names
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.traces.sample import Sample

_END_OF_TRACE, _END_OF_STEP = "--", ".."


def read(source: Source, reading: Reading) -> Sample:
    """Read a Texada log. Each trace is named after the line on which it starts."""
    lines = [line.strip() for line in source.text.split("\n")]
    marks_steps = _END_OF_STEP in lines
    traces: dict[str, list[list[str]]] = {}
    steps: list[list[str]] = []
    step_is_open = False
    for number, line in enumerate(lines, 1):
        if line == _END_OF_TRACE:
            steps, step_is_open = [], False
        elif line:
            if not steps:
                traces[f"{source.name}:{number}"] = steps
            if not step_is_open:
                steps.append([])
            if line != _END_OF_STEP:
                steps[-1].append(line)
            step_is_open = marks_steps and line != _END_OF_STEP
    return event_log(source.place, traces, reading)


def write(sample: Sample) -> bytes:
    """Write a sample that has one event at each step."""
    lines = [line for names in event_names(sample) for line in (*names, _END_OF_TRACE)]
    return "".join(f"{line}\n" for line in lines).encode()
