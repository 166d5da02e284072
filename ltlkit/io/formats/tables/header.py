"""Finding the header of a table as people save it: below a title, and with any delimiter."""

import csv
import io
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, pairwise, zip_longest

from ltlkit.traces.cells import cell, is_data

_DELIMITERS = ",;\t|"
ROWS_TO_LOOK_AT = 60
_MOST_TITLE_ROWS = 20
_MOST_ROWS = 0.9
"""The share of rows that must have the header's width for the table to count as regular."""
_NO_DELIMITER = "\x1f"
"""A character that text does not have, so that each line is a single field."""
_SIMPLE_UNIT = (
    r"(?:[nµμumcdhkMG]?(?:s|m|g|l|L|V|A|W|Wh|Ah|J|N|Nm|Pa|bar|Hz|Ω|Ohm|B|bit)|°\s?[CF]?|℃|[CK%€$]"
    r"|(?i:sec|seconds|min|minutes|h|hours|days|deg[CF]?|rad|rpm|psi|ppm|dB|lx|lux|mph|ft|mol"
    r"|eur|usd|bool|boolean|utc|yyyy-mm-dd.*|hh:mm.*))\^?[23²³]?"
)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|0/1|on/off|(?:1/)?{_SIMPLE_UNIT}(?:[/·*]{_SIMPLE_UNIT})*")
_DASHES = re.compile("[-\u2013\u2014]*")
"""What stands for "no unit", or underlines a name."""
TOTAL = re.compile(r"\W*((grand |sub)?totals?|sum|summe|gesamt|somme|suma|totale|totaal)\W*", re.I)
"""The word that starts a row of totals."""
# Not 1,234 or 1.234, which may be thousands.
_FRACTION = re.compile(r"[-+]?(?![1-9]\d{0,2}[.,]\d{3}$)\d+([.,])\d+")

Record = tuple[int, list[str]]
"""The line on which a row ends, and its fields."""


@dataclass(frozen=True)
class Header:
    line: int
    names: list[str]
    row_names: bool
    """Whether each row starts with a field that has no name above it, as R writes them."""
    fit: float
    """The share of the rows below that have its number of fields."""
    delimiter: str = ","
    decimal_mark: str = ""
    units_line: int = 0
    """The line of the row of units under the names, or 0 if there is none."""
    units: tuple[str, ...] = ()
    """The fields of that row."""
    is_a_row: bool = False
    """Whether the names are numbers like those below, so that the table really has no header."""

    @property
    def last_line(self) -> int:
        """The line after which the data starts."""
        return self.units_line or self.line

    @property
    def is_regular(self) -> bool:
        return self.fit > _MOST_ROWS


def is_blank(fields: list[str]) -> bool:
    """Tell whether a row has nothing but white space."""
    return not any(map(str.strip, fields))


def find_header(text: str) -> Header:
    """Find the delimiter and the header in the start of a file.

    Each delimiter is tried, and the one wins under which most rows have the header's width.
    """
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiters = stated[1] if stated else _DELIMITERS
    found = [
        _header_for(text, delimiter, skip=bool(stated))
        for delimiter in delimiters
        if delimiter in text
    ]
    wide = [header for header in found if len(header.names) > 1]
    best = max(wide, key=lambda header: (header.fit, -header.line, len(header.names)), default=None)
    # Below a title with a comma in it, there may be just one column.
    if best and (best.fit > 0 or not _is_one_column(text)):
        return best
    spaced = _header_for(text, " ", skip=False)
    return spaced if spaced.fit == 1 and _has_only_truth_values(text, spaced) else _one_column(text)


