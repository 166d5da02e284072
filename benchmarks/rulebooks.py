"""Recovering specs of many rules: the public tasks, and generated ones with unfamiliar shapes.

Each run is a whole process. Only the report reads the truth; the learners never see it.
"""

import argparse
import re
import statistics
import tempfile
from pathlib import Path
from random import Random

from benchmarks import harness
from ltlkit import InputError, check, generate, read_spec, write_traces

SECONDS, ACCURACY, SIZE_RATIO = 5, 0.99, 1.25
STATE_SHAPES = (
    "G((a & X b) -> (c U (d & X a)))",
    "G(a -> X X b)",
    "G((a & X b) -> F(c & d))",
    "G(a -> F(b & X c))",
    "G((a & X a) -> X X b)",
    "G(a -> (X b | X X c))",
    "G((a & X !a) -> X(b U c))",
    "G((a & b) -> X(c U d))",
    "G((a & F b) -> (c U b))",
)
EVENT_SHAPES = (
    "G((a & X b) -> F(c & X d))",
    "G(a -> X X b)",
    "G((a & X b) -> F c)",
    "G(a -> F(b & X c))",
    "G(a -> F(b & F c))",
    "G((a & F b) -> (!b U c))",
    "G(a -> X(b | X c))",
    "F(a & X b) -> G !c",
)
"""No built-in template has any of these shapes."""
FAMILIAR_SHAPES = ("G(a -> F b)", "G(a -> X b)", "!a U b", "G(a -> (b U c))", "G((a & b) -> F c)")
NOISE = {"clean": {}, "mislabelled": {"mislabel": 0.03}}


def random_rulebook(rng, shapes, rules, atoms):
    """Fill random shapes with random atoms, which are distinct within a rule."""
    lines = []
    for _ in range(rules):
        names = dict(zip("abcd", rng.sample(atoms, 4), strict=True))
        lines.append(re.sub(r"\b[a-d]\b", lambda hole: names[hole[0]], rng.choice(shapes)))  # noqa: B023
    return read_spec("\n".join(lines))


def generated_task(seed, shapes, rules, atom_count, events, noise, count=600, length="10-20"):
    """Draw (truth, sample, fresh sample), with a truth of which every rule can be broken alone."""
    rng, atoms = Random(seed), [f"p{number}" for number in range(atom_count)]
    drawing = {"atoms": atoms, "length": length, "near_miss": True, "events": events}
    while True:
        truth = random_rulebook(rng, shapes, rules, atoms)
        try:
            fresh = generate(truth, count=1000, seed=seed + 10**6, **drawing)
        except InputError:
            continue
        if all(rule.violated for rule in check(truth, fresh).results):
            return truth, generate(truth, count=count, seed=seed, **drawing, **noise), fresh


def judged(path, flags, truth, fresh):
    """Learn from a file, and give the figures by which the run is judged."""
    run = harness.ltlkit("learn", path, *flags, "--timeout", 60, limit=120)
    accuracy = check(run["formula"], fresh).balanced_accuracy if run.get("formula") else 0.5
    ratio = (run.get("tree_size") or 0) / truth.formula.tree_size
    is_good = accuracy >= ACCURACY and ratio <= SIZE_RATIO and run["process"] <= SECONDS
    return {"good": is_good, "accuracy": accuracy, "ratio": ratio} | run


def public_runs(data):
    flags = {
        "clean, no flag": ("clean", []),
        **{
            f"{kind}, rules": (kind, ["--learner", "rules"])
            for kind in ("clean", "mislabelled", "noisy")
        },
    }
    for folder in sorted((data / "rulebooks").iterdir()):
        truth = read_spec(folder / "truth.ltl")
        own = flags | (
            {"noisy, --flips 1": ("noisy", ["--flips", 1])} if "states" in folder.name else {}
        )
        for name, (kind, arguments) in own.items():
            run = judged(folder / f"{kind}.csv.gz", arguments, truth, folder / "fresh.csv.gz")
            yield f"public: {name}", folder.name, run


def generated_runs(name, tasks):
    with tempfile.TemporaryDirectory() as scratch:
        for seed, *task in tasks:
            truth, sample, fresh = generated_task(seed, *task)
            write_traces(sample, path := Path(scratch, "task.csv"))
            yield name, f"seed {seed}", judged(path, ["--learner", "rules"], truth, fresh)


def unfamiliar_tasks(first_seed, count):
    """Vary states and events, 3, 5 and 8 rules, and clean and wrong labels."""
    for seed in range(first_seed, first_seed + count):
        events, noise = bool(seed % 2), list(NOISE.values())[seed // 6 % 2]
        yield (
            seed,
            EVENT_SHAPES if events else STATE_SHAPES,
            (3, 5, 8)[seed // 2 % 3],
            12,
            events,
            noise,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with rulebooks/")
    parser.add_argument("--only", choices=["public", "unfamiliar", "large"])
    parser.add_argument("--seed", type=int, default=0, help="of the first generated task")
    args = parser.parse_args()
    large = [
        (args.seed + n, FAMILIAR_SHAPES, 20, 40, False, {}, count)
        for n, count in enumerate((600, 2000))
    ]
    parts = {
        "public": public_runs(args.data),
        "unfamiliar": generated_runs("unfamiliar shapes", unfamiliar_tasks(args.seed, 24)),
        "large": generated_runs("20 rules, 40 atoms", large),
    }
    groups = {}
    for part in [args.only] if args.only else parts:
        for name, task, run in parts[part]:
            groups.setdefault(name, []).append(run)
            print(
                name,
                task,
                *(f"{key} {run[key]:.4f}" for key in ("accuracy", "ratio", "process")),
                flush=True,
            )
    rows = [
        [
            name,
            f"{sum(run['good'] for run in runs)} of {len(runs)}",
            f"{min(run['accuracy'] for run in runs):.4f}",
            f"{max(run['ratio'] for run in runs):.2f}",
            f"{statistics.median(run['process'] for run in runs):.1f}",
            f"{max(run['process'] for run in runs):.1f}",
            round(max(run["megabytes"] for run in runs)),
        ]
        for name, runs in groups.items()
    ]
    header = ["tasks", "recovered", "least accuracy", "largest size ratio", "median s", "most s"]
    harness.print_table([*header, "peak MB"], rows)


if __name__ == "__main__":
    main()
