"""Recovering specs of many rules: the public tasks, and generated ones with unfamiliar shapes.

The `grammar` part has no list of shapes: each trigger and consequent is a random tree.

Each run is a whole process. Only the report reads the truth; the learners never see it.
"""

import argparse
import re
import statistics
import tempfile
from functools import partial
from pathlib import Path
from random import Random

from benchmarks import harness
from ltlkit import InputError, check, generate, parse, read_spec, write_traces
from ltlkit.logic.formula import Op

SECONDS, ACCURACY, SIZE_RATIO = 5, 0.99, 1.25
SECONDS_FOR_GRAMMAR = 15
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
RULES = {"rules": ["--learner", "rules"]}


def random_rulebook(shapes, rules, rng, atoms):
    """Fill random shapes with random atoms, which are distinct within a rule."""
    lines = []
    for _ in range(rules):
        names = dict(zip("abcd", rng.sample(atoms, 4), strict=True))
        lines.append(re.sub(r"\b[a-d]\b", lambda hole: names[hole[0]], rng.choice(shapes)))  # noqa: B023
    return read_spec("\n".join(lines))


def random_tree(rng, size, atoms, parent=None):
    """Write a formula of this tree size, with any operators but no `!!`, `F F` or `G G`."""
    if size == 1:
        return rng.choice(atoms)
    unary = [op for op in "!XFG" if op != parent or op == "X"]
    op = rng.choice(unary + (list("&&|U") if size > 2 else []))
    if op in unary:
        return f"{op}({random_tree(rng, size - 1, atoms, op)})"
    left = rng.randint(1, size - 2)
    return f"({random_tree(rng, left, atoms)} {op} {random_tree(rng, size - 1 - left, atoms)})"


def needs_every_part(rule, atoms, events):
    """Tell whether a rule differs on 2% of its traces from each one that lacks an operator.

    Most random rules do not: G(F a -> (a U F b)) is just G(a -> F b), which is far easier to find.
    """
    try:
        sample = generate(rule, count=200, atoms=atoms, length=12, events=events, near_miss=True)
    except InputError:
        return False
    body = rule.args[0]
    shorter = [Op.ALWAYS(~body.args[0])]
    shorter += [rule.replace({part: arg}) for part in body.subformulas() for arg in part.args]
    return all(check(other, sample).balanced_accuracy <= 0.98 for other in shorter)


def grammar_rulebook(rules, events, rng, atoms):
    """Draw rules `G(trigger -> consequent)` of 7 to 12 nodes, with triggers of up to 8."""
    lines = []
    for _ in range(rules):
        size = rng.randint(7, 12) - 2
        while True:
            left = rng.randint(1, min(8, size - 1))
            trigger, consequent = (random_tree(rng, own, atoms) for own in (left, size - left))
            if needs_every_part(rule := parse(f"G({trigger} -> {consequent})"), atoms, events):
                break
        lines.append(str(rule))
    return read_spec("\n".join(lines))


def generated_task(seed, draw_rulebook, atom_count, events, noise, count=600, length="10-20"):
    """Draw (truth, sample, fresh sample), with a truth of which every rule can be broken alone."""
    rng, atoms = Random(seed), [f"p{number}" for number in range(atom_count)]
    drawing = {"atoms": atoms, "length": length, "near_miss": True, "events": events}
    while True:
        truth = draw_rulebook(rng, atoms)
        try:
            fresh = generate(truth, count=1000, seed=seed + 10**6, **drawing)
        except InputError:
            continue
        if all(rule.violated for rule in check(truth, fresh).results):
            return truth, generate(truth, count=count, seed=seed, **drawing, **noise), fresh


def judged(path, flags, truth, fresh, seconds=SECONDS):
    """Learn from a file, and give the figures by which the run is judged."""
    run = harness.ltlkit("learn", path, *flags, "--timeout", 60, limit=120)
    accuracy = check(run["formula"], fresh).balanced_accuracy if run.get("formula") else 0.5
    ratio = (run.get("tree_size") or 0) / truth.formula.tree_size
    is_right = accuracy >= ACCURACY and ratio <= SIZE_RATIO
    is_good = is_right and run["process"] <= seconds
    return {"is_right": is_right, "good": is_good, "accuracy": accuracy, "ratio": ratio} | run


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


def generated_runs(name, tasks, flags=RULES, seconds=SECONDS):
    with tempfile.TemporaryDirectory() as scratch:
        for seed, *task in tasks:
            truth, sample, fresh = generated_task(seed, *task)
            write_traces(sample, path := Path(scratch, "task.csv"))
            for way, arguments in flags.items():
                run = judged(path, arguments, truth, fresh, seconds)
                yield f"{name}, {way}", f"seed {seed}", run


def unfamiliar_tasks(first_seed, count):
    """Vary states and events, 3, 5 and 8 rules, and clean and wrong labels."""
    for seed in range(first_seed, first_seed + count):
        events, noise = bool(seed % 2), list(NOISE.values())[seed // 6 % 2]
        shapes, rules = EVENT_SHAPES if events else STATE_SHAPES, (3, 5, 8)[seed // 2 % 3]
        yield seed, partial(random_rulebook, shapes, rules), 12, events, noise


def grammar_tasks(first_seed, count):
    """Vary states and events, and 2 to 5 rules."""
    for seed in range(first_seed, first_seed + count):
        events, rules = bool(seed % 2), 2 + seed // 2 % 4
        yield seed, partial(grammar_rulebook, rules, events), 12, events, {}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with rulebooks/")
    parser.add_argument("--only", choices=["public", "unfamiliar", "grammar", "large"])
    parser.add_argument("--seed", type=int, default=0, help="of the first generated task")
    args = parser.parse_args()
    large = [
        (args.seed + n, partial(random_rulebook, FAMILIAR_SHAPES, 20), 40, False, {}, count)
        for n, count in enumerate((600, 2000))
    ]
    parts = {
        "public": public_runs(args.data),
        "unfamiliar": generated_runs("unfamiliar shapes", unfamiliar_tasks(args.seed, 24)),
        "grammar": generated_runs(
            "grammar", grammar_tasks(args.seed, 40), {"no flag": []} | RULES, SECONDS_FOR_GRAMMAR
        ),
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
