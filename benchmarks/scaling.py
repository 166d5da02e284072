"""How soon `search` starts, how it grows with the sample, and how near its limit it runs."""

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
    """Time short commands in turn, with the cache and each time with an empty one."""
    easy = "G(a -> F b)"
    write_traces(generate(easy, count=100, length=10), path := folder / "easy.trace")
    commands = {"--help": ["--help"], "check": ["check", easy, path], "learn": ["learn", path]}
    seconds, fresh = {}, count()
    for _ in range(REPEATS):
        for name, words in commands.items():
            for cache in "kept", "empty":
                home = folder / (cache if cache == "kept" else f"empty{next(fresh)}")
                env = os.environ | {"XDG_CACHE_HOME": str(home)}
                run = harness.measure([sys.executable, "-m", "ltlkit", *words], 60, env=env)
                seconds.setdefault((name, cache), []).append(run.seconds)
    median = {key: statistics.median(own) for key, own in seconds.items()}
    rows = [
        [*key, f"{own:.2f}", f"{own / median['check', 'kept']:.2f}"] for key, own in median.items()
    ]
    harness.print_table(["command", "cache", "process, s", "against check"], rows)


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
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))
        growth(Path(folder))
    throughput()


if __name__ == "__main__":
    main()
