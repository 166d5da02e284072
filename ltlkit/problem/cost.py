"""The one measure by which any two answers compare: their description length, in *nats*.

An outcome of probability p takes -ln p nats to describe. An answer's length is the *price* of its
rules, which is what it takes to write them down, plus its *misfit*, which is what it takes to give
the labels once its verdicts are known. With 300 positive and 300 negative traces over ten atoms:

    rulebook                   rejects positives, negatives   misfit   prices   length
    no rule                              0          0          416       0       416
    G(a -> F b)                          0        140          297      10       307
    G(a -> F b), G !c                    0        300            0      17        17
    F d                                 90        200          375       5       380

`F d` rejects more negatives than the first rule does, but leaves the labels far less predictable.
This is why the misfit is an entropy and not a count of errors: it prefers a rule that is right
whenever it objects, and it needs no telling how many labels are wrong.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import log

import numpy as np
from numpy.typing import NDArray

from ltlkit.logic.bounds import Bound
from ltlkit.logic.catalogue import built_in_templates, recognise
from ltlkit.logic.comparisons import Arithmetic, Comparison
from ltlkit.logic.formula import BOOLEAN, Formula, Op
from ltlkit.logic.templates import Template, split_into_rules
from ltlkit.logic.vocabulary import without_bounds
from ltlkit.problem.problem import Problem

Floats = NDArray[np.float64]
Misfit = Callable[[Floats, Floats], Floats]
"""Gives nats from the weights of the rejected traces: positive (*lost*) and negative (*caught*)."""

LARGE_TREE_SIZE = 20
"""From this tree size on, the user may well prefer a smaller formula with some loss."""
LARGEST_SINGLE_RULE = 14
"""Up to this tree size, a rulebook may well stand in for one rule that is yet to be found, and a
valid formula is unlikely to lose to a list of rules. Above it, a valid rulebook is the answer:
local search could save a few nodes, but only by tangling the rules or bending them to one sample.
"""

NATS_PER_OPERATOR = 2.0
"""What it takes to say which of the operators a node has."""
_NATS_PER_LEAF = 0.9
"""What it takes to say that a node is an atom. Saying which atom comes on top."""
_NATS_FOR_A_LATE_START = 15
"""The surcharge on a rule that ignores the start of a trace; see `_starts_late`."""
_NATS_PER_NUMBER = 3.0
"""For a threshold, or a duration: log 20, as about twenty are different enough to matter."""
_NATS_PER_DIFF = 2.5
"""For choosing to take a `diff`, and how far it looks back."""
_NATS_PER_END = 1.5
"""For giving a bound an end other than 0 and inf. An end of n steps adds log(1 + n) to this."""


@dataclass(frozen=True)
class Prices:
    """Prices rules: `Prices.of(problem)(rule)` is the nats that it takes to write the rule down.

    A rule is written in the cheapest of three ways: node by node, as a built-in template with its
    fillings, or as one of the user's templates with its fillings. So a familiar shape is cheaper
    than another of its size, and a patch that spoils the shape is dear.
    """

    leaves: int
    """How many different leaves there are to choose from."""
    templates: Sequence[Template] = ()
    """The user's."""

    @classmethod
    def of(cls, problem: Problem) -> "Prices":
        # A signal can be compared in two directions, so it counts as two atoms.
        leaves = len(problem.sample.atoms) + 2 * len(problem.signals)
        return cls(max(leaves, 1), problem.template)

    def __call__(self, rule: Formula) -> float:
        ways = [self._without_a_template(rule)]
        for template in self.templates:
            if (fillings := template.match(rule)) is not None:
                own = (
                    self._without_a_template(one) if isinstance(one, Formula) else _NATS_PER_NUMBER
                    for one in fillings.values()
                )
                ways.append(log(1 + len(self.templates)) + sum(own))
        return min(ways)

    @property
    def per_leaf(self) -> float:
        return _NATS_PER_LEAF + log(self.leaves)

    def of_rulebook(self, formula: Formula) -> float:
        """Price a conjunction, rule by rule or as it stands, whichever is less."""
        return min(sum(map(self, split_into_rules(formula))), self(formula))

    def of_sets(self, sizes: NDArray[np.int64]) -> Floats:
        """Price built-in templates whose holes hold alternatives, as in G(a -> F(b | c)).

        Each row of `sizes` has the number of atoms in each hole of one rule.
        """
        per_hole = sizes * self.per_leaf + (sizes - 1) * NATS_PER_OPERATOR
        prices: Floats = log(len(built_in_templates())) + per_hole.sum(axis=1)
        return prices

    def of_ends(self, steps: NDArray[np.int64]) -> Floats:
        """Price the ends of bounds in steps. A start at 0 and an end at inf need no price."""
        return _NATS_PER_END + np.log1p(steps)

    def _without_a_template(self, rule: Formula) -> float:
        """Add the price of a rule's shape and the prices of its numbers."""
        parts = rule.subformulas()
        bounds = [part.bound for part in parts if part.bound]
        tests = [part.name for part in parts if isinstance(part.name, Comparison)]
        # Without its bounds a rule may fill a template, and with them it may not start late.
        shape = min(map(self._of_shape, {rule, without_bounds(rule) if bounds else rule}))
        return shape + sum(map(_price_of_bound, bounds)) + sum(map(_price_of_comparison, tests))

    def _of_shape(self, rule: Formula) -> float:
        """Price a rule without its numbers: node by node, or as a built-in template."""

        def spelt_out(part: Formula, operands: list[float]) -> float:
            return sum(operands) + (NATS_PER_OPERATOR if operands else self.per_leaf)

        lengths = rule.fold(spelt_out)
        if known := recognise(rule):
            as_a_template = log(len(built_in_templates())) + sum(lengths[one] for one in known[1])
            return min(lengths[rule], as_a_template)
        return lengths[rule] + (_NATS_FOR_A_LATE_START if _starts_late(rule) else 0)


