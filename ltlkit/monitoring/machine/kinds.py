"""Which terms of a program are times. That is known only once the first rows have come.

As in semantics/terms.py, a time is compared only with a time of its kind, two of them differ by a
number, and arithmetic on them is rounded to microseconds.
"""

from collections.abc import Sequence

from ltlkit.monitoring.machine.nodes import OPERATIONS, Code
from ltlkit.monitoring.machine.program import Program
from ltlkit.semantics.terms import not_for_times, unlike_kinds

Kind = str | None
"""NUMBER, a kind of time such as "date", or None if that is not known."""
NUMBER = "number"

_CARRYING = frozenset({Code.EARLIER, Code.LATEST, Code.STORED})
_LOW, _HIGH = 5, 6
"""Where a node's row has its window. That of a COMPUTE is its operation, and whether to round."""


def settle_kinds(program: Program, of_inputs: Sequence[Kind]) -> None:
    """Refuse what cannot be done with times, and mark the nodes that compute with them."""
    kinds: list[Kind] = []
    for row in program.nodes:
        code, first, second = row[:3].tolist()
        kind: Kind = NUMBER
        if code == Code.READING:
            kind = of_inputs[first]
        elif code in _CARRYING:
            kind = kinds[first]
        elif code == Code.COMPARE:
            require_alike(kinds[first], kinds[second])
        elif code == Code.COMPUTE:
            kind = _of_result(OPERATIONS[row[_LOW]], kinds[first], kinds[second])
            row[_HIGH] = _is_a_time(kinds[first]) or _is_a_time(kinds[second])
        kinds.append(kind)


def _of_result(operation: str, left: Kind, right: Kind) -> Kind:
    times = [kind for kind in (left, right) if _is_a_time(kind)]
    if times and (operation not in ("+", "-", "min", "max") or (operation, len(times)) == ("+", 2)):
        raise not_for_times(operation)
    if operation == "+" and times:
        return times[0]
    if operation == "-" and right == NUMBER:
        return left
    if operation != "+":
        require_alike(left, right)
    if operation == "-" and _is_a_time(right):
        return NUMBER
    return left and right


def _is_a_time(kind: Kind) -> bool:
    return kind not in (None, NUMBER)


def require_alike(left: Kind, right: Kind) -> None:
    """Refuse to set a time against a number, or against another kind of time."""
    if left and right and left != right:
        raise unlike_kinds(left, right)
