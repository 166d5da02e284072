"""What each proposer and special step of `rules` earns: it is switched off, and the rest run.

    LTLKIT_THREADS=1 python -m benchmarks.proposers $DATA [--only KIND ...] [--parts PART ...]

Each answer is judged by its balanced accuracy on fresh traces and by its tree size, which do not
depend on the machine. A part is not switched off on a task that never calls it. The waveforms need
Icarus Verilog.
"""

import argparse
import logging
import statistics
import tempfile
import time
from contextlib import ExitStack, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from pkgutil import resolve_name
from random import Random
from unittest.mock import patch

import numpy as np

from benchmarks import (
    assertions,
    attributes,
    controllers,
    hard,
    harness,
    logs,
    long_runs,
    noise,
    rulebooks,
    signals,
)
from benchmarks.process_models import Model
from ltlkit import LimitError, Sample, Spec, check, generate, read_spec, read_traces
from ltlkit.rules.proposers.thresholds import Thresholds
from ltlkit.rules.selection import Selector
from ltlkit.session.setup import build_problem

CLEAR_ACCURACY, CLEAR_SIZE = 0.005, 0.1
"""An answer is worse if it loses this much accuracy, or else if it grows by this share."""


def nothing(*_, **__):
    return ()


def unchanged(_, given, *__):
    return given


def only_one_at_a_time(selector, chosen=(), *, in_pairs=True, improve=Selector.improve):
    return improve(selector, chosen, in_pairs=False)


def never_thrifty(selector, chosen, *, is_thrifty=False, completed=Selector._completed):
    return completed(selector, chosen)


def only_windows(kept):
    def windows(proposer, focus, *, of_shape, original=Thresholds._windows):
        return original(proposer, focus, of_shape=of_shape) if of_shape == kept else []

    return windows


DRIVER, PROPOSERS = "rules.driver.Driver", "rules.proposers"
ENUMERATED, SHAPES = f"{PROPOSERS}.enumerated.Enumerated", f"{PROPOSERS}.shapes.Shapes"
THRESHOLDS, SETS = f"{PROPOSERS}.thresholds.Thresholds", f"{PROPOSERS}.literal_sets.LiteralSets"
ATTRIBUTES, RUNS = f"{PROPOSERS}.attributes.Attributes", "rules.long_runs"
FAULTY, FEW = "rules.faulty_traces", "learners.rules.few_traces"
NEVER_SEEN = f"{RUNS}.proposer.NeverSeen"
PARTS = {
    "rulebooks": {
        "built-in templates": (f"{SHAPES}.from_built_in_templates", nothing),
        "open templates": (f"{SHAPES}.from_open_templates", nothing),
        "forbidden patterns": (f"{ENUMERATED}._forbidding", nothing),
        "neighbours": (f"{ENUMERATED}.neighbours", nothing),
        "regrouping": (f"{DRIVER}._regroup", nothing),
        "doubting harsh rules": (f"{DRIVER}._harsh_rules", lambda _: set()),
        "thorough swaps": ("rules.selection.Selector.improve", only_one_at_a_time),
        "thrifty swaps": ("rules.selection.Selector._completed", never_thrifty),
    },
    "many rules": {
        "looking ahead": ("rules.selection._LOOKAHEAD", 0),
    },
    "sequences": {"growers": (f"{PROPOSERS}.large_formulas.LargeFormulas.new_rules", nothing)},
    "long traces": {"stretches": (f"{FAULTY}.can_be_cut", lambda _: False)},
    "flips": {
        "straightening": ("rules.straighten.Straightener._straightened", unchanged),
        "lenient selections": (f"{FAULTY}._SELECTIONS", ((1, 1),)),
    },
    "signals": {
        "pairs": (f"{PROPOSERS}.thresholds.propose_pairs", nothing),
        "triples": (f"{PROPOSERS}.thresholds.propose_triples", nothing),
        "deadlines": (f"{THRESHOLDS}._deadlines", nothing),
        "one more literal": (f"{THRESHOLDS}._grown", nothing),
        "any shape": (f"{THRESHOLDS}._of_any_shape", nothing),
        "tuning newcomers": (f"{DRIVER}._tune_newcomers", nothing),
        "last tuning": ("rules.numbers.tuner.Tuner.tuned_in_turn", unchanged),
    },
    "rich signals": {
        "slopes and bends": (f"{THRESHOLDS}._windows", only_windows(kept=False)),
        "exceptions": (f"{THRESHOLDS}._exceptions", nothing),
    },
    "series": {
        "levels in windows": (f"{THRESHOLDS}._windows", only_windows(kept=True)),
        "widest margins": (f"{FEW}._widest_margins", nothing),
        "one perfect rule": (f"{FEW}._cheapest_perfect_rule", lambda _: None),
    },
    "logs": {
        "three holes": (f"{SETS}.rounds", 1),
        "widening": (f"{SETS}._widened", unchanged),
        "narrowing": (f"{SETS}.neighbours", nothing),
    },
    "attributes": {
        "conditions": (f"{ATTRIBUTES}._with_conditions", nothing),
        "people": (f"{ATTRIBUTES}._about_people", nothing),
    },
    "long runs": {
        "lasting some steps": (f"{RUNS}.lasting.Lasting.for_some_steps", nothing),
        "margins of spans": (f"{NEVER_SEEN}._with_margins", unchanged),
        "dropping padded patterns": (f"{NEVER_SEEN}._is_padded", nothing),
    },
    "waits": {
        "lasting until": (f"{RUNS}.lasting.Lasting.until_something", nothing),
    },
    "waveforms": {
        "rare pairs": (f"{RUNS}.search.Search._rare_pairs", nothing),
        "a wider beam": (f"{RUNS}.search._EFFORT_FOR_A_WAVEFORM", 1),
        "dropping inexact rules": (f"{NEVER_SEEN}._is_exact", lambda *_: True),
    },
}
"""For each kind of task: its parts, each with its place in ltlkit and what stands in for it."""


