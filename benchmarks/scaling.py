"""How soon `search` starts, how it grows with the sample, and how near its limit it runs."""

import argparse
import os
import statistics
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks import harness
from ltlkit import Problem, generate, write_traces
from ltlkit.engine.engine import ROOT
from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.gates import gate_of
from ltlkit.engine.layout import LANES
from ltlkit.logic.formula import Op

NINE_NODES = "G((a & b) -> X(c | d))"
TRUTHS = (
    (NINE_NODES, 0),
    (NINE_NODES, 0.02),
    ("G((a & b) -> X c) & G((c & d) -> X X(a | b))", 0),
)
"""Each with its share of wrong labels, which is also given as `--max-loss`."""
SHAPES = ((1000, 20), (10_000, 20), (1000, 200))
REPEATS = 11


def start_up(folder):
    """Time short commands in turn with `import numpy`, with our cache and with an empty one."""
    easy, path, table = "G(a -> F b)", folder / "easy.trace", folder / "easy.csv"
    for file in path, table:
        write_traces(generate(easy, count=100, length=10), file)
    ltlkit = ["-m", "ltlkit"]
    commands = {
        "import numpy": ["-c", "import numpy"],
        "--help": [*ltlkit, "--help"],
        "check": [*ltlkit, "check", easy, path],
        "learn": [*ltlkit, "learn", path],
        "check, CSV": [*ltlkit, "check", easy, table],
        "monitor, CSV": [*ltlkit, "monitor", easy, table],
    }
    env = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    seconds, fresh = {}, count()
    for _ in range(1 + REPEATS):
        for name, words in commands.items():
            for cache in "kept", f"empty{next(fresh)}":
                env["XDG_CACHE_HOME"] = str(folder / cache)
                run = harness.measure([sys.executable, *words], 60, env=env)
                assert run.code in (0, 1), run.stderr
                seconds.setdefault((name, cache == "kept"), []).append(run.seconds)
    # The first round only writes the bytecode and fills the cache.
    median = {key: statistics.median(own[1:]) for key, own in seconds.items()}
    rows = []
    for name in commands:
        kept, empty = median[name, True], median[name, False]
        ratio = kept / median["import numpy", True]
        rows.append([name, f"{kept:.2f}", f"{empty:.2f}", f"{ratio:.2f}"])
    harness.print_table(["command", "s", "with an empty cache", "against `import numpy`"], rows)


def growth(folder):
    rows, path = [], folder / "task.trace"
    for truth, noise in TRUTHS:
        for traces, steps in SHAPES:
            write_traces(generate(truth, count=traces, length=steps, mislabel=noise), path)
            runs = [harness.ltlkit("learn", path, "--max-loss", noise, limit=330) for _ in range(3)]
            learning, process, megabytes = (
                statistics.median(run[key] for run in runs)
                for key in ("seconds", "process", "megabytes")
            )
            answer = runs[0]["status"], runs[0]["tree_size"]
            figures = f"{learning:.2f}", f"{process:.2f}", round(megabytes)
            rows.append([truth, noise, traces, steps, *answer, *figures])
    header = ["truth", "wrong labels", "traces", "steps", "status", "tree size"]
    harness.print_table([*header, "learning, s", "process, s", "peak MB"], rows)


def least_seconds(function):
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return min(times)


def throughput():
    """Score `x U _` with all stored formulas on one thread, beside loops that only read or AND."""
    os.environ["LTLKIT_THREADS"] = "1"
    enumerator = Enumerator(Problem(generate(NINE_NODES, count=64, length=32)))
    enumerator.store_up_to(5, np.inf)
    store, engine = enumerator.store, enumerator.store.engine
    contexts = engine.nest(ROOT, gate_of(Op.UNTIL), store.operands(4))
    objective, fillings = store.objective(needs_required=False), store.count(5)
    scoring = least_seconds(lambda: store.sweep(objective, contexts, range(5, 6), 1))

    words = engine.tiles[engine.words * LANES :][: fillings * engine.words]
    out = np.empty_like(words)
    bare = least_seconds(lambda: [np.bitwise_and(words, np.uint64(n), out=out) for n in contexts])
    candidates = len(contexts) * fillings
    rows = [
        [name, f"{candidates / seconds / 1e6:.0f}", f"{bare / seconds:.2f}"]
        for name, seconds in (("scoring", scoring), ("one AND in NumPy", bare))
    ]
    print(f"{len(contexts)} contexts, {fillings} fillings, {engine.words} words for each\n")
    harness.print_table(["loop", "million candidates a second", "against the bare loop"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start-up", action="store_true", help="time only the start-up")
    only_start_up = parser.parse_args().start_up
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))
        if only_start_up:
            return
        growth(Path(folder))
    throughput()


if __name__ == "__main__":
    main()
