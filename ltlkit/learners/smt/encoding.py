"""The one encoding behind `exact`, `maxsat` and `robust`.

docs/explanation/encoding.md maps it to the paper.
syntax.py makes the solver spell a formula, and semantics.py evaluates that formula on a trace.
This file adds the rest:

- selection: the solver picks one estimate of each trace, that is, one way to flip its uncertain
  cells and to fill in its unknown ones;
- group: that estimate gets the verdict that the label asks for, or the trace counts as missed;
- user: the required atoms occur. shape.py adds that the formula fills a template.
"""

from collections.abc import Iterable
from itertools import chain, pairwise, product

from pysmt.fnode import FNode

from ltlkit.automata.estimates import LOST, MAY_FLIP
from ltlkit.learners.smt.cardinality import MissedWeight, Totalizer
from ltlkit.learners.smt.needed import NeededAtoms
from ltlkit.learners.smt.operators import every_operator, past_depth
from ltlkit.learners.smt.rewrites import Irreducible
from ltlkit.learners.smt.semantics import (
    Step,
    define_loop_values,
    define_past_value,
    define_value,
    require_encoded,
)
from ltlkit.learners.smt.shape import Shape
from ltlkit.learners.smt.solver import SmtSolver
from ltlkit.learners.smt.symmetry import break_symmetries
from ltlkit.learners.smt.syntax import Node, Syntax
from ltlkit.logic.formula import PAST, Formula
from ltlkit.problem.problem import Problem