def accuracy_on(fresh):
    return lambda spec: check(spec, fresh).balanced_accuracy


def rulebook_task(drawing):
    _, sample, fresh = rulebooks.generated_task(*drawing)
    return f"seed {drawing[0]}", sample, {}, accuracy_on(fresh)


def rulebook_tasks(_, seed, __):
    drawn = [*rulebooks.unfamiliar_tasks(seed, 8), *rulebooks.grammar_tasks(seed + 8, 4)]
    return map(rulebook_task, drawn)


def many_rule_tasks(_, seed, __):
    """Each rule is broken by so few traces that it barely pays."""
    wrong = rulebooks.NOISE["mislabelled"]
    sizes = (10, 16, {}, 220), (8, 12, wrong, 200), (12, 20, wrong, 300)
    for own, (rules, atoms, labels, count) in enumerate(sizes, seed + 1):
        draw = partial(rulebooks.random_rulebook, rulebooks.FAMILIAR_SHAPES, rules)
        yield rulebook_task((own, draw, atoms, False, labels, count))


def sequence_tasks(_, seed, __):
    for family in hard.sequence, hard.bursts:
        truth = family(Random(seed), list("abcd"), 8)
        sample = generate(truth, count=400, length=24, seed=seed, mislabel=0.03)
        fresh = generate(truth, count=1000, length=24, seed=seed + 1)
        yield family.__name__, sample, {"noisy": True}, accuracy_on(fresh)


def flipped_task(seed, kind, shapes, rules, count, length):
    truth, clean, fresh = noise.clean_task(seed, shapes, rules, count, length)
    sample = noise.spoilt(clean, kind, truth.formula.atoms[1], np.random.default_rng(seed))
    return f"seed {seed}", sample, {"noisy": True}, accuracy_on(fresh)


def long_trace_tasks(_, seed, __):
    for rules in 1, 2:
        yield flipped_task(seed + rules, "all-sensors", noise.SHAPES, rules, 300, "150-200")


def flip_tasks(_, seed, __):
    with_next = [shape for shape in noise.SHAPES if "X" in shape]
    yield flipped_task(seed + 51, "one-sensor", with_next, 2, 600, "10-20")
    yield flipped_task(seed + 2009, "all-sensors", noise.SHAPES, 3, 300, "30-50")


def signal_tasks(_, seed, __):
    shapes = (
        *signals.PLANTED,
        "G((level > {high} | alarm) -> F[0,{steps}] pump)",
        "G((level > {high} & alarm) -> (flow > {low} U pump))",
        "G((level > {high} & flow > {middle}) -> X pump)",
        "G((level < {low} & pump) -> F[0,{steps}] flow > {middle})",
        "G(level > {high} -> X(pump | X alarm))",
        "G(level > {high} -> F[0,{steps}] pump) & G(flow < {low} -> !alarm)",
    )
    return planted_tasks(shapes, seed)


