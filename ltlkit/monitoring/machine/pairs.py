"""Makes the node for an operator whose goal has `activation(x)`. pairs.h runs it.

In a goal, `activation(x)` is a STORED node: looking ahead, the activation comes first, and its
values wait. Looking back it is the goal's step that comes first, so the two sides change places.
"""

from ltlkit.monitoring.machine.nodes import Code, Node, Nodes, Window
from ltlkit.runtime.errors import InputError

EQUAL = 2
"""As the orders of a COMPARE node; see terms.h."""
_MOST_STORED = 24
"""The kernel keeps room for so many numbers of one step."""
_TRUTH_VALUES = frozenset(code for code in Code if code < Code.NUMBER)


def pair(nodes: Nodes, code: Code, hold: Node, goal: Node, decisive: bool, window: Window) -> Node:
    """Make one rail of `hold U goal` or of `hold S goal`."""
    if hold.is_paired or hold.depth or goal.depth:
        raise InputError(
            "activation(...) may stand only in the goal of one X, Y, F, O, G, H, U or S, with "
            "nothing else in that operator that looks ahead"
        )
    needed = _at_best(nodes, goal, decisive)
    goal = _with_sides_changed(nodes, goal) if code is Code.PAIR_BEHIND else goal
    if _stored_in(goal) > _MOST_STORED:
        raise InputError(f"a monitor compares at most {_MOST_STORED} values of two steps")
    return nodes.make(code, hold, goal, needed, decisive=decisive, window=window)


def _at_best(nodes: Nodes, goal: Node, decisive: bool) -> Node:
    """Give a goal's value if each comparison of two steps went its way."""
    if not goal.is_paired:
        return goal
    if goal.code is Code.COMPARE:
        return nodes.constant(decisive)
    return nodes.like(goal, *(_at_best(nodes, one, decisive) for one in goal.operands))


def _with_sides_changed(nodes: Nodes, node: Node) -> Node:
    """Store what a goal reads at its own step, in place of what it reads at the activation."""
    if node.code is Code.STORED:
        return node.operands[0]
    if node.is_paired:
        return nodes.like(node, *(_with_sides_changed(nodes, one) for one in node.operands))
    if node.code not in _TRUTH_VALUES:
        return node if node.code is Code.NUMBER else nodes.make(Code.STORED, node)
    stored = nodes.make(Code.STORED, nodes.make(Code.TRUTH, node, nodes.constant(True)))
    one = nodes.make(Code.NUMBER, source=1.0)
    return nodes.make(Code.COMPARE, stored, one, decisive=True, window=Window(EQUAL))


def _stored_in(node: Node) -> int:
    if node.code is Code.STORED:
        return 1
    return sum(map(_stored_in, node.operands)) if node.is_paired else 0
