"""What each method of `search` for large formulas earns: it is switched off, and the rest run.

The tasks are generated, and mixed so that each method has one of the kind that it was made for.
"""

import argparse
import random
import time
from contextlib import nullcontext
from unittest.mock import patch

from benchmarks import hard, harness
from ltlkit import Problem, Sample, generate
from ltlkit.learners.search.learner import Search

ROUNDS = 2
GROWER, STRATEGY = "ltlkit.engine.growers.grower", "ltlkit.learners.search.strategy"
METHODS = {
    "nothing": None,
    "chains": f"{GROWER}.grow_chains",
    "sequences": f"{GROWER}.find_sequences",
    "local search": f"{GROWER}.LocalSearch.step",
    "rulebook": f"{STRATEGY}.Strategy._look_for_rules",
    "peeling": f"{GROWER}.peel_rules",
    "set cover": f"{GROWER}.Grower._cover_each_class",
}
FORMULAS = {
    "rules": "G((a & b) -> X c) & G((c & d) -> X X(a | b)) & G((a & e) -> F(b & d))",
    "alternatives": "F(a & b & X(c & d)) | G((a & c) -> X X d)",
}


def random_trace(rng):
    return [{atom for atom in "abc" if rng.random() < 0.5} for _ in range(12)]


def random_labels(rng, count):
    return Sample.of(*([random_trace(rng) for _ in range(count // 2)] for _ in range(2)))


def near_misses(rng):
    """One positive trace, and as negatives all that differ from it in one cell."""
    trace = random_trace(rng)
    others = [
        [*trace[:at], step ^ {atom}, *trace[at + 1 :]]
        for at, step in enumerate(trace)
        for atom in "abc"
    ]
    return Sample.of([trace], others)


def tasks(seed):
    """Yield the name and the sample of each task."""
    yield "bursts", next(hard.tasks(seed, "bursts-8-a4"))[2]
    for name, truth in FORMULAS.items():
        yield name, generate(truth, count=200, length=12, seed=seed)
    chain = "F(a & F(b & F(c & F(d & F(a & F(c & F(b & F d)))))))"
    yield "stages", generate(chain, count=200, length=16, seed=seed)
    for count in 120, 500:
        yield f"{count} random labels", random_labels(random.Random(seed), count)
    yield "near misses", near_misses(random.Random(seed))


def run(sample, switched_off):
    """Give the least size that fits after `ROUNDS` rounds, which is the same on any machine."""
    problem, search = Problem(sample), Search()
    search.prepare(problem)
    with (
        patch(f"{STRATEGY}.count", return_value=range(ROUNDS)),
        patch(switched_off, return_value=[]) if switched_off else nullcontext(),
    ):
        started = time.process_time()
        found = [candidate.formula for candidate in search.learn(problem)]
        seconds = time.process_time() - started
    sizes = [formula.tree_size for formula in found if problem.cost(formula) == 0]
    return {"size": min(sizes, default="none"), "seconds": seconds}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--again", action="store_true", help="drop the saved rows")
    args = parser.parse_args()
    rows = harness.Rows(f"growers-{args.seed}", METHODS if args.again else ())
    samples, table = dict(tasks(args.seed)), []
    for method, target in METHODS.items():
        runs = [rows.get(method, task, run, sample, target) for task, sample in samples.items()]
        seconds = sum(one["seconds"] for one in runs)
        table.append([method, *(one["size"] for one in runs), f"{seconds:.0f}"])
    harness.print_table(["switched off", *samples, "CPU time, s"], table)


if __name__ == "__main__":
    main()
