"""JSON Lines. A line is a row of a table, or else a whole trace.

A trace is a list of steps, or an object with such a list and perhaps an id, a label and a loop.
A step is an event's name, a list of the true atoms, or an object that gives each column its value.
"""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from ltlkit.io.formats.events import event_names, has_one_event_a_step
from ltlkit.io.formats.loops import picked, with_loops
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.suite import load_json
from ltlkit.io.formats.tables.assembly import assemble
from ltlkit.io.formats.tables.roles import Roles, find_roles, is_usual
from ltlkit.io.formats.tables.table import from_records
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError
from ltlkit.traces.sample import LABEL_NAMES, UNKNOWN, Sample

_STEPS = ("steps", "events", "trace")
# A tab cannot start a column's name, so these clash with none.
_CASE, _LABEL, _EVENT = "\tid", "\tlabel", "\tevent"


def read(source: Source, reading: Reading) -> Sample:
    """Read a file with a JSON value on each line, or one that is really a JSON array."""
    if _is_one_array(source.text, reading):
        reading.assume(source.place, "--format json")
        return read_array(source, reading)
    items = {
        number: load_json(line, source.place, number)
        for number, line in enumerate(source.text.split("\n"), 1)
        if line.strip()
    }
    return read_items(items, source.place, source.name, reading)


def _is_one_array(text: str, reading: Reading) -> bool:
    """Tell whether a file is one JSON array of rows or traces, and not a line with one trace."""
    text = text.strip()
    try:
        items = json.loads(text) if text.startswith("[") else []
    except (ValueError, RecursionError):
        return False
    if "\n" in text:
        return bool(items)
    rows = [item for item in items if isinstance(item, dict)]
    keys = {key for row in rows for key in row}
    has_cases = reading.case in keys or any(is_usual(key, "case", certainly=True) for key in keys)
    return has_cases or any(steps_of(row) is not None for row in rows)


def read_array(source: Source, reading: Reading) -> Sample:
    """Read one JSON array whose items are what the lines of JSON Lines would be."""
    items = dict(enumerate(load_json(source.text, source.place), 1))
    return read_items(
        items, f"{source.place}:item" if items else source.place, source.name, reading
    )


def read_items(items: dict[int, Any], path: str, file_name: str, reading: Reading) -> Sample:
    """Read numbered JSON values as the rows of one table, or else each as a whole trace."""
    if not items:
        raise InputError(f"{path}: holds no trace")
    if all(isinstance(item, dict) and steps_of(item) is None for item in items.values()):
        rows = [{tidy(key): value for key, value in item.items()} for item in items.values()]
        return assemble(from_records(path, rows, list(items)), file_name, reading)
    return _read_whole_traces(items, path, file_name, reading)


def steps_of(item: Any) -> list[Any] | None:
    """Return the list of steps in a JSON value, or None if the value is no trace."""
    options = [item.get(key) for key in _STEPS] if isinstance(item, dict) else [item]
    return next((option for option in options if isinstance(option, list)), None)


def _read_whole_traces(
    items: dict[int, Any], path: str, file_name: str, reading: Reading
) -> Sample:
    """Read items that are each a trace, by way of one table with a row for each step."""
    items = dict(picked(list(items.items()), lambda pair: _has_loop(pair[1]), reading))
    rows: list[dict[str, Any]] = []
    lines, ids, step_types = list[int](), set[str](), set[type]()
    loops: list[int | None] = []
    for line, item in items.items():
        place, steps = f"{path}:{line}", steps_of(item)
        if not steps:
            raise InputError(
                f"{place}: {'the trace is empty' if steps == [] else 'this is no trace'}"
            )
        fields = item if isinstance(item, dict) else {}
        case = None if "case" in reading.remembered and reading.case not in fields else reading.case
        name = str(fields.get(case or "id", fields.get("case", f"{file_name}:{line}")))
        if name in ids:
            raise InputError(f"{place}: the id {name!r} is used twice")
        ids.add(name)
        loops.append(fields.get("loops_to"))
        if loops[-1] is not None and type(loops[-1]) is not int:
            raise InputError(
                f"{place}: loops_to must be the number of the step to loop to, or null"
            )
        step_types |= set(map(type, steps))
        of_trace = {_CASE: name, _LABEL: fields.get(reading.label or "label")}
        rows += [_row_of_step(step, place) | of_trace for step in steps]
        lines += [line] * len(steps)
    if dict in step_types and len(step_types) > 1:
        raise InputError(f"{path}: steps must be all objects, or all names and lists of names")
    if list in step_types:
        rows = _with_column_per_atom(rows)
    table = from_records(path, rows, lines)
    roles = Roles(_CASE, (_EVENT,) if step_types <= {str, int} else (), _LABEL, [])
    if dict in step_types:
        found = find_roles(table, replace(reading, case=_CASE, label=_LABEL))
        roles = replace(roles, event=found.event, times=found.times if reading.time else [])
    if reading.where:
        raise InputError(f"{table.place}: --where needs a row a line, and these lines are traces")
    sample = assemble(table, file_name, reading, roles)
    sample = with_loops(sample, loops, [f"{path}:{line}" for line in items], reading)
    return replace(sample, events=sample.events or dict not in step_types)


def _has_loop(item: Any) -> bool:
    return isinstance(item, dict) and item.get("loops_to") is not None


def _row_of_step(step: Any, place: str) -> dict[str, Any]:
    """Turn a step into a table row. An event, or a list of them, goes in the event column."""
    if isinstance(step, dict):
        return {tidy(key): value for key, value in step.items()}
    if not all(type(name) in (str, int) for name in (step if isinstance(step, list) else [step])):
        raise InputError(f"{place}: {json.dumps(step)[:60]} is not a step")
    return {_EVENT: step}


def _with_column_per_atom(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Replace each row's list of true atoms by a column of 0 and 1 for each atom."""
    listed = [row.pop(_EVENT) for row in rows]
    steps = [
        {tidy(str(n)): 1 for n in (step if isinstance(step, list) else [step])} for step in listed
    ]
    nothing = dict.fromkeys(sorted({name for step in steps for name in step}), 0)
    return [nothing | step | row for step, row in zip(steps, rows, strict=True)]


def write(sample: Sample) -> bytes:
    """Write a line for each trace, with its id, its label, its events or steps, and any loop."""
    if sample.events and has_one_event_a_step(sample):
        key, traces = "events", list[Any](event_names(sample))
    else:
        values = np.where(sample.cells == UNKNOWN, np.array(None), sample.cells).T.tolist()
        steps = [dict(zip(sample.atoms, step, strict=True)) for step in values]
        key, traces = "steps", [steps[sample.columns(index)] for index in range(len(sample))]
    items = [
        {"id": id, "label": None if label is None else LABEL_NAMES[label], key: trace}
        for id, label, trace in zip(sample.ids, sample.labels, traces, strict=True)
    ]
    if sample.loops is not None:
        items = [
            item | {"loops_to": at} for item, at in zip(items, sample.loops.tolist(), strict=True)
        ]
    return "".join(json.dumps(item, ensure_ascii=False) + "\n" for item in items).encode()
