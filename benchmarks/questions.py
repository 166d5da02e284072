"""How many requirements come back equivalent after questions, and after as many random traces.

    python -m benchmarks.questions requirements.ltl --part test

Each requirement gets 100 random traces, and then answers at most 30 questions. The settings were
tuned on `--part dev`, which is every third one. A run that is cut short goes on from `--results`.
"""

import argparse
import statistics
import time
from itertools import pairwise
from pathlib import Path

import ltlkit
from benchmarks.harness import Rows, print_table
from ltlkit import Sample
from ltlkit.logic.spec import read_spec
from ltlkit.semantics.bits import Bits

TRACES, QUESTIONS = 100, 30


def judged(result, truth):
    try:
        right = bool(result and ltlkit.equivalent(result.formula, truth, timeout=20))
    except ltlkit.LimitError:
        right = False
    return {"equivalent": right, "formula": str(result.formula)}


def with_questions(truth, seed, limit):
    """Let the truth answer, until the questions or the seconds are used up."""
    sample = ltlkit.generate(truth, count=TRACES, seed=seed)
    times = [time.perf_counter()]

    def answer(trace):
        times.append(time.perf_counter())
        if times[-1] - times[0] > limit:
            raise EOFError
        return bool(Bits(Sample.from_traces([trace], sample.atoms)).verdicts(truth)[0])

    result = ltlkit.learn(sample, ask=answer, questions=QUESTIONS)
    seconds = round(time.perf_counter() - times[0], 1)
    waits = [round(later - earlier, 3) for earlier, later in pairwise(times)]
    cut = times[-1] - times[0] > limit
    return judged(result, truth) | {"seconds": seconds, "waits": waits, "cut": cut}


def with_random_traces(truth, seed, limit):
    sample = ltlkit.generate(truth, count=TRACES, seed=seed)
    more = ltlkit.generate(truth, count=QUESTIONS, seed=seed + 1)
    result = ltlkit.learn(Sample.from_traces([*sample, *more], sample.atoms), timeout=limit)
    return judged(result, truth) | {"seconds": round(result.seconds, 1)}


METHODS = {"questions": with_questions, "random": with_random_traces}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("requirements", type=Path, help="a spec file with one named rule each")
    parser.add_argument("--part", choices=["dev", "test"], default="test")
    parser.add_argument("--limit", type=float, default=60, help="seconds a task")
    parser.add_argument("--results", default="questions", help="a name for results/NAME.jsonl")
    parser.add_argument("--only", choices=METHODS)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    rules = read_spec(given.requirements).rules
    rules = [rule for at, rule in enumerate(rules) if (at % 3 == 0) == (given.part == "dev")]
    saved, table = Rows(given.results), []
    for name in [given.only] if given.only else METHODS:
        rows = [
            saved.get(
                name,
                f"{rule.name}/{given.seed}/{given.limit:g}",
                METHODS[name],
                *(rule.formula, given.seed, given.limit),
            )
            for rule in rules
        ]
        right = sum(row["equivalent"] for row in rows)
        waits = [wait for row in rows for wait in row.get("waits", ())]
        wait = f"{statistics.median(waits):.2f} s" if waits else "-"
        cut = sum(row.get("cut", row["seconds"] >= given.limit) for row in rows)
        table.append([name, f"{right} of {len(rows)} ({right / len(rows):.0%})", wait, cut])
    print_table([f"{QUESTIONS} more labels", "equivalent", "median wait", "out of time"], table)


if __name__ == "__main__":
    main()
