"""The plugins on public data: `tree` on the noisy Flie samples, `patterns` on the sepsis log."""

import argparse
import statistics
import tempfile
from pathlib import Path

from benchmarks import harness

LIMIT = 30


def tree(folder):
    rows = []
    for solver in None, "z3", "cvc5":
        flags = ["--learner", "tree", "--max-loss", 0.1, "--timeout", LIMIT]
        flags += ["--solver", solver] if solver else []
        paths = sorted(folder.glob("*.trace"))
        runs = [harness.ltlkit("learn", path, *flags, limit=2 * LIMIT) for path in paths]
        sizes = [run["tree_size"] for run in runs if run["formula"]]
        slowest = f"{max(run['process'] for run in runs):.1f}"
        solved = f"{len(sizes)} of {len(runs)}"
        rows.append([solver or "none", solved, slowest, statistics.median(sizes), max(sizes)])
    header = ["--solver", "solved", "slowest process, s", "median tree size", "largest"]
    harness.print_table(header, rows)


def patterns(log):
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "mined.ltl")
        mined = harness.ltlkit("learn", log, "--learner", "patterns", "-o", spec, limit=330)
        checked = harness.ltlkit("check", spec, log, limit=60)
    print(f"{mined['reason']}: {mined['process']:.1f} s, {mined['megabytes']:.0f} MB")
    print(f"traces that violate them: {len(checked['unexpected'])}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with flie-noisy/ and real/")
    data = parser.parse_args().data
    tree(data / "flie-noisy")
    patterns(data / "real" / "sepsis")


if __name__ == "__main__":
    main()
