"""The learners on the clean and the noisy samples of Flie's authors, and beside Flie if given."""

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
    kept = {key: result[key] for key in ("formula", "status", "seconds", "process", "megabytes")}
    # The solvers are held to Flie's standard, a proof; `search` to a valid formula.
    solved = result["status"] == "minimal" or (result["formula"] and not result["solver"])
    return kept | {"solved": bool(solved)}


def slowest_process(runs):
    times = [run["process"] for run in runs if run["solved"] and "process" in run]
    return f"{max(times):.1f}" if times else "-"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with flie-clean/ and flie-noisy/")
    parser.add_argument("--flie", help="a copy of cryhot/samples2LTL; without it, Flie is left out")
    parser.add_argument("--flie-python", help="a Python that can run it")
    parser.add_argument("--again", nargs="*", default=[], help="tools to measure anew")
    args = parser.parse_args()
    if bool(args.flie) != bool(args.flie_python):
        parser.error("--flie and --flie-python go together")
    peers = ["Flie"] if args.flie else []
    rows, table = Rows("flie", args.again), []
    for name, (our_flags, flie_flags) in SETS.items():
        tools = {solver: [*our_flags, "--solver", solver] for solver in ("z3", "cvc5")}
        tools["search"] = [*our_flags, "--learner", "search"]
        results = {tool: [] for tool in (*peers, *tools)}
        for path in sorted((args.data / name).resolve().glob("*.trace")):
            task = f"{name}/{path.stem}"
            if args.flie:
                flie = (args.flie_python, args.flie, path, flie_flags)
                results["Flie"].append(rows.get("Flie", task, run_flie, *flie))
            for tool, flags in tools.items():
                results[tool].append(rows.get(tool, task, run_ours, path, flags))
        for tool, runs in results.items():
            pairs = zip(results["Flie"], runs, strict=True) if args.flie else ()
            times = [(flie["seconds"], run["seconds"]) for flie, run in pairs if flie["solved"]]
            solved = sum(run["solved"] for run in runs)
            memory = max(run["megabytes"] for run in runs)
            figures = [slowest_process(runs), speedup(times), f"{memory:.0f}"]
            table.append([name, tool, f"{solved} of {len(runs)}", *figures])
    header = ["set", "tool", "solved", "slowest solved process, s", "speed against Flie", "peak MB"]
    print_table(header, table)


if __name__ == "__main__":
    main()
