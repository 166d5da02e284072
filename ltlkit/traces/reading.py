"""From files, folders and frames to one sample."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ltlkit.errors import InputError, listing, whole_number
from ltlkit.logic.definitions import Definition
from ltlkit.logic.parser import parse_definition
from ltlkit.logic.spec import SpecLike, read_spec
from ltlkit.traces import defining, formats
from ltlkit.traces.config import Config, find_config
from ltlkit.traces.events import mind_lookalikes
from ltlkit.traces.merging import merge
from ltlkit.traces.options import Reading
from ltlkit.traces.sample import LABEL_NAMES, Sample, Trace
from ltlkit.traces.shaping import ignoring, labelled_by
from ltlkit.traces.sniffing import format_of
from ltlkit.traces.source import STDIN, Source
from ltlkit.traces.windows import cut

log = logging.getLogger("ltlkit")

Traces = Any
"""A path, a Polars or pandas frame, a NumPy array, or a list of those."""

_FOLDER_LABELS = {"positive": True, "negative": False}
_NOT_TRACES = (".toml", ".ltl", ".ltlf", ".md", ".html")
_NOTES = ("readme", "license", "licence", "~$", "thumbs.db")
_TEXT = ("txt", "log", "")


def read_traces(
    *sources: Traces,
    positive: Traces = (),
    negative: Traces = (),
    format: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    case: str | None = None,
    event: str | None = None,
    time: str | None = None,
    time_format: str | None = None,
    label: str | None = None,
    positive_label: object = None,
    window: int | None = None,
    define: str | Iterable[str | Definition] = (),
    label_by: SpecLike | None = None,
    ignore: str | Iterable[str] = (),
    atoms: Sequence[str] | None = None,
    dialect: str | None = None,
) -> Sample:
    """Read files, folders, frames or arrays, by default `traces/`, into one sample.

    The keywords are the reading flags; `atoms` names the columns of arrays.
    """
    flags = {"format": format, "encoding": encoding, "sheet": sheet, "case": case, "event": event}
    flags |= {"time": time, "time_format": time_format, "label": label}
    given = {**flags, "window": window, "positive_label": positive_label, "label_by": label_by}
    groups = {None: list(_flat(sources)), True: list(_flat(positive)), False: list(_flat(negative))}
    items = [(item, own) for own, group in groups.items() for item in group] or [
        (Path("traces"), None)
    ]
    paths = [item for item, _ in items if isinstance(item, Path)]
    config = find_config(paths[0]) if paths and paths[0] != STDIN else Config()
    settings: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if used := [key for key in config.traces if key not in settings]:
        log.info(f"taking {listing(used)} from {config.path}")
    settings = config.traces | settings
    by = read_spec(settings.pop("label_by"), dialect) if "label_by" in settings else None
    reading = _reading(
        settings, [*_listed(define), *(by.definitions if by else ())], _listed(ignore)
    )
    parts = [
        part
        for number, (item, own) in enumerate(items)
        for part in (
            _read_path(item, own, reading)
            if isinstance(item, Path)
            else _read_data(item, f"{LABEL_NAMES[own]}:{number}", own, reading, atoms)
        )
    ]
    sample = merge(parts)
    defaults = {key: (value, str(config.path)) for key, value in config.learn.items()}
    source = listing(dict.fromkeys(Source(path).place for path in paths)) or "the data"
    sample = replace(sample, defaults={**sample.defaults, **defaults}, source=source)
    if reading.positive_label is not None and True not in sample.labels:
        log.warning(f"{source}: no trace has the label {reading.positive_label!r}")
    if sample.events:
        mind_lookalikes(sample)
    sample = defining.define(sample, reading.define)
    sample = labelled_by(sample, by) if by else sample
    return ignoring(sample, reading.ignore) if reading.ignore else sample


def as_sample(traces: Sample | Traces, define: Iterable[Definition] = ()) -> Sample:
    if isinstance(traces, Sample):
        return traces
    items = list(_flat(traces))
    if items and all(isinstance(item, Trace) for item in items):
        return Sample.from_traces(items)
    return read_traces(items, define=define)


def _flat(sources: Traces) -> Iterator[Any]:
    if isinstance(sources, str | os.PathLike):
        yield Path(sources)
    elif isinstance(sources, list | tuple | Iterator):
        for source in sources:
            yield from _flat(source)
    else:
        yield sources


def _listed(value: str | Iterable[Any]) -> list[Any]:
    return [value] if isinstance(value, str) else list(value)


def _reading(
    settings: dict[str, Any], define: list[str | Definition], ignore: list[str]
) -> Reading:
    """A definition that is given replaces the default one of its name."""
    default, given = (
        [parse_definition(one) if isinstance(one, str) else one for one in group]
        for group in (_listed(settings.get("define", ())), define)
    )
    kept = [one for one in default if one.name not in (other.name for other in given)]
    own: dict[str, Any] = {
        "define": (*kept, *given),
        "ignore": tuple(ignore or _listed(settings.get("ignore", ()))),
    }
    reading = Reading(**settings | own)
    if reading.window is not None:
        whole_number("--window", reading.window, least=1)
    if reading.positive_label is not None:
        return replace(reading, positive_label=str(reading.positive_label))
    return reading


def _read_data(
    data: Any, place: str, label: bool | None, reading: Reading, atoms: Sequence[str] | None
) -> Iterator[Sample]:
    from ltlkit.traces.formats.frames import tables_in
    from ltlkit.traces.tables.assembling import assemble

    for table in tables_in(data, place, atoms):
        yield _labelled(replace(assemble(table, table.place, reading), source=table.place), label)


def _read_path(root: Path, label: bool | None, reading: Reading) -> Iterator[Sample]:
    # os.path, because Path.exists raises for a name that is too long.
    if root != STDIN and not os.path.exists(root):  # noqa: PTH110
        raise InputError(f"{root}: no such file or folder")
    is_folder = root != STDIN and root.is_dir()
    for path in _files_in(root, reading) if is_folder else [root]:
        sample = read_file(Source(path, reading.encoding), reading)
        inner = path.relative_to(root).parent if is_folder else Path()
        if inner.parts:
            sample = replace(sample, ids=tuple(f"{inner.as_posix()}/{id}" for id in sample.ids))
        folders = [(root if is_folder else root.parent).resolve().name, *inner.parts]
        named = [_FOLDER_LABELS[f.lower()] for f in folders if f.lower() in _FOLDER_LABELS]
        yield _labelled(sample, named[-1] if label is None and named and path != STDIN else label)


def read_file(source: Source, reading: Reading) -> Sample:
    name = format_of(source, reading)
    sample: Sample = formats.module(name).read(source, reading)
    if name in formats.WITHOUT_COLUMNS:
        if flags := [f for f in ("case", "event", "time", "label") if getattr(reading, f)]:
            raise InputError(f"{source.place}: --{flags[0]} names a column, and this is no table")
        ids, lengths = cut(sample.ids, sample.lengths, reading.window)
        pieces = -(-sample.lengths // (reading.window or sample.lengths))
        labels = (
            label for label, n in zip(sample.labels, pieces.tolist(), strict=True) for _ in range(n)
        )
        sample = replace(sample, ids=tuple(ids), labels=tuple(labels), lengths=lengths)
    return replace(sample, source=source.place)


def _files_in(folder: Path, reading: Reading) -> list[Path]:
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if not path.is_dir()
        and path.suffix.lower() not in _NOT_TRACES
        and not path.name.lower().startswith(_NOTES)
        and not any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
    ]
    # Plain text counts only where there is nothing better: beside tables, it is someone's notes.
    known = [path for path in files if reading.format or Source(path).suffix in formats.BY_SUFFIX]
    known = known or [path for path in files if Source(path).suffix in _TEXT]
    if not known:
        raise InputError(f"{folder}: holds no file of traces ({listing(formats.NAMES)})")
    if skipped := sorted(set(files) - set(known)):
        log.warning(f"skipped, as their format is unknown: {listing(map(str, skipped), 5)}")
    return known


def _labelled(sample: Sample, label: bool | None) -> Sample:
    if label is None:
        return sample
    if (not label) in sample.labels:
        own, other = LABEL_NAMES[label], LABEL_NAMES[not label]
        raise InputError(f"{sample.source}: is given as {own}, but holds {other} traces")
    return replace(sample, labels=(label,) * len(sample))
