"""What a formula says about signals: which terms it compares, and with what.

`G[0,9](x > 3 & abs(x - y) < 1)` has two *signals*, `x` and `abs(x - y)`, each with one *threshold*.
So here a signal is any term that gets a chart, and not only a column.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.comparisons import (
    MIRRORED,
    Arithmetic,
    Carried,
    Column,
    Comparison,
    Term,
    parts_of,
)
from ltlkit.logic.formula import Formula
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.comparisons import values_of
from ltlkit.semantics.lookup import intended_name
from ltlkit.traces.sample import Sample


@dataclass
class Threshold:
    """A comparison, seen as `signal comparator level`."""

    comparison: Comparison
    comparator: str
    level: float
    atoms: list[str] = field(default_factory=list)
    """The formula's atoms that depend on it: the comparison itself, or names given by `let`."""


@dataclass
class Signal:
    """A term that a formula compares, with its value at each step of a sample."""

    term: Term
    numbers: NDArray[np.float64]
    """NaN where a reading is lost or the term is undefined."""
    lost: NDArray[np.bool_]
    """The steps at which a reading is missing, as opposed to the term being undefined."""
    tolerance: float | None
    """By how much it may be off; None if that depends on the step."""
    thresholds: list[Threshold] = field(default_factory=list)


def comparisons_in(formula: Formula, sample: Sample) -> dict[Comparison, list[str]]:
    """Find the comparisons of numbers, inline or behind a `let`, and the atoms that use each."""
    behind: dict[str, list[Comparison]] = {}

    def resolve(name: str) -> list[Comparison]:
        if isinstance(name, Comparison):
            return [] if isinstance(name.right, str) else [name]
        return behind.get(name, [])

    # A sample may have kept the defined atoms without the columns that they were made from.
    for definition in sample.definitions if sample.measures else ():
        used = (test for name in definition.condition.atoms for test in resolve(name))
        behind[definition.name] = list(dict.fromkeys(used))
    found: dict[Comparison, list[str]] = {}
    for name in formula.atoms:
        for comparison in resolve(name):
            found.setdefault(comparison, []).append(name)
    return found


def signals_of(formula: Formula, sample: Sample) -> list[Signal]:
    """Compute each term that the formula compares, and gather its thresholds."""
    signals: dict[Term, Signal] = {}
    for comparison, atoms in comparisons_in(formula, sample).items():
        term, comparator, level = _against_a_constant(comparison)
        if _is_constant(term):
            continue
        if term not in signals:
            try:
                signals[term] = _measure(term, sample)
            except InputError:
                # The columns hold texts, which are compared but have no numbers.
                continue
        threshold = Threshold(comparison, comparator, _constant(level, sample), atoms)
        signals[term].thresholds.append(threshold)
    return list(signals.values())


def _against_a_constant(comparison: Comparison) -> tuple[Term, str, Term]:
    """Rearrange a comparison to have a constant on the right: `x > y` becomes `x - y > 0`."""
    left, comparator, right = comparison.left, comparison.comparator, comparison.right
    assert not isinstance(right, str)
    if _is_constant(right):
        return left, comparator, right
    if _is_constant(left):
        return right, MIRRORED[comparator], left
    return Arithmetic("-", (left, right)), comparator, 0.0


def _is_constant(term: Term) -> bool:
    return not any(isinstance(part, Column | Carried) for part in parts_of(term))


def _constant(term: Term, sample: Sample) -> float:
    """Compute a term that reads no column; NaN if it is undefined, as 1 / 0 is."""
    values = values_of(term, sample)
    return np.nan if np.all(values.undefined) else float(np.ravel(values.numbers)[-1])


def _measure(term: Term, sample: Sample) -> Signal:
    values = values_of(term, sample)
    lost = np.isnan(values.numbers) & np.logical_not(values.undefined)
    numbers = np.where(values.undefined, np.nan, values.numbers)
    return Signal(term, numbers, lost, _tolerance(term, sample))


def _tolerance(term: Term, sample: Sample) -> float | None:
    """Add up the tolerances of a term's readings; None if the total depends on their values."""
    if isinstance(term, Column):
        return sample.tolerance.get(intended_name(term.name, sample), 0.0)
    if isinstance(term, Carried) and term.term is not None:
        return _tolerance(term.term, sample)
    if not isinstance(term, Arithmetic):
        return 0.0
    known = [t for operand in term.operands if (t := _tolerance(operand, sample)) is not None]
    if len(known) < len(term.operands):
        return None
    first, last = term.operands[0], term.operands[-1]
    match term.operator:
        case _ if not any(known):
            return 0.0
        case "+" | "-" | "negate" | "abs":
            return sum(known)
        case "diff":
            return 2 * known[0]
        case "min" | "max" if len(set(known)) == 1:
            return known[0]
        case "*" if _is_constant(first) or _is_constant(last):
            return sum(known) * abs(_constant(first if _is_constant(first) else last, sample))
        case "/" if _is_constant(last) and (divisor := _constant(last, sample)):
            return known[0] / abs(divisor)
    return None
