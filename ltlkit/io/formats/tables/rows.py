"""Building a table from rows of text, one at a time, so that each fault is given its line."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterable

import numpy as np
import polars as pl

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.tables.header import TOTAL, Header, Record, is_blank
from ltlkit.io.formats.tables.table import FEW_ROWS, Table
from ltlkit.runtime.encodings import tidy
from ltlkit.runtime.errors import InputError, counted
from ltlkit.runtime.files import from_text_cell


def column_names(header: Header, place: str, reading: Reading) -> list[str]:
    """Return a name for each field of a row; an unnamed column or a row name gets an empty one."""
    names = [from_text_cell(tidy(name)) for name in header.names]
    while names and not names[-1]:
        names.pop()
    # R2U2 and NumPy start a header with the mark of a comment.
    if names and (first := re.sub(r"^#\s+", "", names[0])) not in names:
        names[0] = first
    named = [name for name in names if name]
    if not named:
        raise InputError(f"{place}: the trace is empty; it needs a header and a row per step")
    if header.is_a_row or set(named) <= {"0", "1", "?"}:
        raise InputError(
            f"{place}:{header.line}: the first row must name the columns; if each row is a whole "
            "series, with its label first, give --format ucr"
        )
    if len(set(named)) < len(named):
        twice = Counter(named).most_common(1)[0][0]
        raise InputError(f"{place}:{header.line}: two columns have the name {twice!r}")
    if header.line > 1:
        reading.note(place, f"taking line {header.line} as the header")
    if header.units_line:
        reading.note(place, f"taking line {header.units_line} as units, not as a step")
    if header.row_names or not names[0]:
        reading.note(place, "the first field of each row has no header, so it is a row name")
    return [""] * header.row_names + names


def table_from(records: Iterable[Record], header: Header, place: str, reading: Reading) -> Table:
    """Build a table from the rows below the header, skipping blank rows and repeated headers."""
    names = column_names(header, place, reading)
    kept = [number for number, name in enumerate(names) if name]
    unnamed = [number for number, name in enumerate(names) if number and not name]
    # Written out again, because Polars holds ten million rows in far less memory than lists do.
    plain, lines = io.StringIO(), array("q")
    writer = csv.writer(plain, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for line, fields in records:
        if line <= header.last_line or is_blank(fields) or fields == header.names:
            continue
        if cause := misfit(fields, names, unnamed, header):
            raise InputError(f"{place}:{line}: {cause}")
        writer.writerow([from_text_cell(fields[number]) for number in kept])
        lines.append(line)
    found = _text_columns(plain.getvalue(), len(lines))
    columns = {names[number]: column for number, column in zip(kept, found, strict=False)}
    units = dict(zip(names, header.units, strict=False))
    return Table(place, columns, np.array(lines), header.decimal_mark, header.delimiter, units)


def misfit(fields: list[str], names: list[str], unnamed: list[int], header: Header) -> str | None:
    """Say why a row does not fit under these names, of which those at `unnamed` are empty."""
    if len(fields) < len(names) or not is_blank(fields[len(names) :]):
        has, needs = counted(len(fields), "value"), counted(len(names) - header.row_names, "name")
        hint = "; remove this row of totals" if TOTAL.fullmatch(fields[0]) else ""
        return f"{has}, but the header has {needs}{hint}"
    if stray := next((number for number in unnamed if fields[number].strip()), None):
        return f"field {stray + 1} has a value but no name above it"
    return None


def _text_columns(plain: str, rows: int) -> list[pl.Series]:
    """Split fully quoted CSV with this many rows into columns, with None for empty text."""
    if rows <= FEW_ROWS:
        fields = zip(*csv.reader(io.StringIO(plain, newline="")), strict=True)
        return [pl.Series("", [text or None for text in column], pl.String) for column in fields]
    frame = pl.read_csv(plain.encode(), has_header=False, infer_schema=False)
    return [column.replace("", None).alias("") for column in frame]
