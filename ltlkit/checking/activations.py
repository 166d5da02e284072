"""Activations and exceptions: the evidence for a rule, step by step.

A long run is one trace, but it puts `G(a -> X b)` to the test at every `a`:

    step         0  1  2  3  4
    a            1  0  1  0  1
    b            0  1  0  0  0
    activated    *     *     *
    failed             *            an exception
    pending                  *      if the trace is unfinished; otherwise an exception too

`G p` is activated at every step, and a built-in template wherever its trigger holds, such as the
`b` of `!b W a`. A conjunction of those is activated where one of its parts is. Any other rule is
activated once, at the first step. So a finite trace violates a rule just if it has an exception.

All this is about the traces as they were observed, without flips. With unknown values, only what is
certain counts. A step of a lasso counts once, whichever pass it fails in.
An activation that a reset drops is not counted.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ltlkit.checking.vacuity import activating_conditions, premise
from ltlkit.logic.catalogue import recognise
from ltlkit.logic.formula import FALSE, TRUE, Formula, Op, conjunction, disjunction
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.bits import Bits, Flags
from ltlkit.semantics.kleene import Kleene
from ltlkit.semantics.loops import unrolled_for
from ltlkit.semantics.reset import Reset, judged
from ltlkit.semantics.unfinished import not_violated
from ltlkit.traces.sample import Sample

_FIRST_STEP = ~Op.PREVIOUS(TRUE)
_LOOKING_BACK: dict[str, Callable[[Formula, Formula], Formula]] = {
    "precedence": lambda a, b: Op.ONCE(a),
    "chain_precedence": lambda a, b: Op.PREVIOUS(a),
    "alternate_precedence": lambda a, b: a | Op.PREVIOUS(Op.SINCE(~b, a & ~b)),
}
"""What each `b` demands, in the templates where one `b` can fail and another hold."""


@dataclass(frozen=True, eq=False)
class Activations:
    """Where one rule is activated in a sample, and with what outcome.

    The steps are kept as packed bits, so that counting them takes no array.
    """

    _bits: Bits = field(repr=False)
    _activated: int = field(repr=False)
    _failed: int = field(repr=False)
    _pending: int = field(repr=False)

    @property
    def count(self) -> int:
        return self._activated.bit_count()

    @property
    def exceptions(self) -> int:
        return self._failed.bit_count()

    @property
    def pending_count(self) -> int:
        return self._pending.bit_count()

    @property
    def confidence(self) -> float | None:
        """The share of the activations that are no exceptions, or None if there are none."""
        return confidence_of(self.count, self.exceptions)

    @property
    def activated(self) -> Flags:
        """A flag for each step of the sample: whether the rule is activated there."""
        return self._bits.unpack(self._activated)

    @property
    def failed(self) -> Flags:
        """The activations that are exceptions."""
        return self._bits.unpack(self._failed)

    @property
    def pending(self) -> Flags:
        """The activations that would fail only because their unfinished trace ends."""
        return self._bits.unpack(self._pending)


def confidence_of(activations: int, exceptions: int) -> float | None:
    return (activations - exceptions) / activations if activations else None


class ActivationFinder:
    """Finds the activations of many rules in one sample."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample

    @cached_property
    def _logic(self) -> Kleene:
        return Kleene(self._sample, is_unrolled=True)

    def of(self, rule: Formula, reset: Reset | None = None) -> Activations:
        """Find where a rule is activated, where that fails and where it is pending."""
        trigger, holds = step_by_step(judged(rule, reset))
        dropped = reset.dropped(rule) if reset else FALSE
        may_hold = not_violated(holds, self._sample)
        unrolled = unrolled_for(holds, self._sample)
        logic = self._logic if unrolled is self._sample else Kleene(unrolled, is_unrolled=True)
        values = interpret(trigger & holds & may_hold & dropped, logic)
        failed = values[may_hold].false
        activated = values[trigger].true & ~values[dropped].true
        found = [activated, failed, values[holds].false & ~failed]
        if unrolled is not self._sample:
            columns = self._sample.unrolled_columns(unrolled.lengths - self._sample.lengths)
            found = [self._in_any_pass(columns[logic.bits.unpack(steps)]) for steps in found]
        return Activations(self._logic.bits, *found)

    def _in_any_pass(self, columns: NDArray[np.int64]) -> int:
        flags = np.zeros(self._sample.cells.shape[1], bool)
        flags[columns] = True
        return Bits.pack(flags)


def step_by_step(rule: Formula) -> tuple[Formula, Formula]:
    """Give a formula that holds at each activation, and one that fails at each exception.

    The rule means that the second holds at every step.
    """
    duties, parts, seen = [], [rule], {rule}
    while parts:
        part = parts.pop()
        if duty := _duty(part):
            duties.append(duty)
        elif part.op is Op.AND:
            parts += [arg for arg in part.args if arg not in seen]
            seen.update(part.args)
        else:
            return _FIRST_STEP, Op.IMPLIES(_FIRST_STEP, rule)
    triggers, demands = zip(*duties, strict=True)
    return disjunction(triggers), conjunction(demands)


def _duty(rule: Formula) -> tuple[Formula, Formula] | None:
    """Do the work of `step_by_step` for a `G`, or for a rule that has one trigger."""
    if rule.op is Op.ALWAYS:
        return premise(rule.args[0]) or TRUE, rule.args[0]
    if (known := recognise(rule)) and (demand := _LOOKING_BACK.get(str(known[0].name))):
        fillings = dict(zip(known[0].holes, known[1], strict=True))
        return fillings["?b"], Op.IMPLIES(fillings["?b"], demand(fillings["?a"], fillings["?b"]))
    if rule.op is Op.IMPLIES and (conditions := activating_conditions(rule)):
        # As in `F a -> F b`, all the activations in a trace share its verdict.
        return conditions[0], Op.IMPLIES(conditions[0], Op.ONCE(_FIRST_STEP & rule))
    return None
