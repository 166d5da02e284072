"""`robust` beside the paper's literal encoding on the HVAC sample, and how each encoding grows."""

import argparse
import sys
from pathlib import Path

from benchmarks import harness, literal
from ltlkit import Encoding, Problem, Uncertainty, read_traces

TRACES = Path(__file__).parent.parent / "specs" / "hvac" / "traces"
LIMIT = 300
SIZE = 7


def speed():
    run = harness.measure([sys.executable, "-m", "benchmarks.robust", "--literal"], LIMIT)
    bound = "" if run.code == 0 else "over "
    rows = [["literal, z3", f"{bound}{run.seconds:.0f}", "1×", f"{run.megabytes:.0f}"]]
    for solver in "z3", "cvc5", "cadical":
        ours = harness.ltlkit("learn", TRACES, "--learner", "robust", "--solver", solver, limit=99)
        assert (ours["status"], ours["size"]) == ("minimal", SIZE), ours
        ratio = f"{bound}{run.seconds / ours['process']:.0f}×"
        rows.append(
            [f"robust, {solver}", f"{ours['process']:.2f}", ratio, round(ours["megabytes"])]
        )
    harness.print_table(["encoding", "seconds, whole process", "speed", "peak MB"], rows)


def growth(sample, flips=3):
    rows = []
    for last in 0, 1, 3, 7:
        uncertainty = Uncertainty.of(flips, f"*:0-{last}")
        cells = [(name, step) for name in sample.atoms for step in range(last + 1)]
        encoding = Encoding(Problem(sample, uncertainty=uncertainty))
        for _ in range(SIZE):
            encoding.grow()
        encoding.add_traces((index, 1) for index in range(len(sample)))
        copies = sum(1 for trace in sample for _ in literal.estimates(trace, cells, flips))
        uncertain = uncertainty.flippable(sample).sum()
        rows.append([uncertain, len(encoding.solver.formulas.symbols), copies])
    harness.print_table(["uncertain cells", "robust: symbols", "literal: traces encoded"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--literal", action="store_true", help="only run the literal encoding")
    sample = read_traces(TRACES)
    if parser.parse_args().literal:
        print(literal.learn(sample, [("AC", 3), ("AC", 4)], 1, require=sample.atoms))
    else:
        # In this order, because a child's peak memory starts from its parent's.
        speed()
        growth(sample)


if __name__ == "__main__":
    main()
