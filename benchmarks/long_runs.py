"""`learn` with no flag on one long, unlabelled run: are the rules of the system found?

Each run is a whole process. Only the report reads the truth; the learner never sees it.
"""

import argparse
import re
import statistics
import tempfile
from itertools import islice, product
from pathlib import Path

import numpy as np

from benchmarks import controllers, harness
from ltlkit import LimitError, Spec, check, equivalent, read_spec, read_traces, write_traces

STEPS = 20_000
LEVELS = {"clean": 0, "noise-1": 0.01, "noise-3": 0.03}
FLAKY_RATE = 0.06
RULE_COUNTS = 4, 4, 8, 8, 12, 12
"""Of the generated controllers. Together they have each shape three times."""
HOT, WRONG_AC = 26, 0.02
COST = ["most s", "peak MB"]


def learned(traces):
    """Learn from a file or a sample. `spec` is what `-o` wrote, or None."""
    with tempfile.TemporaryDirectory() as scratch:
        if not isinstance(path := traces, Path):
            write_traces(traces, path := Path(scratch, "run.csv"))
        output = Path(scratch, "learned.ltl")
        run = harness.ltlkit("learn", path, "-o", output, limit=330)
        if "error" in run:
            raise SystemExit(f"learn gave no result in {run['process']:.0f} s: {run['error']}")
        is_found = bool(run["rules"]) and run["formula"] != "true"
        return run | {"spec": read_spec(output) if is_found else None}


def rules_of(run):
    return run["spec"].rules if run["spec"] else ()


def cost(runs):
    return f"{max(run['process'] for run in runs):.1f}", round(max(r["megabytes"] for r in runs))


def judged(name, traces, truth, fresh, is_verbose):
    run = learned(traces)
    accuracy = check(run["spec"], fresh).balanced_accuracy if run["spec"] else 0.5
    given, true = len(rules_of(run)), len(truth.rules)
    print(f"{name}: {accuracy:.1%}, {given} rules for {true}, {run['process']:.1f} s", flush=True)
    if is_verbose:
        for kind, rules in ("true", truth.rules), ("given", rules_of(run)):
            print(*(f"  {kind:5} {rule.formula}" for rule in rules), sep="\n")
    return run | {"accuracy": accuracy, "given": given, "true": true}


def print_accuracy(tasks, is_verbose):
    """Run (group, name, traces, truth, fresh sample), and print a row for each group."""
    groups = {}
    for group, name, *task in tasks:
        groups.setdefault(group, []).append(judged(f"{name} {group}", *task, is_verbose))
    rows = [
        [
            group,
            f"{statistics.mean(run['accuracy'] for run in runs):.1%}",
            f"{min(run['accuracy'] for run in runs):.1%}",
            f"{sum(run['given'] for run in runs)} for {sum(run['true'] for run in runs)}",
            f"{max(run['given'] / run['true'] for run in runs):.2f}",
            *cost(runs),
        ]
        for group, runs in groups.items()
    ]
    header = ["runs", "balanced accuracy", "worst", "rules given", "most per true rule", *COST]
    harness.print_table(header, rows)


def public_controllers(data):
    for folder in sorted((data / "long-runs").iterdir()):
        yield folder, read_spec(folder / "truth.ltl"), read_traces(folder / "fresh.csv.gz")


def with_flaky_sensor(sample, truth, rng):
    return controllers.flipped(sample, {rng.choice(truth.formula.atoms): FLAKY_RATE}, rng)


def shared(args):
    """Learn the public controllers."""
    tasks = (
        (level, folder.name, folder / f"{level}.csv.gz", truth, fresh)
        for (folder, truth, fresh), level in product(public_controllers(args.data), LEVELS)
    )
    print_accuracy(tasks, args.verbose)


def other_tasks(data, rng):
    shapes = controllers.dealt_shapes(rng)
    for number, count in enumerate(RULE_COUNTS, 1):
        controller = controllers.random_controller(rng, list(islice(shapes, count)), 6)
        clean, truth, fresh = controller.run(rng, STEPS), controller.truth, controller.fresh(rng)
        runs = {
            level: controllers.flipped(clean, dict.fromkeys(clean.atoms, rate), rng)
            for level, rate in LEVELS.items()
        }
        for level, run in (runs | {"flaky": with_flaky_sensor(clean, truth, rng)}).items():
            yield level, f"controller-{number}", run, truth, fresh
    for folder, truth, fresh in public_controllers(data):
        run = with_flaky_sensor(read_traces(folder / "clean.csv.gz"), truth, rng)
        yield "flaky, public", folder.name, run, truth, fresh


def other(args):
    """Learn controllers of other shapes, and runs with one flaky sensor."""
    print_accuracy(other_tasks(args.data, np.random.default_rng(args.seed)), args.verbose)


