"""More symmetry breaking: the solver skips each formula that a rewrite rule would simplify.

The rule `F(a U b) = F b` forbids a node F whose operand is a node U. Any formula with those two
nodes has an equivalent without them, so the solver loses no meaning and has fewer formulas to try.

Size counts distinct subformulas, so a rule must take care not to make a formula larger.
`G !a = !F a` swaps two nodes for two others, but in `!a U G !a` the node `!a` would have to stay.
So if a rule makes more than one new node, it applies only where the nodes that it drops are not
*shared*: each is an operand just once.

Rewriting always ends, because each rule here and in symmetry.py lowers the *weight* of a formula.
That is a sum over its tree: U counts 4, G and `->` count 3, each other operator counts 2, and all
that is under an X counts double. So among the smallest formulas with some meaning, one of least
weight matches no rule. The tests check each rule's weight, and prove the rule on finite traces and
lassos.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from pysmt.fnode import FNode

from ltlkit.learners.smt.shape import least_size
from ltlkit.learners.smt.solver import SmtSolver
from ltlkit.learners.smt.syntax import Node
from ltlkit.logic.formula import COMMUTATIVE, Formula
from ltlkit.logic.parser import parse
from ltlkit.problem.problem import Problem

_LEAST_SIZE = 5
"""Below this size, the solver answers more quickly than the rules could be stated."""
_LARGEST_TEMPLATE = 8
"""A larger template spells most nodes itself, and the rules would cost more than they save."""

# The atoms stand for any subformulas. The operands of `&` and `|` match in either order.
_RULES = """
    # Negations and X move to one agreed place.
    !G a = F !a;  G !a = !F a;  X F a = F X a;  !(a -> b) = a & !b;  a -> !b = !(a & b)
    !a & !b = !(a | b);  !(a & !b) = a -> b;  !F !a = G a;  a -> (b -> c) = (a & b) -> c

    # An operator that both operands have is written once.
    F a | F b = F(a | b);  G a & G b = G(a & b);  G a -> F b = F(a -> b)
    (a U b) | (a U c) = a U (b | c);  (a U c) & (b U c) = (a & b) U c

    # One operator makes another needless.
    F(a U b) = F b;  a U F b = F b;  F G F a = G F a;  G F G a = F G a
    F(F a | b) = F(a | b);  G(G a & b) = G(a & b);  F(G a -> b) = F(a -> b)

    # An operand comes again under the other one.
    a & (a & b) = a & b;  a & (a | b) = a;  a & (a -> b) = a & b;  a & (b -> a) = a
    a & (b U a) = a;  a & F a = a;  a & G a = G a
    a | (a & b) = a;  a | (a | b) = a | b;  a | (a -> b) = a -> a;  a | (b -> a) = b -> a
    a | (a U b) = a | b;  a | (b U a) = b U a;  a | F a = F a;  a | G a = a
    a -> (a & b) = a -> b;  a -> (a | b) = a -> a;  a -> (a -> b) = a -> b
    a -> (b -> a) = a -> a;  a -> (b U a) = a -> a;  a -> F a = a -> a;  a -> !a = !a
    (a & b) -> a = a -> a;  (a | b) -> a = b -> a;  (a -> b) -> a = a;  (b -> a) -> a = a | b
    (a U b) -> a = b -> a;  G a -> a = a -> a
    a U (a | b) = a | b;  a U (a -> b) = F(a -> b);  a U (b -> a) = b -> a
    a U (a U b) = a U b;  a U (b U a) = b U a;  a U !a = F !a;  a U G a = G a
    (a & b) U a = a;  (a | b) U a = b U a;  (a -> b) U a = F a;  (b -> a) U a = !b U a
    (a U b) U a = b U a;  (b U a) U a = b U a;  !a U a = F a;  F a U a = F a;  G a U a = a
    X a U a = a | X a

    # `a -> a` spells true. It needs no operator in a, and most operators make nothing new of it.
    X a -> X a = a -> a;  F a -> F a = a -> a;  G a -> G a = a -> a
    (a & b) -> (a & b) = a -> a;  (a | b) -> (a | b) = a -> a
    (a -> b) -> (a -> b) = a -> a;  (a U b) -> (a U b) = a -> a
    F(a -> a) = a -> a;  G(a -> a) = a -> a;  (a -> a) & b = b;  (a -> a) | b = a -> a
    (a -> a) -> b = b;  b -> (a -> a) = a -> a;  (a -> a) U b = F b;  b U (a -> a) = a -> a
