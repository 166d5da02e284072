"""A shortest trace that keeps many rules and breaks one of some others, without their product.

The automaton of a hundred rules is too large to build, but a trace runs into few of them. So the
search starts with the rule to break alone. If the trace that it finds violates a rule to keep, that
rule joins the search. For `F a`, `G(a -> F b)` and `G(c -> F d)`, against `G !e`:

    rules in the search    shortest trace    violates
    none                   e                 F a
    F a                    a,e               G(a -> F b)
    F a, G(a -> F b)       a,b,e             nothing

Fewer rules allow more traces. So if they allow none, neither do all; and if their shortest trace
keeps all, it is a shortest one for all.
"""

from collections.abc import Callable

from ltlkit.automata.decide import Finder, Witness
from ltlkit.logic.formula import Formula, conjunction
from ltlkit.semantics.bits import Bits
from ltlkit.traces.sample import Sample, Trace


def witness_rule_by_rule(
    kept: list[Formula],
    broken: list[Formula],
    with_background: Callable[[Formula], Formula],
    *,
    infinite: bool,
) -> Witness | None:
    """Find a shortest trace that satisfies all of `kept` and violates one of `broken`.

    `with_background` adds to a goal whatever all traces are taken to satisfy. It must make a
    witness show every comparison of the rules, and hold if all atoms outside the goal are false.
    """
    best = None
    for rule in broken:
        if rule in kept:
            continue
        found = _witness(~rule, kept, with_background, infinite, shorter_than=best)
        best = found or best
        if best and len(best) == 1:
            break
    return best


def _witness(
    goal: Formula,
    rules: list[Formula],
    with_background: Callable[[Formula], Formula],
    infinite: bool,
    shorter_than: Witness | None,
) -> Witness | None:
    """Find a shortest trace that satisfies the goal and the rules, if it beats the one given."""
    atoms = conjunction([with_background(goal), *rules]).atoms
    while True:
        question = with_background(goal)
        found = Finder(question, infinite=infinite).witness(question)
        if found is None or (shorter_than and len(found) >= len(shorter_than)):
            return None
        trace = Trace("witness", None, tuple(map(frozenset, found)), loop=found.loop)
        bits = Bits(Sample.from_traces([trace], atoms))
        violated = [rule for rule in rules if not bits.verdicts(rule)[0]]
        if not violated:
            return found
        goal &= min(violated, key=lambda rule: rule.size)
