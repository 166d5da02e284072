"""Whether the rules of a clocked design imply an assertion, by a bounded proof with Z3.

`ltlkit equivalent` has no model of `prev`, `latest`, bits or a reset, so this unrolls a window of
cycles, in which each signal may have any value of its width. The assertion is activated at cycle 0.
It is implied if it cannot fail inside the window while no rule does.

- Whatever depends on a cycle outside the window counts as holding.
- Resets may come at any cycle before 0, and none after. One may come at 0 if the assertion
  mentions the reset. A rule that does not mention it binds only after the last one.
- A rule with a bound in time, not in cycles, is left out.
- There is no induction: `G(n <= 8)` does not follow from rules on how `n` steps.
"""

import operator
from functools import cache

import z3

from ltlkit import Op
from ltlkit.automata.arithmetic import COMPARATORS
from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison
from ltlkit.logic.formula import PAST
from ltlkit.logic.templates import split_into_rules

CYCLES = range(-10, 25)
SECONDS_A_PROOF = 5
ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "negate": operator.neg,
    "abs": lambda x: z3.If(x < 0, -x, x),
    "min": lambda x, y: z3.If(x < y, x, y),
    "max": lambda x, y: z3.If(x < y, y, x),
}


class Prover:
    def __init__(self, rules, widths, reset):
        self._widths, self._reset = widths, reset
        self._solver = z3.Solver()
        self._solver.set(timeout=1000 * SECONDS_A_PROOF)
        self._signal, self._holds, self._value = map(
            cache, (self._signal, self._holds, self._value)
        )
        self._solver.add(self._no_reset_from(1))
        for rule in rules:
            for part in split_into_rules(rule):
                if part.op is not Op.ALWAYS:
                    continue  # It is about the start of a run, which the window need not be.
                if any(one.bound and one.bound.timed for one in part.subformulas()):
                    continue
                for cycle in CYCLES:
                    binds = reset in rule.inputs or self._no_reset_from(cycle)
                    self._solver.add(z3.Implies(binds, self._holds(part.args[0], cycle, True)))

    def implies(self, assertion):
        """Tell whether an assertion `G(...)` follows. None means that Z3 ran out of time."""
        (body,) = assertion.args
        fails = z3.Not(self._holds(body, 0, True))
        first_without = 1 if self._reset in assertion.inputs else 0
        answer = self._solver.check(fails, self._no_reset_from(first_without))
        return None if answer == z3.unknown else answer == z3.unsat

    def _no_reset_from(self, first):
        resets = [self._signal(self._reset, cycle) == 1 for cycle in range(first, CYCLES.stop)]
        return z3.Not(z3.Or(resets))

    def _signal(self, name, cycle):
        if self._widths[name] == 1:
            return z3.If(z3.Bool(f"{name}@{cycle}"), 1, 0)
        signal = z3.Int(f"{name}@{cycle}")
        self._solver.add(signal >= 0, signal < 2 ** self._widths[name])
        return signal

    def _holds(self, formula, cycle, outside):
        """Encode a formula at a cycle. It has the value `outside` beyond the window."""
        if cycle not in CYCLES:
            return z3.BoolVal(outside)
        op, args = formula.op, formula.args
        step = -1 if op in PAST else 1

        def at(part, distance=0):
            return self._holds(part, cycle + step * distance, outside)

        match op:
            case Op.ATOM if isinstance(test := formula.name, Comparison):
                sides = self._value(test.left, cycle), self._value(test.right, cycle)
                return COMPARATORS[test.comparator](*sides)
            case Op.ATOM:
                return self._signal(formula.name, cycle) == 1
            case Op.TRUE:
                return z3.BoolVal(True)
            case Op.LAST:
                return z3.BoolVal(False)
            case Op.NOT:
                return z3.Not(self._holds(args[0], cycle, not outside))
            case Op.AND | Op.OR:
                return (z3.And if op is Op.AND else z3.Or)([at(arg) for arg in args])
            case Op.XOR:
                return at((args[0] & ~args[1]) | (~args[0] & args[1]))
            case Op.NEXT | Op.PREVIOUS:
                return at(args[0], 1)
            case Op.UNTIL | Op.SINCE:
                return z3.Or(at(args[1]), z3.And(at(args[0]), at(formula, 1)))
            case Op.UNTIL_WITHIN | Op.SINCE_WITHIN:
                low, high = formula.bound.low, formula.bound.high
                farthest = len(CYCLES) if high is None else min(high, len(CYCLES))
                reached = at(args[1], farthest)
                for distance in reversed(range(farthest)):
                    reached = z3.And(at(args[0], distance), reached)
                    if distance >= low:
                        reached = z3.Or(at(args[1], distance), reached)
                return reached
        bound = [formula.bound] if formula.bound else []
        return at(op.row.expansion(*args, *bound))

    def _value(self, term, cycle):
        """Encode a term at a cycle. Before the window it may be any number."""
        if isinstance(term, float | int):
            return z3.IntVal(int(term)) if term == int(term) else z3.RealVal(term)
        if cycle not in CYCLES:
            return z3.FreshInt()
        match term:
            case Column(name):
                return self._signal(name, cycle)
            case Carried("prev", inner):
                return self._value(inner, cycle - 1)
            case Carried("latest", inner, condition):
                now, before = self._value(inner, cycle), self._value(term, cycle - 1)
                return z3.If(self._holds(condition, cycle, False), now, before)
            case Carried("count", _, condition):
                now = z3.If(self._holds(condition, cycle, False), 1, 0)
                return self._value(term, cycle - 1) + now
            case Arithmetic("diff", (inner, steps)):
                return self._value(inner, cycle) - self._value(inner, cycle - int(steps))
            case Arithmetic("bits", (inner, high, low)):
                return self._value(inner, cycle) / 2 ** int(low) % 2 ** int(high - low + 1)
            case Arithmetic(name, operands) if name in ARITHMETIC:
                return ARITHMETIC[name](*(self._value(one, cycle) for one in operands))
        raise NotImplementedError(f"no encoding of {term}")
