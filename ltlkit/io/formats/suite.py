"""The JSON of the LTLf learning benchmark suite: each trace maps an atom to its values."""

import json
from contextlib import suppress
from typing import Any

import numpy as np

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.runtime.errors import InputError, listing
from ltlkit.traces.cells import cell
from ltlkit.traces.sample import LABEL_NAMES, UNKNOWN, Cells, Sample


def read(source: Source, reading: Reading) -> Sample:
    """Read a task: an object with positive_traces and negative_traces."""
    path = source.place
    task = _load_task(source.text, path)
    traces = {}
    for label, name in LABEL_NAMES.items():
        listed = task.get(f"{name}_traces", [])
        if not isinstance(listed, list):
            raise InputError(f"{path}: {name}_traces must be a list")
        for number, trace in enumerate(listed):
            if not isinstance(trace, dict) or not all(type(v) is list for v in trace.values()):
                cause = "a trace must map each atom to a list of values"
                raise InputError(f"{path}: {name}_traces[{number}]: {cause}")
            traces[name, number] = label, trace
    if not traces:
        raise InputError(f"{path}: holds no trace under positive_traces or negative_traces")
    atoms = task.get("atomic_propositions") or list(next(iter(traces.values()))[1])
    if not isinstance(atoms, list) or len({a for a in atoms if isinstance(a, str)}) != len(atoms):
        raise InputError(f"{path}: atomic_propositions must be a list of different names")
    blocks = [
        _trace_cells(trace, atoms, f"{path}: {name}_traces[{number}]")
        for (name, number), (_, trace) in traces.items()
    ]
    return Sample(
        atoms=tuple(atoms),
        ids=tuple(f"{source.name}:{name}:{number}" for name, number in traces),
        labels=tuple(label for label, _ in traces.values()),
        lengths=np.array([block.shape[1] for block in blocks], np.int64),
        cells=np.concatenate(blocks, axis=1),
    )


def load_json(text: str, path: str, first_line: int = 1) -> Any:
    """Parse JSON that starts on `first_line` of a file, and give any fault its place."""
    try:
        value = json.loads(text)
        if "\\ud" in text.lower():
            json.dumps(value, ensure_ascii=False).encode()
        return value
    except UnicodeEncodeError:
        raise InputError(f"{path}:{first_line}: a \\u escape is only half of a character") from None
    except json.JSONDecodeError as error:
        place = f"{path}:{first_line + error.lineno - 1}:{error.colno}"
        raise InputError(f"{place}: not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}:{first_line}: the JSON is nested too deeply, or has a huge number"
        ) from None


def _load_task(text: str, path: str) -> dict[str, Any]:
    """Parse the file's one object, and refuse a task about infinite traces."""
    task = load_json(text, path)
    if not isinstance(task, dict):
        raise InputError(
            f"{path}: expected an object with positive_traces and negative_traces, "
            "or an array of rows or traces"
        )
    if (kind := str(task.get("trace_type") or "finite").strip().lower()) != "finite":
        raise InputError(
            f"{path}: trace_type is {kind!r}, but this format holds finite traces only; "
            "give lassos as .trace or .jsonl"
        )
    return task


def _trace_cells(trace: dict[str, list[Any]], atoms: list[str], place: str) -> Cells:
    """Turn one trace, which maps each atom to its values, into cells (atoms by steps)."""
    if not any(trace.values()):
        raise InputError(f"{place}: the trace is empty")
    if set(trace) != set(atoms):
        raise InputError(f"{place}: has the atoms {listing(trace)}, not {listing(atoms)}")
    with suppress(TypeError, ValueError):  # Most files hold only the numbers 0 and 1.
        plain = [bytes(trace[name]) for name in atoms]
        if len(set(map(len, plain))) == 1 and max(joined := b"".join(plain)) <= 1:
            return np.frombuffer(joined, np.int8).reshape(len(atoms), -1)
    rows = []
    for name in atoms:
        row = [UNKNOWN if value is None else cell(str(value)) for value in trace[name]]
        if None in row:
            step = row.index(None)
            raise InputError(f"{place}: {name}, step {step}: {trace[name][step]!r} is not 0 or 1")
        if len(row) != len(trace[atoms[0]]):
            lengths = f"{name} has {len(row)} steps, but {atoms[0]} has {len(trace[atoms[0]])}"
            raise InputError(f"{place}: {lengths}")
        rows.append(row)
    return np.array(rows, np.int8)


def write(sample: Sample) -> bytes:
    """Write a task in the suite's layout, with null for an unknown value."""
    task: dict[str, Any] = {"positive_traces": [], "negative_traces": []}
    for index, label in enumerate(sample.labels):
        cells = sample.cells[:, sample.columns(index)]
        rows = np.where(cells == UNKNOWN, np.array(None), cells).tolist()
        trace = dict(zip(sample.atoms, rows, strict=True))
        task.setdefault(f"{LABEL_NAMES[label]}_traces", []).append(trace)
    task |= {"atomic_propositions": sample.atoms, "trace_type": "finite"}
    return (json.dumps(task, ensure_ascii=False) + "\n").encode()
