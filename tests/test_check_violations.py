"""`check --violations`, and tables too large to load, against a plain `check`."""

import random
from pathlib import Path

import polars as pl
import pytest

import ltlkit
from ltlkit.io import large_tables, sizes
from ltlkit.io.streams import sources

STATES = """let up = diff(x) > 0
soon: G(a -> F[0,3s] b)
G(up -> Y a | x > 0.4)
!b W a
a U (b & X a)
"""
EVENTS = "G(a -> F[0,4] b)\n!b W c\nG(c -> X(a | b))\n"


def random_table(seed, *, events=False, cells="001"):
    draw, clocks, rows = random.Random(seed), [1000 * case for case in range(9)], []
    for _ in range(150):
        case = min(draw.randrange(9), draw.randrange(9))
        clocks[case] += draw.randrange(3)
        row = {"case": f"c{case}", "label": str(case % 2), "time": clocks[case]}
        states = {"a": draw.choice(cells), "b": draw.choice(cells), "x": round(draw.random(), 2)}
        rows.append(row | ({"event": draw.choice("aabbcd")} if events else states))
    return pl.DataFrame(rows)


def saved(frame, name):
    {"csv": frame.write_csv, "jsonl": frame.write_ndjson, "parquet": frame.write_parquet}[
        name.partition(".")[2]
    ](name)
    return name


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(sizes, "_GROWTH", 10**6)
    monkeypatch.setattr(sizes, "usable_memory", lambda: None)
    monkeypatch.setattr(sources, "CHUNK_BYTES", 1000)
    monkeypatch.setattr(large_tables, "_PARQUET_CELLS_AT_ONCE", 200)


@pytest.mark.parametrize(
    ("name", "spec", "cells", "flags"),
    [
        ("t.csv", STATES, "001", ""),
        ("t.csv", "G(a -> F[0,3s] b)\nG(a -> Y b)", "0001?", "--unfinished"),
        ("t.csv", "G(a -> F b)\nF(a & X b)", "001?", ""),
        ("t.jsonl", STATES, "011", "--unfinished --where label=1"),
        ("t.parquet", STATES, "01", ""),
        ("t.csv", EVENTS, "", "--ignore d"),
        ("t.parquet", EVENTS, "", "--unfinished"),
    ],
)
def test_batches_give_the_result_and_the_records_of_a_loaded_file(
    run, write, small_batches, name, spec, cells, flags
):
    write("spec.ltl", spec)
    saved(random_table(len(flags), events=not cells, cells=cells or "0"), name)
    line = f"check spec.ltl {name} --json {flags} --violations"
    loaded, batched = run(f"{line} loaded.parquet"), run(f"{line} batched.parquet --memory 300MB")
    assert "in batches" in batched.err and "in batches" not in loaded.err
    expected = loaded.json
    for trace in (trace for rule in expected["results"] for trace in rule["traces"]):
        trace.pop("robustness", None)
    assert (batched.code, batched.json) == (loaded.code, expected)
    records = pl.read_parquet("loaded.parquet").rows()
    assert sorted(pl.read_parquet("batched.parquet").rows()) == sorted(records)
    for rule in expected["results"]:
        own = [record for record in records if record[0] == (rule["name"] or rule["formula"])]
        # A rule that is no G is reported once for each trace.
        assert len(own) == rule["exceptions" if rule["formula"][0] == "G" else "violated"]
        violators = {trace["id"] for trace in rule["traces"] if trace["verdict"] == "violated"}
        assert {record[1] for record in own} == violators


def test_records_are_those_of_a_monitor(run, write):
    write("spec.ltl", EVENTS)
    frame = random_table(1, events=True).drop("label")
    frame = frame.with_columns(pl.from_epoch(pl.col("time") + 1_700_000_000))
    run(f"check spec.ltl {saved(frame, 't.csv')} --violations v.jsonl")
    monitor = ltlkit.Monitor(Path("spec.ltl"))
    expected = [tuple(one.to_json().values()) for one in (*monitor.feed(frame), *monitor.close())]
    assert expected and sorted(pl.read_ndjson("v.jsonl").rows()) == sorted(expected)


def test_a_folder_in_batches_has_the_usual_ids_labels_and_times(run, small_batches):
    for seed, label in enumerate(["positive", "negative"]):
        Path("traces", label).mkdir(parents=True)
        saved(random_table(seed).drop("label"), f"traces/{label}/t.csv")
    line = "check 'G(a -> X b)' --violations"
    assert run(f"{line} batched.csv --memory 300MB").out == run(f"{line} loaded.csv").out
    loaded, batched = (sorted(pl.read_csv(f"{one}.csv").rows()) for one in ("loaded", "batched"))
    assert loaded and batched == loaded


def test_records_name_the_activation_and_keep_text_as_text(run, write):
    write("t.csv", "case,time,a,b\n=x,5,1,0\ny,1,1,0\n=x,6,0,0\n=x,9,0,1\n")
    line = "check 'G(a -> F[0,2s] b)' t.csv --violations"
    assert run(f"{line} v.csv").code == 1
    assert pl.read_csv("v.csv").drop("rule").rows() == [("'=x", 0, 2, 5), ("y", 0, 0, 1)]
    run(f"{line} v.jsonl --unfinished")
    assert pl.read_ndjson("v.jsonl")["trace"].to_list() == ["=x"]
    assert run("check 'F a' t.csv --violations v.csv").code == 0
    assert Path("v.csv").read_text() == "rule,trace,step,detected,time\n"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--violations v.txt", ".csv, .jsonl or .parquet"),
        ("--violations v.csv --loop 0", "lasso"),
        ("--violations t.csv", "is read by this command"),
        ("--memory 300MB --flips 1", "--flips needs"),
        ("--memory 300MB --html v.html", "--html needs"),
        ("--memory 300MB --violations v.csv", "not in the order of time"),
    ],
)
def test_what_cannot_work_is_refused_and_leaves_no_file(run, small_batches, flags, cause):
    saved(random_table(0).reverse(), "t.csv")
    refused = run(f"check 'G a' t.csv {flags}")
    assert refused.code == 2 and cause in refused.err
    assert [path.name for path in Path().iterdir()] == ["t.csv"]
