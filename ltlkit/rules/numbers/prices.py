"""What a rule with numbers costs, in nats. A number that was fitted can fit by chance too."""

from math import log

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Arithmetic
from ltlkit.logic.formula import Formula
from ltlkit.logic.vocabulary import WITH_A_BOUND
from ltlkit.rules.selection import description_length

_NATS_PER_THRESHOLD = 3.0
"""About twenty thresholds on a signal are different enough to matter."""
_NATS_PER_DIFF = 2.5
"""For choosing to take a `diff`, and how far it looks back."""
_NATS_PER_END = 1.5
"""For each end of a bound other than 0 and inf. An end of n steps adds log(1 + n) to this."""
_NATS_PER_DURATION = 3.0
"""What an end in time adds instead. It is a fixed amount, as its size depends on the unit."""

_WITHOUT_ITS_BOUND = {bounded: plain for plain, bounded in WITH_A_BOUND.items()}


def price_with_numbers(rule: Formula, atoms: int, signals: int) -> float:
    """Add the price of a rule's shape and the prices of its numbers."""
    # A signal can be compared in two directions, so it counts as two atoms.
    leaves = atoms + 2 * signals
    shape = min(description_length(one, leaves) for one in {rule, without_bounds(rule)})
    terms = [term for comparison in rule.comparisons for term in comparison.terms()]
    diffs = sum(isinstance(term, Arithmetic) for term in terms)
    bounds = sum(_price_of_bound(part.bound) for part in rule.subformulas() if part.bound)
    return shape + bounds + _NATS_PER_THRESHOLD * len(rule.comparisons) + _NATS_PER_DIFF * diffs


def _price_of_bound(bound: Bound) -> float:
    ends = [end for end in (bound.low or None, bound.high) if end is not None]
    sizes = sum(_NATS_PER_DURATION if bound.timed else log(1 + end) for end in ends)
    return _NATS_PER_END * len(ends) + sizes


def has_only_levels(rule: Formula) -> bool:
    """Tell whether a rule's only numbers are thresholds on the signals themselves."""
    has_a_diff = any(comparison.looks_back for comparison in rule.comparisons)
    return not has_a_diff and not any(part.bound for part in rule.subformulas())


def without_bounds(rule: Formula) -> Formula:
    """Drop all bounds: `G(a -> F[0,3] b)` becomes `G(a -> F b)`."""

    def unbounded(part: Formula, args: list[Formula]) -> Formula:
        return _WITHOUT_ITS_BOUND[part.op](*args) if part.bound else part.with_args(*args)

    return rule.fold(unbounded)[rule]


def with_bound(part: Formula, bound: Bound) -> Formula:
    """Give a temporal operator another bound. With [0,inf] it needs none."""
    plain = _WITHOUT_ITS_BOUND.get(part.op, part.op)
    if bound.low == 0 and bound.high is None:
        return plain(*part.args)
    return WITH_A_BOUND[plain](*part.args, bound=bound)
