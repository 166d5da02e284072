"""`sat` and `equiv` beside Spot's from_ltlf, and the time to compare two small formulas."""

import argparse
import json
import statistics
import sys
import time
from pathlib import Path
from random import Random

import ltlkit
from benchmarks import harness
from tests import randomly

LIMIT = 8
SPOT = """
import json, sys, spot
def some(text):
    return not spot.translate(spot.from_ltlf(text), "any", "low").is_empty()
left, *right = (open(path).read() for path in sys.argv[1:])
if right:
    print(json.dumps([not some(f"({left}) xor ({right[0]})")]))
else:
    print(json.dumps([some(left), not some(f"!({left})")]))
"""


def run_spot(paths):
    run = harness.measure([sys.executable, "-c", SPOT, *paths], LIMIT)
    answer = json.loads(run.stdout) if run.code == 0 else None
    return {"answer": answer, "seconds": run.seconds, "megabytes": run.megabytes}


def run_ours(command, paths):
    result = harness.ltlkit(command, *paths, "--dialect", "spot", limit=LIMIT)
    answer = [result[key] for key in ("satisfiable", "valid", "equivalent") if key in result]
    decided = answer and None not in answer
    figures = {"seconds": result["process"], "megabytes": result["megabytes"]}
    return figures | {"answer": answer if decided else None}


def run_simplify(path):
    result = harness.ltlkit("simplify", path, "--dialect", "spot", limit=LIMIT)
    return {"answer": result.get("formula"), "seconds": result["process"]} | result


def small_pairs(count=500):
    rng, times = Random(0), []
    for _ in range(count):
        pair = [randomly.formula(rng, 10, ("a", "b", "c")) for _ in range(2)]
        started = time.perf_counter()
        ltlkit.equivalent(*pair)
        times.append(time.perf_counter() - started)
    print(f"two random formulas of 10 nodes: median {1000 * statistics.median(times):.1f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with formulas/")
    parser.add_argument("--again", nargs="*", default=[], help="tools to measure anew")
    args = parser.parse_args()
    rows, results = harness.Rows("spot", args.again), {}
    for path in sorted((args.data / "formulas").glob("*.ltlf")):
        simplified = rows.get("ltlkit", f"simplify/{path.stem}", run_simplify, path)
        results.setdefault(("simplify", "ltlkit"), []).append(simplified)
        simpler = harness.RESULTS / "simplified.ltlf"
        simpler.write_text(simplified["answer"])
        for command, paths in ("sat", [path]), ("equiv", [path, simpler]):
            ours = rows.get("ltlkit", f"{command}/{path.stem}", run_ours, command, paths)
            theirs = rows.get("Spot", f"{command}/{path.stem}", run_spot, paths)
            assert theirs["answer"] in (None, ours["answer"]), f"{command} {path}: they disagree"
            results.setdefault((command, "ltlkit"), []).append(ours)
            results.setdefault((command, "Spot"), []).append(theirs)
    table = []
    for key, runs in results.items():
        done = [run for run in runs if run["answer"]]
        slowest, memory = (max(run[figure] for run in done) for figure in ("seconds", "megabytes"))
        table.append([*key, f"{len(done)} of {len(runs)}", f"{slowest:.1f}", f"{memory:.0f}"])
    harness.print_table(["task", "tool", "done", "slowest, s", "peak MB"], table)
    small_pairs()


if __name__ == "__main__":
    main()
