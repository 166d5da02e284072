"""CSV and TSV files.

There are two readers. The careful one goes row by row with Python's `csv` module; it defines what
a file means, and gives each fault its line. The quick one hands a large file to Polars. Polars
forgives too much (it pads a short row, and reads 01 as 1), so the quick reader checks that every
row is plain, and otherwise leaves the file to the careful one. Counting bytes proves most files
plain at little cost; the others are matched against a regular expression.

Columns of decimal numbers are parsed straight to floats where `decimals.py` can vouch for that.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import cast

import polars as pl

from ltlkit.io.formats import decimals
from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.assembly import assemble
from ltlkit.io.formats.tables.from_sample import unrolled
from ltlkit.io.formats.tables.header import Header, Record, find_header
from ltlkit.io.formats.tables.roles import is_usual
from ltlkit.io.formats.tables.rows import column_names, table_from
from ltlkit.io.formats.tables.table import Table, computed
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.files import as_text_cell
from ltlkit.traces.sample import Sample

QUICK_FROM_BYTES = 1 << 18
"""A file that is larger than this is worth the quick reader."""
_HEAD_BYTES = 1 << 18
"""The start of a file, in which the header is looked for and the columns' types are guessed."""
_LEAST_HEAD_LINES = 10
_ROWS_FOR_GUESSING = 200
_PIECE_BYTES = 1 << 21
_LARGEST_PLAIN: dict[type[pl.DataType], int] = {pl.Int8: 1, pl.Int64: 10**18 - 1}

ColumnType = type[pl.DataType]


def read(source: Source, reading: Reading) -> Sample:
    """Read a delimited file, quickly if it is large and plain."""
    data = source.utf8()
    header = find_header(_head_of(data))
    table = None
    if len(data) > QUICK_FROM_BYTES:
        table = _read_quickly(data, header, source.place, reading)
    if table is None:
        records = _parse_records(data, header, source.place)
        table = table_from(records, header, source.place, reading)
    del data  # Building the sample needs the memory.
    return assemble(table, source.name, reading)


def _head_of(data: bytes) -> str:
    """Decode the whole lines at the start of a file: several, however wide the table is."""
    stop = 0
    for _ in range(_LEAST_HEAD_LINES):
        stop = data.find(b"\n", stop) + 1 or len(data)
    stop = max(stop, data.find(b"\n", _HEAD_BYTES) + 1 or len(data))
    return data[:stop].decode(errors="ignore")


