"""How often the interval of `learn --validate` holds the accuracy on fresh traces, and its cost.

Fresh traces come from the same source as the sample, with the same noise. Nothing in the interval's
method was chosen on the held-out kinds, which `--kinds development` leaves out.
"""

import argparse
import logging
import time
from dataclasses import replace
from statistics import median

import numpy as np

from benchmarks.harness import print_table
from ltlkit import Sample, check, generate, learn
from ltlkit.checking.activations import ActivationFinder
from ltlkit.session.learn import with_validation

TRUTHS = ("G(a -> F b)", "a U (b & X c)", "F(a & X(b & X c))", "G(a -> X b) & F c", "F a -> G b")
HARD = "G(a -> X(b U c)) & G(d -> F(a & X e)) & F(b & X(d & X e))"
FRESH = 2000


def drawn(truth=None, **noise):
    """Make a source of traces, which takes the number of the run, a count and a seed."""

    def source(run, count, seed):
        spec = truth or TRUTHS[run % len(TRUTHS)]
        return generate(spec, count=count, seed=seed, atoms="a,b,c", **noise)

    return source


def random_labels(run, count, seed):
    sample = drawn()(run, count, seed)
    labels = np.random.default_rng(seed).permutation(sample.labels)
    return replace(sample, labels=tuple(labels.tolist()))


def repeated(run, count, seed):
    """Draw from 300 variants, of which a few are frequent, as in an event log."""
    odds = 1 / np.arange(1, 301)
    rng = np.random.default_rng(seed)
    variants = drawn(mislabel=0.03)(run, 300, run).take(np.random.default_rng(run).permutation(300))
    sample = variants.take(rng.choice(300, count, p=odds / odds.sum()))
    return replace(sample, ids=tuple(map(str, range(count))))


def positive_log(run, count, seed):
    spec = "G(a -> F b) & (!c W a) & G(d -> X e)"
    sample = generate(spec, count=2 * count, seed=seed, events=True)
    return sample.take(np.array(sample.labels))


def long_run(run, count, seed):
    """Record 20 steps for each of `count`, in which b follows a, but for 1% of wrong cells."""
    rng = np.random.default_rng(seed)
    cells = rng.random((3, 20 * count)) < 0.3
    cells[1] = np.roll(cells[0], 1 + run % 2)
    cells ^= rng.random(cells.shape) < 0.01
    lengths = np.array([cells.shape[1]])
    return Sample(("a", "b", "c"), ("run",), (None,), lengths, cells.astype(np.int8))


# Each kind has its source, the number of traces, and the options of `learn`.
DEVELOPMENT = {
    "clean": (drawn(), 100, {}),
    "12 traces": (drawn(), 12, {}),
    "10% wrong labels": (drawn(mislabel=0.1), 100, {"noisy": True}),
    "random labels": (random_labels, 20, {}),
    "long run": (long_run, 150, {}),
    "time-out": (drawn(HARD, near_miss=True), 60, {"timeout": 1.5, "learner": "search"}),
}
HELD_OUT = {
    "repeated traces": (repeated, 150, {}),
    "flipped values": (drawn(flips=1), 60, {"noisy": True}),
    "no negatives": (positive_log, 30, {}),
    "too small a size": (drawn(), 60, {"max_size": 3, "max_loss": 0.45}),
}


def accuracy(result, fresh):
    """Measure what `held_out` estimates: balanced accuracy, or the share accepted."""
    if result.held_out.unit == "steps":
        finder = ActivationFinder(replace(fresh, unfinished=True))
        return 1 - np.any([finder.of(rule.formula).failed for rule in result.rules], 0).mean()
    is_right = ~np.isin(fresh.ids, check(result.spec, fresh).unexpected)
    labels = np.array(fresh.labels)
    return np.mean([is_right[labels == label].mean() for label in set(fresh.labels)])


def one_run(run, source, count, options):
    """Give whether the interval holds, its width, the accuracy and the cost; or None without it."""
    sample = source(run, count, run)
    started = time.monotonic()
    result = learn(sample, **options)
    seconds = time.monotonic() - started
    result = with_validation(result, sample, None, options)
    cost = (time.monotonic() - started) / seconds
    if result.held_out is None:
        return None
    low, high = result.held_out.interval
    truth = accuracy(result, source(run, FRESH, 1000 + run))
    return low <= truth <= high, high - low, truth, cost


def summary(name, runs):
    measured = [run for run in runs if run]
    if not measured:
        return name, len(runs), "no interval", "", "", ""
    holds, widths, truths, costs = zip(*measured, strict=True)
    cost = f"{median(costs):.1f} ({max(costs):.1f})"
    covered = f"{sum(holds)} of {len(measured)}"
    return name, len(runs), covered, f"{median(widths):.2f}", f"{median(truths):.2f}", cost


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=6, help="for each kind")
    parser.add_argument("--kinds", choices=("development", "held-out", "all"), default="all")
    arguments = parser.parse_args()
    kinds = {"development": DEVELOPMENT, "held-out": HELD_OUT, "all": DEVELOPMENT | HELD_OUT}
    logging.getLogger("ltlkit").setLevel(logging.ERROR)
    runs = {}
    for name, (source, count, options) in kinds[arguments.kinds].items():
        limited = {"timeout": 1} | options
        runs[name] = [one_run(run, source, count, limited) for run in range(arguments.runs)]
    runs["all"] = [run for some in runs.values() for run in some]
    header = "kind", "runs", "interval holds", "median width", "median accuracy", "cost (most)"
    print_table(header, [summary(name, some) for name, some in runs.items()])


if __name__ == "__main__":
    main()
