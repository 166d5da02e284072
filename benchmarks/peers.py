"""Running Bolt and Scarlet on a sample. Each gives its formula as text, and its own time."""

import csv
import tempfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import measure
from ltlkit import write_traces

SCARLET = """
import sys
from Scarlet.ltllearner import LTLlearner
_, task, log, limit = sys.argv
LTLlearner(input_file=task, csvname=log, timeout=int(limit), verbosity=0).learn()
"""


@contextmanager
def _four_sections(sample):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "task.trace")
        write_traces(sample, path)
        # Scarlet would take a closing newline as part of the last atom's name.
        path.write_text(path.read_text().rstrip())
        yield path


def run_bolt(program, sample, limit):
    with _four_sections(sample) as path:
        run = measure([program, path, 8, 10, "beam-search", 100, 70], limit)
    fields = run.stdout.strip().split(", ", 4) if run.code == 0 else []
    formula, seconds = (fields[4], float(fields[2])) if len(fields) == 5 else (None, limit)
    figures = {"process": run.seconds, "megabytes": run.megabytes}
    return {"formula": formula, "seconds": seconds} | figures


def run_scarlet(python, sample, limit):
    """Scarlet is anytime: this is its last formula, with the time at which it found it."""
    with _four_sections(sample) as path:
        log = path.with_suffix(".csv")
        run = measure([python, "-c", SCARLET, path, log, limit], limit + 5)
        found = list(csv.reader(log.read_text().splitlines()))[1:] if log.exists() else []
    formula = found[-1][2] if found else None
    seconds = min((float(row[0]) for row in found if row[2] == formula), default=limit)
    figures = {"process": run.seconds, "megabytes": run.megabytes}
    return {"formula": formula, "seconds": seconds} | figures
