"""A table with a time series in each row and its label first, as the UCR archive ships them.

Tabs, commas or spaces separate the fields. The archive has no header, and pads a short series with
NaN. Its older files write the label 1 as 1.0000000e+00.
"""

import re
from contextlib import suppress

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.series import Series, sample_of
from ltlkit.traces.cells import MISSING, is_data
from ltlkit.traces.sample import Sample

_NAMES_OF_THE_LABEL = ("label", "class", "target", "y")


def read(source: Source, reading: Reading) -> Sample:
    """Read each row as a trace."""
    delimiter = next((mark for mark in "\t;," if mark in source.text), None)
    rows = [
        (number, [field.strip(' "') for field in line.split(delimiter)])
        for number, line in enumerate(source.text.split("\n"), 1)
        if re.search(r"[^\s,;]", line)
    ]
    if rows and _is_a_header(rows[0][1]):
        reading.note(source.place, f"taking line {rows.pop(0)[0]} as the header")
    return sample_of([_series(number, fields) for number, fields in rows], source, reading)


def _is_a_header(fields: list[str]) -> bool:
    has_values = any(map(is_data, fields[1:]))
    return fields[0].lower() in _NAMES_OF_THE_LABEL or not has_values


def _series(line: int, fields: list[str]) -> Series:
    label, *values = fields
    while values and values[-1].lower() in MISSING:
        values.pop()
    with suppress(ValueError):
        if float(label).is_integer():
            label = str(int(float(label)))
    return Series(line, [values], {"label": label})