def rich_signal_tasks(_, seed, __):
    shapes = "G(level > 7.5 -> F[0,3] pump) | G(flow < 7.5)", "F[8,14] diff(level, 3) > 2.5"
    return planted_tasks(shapes, seed)


def planted_tasks(shapes, seed):
    for own, shape in enumerate(shapes, seed):
        rng = np.random.default_rng(own)
        low, middle, high = rng.uniform((2, 4.5, 6.5), (3.5, 5.5, 8)).round(1)
        truth = read_spec(shape.format(low=low, middle=middle, high=high, steps=rng.integers(2, 7)))
        sample, fresh = (read_traces(signals.labelled(truth, rng, n)) for n in (400, 1000))
        yield str(truth.formula), sample, {"signals": "*"}, accuracy_on(fresh)


def series_tasks(data, seed, _):
    for name in signals.UCR:
        tables = [signals.read(data, name, part) for part in ("train", "test")]
        positive = tables[0]["label"].min()
        sample, fresh = (read_traces(t.with_columns(label=t["label"] == positive)) for t in tables)
        yield name, sample, {"seed": seed}, accuracy_on(fresh)


def log_tasks(data, seed, _):
    def judge(good, bad):
        def accuracy(spec):
            passed = [logs.accepted(spec.formula, own) / len(own) for own in (good, bad)]
            return (passed[0] + 1 - passed[1]) / 2

        return accuracy

    for train in sorted((data / "real/pdc2019").glob("*-train.xes.gz"))[:3]:
        test = read_traces(str(train).replace("-train.", "-test."), label="pdc:isPos")
        yield train.name, read_traces(train), {"seed": seed}, judge(*logs.by_label(test))
    model = Model(100 + seed)
    sample = Sample.of(unlabelled=[[[event] for event in trace] for trace in model.log(700)])
    yield "model", sample, {}, judge(model.log(1000), [model.corrupted() for _ in range(1000)])
    truth = "G((a & b) -> F c) & G(d -> (a U e))"
    drawn = [generate(truth, count=1000, length=12, near_miss=True, seed=seed + n) for n in (0, 1)]
    positives = drawn[0].take(np.flatnonzero(drawn[0].labels))
    yield "states", positives, {}, accuracy_on(drawn[1])


def attribute_tasks(_, seed, folder):
    def judge(fresh, truth):
        wanted = signals.satisfies(truth, fresh)

        def accuracy(spec):
            is_right = signals.satisfies(spec, fresh) == wanted
            return (is_right[wanted].mean() + is_right[~wanted].mean()) / 2

        return accuracy

    for name in "threshold, straight", "category, branching", "four eyes of 20, straight":
        (process, rule), rng = attributes.TASKS[name], Random(f"{name} {seed}")
        write = partial(attributes.write_log, folder / "log.csv", 1000, process, rule, rng)
        sample, fresh = (read_traces(write(is_enforced=kept)) for kept in (True, False))
        yield name, sample, {}, judge(fresh, read_spec(rule.formula))


def long_run_tasks(_, seed, __):
    rng = np.random.default_rng(seed)
    shapes = controllers.dealt_shapes(rng)
    for number, rate in enumerate((0, 0.01, 0, 0.01)):
        controller = controllers.random_controller(rng, list(islice(shapes, 4)), 6)
        clean = controller.run(rng, long_runs.STEPS)
        sample = controllers.flipped(clean, dict.fromkeys(clean.atoms, rate), rng)
        options = {"noisy": True}
        yield f"controller {number}", sample, options, accuracy_on(controller.fresh(rng))


def wait_tasks(data, seed, _):
    folder = data / "long-runs/rules-12-a"
    sample, fresh = (read_traces(folder / f"{name}.csv.gz") for name in ("clean", "fresh"))
    yield folder.name, sample, {"noisy": True, "seed": seed}, accuracy_on(fresh)


