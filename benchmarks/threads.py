"""Two threads beside one, as whole processes, on a long run of each kind that uses threads."""

import argparse
import os
import statistics
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars

from benchmarks import harness, rulebooks
from benchmarks.process_models import Model
from ltlkit import generate, write_traces

REPEATS = 3


def enumeration(folder):
    """A proof that no formula of up to 12 nodes separates the sample of a larger one."""
    truth = "F(a & X(b & X c)) & F(c & X(d & X a)) & F(b & X X d)"
    write_traces(generate(truth, count=400, length=16), path := folder / "proof.trace")
    return [path, "--max-size", 12]


def rules_from_labels(folder):
    """A rulebook of 20 rules over 40 atoms, from 10,000 traces."""
    draw = partial(rulebooks.random_rulebook, rulebooks.FAMILIAR_SHAPES, 20)
    _, sample, _ = rulebooks.generated_task(0, draw, 40, False, {}, count=10_000)
    write_traces(sample, path := folder / "rules.trace")
    return [path, "--learner", "rules"]


def rules_from_a_grammar(folder):
    """A few rules of random shapes, with long triggers."""
    _, sample, _ = rulebooks.generated_task(*list(rulebooks.grammar_tasks(0, 4))[-1])
    write_traces(sample, path := folder / "grammar.trace")
    return [path, "--learner", "rules"]


def rules_from_a_log(folder):
    """A log of 5,000 cases with 80 activities, and no negative one."""
    model = Model(100, activities=80)
    rows = [(case, event) for case in range(5000) for event in model.trace()]
    table = polars.DataFrame(rows, ["case", "activity"], orient="row")
    table.write_csv(path := folder / "log.csv")
    return [path]


def bumps(folder, traces, steps, signals, height):
    """Signals of noise, of which one has a bump if the trace is negative."""
    values = np.random.default_rng(0).normal(size=(signals, traces, steps))
    values[0, traces // 2 :, 100:120] += height
    columns = {f"x{n}": own.ravel().round(2) for n, own in enumerate(values)}
    trace = np.arange(traces).repeat(steps)
    table = polars.DataFrame({"trace": trace, "label": trace < traces // 2} | columns)
    table.write_csv(path := folder / "signals.csv")
    return [path]


def thresholds_of_levels(folder):
    """40 signals in 200 traces, where the bump is plain to see."""
    return bumps(folder, 200, 250, 40, height=1.5)


def thresholds_of_shapes(folder):
    """12 signals in 100 longer traces, where it is faint, so that slopes are swept too."""
    return bumps(folder, 100, 500, 12, height=0.5)


TASKS = (
    enumeration,
    rules_from_labels,
    rules_from_a_grammar,
    rules_from_a_log,
    thresholds_of_levels,
    thresholds_of_shapes,
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the start of a task's name")
    only, rows = parser.parse_args().only, []
    for task in TASKS:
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
