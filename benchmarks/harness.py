"""What the benchmarks share: a measured process, rows on disk, and Markdown tables."""

import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

RESULTS = Path("results")


@dataclass
class Measured:
    code: int
    stdout: str
    stderr: str
    seconds: float
    megabytes: float
    """The peak resident memory of the process or of any of its children."""


def measure(command, limit, **popen):
    """Run a command, ending it and its children after `limit` seconds."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=out, stderr=err, start_new_session=True, **popen
        )
        timer = threading.Timer(limit, _end, [process.pid])
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        timer.cancel()
        _end(process.pid)
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        return Measured(process.returncode, out.read(), err.read(), seconds, usage.ru_maxrss / 1024)


def _end(group):
    with suppress(ProcessLookupError):
        os.killpg(group, signal.SIGKILL)


def ltlkit(*arguments, limit, **popen):
    """Run a command of ltlkit: its JSON result, with the figures of the whole process."""
    run = measure([sys.executable, "-m", "ltlkit", *arguments, "--json"], limit, **popen)
    result = json.loads(run.stdout) if run.stdout else {"error": run.stderr[-300:]}
    return result | {"process": run.seconds, "megabytes": run.megabytes}


class Rows:
    """Results by (tool, task), saved as they come, so that a cut run goes on where it was."""

    def __init__(self, name, again=()):
        RESULTS.mkdir(exist_ok=True)
        self._path = RESULTS / f"{name}.jsonl"
        lines = self._path.read_text().splitlines() if self._path.exists() else []
        rows = (row for row in map(json.loads, lines) if row["tool"] not in again)
        self._rows = {(row["tool"], row["task"]): row for row in rows}

    def find(self, tool, task):
        return self._rows.get((tool, task))

    def get(self, tool, task, run, *arguments):
        if (tool, task) not in self._rows:
            row = self._rows[tool, task] = {"tool": tool, "task": task} | run(*arguments)
            with self._path.open("a") as file:
                print(json.dumps(row), file=file)
            print(f"{task} {tool}: {row.get('seconds')}", file=sys.stderr)
        return self._rows[tool, task]


def speedup(pairs):
    """The geometric mean of their time over ours."""
    ratios = [theirs / ours for theirs, ours in pairs]
    return f"{statistics.geometric_mean(ratios):.1f}×" if ratios else "-"


def print_table(header, rows):
    for row in header, ["---"] * len(header), *rows:
        print("| " + " | ".join(map(str, row)) + " |")
    print()
