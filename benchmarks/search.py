"""`search` beside Bolt and Scarlet. Every answer is checked again, and its tree size recounted."""

import argparse
import json
import os
from pathlib import Path

from benchmarks import harness, peers
from ltlkit import ParseError, check, parse, read_traces

LIMIT = 30
SETS = ("suite/*.json", "scarlet/*.trace", "flie-clean/*.trace")
OURS = {"ltlkit": {}, "ltlkit, one thread": {"LTLKIT_THREADS": "1"}}


def run_ours(path, variables):
    flags = ["--learner", "search", "--timeout", LIMIT]
    result = harness.ltlkit("learn", path, *flags, limit=2 * LIMIT, env=os.environ | variables)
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


def report(results, truths):
    table = []
    for tool, rows in results.items():
        both = [(row, bolt) for row, bolt in zip(rows, results["Bolt"], strict=True) if row["size"]]
        slow = [(row, bolt) for row, bolt in both if bolt["size"] and bolt["seconds"] > 0.1]
        table.append(
            [
                tool,
                len(both),
                *(harness.speedup((b[k], r[k]) for r, b in slow) for k in ("seconds", "process")),
                share((row["size"], bolt["size"]) for row, bolt in both),
                share(zip((row["size"] for row in rows), truths, strict=True)),
                sum(row.get("status") == "minimal" for row in rows),
                round(max(row["megabytes"] for row in rows)),
            ]
        )
    header = ["tool", "solved", "speed, learning", "speed, process", "no larger than Bolt's"]
    harness.print_table([*header, "no larger than the generator", "proved", "peak MB"], table)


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
    parser.add_argument("--scarlet-python", required=True, help="a Python with scarlet-ltl")
    parser.add_argument("--again", nargs="*", default=[], help="tools to measure anew")
    args = parser.parse_args()
    rows, results, truths = harness.Rows("search", args.again), {}, []
    for path in (path for pattern in SETS for path in sorted(args.data.glob(pattern))):
        sample, task = read_traces(path), f"{path.parent.name}/{path.stem}"
        runs = {tool: (run_ours, path, variables) for tool, variables in OURS.items()}
        runs["Bolt"] = (peers.run_bolt, args.bolt, sample, LIMIT)
        runs["Scarlet"] = (peers.run_scarlet, args.scarlet_python, sample, LIMIT)
        for tool, run in runs.items():
            row = rows.get(tool, task, *run)
            results.setdefault(tool, []).append(row | {"size": tree_size(row, sample)})
        truths.append(generating_size(path))
    report(results, truths)
    cactus(results, harness.RESULTS / "cactus.png")


if __name__ == "__main__":
    main()
