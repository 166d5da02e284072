"""Fills the holes of a template with sets of literals, so that the rule holds on a log.

A *literal* is an atom or its negation, and a set stands for their disjunction. Holes are of two
kinds. A larger set in a *goal* makes the rule weaker, as for b in G(a -> F b); so a goal gets a
smallest set with which the rule holds. A larger set in any other hole, such as a, makes the rule
stronger; so those start with one literal, and are *widened* for as long as the rule still holds.

`Filler` cannot do this: a set of five atoms has nine nodes, far beyond the enumeration.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from ltlkit.engine.layout import Numbers, Words
from ltlkit.logic.formula import Formula, Op, atom, disjunction
from ltlkit.logic.templates import Template, split_into_rules
from ltlkit.native.threads import share_out, thread_count
from ltlkit.rules.proposers import set_kernels as kernels
from ltlkit.rules.proposers.set_kernels import EMPTY, Rows
from ltlkit.semantics.algebra import apply
from ltlkit.semantics.bits import Flags
from ltlkit.semantics.unfinished import with_unknown_ending
from ltlkit.traces.sample import Sample

LARGEST_SET = 8
_LARGEST_GOAL = 6
"""The most literals in any hole, and in a goal."""
_GOALS_PER_FILLING = {1: 128, 2: 64, 3: 12}
"""How many sets are tried in the goal, by the template's number of holes."""
_SURPRISE_PER_LITERAL = 14.0
_SURPRISE_PER_TRACE = 0.03
"""How unlikely a goal's set must be to hold by luck, as in `find_goals`; less on a small log."""
_WORK_PER_TEMPLATE = 100_000_000
"""In evaluations times words, about a second. Beyond it, the rarest literals are left out."""
USUAL_LITERALS = 64
"""With more literals than this, fewer sets are tried, and only the most frequent widen a hole."""
_LEAST_GOALS = 8
_LEAST_WORK_FOR_THREADS = 5_000_000
"""In results times words. A smaller job is not split, as other threads have other templates."""
_LEAST_WORDS = 100
"""A smaller sample is costed as this many words, as evaluating it is hardly quicker."""


def rows_of(sample: Sample, with_negations: bool) -> Rows:
    """Pack a sample for the kernels. The negations, if any, are numbered after all the atoms."""
    sample = with_unknown_ending(sample)
    has_next, is_first = np.ones(sample.cells.shape[1], bool), np.zeros(sample.cells.shape[1], bool)
    has_next[sample.starts + sample.lengths - 1] = False
    is_first[sample.starts] = True
    values = (1, 0) if with_negations else (1,)
    certain = [_row(cells == value) for value in values for cells in sample.cells]
    possible = [_row(cells != 1 - value) for value in values for cells in sample.cells]
    steps = _row(np.ones_like(has_next))
    return Rows(np.array([certain, possible]), steps, _row(is_first), _row(has_next))


