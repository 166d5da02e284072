"""Description lengths."""

from math import log

from ltlkit.logic.catalogue import recognise
from ltlkit.logic.formula import Formula
from ltlkit.logic.templates import split_into_rules
from ltlkit.problem.problem import Problem

LARGE_TREE_SIZE = 20
_NATS_PER_NODE = 2.5
"""What it takes to say which operator or atom a node is, out of about a dozen."""
_NODES_PER_TEMPLATE = 2
"""Naming a built-in template costs about as much as this many nodes, whatever its size."""
_MOST_NOISE = 0.12
"""A formula that is wrong more often than this is a poor fit, whatever the labels are like."""
_NOISE_IMBALANCE = 4
"""By chance, wrong labels may be so many times as frequent under one verdict as under the other."""


def misses_look_like_noise(formula: Formula, problem: Problem) -> bool:
    """Tell whether a formula explains the labels but for a few, which may well be wrong.

    Wrong labels are about as frequent among the traces that the true formula accepts as among
    those that it rejects. A formula that merely lacks a rule errs on one side.
    """
    fits = problem.fits(formula)
    accepts = fits == problem.wanted
    low, high = sorted((~fits[side]).sum() / max(side.sum(), 1) for side in (accepts, ~accepts))
    is_even = 0 < high <= min(_NOISE_IMBALANCE * low, _MOST_NOISE)
    return bool(is_even) and nats_saved(formula, problem) > 0


def only_patches(formula: Formula, smaller: Formula, problem: Problem) -> bool:
    """Tell whether a formula is over twice as large as another, and explains too little more."""
    is_far_larger = formula.tree_size > max(2 * smaller.tree_size, LARGE_TREE_SIZE)
    return is_far_larger and nats_saved(formula, problem) < nats_saved(smaller, problem)


def memorises(formula: Formula, problem: Problem) -> bool:
    """Tell whether a large formula takes more to write down than the labels that it explains.

    Some formula of that length would fit random labels about as well. With one class of traces
    there are no labels to explain, so the question does not arise.
    """
    has_both_classes = problem.wanted.any() and not problem.wanted.all()
    if formula.tree_size < LARGE_TREE_SIZE or not has_both_classes:
        return False
    return nats_saved(formula, problem) < 0


def nats_saved(formula: Formula, problem: Problem) -> float:
    """Subtract a formula's description length from the information that it gives on the labels."""
    labels = problem.wanted
    # A trace that fits only after flips counts as explained, as it does for the learner.
    accepts = problem.fits(formula) == labels
    left = sum(entropy(int(labels[side].sum()), int(side.sum())) for side in (accepts, ~accepts))
    explained = entropy(int(labels.sum()), len(labels)) - left
    by_rule = sum(map(_nodes_to_write, split_into_rules(formula)))
    return explained - _NATS_PER_NODE * min(by_rule, formula.tree_size)


def entropy(positives: int, traces: int) -> float:
    """Give the nats that it takes to say which of the traces are the positive ones."""
    return sum(count * log(traces / count) for count in (positives, traces - positives) if count)


def _nodes_to_write(rule: Formula) -> int:
    """Count a rule's nodes, or those of its fillings and its template's name if they are fewer."""
    known = recognise(rule)
    if known is None:
        return rule.tree_size
    return min(rule.tree_size, _NODES_PER_TEMPLATE + sum(part.tree_size for part in known[1]))
