"""Reading rows in batches: however the bytes are cut, the rows are those of the whole file."""

import csv
import gzip
import io
import json
import random

import pytest

from ltlkit.io.formats.options import Reading
from ltlkit.io.streams import NotRows, batches, delimited, records, sources, text
from ltlkit.runtime.errors import InputError


def rows_of(batch):
    texts = {name: batch.table.texts(name).to_list() for name in batch.table.columns}
    return [
        (int(line), {name: column[at] for name, column in texts.items() if column[at]})
        for at, line in enumerate(batch.lines)
    ]


@pytest.fixture
def read(tmp_path, monkeypatch):
    def read(data, size=1 << 20, name="log", **options):
        monkeypatch.setattr(sources, "CHUNK_BYTES", size)
        (tmp_path / name).write_bytes(data)
        found = list(batches(tmp_path / name, Reading(**options)))
        rows = [row for batch in found for row in rows_of(batch)]
        return rows, sorted(line for batch in found for line, _ in batch.malformed)

    return read


@pytest.mark.parametrize("seed", range(40))
def test_rows_are_those_that_were_written(read, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(delimited, "QUICK_FROM_BYTES", rng.choice([0, 4096]))
    words = rng.choice([["x", "y"], ["x", "née", 'a "b"', "c,d;e", "two\nlines", ""]])
    out, expected = io.StringIO(), []
    writer = csv.writer(out, delimiter=rng.choice(",;\t|"), lineterminator="\n")
    writer.writerow(["time", "on", "note"])
    for time in range(20):
        row = {"time": str(time), "on": rng.choice("01"), "note": rng.choice(words)}
        writer.writerow(row.values())
        expected.append((out.getvalue().count("\n"), {k: v for k, v in row.items() if v}))
    written = out.getvalue()[: rng.choice([-1, None])].replace(
        "\n", rng.choice(["\n", "\r\n", "\r"])
    )
    data = written.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-be"]))
    if rng.random() < 0.3:
        data = gzip.compress(data[:50]) + gzip.compress(data[50:])
    assert read(data, rng.choice([1, 7, 100, 1 << 20])) == (expected, [])


@pytest.mark.parametrize("size", [1, 9, 1000])
def test_a_bad_line_costs_only_itself(read, size):
    data = b'a,b\n1,0\n1\n"1,0\n0,1\n1,1,1\n\n\0,1\na,b\n0,0\nb,a\n1,0\n'
    rows, malformed = read(data, size)
    assert [(line, row["a"]) for line, row in rows] == [(2, "1"), (5, "0"), (10, "0"), (12, "0")]
    assert malformed == [3, 4, 6, 8]


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("top", [b"\n\n", b"Export\n\n", b"sep=;\n\n"])
def test_the_header_may_stand_below_other_lines(read, size, top):
    assert read(top + b"a;b\n1;0\n", size) == ([(4, {"a": "1", "b": "0"})], [])


def as_values(found):
    """Spell truth values in one way, except in the column that names the cases."""
    truth = {"true": "1", "false": "0"}
    rows, malformed = found
    return malformed, [
        (line, {k: v if k == "case" else truth.get(v.lower(), v) for k, v in row.items()})
        for line, row in rows
    ]


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_readers_agree_with_the_careful_ones(read, monkeypatch, seed):
    rng = random.Random(seed)
    usual = [["0", "1"], ["True", "false"], ["7", "-12", ""], ["x", "é"], ["1.5", "-0.25"]]
    odd = ["01", "-0", "-", "+1", "9" * 19, " 1", "1 ", "truer", "'=", '"', "a,b", "\n", "", "a"]
    for _ in range(25):
        kinds = rng.choices(usual, k=3)
        rows = [[rng.choice(kind) for kind in kinds] for _ in range(70)]
        rows[rng.randrange(60, 70)][rng.randrange(3)] = rng.choice(odd)
        if seed:
            lines = ["a,case,b", *map(",".join, rows)]
        else:
            spelt = {"": "null", "True": "true", "x": json.dumps("x\\\n"), "é": '"é"'}
            template = '{{"a": {}, "case":{},"b": {}}}'
            lines = [template.format(*(spelt.get(one, one) for one in row)) for row in rows]
        found = []
        for least in 0, 1 << 30:
            monkeypatch.setattr(delimited if seed else records, "QUICK_FROM_BYTES", least)
            found.append(as_values(read("\n".join([*lines, ""]).encode())))
        assert found[0] == found[1]


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("bad", [b"oops", b"1,2,3", b"c1", b'"c1,x'])
def test_a_malformed_first_row_does_not_displace_the_header(read, size, bad):
    rows = [(3, {"case": "a", "event": "x"}), (4, {"case": "b", "event": "y"})]
    assert read(b"case,event\n" + bad + b"\na,x\nb,y\n", size) == (rows, [2])


def test_code_pages(read):
    data = "case,event\n1,café fermé\n".encode("cp1252")
    assert (
        read(data)
        == read(data, encoding="cp1252")
        == ([(2, {"case": "1", "event": "café fermé"})], [])
    )
    assert read(data, encoding="utf-8")[1] == [2]


def test_json_lines_and_patterns(read):
    data = b'{"a": 1}\n{"a": \n\n7\n{"b": true, "a": 2.0}'
    assert read(data, 5) == ([(1, {"a": "1"}), (5, {"a": "2", "b": "True"})], [2, 4])
    patterns = (r"user (?P<case>\w+)", r"(?P<event>boot)")
    rows = [(1, {"event": "boot"}), (3, {"case": "u1"})]
    assert read(b"boot\nnoise\nuser u1\n", 4, pattern=patterns) == (rows, [])


@pytest.mark.parametrize(
    ("name", "data"),
    [("a.xes", b""), ("a", b"PAR1\0"), ("a.jsonl", b'["a", "b"]\n'), ("a.json", b"[\n{}]")],
)
def test_other_formats_are_refused(read, name, data):
    with pytest.raises(NotRows, match="ltlkit check"):
        read(data, name=name)


def test_an_endless_line_and_cut_gzip_data_are_refused(read, monkeypatch):
    with pytest.raises(InputError, match="gzip data is damaged"):
        read(gzip.compress(b"a,b\n1,0\n")[:-4])
    monkeypatch.setattr(text, "LONGEST_LINE", 2_000_000)
    with pytest.raises(InputError, match="log:3: the line is longer than the limit of 2 MB"):
        read(b"a,b\n1,0\n" + b"1" * 3_000_000)


def test_following_a_file(tmp_path, monkeypatch):
    log, old = tmp_path / "log.csv", tmp_path / "log.1"

    def append(path, data):
        with path.open("ab") as file:
            file.write(data)

    log.write_bytes(b"n,x\n1,a\n2,")
    changes = iter(
        [
            lambda: append(log, b"b\n"),
            lambda: log.rename(old),
            log.touch,
            lambda: append(old, b"3,c\n"),
            lambda: (append(old, b"4,d\n5,cut"), append(log, b"n,x\n6,e\n")),
            lambda: log.write_bytes(b"x,n,new\nlonger than before,7,\n"),
            lambda: log.write_bytes(b"f,8,\n"),
            lambda: log.write_bytes(bytes(50) + b"g,9,\n"),
        ]
    )
    monkeypatch.setattr(sources.time, "sleep", lambda _: next(changes)())
    stream, rows, malformed = batches(log, Reading(), follow=True), [], []
    while len(rows) < 8:
        batch = next(stream)
        rows += [(line, row["n"]) for line, row in rows_of(batch)]
        malformed += [line for line, _ in batch.malformed]
    stream.close()
    assert rows == list(zip([2, 3, 4, 5, 2, 2, 1, 1], "12346789", strict=True))
    assert malformed == [6]
