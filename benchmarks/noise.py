"""`learn` with no flag on noisy samples: are the true rules found, and the true noise?

Each run is a whole process. Only the report reads the truth; the learner never sees it.
"""

import argparse
import statistics
import tempfile
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import harness, rulebooks
from ltlkit import read_spec, read_traces, write_traces

SHAPES = (
    "G(a -> (b U c))",
    "G((a & b) -> F c)",
    "F(a & b)",
    "G((a & b) -> X c)",
    "G(a -> (b | c))",
    "G(a -> F b)",
    "G(a -> X b)",
)
"""The learner was developed on these, with seeds below 2000."""
HELD_OUT_SHAPES = (
    "G(a -> X X b)",
    "!a U b",
    "G(a -> X(b | c))",
    "G((a & X b) -> F c)",
    "G(a -> F(b & c))",
    "G((a & b) -> !c)",
    "G((a & !b) -> X(c U b))",
)
SIZES = (
    *((100, "10-20"), (1000, "10-20"), (10_000, "10-20")),
    *((300, "30-50"), (3000, "30-50")),
    *((100, "150-200"), (1000, "150-200"), (10_000, "150-200")),
)
"""Traces, and their steps."""
RATES = {"all-sensors": 0.02, "one-sensor": 0.06, "mislabelled": 0.05}
TOLERANCE = 1 / 3
"""By what share of the true rate a reported one may be off."""


def spoilt(sample, kind, flaky, rng):
    """Flip labels, the cells of every atom, or those of the flaky one."""
    if kind == "mislabelled":
        labels = np.array(sample.labels) ^ (rng.random(len(sample)) < RATES[kind])
        return replace(sample, labels=tuple(labels.tolist()))
    rates = [RATES[kind] * (kind == "all-sensors" or name == flaky) for name in sample.atoms]
    flips = rng.random(sample.cells.shape) < np.array(rates)[:, None]
    return replace(sample, cells=sample.cells ^ flips)


def clean_task(seed, shapes, rules, count, length):
    draw = partial(rulebooks.random_rulebook, shapes, rules)
    return rulebooks.generated_task(seed, draw, 4 + rules, False, {}, count, length)


def generated_tasks(first_seed, shapes):
    """Yield (name, truth, clean sample, noisy sample, fresh sample), of every size and noise."""
    for seed, ((count, length), kind) in enumerate(product(SIZES, RATES), first_seed):
        rng = np.random.default_rng(seed)
        rules = int(rng.choice([1, 1, 1, 2, 2, 3]))
        truth, clean, fresh = clean_task(seed, shapes, rules, count, length)
        noisy = spoilt(clean, kind, rng.choice(truth.formula.atoms), rng)
        yield f"{count} x {length} {kind}", truth, clean, noisy, fresh


def true_noise(clean, noisy):
    """Count the share of wrong labels, and of each atom's flipped cells, if the steps line up."""
    if clean.cells.shape != noisy.cells.shape:
        return None
    rates = (clean.cells != noisy.cells).mean(axis=1).tolist()
    wrong = float(np.mean(np.array(clean.labels) != np.array(noisy.labels)))
    return {"labels": wrong, "cells": dict(zip(clean.atoms, rates, strict=True))}


def judged_noise(found, true, atoms):
    """Tell whether the kind of noise is right, and whether the rates are too.

    Only the atoms of the true rules are compared, as no other can show a flip.
    """
    if not found:
        return False, False
    pairs = [(found["labels"], true["labels"])]
    pairs += [(found["cells"][name], true["cells"][name]) for name in atoms]
    is_right_kind = all((ours > 0) == (theirs > 0) for ours, theirs in pairs)
    return is_right_kind, all(abs(ours - theirs) <= TOLERANCE * theirs for ours, theirs in pairs)


def judged(path, truth, fresh, true):
    run = rulebooks.judged(path, [], truth, fresh)
    if true:
        run["kind"], run["rates"] = judged_noise(run.get("noise"), true, truth.formula.atoms)
    return run


def public_runs(data):
    for folder in sorted((data / "noisy").iterdir()):
        truth, clean = read_spec(folder / "truth.ltl"), read_traces(folder / "clean.csv.gz")
        for kind in RATES:
            path = folder / f"{kind}.csv.gz"
            true = true_noise(clean, read_traces(path))
            yield (
                "noisy/",
                f"{folder.name} {kind}",
                judged(path, truth, folder / "fresh.csv.gz", true),
            )


def rulebook_runs(data):
    for folder in sorted((data / "rulebooks").iterdir()):
        truth, clean = read_spec(folder / "truth.ltl"), read_traces(folder / "clean.csv.gz")
        for kind in "mislabelled", "noisy":
            path = folder / f"{kind}.csv.gz"
            true = true_noise(clean, read_traces(path)) if kind == "mislabelled" else None
            run = judged(path, truth, folder / "fresh.csv.gz", true)
            yield f"rulebooks/, {kind}", folder.name, run


def generated_runs(name, first_seed, shapes):
    with tempfile.TemporaryDirectory() as scratch:
        for task, truth, clean, noisy, fresh in generated_tasks(first_seed, shapes):
            write_traces(noisy, path := Path(scratch, "task.csv"))
            yield name, task, judged(path, truth, fresh, true_noise(clean, noisy))


def random_labels(first_seed):
    """Count the samples with labels from a coin on which `learn` says that it found nothing."""
    runs = []
    with tempfile.TemporaryDirectory() as scratch:
        for seed, (count, length) in enumerate(SIZES, first_seed):
            _, sample, _ = clean_task(seed, SHAPES, 1, count, length)
            labels = np.random.default_rng(seed).random(count) < 0.5
            write_traces(replace(sample, labels=tuple(labels.tolist())), Path(scratch, "task.csv"))
            runs.append(harness.ltlkit("learn", Path(scratch, "task.csv"), limit=330))
    nothing, slowest = sum(not run["formula"] for run in runs), max(r["process"] for r in runs)
    print(f"random labels: nothing found in {nothing} of {len(runs)}, within {slowest:.1f} s\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with noisy/ and rulebooks/")
    names = "public", "rulebooks", "generated", "held-out", "random"
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--seed", type=int, default=2000, help="of the first generated task")
    args = parser.parse_args()
    parts = {
        "public": public_runs(args.data),
        "rulebooks": rulebook_runs(args.data),
        "generated": generated_runs("generated", args.seed, SHAPES),
        "held-out": generated_runs("generated, other shapes", args.seed + 100, HELD_OUT_SHAPES),
    }
    groups = {}
    for name, task, run in (row for part in args.only for row in parts.get(part, ())):
        groups.setdefault(name, []).append(run)
        figures = (f"{key} {run[key]:.3f}" for key in ("accuracy", "ratio", "process"))
        print(name, task, *figures, run.get("kind"), run.get("rates"), flush=True)

    def share(runs, key):
        return f"{sum(run[key] for run in runs)} of {len(runs)}" if key in runs[0] else ""

    rows = [
        [
            name,
            *(share(runs, key) for key in ("is_right", "good", "kind", "rates")),
            f"{statistics.median(run['process'] for run in runs):.1f}",
            f"{max(run['process'] for run in runs):.1f}",
            round(max(run["megabytes"] for run in runs)),
        ]
        for name, runs in groups.items()
    ]
    counts = ["right rules", "and in time", "right source", "right rates"]
    harness.print_table(["tasks", *counts, "median s", "most s", "peak MB"], rows)
    if "random" in args.only:
        random_labels(args.seed)


if __name__ == "__main__":
    main()
