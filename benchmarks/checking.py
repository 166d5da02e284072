"""`check` on a large CSV beside Polars' reading of it, and evaluation alone beside flloat.

With --wide: `check` on a table of 1,000 columns, beside a tall one with as many cells.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

import ltlkit
from benchmarks import harness

ATOMS = "abcdef"
STEPS = 100
FORMULAS = [
    "G(a -> F b)",
    "G(c -> X(d | e))",
    "!a U b",
    "F(a & X(b & X c))",
    "G((a & b) -> (c U d))",
    "F G e",
    "G(f -> G(a | e))",
    "F a -> (e U a)",
    "G(d -> F(b & f))",
    "(a U b) | G !c",
]
WIDE, TALL = (10_000, 1000), (1_000_000, 10)
KINDS_OF_CELLS = [
    ["decimals"],
    ["bits"],
    ["decimals", "bits"],
    ["decimals", "bits", "decimals", "counts", "words"],
]
POLARS = """
import sys, time, polars
started = time.perf_counter()
polars.read_csv(sys.argv[1])
print(time.perf_counter() - started)
"""
OURS = """
import sys, time, ltlkit, polars
spec = ltlkit.read_spec(sys.argv[2])
check = ltlkit.check
started = time.perf_counter()
check(spec, sys.argv[1])
print(time.perf_counter() - started)
"""
FLLOAT = """
import json, sys, time
from flloat.parser.ltlf import LTLfParser
texts, traces = json.load(open(sys.argv[1]))
formulas = list(map(LTLfParser(), texts))
started = time.perf_counter()
counts = [sum(formula.truth(trace, 0) for trace in traces) for formula in formulas]
print(json.dumps([time.perf_counter() - started, counts]))
"""


def write_table(path, rows):
    rng = np.random.default_rng(0)
    columns = {name: (rng.random(rows) < 0.5).view(np.int8) for name in ATOMS}
    pl.DataFrame({"case": np.arange(rows) // STEPS, **columns}).write_csv(path)


def best_of_three(*command):
    runs = [harness.measure([sys.executable, *command], 300) for _ in range(3)]
    return min(runs, key=lambda run: run.seconds)


def beside_polars(folder, rows):
    table, spec = folder / f"{rows}.csv", folder / "spec.ltl"
    write_table(table, rows)
    spec.write_text("\n".join(FORMULAS))
    theirs, ours = (best_of_three("-c", script, table, spec) for script in (POLARS, OURS))
    command = best_of_three("-m", "ltlkit", "check", spec, table)
    pairs = (float(ours.stdout), float(theirs.stdout)), (command.seconds, theirs.seconds)
    times = [f"{mine:.2f} / {other:.2f} = {mine / other:.1f}" for mine, other in pairs]
    return [f"{rows:,}", *times, round(command.megabytes)]


def beside_flloat(folder, python, rows):
    """flloat gets the first 200 traces only; the two are compared by time per step."""
    sample, spec = ltlkit.read_traces(folder / f"{rows}.csv"), ltlkit.read_spec(folder / "spec.ltl")
    started = time.perf_counter()
    ltlkit.check(spec, sample)
    ours = (time.perf_counter() - started) / rows
    few = sample.take(range(200))
    traces = [[{name: name in step for name in ATOMS} for step in trace.steps] for trace in few]
    (folder / "task.json").write_text(json.dumps([FORMULAS, traces]))
    seconds, counts = json.loads(
        harness.measure([python, "-c", FLLOAT, folder / "task.json"], 600).stdout
    )
    assert counts == [result.satisfied for result in ltlkit.check(spec, few).results]
    theirs = seconds / (len(few) * STEPS)
    print(f"ns a step: {ours * 1e9:.0f}, flloat {theirs * 1e9:.0f}, ratio {theirs / ours:.0f}")


def write_cells(path, rows, columns, kinds):
    """Write a table whose columns take their kinds in turn."""
    rng = np.random.default_rng(0)
    makers = {
        "decimals": lambda: rng.normal(size=rows).round(3),
        "bits": lambda: rng.integers(2, size=rows),
        "counts": lambda: rng.integers(1000, size=rows),
        "words": lambda: pl.Series(["idle", "heat", "cool"])[rng.integers(3, size=rows)],
    }
    table = {f"c{number}": makers[kinds[number % len(kinds)]]() for number in range(columns)}
    pl.DataFrame(table).write_csv(path)


def wide_beside_tall(folder, kinds):
    seconds = []
    for rows, columns in WIDE, TALL:
        write_cells(folder / "t.csv", rows, columns, kinds)
        run = best_of_three("-m", "ltlkit", "check", "G(c0 > 0 -> F c1 > 0)", folder / "t.csv")
        assert run.code in (0, 1), run.stderr
        seconds.append(run.seconds)
    wide, tall = seconds
    return [", ".join(kinds), f"{wide:.2f}", f"{tall:.2f}", f"{wide / tall:.1f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    part = parser.add_mutually_exclusive_group(required=True)
    part.add_argument("--flloat-python", help="a Python with flloat")
    part.add_argument("--wide", action="store_true", help="compare wide tables with tall ones")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.wide:
            table = [wide_beside_tall(Path(folder), kinds) for kinds in KINDS_OF_CELLS]
            harness.print_table(["columns", "wide, s", "tall, s", "ratio"], table)
            return
        table = [beside_polars(Path(folder), rows) for rows in (1_000_000, 10_000_000)]
        harness.print_table(["rows", "call / Polars, s", "process / Polars, s", "peak MB"], table)
        beside_flloat(Path(folder), arguments.flloat_python, 10_000_000)


if __name__ == "__main__":
    main()
