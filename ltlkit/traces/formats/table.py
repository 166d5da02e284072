"""A CSV file that holds one trace: a column per atom, a row per step."""

import csv
import io
from pathlib import Path

import numpy as np

from ltlkit.errors import InputError
from ltlkit.files import read_text
from ltlkit.traces.formats.values import cell, written_steps
from ltlkit.traces.sample import LABEL_NAMES, Sample


def read(path: Path) -> Sample:
    reader = csv.reader(io.StringIO(read_text(path)), strict=True)
    try:
        rows = [(reader.line_num, row) for row in reader if row]
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: not valid CSV: {error}") from None
    if len(rows) < 2:
        raise InputError(f"{path}: the trace is empty; it needs a header and a row per step")
    atoms = tuple(name.strip() for name in rows[0][1])
    if len(set(atoms) - {""}) != len(atoms) or all(name in ("0", "1") for name in atoms):
        raise InputError(f"{path}:{rows[0][0]}: the header must give each column its own name")
    steps = []
    for line, row in rows[1:]:
        if len(row) != len(atoms):
            raise InputError(f"{path}:{line}: {len(row)} values, but {len(atoms)} header names")
        steps.append([cell(text) for text in row])
        if None in steps[-1]:
            at = steps[-1].index(None)
            raise InputError(f"{path}:{line}: column {atoms[at]}: {row[at]!r} is not 0, 1 or ?")
    cells = np.array(steps, np.int8).T.copy()
    return Sample(atoms, (path.name,), (None,), np.array([len(steps)], np.int64), cells)


def write_folder(sample: Sample, folder: Path) -> None:
    """A file per trace, in a subfolder for each label."""
    header = io.StringIO()
    csv.writer(header, lineterminator="").writerow(sample.atoms)
    steps, digits = written_steps(sample), len(str(len(sample) - 1))
    for index, label in enumerate(sample.labels):
        path = folder / LABEL_NAMES[label] / f"{index:0{digits}}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = [header.getvalue(), *steps[sample.columns(index)], ""]
        path.write_text("\n".join(lines), encoding="utf-8", newline="\n")
