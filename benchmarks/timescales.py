"""The ten properties of Timescales (Dogan Ulus, RV 2019), and traces for them.

The properties are that benchmark's. The traces are made here, as its own break a property only at
their end. A trace is a series of *episodes*, each of which meets the property once, or breaks it.
An episode is a list of stretches: the atoms that are true, and for how many steps.
"""

import random
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

STEPS_PER_FAULT = 20_000


@dataclass(frozen=True)
class Property:
    """What must hold at every step, in two forms. The bounds are {a} and {b}."""

    past: str
    future: str
    episode: Callable

    @property
    def atoms(self):
        return sorted(set(re.findall(r"\b[pqrs]\b", self.past)))

    def demand(self, form, bound):
        return getattr(self, form).format(a=lower(bound), b=bound)

    def trace(self, bound, steps, has_faults=True):
        """Make the lines of a CSV, with no header. They end with a whole episode."""
        rng, lines, next_fault = random.Random(0), [], 0
        atoms = self.atoms
        while len(lines) < steps:
            is_faulty = has_faults and len(lines) >= next_fault
            next_fault += is_faulty * STEPS_PER_FAULT
            for true, count in self.episode(rng, bound, is_faulty):
                lines += [",".join("01"[atom in true] for atom in atoms) + "\n"] * count
        return lines


def lower(bound):
    return bound * 3 // 10


def steady(rng, steps, is_faulty, wanted, unwanted):
    """Keep p as it is wanted for some steps, or for all but one."""
    before = rng.randrange(steps)
    return [(wanted, before), (unwanted if is_faulty else wanted, 1), (wanted, steps - before - 1)]


def after_q(wanted, unwanted, rng, bound, is_faulty):
    scope = steady(rng, bound, is_faulty, wanted, unwanted)
    return [("q" + wanted, 1), *scope, (unwanted, rng.randint(1, bound))]


def before_r(wanted, unwanted, rng, bound, is_faulty):
    scope = steady(rng, bound, is_faulty, wanted, unwanted)
    return [(unwanted, rng.randint(1, bound)), *scope, ("r" + wanted, 1)]


def between(wanted, unwanted, rng, bound, is_faulty):
    scope = steady(rng, rng.randint(lower(bound), bound) - 1, is_faulty, wanted, unwanted)
    return [("q" + wanted, 1), *scope, ("r" + wanted, 1), (unwanted, rng.randint(1, bound))]


def recurrence(rng, bound, is_faulty):
    return [("p", 1), ("", bound + 1 if is_faulty else rng.randint(0, bound)), ("p", 1)]


def response(rng, bound, is_faulty):
    delay = bound + 1 if is_faulty else rng.randint(lower(bound), bound)
    return [("p", 1), ("", delay - 1), ("s", 1), ("", rng.randint(0, bound))]


def repeated_between(inner, rng, bound, is_faulty):
    stretches = [("q", 1), *inner(rng, bound, is_faulty)]
    for _ in range(rng.randint(0, 4)):
        stretches += inner(rng, bound, False)
    return [*stretches, ("r", 1)]


CLOSES, OPENS = "(r & !q & (O q))", "(q & !r & (F r))"
ANSWERED = "(s -> (O[{a},{b}] p)) & !((!s) S[{b},inf] p)"


def scopes(name, p, wanted, unwanted):
    """Give the three properties that keep p false, or those that keep it true."""
    return {
        f"{name} after q": Property(
            f"(O[0,{{b}}] q) -> ({p} S q)",
            f"q -> (G[0,{{b}}] {p})",
            partial(after_q, wanted, unwanted),
        ),
        f"{name} before r": Property(
            f"r -> (H[0,{{b}}] {p})",
            f"(F[0,{{b}}] r) -> ({p} U r)",
            partial(before_r, wanted, unwanted),
        ),
        f"{name} between q and r": Property(
            f"{CLOSES} -> ({p} S[{{a}},{{b}}] q)",
            f"{OPENS} -> ({p} U[{{a}},{{b}}] r)",
            partial(between, wanted, unwanted),
        ),
    }


PROPERTIES = {
    **scopes("absence", "(!p)", wanted="", unwanted="p"),
    **scopes("always", "p", wanted="p", unwanted=""),
    "recurrence": Property("O[0,{b}] p", "F[0,{b}] p", recurrence),
    "recurrence between q and r": Property(
        CLOSES + " -> ((O[0,{b}] (p | q)) S q)",
        OPENS + " -> ((F[0,{b}] (p | r)) U r)",
        partial(repeated_between, recurrence),
    ),
    "response": Property(ANSWERED, "p -> (F[{a},{b}] s)", response),
    "response between q and r": Property(
        f"{CLOSES} -> (({ANSWERED}) S q)",
        OPENS + " -> ((p -> ((!r) U[{a},{b}] (s & !r))) U r)",
        partial(repeated_between, response),
    ),
}

REELAY = {"O": "once", "H": "historically", "S": "since", "&": "and", "|": "or", "!": "not "}
REELAY |= {",": ":", "inf": ""} | {atom: f"{{{atom}}}" for atom in "pqrs"}


def in_reelay(demand):
    """Spell a past formula as Reelay does."""
    return re.sub(r"\w+|.", lambda token: REELAY.get(token[0], token[0]), demand)
