"""Tells when a formula that fits every label is the wrong answer, by its description length.

Some formula fits any labels. If 15 of 300 are wrong, that takes about 150 nodes, where the true
rule has 6 and takes far less to describe together with its 15 misfits.
"""

from collections.abc import Iterable

import numpy as np

from ltlkit.logic.formula import Formula
from ltlkit.problem.cost import LARGE_TREE_SIZE, label_entropy, nats_saved
from ltlkit.problem.problem import Problem

CLEAR_GAIN = 10.0
"""In nats. The shorter of two descriptions that differ by this much is 20,000 times as probable."""
FEW_MISFITS = 8
"""Fewer odd traces than this may well show a rare rule, and patching them takes little time."""
GAVE_WAY = "only memorising would fit every label"
"""The reason with which a search ends, if its problem `yields_to_noise`."""
_TELLING_LABELS = 45.0
"""In nats, about 65 traces of balanced classes. Fewer labels cannot pay for a rule of 20 nodes."""


def lossy_rival(
    answer: Formula | None, others: Iterable[Formula], problem: Problem, gain: float = CLEAR_GAIN
) -> Formula | None:
    """Of the formulas whose loss is over the budget, find the one that explains the labels best.

    Give it only if it saves `gain` nats more than the answer does, and than no rule at all.
    """
    savings = {
        one: nats_saved(one, problem) for one in others if problem.cost(one) > problem.budget
    }
    if not savings:
        return None
    best = max(savings, key=savings.__getitem__)
    to_beat = max(nats_saved(answer, problem), 0) if answer else 0
    return best if savings[best] > to_beat + gain else None


def memorises(formula: Formula, problem: Problem) -> bool:
    """Tell whether a large formula takes more to write down than the labels that it explains.

    Some formula of that length would fit random labels about as well. With one class of traces
    there are no labels to explain, so the question does not arise.
    """
    has_both_classes = problem.wanted.any() and not problem.wanted.all()
    if formula.tree_size < LARGE_TREE_SIZE or not has_both_classes:
        return False
    return nats_saved(formula, problem) < 0


def has_telling_labels(problem: Problem) -> bool:
    """Tell whether the labels are so many that a true rule would pay for its description."""
    return nats_in_labels(problem) >= _TELLING_LABELS


def nats_in_labels(problem: Problem) -> float:
    """Measure what it takes to list the labels, which is the most that any formula can explain."""
    misfit = label_entropy(float(problem.wanted.sum()), float((~problem.wanted).sum()))
    return float(misfit(np.zeros(1), np.zeros(1))[0])
