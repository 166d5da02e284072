"""Exact answers at sizes that a plain automaton cannot reach, as whole processes.

`check --flips` under wide windows, and `equiv` of a large Declare model with itself less one rule.
"""

import argparse
import statistics
import tempfile
from itertools import permutations, product
from pathlib import Path
from random import Random

from benchmarks import harness
from benchmarks.process_models import Model
from ltlkit import Sample, check

WINDOWED = ("G(b -> F[{},{}] a)", "G(b -> (a xor O[{},{}] a))", "G(b -> (!b U[{},{}] a) | X a)")
WINDOWS = (10, 30), (50, 100), (100, 100)
CONSTRAINTS = (
    "G({0} -> F {1})",
    "!{1} W {0}",
    "G({0} -> X {1})",
    "G({0} -> X(!{0} U {1}))",
    "F {0} -> F {1}",
    "G({0} -> WX G !{1})",
)
MODELS = 5


def flips_row(folder, steps, flips):
    rng, runs = Random(steps), []
    for text, ends in product(WINDOWED, WINDOWS):
        rows = (f"{rng.random() < 0.1:d},{rng.random() < 0.05:d}\n" for _ in range(steps))
        (path := folder / "trace.csv").write_text("a,b\n" + "".join(rows))
        runs.append(harness.ltlkit("check", text.format(*ends), path, "-k", flips, limit=60))
    return row(f"check -k {flips}, {steps} steps", runs, "results")


def true_constraints(seed):
    """List, in random order, constraints that a random process keeps."""
    model = Model(seed)
    sample = Sample.of(model.log(200))
    pairs = permutations(sample.atoms, 2)
    rules = [text.format(*pair) for pair in pairs for text in CONSTRAINTS]
    results = zip(rules, check("\n".join(rules), sample).results, strict=True)
    kept = [rule for rule, result in results if not result.violated]
    start = " | ".join(sorted({name for trace in sample for name in trace.steps[0]}))
    return [start, *Random(seed).sample(kept, len(kept))]


def equiv_row(folder, count, flags):
    runs = []
    for seed in range(MODELS):
        rules = true_constraints(seed)[:count]
        (whole := folder / "whole.ltl").write_text("\n".join(rules))
        (less := folder / "less.ltl").write_text("\n".join(rules[:-1]))
        runs.append(harness.ltlkit("equiv", whole, less, *flags, "--timeout", 60, limit=90))
    return row(" ".join(["equiv", *flags]) + f", {count} rules", runs, "relation")


def row(name, runs, answer_key):
    decided = sum(run.get(answer_key) is not None for run in runs)
    seconds = [run["process"] for run in runs]
    times = f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}"
    return [name, f"{decided} of {len(runs)}", *times, round(max(r["megabytes"] for r in runs))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["flips", "equiv"])
    only, rows = parser.parse_args().only, []
    with tempfile.TemporaryDirectory() as scratch:
        if only != "equiv":
            sizes = (70, 1), (200, 1), (200, 2), (200, 5), (1000, 1), (1000, 3)
            rows += [flips_row(Path(scratch), *size) for size in sizes]
        if only != "flips":
            sizes = (100, []), (50, ["--events"]), (100, ["--events"])
            rows += [equiv_row(Path(scratch), *size) for size in sizes]
    harness.print_table(["task", "decided", "median s", "most s", "peak MB"], rows)


if __name__ == "__main__":
    main()
