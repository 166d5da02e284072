"""The syntax constraints: which assignments spell a formula, as a graph of numbered nodes.

Operands have lower numbers than their operator, so the formula of size n has node n - 1 as its
root. Nodes are added one at a time, and everything said about the earlier ones stays true.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeVar

from pysmt.fnode import FNode

from ltlkit.learners.smt.solver import SmtSolver
from ltlkit.logic.formula import Formula, Op, atom

K = TypeVar("K")


@dataclass(frozen=True)
class Node:
    """The symbols that say what one node is."""

    atoms: dict[str, FNode]
    operators: dict[Op, FNode]
    left: list[FNode]
    """left[j]: node j is the first or only operand."""
    right: list[FNode]
    is_root: FNode

    def labels(self) -> list[FNode]:
        return [*self.atoms.values(), *self.operators.values()]

    def with_arity(self, *arities: int) -> list[FNode]:
        atoms = list(self.atoms.values()) if 0 in arities else []
        return atoms + [label for op, label in self.operators.items() if op.arity in arities]

    def uses(self, operand: int) -> tuple[FNode, FNode]:
        return self.left[operand], self.right[operand]


class Syntax:
    def __init__(self, solver: SmtSolver, atoms: Sequence[str], operators: Sequence[Op]) -> None:
        self._solver = solver
        self._atoms = atoms
        self._operators = operators
        self.nodes: list[Node] = []

    def add_node(self) -> Node:
        fresh, number = self._solver.fresh, len(self.nodes)
        node = Node(
            # Leaves come first and in order, so leaf n is not one of the first n atoms.
            atoms={name: fresh() for name in self._atoms[number:]},
            operators={op: fresh() for op in self._operators if number or not op.arity},
            left=[fresh() for _ in range(number)],
            right=[fresh() for _ in range(number)],
            is_root=fresh(),
        )
        self.nodes.append(node)
        self._has_one_label(node)
        self._has_its_operands(node.left, node.with_arity(1, 2))
        self._has_its_operands(node.right, node.with_arity(2))
        self._root_reaches_every_node(node)
        return node

    def _has_one_label(self, node: Node) -> None:
        self._solver.clause(*node.labels())
        self._at_most_one(node.labels())

    def _has_its_operands(self, operands: list[FNode], labels: list[FNode]) -> None:
        clause, no = self._solver.clause, self._solver.no
        self._at_most_one(operands)
        for label in labels:
            clause(no(label), *operands)
        for operand in operands:
            clause(no(operand), *labels)

    def _root_reaches_every_node(self, root: Node) -> None:
        for number in range(len(self.nodes) - 1):
            parents = [use for parent in self.nodes[number + 1 :] for use in parent.uses(number)]
            self._solver.clause(self._solver.no(root.is_root), *parents)

    def _at_most_one(self, literals: list[FNode]) -> None:
        for first, second in combinations(map(self._solver.no, literals), 2):
            self._solver.clause(first, second)

    def decode(self) -> tuple[Formula, list[FNode]]:
        """The formula in the solver's model, and the true symbols that spell it."""
        parts: list[Formula] = []
        spelling: list[FNode] = []

        def chosen(options: Iterator[tuple[K, FNode]]) -> K:
            key, symbol = next(pair for pair in options if self._solver.value(pair[1]))
            spelling.append(symbol)
            return key

        for node in self.nodes:
            labels: list[tuple[str | Op, FNode]] = [*node.atoms.items(), *node.operators.items()]
            label = chosen(iter(labels))
            if isinstance(label, str):
                parts.append(atom(label))
            else:
                sides = (node.left, node.right)[: label.arity]
                parts.append(label(*(parts[chosen(enumerate(side))] for side in sides)))
        return parts[-1], spelling