class Encoding:
    """The formulas of one size that fit some of a problem's traces. Both can only grow.

    To add constraints, override `constrain`. To learn with it, pass it to `minimise`.
    """

    def __init__(self, problem: Problem) -> None:
        operators = every_operator(problem)
        require_encoded(operators)
        self.problem = problem
        self.solver = SmtSolver(problem.solver, problem.seed)
        self._syntax = Syntax(self.solver, problem.sample.atoms, operators)
        self._shape = Shape(self.solver, problem)
        self._irreducible = Irreducible(self.solver, problem, self.nodes)
        self._needed_atoms = NeededAtoms(self.solver, problem)
        self._reads_past = not PAST.isdisjoint(operators)
        # Keyed by (the step's cells, the next step). A step comes after its next step.
        self._steps: dict[tuple[object, Step | None], Step] = {}
        # The steps of each lasso's loop. Those before the loop are in `_steps`.
        self._loops: list[list[Step]] = []
        # For each added trace: its first step, its label, and the literal for "it is missed".
        self._traces: list[tuple[Step, bool, FNode]] = []
        self._class_weights = {
            label: int(problem.weights[problem.wanted == label].max(initial=1))
            for label in (True, False)
        }
        self._missed = MissedWeight(self.solver, self._class_weights.values(), problem.budget)
        self._last_spelling: list[FNode] = []

    @property
    def nodes(self) -> list[Node]:
        """The formula's nodes; the last is its root."""
        return self._syntax.nodes

    @property
    def step_count(self) -> int:
        """How many steps the added traces have, counting the shared ones once."""
        return len(self._steps) + sum(map(len, self._loops))

    def constrain(self, node: Node) -> None:
        """Add your own constraints on a new node; guard those for this size by `node.is_root`."""

    def grow(self) -> None:
        """Move on to the next size: add a node, and make it the root."""
        if self.nodes:
            self.solver.clause(self.solver.no(self.nodes[-1].is_root))
        node = self._syntax.add_node()
        is_spelled = self._shape.constrain(node)
        break_symmetries(self.solver, self.nodes, self.problem.operators, is_spelled)
        # A subclass may ask for the very spelling that a rewrite would forbid, such as `G !a`.
        if type(self) is Encoding:
            self._irreducible.constrain(node, is_spelled)
            self._needed_atoms.constrain(self.nodes)
        self._required_atoms_occur(node)
        self.constrain(node)
        for loop in self._loops:
            define_loop_values(self.solver, node, loop)
        for step in self._steps.values():
            define_value(self.solver, node, step)
        for step in chain(self._steps.values(), *self._loops) if self._reads_past else ():
            define_past_value(self.solver, node, step)
        for trace in self._traces:
            self._fits_or_is_missed(*trace)

    def add_traces(self, traces: Iterable[tuple[int, int]]) -> None:
        """Take traces into account, each given as (position in the sample, number of copies)."""
        misses = []
        for index, copies in traces:
            wanted = bool(self.problem.wanted[index])
            weight = self._class_weights[wanted]
            # A trace that alone outweighs the budget has to fit.
            missed = self.solver.false
            if copies * weight <= self.problem.budget:
                missed = self.solver.fresh()
                misses.append((missed, weight, copies))
            first_step = self._select_estimate(index)
            self._traces.append((first_step, wanted, missed))
            self._fits_or_is_missed(first_step, wanted, missed)
        self._missed.add(misses)

    def solve(self, budget: int) -> Formula | None:
        """Find a formula of the current size that misses added traces of weight <= `budget`.

        It may skip a formula that has a simpler spelling, or too few atoms for the whole sample.
        """
        if not self.solver.solve([self.nodes[-1].is_root, self._missed.at_most(budget)]):
            return None
        formula, self._last_spelling = self._syntax.decode()
        return formula

    def exclude_last(self) -> None:
        """Forbid the formula that `solve` returned last."""
        self.solver.clause(*map(self.solver.no, [self.nodes[-1].is_root, *self._last_spelling]))

    def _required_atoms_occur(self, root: Node) -> None:
        """Make each required atom the label of some node, for as long as `root` is the root."""
        for name in self.problem.require:
            labels = [node.atoms[name] for node in self.nodes if name in node.atoms]
            self.solver.clause(self.solver.no(root.is_root), *labels)

    def _fits_or_is_missed(self, first_step: Step, wanted: bool, missed: FNode) -> None:
        """Give the current root the wanted value at a trace's first step, unless it is `missed`."""
        no, verdict = self.solver.no, first_step.values[-1]
        self.solver.clause(no(self.nodes[-1].is_root), missed, verdict if wanted else no(verdict))

    def _select_estimate(self, index: int) -> Step:
        """Encode a trace with its uncertain cells left to the solver, and return its first step."""
        sample = self.problem.sample
        codes_by_step = self.problem.judge.codes[:, sample.columns(index)].T.tolist()
        step: Step | None = None
        last_to_first: list[Step] = []
        flips: list[FNode] = []
        if sample.loops is not None:
            loop_start = int(sample.loops[index])
            last_to_first += self._add_loop(codes_by_step[loop_start:], flips)
            step = last_to_first[-1]
            del codes_by_step[loop_start:]
        for codes in reversed(codes_by_step):
            # Each trace picks its own estimate, so a step with an uncertain cell gets a key that
            # matches no other. The steps before it are then not shared either. A past operator
            # can tell apart traces that end alike, so with one no step is shared.
            is_shareable = max(codes) <= 1 and not self._reads_past
            key = (tuple(codes) if is_shareable else object(), step)
            if key not in self._steps:
                self._add_step(key, Step(self._letter(codes, flips), step))
            step = self._steps[key]
            last_to_first.append(step)
        if self._reads_past:
            self._link_to_the_past(last_to_first)
        self._limit_flips(flips)
        return last_to_first[-1]

    def _add_step(self, key: tuple[object, Step | None], step: Step) -> None:
        """Give each node a value at a new step that is not part of a ring."""
        self._steps[key] = step
        for node in self.nodes:
            define_value(self.solver, node, step)

    def _add_loop(self, codes_by_step: list[list[int]], flips: list[FNode]) -> list[Step]:
        """Encode the loop of a lasso as a ring of steps of its own. List them from last to first.

        Each nested past operator can take one more pass of the loop until its values repeat. So
        that many passes are written out before the ring, with the same cells and the same flips.
        """
        loop = [Step(self._letter(codes, flips), None) for codes in codes_by_step]
        for step, following in pairwise([*loop, loop[0]]):
            step.next = following
        for node in self.nodes:
            define_loop_values(self.solver, node, loop)
        self._loops.append(loop)
        last_to_first = loop[::-1]
        for repeated in last_to_first * past_depth(self.problem):
            step = Step(repeated.letter, last_to_first[-1])
            self._add_step((object(), step.next), step)
            last_to_first.append(step)
        return last_to_first

    def _link_to_the_past(self, last_to_first: list[Step]) -> None:
        """Give each step of a new trace its previous step, and state the past operators' rules."""
        for step, previous in pairwise(last_to_first):
            step.previous = previous
        for step, node in product(last_to_first, self.nodes):
            define_past_value(self.solver, node, step)

    def _letter(self, codes: list[int], flips: list[FNode]) -> dict[str, FNode]:
        """Return the literal for each atom at one step, adding any flip symbols to `flips`."""
        cells = [self._cell_value(code, flips) for code in codes]
        return dict(zip(self.problem.sample.atoms, cells, strict=True))

    def _cell_value(self, code: int, flips: list[FNode]) -> FNode:
        """Return the literal for a cell's true value. If it may flip, add its symbol to `flips`."""
        if code == LOST:
            return self.solver.fresh()
        observed = code & 1
        if code & MAY_FLIP:
            flipped = self.solver.fresh()
            flips.append(flipped)
            return self.solver.no(flipped) if observed else flipped
        return self.solver.true if observed else self.solver.false

    def _limit_flips(self, flips: list[FNode]) -> None:
        """Let no more of one trace's flip symbols be true than the problem allows."""
        allowed = self.problem.uncertainty.flips
        if len(flips) > allowed:
            count = Totalizer(self.solver, allowed)
            count.add([(flip, 1) for flip in flips])
            self.solver.clause(self.solver.no(count.exceeds(allowed)))
