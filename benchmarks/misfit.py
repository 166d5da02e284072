"""`likely` beside `search` where its model of the traces is wrong: accuracy on fresh traces."""

import logging
from statistics import fmean

import numpy as np

from benchmarks import harness
from ltlkit import Sample, Uncertainty, check, equivalent, learn
from ltlkit.traces.noise import flipped

ATOMS = ("a", "b", "c", "d")


def coins(rng, length):
    return rng.random((length, 4)) < [0.3, 0.5, 0.5, 0.5]


def correlated(rng, length):
    """c copies a, and d mostly follows b."""
    steps = coins(rng, length)
    steps[:, 2] = steps[:, 0]
    steps[:, 3] = steps[:, 1] ^ (rng.random(length) < 0.1)
    return steps


def events(rng, length):
    """One event a step; every trace starts with d."""
    return np.eye(4, dtype=bool)[[3, *rng.integers(4, size=length - 1)]]


def stuck(rng, length):
    """d has nothing to do with the label, and is true just once."""
    steps = coins(rng, length)
    steps[:, 3] = np.arange(length) == rng.integers(length)
    return steps


WINDOW, NOTHING = {"flips": 1, "uncertain": "b:1-4"}, {"flips": 0}
# Each case: how traces arise, the positives among 200, the true noise, and the noise as stated.
CASES = {
    "correlated atoms": (correlated, 100, WINDOW, WINDOW),
    "one event a step": (events, 100, WINDOW, WINDOW),
    "an irrelevant atom": (stuck, 100, WINDOW, WINDOW),
    "unbalanced classes": (coins, 20, WINDOW, WINDOW),
    "overstated noise": (coins, 100, WINDOW, {"flips": 2}),
    "no noise, some stated": (events, 100, NOTHING, {"flips": 1}),
    "no noise": (events, 100, NOTHING, NOTHING),
}
TRUTHS = ("G(a -> F b)", "G(a -> X b)", "!a U b", "F(a & X b)")


def draw(source, truth, positives, negatives, rng):
    traces = [source(rng, rng.integers(5, 11)) for _ in range(15 * (positives + negatives))]
    traces = [[np.array(ATOMS)[step].tolist() for step in trace] for trace in traces]
    verdicts = check(truth, Sample.of(unlabelled=traces, atoms=ATOMS)).whole.traces
    classes = {"satisfied": [], "violated": []}
    for trace, judged in zip(traces, verdicts, strict=True):
        classes[judged.verdict].append(trace)
    return Sample.of(classes["satisfied"][:positives], classes["violated"][:negatives], atoms=ATOMS)


def compare(case, truth, seed):
    """For each learner: its accuracy, and whether it is equivalent to the truth."""
    source, positives, noise, stated = CASES[case]
    rng = np.random.default_rng(seed)
    sample = flipped(
        draw(source, truth, positives, 200 - positives, rng), Uncertainty.of(**noise), rng
    )
    fresh, outcomes = draw(source, truth, 200, 200, rng), {}
    for learner in "likely", "search":
        formula = learn(sample, learner=learner, **stated).formula
        accuracy = 1 - len(check(formula, fresh).unexpected) / len(fresh)
        outcomes[learner] = accuracy, bool(equivalent(formula, truth))
    return outcomes


def main():
    logging.disable()
    rows = []
    for case in CASES:
        runs = [compare(case, truth, seed) for truth in TRUTHS for seed in range(2)]
        means = (
            f"{fmean(run[learner][0] for run in runs):.3f}" for learner in ("likely", "search")
        )
        worse = sum(run["likely"][0] < run["search"][0] for run in runs)
        rows.append([case, *means, f"{worse} of {len(runs)}"])
    harness.print_table(["case", "likely", "search", "runs in which likely is worse"], rows)


if __name__ == "__main__":
    main()
