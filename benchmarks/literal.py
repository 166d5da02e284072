"""The paper's encoding, taken literally: every estimate is a trace of its own, with a selector.

It is the reference for `robust`, in the tests and in benchmarks/robust.py, and shares no code with
it. Two points follow the problem statement rather than the paper's formulas: each trace has its own
selectors, and every node is reachable from the root, so that a required atom cannot hide.
"""

from fractions import Fraction
from itertools import combinations, count, product

import z3

UNARY = ("!", "X", "F", "G")
BINARY = ("&", "|", "->", "U")


def estimates(trace, uncertain, flips):
    """Every estimate of a trace. `uncertain` lists the (atom, step) cells that may flip."""
    cells = [cell for cell in uncertain if cell[1] < len(trace) and cell not in trace.unknown]
    for flipped, filled in product(_subsets(cells, flips), _subsets(trace.unknown, None)):
        steps = [set(step) for step in trace.steps]
        for name, step in flipped + filled:
            steps[step] ^= {name}
        yield steps


def _subsets(items, most):
    sizes = range((len(items) if most is None else most) + 1)
    return [subset for size in sizes for subset in combinations(items, size)]


def learn(sample, uncertain, flips, max_loss=0, require=(), max_size=None):
    """The least size and then the least loss of a valid formula; None if above `max_size`."""
    for size in range(1, max_size + 1) if max_size else count(1):
        encoding = Literal(sample, size, uncertain, flips, require)
        optimiser = z3.Optimize()
        optimiser.add(encoding.hard)
        for group in encoding.groups:
            optimiser.add_soft(group)
        # The paper tests the optimum afterwards; stating the bound only helps the solver.
        optimiser.add(z3.AtLeast(*encoding.groups, len(sample) - int(max_loss * len(sample))))
        if optimiser.check() == z3.sat:
            model = optimiser.model()
            missed = sum(not z3.is_true(model.eval(group, True)) for group in encoding.groups)
            return size, Fraction(missed, len(sample))
    return None


class Literal:
    def __init__(self, sample, size, uncertain, flips, require):
        self.atoms, self.nodes = sample.atoms, range(size)
        self.label = [
            {label: z3.FreshBool() for label in (*self.atoms, *UNARY, *BINARY)} for _ in self.nodes
        ]
        self.left = [[z3.FreshBool() for _ in range(i)] for i in self.nodes]
        self.right = [[z3.FreshBool() for _ in range(i)] for i in self.nodes]
        self.hard = [*self.syntax()]
        self.hard += [z3.Or([label[name] for label in self.label]) for name in require]
        self.groups = []
        for trace in sample:
            selectors = []
            for steps in estimates(trace, uncertain, flips):
                y = [[z3.FreshBool() for _ in steps] for _ in self.nodes]
                selectors.append(z3.FreshBool())
                self.hard += self.semantics(steps, y)
                self.hard.append(z3.Implies(selectors[-1], y[-1][0] == trace.label))
            self.groups.append(z3.Or(selectors))

    def syntax(self):
        yield z3.Or([self.label[0][name] for name in self.atoms])
        for i in self.nodes:
            for choice in filter(None, [self.label[i].values(), self.left[i], self.right[i]]):
                yield z3.PbEq([(symbol, 1) for symbol in choice], 1)
        for j in self.nodes[:-1]:
            yield z3.Or(
                [
                    z3.And(link[i][j], z3.Or([self.label[i][op] for op in ops]))
                    for i in self.nodes[j + 1 :]
                    for link, ops in ((self.left, UNARY + BINARY), (self.right, BINARY))
                ]
            )

    def semantics(self, steps, y):
        for i in self.nodes:
            for name in self.atoms:
                values = [name in step for step in steps]
                yield _defines(self.label[i][name], y[i], values)
            for j, op in product(range(i), UNARY):
                chosen = z3.And(self.label[i][op], self.left[i][j])
                yield _defines(chosen, y[i], _meaning(op, y[j], None))
            for j, k, op in product(range(i), range(i), BINARY):
                chosen = z3.And(self.label[i][op], self.left[i][j], self.right[i][k])
                yield _defines(chosen, y[i], _meaning(op, y[j], y[k]))


def _defines(chosen, symbols, values):
    return z3.Implies(chosen, z3.And([s == v for s, v in zip(symbols, values, strict=True)]))


def _meaning(op, a, b):
    end = len(a)
    at = {
        "!": lambda t: z3.Not(a[t]),
        "X": lambda t: a[t + 1] if t + 1 < end else False,
        "F": lambda t: z3.Or(a[t:]),
        "G": lambda t: z3.And(a[t:]),
        "&": lambda t: z3.And(a[t], b[t]),
        "|": lambda t: z3.Or(a[t], b[t]),
        "->": lambda t: z3.Implies(a[t], b[t]),
        "U": lambda t: z3.Or([z3.And(b[u], *a[t:u]) for u in range(t, end)]),
    }[op]
    return [at(t) for t in range(end)]