def _parse_records(data: bytes, header: Header, place: str) -> Iterator[Record]:
    """Yield the line number and the fields of each row below the header."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    # These lines are skipped unparsed, since a title need not be valid CSV.
    for _ in range(header.last_line):
        lines.readline()
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    try:
        for fields in reader:
            yield header.last_line + reader.line_num, fields
    except csv.Error as error:
        line = header.last_line + reader.line_num
        raise InputError(f"{place}:{line}: not valid CSV: {error}") from None


def _read_quickly(data: bytes, header: Header, place: str, reading: Reading) -> Table | None:
    """Read the rows with Polars. Return None if the careful reader might see them differently."""
    names = column_names(header, place, reading)
    return plain_table(data, header, names, place, reading)


def plain_table(
    data: bytes,
    header: Header,
    names: list[str],
    place: str,
    reading: Reading,
    *,
    floats: bool = True,
) -> Table | None:
    """Read the rows below a header whose columns have these names, if every row is plain.

    Without `floats`, decimal numbers stay text.
    """
    if header.delimiter not in ",;\t|\x1f" or "" in names[1:]:
        return None
    if data.endswith(b"\n\n") or not data.endswith(b"\n"):
        data = data.rstrip(b"\n") + b"\n"
    wanted = header.last_line + _ROWS_FOR_GUESSING
    first_lines = _head_of(data).split("\n", wanted)[header.last_line : -1]
    if not first_lines or not first_lines[0]:
        return None  # Polars would skip an empty first row, and shift the line numbers.
    first_rows = [line.split(header.delimiter) for line in first_lines]
    values = [
        {row[number] for row in first_rows if len(row) == len(names)}
        for number in range(len(names))
    ]
    guessed = [_guess_type(name, own, reading) for name, own in zip(names, values, strict=True)]
    with_floats = [
        pl.Float64 if _may_be_floats(name, reading) and decimals.are_decimals(own) else kind
        for name, own, kind in zip(names, values, guessed, strict=True)
    ]
    frame, reread = decimals.parse_rows(data, header, with_floats) if floats else None, None
    if frame is None:
        frame = _parse_plain_rows(data, header, guessed)
    else:
        reread = decimals.Rereader(data, header, names)
        frame = _with_careful_texts(frame, may_need_trimming=b" " in data)
    if frame is None and set(guessed) != {pl.String}:
        frame, reread = _parse_plain_rows(data, header, [pl.String] * len(names)), None
    if frame is None or _has_blank_row(frame) or _may_repeat_header(frame, header):
        return None
    columns = {name: column.alias("") for name, column in zip(names, frame, strict=True) if name}
    units = dict(zip(names, header.units, strict=False))
    first_line = header.last_line + 1
    return Table(place, columns, first_line, header.decimal_mark, header.delimiter, units, reread)


def _guess_type(name: str, values: set[str], reading: Reading) -> ColumnType:
    """Choose a column's type from its first values. Integers are far quicker than text."""
    named_by_flags = [reading.case or "", *reading.event, *reading.where, *reading.defined_from]
    if name.casefold() in map(str.casefold, named_by_flags):
        return pl.String
    if is_usual(name, "case") or is_usual(name, "event"):
        return pl.String
    if name.casefold() == (reading.time or "").casefold() or is_usual(name, "time"):
        return pl.Int64 if all(map(str.isdigit, values)) and not reading.time_format else pl.String
    return pl.Int8 if values <= {"0", "1", "", "?"} else pl.String


def _may_be_floats(name: str, reading: Reading) -> bool:
    """Tell whether a column is sure to have no role for which its text is needed."""
    named_by_flags = [reading.case, reading.time, reading.label, *reading.event, *reading.where]
    has_a_flag = name.casefold() in (other.casefold() for other in named_by_flags if other)
    has_a_role = any(is_usual(name, role) for role in ("case", "event", "time", "label"))
    # A header that is a number could recur among the rows unnoticed.
    is_a_number = re.fullmatch(r"\s*[-+]?([\d.][\d.e+-]*|inf|infinity|nan)", name.lower())
    return not (has_a_flag or has_a_role or is_a_number)


def _plain_rows_pattern(delimiter: str, types: Sequence[ColumnType]) -> str:
    """Build a regular expression for the files that Polars and `csv` are sure to read alike.

    Each row is one line with a field for each column. Integers have their shortest spelling,
    quotes enclose whole fields, and no text starts with an apostrophe (which marks an escape).
    """
    mark = f"\\x{ord(delimiter):02x}"
    bare = rf""" *(?:[^{mark}"\n' ][^{mark}"\n]*)?"""
    quoted = r'''"(?:(?:[^"\n' ]|"")(?:[^"\n]|"")*)?"'''
    fields = {
        pl.Int8: "[01?]?",
        pl.Int64: "(?:0|[1-9][0-9]{0,17})",
        pl.String: f"(?:{bare}|{quoted})",
    }
    return rf"\A(?:{mark.join(fields[kind] for kind in types)}\n)*\z"


def _all_rows_match(data: bytes, start: int, pattern: str) -> bool:
    """Match the rows from byte `start` against a pattern, a piece at a time to spare memory."""
    while start < len(data):
        stop = data.find(b"\n", start + _PIECE_BYTES) + 1 or len(data)
        if not pl.Series([data[start:stop].decode()]).str.contains(pattern).item():
            return False
        start = stop
    return True


