"""`search` beside Bolt and Scarlet. Every answer is checked again, and its tree size recounted."""

import argparse
import json
from pathlib import Path

from benchmarks import harness, peers
from ltlkit import ParseError, check, parse, read_traces

LIMIT, SLOW = 30, 1
SETS = ("suite/*.json", "scarlet/*.trace", "flie-clean/*.trace")


def run_ours(path):
    flags = ["--learner", "search", "--timeout", LIMIT]
    result = harness.ltlkit("learn", path, *flags, limit=2 * LIMIT)
    return {key: result[key] for key in ("formula", "status", "seconds", "process", "megabytes")}


def tree_size(row, sample):
    """The size of a tool's answer, or None unless it separates the sample."""
    try:
        formula = parse(row["formula"] or "")
    except ParseError:
        return None
    return formula.tree_size if check(formula, sample) else None


def generating_size(path):
    """Only the report reads this; the learners never see it."""
    if path.suffix == ".json":
        text, dialect = json.loads(path.read_text()).get("generating_formula"), "spot"
        text = text and text[: len(text) - text.count(")") + text.count("(")]
    else:
        text, dialect = "".join(path.read_text().split("---")[4:]).strip(), None
    return parse(text, dialect).tree_size if text and text != "None" else None


def share(pairs):
    pairs = [(ours, theirs) for ours, theirs in pairs if theirs]
    return f"{sum(bool(ours) and ours <= theirs for ours, theirs in pairs)} of {len(pairs)}"


def was_stopped(bolt):
    """Tell whether Bolt ran into its limit, which a row without an answer has as its `seconds`."""
    return not bolt["formula"] and bolt["process"] >= bolt["seconds"]


def speeds(rows, bolts):
    """Compare where Bolt takes over `SLOW` seconds: without its time-outs, and then with them."""
    pairs = [(bolt, row) for bolt, row in zip(bolts, rows, strict=True) if row["size"]]
    slow = [(bolt, row) for bolt, row in pairs if bolt["process"] > SLOW]
    solved = [(bolt, row) for bolt, row in slow if bolt["size"]]
    timed_out = [(bolt, row) for bolt, row in slow if was_stopped(bolt)]
    return [
        f"{harness.speedup((bolt[key], row[key]) for bolt, row in own)} ({len(own)})"
        for own, key in ((solved, "seconds"), (solved, "process"), (solved + timed_out, "process"))
    ]


def report(results, truths):
    table = []
    for tool, rows in results.items():
        sizes = [row["size"] for row in rows]
        against_bolt = zip(sizes, (bolt["size"] for bolt in results["Bolt"]), strict=True)
        table.append(
            [
                tool,
                sum(map(bool, sizes)),
                sum(row.get("status") == "minimal" for row in rows),
                *speeds(rows, results["Bolt"]),
                share(pair for pair in against_bolt if pair[0]),
                share(zip(sizes, truths, strict=True)),
                round(max(row["megabytes"] for row in rows)),
            ]
        )
    header = ["tool", "solved", "proved", "speed, learning", "speed, process", "with time-outs"]
    sizes = ["no larger than Bolt's", "no larger than the generator"]
    harness.print_table([*header, *sizes, "peak MB"], table)


def cactus(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for tool, rows in results.items():
        times = sorted(max(row["seconds"], 1e-3) for row in rows if row["size"])
        axes.plot(range(1, len(times) + 1), times, ".-", label=tool)
    axes.set(xlabel="tasks solved", ylabel="learning time, s", yscale="log")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with suite/, scarlet/ and flie-clean/")
    parser.add_argument("--bolt", required=True, help="Bolt's `experiments` program")
    parser.add_argument("--bolt-limit", type=float, default=LIMIT, help="Bolt's seconds a task")
    parser.add_argument(
        "--skip-unsolved",
        action="store_true",
        help="keep Bolt's saved row where it found nothing, even with --again Bolt",
    )
    parser.add_argument("--scarlet-python", help="a Python with scarlet-ltl")
    parser.add_argument("--again", nargs="*", default=[], help="tools to measure anew")
    args = parser.parse_args()
    rows, results, truths = harness.Rows("search", args.again), {}, []
    saved = harness.Rows("search")
    for path in (path for pattern in SETS for path in sorted(args.data.glob(pattern))):
        sample, task = read_traces(path), f"{path.parent.name}/{path.stem}"
        bolt = (peers.run_bolt, args.bolt, sample, args.bolt_limit)
        earlier = saved.find("Bolt", task)
        if args.skip_unsolved and earlier and not earlier["formula"]:
            bolt = (earlier.copy,)
        runs = {"ltlkit": (run_ours, path), "Bolt": bolt}
        if args.scarlet_python:
            runs["Scarlet"] = (peers.run_scarlet, args.scarlet_python, sample, LIMIT)
        for tool, run in runs.items():
            row = rows.get(tool, task, *run)
            results.setdefault(tool, []).append(row | {"size": tree_size(row, sample)})
        truths.append(generating_size(path))
    report(results, truths)
    cactus(results, harness.RESULTS / "cactus.png")


if __name__ == "__main__":
    main()
