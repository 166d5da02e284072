"""From files and folders to one sample."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ltlkit.errors import InputError, listing, suggest
from ltlkit.files import StrPath
from ltlkit.traces.config import find_config
from ltlkit.traces.formats import flie, suite, table
from ltlkit.traces.sample import LABEL_NAMES, Sample

log = logging.getLogger("ltlkit")

Paths = StrPath | Iterable[StrPath]

_READERS: dict[str, Callable[[Path], Sample]] = {
    "trace": flie.read,
    "json": suite.read,
    "csv": table.read,
}
_FOLDER_LABELS = {"positive": True, "negative": False}
_NOT_TRACES = {".toml", ".ltl", ".ltlf", ".md"}


def read_traces(
    *paths: StrPath, positive: Paths = (), negative: Paths = (), format: str | None = None
) -> Sample:
    """Read files and folders, by default `traces/`, into one sample.

    `positive` and `negative` label whole files or folders, as folders of those names do.
    """
    sources = [
        (Path(path), label)
        for label, group in ((None, paths), (True, positive), (False, negative))
        for path in ([group] if isinstance(group, str | os.PathLike) else group)
    ] or [(Path("traces"), None)]
    config = find_config(sources[0][0])
    format = format or config.traces.get("format")
    parts = [part for path, label in sources for part in _read_source(path, label, format)]
    sample = _merge(parts)
    defaults = {key: (value, str(config.path)) for key, value in config.learn.items()}
    source = listing(str(path) for path, _ in sources)
    return replace(sample, defaults={**sample.defaults, **defaults}, source=source)


def _read_source(
    source: Path, label: bool | None, format: str | None
) -> Iterator[tuple[Path, Sample]]:
    if not source.exists():
        raise InputError(f"{source}: no such file or folder")
    for path in _files_in(source, format) if source.is_dir() else [source]:
        sample = _reader(path, format)(path)
        inner = path.relative_to(source).parent if source.is_dir() else Path()
        if inner.parts:
            sample = replace(sample, ids=tuple(f"{inner.as_posix()}/{id}" for id in sample.ids))
        folders = [(source if source.is_dir() else source.parent).resolve().name, *inner.parts]
        named = [_FOLDER_LABELS[f.lower()] for f in folders if f.lower() in _FOLDER_LABELS]
        yield path, _labelled(sample, named[-1] if label is None and named else label, path)


def _files_in(folder: Path, format: str | None) -> list[Path]:
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if not path.is_dir()
        and path.suffix.lower() not in _NOT_TRACES
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    known = [path for path in files if format or path.suffix[1:].lower() in _READERS]
    if not known:
        raise InputError(f"{folder}: holds no file of traces ({listing(_READERS)})")
    if skipped := sorted(set(files) - set(known)):
        log.warning(f"skipped, as their format is unknown: {listing(map(str, skipped), 5)}")
    return known


def _reader(path: Path, format: str | None) -> Callable[[Path], Sample]:
    name = format or path.suffix[1:].lower()
    if name in _READERS:
        return _READERS[name]
    if format:
        raise InputError(f"unknown --format {format!r}; {suggest(format, _READERS)}")
    raise InputError(f"{path}: unknown format; give --format, one of {listing(_READERS)}")


def _labelled(sample: Sample, label: bool | None, path: Path) -> Sample:
    if label is None:
        return sample
    if (not label) in sample.labels:
        other = LABEL_NAMES[not label]
        raise InputError(f"{path}: is given as {LABEL_NAMES[label]}, but holds {other} traces")
    return replace(sample, labels=(label,) * len(sample))


def _merge(parts: list[tuple[Path, Sample]]) -> Sample:
    first_path, first = parts[0]
    if len(parts) == 1:
        return first
    for path, part in parts:
        if set(part.atoms) != set(first.atoms):
            raise InputError(
                f"{path}: has the atoms {listing(part.atoms)}, "
                f"but {first_path} has {listing(first.atoms)}"
            )
    ids = [id for _, part in parts for id in part.ids]
    if len(set(ids)) < len(ids):
        ids = [f"{path.parent.as_posix()}/{id}" for path, part in parts for id in part.ids]
    if len(set(ids)) < len(ids):
        paths = [path for path, _ in parts]
        raise InputError(f"{max(paths, key=paths.count)}: is given twice")
    return replace(
        first,
        ids=tuple(ids),
        labels=tuple(label for _, part in parts for label in part.labels),
        lengths=np.concatenate([part.lengths for _, part in parts]),
        cells=np.concatenate([part.with_atoms(first.atoms).cells for _, part in parts], axis=1),
    )
