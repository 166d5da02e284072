"""Two threads beside one, as whole processes, on a long run of each kind that uses threads."""

import argparse
import os
import statistics
import tempfile
from pathlib import Path

import numpy as np
import polars

from benchmarks import harness, rulebooks
from ltlkit import generate, write_traces

REPEATS = 3


def enumeration(folder):
    """A proof that no formula of up to 12 nodes separates the sample of a larger one."""
    truth = "F(a & X(b & X c)) & F(c & X(d & X a)) & F(b & X X d)"
    write_traces(generate(truth, count=400, length=16), path := folder / "proof.trace")
    return [path, "--max-size", 12]


def rule_scoring(folder):
    """A rulebook of 20 rules over 40 atoms, from 10,000 traces."""
    shapes = rulebooks.FAMILIAR_SHAPES
    _, sample, _ = rulebooks.generated_task(0, shapes, 20, 40, False, {}, count=10_000)
    write_traces(sample, path := folder / "rules.trace")
    return [path, "--learner", "rules"]


def threshold_sweeps(folder):
    """40 signals in 200 traces of 250 steps, of which one has a bump if the trace is negative."""
    rng = np.random.default_rng(0)
    traces, steps, signals = 200, 250, 40
    values = rng.normal(size=(signals, traces, steps))
    values[7, traces // 2 :, 100:120] += 1.5
    columns = {f"x{n}": own.ravel().round(2) for n, own in enumerate(values)}
    trace = np.arange(traces).repeat(steps)
    table = polars.DataFrame({"trace": trace, "label": trace < traces // 2} | columns)
    table.write_csv(path := folder / "signals.csv")
    return [path]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the start of a task's name")
    only, rows = parser.parse_args().only, []
    for task in enumeration, rule_scoring, threshold_sweeps:
        if not task.__name__.startswith(only):
            continue
        with tempfile.TemporaryDirectory() as folder:
            arguments, runs = task(Path(folder)), {1: [], 2: []}
            for threads in [1, 2] * REPEATS:
                env = os.environ | {"LTLKIT_THREADS": str(threads)}
                runs[threads].append(harness.ltlkit("learn", *arguments, limit=330, env=env))
        one, two = (statistics.median(run["process"] for run in own) for own in runs.values())
        answers = {(run["status"], run["formula"]) for own in runs.values() for run in own}
        figures = f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}×"
        rows.append([task.__name__, *figures, "yes" if len(answers) == 1 else "no"])
    harness.print_table(["task", "one thread, s", "two, s", "speed", "same answer"], rows)


if __name__ == "__main__":
    main()
