"""Mining specification patterns, as Texada and the Declare miners do."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from ltlkit import Candidate, Formula, Op, Problem, Rule, Spec, atom, pattern_catalogue
from ltlkit_patterns.redundancy import irredundant

Flags = NDArray[np.bool_]


class Patterns:
    """The catalogue's patterns that hold on positive or unlabelled traces, one rule a line."""

    supports = frozenset({"max_loss", "unlabelled"})
    option_names = ("atoms",)

    def learn(self, problem: Problem) -> Iterator[Candidate]:
        holding = []
        for rule in _instances(problem):
            missed = _missed(problem, rule.formula)
            if _is_allowed(problem, missed) and not _is_vacuous(problem, rule.formula):
                holding.append((rule, missed))
        # The loss is that of the whole spec, so the rules that cost least get the budget first.
        holding.sort(
            key=lambda pair: (problem.weights[pair[1]].sum(), problem.cost(pair[0].formula))
        )
        rules, lost = [], np.zeros(len(problem.sample), bool)
        for rule, missed in holding:
            if _is_allowed(problem, lost | missed):
                rules.append(rule)
                lost |= missed
        if rules:
            yield _candidate(rules, f"rules that hold: {len(rules)}; some may be implied")
            kept = irredundant(rules)
            yield _candidate(kept, f"rules that hold: {len(rules)}; not implied: {len(kept)}")


def _candidate(rules: list[Rule], reason: str) -> Candidate:
    return Candidate(Spec(tuple(rules)).formula, rules=tuple(rules), reason=reason)


def _instances(problem: Problem) -> Iterator[Rule]:
    """Each pattern of few enough atoms, with distinct atoms of the sample in their places."""
    for pattern in pattern_catalogue().rules:
        places = [atom(name) for name in "psqr" if name in pattern.formula.atoms]
        if len(places) <= problem.whole_option("atoms", 2):
            for names in permutations(problem.sample.atoms, len(places)):
                formula = pattern.formula.replace(dict(zip(places, map(atom, names), strict=True)))
                yield Rule(f"{pattern.name}({', '.join(names)})", formula)


def _missed(problem: Problem, formula: Formula) -> Flags:
    """The positive and unlabelled traces that violate it."""
    return problem.wanted & ~problem.fits(formula)


def _is_allowed(problem: Problem, missed: Flags) -> bool:
    """Some trace has to be left, or the rules could contradict each other."""
    lost, mined = (int(problem.weights[flags].sum()) for flags in (missed, problem.wanted))
    return lost <= problem.budget and lost < mined


def _is_vacuous(problem: Problem, formula: Formula) -> bool:
    """Whether some atom makes no difference: with a constant in its place, no more traces fail."""
    holds = problem.wanted & ~_missed(problem, formula)
    for name in formula.atoms:
        variants = _with_a_constant(formula, atom(name))
        if not any((holds & _missed(problem, variant)).any() for variant in variants):
            return True
    return False


def _with_a_constant(pattern: Formula, place: Formula) -> Iterator[Formula]:
    """One occurrence at a time: `F r -> (!p U r)` is valid with either constant for both r."""
    if pattern is place:
        yield from (Op.TRUE(), Op.FALSE())
    for at, operand in enumerate(pattern.args):
        for variant in _with_a_constant(operand, place):
            yield pattern.op(*pattern.args[:at], variant, *pattern.args[at + 1 :])