def waveform_tasks(_, seed, folder):
    """The fresh traces are whole runs: one of each mutant, and as many of the design itself."""

    def judge(good, bad):
        def accuracy(spec):
            def is_broken(run):
                return any(rule.violated for rule in check(spec, run).results)

            return statistics.mean([*map(is_broken, bad), *(not is_broken(run) for run in good)])

        return accuracy

    def simulated(design, mutant, own, **reading):
        dump = assertions.simulate(design, mutant, seed + own, folder)
        return read_traces(dump, clock=assertions.CLOCK, **reading)

    for design in sorted(assertions.OWN_DESIGNS.glob("*.v")):
        sample = simulated(design, 0, assertions.LEARNING_SEED, reset=assertions.RESET)
        good = [simulated(design, 0, 100 + mutant) for mutant in assertions.MUTANTS]
        bad = [simulated(design, mutant, 200 + mutant) for mutant in assertions.MUTANTS]
        yield design.stem, sample, {"outputs": assertions.outputs_of(design)}, judge(good, bad)


TASKS = {
    "rulebooks": rulebook_tasks,
    "many rules": many_rule_tasks,
    "sequences": sequence_tasks,
    "long traces": long_trace_tasks,
    "flips": flip_tasks,
    "signals": signal_tasks,
    "rich signals": rich_signal_tasks,
    "series": series_tasks,
    "logs": log_tasks,
    "attributes": attribute_tasks,
    "long runs": long_run_tasks,
    "waits": wait_tasks,
    "waveforms": waveform_tasks,
}
"""Each gives its tasks: a name, the traces, the options, and what tells a spec's accuracy."""


def run(sample, options, judge, stand_ins):
    """Learn in this process, with some names of ltlkit replaced, and judge the last answer."""
    _, learner, problem = build_problem(sample, {"learner": "rules"} | options)
    started, rules = time.process_time(), ()
    with ExitStack() as stack, suppress(LimitError):
        for target, stand_in in stand_ins:
            stack.enter_context(patch(f"ltlkit.{target}", stand_in))
        for candidate in learner.learn(problem):
            rules = candidate.rules
    seconds = round(time.process_time() - started, 1)
    if not rules:
        return {"accuracy": 0.5, "size": 0, "seconds": seconds}
    spec = Spec(rules, reset=sample.reset, unfinished=problem.sample.unfinished)
    return {"accuracy": float(judge(spec)), "size": spec.formula.tree_size, "seconds": seconds}


def run_whole(task, parts):
    """Run with every part, and list the functions among them that are never called."""
    idle = {target for target, stand_in in parts.values() if callable(stand_in)}

    def watched(target):
        original = resolve_name(f"ltlkit.{target}")

        def call(*arguments, **keywords):
            idle.discard(target)
            return original(*arguments, **keywords)

        return target, call

    return run(*task, list(map(watched, idle))) | {"idle": sorted(idle)}


def is_worse(one, other):
    if abs(lost := other["accuracy"] - one["accuracy"]) >= CLEAR_ACCURACY:
        return lost > 0
    return one["size"] >= (1 + CLEAR_SIZE) * other["size"] > 0


def summary(runs, wholes):
    """Give the mean accuracy, the sum of sizes, and how many answers are worse and better."""
    accuracy = statistics.mean(one["accuracy"] for one in runs)
    changes = sum(map(is_worse, runs, wholes)), sum(map(is_worse, wholes, runs))
    return f"{accuracy:.1%}", sum(one["size"] for one in runs), *changes


def measure(kind, parts, tasks, rows):
    """Give the table's rows for one kind of task."""
    runs = {part: [] for part in ("nothing", *parts)}
    for name, *task in tasks:
        whole = rows.get("nothing", key := f"{kind}: {name}", run_whole, task, PARTS[kind])
        runs["nothing"].append(whole)
        for part, (target, stand_in) in parts.items():
            is_idle = target in whole["idle"]
            one = whole if is_idle else rows.get(part, key, run, *task, [(target, stand_in)])
            runs[part].append(one)
    label = f"{len(runs['nothing'])} {kind}"
    return [[label, part, *summary(own, runs["nothing"])] for part, own in runs.items()]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("--only", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--parts", nargs="+", help="switch off only these")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    logging.getLogger("ltlkit").setLevel(logging.ERROR)
    rows, table = harness.Rows(f"proposers-{args.seed}"), []
    with tempfile.TemporaryDirectory() as folder:
        for kind in args.only:
            parts = {n: part for n, part in PARTS[kind].items() if n in (args.parts or [n])}
            table += measure(kind, parts, TASKS[kind](args.data, args.seed, Path(folder)), rows)
    harness.print_table(["tasks", "switched off", "accuracy", "size", "worse", "better"], table)


if __name__ == "__main__":
    main()
