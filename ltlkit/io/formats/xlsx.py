"""Excel workbooks.

Calamine reads the cells. A workbook is a zip archive with an XML part for each sheet, and those
parts are first searched for what Calamine cannot handle or does not report: a sheet that is too
large, a number that is too large for its time format, and a formula with no stored result.
Calamine also wraps a time such as -0:00:05 around midnight, so those cells are read again.
"""

import io
import logging
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from ltlkit.io.formats.options import Reading
from ltlkit.io.formats.source import Source
from ltlkit.io.formats.tables.assembly import assemble
from ltlkit.io.formats.tables.header import ROWS_TO_LOOK_AT, header_among, is_blank, is_value
from ltlkit.io.formats.tables.rows import table_from
from ltlkit.io.formats.tables.table import spelt
from ltlkit.runtime.errors import InputError, counted, listing, suggest
from ltlkit.runtime.limits import MAX_SHEET_CELLS, check_unpacked
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")

Rows = list[list[str]]
Parts = dict[str, bytes]
"""The files of the archive, by name."""

# Nine digits or an exponent: too many days for any date, and nearly so for a duration.
_HUGE_VALUE = rb"v>-?(?:\d{9}|[\d.]+[eE]\+?0*(?:[89]|[1-9]\d))"
_MAY_WRAP = rb"v>(?:-|0?\.99999|9\.9999)"
_FORMULA = rb"<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</(?:\w+:)?f>)\s*"
_STYLE_OF_HUGE_VALUE = re.compile(
    rb' s="\d+"(?=[^<>]*>\s*(?:' + _FORMULA + rb")?<(?:\w+:)?" + _HUGE_VALUE + rb")"
)
_FORMULA_WITHOUT_RESULT = re.compile(
    rb"<(?:\w+:)?c( [^<>]*)>\s*"
    + _FORMULA
    + rb"(<(?:\w+:)?v\s*(?:/>|></(?:\w+:)?v>)\s*)?</(?:\w+:)?c>"
)
_MILLISECONDS_A_DAY = 86_400_000
_MOST_DAYS_OF_A_DURATION = 366
"""Among times of day, a larger number is a date."""
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, CalamineError),
    *(EOFError, OSError, RuntimeError, OverflowError, LookupError, ValueError),
)


def read(source: Source, reading: Reading) -> Sample:
    """Read the table on one sheet of a workbook."""
    place, data = source.place, source.data()
    with _reporting_damage(place):
        parts = _unpack(data, place)
        book = CalamineWorkbook.from_filelike(io.BytesIO(_unformat_huge_numbers(parts) or data))
        # Calamine also reads an OpenDocument workbook, but not its merged cells.
        is_excel = "content.xml" not in parts
        sheets = [book.get_sheet_by_name(n, load_merged_cells=is_excel) for n in book.sheet_names]
        sheet = _choose_sheet({s.name: s for s in sheets if s.height}, place, reading)
        values = sheet.to_python(skip_empty_area=False)
        _unwrap_times_of_day(values, parts, sheet.name)
        uncalculated = _formulas_without_result(_xml_of_sheet(parts, sheet.name))
    rows = [[spelt(value) or "" for value in row] for row in values]
    del parts, values  # A large workbook needs the memory.
    _mark_unknown(rows, uncalculated, place)
    if is_excel:
        _fill_merged_cells(rows, sheet, place)
    records = [(line, row) for line, row in enumerate(rows, 1) if not is_blank(row)]
    # A table need not start in column A.
    indent = min((next(n for n, x in enumerate(row) if x.strip()) for _, row in records), default=0)
    records = [(line, row[indent:]) for line, row in records] if indent else records
    header = header_among(records[:ROWS_TO_LOOK_AT])
    return assemble(table_from(records, header, place, reading), source.name, reading)


@contextmanager
def _reporting_damage(place: str) -> Iterator[None]:
    """Turn whatever the libraries raise for a damaged workbook into an InputError."""
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in Rust is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{place}: not a valid workbook: {error}") from None


def _unpack(data: bytes, place: str) -> Parts:
    """Unpack the archive, and refuse it if it or one of its sheets is over the limits."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(place, len(data), sum(part.file_size for part in archive.infolist()))
        parts = {name: archive.read(name) for name in archive.namelist()}
    for name, xml in parts.items():
        if "worksheets/" in name:
            _check_extent(xml, place)
    return parts


def _check_extent(xml: bytes, place: str) -> None:
    """Refuse a sheet that spans too many cells: one in a far corner makes Calamine fill all."""
    rows = max(map(int, set(re.findall(rb""" r=["'][A-Za-z]*(\d{1,12})""", xml))), default=0)
    letters = set(re.findall(rb""" r=["']([A-Za-z]{1,12})\d""", xml))
    columns = max((_column_number(column.decode()) for column in letters), default=1)
    if rows * columns > MAX_SHEET_CELLS:
        raise InputError(f"{place}: a sheet spans over {MAX_SHEET_CELLS:,} cells; save it as CSV")