def _row(flags: Flags) -> Words:
    padded = np.zeros(-(-len(flags) // 64) * 64, bool)
    padded[: len(flags)] = flags[::-1]
    return np.packbits(padded, bitorder="little").view(np.uint64)


@dataclass(frozen=True)
class _Line:
    """A line of a program. Operators on lines add further lines."""

    program: "_Program"
    number: int

    def __and__(self, other: "_Line") -> "_Line":
        return self.program.line(kernels.AND, self.number, other.number)

    def __or__(self, other: "_Line") -> "_Line":
        return self.program.line(kernels.OR, self.number, other.number)

    def __xor__(self, other: "_Line") -> "_Line":
        if other == self.program.true:
            return self.program.negation(self)
        return self.program.line(kernels.XOR, self.number, other.number)


class _Program:
    """Writes down how to find a template's faults. It is an algebra whose values are lines."""

    def __init__(self, template: Template) -> None:
        self._holes = template.holes
        self.lines: list[tuple[int, int, int]] = []
        self.true = self.line(kernels.TRUE)
        faults = []
        for rule in split_into_rules(template.pattern):
            if rule.op is Op.ALWAYS:
                faults.append(self.negation(self._value(rule.args[0], True)))
            else:
                faults.append(self.negation(self._value(rule, True)) & self.line(kernels.FIRST))
        result = faults[0]
        for other in faults[1:]:
            result |= other
        del self.lines[result.number + 1 :]

    def line(self, instruction: int, first: int = 0, second: int = 0) -> _Line:
        if (instruction, first, second) not in self.lines:
            self.lines.append((instruction, first, second))
        return _Line(self, self.lines.index((instruction, first, second)))

    def negation(self, value: _Line) -> _Line:
        instruction, first, second = self.lines[value.number]
        if (instruction, second) == (kernels.XOR, self.true.number):
            return _Line(self, first)
        return self.line(kernels.XOR, value.number, self.true.number)

    def atom(self, name: str, helps: bool = True) -> _Line:
        # Unknown cells take the value that helps the rule, so that only certain faults count.
        return self.line(kernels.LOAD, self._holes.index(name), int(helps))

    def next(self, value: _Line) -> _Line:
        return self.line(kernels.NEXT, value.number)

    def until(self, hold: _Line, goal: _Line) -> _Line:
        return self.line(kernels.UNTIL, hold.number, goal.number)

    def _value(self, part: Formula, helps: bool) -> _Line:
        """Write the lines for a part of the pattern; `helps` if its truth is good for the rule."""
        if part.op is Op.ATOM:
            return self.atom(part.name, helps)
        first, *others = part.args
        operands = [self._value(first, helps != (part.op in (Op.NOT, Op.IMPLIES)))]
        return apply(part.op, operands + [self._value(arg, helps) for arg in others], self)


class SetFiller:
    """Fills one template. Fillings are tables of literals by number, as in `set_kernels`.

    `literals` are the atoms and then, if they are wanted, their negations.
    """

    def __init__(self, template: Template, literals: Sequence[Formula], with_sets: bool) -> None:
        self.template, self._literals, self._with_sets = template, literals, with_sets
        self._formulas: dict[tuple[tuple[int, ...], ...], Formula] = {}
        lines = _Program(template).lines
        self._program = np.array(lines, np.int64)
        holes = range(len(template.holes))
        demanding = [hole for hole in holes if (kernels.LOAD, hole, 0) in lines]
        # A set in a hole that both makes a demand and meets it gives a rule that nobody can read.
        self._widening = [hole for hole in demanding if (kernels.LOAD, hole, 1) not in lines]
        self.goal = max(set(holes) - set(demanding), default=None)
        self._atoms = sum(literal.op is Op.ATOM for literal in literals)
        parts = template.pattern.subformulas()
        # A negation in a hole right under `!` would read as `!!a`.
        self._choices = [
            np.arange(self._atoms if ~atom(name) in parts else len(literals))
            for name in template.holes
        ]

    def formula(self, filling: Numbers) -> Formula:
        """Build the rule that a filling stands for."""
        sets = tuple(tuple(sorted(set(line) - {EMPTY})) for line in filling.tolist())
        if sets not in self._formulas:
            holes = (disjunction(self._literals[n] for n in own) for own in sets)
            self._formulas[sets] = self.template.fill_in_order(*holes)
        return self._formulas[sets]

    def violations(self, fillings: Numbers, rows: Rows, most: int | None = None) -> Numbers:
        """Count, for each filling, the traces that certainly violate the rule.

        Counts end at one more than `most`. That saves nearly all the work on a rule that fails.
        """
        counts = np.zeros(len(fillings), np.int64)
        most = 64 * len(rows.steps) if most is None else most
        self._run(kernels.count_violations, fillings, rows, counts, most)
        return counts

    def activations(self, fillings: Numbers, rows: Rows) -> Numbers:
        """Count the occurrences of each filling's trigger, or the traces if there is no trigger."""
        if self.template.trigger is None:
            return np.full(len(fillings), int(np.bitwise_count(rows.first_steps).sum()))
        triggers = fillings[:, self.template.holes.index(self.template.trigger)]
        counts = np.bitwise_count(rows.literals[0]).sum(axis=1, dtype=np.int64)
        totals: Numbers = np.where(triggers == EMPTY, 0, counts[triggers]).sum(axis=1)
        return totals

    def is_ever_met(self, fillings: Numbers, rows: Rows) -> Flags:
        """Tell whether some trace has the newest literal of a response's trigger, and meets it."""
        if self.template.trigger != "?a" or not self.goal:
            return np.ones(len(fillings), bool)
        alone = fillings.copy()
        alone[:, 0] = EMPTY
        newest = (fillings[:, 0] != EMPTY).sum(axis=1) - 1
        alone[:, 0, 0] = fillings[np.arange(len(fillings)), 0, newest]
        violating = self.violations(alone, rows)
        # With an empty goal, each trace that has the trigger violates the rule.
        alone[:, self.goal] = EMPTY
        is_met: Flags = violating < self.violations(alone, rows)
        return is_met

    def pairs(self, rows: Rows) -> Numbers:
        """List the ways to put two of the most frequent literals in a template with two holes."""
        ways = list(permutations(self._occurring(0, rows)[: 2 * USUAL_LITERALS].tolist(), 2))
        fillings = np.full((len(ways), 2, LARGEST_SET), EMPTY)
        fillings[:, :, 0] = np.array(ways, np.int64).reshape(-1, 2)
        return fillings

    def holding(self, rows: Rows, allowed: int) -> Numbers:
        """List narrow fillings that at most `allowed` traces violate."""
        fillings = self._single_literals(rows)
        if self.goal is None:
            holding: Numbers = fillings[self.violations(fillings, rows, allowed) <= allowed]
            return holding
        # A set that leaves a few faults hides a larger one that leaves fewer, so look for each.
        limits = sorted({0, allowed // 25, allowed // 5, allowed})
        found = [self._with_goals(fillings, rows, most) for most in limits]
        return self._without_tautologies(np.concatenate(found))

    def wider(self, fillings: Numbers, rows: Rows) -> tuple[Numbers, Numbers]:
        """List the fillings that have one more literal, and which of these each comes from."""
        tables, origins = [fillings[:0]], [np.zeros(0, np.int64)]
        for hole in self._widening if self._with_sets else ():
            choices, sets = self._occurring(hole, rows)[:USUAL_LITERALS], fillings[:, hole]
            sizes = (sets != EMPTY).sum(axis=1)
            atoms_in_use = np.where(sets == EMPTY, EMPTY, sets % self._atoms)
            is_new = (atoms_in_use[:, :, None] != choices % self._atoms).all(axis=1)
            origin, choice = np.nonzero(is_new & (sizes < LARGEST_SET)[:, None])
            table = fillings[origin]
            table[np.arange(len(table)), hole, sizes[origin]] = choices[choice]
            tables.append(table)
            origins.append(origin)
        return np.concatenate(tables), np.concatenate(origins)

    def narrower(self, filling: Numbers) -> Numbers:
        """List the fillings that have one literal less in a widened hole."""
        tables = []
        for hole in self._widening:
            size = int((filling[hole] != EMPTY).sum())
            for gone in range(size) if size > 1 else ():
                tables.append(filling.copy())
                tables[-1][hole] = [*np.delete(filling[hole], gone), EMPTY]
        return np.array(tables, np.int64).reshape(-1, *filling.shape)

    def _run(
        self,
        kernel: Callable[..., None],
        fillings: Numbers,
        rows: Rows,
        out: Numbers,
        *rest: object,
        literals: int = 0,
    ) -> None:
        """Run a kernel that writes a result for each filling, on all cores if that is worth it."""
        if not len(fillings):
            return
        fillings = np.ascontiguousarray(fillings)
        threads = 1 if out.size * len(rows.steps) < _LEAST_WORK_FOR_THREADS else thread_count()
        spaces = [kernels.new_workspace(self._program, rows, literals) for _ in range(threads)]

        def job(part: slice, thread: int) -> None:
            kernel(self._program, fillings[part], rows, spaces[thread], out[part], *rest)

        share_out(len(fillings), threads, job)

    def _occurring(self, hole: int, rows: Rows) -> Numbers:
        """List a hole's literals, the most frequent first.

        One that never holds would make a rule vacuous, so only an absence may have it.
        """
        choices = self._choices[hole]
        counts = np.bitwise_count(rows.literals[0, choices]).sum(axis=1, dtype=np.int64)
        order = np.argsort(-counts, kind="stable")
        if self.template.name != "absence":
            order = order[counts[order] > 0]
        return choices[order]

    def _single_literals(self, rows: Rows) -> Numbers:
        """List the ways to put one literal in each hole but the goal."""
        holes = [hole for hole in range(len(self.template.holes)) if hole != self.goal]
        evaluations = _WORK_PER_TEMPLATE / max(len(rows.steps), _LEAST_WORDS)
        if self.goal is not None:
            evaluations /= len(self._literals)
        most = max(int(evaluations ** (1 / max(len(holes), 1))), 1)
        ways = list(product(*(self._occurring(hole, rows)[:most].tolist() for hole in holes)))
        fillings = np.full((len(ways), len(self.template.holes), LARGEST_SET), EMPTY)
        fillings[:, holes, 0] = np.array(ways, np.int64).reshape(len(ways), len(holes))
        return fillings

    def _with_goals(self, fillings: Numbers, rows: Rows, allowed: int) -> Numbers:
        """Complete each filling with the goal sets that leave at most `allowed` faults."""
        assert self.goal is not None
        size = _LARGEST_GOAL if self._with_sets else 1
        share = min(USUAL_LITERALS / len(self._literals), 1) ** 2
        goals_each = max(int(share * _GOALS_PER_FILLING[fillings.shape[1]]), _LEAST_GOALS)
        found = np.full((len(fillings), goals_each, size), EMPTY)
        literals = self._occurring(self.goal, rows)
        if len(literals):
            traces = int(np.bitwise_count(rows.first_steps).sum())
            surprise = min(_SURPRISE_PER_LITERAL, traces * _SURPRISE_PER_TRACE)
            rest = self.goal, literals, allowed, surprise
            self._run(kernels.find_goals, fillings, rows, found, *rest, literals=len(literals))
        origin, line = np.nonzero(found[:, :, 0] != EMPTY)
        goals = -np.sort(-found[origin, line])
        distinct = np.unique(np.column_stack([origin, goals]), axis=0)
        table: Numbers = fillings[distinct[:, 0]]
        table[:, self.goal, :size] = distinct[:, 1:]
        return table

    def _without_tautologies(self, fillings: Numbers) -> Numbers:
        """Drop the fillings whose goal has both an atom and its negation."""
        goals = fillings[:, self.goal]
        is_pair = (goals[:, :, None] + self._atoms == goals[:, None]) & (goals != EMPTY)[:, :, None]
        kept: Numbers = fillings[~is_pair.any(axis=(1, 2))]
        return kept
