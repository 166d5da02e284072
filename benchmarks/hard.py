"""`search` on 30 generated tasks that are harder than those of the public suite.

There are six families of five. Each task has 200 traces, drawn uniformly from those that satisfy
its formula and from those that violate it. The learner sees only the traces.
"""

import argparse
import random
import tempfile
from functools import reduce
from pathlib import Path

from benchmarks import harness
from ltlkit import check, generate, parse, write_traces

LIMIT, MEGABYTES, TRACES = 30, 2000, 200


def nested(heads, joints):
    """Join each head to all that follows it, with the next of the joints."""
    text = heads[-1]
    for head, joint in zip(heads[-2::-1], joints[::-1], strict=True):
        text = f"{head} {joint}({text})"
    return text


def sequence(rng, atoms, links):
    """Atoms that come in this order, at any distance."""
    return f"F({nested(rng.choices(atoms, k=links), ['& X F'] * (links - 1))})"


def bursts(rng, atoms, links):
    """The same, but about every second atom has to follow at once."""
    return f"F({nested(rng.choices(atoms, k=links), rng.choices(['& X F', '& X'], k=links - 1))})"


def factor(rng, atoms, links):
    """Atoms at consecutive steps."""
    return f"F({nested(rng.choices(atoms, k=links), ['& X'] * (links - 1))})"


def untils(rng, atoms, depth):
    """Phases, each of which lasts until the next. No atom follows itself."""
    heads = [rng.choice(atoms)]
    while len(heads) < depth:
        heads.append(rng.choice([atom for atom in atoms if atom != heads[-1]]))
    return nested(heads, ["U "] * (depth - 1))


def subset(rng, atoms, count):
    """Atoms that all occur, in any order."""
    return " & ".join(f"F {atom}" for atom in rng.sample(atoms, count))


def factors(rng, atoms, count):
    """A Boolean combination of factors of three steps."""
    parts = [factor(rng, atoms, 3) for _ in range(count)]
    return reduce(lambda left, right: f"({left}) {rng.choice('&|')} {right}", parts)


# For each task: the family's parameter, the number of atoms, and the steps of a trace.
FAMILIES = {
    sequence: ((8, 4, 24), (9, 4, 24), (10, 4, 28), (10, 8, 32), (12, 6, 40)),
    bursts: ((8, 4, 24), (8, 6, 32), (9, 4, 32), (10, 5, 40), (12, 6, 48)),
    factor: ((6, 4, 64), (7, 6, 128), (8, 4, 128), (8, 8, 256), (9, 6, 256)),
    untils: ((9, 5, 32), (10, 6, 32), (11, 8, 48), (12, 8, 64), (14, 10, 64)),
    subset: ((8, 16, 32), (9, 20, 32), (10, 24, 48), (10, 32, 64), (11, 40, 64)),
    factors: ((5, 5, 24), (5, 6, 32), (5, 8, 32), (6, 6, 24), (6, 8, 24)),
}


def tasks(seed, only=""):
    """Yield the name, the true formula and the sample of each task."""
    for family, shapes in FAMILIES.items():
        for size, width, length in shapes:
            name = f"{family.__name__}-{size}-a{width}-l{length}"
            if name.startswith(only):
                atoms = [f"p{n}" for n in range(width)]
                truth = parse(family(random.Random(f"{name} {seed}"), atoms, size))
                yield (
                    name,
                    truth,
                    generate(truth, count=TRACES, length=length, atoms=atoms, seed=seed),
                )


def learn(sample):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "task.trace")
        write_traces(sample, path)
        return harness.ltlkit("learn", path, "--timeout", LIMIT - 1, limit=2 * LIMIT)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the start of a task's name")
    args = parser.parse_args()
    rows = []
    for name, truth, sample in tasks(args.seed, args.only):
        run = learn(sample)
        found = parse(run["formula"]) if run.get("formula") else None
        size = found.tree_size if found and check(found, sample) else None
        is_in_limits = run["process"] <= LIMIT and run["megabytes"] <= MEGABYTES
        is_solved = bool(size) and size <= truth.tree_size and is_in_limits
        figures = f"{run['process']:.1f}", round(run["megabytes"]), "yes" if is_solved else "no"
        rows.append([name, truth.tree_size, size, *figures])
    harness.print_table(["task", "truth", "found", "process, s", "peak MB", "solved"], rows)
    print(f"no larger than the truth: {sum(row[-1] == 'yes' for row in rows)} of {len(rows)}")


if __name__ == "__main__":
    main()
