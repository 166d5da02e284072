"""The familiar spelling of a rule: a known pattern, over its atoms, that is proved equivalent.

    G((a & (!X b U c)) -> b)        is        G(a -> (!c W b))

Each pattern is filled in every way with the atoms "0", "1", ... and their negations. These are
listed once by *fingerprint*: their verdicts on some fixed random traces. A rule's atoms are
numbered too, its fingerprint is looked up, and the automaton proves a match. Rules that differ only
in their atoms share all that work, so a large rulebook costs as much as its few shapes.

`lookalikes` uses fingerprints too, but to shrink a subformula, so it compares every step. A pattern
is a whole rule, which may be larger, and has to agree only at the first step.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ltlkit.automata.decide import same
from ltlkit.logic.catalogue import recognise
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import TRUE, Formula, Op, atom, conjunction
from ltlkit.logic.known_patterns import known_patterns
from ltlkit.logic.pairs import compares_two_steps
from ltlkit.logic.rephrase import opposite
from ltlkit.logic.templates import Template, is_propositional
from ltlkit.semantics.bits import Bits
from ltlkit.semantics.unfinished import still_possible
from ltlkit.traces.random_traces import random_test_traces
from ltlkit.traces.sample import Sample

_MOST_HOLES = 4
_MOST_HOLES_WITH_A_REPEAT = 3
"""Only in patterns this small may one atom fill two holes, as in `G(a -> X a)`."""
_LARGEST_RULE = 80
"""In nodes. With `_MOST_PROOFS` and the limits of `same`, it bounds the work on one rule."""
_MOST_PROOFS = 8
_FINGERPRINT_TRACES = 256
_SHAPES_KEPT = 4096

Literals = tuple[Formula, ...]


class TraceKind(NamedTuple):
    """The kind of traces on which two spellings have to agree."""

    infinite: bool = False
    unfinished: bool = False
    """They must then also agree on which traces have failed for good."""
    events: bool = False
    """Whether at most one of the rule's atoms holds at a step."""


def familiar_spelling(
    rule: Formula,
    sample: Sample,
    *,
    has_flips: bool = False,
    accept: Callable[[Formula], bool] = lambda _: True,
) -> Formula | None:
    """Find a known pattern that means the same as a rule on traces like these, and is accepted.

    A rule that is such a pattern is its own familiar spelling, unless another one is smaller.
    """
    known = recognise(rule)
    if known and all(filling.op is Op.ATOM for filling in known[1]):
        return rule
    kind = TraceKind(sample.loops is not None, sample.unfinished)
    # A flip can put a second event into a step.
    are_events = not has_flips and _are_events(rule.atoms, sample)
    for spelling in _spellings(rule, kind, are_events=are_events):
        if spelling is rule or (known and spelling.tree_size >= rule.tree_size):
            return rule
        if accept(spelling):
            return spelling
    return rule if known else None


def _are_events(names: tuple[str, ...], sample: Sample) -> bool:
    """Tell whether these atoms are events of a log, of which no two share a step."""
    if not sample.events or not 1 < len(names) <= _MOST_HOLES:
        return False
    if any(isinstance(name, Comparison) or name in sample.derived for name in names):
        return False
    rows = [row for row, name in enumerate(sample.atoms) if name in names]
    return bool((np.count_nonzero(sample.cells[rows], axis=0) <= 1).all())


def _spellings(rule: Formula, kind: TraceKind, *, are_events: bool) -> Iterator[Formula]:
    """Yield the patterns that are equivalent to a rule, first those that are so on any trace."""
    if rule.tree_size > _LARGEST_RULE or any(part.bound for part in rule.subformulas()):
        return
    # What `activation(x)` means depends on the operators around it.
    if any(map(compares_two_steps, rule.atoms)):
        return
    atoms = [atom(name) for name in rule.atoms]
    yield from _over(atoms, rule, kind)
    if (conditions := _conditions(rule)) != atoms:
        yield from _over(conditions, rule, kind)
    if are_events:
        yield from _over(atoms, rule, kind._replace(events=True))


def _conditions(rule: Formula) -> list[Formula]:
    """List the largest conditions on one step whose atoms occur nowhere else, such as `a | b`."""
    found: list[Formula] = []
    for part in sorted(rule.subformulas(), key=lambda part: -part.tree_size):
        names = set(part.atoms)
        is_new = names and not any(names & set(other.atoms) for other in found)
        is_a_condition = is_new and part.op is not Op.NOT and is_propositional(part)
        if is_a_condition and names.isdisjoint(rule.replace({part: TRUE}).atoms):
            found.append(part)
    return sorted(found, key=lambda part: rule.atoms.index(part.atoms[0]))


