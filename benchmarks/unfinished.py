"""Good HDFS runs cut at a random step, checked as finished and as unfinished traces."""

import argparse
import logging
from pathlib import Path

import numpy as np

import ltlkit
from benchmarks import harness


def cut_anywhere(sample, seed):
    """Keep from one step of each trace to all of them."""
    lengths = np.random.default_rng(seed).integers(1, sample.lengths + 1)
    return sample.with_steps(sample.step_numbers() < lengths.repeat(sample.lengths))


def shares(spec, sample):
    finished, unfinished = (ltlkit.check(spec, sample, unfinished=u).whole for u in (False, True))
    counts = finished.violated, unfinished.violated, unfinished.pending
    return [f"{count / len(sample):.2%}" for count in counts]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    folder = parser.parse_args().data / "real" / "hdfs"
    logging.disable(logging.WARNING)
    good, abnormal = (
        ltlkit.read_traces(folder / name, format="lines")
        for name in ("hdfs_train", "hdfs_test_abnormal")
    )
    spec, held_out = ltlkit.learn(good[::2]).spec, good[1::2]
    samples = {"good, whole": held_out, "good, cut": cut_anywhere(held_out, 0)}
    harness.print_table(
        ["runs", "violated", "violated with `--unfinished`", "pending"],
        [[name, *shares(spec, one)] for name, one in (samples | {"abnormal": abnormal}).items()],
    )


if __name__ == "__main__":
    main()
