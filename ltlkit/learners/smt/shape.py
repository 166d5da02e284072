"""The template constraints: the formula has the shape of one of the problem's templates.

A *part* is a subformula of a template. `G(?a -> F ?b)` has five: ?a, ?b, `F ?b`, the implication
and the whole. For each part and each node, a symbol says that the node *matches* the part: it is
what the part becomes once the holes are filled.

- The root matches the whole of one template.
- A node that matches `F ?b` has the label F, and its operand matches ?b.
- A part matches at most one node, so a hole has one filling.
- A node that matches a hole uses only the operators that the hole may be filled with.

One node may match several parts, since equal subformulas are one node. In `G(F p -> F p)`, the
node `F p` matches both ?a and `F ?b`.
"""

from collections.abc import Sequence
from itertools import combinations

from pysmt.fnode import FNode

from ltlkit.learners.smt.operators import filling_operators
from ltlkit.learners.smt.solver import SmtSolver
from ltlkit.learners.smt.syntax import Node
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.holes import Hole, Kind
from ltlkit.logic.templates import Template
from ltlkit.problem.problem import Problem


class Shape:
    """Narrows the nodes to the formulas that fill a template. With none, it adds nothing."""

    def __init__(self, solver: SmtSolver, problem: Problem) -> None:
        self._solver = solver
        self._operators = filling_operators(problem)
        self._chosen = {template: solver.fresh() for template in problem.template}
        # Both by node number: the node matches this part; it may fill a hole of this kind.
        self._matches: dict[Template, dict[Formula, list[FNode]]] = {
            template: {part: [] for part in template.pattern.subformulas()}
            for template in self._chosen
        }
        self._suits: dict[Kind, list[FNode]] = {kind: [] for kind in self._operators}
        if self._chosen:
            self._one_template_is_chosen()

    def constrain(self, node: Node) -> FNode:
        """Constrain a new node. Return a literal that holds only if the template spells it."""
        solver = self._solver
        if not self._chosen:
            return solver.false
        for kind in self._suits:
            self._filling_keeps_to_its_operators(node, kind)
        spelled = []
        for template, chosen in self._chosen.items():
            for part in self._matches[template]:
                match = self._part_matches_one_node(template, part)
                if isinstance(part.name, Hole):
                    suits = self._suits[template.kinds[part.name]][node.number]
                    solver.clause(solver.no(match), suits)
                else:
                    self._node_is_spelled_as_part(node, template, part)
                    spelled.append(match)
            whole = self._matches[template][template.pattern][node.number]
            solver.clause(solver.no(node.is_root), solver.no(chosen), whole)
        is_spelled = solver.fresh()
        solver.clause(solver.no(is_spelled), *spelled)
        return is_spelled

    def _one_template_is_chosen(self) -> None:
        """Choose exactly one of the alternatives."""
        self._solver.clause(*self._chosen.values())
        for pair in combinations(self._chosen.values(), 2):
            self._solver.clause(*map(self._solver.no, pair))

    def _part_matches_one_node(self, template: Template, part: Formula) -> FNode:
        """Return the symbol for "the new node matches", which rules out the earlier nodes."""
        clause, no = self._solver.clause, self._solver.no
        match, earlier = self._solver.fresh(), self._matches[template][part]
        clause(no(match), self._chosen[template])
        for other in earlier:
            clause(no(match), no(other))
        earlier.append(match)
        return match

    def _node_is_spelled_as_part(self, node: Node, template: Template, part: Formula) -> None:
        """Give a node that matches this part its label, and operands that match the part's."""
        solver, matches = self._solver, self._matches[template]
        off = solver.no(matches[part][node.number])
        label = node.atoms.get(part.name) if part.op is Op.ATOM else node.operators.get(part.op)
        solver.clause(off, solver.false if label is None else label)
        for links, operand in zip((node.left, node.right), part.args, strict=False):
            for link, match in zip(links, matches[operand], strict=False):
                solver.clause(off, solver.no(link), match)
                # This follows from the rest, but saves the solver from finding that out.
                solver.clause(off, link, solver.no(match))

    def _filling_keeps_to_its_operators(self, node: Node, kind: Kind) -> None:
        """Let the node suit a kind of hole only if its label is allowed and its operands suit."""
        clause, no = self._solver.clause, self._solver.no
        suits, earlier = self._solver.fresh(), self._suits[kind]
        for op, label in node.operators.items():
            if op not in self._operators[kind]:
                clause(no(suits), no(label))
        for number, operand_suits in enumerate(earlier):
            for link in node.uses(number):
                clause(no(suits), no(link), operand_suits)
        earlier.append(suits)


def least_size(templates: Sequence[Template]) -> int:
    """Give a size below which no formula fills any of the templates."""
    return min(map(_count_distinct_parts, templates), default=1)


def largest_size(templates: Sequence[Template]) -> int | None:
    """Give a size above which no formula fills any of them, if all their holes are atoms."""
    if any(kind != "atom" for template in templates for kind in template.kinds.values()):
        return None
    return max((template.pattern.size for template in templates), default=None)


def _count_distinct_parts(template: Template) -> int:
    """Collect parts of which no filling makes two the same, and count them.

    The template's own size may be too much: `F ?a & F G b` has six parts, and a filling of size 4.
    """
    parts = template.pattern.subformulas()
    below = {part: set(part.subformulas()[:-1]) for part in parts}
    differ: dict[tuple[Formula, Formula], bool] = {}
    for position, later in enumerate(parts):
        for earlier in parts[: position + 1]:
            pair = earlier, later
            if earlier in below[later]:
                is_different = True
            elif any(isinstance(part.name, Hole) for part in pair):
                has_atom_hole = any(template.kinds.get(part.name) == "atom" for part in pair)
                is_different = has_atom_hole and earlier.op is not later.op
            elif (earlier.op, earlier.name) != (later.op, later.name):
                is_different = True
            else:
                is_different = any(map(differ.get, zip(earlier.args, later.args, strict=True)))
            differ[earlier, later] = differ[later, earlier] = is_different
    distinct: list[Formula] = []
    # A hole could be the same as most other parts, and would keep them out if it came first.
    for part in sorted(parts, key=lambda part: isinstance(part.name, Hole)):
        if all(differ[part, other] for other in distinct):
            distinct.append(part)
    return len(distinct)
