"""This checkout beside an earlier release: the same commands in turn, as whole processes."""

import argparse
import compileall
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks import checking, harness
from ltlkit import generate, write_traces

CHECKOUT = Path(__file__).parent.parent
SOLVER_SECONDS = 4
ANSWER_KEYS = ("status", "size", "tree_size", "loss", "satisfiable", "valid")
NOISY_TRUTHS = ("G(a -> X b)", "G(a -> F b)", "a U b", "G((a & b) -> X c)")


def commands(data, scratch):
    """Yield (benchmark, the arguments of one command)."""
    for folder in "suite", "scarlet", "flie-clean":
        for path in sorted((data / folder).glob("*.[jt][sr]*")):
            yield f"search, {folder}", ["learn", path, "--learner", "search", "--timeout", 30]
    clean = "flie-clean/*.trace", "noisy/*/clean.csv.gz", "rulebooks/*/clean.csv.gz"
    for path in sorted(path for pattern in clean for path in data.glob(pattern)):
        yield "no flag, clean samples", ["learn", path]
    for path in sorted(data.glob("rulebooks/*/[cmn]*.csv.gz")):
        yield "rules, rulebooks", ["learn", path, "--learner", "rules"]
    for folder, flags in ("flie-clean", []), ("flie-noisy", ["--max-loss", 0.1]):
        for number, path in enumerate(sorted((data / folder).glob("*.trace"))):
            solver = ["--solver", ("z3", "cvc5")[number % 2], "--timeout", SOLVER_SECONDS]
            yield f"solvers, {folder}", ["learn", path, *solver, *flags]
    for number, truth in enumerate(NOISY_TRUTHS):
        path = scratch / f"noisy-{number}.trace"
        write_traces(generate(truth, count=200, flips=1), path)
        yield "likely", ["learn", path, "--flips", 1]
    yield "likely", ["learn", CHECKOUT / "specs/hvac/traces"]
    for path in sorted((data / "formulas").rglob("*.ltl*")):
        yield "sat", ["sat", path, "--dialect", "spot"]
    checking.write_table(scratch / "large.csv", 10_000_000)
    for _ in range(3):
        yield "check", ["check", "\n".join(checking.FORMULAS), scratch / "large.csv"]


def run(checkout, arguments):
    """Give the answer and the seconds of one command."""
    as_json = [] if arguments[0] == "check" else ["--json"]
    command = [sys.executable, "-m", "ltlkit", *arguments, *as_json]
    env = os.environ | {"PYTHONPATH": str(checkout)}
    done = harness.measure(command, 90, cwd=checkout, env=env)
    answer = [json.loads(done.stdout).get(key) for key in ANSWER_KEYS] if as_json else done.stdout
    return answer, done.seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("release", type=Path, help="a checkout of the earlier release")
    parser.add_argument("--only", default="", help="the start of a benchmark's name")
    args = parser.parse_args()
    checkouts, results = (args.release.resolve(), CHECKOUT), {}
    for checkout in checkouts:
        compileall.compile_dir(checkout / "ltlkit", quiet=1)  # As pip does on installing.
        run(checkout, ["learn", CHECKOUT / "specs/hvac/traces"])  # The first release compiles now.
    with tempfile.TemporaryDirectory() as scratch:
        for name, arguments in commands(args.data.resolve(), Path(scratch)):
            if name.startswith(args.only):
                (old, before), (new, now) = (run(checkout, arguments) for checkout in checkouts)
                results.setdefault(name, []).append((old == new, now / before))
                change = "" if old == new else f"  {old} -> {new}"
                print(
                    f"{arguments[1]}: {before:.2f} -> {now:.2f} s{change}"[-200:], file=sys.stderr
                )
    rows = [
        [
            name,
            f"{sum(same for same, _ in runs)} of {len(runs)}",
            f"{statistics.geometric_mean(ratio for _, ratio in runs):.2f}",
        ]
        for name, runs in results.items()
    ]
    harness.print_table(["benchmark", "same answer", "time now / time then"], rows)


if __name__ == "__main__":
    main()
