"""XES as the standard has it, workbooks, raw log lines, and random or damaged files."""

import io
import re
import zipfile
from random import Random

import pytest
import xlsxwriter

from ltlkit import InputError, LtlkitError, check, read_traces
from ltlkit.io.formats import delimited
from tests.test_tables import CLEAN, written


def steps(sample):
    return [text for _, _, text in written(sample)]


def test_an_empty_texada_step_separates_its_neighbours(write):
    assert not check("G(req -> X ack)", write("t.txt", "req\n..\n..\nack\n..\n--\n"))


XES = """<?xml version="1.0" encoding="UTF-8"?><log>
<global scope="trace"><string key="label" value="negative"/></global>
<global><string key="life" value="complete"/><string key="by whom" value="desk"/></global>
<classifier name="Full Name" keys="concept:name life"/>
<classifier name="Quoted" keys="'by whom' concept:name"/>
<classifier name="Unquoted" keys="by whom concept:name"/>
<trace><string key="concept:name" value="x"/><string key="Ticket" value="7"/>
<event><string key="concept:name" value="pay"/><string key="life" value="start"/>
<date key="time:timestamp" value="9999-12-31T00:00:00Z"/></event>
<event><string key="concept:name" value="pay"/>
<date key="time:timestamp" value="1500-01-01T00:00:00Z"/></event>
</trace><trace/></log>"""


@pytest.mark.parametrize(
    ("flags", "name", "expected"),
    [
        ({}, "x", "pay;pay"),
        ({"case": "ticket"}, "7", "pay;pay"),
        ({"event": "Full Name"}, "x", "pay+start;pay+complete"),
        ({"event": ["concept:name", "LIFE"]}, "x", "pay+start;pay+complete"),
        ({"event": "Quoted"}, "x", "desk+pay;desk+pay"),
        ({"event": "Unquoted"}, "x", "desk+pay;desk+pay"),
        ({"event": "life", "time": "time:timestamp"}, "x", "complete;start"),
    ],
)
def test_xes_defaults_classifiers_and_empty_traces(write, caplog, flags, name, expected):
    assert written(read_traces(write("t.xes", XES), **flags)) == [(name, False, expected)]
    assert "left out 1 of the traces, as they have no events: t.xes:1" in caplog.text


@pytest.mark.parametrize("flag", ["case", "event", "time", "label", "encoding"])
def test_an_xes_flag_that_names_nothing_is_refused(write, flag):
    with pytest.raises(InputError, match=f"--{flag}.*nosuch"):
        read_traces(write("t.xes", XES), **{flag: "nosuch"})


@pytest.mark.parametrize("encoding", ["UTF-32", "UTF-32BE", "Shift_JIS", "GBK", "utf8"])
def test_xes_in_any_encoding(write, encoding):
    text = XES.replace("pay", "支払")
    declared = write("a.xes", text.replace("UTF-8", encoding).encode(encoding))
    assert steps(read_traces(declared)) == ["支払;支払"]
    given = write("b.xes", text.encode(encoding))
    assert steps(read_traces(given, encoding=encoding)) == ["支払;支払"]


LOG = "10:02:11 job=7 START\n10:02:12 job=8 START\n  at line 3\n\n10:02:13 job=7 STOP\n"
PATTERN = r"(?P<time>\S+) job=(?P<case>\d+) (?P<event>\w+)"


def test_raw_log_lines(write, caplog):
    write("logs/app.log.1", LOG)
    sample = read_traces("logs", pattern=PATTERN)
    assert written(sample) == [("7", None, "START;STOP"), ("8", None, "START")]
    assert "left out 1 line that --pattern does not match; the first is line 3" in caplog.text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"pattern": "(?P<event>"}, "not a valid regular expression"),
        ({"pattern": r"(\w+)"}, "needs a named group"),
        ({"pattern": "(?P<event>PAUSE)"}, "matches no line; see line 1"),
        ({"pattern": PATTERN, "format": "csv"}, "cannot go with --format"),
    ],
)
def test_a_useless_pattern_is_refused(write, flags, message):
    with pytest.raises(InputError, match=message):
        read_traces(write("app.log", LOG), **flags)


def workbook(rows, finish=lambda book, sheet: None):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        finish(book, sheet)
    return data.getvalue()


def test_an_opendocument_workbook_is_read(write):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>"
        for row in ("ab", "10", "01")
    )
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="s">{rows}</table:table>')
    assert check("a & !b & X(b & !a & last)", write("t.ods", data.getvalue()))


def test_merged_cells(write):
    def merge(book, sheet):
        sheet.merge_range("A1:C1", "Export")
        sheet.merge_range("A3:A4", "x")
        sheet.merge_range("B5:C5", 1)

    rows = [[], ["case", "a", "b"], [None, 1, 0], [None, 0, 1], ["y"]]
    sample = read_traces(write("t.xlsx", workbook(rows, merge)))
    assert written(sample) == [("x", None, "a;b"), ("y", None, "a,b")]


