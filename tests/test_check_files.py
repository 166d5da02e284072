"""`check` on a cluster, and on event logs of many kinds, against a plain `check`."""

import json
import random
from pathlib import Path

import pytest

import ltlkit
from ltlkit.io.formats import events


@pytest.fixture(scope="module")
def address():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", **loopback
    ) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_gives_the_output_the_notes_and_the_first_error_of_a_local_run(
    run, write, address
):
    draw = random.Random(0)
    for number in range(6):
        rows = [f"r{at // 4},{at},{draw.choice('01?')},{draw.random():.2f}" for at in range(12)]
        label = "negative" if number % 3 else "positive"
        write(f"traces/{label}/{number}.csv", "\n".join(["case,time,a,x", *rows]))
    line = "check 'G(a -> F[0,2s] x > 0.5)' traces --explain"
    for flags in "", "--json --flips 1":
        local = run(f"{line} {flags}")
        assert local.code in (1, 3)
        assert run(f"{line} {flags} --scheduler {address}") == local
    for name in "1", "4":
        write(f"traces/negative/{name}.csv", "case,time,a,x\nr,0,1,2,3,4\n")
    local = run(line)
    assert local.code == 2
    assert run(f"{line} --scheduler {address}") == local


@pytest.mark.parametrize("files", [1, 8])
@pytest.mark.parametrize("flags", ["", "--ignore e3 --label-by 'F e4'", "--uncertain e5"])
def test_a_large_log_has_atoms_only_for_the_events_that_are_named(
    run, write, monkeypatch, files, flags
):
    draw = random.Random(files)
    kinds = ["", *(f"e{kind}" for kind in range(12))]
    for file in range(files):
        rows = [f"{file}-{draw.randrange(5)},{draw.choice(kinds)}" for _ in range(160 // files)]
        write(f"log/{file}.csv", "\n".join(["case,event", *rows]))
    write("spec.ltl", "let late = e6 | e7\nG(e0 -> X !late)\n!e1 W e2\n")
    line = f"check spec.ltl log --json {flags}"
    plain = run(line)
    monkeypatch.setattr(events, "_ROOMY_CELLS", 500)
    lean = run(line)
    assert (lean.code, json.loads(lean.out)) == (plain.code, json.loads(plain.out))
    assert "shown as (other)" in lean.err
    assert set(ltlkit.check("F e0", Path("log")).whole.sample.atoms) == {"e0", "(other)"}
    assert len(ltlkit.read_traces("log").atoms) == 12
