"""Can `learn`, with no flag, find planted rules about attributes among ten irrelevant ones?

    python -m benchmarks.attributes [--held-out] [--only WORD]

Each log has 2,000 cases of a process in which one rule is enforced, and in which what the rule
demands is otherwise left to chance. A rule is *recovered* if the learned rules about attributes
give its verdict on 98% of 1,000 fresh cases with the rule enforced, and reject 90% of those that
break it among 1,000 without. A learned rule is *false* if it reads an irrelevant attribute, or
rejects over 1% of the fresh cases with the rule enforced.
"""

import argparse
import csv
import random
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import ltlkit
from benchmarks import harness
from ltlkit.semantics.kleene import ViolationFinder

CASES, FRESH_CASES = 2000, 1000
REGIONS = ["eu", "us", "uk", "asia", "africa", "latam"]
RELEVANT = {"amount", "region", "score", "user"}


def straight(rng):
    return ["submit", "check", "approve", "pay", "close"]


def branching(rng):
    middle = rng.sample(["check", "pack", "invoice"], 3) + rng.choice([["mail"], ["call"], []])
    return ["submit", *middle, *rng.choice([["approve", "pay"]] * 4 + [["reject"]]), "close"]


def looping(rng):
    events = ["open", "submit", "check"]
    while rng.random() < 0.35:
        events += ["reject", rng.choice(["amend", "call"]), "submit", "check"]
    return [*events, "approve", *["remind"] * rng.randrange(3), "pay", "close"]


def wide(rng):
    tasks = [f"task_{n}" for n in range(20) if rng.random() < 0.4]
    rng.shuffle(tasks)
    return ["submit", *tasks[:4], "check", "approve", *tasks[4:], "pay", "close"]


@dataclass(frozen=True)
class Conditional:
    """Where `trigger` meets the condition, `audit` is demanded, or forbidden."""

    trigger: str
    condition: str
    meets: object
    demand: str = "later"
    of_the_case: bool = False
    people: int = 25

    @property
    def formula(self):
        cause = f"{self.trigger} & ({self.condition})"
        if self.demand == "earlier":
            return f"G({cause} -> O audit)"
        goal = {"later": "F audit", "next": "X audit", "never": "G !audit"}[self.demand]
        return f"G({cause} -> {goal})"

    def enforce(self, rows, new_row, rng):
        def places():
            return [at for at, row in enumerate(rows) if self._is_cause(row)]

        if not places():
            return
        if self.demand != "next":
            rows[:] = [row for row in rows if row["activity"] != "audit"]
        if self.demand == "later":
            rows.insert(rng.randrange(places()[-1] + 1, len(rows)), new_row("audit"))
        elif self.demand == "earlier":
            rows.insert(rng.randint(1, places()[0]), new_row("audit"))
        elif self.demand == "next":
            for at in reversed(places()):
                rows.insert(at + 1, new_row("audit"))

    def _is_cause(self, row):
        return row["activity"] == self.trigger and self.meets(row)


@dataclass(frozen=True)
class People:
    """`later` is done by another person than the latest `earlier`, or by the same."""

    later: str
    comparator: str
    earlier: str
    people: int
    of_the_case: bool = False

    @property
    def formula(self):
        return f"G({self.later} -> user {self.comparator} latest(user, {self.earlier}))"

    def enforce(self, rows, new_row, rng):
        for row in rows:
            if row["activity"] == self.earlier:
                person = row["user"]
            elif row["activity"] == self.later and self.comparator == "==":
                row["user"] = person
            elif row["activity"] == self.later:
                while row["user"] == person:
                    row["user"] = new_row(self.later)["user"]


def above(trigger, limit, **how):
    return Conditional(trigger, f"amount > {limit}", lambda row: row["amount"] > limit, **how)


def among(trigger, *regions, **how):
    condition = " | ".join(f'region == "{region}"' for region in regions)
    return Conditional(trigger, condition, lambda row: row["region"] in regions, **how)


def low_score(trigger, limit, **how):
    return Conditional(trigger, f"score < {limit}", lambda row: row["score"] < limit, **how)


