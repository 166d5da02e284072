"""From a path or a frame to one sample for each file or table in it."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ltlkit.io.formats import objects
from ltlkit.io.formats import registry as formats
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.remembered import are_log_lines, fitting, for_suffix, without
from ltlkit.io.formats.source import STDIN, Source
from ltlkit.logic.spec import SPEC_SUFFIXES
from ltlkit.runtime.errors import InputError, listing
from ltlkit.traces.sample import LABEL_NAMES, Sample
from ltlkit.traces.windows import cut_sample

log = logging.getLogger("ltlkit")

_FOLDER_LABELS = {"positive": True, "negative": False}
_NOT_TRACE_SUFFIXES = (".toml", *SPEC_SUFFIXES, ".md", ".html")
_NOT_TRACE_PREFIXES = ("readme", "license", "licence", "~$", "thumbs.db")
_PLAIN_TEXT_SUFFIXES = ("txt", "log", "")

FileReader = Callable[[Sequence[Path], Reading], Iterator[Sample]]


def read_data(
    data: Any, place: str, label: bool | None, reading: Reading, atoms: Sequence[str] | None
) -> Iterator[Sample]:
    """Yield the samples in a frame, an array or other objects, with `label` on all traces."""
    reading = without(reading, "pattern")
    if reading.pattern is not None:
        raise InputError(f"{place}: --pattern reads lines of text, and this is no file")
    if objects.holds_traces(data):
        sample = fitting(partial(objects.read, data, place), reading, place)
        yield _with_label(replace(sample, source=place), label)
        return
    from ltlkit.io.formats.frames import tables_in
    from ltlkit.io.formats.tables.assembly import assemble

    for table in tables_in(data, place, atoms):
        sample = fitting(partial(assemble, table, table.place), reading, table.place)
        yield _with_label(replace(sample, source=table.place), label)


def read_files(paths: Sequence[Path], reading: Reading) -> Iterator[Sample]:
    """Yield a sample for each file."""
    return (read_file(Source(path, reading.encoding), reading) for path in paths)


def read_path(
    root: Path, label: bool | None, reading: Reading, reader: FileReader = read_files
) -> Iterator[Sample]:
    """Yield a sample for a file, or for each file in a folder.

    Without a `label`, a file takes that of the nearest folder called positive or negative.
    """
    # os.path, because Path.exists raises for a name that is too long.
    if root != STDIN and not os.path.exists(root):  # noqa: PTH110
        raise InputError(f"{root}: no such file or folder")
    is_folder = root != STDIN and root.is_dir()
    paths = _files_in(root, reading) if is_folder else [root]
    for path, sample in zip(paths, reader(paths, reading), strict=True):
        inner = path.absolute().relative_to(root.absolute()).parent if is_folder else Path()
        if inner.parts:
            sample = replace(sample, ids=tuple(f"{inner.as_posix()}/{id}" for id in sample.ids))
        folders = [(root if is_folder else root.parent).resolve().name, *inner.parts]
        named = [_FOLDER_LABELS[f.lower()] for f in folders if f.lower() in _FOLDER_LABELS]
        yield _with_label(sample, named[-1] if label is None and named and path != STDIN else label)


def is_a_lone_file(path: Path) -> bool:
    """Tell whether a path is no folder of traces, and takes no label from the folder it is in."""
    is_folder = path != STDIN and os.path.isdir(path)  # noqa: PTH112
    return not is_folder and path.parent.resolve().name.lower() not in _FOLDER_LABELS


def read_file(source: Source, reading: Reading) -> Sample:
    """Read one file with the reader for its format."""
    reading = for_suffix(reading, source)
    if "pattern" in reading.remembered and not are_log_lines(source.head(), reading):
        with suppress(InputError):  # If it has no other format, the pattern's error says more.
            formats.format_of(source, reading)
            reading = without(reading, "pattern")
    return fitting(partial(_read_file, source), reading, source.place)


def _read_file(source: Source, reading: Reading) -> Sample:
    if reading.pattern is not None:
        from ltlkit.io.formats import patterns

        if reading.format:
            raise InputError("--pattern reads raw log lines, so it cannot go with --format")
        return replace(patterns.read(source, reading), source=source.place)
    name = formats.format_of(source, reading)
    if name in formats.WITHOUT_COLUMNS and not (name == "json" and formats.is_json_array(source)):
        reading = without(reading, "case", "event", "time", "time_format")
    if name not in ("vcd", "fst"):
        reading = without(reading, "clock", "scope")
    if (reading.clock or reading.scope) and name not in ("vcd", "fst"):
        warning = "is no waveform, so --clock and --scope do nothing"
        reading.note(source.place, warning, is_warning=True)
    if name == "json" and formats.is_json_array(source):
        from ltlkit.io.formats import jsonl

        return replace(jsonl.read_array(source, reading), source=source.place)
    sample: Sample = formats.module(name).read(source, reading)
    if name in formats.WITHOUT_COLUMNS:
        if flags := [f for f in ("case", "event", "time", "label", "where") if getattr(reading, f)]:
            raise InputError(f"{source.place}: --{flags[0]} names a column, and this is no table")
        sample = cut_sample(sample, reading.window)
    return replace(sample, source=source.place)


def _files_in(folder: Path, reading: Reading) -> list[Path]:
    """List the files of traces under a folder, passing over notes, specs and hidden files."""
    files = [
        path.absolute() if path == STDIN else path
        for path in sorted(folder.rglob("*"))
        if not path.is_dir()
        and path.suffix.lower() not in _NOT_TRACE_SUFFIXES
        and not path.name.lower().startswith(_NOT_TRACE_PREFIXES)
        and not any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
    ]
    # Plain text counts only where there is nothing better: beside tables, it is someone's notes.
    format_is_given = reading.format or without(reading, "pattern").pattern
    known = [path for path in files if format_is_given or Source(path).suffix in formats.BY_SUFFIX]
    known = known or (files if reading.pattern else [])
    known = known or [path for path in files if Source(path).suffix in _PLAIN_TEXT_SUFFIXES]
    if not known:
        raise InputError(f"{folder}: holds no file of traces ({listing(formats.NAMES)})")
    if skipped := sorted(set(files) - set(known)):
        log.warning(f"skipped, as their format is unknown: {listing(map(str, skipped), 5)}")
    return known


def _with_label(sample: Sample, label: bool | None) -> Sample:
    """Give every trace this label, if there is one. Refuse a trace with the opposite label."""
    if label is None:
        return sample
    if (not label) in sample.labels:
        own, other = LABEL_NAMES[label], LABEL_NAMES[not label]
        raise InputError(f"{sample.source}: is given as {own}, but holds {other} traces")
    return replace(sample, labels=(label,) * len(sample))
