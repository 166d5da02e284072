"""A Declare model with conditions, checked by ltlkit and by Declare4Py: verdicts and speed."""

import argparse
import json
import logging
import os
import sys
from pathlib import Path

import ltlkit
from benchmarks import harness

LIMIT = 300
VERDICTS = """
import json, sys
from Declare4Py.D4PyEventLog import D4PyEventLog
from Declare4Py.ProcessMiningTasks.ConformanceChecking.MPDeclareAnalyzer import MPDeclareAnalyzer
from Declare4Py.ProcessModels.DeclareModel import DeclareModel

log = D4PyEventLog(case_name="case:concept:name")
log.parse_xes_log(sys.argv[2])
if sys.argv[3] == "words":
    for event in (event for trace in log.get_log() for event in trace):
        for key, value in list(event.items()):
            if isinstance(value, bool):
                event[key] = str(value).lower()
model = DeclareModel().parse_from_file(sys.argv[1])
states = MPDeclareAnalyzer(log, model, True).run().get_metric("state")
print(json.dumps(states.to_numpy().T.tolist()))
"""
ACCEPTED = """
import json, pathlib, sys
from datetime import datetime
from Declare4Py.ProcessModels.DeclareModel import DeclareModel
from Declare4Py.Utils.Declare.Checkers import ConstraintChecker

def is_checked(path):
    try:
        model = DeclareModel().parse_from_file(str(path))
        trace = [{"concept:name": "", "time:timestamp": datetime(2000, 1, 1)}]
        return bool(ConstraintChecker().check_trace_conformance(trace, model, True))
    except Exception:
        return False

print(json.dumps({str(p): is_checked(p) for p in pathlib.Path(sys.argv[1]).rglob("*.decl")}))
"""


def run_peer(python, program, *arguments):
    """Give what a program printed last, as JSON, and the seconds that it took."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    run = harness.measure([python.absolute(), "-c", program, *arguments], LIMIT, env=environment)
    if run.code:
        sys.exit(run.stderr)
    return json.loads(run.stdout.splitlines()[-1]), run.seconds


def compare_verdicts(python, model, log):
    results = ltlkit.check(model, log).results
    ours = harness.measure([sys.executable, "-m", "ltlkit", "check", model, log], LIMIT)
    if ours.code not in (0, 1):
        sys.exit(ours.stderr)
    theirs, seconds = run_peer(python, VERDICTS, model, log, "as read")
    # Declare4Py compares the Boolean True with the text "true", so `is true` never holds.
    with_words, _ = run_peer(python, VERDICTS, model, log, "words")
    rows = []
    for result, *others in zip(results, theirs, with_words, strict=True):
        verdicts = [{"satisfied": 1, "violated": 0}.get(one.verdict) for one in result.traces]
        counts = [sum(a != b for a, b in zip(verdicts, one, strict=True)) for one in others]
        rows.append([result.name.partition(" |")[0], *counts])
    rows.append(["all", *(sum(row[at] for row in rows) for at in (1, 2))])
    print(f"Verdicts that differ, of {sum(len(result.traces) for result in results)}:")
    harness.print_table(["constraint", "on the log", "with its Booleans as words"], rows)
    print(
        f"Whole process: ltlkit {ours.seconds:.2f} s, Declare4Py {seconds:.2f} s, "
        f"a ratio of {seconds / ours.seconds:.1f}."
    )


def compare_reading(python, folder):
    checked, _ = run_peer(python, ACCEPTED, folder)
    refused = {}
    for path in checked:
        try:
            ltlkit.read_spec(Path(path))
        except ltlkit.InputError as error:
            refused[path] = error
    print(
        f"Of {len(checked)} models, Declare4Py checks some constraint in {sum(checked.values())}. "
        f"ltlkit reads {len(checked) - len(refused)}, and refuses "
        f"{sum(checked[path] for path in refused)} of those that Declare4Py checks."
    )
    for path in filter(checked.get, refused):
        print(refused[path])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path, help="a Python that has Declare4Py")
    parser.add_argument("model", type=Path)
    parser.add_argument("log", type=Path, help="an XES file")
    parser.add_argument("--models", type=Path, help="also read each .decl file under this folder")
    arguments = parser.parse_args()
    logging.getLogger("ltlkit").setLevel(logging.ERROR)
    compare_verdicts(arguments.python, arguments.model, arguments.log)
    if arguments.models:
        compare_reading(arguments.python, arguments.models)


if __name__ == "__main__":
    main()