def _price_of_bound(bound: Bound) -> float:
    ends = [end for end in (bound.low or None, bound.high) if end is not None]
    # The size of a duration depends on its unit, so it cannot set the price.
    return sum(_NATS_PER_END + (_NATS_PER_NUMBER if bound.timed else log(1 + end)) for end in ends)


def _price_of_comparison(comparison: Comparison) -> float:
    diffs = sum(isinstance(term, Arithmetic) for term in comparison.terms())
    return _NATS_PER_NUMBER + _NATS_PER_DIFF * diffs


def _starts_late(rule: Formula) -> bool:
    """Tell whether a rule ignores the start of a trace, as G X a and b U G a do.

    People seldom mean that, but it is an easy way to overlook a few flipped cells.
    """
    if rule.op is Op.ALWAYS:
        return rule.args[0].op in (Op.NEXT, Op.WEAK_NEXT)
    return rule.op not in BOOLEAN and any(part.op is Op.ALWAYS for part in rule.subformulas())


def label_entropy(positives: float, negatives: float) -> Misfit:
    """Make the misfit for labelled traces: the nats needed to tell each label, given its verdict.

    The arguments are the total weights of the classes.
    """

    def entropy(first: Floats, second: Floats) -> Floats:
        return _x_log_x(first + second) - _x_log_x(first) - _x_log_x(second)

    def misfit(lost: Floats, caught: Floats) -> Floats:
        nats = entropy(lost, caught) + entropy(positives - lost, negatives - caught)
        # A rulebook that gets the classes the wrong way round predicts them too, but is useless.
        is_backwards = lost * negatives > caught * positives
        return np.where(is_backwards, entropy(np.array(positives), np.array(negatives)), nats)

    return misfit


def _x_log_x(values: Floats) -> Floats:
    product: Floats = values * np.log(np.maximum(values, 1e-300))
    return product


def nats_saved(formula: Formula, problem: Problem) -> float:
    """Subtract a formula's description length from that of the bare labels."""
    labels = problem.wanted
    # A trace that fits only after flips counts as explained, as it does for the learner.
    rejects = problem.fits(formula) != labels
    misfit = label_entropy(float(labels.sum()), float((~labels).sum()))
    # The first entry is for no rule at all, and the second for the formula.
    lost = np.array([0.0, (rejects & labels).sum()])
    caught = np.array([0.0, (rejects & ~labels).sum()])
    before, after = misfit(lost, caught).tolist()
    return float(before - after) - Prices.of(problem).of_rulebook(formula)
