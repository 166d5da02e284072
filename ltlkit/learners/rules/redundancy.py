"""Drops the rules that say nothing, or nothing beyond the others. Each drop is proved.

One proof from hundreds of rules would be slow, and a few usually suffice. So a proof starts
with no premise. Each counterexample adds one rule that it breaks, until there is no counterexample,
or one that breaks no other rule. To show that G(a -> F c) follows from G(a -> F b) and G(b -> F c):

    premises                      counterexample   breaks
    none                          a                G(a -> F b)
    G(a -> F b)                   a;b              G(b -> F c)
    G(a -> F b), G(b -> F c)      none
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import reduce
from operator import or_

from ltlkit.automata.automaton import memory_limit
from ltlkit.automata.background import Background
from ltlkit.automata.decide import Finder, Limits
from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import Formula, atom, conjunction
from ltlkit.logic.vocabulary import with_bound
from ltlkit.runtime.errors import InputError, LimitError
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.bits import Bits
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.traces.sample import Sample, Trace

_LIMITS = Limits(nodes=200_000, steps=500, unrolled=200, rounds=20, rounds_with_diff=10)
"""Thousands of proofs may be needed. A rule stays if its proof would take more than this."""


def is_a_tautology(rule: Formula, sample: Sample) -> bool:
    """Tell whether all traces of the sample's kind satisfy a rule, as for G(a -> F a)."""
    if not any(part.bound and part.bound.timed for part in rule.subformulas()):
        return _follows(rule, [], sample)

    # The prover takes no times, but a window from now lies between this step and all steps.
    def with_windows(bound: Bound) -> Formula:
        def visit(part: Formula, args: list[Formula]) -> Formula:
            is_from_now = part.bound and part.bound.timed and not part.bound.low
            return (
                with_bound(part.with_args(*args), bound) if is_from_now else part.with_args(*args)
            )

        return rule.fold(visit)[rule]

    is_one_window = sum(bool(p.bound and p.bound.timed) for p in rule.subformulas()) == 1
    extremes = with_windows(Bound(0, 0)), with_windows(Bound())
    return is_one_window and all(_follows(extreme, [], sample) for extreme in extremes)


def without_implied(rules: Sequence[Formula], near_misses: Sample) -> list[Formula]:
    """Drop each rule that the others imply, and keep an earlier one in preference to a later one.

    A first pass drops those that follow from earlier ones, so that few are left for the second.
    """
    finder = ViolationFinder(near_misses)
    rejects = {rule: Bits.pack(finder.violated(rule)) for rule in rules}

    def is_implied(rule: Formula, others: list[Formula]) -> bool:
        # A near miss that only this rule rejects spares the proof.
        alone = rejects[rule] & ~reduce(or_, map(rejects.__getitem__, others), 0)
        return not alone and _follows(rule, others, near_misses)

    kept: list[Formula] = []
    for rule in rules:
        if not is_implied(rule, kept):
            kept.append(rule)
    for rule in kept[::-1]:
        if is_implied(rule, others := [other for other in kept if other is not rule]):
            kept = others
    return kept


def _follows(rule: Formula, others: list[Formula], sample: Sample) -> bool:
    """Tell whether a quick proof shows that the other rules imply this one."""
    defined = {definition.name for definition in sample.definitions}
    background, goal = Background(events=sample.events), ~rule
    everything = conjunction([rule, *others])
    names, premises = everything.atoms, set[Formula]()
    with suppress(LimitError, InputError), memory_limit():
        while True:
            known = set(goal.atoms)
            events = conjunction(atom(name) for name in goal.atoms if name not in defined)
            question = goal & background.assumption(events)
            if (witness := Finder(question, limits=_LIMITS).witness(question)) is None:
                return True
            trace = Trace("witness", None, tuple(map(frozenset, witness)))
            bits = Bits(Sample.from_traces([trace], names))
            values = interpret(everything, bits)
            broken = [other for other in others if not bits.at_first_steps(values[other])[0]]
            if not broken or (premise := min(broken, key=_atoms_beyond(known))) in premises:
                return False
            premises.add(premise)
            goal &= premise
    return False


def _atoms_beyond(known: set[str]) -> Callable[[Formula], int]:
    return lambda rule: len(set(rule.atoms) - known)
