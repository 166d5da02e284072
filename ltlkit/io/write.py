"""From a sample to a file or a folder. What is written is read back, so that no loss is silent."""

import csv
import gzip
import io
import logging
import re
from pathlib import Path

import numpy as np

from ltlkit.io.formats import registry as formats
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.paths import read_file
from ltlkit.io.formats.source import Source
from ltlkit.io.read import Traces, as_sample
from ltlkit.runtime.errors import InputError, listing
from ltlkit.runtime.files import StrPath, as_text_cell
from ltlkit.runtime.outputs import is_stream, replacing, scratch_folder
from ltlkit.traces.cells import written_steps
from ltlkit.traces.sample import LABEL_NAMES, Sample

log = logging.getLogger("ltlkit")

_AUTOMATIC_ID = re.compile(r".*:[0-9]+")
_ONLY_READ = ("xlsx", "nusmv", "ts", "ucr")


def write_traces(
    sample: Sample | Traces, path: StrPath, *, format: str | None = None, force: bool = False
) -> None:
    """Write a sample in the format of the path's suffix; without one, as a folder of CSV files.

    `force` replaces a folder of traces, and allows a format that has no labels. A device or a pipe
    without a suffix gets the format that stdout would.
    """
    sample, path = as_sample(sample), Path(path)
    suffix = Source(path).suffix
    if not (format or suffix) and is_stream(path):
        format = format_for_a_stream(sample)
    if format or (suffix and not path.is_dir()):
        if not format and suffix not in formats.BY_SUFFIX:
            known = listing(name for name in formats.NAMES if name not in _ONLY_READ)
            raise InputError(f"{path}: unknown format; give --to, one of {known}")
        data = encoded(sample, format or formats.BY_SUFFIX[suffix], force=force)
        with replacing(path) as scratch:
            scratch.write_bytes(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)
        return
    _require_finite(sample, "a folder of CSV files")
    _require_atoms(sample)
    _require_replaceable(path, force)
    with replacing(path) as scratch:
        _write_folder(sample, scratch)
        # The files all have the same header, so one of them stands for the rest.
        first = min(scratch.rglob("*.csv"), key=lambda file: file.name)
        back = _read_back(first, "csv")
        _require_same_traces(sample.take([0]), back, "a folder of CSV files", labels=False)
    _warn_about_losses(sample, back)


def format_for_a_stream(sample: Sample) -> str:
    """Choose a format that can hold the sample's labels, where no suffix says which to take."""
    return "jsonl" if None in sample.labels else "trace"


def encoded(sample: Sample, format: str, *, force: bool = False) -> bytes:
    """Return the bytes of a file in this format, once they are seen to read back correctly."""
    _require_atoms(sample)
    write = getattr(formats.module(format), "write", None)
    if write is None:
        raise InputError(f"the format {format} can be read but not written")
    if format not in formats.WITH_LOOPS:
        _require_finite(sample, f"the format {format}")
    data: bytes = write(sample, "\t") if format == "tsv" else write(sample)
    with scratch_folder() as scratch:
        (scratch / "traces").write_bytes(data)
        back = _read_back(scratch / "traces", format)
    has_labels = any(label is not None for label in back.labels)
    _require_same_traces(sample, back, f"the format {format}", labels=has_labels or not force)
    _warn_about_losses(sample, back)
    return data


def _require_finite(sample: Sample, what: str) -> None:
    """Refuse to write lassos where their loops would be lost."""
    if sample.loops is not None:
        choices = " or ".join(f".{name}" for name in formats.WITH_LOOPS)
        raise InputError(f"{what} cannot hold the loops of lassos; write {choices}")


def _require_atoms(sample: Sample) -> None:
    """Refuse a table of numbers alone, of which nothing would be left."""
    if sample.measured and not sample.atoms:
        raise InputError(
            f"{sample.source}: only atoms are written, and no column is one; make atoms from "
            f"{listing(sample.measured)} with --define"
        )


def _read_back(path: Path, format: str) -> Sample:
    """Read a file that was just written, and refuse the conversion if that fails."""
    try:
        return read_file(Source(path), Reading(format=format, quiet=True))
    except InputError as error:
        cause = str(error).removeprefix(str(path))
        raise InputError(
            f"as {format}, these traces would not read back (at line{cause})"
        ) from None


def _require_same_traces(sample: Sample, back: Sample, what: str, *, labels: bool) -> None:
    """Refuse a conversion that changed the values or, with `labels`, lost the labels.

    `back` is the sample as it was read back, and `what` names the format for the message.
    """
    if labels and sorted(map(str, back.labels)) != sorted(map(str, sample.labels)):
        raise InputError(f"{what} would lose the labels; choose another, or give --force")
    if labels:
        # Some formats group the traces by label, so both samples are put in that order.
        sample, back = (
            s.take(np.argsort(list(map(str, s.labels)), kind="stable")) for s in (sample, back)
        )
    same_shape = np.array_equal(back.lengths, sample.lengths) and set(back.atoms) <= set(
        sample.atoms
    )
    if not same_shape or not np.array_equal(back.with_atoms(sample.atoms).cells, sample.cells):
        odd = listing(map(repr, set(sample.atoms) - set(back.atoms)), 3) or "some atom"
        raise InputError(f"{what} cannot hold the name of {odd}; choose another")


def _warn_about_losses(sample: Sample, back: Sample) -> None:
    """Warn about the names, atoms and columns of `sample` that did not survive in `back`."""
    losses = []
    if back.ids != sample.ids and not all(map(_AUTOMATIC_ID.fullmatch, sample.ids)):
        losses.append("the names of the traces")
    if gone := [name for name in sample.atoms if name not in back.atoms]:
        losses.append(f"the atoms that are never true ({listing(gone)})")
    if sample.measures:
        # The case, the event and the label are written as such, even if a definition read them.
        data = (name for name in sample.measured if name not in sample.roles)
        if columns := [*sample.measures.times, *data]:
            losses.append(f"the columns {listing(columns)}")
    if losses:
        log.warning(f"not written: {'; '.join(losses)}")


def _write_folder(sample: Sample, folder: Path) -> None:
    """Write a CSV file for each trace, in a subfolder named after its label."""
    header = io.StringIO()
    csv.writer(header, lineterminator="").writerow(map(as_text_cell, sample.atoms))
    steps, digits = written_steps(sample), len(str(len(sample) - 1))
    for index, label in enumerate(sample.labels):
        path = folder / LABEL_NAMES[label] / f"{index:0{digits}}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = [header.getvalue(), *steps[sample.columns(index)], ""]
        path.write_text("\n".join(lines), encoding="utf-8", newline="\n")


def _require_replaceable(folder: Path, force: bool) -> None:
    """Refuse to replace a folder that holds other files, or, without `force`, any traces."""
    files = [path for path in folder.rglob("*") if not path.is_dir()] if folder.is_dir() else []
    labels = LABEL_NAMES.values()
    if others := [p for p in files if p.suffix != ".csv" or p.parent.name not in labels]:
        raise InputError(f"{folder}: holds other files than traces: {listing(map(str, others), 3)}")
    if files and not force:
        raise InputError(f"{folder}: holds traces already; give --force to replace them")
