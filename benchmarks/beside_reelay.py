"""The monitor beside Reelay, on the properties of Timescales: verdicts, speed, memory and delay.

This process imports neither tool, as its own memory would count in the peak of its children.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import chain, product
from pathlib import Path

from benchmarks import harness
from benchmarks.timescales import PROPERTIES, in_reelay, lower

BOUNDS, FORMS = (10, 1000), ("past", "future")
LIMIT = 300
LONGER = 10
"""ltlkit also gets a stream this many times as long, in which its start-up counts for less."""


class Bench:
    """Runs both tools on files in one folder."""

    def __init__(self, folder, reelay_python, scale):
        self.folder, self.reelay_python = folder, reelay_python
        self.million = round(1_000_000 * scale)

    def save(self, name, lines):
        with (path := self.folder / name).open("w") as file:
            file.writelines(lines)
        return path

    def stream(self, names, lines):
        """Save a CSV's header and its rows as two files, so that the rows can be sent again."""
        return self.save("header", [",".join(names) + "\n"]), self.save("rows", lines)

    def table(self, name, bound, steps, has_faults=True):
        """Save a property's trace as one CSV. Give its path and its number of rows."""
        lines = PROPERTIES[name].trace(bound, steps, has_faults)
        header = ",".join(PROPERTIES[name].atoms) + "\n"
        return self.save(f"{bound}.csv", [header, *lines]), len(lines)

    def command(self, demands):
        spec = self.save("spec.ltl", (f"G({demand})\n" for demand in demands))
        return [sys.executable, "-m", "ltlkit", "monitor", spec, "--json"]

    def ours(self, demands, *files):
        return piped(self.command(demands), files)

    def theirs(self, pattern, *files):
        return piped(job(self.reelay_python, "reelay_pipe", pattern), files)


def job(python, *arguments):
    return [python, "-m", "benchmarks.row_by_row", *arguments]


def finished(run):
    if run.code not in (0, 1) or "Traceback" in run.stderr:
        sys.exit(f"a process ended with {run.code}: {run.stderr[-1000:]}")
    return run


def piped(command, files):
    with subprocess.Popen(["cat", *files], stdout=subprocess.PIPE) as cat:
        return finished(harness.measure(command, LIMIT, stdin=cat.stdout))


def result(python, *arguments):
    return json.loads(finished(harness.measure(job(python, *arguments), LIMIT)).stdout)


def exceptions(run):
    return [json.loads(line) for line in run.stdout.splitlines()]


def agreement(our_rows, theirs):
    their_rows = json.loads(theirs.stdout)
    if sorted(our_rows) == their_rows:
        return f"the same {len(their_rows):,}"
    return f"DIFFERENT: {len(our_rows):,} and {len(their_rows):,}"


def rate(rows, seconds):
    return f"{rows / seconds / 1e6:.3g}"


def summary(what, pairs):
    least = min(theirs / ours for theirs, ours in pairs)
    print(f"{what}: {harness.speedup(pairs)} Reelay's speed, and {least:.1f}× at the least\n")


def pipe(bench):
    """Send CSV through whole processes, and compare the steps at which they find exceptions."""
    table, short_pairs, long_pairs = [], [], []
    for (name, tested), bound in product(PROPERTIES.items(), BOUNDS):
        lines = tested.trace(bound, bench.million)
        header, rows = bench.stream(tested.atoms, lines)
        past, future = (tested.demand(form, bound) for form in FORMS)
        theirs, ours = bench.theirs(in_reelay(past), header, rows), bench.ours([past], header, rows)
        longer = [
            bench.ours([demand], header, *[rows] * LONGER).seconds / LONGER
            for demand in (past, future)
        ]
        agreed = agreement([found["step"] for found in exceptions(ours)], theirs)
        rates = (rate(len(lines), seconds) for seconds in (theirs.seconds, ours.seconds, *longer))
        table.append([name, bound, agreed, *rates])
        short_pairs.append((theirs.seconds, ours.seconds))
        long_pairs.append((theirs.seconds, longer[0]))
    speeds = ["Reelay, M rows/s", "ltlkit", f"on {LONGER} times the rows", "its future form"]
    harness.print_table(["property", "bound", "exceptions", *speeds], table)
    summary("On the same rows", short_pairs)
    summary(f"On {LONGER} times the rows", long_pairs)