def test_a_formula_with_no_stored_result_is_unknown(write, caplog):
    def add_formulas(book, sheet):
        for cell, result in ("B2", ""), ("B3", 1), ("A4", ""):
            sheet.write_formula(cell, "=1", None, result)

    sample = read_traces(write("t.xlsx", workbook([["a", "b"], [1], [0]], add_formulas)))
    assert steps(sample) == ["?b,a;b;?a,?b"]
    assert "no result is stored for 2 formulas (B2, A4)" in caplog.text


@pytest.mark.parametrize("style", ["[h]:mm:ss", "yyyy-mm-dd"])
@pytest.mark.parametrize("number", [1700000000, -1e18, 1e300])
def test_a_number_too_large_for_its_time_format_is_a_number(write, capfd, style, number):
    def add_number(book, sheet):
        sheet.write("B2", number, book.add_format({"num_format": style}))

    path = write("t.xlsx", workbook([["a", "v"], [1]], add_number))
    assert steps(read_traces(path, define="up = v > 5")) == ["a,up" if number > 5 else "a"]
    assert "panic" not in capfd.readouterr().err


@pytest.mark.parametrize("style", ["[h]:mm:ss", "yyyy-mm-dd"])
@pytest.mark.parametrize(("times", "line"), [([1700000000, 100.5], 2), ([100.5, 1700000000], 3)])
def test_a_huge_number_among_times_is_explained(write, style, times, line):
    def add_times(book, sheet):
        sheet.write_column("B2", times, book.add_format({"num_format": style}))

    with pytest.raises(InputError, match=f":{line}: .*too large for its time format"):
        read_traces(write("t.xlsx", workbook([["a", "time"], [1], [0]], add_times)))


def test_a_short_row_and_a_long_number_do_not_cancel_out(write):
    rows = "1,x\n" * 70_000
    with pytest.raises(InputError, match=":70003: 1 value"):
        read_traces(write("t.csv", f"a,case\n{rows}01,x\n1\n"))


def test_the_size_of_a_sheet_is_its_rows_times_its_columns(write, monkeypatch):
    path = write("t.xlsx", workbook([[f"a{n}" for n in range(27)], *[[1] * 27] * 9]))
    monkeypatch.setattr("ltlkit.io.formats.xlsx.MAX_SHEET_CELLS", 270)
    assert len(read_traces(path).atoms) == 27
    monkeypatch.setattr("ltlkit.io.formats.xlsx.MAX_SHEET_CELLS", 269)
    with pytest.raises(InputError, match="spans over 269 cells"):
        read_traces(path)


def test_a_large_csv_with_a_quoted_comma_and_a_short_row_is_refused(write):
    rows = "x,1,0\n" * 50_000
    with pytest.raises(InputError, match=":50003: 2 values, but the header has 3"):
        read_traces(write("t.csv", f'case,a,b\n{rows}"p,q",1,0\nx,1\n'))


ODD_FIELDS = ["", " ", "\t", "?", " ?", " 1", "1 ", "01", "+1", "-0", "2", "1.0", "yes", "NA", "x"]
ODD_FIELDS += ['"p,q"', '"p;q"', '"p\nq"', '""', '"1"', ' "1"', '" x"', 'a"b', '"a"b', '"a""b"']
ODD_FIELDS += ['"', "'=c", "é", "e\u0301", "\u00a0", "\ufeff1", "\r", "\0", "1,0", "300"]


def irregular_csv(rng):
    makers = {
        "case": lambda n: f"c{n // 4}",
        "step": str,
        "event": lambda n: rng.choice("pq"),
        "a": lambda n: rng.choice("01"),
        "b": lambda n: rng.choice(["0", "1", "?", ""]),
        "label": lambda n: "1",
    }
    names = rng.sample(list(makers), rng.randint(1, 4))
    rows = [[makers[name](n) for name in names] for n in range(12)]
    for _ in range(rng.randint(0, 2)):
        rng.choice(rows)[rng.randrange(len(names))] = rng.choice(ODD_FIELDS)
    if rng.random() < 0.4:
        odd_rows = [[], names, [" "] * len(names), [""] * len(names), rows[0][1:], [*rows[0], ""]]
        rows.insert(rng.randint(0, len(rows)), rng.choice(odd_rows))
    delimiter, newline = rng.choice([",", ",", ";", "\t", ", "]), rng.choice(["\n", "\r\n"])
    lines = [delimiter.join(row) for row in [*[["Title"]] * rng.randint(0, 1), names, *rows]]
    return newline.join(lines) + newline * rng.randint(0, 2)


def test_the_quick_and_the_careful_csv_reader_agree(write, monkeypatch):
    def outcome(path, quick_from):
        monkeypatch.setattr(delimited, "QUICK_FROM_BYTES", quick_from)
        try:
            return written(read_traces(path))
        except InputError as error:
            return str(error)

    tables, read_quickly = [], delimited._read_quickly

    def record(*arguments):
        tables.append(read_quickly(*arguments))
        return tables[-1]

    monkeypatch.setattr(delimited, "_read_quickly", record)
    # Types are then guessed from rows that mostly lie before the odd ones, as in a large file.
    monkeypatch.setattr(delimited, "_ROWS_FOR_GUESSING", 2)
    monkeypatch.setattr(delimited, "_PIECE_BYTES", 50)
    for seed in range(400):
        text = irregular_csv(Random(seed))
        path = write("t.csv", text)
        assert outcome(path, 0) == outcome(path, 10**9), text
    assert sum(table is not None for table in tables) > 100


