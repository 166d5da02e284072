"""Rules from event logs that have no negative trace: accuracy, size, time and memory.

    python -m benchmarks.logs $DATA [--only pdc spoilt_pdc hdfs sepsis dreyer generated million]
                              [--declare4py PYTHON] [--pm4py PYTHON]

Every time is that of a whole process. No variant of a split log is on both sides of the split.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path
from random import Random
from xml.sax.saxutils import quoteattr

import ltlkit
from benchmarks import harness
from benchmarks.process_models import Model, spoilt
from ltlkit.semantics.bits import Bits

LIMIT = 300
HELD_OUT_SHARE = 0.25
SPOILT_SHARE = 0.2
SEEDS = 5
COSTS = ["rules", "seconds", "MB"]

# Each peer keeps the rules that hold on every training trace, as ltlkit does.
PM4PY = """
import json, sys, time
started = time.perf_counter()
import pm4py
def read(path):
    return pm4py.read_xes(path, return_legacy_log_object=True)
model = pm4py.discover_declare(read(sys.argv[1]), min_support_ratio=0.0, min_confidence_ratio=1.0)
seconds = time.perf_counter() - started
checks = [pm4py.conformance_declare(read(path), model) for path in sys.argv[2:]]
accepted = [sum(trace["is_fit"] for trace in check) for check in checks]
print(json.dumps([sum(map(len, model.values())), seconds, accepted]))
"""
DECLARE4PY = """
import json, sys, time
started = time.perf_counter()
from Declare4Py.D4PyEventLog import D4PyEventLog
from Declare4Py.ProcessMiningTasks.ConformanceChecking.MPDeclareAnalyzer import MPDeclareAnalyzer
from Declare4Py.ProcessMiningTasks.Discovery.DeclareMiner import DeclareMiner
def read(path):
    log = D4PyEventLog(case_name="case:concept:name")
    log.parse_xes_log(path)
    return log
model = DeclareMiner(read(sys.argv[1]), True, min_support=1.0, itemsets_support=0.05).run()
seconds = time.perf_counter() - started
states = [MPDeclareAnalyzer(read(path), model, True).run().get_metric("state")
          for path in sys.argv[2:]]
accepted = [int(state.all(axis=1).sum()) for state in states]
print(json.dumps([len(model.constraints), seconds, accepted]))
"""


def events_of(sample):
    return [tuple(min(step) for step in trace.steps) for trace in sample]


def by_label(sample):
    traces = list(zip(events_of(sample), sample.labels, strict=True))
    return [[trace for trace, label in traces if label is wanted] for wanted in (True, False)]


def held_out_variants(traces):
    variants = sorted(set(traces))
    return set(Random(0).sample(variants, round(HELD_OUT_SHARE * len(variants))))


def split(traces, held_out):
    return [t for t in traces if t not in held_out], [t for t in traces if t in held_out]


def write_xes(path, traces):
    """The peers need a time for each event; its value does not matter."""
    time = '<date key="time:timestamp" value="2020-01-01T00:00:00+00:00"/>'
    with path.open("w") as file:
        file.write('<log xes.version="1.0">\n')
        for number, trace in enumerate(traces):
            file.write(f'<trace><string key="concept:name" value="{path.stem}{number}"/>\n')
            for name in map(quoteattr, trace):
                file.write(f'<event><string key="concept:name" value={name}/>{time}</event>\n')
            file.write("</trace>\n")
        file.write("</log>\n")
    return path


def mine(*arguments):
    """Learn in a process of its own: the formula, and the cells under COSTS."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spec.ltl")
        result = harness.ltlkit("learn", *arguments, "--learner", "rules", "-o", path, limit=LIMIT)
        if not path.exists():
            raise SystemExit(f"no rules for {arguments}: {result}")
        spec = ltlkit.read_spec(path)
    return spec.formula, [len(spec.rules), f"{result['process']:.1f}", round(result["megabytes"])]


def accepted(formula, traces):
    sample = ltlkit.Sample.of(unlabelled=[[[event] for event in trace] for trace in traces])
    sample = sample.with_atoms(dict.fromkeys([*sample.atoms, *formula.atoms]))
    return int(Bits(sample).verdicts(formula).sum())


def verdicts(formula, positives, negatives):
    """How many positives are accepted and how many negatives rejected, as two cells."""
    rejected = len(negatives) - accepted(formula, negatives)
    return [f"{accepted(formula, positives)}/{len(positives)}", f"{rejected}/{len(negatives)}"]


def pdc(options, folder, learn=mine):
    rows, right, total = [], 0, 0
    for train in sorted((options.data / "real/pdc2019").glob("*-train.xes.gz")):
        formula, costs = learn(train)
        test = train.with_name(train.name.replace("train", "test"))
        good, bad = by_label(ltlkit.read_traces(test, label="pdc:isPos"))
        right += accepted(formula, good) + len(bad) - accepted(formula, bad)
        total += len(good) + len(bad)
        rows.append([train.name[:2], *verdicts(formula, good, bad), *costs])
    harness.print_table(["PDC 2019", "positives accepted", "negatives rejected", *COSTS], rows)
    print(f"{right} of {total} test traces are right\n")


