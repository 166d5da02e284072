"""Proposes rules that relate two literals: `G(a -> b)`, `F(a & b)` and `a U b`.

In the first two, `a` is the *trigger* and may be left out. `b` is the *consequent*, and may stand
under one temporal operator, with a rough bound from a `Ruler`.

Two formulas *meet* in a trace if both hold at the same step. Counting meetings scores both shapes:
`G(a -> b)` fails in the traces where `a` meets `!b`, and `F(a & b)` in those where `a` does not
meet `b`.

Many proposals differ in their numbers alone. Only the best of each such *family* is kept, since
tuning will find better numbers anyway. Rules become formulas in the order of their misfits, and
only until there are enough families.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from heapq import merge
from itertools import combinations, islice
from operator import itemgetter

import numpy as np

from ltlkit.engine.layout import Numbers, Words
from ltlkit.logic.formula import TRUE, Formula, Op
from ltlkit.native.threads import map_on_threads
from ltlkit.problem.cost import Floats
from ltlkit.rules.numbers.focus import Focus
from ltlkit.rules.numbers.literals import has_only_levels
from ltlkit.rules.numbers.round_numbers import Ruler
from ltlkit.rules.numbers.sweeps import least_columns, sweep_pairs
from ltlkit.rules.pool import family_of
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.bits import Bits, Flags

_UNBOUNDED = (
    Op.NEXT,
    Op.WEAK_NEXT,
    Op.EVENTUALLY,
    Op.ALWAYS,
    Op.PREVIOUS,
    Op.ONCE,
    Op.HISTORICALLY,
)
_BOUNDED = (Op.EVENTUALLY_WITHIN, Op.ALWAYS_WITHIN, Op.ONCE_WITHIN, Op.HISTORICALLY_WITHIN)
_MOST_RUNGS = 5
"""How many bounds are tried for each operator and ruler."""
_BEST_PER_TRIGGER = 6
"""How many rules of each shape are kept for one trigger."""
_FAMILIES_PRICED, _FAMILIES_KEPT = 160, 40
"""Families are shortlisted by misfit alone, and then cut down by misfit plus price."""
_WORDS_FOR_TRIPLES, _MOST_TRIGGERS = 500_000_000, 2000
"""Limits on word operations and on triggers, so that `propose_triples` takes about 0.5 s."""
_BITS_PER_WORD = 64

Scored = tuple[float, Formula]


def propose_pairs(
    focus: Focus,
    literals: Sequence[Formula],
    rulers: Sequence[Ruler],
    operators: Collection[Op],
    price_of: Callable[[Formula], float],
) -> list[Formula]:
    """List the best rule of each of the best families, by misfit and price."""
    bits = Bits(focus.sample)
    proposals = []
    # Rules without a bound or a `diff` get a pass of their own. Until they are tuned, they could
    # otherwise be crowded out by the luckiest of the many richer rules.
    for own, own_rulers in (list(filter(has_only_levels, literals)), []), (literals, rulers):
        consequents = _consequents(own, own_rulers, operators)
        meetings = _meetings(focus, bits, [TRUE, *own], consequents, _BEST_PER_TRIGGER)
        untils = _untils(focus, bits, own if Op.UNTIL in operators else [])
        proposals += _best_families(merge(meetings, untils, key=itemgetter(0)), price_of)
    return proposals


def propose_triples(
    focus: Focus,
    literals: Sequence[Formula],
    rulers: Sequence[Ruler],
    operators: Collection[Op],
    price_of: Callable[[Formula], float],
) -> list[Formula]:
    """List the best rules with two literals in the trigger, such as `G((x > 26 & a) -> X b)`."""
    # Atoms come first, and so do the pairs with an atom, if there are too many to try them all.
    plain = list(filter(has_only_levels, literals))
    consequents = _consequents(plain, rulers, operators)
    words = len(focus.sample) * -(-int(focus.sample.lengths.max()) // _BITS_PER_WORD)
    pairs = (second & first for first, second in combinations(plain, 2))
    most = min(_WORDS_FOR_TRIPLES // (words * len(consequents)), _MOST_TRIGGERS)
    scored = _meetings(focus, Bits(focus.sample), list(islice(pairs, most)), consequents, 1)
    return _best_families(scored, price_of)


def _best_families(scored: Iterable[Scored], price_of: Callable[[Formula], float]) -> list[Formula]:
    """Keep the first rule of each family, and the best of those once their prices are added."""
    best: dict[tuple[object, ...], Scored] = {}
    for misfit, rule in scored:
        best.setdefault(family_of(rule), (misfit, rule))
        if len(best) == _FAMILIES_PRICED:
            break
    ranked = sorted(best.values(), key=lambda pair: pair[0] + price_of(pair[1]))
    return [rule for _, rule in ranked[:_FAMILIES_KEPT]]


def _consequents(
    literals: Sequence[Formula], rulers: Sequence[Ruler], operators: Collection[Op]
) -> list[Formula]:
    """List each literal, alone and under each temporal operator."""
    bounds = []
    for ruler in rulers:
        # The shortest bound says little more than X, and the longest little more than no bound.
        rungs = ruler.ladder[1:-2]
        bounds += [ruler.bound(0, rung) for rung in rungs[:: len(rungs) // _MOST_RUNGS + 1]]
    wrappers = [(op, None) for op in _UNBOUNDED] + [
        (op, bound) for op in _BOUNDED for bound in bounds
    ]
    allowed = [(op, bound) for op, bound in wrappers if op in operators]
    return [*literals, *(op(one, bound=bound) for op, bound in allowed for one in literals)]


def _meetings(
    focus: Focus, bits: Bits, triggers: list[Formula], consequents: list[Formula], count: int
) -> Iterator[Scored]:
    """Yield each trigger's `count` best `G(a -> b)` and `F(a & b)`, the least misfit first."""
    if not consequents:
        return
    holds = _by_trace(focus, bits, consequents)

    def best_for(occurs: Words) -> list[tuple[float, int, int]]:
        scratch, scores = np.empty(2 * len(focus.sample), np.uint64), np.empty((2, len(holds)))
        sweep_pairs(occurs, holds, focus.misfits, scratch, scores)
        return _least_in_rows(scores, count)

    best = map_on_threads(best_for, list(_by_trace(focus, bits, triggers)))
    found = [(*one, trigger) for trigger, own in zip(triggers, best, strict=True) for one in own]
    for misfit, row, at, trigger in sorted(found, key=itemgetter(0)):
        outer, inner = (Op.EVENTUALLY, Op.AND) if row else (Op.ALWAYS, Op.IMPLIES)
        yield misfit, outer(consequents[at] if trigger is TRUE else inner(trigger, consequents[at]))


