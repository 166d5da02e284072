"""Formulas on traces that may go on, as formulas on the steps that are there.

Nothing is known of the steps to come, not even whether there are any. So at each step a formula is
*certain* to hold, or its holding is still *possible*, or it has failed for good. Each operator
works that out from its operands alone:

    formula        certain where                possible where
    !a             a is not possible            a is not certain
    X a            X a                          WX a
    a U b          a U b                        a W b
    a U[l,h] b     a U[l,h] b                   that, or a holds to the end and the window is open

Both columns are formulas again, so whatever judges finished traces, with unknown cells or flips,
judges unfinished ones too. The answer may come later than it could: `F(a & !a)` stays possible.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ltlkit.logic.bounds import Bound
from ltlkit.logic.formula import TRUE, Formula, Op, atom
from ltlkit.logic.pairs import Pair
from ltlkit.semantics.algebra import interpret
from ltlkit.traces.sample import UNKNOWN, Sample

_FORMULAS_KEPT = 4096
_UNKNOWN_STEPS = 2
"""Enough for every built-in template: `F(a & X F a)` may have both its steps still to come."""


@dataclass(frozen=True)
class Outlook:
    """Two formulas that say where another holds in every continuation, and where it still may."""

    certain: Formula
    possible: Formula

    def __and__(self, other: "Outlook") -> "Outlook":
        return Outlook(self.certain & other.certain, self.possible & other.possible)

    def __or__(self, other: "Outlook") -> "Outlook":
        return Outlook(self.certain | other.certain, self.possible | other.possible)

    def __invert__(self) -> "Outlook":
        return Outlook(_negated(self.possible), _negated(self.certain))

    def __xor__(self, other: "Outlook") -> "Outlook":
        return ~self if other is OpenEnd.true else (self & ~other) | (~self & other)


def _negated(formula: Formula) -> Formula:
    return formula.args[0] if formula.op is Op.NOT else ~formula


class OpenEnd:
    """The algebra of `Outlook`s."""

    true = Outlook(TRUE, TRUE)

    def atom(self, name: str) -> Outlook:
        as_it_is = Outlook(atom(name), atom(name))
        if not isinstance(name, Pair):
            return as_it_is
        # Its cells are those of finished traces, but it has an operator that may still be waiting.
        least, most = (outlooks(limit)[limit] for limit in name.limits())
        return (as_it_is | least) & most

    def next(self, value: Outlook) -> Outlook:
        return Outlook(Op.NEXT(value.certain), Op.WEAK_NEXT(value.possible))

    def until(self, hold: Outlook, goal: Outlook) -> Outlook:
        certain = Op.UNTIL(hold.certain, goal.certain)
        return Outlook(certain, Op.WEAK_UNTIL(hold.possible, goal.possible))

    def until_within(self, hold: Outlook, goal: Outlook, bound: Bound) -> Outlook:
        so_far = _on_both(Op.UNTIL_WITHIN, hold, goal, bound=bound)
        if bound.high is None:
            return Outlook(so_far.certain, so_far.possible | Op.ALWAYS(hold.possible))
        # One more row comes a step after the last, but it may come at the very same time.
        reach = bound.high if bound.timed else bound.high - 1
        if reach < 0:
            return so_far
        at_the_end = hold.possible & Op.LAST()
        is_open = Op.UNTIL_WITHIN(hold.possible, at_the_end, bound=Bound(0, reach, bound.timed))
        return Outlook(so_far.certain, so_far.possible | is_open)

    def previous(self, value: Outlook) -> Outlook:
        return _on_both(Op.PREVIOUS, value)

    def since(self, hold: Outlook, goal: Outlook) -> Outlook:
        return _on_both(Op.SINCE, hold, goal)

    def since_within(self, hold: Outlook, goal: Outlook, bound: Bound) -> Outlook:
        return _on_both(Op.SINCE_WITHIN, hold, goal, bound=bound)


def _on_both(op: Op, *operands: Outlook, bound: Bound | None = None) -> Outlook:
    certain = op(*(operand.certain for operand in operands), bound=bound)
    return Outlook(certain, op(*(operand.possible for operand in operands), bound=bound))


def outlooks(formula: Formula) -> dict[Formula, Outlook]:
    """Give the outlook of each subformula. Each has the atoms of its subformula."""
    return interpret(formula, OpenEnd())


@lru_cache(_FORMULAS_KEPT)
def still_possible(formula: Formula) -> Formula:
    """Build a formula that fails only where `formula` fails however the trace goes on."""
    return outlooks(formula)[formula].possible


def not_violated(formula: Formula, sample: Sample) -> Formula:
    """Give a formula that holds on those traces of the sample that do not violate `formula`."""
    return still_possible(formula) if sample.unfinished else formula


def with_unknown_ending(sample: Sample) -> Sample:
    """Finish unfinished traces with a few steps at which every atom is unknown.

    This is for kernels that know unknown cells, but no open end. It only comes close: a rule that
    needs more steps than were added, such as `X X X a`, may still fail for want of them.
    """
    if not sample.unfinished:
        return sample
    ends = (sample.starts + sample.lengths).repeat(_UNKNOWN_STEPS)
    cells = np.insert(sample.cells, ends, UNKNOWN, axis=1)
    lengths = sample.lengths + _UNKNOWN_STEPS
    return replace(sample, cells=cells, lengths=lengths, measures=None, unfinished=False)
