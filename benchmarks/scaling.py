"""How the time and memory of `search` grow with the sample, and the times to start."""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks import harness
from ltlkit import generate, write_traces

TRUTHS = ("G((a & b) -> X(c | d))", "G((a & b) -> X c) & G((c & d) -> X X(a | b))")
SHAPES = ((1000, 20), (10_000, 20), (1000, 200))


def learn(truth, count, length):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "task.trace")
        write_traces(generate(truth, count=count, length=length), path)
        return harness.ltlkit("learn", path, limit=330)


def start_up(*arguments):
    runs = (harness.measure([sys.executable, *arguments], 30) for _ in range(21))
    return statistics.median(run.seconds for run in runs)


def main():
    ours, bare = start_up("-m", "ltlkit", "--help"), start_up("-c", "import typer")
    print(f"--help: {ours:.3f} s, {ours / bare:.1f} times a bare import of Typer")
    learn("F a", 20, 5)
    warm = statistics.median(learn("G(a -> F b)", 100, 10)["process"] for _ in range(5))
    print(f"a warm run on 100 traces: {warm:.2f} s\n")
    rows = []
    for truth in TRUTHS:
        for shape in SHAPES:
            run = learn(truth, *shape)
            figures = (f"{run['seconds']:.2f}", f"{run['process']:.1f}", round(run["megabytes"]))
            rows.append([*shape, run["status"], run["tree_size"], *figures])
    header = ["traces", "steps", "status", "tree size", "learning, s", "process, s", "peak MB"]
    harness.print_table(header, rows)


if __name__ == "__main__":
    main()