def scale(args):
    """Learn a controller of 25 inputs and 25 outputs from ever longer runs, with 1% of noise."""
    rng = np.random.default_rng([args.seed, 1])
    controller = controllers.random_controller(
        rng, list(islice(controllers.dealt_shapes(rng), 25)), 25
    )
    fresh = controller.fresh(rng)

    def task(steps):
        clean = controller.run(rng, steps)
        noisy = controllers.flipped(clean, dict.fromkeys(clean.atoms, LEVELS["noise-1"]), rng)
        return f"{steps:,} steps", "50 atoms,", noisy, controller.truth, fresh

    print_accuracy(map(task, [100_000, 1_000_000]), args.verbose)


def random(args):
    """Learn from twelve independent columns, half of them slow. Any rule is a false one."""
    rng, runs = np.random.default_rng([args.seed, 2]), []
    for _ in range(20):
        sources = [controllers.Source(bias) for bias in (0.5, 0.5, *rng.uniform(0.05, 0.95, 4))]
        sources += [controllers.Source(rng.uniform(0.1, 0.9), rng.uniform(5, 50)) for _ in range(6)]
        signals = {f"s{n}": source.draw(rng, (1, STEPS)) for n, source in enumerate(sources)}
        runs.append(learned(controllers.as_sample(signals)))
        for rule in rules_of(runs[-1]):
            print(f"random run {len(runs)}: {rule.formula}", flush=True)
    empty = sum(not run["spec"] for run in runs)
    harness.print_table(["runs with no rule", *COST], [[f"{empty} of {len(runs)}", *cost(runs)]])


def is_implied(wanted, rules):
    """Prove that the rules imply a formula. A few of them often do, which is quicker to prove."""
    atoms = set(wanted.atoms)
    within = tuple(rule for rule in rules if atoms.issuperset(rule.formula.atoms))
    touching = tuple(rule for rule in rules if atoms.intersection(rule.formula.atoms))
    for some in filter(None, dict.fromkeys([within, touching, tuple(rules)])):
        try:
            relation = equivalent(Spec(some).formula, wanted, timeout=10).relation
        except LimitError:
            continue
        if relation in ("equivalent", "stronger"):
            return True
    return False


def usm_t(args):
    """Count the true rules of each task for assertion miners that the answer provably implies."""
    rows = []
    for path in sorted((args.data / "usm-t").glob("*.ltl")):
        run, truth = learned(path.with_suffix(".csv.gz")), read_spec(path).rules
        implied = sum(is_implied(rule.formula, rules_of(run)) for rule in truth)
        rows.append([path.stem, f"{implied} of {len(truth)}", len(rules_of(run)), *cost([run])])
        if args.verbose:
            print(*(rule.formula for rule in rules_of(run)), sep="\n")
    harness.print_table(["task", "true rules implied", "rules given", *COST], rows)


def room_log(rng, steps, wrong=WRONG_AC):
    """Simulate a room as CSV. Where the rule leaves it free, the AC also runs now and then."""
    occupied = controllers.switch(rng, (1, steps), 0.5, 30)[0]
    by_hand = controllers.switch(rng, (1, steps), 0.15, 6)[0]
    temperature, humidity, must_cool = 24.0, 50.0, False
    lines = ["Temperature,Humidity,Occ,AC"]
    for step in range(steps):
        is_cooling, reading = must_cool or by_hand[step], round(temperature, 1)
        shown = is_cooling != (rng.random() < wrong)
        lines.append(f"{reading},{humidity:.0f},{int(occupied[step])},{int(shown)}")
        must_cool = reading > HOT and occupied[step]
        outside = 25 + 4 * np.sin(step / 80)
        temperature += 0.05 * (outside - temperature) + 0.1 * occupied[step] - 0.2 * is_cooling
        temperature += rng.normal(0, 0.25)
        humidity += 0.02 * (50 - humidity) + rng.normal(0, 1)
    return "\n".join(lines) + "\n"


def cooling_condition(rules):
    """Find the paper's rule with any threshold, and give what stands in the place of `hot`."""
    for rule in rules:
        numbers = re.findall(r"\d+(?:\.\d+)?", str(rule.formula))
        for number, comparator, then in product(numbers, [">", ">="], ["X", "WX"]):
            hot = f"Temperature {comparator} {number}"
            if equivalent(rule.formula, f"G(({hot} & Occ) -> {then} AC)"):
                return hot
    return None


def hvac(args):
    """Learn the paper's rule from one log of raw temperatures, with wrong AC readings."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "room.csv")
        path.write_text(room_log(np.random.default_rng([args.seed, 3]), 10_000))
        run = learned(path)
    rules = rules_of(run)
    print(*(rule.formula for rule in rules), sep="\n")
    row = [f"Temperature > {HOT}", cooling_condition(rules) or "no such rule", len(rules)]
    harness.print_table(["true trigger", "found", "rules given", *COST], [[*row, *cost([run])]])


def main():
    parts = {
        part.__name__.replace("_", "-"): part
        for part in (shared, other, scale, random, usm_t, hvac)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with long-runs/ and usm-t/")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seed", type=int, default=2000, help="of all that is generated")
    parser.add_argument("--verbose", action="store_true", help="print true and given rules")
    args = parser.parse_args()
    for name in args.only:
        parts[name](args)


if __name__ == "__main__":
    main()