def _header_for(text: str, delimiter: str, *, skip: bool) -> Header:
    """Find the header, given the delimiter. `skip` passes over a first line such as `sep=;`."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    records: list[Record] = []
    with suppress(csv.Error):
        for fields in islice(reader, skip, ROWS_TO_LOOK_AT):
            is_marked = delimiter == " " and fields[:1] == ["#"]
            records.append((reader.line_num, fields[is_marked:]))
    header = header_among(records, delimiter)
    return header if delimiter == "," else replace(header, decimal_mark=_decimal_mark(records))


def _decimal_mark(records: list[Record]) -> str:
    """Return the point or comma that all the clear fractions in these rows use, or else ""."""
    fractions = (_FRACTION.fullmatch(field.strip()) for _, fields in records for field in fields)
    marks = {fraction[1] for fraction in fractions if fraction}
    return marks.pop() if len(marks) == 1 else ""


def header_among(records: list[Record], delimiter: str = ",") -> Header:
    """Choose the header among the first rows of a table, and notice a row of units under it."""
    records = [record for record in records if not is_blank(record[1])]
    header = _first_fitting_header(records, delimiter)
    header = (
        _below_wide_title(header, records) if header else _header_of_one_column(records, delimiter)
    )
    below = [record for record in records if record[0] > header.line]
    rows = [row for _, row in below if not TOTAL.fullmatch(row[0])]
    if below and _is_units_row(below[0][1], header.names, rows[1:]):
        return replace(header, units_line=below[0][0], units=tuple(below[0][1]))
    return replace(header, is_a_row=_is_a_row_of_numbers(header.names, rows))


def _is_a_row_of_numbers(names: list[str], below: list[list[str]]) -> bool:
    """Tell whether a header of numbers is really a row of values.

    Numbers do name columns if they are in order, as years or wavelengths are, or if the columns
    hold truth values. Two falling numbers are too few to show an order.
    """
    try:
        numbers = [float(name.replace(",", ".")) for name in names if name.strip()]
    except ValueError:
        return False
    are_rising = all(one < other for one, other in pairwise(numbers))
    are_falling = len(numbers) > 2 and all(one > other for one, other in pairwise(numbers))
    has_only_truth_values = all(cell(field) is not None for row in below for field in row)
    return not (are_rising or are_falling or has_only_truth_values)


def _first_fitting_header(records: list[Record], delimiter: str) -> Header | None:
    """Find the first row of two or more fields that is no title and is as wide as those below.

    A title is a row with far fewer filled fields than the rows below it.
    """
    options: list[Header] = []
    filled = [_count_filled(fields) for _, fields in records]
    for number, (line, fields) in enumerate(records[:_MOST_TITLE_ROWS]):
        below = [row for _, row in records[number + 1 :]]
        named, widest = filled[number], max(filled[number + 1 :], default=0)
        is_lone_text = named < 2 <= widest and bool(fields[0].strip())
        is_title = is_lone_text or 2 * named < min(widest, len(fields))
        if is_title or named == 0 or len(fields) < 2 or (options and any(map(is_data, fields))):
            continue
        # A workbook pads a title to the width of the table.
        width = max(number for number, field in enumerate(fields, 1) if field.strip())
        exact = _share_with_width(below, width)
        longer = _share_with_width(below, len(fields) + 1)
        row_names = longer > _MOST_ROWS and _share_with_width(below, len(fields)) < 1 - _MOST_ROWS
        # With nothing below it, a later row is the last row of data and not a header.
        fit = longer if row_names else exact if below or not options else 0
        options.append(Header(line, fields, row_names, fit, delimiter))
        if any(map(is_data, fields)):
            break
    has_data = any(is_data(field) for _, fields in records for field in fields)
    # A header over text alone cannot be told from a row, so the first one that fits is taken.
    fitting = [o for o in options if o.is_regular and not (o.row_names and has_data)]
    fitting = fitting or [o for o in options if o.is_regular] or options
    return fitting[0] if fitting else None


def _columns_of_values(rows: list[list[str]], width: int) -> set[int]:
    """Find the columns that hold numbers, times or truth values, and no other text."""
    columns = set()
    for number in range(width):
        fields = [row[number] for row in rows if number < len(row) and row[number].strip()]
        if fields and all(is_data(field) or cell(field) is not None for field in fields):
            columns.add(number)
    return columns


def _is_units_row(fields: list[str], names: list[str], below: list[list[str]]) -> bool:
    """Tell whether a row has only units, such as ms or [°C], above columns of values."""
    units = {
        number: field.strip()
        for number, (field, name) in enumerate(zip_longest(fields, names, fillvalue=""))
        if not _DASHES.fullmatch(field.strip()) and field.strip() != name.strip()
    }
    if not all(map(_UNIT.fullmatch, units.values())):
        return False
    with_values = _columns_of_values([row for row in below if row != names], len(fields))
    if not units:
        # Above columns of text alone, a single dash may be a value.
        is_underline = all("--" in field for field in fields if field.strip())
        are_dashes = all(_DASHES.fullmatch(field.strip()) for field in fields)
        return are_dashes and (is_underline or any(fields[n].strip() for n in with_values))
    # Above a column of text, a bare "m" or "A" is more likely the first of its values.
    return bool(with_values & set(units)) and all(
        number in with_values or unit[0] in "[(" for number, unit in units.items()
    )


def _below_wide_title(header: Header, records: list[Record]) -> Header:
    """Return the true header if `header` is only a title with as many fields as the table.

    The sign is a later row of distinct names, with none but text rows before it, that stands
    above columns of values. A row of data would have values in those columns too.
    """
    rest = [record for record in records if record[0] > header.line and record[1] != header.names]
    for number, (line, fields) in enumerate(rest[:_MOST_TITLE_ROWS]):
        names = [field.strip() for field in fields if field.strip()]
        below = [row for _, row in rest[number + 1 :] if row != fields]
        if any(map(is_value, names)) or _is_units_row(fields, header.names, below):
            break
        values = below
        if below and _is_units_row(below[0], fields, below[1:]):
            values = below[1:]
        with_values = _columns_of_values(values, len(fields))
        named_values = sum(bool(fields[column].strip()) for column in with_values)
        recurs = any(
            a == b and a.strip() for row in values for a, b in zip(fields, row, strict=False)
        )
        is_complete = len(set(names)) == len(names) >= max(map(_count_filled, below), default=0)
        if named_values and is_complete and not recurs:
            # One odd word in a first row of data must not make that row the header.
            roles_gained = count_role_names(fields) - count_role_names(header.names)
            if roles_gained > 0 or (named_values > 1 and not count_role_names(header.names)):
                fit = _share_with_width(below, len(fields))
                return Header(line, fields, False, fit, header.delimiter)
    return header


def count_role_names(fields: list[str]) -> int:
    """Count the fields that are usual names of columns, such as case or timestamp."""
    # Imported here because it loads Polars, which guessing a file's format seldom needs.
    from ltlkit.io.formats.tables.roles import is_usual

    roles = ("case", "event", "time", "label")
    return sum(any(is_usual(field, role) for role in roles) for field in fields)


def _count_filled(fields: list[str]) -> int:
    """Count the fields that are not blank."""
    return sum(map(bool, map(str.strip, fields)))


def _share_with_width(rows: list[list[str]], width: int) -> float:
    """Return the share of the rows that have `width` fields, not counting empty ones after."""
    fitting = [len(row) >= width and is_blank(row[width:]) for row in rows]
    return sum(fitting) / len(rows) if rows else 1.0


def _header_of_one_column(records: list[Record], delimiter: str) -> Header:
    """Take the last row before the first value as the header of a single column."""
    values = [n for n, (_, row) in enumerate(records) if n and is_value(row[0])]
    line, fields = records[values[0] - 1 if values else 0] if records else (0, [])
    return Header(line, fields[:1], False, 1.0, delimiter)


def is_value(field: str) -> bool:
    """Tell whether a field is a number, a time or a truth value. A lone t or y may be a name."""
    return is_data(field) or (cell(field) is not None and len(field.strip()) > 1) or field == "?"


def _one_column(text: str) -> Header:
    """Find the header, taking each whole line as one field."""
    return _header_for(text, _NO_DELIMITER, skip=False)


def _is_one_column(text: str) -> bool:
    """Tell whether the text reads as a single column below a title."""
    return _one_column(text).line > 1


def _has_only_truth_values(text: str, header: Header) -> bool:
    """Tell whether the rows below the header are truth values with spaces between them."""
    rows = [line.split() for line in text.split("\n")[header.line : ROWS_TO_LOOK_AT - 1]]
    return (
        len(header.names) > 1
        and any(rows)
        and all(cell(w) is not None for row in rows for w in row)
    )
