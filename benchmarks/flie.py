"""The learners beside Flie, on the clean and the noisy samples of its authors."""

import argparse
import re
from pathlib import Path

from benchmarks.harness import Rows, ltlkit, measure, print_table, speedup

LIMIT = 30
SETS = {
    "flie-clean": (["--learner", "exact"], []),
    "flie-noisy": (
        ["--learner", "maxsat", "--max-loss", "0.1"],
        ["--optimize_depth=1", "--min_score=0.9"],
    ),
}


def run_flie(python, folder, path, flags):
    command = [python, "experiment.py", "-f", path, "--test_sat_method", *flags]
    run = measure(command, LIMIT + 2, cwd=folder)
    answer = re.search(r"formulas: \['(.+)'\], timePassed: ([0-9.]+)", run.stderr)
    seconds = float(answer[2]) if answer else LIMIT
    return {"solved": seconds < LIMIT, "seconds": seconds, "megabytes": run.megabytes}


def run_ours(path, flags):
    result = ltlkit("learn", path, *flags, "--timeout", LIMIT, limit=2 * LIMIT)
    kept = {key: result[key] for key in ("formula", "status", "seconds", "megabytes")}
    # The solvers are held to Flie's standard, a proof; `search` to a valid formula.
    solved = result["status"] == "minimal" or (result["formula"] and not result["solver"])
    return kept | {"solved": bool(solved)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with flie-clean/ and flie-noisy/")
    parser.add_argument("--flie", required=True, help="a copy of cryhot/samples2LTL")
    parser.add_argument("--flie-python", required=True, help="a Python that can run it")
    parser.add_argument("--again", nargs="*", default=[], help="tools to measure anew")
    args = parser.parse_args()
    rows, table = Rows("flie", args.again), []
    for name, (our_flags, flie_flags) in SETS.items():
        tools = {solver: [*our_flags, "--solver", solver] for solver in ("z3", "cvc5")}
        tools["search"] = [*our_flags, "--learner", "search"]
        results = {tool: [] for tool in ("Flie", *tools)}
        for path in sorted((args.data / name).resolve().glob("*.trace")):
            task = f"{name}/{path.stem}"
            flie = (args.flie_python, args.flie, path, flie_flags)
            results["Flie"].append(rows.get("Flie", task, run_flie, *flie))
            for tool, flags in tools.items():
                results[tool].append(rows.get(tool, task, run_ours, path, flags))
        for tool, runs in results.items():
            pairs = zip(results["Flie"], runs, strict=True)
            times = [(flie["seconds"], run["seconds"]) for flie, run in pairs if flie["solved"]]
            solved = sum(run["solved"] for run in runs)
            memory = max(run["megabytes"] for run in runs)
            table.append([name, tool, f"{solved} of {len(runs)}", speedup(times), f"{memory:.0f}"])
    print_table(["set", "tool", "solved", "speed against Flie", "peak MB"], table)


if __name__ == "__main__":
    main()
