"""Joining the samples of several files into one."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ltlkit.runtime.errors import InputError, listing
from ltlkit.traces.lassos import mixed_kinds
from ltlkit.traces.sample import Sample


def merge(parts: list[Sample]) -> Sample:
    """Join the samples of several files; each part's `source` names its file.

    Event logs may have different events. Tables must have the same columns, and a column is an
    atom only if it holds truth values in every file.
    """
    if len(parts) == 1:
        return parts[0]
    first, events = parts[0], all(part.events for part in parts)
    if events:
        atoms = sorted({name for part in parts for name in part.atoms})
        measured = [name for name in first.measured if all(name in p.measured for p in parts)]
    else:
        _require_same_columns(parts)
        atoms = [name for name in first.atoms if all(name in part.atoms for part in parts)]
        measured = [name for name in (*first.atoms, *first.measured) if name not in atoms]
    merged = replace(
        first,
        atoms=tuple(atoms),
        ids=_unique_ids(parts),
        labels=tuple(label for part in parts for label in part.labels),
        lengths=np.concatenate([part.lengths for part in parts]),
        cells=np.concatenate([part.with_atoms(atoms).cells for part in parts], axis=1),
        events=events,
        measures=None,
        loops=_joined_loops(parts),
        integer_arithmetic={n: ops for p in parts for n, ops in p.integer_arithmetic.items()},
    )
    if measured or any(part.measures for part in parts):
        from ltlkit.io.formats.tables.measures import TableMeasures

        return replace(merged, measures=TableMeasures.of_all(parts, measured))
    return merged


def _joined_loops(parts: list[Sample]) -> NDArray[np.int64] | None:
    """Join the loops of all the files. Refuse files of finite traces beside files of lassos."""
    loops = [part.loops for part in parts if part.loops is not None]
    if not loops:
        return None
    first_places = {
        part.loops is None: _with_path(part.source, part.ids[0]) for part in parts[::-1]
    }
    if len(loops) < len(parts):
        raise mixed_kinds(finite=first_places[True], lasso=first_places[False])
    return np.concatenate(loops)


def _require_same_columns(parts: list[Sample]) -> None:
    """Refuse files whose columns differ from those of the first file."""
    first, *others = ([*part.atoms, *part.measured] for part in parts)
    for part, names in zip(parts[1:], others, strict=True):
        if set(names) != set(first):
            raise InputError(
                f"{part.source}: has {listing(names)}, but {parts[0].source} has {listing(first)}"
            )


def _unique_ids(parts: list[Sample]) -> tuple[str, ...]:
    """Return the ids of all the traces, with their files' paths added if any id recurs."""
    ids = [id for part in parts for id in part.ids]
    if len(set(ids)) < len(ids):
        ids = [_with_path(part.source, id) for part in parts for id in part.ids]
    if len(set(ids)) < len(ids):
        sources = [part.source for part in parts]
        raise InputError(f"{max(sources, key=sources.count)}: is given twice")
    return tuple(ids)


def _with_path(path: str, id: str) -> str:
    """Put a file's path before an id, or in place of the file's name if the id has that."""
    _, is_named, rest = id.partition(path.replace("\\", "/").rpartition("/")[2])
    return path + rest if is_named else f"{path}:{id}"