def _accounts_for_every_byte(frame: pl.DataFrame, size: int) -> bool:
    """Tell whether the frame, written in the shortest way, is as long as the `size` bytes read.

    With no null in the last column, Polars padded no row. Anything else that it forgives, such as
    01 or a skipped line, makes the file longer than the frame. So equal lengths prove rows plain.
    """
    if frame.to_series(-1).has_nulls():
        return False
    shortest = frame.height * frame.width  # A delimiter or a newline follows each field.
    for column in frame:
        if column.dtype == pl.String:
            shortest += computed(column, pl.first().str.len_bytes().cast(pl.Int64).sum()).item()
            continue
        if column.has_nulls():
            return False  # A null may have been "?" or nothing, so its length is unknown.
        smallest, largest = cast(int, column.min()), cast(int, column.max())
        if smallest < 0 or largest > _LARGEST_PLAIN[type(column.dtype)]:
            return False
        # Each number has one digit, and another for each power of ten that it reaches.
        shortest += len(column)
        if reached := [(pl.first() >= 10**power).sum() for power in range(1, len(str(largest)))]:
            further_digits = pl.sum_horizontal(count.cast(pl.Int64) for count in reached)
            shortest += computed(column, further_digits).item()
    return shortest == size


def _parse_plain_rows(
    data: bytes, header: Header, types: Sequence[ColumnType]
) -> pl.DataFrame | None:
    """Parse the rows into columns of these types. Return None unless every row is plain."""
    schema = {str(number): kind for number, kind in enumerate(types)}
    unknowns = {name: "?" for name, kind in schema.items() if kind == pl.Int8}
    pattern = _plain_rows_pattern(header.delimiter, types)
    start = 0
    for _ in range(header.last_line):
        start = data.index(b"\n", start) + 1
    # Counting bytes cannot tell a well-placed quote or apostrophe from a stray one.
    has_quotes = data.find(b'"', start) >= 0 or data.find(b"'", start) >= 0
    try:
        if has_quotes and not _all_rows_match(data, start, pattern):
            return None
        frame = pl.read_csv(
            data,
            has_header=False,
            schema=schema,
            separator=header.delimiter,
            skip_lines=header.last_line,
            null_values=unknowns or None,
        )
        is_plain = has_quotes or _accounts_for_every_byte(frame, len(data) - start)
        if not is_plain and not _all_rows_match(data, start, pattern):
            return None
    except pl.exceptions.PolarsError:
        return None
    return _with_careful_texts(frame, may_need_trimming=has_quotes or data.find(b" ", start) >= 0)


def _with_careful_texts(frame: pl.DataFrame, *, may_need_trimming: bool) -> pl.DataFrame | None:
    """Give each column of text as the careful reader would, or None if that would refuse one."""
    columns = frame.get_columns()
    for number, texts in enumerate(columns):
        if texts.dtype != pl.String:
            continue
        if (computed(texts, pl.first().str.len_bytes().max()).item() or 0) > csv.field_size_limit():
            return None
        # The careful reader drops leading spaces, and has no empty text.
        if may_need_trimming and (texts.str.starts_with(" ").any() or (texts == "").any()):
            columns[number] = texts.str.strip_chars_start(" ").replace("", None)
    return pl.DataFrame(columns)


def _has_blank_row(frame: pl.DataFrame) -> bool:
    """Tell whether some row has only empty cells and white space."""
    # Integer columns go first, since they rule out most rows at almost no cost.
    for name in [c.name for c in sorted(frame, key=lambda column: column.dtype == pl.String)]:
        is_blank = frame[name].is_null()
        if frame[name].dtype == pl.String:
            is_blank |= frame[name].str.contains(r"^[\s\x1c-\x1f]*$")
        frame = frame.filter(is_blank)
        if frame.is_empty():
            return False
    return True


def _may_repeat_header(frame: pl.DataFrame, header: Header) -> bool:
    """Tell whether each column holds its own name somewhere, as it does if the header recurs."""
    return all(
        (column == name).any() if column.dtype == pl.String else name.isdigit() or name == "?"
        for column, name in zip(frame, header.names, strict=False)
        if name
    )


def write(sample: Sample, delimiter: str = ",") -> bytes:
    """Write a row for each step, escaping text that a spreadsheet would run as a formula."""
    columns = {}
    for name, column in unrolled(sample).items():
        if column.dtype == pl.String:
            column = column.replace_strict({text: as_text_cell(text) for text in column.unique()})
        columns[as_text_cell(name)] = column
    return pl.DataFrame(columns).write_csv(separator=delimiter, null_value="?").encode()
