"""The one encoding behind `exact`, `maxsat` and `robust`.

In the paper's terms: syntax.py is the syntax constraints and semantics.py the semantic ones. Here
are the selection constraints (flip symbols, in place of a selector per estimate), the group
constraints (a trace fits, or is counted as missed) and the user constraints.
"""

from collections.abc import Iterable

from pysmt.fnode import FNode

from ltlkit.automata.estimates import LOST, MAY_FLIP
from ltlkit.learners.smt.counting import Counter
from ltlkit.learners.smt.semantics import Step, evaluate
from ltlkit.learners.smt.solver import SmtSolver
from ltlkit.learners.smt.symmetry import break_symmetries
from ltlkit.learners.smt.syntax import Node, Syntax
from ltlkit.learning.problem import Problem
from ltlkit.logic.formula import Formula


class Encoding:
    """The formulas of one size that fit some of a problem's traces. Both can only grow.

    To add constraints, override `constrain`. To learn with it, pass it to `minimise`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.solver = SmtSolver(problem.solver, problem.seed)
        self._syntax = Syntax(self.solver, problem.sample.atoms, problem.operators)
        self._steps: dict[tuple[object, Step | None], Step] = {}
        self._goals: list[tuple[Step, bool, FNode]] = []
        self._unit = {
            label: int(problem.weights[problem.wanted == label].max(initial=1))
            for label in (True, False)
        }
        # With equal weights one counter serves both classes, which propagates better.
        counters = {u: Counter(self.solver, problem.budget // u) for u in self._unit.values()}
        self._misses = dict(sorted(counters.items(), reverse=True))
        self._budget: tuple[int, FNode] | None = None
        self._spelling: list[FNode] = []

    @property
    def nodes(self) -> list[Node]:
        """The formula's nodes; the last is its root."""
        return self._syntax.nodes

    def constrain(self, node: Node) -> None:
        """Called for each new node. Guard what holds only for this size by `node.is_root`."""

    def grow(self) -> None:
        """Move on to the next size."""
        if self.nodes:
            self.solver.clause(self.solver.no(self.nodes[-1].is_root))
        node = self._syntax.add_node()
        break_symmetries(self.solver, self.nodes)
        self._user_constraints(node)
        self.constrain(node)
        for step in self._steps.values():
            evaluate(self.solver, node, step)
        for goal in self._goals:
            self._group_constraint(*goal)

    def add_traces(self, traces: Iterable[tuple[int, int]]) -> None:
        """Take traces into account, each given as (position in the sample, number of copies)."""
        misses: dict[int, list[tuple[FNode, int]]] = {unit: [] for unit in self._misses}
        for index, copies in traces:
            wanted = bool(self.problem.wanted[index])
            missed = self.solver.false
            if copies * self._unit[wanted] <= self.problem.budget:
                missed = self.solver.fresh()
                misses[self._unit[wanted]].append((missed, copies))
            self._goals.append((self._estimate(index), wanted, missed))
            self._group_constraint(*self._goals[-1])
        for unit, counter in self._misses.items():
            counter.add(misses[unit])
        self._budget = None

    def solve(self, budget: int) -> Formula | None:
        """A formula whose misses among the added traces weigh at most `budget`, if there is one."""
        if not self.solver.solve([self.nodes[-1].is_root, self._within(budget)]):
            return None
        formula, self._spelling = self._syntax.decode()
        return formula

    def exclude_last(self) -> None:
        """Never give the last formula again."""
        self.solver.clause(*map(self.solver.no, [self.nodes[-1].is_root, *self._spelling]))

    def _user_constraints(self, root: Node) -> None:
        for name in self.problem.require:
            places = [node.atoms[name] for node in self.nodes if name in node.atoms]
            self.solver.clause(self.solver.no(root.is_root), *places)

    def _group_constraint(self, first: Step, wanted: bool, missed: FNode) -> None:
        no, verdict = self.solver.no, first.values[-1]
        self.solver.clause(no(self.nodes[-1].is_root), missed, verdict if wanted else no(verdict))

    def _estimate(self, index: int) -> Step:
        """Selection constraints: the first step of the one estimate that this trace chooses."""
        sample, solver = self.problem.sample, self.solver
        columns = self.problem.judge.codes[:, sample.columns(index)].T.tolist()
        step: Step | None = None
        flips: list[FNode] = []
        for codes in reversed(columns):
            # A step in doubt is this trace's own, and so is every step before it.
            key = (tuple(codes) if max(codes) <= 1 else object(), step)
            if key not in self._steps:
                cells = [self._cell(code, flips) for code in codes]
                self._steps[key] = Step(dict(zip(sample.atoms, cells, strict=True)), step)
                for node in self.nodes:
                    evaluate(solver, node, self._steps[key])
            step = self._steps[key]
        if len(flips) > (allowed := self.problem.uncertainty.flips):
            counter = Counter(solver, allowed)
            counter.add([(flip, 1) for flip in flips])
            solver.clause(solver.no(counter.exceeds(allowed)))
        assert step is not None, "traces are not empty"
        return step

    def _cell(self, code: int, flips: list[FNode]) -> FNode:
        if code == LOST:
            return self.solver.fresh()
        if code & MAY_FLIP:
            flips.append(self.solver.fresh())
            return self.solver.no(flips[-1]) if code & 1 else flips[-1]
        return self.solver.true if code else self.solver.false

    def _within(self, budget: int) -> FNode:
        """A symbol that, when assumed, keeps the weight of the misses within the budget."""
        if self._budget is None or self._budget[0] != budget:
            solver, no = self.solver, self.solver.no
            self._budget = budget, solver.fresh()
            off = no(self._budget[1])
            (unit, heavy), *others = self._misses.items()
            solver.clause(off, no(heavy.exceeds(budget // unit)))
            for light_unit, light in others:
                for count in range(budget // unit + 1):
                    rest = (budget - count * unit) // light_unit
                    solver.clause(off, no(heavy.exceeds(count - 1)), no(light.exceeds(rest)))
        return self._budget[1]