"""


@dataclass(frozen=True)
class Rewrite:
    """A pattern, and a simpler way to say the same."""

    pattern: Formula
    result: Formula

    @property
    def unshared(self) -> list[Formula]:
        """The parts of the pattern that have to vanish, to make room for the result's new nodes."""
        old, new = self.pattern.subformulas(), self.result.subformulas()
        if len(set(new) - set(old)) <= 1:
            return []
        return [part for part in old[:-1] if part.args and part not in new]

    def suits(self, problem: Problem) -> bool:
        """Tell whether the rewrite keeps to the operators, and cannot drop a required atom."""
        if problem.require and set(self.result.atoms) != set(self.pattern.atoms):
            return False
        parts = (*self.pattern.subformulas(), *self.result.subformulas())
        return all(part.op in problem.operators for part in parts if part.args)


@cache
def rewrites() -> list[Rewrite]:
    """Read the table of rules."""
    lines = [line for line in map(str.strip, _RULES.splitlines()) if line and line[0] != "#"]
    return [Rewrite(*map(parse, rule.split("="))) for line in lines for rule in line.split(";")]


_Placement = dict[Formula, int]
"""The number of the node that each part of a pattern stands for."""
_Match = tuple[_Placement, list[FNode]]
"""A placement, and the labels and links that have to be true for it."""


class Irreducible:
    """Forbids the nodes to match the pattern of any rewrite that suits the problem."""

    def __init__(self, solver: SmtSolver, problem: Problem, nodes: Sequence[Node]) -> None:
        self._solver = solver
        self._problem = problem
        self._nodes = nodes
        self._is_on = least_size(problem.template) <= _LARGEST_TEMPLATE
        self._is_shared: list[FNode] = []
        # The nodes that are yet to be constrained, each with its literal `is_spelled`.
        self._waiting: list[tuple[Node, FNode]] = []

    def constrain(self, root: Node, is_spelled: FNode) -> None:
        """Constrain the newest node. `is_spelled` says that a template spells it."""
        if not self._is_on:
            return
        self._is_shared.append(self._solver.fresh())
        self._waiting.append((root, is_spelled))
        if len(self._nodes) < _LEAST_SIZE:
            return
        self._shared_nodes_have_two_uses(root)
        for rewrite in rewrites():
            if rewrite.suits(self._problem):
                for node, off in self._waiting:
                    self._node_does_not_match(node, rewrite, off)
        self._waiting.clear()

    def _shared_nodes_have_two_uses(self, root: Node) -> None:
        """Let a node count as shared only if, whichever use of it is left out, another remains."""
        no = self._solver.no
        for number, is_shared in enumerate(self._is_shared[:-1]):
            uses = [use for parent in self._nodes[number + 1 :] for use in parent.uses(number)]
            for left_out in uses:
                others = (use for use in uses if use is not left_out)
                self._solver.clause(no(root.is_root), no(is_shared), *others)

    def _node_does_not_match(self, node: Node, rewrite: Rewrite, off: FNode) -> None:
        """Forbid each way for the node to match, unless a part that has to vanish is shared."""
        pattern, unshared = rewrite.pattern, rewrite.unshared
        operands = [operand for part in pattern.subformulas() for operand in part.args]
        wildcards = {part for part in operands if not part.args and operands.count(part) == 1}
        for placement, symbols in self._matches(pattern, ({pattern: node.number}, []), wildcards):
            excuses = [self._is_shared[placement[part]] for part in unshared]
            self._solver.clause(off, *map(self._solver.no, symbols), *excuses)

    def _matches(self, part: Formula, match: _Match, wildcards: set[Formula]) -> Iterator[_Match]:
        """Extend a match, in every way, by the label and the operands of a part that it places.

        A wildcard is an atom that the pattern has just once. It matches whatever the operand is.
        """
        if not part.args:
            yield match
            return
        placement, symbols = match
        node = self._nodes[placement[part]]
        if part.op not in node.operators:
            return
        for operands in (part.args, part.args[::-1]) if part.op in COMMUTATIVE else (part.args,):
            found = [(placement, [*symbols, node.operators[part.op]])]
            for operand, links in zip(operands, (node.left, node.right), strict=False):
                if operand not in wildcards:
                    found = [
                        longer
                        for shorter in found
                        for longer in self._linked(operand, links, shorter, wildcards)
                    ]
            yield from found

    def _linked(
        self, operand: Formula, links: list[FNode], match: _Match, wildcards: set[Formula]
    ) -> Iterator[_Match]:
        """Extend a match, in every way, by one of the links to an operand and all that is below."""
        placement, symbols = match
        for number, link in enumerate(links):
            if placement.get(operand) == number:
                yield placement, [*symbols, link]
            elif operand not in placement:
                placed = placement | {operand: number}, [*symbols, link]
                yield from self._matches(operand, placed, wildcards)