def _untils(focus: Focus, bits: Bits, literals: Sequence[Formula]) -> Iterator[Scored]:
    """Yield the best few `a U b` for each `a`, the least misfit first.

    It holds if b comes no later than the first !a.
    """
    sample = focus.sample
    never = int(sample.lengths.max())

    def first_step(flags: Flags) -> Numbers:
        flagged = np.flatnonzero(np.append(flags, True))
        steps = flagged[flagged.searchsorted(sample.starts)] - sample.starts
        return np.where(steps < sample.lengths, steps, never)

    holds = [bits.unpack(interpret(literal, bits)[literal]) for literal in literals]
    arrivals = np.array([first_step(flags) for flags in holds])
    misfits = np.empty((len(literals), len(literals)))
    for row, flags in zip(misfits, holds, strict=True):
        violated = arrivals > np.minimum(first_step(~flags), never - 1)
        lost, caught = (part.sum(axis=1) for part in np.split(violated, [focus.positives], axis=1))
        row[:] = focus.misfits[lost, caught]
    for misfit, left, right in sorted(_least_in_rows(misfits, _BEST_PER_TRIGGER)):
        yield misfit, Op.UNTIL(literals[left], literals[right])


def _by_trace(focus: Focus, bits: Bits, formulas: list[Formula]) -> Words:
    """Pack the steps at which each formula holds, as [formula, word, trace]."""
    sample = focus.sample
    offsets = np.arange(0, sample.lengths.max(), _BITS_PER_WORD)[:, None]
    # The traces lie end to end, so each word is cut from two neighbours, and then to its length.
    at, shifts = np.divmod(sample.starts + np.minimum(offsets, sample.lengths), _BITS_PER_WORD)
    left = shifts.astype(np.uint64)
    after, right = at + 1, _BITS_PER_WORD - left
    exists = ~(~np.uint64(0) >> (sample.lengths - offsets).clip(0).astype(np.uint64))
    end_to_end = np.zeros(after.max() + 1, ">u8")
    packed = np.empty((len(formulas), *at.shape), np.uint64)
    for row, formula in zip(packed, formulas, strict=True):
        as_bytes = np.packbits(bits.unpack(interpret(formula, bits)[formula]))
        end_to_end.view(np.uint8)[: len(as_bytes)] = as_bytes
        words = end_to_end.astype(np.uint64)
        row[:] = (words[at] << left | words[after] >> right) & exists
    return packed


def _least_in_rows(scores: Floats, count: int) -> list[tuple[float, int, int]]:
    """List the least scores of each row, with their rows and columns."""
    columns = enumerate(least_columns(scores, count).tolist())
    return [(scores.item(row, column), row, column) for row, own in columns for column in own]
