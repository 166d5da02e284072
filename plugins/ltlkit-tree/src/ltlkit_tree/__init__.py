"""A decision tree of small formulas (Neider and Gavran 2018; Gaglione et al. 2021)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ltlkit import Candidate, Formula, Op, Problem, atom, simplify
from ltlkit_tree.splits import Flags, Splitter


@dataclass
class Node:
    """A leaf, until it has a test."""

    traces: Flags
    test: Formula | None = None
    is_stuck: bool = False


class Tree:
    """A decision tree of small formulas, for noisy samples that no one small formula fits."""

    supports = frozenset({"max_loss", "solver"})
    option_names = ("split_size",)

    def learn(self, problem: Problem) -> Iterator[Candidate]:
        splitter = Splitter(problem)
        # Numbered as in a heap: the traces that pass the test of node n go to node 2n, the rest to
        # node 2n + 1.
        nodes = {1: Node(np.ones(len(problem.sample), bool))}
        while True:
            leaves = {n: node for n, node in nodes.items() if node.test is None}
            costs = {n: min(splitter.weights(node.traces)) for n, node in leaves.items()}
            open_leaves = [n for n, node in leaves.items() if costs[n] and not node.is_stuck]
            if sum(costs.values()) <= problem.budget or not open_leaves:
                break
            number = max(open_leaves, key=costs.__getitem__)
            leaf = nodes[number]
            leaf.test = splitter.best_test(leaf.traces)
            leaf.is_stuck = leaf.test is None
            if leaf.test:
                passes = splitter.verdicts(leaf.test)
                nodes[2 * number] = Node(leaf.traces & passes)
                nodes[2 * number + 1] = Node(leaf.traces & ~passes)
        yield Candidate(_without_constants(_formula(nodes, splitter), problem))


def _formula(nodes: dict[int, Node], splitter: Splitter) -> Formula:
    below: dict[int, Formula] = {}
    for number, node in sorted(nodes.items(), reverse=True):
        if node.test is None:
            positive, negative = splitter.weights(node.traces)
            below[number] = Op.TRUE() if positive > negative else Op.FALSE()
        else:
            below[number] = _choice(node.test, below[2 * number], below[2 * number + 1])
    return simplify(below[1])


def _choice(test: Formula, passed: Formula, failed: Formula) -> Formula:
    """Beside a constant branch the test is needed only once."""
    if passed is failed:
        return passed
    if passed.op is Op.TRUE:
        return test | failed
    if failed.op is Op.TRUE:
        return Op.IMPLIES(test, passed)
    return (test & passed) | (~test & failed)


def _without_constants(formula: Formula, problem: Problem) -> Formula:
    """Constants are not learned, so a tree that is one leaf is spelt with an atom."""
    some = atom(problem.sample.atoms[0])
    return formula.replace({Op.TRUE(): Op.IMPLIES(some, some), Op.FALSE(): some & ~some})