ODD_NUMBERS = ["1.50", "1e3", "1E+3", ".5", "5.", "+.5", "1.5x", "1.5 ", "\t1.5", "1 234.5", "1_0"]
ODD_NUMBERS += ["inf", "-Infinity", "nan", "1e999", "0x10", "-", ".", "1e", "1.234", "\u22121.5"]


def test_both_csv_readers_give_the_same_numbers_and_texts(write, monkeypatch):
    def attempt(read, *arguments):
        try:
            return repr(read(*arguments))
        except InputError as error:
            return str(error)

    def contents(path):
        sample = read_traces(path)
        measures = sample.measures
        readers = measures.numbers, measures.texts, measures.cells
        columns = [
            (attempt(lambda read, name: list(read(name)), read, name), measures.is_numeric(name))
            for name in sample.measured
            for read in readers
        ]
        return written(sample), columns, attempt(measures.instants)

    frames, parse_rows = [], delimited.decimals.parse_rows

    def record(*arguments):
        frames.append(parse_rows(*arguments))
        return frames[-1]

    monkeypatch.setattr(delimited.decimals, "parse_rows", record)
    monkeypatch.setattr(delimited, "_ROWS_FOR_GUESSING", 2)
    for seed in range(100):
        rng = Random(seed)
        names = rng.sample(["time", "x", "y", "a"], 4)
        times = rng.sample(range(8), 8)
        rows = [
            [{"time": str(n), "a": str(n % 2)}.get(name, f"{rng.random():.2f}") for name in names]
            for n in times
        ]
        rng.choice(rows)[rng.randrange(4)] = rng.choice(ODD_FIELDS + ODD_NUMBERS)
        if rng.random() < 0.2:
            rows.insert(rng.randint(0, 8), rng.choice([[], names, rows[0][1:], [*rows[0], ""]]))
        delimiter = rng.choice([",", ",", ";", "\t", ", "])
        text = "".join(delimiter.join(row) + "\n" for row in [names, *rows])
        path, outcomes = write("t.csv", text), set()
        for quick_from in 0, 10**9:
            monkeypatch.setattr(delimited, "QUICK_FROM_BYTES", quick_from)
            outcomes.add(attempt(contents, path))
        assert len(outcomes) == 1, text
    assert sum(frame is not None for frame in frames) > 15


VALID_FILES = {
    "t.csv": CLEAN,
    "t.xes": XES,
    "t.trace": "1,0;0,?\n---\n0,0\n---\nG,F\n---\np,q\n",
    "t.json": '{"positive_traces": [{"p": [1, 0]}], "atomic_propositions": ["p"]}',
    "rows.json": '[{"case": 1, "event": "a"}, {"case": 2, "event": "b"}]',
    "t.jsonl": '{"id": "x", "label": 1, "steps": [["a"], []]}\n["a", "b"]\n',
    "t.texada": "a\n..\n..\nb\n--\nc\n",
    "t.lines": "a b\n# note\nc\n",
    "t.log": LOG,
    "unnamed": "a,b\n1,0\n",
}
FRAGMENTS = [*b'\n\r\0\xff ,;"?[]{}<>/-09', b"null", b"[]", b"{}", b"--\n", b"1e999", b"\xc3\xa9"]


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        tokens = re.findall(rb"\w+|\W", data) or [b""]
        at = rng.randrange(len(tokens))
        new = rng.choice([b"", rng.choice(tokens), rng.choice(FRAGMENTS)])
        tokens[at : at + rng.choice([0, 1, 1, 3])] = [bytes([new]) if type(new) is int else new]
        data = b"".join(tokens)
    return data


def mutated_workbook(data, rng):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        victim = rng.choice(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/sharedStrings.xml"])
        for name in old.namelist():
            new.writestr(name, mutated(old.read(name), rng) if name == victim else old.read(name))
    return mutated(data, rng) if rng.random() < 0.2 else packed.getvalue()


@pytest.mark.parametrize("name", [*VALID_FILES, "t.xlsx"])
def test_a_damaged_file_gives_a_sample_or_our_own_error(write, name):
    book = workbook([["case", "a"], ["x", 1], ["y", 0]])
    for seed in range(80):
        rng = Random(seed)
        if name == "t.xlsx":
            path = write(name, mutated_workbook(book, rng))
        else:
            path = write(name, mutated(VALID_FILES[name].encode(), rng))
        try:
            sample = read_traces(path, pattern=PATTERN if name == "t.log" else None)
        except LtlkitError:
            continue
        assert sample.cells.shape == (len(sample.atoms), sample.lengths.sum())
        assert sample.lengths.min() > 0
