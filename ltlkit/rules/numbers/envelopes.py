"""Rules with numbers for a sample without negative traces. Each holds on all its traces.

- *Deadlines* tighten rules that were mined without numbers: `G(a -> F b)` gets a bound.
- *Ranges* say between which values a signal stays, and how fast it changes.

Many cases show nearly all that a signal does, so these limits are tight. `health` has those for a
few long runs.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ltlkit.logic.comparisons import Arithmetic, Column
from ltlkit.logic.formula import Formula, Op, atom
from ltlkit.logic.templates import Rule, is_propositional
from ltlkit.logic.vocabulary import with_bound
from ltlkit.problem.cost import Floats
from ltlkit.rules.numbers.literals import change, comparing, numbers_of
from ltlkit.rules.numbers.round_numbers import roundest, rulers_of
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.kleene import ViolationFinder, only_helps
from ltlkit.traces.sample import Sample

_ROOM_FOR_RANGES = 0.1
"""A range reaches up to this share of its width beyond the values that were seen."""
_ROOM_FOR_JUMPS = 0.4
"""A limit on changes lies up to this share above the largest one that was seen."""
_SMOOTH = 0.5
"""A signal gets a limit on its changes if none exceeds this share of its range."""
_OUTLYING = 6
"""A trace is an outlier if its minimum or maximum is so many median deviations off the median."""
_STAND_IN = atom("\0the part that gets a deadline")


def with_deadlines(rule: Formula, sample: Sample) -> Formula:
    """Give a deadline to each F and U of a rule whose wait is at most half of the longest trace.

    The deadline is the shortest round one that no further trace violates. It is in time if the
    steps are uneven, and otherwise in steps.
    """
    ruler, finder = rulers_of(sample)[-1], ViolationFinder(sample)
    violations = finder.violated(rule).sum()
    # Inside an F, one lucky occurrence meets a deadline, so the traces are no evidence for it.
    operands = (part.args[0] for part in rule.subformulas() if part.op is Op.EVENTUALLY)
    inside_an_f = {inner for operand in operands for inner in operand.subformulas()}
    for part in reversed([part for part in rule.subformulas() if part not in inside_an_f]):
        is_a_wait = part.op in (Op.EVENTUALLY, Op.UNTIL) and is_propositional(part.args[-1])
        if not (is_a_wait and only_helps(rule.replace({part: _STAND_IN}), _STAND_IN.name)):
            continue
        for wait in (Fraction(0), *(rung for rung in ruler.ladder if 2 * rung <= ruler.longest)):
            tighter = rule.replace({part: with_bound(part, ruler.bound(0, wait))})
            if finder.violated(tighter).sum() == violations:
                # Where nothing is ever waited for, a deadline would say nothing.
                rule = tighter if wait else rule
                break
    return rule


def ranges(sample: Sample, signals: Sequence[str]) -> Iterator[Rule]:
    """Yield the range of each signal, and a limit on its changes if it is smooth."""
    for number, name in enumerate(signals, 1):
        column = Column(name)
        numbers = numbers_of(column, sample)
        if not (numbers := numbers[np.isfinite(numbers)]).size:
            continue
        low, high = float(numbers.min()), float(numbers.max())
        room = _ROOM_FOR_RANGES * high - _ROOM_FOR_RANGES * low
        # A signal that is never negative most likely cannot be.
        least = 0.0 if 0 <= low < room else roundest(low - room, low)
        most = roundest(high, high + room)
        is_within = stays_between(column, least, most)
        if low == high:
            is_within = Op.ALWAYS(comparing(column, "==", low))
        yield Rule(f"range_{number}", is_within)
        largest = float(np.nan_to_num(numbers_of(_jump(column), sample), posinf=np.inf).max())
        if 0 < largest < _SMOOTH * (high - low):
            limit = roundest(largest, largest * (1 + _ROOM_FOR_JUMPS))
            yield Rule(f"rate_{number}", never_jumps(column, limit))


def stays_between(signal: Column, least: float, most: float) -> Formula:
    return Op.ALWAYS(comparing(signal, ">=", least) & comparing(signal, "<=", most))


def never_jumps(signal: Column, limit: float) -> Formula:
    # Negated, as a comparison with `diff` is false at the first step.
    return Op.ALWAYS(~comparing(_jump(signal), ">", limit))


def _jump(signal: Column) -> Arithmetic:
    return Arithmetic("abs", (change(signal),))


def outliers(sample: Sample, signals: Sequence[str], most: int) -> Flags:
    """Flag up to `most` traces whose least or greatest reading is far from those of the others."""
    oddness = np.zeros(len(sample))
    for name in signals if most else ():
        numbers = numbers_of(Column(name), sample)
        if not np.isfinite(numbers).any():
            continue
        both = [extreme.reduceat(numbers, sample.starts) for extreme in (np.fmin, np.fmax)]
        low, high = map(_finite_median, both)
        # Where most traces have the very same extreme, the signal's own size gives the scale.
        fallback = _ROOM_FOR_RANGES * ((high - low) or abs(high))
        for extremes, usual in zip(both, (low, high), strict=True):
            with np.errstate(all="ignore"):
                deviations = abs(extremes - usual)
                oddness = np.fmax(oddness, deviations / (_finite_median(deviations) or fallback))
    is_outlier = np.zeros(len(sample), bool)
    is_outlier[np.argsort(-oddness, kind="stable")[:most]] = True
    return is_outlier & (oddness > _OUTLYING)


def _finite_median(numbers: Floats) -> float:
    """Take the median of the finite numbers, or NaN if there is none."""
    finite = numbers[np.isfinite(numbers)]
    return float(np.median(finite)) if finite.size else np.nan