def spoilt_pdc(options, folder):
    """The contest again, under --noisy, with a fifth of the training traces spoilt."""
    for seed in range(3):

        def learn(train, seed=seed):
            traces = spoilt(events_of(ltlkit.read_traces(train)), SPOILT_SHARE, Random(seed))
            return mine(write_xes(folder / "spoilt.xes", traces), "--noisy")

        pdc(options, folder, learn)


def hdfs(options, folder):
    """Each seed learns from all normal runs, and again without a fifth, to count false alarms."""
    log = options.data / "real/hdfs/hdfs_train"
    normal, abnormal = (
        [line.split() for line in path.read_text().splitlines()]
        for path in (log, log.with_name("hdfs_test_abnormal"))
    )
    Random(0).shuffle(normal)
    rows = []
    for seed in range(SEEDS):
        formula, costs = mine(log, "--format", "lines", "--seed", seed)
        caught = 1 - accepted(formula, abnormal) / len(abnormal)
        held_out = normal[seed::SEEDS]
        rest = [trace for number, trace in enumerate(normal) if number % SEEDS != seed]
        formula, _ = mine(write_xes(folder / "rest.xes", rest), "--seed", seed)
        alarms = len(held_out) - accepted(formula, held_out)
        rows.append([seed, f"{caught:.2%}", f"{alarms}/{len(held_out)}", *costs])
    harness.print_table(["hdfs, seed", "anomalies caught", "false alarms", *COSTS], rows)


def sepsis(options, folder):
    """Accepting cases is easy, so also count those accepted once an event is moved."""
    log = options.data / "real/sepsis/Sepsis Cases.xes.gz"
    traces, random = events_of(ltlkit.read_traces(log)), Random(0)
    train, test = split(traces, held_out_variants(traces))
    moved = [list(trace) for trace in test]
    for trace in moved:
        trace.insert(random.randrange(len(trace)), trace.pop(random.randrange(len(trace))))
    parts = {"train": train, "test": test, "moved": moved}
    paths = [write_xes(folder / f"{name}.xes", part) for name, part in parts.items()]

    def shares(counts):
        return [f"{count / len(test):.1%}" for count in counts]

    formula, costs = mine(paths[0])
    rows = [
        ["ltlkit, whole log", "-", "-", *mine(log)[1]],
        ["ltlkit", *shares(accepted(formula, part) for part in (test, moved)), *costs],
    ]
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    peers = ("Declare4Py", options.declare4py, DECLARE4PY), ("pm4py", options.pm4py, PM4PY)
    for name, python, script in peers:
        if python:
            run = harness.measure([python, "-c", script, *paths], LIMIT, env=environment)
            if run.code:
                raise SystemExit(f"{name} failed: {run.stderr[-500:]}")
            rules, seconds, counts = json.loads(run.stdout.splitlines()[-1])
            rows.append([name, *shares(counts), rules, f"{seconds:.1f}", round(run.megabytes)])
    harness.print_table(["sepsis", "held-out accepted", "with an event moved", *COSTS], rows)


def dreyer(options, folder):
    log = options.data / "real/dreyer/dreyer.xes.gz"
    good, bad = by_label(ltlkit.read_traces(log, label="label", positive_label="Required"))
    held_out = held_out_variants(good + bad)
    (good, good_test), (bad, bad_test) = split(good, held_out), split(bad, held_out)
    positive, negative = write_xes(folder / "good.xes", good), write_xes(folder / "bad.xes", bad)
    rows = []
    for name, more in ("positives alone", []), ("labelled", ["--negative", negative]):
        formula, costs = mine("--positive", positive, *more)
        rows.append([name, *verdicts(formula, good_test, bad_test), *costs])
    harness.print_table(["dreyer", "positives accepted", "negatives rejected", *COSTS], rows)


def on_a_model(folder, model, traces):
    path = folder / "log.csv"
    rows = (f"{case},{event}\n" for case, trace in enumerate(traces) for event in trace)
    path.write_text("case,event\n" + "".join(rows))
    formula, costs = mine(path, "--case", "case", "--event", "event")
    fresh, corrupted = model.log(1000), [model.corrupted() for _ in range(1000)]
    return [sum(map(len, traces)), *verdicts(formula, fresh, corrupted), *costs]


def generated(options, folder):
    """The learner's constants were chosen on the seeds 0 to 5, so these start at 100."""
    rows = []
    for seed in range(100, 105):
        model = Model(seed)
        rows.append([seed, *on_a_model(folder, model, model.log(700))])
    header = ["model", "events", "fresh accepted", "corrupted rejected", *COSTS]
    harness.print_table(header, rows)


def million(options, folder):
    model, traces, events = Model(100, activities=50), [], 0
    while events < 1_000_000:
        traces.append(model.trace())
        events += len(traces[-1])
    header = ["events", "fresh accepted", "corrupted rejected", *COSTS]
    harness.print_table(header, [on_a_model(folder, model, traces)])


def main():
    functions = pdc, spoilt_pdc, hdfs, sepsis, dreyer, generated, million
    parts = {part.__name__: part for part in functions}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    for peer in "declare4py", "pm4py":
        parser.add_argument(f"--{peer}", metavar="PYTHON", help=f"a Python that has {peer}")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only:
            parts[name](options, Path(folder))


if __name__ == "__main__":
    main()