TASKS = {
    "threshold, straight": (straight, above("submit", 1000)),
    "threshold of the case, branching": (branching, above("submit", 2500, of_the_case=True)),
    "threshold before, branching": (branching, above("pay", 750, demand="earlier")),
    "threshold forbids, straight": (straight, above("submit", 1500, demand="never")),
    "category, branching": (branching, among("submit", "eu")),
    "category of the case, straight": (straight, among("submit", "uk", of_the_case=True)),
    "two categories, straight": (straight, among("check", "eu", "uk")),
    "four eyes of 20, straight": (straight, People("approve", "!=", "submit", 20)),
    "four eyes of 60, branching": (branching, People("pay", "!=", "approve", 60)),
    "no rule, branching": (branching, None),
}
HELD_OUT = {
    "threshold, looping": (looping, above("submit", 2000)),
    "threshold of the case, wide": (wide, above("submit", 1200, of_the_case=True)),
    "low score, wide": (wide, low_score("check", 0.25)),
    "low score next, looping": (looping, low_score("check", 0.3, demand="next")),
    "category before, looping": (looping, among("pay", "us", demand="earlier", of_the_case=True)),
    "category forbids, wide": (wide, among("submit", "asia", demand="never")),
    "four eyes of 40, looping": (looping, People("approve", "!=", "submit", 40)),
    "four eyes of 150, wide": (wide, People("approve", "!=", "check", 150)),
    "same person of 200, looping": (looping, People("close", "==", "open", 200)),
    "no rule, wide": (wide, None),
}
"""Processes, comparisons and demands that were not looked at while the proposer was written."""


def case(number, process, rule, rng, *, is_enforced):
    """Make the rows of one case. Some people work far more than others."""
    people = rule.people if rule else 25

    def relevant():
        amount, score = round(rng.lognormvariate(6.3, 1), 2), round(rng.random(), 3)
        return {"amount": amount, "region": rng.choice(REGIONS), "score": score}

    shared = {
        "channel": rng.choice(["web", "shop", "phone"]),
        "age": rng.randint(18, 90),
        "is_new": rng.choice(["true", "false"]),
        "order_id": 100_000 + number,
        "customer": f"c{rng.randrange(10**6)}",
    } | (relevant() if rule and rule.of_the_case else {})

    def new_row(activity):
        own = {
            "user": f"u{int(people * rng.random() ** 1.5)}",
            "cost": round(rng.expovariate(1 / 40), 2),
            "items": rng.randint(1, 9),
            "site": f"s{rng.randrange(12)}",
            "device": f"d{rng.randrange(80)}",
            "comment": " ".join(rng.choices(["see", "the", "note", "late", "ok", "sent"], k=6)),
        }
        return {"case": number, "activity": activity} | relevant() | own | shared

    rows = list(map(new_row, process(rng)))
    if rng.random() < 0.3:
        rows.insert(rng.randrange(1, len(rows)), new_row("audit"))
    if rule and is_enforced:
        rule.enforce(rows, new_row, rng)
    return rows


def write_log(path, cases, process, rule, rng, *, is_enforced=True):
    rows = [r for n in range(cases) for r in case(n, process, rule, rng, is_enforced=is_enforced)]
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def run(name, process, rule, folder):
    """Give a row of the table, and whether the rule was recovered."""
    rng, spec = random.Random(name), folder / "learned.ltl"
    log = write_log(folder / "log.csv", CASES, process, rule, rng)
    result = harness.ltlkit("learn", log, "-o", spec, limit=60)
    learned = [one.formula for one in ltlkit.read_spec(spec).rules if one.formula.comparisons]
    spec.unlink()
    good, faulty = (
        ViolationFinder(
            ltlkit.read_traces(
                write_log(folder / f"{kept}.csv", FRESH_CASES, process, rule, rng, is_enforced=kept)
            )
        )
        for kept in (True, False)
    )
    false = sum(
        good.violated(one).mean() > 0.01
        or any(test.columns[0] not in RELEVANT for test in one.comparisons)
        for one in learned
    )
    recovered, together = "-", ltlkit.parse(" & ".join(f"({one})" for one in learned) or "true")
    if rule:
        caught = faulty.violated(together)[faulty.violated(ltlkit.parse(rule.formula))].mean()
        recovered = "yes" if caught >= 0.9 and good.violated(together).mean() <= 0.02 else "no"
    shown = "; ".join(f"`{one}`" for one in learned).replace("|", "\\|")
    row = name, recovered, false, f"{result['process']:.1f}", round(result["megabytes"]), shown
    print(*row, file=sys.stderr)
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--held-out", action="store_true", help="only the held-out tasks")
    parser.add_argument("--only", default="", help="only the tasks with this in their name")
    flags = parser.parse_args()
    tasks = HELD_OUT if flags.held_out else TASKS | HELD_OUT
    with tempfile.TemporaryDirectory() as folder:
        rows = [run(name, *tasks[name], Path(folder)) for name in tasks if flags.only in name]
    harness.print_table(["task", "recovered", "false rules", "seconds", "MB", "learned"], rows)
    verdicts = [row[1] for row in rows if row[1] != "-"]
    false = sum(row[2] for row in rows)
    print(f"{verdicts.count('yes')} of {len(verdicts)} recovered, with {false} false rules")


if __name__ == "__main__":
    main()
