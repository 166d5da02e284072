"""How names find their columns, and columns of unusual types."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from random import Random

import polars as pl
import pytest

from ltlkit import InputError, Sample, check, read_traces
from ltlkit.logic.spec import read_spec
from ltlkit.semantics.definitions import bind, unused_columns


def holds(spec, traces):
    return not check(spec, traces).unexpected


def test_several_columns_name_an_event(write):
    write("t.csv", "activity,lifecycle\npay,start\npay , complete\npay,\npay,?\n,start\n")
    trace = read_traces("t.csv", event=["activity", "lifecycle"])[0]
    assert trace.steps == ({"pay+start"}, {"pay+complete"}, {"pay"}, set(), set())
    assert {step for _, step in trace.unknown} == {3, 4}


@pytest.mark.parametrize("rows", ["p+x,y,\np,x+y,", "p,x+y,\np,,x+y", "p+x+y,,\np,x,y"])
def test_parts_that_join_to_one_event_give_a_warning(write, caplog, rows):
    read_traces(write("t.csv", "a,b,c\np,x,y\np,x,y\n"), event=["a", "b", "c"])
    assert "both count" not in caplog.text
    read_traces(write("t.csv", f"a,b,c\n{rows}\n"), event=["a", "b", "c"])
    assert "both count as the event 'p+x+y'" in caplog.text


def test_a_name_may_differ_from_the_header_in_case(write):
    write("t.csv", "TICKET,AT,DOOR,HEAT\n7,2,0,30\n7,1,1,20\n")
    sample = read_traces("t.csv", case="Ticket", time="at", define=["h = heat > 25", "s = at > 1"])
    assert (sample.ids, sample[0].steps) == (("7",), ({"DOOR"}, {"h", "s"}))
    assert not unused_columns(sample)
    assert holds("door & X !Door", sample)
    assert not holds("X door", sample)


def test_a_name_that_matches_two_columns_is_refused(write):
    write("t.csv", "door,DOOR\n1,0\n")
    assert holds("door & !DOOR", "t.csv")
    with pytest.raises(InputError, match="did you mean 'door' or 'DOOR'"):
        check("Door", "t.csv")
    with pytest.raises(InputError, match="no column 'Door'"):
        read_traces("t.csv", case="Door")


@pytest.mark.parametrize("text", ["a\n1\n", "event\na\n"])
def test_capitalised_constants(write, text):
    write("t.csv", text)
    assert holds("TRUE & True & !FALSE & !False", "t.csv")
    assert holds("let b = a & True & !FALSE\nb", "t.csv")


def test_an_atom_wins_over_a_constant():
    sample = Sample.of("FALSE,DOOR")
    assert holds("FALSE & !False", sample)
    assert bind(read_spec("FALSE U (False U door)"), sample)[0] == read_spec(
        "FALSE U (false U DOOR)"
    )


@pytest.mark.parametrize(
    "when",
    [
        ["2024-02-29 23:59:59", "2024-03-01 00:00:00", "9999-01-01 00:00:00", None],
        ["29.02.2024", "01.03.2024", "02.03.2024", "NA"],
        [date(2024, 2, 29), date(2024, 3, 1), date(2024, 3, 2), None],
    ],
)
def test_a_column_is_compared_with_a_date(when):
    define = ['late = When > "2024-03-01"', 'early = "1 March 2024" >= When']
    sample = read_traces(pl.DataFrame({"When": when}), define=define)
    assert sample.cells.tolist() == [[0, 0, 1, -1], [1, 1, 0, -1]]


def test_a_column_named_like_a_date_wins():
    frame = pl.DataFrame({"x": [3, 5], "2024-03-01": [4, 4]})
    assert read_traces(frame, define='up = x > "2024-03-01"').cells.tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("value", "bound", "message"),
    [
        ("02/04/2024", "2024-03-01", "may be before or after"),
        ("2024-01-01", "02/04/2024", "several ways"),
        ("2024-01-01", "2024-13-01", "is no time"),
        ("17", "2024-03-01", "another kind of time"),
        ("2024-01-01", "2024-03-01 10:00Z", "lacks its zone"),
    ],
)
def test_a_doubtful_comparison_is_refused(value, bound, message):
    with pytest.raises(InputError, match=message):
        read_traces(pl.DataFrame({"When": [value]}), define=f'late = When > "{bound}"')


def test_128_bit_integers():
    columns = {"case": [10**30] * 2, "time": [10**30 + 1, 10**30], "a": [0, 1], "n": [10**30, 2]}
    frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.Int128))
    trace = read_traces(frame, define="big = n > 5")[0]
    assert (trace.id, trace.steps) == (str(10**30), ({"a"}, {"big"}))


def test_damaged_parquet_gives_only_an_error(write, capfd):
    pl.DataFrame({"event": list("abcd") * 9, "x": range(36)}).write_parquet(
        "t.parquet", compression="uncompressed"
    )
    intact = Path("t.parquet").read_bytes()
    random, refused = Random(0), 200
    for _ in range(refused):
        damaged = bytearray(intact)
        damaged[random.randrange(4, len(intact) - 8)] ^= 1 << random.randrange(7)
        with suppress(InputError):
            read_traces(write("t.parquet", bytes(damaged)))
            refused -= 1
    assert refused
    assert "panic" not in capfd.readouterr().err