def _over(parts: list[Formula], rule: Formula, kind: TraceKind) -> Iterator[Formula]:
    """Yield the equivalent patterns whose holes are filled with these parts of the rule."""
    if not 0 < len(parts) <= _MOST_HOLES:
        return
    numbers = [atom(str(number)) for number in range(len(parts))]
    shape = rule.replace(dict(zip(parts, numbers, strict=True)))
    for candidate in _candidates(shape, kind):
        if _is_proved(shape, candidate, kind):
            yield candidate.replace(dict(zip(numbers, parts, strict=True)))


@lru_cache(_SHAPES_KEPT)
def _candidates(shape: Formula, kind: TraceKind) -> list[Formula]:
    """List the filled patterns that have the fingerprint of a shape, the plainest first."""
    key = len(shape.atoms), kind.infinite, kind.events
    fingerprint = np.packbits(Bits(_test_traces(*key)).verdicts(shape)).tobytes()
    ranks: dict[Formula, tuple[int, int, bool]] = {}
    for pattern, literals in _by_fingerprint(*key).get(fingerprint, ()):
        filled = _filled(pattern, literals)
        negated = sum(literal.op is Op.NOT for literal in literals)
        rank = filled.tree_size, 0 if filled is shape else negated, filled is not shape
        ranks[filled] = min(rank, ranks.get(filled, rank))
    return sorted(ranks, key=ranks.__getitem__)[:_MOST_PROOFS]


def _filled(pattern: Template, literals: Literals) -> Formula:
    """Fill a pattern, and cancel the double negations that this makes."""
    filled = pattern.fill_in_order(*literals)
    return filled.replace({~one: opposite(one) for one in literals if one.op is Op.NOT})


@lru_cache(_SHAPES_KEPT)
def _is_proved(shape: Formula, candidate: Formula, kind: TraceKind) -> bool:
    """Tell whether two formulas are proved to give every trace of this kind the same verdict."""
    pairs = [(shape, candidate)]
    if kind.unfinished:
        pairs.append((still_possible(shape), still_possible(candidate)))
    if kind.events:
        atoms = [atom(name) for name in shape.atoms]
        apart = (~(one & other) for at, one in enumerate(atoms) for other in atoms[:at])
        is_a_log = Op.ALWAYS(conjunction(apart))
        pairs = [(left & is_a_log, right & is_a_log) for left, right in pairs]
    return all(same(left, right, infinite=kind.infinite) for left, right in pairs)


@cache
def _test_traces(atoms: int, infinite: bool, events: bool) -> Sample:
    """Return the random traces on which formulas over this many atoms are fingerprinted."""
    names = [str(number) for number in range(atoms)]
    traces = random_test_traces(names, _FINGERPRINT_TRACES, lassos=infinite)
    if not events:
        return traces
    # Of the atoms that hold at a step, a random one stays.
    lots = traces.cells * np.random.default_rng(0).random(traces.cells.shape)
    return replace(traces, cells=traces.cells * (lots == lots.max(axis=0)))


@cache
def _by_fingerprint(
    atoms: int, infinite: bool, events: bool
) -> dict[bytes, list[tuple[Template, Literals]]]:
    """List, by fingerprint, each pattern with each way to fill it that uses all the atoms."""
    table = defaultdict(list)
    for holes in range(atoms, max(atoms, min(atoms + 1, _MOST_HOLES_WITH_A_REPEAT)) + 1):
        fillings, bits = _side_by_side(_test_traces(atoms, infinite, events), holes)
        numbers = [atom(str(number)) for number in range(holes)]
        for pattern in (one for one in known_patterns() if len(one.holes) == holes):
            verdicts = bits.verdicts(pattern.fill_in_order(*numbers)).reshape(len(fillings), -1)
            for literals, row in zip(fillings, np.packbits(verdicts, axis=1), strict=True):
                table[row.tobytes()].append((pattern, literals))
    return dict(table)


def _side_by_side(traces: Sample, holes: int) -> tuple[list[Literals], Bits]:
    """List the ways to fill so many holes, and copy the traces once for each.

    In a copy, the atom "0" holds where the filling of the first hole does, and so on. One
    evaluation of a pattern then gives the verdicts of all its fillings.
    """
    atoms = [atom(name) for name in traces.atoms]
    # An atom that is both repeated and negated makes a riddle, such as `G(!a -> X F !a)` for `G a`.
    literals = [*atoms, *(~one for one in atoms if holes == len(atoms))]
    ways = [
        way
        for way in product(range(len(literals)), repeat=holes)
        if len({row % len(atoms) for row in way}) == len(atoms)
    ]
    cells = np.concatenate([traces.cells, 1 - traces.cells])[np.transpose(ways)]
    copies = Sample(
        tuple(map(str, range(holes))),
        traces.ids * len(ways),
        traces.labels * len(ways),
        np.tile(traces.lengths, len(ways)),
        cells.reshape(holes, -1),
        loops=None if traces.loops is None else np.tile(traces.loops, len(ways)),
    )
    return [tuple(literals[row] for row in way) for way in ways], Bits(copies)