def _column_number(letters: str) -> int:
    """Convert a column's letters to its number: A is 1, and AA is 27."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _unformat_huge_numbers(parts: Parts) -> bytes | None:
    """Repack the workbook with no format on its huge numbers. Return None if there are none.

    Calamine crashes on such a number in a date or duration format; unformatted, it is a number.
    """
    changed = {
        name: _STYLE_OF_HUGE_VALUE.sub(b"", xml)
        for name, xml in parts.items()
        if "worksheets/" in name and re.search(_HUGE_VALUE, xml)
    }
    if all(xml == parts[name] for name, xml in changed.items()):
        return None
    return _pack(parts | changed)


def _pack(parts: Parts) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def _unwrap_times_of_day(values: list[list[Any]], parts: Parts, sheet: str) -> None:
    """Write out the cells that are formatted as a time of day, but lie outside of one day.

    A workbook stores a time as a number of days. Calamine gives -0.001 as 23:58, 0.999999999 as
    00:00, and 1.01 as a date in 1900. Read without its styles, the workbook gives the numbers.
    """
    columns = {n for row in values for n, value in enumerate(row) if isinstance(value, time)}
    has_dates = any(isinstance(row[column], date) for row in values for column in columns)
    if not columns or not (
        has_dates or re.search(_MAY_WRAP, _xml_of_sheet(parts, sheet) or b"v>-")
    ):
        return
    unstyled = {name: xml for name, xml in parts.items() if not name.startswith("xl/styles.")}
    book = CalamineWorkbook.from_filelike(io.BytesIO(_pack(unstyled)))
    plain_sheet = book.get_sheet_by_name(sheet, load_merged_cells=False)
    numbers = plain_sheet.to_python(skip_empty_area=False)
    for row, row_of_numbers in zip(values, numbers, strict=True):
        for column in columns:
            days = row_of_numbers[column]
            if isinstance(row[column], time | date) and isinstance(days, int | float):
                milliseconds = round(days * _MILLISECONDS_A_DAY)
                if not 0 <= milliseconds < _MILLISECONDS_A_DAY and days < _MOST_DAYS_OF_A_DURATION:
                    row[column] = _duration(milliseconds)


def _duration(milliseconds: int) -> str:
    """Write a duration as -00:00:05 or 24:14:24."""
    minutes, rest = divmod(abs(milliseconds), 60_000)
    sign = "-" if milliseconds < 0 else ""
    return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{rest / 1000:06.3f}".removesuffix(".000")


def _choose_sheet(sheets: dict[str, CalamineSheet], place: str, reading: Reading) -> CalamineSheet:
    """Pick the sheet that `--sheet` names, or else the only one that holds a table."""
    if reading.sheet is not None:
        if reading.sheet not in sheets:
            hint = suggest(reading.sheet, sheets)
            raise InputError(f"{place}: there is no sheet {reading.sheet!r} with data; {hint}")
        return sheets[reading.sheet]
    if not sheets:
        raise InputError(f"{place}: the trace is empty; it needs a header and a row per step")
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    tables = [sheet for sheet in sheets.values() if sheet.end and min(sheet.end) > 0]
    if len(tables) != 1:
        raise InputError(f"{place}: has the sheets {listing(sheets)}; choose one with --sheet")
    reading.assume(place, f"--sheet {tables[0].name}")
    return tables[0]


def _xml_of_sheet(parts: Parts, name: str) -> bytes:
    """Find the XML of the sheet with this name. A binary workbook has none, and gives b""."""
    if "xl/workbook.xml" not in parts:
        return b""
    sheets = ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet")
    attributes = {sheet.get("name"): sheet.attrib for sheet in sheets}.get(name, {})
    link_id = next((value for key, value in attributes.items() if key.endswith("}id")), None)
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    target = {link.get("Id"): link.get("Target", "") for link in links}.get(link_id, "")
    return parts.get(target[1:] if target.startswith("/") else f"xl/{target}", b"")


def _formulas_without_result(xml: bytes) -> list[tuple[str, int]]:
    """List the column letters and row of each formula that was saved without being calculated."""
    if b"<f" not in xml and b":f" not in xml:
        return []
    cells = []
    for attributes, empty_value in _FORMULA_WITHOUT_RESULT.findall(xml):
        result_is_empty_text = empty_value and b't="str"' in attributes
        position = re.search(rb'\sr="([A-Z]+)([1-9]\d*)"', attributes)
        if position and not result_is_empty_text:
            cells.append((position[1].decode(), int(position[2])))
    return cells


def _mark_unknown(rows: Rows, formulas: list[tuple[str, int]], place: str) -> None:
    """Warn about formulas with no result, and keep a row of only those as an unknown step."""
    if not formulas:
        return
    names = [f"{letters}{line}" for letters, line in formulas]
    log.warning(
        f"{place}: no result is stored for {counted(len(names), 'formula')} ({listing(names, 5)}), "
        "so the value is unknown; open the workbook in a spreadsheet program and save it"
    )
    for letters, line in formulas:
        rows += [[""] * len(rows[0]) for _ in range(line - len(rows))]
        row, column = rows[line - 1], _column_number(letters) - 1
        if is_blank(row) and column < len(row):
            row[column] = "?"


def _fill_merged_cells(rows: Rows, sheet: CalamineSheet, place: str) -> None:
    """Copy each merged cell's content, which is stored at its top left, to the cells it covers.

    Text is copied only downwards, because text that spans columns is a title or a heading.
    """
    filled = 0
    for (top, left), (bottom, right) in sheet.merged_cell_ranges:
        if top >= len(rows) or left >= len(rows[top]) or not rows[top][left]:
            continue
        content = rows[top][left]
        stop = min(right + 1, len(rows[top])) if is_value(content) else left + 1
        for row in rows[top : bottom + 1]:
            row[left:stop] = [content] * (stop - left)
            filled += stop - left
        if filled > MAX_SHEET_CELLS:
            raise InputError(f"{place}: not a valid workbook: its merged cells overlap")