def step(bench):
    """Time a call for each row, on dictionaries that were made before."""
    table, pairs = [], []
    for (name, tested), bound in product(PROPERTIES.items(), BOUNDS):
        path, rows = bench.table(name, bound, bench.million // 20)
        demand = tested.demand("past", bound)
        theirs = result(bench.reelay_python, "reelay_update", in_reelay(demand), path)
        ours = result(sys.executable, "step", f"G({demand})", path)
        table.append([name, bound, rate(rows, theirs), rate(rows, ours)])
        pairs.append((theirs, ours))
    harness.print_table(["property", "bound", "`update`, M rows/s", "`step`"], table)
    summary("A call for each row", pairs)


def bounds(bench):
    """Time `feed`, so that neither start-up nor parsing hides what a wider bound costs."""
    table = []
    for name, tested in PROPERTIES.items():
        # With faults, the number of exceptions would differ between the bounds too.
        files = {
            bound: bench.table(name, bound, bench.million, has_faults=False) for bound in BOUNDS
        }
        tasks, arguments = list(product(FORMS, BOUNDS)), []
        for form, bound in tasks:
            arguments += f"G({tested.demand(form, bound)})", files[bound][0]
        seconds = result(sys.executable, "feed", *arguments)
        costs = [
            1e9 * one / files[bound][1] for one, (_, bound) in zip(seconds, tasks, strict=True)
        ]
        table.append([name])
        for narrow, wide in costs[:2], costs[2:]:
            table[-1] += f"{narrow:.0f}", f"{wide / narrow:.2f}"
    header = ["property", "past, ns a row", "1,000 over 10", "future, ns a row", "1,000 over 10"]
    harness.print_table(header, table)


def keys(bench):
    """Let many cases take turns. Reelay's bounds count the rows of all, so they are scaled."""
    cases, bound = bench.million // 100, BOUNDS[0]
    short, long = 15, 500
    trace = PROPERTIES["response"].trace(bound, long + 100)

    def turns(steps):
        # Each case is at another place in the trace, so that some are waiting at any time.
        lines = (f"c{n},{trace[at + n % 100]}" for at in range(steps) for n in range(cases))
        return bench.save(f"{steps}.csv", chain(["case,p,s\n"], lines))

    rows, more_rows = turns(short), turns(long)
    windows = {"": "", f"[{lower(bound)},{bound}]": f"[{lower(bound) * cases}:{bound * cases}]"}
    table = []
    for our_window, their_window in windows.items():
        demand = f"s -> O{our_window} p"
        pattern = f"forall[k]. ({{case: *k, s: true}} -> once{their_window} {{case: *k, p: true}})"
        theirs, ours = bench.theirs(pattern, rows), bench.ours([demand], rows)
        longer = bench.ours([demand], more_rows).seconds * short / long
        found = [one["step"] * cases + int(one["trace"][1:]) for one in exceptions(ours)]
        rates = (rate(short * cases, one) for one in (theirs.seconds, ours.seconds, longer))
        table.append([f"`G({demand})`", agreement(found, theirs), *rates])
    speeds = ["Reelay, M rows/s", "ltlkit", f"on {long * cases:,} rows"]
    harness.print_table([f"{cases:,} cases", "exceptions", *speeds], table)


def memory(bench):
    tested, bound = PROPERTIES["response between q and r"], BOUNDS[-1]
    lines = tested.trace(bound, bench.million)
    header, rows = bench.stream(tested.atoms, lines)
    demands = [tested.demand(form, bound) for form in FORMS]
    runs = {times: bench.ours(demands, header, *[rows] * times) for times in (1, 100)}
    table = [
        [f"{len(lines) * times:,}", f"{run.seconds:.1f}", f"{run.megabytes:.0f}"]
        for times, run in runs.items()
    ]
    harness.print_table(["rows", "s", "peak MB"], table)


def cases(bench):
    """Open a million cases. Each request is answered by no event, and leaves 3 rules waiting."""
    shapes = [
        "a{0} -> F b{0}",
        "a{0} -> F[0,100] b{0}",
        "a{0} -> X(!a{0} U b{0})",
        "b{0} -> O a{0}",
    ]
    demands = [shape.format(pair) for pair in range(5) for shape in shapes]
    table = []
    for requests in 1, 5:
        lines = (f"c{case},a{pair}\n" for pair in range(requests) for case in range(bench.million))
        run = bench.ours(demands, *bench.stream(["case", "activity"], lines))
        table.append(
            [f"{bench.million:,}", 3 * requests, f"{run.seconds:.1f}", f"{run.megabytes:.0f}"]
        )
    harness.print_table(["open cases", "of 20 rules, waiting in each", "s", "peak MB"], table)


def delay(bench):
    """Time each exception, from writing the row that settles it to reading its line."""
    ends = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    milliseconds = []
    with subprocess.Popen(bench.command(["p -> X s"]), bufsize=0, **ends) as monitor:
        monitor.stdin.write(b"p,s\n")
        time.sleep(2)  # for its start-up
        for _ in range(100):
            monitor.stdin.write(b"1,0\n")
            time.sleep(0.02)
            started = time.perf_counter()
            monitor.stdin.write(b"0,0\n")
            json.loads(monitor.stdout.readline())
            milliseconds.append(1000 * (time.perf_counter() - started))
        monitor.stdin.close()
    figures = milliseconds[0], statistics.median(milliseconds), max(milliseconds)
    harness.print_table(["first, ms", "median", "longest"], [[f"{one:.1f}" for one in figures]])


PARTS = {part.__name__: part for part in (pipe, step, keys, bounds, memory, cases, delay)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reelay-python", required=True, help="a Python that has reelay")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--scale", type=float, default=1, help="multiplies the rows and the cases")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.reelay_python, options.scale)
        for part in options.parts:
            PARTS[part](bench)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
